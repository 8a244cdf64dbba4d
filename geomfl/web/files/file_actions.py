"""The actions that open files and take them off again. What a file leaves open is a question."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from geomfl._core import progress
from geomfl._core.checked_options import checked
from geomfl.errors import Doubt, GeomflError, spelled
from geomfl.inputs.coordinates.likely_systems import national_systems, systems_fitting
from geomfl.inputs.rasters import raster_at
from geomfl.inputs.records import log_fields
from geomfl.inputs.records.incidents import MOMENTS, CallLog
from geomfl.inputs.records.log_headers import moment_claim
from geomfl.inputs.shapes import read_candidates, read_closures
from geomfl.inputs.speeds import read_speeds
from geomfl.inputs.table.hints import Hints
from geomfl.inputs.zones import read_zones
from geomfl.network.calibration_file import factors_of
from geomfl.options import ABOUT_DEMAND, FileOptions, LineOptions, PlanOptions
from geomfl.simulation.hospitals import read_hospitals
from geomfl.web.board import Board, Closure
from geomfl.web.board_files import InputFile
from geomfl.web.files import board_inputs
from geomfl.web.files.board_inputs import (
    PUT_ASIDE,
    area_of,
    names_on,
    snapper_of,
    taken_notes,
    without,
)
from geomfl.web.files.file_places import SWAPPED_NOTE, FilePlaces, wants_swap
from geomfl.web.files.file_roles import ROLES, columns_of_times
from geomfl.web.files.new_roads import OFF_THE_ROADS, closures_on, with_roads
from geomfl.web.lost_work import GO_ON
from geomfl.web.page_request import Action, PageRequest
from geomfl.web.page_words import page_sentences
from geomfl.web.questions import Question, ask_any, question_of
from geomfl.web.refusal import RefusalError, field_of
from geomfl.web.studies import recorded_calls
from geomfl.web.workspace import Workspace

_OPTIONS = {
    **dict.fromkeys(("", *ROLES), tuple(FileOptions.__annotations__)),
    "roads": (*FileOptions.__annotations__, *LineOptions.__annotations__),
    "demand": ABOUT_DEMAND,
    "log": recorded_calls.LOG_ANSWERS,
}
"""The options that an answer may set, by the role of the file. A download has no role."""
_DECISIONS = (GO_ON, "swap", *(f"swap_{role}" for role in ROLES))
"""The answers that are no options."""
_READERS = {"hospitals": read_hospitals, "candidates": read_candidates, "zones": read_zones}
_WAITS = "It will be opened once there are roads."
"""The page holds back a file whose refusal ends in this, and sends it again."""
_SAMPLE_ROWS = 200
_LATER = "later"
_AROUND_DEGREES = 0.03


def _role_in(request: PageRequest) -> str:
    if (role := request.text("role")) not in ROLES:
        raise RefusalError(422, "role", role, "There is no such role.", f"Give {', '.join(ROLES)}.")
    return role


def _answers_in(request: PageRequest, role: str = "") -> dict[str, str]:
    """The page's answers, refused if they are not answers to questions about such a file."""
    answers = field_of({"answers": {}} | request.body, "answers", dict)
    asked = (*_OPTIONS[role], *_DECISIONS)
    for name, value in answers.items():
        if name not in asked or not isinstance(value, str):
            raise RefusalError(
                422, f"answers.{name}", value, "That was not asked.", "Leave it out."
            )
    if (code := answers.get("crs")) == _LATER:
        raise GeomflError(_WAITS)
    # Any other form of a system may name a file.
    if code is not None and not re.fullmatch(r"(?i)\s*((EPSG|ESRI):)?[0-9]{4,6}\s*", code):
        raise GeomflError("A coordinate system is given by its code, such as EPSG:27700.")
    return dict(answers)


def _open(request: PageRequest) -> Board:
    """Put an upload on the board in a role. An empty answer keeps what was assumed."""
    workspace, board, role = request.workspace, request.board, _role_in(request)
    answers, path = _answers_in(request, role), request.upload(request.text("upload"))
    given = {name: one for name, one in answers.items() if one and name not in _DECISIONS}
    needs_roads = role in ("calibration", "closures") or (role == "demand" and _is_raster(path))
    if needs_roads and board.roads is None:
        raise GeomflError(_WAITS)
    with _asking(workspace, board, role, answers):
        if role == "roads":
            lines = {name: given.pop(name) for name in LineOptions.__annotations__ if name in given}
            area = area_of(board, network=path, **lines)
            return with_roads(workspace, board, area, answers, hints=given, upload=path.parent)
        file, notes = InputFile(path, checked(given, PlanOptions), path.parent), []
        if role not in ("calibration", "speeds") and not _is_raster(path):
            places = FilePlaces(file, role)
            is_swapped = places.look_swapped(snapper_of(workspace, board))
            if is_swapped and wants_swap(path.name, "swap", answers):
                ask_any(places.warnings, answers)
                file = places.in_degrees(swapped=True)
                notes = [SWAPPED_NOTE, *map(spelled, places.warnings)]
        board = _with_file(request, role, file, answers)
    return board.noting(role, [*board.notes.get(role, ()), *notes])


def _is_raster(path: Path) -> bool:
    return raster_at(path, Hints()) is not None


def _with_file(request: PageRequest, role: str, file: InputFile, answers: dict[str, str]) -> Board:
    workspace, board, source = request.workspace, request.board, file.source
    assert isinstance(source, Path)
    if role == "log":
        board = recorded_calls.with_log(workspace, board, file, answers)
        _ask_for_unnamed_times(recorded_calls.calls_in(workspace, file), file, answers)
        return board
    if role == "demand":
        return board_inputs.with_demand(workspace, board, file, answers)
    if role == "fleet":
        points = board_inputs.read_vehicles(workspace, source, file.hints)
        ask_any(points.warnings, answers)
        return board_inputs.with_fleet(workspace, board, points)
    hints = Hints.of(file.hints)
    if role == "closures":
        return _with_closures(request, source, hints)
    snapper = snapper_of(workspace, board)
    warnings: tuple[str, ...] = ()
    if role == "calibration":
        assert snapper is not None
        factors, label = factors_of(source)
        warnings = tuple(factors.check(snapper.graph, label))
    elif role == "speeds":
        # Kept as read, since each question would read the file without its hints.
        speeds = read_speeds(source, hints)
        file = InputFile(speeds) if hints != Hints() else file
    else:
        ask_any(warnings := _READERS[role](source, hints).warnings, answers)
        places = FilePlaces(file, role)
        if snapper and places.lie_off(snapper):
            raise GeomflError(f"{source.name} lies far from these roads. Check its place.")
        # The hints of a question are the demand's, so this file must need none.
        file = places.in_degrees(swapped=False) if hints != Hints() else file
    board = without(board, role).noting(role, [*taken_notes(), *map(spelled, warnings)])
    return board.but(files={**board.files, role: file})


def _ask_for_unnamed_times(calls: CallLog, file: InputFile, answers: Mapping[str, str]) -> None:
    """Offer a log's unread columns of times for the moments that it seems to lack."""
    settled = {one.partition("=")[0] for one in answers.get("columns", "").split(";")} - {""}
    # Where some headers were strange, the others will be too.
    wanted = MOMENTS if settled else ("dispatched", "on_scene")
    missing = [one for one in wanted if one not in {*calls.columns, *settled}]
    if not missing or calls.columns.keys() & {"travel", "response", "total"}:
        return
    sheet = recorded_calls.sheet_of(file)
    read = {one for header in calls.columns.values() for one in (header, *header.split(","))}
    if spare := [one for one in columns_of_times(sheet) if not (one in read or moment_claim(one))]:
        log_fields.ask(sheet.sample(_SAMPLE_ROWS), missing[0], "", spare, needed=True)


def _with_closures(request: PageRequest, path: Path, hints: Hints) -> Board:
    """Shut the file's roads in the scenario that is being edited, as if by hand."""
    points, scenario = read_closures(path, hints), request.scenario
    assert request.board.roads is not None
    shapes = shapely.to_wkt(points.table["shape"].to_numpy(), -1)
    every = list(map(Closure, shapes, (f"{path.name}: {name}" for name in points.table["id"])))
    kept = closures_on(request.workspace.network(request.board.roads).graph, every)
    if not kept:
        raise GeomflError(f"{path.name} shuts no road. {OFF_THE_ROADS}")
    notes = [*taken_notes(), *map(spelled, points.warnings)]
    if missed := len(every) - len(kept):
        notes.append(f"Left out, since they touch no road: {missed:,} of its {len(every):,} rows.")
    scenario = scenario.but(closures=tuple(dict.fromkeys([*scenario.closures, *kept])))
    return request.board.with_scenario(request.at, scenario).noting("closures", notes)


@contextmanager
def _asking(
    workspace: Workspace, board: Board, role: str, answers: Mapping[str, str]
) -> Iterator[None]:
    """Turn an error that some option would settle into a question."""
    try:
        yield
    except GeomflError as error:
        doubt = error.args[0]
        if not isinstance(doubt, Doubt) or doubt.option not in _OPTIONS[role]:
            raise
        if doubt.option == "crs":
            raise _which_system(workspace, board, role, doubt) from None
        raise question_of(doubt, answers) from None


def _which_system(workspace: Workspace, board: Board, role: str, doubt: Doubt) -> Question:
    """Offer the systems that put the file where the roads or the fleet are, or else anywhere."""
    progress.status("Looking for coordinate systems that fit")
    beside, bounds = "", []
    if board.roads:
        nodes = workspace.network(board.roads).graph.nodes
        beside = "on your roads"
        bounds = [nodes.lon.min(), nodes.lat.min(), nodes.lon.max(), nodes.lat.max()]
    elif board.start.vehicles:
        beside, bounds = "near your fleet", _box_around(board, 10 * _AROUND_DEGREES)
    advice, choices = "The file's publisher knows which.", {}
    if (place := doubt.place) and beside:
        # Some grids call the northing X. That the axes are swapped is the next question.
        choices = systems_fitting(place, bounds) or systems_fitting(place[::-1], bounds)
    if choices:
        more = " The first is the usual one." if len(choices) > 1 else ""
        advice = f"In {'each of these' if more else 'this one'}, the places lie {beside}.{more}"
    elif place:
        choices = national_systems(place)
        if beside and role != "roads":
            advice = f"No known system puts the places {beside}. {advice}"
    if board.roads is None and role != "roads":
        choices = {_LATER: "Wait for the roads, which show the systems that fit"} | choices
    return Question("crs", doubt.question, choices, lines=[advice])


def _box_around(board: Board, margin_degrees: float) -> list[float]:
    """The west, south, east and north of the fleet, with a margin."""
    places = np.array([(one.lon, one.lat) for one in board.start.vehicles])
    return [*(places.min(axis=0) - margin_degrees), *(places.max(axis=0) + margin_degrees)]


def _download(request: PageRequest, **place: str) -> Board:
    area = area_of(request.board, **place)
    return with_roads(request.workspace, request.board, area, _answers_in(request))


def _around(request: PageRequest) -> Board:
    if not request.board.start.vehicles:
        raise GeomflError("Open a fleet first.")
    box = _box_around(request.board, _AROUND_DEGREES)
    return _download(request, bbox=",".join(f"{value:.3f}" for value in box))


def _take_off(request: PageRequest) -> Board:
    if (role := _role_in(request)) == "roads":
        raise GeomflError("The roads can only be replaced. Open others, or start again.")
    return without(request.board, role)


def _forget_aside(request: PageRequest) -> Board:
    board = request.board
    notes = {role: own for role, own in board.notes.items() if not _is_aside(own)}
    return board if notes == board.notes else replace(board, notes=notes)


def _is_aside(notes: tuple[str, ...]) -> bool:
    return bool(notes) and notes[0].startswith(PUT_ASIDE)


def sources_view(workspace: Workspace, board: Board) -> dict[str, Any]:
    """The names of the board's files and the notes on them, by role, and what was put aside."""
    names = dict.fromkeys(("roads", "fleet", "demand"), "") | names_on(board)
    if board.roads:
        names["roads"] = workspace.region(board, board.scenarios[0].profile).base_map.graph.name
    if board.notes.get("closures") and any(one.closures for one in board.scenarios):
        names["closures"] = "As listed under the roads that are shut"
    notes = {role: page_sentences(own) for role, own in board.notes.items()}
    aside = [notes[role][0] for role, own in board.notes.items() if _is_aside(own)]
    return {"names": names, "notes": notes, "aside": aside}


ACTIONS: dict[str, Action] = {
    "open": _open,
    "take_off": _take_off,
    "forget_aside": _forget_aside,
    "city": lambda request: _download(request, city=request.text("name")),
    "around": _around,
    "stations": lambda request: board_inputs.with_stations(
        request.workspace, request.board, request.text("kind")
    ),
    "estimate": lambda request: without(request.board, "demand"),
    "demo": lambda request: board_inputs.demo_board(request.workspace, request.board),
}

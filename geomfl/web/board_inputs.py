"""Putting roads, a fleet or a demand on the board. What a file leaves open becomes a question."""

import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from geomfl._core import demo, progress
from geomfl._core.checked_options import checked, only, unit_of
from geomfl.errors import Doubt, GeomflError, spelled
from geomfl.inputs.coordinates.choose import convincing_choices
from geomfl.inputs.coordinates.reference_systems import systems_fitting
from geomfl.inputs.demand import read_demand
from geomfl.inputs.fleet import read_fleet
from geomfl.inputs.formats.frames import read_frame
from geomfl.inputs.points import Points, Source
from geomfl.inputs.rasters import raster_at
from geomfl.inputs.table.hints import Hints
from geomfl.network.sources.stations import mapped_stations
from geomfl.options import (
    ABOUT_DEMAND,
    AreaOptions,
    DemandOptions,
    FileOptions,
    LineOptions,
    PlanOptions,
    ProfileOptions,
)
from geomfl.snapping.snapper import vehicles_named
from geomfl.web.board import Board, Scenario, Vehicle
from geomfl.web.board_files import InputFile, RoadSource
from geomfl.web.refusal import RefusalError
from geomfl.web.workspace import Workspace

_ANSWERABLE = {
    "roads": (*FileOptions.__annotations__, *LineOptions.__annotations__),
    "fleet": tuple(FileOptions.__annotations__),
    "demand": ABOUT_DEMAND,
}
"""The options that an answer may set, by the role of the file."""
_AROUND_DEGREES = 0.03


class FileQuestion(Exception):  # noqa: N818
    """A question for the user, after which the page opens the file again with the answer."""

    def __init__(
        self, doubt: Doubt, choices: Mapping[str, str], answers: Mapping[str, str]
    ) -> None:
        super().__init__(doubt.question)
        if doubt.option == "columns" and (earlier := answers.get("columns")):
            # The page keeps one answer for each option, so this one takes in those before it.
            choices = {f"{earlier};{value}": text for value, text in choices.items()}
        self.content = {
            "option": doubt.option,
            "text": doubt.question,
            "picks": doubt.picks,
            "choices": list(choices.items()),
        }


def checked_answers(role: str, answers: dict[str, Any]) -> dict[str, str]:
    """The page's answers about a file, refused if they are not answers to its questions."""
    if role not in _ANSWERABLE:
        raise RefusalError(
            422, "role", role, "There is no such role.", "Give roads, fleet or demand."
        )
    for name, value in answers.items():
        if name not in _ANSWERABLE[role] or not isinstance(value, str):
            raise RefusalError(
                422, f"answers.{name}", value, "That was not asked.", "Leave it out."
            )
        # Any other form of a system may name a file.
        if name == "crs" and not re.fullmatch(r"(?i)\s*((EPSG|ESRI):)?[0-9]{4,6}\s*", value):
            raise GeomflError("A coordinate system is given by its code, such as EPSG:27700.")
    return answers


def open_file(
    workspace: Workspace, board: Board, role: str, path: Path, answers: dict[str, str]
) -> Board:
    """Put a file on the board in this role. An empty answer keeps what was assumed."""
    given = {name: value for name, value in answers.items() if value}
    with _asking(workspace, board, answers):
        if role == "fleet":
            points = read_vehicles(workspace, path, given)
            _ask_any(points.warnings, answers)
            return with_fleet(workspace, board, points)
        if role == "demand":
            demand = InputFile(path, checked(given, PlanOptions), path.parent)
            return _with_demand(workspace, board, demand, answers)
        lines = {name: given.pop(name) for name in LineOptions.__annotations__ if name in given}
        roads = RoadSource(area_of(board, network=path, **lines), given, upload=path.parent)
        _ask_any(workspace.network(roads).graph.warnings, answers)
    return with_roads(workspace, board, roads)


def area_of(board: Board, **place: Any) -> AreaOptions:
    """The options for the roads of this place, for the same vehicle as the last roads."""
    last = board.roads and board.roads.area
    return checked({**only(last or {}, ProfileOptions), **place}, AreaOptions)


def read_vehicles(workspace: Workspace, source: Source, hints: Mapping[str, Any]) -> Points:
    options = workspace.options
    return read_fleet(
        source, Hints.of(checked(hints, FileOptions)), unit_of(options), options["capacity"]
    )


def _vehicles_of(points: Points) -> tuple[Vehicle, ...]:
    """A fleet's rows as vehicles, less other columns of positions, which a drag outdates."""
    extras = points.extras.drop(columns="fixed", errors="ignore")
    with np.errstate(all="ignore"):
        positions = convincing_choices(read_frame(extras, points.label))
    extras = extras.drop(columns=list({name for one in positions for name in one.columns}))
    values = extras.astype(object).where(extras.notna(), None).to_numpy()
    rows = points.table[["id", "lat", "lon", "fixed"]].to_numpy(object)
    return tuple(
        Vehicle(name, lat, lon, bool(fixed), columns=tuple(zip(extras.columns, own, strict=True)))
        for (name, lat, lon, fixed), own in zip(rows, values, strict=True)
    )


def with_fleet(workspace: Workspace, board: Board, points: Points) -> Board:
    """Put a fleet on the board, with the notes on how it was read."""
    notes = [*taken_notes(), *map(spelled, points.warnings)]
    return _with_far_ones_busy(
        workspace, board.with_fleet(_vehicles_of(points), points.label).noting("fleet", notes)
    )


def _with_far_ones_busy(workspace: Workspace, board: Board) -> Board:
    """Set aside the vehicles that are off the roads. If all are, raise the usual error."""
    vehicles = board.start.vehicles
    if board.roads is None or not vehicles:
        return board
    places = zip(*((one.lat, one.lon) for one in vehicles), strict=True)
    far = workspace.metres_to_roads(board, None, *places) > workspace.options["max_snap"]
    if far.all():
        workspace.evaluation(
            board, Scenario(tuple(replace(one, busy=False) for one in vehicles)), board.fleet_name
        )
    aside = tuple(replace(one, busy=bool(out)) for one, out in zip(vehicles, far, strict=True))
    named = vehicles_named([one.id for one in aside if one.busy])
    note = f"Too far from the roads, and so marked busy: {named}. Drag each to a road and free it."
    notes = [*board.notes.get("fleet", ()), *([note] if far.any() else [])]
    return board.with_fleet(aside, board.fleet_name).noting("fleet", notes)


def _with_demand(
    workspace: Workspace, board: Board, demand: InputFile, answers: dict[str, str]
) -> Board:
    board = board.with_demand(demand)
    points = workspace.region(board).engine.demand if board.roads else read_ahead(demand)
    assert points is not None
    question = f"{points.label} holds areas. Where in each does its demand arise?"
    spread = Doubt().asking(
        "spread", question, {"yes": "All along its streets", "": "At its centre"}
    )
    _ask_any([*points.warnings, *([spread] if "spread" in points.hints_used else [])], answers)
    return board.noting("demand", taken_notes())


def read_ahead(demand: InputFile) -> Points:
    """Check a demand for which there are no roads yet."""
    options = checked(demand.hints, DemandOptions)
    assert demand.source is not None
    if path := raster_at(demand.source, Hints.of(options)):
        raise GeomflError(
            f"{path.name} is a raster, which is read by the area. Choose the roads first."
        )
    return read_demand(demand.source, options)


def with_roads(workspace: Workspace, board: Board, roads: RoadSource) -> Board:
    """Put roads on the board. The demand and the fleet stay if they lie on them; edits go."""
    workspace.network(roads)
    notes, fresh = taken_notes(), Scenario(options=board.scenarios[0].options)
    new = Board(roads, board.demand, scenarios=(fresh,), notes=board.notes).noting("roads", notes)
    try:
        workspace.region(new)
    except GeomflError as error:
        if board.demand.source is None:
            raise
        new = new.with_demand(InputFile()).noting("demand", [f"Put aside. {error}"])
    try:
        return _with_far_ones_busy(
            workspace, new.with_fleet(board.start.vehicles, board.fleet_name)
        )
    except GeomflError as error:
        return new.noting("fleet", [f"Put aside. {error}"])


def with_roads_around(workspace: Workspace, board: Board) -> Board:
    """Download the roads of a box around the fleet."""
    if not board.start.vehicles:
        raise GeomflError("Open a fleet first.")
    places = np.array([(one.lon, one.lat) for one in board.start.vehicles])
    box = np.r_[places.min(axis=0) - _AROUND_DEGREES, places.max(axis=0) + _AROUND_DEGREES]
    area = area_of(board, bbox=",".join(f"{value:.3f}" for value in box))
    return with_roads(workspace, board, RoadSource(area))


def with_stations(workspace: Workspace, board: Board, kind: str) -> Board:
    """Make a fleet of one vehicle at each mapped station of this kind."""
    table = mapped_stations(workspace.region(board).base_map.graph, kind)[["id", "lat", "lon"]]
    with progress.hushed():
        points = read_vehicles(workspace, table, {})
    return with_fleet(
        workspace, board, replace(points, label=f"The mapped {kind.replace('_', ' ')}s")
    )


def demo_board(workspace: Workspace, board: Board) -> Board:
    """A board with the made-up town."""
    network, fleet, demand = demo.town_files()
    roads = RoadSource(area_of(board, network=network), name=demo.NAME)
    price = workspace.options.get("move_cost", demo.MOVE_COST)
    first = Scenario(options=(("move_cost", price),))
    town = Board(roads, InputFile(demand), scenarios=(first,))
    return with_fleet(workspace, town, read_vehicles(workspace, fleet, {}))


def taken_notes() -> list[str]:
    """What the readers have said since this was last asked."""
    notes = progress.watcher().notes
    taken = [note for note in notes if not note.startswith(("Compiling", "Shut"))]
    notes.clear()
    return list(dict.fromkeys(taken))


def _ask_any(warnings: Iterable[str], answers: Mapping[str, str]) -> None:
    """Raise a question for the first warning that offers a choice and has no answer yet."""
    for one in warnings:
        # A doubt about a column is gone once it is answered, so each that is left is a new one.
        is_open = isinstance(one, Doubt) and (one.option == "columns" or one.option not in answers)
        if isinstance(one, Doubt) and len(one.choices) > 1 and is_open:
            raise FileQuestion(one, one.choices, answers)


@contextmanager
def _asking(workspace: Workspace, board: Board, answers: Mapping[str, str]) -> Iterator[None]:
    """Turn an error that some option would settle into a question."""
    try:
        yield
    except GeomflError as error:
        if not (isinstance(doubt := error.args[0], Doubt) and doubt.option):
            raise
        choices = doubt.choices
        if doubt.place and board.roads:
            progress.status("Looking for coordinate systems that fit")
            nodes = workspace.network(board.roads).graph.nodes
            bounds = nodes.lon.min(), nodes.lat.min(), nodes.lon.max(), nodes.lat.max()
            choices = systems_fitting(doubt.place, bounds)
        raise FileQuestion(doubt, choices, answers) from None

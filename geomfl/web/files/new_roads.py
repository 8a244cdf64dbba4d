"""Putting other roads under a board. What lies on them stays, and a file that does not says so."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from geomfl._core import demo
from geomfl._core.arrays import Bools
from geomfl._core.latest import Latest, remembered
from geomfl.errors import GeomflError, spelled
from geomfl.network.closures import POINT_REACH_M
from geomfl.network.earth import Plane
from geomfl.network.graph import Graph, edge_lines
from geomfl.options import AreaOptions
from geomfl.snapping.snapper import Snapper
from geomfl.web.board import Board, Closure, Scenario, Vehicle
from geomfl.web.board_files import InputFile, RoadSource
from geomfl.web.files.board_inputs import (
    PUT_ASIDE,
    are_far,
    far_note,
    names_on,
    snapper_of,
    taken_notes,
    without,
)
from geomfl.web.files.file_places import SWAPPED_NOTE, FilePlaces, fits_better_swapped, wants_swap
from geomfl.web.questions import ask_any
from geomfl.web.workspace import Workspace, log_is_demand

OFF_THE_ROADS = "It lies far from these roads, and seems to be for another place."
_GO_WITHOUT = "Put it aside"


@remembered
def _last_opened(_: Workspace) -> Latest[tuple[RoadSource, list[str]]]:
    """The roads last asked for and their notes, so that an answer does not open them again."""
    return Latest(1)


def with_roads(
    workspace: Workspace,
    board: Board,
    area: AreaOptions,
    answers: Mapping[str, str],
    **about: Any,
) -> Board:
    """Put these roads on the board. `about` has the other fields of their `RoadSource`."""

    def opened() -> tuple[RoadSource, list[str]]:
        workspace.network(roads := RoadSource(area, **about))
        return roads, taken_notes()

    # The old roads are asked first, while they are still at hand.
    new = _as_before_any_roads(workspace, board)
    roads, notes = _last_opened(workspace).get((area, about), opened)
    ask_any(workspace.network(roads).graph.warnings if roads.upload else (), answers)
    new = new.but(roads=roads).noting("roads", notes)
    snapper = snapper_of(workspace, new)
    assert snapper is not None
    if "calibration" in new.files and roads is not board.roads:
        new = _put_aside(new, "calibration", "It was fitted to the other roads.")
    for role in ("log", "demand", "hospitals", "candidates", "zones"):
        new = _with_file_placed(new, role, snapper, answers)
        if role == "demand":
            new = _with_usable_demand(workspace, new)
    new = _with_vehicles_placed(new, snapper, answers)
    every = [one for scenario in (new.start, *new.scenarios) for one in scenario.closures]
    kept = set(closures_on(snapper.graph, every))
    start, *scenarios = (
        one.but(
            closures=tuple(closure for closure in one.closures if closure in kept),
            profile=one.profile if _have_profile(workspace, roads, one.profile) else None,
        )
        for one in (new.start, *new.scenarios)
    )
    is_empty = not any(one.vehicles for one in scenarios)
    return new.but(start=start, scenarios=tuple(scenarios[:1] if is_empty else scenarios))


def _have_profile(workspace: Workspace, roads: RoadSource, profile: str | None) -> bool:
    """Whether the roads can be had under this profile. An export has only its own."""
    try:
        return not profile or workspace.network(roads, profile).graph.profile.name == profile
    except GeomflError:
        return False


def closures_on(graph: Graph, closures: list[Closure]) -> list[Closure]:
    """Those of the closures that touch a road."""
    if not closures:
        return []
    plane = Plane(float(graph.nodes.lat.mean()))
    shapes = plane.to_metres(shapely.from_wkt([one.wkt for one in closures]))
    roads = shapely.STRtree(plane.to_metres(edge_lines(graph.edges)))
    return [closures[at] for at in np.unique(roads.query(shapes, "dwithin", POINT_REACH_M)[0])]


def _as_before_any_roads(workspace: Workspace, board: Board) -> Board:
    """The board without what is the demo's, or the marks of vehicles that were off its roads."""
    if "demand" in board.made_up:
        board = without(board, "demand")
    made_up = {one.id for one in board.start.vehicles if "fleet" in board.made_up}
    price = ("move_cost", demo.MOVE_COST) if "move_cost" in board.made_up else None
    is_any_busy = any(one.busy for own in (board.start, *board.scenarios) for one in own.vehicles)
    snapper = snapper_of(workspace, board) if is_any_busy else None

    def plain(scenario: Scenario) -> Scenario:
        own = tuple(one for one in scenario.vehicles if one.id not in made_up)
        far = are_far(snapper, own) if snapper else np.zeros(len(own), bool)
        return scenario.but(
            vehicles=tuple(
                replace(v, busy=False) if f else v for v, f in zip(own, far, strict=True)
            ),
            options=tuple(pair for pair in scenario.options if pair != price),
        )

    if made_up:
        board = board.but(fleet_name="").noting("fleet", [])
    scenarios = tuple(map(plain, board.scenarios))
    return board.but(start=plain(board.start), scenarios=scenarios, made_up=())


def _put_aside(board: Board, role: str, why: str) -> Board:
    return without(board, role).noting(role, [f"{PUT_ASIDE}{names_on(board)[role]}. {why}"])


def _with_file_placed(
    board: Board, role: str, snapper: Snapper, answers: Mapping[str, str]
) -> Board:
    """Keep the file of this role if it lies on the roads, swapping its axes if need be."""
    file = board.demand if role == "demand" else board.files.get(role, InputFile())
    # A demand that is the log has been placed along with it.
    if file.source is None or (role == "demand" and log_is_demand(board)):
        return board
    places, name = FilePlaces(file, role), names_on(board)[role]
    if not (file.upload and places.look_swapped(snapper)):
        return _put_aside(board, role, OFF_THE_ROADS) if places.lie_off(snapper) else board
    if not wants_swap(name, f"swap_{role}", answers, _GO_WITHOUT):
        return _put_aside(board, role, OFF_THE_ROADS)
    file = places.in_degrees(swapped=True)
    notes = [*board.notes.get(role, ()), SWAPPED_NOTE, *map(spelled, places.warnings)]
    if role == "demand" or (role == "log" and log_is_demand(board)):
        board = board.with_demand(file)
    if role != "demand":
        board = board.but(files={**board.files, role: file})
    return board.noting(role, notes)


def _with_usable_demand(workspace: Workspace, board: Board) -> Board:
    """Put the demand aside if it cannot be read for the board's roads."""
    try:
        workspace.region(board)
    except GeomflError as error:
        if board.demand.source is None:
            raise
        return _put_aside(board, "demand", str(error))
    return board


def _with_vehicles_placed(board: Board, snapper: Snapper, answers: Mapping[str, str]) -> Board:
    """Keep the fleet if any of it is on the roads, and each vehicle that was placed on them."""
    opened, notes = board.start.vehicles, list(board.notes.get("fleet", ()))
    lat, lon = np.array([(one.lat, one.lon) for one in opened]).reshape(-1, 2).T
    is_swapped = len(opened) and fits_better_swapped(snapper.near(lat, lon), snapper.near(lon, lat))
    if is_swapped and wants_swap(board.fleet_name, "swap_fleet", answers, _GO_WITHOUT):
        opened = tuple(replace(one, lat=one.lon, lon=one.lat) for one in opened)
        notes.append(SWAPPED_NOTE)
    far = are_far(snapper, opened)
    homes = {one.id: _marked(one, out) for one, out in zip(opened, far, strict=True)}
    if len(opened) and far.all():
        why = f"{PUT_ASIDE}{board.fleet_name}. {OFF_THE_ROADS}"
        board, homes = board.but(fleet_name="").noting("fleet", [why]), {}
    elif len(opened):
        board = board.noting("fleet", far_note(notes, opened, far))

    def placed(scenario: Scenario) -> Scenario:
        """A vehicle off the roads goes back to where its file has it, if it has a file."""
        vehicles, gone = [], set()
        for one, out in zip(scenario.vehicles, are_far(snapper, scenario.vehicles), strict=True):
            if not out:
                vehicles.append(one)
                continue
            gone.add(one.id)
            if home := homes.get(one.id):
                vehicles.append(_marked(replace(one, lat=home.lat, lon=home.lon), home.busy))
        staying = {one.id for one in vehicles} - gone
        orders = (
            one
            for one in scenario.orders
            if one.id in staying or (homes and (one.kind == "removed" or one.is_void))
        )
        return scenario.but(vehicles=tuple(vehicles), orders=tuple(orders))

    start = board.start.but(vehicles=tuple(homes.values()))
    return board.but(start=start, scenarios=tuple(map(placed, board.scenarios)))


def _marked(vehicle: Vehicle, is_out: bool | Bools) -> Vehicle:
    return replace(vehicle, busy=True) if is_out else vehicle

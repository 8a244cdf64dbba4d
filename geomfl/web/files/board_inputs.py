"""Putting a fleet, a demand or the demo on the board, and taking a file off it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from geomfl._core import demo, progress
from geomfl._core.arrays import Bools
from geomfl._core.checked_options import checked, only, unit_of
from geomfl._core.latest import remembered
from geomfl._core.publish import files_of
from geomfl.errors import Doubt, GeomflError, spelled
from geomfl.inputs.coordinates.choose import convincing_choices
from geomfl.inputs.demand import read_demand
from geomfl.inputs.fleet import read_fleet
from geomfl.inputs.formats.frames import known_by, read_frame
from geomfl.inputs.points import Points, Source
from geomfl.inputs.rasters import raster_at
from geomfl.inputs.table.hints import Hints
from geomfl.network.network import Network
from geomfl.network.sources.stations import mapped_stations
from geomfl.options import AreaOptions, DemandOptions, ProfileOptions
from geomfl.snapping.snapper import Snapper, too_far, vehicles_named
from geomfl.web.board import Board, Scenario, Vehicle
from geomfl.web.board_files import InputFile, RoadSource
from geomfl.web.questions import ask_any
from geomfl.web.workspace import Workspace, log_is_demand

PUT_ASIDE = "Put aside: "
"""The start of the note that takes the place of a file which other roads had no use for."""
_TOO_FAR = "Too far from the roads, and so marked busy: "


def area_of(board: Board, **place: Any) -> AreaOptions:
    """The options for the roads of this place, for the same vehicle as the last roads."""
    last = board.roads and board.roads.area
    return checked({**only(last or {}, ProfileOptions), **place}, AreaOptions)


@remembered
def _snappers(_: Network) -> dict[float, Snapper]:
    return {}


def snapper_of(workspace: Workspace, board: Board) -> Snapper | None:
    """What tells how far a place is from the board's roads, whatever else is on the board."""
    if board.roads is None:
        return None
    network, reach_m = workspace.network(board.roads), workspace.options["max_snap"]
    if reach_m not in (made := _snappers(network)):
        made[reach_m] = Snapper(network.graph, reach_m)
    return made[reach_m]


def names_on(board: Board) -> dict[str, str]:
    """What to call each file of the board but the roads, by its role."""
    names = {"fleet": board.fleet_name} if board.fleet_name else {}
    for role, file in {"demand": board.demand, **board.files}.items():
        if file.source is not None:
            names[role] = next((path.name for path in files_of(file.source)), "A table")
    return names


def without(board: Board, role: str) -> Board:
    """The board with no file in this role. A plan goes only with a file that it rests on."""
    if role == "demand" or (role == "log" and log_is_demand(board)):
        board = board.with_demand(InputFile()).noting("demand", [])
    if role == "fleet":
        board = _with_vehicles(board, (), "")
    scenarios = board.scenarios
    if role in ("calibration", "candidates", "speeds"):
        scenarios = tuple(one.but() for one in scenarios)
    if role == "closures":
        scenarios = tuple(one.but(closures=()) for one in scenarios)
        board = board.but(start=board.start.but(closures=()))
    return board.noting(role, []).but(
        files={name: file for name, file in board.files.items() if name != role},
        scenarios=scenarios,
        made_up=tuple(one for one in board.made_up if one != role),
        priorities=() if role == "log" else board.priorities,
    )


def read_vehicles(workspace: Workspace, source: Source, hints: Mapping[str, Any]) -> Points:
    options = workspace.options
    return read_fleet(
        source, Hints.of(hints), unit_of(options), options["capacity"], keep_busy=True
    )


def _vehicles_of(points: Points) -> tuple[Vehicle, ...]:
    """A fleet's rows as vehicles, less other columns of positions, which a drag outdates."""
    extras = points.extras.drop(columns="fixed", errors="ignore")
    with np.errstate(all="ignore"):
        positions = convincing_choices(read_frame(extras, points.label))
    extras = extras.drop(columns=list({name for one in positions for name in one.columns}))
    values = extras.astype(object).where(extras.notna(), None).to_numpy()
    rows = points.table[["id", "lat", "lon", "fixed", "busy"]].to_numpy(object)
    return tuple(
        Vehicle(name, lat, lon, bool(fixed), bool(busy), tuple(zip(extras, own, strict=True)))
        for (name, lat, lon, fixed, busy), own in zip(rows, values, strict=True)
    )


def _with_vehicles(board: Board, vehicles: tuple[Vehicle, ...], name: str) -> Board:
    """The board with another fleet, for which the orders were not given."""
    board = board.with_fleet(vehicles, name)
    return board.but(
        scenarios=tuple(one.but(orders=()) for one in board.scenarios),
        made_up=tuple(one for one in board.made_up if one != "fleet"),
    )


def with_fleet(workspace: Workspace, board: Board, points: Points) -> Board:
    """Put a fleet on the board. Vehicles off the roads are set aside; if all are, it is refused."""
    notes, vehicles = [*taken_notes(), *map(spelled, points.warnings)], _vehicles_of(points)
    if snapper := snapper_of(workspace, board):
        if (far := are_far(snapper, vehicles)).all():
            remedy = "No vehicle is near enough. Correct the coordinates, or take a larger area."
            raise too_far(snapper, points, snapper.snap_points(points), remedy)
        notes = far_note(notes, vehicles, far)
        marked = zip(vehicles, far, strict=True)
        vehicles = tuple(replace(one, busy=True) if out else one for one, out in marked)
    return _with_vehicles(board, vehicles, points.label).noting("fleet", notes)


def are_far(snapper: Snapper, vehicles: Sequence[Vehicle]) -> Bools:
    """Which vehicles are too far from the roads to stand on them."""
    if not vehicles:
        return np.zeros(0, bool)
    return snapper.snap(*np.array([(one.lat, one.lon) for one in vehicles]).T).node < 0


def far_note(notes: list[str], vehicles: Sequence[Vehicle], far: Bools) -> list[str]:
    """A fleet's notes, with one on the vehicles that are off the present roads."""
    named = vehicles_named([one.id for one, out in zip(vehicles, far, strict=True) if out])
    new = [f"{_TOO_FAR}{named}. Drag each to a road and free it."] if far.any() else []
    return [*(note for note in notes if not note.startswith(_TOO_FAR)), *new]


def with_demand(
    workspace: Workspace, board: Board, demand: InputFile, answers: Mapping[str, str]
) -> Board:
    board = without(board, "demand").with_demand(demand)
    points = workspace.region(board).engine.demand if board.roads else read_ahead(demand)
    assert points is not None
    question = f"{points.label} holds areas. Where in each does its demand arise?"
    spread = Doubt().asking(
        "spread", question, {"yes": "All along its streets", "": "At its centre"}
    )
    ask_any([*points.warnings, *([spread] if "spread" in points.hints_used else [])], answers)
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


def with_stations(workspace: Workspace, board: Board, kind: str) -> Board:
    """Make a fleet of one vehicle at each mapped station of this kind."""
    table = mapped_stations(workspace.region(board).base_map.graph, kind)[["id", "lat", "lon"]]
    with progress.hushed():
        points = read_vehicles(workspace, known_by(table, "id", "station"), {})
    return with_fleet(
        workspace, board, replace(points, label=f"The mapped {kind.replace('_', ' ')}s")
    )


def demo_board(workspace: Workspace, board: Board) -> Board:
    """A board with the made-up town, none of which outlives its roads."""
    network, fleet, demand = demo.town_files()
    roads = RoadSource(area_of(board, network=network), name=demo.NAME)
    price = {} if "move_cost" in workspace.options else {"move_cost": demo.MOVE_COST}
    town = Board(roads, InputFile(demand), scenarios=(Scenario(options=tuple(price.items())),))
    town = with_fleet(workspace, town, read_vehicles(workspace, fleet, {}))
    return town.but(made_up=("fleet", "demand", *price))


def taken_notes() -> list[str]:
    """Take what the readers have noted since the last call, less the notes on their progress."""
    notes = progress.watcher().notes
    passing = ("Compiling", "Shut", "Waiting")
    taken = [note for note in notes if not note.startswith(passing)]
    notes.clear()
    return list(dict.fromkeys(taken))

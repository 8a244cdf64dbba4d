"""The project that a desk starts with: one that exists, or one made from the flags of `serve`."""

import os
from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd
import shapely

from geomfl._core import progress
from geomfl._core.checked_options import changed, only, refuse, without
from geomfl._core.publish import files_of
from geomfl.errors import GeomflError, in_terminal, warn
from geomfl.inputs.points import Source
from geomfl.inputs.shapes import read_closures
from geomfl.inputs.table.hints import Hints
from geomfl.network.network import DeferredNetwork, Network
from geomfl.options import DemandOptions, FileOptions, PlanOptions
from geomfl.results import Calibration
from geomfl.web.board import Board, Closure
from geomfl.web.board_files import InputFile, RoadSource
from geomfl.web.files import board_inputs
from geomfl.web.projects.project_file import members_of
from geomfl.web.projects.project_flags import OF_ANY_PROJECT, compared, marks_of
from geomfl.web.projects.project_home import Home
from geomfl.web.projects.project_keeper import Keeper, OpenProject, is_blank
from geomfl.web.uploads import Uploads
from geomfl.web.views import view_of
from geomfl.web.workspace import Workspace

_MOST_COPIED_BYTES = 200_000_000
"""A larger file is read where it lies."""
_ON_THE_BOARD = ("calibration", "candidates", "speeds")


def first_project(
    keeper: Keeper,
    file: str | PathLike[str] | None,
    network: Network | None,
    fleet: Source | None,
    demand: Source | None,
    given: PlanOptions,
) -> OpenProject:
    """Give the keeper its first project, and return that."""
    if file is None:
        keeper.begin(first := _from_flags(keeper.uploads, network, fleet, demand, given))
        return first
    if not (paths := files_of(file)) or "\0" in str(file):
        raise GeomflError(f"The project must be the path of a file, not {file!r:.60}.")
    path = Path(os.path.realpath(paths[0]))
    if not path.name:
        raise GeomflError(f"{path} is a folder. Name a project file inside it.")
    marks = marks_of(network, {"fleet": fleet, "demand": demand, **given})
    home = Home(path)
    try:
        honoured = {name: given[name] for name in given.keys() & OF_ANY_PROJECT}  # type: ignore[literal-required]
        found = keeper.read(path, home, **honoured) if os.path.lexists(path) else None
        if found and (found.made_from or not (is_blank(found.board) and marks)):
            if "units" in honoured:
                found.board = replace(found.board, units="")
            first = _reopened(found, path, marks)
        else:
            made = _from_flags(keeper.uploads, network, fleet, demand, given)
            first = replace(made, name=found.name if found else "", made_from=marks, home=home)
        keeper.begin(first)
        progress.note(f"Your work is saved in {path}.")
    except BaseException:
        home.close()
        raise
    return first


def _reopened(found: OpenProject, path: Path, marks: Mapping[str, tuple[str, str]]) -> OpenProject:
    warnings = compared(path, found.made_from, marks)
    said = f"Reopened {path.name} as you left it."
    if marks:
        said += " It was made with these same settings, and your later changes stand."
    progress.note(said)
    warn(warnings)
    changed_since = (
        "A file that it was made from has changed or gone. The project uses its own copy."
    )
    found.notices = [said, changed_since] if warnings else [said]
    return found


def _from_flags(
    uploads: Uploads,
    network: Network | None,
    fleet: Source | None,
    demand: Source | None,
    given: PlanOptions,
) -> OpenProject:
    """A project that works on copies of its files, so that it saves just what it shows."""
    originals: dict[Path, Path] = {}

    def held(source: Any, hints: Mapping[str, Any] | None = None) -> InputFile:
        if isinstance(source, Calibration):
            ((name, content),) = members_of(source).items()
            assert isinstance(content, bytes)
            (path := uploads.new_folder() / name).write_bytes(content)
            return InputFile(path, upload=path.parent)
        paths = files_of(source)
        if copy := paths and uploads.copy_of(paths[0], _MOST_COPIED_BYTES):
            originals[copy] = Path(source)
            return InputFile(copy, hints or {}, copy.parent)
        return InputFile(source.copy() if isinstance(source, pd.DataFrame) else source, hints or {})

    hints, options = only(given, DemandOptions), dict(given)
    # These hints are not for the files that the page opens later, which have doubts of their own.
    # But candidates and speeds are read again for each question, and may need them.
    reads_again = "candidates" in given or "speeds" in given
    dropped = hints.keys() - (FileOptions.__annotations__ if reads_again else ())
    given = changed(given, closures=held(given["closures"]).source)
    workspace = Workspace(without(given, [*dropped, *_ON_THE_BOARD]))
    files = {role: held(options[role]) for role in _ON_THE_BOARD if role in options}
    board = Board(demand=held(demand, hints), files=files)
    try:
        board = _with_flags(workspace, board, given, network, fleet)
        # So no project is made from flags that the desk would then refuse.
        with in_terminal():
            view_of(workspace, board)
    except GeomflError as error:
        for copy, original in originals.items():
            error.args = (error.args[0].replace(str(copy), str(original)),)
        raise
    return OpenProject(workspace, board)


def _with_flags(
    workspace: Workspace,
    board: Board,
    given: PlanOptions,
    network: Network | None,
    fleet: Source | None,
) -> Board:
    """The board with the fleet, the roads and the closures that were named at the start."""
    if fleet is not None:
        points = board_inputs.read_vehicles(workspace, fleet, only(given, FileOptions))
        workspace.fleet_hints = points.hints_used
        board = board_inputs.with_fleet(workspace, board, points)
    if network is None:
        refuse(given, ["closures"], "no roads", "Give --city or --network too.")
        if board.demand.source is not None:
            board_inputs.read_ahead(board.demand)
        return board.noting("demand", board_inputs.taken_notes())
    roads = RoadSource(None, given=network)
    if isinstance(network, DeferredNetwork):
        roads = RoadSource(without(network.area, ["refresh"]), network.hints, network.name)
    workspace.network(roads, ready=network)
    board = board.but(roads=roads).noting("roads", board_inputs.taken_notes())
    workspace.region(board)
    board = board.noting("demand", board_inputs.taken_notes())
    if given["closures"] is None:
        return board
    shut = read_closures(given["closures"], Hints.of(given)).table
    closures = tuple(map(Closure, shapely.to_wkt(shut["shape"].to_numpy(), -1), shut["id"]))
    first = board.start.but(closures=closures)
    return board.but(start=first, scenarios=(first,))

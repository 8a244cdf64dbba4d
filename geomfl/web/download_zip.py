"""A scenario to download: its result, the files that it was made from, and the command."""

import io
import shutil
import zipfile
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd

from geomfl._core.checked_options import changed, checked, idle_in_evaluation, without
from geomfl._core.declared_options import EVERY
from geomfl._core.publish import files_of
from geomfl.errors import GeomflError
from geomfl.inputs.table.names import key
from geomfl.options import AreaOptions, PlanOptions
from geomfl.output.command_line import plan_command
from geomfl.output.spreadsheet import write_csv
from geomfl.web.board import Board, Proposal, Scenario
from geomfl.web.orders import orders_table
from geomfl.web.page_request import PageRequest
from geomfl.web.refusal import field_of
from geomfl.web.studies.study_pages import save_report
from geomfl.web.workspace import Workspace

_MOST_COPIED_BYTES = 100_000_000
_WITH_PARTS = (".shp", ".tab", ".mif")
Writer = Callable[[Path], object]


class Contents:
    """The inputs of a scenario's download, and the commands to run among them.

    Nothing is written before `write`, so a command is quick to make.
    """

    def __init__(self, workspace: Workspace, board: Board, scenario: Scenario) -> None:
        self._board, self._scenario = board, scenario
        self._writers: dict[str, Writer] = {}
        self._copies: dict[Path, str] = {}
        """The name in the download of each folder that the desk holds."""
        self._demand = self._path_for("demand", board.demand.source)
        own = changed(workspace.options_of(board, scenario), closures=scenario.closures_table())
        files: dict[str, Any] = {
            name: self._path_for(name, one) for name, one in own.items() if EVERY[name].is_file
        }
        for role in sorted(board.files.keys() - files):
            self._path_for(role, board.files[role].source)
        self._area, self._options = self._with_roads(workspace, changed(own, **files))

    def evaluate_command(self) -> str:
        """The command that gives the figures of the fleet where it is shown."""
        options = without(self._options, idle_in_evaluation(self._options))
        return self._command("evaluate", options, "fleet.csv", self._scenario.shown)

    def plan_command(self, proposal: Proposal) -> str:
        """The command that searches for this plan again."""
        options = changed(self._options, **dict(proposal.options))
        return self._command("plan", options, "fleet_before.csv", proposal.asked)

    def write(self, folder: Path) -> None:
        """Write all that the commands made so far need, and the board's other files."""
        for name, write in self._writers.items():
            (folder / name).parent.mkdir(exist_ok=True)
            write(folder / name)

    def _command(self, name: str, options: PlanOptions, file: str, scenario: Scenario) -> str:
        self._writers[file] = lambda path: write_csv(_whole_fleet(scenario), path)
        return plan_command(self._area, options, name, fleet=Path(file), demand=self._demand)

    def _with_roads(
        self, workspace: Workspace, own: PlanOptions
    ) -> tuple[AreaOptions, PlanOptions]:
        """The options that name the roads, and the others with the hints for reading the files."""
        roads, profile, hints = self._board.roads, self._scenario.profile, self._board.demand.hints
        assert roads is not None
        given = {name: value for name, value in roads.hints.items() if value is not None}
        options = changed(own, **given | dict(hints))
        # One flag serves all the files of a command, so the roads may have to be saved as read.
        is_at_odds = any(options.get(name) != given[name] for name in given)
        is_lost = roads.area and not all(map(Path.exists, files_of(roads.area["network"])))
        if roads.area is None or roads.built or is_at_odds or is_lost:
            self._writers["roads.gpkg"] = lambda path: workspace.network(roads, profile).save(path)
            return checked({"network": "roads.gpkg"}, AreaOptions), changed(own, **hints)
        network = self._path_for("roads", roads.area["network"])
        boundary = self._path_for("boundary", roads.area["boundary"])
        return changed(roads.area_for(profile), network=network, boundary=boundary), options

    def _path_for(self, role: str, source: Any) -> Path | None:
        """The path that a command names. An input is taken along, unless it is large and stays."""
        if source is None:
            return None
        if not isinstance(source, str | Path):
            name, self._writers[name] = _writer_of(role, source)
            return Path(name)
        path = Path(source).expanduser().absolute()
        for folder in self._board.upload_folders:
            if path.is_relative_to(folder):
                name = self._copies.setdefault(folder, role)
                self._writers[name] = partial(shutil.copytree, folder)
                return name / path.relative_to(folder)
        is_whole = path.is_file() and path.suffix.lower() not in _WITH_PARTS
        if not is_whole or path.stat().st_size > _MOST_COPIED_BYTES:
            return path
        self._writers[f"{role}/{path.name}"] = partial(shutil.copyfile, path)
        return Path(role, path.name)


def _whole_fleet(scenario: Scenario) -> pd.DataFrame:
    """Every vehicle. A busy one is marked, and has a count of 0 so that a command leaves it out."""
    table = scenario.fleet_table(with_busy=True)
    if not any(busy := [one.busy for one in scenario.vehicles]):
        return table
    own = {name: f"{name} in the file" for name in table if key(str(name)) in ("busy", "count")}
    return table.rename(columns=own).assign(busy=busy, count=[int(not one) for one in busy])


def _writer_of(role: str, source: Any) -> tuple[str, Writer]:
    """The file name for an input that is only in memory, and how to write it."""
    if role == "calibration":
        return "calibration.json", source.save
    if hasattr(source, "to_file"):
        return f"{role}.gpkg", source.to_file
    if not isinstance(source, pd.DataFrame):
        source = pd.DataFrame(list(source.items()), columns=["highway", "speed_kmh"])
    return f"{role}.csv", partial(write_csv, source)


def _zipped(request: PageRequest) -> tuple[str, bytes]:
    """The ZIP of what is shown. `plan` asks for the whole plan if true, and for none if false."""
    scenario, prefix = request.scenario, ""
    if "plan" in request.body and not field_of(request.body, "plan", bool):
        scenario = scenario.but()
    elif "plan" in request.body and not (plan := scenario.proposal or request.offer).is_whole:
        whole = replace(plan, ticked=frozenset(one.id for one in plan.changes), accepted=False)
        scenario, prefix = plan.asked.but(proposal=whole), "whole-"
    if not scenario.shown.free:
        raise GeomflError("No vehicle is free, so there are no figures to download.")
    content = io.BytesIO()
    with TemporaryDirectory(prefix="geomfl-") as name:
        kind = _write(request.workspace, request.board, scenario, folder := Path(name))
        with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, compresslevel=3) as archive:
            for path in sorted(folder.rglob("*")):
                archive.write(path, path.relative_to(folder))
    return f"{prefix}{kind}{request.file_suffix}.zip", content.getvalue()


def _write(workspace: Workspace, board: Board, scenario: Scenario, folder: Path) -> str:
    """Write a download's files, and return the name of the folder that has its result."""
    outcome, proposal = save_report(workspace, board, scenario, folder / "plan"), scenario.proposal
    kind = "evaluation" if outcome.summary.settings["command"] == "evaluate" else "plan"
    (folder / "plan").rename(folder / kind)
    contents = Contents(workspace, board, scenario)
    commands = {"command.txt": contents.evaluate_command()}
    # Only the search's own outcome has `stopped`. No command repeats a part of its changes.
    if proposal and proposal.question == "plan" and outcome.summary.stopped:
        commands = {
            "command.txt": contents.plan_command(proposal),
            "command_for_the_figures.txt": commands["command.txt"],
        }
    contents.write(folder)
    for name, command in commands.items():
        (folder / name).write_text(f"{command}\n", "utf-8", "replace")
    if scenario.orders:
        write_csv(orders_table(scenario), folder / "orders.csv")
    return kind


DOWNLOADS: dict[str, Callable[[PageRequest], tuple[str, bytes]]] = {"shown": _zipped}

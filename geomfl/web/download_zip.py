"""A scenario to download: its plan folder, the files that it was made from, and the command."""

import io
import shutil
import zipfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd

from geomfl._core.checked_options import changed, checked, idle_in_evaluation, without
from geomfl.options import AreaOptions
from geomfl.output.command_line import plan_command
from geomfl.output.spreadsheet import write_csv
from geomfl.results import Plan
from geomfl.web.board import Board, Scenario
from geomfl.web.workspace import Workspace

_FOLDERS = {"plan": "plan", "evaluate": "evaluation"}
Writers = dict[str, Callable[[Path], object]]
"""How to write each file, by its name in the download."""


def zipped(workspace: Workspace, board: Board, scenario: Scenario, question: str) -> bytes:
    """The download, as the bytes of a ZIP file. `question` is "plan" or "evaluate"."""
    ask = workspace.plan if question == "plan" else workspace.evaluation
    result = Plan(ask(board, scenario))
    command, writers = command_and_files(workspace, board, scenario, question)
    content = io.BytesIO()
    with TemporaryDirectory(prefix="geomfl-") as name:
        folder = Path(name)
        result.save(folder / _FOLDERS[question])
        for file, write in writers.items():
            write(folder / file)
        (folder / "command.txt").write_text(f"{command}\n", "utf-8", "replace")
        with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, compresslevel=3) as archive:
            for path in sorted(folder.rglob("*")):
                archive.write(path, path.relative_to(folder))
    return content.getvalue()


def command_and_files(
    workspace: Workspace, board: Board, scenario: Scenario, question: str
) -> tuple[str, Writers]:
    """The command to run in the unpacked download, and writers for the files that it needs."""
    roads, demand = board.roads, board.demand
    assert roads is not None
    writers: Writers = {}

    def path_for(role: str, source: Any, upload: Path | None = None) -> Path | None:
        """The path that the command names. A table or an upload joins the download."""
        if source is None or (isinstance(source, str | Path) and not upload):
            return Path(source).expanduser().absolute() if source else None
        if upload:
            writers[role] = partial(shutil.copytree, upload)
            return Path(role, Path(source).name)
        name, writers[name] = _writer_of(role, source)
        return Path(name)

    own = changed(workspace.options_of(board, scenario), closures=scenario.closures_table())
    given = {name: value for name, value in roads.hints.items() if value is not None}
    options = changed(own, **given | dict(demand.hints))
    # One flag serves all the files of a command, so the roads may have to be saved as read.
    if roads.area is None or any(options.get(name) != given[name] for name in given):
        writers["roads.gpkg"] = lambda path: workspace.network(roads, scenario.profile).save(path)
        area = checked({"network": "roads.gpkg"}, AreaOptions)
        options = changed(own, **demand.hints)
    else:
        area = changed(
            roads.area_for(scenario.profile),
            network=path_for("roads", roads.area["network"], roads.upload),
            boundary=path_for("boundary", roads.area["boundary"]),
        )
    if question == "evaluate":
        options = without(options, idle_in_evaluation(options))
    roles = ("closures", "candidates", "speeds", "calibration")
    files: dict[str, Any] = {role: path_for(role, options.get(role)) for role in roles}
    return plan_command(
        area,
        changed(options, **files),
        question,
        fleet=path_for("fleet", scenario.fleet_table()),
        demand=path_for("demand", demand.source, demand.upload),
    ), writers


def _writer_of(role: str, source: Any) -> tuple[str, Callable[[Path], object]]:
    """The file name for an input that is only in memory, and how to write it."""
    if role == "calibration":
        return "calibration.json", source.save
    if hasattr(source, "to_file"):
        return f"{role}.gpkg", source.to_file
    if not isinstance(source, pd.DataFrame):
        source = pd.DataFrame(list(source.items()), columns=["highway", "speed_kmh"])
    return f"{role}.csv", partial(write_csv, source)

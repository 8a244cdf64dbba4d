"""`geomfl plan`, and the steps that `evaluate` and `demo` share with it."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import typer

from geomfl.options import Options, Place, files_of
from geomfl_cli import arguments as flag
from geomfl_cli.report import show_plan
from geomfl_cli.terminal import open_page, progress_shown, warn

INTERRUPTED = 130


class Output(NamedTuple):
    folder: Path
    json: bool
    quiet: bool
    open: bool


@flag.with_flags()
def plan(
    place: Place,
    fleet: flag.Fleet,
    demand: flag.Demand = None,
    out: flag.Out = Path("plan"),
    *,
    options: Options,
    json: flag.Json = False,
    quiet: flag.Quiet = False,
    open: flag.Open = False,
) -> None:
    """Find who should drive where, and write a map and GIS files."""
    write_plan(place, fleet, demand, options, Output(out, json, quiet, open))


def write_plan(
    place: Place,
    fleet: Path,
    demand: Path | None,
    options: Options,
    output: Output,
    *,
    search: bool = True,
    name: str = "",
) -> None:
    """What can be refused quickly is checked first, and the roads are fetched last."""
    folder = output.folder.expanduser()
    with progress_shown(output.quiet):
        from geomfl._core.progress import Stopwatch
        from geomfl.output.map.tiles import check_tiles
        from geomfl.output.plan_folder import check_folder

        watch = Stopwatch()
        check_folder(folder, [*files_of(place, options), *filter(None, (fleet, demand))])
        check_tiles(options.tiles)

        from geomfl.planning.place import open_network
        from geomfl.planning.plan_inputs import read_given
        from geomfl.planning.plans import evaluate_positions, make_plan
        from geomfl.results import Plan

        watch.lap("start")
        given = read_given(fleet, demand, options)
        watch.lap("read")
        graph = open_network(place, options).graph
        graph = replace(graph, name=name or graph.name)
        watch.lap("roads")
        outcome = (make_plan if search else evaluate_positions)(graph, given, watch)
        Plan(outcome).save(folder)
    if output.json:
        print((folder / "summary.json").read_text(encoding="utf-8"), end="")
    elif not output.quiet:
        show_plan(outcome.summary, outcome.vehicles, folder)
    warn(outcome.summary["warnings"])
    if output.open:
        open_page(folder / "map.html")
    if outcome.summary["stopped"] == "interrupted":
        raise typer.Exit(INTERRUPTED)

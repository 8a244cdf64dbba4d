"""`geomfl tradeoff`."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from geomfl._core.wording import amount, percent
from geomfl.options import STEPS, Options, Place, checked_steps, files_of
from geomfl_cli import arguments as flag
from geomfl_cli.commands import plan_command
from geomfl_cli.plan import INTERRUPTED
from geomfl_cli.terminal import open_page, progress_shown, say, show_table, warn

if TYPE_CHECKING:
    import pandas as pd


@flag.with_flags(hidden=("move_weight", "tiles"))
def tradeoff(
    place: Place,
    fleet: flag.Fleet,
    demand: flag.Demand = None,
    out: flag.Out = Path("tradeoff"),
    steps: Annotated[int, typer.Option(metavar="N", help="How many plans to find.")] = STEPS,
    *,
    options: Options,
    json: flag.Json = False,
    quiet: flag.Quiet = False,
    open: flag.Open = False,
) -> None:
    """Show how much response time each further minute of driving buys."""
    steps, folder = checked_steps(steps), out.expanduser()
    inputs = [*files_of(place, options), *filter(None, (fleet, demand))]
    with progress_shown(quiet):
        from geomfl.output.reports.tradeoff_report import check_tradeoff_folder, save_tradeoff
        from geomfl.planning.place import open_network
        from geomfl.planning.plan_inputs import read_given
        from geomfl.planning.problem import fit
        from geomfl.planning.tradeoff import knee_weight, trace_tradeoff

        check_tradeoff_folder(folder, inputs)
        given = read_given(fleet, demand, options)
        problem = fit(open_network(place, options).graph, given)
        table, interrupted = trace_tradeoff(problem, steps)
        knee, name = knee_weight(table), problem.travel.graph.name
        at_knee = {"move_weight": knee} if math.isfinite(knee) else {"max_moves": 0}
        command = plan_command(place, fleet, demand, Options.of({**vars(options), **at_knee}))
        save_tradeoff(table, folder, unit=options.unit, place=name, command=command, inputs=inputs)
    if json:
        print(table.to_json(orient="records", indent=2, double_precision=15))
    elif not quiet:
        _show(table, options.unit)
        say()
        say("Past the knee, more driving buys little. To plan for it:")
        say(f"  {command}")
        say(f"Chart: {folder / 'tradeoff.html'}", "bold")
        say(f"Table: {folder / 'tradeoff.csv'}")
    warn(problem.warnings)
    if open:
        open_page(folder / "tradeoff.html")
    if interrupted:
        raise typer.Exit(INTERRUPTED)


def _show(table: "pd.DataFrame", unit: str) -> None:
    within = next(name for name in table.columns if name.startswith("within_"))
    header = ["Move weight", "Moved", f"Driving {unit}", f"Mean {unit}", f"90th {unit}"]
    header += [f"Within {within.removeprefix('within_')}", f"Gain per {unit}", ""]
    rows = [
        [
            f"{row['move_weight']:g}" if math.isfinite(row["move_weight"]) else "stay put",
            f"{row['moved']:,}",
            *(amount(row[name]) for name in (f"move_{unit}", "mean", "p90")),
            percent(row[within]),
            amount(row["gain_per_move"]),
            "knee" * row["knee"],
        ]
        for row in table.to_dict("records")
    ]
    say()
    show_table(header, rows, left=0)

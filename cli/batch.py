"""`geomfl batch`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from geomfl._core.wording import amount
from geomfl.errors import DownloadError
from geomfl.options import Options
from geomfl_cli import arguments as flag
from geomfl_cli.plan import INTERRUPTED
from geomfl_cli.terminal import fail, progress_shown, say, show_table, warn

if TYPE_CHECKING:
    from geomfl.batch.run import Entry

Scenarios = Annotated[
    Path, typer.Argument(help="A table with a row for each plan. Its columns are plan's options.")
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on the Dask cluster at this address.")
]


@flag.with_flags(only=("encoding", "decimal", "layer"))
def batch(
    scenarios: Scenarios,
    scheduler: Scheduler = None,
    out: flag.Out = Path("batch"),
    *,
    options: Options,
    json: flag.Json = False,
    quiet: flag.Quiet = False,
) -> None:
    """Run a plan for each row of a table, and compare them. A rerun skips what is finished."""
    with progress_shown(quiet):
        from geomfl.batch.run import COMPARISON, comparison, run_batch

        entries = run_batch(scenarios.expanduser(), out.expanduser(), scheduler, options)
    if json:
        print(comparison(entries).to_json(orient="records", indent=2, double_precision=15))
    elif not quiet:
        say()
        header = ["Scenario", "Status", "Moved", "Mean before", "Mean after", "Gap"]
        show_table(header, map(_row, entries), left=2)
        say()
        say(f"Comparison: {out / COMPARISON}", "bold")
    for entry in entries:
        warn(f"{entry.scenario.name}: {text}" for text in entry.summary.get("warnings", ()))
    for entry in (failed := [entry for entry in entries if entry.error]):
        fail(entry.message)
    if any(entry.status in ("not run", "interrupted") for entry in entries):
        raise typer.Exit(INTERRUPTED)
    if failed:
        raise typer.Exit(3 if all(isinstance(one.error, DownloadError) for one in failed) else 2)


def _row(entry: "Entry") -> list[str]:
    row, summary = [entry.scenario.name, entry.status], entry.summary
    if summary:
        row.append(f"{summary['moved']:,} of {summary['vehicles']:,}")
        row += [
            f"{amount(summary[state]['mean'])} {summary['unit']}" for state in ("before", "after")
        ]
        row.append(f"{100 * summary['gap']:.2f} %")
    return row

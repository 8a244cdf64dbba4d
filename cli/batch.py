"""`geomfl batch`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from geomfl._core.wording import CUT_SHORT, NOTHING
from geomfl.errors import DownloadError
from geomfl.options import BatchOptions
from geomfl.output.basis_words import notation_of
from geomfl.output.plan_replay_words import replay_words
from geomfl.output.plan_words import cut_off_sentence
from geomfl.output.size_words import size_headline
from geomfl_cli.flags import Output, with_flags
from geomfl_cli.terminal import (
    progress_shown,
    records_json,
    say,
    show_error,
    show_table,
    show_warnings,
)

if TYPE_CHECKING:
    from geomfl.batch.run import ScenarioResult

Scenarios = Annotated[
    Path, typer.Argument(help="A table with a row for each plan. Its columns are plan's options.")
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on the Dask cluster at this address.")
]


@with_flags("batch", only=["encoding", "decimal", "layer", "units"], switches=["json", "quiet"])
def batch(
    options: BatchOptions, output: Output, scenarios: Scenarios, scheduler: Scheduler = None
) -> None:
    """Run a plan for each row of a table, and compare them. A rerun skips what is finished."""
    with progress_shown(output.quiet):
        from geomfl.batch.run import COMPARISON, comparison, run_batch

        entries = run_batch(scenarios.expanduser(), output.path, scheduler, options)
    summaries = [(entry.scenario.name, entry.summary) for entry in entries if entry.summary]
    if output.json:
        print(records_json(comparison(entries)))
    elif not output.quiet:
        header = ["Scenario", "Status", "Moved", "Mean before", "Mean after", "Of", "Gap", ""]
        show_table(header, map(_row, entries), left=2)
        say("")
        for name, summary in summaries:
            notation = notation_of(summary, on_page=False)
            if replay := replay_words(summary, notation):
                say(f"{name}: {replay.lead}", style="bold red" if replay.is_bad else "")
            elif summary.size:
                say(f"{name}: {size_headline(summary, summary.size, notation)}.")
            if cut_off := cut_off_sentence(summary.reached):
                say(f"{name}: {cut_off}", style="bold")
        say(*dict.fromkeys(one.minutes.note for _, one in summaries if one.unit == "min"))
        say(f"Comparison: {output.path / COMPARISON}", style="bold")
    show_warnings(f"{name}: {text}" for name, summary in summaries for text in summary.warnings)
    for entry in (failed := [entry for entry in entries if entry.error]):
        show_error(entry.message)
    if any(entry.status in ("not run", "interrupted") for entry in entries):
        raise typer.Exit(130)  # the status that Ctrl-C gives
    if failed:
        raise typer.Exit(3 if all(isinstance(one.error, DownloadError) for one in failed) else 2)


def _row(entry: "ScenarioResult") -> list[str]:
    if (summary := entry.summary) is None:
        return [entry.scenario.name, entry.status]
    notation = notation_of(summary, on_page=False)
    needed = f"{summary.size.needed:,} needed" if summary.size else ""
    return [
        entry.scenario.name,
        entry.status,
        f"{summary.moved:,} of {summary.vehicles:,}",
        *(
            (NOTHING, "overloaded")
            if summary.is_overloaded
            else (notation.response(own.mean) for own in (summary.before, summary.after))
        ),
        summary.figured,
        f"{100 * (summary.gap or 0):.2f} %",
        CUT_SHORT.get(summary.stopped or "", needed),
    ]

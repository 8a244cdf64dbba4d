"""`geomfl size`."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import geomfl
from geomfl._core.publish import check_bundle
from geomfl.options import NOT_IN_SIZE, AreaOptions, SizeOptions
from geomfl.output import size_words as words
from geomfl.output.basis_words import notation_of
from geomfl.output.plan_folder import plan_bundle
from geomfl_cli.flags import Demand, Output, path_flag, with_flags
from geomfl_cli.head_start import network_of
from geomfl_cli.plan_text import show_answer, show_plan
from geomfl_cli.terminal import finish, progress_shown, say, show_section

if TYPE_CHECKING:
    from geomfl.planning.outcome import PlanSummary

Present = Annotated[
    Path | None, path_flag("FILE", "Where the vehicles stand now. Without it, all are new.")
]


@with_flags("size", SizeOptions, hidden=NOT_IN_SIZE)
def size(
    area: AreaOptions,
    options: SizeOptions,
    output: Output,
    fleet: Present = None,
    demand: Demand = None,
) -> None:
    """Find the fewest vehicles that reach a share of the demand within a target."""
    with progress_shown(output.quiet):
        check_bundle(plan_bundle("zones" in options, sizing=True), output.path, output.inputs)
        sizing = geomfl.size(network_of(area, options), fleet, demand, **options)
        sizing.save(output.path)
    from geomfl.results import outcome_in

    summary = outcome_in(sizing.plan).summary
    finish(
        output,
        output.path / "size.html",
        lambda: _show(sizing, summary, output.path),
        interrupted=summary.stopped == "interrupted",
    )


def _show(sizing: "geomfl.Sizing", summary: "PlanSummary", folder: Path) -> None:
    size, notation = summary.size, notation_of(summary, on_page=False)
    assert size is not None
    answer = words.size_answer(summary, size, notation)
    show_answer(summary, answer, words.figures_sentence(summary, notation))
    if summary.replay and summary.replay.posts:
        say(f"{words.size_headline(summary, size, notation)}.", style="bold red")
    say(*words.size_sentences(summary, size, notation), *words.size_method(summary, size))
    if summary.replay and summary.replay.sizes[1:]:
        show_section(words.replay_table(summary, notation))
    show_section(words.size_table(sizing.table, summary, notation))
    # The title and the warning on the area stand above the answer already.
    settings = summary.settings | {"title": f"The plan for {summary.vehicles:,}"}
    show_plan(replace(summary, settings=settings, far_demand=None), sizing.plan.vehicles, folder)
    say(f"Chart: {folder / 'size.html'}", style="bold")
    say(f"Table: {folder / 'size.csv'}")

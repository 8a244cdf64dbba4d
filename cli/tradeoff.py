"""`geomfl tradeoff`."""

import math
from pathlib import Path

import geomfl
from geomfl._core.checked_options import checked
from geomfl._core.publish import check_bundle
from geomfl.options import NOT_IN_TRADEOFF, AreaOptions, TradeoffOptions
from geomfl.output.basis_words import notation_of, plan_caveats, plan_method
from geomfl.output.command_line import plan_command
from geomfl_cli.flags import Demand, Fleet, Output, with_flags
from geomfl_cli.head_start import network_of
from geomfl_cli.plan_text import show_answer
from geomfl_cli.terminal import finish, progress_shown, records_json, say, show_section


@with_flags("tradeoff", TradeoffOptions, hidden=[*NOT_IN_TRADEOFF, "add", "remove"])
def tradeoff(
    area: AreaOptions, options: TradeoffOptions, output: Output, fleet: Fleet, demand: Demand = None
) -> None:
    """Show what a few moves gain, and what more moves add."""
    with progress_shown(output.quiet):
        network = network_of(area, options)
        from geomfl.output.reports.curve_reports import TRADEOFF

        check_bundle(TRADEOFF, output.path, output.inputs)
        curve = geomfl.tradeoff(network, fleet, demand, **options)
        table, knee = curve.table, curve.knee
        at_knee = {"move_weight": knee} if math.isfinite(knee) else {"max_moves": 0}
        command = plan_command(
            area,
            checked({**options, **at_knee, "steps": None}, TradeoffOptions),
            fleet=fleet,
            demand=demand,
        )
        curve.save(output.path, command=command)
    finish(
        output,
        output.path / "tradeoff.html",
        lambda: _show(curve, command, output.path),
        json=records_json(table),
        interrupted="interrupted" in set(table["stopped"]),
    )


def _show(curve: "geomfl.Tradeoff", command: str, folder: Path) -> None:
    from geomfl.output.tradeoff_words import TradeoffWords
    from geomfl.results import today_in

    today = today_in(curve)
    notation = notation_of(today, on_page=False)
    words = TradeoffWords(curve.table, today, notation)
    show_answer(today, words.answer(), words.figures_sentence())
    say(*words.cautions(), style="bold red")
    say(*words.comparisons())
    show_section(words.plans())
    say("", *plan_caveats(today, notation))
    say("", "How this was made", style="bold")
    say(f"These responses are {words.first['measure']}.", *plan_method(today))
    if words.advises:
        say("To get the recommended plan, with its map and who loses by it:", f"  {command}")
    say(f"Chart: {folder / 'tradeoff.html'}", style="bold")
    say(f"Table: {folder / 'tradeoff.csv'}")

"""`geomfl plan`, `evaluate` and `demo`, and how a plan reads in the terminal."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import geomfl
from geomfl._core import demo as town
from geomfl._core.checked_options import checked
from geomfl._core.progress import Stopwatch
from geomfl._core.publish import check_bundle
from geomfl._core.records import Figures
from geomfl._core.wording import CUT_SHORT, amount, counted, listing, percent
from geomfl.options import ABOUT_DEMAND, ABOUT_MOVES, AreaOptions, PlanOptions, ProfileOptions
from geomfl.output.alarm_words import AlarmWords, alarm_words
from geomfl.output.plan_folder import PLAN
from geomfl.output.plan_replay_words import replay_words
from geomfl.output.plan_words import (
    REACHED,
    changes_of,
    cut_off_in,
    figures_title,
    gain_sentences,
    gain_shown,
    load_note,
    premise_of,
    proof_sentences,
    records_alarm,
    remarks_of,
    startup_note,
)
from geomfl_cli.flags import Demand, Fleet, Output, with_flags
from geomfl_cli.head_start import network_of
from geomfl_cli.terminal import finish, progress_shown, say, show_table

if TYPE_CHECKING:
    import pandas as pd

    from geomfl.planning.outcome import PlanSummary

_MOVES_SHOWN = 20
_REMOVED_SHOWN = 6
_STOPPED = {
    "time_limit": "The time limit stopped the search.",
    "interrupted": "You stopped the search.",
}


@with_flags("plan")
def plan(
    area: AreaOptions, options: PlanOptions, output: Output, fleet: Fleet, demand: Demand = None
) -> None:
    """Find who should drive where, and write a map and GIS files."""
    _answer("plan", area, (fleet, demand), options, output)


@with_flags("evaluation", hidden=[*ABOUT_MOVES, "reference_speed", "add", "remove"])
def evaluate(
    area: AreaOptions, options: PlanOptions, output: Output, fleet: Fleet, demand: Demand = None
) -> None:
    """Score and map the fleet as it stands."""
    _answer("evaluate", area, (fleet, demand), options, output)


@with_flags(
    "demo",
    hidden=[*ABOUT_DEMAND, "max_snap"],
    area=ProfileOptions,
    defaults={"move_cost": town.MOVE_COST},
)
def demo(area: ProfileOptions, options: PlanOptions, output: Output) -> None:
    """Plan a made-up town that comes with geomfl. Needs no internet."""
    roads, fleet, demand = town.town_files()
    town_area = checked({**area, "network": roads}, AreaOptions)
    output = output._replace(inputs=(*output.inputs, roads, fleet, demand))
    _answer("plan", town_area, (fleet, demand), options, output, name=town.NAME)


def _answer(
    question: str,
    area: AreaOptions,
    tables: tuple[Path, Path | None],
    options: PlanOptions,
    output: Output,
    name: str = "",
) -> None:
    """Ask the library's function `question`, then save and print the plan.

    `tables` are the fleet and the demand, and `name` is that of the place.
    """
    with progress_shown(output.quiet):
        watch = Stopwatch()
        check_bundle(PLAN, output.path, output.inputs)
        network, ask = network_of(area, options, name), getattr(geomfl, question)
        watch.lap("start")
        from geomfl.results import outcome_in

        outcome = outcome_in(ask(network, *tables, **options))
        # The saved times include the start, of which the library knows nothing.
        seconds = Stopwatch(**watch.stages, **outcome.summary.seconds).seconds()
        summary = replace(outcome.summary, seconds=seconds)
        result = geomfl.Plan(replace(outcome, summary=summary))
        result.save(output.path)
    finish(
        output,
        output.path / "map.html",
        lambda: show_plan(summary, result.vehicles, output.path),
        interrupted=summary.stopped == "interrupted",
    )


def show_plan(summary: "PlanSummary", vehicles: "pd.DataFrame", folder: Path) -> None:
    is_plan = summary.settings["command"] != "evaluate"
    verdict = changes_of(summary) or _why_nobody_moves(summary)
    standing = f"{counted(summary.vehicles, 'vehicle')} where they stand"
    say(
        "",
        f"{summary.place}: {verdict if is_plan else standing}{premise_of(summary)}.",
        style="bold",
    )
    if replay := replay_words(summary):
        say(replay.lead, style="bold red" if replay.is_bad else "bold")
        show_table(replay.header, replay.rows)
        say("", *replay.remarks)
    compared = is_plan and not vehicles["added"].all()
    _show_response(summary, [summary.before, summary.after] if compared else [summary.after])
    for caution in filter(None, (cut_off_in(summary), records_alarm(summary))):
        say("", caution, style="bold red")
    if alarm := alarm_words(summary, compared):
        _show_alarm(alarm)
    if summary.added:
        _show_new(vehicles[vehicles["added"]], summary)
    if summary.removed:
        say(
            "", f" Missed least: {listing(summary.removed[:_REMOVED_SHOWN], len(summary.removed))}."
        )
    if summary.moved:
        _show_moves(vehicles[vehicles["moved"]], summary)
    say("", *_remarks(summary))
    say(f"Map:   {folder / 'map.html'}", style="bold")
    say(f"Files: {folder} (moves.csv, GeoJSON, plan.gpkg, summary.json)")


def _why_nobody_moves(summary: "PlanSummary") -> str:
    if summary.size:
        return "no move is needed"
    if summary.settings["max_moves"] == 0:
        return "no move is allowed"
    if summary.stopped in CUT_SHORT:
        return "no move was found in time"
    if worst := summary.worst:
        proven = worst.at_least >= summary.after.max
        return (
            f"no move {'' if proven else 'was found that '}shortens the {summary.longest} response"
        )
    return "no move is worth its drive"


def _show_response(summary: "PlanSummary", states: list[Figures]) -> None:
    unit, among = summary.unit, ", of those reached" if summary.reached < 1 else ""
    rows = [
        ["Mean", *(f"{amount(one.mean)} {unit}" for one in states)],
        ["90th percentile", *(f"{amount(one.p90)} {unit}" for one in states)],
        [summary.longest.capitalize(), *(f"{amount(one.max)} {unit}" for one in states)],
        *(
            [
                f"Within {target} {unit}{among}",
                *(percent(one.within[target], summary.aim) for one in states),
            ]
            for target in summary.after.within
        ),
    ]
    if summary.reached < 1:
        rows.insert(0, [REACHED, *(percent(summary.reached) for _ in states)])
    measure = figures_title(summary)
    show_table([measure, *(["Before", "After"] if len(states) > 1 else ["Now"])], rows)


def _show_alarm(alarm: AlarmWords) -> None:
    show_table(alarm.header, alarm.rows)
    if alarm.late_kind:
        say("", alarm.late_kind)
    for loss in alarm.losses:
        say("", loss, style="bold red")
    show_table(["Slowest at", "", "Waits for", "Usual wait"], alarm.slowest, left=3)


def _show_new(new: "pd.DataFrame", summary: "PlanSummary") -> None:
    rows = [
        [one.id, one.site or one.street, f"{one.lat:.5f}, {one.lon:.5f}", *_gain(one.gain, summary)]
        for one in _by_gain(new).itertuples()
    ]
    show_table(["New vehicle", "At", "", "Gain", gain_shown(0, summary)[1]], rows, left=3)
    if len(new) > len(rows):
        say(f" ... and {len(new) - len(rows):,} more in moves.csv")


def _show_moves(moves: "pd.DataFrame", summary: "PlanSummary") -> None:
    best = _by_gain(moves)
    rows = [
        [
            move.id,
            move.from_street or f"{move.from_lat:.5f}, {move.from_lon:.5f}",
            move.site or move.street or f"{move.lat:.5f}, {move.lon:.5f}",
            f"{move.move_min:,.1f}",
            f"{move.move_km:,.1f}",
            *_gain(move.gain, summary),
        ]
        for move in best.itertuples()
    ]
    show_table(
        ["Vehicle", "From", "To", "min", "km", "Gain", gain_shown(0, summary)[1]], rows, left=3
    )
    if len(moves) > len(rows):
        say(f" ... and {counted(len(moves) - len(rows), 'lesser move')} in moves.csv")
    minutes, km = moves["move_min"].sum(), moves["move_km"].sum()
    say(f" In all {minutes:,.1f} min and {km:,.1f} km of driving.")
    total = "the total for the last arrival" if summary.alarm else "the total"
    say("", f"A gain is how much {total} would rise if that vehicle alone stayed.")
    say(*gain_sentences(summary, (best["id"].iloc[0], best["gain"].iloc[0]), moves["gain"].min()))


def _by_gain(vehicles: "pd.DataFrame") -> "pd.DataFrame":
    """The vehicles that gain most. One that cannot be done without has no gain, and is first."""
    ranked = vehicles.sort_values("gain", ascending=False, kind="stable", na_position="first")
    return ranked[:_MOVES_SHOWN]


def _gain(gain: float, summary: "PlanSummary") -> list[str]:
    return [amount(gain), gain_shown(gain, summary)[0]]


def _remarks(summary: "PlanSummary") -> Iterator[str]:
    """What the figures rest on, what is proven of them, and what they leave out."""
    timed, assumed = summary.unit == "min", summary.network.assumed_speed_share
    yield load_note(summary)
    if timed:
        yield summary.minutes.note
    if startup := startup_note(summary):
        yield startup
    if summary.stopped in _STOPPED:
        yield _STOPPED[summary.stopped]
    yield from (*proof_sentences(summary), *remarks_of(summary))
    if summary.estimated_demand:
        yield "The demand is an estimate from the streets."
    counts = {"demand point": summary.left_out.points, "damaged row": summary.left_out.damaged}
    if left_out := " and ".join(counted(count, noun) for noun, count in counts.items() if count):
        yield f"Left out of these figures: {left_out}."
    if assumed >= 0.01 and timed and summary.minutes.basis != "calibrated":
        yield f"Speeds are assumed on {assumed * 100:.0f} % of the roads; --speeds sets your own."

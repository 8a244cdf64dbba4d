"""How a plan reads in the terminal, in the order of its page, and how a curve of plans opens."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from geomfl._core.wording import NOTHING, counted, listing
from geomfl.output import alarm_words, move_words, plan_answer
from geomfl.output.basis_words import notation_of, place_name, plan_caveats, plan_method
from geomfl.output.notation import Notation
from geomfl.output.plan_replay_words import replay_words
from geomfl.output.plan_words import cut_off_in, proof_sentences, records_alarm, remarks_of
from geomfl.output.report_words import headed
from geomfl.output.section import Section
from geomfl_cli.terminal import say, show_section, show_table

if TYPE_CHECKING:
    import pandas as pd

    from geomfl.planning.outcome import PlanSummary

_VEHICLES_SHOWN = 20
_REMOVED_SHOWN = 6


def show_plan(
    summary: "PlanSummary",
    vehicles: "pd.DataFrame",
    folder: Path,
    removed: "pd.DataFrame | None" = None,
) -> None:
    """Print a plan. With the `removed` vehicles, its headline can name their places."""
    from geomfl.output import loss_words, study_words

    notation = notation_of(summary, on_page=False)
    _show_area_warning(summary, notation)
    answer = plan_answer.answer_of(summary, notation, vehicles, removed)
    title, place = summary.settings["title"], place_name(summary.place)
    headline = f"{place}: {answer}." if place and not title else plan_answer.as_sentence(answer)
    say("", *filter(None, [title]), headline, style="bold")
    replay, choices = replay_words(summary, notation), study_words.runners_up(summary, notation)
    _show_figures(summary, notation, replay, choices.lead if choices else "")
    show_section(replace(choices, lead="") if choices and choices.rows else None)
    show_section(study_words.first_moves(summary, notation))
    show_section(loss_words.losses(summary, notation))
    show_section(loss_words.zones(summary, notation))
    if summary.added:
        _show_new(vehicles[vehicles["added"]], summary, notation)
    if summary.removed:
        say("", f"Removed: {listing(summary.removed[:_REMOVED_SHOWN], len(summary.removed))}.")
    if summary.moved:
        _show_moves(vehicles, summary, notation)
    say("", "How this was made", style="bold")
    if replay:
        say(*replay.method)
    say(*plan_method(summary), *proof_sentences(summary, notation), *remarks_of(summary))
    say("", f"Map:   {folder / 'map.html'}", style="bold")
    zones = "" if summary.zones is None else "zones.csv, "
    say(f"Files: {folder} (moves.csv, {zones}GeoJSON, plan.gpkg, summary.json)")


def show_answer(summary: "PlanSummary", answer: str, figures: str) -> None:
    """The answer of a curve, with its figures and whatever belies them."""
    _show_area_warning(summary, notation_of(summary, on_page=False))
    say("", headed(summary.settings["title"], summary.place, answer), style="bold")
    say(figures)
    say(*filter(None, [cut_off_in(summary), records_alarm(summary)]), style="bold red")


def _show_area_warning(summary: "PlanSummary", notation: Notation) -> None:
    from geomfl.output.loss_words import area_warning

    if warning := area_warning(summary.far_demand, notation):
        say("", warning, style="bold red")


def _show_figures(
    summary: "PlanSummary", notation: Notation, replay: Section | None, how_sure: str
) -> None:
    lede = replay.lead if replay else plan_answer.lede_of(summary, notation)
    say(lede, style="bold red" if summary.is_overloaded or (replay and replay.is_bad) else "bold")
    say(*filter(None, [plan_answer.balance_of(summary, notation), how_sure]))
    say(*plan_answer.cautions_of(summary, notation), style="bold red")
    if replay:
        show_table(replay.header, replay.rows)
        say("", *replay.remarks)
    show_section(plan_answer.figures_of(summary, notation))
    say("", *plan_caveats(summary, notation))
    show_section(alarm_words.by_kind(summary, notation, plan_answer.is_compared(summary)))
    show_section(alarm_words.slowest_places(summary, notation))


def _show_new(new: "pd.DataFrame", summary: "PlanSummary", notation: Notation) -> None:
    """One that cannot be done without has no gain, and is first."""
    ranked = new.sort_values("gain", ascending=False, kind="stable", na_position="first")
    rows = [
        [
            one.id,
            one.site or one.street,
            f"{one.lat:.5f}, {one.lon:.5f}",
            move_words.gain_alone(one.gain, summary, notation) or NOTHING,
        ]
        for one in ranked[:_VEHICLES_SHOWN].itertuples()
    ]
    show_table(["New vehicle", "At", "", "Gain"], rows, left=3)
    if len(new) > len(rows):
        say(f" ... and {len(new) - len(rows):,} more in moves.csv")
    say("", move_words.new_vehicles_remark(summary, notation))


def _show_moves(vehicles: "pd.DataFrame", summary: "PlanSummary", notation: Notation) -> None:
    gains = move_words.gains_in_order(summary, vehicles, notation)
    moves = vehicles.iloc[list(gains)].assign(worth=list(gains.values()))
    rows = [
        [
            move["id"],
            move["from_street"] or f"{move['from_lat']:.5f}, {move['from_lon']:.5f}",
            plan_answer.place_of(move),
            f"{move['move_min']:,.1f}",
            f"{move['move_km'] * notation.per_km:,.1f}",
            move["worth"],
        ]
        for move in moves[:_VEHICLES_SHOWN].to_dict("records")
    ]
    say("", "All moves", style="bold")
    header = ["Vehicle", "From", "To", "min", notation.length_unit, "Gain"]
    show_table(header, rows, left=3, spaced=False)
    if len(moves) > len(rows):
        say(f" ... and {counted(len(moves) - len(rows), 'more move')} in moves.csv")
    say("", move_words.driving_sentence(moves, notation))
    say(*move_words.gain_remarks(summary, notation), *move_words.slight_advice(summary))

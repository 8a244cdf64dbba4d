"""What the map's page says in words and figures."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from geomfl._core.arrays import Ints
from geomfl.network.streets import street_names
from geomfl.output import loss_words, move_words, plan_answer, study_words
from geomfl.output.alarm_words import by_kind
from geomfl.output.basis_words import TIME_HINT, notation_of, place_name, plan_caveats, plan_method
from geomfl.output.map.roster import UNNAMED
from geomfl.output.notation import Notation
from geomfl.output.plan_replay_words import replay_words
from geomfl.output.plan_words import proof_sentences, remarks_of
from geomfl.output.scales import Axis, weighted_quantile
from geomfl.output.size_words import size_headline, size_method, size_sentences
from geomfl.output.streets_in_play import served_demand
from geomfl.output.templates import render
from geomfl.planning.outcome import Outcome, PlanSummary
from geomfl.planning.single_calls import LastArrivals, SingleCalls

_CURVE_POINTS = 100
_WORST_PLACES = 3
_STEPS_TO_A_NAME = 20
"""The slowest points often lie far out, on country roads that have no name."""


def kind_of(summary: PlanSummary) -> str:
    """What kind of page this is."""
    if summary.settings["command"] == "evaluate":
        return "Fleet as it stands"
    if summary.size:
        return "Plan for a fleet size"
    return "Station study" if summary.added or summary.removed else "Relocation plan"


def panel_html(outcome: Outcome, vehicles: list[dict[str, Any]], notes: list[str]) -> str:
    """The panel beside the map. `notes` say what the map does not draw in full."""
    summary, served, demand = outcome.summary, served_demand(outcome), outcome.demand
    notation, compared = notation_of(summary), plan_answer.is_compared(summary)
    sections = {
        "replay": replay_words(summary, notation),
        "kinds": by_kind(summary, notation, compared),
        "runners_up": study_words.runners_up(summary, notation),
        "first_moves": study_words.first_moves(summary, notation),
        "losses": loss_words.losses(summary, notation),
        "zones": loss_words.zones(summary, notation),
    }
    answer = plan_answer.answer_of(summary, notation, outcome.vehicles, outcome.removed)
    moves = outcome.vehicles[outcome.vehicles["moved"]]
    return render(
        "panel.html",
        **sections,
        zone_rows=loss_words.zone_rows(summary, notation) if summary.zones else [],
        summary=summary,
        notation=notation,
        compared=compared,
        kind=kind_of(summary),
        place=place_name(summary.place),
        area_warning=loss_words.area_warning(summary.far_demand, notation),
        answer=plan_answer.as_sentence(answer),
        lede=plan_answer.lede_of(summary, notation),
        balance=plan_answer.balance_of(summary, notation),
        cautions=plan_answer.cautions_of(summary, notation),
        sizing=" ".join(_sizing(summary, notation)),
        figures=plan_answer.figures_of(summary, notation),
        caveats=list(plan_caveats(summary, notation)),
        hint=TIME_HINT if summary.unit == "min" or summary.moved else "",
        left_out_drawn=(demand["after"].isna() & demand["lat"].notna()).any(),
        curve=_coverage_curve(outcome, served, notation),
        worst=_worst_places(outcome, served),
        vehicles=vehicles,
        on_moves=[
            move_words.driving_sentence(moves, notation),
            *move_words.gain_remarks(summary, notation),
        ],
        on_new=move_words.new_vehicles_remark(summary, notation),
        proof=" ".join([*proof_sentences(summary, notation), *remarks_of(summary)]),
        method=[
            [loss_words.area_remedy(summary.far_demand), *plan_method(summary)],
            size_method(summary, summary.size) if summary.size else (),
            *(one.method for one in sections.values() if one),
            move_words.slight_advice(summary),
            notes,
        ],
    )


def _sizing(summary: PlanSummary, notation: Notation) -> Iterator[str]:
    """What a sizing found, and how sure that is. A replay's own words have its headline."""
    if summary.size and not summary.replay:
        yield f"{size_headline(summary, summary.size, notation)}."
    if summary.size:
        yield from size_sentences(summary, summary.size, notation)


def _coverage_curve(outcome: Outcome, served: pd.DataFrame, notation: Notation) -> dict[str, Any]:
    """The share of demand within each time, as the points of two SVG lines."""
    weight = served["weight"].to_numpy(dtype=float)
    costs = {state: served[state].to_numpy(dtype=float) for state in ("before", "after")}
    targets = [float(target) for target in outcome.summary.after.within]
    calls = _single_calls(outcome, served)
    tops = [weighted_quantile(cost, weight, 0.98) for cost in costs.values()]
    top = max(tops + [one.percentile(0.95) for one in calls.values()])
    # A target far beyond the slowest response would squeeze the curves into a corner.
    top = max([top, *(target for target in targets if target <= 1.5 * top)])
    # The ticks are round in the unit that is shown, which may be miles.
    is_time = notation.unit == "min"
    scale = 1.0 if is_time else notation.per_km
    shown, y = Axis.covering(0, top * scale, 38, 324), Axis(0, 1, 0.5, 110, 8)
    ticks = {
        shown.at(tick): notation.time(tick) if is_time else shown.label(tick)
        for tick in shown.ticks
    }
    ticks[shown.end] += "" if is_time else f" {notation.length_unit}"
    x = replace(shown, high=shown.high / scale)
    limits = np.linspace(x.low, x.high, _CURVE_POINTS + 1)
    lines = {}
    for state, cost in costs.items():
        if calls:
            shares = np.array([calls[state].within(limit) for limit in limits])
        else:
            bins = np.searchsorted(limits * (1 + 1e-6), cost)
            shares = np.bincount(bins, weight, len(limits)).cumsum() / (weight.sum() or 1.0)
        pairs = zip(limits, shares[: len(limits)], strict=True)
        lines[state] = [f"{x.at(limit)},{y.at(share)}" for limit, share in pairs]
    targets = [target for target in targets if target <= x.high]
    return {"x": x, "y": y, "ticks": ticks, "targets": targets, **lines}


def _single_calls(
    outcome: Outcome, served: pd.DataFrame
) -> Mapping[str, SingleCalls | LastArrivals]:
    """The single calls before and after, if they scatter."""
    if outcome.scatter is None or outcome.last_arrivals:
        return outcome.last_arrivals or {}
    turnout = np.r_[outcome.vehicles["turnout_used_min"], outcome.removed["turnout_used_min"]]
    node, weight = _nodes_of(outcome, served), served["weight"].to_numpy(float)
    return {
        state: SingleCalls.of(
            outcome.scatter, service.cost[node], turnout[service.vehicle[node]], weight
        ).coarse()
        for state, service in (("before", outcome.before), ("after", outcome.after))
    }


def _nodes_of(outcome: Outcome, demand: pd.DataFrame) -> Ints:
    return pd.Index(outcome.graph.nodes.osm_id).get_indexer(demand["node"])


def _worst_places(outcome: Outcome, served: pd.DataFrame) -> list[dict[str, Any]]:
    """The slowest points, each of another vehicle, so that the list names different places."""
    counting = served[(served["weight"] > 0) & (served["after"] > 0)].reset_index(drop=True)
    slowest = counting.loc[counting.groupby("vehicle")["after"].idxmax()]
    worst = slowest.nlargest(_WORST_PLACES, "after")
    names = street_names(outcome.graph, _nodes_of(outcome, worst), _STEPS_TO_A_NAME)
    return worst.assign(name=[name or UNNAMED for name in names]).to_dict("records")

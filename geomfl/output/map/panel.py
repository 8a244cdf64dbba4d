"""What the map says in words, figures and legends."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from geomfl._core.arrays import Ints
from geomfl._core.wording import percent_cut_off
from geomfl.network.streets import street_names
from geomfl.output.alarm_words import alarm_words
from geomfl.output.map.roster import UNNAMED
from geomfl.output.plan_replay_words import replay_words
from geomfl.output.plan_words import (
    changes_of,
    cut_off_in,
    figures_title,
    gain_sentences,
    load_note,
    premise_of,
    proof_sentences,
    records_alarm,
    remarks_of,
    size_headline,
    size_sentences,
    startup_note,
)
from geomfl.output.scales import Axis, weighted_quantile
from geomfl.output.streets_in_play import served_demand
from geomfl.output.templates import render
from geomfl.planning.outcome import Outcome
from geomfl.planning.single_calls import LastArrivals, SingleCalls

_CURVE_POINTS = 100
_WORST_PLACES = 3
_STEPS_TO_A_NAME = 20
"""The slowest points often lie far out, on country roads that have no name."""


def panel_html(outcome: Outcome, vehicles: list[dict[str, Any]], notes: list[str]) -> str:
    """The panel beside the map: the headline, the figures and the lists of vehicles."""
    summary, served = outcome.summary, served_demand(outcome)
    best = next(((one["id"], one["gain"]) for one in vehicles if one["number"] == 1), None)
    sizing = list(size_sentences(summary, summary.size)) if summary.size else []
    if summary.size and not summary.replay:
        sizing.insert(0, f"{size_headline(summary, summary.size)}.")
    return render(
        "panel.html",
        **_shared(outcome),
        summary=summary,
        figured=summary.figured,
        change=summary.after.as_printed(summary.aim) - summary.before.as_printed(summary.aim),
        is_plan=summary.settings["command"] != "evaluate",
        covered=summary.after.target if summary.settings["objective"] == "coverage" else None,
        vehicles=vehicles,
        changes=changes_of(summary),
        proof=" ".join([*proof_sentences(summary), *remarks_of(summary)]),
        cut_off=cut_off_in(summary),
        records_alarm=records_alarm(summary),
        load_note=load_note(summary),
        startup_note=startup_note(summary),
        premise=premise_of(summary),
        replay=replay_words(summary),
        alarm=alarm_words(summary, is_compared(outcome)),
        title=figures_title(summary),
        sizing=" ".join(sizing),
        gains=list(
            gain_sentences(summary, best, outcome.vehicles["gain"][outcome.vehicles["moved"]].min())
        ),
        curve=_coverage_curve(outcome, served),
        worst=_worst_places(outcome, served),
        notes=notes,
    )


def legend_html(outcome: Outcome, breaks: dict[str, list[float]]) -> str:
    moved, added = outcome.vehicles["moved"], outcome.vehicles["added"]
    demand, reached = outcome.demand, outcome.summary.reached
    return render(
        "legend.html",
        **_shared(outcome),
        breaks=breaks,
        any_moves=moved.any(),
        any_stays=not (moved | added).all(),
        any_added=added.any(),
        any_removed=len(outcome.removed) > 0,
        estimated_demand=outcome.summary.estimated_demand,
        cut_off=percent_cut_off(reached) if reached < 1 else "",
        any_cut_off=(demand["status"] == "unreachable").any(),
        any_too_far=((demand["status"] == "too_far") & demand["lat"].notna()).any(),
    )


def _shared(outcome: Outcome) -> dict[str, Any]:
    """The values that both the panel's template and the legend's need."""
    unit, demand = outcome.summary.unit, outcome.demand
    return {
        "unit": unit,
        "compared": is_compared(outcome),
        "measure": outcome.summary.measure,
        "is_alarm": outcome.summary.alarm is not None,
        "usual": bool(outcome.summary.minutes.scatter),
        "all_free": " with all vehicles free"
        if outcome.summary.busy or outcome.summary.replay
        else "",
        "left_out_drawn": (demand["after"].isna() & demand["lat"].notna()).any(),
    }


def is_compared(outcome: Outcome) -> bool:
    """Whether there is a before, and it is not the after."""
    moved, added = outcome.vehicles["moved"], outcome.vehicles["added"]
    return bool((moved.any() or added.any() or len(outcome.removed)) and not added.all())


def _coverage_curve(outcome: Outcome, served: pd.DataFrame) -> dict[str, Any]:
    """The share of demand within each time, as the points of two SVG lines."""
    weight = served["weight"].to_numpy(dtype=float)
    costs = {state: served[state].to_numpy(dtype=float) for state in ("before", "after")}
    targets = [float(target) for target in outcome.summary.after.within]
    calls = _single_calls(outcome, served)
    tops = [weighted_quantile(cost, weight, 0.98) for cost in costs.values()]
    top = max(tops + [one.percentile(0.95) for one in calls.values()])
    # A target far beyond the slowest response would squeeze the curves into a corner.
    top = max([top, *(target for target in targets if target <= 1.5 * top)])
    x, y = Axis.covering(0, top, 38, 324), Axis(0, 1, 0.5, 110, 8)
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
    return {"x": x, "y": y, "targets": [t for t in targets if t <= x.high], **lines}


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

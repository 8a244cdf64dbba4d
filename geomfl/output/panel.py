"""What the map says in words, figures and legends."""

from typing import Any

import numpy as np
import pandas as pd

from geomfl.outcome import Outcome
from geomfl.output.scales import Axis, weighted_quantile
from geomfl.output.streets import move_order, served_demand
from geomfl.output.templates import measure_name, render
from geomfl.wording import proof_sentence

_CURVE_POINTS = 100
_WORST_PLACES = 3
_PRINTED_MOVES = 21


def is_plan(outcome: Outcome) -> bool:
    """False when the fleet was only scored where it stands."""
    return outcome.summary["gap"] is not None or bool(outcome.vehicles["moved"].any())


def panel_html(outcome: Outcome, notes: list[str]) -> str:
    summary, vehicles, served = outcome.summary, outcome.vehicles, served_demand(outcome)
    rows = vehicles.assign(
        row=np.arange(len(vehicles)),
        share=vehicles["demand_served"] / (vehicles["demand_served"].sum() or 1.0),
    )
    left_out = summary["left_out"]["weight"]
    covering = summary["settings"].get("objective") == "coverage"
    return render(
        "panel.html",
        **_shared(outcome),
        summary=summary,
        is_plan=is_plan(outcome),
        covered=next(iter(summary["after"]["within"]), None) if covering else None,
        moves=rows.iloc[move_order(outcome)].to_dict("records"),
        stays=rows[~vehicles["moved"].to_numpy(dtype=bool)].to_dict("records"),
        printed_moves=_PRINTED_MOVES,
        proof=proof_sentence(summary),
        warnings=summary["warnings"],
        left_out_share=left_out / (left_out + served["weight"].sum() or 1.0),
        curve=_coverage_curve(served, summary),
        worst=_worst_places(outcome, served),
        notes=notes,
    )


def legend_html(outcome: Outcome, breaks: dict[str, list[float]]) -> str:
    moved = outcome.vehicles["moved"]
    return render(
        "legend.html",
        **_shared(outcome),
        breaks=breaks,
        any_moves=moved.any(),
        any_stays=not moved.all(),
        estimated_demand=outcome.summary["estimated_demand"],
    )


def _shared(outcome: Outcome) -> dict[str, Any]:
    unit, demand = outcome.summary["unit"], outcome.demand
    return {
        "unit": unit,
        "measure": measure_name(unit),
        "left_out_drawn": (demand["after"].isna() & demand["lat"].notna()).any(),
    }


def _worst_places(outcome: Outcome, served: pd.DataFrame) -> list[dict[str, Any]]:
    """The slowest point of each vehicle's area, so that the list names different places."""
    counting = served[served["weight"] > 0].reset_index(drop=True)
    slowest = counting.loc[counting.groupby("vehicle")["after"].idxmax()]
    places = slowest[slowest["after"] > 0].nlargest(_WORST_PLACES, "after").to_dict("records")
    nodes, edges = outcome.graph.nodes, outcome.graph.edges
    for place in places:
        here = nodes.osm_id == place["node"]
        names = edges.name[here[edges.tail] | here[edges.head]]
        place["street"] = next(filter(None, names), "")
    return places


def _coverage_curve(served: pd.DataFrame, summary: dict[str, Any]) -> dict[str, Any]:
    """The share of demand within each time, as the points of two SVG lines."""
    weight = served["weight"].to_numpy(dtype=float)
    costs = {state: served[state].to_numpy(dtype=float) for state in ("before", "after")}
    targets = [float(target) for target in summary["after"]["within"]]
    top = max(weighted_quantile(cost, weight, 0.99) for cost in costs.values())
    # A target far beyond the slowest response would squeeze the curves into a corner.
    top = max([top, *(target for target in targets if target <= 1.5 * top)])
    x, y = Axis.covering(0, top, 38, 324), Axis(0, 1, 0.5, 110, 8)
    limits = np.linspace(x.low, x.high, _CURVE_POINTS + 1)
    lines = {}
    for state, cost in costs.items():
        bins = np.searchsorted(limits * (1 + 1e-6), cost)
        shares = np.bincount(bins, weight, len(limits)).cumsum() / (weight.sum() or 1.0)
        pairs = zip(limits, shares[: len(limits)], strict=True)
        lines[state] = [f"{x.at(limit)},{y.at(share)}" for limit, share in pairs]
    return {"x": x, "y": y, "targets": [t for t in targets if t <= x.high], **lines}

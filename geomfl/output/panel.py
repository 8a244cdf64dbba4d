"""What the map says in words, figures and legends."""

from typing import Any

import numpy as np
import pandas as pd

from geomfl.outcome import Outcome
from geomfl.output.roster import worst_places
from geomfl.output.scales import Axis, weighted_quantile
from geomfl.output.streets import served_demand
from geomfl.output.templates import render
from geomfl.wording import measure_name, proof_sentence

_CURVE_POINTS = 100


def panel_html(outcome: Outcome, vehicles: list[dict[str, Any]], notes: list[str]) -> str:
    summary, served = outcome.summary, served_demand(outcome)
    covering = summary["settings"].get("objective") == "coverage"
    return render(
        "panel.html",
        **_shared(outcome),
        summary=summary,
        is_plan=summary["settings"]["command"] != "evaluate",
        covered=next(iter(summary["after"]["within"]), None) if covering else None,
        vehicles=vehicles,
        proof=proof_sentence(summary),
        curve=_coverage_curve(served, summary),
        worst=worst_places(outcome),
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


def _coverage_curve(served: pd.DataFrame, summary: dict[str, Any]) -> dict[str, Any]:
    """The share of demand within each time, as the points of two SVG lines."""
    weight = served["weight"].to_numpy(dtype=float)
    costs = {state: served[state].to_numpy(dtype=float) for state in ("before", "after")}
    targets = [float(target) for target in summary["after"]["within"]]
    top = max(weighted_quantile(cost, weight, 0.98) for cost in costs.values())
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

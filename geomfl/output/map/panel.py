"""What the map says in words, figures and legends."""

from typing import Any

import numpy as np
import pandas as pd

from geomfl._core.wording import measure_name, proof_sentence
from geomfl.network.graph import Graph
from geomfl.output.scales import Axis, weighted_quantile
from geomfl.output.streets import metres_per_degree, served_demand
from geomfl.output.templates import render
from geomfl.planning.outcome import Outcome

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


_WORST_PLACES = 3
_UNNAMED = "unnamed road"
_NEAR_M = 2000.0


def roster(outcome: Outcome) -> list[dict[str, Any]]:
    """Each vehicle in turn. Moves are numbered from 1, longest first; one that stays has 0."""
    vehicles = outcome.vehicles
    moved = vehicles["moved"].to_numpy(dtype=bool)
    order = np.argsort(-vehicles["move_min"].to_numpy(dtype=float), kind="stable")
    numbers = np.zeros(len(vehicles), dtype=int)
    numbers[order[moved[order]]] = 1 + np.arange(moved.sum())

    total = vehicles["demand_served"].sum() or 1.0
    return [
        {
            "row": row,
            "id": str(vehicle.id),
            "number": int(numbers[row]),
            "start": _place(
                vehicle.from_lat, vehicle.from_lon, vehicle.from_node, vehicle.from_street
            ),
            "end": _place(vehicle.lat, vehicle.lon, vehicle.node, vehicle.site or vehicle.street),
            "minutes": float(vehicle.move_min),
            "km": float(vehicle.move_km),
            "share": float(vehicle.demand_served / total),
        }
        for row, vehicle in enumerate(vehicles.itertuples())
    ]


def worst_places(outcome: Outcome) -> list[dict[str, Any]]:
    """The slowest points, each of another vehicle, so that the list names different places."""
    served = served_demand(outcome)
    counting = served[(served["weight"] > 0) & (served["after"] > 0)].reset_index(drop=True)
    slowest = counting.loc[counting.groupby("vehicle")["after"].idxmax()]
    worst = slowest.nlargest(_WORST_PLACES, "after")
    names = _street_names(outcome.graph, worst["node"].tolist())
    return worst.assign(name=names).to_dict("records")


def _place(lat: float, lon: float, node: int, name: str) -> dict[str, Any]:
    return {"at": [round(lat, 6), round(lon, 6)], "node": str(node), "name": name or _UNNAMED}


def _street_names(graph: Graph, osm_ids: list[int]) -> list[str]:
    """The street at each node. Most country roads have no name, and borrow the nearest one."""
    nodes, edges = graph.nodes, graph.edges
    named = np.flatnonzero(edges.stop & (edges.name != ""))
    ends = np.concatenate([edges.tail[named], edges.head[named]])
    east, north = metres_per_degree(graph)
    names = []
    for osm_id in osm_ids:
        node = np.argmax(nodes.osm_id == osm_id)
        metres = np.hypot(
            (nodes.lon - nodes.lon[node]) * east, (nodes.lat - nodes.lat[node]) * north
        )[ends]
        if metres.min(initial=np.inf) > _NEAR_M:
            names.append(_UNNAMED)
        else:
            name = edges.name[named[metres.argmin() % len(named)]]
            names.append(f"near {name}" if metres.min() else name)
    return names

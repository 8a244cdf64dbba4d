"""The vehicles and places that the map names, alike in its panel and its tooltips."""

from typing import Any

import numpy as np

from geomfl.network.graph import Graph
from geomfl.outcome import Outcome
from geomfl.output.streets import metres_per_degree, served_demand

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

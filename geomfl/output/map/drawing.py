"""All that the map's script draws, packed small, and thinned where a browser would choke."""

from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geomfl._core.arrays import Floats, Ints, Objects, ranges
from geomfl.network.earth import point_tree
from geomfl.network.graph import Graph
from geomfl.network.streets import at_junctions, shapes_of
from geomfl.output.gis.layers import route_lines
from geomfl.output.scales import change_breaks, cost_breaks, weighted_quantile
from geomfl.output.streets_in_play import (
    Streets,
    metres_per_degree,
    served_demand,
    vehicle_rows,
)
from geomfl.planning.outcome import NodeService, Outcome

MOST_STREETS = 250_000
MOST_STREET_POINTS = 900_000
MOST_DEMAND_POINTS = 60_000
MOST_LEFT_OUT = 20_000

_STEPS_PER_UNIT = 100
_MAJOR_ROADS = ("motorway", "trunk", "primary")
_MIDDLE_ROADS = ("secondary", "tertiary")
_STEPS_PER_DEGREE = 100_000
_DIGITS = np.frombuffer(
    b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+_", dtype=np.uint8
)


@dataclass(frozen=True)
class MapData:
    content: dict[str, Any]
    notes: list[str]
    """What was thinned."""


def map_data(outcome: Outcome, streets: Streets, areas: gpd.GeoDataFrame) -> MapData:
    served = served_demand(outcome)
    # Estimated demand is the streets themselves.
    points = served.iloc[:0] if outcome.summary["estimated_demand"] else served
    demand = outcome.demand
    left_out = demand[(demand["status"] != "served") & demand["lat"].notna()]
    area = outcome.graph.area
    content = {
        "format": 1,
        "ofOsm": outcome.graph.of_osm,
        "stepsPerDegree": _STEPS_PER_DEGREE,
        "stepsPerUnit": _STEPS_PER_UNIT,
        "bounds": _bounds(outcome, served, left_out),
        "leftOutBounds": _box(left_out[["lon", "lat"]].to_numpy(dtype=float)),
        "unit": outcome.summary["unit"],
        "breaks": _breaks(outcome, served),
        "outline": _polygons(np.array([area], dtype=object), np.zeros(1, dtype=int)),
        "areas": _polygons(np.asarray(areas.geometry.array), vehicle_rows(outcome, areas["id"])),
        "streets": _streets(outcome, streets),
        "demand": _demand(outcome, _heaviest(points, MOST_DEMAND_POINTS)),
        "leftOut": _left_out(_heaviest(left_out, MOST_LEFT_OUT)),
        "routes": _routes(outcome),
    }
    notes = [
        f"The map draws {most:,} of the {count:,} {what}, so that it opens quickly. {rest}"
        for count, most, what, rest in [
            (len(streets.edge), MOST_STREETS, "streets", "The figures use them all."),
            (len(points), MOST_DEMAND_POINTS, "demand points", "The GIS files hold them all."),
            (len(left_out), MOST_LEFT_OUT, "points left out", "The GIS files hold them all."),
        ]
        if count > most
    ]
    return MapData(content, notes)


def _bounds(outcome: Outcome, served: pd.DataFrame, left_out: pd.DataFrame) -> list[list[float]]:
    """The first view: fleet, routes, demand and area, but no stray point far from the roads."""
    vehicles, area = outcome.vehicles, outcome.graph.area
    cut_off = left_out[left_out["status"] == "unreachable"]
    tables = vehicles, served[served["weight"] > 0], cut_off
    places = [table[["lon", "lat"]].to_numpy(dtype=float) for table in tables]
    places.append(vehicles[["from_lon", "from_lat"]].to_numpy(dtype=float))
    nodes = outcome.graph.nodes
    shown = nodes.candidate & (area is not None)
    places.append(outcome.removed.reindex(columns=["lon", "lat"]).to_numpy(dtype=float))
    for route in outcome.routes:
        shown[outcome.graph.edges.head[route]] = True
    places.append(np.column_stack([nodes.lon[shown], nodes.lat[shown]]))
    return _box(np.vstack(places))


def _box(places: Floats) -> list[list[float]]:
    """Leaflet's two corners, latitude first."""
    return [pick(places, axis=0)[::-1].tolist() for pick in (np.min, np.max) if len(places)]


def _breaks(outcome: Outcome, served: pd.DataFrame) -> dict[str, list[float]]:
    """The limits between the colours, fitted to the demand as it is served after the moves."""
    before, after, weight = served[["before", "after", "weight"]].to_numpy(dtype=float).T
    top_before, top_after = (weighted_quantile(cost, weight, 0.95) for cost in (before, after))
    top = max(top_after, min(top_before, 2.5 * top_after)) or top_before
    change = np.abs(after - before)
    return {
        "cost": cost_breaks(top, [float(target) for target in outcome.summary["after"]["within"]]),
        "change": change_breaks(weighted_quantile(change, weight * (change > 0), 0.8)),
    }


def _routes(outcome: Outcome) -> dict[str, str]:
    """Each route from where its vehicle stands, which may be a little way off the road."""
    lines = route_lines(outcome)
    counts = shapely.get_num_coordinates(lines)
    drives = counts > 0
    starts = outcome.vehicles[["from_lon", "from_lat"]].to_numpy(dtype=float)[drives]
    first = (np.cumsum(counts) - counts)[drives]
    return _pack_lines(
        np.insert(shapely.get_coordinates(lines), first, starts, axis=0), counts + drives
    )


def _polygons(shapes: Objects, owners: Ints) -> dict[str, str]:
    parts, shape = shapely.get_parts(shapes, return_index=True)
    rings, part = shapely.get_rings(parts, return_index=True)
    return {
        **_pack_lines(shapely.get_coordinates(rings), shapely.get_num_coordinates(rings)),
        "owner": _pack(owners[shape[part]]),
    }


def _streets(outcome: Outcome, streets: Streets) -> dict[str, Any]:
    edges = outcome.graph.edges
    edge, in_play = streets.edge, streets.in_play
    kind, kinds = pd.factorize(edges.highway[edge])
    rank = np.array([2 * (k in _MAJOR_ROADS) + (k in _MIDDLE_ROADS) for k in kinds], int)[kind]
    if len(edge) > MOST_STREETS:
        worth = edges.km[edge] * (1 + 2 * rank) * (1 + 3 * in_play)
        kept = np.sort(np.argpartition(-worth, MOST_STREETS)[:MOST_STREETS])
        edge, in_play, rank = edge[kept], in_play[kept], rank[kept]
    name, names = pd.factorize(edges.name[edge])
    content = {**_pack_lines(*_thinned(*shapes_of(edges, edge))), "rank": _pack(rank)}
    for state, service in (("before", outcome.before), ("after", outcome.after)):
        cost, vehicle = _street_service(service, outcome.graph, edge)
        content[state] = _pack_costs(np.where(in_play, cost, np.inf))
        content[f"{state}Vehicle"] = _pack(np.where(in_play, vehicle, -1))
    return {**content, "name": _pack(name), "names": list(names)}


def _street_service(service: NodeService, graph: Graph, edge: Ints) -> tuple[Floats, Ints]:
    """The mean of both ends, or the one end that is in reach; and the nearer end's vehicle."""
    first = at_junctions(graph.nodes, service.cost)
    tail, head = first[graph.edges.tail[edge]], first[graph.edges.head[edge]]
    at_tail, at_head = service.cost[tail], service.cost[head]
    mean = (at_tail + at_head) / 2
    cost = np.where(np.isfinite(mean), mean, np.minimum(at_tail, at_head))
    return cost, service.vehicle[np.where(at_tail <= at_head, tail, head)]


def _thinned(points: Floats, counts: Ints) -> tuple[Floats, Ints]:
    """Drop each inner point that shares a grid square with the one before it."""
    first = np.cumsum(counts) - counts
    for square in 2e-5 * 3.0 ** np.arange(8):
        x, y = np.floor(points.T / square)
        keep = np.append(True, (x[1:] != x[:-1]) | (y[1:] != y[:-1]))
        keep[first] = keep[first + counts - 1] = True
        if keep.sum() <= MOST_STREET_POINTS:
            break
    return points[keep], np.add.reduceat(keep, first, dtype=np.int64)


def _pack_costs(costs: Floats) -> str:
    """Rounded up, so that no cost beyond a target looks within it; -1 stands for none."""
    steps = np.ceil(costs * (_STEPS_PER_UNIT / (1 + 1e-6)))
    return _pack(np.where(np.isfinite(steps), np.minimum(steps, 1e8), -1).astype(np.int64))


def _heaviest(points: pd.DataFrame, most: int) -> pd.DataFrame:
    """A sample in which a point's chance grows with its weight."""
    if len(points) <= most:
        return points
    luck = points["weight"].to_numpy(dtype=float) / np.random.default_rng(0).random(len(points))
    return points.iloc[np.sort(np.argpartition(-np.nan_to_num(luck), most)[:most])]


def _labelled_points(points: pd.DataFrame) -> dict[str, Any]:
    weights = np.nan_to_num(points["weight"].to_numpy(dtype=float))
    unit = weights.max(initial=0) / 1e5 or 1.0
    return {
        **_pack_points(points[["lon", "lat"]].to_numpy(dtype=float)),
        "ids": points["id"].astype(str).tolist(),
        "weight": _pack(np.rint(weights / unit).astype(np.int64)),
        "weightUnit": float(unit),
    }


def _demand(outcome: Outcome, points: pd.DataFrame) -> dict[str, Any]:
    scale = metres_per_degree(outcome.graph)
    return {
        **_labelled_points(points),
        "before": _pack_costs(points["before"].to_numpy(dtype=float)),
        "after": _pack_costs(points["after"].to_numpy(dtype=float)),
        "afterVehicle": _pack(vehicle_rows(outcome, points["vehicle"])),
        "spacingM": _spacing_m(points[["lon", "lat"]].to_numpy() * scale),
    }


def _spacing_m(metres: Floats) -> float:
    """The usual distance between neighbouring points, which sets the size of their discs."""
    if len(metres) < 2:
        return 1000.0
    neighbour = min(len(metres) - 1, 8)
    sample = metres[:: 1 + len(metres) // 500]
    reach = point_tree(metres).query(sample, [neighbour + 1])[0]
    return round(float(np.median(reach) * np.sqrt(np.pi / neighbour)), 1)


def _left_out(points: pd.DataFrame) -> dict[str, Any]:
    too_far = (points["status"] == "too_far").to_numpy(dtype=np.int64)
    return {**_labelled_points(points), "tooFar": _pack(too_far)}


def _pack(values: Ints) -> str:
    """Whole numbers as short text that is safe anywhere in a page. assets/data.js reads it.

    It holds each difference from the value before, sign in the lowest bit, five bits to a letter.
    The sixth bit of a letter says that more letters of the same number follow.
    """
    steps = np.diff(np.asarray(values, dtype=np.int64), prepend=0).astype(np.int64)
    folded = (steps << 1) ^ (steps >> 63)
    letters = 1 + np.searchsorted(32 ** np.arange(1, 12, dtype=np.int64), folded, side="right")
    rest = np.repeat(folded, letters) >> (5 * ranges(np.zeros_like(letters), letters))
    return _DIGITS[(rest & 31) | ((rest > 31) << 5)].tobytes().decode("ascii")


def _pack_points(points: Floats) -> dict[str, str]:
    lon, lat = np.rint(points * _STEPS_PER_DEGREE).astype(np.int64).T
    return {"lon": _pack(lon), "lat": _pack(lat)}


def _pack_lines(points: Floats, counts: Ints) -> dict[str, str]:
    return {**_pack_points(points), "count": _pack(counts)}

"""All that the map's script draws, packed small, and thinned where a browser would choke."""

from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geomfl._core.arrays import Floats, Ints
from geomfl.network.earth import point_tree
from geomfl.network.graph import Graph, shapes_of
from geomfl.network.streets import at_junctions
from geomfl.output.basis_words import notation_of
from geomfl.output.gis.layers import places_of, route_lines
from geomfl.output.map.legend import breaks_of, notation_for_scripts
from geomfl.output.map.marks import marks_of
from geomfl.output.map.packing import (
    SCALES,
    pack,
    pack_costs,
    pack_lines,
    pack_points,
    pack_polygons,
)
from geomfl.output.streets_in_play import (
    Streets,
    metres_per_degree,
    served_demand,
    streets_of,
    vehicle_rows,
)
from geomfl.planning.outcome import Outcome
from geomfl.routing.travel import NodeService

MOST_STREETS = 250_000
MOST_STREET_POINTS = 900_000
MOST_DEMAND_POINTS = 60_000
MOST_LEFT_OUT = 20_000
MOST_ZONE_POINTS = 100_000
CUT_OFF = -2
"""The vehicle of a street that none can reach. data.js has the same number."""

_RANKS = {"motorway": 2, "trunk": 2, "primary": 2, "secondary": 1, "tertiary": 1}
"""How boldly each class of road is drawn. All others have 0."""


class MapData(NamedTuple):
    """What the script draws, and what it leaves out."""

    content: dict[str, Any]
    notes: list[str]
    """Sentences that say what the map does not draw in full."""


def map_data(outcome: Outcome) -> MapData:
    """The streets, the demand and the routes of a plan, packed for the map's script."""
    served = served_demand(outcome)
    # Estimated demand is the streets themselves.
    points = served.iloc[:0] if outcome.summary.estimated_demand else served
    demand = outcome.demand
    left_out = demand[~demand.index.isin(served.index) & demand["lat"].notna()]
    summary = outcome.summary
    notation = notation_of(summary)
    breaks, marks = breaks_of(summary.after.within, summary.unit), marks_of(summary, notation)
    bounds = _bounds(outcome, served, left_out, [mark["at"][::-1] for mark in marks])
    content = {
        "format": 1,
        "ofOsm": outcome.graph.of_osm,
        **SCALES,
        "bounds": bounds,
        "leftOutBounds": corners(places_of(left_out)),
        "notation": notation_for_scripts(notation),
        "scatters": bool(summary.minutes.scatter),
        "breaks": breaks,
        "marks": marks,
        "zones": _zones(outcome.zones, bounds),
        "outline": pack_polygons(np.array([outcome.graph.area], dtype=object), np.zeros(1, int)),
        "streets": _streets(outcome, breaks["cost"]),
        "demand": _demand(outcome, weighted_sample(points, MOST_DEMAND_POINTS), breaks["cost"]),
        "leftOut": left_out_points(weighted_sample(left_out, MOST_LEFT_OUT)),
        "routes": pack_lines(*route_points(outcome)),
    }
    notes = [
        f"The map draws {most:,} of the {count:,} {what}, so that it opens quickly. {rest}"
        for count, most, what, rest in [
            (len(streets_of(outcome).edge), MOST_STREETS, "streets", "The figures use them all."),
            (len(points), MOST_DEMAND_POINTS, "demand points", "The GIS files hold them all."),
            (len(left_out), MOST_LEFT_OUT, "points left out", "The GIS files hold them all."),
        ]
        if count > most
    ]
    return MapData(content, notes)


def packed_areas(outcome: Outcome, areas: gpd.GeoDataFrame) -> dict[str, str]:
    return pack_polygons(np.asarray(areas.geometry.array), vehicle_rows(outcome, areas["id"]))


def _bounds(
    outcome: Outcome, served: pd.DataFrame, left_out: pd.DataFrame, marks: list[list[float]]
) -> list[list[float]]:
    """The first view: fleet, marks, routes, demand and area, but no point far from the roads."""
    vehicles, area = outcome.vehicles, outcome.graph.area
    cut_off = left_out[left_out["status"] == "unreachable"]
    nodes = outcome.graph.nodes
    shown = nodes.candidate & (area is not None)
    for route in outcome.routes:
        shown[outcome.graph.edges.head[route]] = True
    places = [
        *map(places_of, (vehicles, served[served["weight"] > 0], cut_off)),
        places_of(outcome.removed.reindex(columns=["lon", "lat"])),
        vehicles[["from_lon", "from_lat"]].to_numpy(dtype=float),
        np.reshape(marks, (-1, 2)),
        np.column_stack([nodes.lon[shown], nodes.lat[shown]]),
    ]
    return corners(np.vstack(places))


def corners(places: Floats) -> list[list[float]]:
    """The box around these places as Leaflet's two corners, latitude first."""
    return [pick(places, axis=0)[::-1].tolist() for pick in (np.min, np.max) if len(places)]


def _zones(zones: pd.DataFrame | None, bounds: list[list[float]]) -> dict[str, Any] | None:
    """The outlines of the zones, and where in the first view each has room for its name."""
    if zones is None:
        return None
    # The last row may be that of the demand in no zone.
    zones = zones[zones["shape"].notna()]
    shapes, tolerance = zones["shape"].to_numpy(dtype=object), 2e-5
    while shapely.get_num_coordinates(shapes).sum() > MOST_ZONE_POINTS and tolerance < 0.01:
        shapes, tolerance = shapely.simplify(shapes, tolerance), 3 * tolerance
    (south, west), (north, east) = bounds
    seen = shapely.intersection(shapes, shapely.box(west, south, east, north))
    middles = shapely.point_on_surface(np.where(shapely.area(seen) > 0, seen, shapes))
    return {
        **pack_polygons(shapes, np.arange(len(shapes))),
        "names": zones["zone"].tolist(),
        "middles": pack_points(shapely.get_coordinates(middles)),
    }


def route_points(outcome: Outcome) -> tuple[Floats, Ints]:
    """Each route from where its vehicle stands, which may be a little way off the road."""
    lines = route_lines(outcome)
    counts = shapely.get_num_coordinates(lines)
    drives = counts > 0
    starts = outcome.vehicles[["from_lon", "from_lat"]].to_numpy(dtype=float)[drives]
    first = (np.cumsum(counts) - counts)[drives]
    return np.insert(shapely.get_coordinates(lines), first, starts, axis=0), counts + drives


def _streets(outcome: Outcome, limits: list[float]) -> dict[str, Any]:
    drawn, content = street_shapes(outcome.graph, streets_of(outcome))
    for state, service in (("before", outcome.before), ("after", outcome.after)):
        content[state], content[f"{state}Vehicle"] = street_values(
            outcome.graph, drawn, service, outcome.demand, limits
        )
    return content


def street_shapes(graph: Graph, streets: Streets) -> tuple[Streets, dict[str, Any]]:
    """The streets that are drawn, and their lines, ranks and names."""
    edges = graph.edges
    edge, in_play = streets.edge, streets.in_play
    highway, highways = pd.factorize(edges.highway[edge])
    rank = np.array([_RANKS.get(one, 0) for one in highways], int)[highway]
    if len(edge) > MOST_STREETS:
        worth = edges.km[edge] * (1 + 2 * rank) * (1 + 3 * in_play)
        kept = np.sort(np.argpartition(-worth, MOST_STREETS)[:MOST_STREETS])
        edge, in_play, rank = edge[kept], in_play[kept], rank[kept]
    name, names = pd.factorize(edges.name[edge])
    content = {**pack_lines(*_thinned(*shapes_of(edges, edge))), "rank": pack(rank)}
    return Streets(edge, in_play), {**content, "name": pack(name), "names": list(names)}


def street_values(
    graph: Graph, streets: Streets, service: NodeService, demand: pd.DataFrame, limits: list[float]
) -> tuple[str, str]:
    """Each street's cost and vehicle, packed for colours that change at the `limits`.

    The cost is the mean of both ends, or that of the one end in reach, and the vehicle is the
    nearer end's. If some `demand` is out of reach, so are streets with the vehicle `CUT_OFF`.
    """
    first, edge = at_junctions(graph.nodes, service.cost), streets.edge
    tail, head = first[graph.edges.tail[edge]], first[graph.edges.head[edge]]
    at_tail, at_head = service.cost[tail], service.cost[head]
    mean = (at_tail + at_head) / 2
    cost = np.where(np.isfinite(mean), mean, np.minimum(at_tail, at_head))
    vehicle = service.vehicle[np.where(at_tail <= at_head, tail, head)]
    if (demand["status"] == "unreachable").any():
        vehicle[np.isinf(cost) & graph.edges.public[edge]] = CUT_OFF
    return (
        pack_costs(np.where(streets.in_play, cost, np.inf), limits),
        pack(np.where(streets.in_play, vehicle, -1)),
    )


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


def weighted_sample(points: pd.DataFrame, most: int) -> pd.DataFrame:
    """At most so many of the points. A point's chance grows with its weight."""
    if len(points) <= most:
        return points
    luck = points["weight"].to_numpy(dtype=float) / np.random.default_rng(0).random(len(points))
    return points.iloc[np.sort(np.argpartition(-np.nan_to_num(luck), most)[:most])]


def _labelled_points(points: pd.DataFrame) -> dict[str, Any]:
    weights = np.nan_to_num(points["weight"].to_numpy(dtype=float))
    unit = weights.max(initial=0) / 1e5 or 1.0
    return {
        **pack_points(places_of(points)),
        "ids": points["id"].astype(str).tolist(),
        "weight": pack(np.rint(weights / unit).astype(np.int64)),
        "weightUnit": float(unit),
    }


def demand_discs(graph: Graph, points: pd.DataFrame) -> dict[str, Any]:
    metres = places_of(points) * metres_per_degree(graph)
    return {**_labelled_points(points), "spacingM": _spacing_m(metres)}


def _demand(outcome: Outcome, points: pd.DataFrame, limits: list[float]) -> dict[str, Any]:
    return {
        **demand_discs(outcome.graph, points),
        "before": pack_costs(points["before"].to_numpy(dtype=float), limits),
        "after": pack_costs(points["after"].to_numpy(dtype=float), limits),
        "afterVehicle": pack(vehicle_rows(outcome, points["vehicle"])),
    }


def _spacing_m(metres: Floats) -> float:
    """The usual distance between neighbouring points, which sets the size of their discs."""
    if len(metres) < 2:
        return 1000.0
    neighbour = min(len(metres) - 1, 8)
    sample = metres[:: 1 + len(metres) // 500]
    reach = point_tree(metres).query(sample, [neighbour + 1])[0]
    return round(float(np.median(reach) * np.sqrt(np.pi / neighbour)), 1)


def left_out_points(points: pd.DataFrame) -> dict[str, Any]:
    too_far = (points["status"] == "too_far").to_numpy(dtype=np.int64)
    return {**_labelled_points(points), "tooFar": pack(too_far)}

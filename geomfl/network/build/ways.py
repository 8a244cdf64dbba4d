"""From OSM ways, wherever they came from, to a graph."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from geomfl._core.arrays import Floats, Ints, Objects, owners, run_starts, sort_order
from geomfl.network.build.assemble import assemble, no_roads
from geomfl.network.build.simplify import Segments, join_arcs
from geomfl.network.build.systems import components
from geomfl.network.earth import distance_km, on_globe
from geomfl.network.graph import Edges, Graph
from geomfl.network.road_rules import Road

ABSENT_SHARE = 0.25
"""Clipping a city at its border leaves far fewer of its points absent than this."""


@dataclass(frozen=True, eq=False)
class Ways:
    """Ways and their points, end to end. A point that the source lacks lies off the globe."""

    roads: Sequence[Road]
    road: Ints
    """For each way, its entry in `roads`."""
    name: Objects
    count: Ints
    """How many points each way has."""
    osm_id: Ints
    lon: Floats
    lat: Floats
    km: Floats | None = None
    """The distance from each point to the next, where the source states it."""


def graph_from_ways(ways: Ways, source: str) -> Graph:
    """Route the open directions of each way, splitting it wherever a point is absent."""
    if not len(ways.count):
        raise no_roads(source)
    osm_id, point = np.unique(ways.osm_id, return_inverse=True)
    point = point.astype(np.int32)
    present = on_globe(ways.lon, ways.lat)
    lon, lat = np.full((2, len(osm_id)), np.nan)
    lon[point[present]], lat[point[present]] = ways.lon[present], ways.lat[present]

    way = owners(ways.count).astype(np.int32)
    linked = (way[:-1] == way[1:]) & (point[:-1] != point[1:])
    segment = np.flatnonzero(linked & present[:-1] & present[1:])
    clipped = np.zeros(len(osm_id), dtype=bool)
    gap = np.flatnonzero(linked & (present[:-1] != present[1:]))
    clipped[point[gap]] = clipped[point[gap + 1]] = True
    land = components(point[segment], point[segment + 1], len(osm_id), "weak")
    # The point at which a road runs off the map may not become a node, so mark all its land.
    clipped = np.isin(land, land[clipped])

    arcs, arc_way, kmh = _arcs(ways, way, point, segment, len(osm_id))
    if not len(kmh):
        raise no_roads(source, "" if present.all() else " Its ways name nodes that it lacks.")
    edges = _edges(ways, arcs, arc_way, kmh, lon, lat)
    graph = assemble(osm_id, lon, lat, edges, source, clipped=clipped, land=land)
    if (absent := 1 - present.mean()) <= ABSENT_SHARE:
        return graph
    warning = (
        f"The extract lacks {absent:.0%} of the nodes that its roads name, and the roads are cut "
        "there. If it is incomplete, download it again."
    )
    return replace(graph, warnings=(warning,))


def _column(ways: Ways, field: str) -> Any:
    """One field of the road rules, for each way."""
    return np.array([getattr(road, field) for road in ways.roads])[ways.road]


def _arcs(
    ways: Ways, way: Ints, point: Ints, segment: Ints, points: int
) -> tuple[Segments, Ints, Floats]:
    """The open directions of the segments, with the way and speed of each."""
    forward_kmh, backward_kmh = _column(ways, "forward_kmh"), _column(ways, "backward_kmh")
    forward = segment[forward_kmh[way[segment]] > 0]
    backward = segment[backward_kmh[way[segment]] > 0]
    tail = point[np.concatenate([forward, backward + 1])]
    head = point[np.concatenate([forward + 1, backward])]
    kmh = np.concatenate([forward_kmh[way[forward]], backward_kmh[way[backward]]])
    segment = np.concatenate([forward, backward])
    km = ways.km
    if km is None:
        km = distance_km(ways.lon[:-1], ways.lat[:-1], ways.lon[1:], ways.lat[1:])

    # Where ways overlap, the fastest stands for them all.
    pair = tail.astype(np.int64) * points + head
    order = sort_order(pair, km[segment] / kmh)
    order = order[run_starts(pair[order])]
    segment = segment[order]
    kinds = np.unique([f"{road.highway} {road.stop}" for road in ways.roads], return_inverse=True)
    kind = kinds[1].astype(np.int8)[ways.road]
    way = way[segment]
    stop = _column(ways, "stop")
    return Segments(tail[order], head[order], km[segment], kind[way], stop[way]), way, kmh[order]


def _edges(ways: Ways, arcs: Segments, way: Ints, kmh: Floats, lon: Floats, lat: Floats) -> Edges:
    """Join the arcs, each timed at its own speed."""
    order, starts = join_arcs(arcs, len(lon))
    way, km = way[order], arcs.km[order]
    last = np.append(starts[1:], len(order)) - 1
    edge_km = np.add.reduceat(km, starts)
    assumed_km = np.add.reduceat(km * _column(ways, "assumed_speed")[way], starts)

    # An edge takes the name at its middle, or else at either end.
    along_km = np.cumsum(km)
    middle = np.clip(np.searchsorted(along_km, along_km[last] - edge_km / 2), starts, last)
    name = ways.name[way[middle]]
    for end in (starts, last):
        name = np.where(name == "", ways.name[way[end]], name)

    tail, head = arcs.tail[order[starts]], arcs.head[order[last]]
    path = np.insert(arcs.head[order], starts, tail)
    classes = np.array([road.highway for road in ways.roads], dtype=object)
    return Edges(
        tail=tail,
        head=head,
        minutes=np.add.reduceat(60 * km / kmh[order], starts),
        km=edge_km,
        highway=classes[ways.road[way[starts]]],
        name=name,
        stop=arcs.stop[order[starts]],
        assumed_speed=2 * assumed_km > edge_km,
        shape_start=np.append(starts + np.arange(len(starts)), len(path)),
        shape=np.column_stack([lon[path], lat[path]]),
    )

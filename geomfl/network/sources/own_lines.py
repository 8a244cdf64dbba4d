"""From a layer of lines to a graph. Lines join where they share a vertex, not where they cross."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from scipy.sparse import csr_array

from geomfl._core import memory, progress
from geomfl._core.arrays import Bools, Floats, Ints, owners, ranges, run_starts
from geomfl._core.wording import counted, rows_named
from geomfl.inputs.road_lines import RoadLines, read_road_lines
from geomfl.network.area import Area, box_to_read, no_roads_inside
from geomfl.network.build.assemble import no_roads
from geomfl.network.build.simplify import SPACING_KM
from geomfl.network.build.systems import components
from geomfl.network.build.ways import Ways, graph_from_ways
from geomfl.network.earth import Plane, distance_km, in_space, point_tree
from geomfl.network.graph import Graph
from geomfl.network.rules.profile import Profile
from geomfl.network.rules.road_rules import CLASS_KMH, FERRY, Road, road_from_tags
from geomfl.options import Options

SAME_VERTEX_M = 0.05
"""Room for rounding, as when a layer has been through another coordinate system."""
NEAR_MISS_M = 2.0
"""A line that ends this near to another, without joining it, gets a warning."""
_BYTES_PER_VERTEX = 400
_ONEWAY = {1: "yes", -1: "-1", 0: "no"}


def graph_from_lines(path: Path, area: Area | None, profile: Profile, options: Options) -> Graph:
    lines = read_road_lines(path, options, CLASS_KMH)
    kinds = pd.MultiIndex.from_arrays([lines.highway, lines.direction, np.nan_to_num(lines.kmh)])
    road, distinct = kinds.factorize()
    roads = [_road(highway, direction, kmh, profile) for highway, direction, kmh in distinct]
    driven = np.array([bool(one.forward_kmh or one.backward_kmh) for one in roads])[road]
    if not driven.all():
        progress.note(f"{counted(int((~driven).sum()), 'line')} left out by class, such as paths.")
    if area is not None:
        near = shapely.intersects(shapely.box(*box_to_read(area)), lines.line)
        if not near.any():
            raise no_roads_inside(lines.label, area, *shapely.get_coordinates(lines.line).T)
        driven &= near
    if not driven.any():
        raise no_roads(lines.label)
    size = _BYTES_PER_VERTEX * shapely.get_num_coordinates(lines.line[driven]).sum()
    memory.require(size, f"The roads of {lines.label}", "Clip them with --bbox or --boundary.")
    xy, way = shapely.get_coordinates(lines.line[driven], return_index=True)
    vertex, places = _vertices(xy)
    warnings = (*lines.warnings, *_near_misses(lines, driven, vertex, way, places))
    vertex, way, places = _with_stops_between(vertex, way, places)
    lon, lat = places[vertex].T
    ways = Ways(roads, road[driven], lines.name[driven], np.bincount(way), vertex + 1, lon, lat)
    graph = graph_from_ways(ways, lines.label, profile)
    return replace(graph, warnings=warnings, of_lines=True, of_osm=lines.of_osm)


def _road(highway: str, direction: int, kmh: float, profile: Profile) -> Road:
    """The rules are those of an OSM way of the same class. A speed of 0 is assumed."""
    kind = (
        {"route": FERRY, "motorcar": "yes"} if highway == FERRY else {"highway": highway or "road"}
    )
    # A layer of roads does not say which tracks are paved; they only lead to places.
    road = road_from_tags({**kind, "oneway": _ONEWAY[direction], "surface": "paved"}, profile)
    if not kmh:
        return road
    forward, backward = (kmh * bool(one) for one in (road.forward_kmh, road.backward_kmh))
    return replace(road, forward_kmh=forward, backward_kmh=backward, assumed_speed=False)


def _vertices(xy: Floats) -> tuple[Ints, Floats]:
    """For each point its vertex, and the places of the vertices."""
    distinct, point = np.unique(xy[:, 0] + 1j * xy[:, 1], return_inverse=True)
    places = np.column_stack([distinct.real, distinct.imag])
    same = point_tree(in_space(*places.T)).query_pairs(SAME_VERTEX_M, output_type="ndarray")
    vertex = components(same[:, 0], same[:, 1], len(places), "weak")
    return vertex[point].astype(np.int64), places[np.unique(vertex, return_index=True)[1]]


def _with_stops_between(vertex: Ints, way: Ints, places: Floats) -> tuple[Ints, Ints, Floats]:
    """Put new vertices along each long, straight step, so that points can snap to it.

    Lines that share the step share these too; a line that crosses it there does not.
    """
    tail, head = vertex[:-1], vertex[1:]
    km = distance_km(*places[tail].T, *places[head].T) * (way[:-1] == way[1:])
    long = np.flatnonzero(km > SPACING_KM)
    extra = np.minimum(km[long] // SPACING_KM, 1000).astype(np.int64)
    step, count = long[owners(extra)], extra[owners(extra)] + 1
    number = ranges(np.ones_like(extra), extra)
    low, high = np.minimum(tail, head)[step], np.maximum(tail, head)[step]
    number = np.where(low == tail[step], number, count - number)
    keys = np.column_stack([low, high, number])
    _, first, new = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    between = places[low] + (places[high] - places[low]) * (number / count)[:, None]
    vertex = np.insert(vertex, step + 1, len(places) + new.ravel())
    return vertex, np.insert(way, step + 1, way[step]), np.vstack([places, between[first]])


def _near_misses(
    lines: RoadLines, driven: Bools, vertex: Ints, way: Ints, places: Floats
) -> list[str]:
    """Warn of dead ends that lie on or beside another line, which were probably meant to join."""
    is_end = run_starts(way) | np.roll(run_starts(way), -1)
    steps = np.sort(np.column_stack([vertex[:-1], vertex[1:]])[way[:-1] == way[1:]])
    steps = np.unique(steps[:, 0] * len(places) + steps[:, 1])
    neighbours = np.bincount(np.concatenate(np.divmod(steps, len(places))), minlength=len(places))
    ends = np.flatnonzero(is_end & (neighbours[vertex] == 1))
    plane = Plane(float(places[:, 1].mean()))
    tree = shapely.STRtree(plane.to_metres(lines.line[driven]))
    end, other = tree.query(
        shapely.points(places[vertex[ends]] * plane.scale), "dwithin", NEAR_MISS_M
    )
    # A line that shares a vertex with the dead end's own is joined to it close by, or is its twin.
    through = csr_array((np.ones(len(way), bool), (way, vertex)))
    apart = through[way[ends[end]]].multiply(through[other]).sum(axis=1) == 0
    if not len(missed := np.unique(ends[end[apart]])):
        return []
    rows, (lon, lat) = np.unique(lines.row[driven][way[missed]]), places[vertex[missed[0]]]
    return [
        f"{lines.label}, {rows_named(rows)}: a line ends within {NEAR_MISS_M:g} m of another but "
        f"shares no vertex with it, so they do not join. The first is at ({lat:.6f}, {lon:.6f}). "
        "If they should, snap or split the lines in a GIS program."
    ]

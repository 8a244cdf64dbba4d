"""Which roads a point, a line or a polygon shuts."""

from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from geomfl._core import progress
from geomfl._core.arrays import Bools, Floats, Ints
from geomfl._core.wording import listing
from geomfl.errors import GeomflError
from geomfl.inputs.table.names import words
from geomfl.network.earth import Plane
from geomfl.network.graph import Edges, Graph, edge_lines

POINT_REACH_M = 50.0
"""How far a point may be from the road that it shuts."""
CARRIAGEWAY_M = 50.0
"""How far the other carriageway of a dual carriageway may be from the one that is shut."""
TWIN_M = 200.0
"""The same for a motorway, or for a main road's twin bridges or tunnels."""
DECK_M = 40.0
"""How far apart the decks of one bridge may be."""
ALONG_M = 15.0
"""How far a line may stray from a road that it runs along."""
_MEDIAN_M = 25.0
"""How far apart the carriageways of a main road may be, if each has a name of its own."""
_MAIN = ("motorway", "trunk", "primary", "secondary")
_STEP_M, _SAME_M = 5.0, 0.01
_MOST_NAMED = 6
_ALIGNED = 0.8
"""The cosine of the widest angle between two things that run the same way."""


class RoadLines:
    """The edges of a graph as lines in metres. Shapes go in and come out in degrees."""

    def __init__(self, graph: Graph) -> None:
        self._edges, self._plane = graph.edges, Plane(float(graph.nodes.lat.mean()))
        self._tree = shapely.STRtree(self._plane.to_metres(edge_lines(graph.edges)))
        self._lines = self._tree.geometries

    def shut_by(self, shape: Any) -> Ints:
        """The edges that one closure shuts."""
        none = np.empty(0, dtype=np.int64)
        if shape is None or shape.is_empty:
            return none
        if hasattr(shape, "geoms"):
            return np.unique(np.concatenate([none, *map(self.shut_by, shape.geoms)]))
        shape = self._plane.to_metres(shape)
        if isinstance(shape, shapely.Polygon):
            return self._tree.query(shapely.make_valid(shape), "intersects")
        if shape.length > 0:
            return _shut_by_line(shape, self._tree)
        point = shapely.Point(shape.coords[0])
        near, gap_m = self.near(self._plane.to_degrees(point), POINT_REACH_M)
        # Both directions of a road are equally near, as are all the roads at a junction.
        nearest = near[gap_m <= gap_m.min(initial=np.inf) + _SAME_M]
        return np.unique(np.concatenate([none, *(self._road_of(edge, point) for edge in nearest)]))

    def near(self, point: Any, reach_m: float) -> tuple[Ints, Floats]:
        """The edges within reach of a point, and their metres from it."""
        point = self._plane.to_metres(point)
        near = self._tree.query(point, "dwithin", reach_m)
        return near, shapely.distance(point, self._lines[near])

    def point_on(self, edge: int, near: Any) -> Any:
        """A point of an edge, `near` another, that is clear of junctions and of roads across it."""
        line = self._lines[edge]
        margin_m = min(2 * _STEP_M, line.length / 3)
        at = line.project(self._plane.to_metres(near))
        at = np.clip(at, margin_m, line.length - margin_m) + np.array([0, 0.2, -0.2]) * margin_m
        points = shapely.line_interpolate_point(line, at)
        crowds = [len(self._tree.query(one, "dwithin", 20 * _SAME_M)) for one in points]
        return self._plane.to_degrees(points[np.argmin(crowds)])

    def open_beside(self, point: Any, shut: Ints) -> Ints:
        """The open edges that run so near the `shut` ones at a point that a map may merge them."""
        point = self._plane.to_metres(point)
        nearest = shut[shapely.distance(point, self._lines[shut]).argmin()]
        beside, side_m, _ = self._abreast(nearest, point)
        is_shut = np.isin(beside, shut)
        gap_m = np.abs(side_m[:, None] - side_m[is_shut]).min(axis=1, initial=np.inf)
        return beside[~is_shut & (gap_m <= (_MEDIAN_M if self._edges.stop[nearest] else DECK_M))]

    def _abreast(self, edge: int, point: Any) -> tuple[Ints, Floats, Bools]:
        """The edges that run alongside an edge at a point, found by a cut across it.

        With them come their metres to its left, and whether each runs the opposite way.
        """
        line = self._lines[edge]
        spot = line.interpolate(line.project(point))
        ahead, middle = _headings([line], spot)[0], np.array(spot.coords[0])
        left = np.array([-ahead[1], ahead[0]])
        cut = shapely.LineString([middle - TWIN_M * left, middle + TWIN_M * left])
        crossed = self._tree.query(cut, "intersects") if left.any() else np.array([edge])
        found = shapely.shortest_line(shapely.intersection(cut, self._lines[crossed]), spot)
        crossed, found = crossed[shapely.is_geometry(found)], found[shapely.is_geometry(found)]
        crossings = shapely.get_point(found, 0)
        cosine = _headings(self._lines[crossed], crossings) @ ahead
        along = np.abs(cosine) > _ALIGNED
        side_m = (shapely.get_coordinates(crossings) - middle) @ left
        return crossed[along], side_m[along], cosine[along] < 0

    def _road_of(self, edge: int, point: Any) -> Ints:
        """An edge with the other ways of its road."""
        ways = self._other_ways(edge, point)
        if not self._edges.stop[edge]:
            # The decks of a bridge fan out at its ends, and a point there means the bridge.
            middle = self._other_ways(edge, self._lines[edge].interpolate(0.5, normalized=True))
            if len(self.stretches(middle)) > min(len(self.stretches(ways)), 2):
                ways = np.r_[ways, middle]
        return np.r_[edge, ways, self._other_carriageway(edge, point)]

    def stretches(self, edges: Ints) -> Ints:
        """One of these edges for each line, whichever way it is driven."""
        lines = shapely.to_wkb(shapely.normalize(self._lines[edges]))
        return edges[np.unique(lines, return_index=True)[1]]

    def _other_carriageway(self, edge: int, point: Any) -> Ints:
        """The nearest way of the same class and name that runs the opposite way, if it is one-way.

        On a two-way road the nearest is the edge's own reverse.
        """
        edges, line = self._edges, self._lines[edge]
        spot = line.interpolate(line.project(point))
        near = self._tree.query(spot, "dwithin", CARRIAGEWAY_M)
        near = near[
            (edges.highway[near] == edges.highway[edge]) & (edges.name[near] == edges.name[edge])
        ]
        near = near[_headings(self._lines[near], spot) @ _headings([line], spot)[0] < -_ALIGNED]
        if not len(near):
            return near
        other = near[shapely.distance(spot, self._lines[near]).argmin()]
        # An approach with restricted turns has several edges along one line.
        return self._along(self._lines[other]) if self._is_one_way(other) else near[:0]

    def _other_ways(self, edge: int, point: Any) -> Ints:
        """The other decks, side lanes and carriageways of an edge's road, whatever their names.

        Roads that cross it, its ramps, and a street beneath it are other roads.
        """
        edges, name, highway = self._edges, self._edges.name[edge], self._edges.highway[edge]
        beside, side_m, is_opposite = self._abreast(edge, point)
        if highway.endswith("_link"):
            return beside[:0]
        gap_m, same_class = np.abs(side_m), edges.highway[beside] == highway
        is_kin = np.array([_are_kin(name, one) for one in edges.name[beside]], bool)
        is_kin &= np.array([not one.endswith("_link") for one in edges.highway[beside]], bool)
        one_way = np.array(list(map(self._is_one_way, beside)), bool) & self._is_one_way(edge)
        is_main = highway in _MAIN
        # Nobody stops on a bridge, in a tunnel or on a motorway.
        same_level = edges.stop[beside] == edges.stop[edge]
        no_stops = same_level & ~edges.stop[edge]

        decks = no_stops & (is_kin | (same_class & (one_way | is_main))) & (gap_m <= DECK_M)
        lanes = same_level & is_kin & one_way & (gap_m <= CARRIAGEWAY_M)
        halves = same_class & one_way & is_opposite & is_main
        halves &= (gap_m <= _MEDIAN_M) | (no_stops & (edges.name[beside] == name))
        halves &= gap_m <= gap_m[halves].min(initial=np.inf) + _SAME_M
        return beside[decks | lanes | halves]

    def _along(self, line: Any) -> Ints:
        """The edges that have this very line, in its direction."""
        near = self._tree.query(line)
        return near[shapely.equals_exact(self._lines[near], line, _SAME_M)]

    def _is_one_way(self, edge: int) -> bool:
        return not len(self._along(self._lines[edge].reverse()))


def with_closures(graph: Graph, shapes: Any, source: str) -> Graph:
    """Take out the edges that these points, lines and polygons shut. The nodes stay as they are."""
    if not len(shapes):
        return graph.with_warnings(f"{source} holds no closures.")
    edges, found = graph.edges, list(map(RoadLines(graph).shut_by, shapes))
    shut = np.isin(np.arange(len(edges)), np.concatenate(found))
    misses = [
        f"{source}: closure {number} shuts no road. A point must lie within "
        f"{POINT_REACH_M:g} m of a road, and a line or polygon must touch one."
        for number, own in enumerate(found, 1)
        if not len(own)
    ]
    if not shut.any():
        raise GeomflError(f"{misses[0]} Check its coordinates and their system.")
    if shut.all():
        raise GeomflError(f"{source} shuts every road. Draw the closures only around what is shut.")
    progress.note(f"Shut by {source}: {roads_named(edges, shut)}")
    return replace(graph, edges=edges.take(~shut)).with_warnings(*misses)


def roads_named(edges: Edges, chosen: Ints | Bools) -> str:
    """The streets of these edges, as "High Street and an unnamed service road"."""
    pairs = zip(edges.name[chosen], edges.highway[chosen], strict=True)
    names = sorted({name or f"an unnamed {kind.replace('_', ' ')} road" for name, kind in pairs})
    return listing(names[:_MOST_NAMED], len(names))


def _are_kin(name: str, other: str) -> bool:
    """Whether one name holds the other, as "City Bridge (lower level)" does "City Bridge"."""
    short, long = sorted((f" {' '.join(words(one))} " for one in (name, other)), key=len)
    return bool(short.strip()) and short in long


def _headings(lines: Any, point: Any) -> Floats:
    """Unit vectors along the lines, where each is nearest to the point, or to its own."""
    at = shapely.line_locate_point(lines, point)
    behind, ahead = (
        shapely.get_coordinates(shapely.line_interpolate_point(lines, np.maximum(at + step, 0)))
        for step in (-_STEP_M, _STEP_M)
    )
    return (ahead - behind) / np.maximum(np.linalg.norm(ahead - behind, axis=1)[:, None], 1e-9)


def _shut_by_line(line: Any, roads: Any) -> Ints:
    """The roads that a line follows. A line that is mostly off the roads is a barrier instead."""
    near = roads.query(line, "dwithin", ALONG_M)
    lines = roads.geometries[near]
    xy, road = shapely.get_coordinates(shapely.segmentize(lines, _STEP_M), return_index=True)
    points = shapely.points(xy)
    at, close = shapely.line_locate_point(line, points), shapely.dwithin(line, points, ALONG_M)
    step_m = np.linalg.norm(np.diff(xy, axis=0), axis=1)
    follows = (road[1:] == road[:-1]) & close[1:] & close[:-1]
    follows &= np.abs(np.diff(at)) >= _ALIGNED * step_m
    along_m = np.bincount(road[1:][follows], step_m[follows], len(near))
    along = along_m > np.minimum(shapely.length(lines), min(line.length, 100)) / 2
    covered_m = 2 * _STEP_M * len(np.unique(at[1:][follows & along[road[1:]]] // (2 * _STEP_M)))
    if covered_m < line.length / 2:
        along |= shapely.intersects(line, lines)
    return near[along]

"""Finding the road node that a point belongs to."""

from functools import cached_property
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from scipy.spatial import KDTree

from geomfl._core.arrays import Bools, Floats, Ints, owners, ranges
from geomfl.inputs.points import Points
from geomfl.network.earth import RADIUS_M, in_space, on_globe, point_tree
from geomfl.network.graph import Graph
from geomfl.network.streets import distinct_streets

_SAMPLE_M = 40.0
_CLEARLY_NEARER_M = 30.0
"""A road wins over the nearest node if it is nearer by this much, and at most half as far."""


class Snapped(NamedTuple):
    node: Ints
    """-1 for a point that is too far, or has no coordinates."""
    metres: Floats
    """To that node, or to the nearest if there is none; NaN without coordinates."""


class Snapper:
    """Snaps to the nearest stop, unless the point clearly lies beside another road."""

    def __init__(self, graph: Graph, max_snap: float, threads: int = 1) -> None:
        self.graph, self.max_snap, self._threads = graph, max_snap, threads
        self._xyz = in_space(graph.nodes.lon, graph.nodes.lat)
        self._stops = np.flatnonzero(graph.nodes.stop)
        self._tree = point_tree(self._xyz[self._stops])
        self._snapped: WeakKeyDictionary[Points, Snapped] = WeakKeyDictionary()

    def snap_points(self, points: Points) -> Snapped:
        """A table is snapped once, for as long as someone holds it."""
        if points not in self._snapped:
            self._snapped[points] = self.snap(*points.lat_lon)
        return self._snapped[points]

    def snap(self, lat: Floats, lon: Floats) -> Snapped:
        node, metres = np.full(len(lat), -1), np.full(len(lat), np.nan)
        placed = np.flatnonzero(on_globe(lon, lat))
        xyz = in_space(lon[placed], lat[placed])
        chord, nearest = self._tree.query(xyz, workers=self._threads)
        nearest = self._stops[nearest]
        doubtful = np.flatnonzero((chord > _CLEARLY_NEARER_M) & (chord <= self.max_snap))
        if len(doubtful):
            better = self._beside_a_road(xyz[doubtful], nearest[doubtful], chord[doubtful])
            nearest[doubtful] = better
            chord[doubtful] = np.linalg.norm(xyz[doubtful] - self._xyz[better], axis=1)
        metres[placed] = 2 * RADIUS_M * np.arcsin(np.minimum(chord / (2 * RADIUS_M), 1))
        node[placed] = np.where(metres[placed] <= self.max_snap, nearest, -1)
        return Snapped(node, metres)

    def near(self, lat: Floats, lon: Floats) -> Bools:
        """Which points lie among the roads, if not quite within `max_snap` of one."""
        return self.snap(lat, lon).metres <= max(self.max_snap, 2000)

    def _beside_a_road(self, xyz: Floats, nearest: Ints, metres: Floats) -> Ints:
        tree, edge_of = self._road_samples
        if not len(edge_of):
            return nearest
        to_road, sample = tree.query(xyz, workers=self._threads)
        edges, edge = self.graph.edges, edge_of[sample]
        ends = np.stack([edges.tail[edge], edges.head[edge]])
        to_end = np.linalg.norm(self._xyz[ends] - xyz, axis=2)
        to_end[~self.graph.nodes.stop[ends]] = np.inf
        clear = (to_road < metres / 2) & (to_road < metres - _CLEARLY_NEARER_M)
        clear &= to_end.min(axis=0) < self.max_snap
        return np.where(clear, ends[to_end.argmin(axis=0), np.arange(len(edge))], nearest)

    @cached_property
    def _road_samples(self) -> tuple[KDTree, Ints]:
        """Points along every road where a vehicle can stop, and the edge of each."""
        edges, stop = self.graph.edges, self.graph.nodes.stop
        usable = np.flatnonzero(edges.stop & (stop[edges.tail] | stop[edges.head]))
        chosen = distinct_streets(edges, usable)
        xyz = in_space(*edges.shape.T)
        along = np.r_[0, np.linalg.norm(np.diff(xyz, axis=0), axis=1).cumsum()]
        first, last = along[edges.shape_start[chosen]], along[edges.shape_start[chosen + 1] - 1]
        count = np.clip(np.ceil((last - first) / _SAMPLE_M), 1, 1000).astype(np.int64)
        which = owners(count)
        share = (ranges(np.zeros_like(count), count) + 0.5) / count[which]
        at = first[which] + share * (last - first)[which]
        samples = np.column_stack([np.interp(at, along, axis) for axis in xyz.T])
        return point_tree(samples), chosen[which]

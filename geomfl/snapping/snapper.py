"""Finding the road node that a point belongs to, or saying why it fits none."""

from functools import cached_property
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
import shapely
from scipy.spatial import KDTree

from geomfl._core.arrays import Bools, Floats, Ints, owners, ranges, starts_of
from geomfl._core.wording import counted, listing, rows_named
from geomfl.errors import GeomflError
from geomfl.inputs.points import Points
from geomfl.network.build.assemble import touched
from geomfl.network.build.systems import NEAR_M, components
from geomfl.network.earth import RADIUS_M, Plane, in_space, on_globe, point_tree
from geomfl.network.graph import Graph, shapes_of
from geomfl.network.streets import distinct_streets

_SAMPLE_M = 40.0
_STRIP = 0.005
"""The height of a strip, in degrees of latitude."""
_FEW_POINTS, _SHORT_M = 200, 320.0
_CLEARLY_NEARER_M = 30.0
"""A road wins over the nearest node if it is nearer by this much, and at most half as far."""
_ON_THE_ROAD_M = 12.0
"""Half the width of a carriageway, and the error of a position."""
_SAME_PLACE_M = 10.0
"""Beyond this from a public street, a service or private road wins if it is at most half as far."""
_ANOTHER_PLACE_M = 20_000


class Snapped(NamedTuple):
    """Where some points lie on the roads. The arrays have an entry for each."""

    node: Ints
    """The node is -1 for a point that is too far, or has no coordinates."""
    metres: Floats
    """The distance to that node, or to the nearest if there is none; NaN without coordinates."""
    on_through_road: Bools
    """The point lies on a road where no vehicle may stop, and its node is on some other road."""
    cut_off_at: Ints
    """The node of the street that the point lies on, if no open road leads there; or else -1."""

    def as_demand(self) -> "Snapped":
        """Demand stays on a street that is cut off, as by a low bridge, and so is out of reach.

        Any other point takes the nearest street that can be reached, even across a river.
        """
        return self._replace(node=np.where(self.cut_off_at >= 0, self.cut_off_at, self.node))


class Snapper:
    """Snaps to the nearest stop on a public street, unless the point lies beside another road."""

    def __init__(self, graph: Graph, max_snap: float, threads: int = 1) -> None:
        self.graph, self.max_snap, self._threads = graph, max_snap, threads
        nodes, edges = graph.nodes, graph.edges
        self._xyz = in_space(nodes.lon, nodes.lat)
        is_local = nodes.stop & ~touched(edges, edges.public & edges.stop, len(nodes))
        is_local &= touched(edges, ~edges.public, len(nodes)) & (nodes.stop & ~is_local).any()
        self._stops, self._local_stops = map(np.flatnonzero, (nodes.stop & ~is_local, is_local))
        self._tree = point_tree(self._xyz[self._stops])
        self._sampled: dict[bool, tuple[set[bytes] | None, tuple[KDTree, Ints]]] = {}
        """For public roads and for others: the points sampled around (None: all), and samples."""
        self._snapped: WeakKeyDictionary[Points, Snapped] = WeakKeyDictionary()
        self.placed: WeakKeyDictionary[Points, tuple[object, Points, list[str]]]
        self.placed = WeakKeyDictionary()
        """For each demand with polygons: a key, the points that it last became, and warnings."""

    def snap_points(self, points: Points) -> Snapped:
        """Snap a table. It is done only once, for as long as someone holds the table."""
        if points not in self._snapped:
            self._snapped[points] = self.snap(*points.lat_lon)
        return self._snapped[points]

    def snap(self, lat: Floats, lon: Floats) -> Snapped:
        node, metres = np.full(len(lat), -1), np.full(len(lat), np.nan)
        placed = np.flatnonzero(on_globe(lon, lat))
        # Taken strip by strip, many points find the trees' branches in the processor's cache.
        placed = placed[np.argsort(np.floor(lat[placed] / _STRIP) * 360 + lon[placed])]
        xyz = in_space(lon[placed], lat[placed])
        chord, nearest = self._nearest(self._tree, xyz)
        nearest, to_street = self._stops[nearest], chord.copy()
        doubtful = np.flatnonzero((chord > _CLEARLY_NEARER_M) & (chord <= self.max_snap))
        if len(doubtful):
            to_road, end, to_end = self._beside(True, xyz[doubtful], chord[doubtful])
            clear = (to_road < chord[doubtful] / 2) & (
                to_road < chord[doubtful] - _CLEARLY_NEARER_M
            )
            clear &= to_end < self.max_snap
            to_street[doubtful] = np.minimum(to_road, chord[doubtful])
            nearest[doubtful[clear]], chord[doubtful[clear]] = end[clear], to_end[clear]
        if len(self._local_stops) and len(off_street := np.flatnonzero(to_street > _SAME_PLACE_M)):
            to_road, end, to_end = self._by_a_local_road(xyz[off_street])
            clear = (to_road < to_street[off_street] / 2) & (to_end <= self.max_snap)
            to_street[off_street] = np.minimum(to_road, to_street[off_street])
            clear |= (chord[off_street] > self.max_snap) & (to_end < chord[off_street])
            nearest[off_street[clear]], chord[off_street[clear]] = end[clear], to_end[clear]
        metres[placed] = 2 * RADIUS_M * np.arcsin(np.minimum(chord / (2 * RADIUS_M), 1))
        node[placed] = np.where(metres[placed] <= self.max_snap, nearest, -1)
        aside = placed[(to_street > _CLEARLY_NEARER_M) & (node[placed] >= 0)]
        passed = np.zeros(len(lat), bool)
        if len(aside):
            plane, roads = self._through_roads
            spots = shapely.points(np.column_stack([lon[aside], lat[aside]]) * plane.scale)
            passed[aside[roads.query(spots, "dwithin", _ON_THE_ROAD_M)[0]]] = True
        cut_off_at, remote = np.full(len(lat), -1), np.flatnonzero(to_street > NEAR_M)
        # free-flow knows no barriers and no limits of size, so its fragments are gaps in the map.
        if len(remote) and not self.graph.profile.free_flow and len(self._cut_off):
            to_node, own = point_tree(self._xyz[self._cut_off]).query(xyz[remote])
            clear = to_node < np.minimum(to_street[remote] / 2, self.max_snap)
            cut_off_at[placed[remote[clear]]] = self._cut_off[own[clear]]
        return Snapped(node, metres, passed, cut_off_at)

    def near(self, lat: Floats, lon: Floats) -> Bools:
        """Which points lie among the roads, if not quite within `max_snap` of one."""
        return self.snap(lat, lon).metres <= max(self.max_snap, 2000)

    def _nearest(self, tree: KDTree, xyz: Floats) -> tuple[Floats, Ints]:
        return tree.query(xyz, workers=self._threads if len(xyz) > _FEW_POINTS else 1)

    def _by_a_local_road(self, xyz: Floats) -> tuple[Floats, Ints, Floats]:
        """As `_beside`, for roads that are not public. A ferry's landing may have no road."""
        to_stop, stop = self._nearest(self._local_tree, xyz)
        to_road, end, to_end = self._beside(False, xyz, to_stop)
        nearer = (to_stop <= to_road) | (to_end > self.max_snap)
        end, to_end = (
            np.where(nearer, self._local_stops[stop], end),
            np.where(nearer, to_stop, to_end),
        )
        return np.where(nearer, to_stop, to_road), end, to_end

    def _beside(self, public: bool, xyz: Floats, within: Floats) -> tuple[Floats, Ints, Floats]:
        """The metres to the nearest public (or other) road, its nearer stop, and the metres to it.

        Roads that are not `within` so many metres of a point may be overlooked.
        """
        tree, edge_of = self._samples_for(public, xyz, float(within.max()))
        if not len(edge_of):
            return np.full(len(xyz), np.inf), np.zeros(len(xyz), int), np.full(len(xyz), np.inf)
        to_road, sample = self._nearest(tree, xyz)
        edges, edge = self.graph.edges, edge_of[sample]
        ends = np.stack([edges.tail[edge], edges.head[edge]])
        to_end = np.linalg.norm(self._xyz[ends] - xyz, axis=2)
        to_end[~self.graph.nodes.stop[ends]] = np.inf
        return to_road, ends[to_end.argmin(axis=0), np.arange(len(edge))], to_end.min(axis=0)

    @cached_property
    def _cut_off(self) -> Ints:
        """The nodes of public streets that no road joins to any road system."""
        nodes, edges = self.graph.nodes, self.graph.edges
        part = components(edges.tail, edges.head, len(nodes), "weak")
        on_street = touched(edges, edges.public & edges.stop, len(nodes))
        return np.flatnonzero(on_street & ~np.isin(part, part[nodes.stop]))

    @cached_property
    def _through_roads(self) -> tuple[Plane, shapely.STRtree]:
        """The motorways, ramps, bridges and tunnels, on a plane in metres."""
        edges, plane = self.graph.edges, Plane(float(self.graph.nodes.lat.mean()))
        shape, counts = shapes_of(edges, np.flatnonzero(~edges.stop & edges.public))
        lines = shapely.linestrings(shape * plane.scale, indices=owners(counts))
        return plane, shapely.STRtree(lines)

    @cached_property
    def _local_tree(self) -> KDTree:
        return point_tree(self._xyz[self._local_stops])

    def _samples_for(self, public: bool, xyz: Floats, within: float) -> tuple[KDTree, Ints]:
        """Samples of the roads; for a first few points, such as a fleet, only around them."""
        edges, kept = self.graph.edges, self._sampled.get(public)
        few = {point.tobytes() for point in xyz} if len(xyz) <= _FEW_POINTS else None
        if kept and (kept[0] is None or (few and few <= kept[0])):
            return kept[1]
        among, few = edges.public == public, None if kept else few
        if few:
            metres, _ = point_tree(xyz).query(self._xyz, distance_upper_bound=within + _SHORT_M)
            near = np.isfinite(metres)
            among &= near[edges.tail] | near[edges.head] | (1000 * edges.km > _SHORT_M)
        self._sampled[public] = few, self._samples(among)
        return self._sampled[public][1]

    def _samples(self, among: Bools) -> tuple[KDTree, Ints]:
        """Points along those of these roads where a vehicle can stop, and the edge of each."""
        edges, stop = self.graph.edges, self.graph.nodes.stop
        usable = np.flatnonzero(among & edges.stop & (stop[edges.tail] | stop[edges.head]))
        chosen = distinct_streets(self.graph, usable)
        shape, points = shapes_of(edges, chosen)
        xyz, start = in_space(*shape.T), starts_of(points)
        along = np.r_[0, np.linalg.norm(np.diff(xyz, axis=0), axis=1).cumsum()]
        first, last = along[start[:-1]], along[start[1:] - 1]
        count = np.clip(np.ceil((last - first) / _SAMPLE_M), 1, 1000).astype(np.int64)
        which = owners(count)
        share = (ranges(np.zeros_like(count), count) + 0.5) / count[which]
        at = first[which] + share * (last - first)[which]
        samples = [np.interp(at, along, axis) if len(at) else at for axis in xyz.T]
        return point_tree(np.column_stack(samples)), chosen[which]


def too_far(snapper: Snapper, points: Points, snapped: Snapped, remedy: str) -> GeomflError:
    """The error for points beyond the snapping distance, with the likeliest cause."""
    lat, lon = points.lat_lon
    far = (snapped.node < 0) & np.isfinite(snapped.metres)
    first = int(far.argmax())
    place = f" of {snapper.graph.name}" if snapper.graph.name else ""
    fact = (
        f"{points.where(first)}: ({lat[first]:.6g}, {lon[first]:.6g}) is "
        f"{_distance(snapped.metres[first])} from the roads{place}."
    )
    if snapped.metres[first] > _ANOTHER_PLACE_M:
        remedy = _cause(snapper, lat[[first]], lon[[first]], bool((snapped.node >= 0).any()))
    others = points.table["row"][far].unique()[1:]
    more = f" Also too far: {rows_named(others)}." if len(others) else ""
    return GeomflError(f"{fact} {remedy}{more}")


def looks_swapped(snapper: Snapper, points: Points, snapped: Snapped) -> Bools:
    """The points that are far from the roads, but would be among them the other way round."""
    (lat, lon), swapped = points.lat_lon, snapped.metres > _ANOTHER_PLACE_M
    swapped[swapped] = snapper.near(lon[swapped], lat[swapped])
    return swapped


def outside_area(snapper: Snapper, points: Points) -> Bools:
    lat, lon = points.lat_lon
    area = snapper.graph.area
    return np.zeros(len(lat), bool) if area is None else ~shapely.intersects_xy(area, lon, lat)


def on_through_roads(points: Points, chosen: Bools, counted_as: str) -> str:
    """The warning for the `chosen` points, which lie on a road where no vehicle may stop."""
    rows = np.unique(points.table["row"].to_numpy()[chosen])
    # Vehicles that have no row in a file are named in `counted_as`.
    where = "" if rows.dtype == object else f" ({rows_named(rows)})"
    return (
        f"{points.label}: {counted_as} on a motorway, ramp, bridge or tunnel{where}. "
        "geomfl stops on no such road, and takes the nearest street instead. The real drive may be "
        "much longer, by way of the next ramp."
    )


def vehicles_named(ids: list[str]) -> str:
    return f"{counted(len(ids), 'vehicle')} ({listing(ids[:5], len(ids))})"


def _cause(snapper: Snapper, lat: Floats, lon: Floats, others_fit: bool) -> str:
    if snapper.near(lon, lat)[0]:
        return "Latitude and longitude look swapped. Exchange them, or their column names."
    for name, signed in (("longitude", (lat, -lon)), ("latitude", (-lat, lon))):
        if snapper.near(*signed)[0]:
            return f"The {name} seems to have the wrong sign: west and south are negative."
    nodes = snapper.graph.nodes
    centre = f"The roads lie around ({np.median(nodes.lat):.2f}, {np.median(nodes.lon):.2f})."
    if others_fit:
        return f"{centre} Correct the coordinates, or remove the row."
    return f"{centre} The file seems to be for another city: check the area, the file and --crs."


def _distance(metres: float) -> str:
    if metres < 2000:
        return f"{metres:,.0f} m"
    return f"{metres / 1000:,.{1 if metres < 20_000 else 0}f} km"

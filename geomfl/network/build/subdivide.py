"""Put stops along the long edges of a graph that was simplified elsewhere."""

import math
from dataclasses import replace

import numpy as np

from geomfl._core.arrays import Floats, Ints, owners, ranges, starts_of
from geomfl.network.build.assemble import take_edges
from geomfl.network.build.simplify import SPACING_KM
from geomfl.network.earth import steps_km
from geomfl.network.graph import Edges


def cut_long_edges(edges: Edges, count: int) -> tuple[Edges, Floats, Ints]:
    """Cut long edges at bends of their shapes. The parts share each edge's minutes and km.

    Returns the edges, the positions of the new nodes (numbered from `count`), and for each new
    node an old one on the same road.
    """
    first, last = edges.shape_start[:-1], edges.shape_start[1:] - 1
    node_at = np.full(len(edges.shape), -1)
    node_at[first], node_at[last] = edges.tail, edges.head
    new: dict[tuple[float, ...], int] = {}
    for edge in np.flatnonzero(edges.stop & (edges.km > SPACING_KM)):
        points = np.arange(first[edge], last[edge] + 1)
        # Both directions of a road must choose the same bends, so both walk it the same way.
        if edges.shape[points].tolist() > edges.shape[points[::-1]].tolist():
            points = points[::-1]
        ends = sorted((edges.tail[edge], edges.head[edge]))
        for point in points[_bends(_along_km(edges.shape[points]), 0, len(points) - 1)]:
            node_at[point] = new.setdefault((*edges.shape[point], *ends), count + len(new))
    added = np.array(list(new)).reshape(-1, 4)
    return _parts(edges, node_at), added[:, :2], added[:, 2].astype(np.int64)


def _along_km(shape: Floats) -> Floats:
    return np.concatenate([[0], np.cumsum(steps_km(shape))])


def _bends(along_km: Floats, first: int, last: int) -> list[int]:
    """The points between these two that come closest to making equal parts, none too long."""
    km = along_km[last] - along_km[first]
    parts = math.ceil(km / SPACING_KM)
    if parts < 2 or last - first < 2:
        return []
    target = along_km[first] + km * (parts // 2) / parts
    bend = first + 1 + int(np.abs(along_km[first + 1 : last] - target).argmin())
    return [*_bends(along_km, first, bend), bend, *_bends(along_km, bend, last)]


def _parts(edges: Edges, node_at: Ints) -> Edges:
    marks = np.flatnonzero(node_at >= 0)
    owner = owners(np.diff(edges.shape_start))[marks]
    within = owner[:-1] == owner[1:]
    first, last, edge = marks[:-1][within], marks[1:][within], owner[1:][within]
    along_km = _along_km(edges.shape)
    km = along_km[last] - along_km[first]
    whole_km = np.bincount(edge, km)[edge]
    share = np.divide(km, whole_km, out=np.ones(len(km)), where=whole_km > 0)
    counts = last - first + 1
    return replace(
        take_edges(edges, edge),
        tail=node_at[first],
        head=node_at[last],
        minutes=share * edges.minutes[edge],
        km=share * edges.km[edge],
        delay_min=share * edges.delay_min[edge],
        shape_start=starts_of(counts),
        shape=edges.shape[ranges(first, counts)],
    )

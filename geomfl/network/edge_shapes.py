"""The shapes of edges, which a graph stores end to end, to and from shapely's lines."""

from typing import Any

import numpy as np
import shapely

from geomfl._core.arrays import Floats, Ints, owners, ranges, starts_of
from geomfl.network.earth import steps_km
from geomfl.network.graph import Edges


def shapes_of(edges: Edges, chosen: Ints) -> tuple[Floats, Ints]:
    """The points of the chosen edges one after another, and how many each edge has."""
    first = edges.shape_start[chosen]
    counts = edges.shape_start[chosen + 1] - first
    return np.take(edges.shape, ranges(first, counts), axis=0), counts


def edge_lines(edges: Edges) -> Any:
    """An array with a LineString for each edge."""
    return shapely.linestrings(edges.shape, indices=owners(np.diff(edges.shape_start)))


def shapes_between(lines: Any, tail_xy: Floats, head_xy: Floats) -> dict[str, Any]:
    """The `shape_start` and `shape` of edges that follow these lines from tail to head.

    A missing line is straight, and one that was drawn backwards is turned round.
    """
    straight = shapely.linestrings(np.stack([tail_xy, head_xy], axis=1))
    lines = np.where(shapely.get_num_coordinates(lines) < 2, straight, lines)
    first, last = line_ends(lines)
    miss = [np.abs(a - tail_xy) + np.abs(b - head_xy) for a, b in ((first, last), (last, first))]
    counts = shapely.get_num_coordinates(lines)
    starts, edge = starts_of(counts), owners(counts)
    point = np.arange(len(edge))
    backwards = miss[0].sum(axis=1) > miss[1].sum(axis=1)
    point = np.where(backwards[edge], starts[edge] + starts[edge + 1] - 1 - point, point)
    shape = shapely.get_coordinates(lines)[point]
    shape[starts[:-1]], shape[starts[1:] - 1] = tail_xy, head_xy
    return {"shape_start": starts, "shape": shape}


def line_ends(lines: Any) -> tuple[Floats, Floats]:
    """The first and last point of each line; NaN where there is no line."""
    counts = shapely.get_num_coordinates(lines)
    points = np.vstack([shapely.get_coordinates(lines), [np.nan, np.nan]])
    starts = starts_of(counts)
    first, last = (np.where(counts < 2, -1, end) for end in (starts[:-1], starts[1:] - 1))
    return points[first], points[last]


def shape_km(shape_start: Ints, shape: Floats) -> Floats:
    """The length of each shape."""
    steps = np.append(steps_km(shape), 0)
    steps[shape_start[1:] - 1] = 0
    return np.add.reduceat(steps, shape_start[:-1])

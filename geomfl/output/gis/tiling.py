"""Land cut into regions by labels on places: their Voronoi cells, merged and bounded in reach."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray
from scipy.spatial import Delaunay

from geomfl._core.arrays import Bools, Floats, Ints, Objects, find, run_starts
from geomfl.network.build.systems import components

NOBODY = -1
"""The label of a place whose land is in no region."""

_SHORE = -2
"""The owner of the seeds beyond the reach of all places."""
_MOST_CELLS = 6_000_000
_MOST_SEEDS = 150_000
_CLOSING = 2
"""Gaps of up to twice this many cells, such as a park or a narrow river, are filled."""
_RIM = 2 * _CLOSING + 3
_MANY_SEEDS, _HALVINGS = 20_000, 2
_SMOOTHING = 4
_DECIMALS = 7
"""The decimals of a degree that are kept, which is about a centimetre."""


class Tiling:
    """The land nearest to each place, up to about a margin from it.

    The triangulation takes most of the time, so one serves all the ways of labelling the places.
    """

    def __init__(
        self, places: Floats, labels: Mapping[str, Ints], scale: Floats, margin_m: float
    ) -> None:
        """`places` are in degrees, and `scale` is metres per degree."""
        origin = places.min(axis=0)
        metres = (places - origin) * scale
        cell_m = max(margin_m, np.sqrt(metres.max(axis=0).prod() / _MOST_CELLS))
        # Places have one owner if all their labels are the same.
        columns = np.array(list(labels.values())) - NOBODY
        combined = np.ravel_multi_index(tuple(columns), tuple(columns.max(axis=1) + 1))
        _, first, of_place = np.unique(combined, return_index=True, return_inverse=True)
        seeds, owners = _seeds(metres, of_place, cell_m)
        # Seeds on a grid share circles, which makes the triangulation slow and ambiguous.
        seeds += np.random.default_rng(0).uniform(-0.02, 0.02, seeds.shape)
        self._labels = {
            name: np.where(owners == _SHORE, _SHORE, one[first][owners.clip(min=0)])
            for name, one in labels.items()
        }
        self._seeds, self._owners, self._scale, self._origin = seeds, owners, scale, origin

    @cached_property
    def borders(self) -> tuple[Floats, Ints, Ints]:
        """The `_borders` of the seeds, with their corners in degrees."""
        corners, ends, sides = _borders(self._seeds, self._owners)
        return (corners / self._scale + self._origin).round(_DECIMALS), ends, sides

    def regions(self, name: str) -> dict[int, shapely.MultiPolygon]:
        """The land of each of the labels with this name.

        All borders are cut from one set of lines, so the regions are valid and fit exactly.
        """
        corners, ends, seeds = self.borders
        sides = self._labels[name][seeds]
        divides = sides[:, 0] != sides[:, 1]
        ends, sides = ends[divides], sides[divides]
        lines = _chained(corners, np.where(sides[:, :1] > sides[:, 1:], ends, ends[:, ::-1]))
        faces = shapely.get_parts(shapely.polygonize(shapely.get_parts(shapely.union_all(lines))))
        faces = shapely.orient_polygons(faces)
        label = _labels_within(faces, corners[np.r_[ends, ends[:, ::-1]]], sides.T.ravel())
        return {int(one): _joined(faces[label == one]) for one in np.unique(label) if one >= 0}


def _labels_within(faces: Objects, edges: Floats, left: Ints) -> Ints:
    """The label of each face: that which most of the `edges` around it have to their `left`.

    The seed nearest to a point inside would not do, since the shore was moved when it was smoothed.
    """
    points, face = shapely.get_coordinates(shapely.get_exterior_ring(faces), return_index=True)
    order = np.argsort(keys := _keys(2 * edges[:, 0] + edges[:, 1]))
    found = find(keys[order], _keys(2 * points[:-1] + points[1:]))
    is_edge = (found >= 0) & (face[:-1] == face[1:])
    span = int(left.max()) - _SHORE + 1
    votes = face[:-1][is_edge] * span + left[order[found[is_edge]]] - _SHORE
    votes, counts = np.unique(votes, return_counts=True)
    votes = votes[np.lexsort((-counts, votes // span))]
    votes, labels = votes[run_starts(votes // span)], np.full(len(faces), _SHORE)
    labels[votes // span] = votes % span + _SHORE
    return labels


def _seeds(metres: Floats, owners: Ints, cell_m: float) -> tuple[Floats, Ints]:
    """The places that can affect a border, and a shore around them all.

    A cell with a single owner in and around it needs only its centre: that is nearer to each of
    its places than any other owner's seed is. Where streets are dense, smaller cells are tried too.
    """
    owners = owners.astype(np.int32)
    at, owner, calm = _cells(metres, owners, cell_m)
    land = _with_neighbours(
        _with_neighbours(owner >= NOBODY, np.logical_or, _CLOSING + 1), np.logical_and, _CLOSING
    )
    shore = _with_neighbours(land, np.logical_or) & ~land
    needed = calm & ~_with_neighbours(calm, np.logical_and)
    seeds = [(_centres(needed, cell_m), owner[needed])]
    seeds.append((_centres(shore, cell_m), np.full(shore.sum(), _SHORE, np.int32)))
    is_left = ~calm[at]
    for _ in range(_HALVINGS):
        if is_left.sum() < _MANY_SEEDS or 4 * owner.size > _MOST_CELLS:
            break
        at, owner, calm = _cells(metres, owners, cell_m := cell_m / 2)
        needed = np.zeros_like(calm)
        needed[at[0][is_left], at[1][is_left]] = True
        seeds.append((_centres(needed & calm, cell_m), owner[needed & calm]))
        is_left &= ~calm[at]
    contested = np.flatnonzero(is_left)
    contested = contested[_distinct(metres[contested], owners[contested])]
    places, their_owners = zip((metres[contested], owners[contested]), *seeds, strict=True)
    return np.vstack(places), np.concatenate(their_owners)


def _cells(metres: Floats, owners: Ints, cell_m: float) -> tuple[tuple[Ints, ...], Ints, Bools]:
    """Each place's cell; an owner of each cell; and whether it is the only one in and around it."""
    cells = (metres // cell_m).astype(np.int64) + _RIM
    shape, at = tuple(cells.max(axis=0) + _RIM + 1), tuple(cells.T)
    highest = np.full(shape, NOBODY - 1, dtype=np.int32)
    lowest = np.full(shape, np.iinfo(np.int32).max, dtype=np.int32)
    np.maximum.at(highest, at, owners)
    np.minimum.at(lowest, at, owners)
    is_alone = _with_neighbours(highest, np.maximum) == _with_neighbours(lowest, np.minimum)
    return at, highest, (highest >= NOBODY) & is_alone


def _centres(chosen: Bools, cell_m: float) -> Floats:
    return (np.argwhere(chosen) - _RIM + 0.5) * cell_m


def _with_neighbours(
    grid: NDArray[Any], combine: Callable[..., Any], times: int = 1
) -> NDArray[Any]:
    """Combine each cell with its eight neighbours. The rim keeps the edges from meeting."""
    for axis in (0, 1) * times:
        grid = combine(grid, combine(np.roll(grid, 1, axis), np.roll(grid, -1, axis)))
    return grid


def _distinct(metres: Floats, owners: Ints) -> Bools:
    """Choose a place per owner and small square. The squares grow until few enough are left."""
    size_m = 1.0
    while True:
        x, y = (metres // size_m).astype(np.int64).T
        key = (x * (y.max(initial=0) + 1) + y) * (int(owners.max(initial=0)) + 2) + owners
        first = ~pd.Index(key).duplicated()
        if first.sum() <= _MOST_SEEDS or size_m > 1000:
            return first
        size_m = max(16.0, 2 * size_m)


def _borders(seeds: Floats, owners: Ints) -> tuple[Floats, Ints, Ints]:
    """The Voronoi edges between seeds of different owners.

    That is their corners; the two corners of each edge; and the seeds to its left and its right.
    """
    mesh = Delaunay(seeds)
    corners = owners[mesh.simplices]
    # The side opposite corner i joins the other two corners, and leads to neighbour i.
    divides = np.roll(corners, 1, axis=1) != np.roll(corners, 2, axis=1)
    triangle, side = np.nonzero(divides & (mesh.neighbors > np.arange(len(corners))[:, None]))
    used, ends = np.unique([triangle, mesh.neighbors[triangle, side]], return_inverse=True)
    ends = ends.reshape(2, -1).T
    centres = _circumcentres(seeds[mesh.simplices[used]])
    sides = np.column_stack([mesh.simplices[triangle, side - step] for step in (1, 2)])
    on_shore = (owners[sides] == _SHORE).any(axis=1)
    return _smoothed(centres, ends[on_shore]), ends, sides


def _chained(corners: Floats, ends: Ints) -> Objects:
    """Join edges into lines that end where three meet. Where two meet, they must run one way.

    shapely's line_merge does the same, but takes longer than all that follows it.
    """
    (tail, head), own = ends.T, np.arange(len(ends))
    arriving = np.zeros(len(corners), np.int64)
    arriving[head] = own
    earlier = np.where(np.bincount(ends.ravel())[tail] == 2, arriving[tail], own)
    line = components(own, earlier, len(own), "weak")
    # A ring begins at any of its edges.
    first = np.unique(line, return_index=True)[1]
    first[line[earlier == own]] = own[earlier == own]
    earlier[first] = first
    steps = (earlier != own).astype(np.int64)
    for _ in range(int(np.bincount(line).max()).bit_length()):
        steps, earlier = steps + steps[earlier], earlier[earlier]
    line, steps = np.r_[line, line[first]], np.r_[steps + 1, np.zeros_like(first)]
    order = np.lexsort((steps, line))
    return shapely.linestrings(corners[np.r_[head, tail[first]][order]], indices=line[order])


def _smoothed(points: Floats, links: Ints) -> Floats:
    """Draw each linked point towards its neighbours: the grid makes the shore a staircase."""
    here, there = links.ravel(), links[:, ::-1].ravel()
    for _ in range(_SMOOTHING):
        pull = np.zeros_like(points)
        np.add.at(pull, here, points[there] - points[here])
        points = points + pull / 4
    return points


def _circumcentres(triangles: Floats) -> Floats:
    a, b = triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0]
    mixed = (a * a).sum(axis=1)[:, None] * b - (b * b).sum(axis=1)[:, None] * a
    twice_cross = 2 * (a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0])
    return triangles[:, 0] + mixed[:, ::-1] * [1, -1] / twice_cross[:, None]


def _joined(faces: Objects) -> shapely.MultiPolygon:
    """One shape of these faces. Rounding can leave a sliver that shares an edge with another."""
    points, ring = shapely.get_coordinates(shapely.get_rings(faces), return_index=True)
    middles = np.sort(_keys(points[:-1] + points[1:])[ring[:-1] == ring[1:]])
    if (np.diff(middles) == 0).any():
        faces = shapely.orient_polygons(shapely.get_parts(shapely.union_all(faces)))
    return shapely.multipolygons(faces)


def _keys(points: Floats) -> NDArray[Any]:
    """A number for each point, which another has only by the rarest chance."""
    return points[:, 0] + np.pi * points[:, 1]

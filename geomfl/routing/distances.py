"""The distances between any nodes of a graph, computed on demand and never stored whole."""

from collections.abc import Callable
from typing import Any

import numpy as np

from geomfl._core.arrays import Floats, Ints
from geomfl._core.compiled import Workers, kernel
from geomfl._core.vectors import store
from geomfl.routing.contraction import Hierarchy, contract, hierarchies
from geomfl.routing.nearest import Nearest, nearest_sources
from geomfl.routing.sweep import LANES, Reach, Rows, empty_rows, load_row, reach_of, sweep

Kept = Callable[[Callable[[], dict[str, Any]]], dict[str, Any]]
"""Takes the arrays of `contract` from a cache, or has them made."""


@kernel
def _to_table(rows: Rows, targets: Ints, table: Floats, first: int, average: bool) -> None:
    """Put a sweep's distances in the table's columns from `first` on, or `average` them in."""
    distance, lanes = rows.distance, min(LANES, table.shape[1] - first)
    for at in range(len(targets)):
        row = rows.row_of[targets[at]]
        if row >= 0 and lanes == LANES and not average:
            store(table, at * table.shape[1] + first, load_row(distance, row * LANES))
            continue
        for lane in range(lanes):
            length = distance[np.uint32(row), lane] if row >= 0 else np.float32(np.inf)
            column = np.uint64(first + lane)
            table[at, column] = (
                np.float32(0.5) * (table[at, column] + length) if average else length
            )


class Direction:
    """One direction of travel, with a work space for each thread."""

    def __init__(self, hierarchy: Hierarchy, workers: Workers) -> None:
        self.hierarchy = hierarchy
        self.rows: list[Rows] = [empty_rows(hierarchy) for _ in range(workers.threads)]
        self._by_level = np.argsort(hierarchy.level, kind="stable").astype(np.uint32)

    def reach(self, targets: Ints, radius: Floats) -> Reach:
        """Prepare sweeps that find each target within its radius."""
        return reach_of(self.hierarchy, self._by_level, targets, radius)

    def nearest(self, nodes: Ints, offset: Floats, depth: int) -> Nearest:
        """Every node's `depth` nearest of the sources at these nodes."""
        return nearest_sources(self.hierarchy, self._by_level, nodes, offset, depth)


class Distances:
    """Shortest distances along a graph's arcs (`forward`) and against them (`backward`)."""

    def __init__(
        self,
        nodes: int,
        tail: Ints,
        head: Ints,
        length: Floats,
        workers: Workers,
        kept: Kept = lambda make: make(),
    ) -> None:
        self.nodes, self.workers = nodes, workers
        forward, backward = hierarchies(kept(lambda: contract(nodes, tail, head, length, workers)))
        self.forward, self.backward = Direction(forward, workers), Direction(backward, workers)

    def table(
        self,
        sources: Ints,
        targets: Ints,
        round_trip: bool = False,
        out: Floats | None = None,
        *,
        backward: bool = False,
    ) -> Floats:
        """An array (targets, sources) of distances, or of the means of both directions."""
        ways = [self.forward, self.backward][backward : 1 + (round_trip or backward)]
        if 2 * len(targets) < self.nodes:
            reaches = [way.reach(targets, np.full(len(targets), np.inf)) for way in ways]
        else:  # too little could be pruned to pay for finding it
            reaches = [Reach(*np.full((2, self.nodes), np.inf, np.float32))] * len(ways)
        sources, targets = sources.astype(np.int64), targets.astype(np.int64)
        table = np.empty((len(targets), len(sources)), np.float32) if out is None else out

        def fill(block: int, thread: int) -> None:
            first = block * LANES
            for way, reach in zip(ways, reaches, strict=True):
                rows = way.rows[thread]
                sweep(way.hierarchy, reach, sources[first : first + LANES], rows)
                _to_table(rows, targets, table, first, way is not ways[0])

        self.workers.each(fill, -(-len(sources) // LANES))
        return table

"""Sums along the shortest paths of very many pairs of nodes.

A sweep gives the distances from 64 origins to every node. Each path is then walked backwards from
its destination, always along the arc that explains the distance best, so no shortcut is unpacked.
"""

from typing import Any

import numpy as np
from scipy import sparse

from geomfl._core.arrays import Floats, Ints, starts_of
from geomfl._core.compiled import Workers, kernel
from geomfl.routing.dijkstra import Arcs, arcs_by_tail
from geomfl.routing.distances import Distances
from geomfl.routing.sweep import LANES, Rows, sweeper_to

_LEAST_LENGTH = 2e-4
"""Every arc counts for this much, so that in single precision no walk runs in a circle."""


@kernel
def _walk_back(into: Arcs, rows: Rows, lane: Ints, end: Ints, count: Ints, arcs: Ints) -> None:
    """Count the arcs of each path, -1 if there is none. List them too, if `arcs` has room."""
    listed = 0
    for pair in range(len(end)):
        node, count[pair] = np.int64(end[pair]), 0
        here = rows.distance[rows.row_of[node], lane[pair]]
        while 0 < here < np.inf:
            best, least, nearer = np.int64(-1), np.inf, np.inf
            for arc in range(into.start[node], into.start[node + 1]):
                there = rows.distance[rows.row_of[into.head[arc]], lane[pair]]
                if there < here and there + into.length[arc] < least:
                    best, least, nearer = np.int64(arc), there + into.length[arc], there
            if listed < len(arcs) and best >= 0:
                arcs[listed] = best
            listed, count[pair] = listed + 1, count[pair] + 1
            node, here = np.int64(into.head[best]), nearer
        if here > 0:
            listed, count[pair] = listed - count[pair], -1


def sums_along_routes(
    nodes: int, arcs: tuple[Ints, Ints, Floats], pairs: tuple[Ints, Ints], values: Any
) -> tuple[Any, Any]:
    """For each pair, the sum of the rows of `values` over its path; and whether it has a path.

    `arcs` holds the tails, heads and lengths. `values` and the sums are sparse arrays.
    """
    (tail, head, length), (origin, destination), workers = arcs, pairs, Workers(None)
    length = np.maximum(length, _LEAST_LENGTH)
    way = Distances(nodes, tail, head, length, workers).forward
    sweep = sweeper_to(way.hierarchy, np.arange(nodes))
    into = arcs_by_tail(nodes, head, tail, length)
    values = sparse.csr_array(values)[np.argsort(head, kind="stable")]
    sources, source = np.unique(origin.astype(np.int64), return_inverse=True)
    order = np.argsort(source, kind="stable")
    first = np.searchsorted(source[order], np.arange(0, len(sources) + LANES, LANES))
    blocks: list[Any] = [values[:0]] * len(first)
    found = np.zeros(len(origin), bool)

    def follow(block: int, thread: int) -> None:
        rows, own = way.rows[thread], order[first[block] : first[block + 1]]
        sweep(sources[block * LANES : (block + 1) * LANES], rows)
        lane, end = source[own] % LANES, destination[own].astype(np.int64)
        count = np.empty(len(own), np.int64)
        _walk_back(into, rows, lane, end, count, np.empty(0, np.int32))
        found[own], start = count >= 0, starts_of(np.maximum(count, 0))
        driven = np.empty(start[-1], np.int32)
        _walk_back(into, rows, lane, end, count, driven)
        routes = (np.ones(len(driven)), driven, start.astype(np.int32))
        blocks[block] = sparse.csr_array(routes, shape=(len(own), len(tail))) @ values

    workers.each(follow, len(first) - 1)
    sums = sparse.vstack(blocks, format="csr")
    blocks.clear()
    return sums[np.argsort(order)], found

"""A directed graph as compressed rows, and plain Dijkstra on it in double precision."""

from typing import NamedTuple

import numpy as np

from geomfl._core.arrays import Floats, Ints, starts_of
from geomfl._core.compiled import as_int, kernel
from geomfl._core.heap import drop_first, push


class Arcs(NamedTuple):
    """The arcs that leave node x are `start[x]:start[x + 1]`."""

    start: Ints
    head: Ints
    length: Floats


def arcs_by_tail(nodes: int, tail: Ints, head: Ints, length: Floats) -> Arcs:
    """Group arcs by tail. Arcs that are already sorted keep their indices."""
    order = np.argsort(tail, kind="stable")
    start = starts_of(np.bincount(tail, minlength=nodes)).astype(np.uint32)
    # Unsigned indices spare the kernels a check for negative ones.
    return Arcs(start, head[order].astype(np.uint32), length[order])


class Tree(NamedTuple):
    """Shortest paths from a set of sources. `source` and `arc` hold only for reached nodes."""

    distance: Floats
    source: Ints
    """The position, among the sources, of the nearest one."""
    arc: Ints
    """The arc by which the path enters the node; -1 at a source."""


@kernel
def _grow(
    arcs: Arcs, sources: Ints, offset: Floats, target: int, tree: Tree, keys: Floats, items: Ints
) -> None:
    """Settle nodes in the order of their distance, until `target` is next or none is left."""
    size = as_int(0)
    for position in range(len(sources)):
        node, here = sources[position], offset[position]
        if tree.distance[node] > here:
            tree.distance[node], tree.source[node], tree.arc[node] = here, position, -1
            size = push(keys, items, size, here, node)
    while size > 0 and items[0] != target:
        here, node = keys[0], items[0]
        size = drop_first(keys, items, size)
        if here > tree.distance[node]:
            continue
        for arc in range(arcs.start[node], arcs.start[node + 1]):
            other, there = as_int(arcs.head[arc]), here + arcs.length[arc]
            if there < tree.distance[other]:
                tree.distance[other], tree.arc[other] = there, arc
                tree.source[other] = tree.source[node]
                size = push(keys, items, size, there, other)


def shortest_paths(
    arcs: Arcs, sources: Ints, target: int = -1, offset: Floats | None = None
) -> Tree:
    """Search from all sources at once, each starting at its `offset`.

    With a target, only its own path is sure to be final.
    """
    offset = np.zeros(len(sources)) if offset is None else np.array(offset, np.float64)
    nodes = len(arcs.start) - 1
    tree = Tree(np.full(nodes, np.inf), np.empty(nodes, np.int64), np.empty(nodes, np.int64))
    room = len(arcs.head) + len(sources)
    heap = np.empty(room), np.empty(room, np.int64)
    _grow(arcs, np.ascontiguousarray(sources, np.int64), offset, int(target), tree, *heap)
    return tree


def route(arcs: Arcs, tail: Ints, origin: int, destination: int) -> Ints:
    """The arcs of a shortest path, in order. The destination must be in reach."""
    tree = shortest_paths(arcs, np.array([origin]), destination)
    backwards, node = [], destination
    while node != origin:
        backwards.append(tree.arc[node])
        node = tail[backwards[-1]]
    return np.array(backwards[::-1], np.int64)

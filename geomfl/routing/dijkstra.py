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
    """The position, among the sources, of the nearest one. Of equally near ones, the first."""
    arc: Ints
    """The arc by which the path enters the node; -1 at a source."""


class Seeds(NamedTuple):
    """Where a search begins, at which distance, and as which source."""

    node: Ints
    distance: Floats
    source: Ints


@kernel
def _grow(arcs: Arcs, seeds: Seeds, target: int, tree: Tree, keys: Floats, items: Ints) -> None:
    """Settle nodes in the order of their distance, until `target` is next or none is left.

    A node may be settled again for an earlier source, as long as the heap has room to spare.
    """
    size, spare = as_int(0), len(keys) - len(arcs.head) - len(seeds.node)
    distance, source = tree.distance, tree.source
    for at in range(len(seeds.node)):
        seed, here, own = seeds.node[at], seeds.distance[at], seeds.source[at]
        if here < distance[seed] or (here == distance[seed] and own < source[seed]):
            distance[seed], source[seed], tree.arc[seed] = here, own, -1
            size = push(keys, items, size, here, seed)
    while size > 0 and items[0] != target:
        here, node = keys[0], np.uint64(items[0])
        size = drop_first(keys, items, size)
        if here > distance[node]:
            continue
        for arc in range(arcs.start[node], arcs.start[node + np.uint64(1)]):
            other, there = arcs.head[arc], here + arcs.length[arc]
            if there >= distance[other]:
                if there > distance[other] or source[node] >= source[other] or not spare:
                    continue
                spare -= 1
            distance[other], source[other], tree.arc[other] = there, source[node], arc
            size = push(keys, items, size, there, as_int(other))


def grow(arcs: Arcs, seeds: Seeds, tree: Tree, target: int = -1) -> None:
    """Change the tree wherever a seed is nearer than the source that it has."""
    room = len(arcs.head) + len(seeds.node) + len(arcs.start)
    _grow(arcs, seeds, int(target), tree, np.empty(room), np.empty(room, np.int64))


def shortest_paths(
    arcs: Arcs, sources: Ints, target: int = -1, offset: Floats | None = None
) -> Tree:
    """Search from all sources at once, each starting at its `offset`.

    With a target, only its own path is sure to be final.
    """
    offset = np.zeros(len(sources)) if offset is None else np.array(offset, np.float64)
    nodes = len(arcs.start) - 1
    tree = Tree(np.full(nodes, np.inf), np.zeros(nodes, np.int64), np.empty(nodes, np.int64))
    grow(arcs, Seeds(np.array(sources, np.int64), offset, np.arange(len(sources))), tree, target)
    return tree


def route(arcs: Arcs, tail: Ints, origin: int, destination: int) -> Ints:
    """The arcs of a shortest path, in order. The destination must be in reach."""
    tree = shortest_paths(arcs, np.array([origin]), destination)
    backwards, node = [], destination
    while node != origin:
        backwards.append(tree.arc[node])
        node = tail[backwards[-1]]
    return np.array(backwards[::-1], np.int64)

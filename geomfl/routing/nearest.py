"""Each node's few nearest sources, in one pass up and down a hierarchy.

A source that is among a node's nearest is so at every node on the way, so no node need pass on
more than its own nearest. The sums are those of a sweep, to the last digit.
"""

from typing import NamedTuple

import numpy as np

from geomfl._core.arrays import Floats, Ints, places_in_runs
from geomfl._core.compiled import kernel
from geomfl.routing.contraction import Hierarchy
from geomfl.routing.dijkstra import Arcs


class Nearest(NamedTuple):
    """Arrays (nodes, ranks), the shortest wait first."""

    wait: Floats
    """The distance and the source's offset."""
    distance: Floats
    source: Ints
    """Its position among the sources, or -1."""


@kernel
def _pass_on(arcs: Arcs, order: Ints, offset: Floats, nearest: Nearest) -> None:
    """Offer the sources of each node in `order` along its arcs."""
    (waits, distances, sources), last = nearest, nearest.wait.shape[1] - 1
    for node in order:
        for own in range(last + 1):
            source = sources[node, own]
            if source < 0:
                break
            for arc in range(arcs.start[node], arcs.start[node + 1]):
                other, distance = arcs.head[arc], distances[node, own] + arcs.length[arc]
                wait, rank = distance + offset[source], 0
                if wait > waits[other, last]:
                    continue
                while rank < last and sources[other, rank] != source:
                    rank += 1
                if sources[other, rank] == source:
                    if distance >= distances[other, rank]:
                        continue
                elif wait == waits[other, last]:
                    continue
                while rank > 0 and wait < waits[other, rank - 1]:
                    waits[other, rank] = waits[other, rank - 1]
                    distances[other, rank] = distances[other, rank - 1]
                    sources[other, rank] = sources[other, rank - 1]
                    rank -= 1
                waits[other, rank], distances[other, rank] = wait, distance
                sources[other, rank] = source


def nearest_sources(hierarchy: Hierarchy, nodes: Ints, offset: Floats, depth: int) -> Nearest:
    """Source i stands at `nodes[i]`, and sets off after `offset[i]`."""
    shape, offset = (len(hierarchy.order), depth), offset.astype(np.float32)
    wait, distance = np.full((2, *shape), np.inf, np.float32)
    nearest = Nearest(wait, distance, np.full(shape, -1, np.int32))
    order = np.lexsort((offset, nodes))
    rank = places_in_runs(nodes[order])
    order = order[rank < depth]
    at = nodes[order], rank[rank < depth]
    wait[at], distance[at], nearest.source[at] = offset[order], 0, order
    _pass_on(hierarchy.up, hierarchy.order[::-1].copy(), offset, nearest)
    _pass_on(hierarchy.down, hierarchy.order, offset, nearest)
    return nearest

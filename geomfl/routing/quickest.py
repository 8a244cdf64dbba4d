"""The quickest path from any of several sources to one target, many thousand times a second.

It is A* on the roads themselves, so the answer is in double precision, and holds when some roads
are slower at some hours. It is guided by distances that a hierarchy gives on demand (Strasser and
Zeitz). Most paths begin or end at a few known nodes, the beacons. Their distances are kept in
tables, which guide sooner, and rule out most sources by the triangle inequality.
"""

from typing import NamedTuple

import numpy as np

from geomfl._core.arrays import Bools, Floats, Ints
from geomfl._core.compiled import as_int, helper
from geomfl._core.heap import drop_first, push
from geomfl.routing.dijkstra import Arcs, arcs_by_tail
from geomfl.routing.distances import Distances

_ROUNDING = 1 - 1e-5
"""Distances that were summed in single precision must not overestimate."""
_TABLE_CELLS = 16_000_000


class Way(NamedTuple):
    """The roads in one direction of travel."""

    arcs: Arcs
    varies: Bools
    """The arcs whose length is multiplied by the factor of a search."""
    up: Arcs
    to_beacon: Floats
    """An array (nodes, beacons)."""


class Labels(NamedTuple):
    """Work space. After a search, the first two hold along the path."""

    distance: Floats
    arc: Ints
    """The arc by which the path enters the node; -1 at its start."""
    source: Ints
    guess: Floats
    """The hierarchy's distance to the target; at first only along arcs that descend."""
    mark: Ints
    """For each node, the last search that reached it, began its guess, and finished that."""
    searches: Ints
    keys: Floats
    items: Ints
    stack: Ints


class Finder(NamedTuple):
    """All that one thread needs in order to search."""

    forward: Way
    backward: Way
    labels: Labels
    level: Ints
    beacon: Ints
    """Each node's column in the tables, or -1."""
    least: Floats
    end: Ints
    """Work space, with an entry for each source and for one target."""
    forward_arc: Ints
    """The forward arc that each backward one stands for."""
    all_vary: bool


def finder_of(arcs: Arcs, tail: Ints, distances: Distances, varies: Bools, beacons: Ints) -> Finder:
    """Prepare searches on these arcs, whose `distances` are those at a factor of 1.

    A search may have as many sources as there are `beacons`, or nodes.
    """
    nodes, (level, up, *_) = distances.nodes, distances.forward.hierarchy
    least, end = np.empty(max(len(beacons), nodes)), np.empty(1, np.int64)
    beacons, beacon = np.unique(beacons), np.full(nodes, -1)
    beacons = beacons[:: 1 + len(beacons) * nodes // _TABLE_CELLS]
    beacon[beacons] = np.arange(len(beacons))
    inward, outward = (
        distances.table(beacons, np.arange(nodes), backward=way) for way in (True, False)
    )
    order, room = np.argsort(arcs.head, kind="stable"), 4 * (len(tail) + nodes)
    against = arcs_by_tail(nodes, arcs.head, tail, arcs.length)
    labels = Labels(
        distance=np.empty(nodes),
        arc=np.empty(nodes, np.int32),
        source=np.empty(nodes, np.int32),
        guess=np.empty(nodes, np.float32),
        mark=np.zeros((nodes, 3), np.int32),
        searches=np.zeros(1, np.int32),
        keys=np.empty(room),
        items=np.empty(room, np.int64),
        stack=np.empty((int(level.max()) + 2, 2), np.uint32),
    )
    backward = Way(against, varies[order], distances.backward.hierarchy.up, outward)
    forward = Way(arcs, varies, up, inward)
    return Finder(forward, backward, labels, level, beacon, least, end, order, bool(varies.all()))


@helper
def _climb_from(up: Arcs, level: Ints, labels: Labels, target: int) -> None:
    """Begin the guess of every node from which the hierarchy descends to the target."""
    (start, head, length), (_, _, _, guess, mark, searches, keys, items, _) = up, labels
    search = searches[0] + 1
    guess[target], mark[target, 1] = 0, search
    size = push(keys, items, as_int(0), 0.0, target)
    while size > 0:
        node = np.uint32(items[0])
        size, here = drop_first(keys, items, size), guess[node]
        for arc in range(start[node], start[node + np.uint32(1)]):
            other, there = head[arc], here + length[arc]
            if mark[other, 1] != search:
                guess[other], mark[other, 1] = there, search
                size = push(keys, items, size, np.float64(level[other]), as_int(other))
            else:
                guess[other] = min(guess[other], there)


@helper
def _search(
    way: Way,
    labels: Labels,
    sources: Ints,
    offset: Floats,
    least: Floats,
    target: int,
    beacon: int,
    factor: float,
    scale: float,
) -> int:
    """Search by A*. No source arrives before its `least`. `beacon` is the target's, or -1."""
    (start, head, length), varies, (up_start, up_head, up_length), table = way
    distance, entry, source, guess, mark, searches, keys, items, stack = labels
    searches[0] += 1
    search, size, one = searches[0], as_int(0), np.uint32(1)
    for at in range(len(sources)):
        node, here = sources[at], offset[at]
        if least[at] < np.inf and (mark[node, 0] != search or here < distance[node]):
            distance[node], source[node], entry[node], mark[node, 0] = here, at, -1, search
            size = push(keys, items, size, least[at], as_int(node))
    while size > 0:
        key, top = keys[0], np.uint32(items[0])
        size = drop_first(keys, items, size)
        # Finish the node's guess, and first those of all nodes above it.
        depth = as_int(0 if beacon < 0 and mark[top, 2] != search else -1)
        stack[0, 0], stack[0, 1] = top, up_start[top]
        while depth >= 0:
            low, arc = stack[depth, 0], stack[depth, 1]
            best = guess[low] if mark[low, 1] == search else np.float32(np.inf)
            while arc < up_start[low + one] and mark[up_head[arc], 2] == search:
                best = min(best, up_length[arc] + guess[up_head[arc]])
                arc = np.uint32(arc + one)
            guess[low], mark[low, 1], stack[depth, 1] = best, search, arc
            if arc < up_start[low + one]:
                depth += 1
                stack[depth, 0], stack[depth, 1] = up_head[arc], up_start[up_head[arc]]
            else:
                mark[low, 2], depth = search, depth - 1
        here = distance[top]
        whole = here + scale * (guess[top] if beacon < 0 else table[top, beacon])
        if whole == np.inf:
            continue
        if whole > key and size > 0 and whole > keys[0]:
            size = push(keys, items, size, whole, as_int(top))
            continue
        if top == target:
            return as_int(source[top])
        for out in range(start[top], start[top + one]):
            other, there = head[out], here + length[out] * (factor if varies[out] else 1.0)
            old = distance[other] if mark[other, 0] == search else np.inf
            if there < old or (there == old and source[top] < source[other]):
                distance[other], source[other], entry[other] = there, source[top], out
                mark[other, 0] = search
                known = whole if beacon < 0 else there + scale * table[other, beacon]
                size = push(keys, items, size, known, as_int(other))
    return as_int(-1)


@helper
def _bound_sources(
    finder: Finder, sources: Ints, offset: Floats, target: int, scale: float, slowest: float
) -> None:
    """Fill `least` with the earliest that each source can arrive; never, if another is sooner."""
    inward, outward, beacon = finder.forward.to_beacon, finder.backward.to_beacon, finder.beacon
    least, latest, nearest = finder.least, np.inf, 0
    for other in range(inward.shape[1]):
        nearest = other if inward[target, other] < inward[target, nearest] else nearest
    for at in range(len(sources)):
        least[at] = offset[at]
        if offset[at] < np.inf and beacon[sources[at]] >= 0:
            length = outward[target, beacon[sources[at]]]
            least[at] += scale * length
            latest = min(latest, offset[at] + slowest * length)
    for at in range(len(sources)):
        node = sources[at]
        if offset[at] < np.inf and beacon[node] < 0:
            # Infinity less infinity says nothing, and fails every comparison.
            length, bound = 0.0, _ROUNDING * inward[node, nearest] - inward[target, nearest]
            length = bound if bound > length else length
            for other in range(inward.shape[1] if offset[at] + scale * length <= latest else 0):
                bound = _ROUNDING * inward[node, other] - inward[target, other]
                length = bound if bound > length else length
                bound = _ROUNDING * outward[target, other] - outward[node, other]
                length = bound if bound > length else length
            least[at] += scale * length
        least[at] = least[at] if least[at] <= latest else np.inf


@helper
def _turn_round(finder: Finder, origin: int, offset: float, factor: float) -> None:
    """Label, from `origin` on, the path by which a backward search has come to it."""
    (_, head, length), varies = finder.forward.arcs, finder.forward.varies
    distance, entry, forward_arc = finder.labels.distance, finder.labels.arc, finder.forward_arc
    leaving, entry[origin], distance[origin] = entry[origin], -1, offset
    while leaving >= 0:
        arc = forward_arc[leaving]
        offset += length[arc] * (factor if varies[arc] else 1.0)
        leaving, entry[head[arc]], distance[head[arc]] = entry[head[arc]], arc, offset


@helper
def find(finder: Finder, sources: Ints, offset: Floats, target: int, factor: float) -> int:
    """The position of the source that arrives first, the lowest of equals; -1 if none can.

    A source sets off at its `offset`, and an infinite one never does.
    """
    forward, backward, labels, level, beacon, least, end, _, all_vary = finder
    scale = _ROUNDING * (factor if all_vary else min(factor, 1.0))
    slowest = (factor if all_vary else max(factor, 1.0)) / _ROUNDING
    _bound_sources(finder, sources, offset, target, scale, slowest)
    first, rivals = as_int(0), 0
    for at in range(len(sources)):
        first = at if least[at] < least[first] else first
    origin = sources[first]
    for at in range(len(sources)):
        rivals += least[at] < np.inf and sources[at] != origin
    if not rivals and least[first] < np.inf and beacon[origin] >= 0:
        # The table guides only towards a beacon, so search from the target, with no offset.
        end[0], least[0] = target, 0.0
        _search(backward, labels, end, least, least, origin, beacon[origin], factor, scale)
        _turn_round(finder, origin, offset[first], factor)
        return first
    if beacon[target] < 0:
        _climb_from(backward.up, level, labels, target)
    return _search(forward, labels, sources, offset, least, target, beacon[target], factor, scale)

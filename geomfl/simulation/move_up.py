"""After each event, the one move of a free vehicle that is worth most, if any is worth its price.

At a site, a vehicle is worth the minutes that it would save a call, given where the others will
soon be. That is the busy model of planning, with a small chance that a free vehicle has gone by
then, and that a busy one has come free at its call. A move is worth that sum along its way, over
the calls that are expected before the next events overtake it. Only past calls are looked at.
"""

from functools import partial

import numpy as np

from geomfl._core.arrays import Bools, Floats, Ints
from geomfl._core.compiled import as_int, helper, kernel
from geomfl.routing.distances import Distances
from geomfl.simulation.calls import Calls
from geomfl.simulation.cover import TICKS, Cover, Rules, cover_of
from geomfl.simulation.events import MOVE_UP, Crews, Roads, State, advance, positions, send_to_post
from geomfl.simulation.replay import CALLS_AT_ONCE

_GONE, _STILL_BUSY = 0.15, 0.86
_SOON = 2
"""The stage of their drives at which the other vehicles are taken to be."""
_CALLS_PER_VEHICLE = 0.14
"""So many calls come, for each free vehicle, before a move has been overtaken. This and the
figures above were chosen by trial, on Porto Alegre, Liechtenstein and Manhattan."""
_CALLS_FOR_RATE = 100
_MOVES_IN_HAND, _MARKUP = 50, 0.004
"""There is never more than a move for each call. A tenth are kept in hand, up to so many, and each
one that is missing raises the price by this part of a typical response."""
_BITS = 14
_MASK = (1 << _BITS) - 1
_FIRST_LESSON, _CALLS_GUESSED = 32, 20


class MoveUp:
    """A `Step`. If it `learns`, the demand is a first guess, which the calls so far replace."""

    def __init__(
        self,
        roads: Roads,
        distances: Distances,
        crews: Crews,
        calls: Calls,
        rules: Rules,
        demand: Floats,
        learns: bool,
    ) -> None:
        self._given = roads, crews, calls
        self._guess = demand * (_CALLS_GUESSED / demand.sum())
        self._cover_of = partial(cover_of, roads, distances, crews, rules)
        self._cover = self._cover_of(crews.post, demand)
        self._lesson = _FIRST_LESSON if learns else np.inf

    def __call__(self, state: State) -> bool:
        come, calls = int(state.counts[0]), self._given[2]
        if come >= self._lesson:
            seen = np.bincount(calls.node[:come], minlength=len(self._guess))
            self._cover, self._lesson = self._cover_of(state.post, self._guess + seen), 3 * come
        until = int(min(come + CALLS_AT_ONCE // 4, self._lesson))
        return _advance_moving_up(*self._given, state, self._cover, until)


@helper
def _nearest_vehicles(cover: Cover, at: Ints, free: Bools) -> tuple[Ints, Floats]:
    """For each point: its three nearest free vehicles, as ticks with the vehicle in the lowest
    bits; and its weight, less what busy vehicles that are nearer may soon take off them."""
    ticks, offsets, kind, weight = cover.ticks, cover.offsets, cover.kind, cover.weight.copy()
    keys = np.empty((3, len(weight)), np.int32)
    first, second, third = keys[0], keys[1], keys[2]
    for point in range(len(weight)):
        first[point] = second[point] = third[point] = (TICKS + offsets[-1] << _BITS) + len(at)
    for vehicle in range(len(at)):
        row, own = ticks[at[vehicle]], (offsets[kind[vehicle]] << _BITS) + vehicle
        for point in range(len(row) if free[vehicle] else 0):
            new = np.int32((row[point] << _BITS) + own)
            third[point] = min(third[point], max(second[point], new))
            second[point] = min(second[point], max(first[point], new))
            first[point] = min(first[point], new)
    for vehicle in range(len(at)):
        row, own = ticks[at[vehicle]], offsets[kind[vehicle]] << _BITS
        for point in range(0 if free[vehicle] else len(row)):
            nearer = np.int32((row[point] << _BITS) + own) < first[point]
            weight[point] *= np.float32(_STILL_BUSY if nearer else 1.0)
    return keys, weight


@helper
def _worth(cover: Cover, at: Ints, free: Bools) -> Floats:
    """The minutes that a vehicle saves a call from each site, as an array with a row for each
    vehicle, one unused, and one for each kind. Its worth is the sum of its own row and its kind's.

    Let F(c) be the integral from c on of the chance that nobody is that near. One more vehicle at
    the cost c saves F(c). Without one that stood at the cost a, F(c) grows by F(max(a, c)) times
    the odds that it is there.
    """
    (_, _, order, ordered, offsets, kind), gone = cover[:6], np.float32(_GONE)
    keys, weight = _nearest_vehicles(cover, at, free)
    worth = np.zeros((len(at) + 1 + len(offsets), order.shape[1]), np.float32)
    for sort in range(len(offsets)):
        for point in range(len(weight)):
            offset, share = offsets[sort], weight[point]
            first, one = np.float32((keys[0, point] >> _BITS) - offset), keys[0, point] & _MASK
            second, two = np.float32((keys[1, point] >> _BITS) - offset), keys[1, point] & _MASK
            third = np.float32((keys[2, point] >> _BITS) - offset)
            common = np.uint32(len(at) + 1 + sort)
            one = np.uint32(one if one < len(at) and kind[one] == sort else len(at))
            two = np.uint32(two if two < len(at) and kind[two] == sort else len(at))
            for entry in range(order.shape[1]):
                site, new = order[point, entry], ordered[point, entry]
                if new >= third:
                    break
                far = share * gone * (third - max(new, second))
                middle = share * (max(new, second) - max(new, first)) + far
                worth[common, site] += share * (max(new, first) - new) + gone * middle
                worth[one, site] += (np.float32(1) - gone) * middle
                worth[two, site] += (np.float32(1) - gone) * far
    return worth


@helper
def _best_move(cover: Cover, calls: Calls, state: State) -> tuple[int, int]:
    """A vehicle and its new post, or -1."""
    kind, nodes, site, stages, on_the_way, allowed, price = cover[5:]
    (node, minutes), post, last = positions(state), state.post, state.counts[0] - 1
    at, free = np.empty(len(post), np.int64), np.empty(len(post), np.bool_)
    for vehicle in range(len(post)):
        here, free[vehicle] = site[node[vehicle]], minutes[vehicle] < np.inf
        at[vehicle] = on_the_way[_SOON, here, site[post[vehicle]]] if free[vehicle] else here
    worth, known = _worth(cover, at, free), min(last, _CALLS_FOR_RATE)
    calls_left = _CALLS_PER_VEHICLE * max(free.sum(), 1)
    lasts = (
        calls_left * (calls.second[last] - calls.second[last - known] + 3600) / (60 * known + 60)
    )
    in_stage, value = np.empty(len(on_the_way), np.float32), np.empty(len(nodes), np.float32)
    for stage in range(len(in_stage)):
        later = np.exp(-stages[stage + 1] / lasts) if stage + 1 < len(in_stage) else 0.0
        in_stage[stage] = calls_left * (np.exp(-stages[stage] / lasts) - later)
    in_hand = last + 1 - state.counts[2]
    short = max(min(_MOVES_IN_HAND, last / 10) - in_hand, 0)
    markup = _MARKUP * stages[1] * short if in_hand else np.inf
    best, chosen, goal = 1e-6, as_int(-1), as_int(-1)
    for vehicle in range(len(post)):
        if not free[vehicle]:
            continue
        here, row = np.uint32(site[node[vehicle]]), worth[vehicle]
        for place in range(len(nodes)):
            row[place], value[place] = row[place] + worth[len(post) + 1 + kind[vehicle], place], 0
        for stage in range(len(in_stage)):
            share, passing = in_stage[stage], on_the_way[stage, here]
            for place in range(len(nodes)):
                value[place] += share * row[passing[place]]
        bar = value[site[post[vehicle]]] + price[vehicle] + markup
        for place in range(len(nodes)):
            if value[place] - bar > best and allowed[vehicle, place]:
                best, chosen, goal = value[place] - bar, vehicle, nodes[place]
    return chosen, goal


@kernel
def _advance_moving_up(
    roads: Roads, crews: Crews, calls: Calls, state: State, cover: Cover, until: int
) -> bool:
    """Deal with events until so many calls have come. Return False if none is left."""
    while state.counts[0] < until:
        if not advance(roads, crews, calls, state, as_int(1)):
            return False
        vehicle, post = _best_move(cover, calls, state)
        if vehicle >= 0:
            state.post[vehicle], state.counts[2] = post, state.counts[2] + 1
            send_to_post(roads, calls, state, vehicle, as_int(MOVE_UP))
    return True

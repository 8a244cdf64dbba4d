"""After each event, the one move of a free vehicle that is worth most, if any is worth its price.

At a site, a vehicle is worth the minutes that it would save a call, given where the others will
soon be. That is the busy model of planning, with a small chance that a free vehicle has gone by
then, and that a busy one has come free at its call. A move is worth that sum along its way, over
the calls that are expected before the next events overtake it. Only past calls are looked at.
Each kind of vehicle covers only for its own.
"""

from functools import partial

import numpy as np

from geomfl._core.arrays import Bools, Floats, Ints
from geomfl._core.compiled import allocating_helper, allocating_kernel, as_int, helper
from geomfl.routing.distances import Distances
from geomfl.simulation.calls import Calls, Requests
from geomfl.simulation.coarse_city import TICKS, CoarseCity, MoveUpRules, coarse_city
from geomfl.simulation.driving import drive_to, positions
from geomfl.simulation.events import advance
from geomfl.simulation.pacing import Pacing
from geomfl.simulation.state import (
    CALLS_COME,
    MOVE_UP,
    MOVES_MADE,
    OFF_DUTY,
    REQUESTS_COME,
    Crews,
    RoadArrays,
    State,
)

MOST_VEHICLES = 1000
_WORK_AT_ONCE = 10_000
"""So many calls times vehicles are dealt with between two looks at Ctrl-C."""
_GONE, _STILL_BUSY = 0.15, 0.86
"""The chances that a free vehicle has gone by then, and that a busy one is still busy."""
_OUTLOOKS = ((0, 2, 1), (2, 5, 4))
"""From one stage of a drive up to another, the stage at which the others are taken to be."""
_CALLS_PER_VEHICLE = 0.2
"""So many calls come, for each free vehicle, before a move has been overtaken. This and the
figures above were chosen by trial, on Porto Alegre, Liechtenstein, Malta and Manhattan."""
_CALLS_FOR_RATE = 100
"""The rate of calls is that of the latest so many."""
_MOVES_IN_HAND, _MARKUP = 50, 0.004
"""There is never more than a move for each call. A tenth are kept in hand, up to so many, and each
one that is missing raises the price by this part of a typical response."""
_BITS = 14
_MASK = (1 << _BITS) - 1
"""Ticks and a vehicle share one number, so that a plain minimum finds the nearest."""
_FIRST_LESSON, _CALLS_GUESSED = 32, 20
"""After so many calls the demand is first learnt, and the guess weighs as much as so many."""


class MoveUp:
    """A `Step` that moves vehicles up. If it `learns`, past calls replace the `demand`, a guess."""

    def __init__(
        self,
        roads: RoadArrays,
        distances: Distances,
        crews: Crews,
        calls: Calls,
        pacing: Pacing,
        rules: MoveUpRules,
        demand: Floats,
        learns: bool,
    ) -> None:
        self._calls, self._fixed = calls, (roads, crews, calls, pacing)
        self._guess = demand * (_CALLS_GUESSED / demand.sum())
        self._city_for = partial(coarse_city, roads, distances, crews, rules)
        self._city = self._city_for(crews.post, demand)
        self._lesson = _FIRST_LESSON if learns else np.inf

    def __call__(self, state: State) -> bool:
        come, calls = int(state.counts[CALLS_COME]), self._calls
        if come >= self._lesson:
            seen = np.bincount(calls.node[:come], minlength=len(self._guess))
            self._city, self._lesson = self._city_for(state.post, self._guess + seen), 3 * come
        until = int(min(come + 1 + _WORK_AT_ONCE // len(state.post), self._lesson))
        return _advance_moving_up(*self._fixed, state, self._city, until)


@allocating_helper
def _nearest_vehicles(city: CoarseCity, at: Ints, free: Bools, busy: Bools) -> tuple[Ints, Floats]:
    """Each point's three nearest free vehicles, and its weight.

    The vehicles come as ticks, with the vehicle in the lowest bits. The weight is less by what busy
    vehicles that are nearer may soon take off them.
    """
    ticks, offsets, rank, weight = city.ticks, city.offsets, city.offset_rank, city.weight.copy()
    keys = np.empty((3, len(weight)), np.int32)
    first, second, third = keys[0], keys[1], keys[2]
    for point in range(len(weight)):
        first[point] = second[point] = third[point] = (TICKS + offsets[-1] << _BITS) + len(at)
    for vehicle in range(len(at)):
        row, own = ticks[at[vehicle]], (offsets[rank[vehicle]] << _BITS) + vehicle
        for point in range(len(row) if free[vehicle] else 0):
            new = np.int32((row[point] << _BITS) + own)
            third[point] = min(third[point], max(second[point], new))
            second[point] = min(second[point], max(first[point], new))
            first[point] = min(first[point], new)
    for vehicle in range(len(at)):
        row, own = ticks[at[vehicle]], offsets[rank[vehicle]] << _BITS
        for point in range(len(row) if busy[vehicle] else 0):
            nearer = np.int32((row[point] << _BITS) + own) < first[point]
            weight[point] *= np.float32(_STILL_BUSY if nearer else 1.0)
    return keys, weight


@allocating_helper
def _worth(city: CoarseCity, at: Ints, free: Bools, busy: Bools) -> Floats:
    """The minutes that a vehicle saves a call from each site, as an array with a row for each
    vehicle, one unused, and one for each turn-out. A vehicle's worth is the sum of its two rows.

    Let F(c) be the integral from c on of the chance that nobody is that near. One more vehicle at
    the cost c saves F(c). Without one that stood at the cost a, F(c) grows by F(max(a, c)) times
    the odds that it is there.
    """
    order, ordered, offsets, rank = city.order, city.ordered_ticks, city.offsets, city.offset_rank
    gone = np.float32(_GONE)
    keys, weight = _nearest_vehicles(city, at, free, busy)
    worth = np.zeros((len(at) + 1 + len(offsets), order.shape[1]), np.float32)
    for turnout in range(len(offsets)):
        for point in range(len(weight)):
            offset, share = offsets[turnout], weight[point]
            first, one = np.float32((keys[0, point] >> _BITS) - offset), keys[0, point] & _MASK
            second, two = np.float32((keys[1, point] >> _BITS) - offset), keys[1, point] & _MASK
            third = np.float32((keys[2, point] >> _BITS) - offset)
            common = np.uint32(len(at) + 1 + turnout)
            one = np.uint32(one if one < len(at) and rank[one] == turnout else len(at))
            two = np.uint32(two if two < len(at) and rank[two] == turnout else len(at))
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


@allocating_helper
def _values(
    city: CoarseCity, here: Ints, goal: Ints, free: Bools, busy: Bools, gap_min: float
) -> Floats:
    """An array (vehicles, sites): the minutes that each would save in all, if it drove there.

    Vehicles are on their way from the site `here` to the site `goal`. A call comes every `gap_min`.
    """
    rank, stages, on_the_way = city.offset_rank, city.stages_min, city.on_the_way
    at, value = here.copy(), np.zeros((len(here), len(city.node)), np.float32)
    calls = _CALLS_PER_VEHICLE * max(free.sum(), 1)
    for first, last, others in _OUTLOOKS:
        for vehicle in range(len(here)):
            if free[vehicle]:
                at[vehicle] = on_the_way[others, here[vehicle], goal[vehicle]]
        worth = _worth(city, at, free, busy)
        for vehicle in range(len(here)):
            row, common, own = worth[vehicle], worth[len(here) + 1 + rank[vehicle]], value[vehicle]
            for place in range(len(row) if free[vehicle] else 0):
                row[place] += common[place]
            for stage in range(first, last if free[vehicle] else first):
                share = np.exp(-stages[stage] / (calls * gap_min))
                if stage + 1 < len(on_the_way):
                    share -= np.exp(-stages[stage + 1] / (calls * gap_min))
                expected, passing = np.float32(calls * share), on_the_way[stage, here[vehicle]]
                for place in range(len(row)):
                    own[place] += expected * row[passing[place]]
    return value


@helper
def _gap_min(requests: Requests, come: int, kind: int) -> float:
    """The minutes between the latest requests for a kind."""
    last, known = come - 1, min(come - 1, _CALLS_FOR_RATE)
    own = 0
    for request in range(come - known, come):
        own += kind < 0 or requests.kind[request] == kind or requests.kind[request] < 0
    return (requests.second[last] - requests.second[last - known] + 3600) / (60 * own + 60)


@allocating_helper
def _best_move(city: CoarseCity, crews: Crews, calls: Calls, state: State) -> tuple[int, int]:
    """The vehicle whose move gains most over its price, or -1 if none does, and its new post."""
    site, allowed, price, kinds = city.site, city.allowed, city.price, crews.kind
    (here, minutes), last = positions(state), state.counts[CALLS_COME] - 1
    goal, free, busy = here.copy(), np.empty(len(here), np.bool_), np.empty(len(here), np.bool_)
    for vehicle in range(len(here)):
        here[vehicle], goal[vehicle] = site[here[vehicle]], site[state.post[vehicle]]
    in_hand = last + 1 - state.counts[MOVES_MADE]
    short = max(min(_MOVES_IN_HAND, last / 10) - in_hand, 0)
    markup = _MARKUP * city.stages_min[1] * short
    best, chosen, post = 1e-6, as_int(-1), as_int(-1)
    for kind in range(kinds.min(), kinds.max() + 1 if in_hand else -1):
        for vehicle in range(len(here)):
            is_ours = kinds[vehicle] == kind and state.status[vehicle] != OFF_DUTY
            free[vehicle] = is_ours and minutes[vehicle] < np.inf
            busy[vehicle] = is_ours and not free[vehicle]
        if not free.sum():
            continue
        gap_min = _gap_min(calls.requests, state.counts[REQUESTS_COME], kind)
        value = _values(city, here, goal, free, busy, gap_min)
        for vehicle in range(len(here)):
            bar = value[vehicle, goal[vehicle]] + price[vehicle] + markup
            for place in range(value.shape[1] if free[vehicle] else 0):
                if value[vehicle, place] - bar > best and allowed[vehicle, place]:
                    best, chosen, post = value[vehicle, place] - bar, vehicle, place
    return chosen, city.node[post]


@allocating_kernel
def _advance_moving_up(
    roads: RoadArrays,
    crews: Crews,
    calls: Calls,
    pacing: Pacing,
    state: State,
    city: CoarseCity,
    until: int,
) -> bool:
    """Deal with events until so many calls have come. Return False if none is left."""
    while state.counts[CALLS_COME] < until:
        if not advance(roads, crews, calls, pacing, state, as_int(1)):
            return False
        vehicle, post = _best_move(city, crews, calls, state)
        if vehicle >= 0:
            state.post[vehicle] = post
            state.counts[MOVES_MADE] += 1
            drive_to(roads, pacing, state, vehicle, post, as_int(MOVE_UP))
    return True

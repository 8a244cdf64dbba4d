"""One round of the primal-dual method, on a working set of sites.

Each kind of vehicle spreads itself over the sites in shares. The shares follow the prices by
multiplicative weights, looking one step ahead; the prices rise where a point is covered less than
once and fall where it is covered more.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from geomfl.arrays import Floats, Ints
from geomfl.solver.instance import Instance
from geomfl.solver.steps import column_sums, cover, reprice, rewards, reweigh

ITERATIONS = 25
# The method is stable while the product of its two step sizes is bounded.
_RATE_TIMES_STEP, _MOST_RATE = 1.5, 800.0
_KINDS_PER_TASK = 32
_SITES_AT_ONCE = 128
"""A table is transposed in parts that stay in the cache."""
_WORK_PER_THREAD = 150_000


@dataclass(eq=False)
class Iterate:
    """What one round hands to the next."""

    sites: Ints
    share: Floats
    """An array (kinds of vehicle, sites)."""
    price: Floats
    fee: float
    step: float
    """By what part of its scale a price rises in one iteration, if its point is not covered."""


class Means(NamedTuple):
    """A round's averages, later iterations weighing more. They are steadier than the iterate."""

    price: Floats
    fee: float
    dual: Floats
    usage: Floats


class Round:
    """Changes an iterate in place. `scale` is the size of each price, `upper` a known cost."""

    def __init__(self, instance: Instance, state: Iterate, scale: Floats, upper: float) -> None:
        self._instance, self._state, self._step = instance, state, state.step * scale
        kinds, sites = instance.kinds, state.sites
        # Prices stay in a box, so that the lists made now hold for the whole round.
        room = min(0.4, 0.05 + ITERATIONS * state.step / 2) * scale
        self._limit = np.minimum(state.price + room, instance.service.ceiling)
        self._columns, self._every = instance.columns(self._limit, sites), np.arange(len(sites))
        cuts = instance.workers.split(self._columns.start, _WORK_PER_THREAD)
        self._parts = [slice(*cut) for cut in pairwise(cuts)]
        self._unit = float(scale.sum()) / instance.vehicles

        pull = self._by_column(column_sums, scale) / self._unit
        rate = min(_RATE_TIMES_STEP / state.step, _MOST_RATE) / np.maximum(pull, 0.1)
        self._rate = rate.astype(np.float32)
        self._move = np.empty((len(kinds.size), len(sites)), np.float32)
        for first in range(0, len(sites), _SITES_AT_ONCE):
            part = slice(first, first + _SITES_AT_ONCE)
            move = instance.move[sites[part]].take(kinds.example, 1) - instance.idle[kinds.example]
            self._move[:, part] = (np.minimum(move, 100 * upper) / self._unit).T
        self._size = kinds.size.astype(np.float64)
        self._home = (
            np.arange(len(kinds.size)),
            np.searchsorted(sites, instance.cheapest[kinds.example]),
        )

    def run(self) -> Means:
        instance, state = self._instance, self._state
        mean_price, mean_fee = state.price.copy(), 0.0
        mean_dual, mean_usage = np.zeros(len(state.share)), np.zeros(len(state.sites))
        last_rho, last_fee = None, state.fee
        for iteration in range(ITERATIONS):
            rho = self._by_column(rewards, state.price)
            rho_ahead = rho if last_rho is None else 2 * rho - last_rho
            dual, usage = self._reweigh(rho_ahead, 2 * state.fee - last_fee)
            last_rho, last_fee = rho, state.fee
            weight = 2 / (iteration + 2)
            reprice(state.price, self._covered(usage), self._step, self._limit, weight, mean_price)
            self._update_fee()
            mean_fee += weight * (state.fee - mean_fee)
            mean_dual += weight * (dual - mean_dual)
            mean_usage += weight * (usage - mean_usage)
        dual = (self._unit * mean_dual)[instance.kinds.of_vehicle] + instance.idle
        return Means(np.minimum(mean_price, self._limit), mean_fee, dual, mean_usage)

    def _by_column(self, reduce: Callable[..., None], value: Floats) -> Floats:
        result = np.empty(len(self._every))

        def run(task: int, _: int) -> None:
            part = self._parts[task]
            reduce(self._columns, value, self._every[part], result[part])

        self._instance.workers.each(run, len(self._parts))
        return result

    def _reweigh(self, rho: Floats, fee: float) -> tuple[Floats, Floats]:
        """Update the shares. Return each kind's dual and each site's usage."""
        instance, share = self._instance, self._state.share
        if instance.max_moves is not None:
            self._move[self._home] = -fee / self._unit
        reward = ((rho + fee) / self._unit).astype(np.float32)
        # A share that fell to nothing could not grow again.
        floor = 1e-3 / instance.vehicles * min(1.0, self._state.step / 0.01)
        tasks = -(-len(share) // _KINDS_PER_TASK)
        dual, usage = np.empty(len(share)), np.empty((tasks, len(rho)), np.float32)

        def run(task: int, _: int) -> None:
            rows = slice(task * _KINDS_PER_TASK, (task + 1) * _KINDS_PER_TASK)
            move, size = self._move[rows], self._size[rows]
            reweigh(share[rows], move, size, reward, self._rate, floor, dual[rows], usage[task])

        instance.workers.each(run, tasks, share=share.size > 4 * _WORK_PER_THREAD)
        return dual, usage.sum(axis=0)

    def _covered(self, usage: Floats) -> Floats:
        """How often each point is covered, in two halves whatever the number of threads."""
        price, used = self._state.price, np.flatnonzero(usage > 1e-4)
        covered = np.empty((2, len(price)), np.float32)

        def run(half: int, _: int) -> None:
            cover(self._columns, price, used[half::2].copy(), usage, covered[half])

        self._instance.workers.each(run, 2, share=len(self._parts) > 1)
        return covered

    def _update_fee(self) -> None:
        state, most = self._state, self._instance.max_moves
        if most is not None:
            surplus = self._instance.vehicles - float(state.share[self._home].sum()) - most
            state.fee = max(0.0, state.fee + state.step * self._unit * surplus / (most + 1))

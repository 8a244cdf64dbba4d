"""The paper's algorithm: make the best move of up to P swaps, as long as it gains enough.

A move of several swaps is found by branch and bound. For each set of sites to close, sites are
opened one by one. With `paid` what the points pay so far, opening v changes the cost by at least

    key_v = sum_j min(0, c_vj - paid_j) + min_i (move_vi - dual_i)

and opening other sites first only raises that. So sites are tried in the order of their keys, and
a branch ends when its keys cannot reach the best cost known.
"""

from collections.abc import Iterator
from itertools import combinations
from math import comb
from typing import NamedTuple

import numpy as np

from geomfl._core import memory
from geomfl._core.arrays import Floats, Ints
from geomfl._core.compiled import allocating_kernel, helper
from geomfl._core.service import Columns
from geomfl.errors import GeomflError
from geomfl.solver.bound.relaxation import rewards
from geomfl.solver.clock import StopSearch
from geomfl.solver.instance import Placement
from geomfl.solver.matching import (
    Chain,
    Matching,
    cheapest_chain,
    empty_chain,
    replace_sites,
    shift,
)
from geomfl.solver.search.search_state import Search

_MOST_EFFORT = 1e12
"""So many operations are some minutes of work."""
_WORK_BETWEEN_CHECKS = 100_000_000


def require_feasible_neighbourhood(search: Search, swaps: int, steps: float) -> None:
    """Refuse a search that has no time limit and would not end in reasonable time."""
    vehicles, swaps = search.instance.vehicles, min(swaps, search.instance.vehicles)
    if swaps > 1 and search.clock.limit is None and steps * _effort(search, swaps) > _MOST_EFFORT:
        raise GeomflError(
            f"Trying every way to swap {swaps} of {vehicles:,} vehicles among "
            f"{len(search.instance.open_sites):,} sites would take too long. Use fewer --swaps, "
            "name a few hundred sites with --candidates, or set a --time-limit."
        )


def local(search: Search, swaps: int, epsilon: float) -> None:
    """Descend from the best plan until no move gains `epsilon` times its cost."""
    while search.gap > 0:
        moved = _best_move(search, min(swaps, search.instance.vehicles), epsilon * search.best.cost)
        if moved is None or not search.offer(moved):
            return


def _best_move(search: Search, swaps: int, gain: float) -> Placement | None:
    plan, best = search.best, None
    below = plan.cost - max(gain * (1 - 1e-9), 1e-11 * plan.cost)
    sites, _ = search.swaps_below(plan, search.bar(plan, gain))
    if len(sites):
        best = search.swap_in(plan, sites[0])
        below = min(below, best.cost * (1 - 1e-11))
    if swaps > 1:
        try:
            several = _best_multi_swap(search, swaps, below)
        except StopSearch:
            if best is not None:
                search.offer(best)
            raise
        if several is not None:
            best = search.instance.priced(several)
    return best


class _Branch(NamedTuple):
    """Some sites are closed and fewer opened. No plan below it costs less than `cost` + keys."""

    paid: Floats
    matching: Matching
    cost: float


class _Best(NamedTuple):
    cost: Floats
    """The cost of the best plan so far, in an array so that a kernel can change it."""
    sites: Ints
    """Its sites, in no particular order."""


def _effort(search: Search, swaps: int) -> float:
    """A rough count of the operations in one search for the best move."""
    instance, sites = search.instance, len(search.useful_sites(search.best.cost))
    length = len(instance.service.weight) * min(1, (swaps + 1) / instance.vehicles)
    nearby = min(sites, 2 * swaps * sites // instance.vehicles + swaps)
    # Every set of closed sites, and every branch above the last two levels, passes through Python.
    closings, pairs, upper = (
        min(count, 10**60)
        for count in (
            comb(instance.vehicles, swaps),
            comb(nearby + swaps - 1, swaps),
            comb(nearby + swaps - 3, swaps - 2),
        )
    )
    return closings * ((sites + pairs) * (length + instance.vehicles) + upper * 100_000)


def _best_multi_swap(search: Search, swaps: int, below: float) -> Ints | None:
    """The cheapest plan within `swaps` (two or more) of the best one, if it costs under `below`."""
    instance, plan = search.instance, search.best
    matching = instance.matched(plan.sites)
    cost, server = instance.nearest_sites(plan.sites, swaps + 1)
    limit = search.clip(cost[:, -1])
    cost = np.minimum(cost, limit[:, None])
    tree = _Tree(search, matching.dual, limit, below)
    vehicles_at = np.bincount(plan.sites, minlength=len(instance.move) + 1)
    vehicles_at[-1] = swaps + 1  # server -1 is the ceiling, which never closes
    for closed in _closings(matching.site, swaps):
        sites, counts = np.unique(matching.site[closed], return_counts=True)
        vehicles_at[sites] -= counts
        paid = cost[np.arange(len(cost)), (vehicles_at[server] > 0).argmax(axis=1)]
        vehicles_at[sites] += counts
        rest = Matching(matching.site.copy(), matching.dual, matching.rent)
        rest.site[closed] = -1
        tree.grow(_Branch(paid, rest, paid.sum() + rest.paid()), np.arange(len(tree.sites)), swaps)
    return instance.matched(tree.best.sites).site if tree.best.cost[0] < below else None


def _closings(sites: Ints, count: int) -> Iterator[list[int]]:
    """Sets of vehicles whose sites close. Of several at one site, only the first ones are taken."""
    order = np.argsort(sites, kind="stable")
    repeated = np.r_[False, np.diff(sites[order]) == 0].tolist()
    for chosen in combinations(range(len(sites)), count):
        if all(at - 1 in chosen for at in chosen if repeated[at]):
            yield order[list(chosen)].tolist()


class _Tree:
    """The branches below any set of closed sites, and the best plan found in them."""

    def __init__(self, search: Search, dual: Floats, limit: Floats, below: float) -> None:
        instance, sites = search.instance, np.union1d(search.useful_sites(below), search.best.sites)
        self._entry = instance.blocks.least(dual)[sites]
        self.sites, self._move, self._clock = sites, instance.move, search.clock
        length = instance.service.lengths(limit, sites)
        remedy = "Use --swaps=1, or fewer sites with --candidates."
        memory.require(12 * float(length.sum()), "Swapping several sites at once", remedy)
        self._columns = instance.service.columns(limit, sites, length)
        self._chain = empty_chain(instance.vehicles)
        self.best = _Best(np.array([below]), np.empty(instance.vehicles, np.int64))
        self._step = max(1, _WORK_BETWEEN_CHECKS // int(length.sum() + instance.vehicles**2))

    def grow(self, branch: _Branch, columns: Ints, left: int) -> None:
        """Try every way to open `left` more of the columns."""
        self._clock.check()
        key = np.empty(len(columns))
        rewards(self._columns, branch.paid, columns, key)
        key += self._entry[columns]
        order = np.argsort(key, kind="stable")
        order = order[key[order] < self.best.cost[0] - branch.cost - (left - 1) * key[order[0]]]
        columns, key = columns[order], key[order]
        for at in range(0, len(columns), self._step if left == 2 else 1):
            if branch.cost + left * key[at] >= self.best.cost[0]:
                return
            self._clock.check()
            if left == 2:
                rest = (columns[at:], key[at:], self._step)
                _pairs(self._columns, self.sites, self._move, branch, *rest, self._chain, self.best)
            elif opened := self._open(branch, columns[at]):
                self.grow(opened, columns[at:], left - 1)

    def _open(self, branch: _Branch, column: int) -> _Branch | None:
        matching = replace_sites(self._move, branch.matching, self.sites[:0], self.sites[[column]])
        if matching is None:
            return None
        entries = slice(*self._columns.start[column : column + 2])
        paid, points = branch.paid.copy(), self._columns.point[entries]
        paid[points] = np.minimum(paid[points], self._columns.cost[entries])
        return _Branch(paid, matching, paid.sum() + matching.paid())


@allocating_kernel
def _pairs(
    columns: Columns,
    sites: Ints,
    move: Floats,
    branch: _Branch,
    order: Ints,
    key: Floats,
    firsts: int,
    chain: Chain,
    best: _Best,
) -> None:
    """Complete the branch with each of the leading `firsts` columns and any column from it on."""
    (start, points, costs), paid = columns, branch.paid.copy()
    held, dual, rent = branch.matching
    half = Matching(held.copy(), dual.copy(), rent.copy())
    for first in range(min(firsts, len(order))):
        one, cost = order[first], branch.cost
        if cost + 2 * key[first] >= best.cost[0]:
            return
        for vehicle in range(len(held)):
            half.site[vehicle], half.dual[vehicle] = held[vehicle], dual[vehicle]
            half.rent[vehicle] = rent[vehicle]
            chain.ending[vehicle] = 0.0 if held[vehicle] < 0 else np.inf
        for entry in range(start[one], start[one + 1]):
            cost += min(0.0, costs[entry] - paid[points[entry]])
            paid[points[entry]] = min(paid[points[entry]], costs[entry])
        bar = best.cost[0] - cost - key[first]
        moves, last = cheapest_chain(move, half, chain, sites[one], bar, len(held))
        if last >= 0:
            shift(move, half, chain, sites[one], last)
            chain.ending[last] = np.inf
            opened = _Branch(paid, half, cost + moves)
            _last_site(columns, sites, move, opened, order[first:], key[first:], chain, best)
        for entry in range(start[one], start[one + 1]):
            paid[points[entry]] = branch.paid[points[entry]]


@helper
def _last_site(
    columns: Columns,
    sites: Ints,
    move: Floats,
    branch: _Branch,
    order: Ints,
    key: Floats,
    chain: Chain,
    best: _Best,
) -> None:
    """Complete the branch with each column of `order`, and keep any plan that beats `best`."""
    (start, points, costs), (paid, matching, _) = columns, branch
    for at in range(len(order)):
        column, cost = order[at], branch.cost
        if cost + key[at] >= best.cost[0]:
            return
        for entry in range(np.uint64(start[column]), np.uint64(start[column + 1])):
            cost += min(0.0, costs[entry] - paid[points[entry]])
        site, bar = sites[column], best.cost[0] - cost
        moves, last = cheapest_chain(move, matching, chain, site, bar, len(matching.site))
        if last >= 0:
            best.cost[0] = cost + moves
            for vehicle in range(len(matching.site)):
                held = matching.site[vehicle]
                best.sites[vehicle] = held if held >= 0 else site

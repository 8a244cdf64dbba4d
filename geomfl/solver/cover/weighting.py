"""A local search for a plan that reaches every point.

Each step sends a vehicle to reach some missed point, at the least loss. That point weighs more each
time, so the search does not stay where it is stuck. It follows the vertex weighting
of Zhang, Lü, Su, Li, Fang and Ma (2020).
"""

from typing import NamedTuple

import numpy as np

from geomfl._core.arrays import Ints
from geomfl._core.compiled import as_int, helper, kernel
from geomfl.solver.clock import Clock
from geomfl.solver.cover.cover_lists import CoverLists, lists_of
from geomfl.solver.instance import Instance

_STEPS_BETWEEN_CHECKS = 500
_FORBIDDEN = 2**40


class _Tally(NamedTuple):
    """With vehicle i at site v instead, the weight reached changes by
    `worth[-1, v] + worth[i, v] - worth[i, at[i]]`."""

    worth: Ints
    """An array (vehicles + 1, sites): the weight there that only i reaches; in the last row, that
    nobody does."""
    reached: Ints
    owner: Ints
    """For each point, how many vehicles reach it; and the sum of their numbers."""
    weight: Ints
    at: Ints
    idle: Ints
    """For each site, the step at which a vehicle last left it. The oldest wins a tie."""


def reach_all(
    instance: Instance,
    lists: CoverLists,
    weight: Ints,
    sites: Ints,
    steps: int,
    rng: np.random.Generator,
    clock: Clock,
) -> tuple[Ints, int]:
    """The plan at the end, and the steps that are left: -1 if it misses a point.

    The lists must hold the `sites` to start from. `weight` grows in place.
    """
    every = np.arange(len(sites))
    use = instance.rule.use(lists.sites[:, None], every).T.astype(np.int64)
    use = np.ascontiguousarray(np.where(np.isfinite(instance.move[lists.sites].T), use, -1))
    budget = int(min(instance.rule.budget, len(sites)))
    home = np.searchsorted(lists.sites, instance.cheapest)
    worth = np.zeros((len(sites) + 1, len(lists.sites)), np.int64)
    count, owner = np.zeros((2, len(weight)), np.int64)
    tally = _Tally(
        worth,
        count,
        owner,
        weight,
        np.searchsorted(lists.sites, sites),
        -1 - rng.permutation(len(lists.sites)),
    )
    arrays, fresh = (*lists_of(lists.by_site), *lists_of(lists.by_point)), True
    while steps >= 0:
        clock.check()
        luck = rng.integers(2**31, size=min(steps + 1, _STEPS_BETWEEN_CHECKS))
        taken = _steps(arrays, tally, use, budget, home, luck, fresh)
        steps, fresh = steps - taken, False
        if taken < len(luck):
            break
    return lists.sites[tally.at], steps


@helper
def _spread(lists: tuple[Ints, ...], row: Ints, point: int, amount: int) -> None:
    for entry in range(np.uint64(lists[2][point]), np.uint64(lists[2][point + 1])):
        row[np.uint32(lists[3][entry])] += amount


@helper
def _send(lists: tuple[Ints, ...], tally: _Tally, vehicle: int, site: int, before: Ints) -> None:
    """`before` is work space, and all -1 between calls."""
    worth, count, owner, weight, at, _ = tally
    start, points, nobody = lists[0], lists[1], len(at)
    for step, where in ((-1, at[vehicle]), (1, site)):
        for point in points[start[where] : start[where + 1]]:
            if before[point] < 0:
                before[point] = (
                    nobody
                    if count[point] == 0
                    else owner[point]
                    if count[point] == 1
                    else nobody + 1
                )
            count[point] += step
            owner[point] += step * vehicle
    for where in (at[vehicle], site):
        for point in points[start[where] : start[where + 1]]:
            now = nobody if count[point] == 0 else owner[point] if count[point] == 1 else nobody + 1
            if 0 <= before[point] != now:
                for row, sign in ((before[point], -1), (now, 1)):
                    if row <= nobody:
                        _spread(lists, worth[row], as_int(point), sign * weight[point])
            before[point] = -1
    at[vehicle] = site


@kernel
def _steps(
    lists: tuple[Ints, ...],
    tally: _Tally,
    use: Ints,
    budget: int,
    home: Ints,
    luck: Ints,
    fresh: bool,
) -> int:
    """Take a step for each number in `luck`, until all points are reached. Return how many.

    `use` is -1 where a vehicle may not go. With the budget spent, another mover is sent home.
    """
    (start, points, point_start, sites), (worth, count, owner, weight, at, idle) = lists, tally
    nobody, before, missed = len(at), np.full(len(count), -1), np.empty(len(count), np.int64)
    if fresh:
        for vehicle in range(nobody):
            for point in points[start[at[vehicle]] : start[at[vehicle] + 1]]:
                count[point] += 1
                owner[point] += vehicle
        for point in range(len(count)):
            if count[point] < 2:
                _spread(
                    lists, worth[owner[point] if count[point] else nobody], point, weight[point]
                )
    last, now = -1, idle.max() + 1
    for step in range(len(luck)):
        left = 0
        for point in range(len(count)):
            missed[left] = point
            left += count[point] == 0
        if left == 0:
            return step
        point = missed[luck[step] % left]
        weight[point] += 1
        _spread(lists, worth[nobody], point, as_int(1))
        spent, recall, recalled = 0, -_FORBIDDEN, -1
        for vehicle in range(nobody):
            if use[vehicle, at[vehicle]] > 0:
                own, spent = worth[vehicle], spent + 1
                change = worth[nobody, home[vehicle]] + own[home[vehicle]] - own[at[vehicle]]
                if change > recall and vehicle != last:
                    recall, recalled = change, vehicle
        choices = sites[point_start[point] : point_start[point + 1]]
        best, mover, target, gain = -_FORBIDDEN // 2, -1, -1, worth[nobody]
        resting = budget > 2 and luck[step] >> 30  # half the time, or the search would cycle
        for turn in range(nobody):
            vehicle = (turn + luck[step] // left) % nobody
            own, uses = worth[vehicle], use[vehicle]
            if vehicle == last and resting:
                continue
            fee = recall if spent - uses[at[vehicle]] >= budget else 0
            for site in choices:
                at_site = np.uint32(site)
                change = gain[at_site] + own[at_site] - own[at[vehicle]] + fee * uses[at_site]
                if (
                    change >= best
                    and uses[at_site] >= 0
                    and (change > best or idle[site] < idle[target])
                ):
                    best, mover, target = change, vehicle, as_int(site)
        last = mover
        if mover >= 0:
            idle[at[mover]] = now + step
            if spent - use[mover, at[mover]] + use[mover, target] > budget:
                _send(lists, tally, as_int(recalled), home[recalled], before)
            _send(lists, tally, as_int(mover), as_int(target), before)
    return len(luck)

"""A local search for a plan that reaches every point.

Each step sends a vehicle to reach some missed point, at the least loss. That point weighs more each
time, so the search does not stay where it is stuck. It follows the vertex weighting
of Zhang, Lü, Su, Li, Fang and Ma (2020).
"""

import numpy as np

from geomfl._core.arrays import Ints
from geomfl._core.compiled import allocating_kernel, as_int
from geomfl.solver.clock import Clock
from geomfl.solver.cover.cover_lists import CoverLists
from geomfl.solver.cover.tally import Reach, Tally, send, spread, tally_of
from geomfl.solver.instance import Instance

_STEPS_BETWEEN_CHECKS = 500
_FORBIDDEN = 2**40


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
    reach, tally = tally_of(lists, weight, np.searchsorted(lists.sites, sites))
    idle = -1 - rng.permutation(len(lists.sites))
    while steps >= 0:
        clock.check()
        luck = rng.integers(2**31, size=min(steps + 1, _STEPS_BETWEEN_CHECKS))
        taken = _steps(reach, tally, use, budget, home, luck, idle)
        steps -= taken
        if taken < len(luck):
            break
    return lists.sites[tally.at], steps


@allocating_kernel
def _steps(
    reach: Reach,
    tally: Tally,
    use: Ints,
    budget: int,
    home: Ints,
    luck: Ints,
    idle: Ints,
) -> int:
    """Take a step for each number in `luck`, until all points are reached. Return how many.

    `use` is -1 where a vehicle may not go. With the budget spent, another mover is sent home.
    `idle` is the step at which each site was last left: the oldest wins a tie.
    """
    (_, _, point_start, sites), (worth, count, _, weight, at) = reach, tally
    nobody, before, missed = len(at), np.full(len(count), -1), np.empty(len(count), np.int64)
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
        spread(reach, worth[nobody], point, as_int(1))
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
                send(reach, tally, as_int(recalled), home[recalled], before)
            send(reach, tally, as_int(mover), as_int(target), before)
    return len(luck)

"""The best plan for the last arrival, where there are few enough plans to try them all.

Each kind's ways to stand are listed, and then the kinds are joined one by one. A further kind can
only add to the cost, so a part that costs more than a known plan is dropped at once.
"""

import math
from typing import NamedTuple

import numpy as np

from geomfl._core.arrays import Bools, Floats, Ints, owners
from geomfl.solver.alarm.alarm_instance import AlarmInstance
from geomfl.solver.clock import Clock

_MOST_WAYS, _MOST_CELLS, _MOST_WORK = 100_000, 15_000_000, 3_000_000_000
"""The most ways that are held at once, those times the places, and steps of work in all."""
_CELLS_AT_ONCE = 2_000_000
_TIE = 1e-9
"""The share of the cost that each move is charged, so that the fewest win a tie."""


class _Ways(NamedTuple):
    """Ways for some of the vehicles to stand, with a row for each."""

    sites: Ints
    moving: Floats
    used: Floats
    """What it uses of the rule's budget."""
    last: Floats
    """For each place, the cost of the last arrival among these vehicles."""

    def take(self, rows: Ints) -> "_Ways":
        return _Ways(self.sites[rows], self.moving[rows], self.used[rows], self.last[rows])


def has_few_plans(instance: AlarmInstance) -> bool:
    """Whether `best_of_all` takes a few seconds at most."""
    places, allowed = len(instance.in_reach) // len(instance.needed), np.isfinite(instance.move)
    *others, largest = sorted(_most_ways(instance, allowed[:, own]) for own in _fleets(instance))
    held, pairs = max(math.prod(others), largest), math.prod(others) * largest
    listing = largest * instance.vehicles * (places + 20 * instance.vehicles)
    work = listing + 3 * pairs + min(pairs, _most_ways(instance, allowed)) * places
    return held <= _MOST_WAYS and held * places <= _MOST_CELLS and work <= _MOST_WORK


def _fleets(instance: AlarmInstance) -> list[Ints]:
    return [np.flatnonzero(instance.kind == kind) for kind in range(len(instance.needed))]


def _most_ways(instance: AlarmInstance, allowed: Bools) -> int:
    """The lesser of two counts: by who goes where, and by how many stand at each site."""
    vehicles, by_moves = allowed.shape[1], [1]
    most = int(min(instance.rule.budget, vehicles))
    for others in (allowed.sum(axis=0) - 1).tolist():
        pairs = zip([*by_moves, 0], [0, *by_moves], strict=True)
        by_moves = [stays + others * moves for stays, moves in pairs][: most + 1]
    by_sites = math.comb(int(allowed.any(axis=1).sum()) + vehicles - 1, vehicles)
    return min(sum(by_moves), by_sites * (most + 1 if instance.rule.budget < np.inf else 1))


def best_of_all(instance: AlarmInstance, known: float, clock: Clock) -> Ints:
    """The sites of the best plan, which costs no more than one that is `known`."""
    tie = _TIE * (known or 1.0)
    most = known * (1 + 10 * instance.service.precision) + tie * (instance.vehicles + 1)
    kinds = [
        (own, _ways_of(instance, own, needed, tie, most, clock))
        for own, needed in zip(_fleets(instance), instance.needed, strict=True)
    ]
    kinds.sort(key=lambda kind: len(kind[1].sites))
    ways = kinds[0][1]
    for _, more in kinds[1:]:
        ways = _joined(ways, more, instance.rule.budget, most, more is kinds[-1][1], clock)
    best = ways.sites[(ways.moving + ways.last.sum(axis=1)).argmin()]
    return best[np.argsort(np.concatenate([own for own, _ in kinds]))]


def _ways_of(
    instance: AlarmInstance, vehicles: Ints, needed: int, tie: float, most: float, clock: Clock
) -> _Ways:
    """The ways for a kind to stand that cost at most so much, each by its cheapest moves."""
    sites, moving, used = np.empty((1, 0), np.int64), np.zeros(1), np.zeros(1)
    for vehicle in vehicles:
        clock.check()
        open_ = np.flatnonzero(np.isfinite(instance.move[:, vehicle]))
        cost = instance.move[open_, vehicle] + tie * (open_ != instance.cheapest[vehicle])
        use = instance.rule.use(open_, vehicle)
        rows = np.flatnonzero(used < instance.rule.budget)
        stay = np.flatnonzero(used >= instance.rule.budget)
        row = np.r_[np.repeat(rows, len(open_)), stay]
        at = np.r_[np.tile(np.arange(len(open_)), len(rows)), np.full(len(stay), use.argmin())]
        order = np.argsort(moving[row] + cost[at], kind="stable")
        row, at = row[order], at[order]
        sites, moving, used = (
            np.c_[sites[row], open_[at]],
            moving[row] + cost[at],
            used[row] + use[at],
        )
        first = np.unique(np.c_[np.sort(sites), used], axis=0, return_index=True)[1]
        sites, moving, used = sites[first], moving[first], used[first]
    held, column = np.unique(sites, return_inverse=True)
    start, point, costs = instance.columns(instance.service.ceiling, held)
    table = np.full((len(held), places := len(instance.in_reach) // len(instance.needed)), np.inf)
    table[owners(np.diff(start)), point % places] = instance.needed.sum() * costs
    last, step = np.empty((len(sites), places)), max(1, _CELLS_AT_ONCE // (places * len(vehicles)))
    for top in range(0, len(sites), step):
        clock.check()
        part = table[column.reshape(sites.shape)[top : top + step]]
        last[top : top + step] = np.partition(part, needed - 1, axis=1)[:, needed - 1]
    return _Ways(sites, moving, used, last).take(np.flatnonzero(moving + last.sum(axis=1) <= most))


def _joined(
    ways: _Ways, more: _Ways, budget: float, most: float, is_whole: bool, clock: Clock
) -> _Ways:
    """The pairs of ways that cost at most so much. Of whole plans only the best matter."""
    own, others = (one.last.sum(axis=1) for one in (ways, more))
    pairs = []
    for row in np.argsort(ways.moving + own, kind="stable"):
        clock.check()
        least = ways.moving[row] + more.moving + np.maximum(own[row], others)
        hopeful = np.flatnonzero((least <= most) & (ways.used[row] + more.used <= budget))
        cost = np.maximum(ways.last[row], more.last[hopeful]).sum(axis=1)
        cost += ways.moving[row] + more.moving[hopeful]
        kept = hopeful[cost <= most]
        if is_whole and len(kept):
            most, kept = cost.min(), hopeful[[cost.argmin()]]
        pairs.append(np.c_[np.full(len(kept), row), kept])
    rows = np.concatenate(pairs)
    first, second = ways.take(rows[:, 0]), more.take(rows[:, 1])
    return _Ways(
        np.c_[first.sites, second.sites],
        first.moving + second.moving,
        first.used + second.used,
        np.maximum(first.last, second.last),
    )

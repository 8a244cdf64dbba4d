"""Single swaps when vehicles are busy, each priced with the optimal rematching.

With n_j(t) vehicles within the cost t, point j pays F_j(0) less a constant, where

    F_j(c) = the integral from c to its limit of q^n_j(t) / (1 - q^k)

So a vehicle that comes at the cost c saves (1 - q) F(c), one that leaves from a costs
(1 - q) F(a) / q, and together they save (1 - q)^2 F(max(a, c)) / q more.
"""

from typing import NamedTuple

import numpy as np

from geomfl._core.arrays import Floats, Ints
from geomfl._core.compiled import as_int, helper, kernel
from geomfl._core.service import Columns
from geomfl.solver.busy.busy_instance import BusyInstance
from geomfl.solver.matching import Chain, cheapest_chain, shift
from geomfl.solver.search.swaps import Layout, Swaps, WorkingSet

_SPARE = 4
"""Room in each row of the ranks for vehicles that swaps bring near."""


class _Ranks(NamedTuple):
    """For each point, a row of the vehicles that serve it below its limit, the nearest first."""

    known: Ints
    """How many vehicles each row holds."""
    cost: Floats
    """The limit follows the last vehicle."""
    column: Ints
    tail: Floats
    """F at each of those costs."""
    scale: Floats
    """1 / (1 - q^k)."""
    power: Floats
    """q^n."""
    vehicles_at: Ints
    loss: Floats
    """For each column, the sum of F over its points, once for each of its vehicles."""


@helper
def _insert(ranks: _Ranks, point: int, column: int, new: float) -> None:
    count, cost, held = ranks.known, ranks.cost, ranks.column
    at = count[point]
    count[point], cost[point, at + 1] = at + 1, cost[point, at]
    while at > 0 and cost[point, at - 1] > new:
        cost[point, at], held[point, at] = cost[point, at - 1], held[point, at - 1]
        at -= 1
    cost[point, at], held[point, at] = new, column


@helper
def _sum_tails(ranks: _Ranks, point: int) -> None:
    count, cost, held, tail, scale, power, _, loss = ranks
    tail[point, count[point]] = total = 0.0
    for at in range(count[point] - 1, -1, -1):
        total += scale[point] * power[at + 1] * (cost[point, at + 1] - cost[point, at])
        tail[point, at] = total
        loss[held[point, at]] += total


@helper
def _change(columns: Columns, ranks: _Ranks, column: int, step: int) -> None:
    """Add (+1) or remove (-1) a vehicle at a column, and update the points in its list."""
    count, cost, held, tail, _, _, vehicles_at, loss = ranks
    vehicles_at[column] += step
    for entry in range(columns.start[column], columns.start[column + 1]):
        point = as_int(columns.point[entry])
        for at in range(count[point]):
            loss[held[point, at]] -= tail[point, at]
        if step > 0:
            _insert(ranks, point, column, columns.cost[entry])
        else:
            found = False
            for at in range(count[point]):
                found = found or held[point, at] == column
                if found:
                    cost[point, at], held[point, at] = cost[point, at + 1], held[point, at + 1]
            count[point] -= 1
        _sum_tails(ranks, point)


@kernel
def _fill(columns: Columns, ranks: _Ranks, held: Ints) -> None:
    for column in held:
        ranks.vehicles_at[column] += 1
        for entry in range(columns.start[column], columns.start[column + 1]):
            _insert(ranks, as_int(columns.point[entry]), column, columns.cost[entry])
    for point in range(len(ranks.known)):
        _sum_tails(ranks, point)


@kernel
def _visit(
    layout: Layout,
    ranks: _Ranks,
    chain: Chain,
    extra: Floats,
    order: Ints,
    bar: Floats,
    apply: bool,
    change: Floats,
) -> int:
    """Price swaps as search/swaps.py does. Return how many were done before a row had no room.

    `extra` is work space for the sums of F(max(a, c)), and all 0 between columns.
    """
    (start, points, costs), sites, column_of, move, matching, depth = layout
    count, cost, held, tail, scale, power, vehicles_at, loss = ranks
    free, odds = 1 - power[1], (1 - power[1]) / power[1]
    for visit in range(len(order)):
        column, gain, longest = order[visit], 0.0, 0
        for entry in range(np.uint64(start[column]), np.uint64(start[column + 1])):
            point, new, nearer = points[entry], costs[entry], np.uint64(0)
            for at in range(np.uint64(count[point])):
                nearer += np.uint64(cost[point, at] <= new)
            own = tail[point, nearer] + scale[point] * power[nearer] * (cost[point, nearer] - new)
            gain, longest = gain + own, max(longest, count[point])
            for at in range(np.uint64(count[point])):
                extra[held[point, at]] += own if own < tail[point, at] else tail[point, at]
        for vehicle in range(len(matching.site)):
            left = column_of[np.uint64(matching.site[vehicle])]
            lost = odds * (loss[left] - free * extra[left]) / vehicles_at[left]
            ending = lost - free * gain - matching.rent[vehicle]
            chain.ending[vehicle] = np.inf if left == column else ending
        for site in matching.site:
            extra[column_of[site]] = 0.0
        best, last = cheapest_chain(move, matching, chain, sites[column], bar[visit], depth)
        change[visit] = best if last >= 0 else np.inf
        if apply and last >= 0:
            if longest + 2 > cost.shape[1]:
                return visit
            closed = as_int(column_of[matching.site[last]])
            shift(move, matching, chain, sites[column], last)
            _change(layout.columns, ranks, closed, as_int(-1))
            _change(layout.columns, ranks, column, as_int(1))
    return len(order)


class _BackupSwaps(Swaps):
    def __init__(self, layout: Layout, limit: Floats, instance: BusyInstance) -> None:
        self._instance, self._limit = instance, limit
        super().__init__(layout, limit, instance.workers)
        self.work = self.work + (instance.ranks // 2) * layout.columns.start

    def _open(self, limit: Floats) -> None:
        (start, points, _), instance, held = self._layout.columns, self._instance, self._held
        listed = np.concatenate([points[start[column] : start[column + 1]] for column in held])
        shape = len(limit), np.bincount(listed, minlength=1).max() + _SPARE
        self._ranks = _Ranks(
            known=np.zeros(len(limit), np.int64),
            cost=np.empty(shape),
            column=np.empty(shape, np.uint32),
            tail=np.empty(shape),
            scale=1 / (1 - instance.busy**instance.in_reach),
            power=instance.busy ** np.arange(instance.vehicles + 2.0),
            vehicles_at=np.zeros(len(self.sites), np.int64),
            loss=np.zeros(len(self.sites)),
        )
        self._ranks.cost[:, 0] = limit
        _fill(self._layout.columns, self._ranks, held)

    def _service(self) -> float:
        ranks, first = self._ranks, self._ranks.cost[:, 0]
        return float((first + ranks.tail[:, 0] - (ranks.scale - 1) * (self._limit - first)).sum())

    def _losses(self) -> Floats:
        ranks, busy = self._ranks, self._instance.busy
        return (1 / busy - 1) * ranks.loss[self._held] / ranks.vehicles_at[self._held]

    def _visit(
        self, layout: Layout, thread: int, order: Ints, bar: Floats, apply: bool, change: Floats
    ) -> None:
        # The last columns are the exits. The sums would take a second vehicle there for a backup.
        bar = np.where(order < len(layout.sites) - self._instance.service.duties, bar, -np.inf)
        scratch = self._scratch[thread].chain, self._scratch[thread].extra
        while (done := _visit(layout, self._ranks, *scratch, order, bar, apply, change)) < len(bar):
            order, bar, change = order[done:], bar[done:], change[done:]
            self._open(self._limit)


class BackupSet(WorkingSet):
    """A working set whose swaps value backup."""

    instance: BusyInstance

    def _swaps(self, layout: Layout) -> Swaps:
        return _BackupSwaps(layout, self.limit, self.instance)

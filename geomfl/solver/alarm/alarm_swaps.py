"""Single swaps for a full alarm, each priced with the optimal rematching.

Take a point that needs r vehicles, and whose costs are c_1 <= c_2 <= ... If the vehicle of rank
i <= r leaves and one comes at the cost c, the sum of the r least changes by min(c, c_(r+1)) - c_i.
The highest of them becomes c, held between the highest that stays and c_(r+1). Other ranks change
nothing by leaving. The last arrival is the later of that and the other kinds' last.
"""

from typing import NamedTuple

import numpy as np

from geomfl._core.arrays import Floats, Ints
from geomfl._core.compiled import as_int, helper, kernel
from geomfl.solver.alarm.alarm_instance import AlarmInstance
from geomfl.solver.matching import Chain, cheapest_chain, empty_chain, shift
from geomfl.solver.search.swaps import Layout, Swaps, WorkingSet


class _Crews(NamedTuple):
    """For each point, its nearest vehicles. Its limit and no vehicle fill the ranks beyond them."""

    need: Ints
    limit: Floats
    cost: Floats
    """An array (points, ranks + 2). Rank 0 costs nothing, so that c_i is `cost[point, i]`."""
    vehicle: Ints
    others: Floats
    """The last cost of the other kinds at the point's place."""
    loss: Floats
    """What the service loses if each vehicle alone leaves. The last entry is for no vehicle."""
    places: int
    of_sum: float
    of_last: float
    """What the sum of the needed costs weighs, and the highest of them."""


@helper
def _find_crews(layout: Layout, crews: _Crews) -> None:
    """Fill in the `crews` for the sites that the vehicles hold."""
    (start, points, costs), held = layout.columns, layout.matching.site
    need, limit, cost, vehicle, others, loss, places, of_sum, of_last = crews
    for point in range(len(need)):
        for rank in range(1, need[point] + 2):
            cost[point, rank], vehicle[point, rank] = limit[point], len(held)
    for one in range(len(held)):
        column, loss[one] = layout.column_of[held[one]], 0.0
        for entry in range(start[column], start[column + 1]):
            point = as_int(points[entry])
            rank = need[point] + 1
            if costs[entry] < cost[point, rank]:
                while costs[entry] < cost[point, rank - 1]:
                    cost[point, rank] = cost[point, rank - 1]
                    vehicle[point, rank] = vehicle[point, rank - 1]
                    rank -= 1
                cost[point, rank], vehicle[point, rank] = costs[entry], one
    for point in range(len(need)):
        floor, spare = 0.0, cost[point, need[point] + 1]
        for other in range(point % places, len(need), places):
            floor = floor if other == point else max(floor, cost[other, need[other]])
        others[point] = floor
        later = of_last * (max(floor, spare) - max(floor, cost[point, need[point]]))
        for rank in range(1, need[point] + 1):
            loss[vehicle[point, rank]] += of_sum * (spare - cost[point, rank]) + later


@kernel
def _visit(
    layout: Layout,
    crews: _Crews,
    chain: Chain,
    extra: Floats,
    order: Ints,
    bar: Floats,
    apply: bool,
    change: Floats,
) -> None:
    """Price swaps as search/swaps.py does. With `apply`, the `crews` are found first.

    `extra` is work space for what the column gives back of each vehicle's loss.
    """
    (start, points, costs), sites, column_of, move, matching, depth = layout
    need, _, cost, vehicle, others, loss, _, of_sum, of_last = crews
    if apply:
        _find_crews(layout, crews)
    for visit in range(len(order)):
        column, gain = order[visit], 0.0
        for one in range(len(extra)):
            extra[one] = 0.0
        for entry in range(start[column], start[column + 1]):
            point, new = as_int(points[entry]), costs[entry]
            last, floor = need[point], others[point]
            spare = cost[point, last + 1]
            if new >= spare:
                continue
            now, before = cost[point, last], max(floor, cost[point, last - 1])
            sooner = of_last * (max(floor, now) - max(before, min(new, now)))
            gain += of_sum * max(now - new, 0.0) + sooner
            back = of_sum * (spare - max(now, new)) + of_last * max(floor, spare) - sooner
            for rank in range(1, last):
                extra[vehicle[point, rank]] += back - of_last * max(max(floor, now), new)
            extra[vehicle[point, last]] += back - of_last * max(before, new)
        for one in range(len(matching.site)):
            ending = loss[one] - extra[one] - gain - matching.rent[one]
            chain.ending[one] = np.inf if column_of[matching.site[one]] == column else ending
        best, mover = cheapest_chain(move, matching, chain, sites[column], bar[visit], depth)
        change[visit] = best if mover >= 0 else np.inf
        if apply and mover >= 0:
            shift(move, matching, chain, sites[column], mover)
            _find_crews(layout, crews)


class _AlarmSwaps(Swaps):
    def __init__(self, layout: Layout, limit: Floats, instance: AlarmInstance) -> None:
        self._instance = instance
        super().__init__(layout, limit, instance.workers)

    def _open(self, limit: Floats) -> None:
        instance, needed = self._instance, self._instance.needed
        shape = len(limit), needed.max() + 2
        self._extra = np.empty((instance.workers.threads, instance.vehicles + 1))
        self._crews = _Crews(
            need=instance.need,
            limit=limit,
            cost=np.zeros(shape),
            vehicle=np.empty(shape, np.int64),
            others=np.empty(len(limit)),
            loss=np.zeros(instance.vehicles + 1),
            places=len(limit) // len(needed),
            of_sum=1 - instance.of_last,
            of_last=instance.of_last * float(needed.sum()),
        )
        chain, none = empty_chain(instance.vehicles), np.empty(0)
        _visit(self._layout, self._crews, chain, self._extra[0], np.arange(0), none, True, none)

    def _service(self) -> float:
        return self._instance.service_cost(self._crews.cost[:, 1:])

    def _losses(self) -> Floats:
        return self._crews.loss[:-1]

    def _visit(
        self, layout: Layout, thread: int, order: Ints, bar: Floats, apply: bool, change: Floats
    ) -> None:
        scratch = self._scratch[thread].chain, self._extra[thread]
        _visit(layout, self._crews, *scratch, order, bar, apply, change)


class AlarmSet(WorkingSet):
    """A working set whose swaps count all the vehicles that a call needs."""

    instance: AlarmInstance

    def _swaps(self, layout: Layout) -> Swaps:
        return _AlarmSwaps(layout, self.limit, self.instance)

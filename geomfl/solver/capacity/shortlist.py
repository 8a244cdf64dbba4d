"""Better plans with capacities, by moving one vehicle at a time among a short list of sites.

With the others' surcharges held, what a vehicle can earn at another site is a knapsack. That bounds
the gain of each move, and only the hopeful ones are priced, by solving the transport again.
"""

from typing import NamedTuple

import numpy as np

from geomfl._core.arrays import Bools, Floats, Ints
from geomfl._core.compiled import allocating_kernel, as_int
from geomfl.solver.capacity.capacity_instance import CapacityInstance
from geomfl.solver.capacity.knapsack_bound import knapsack
from geomfl.solver.capacity.transport import Offers, Transport
from geomfl.solver.matching import match
from geomfl.solver.search.search_state import Search

_PATIENCE = 30
"""How many moves may fail in one pass."""


class _Plan(NamedTuple):
    """A plan among the sites of the short list."""

    transport: Transport
    cost: float


class Shortlist:
    """Plans whose vehicles stand at some `sites`. A row is a place in that list."""

    def __init__(self, search: Search, instance: CapacityInstance, sites: Ints) -> None:
        self._search, self._instance, self._sites = search, instance, sites
        self._every = np.arange(self._instance.vehicles)
        self._table = self._instance.table(sites)
        self._move = self._instance.move[sites].astype(np.float64)
        self._use = self._instance.rule.use(sites[:, None], self._every)

    def settled(self, rows: Ints, surcharge: Floats | None) -> _Plan:
        """Descend as long as some step gains, and offer each plan on the way to the search."""
        plan = self._plan(rows, surcharge)
        while np.isfinite(plan.cost):
            before = plan
            plan = self._exchanged(self._moved(self._rematched(plan)))
            if plan.cost < self._search.best.cost:
                sites = self._sites[plan.transport.rows]
                self._search.offer(self._instance.placed(sites, plan.transport))
            if plan is before:
                break
        return plan

    def kicked(self, rows: Ints) -> Ints:
        """Send one or two vehicles anywhere that the rules allow."""
        rng, rows = self._search.rng, rows.copy()
        for vehicle in rng.integers(len(rows), size=2):
            rows[vehicle] = rng.choice(np.flatnonzero(self._allowed(rows)[:, vehicle]))
        return rows

    def _plan(self, rows: Ints, surcharge: Floats | None) -> _Plan:
        self._search.clock.check()
        weight, capacity = self._instance.service.weight, self._instance.capacity
        transport = Transport(self._table, rows, weight, capacity, surcharge)
        return _Plan(transport, transport.cost + self._move[rows, self._every].sum())

    def _allowed(self, rows: Ints) -> Bools:
        own = self._use[rows, self._every]
        return (own.sum() - own + self._use <= self._instance.rule.budget) & (self._move < np.inf)

    def _rematched(self, plan: _Plan) -> _Plan:
        """Vehicles of the same capacity exchange their sites, if that saves driving."""
        rows, capacity = plan.transport.rows, self._instance.capacity
        move = np.where(capacity[:, None] == capacity, self._move[rows], np.inf)
        self._instance.rule.confine(move, self._sites[rows], self._sites[rows])
        matching = match(move, self._every)
        assert matching is not None, "the plan itself is a matching"
        if move[matching.site, self._every].sum() >= move.trace() - 1e-9 * plan.cost:
            return plan
        return self._plan(rows[matching.site], plan.transport.surcharge[matching.site])

    def _moved(self, plan: _Plan) -> _Plan:
        """Move each vehicle once at most, the most hopeful moves first."""
        transport, rows = plan.transport, plan.transport.rows
        hope = np.empty(self._move.shape)
        known = transport.weight, transport.capacity, transport.surcharge, transport.offers
        _hopes(self._table, *known, 2 * plan.cost, hope)
        hope += self._move - self._move[rows, self._every] - transport.cost
        hope[~self._allowed(rows)] = hope[rows, self._every] = np.inf
        # Hopes are high for every move of a vehicle whose neighbours are full. So each vehicle's
        # best comes before any one's second best.
        rank = hope.argsort(axis=0, kind="stable").argsort(axis=0, kind="stable")
        row, vehicle = np.nonzero(hope < -1e-9 * plan.cost)
        done, failures = np.zeros(len(rows), bool), 0
        for at in np.lexsort((hope[row, vehicle], rank[row, vehicle])):
            if failures > _PATIENCE + 2 * len(rows):
                break
            if not done[vehicle[at]] and (better := self._tried(plan, vehicle[at], row[at])):
                plan, done[vehicle[at]] = better, True
            failures += not done[vehicle[at]]
        return plan

    def _tried(self, plan: _Plan, vehicle: int, row: int) -> _Plan | None:
        self._search.clock.check()
        rows = plan.transport.rows.copy()
        rows[vehicle] = row
        if self._use[rows, self._every].sum() > self._instance.rule.budget:
            return None
        moves = self._move[rows, self._every].sum()
        transport = plan.transport.moved(vehicle, row, plan.cost * (1 - 1e-9) - moves)
        return _Plan(transport, transport.cost + moves) if transport.cost < np.inf else None

    def _exchanged(self, plan: _Plan) -> _Plan:
        """Two vehicles of different capacity exchange their sites."""
        rows, capacity = plan.transport.rows, plan.transport.capacity
        surcharge = plan.transport.surcharge
        change = (
            self._move[rows]
            - self._move[rows, self._every]
            - surcharge[:, None] * (capacity - capacity[:, None])
        )
        use = self._use[rows] - self._use[rows, self._every]
        room = self._instance.rule.budget - self._use[rows, self._every].sum()
        hope = np.where(
            (use + use.T <= room) & (capacity > capacity[:, None]), change + change.T, 0
        )
        pairs = np.argwhere(hope < -1e-9 * plan.cost)
        for pair in pairs[np.argsort(hope[*pairs.T], kind="stable")][: len(rows)]:
            order = self._every.copy()
            order[pair] = pair[::-1]
            other = self._plan(rows[order], surcharge[order])
            if other.cost < plan.cost * (1 - 1e-9):
                return other
        return plan


@allocating_kernel
def _hopes(
    table: Floats,
    weight: Floats,
    capacity: Floats,
    surcharge: Floats,
    offers: Offers,
    most: float,
    hope: Floats,
) -> None:
    """hope[v, i] is no more than the transport's cost with vehicle i at row v.

    It is the dual objective in which each point pays the best offer of the others, but `most` at
    most, less the knapsack of vehicle i.
    """
    points, vehicles = len(weight), len(capacity)
    first, second, owner = np.empty(points), np.empty(points), offers.vehicle[:, 0]
    paid, without = 0.0, np.empty(vehicles)
    for vehicle in range(vehicles):
        without[vehicle] = surcharge[vehicle] * capacity[vehicle]
        paid -= without[vehicle]
    for point in range(points):
        first[point] = offers.cost[point, 0]
        second[point] = min(offers.cost[point, 1], first[point] + most / weight[point])
        paid += weight[point] * first[point]
        without[owner[point]] += weight[point] * (second[point] - first[point])
    near, pay, size = np.empty(points + 1, np.int64), np.empty(points + 1), np.empty(points + 1)
    owns = np.empty(vehicles, np.bool_)
    for site in range(len(table)):
        row, listed, usual, usual_capacity = table[site], 0, 0.0, -1.0
        for point in range(points):
            near[listed] = point
            listed += row[point] < second[point]
        for vehicle in range(vehicles):
            owns[vehicle] = False
        for point in near[:listed]:
            owns[owner[point]] = True
        for vehicle in range(vehicles):
            earned = usual
            if owns[vehicle] or capacity[vehicle] != usual_capacity:
                count = 0
                for point in near[:listed]:
                    price = second[point] if owner[point] == vehicle else first[point]
                    pay[count], size[count] = price - row[point], weight[point]
                    count += price > row[point]
                earned = knapsack(pay, size, as_int(count), capacity[vehicle])[0]
                if not owns[vehicle]:
                    usual, usual_capacity = earned, capacity[vehicle]
            hope[site, vehicle] = paid + without[vehicle] - earned

"""Service costs on a graph: for any sites, the points that they serve below a limit."""

from typing import NamedTuple

import numpy as np

from geomfl._core.arrays import Floats, Ints
from geomfl._core.compiled import helper, kernel
from geomfl._core.service import Columns, Prices, empty_columns
from geomfl.routing.contraction import Hierarchy
from geomfl.routing.distances import Closure
from geomfl.routing.sweep import LANES, Reach, Rows, sweep

_MEAN, _SQUARED, _COVERAGE = range(3)
_BLOCKS_PER_TASK = 8
# Sums of the same edges in another order must fall on the same side of a target.
TARGET_SLACK = 1 + 1e-6


def service_cost(travel: Floats, objective: str, target: float) -> Floats:
    """The cost of serving one unit of demand. All three agree on a wait as long as the target."""
    if objective == "squared":
        return travel**2 / target
    if objective == "coverage":
        return np.where(travel > target * TARGET_SLACK, target, 0.0)
    return travel


class _Demand(NamedTuple):
    point_at: Ints
    weight: Floats
    limit: Floats
    objective: int
    target: float


class _Way(NamedTuple):
    hierarchy: Hierarchy
    reach: Reach
    rows: Rows


@helper
def _average(out: Rows, back: Rows) -> None:
    """Replace each distance by the mean of both directions."""
    for row in range(out.used[0]):
        other = back.row_of[out.node[row]]
        for lane in range(LANES):
            way_back = back.distance[other, lane] if other >= 0 else np.float32(np.inf)
            out.distance[row, lane] = np.float32(0.5) * (out.distance[row, lane] + way_back)


@helper
def _apply_objective(rows: Rows, objective: int, target: float) -> None:
    """`service_cost` in place. Beyond a coverage target no pair is listed: that is the ceiling."""
    distance, inverse, late = rows.distance, np.float32(1 / target), target * TARGET_SLACK
    for row in range(rows.used[0]):
        for lane in range(LANES):
            travel = distance[row, lane]
            covered = np.float32(np.inf if travel > late else 0.0)
            distance[row, lane] = travel * travel * inverse if objective == _SQUARED else covered


@helper
def _price(rows: Rows, demand: _Demand, first: int, lanes: int, prices: Prices) -> None:
    saving, count, distance = np.zeros(LANES), np.zeros(LANES), rows.distance
    for row in range(rows.used[0]):
        point = demand.point_at[rows.node[row]]
        if point >= 0:
            weight, limit = demand.weight[point], demand.limit[point]
            for lane in range(LANES):
                excess = weight * distance[row, lane] - limit
                saving[lane] += excess if excess < 0 else 0.0
                count[lane] += 1.0 if excess < 0 else 0.0
    for lane in range(lanes):
        prices.rho[first + lane], prices.length[first + lane] = saving[lane], count[lane]


@helper
def _list(rows: Rows, demand: _Demand, first: int, lanes: int, columns: Columns) -> None:
    """Append each lane's points to its column, in tiles of rows that stay in the cache."""
    distance, (start, points, costs) = rows.distance, columns
    at = np.empty(LANES, np.int64)
    weight, limit, point = np.empty(LANES), np.empty(LANES), np.empty(LANES, np.int64)
    for lane in range(lanes):
        at[lane] = start[first + lane]
    for tile in range(0, rows.used[0], LANES):
        height = min(LANES, rows.used[0] - tile)
        for offset in range(height):
            point[offset] = demand.point_at[rows.node[tile + offset]]
            weight[offset] = demand.weight[point[offset]]
            limit[offset] = demand.limit[point[offset]] if point[offset] >= 0 else 0.0
        for lane in range(lanes):
            entry, end = np.uint64(at[lane]), np.uint64(start[first + lane + 1])
            for offset in range(height):
                if entry == end:
                    break
                # Writing always and advancing only on a hit avoids an unpredictable branch.
                cost = weight[offset] * distance[np.uint64(tile + offset), lane]
                points[entry], costs[entry] = point[offset], cost
                entry += np.uint64(cost < limit[offset])
            at[lane] = entry


@kernel
def _scan(
    ways: tuple[_Way, _Way],
    round_trip: bool,
    demand: _Demand,
    nodes: Ints,
    span: tuple[int, int],
    prices: Prices,
    columns: Columns,
) -> None:
    """Sweep from `nodes[span]`. Fill the columns if there are any, and otherwise the prices."""
    rows = ways[0].rows
    for first in range(span[0], span[1], LANES):
        lanes = min(LANES, span[1] - first)
        for which in range(1 + round_trip):
            way = ways[which]
            sweep(way.hierarchy, way.reach, nodes[first : first + lanes], way.rows)
        if round_trip:
            _average(rows, ways[1].rows)
        if demand.objective != _MEAN:
            _apply_objective(rows, demand.objective, demand.target)
        if len(columns.start) > 1:
            _list(rows, demand, first, lanes, columns)
        else:
            _price(rows, demand, first, lanes, prices)


class RoadService:
    """The solver's `Service` for sites and points that are distinct nodes of a graph."""

    precision = 1e-6

    def __init__(
        self,
        closure: Closure,
        sites: Ints,
        points: Ints,
        weight: Floats,
        direction: str = "to-demand",
        objective: str = "mean",
        target: float = 1.0,
    ) -> None:
        self.weight = weight
        self.ceiling = weight * (target if objective == "coverage" else np.inf)
        self.whole = False
        self._closure, self._sites, self._points = closure, sites.astype(np.int64), points
        self._objective, self._target = objective, float(target)
        self._round_trip = direction == "round-trip"
        self._ways = [closure.backward] if direction == "from-demand" else [closure.forward]
        self._ways += [closure.backward] * self._round_trip
        self._point_at = np.full(closure.nodes, -1, np.int32)
        self._point_at[points] = np.arange(len(points))
        self._last: tuple[Floats, list[Reach]] = (np.empty(0), [])

    def price(self, limit: Floats, sites: Ints) -> Prices:
        """For each site, the sum of min(0, cost - limit) and how many costs are below the limit."""
        prices = Prices(np.empty(len(sites)), np.empty(len(sites), np.int64))
        self._scan(limit, sites, prices, empty_columns(np.zeros(0, np.int64)))
        return prices

    def columns(self, limit: Floats, sites: Ints, count: Ints) -> Columns:
        """For each site, the `count` points whose cost is below their limit."""
        columns = empty_columns(count)
        self._scan(limit, sites, Prices(np.empty(0), np.empty(0, np.int64)), columns)
        return columns

    def _reaches(self, limit: Floats) -> list[Reach]:
        """The last are kept, since `columns` follows `price` with the same limit."""
        if np.array_equal(limit, self._last[0]):
            return self._last[1]
        radius = limit / self.weight
        if self._objective == "squared":
            radius = np.sqrt(radius * self._target)
        elif self._objective == "coverage":
            radius = np.where(limit > 0, self._target * TARGET_SLACK, -1.0)
        # The mean of two directions is within a radius only if each is within twice that.
        reaches = [way.reach(self._points, radius * len(self._ways)) for way in self._ways]
        self._last = (limit.copy(), reaches)
        return reaches

    def _scan(self, limit: Floats, sites: Ints, prices: Prices, columns: Columns) -> None:
        reaches = self._reaches(limit)
        objective = ("mean", "squared", "coverage").index(self._objective)
        demand = _Demand(self._point_at, self.weight, limit, objective, self._target)
        nodes, workers = self._sites[sites], self._closure.workers
        step = LANES * int(np.clip(len(nodes) // (16 * LANES), 1, _BLOCKS_PER_TASK))

        def scan(task: int, thread: int) -> None:
            ways = [
                _Way(way.hierarchy, reach, way.rows[thread])
                for way, reach in zip(self._ways, reaches, strict=True)
            ]
            span = (task * step, min(len(nodes), (task + 1) * step))
            _scan((ways[0], ways[-1]), self._round_trip, demand, nodes, span, prices, columns)

        workers.each(scan, -(-len(nodes) // step))

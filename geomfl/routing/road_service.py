"""Service costs on a graph: for any sites, the points that they serve below a limit."""

from typing import NamedTuple

import numpy as np

from geomfl._core.arrays import Floats, Ints
from geomfl._core.compiled import helper, kernel
from geomfl._core.service import Columns, Prices, empty_columns
from geomfl.routing.contraction import Hierarchy
from geomfl.routing.distances import Distances
from geomfl.routing.sweep import LANES, Reach, Rows, sweep

_BLOCKS_PER_TASK = 8


class WaitCost(NamedTuple):
    """A call that waits t costs `scale * t ** power`, or `late` if t is beyond `cutoff`."""

    scale: float = 1.0
    power: int = 1
    """1 or 2."""
    cutoff: float = np.inf
    late: float = np.inf
    """At least what any wait within the cutoff costs."""

    def of(self, wait: Floats) -> Floats:
        """The cost of each of these finite waits."""
        return np.where(wait > self.cutoff, self.late, self.scale * wait**self.power)

    def longest_wait(self, cost: Floats) -> Floats:
        """No longer wait costs less than `cost`, which is `late` at most."""
        wait = (cost / self.scale) ** (1 / self.power) if self.scale else np.inf
        return np.where(cost > 0, np.minimum(wait, self.cutoff), -1.0)


class _Demand(NamedTuple):
    point_at: Ints
    weight: Floats
    limit: Floats
    wait_cost: WaitCost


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
def _delay(rows: Rows, offset: Floats) -> None:
    """Add to each lane's distances the wait before its vehicle sets off."""
    lanes = np.zeros(LANES, np.float32)
    for lane in range(len(offset)):
        lanes[lane] = offset[lane]
    for row in range(rows.used[0]):
        for lane in range(LANES):
            rows.distance[row, lane] += lanes[lane]


@helper
def _to_costs(rows: Rows, cost: WaitCost) -> None:
    """`WaitCost.of` in place. A late call costs the ceiling, so no such pair is listed."""
    distance, scale, late = rows.distance, np.float32(cost.scale), np.float32(np.inf)
    for row in range(rows.used[0]):
        for lane in range(LANES):
            wait = distance[row, lane]
            grown = wait * wait if cost.power == 2 else wait
            distance[row, lane] = late if wait > cost.cutoff else grown * scale


@helper
def _price(rows: Rows, demand: _Demand, first: int, lanes: int, prices: Prices) -> None:
    """For each lane, the sum of min(0, cost - limit) over the points, and their count."""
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
    offset: Floats,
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
        if len(offset):
            _delay(rows, offset[first : first + lanes])
        if demand.wait_cost[:3] != (1.0, 1, np.inf):
            _to_costs(rows, demand.wait_cost)
        if len(columns.start) > 1:
            _list(rows, demand, first, lanes, columns)
        else:
            _price(rows, demand, first, lanes, prices)


class RoadService:
    """The solver's `Service` for sites and points that are nodes of a graph. Points are distinct.

    A wait is the distance plus the site's `offset`.
    """

    precision, whole = 1e-6, False

    def __init__(
        self,
        distances: Distances,
        sites: Ints,
        points: Ints,
        weight: Floats,
        direction: str,
        wait_cost: WaitCost,
        offset: Floats | None = None,
    ) -> None:
        self._offset = np.zeros(len(sites)) if offset is None else offset
        self.weight, self.ceiling, self._wait_cost = weight, weight * wait_cost.late, wait_cost
        self._distances, self._sites, self._points = distances, sites.astype(np.int64), points
        self._direction, self._round_trip = direction, direction == "round-trip"
        self._ways = [distances.backward] if direction == "from-demand" else [distances.forward]
        self._ways += [distances.backward] * self._round_trip
        self._point_at = np.full(distances.nodes, -1, np.int32)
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

    def among(self, points: Ints, weight: Floats) -> "RoadService":
        """The same sites for some of the points, with new demands."""
        how = self._direction, self._wait_cost, self._offset
        return RoadService(self._distances, self._sites, self._points[points], weight, *how)

    def within(self, longest: float) -> "RoadService":
        """No site serves a point beyond this wait. It is for waits that cost their length."""
        how = self._direction, WaitCost(cutoff=longest), self._offset
        return RoadService(self._distances, self._sites, self._points, self.weight, *how)

    def _reaches(self, limit: Floats) -> list[Reach]:
        """The last are kept, since `columns` follows `price` with the same limit."""
        if np.array_equal(limit, self._last[0]):
            return self._last[1]
        radius = self._wait_cost.longest_wait(limit / self.weight)
        # The slack covers the rounding of the sum of distance and offset.
        radius = radius - self._offset.min() * (1 - 1e-5)
        # The mean of two directions is within a radius only if each is within twice that.
        reaches = [way.reach(self._points, radius * len(self._ways)) for way in self._ways]
        self._last = (limit.copy(), reaches)
        return reaches

    def _scan(self, limit: Floats, sites: Ints, prices: Prices, columns: Columns) -> None:
        reaches = self._reaches(limit)
        demand = _Demand(self._point_at, self.weight, limit, self._wait_cost)
        nodes, workers = self._sites[sites], self._distances.workers
        offset = self._offset[sites if self._offset.any() else sites[:0]]
        step = LANES * int(np.clip(len(nodes) // (16 * LANES), 1, _BLOCKS_PER_TASK))

        def scan(task: int, thread: int) -> None:
            ways = [
                _Way(way.hierarchy, reach, way.rows[thread])
                for way, reach in zip(self._ways, reaches, strict=True)
            ]
            span = (task * step, min(len(nodes), (task + 1) * step))
            _scan(
                (ways[0], ways[-1]), self._round_trip, demand, nodes, offset, span, prices, columns
            )

        workers.each(scan, -(-len(nodes) // step))

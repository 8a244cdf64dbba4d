"""A problem on roads as the solver's costs. The planner's rules become forbidden pairs."""

from collections.abc import Callable

import numpy as np

from geomfl._core import memory, progress
from geomfl._core.arrays import Floats, Ints, totals
from geomfl.planning.problem import Problem
from geomfl.routing.road_service import TARGET_SLACK, RoadService
from geomfl.solver.instance import Instance

_BYTES_PER_NODE = 2500
"""Shortest-path indices and work space, and a point's share of the solver's lists."""
_CELLS_AT_ONCE = 250_000


class Costs:
    """Site s is the node `nodes[s]`. Sites are the candidates and where the vehicles stand."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        fleet, demand, travel, options = (
            problem.fleet,
            problem.demand,
            problem.travel,
            problem.options,
        )
        usable = problem.sites.allowed & np.isin(travel.system, travel.system[fleet.node])
        self.nodes: Ints = np.union1d(np.flatnonzero(usable), fleet.node)
        self.home: Ints = np.searchsorted(self.nodes, fleet.node)
        memory.require(
            4 * len(self.nodes) * len(self.home) + _BYTES_PER_NODE * len(travel.graph.nodes),
            f"Planning {len(self.home):,} vehicles on {len(self.nodes):,} sites",
            "Name fewer sites with --candidates, or plan a smaller area or part of the fleet.",
        )
        served, count = demand.served, len(travel.graph.nodes)
        weight = totals(demand.node[served], demand.weight[served], count)
        points = np.flatnonzero(weight)
        self._service = RoadService(
            travel.closure,
            self.nodes,
            points,
            weight[points],
            options.direction,
            options.objective,
            options.target[0],
        )
        progress.status("Measuring every possible move")
        self._driving = self._allowed_moves()

    def instance(self, move_weight: float, *, last: bool = False) -> Instance:
        """The `last` instance takes over the table of moves, which may fill much of the memory."""
        driving, problem = self._driving, self._problem
        if not last:
            memory.require(driving.nbytes, "A second table of moves", "Use --candidates.")
        move = driving if last else driving.copy()
        factor = np.minimum(move_weight * problem.fleet.cost_factor, 1e30).astype(np.float32)

        def weigh(rows: slice) -> None:
            np.multiply(move[rows], factor, out=move[rows], where=np.isfinite(move[rows]))

        self._in_parts(weigh)
        most = problem.options.max_moves
        if most is not None and most >= (~problem.fleet.fixed).sum():
            most = None
        return Instance(self._service, move, problem.travel.workers, self.home, most)

    def _allowed_moves(self) -> Floats:
        """An array (sites, vehicles) of unweighted lengths."""
        fleet, travel = self._problem.fleet, self._problem.travel
        table = travel.closure.table(fleet.node, self.nodes, round_trip=travel.round_trip)
        reach = np.where(fleet.fixed, -1.0, fleet.reach * TARGET_SLACK)
        if travel.round_trip:
            # The limit is on the drive itself, not on the mean of both directions.
            limited = np.flatnonzero(np.isfinite(reach))
            for part in np.array_split(limited, 1 + len(limited) // 128):
                too_long = travel.closure.table(fleet.node[part], self.nodes) > reach[part]
                table[:, part] = np.where(too_long, np.inf, table[:, part])
            reach[:] = np.inf
        # A vehicle stays in its own road system: from beyond it, it could not return.
        system = np.where(self._problem.sites.allowed, travel.system, -1)[self.nodes, None]
        own, reach = travel.system[fleet.node], reach.astype(np.float32)

        def forbid(rows: slice) -> None:
            np.putmask(table[rows], (system[rows] != own) | (table[rows] > reach), np.inf)

        self._in_parts(forbid)
        table[self.home, np.arange(len(own))] = 0
        return table

    def _in_parts(self, change: Callable[[slice], None]) -> None:
        """Change the rows of a table of moves, with no temporary array of its size."""
        step = max(1, _CELLS_AT_ONCE // len(self.home))
        parts = [slice(first, first + step) for first in range(0, len(self.nodes), step)]
        self._problem.travel.workers.each(lambda task, _: change(parts[task]), len(parts))

"""A problem on roads as the solver's costs. Rules about one vehicle become forbidden pairs."""

import numpy as np

from geomfl._core import memory, progress
from geomfl._core.arrays import Floats, Ints
from geomfl.planning.busy.load import vehicles_in_reach
from geomfl.planning.objectives import TARGET_SLACK, wait_cost
from geomfl.planning.problem import Problem
from geomfl.routing.road_service import RoadService
from geomfl.solver.busy.model import BusyInstance
from geomfl.solver.instance import Instance
from geomfl.solver.rules.move_limit import MoveLimit
from geomfl.solver.rules.rule import Rule

_BYTES_PER_NODE = 2500
"""Shortest-path indices and work space, and a point's share of the solver's lists."""
_CELLS_AT_ONCE = 250_000


class Costs:
    """Site s is the node `nodes[s]`. Sites are the candidates and where the vehicles stand.

    What a site costs its demand depends on the turn-out of the vehicle that stands there. So each
    distinct turn-out has its own copy of the sites, open only to the vehicles that have it.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, options = problem, problem.options
        fleet, demand, travel = problem.fleet, problem.demand, problem.travel
        usable = problem.sites.allowed & np.isin(travel.system, travel.system[fleet.node])
        offsets, self._kind = np.unique(fleet.offset, return_inverse=True)
        self._kinds, roaming = len(offsets), np.unique(self._kind[~fleet.fixed])
        most = max(len(roaming), 1) * int(usable.sum()) + len(fleet.node)
        coarser = " Or round the turn-outs: each value needs its own sites." * (len(roaming) > 1)
        memory.require(
            4 * most * len(fleet.node) + _BYTES_PER_NODE * len(travel.graph.nodes),
            f"Planning {len(fleet.node):,} vehicles on {usable.sum():,} sites",
            "Name fewer sites with --candidates, or plan a smaller area or part of the fleet."
            + coarser,
        )
        copies = np.flatnonzero(usable)[:, None] * self._kinds + roaming
        self._keys = np.union1d(copies, fleet.node * self._kinds + self._kind)
        self.nodes: Ints = self._keys // self._kinds
        self.home: Ints = self.sites_at(fleet.node)
        (points, weight), how = demand.by_node(), (options.direction, wait_cost(options))
        offset = offsets[self._keys % self._kinds]
        self._service = RoadService(travel.distances, self.nodes, points, weight, *how, offset)
        if problem.load:
            self._in_reach = vehicles_in_reach(travel, fleet.node, points, options.direction)
        self._move = np.empty((len(self.nodes), len(self.home)), np.float32)
        self._rule = Rule()
        if options.max_moves is not None and options.max_moves < (~fleet.fixed).sum():
            self._rule = MoveLimit(self.home, options.max_moves)
        progress.status("Measuring every possible move")

    def sites_at(self, node: Ints) -> Ints:
        """Each vehicle's site, if it stands at its `node`."""
        return np.searchsorted(self._keys, node * self._kinds + self._kind)

    def instance(self, factor: Floats) -> Instance:
        """The problem in which vehicle i pays `factor[i]` for each minute or km that it moves.

        The table of moves may fill much of the memory, so this overwrites any earlier instance's.
        """
        problem, fleet, travel = self.problem, self.problem.fleet, self.problem.travel
        move = travel.distances.table(fleet.node, self.nodes, problem.round_trip, out=self._move)
        reach = np.where(fleet.fixed, -1.0, fleet.reach * TARGET_SLACK).astype(np.float32)
        if problem.round_trip:
            # The limit is on the drive itself, not on the mean of both directions.
            limited = np.flatnonzero(np.isfinite(reach))
            for part in np.array_split(limited, 1 + len(limited) // 128):
                too_long = travel.distances.table(fleet.node[part], self.nodes) > reach[part]
                move[:, part] = np.where(too_long, np.inf, move[:, part])
            reach[:] = np.inf
        # A vehicle stays in its own road system: from beyond it, it could not return.
        system = np.where(problem.sites.allowed, travel.system, -1)[self.nodes].astype(np.int64)
        open_to = (system * self._kinds + self._keys % self._kinds)[:, None]
        own = travel.system[fleet.node].astype(np.int64) * self._kinds + self._kind
        factor = np.minimum(factor, 1e30).astype(np.float32)
        step = max(1, _CELLS_AT_ONCE // len(own))

        def weigh(task: int, _: int) -> None:
            rows = slice(task * step, (task + 1) * step)
            np.putmask(move[rows], (open_to[rows] != own) | (move[rows] > reach), np.inf)
            np.multiply(move[rows], factor, out=move[rows], where=np.isfinite(move[rows]))

        travel.workers.each(weigh, -(-len(move) // step))
        move[self.home, np.arange(len(own))] = 0
        plain = Instance(self._service, move, travel.workers, self._rule, self.home)
        return BusyInstance.of(plain, problem.load.share, self._in_reach) if problem.load else plain

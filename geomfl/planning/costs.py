"""A problem on roads as the solver's costs. Rules about one vehicle become forbidden pairs."""

from copy import copy

import numpy as np

from geomfl._core import memory, progress
from geomfl._core.arrays import Bools, Floats, Ints, distinct, find
from geomfl._core.checked_options import TARGET_SLACK
from geomfl._core.service import Service
from geomfl._core.wording import counted
from geomfl.errors import GeomflError
from geomfl.planning.problem import Problem
from geomfl.solver.instance import Instance
from geomfl.solver.rules.duties import WithDuties
from geomfl.solver.rules.move_limit import MoveLimit
from geomfl.solver.rules.rule import Rule

_BYTES_PER_NODE = 2500
"""Shortest-path indices and work space, and a point's share of the solver's lists."""
_CELLS_AT_ONCE = 250_000


class Costs:
    """The sites of a problem, from which the solver's instances are made.

    Site s is the node `nodes[s]`. Sites are the candidates and where the vehicles stand. What a
    site costs its demand depends on the turn-out of the vehicle that stands there. So each distinct
    turn-out has its own copy of the sites, open only to the vehicles that have it; and so has each
    kind that the model tells apart. The last sites are the exits of --remove, whose node is -1.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, options = problem, problem.options
        fleet, travel = problem.fleet, problem.travel
        self._usable = problem.sites.allowed & np.isin(travel.system, travel.system[fleet.node])
        self._still = fleet.fixed | (~fleet.added & (options["max_moves"] == 0))
        usable = self._usable & ~self._still.all()
        alike = np.c_[fleet.offset, problem.model.kind_of(fleet)]
        _, example, copy_of = np.unique(alike, axis=0, return_index=True, return_inverse=True)
        self.offsets, self._copy_of = fleet.offset[example], copy_of.ravel()
        self._copies, roaming = len(self.offsets), np.unique(self._copy_of[~self._still])
        most = max(len(roaming), 1) * int(usable.sum()) + len(fleet.node)
        coarser = " Or round the turn-outs: each value needs its own sites."
        memory.require(
            4 * most * len(fleet.node) + _BYTES_PER_NODE * len(travel.graph.nodes),
            f"Planning {len(fleet.node):,} vehicles on {usable.sum():,} sites",
            "Name fewer sites with --candidates, or plan a smaller area or part of the fleet."
            + (coarser if len(roaming) > 1 else ""),
        )
        copies = np.flatnonzero(usable)[:, None] * self._copies + roaming
        self.keys = distinct(copies, fleet.node * self._copies + self._copy_of)
        """For each site but the exits, its node and its turn-out in one sorted number."""
        self._exits = len(self.keys) + np.arange(options["remove"])
        self.nodes: Ints = np.r_[self.keys // self._copies, np.full(options["remove"], -1)]
        self.home: Ints = self.sites_at(fleet.node)
        self._leaving = self._by_system(_first_to_go(problem))
        """For each exit, the vehicle that takes it in the first plan."""
        real = self.nodes[: len(self.keys)]
        self._roads = problem.model.service(problem, real, example[self.keys % self._copies])
        self.service: Service = self._with_exits() if options["remove"] else self._roads
        problem.model.require(problem)
        self._latest: dict[tuple[bytes, float], Floats] = {}
        self._rule, old = Rule(np.inf if options["remove"] else (~self._still).sum()), ~fleet.added
        if options["max_moves"] is not None and options["max_moves"] < (old & ~self._still).sum():
            self._rule = MoveLimit(self.home, options["max_moves"], old, self._exits)
        progress.status("Measuring every possible move")

    @property
    def service_only(self) -> Instance:
        """The instance with free moves, no duties and no longest wait, for measuring service."""
        free = np.broadcast_to(np.float32(0), (len(self.nodes), len(self.home)))
        return Instance(self._roads, free, self.problem.travel.workers, Rule())

    def within(self, longest: float) -> "Costs":
        """The same costs, where no demand may wait longer than this."""
        other = copy(self)
        other.service = self.service.within(longest)
        return other

    def sites_at(self, node: Ints) -> Ints:
        """Each vehicle's site, if it stands at its `node`."""
        sites = np.searchsorted(self.keys, node * self._copies + self._copy_of)
        gone = self._by_system(np.flatnonzero(node < 0))
        sites[gone] = self._exits[: len(gone)]
        return sites

    def nodes_of(self, sites: Ints) -> Ints:
        """Each vehicle's node. Of two that share an exit, the second stays where it is."""
        second = np.ones(len(sites), bool)
        second[np.unique(sites, return_index=True)[1]] = False
        return self.nodes[np.where(second & (self.nodes[sites] < 0), self.home, sites)]

    def start(self, node: Ints | None = None) -> Ints:
        """A first plan: everybody at home, but for those that seem to be missed least.

        Given the nodes of a plan under looser rules, those go there who still may.
        """
        sites, fleet = self.home.copy(), self.problem.fleet
        if node is not None:
            may = (node >= 0) & self._usable[node] & ~self._still
            sites = self.sites_at(np.where(may, node, fleet.node))
        sites[self._leaving] = self._exits
        return sites

    def instance(self, factor: Floats | None = None, fee: float | None = None) -> Instance:
        """The problem in which vehicle i pays `factor[i]` a minute or km, and a `fee` to move.

        By default they are the problem's own. The table of moves may fill much of the memory, so
        let go of an instance before asking for one at other prices. To ask again at the latest
        prices costs next to nothing.
        """
        problem, options = self.problem, self.problem.options
        factor = options["move_weight"] * problem.fleet.cost_factor if factor is None else factor
        fee = options["move_cost"] if fee is None else fee
        if (prices := (factor.tobytes(), fee)) not in self._latest:
            self._latest.clear()
            self._latest[prices] = self._moves(factor, fee)
        plain = Instance(
            self.service, self._latest[prices], problem.travel.workers, self._rule, self.home
        )
        return problem.model.instance(problem, plain)

    def free_instance(self) -> Instance:
        """The problem under its rules, but with free moves and in the plain model."""
        return self.instance(np.zeros(len(self.home)), fee=0.0).plain

    def _moves(self, factor: Floats, fee: float) -> Floats:
        """An array (sites, vehicles) of what each move costs, or infinity if it is forbidden."""
        problem, fleet, travel = self.problem, self.problem.fleet, self.problem.travel
        table = np.empty((len(self.nodes), len(self.home)), np.float32)
        move, nodes = table[: len(self.keys)], self.nodes[: len(self.keys)]
        if factor.any() or np.isfinite(fleet.reach).any():
            travel.distances.table(fleet.node, nodes, problem.round_trip, out=move)
        else:
            move[:] = 0
        reach = np.where(self._still, -1.0, fleet.reach * TARGET_SLACK).astype(np.float32)
        if problem.round_trip:
            # The limit is on the drive itself, not on the mean of both directions.
            limited = np.flatnonzero(np.isfinite(reach))
            for part in np.array_split(limited, 1 + len(limited) // 128):
                too_long = travel.distances.table(fleet.node[part], nodes) > reach[part]
                move[:, part] = np.where(too_long, np.inf, move[:, part])
            reach[:] = np.inf
        # A vehicle stays in its own road system: from beyond it, it could not return.
        system = np.where(self._usable, travel.system, -1)[nodes].astype(np.int64)
        open_to = (system * self._copies + self.keys % self._copies)[:, None]
        own = travel.system[fleet.node].astype(np.int64) * self._copies + self._copy_of
        factor = np.minimum(factor, 1e30).astype(np.float32)
        fees = np.float32(fee) * ~fleet.added
        roams = fleet.added & problem.model.nearest_serves
        new = np.where(
            (system >= 0) & (open_to[:, 0] % self._copies == self._copy_of[-1]), 0, np.inf
        )
        step = max(1, _CELLS_AT_ONCE // len(own))

        def weigh(task: int, _: int) -> None:
            rows = slice(task * step, (task + 1) * step)
            cells = move[rows]
            if np.isfinite(reach).any():
                np.putmask(cells, cells > reach, np.inf)
            if (own == own[0]).all():
                cells[open_to[rows, 0] != own[0]] = np.inf
            else:
                np.putmask(cells, open_to[rows] != own, np.inf)
            if (factor != 1).any():
                priced = True if factor.all() else np.isfinite(cells)
                np.multiply(cells, factor, out=cells, where=priced)
            if fees.any():
                cells += fees
            if roams.any():
                cells[:, roams] = new[rows, None]

        travel.workers.each(weigh, -(-len(move) // step))
        move[self.home, np.arange(len(own))] = 0
        is_kept, island = problem.must_remain, travel.system[fleet.node]
        if not problem.model.nearest_serves:  # then each island keeps its number of vehicles
            is_kept = is_kept | (island[self._leaving, None] != island)
        table[self._exits] = np.where(is_kept, np.inf, 0)
        return table

    def _by_system(self, vehicles: Ints) -> Ints:
        system = self.problem.travel.system[self.problem.fleet.node[vehicles]]
        return vehicles[np.argsort(system, kind="stable")]

    def _with_exits(self) -> Service:
        """The service with the duties of --remove: hold each exit, and each needed system."""
        problem, count = self.problem, len(self._exits)
        duty = find(_needed_systems(problem), problem.travel.system[self.nodes[: len(self.keys)]])
        # With one system for all, some vehicle stays in it anyway.
        several = len(set(problem.travel.system[problem.fleet.node])) > 1
        several &= problem.model.nearest_serves
        duties = np.r_[np.where((duty >= 0) & several, duty + count, -1), np.arange(count)]
        weight = self._roads.weight.sum() / len(self.home)
        return WithDuties(self._roads, duties, len(self.keys), weight)


def _first_to_go(problem: Problem) -> Ints:
    """As many vehicles as are to be removed: those that may go, and seem to be missed least."""
    if not (count := problem.options["remove"]):
        return np.empty(0, np.int64)
    order = np.argsort(problem.model.missed(problem), kind="stable")
    if count > len(spare := order[_spare(problem, order)]):
        raise GeomflError(
            f"--remove={count} is too many: {counted(len(spare), 'vehicle')} at most can go. Fixed "
            "ones are kept, and so is one on each separate road system that serves demand."
        )
    return spare[:count]


def removable(problem: Problem) -> Bools:
    """A largest set of vehicles that the rules allow to be removed together."""
    return _spare(problem, np.arange(len(problem.fleet.node)))


def useless(problem: Problem) -> Bools:
    """The removable vehicles whose road system serves no demand."""
    system = problem.travel.system[problem.fleet.node]
    return removable(problem) & ~np.isin(system, _needed_systems(problem))


def _needed_systems(problem: Problem) -> Ints:
    """The road systems that keep a vehicle: those from which some demand is served now."""
    serving = problem.before.vehicle[problem.demand.by_node[0]]
    return np.unique(problem.travel.system[problem.fleet.node[serving]])


def _spare(problem: Problem, order: Ints) -> Bools:
    """Which vehicles in this order may all be removed. A system keeps its last one."""
    fleet = problem.fleet
    system, spare = problem.travel.system[fleet.node[order]], ~problem.must_remain[order]
    for one in _needed_systems(problem):
        if spare[system == one].all():
            spare[np.flatnonzero(system == one)[-1]] = False
    return spare

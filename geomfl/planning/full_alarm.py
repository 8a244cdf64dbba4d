"""The model of calls that need several vehicles. The response is the arrival of the last.

Of each kind, those go whose usual response is least. Each kind drives at its own pace, if a
calibration from a log has one for it. solver/alarm/ says what is proven of a plan.
"""

from collections.abc import Sequence
from copy import copy
from typing import Self

import numpy as np

from geomfl._core.arrays import Floats, Ints
from geomfl._core.checked_options import refuse
from geomfl._core.service import Service
from geomfl.errors import GeomflError
from geomfl.inputs.table.names import key
from geomfl.options import PlanOptions
from geomfl.planning.alarm_figures import (
    AllArrivals,
    Kind,
    alarm_report,
    arrivals_in,
    single_calls_of,
)
from geomfl.planning.needs import Need
from geomfl.planning.problem import (
    Model,
    PlanInputs,
    Problem,
    Report,
    ScoredPlan,
    Served,
    score,
    vehicles_in_reach,
)
from geomfl.planning.waits import Waits
from geomfl.routing.road_service import RoadService, WaitCost
from geomfl.snapping.duty import part_of
from geomfl.snapping.on_roads import PreparedRoads, Serving
from geomfl.snapping.vehicles import Fleet
from geomfl.solver.alarm.alarm_instance import ByKind
from geomfl.solver.alarm.alarm_model import with_full_alarm
from geomfl.solver.instance import Instance

_CELLS_AT_ONCE = 8_000_000


class FullAlarm(Model):
    """A call needs so many vehicles of each kind, and all are free."""

    nearest_serves = False

    def __init__(self, options: PlanOptions, needs: tuple[Need, ...]) -> None:
        super().__init__(options)
        beside, self._needs = "--needs for more than one vehicle", needs
        self._kinds: list[Kind] = []
        refuse(options, ["busy", "rate"], beside, "To count busy vehicles, simulate a log.")
        refuse(options, ["capacity"], beside, "Leave out one of them.")
        refuse(
            options,
            ["add", "remove"],
            beside,
            "Add or delete rows of the fleet instead. A vehicle of weight 0 moves for nothing.",
        )
        if options["objective"] != "mean":
            raise GeomflError(
                f"--objective={options['objective']} cannot be used with {beside}. A full alarm is "
                "planned for its mean, and its shares in time are reported too."
            )

    def on_roads(self, roads: PreparedRoads, inputs: PlanInputs) -> Self:
        model, kinds, first = copy(self), inputs.fleet.table["kind"].map(key).to_numpy(), 0
        model._kinds = []
        for name, needed in self._needs:
            own = kinds == key(name)
            edits = inputs.edits.for_work(part_of(inputs.fleet, own), inputs.log)
            travel = roads.travel(edits, self.options["metric"], self.options)
            ranks = slice(first, first := first + needed)
            model._kinds.append(Kind(name, needed, np.flatnonzero(own), travel, ranks))
        model.serving = Serving("full alarm", lambda fleet: model._arrivals(fleet, fleet.node))
        return model

    def kind_of(self, fleet: Fleet) -> Ints:
        number = np.empty(len(fleet.node), np.int64)
        for at, kind in enumerate(self._kinds):
            number[kind.vehicles] = at
        return number

    def service(self, problem: Problem, nodes: Ints, vehicle: Ints) -> Service:
        (points, weight), fleet = problem.demand.by_node, problem.fleet
        weight, number = weight / self._kinds[-1].ranks.stop, self.kind_of(fleet)[vehicle]
        how, offset = (self.options["direction"], WaitCost()), self._offset(fleet)[vehicle]
        services = [
            RoadService(kind.travel.distances, nodes[own], points, weight, *how, offset[own])
            for at, kind in enumerate(self._kinds)
            for own in [number == at]
        ]
        return ByKind(services, number)

    def instance(self, problem: Problem, plain: Instance) -> Instance:
        node, needed = problem.fleet.node, np.array([kind.needed for kind in self._kinds])
        in_reach = [vehicles_in_reach(problem, node[kind.vehicles]) for kind in self._kinds]
        number = self.kind_of(problem.fleet)
        return with_full_alarm(plain, needed, number, np.concatenate(in_reach), self.options)

    def serve(self, problem: Problem, node: Ints) -> Served:
        stands = (node == problem.fleet.node).all()
        service = problem.before if stands else self._arrivals(problem.fleet, node)
        points, weight = problem.demand.by_node
        cost = float(weight @ service.cost[points])
        return Served(service, cost, cost / weight.sum(), figures=None)

    def waits(self, problem: Problem, plan: ScoredPlan) -> Waits:
        (points, weight), calls = (
            problem.demand.by_node,
            single_calls_of(problem, plan, self._kinds),
        )
        return Waits(points, weight, plan.service.cost[points], calls)

    def without_idle_moves(self, problem: Problem, plan: ScoredPlan) -> ScoredPlan:
        sent = arrivals_in(plan.service).sent[problem.demand.by_node[0]]
        node = np.where(np.isin(np.arange(len(plan.node)), sent), plan.node, problem.fleet.node)
        return plan if (node == plan.node).all() else score(problem, node)

    def rises(self, problem: Problem, plan: ScoredPlan) -> Floats:
        """A vehicle that stays gives up its rank, if it has one, and comes from its home."""
        fleet, (points, weight) = problem.fleet, problem.demand.by_node
        rise, moved = np.zeros(len(plan.node)), fleet.moved(plan.node)
        for kind in self._kinds:
            arrival = arrivals_in(plan.service).arrival[points]
            wait, sent = self._nearest(fleet, kind, plan.node, points, kind.needed + 1)
            for mover in kind.vehicles[moved[kind.vehicles]]:
                alone = kind._replace(vehicles=np.array([mover]))
                from_home = self._nearest(fleet, alone, fleet.node, points, 1)[0]
                others = np.where(sent == mover, np.inf, wait)
                arrival[:, kind.ranks] = np.sort(np.c_[others, from_home])[:, : kind.needed]
                rise[mover] = weight @ (arrival.max(axis=1) - plan.service.cost[points])
        return rise

    def report(self, problem: Problem, plans: Sequence[ScoredPlan]) -> Report:
        return alarm_report(problem, self._kinds, plans)

    def _offset(self, fleet: Fleet) -> Floats:
        """Each vehicle's turn-out and its own kind's start-up. The fleet's blends all kinds."""
        startup = np.array([kind.travel.graph.startup_min for kind in self._kinds])
        is_timed = self.options["metric"] == "time"
        return fleet.turnout_min + startup[self.kind_of(fleet)] if is_timed else fleet.offset

    def _nearest(
        self, fleet: Fleet, kind: Kind, node: Ints, points: Ints, count: int
    ) -> tuple[Floats, Ints]:
        """Two arrays (points, count): the least responses of a kind, and whose they are."""
        wait, sent = np.empty((len(points), count)), np.empty((len(points), count), np.int32)
        own, step = kind.vehicles, max(1, _CELLS_AT_ONCE // len(kind.vehicles))
        for first in range(0, len(points), step):
            part = slice(first, first + step)
            table = kind.travel.waits(node[own], points[part], self.options["direction"])
            table = table + self._offset(fleet)[own]
            for rank in range(count):
                nearest = np.arange(len(table)), table.argmin(axis=1)
                wait[part, rank], sent[part, rank] = table[nearest], own[nearest[1]]
                table[nearest] = np.inf
        return wait, sent

    def _arrivals(self, fleet: Fleet, node: Ints) -> AllArrivals:
        """How vehicles at these nodes serve every node. With too few in reach, none is served."""
        nodes = np.arange(len(self._kinds[0].travel.graph.nodes))
        parts = (self._nearest(fleet, kind, node, nodes, kind.needed) for kind in self._kinds)
        arrival, sent = map(np.hstack, zip(*parts, strict=True))
        last = nodes, arrival.shape[1] - 1 - arrival[:, ::-1].argmax(axis=1)
        vehicle = np.where(np.isfinite(arrival[last]), sent[last], -1).astype(np.int64)
        return AllArrivals(arrival[last], vehicle, arrival, sent)

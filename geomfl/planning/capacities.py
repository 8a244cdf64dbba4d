"""The model of vehicles that serve only so much, and so share the demand among them."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from geomfl._core import memory
from geomfl._core.arrays import Floats, Ints, Objects, totals
from geomfl._core.checked_options import refuse
from geomfl._core.wording import counted
from geomfl.errors import GeomflError
from geomfl.options import PlanOptions
from geomfl.planning.objectives import wait_cost
from geomfl.planning.outcome import CapacityUse, Outcome
from geomfl.planning.problem import Model, Problem, Report, ScoredPlan, Served, weighted_figures
from geomfl.planning.waits import Waits, waits_for
from geomfl.routing.travel import NodeService
from geomfl.snapping.snapper import vehicles_named
from geomfl.solver.capacity.capacity_model import with_capacities
from geomfl.solver.capacity.transport import Parts, Transport
from geomfl.solver.instance import Instance

_CELLS_AT_ONCE = 8_000_000


@dataclass(frozen=True, eq=False)
class _Sharing(NodeService):
    """The service when vehicles share the demand.

    A node with demand has its mean wait and its main vehicle. Any other has the vehicle that would
    take a little demand there.
    """

    transport: Transport
    parts: Parts
    """The parts by node and row of the fleet, and within a node from the largest."""
    wait: Floats
    """That of each part."""


class Capacities(Model):
    """Each vehicle serves its capacity at most, and a point may be split among several."""

    nearest_serves = False

    def __init__(self, options: PlanOptions) -> None:
        super().__init__(options)
        one = "Leave out one of them."
        if options["objective"] in ("coverage", "worst"):
            refuse(options, ["capacity"], f"--objective={options['objective']}", one)
        if options["method"] == "local":
            refuse(
                options, ["capacity"], "--method=local", "The paper's search knows no capacities."
            )
        if options["remove"]:
            refuse(options, ["capacity"], "--remove", one)

    def require(self, problem: Problem) -> None:
        """No vehicle leaves its road system, so capacities that suffice now always do."""
        fleet, (points, weight), options = problem.fleet, problem.demand.by_node, problem.options
        what = f"Sharing {len(points):,} points among {counted(len(fleet.node), 'vehicle')}"
        memory.require(
            60 * len(points) * len(fleet.node), what, "Merge the demand into fewer points."
        )
        scaled = "" if options["calls"] is None else " after --calls"
        if fleet.capacity.sum() < weight.sum() * (1 - 1e-12):
            raise GeomflError(
                f"The capacities sum to {_sum(fleet.capacity)}, but the demand{scaled} sums to "
                f"{_sum(weight)}. Raise --capacity, or add vehicles with --add."
            )
        system = problem.travel.system[fleet.node]
        if len(set(system)) == 1 or np.isfinite(_transport(problem, fleet.node).cost):
            return
        reached = np.isfinite(_unit_costs(problem, fleet.node, np.arange(len(system))))
        own = [(system == one, ~reached[system != one].any(axis=0)) for one in np.unique(system)]
        vehicles, alone = max(
            own, key=lambda one: weight[one[1]].sum() - fleet.capacity[one[0]].sum()
        )
        raise GeomflError(
            f"{vehicles_named(fleet.points.table['id'][vehicles].tolist())} on a road system "
            f"apart: their capacities sum to {_sum(fleet.capacity[vehicles])}, but the "
            f"demand{scaled} that only they reach sums to {_sum(weight[alone])}. Raise "
            "--capacity, or put a vehicle there."
        )

    def instance(self, problem: Problem, plain: Instance) -> Instance:
        return with_capacities(plain, problem.fleet.capacity)

    def serve(self, problem: Problem, node: Ints) -> Served:
        """Capacities that do not suffice, as before vehicles are added, are left out."""
        present, (points, weight) = np.flatnonzero(node >= 0), problem.demand.by_node
        transport = _transport(problem, node)
        if np.isinf(transport.cost):
            return super().serve(problem, node)
        cost, vehicle = _for_any_node(problem, node, transport.surcharge)
        point, row, amount = transport.parts
        order = np.lexsort((row, -amount, point))
        point, row, amount = point[order], row[order], amount[order]
        wait = wait_cost(problem.options).longest_wait(transport.table[row, point]).clip(min=0)
        cost[points] = totals(point, amount * wait, len(points)) / weight
        vehicle[points[point[::-1]]] = present[row[::-1]]
        parts = Parts(points[point], present[row], amount)
        sharing = _Sharing(cost, vehicle, transport, parts, wait)
        figures = weighted_figures(problem, wait, present[row], amount, "all free")
        return Served(sharing, transport.cost, figures.mean, figures)

    def waits(self, problem: Problem, plan: ScoredPlan) -> Waits:
        if not isinstance(plan.service, _Sharing):
            return super().waits(problem, plan)
        return waits_for(problem.fleet, *plan.service.parts, plan.service.wait)

    def rises(self, problem: Problem, plan: ScoredPlan) -> Floats | None:
        """Each vehicle in turn is put back at its home, or at a site that serves nobody."""
        if not isinstance(plan.service, _Sharing):
            return None
        fleet, now = problem.fleet, plan.service.transport
        movers, rise = np.flatnonzero(fleet.moved(plan.node)), np.zeros(len(plan.node))
        homes = _unit_costs(problem, fleet.node, movers) if len(movers) else now.table[:0]
        table = np.vstack([now.table, homes, np.full(len(now.weight), np.inf)])
        now = Transport(table, now.rows, now.weight, now.capacity, now.surcharge)
        for row, mover in enumerate(movers.tolist(), len(now.rows)):
            rise[mover] = now.moved(mover, row).cost - now.cost
        for new in np.flatnonzero(fleet.added).tolist():
            rise[new] = now.moved(new, len(table) - 1).cost - now.cost
        return rise

    def report(self, problem: Problem, plans: Sequence[ScoredPlan]) -> Report:
        report, before, after = super().report(problem, plans), plans[0].service, plans[-1].service
        if not isinstance(after, _Sharing):
            return report
        left_out = (
            "The present vehicles' capacities do not suffice, so the figures before the plan "
            "leave them out."
        )
        warnings = [] if isinstance(before, _Sharing) else [left_out]
        return replace(report, warnings=warnings, amend=partial(_with_parts, problem, after.parts))


def _with_parts(problem: Problem, parts: Parts, outcome: Outcome) -> Outcome:
    """The outcome with what each vehicle serves and may serve, and with the split points."""
    capacity = problem.fleet.capacity
    served = totals(parts.vehicle, parts.amount, len(capacity))
    demand = outcome.demand.assign(split=_splits(problem, parts))
    use = CapacityUse(
        total=float(capacity.sum()),
        full=int((served >= capacity * (1 - 1e-7)).sum()),
        split_points=int(demand["split"].notna().sum()),
    )
    limit = np.where(np.isfinite(capacity), capacity, np.nan)
    vehicles = outcome.vehicles.assign(demand_served=served, capacity_limit=limit)
    summary = replace(outcome.summary, capacity=use)
    return replace(outcome, vehicles=vehicles, removed=vehicles[:0], demand=demand, summary=summary)


def _splits(problem: Problem, parts: Parts) -> Objects:
    """For each row that several vehicles share, their amounts by id, as JSON."""
    demand, (node, vehicle, amount) = problem.demand, parts
    ids = problem.fleet.points.table["id"].to_numpy(dtype=object)
    splits = np.full(len(demand.node), None, object)
    shared = np.isin(demand.node, node[1:][np.diff(node) == 0]) & (demand.weight > 0)
    for row in np.flatnonzero(shared):
        own = slice(*np.searchsorted(node, demand.node[row] + np.arange(2)))
        amounts = amount[own] * (demand.weight[row] / amount[own].sum())
        by_id = {
            id_: float(f"{one:.9g}") for id_, one in zip(ids[vehicle[own]], amounts, strict=True)
        }
        splits[row] = json.dumps(by_id, ensure_ascii=False)
    return splits


def _unit_costs(problem: Problem, node: Ints, vehicles: Ints) -> Floats:
    """An array (vehicles, points with demand) of what a unit costs from each vehicle's `node`."""
    waits = _waits(problem, node, vehicles, problem.demand.by_node[0])
    return np.ascontiguousarray(wait_cost(problem.options).of(waits.T))


def _sum(values: Floats) -> str:
    return f"{values.sum():,.10g}"


def _transport(problem: Problem, node: Ints) -> Transport:
    present, weight = np.flatnonzero(node >= 0), problem.demand.by_node[1]
    table, capacity = _unit_costs(problem, node, present), problem.fleet.capacity[present]
    return Transport(table, np.arange(len(present)), weight, capacity)


def _waits(problem: Problem, node: Ints, vehicles: Ints, points: Ints) -> Floats:
    waits = problem.travel.waits(node[vehicles], points, problem.options["direction"])
    return waits + problem.fleet.offset[vehicles]


def _for_any_node(problem: Problem, node: Ints, surcharge: Floats) -> tuple[Floats, Ints]:
    """The wait and the vehicle that a little more demand would get, at each node of the roads."""
    present, nodes = np.flatnonzero(node >= 0), np.arange(len(problem.travel.graph.nodes))
    cost, vehicle = np.empty(len(nodes)), np.empty(len(nodes), np.int64)
    for part in np.array_split(nodes, 1 + len(nodes) * len(present) // _CELLS_AT_ONCE):
        waits = _waits(problem, node, present, part)
        best = (wait_cost(problem.options).of(waits) + surcharge).argmin(axis=1)
        cost[part], vehicle[part] = waits[np.arange(len(part)), best], present[best]
    return cost, np.where(np.isfinite(cost), vehicle, -1)

"""One question, ready to be answered, and how its model scores a set of positions.

A model is a way in which vehicles answer the demand. `Model` is the plain one, in which the nearest
vehicle is always free and always serves. Another model is a module that overrides what differs, and
a line in `model_of` in posing.py. If the solver must price its plans in another way, it also has a
folder there: see solver/solver_model.py. Scores are in double precision, and apart from the solver.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple, Unpack

import numpy as np

from geomfl._core.arrays import Bools, Floats, Ints, totals
from geomfl._core.checked_options import changed, targets_of, unit_of
from geomfl._core.records import Basis, Figures, LoadBasis
from geomfl._core.service import Service
from geomfl.inputs.records.incidents import CallLog, LoggedDemand
from geomfl.options import EveryOption, PlanOptions
from geomfl.planning.needs import Selection
from geomfl.planning.objectives import cost_for_sites, costs_of
from geomfl.planning.outcome import Outcome
from geomfl.planning.single_calls import SingleCalls
from geomfl.planning.waits import Waits, waits_for
from geomfl.routing.road_service import RoadService
from geomfl.routing.travel import NodeService, Travel
from geomfl.snapping.demand_points import Demand
from geomfl.snapping.on_roads import Inputs, PreparedRoads, Serving
from geomfl.snapping.provenance import Provenance, provenance_of
from geomfl.snapping.sites import Sites
from geomfl.snapping.vehicles import Fleet

if TYPE_CHECKING:
    from geomfl.solver.instance import Instance


@dataclass(frozen=True, eq=False)
class PlanInputs(Inputs[PlanOptions]):
    """The inputs of a plan. Their `fleet` has only the vehicles that count."""

    selection: Selection

    @property
    def log(self) -> CallLog | None:
        return self.demand.log if isinstance(self.demand, LoggedDemand) else None


@dataclass(frozen=True, eq=False)
class Problem:
    """The `inputs` on the nodes of the roads, whose shortest paths `travel` finds."""

    inputs: PlanInputs
    travel: Travel
    fleet: Fleet
    demand: Demand
    sites: Sites
    before: NodeService
    """How the fleet serves every node from where it stands."""
    warnings: tuple[str, ...]
    model: "Model"
    """How the vehicles answer the demand."""
    logged: LoggedDemand | None = None
    """The demand, if it is a log on which the plan is to be replayed."""
    spared: tuple[int, ...] = ()
    """Vehicles that may move, but must not be removed."""

    @property
    def options(self) -> PlanOptions:
        return self.inputs.options

    @property
    def must_remain(self) -> Bools:
        """Which vehicles --remove may not take."""
        fleet = self.fleet
        return fleet.fixed | fleet.added | np.isin(np.arange(len(fleet.node)), self.spared)

    @property
    def round_trip(self) -> bool:
        return self.options["direction"] == "round-trip"

    @property
    def provenance(self) -> Provenance:
        unit, far = unit_of(self.options), self.demand.far
        about = provenance_of(self.travel.graph, self.fleet, unit, far=far)
        serving = self.model.serving
        return replace(about, measure=f"{about.measure} of a {serving.by}") if serving else about

    def basis(self, load: LoadBasis) -> Basis:
        """What this problem's figures rest on, if they count the load in this way."""
        return self.provenance.basis_of(load, self.demand.served_part)


def with_options(problem: Problem, **changes: Unpack[EveryOption]) -> Problem:
    """The problem with other options. What was snapped stays as it is, and so does the model."""
    return replace(
        problem, inputs=replace(problem.inputs, options=changed(problem.options, **changes))
    )


@dataclass(frozen=True, eq=False)
class Served:
    """How one set of positions serves the demand, under the problem's model."""

    service: NodeService
    """The wait and the vehicle of each node, if every vehicle is free."""
    service_cost: float
    mean: float
    figures: Figures | None
    """The response, or None if it is too slow to find for every plan. `Model.report` has it."""


@dataclass(frozen=True, eq=False)
class ScoredPlan(Served):
    """A plan's service and its moves. The arrays have an entry for each vehicle."""

    node: Ints
    """Where each vehicle goes, or -1 if it is not in the plan."""
    routes: tuple[Ints, ...]
    move_min: Floats
    move_km: Floats
    length: Floats
    """The length of each move, in the roads' own minutes or km."""
    driving: Floats
    """The cost of each move, but for the move weight."""
    fees: Floats
    """The fixed price of each move."""

    def total(self, move_weight: float) -> float:
        return self.move_cost(move_weight) + self.service_cost

    def move_cost(self, move_weight: float) -> float:
        return move_weight * float(self.driving.sum()) + float(self.fees.sum())


@dataclass(frozen=True)
class Report:
    """What people read about some plans."""

    figures: list[Figures]
    """The response of each plan."""
    measure: str
    """What the figures are of, in words."""
    note: str = ""
    """A sentence on how they were found, if that needs saying."""
    warnings: Sequence[str] = ()
    stage: str = ""
    """The name under which the summary lists the seconds that this took, if it does."""
    amend: Callable[[Outcome], Outcome] = lambda outcome: outcome
    """Adds the model's own fields and columns to the outcome of the first plan and the last."""


class Workload(NamedTuple):
    """What a sizing must know of calls that keep vehicles from their posts."""

    least_proven: int
    """No smaller fleet keeps up."""
    least_allowed: int
    """The model refuses a smaller fleet."""
    beats_posts: bool
    """Whether its figures may be better than any that free vehicles reach from their posts."""


class Model:
    """The plain model. A model's constructor refuses the options that it cannot be used with."""

    nearest_serves = True
    """Whether a point's cost is that of its nearest vehicle. If not, the cost rests on all that
    can reach the point, so no new vehicle changes its island."""
    workload: Workload | None = None
    """What keeps vehicles busy, or None if a sizing for free ones holds for this model."""
    serving: Serving | None = None
    """Which nodes are in reach, if not all that some vehicle can drive to."""

    def __init__(self, options: PlanOptions) -> None:
        self.options = options

    def for_fleet(self, vehicles: int) -> "Model":
        """The model for so many vehicles. It refuses too few, before any roads are read."""
        return self

    def on_roads(self, roads: PreparedRoads, inputs: PlanInputs) -> "Model":
        """The model for these roads and files."""
        return self

    def kind_of(self, fleet: Fleet) -> Ints:
        """A number for each vehicle. Only those with the same can stand in for each other."""
        return np.zeros(len(fleet.node), np.int64)

    def service(self, problem: Problem, nodes: Ints, vehicle: Ints) -> Service:
        """The solver's costs from sites at these nodes, each for vehicles like this `vehicle`."""
        options, offset = problem.options, problem.fleet.offset[vehicle]
        how = options["direction"], cost_for_sites(options, problem.fleet, offset)
        return RoadService(problem.travel.distances, nodes, *problem.demand.by_node, *how, offset)

    def require(self, problem: Problem) -> None:
        """Refuse a problem for which no plan can exist."""

    def instance(self, problem: Problem, plain: "Instance") -> "Instance":
        """The solver's instance, from that of the plain model."""
        return plain

    def serve(self, problem: Problem, node: Ints) -> Served:
        """How vehicles at these nodes serve the demand. A vehicle at -1 is not in the plan."""
        service, (points, weight) = nearest_service(problem, node), problem.demand.by_node
        wait, vehicle = service.cost[points], service.vehicle[points]
        cost = float(weight @ costs_of(problem.options, problem.fleet, wait, vehicle))
        figures = with_all_free(problem, service)
        return Served(service, cost, figures.mean, figures)

    def waits(self, problem: Problem, plan: ScoredPlan) -> Waits:
        """How long the demand at each node waits under this plan, if every vehicle is free."""
        (points, weight), service = problem.demand.by_node, plan.service
        vehicle, usual = service.vehicle[points], service.cost[points]
        return waits_for(problem.fleet, points, vehicle, weight, usual)

    def point_costs(self, problem: Problem, plan: ScoredPlan) -> Floats:
        """What a unit of demand costs at each node that has any."""
        points, service = problem.demand.by_node[0], plan.service
        return costs_of(self.options, problem.fleet, service.cost[points], service.vehicle[points])

    def missed(self, problem: Problem) -> Floats:
        """A guess at how much each vehicle would be missed, by which the first ones are removed."""
        points, weight = problem.demand.by_node
        return totals(problem.before.vehicle[points], weight, len(problem.fleet.node))

    def without_idle_moves(self, problem: Problem, plan: ScoredPlan) -> ScoredPlan:
        """The plan less any move that serves nobody, if the search may leave such."""
        return plan

    def rises(self, problem: Problem, plan: ScoredPlan) -> Floats | None:
        """How much the service cost would rise if each vehicle alone stayed, or was not added.

        It is None if the nearest vehicle serves in this plan: plans.py has a quick way for that.
        """
        return None

    def report(self, problem: Problem, plans: Sequence[ScoredPlan]) -> Report:
        """The figures that people should read about these plans."""
        return Report([plan.figures for plan in plans if plan.figures], problem.provenance.measure)

    def figures_like(
        self, problem: Problem, plans: Sequence[ScoredPlan], like: Figures
    ) -> list[Figures]:
        """The figures of further plans, on the basis of those that were reported."""
        return self.report(problem, plans).figures if plans else []


def score(problem: Problem, node: Ints) -> ScoredPlan:
    """Score the plan that sends each vehicle to its `node`."""
    fleet, travel, edges = problem.fleet, problem.travel, problem.travel.graph.edges
    moved = fleet.moved(node)
    end = np.where(moved, node, fleet.node)
    routes = travel.routes(fleet.node, end)
    length = _totals(travel.length, routes)
    if problem.round_trip:
        length = (length + _totals(travel.length, travel.routes(end, fleet.node))) / 2
    return ScoredPlan(
        **vars(problem.model.serve(problem, node)),
        node=node,
        routes=routes,
        move_min=fleet.slowness * _totals(edges.minutes, routes),
        move_km=_totals(edges.km, routes),
        length=length,
        driving=fleet.cost_factor * length,
        fees=np.where(moved, problem.options["move_cost"], 0.0),
    )


def beyond_turnout(problem: Problem, plan: ScoredPlan) -> float:
    """The plan's service cost, less the turn-out that is paid wherever a vehicle stands."""
    if problem.options["objective"] not in ("mean", "worst"):
        return plan.service_cost
    return plan.service_cost - float(problem.fleet.offset.min() * problem.demand.by_node[1].sum())


def nearest_service(problem: Problem, node: Ints) -> NodeService:
    """How the nearest of the vehicles at these nodes serves each node of the roads."""
    if (node == problem.fleet.standing).all():
        return problem.before
    present, direction = np.flatnonzero(node >= 0), problem.options["direction"]
    service = problem.travel.service(node[present], direction, problem.fleet.offset[present])
    return NodeService(service.cost, np.r_[present, -1][service.vehicle])


def vehicles_in_reach(problem: Problem, node: Ints) -> Ints:
    """How many of the vehicles at these nodes can serve each point.

    No move changes that, since no vehicle leaves its road system.
    """
    travel, points = problem.travel, problem.demand.by_node[0]
    _, first, size = np.unique(travel.system[node], return_index=True, return_counts=True)
    return np.isfinite(travel.waits(node[first], points, problem.options["direction"])) @ size


def _totals(values: Floats, routes: tuple[Ints, ...]) -> Floats:
    return np.array([values[route].sum() for route in routes], np.float64)


def with_all_free(problem: Problem, service: NodeService) -> Figures:
    """The figures of the demand, if each point waits as long as `service` says."""
    nodes, weight = problem.demand.by_node
    cost, vehicle = service.cost[nodes], service.vehicle[nodes]
    return weighted_figures(problem, cost, vehicle, weight, "all free")


def weighted_figures(
    problem: Problem, cost: Floats, vehicle: Ints, weight: Floats, load: LoadBasis
) -> Figures:
    """The figures of responses that usually take `cost`, each for its `weight` of the demand.

    With scatter, `p90` and `within` are those of single calls, and `max` is the longest usual one.
    """
    order, fleet, targets = np.argsort(cost), problem.fleet, targets_of(problem.options)
    cost, weight = cost[order], weight[order]
    if fleet.scatter and np.isfinite(cost[-1]):
        calls = SingleCalls.of(fleet.scatter, cost, fleet.turnout_min[vehicle[order]], weight)
        p90 = calls.percentile(0.9)
        within = {name: calls.within(limit) for name, limit in targets.items()}
    else:
        share = np.r_[0, weight.cumsum()]
        share /= share[-1]
        p90 = float(cost[np.searchsorted(share, 0.9 - 1e-12) - 1])
        within = {
            name: float(share[np.searchsorted(cost, limit, "right")])
            for name, limit in targets.items()
        }
    mean = float(weight @ cost / weight.sum())
    return Figures(mean, p90, float(cost[-1]), within, basis=problem.basis(load))

"""What a set of positions costs, in double precision and apart from the solver."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from geomfl._core.arrays import Floats, Ints
from geomfl.planning.objectives import TARGET_SLACK, wait_cost
from geomfl.planning.outcome import NodeService
from geomfl.planning.problem import Problem


@dataclass(frozen=True, eq=False)
class Scored:
    """The arrays have an entry for each vehicle."""

    node: Ints
    routes: tuple[Ints, ...]
    move_min: Floats
    move_km: Floats
    length: Floats
    """Of each move, in the roads' own minutes or km."""
    driving: Floats
    """The cost of each move, but for the move weight."""
    service: NodeService
    response: dict[str, Any]
    """service, mean, p90, max and within, as in the summary."""

    def total(self, move_weight: float) -> float:
        return move_weight * float(self.driving.sum()) + self.response["service"]

    def figures(self, move_weight: float) -> dict[str, Any]:
        move = move_weight * float(self.driving.sum())
        return {"total": self.total(move_weight), "move": move, **self.response}


def score(problem: Problem, node: Ints) -> Scored:
    """Score the plan that sends each vehicle to its `node`."""
    fleet, travel, edges = problem.fleet, problem.travel, problem.travel.graph.edges
    routes = travel.routes(fleet.node, node)
    length = _totals(travel.length, routes)
    if problem.round_trip:
        length = (length + _totals(travel.length, travel.routes(node, fleet.node))) / 2
    stays = (node == fleet.node).all()
    service = (
        problem.before if stays else travel.service(node, problem.options.direction, fleet.offset)
    )
    return Scored(
        node,
        routes,
        move_min=fleet.slowness * _totals(edges.minutes, routes),
        move_km=_totals(edges.km, routes),
        length=length,
        driving=fleet.cost_factor * length,
        service=service,
        response=_response(problem, service),
    )


def _totals(values: Floats, routes: tuple[Ints, ...]) -> Floats:
    return np.array([values[route].sum() for route in routes], np.float64)


def _response(problem: Problem, service: NodeService) -> dict[str, Any]:
    demand, options = problem.demand, problem.options
    counts = demand.served & (demand.weight > 0)
    weight = np.bincount(demand.node[counts], demand.weight[counts])
    nodes = np.flatnonzero(weight)
    nodes = nodes[np.argsort(service.cost[nodes], kind="stable")]
    cost, weight = service.cost[nodes], weight[nodes]
    share = np.r_[0, weight.cumsum()]
    share /= share[-1]
    return {
        "service": float(weight @ wait_cost(options).of(cost)),
        "mean": float(weight @ cost / weight.sum()),
        "p90": float(cost[np.searchsorted(share, 0.9 - 1e-12) - 1]),
        "max": float(cost[-1]),
        "within": {
            f"{target:.10g}": float(share[np.searchsorted(cost, target * TARGET_SLACK, "right")])
            for target in options.target
        },
    }

"""What a set of positions costs, in double precision and apart from the solver."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from geomfl._core.arrays import Floats, Ints
from geomfl.planning.busy.load import ranked_responses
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
    """With every vehicle free."""
    response: dict[str, Any]
    """service, mean, p90, max and within, as in the summary. With busy vehicles it has only the
    first two, until `with_busy_figures` gives the rest."""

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
        response=_expected(problem, node) if problem.load else with_all_free(problem, service),
    )


def _totals(values: Floats, routes: tuple[Ints, ...]) -> Floats:
    return np.array([values[route].sum() for route in routes], np.float64)


def with_all_free(problem: Problem, service: NodeService) -> dict[str, Any]:
    nodes, weight = problem.demand.by_node()
    cost = service.cost[nodes]
    paid = float(weight @ wait_cost(problem.options).of(cost))
    return {"service": paid, **_figures(cost, weight, problem.options.target)}


def by_formula(problem: Problem, node: Ints) -> dict[str, Any]:
    """The figures with busy vehicles. `max` is the longest that a point expects."""
    cost, weight = map(np.concatenate, zip(*_chances(problem, node), strict=True))
    figures = _figures(cost.ravel(), weight.ravel(), problem.options.target)
    return figures | {"max": float(((cost * weight).sum(axis=1) / weight.sum(axis=1)).max())}


def _expected(problem: Problem, node: Ints) -> dict[str, Any]:
    """`service` and `mean` with busy vehicles, which need no sorting of the points."""
    of, sums = wait_cost(problem.options).of, np.zeros(3)
    for cost, weight in _chances(problem, node):
        sums += [(weight * of(cost)).sum(), (weight * cost).sum(), weight.sum()]
    return {"service": float(sums[0]), "mean": float(sums[1] / sums[2])}


def _chances(problem: Problem, node: Ints) -> Iterator[tuple[Floats, Floats]]:
    """Arrays (some points, ranks) of responses, and of the demand that gets each."""
    assert problem.load is not None
    (points, weight), how = (
        problem.demand.by_node(),
        (problem.options.direction, problem.load.share),
    )
    ranked = ranked_responses(problem.travel, node, problem.fleet.offset, points, *how)
    return ((cost, weight[part, None] * chance) for part, cost, chance in ranked)


def _figures(cost: Floats, weight: Floats, targets: Sequence[float]) -> dict[str, Any]:
    order = np.argsort(cost, kind="stable")
    cost, weight = cost[order], weight[order]
    share = np.r_[0, weight.cumsum()]
    share /= share[-1]
    return {
        "mean": float(weight @ cost / weight.sum()),
        "p90": float(cost[np.searchsorted(share, 0.9 - 1e-12) - 1]),
        "max": float(cost[-1]),
        "within": {
            f"{target:.10g}": float(share[np.searchsorted(cost, target * TARGET_SLACK, "right")])
            for target in targets
        },
    }

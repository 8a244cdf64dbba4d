"""How much response each further minute of driving buys.

Each move weight gives one plan. The next weight is the slope between two neighbouring plans, which
is where a plan between them would be best (Aneja and Nair's method).
"""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pandas as pd

from geomfl._core import progress
from geomfl._core.arrays import Ints
from geomfl.planning.costs import Costs
from geomfl.planning.plans import proof_of
from geomfl.planning.problem import Problem
from geomfl.planning.scoring import Scored, score
from geomfl.planning.ties import tidy
from geomfl.solver.methods import Found, run


@dataclass(frozen=True, eq=False)
class _Point:
    weight: float
    sites: Ints
    scored: Scored
    found: Found | None
    """The search at this weight; None for staying put."""

    @property
    def driving(self) -> float:
        return float(self.scored.driving.sum())

    @property
    def service(self) -> float:
        return self.scored.response["service"]

    def total(self, weight: float) -> float:
        return self.service + weight * self.driving


def trace_tradeoff(problem: Problem, steps: int) -> tuple[pd.DataFrame, bool]:
    """Up to `steps` plans, from nobody moving to free moves, and whether Ctrl-C cut that short."""
    costs = Costs(problem)
    front = [_Point(np.inf, costs.home, score(problem, problem.fleet.node), None)]
    tried: set[float] = set()
    weight: float | None = 0.0
    while weight is not None and len(front) < steps and len(tried) < 2 * steps:
        progress.status(f"Finding plan {len(front) + 1} of {steps}")
        tried.add(weight)
        point = _solve(problem, costs, front, weight)
        front = _front([*front, point])
        if point.found and point.found.stopped == "interrupted":
            return _table(problem, front), True
        weight = _next_weight(front, tried)
    return _table(problem, front), False


def knee_weight(table: pd.DataFrame) -> float:
    """The move weight of the knee; infinite if no move helps."""
    return float(table["move_weight"][table["knee"]].iloc[0])


def _solve(problem: Problem, costs: Costs, front: list[_Point], weight: float) -> _Point:
    instance = costs.instance(weight)
    start = min(
        reversed(front), key=lambda point: point.total(weight) * (1 + 1e-3 * (not point.found))
    )
    found = run(
        instance,
        start.sites,
        problem.options,
        warm=start.found.certificate if start.found else None,
    )
    sites = tidy(problem, costs.nodes, instance, found.sites)
    return _Point(weight, sites, score(problem, costs.nodes[sites]), found)


def _front(points: list[_Point]) -> list[_Point]:
    """The plans that no other beats, in the order of their driving."""
    front: list[_Point] = []
    for point in sorted(points, key=lambda point: (point.driving, point.service)):
        if not front or point.service < front[-1].service * (1 - 1e-9):
            front.append(point)
    # The last plan is the best known with free moves, whichever search found it.
    free = next(point for point in points if point.weight == 0)
    if len(front) > 1:
        front[-1] = replace(front[-1], weight=0.0, found=free.found)
    return front


def _next_weight(front: list[_Point], tried: set[float]) -> float | None:
    """The slope of the longest stretch of the curve that has not been searched."""
    width, height = front[-1].driving, front[0].service - front[-1].service
    stretches = []
    for one, other in pairwise(front):
        driving, gain = other.driving - one.driving, one.service - other.service
        if driving > 0 and (slope := float(f"{gain / driving:.3g}")) not in tried:
            stretches.append((np.hypot(driving / width, gain / height), slope))
    return max(stretches)[1] if stretches else None


def _table(problem: Problem, front: list[_Point]) -> pd.DataFrame:
    table = pd.DataFrame([_row(problem, point) for point in front])
    driving = table[f"move_{problem.options.unit}"]
    gain = -table["service"].diff() / driving.diff()
    table.insert(len(table.columns) - 1, "gain_per_move", gain.where(driving.diff() > 0))
    # The knee lies farthest below the straight line from the first plan to the last.
    service, move = table["service"], table["move"]
    below = (service[0] - service) * move.iloc[-1] - move * (service[0] - service.iloc[-1])
    knee = below[1:].idxmax() if len(table) > 1 else 0
    return table.assign(knee=table.index == knee)


def _row(problem: Problem, point: _Point) -> dict[str, float]:
    scored, response = point.scored, point.scored.response
    return {
        "move_weight": point.weight,
        "moved": int((scored.node != problem.fleet.node).sum()),
        "move_min": scored.move_min.sum(),
        "move_km": scored.move_km.sum(),
        "move": point.driving,
        **{name: response[name] for name in ("service", "mean", "p90")},
        **{f"within_{target}": share for target, share in response["within"].items()},
        "gap": proof_of(point.found, point.total(point.weight))["gap"] if point.found else 0.0,
    }

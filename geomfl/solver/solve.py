"""The solver on plain cost matrices."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from geomfl import memory
from geomfl.arrays import Floats, Ints
from geomfl.compiled import Workers
from geomfl.errors import GeomflError, GeomflWarning
from geomfl.options import Strategy
from geomfl.solver.driver import run
from geomfl.solver.feasible import feasible_start
from geomfl.solver.instance import Instance
from geomfl.solver.matrix import MatrixService

_LARGEST = 1e100


@dataclass(frozen=True, eq=False)
class Solution:
    """A site for each vehicle, and a proof of how good that is."""

    sites: Ints
    """`sites[i]` is vehicle i's site."""
    assignment: Ints
    """`assignment[j]` is the vehicle that serves point j; -1 only if j has no demand and no
    vehicle can serve it."""
    cost: float
    lower_bound: float
    """No plan costs less."""
    gap: float
    """(cost - lower_bound) / cost."""
    stopped: str
    """Why the search ended: "gap", "converged", "time_limit" or "interrupted"."""


def solve(
    service: ArrayLike,
    move: ArrayLike,
    demand: ArrayLike | None = None,
    start: ArrayLike | None = None,
    *,
    method: str = Strategy.method,
    swaps: int = Strategy.swaps,
    epsilon: float = Strategy.epsilon,
    gap: float = Strategy.gap,
    time_limit: float | None = Strategy.time_limit,
    seed: int = Strategy.seed,
    threads: int | None = Strategy.threads,
) -> Solution:
    """Give each vehicle a site, so that moves and service together cost least.

    `service` is an array (points, sites) of the cost of serving one unit of demand, and `move` an
    array (vehicles, sites) of the cost of each move; `inf` forbids a pair. `demand` weighs the
    points, 1 each by default. The search begins at the sites in `start`, by default each
    vehicle's cheapest, and never ends worse. The keywords are the flags of `geomfl plan`.

    >>> solution = solve(service=[[0, 9], [9, 0]], move=[[0, 5], [0, 2]])
    >>> solution.sites.tolist(), solution.cost, solution.gap
    ([0, 1], 2.0, 0.0)
    """
    strategy = Strategy(method, swaps, epsilon, gap, time_limit, seed, threads)
    costs, moves = _matrix(service, "service", "points"), _matrix(move, "move", "vehicles")
    if costs.shape[1] != moves.shape[1]:
        raise GeomflError(
            f"service has {costs.shape[1]:,} columns and move has {moves.shape[1]:,}. Both need "
            "one per site: service is (points, sites) and move is (vehicles, sites)."
        )
    weight, workers = _demand(demand, len(costs)), Workers(strategy.threads)
    points = np.flatnonzero(weight)
    memory.require(16 * costs.size, "The service matrix", "Use fewer points or sites.")
    wanted = costs if len(points) == len(costs) else costs[points]
    sites = feasible_start(wanted, moves, _start(start, moves), points, strategy)
    instance = Instance(MatrixService(wanted, weight[points], workers), moves.T.copy(), workers)
    found = run(instance, sites, strategy)
    for warning in found.warnings:
        warnings.warn(warning, GeomflWarning, stacklevel=2)
    offered = costs[:, found.sites]
    assignment = np.where(np.isfinite(offered.min(axis=1)), offered.argmin(axis=1), -1)
    proven = (found.cost - found.bound) / found.cost if found.cost else 0.0
    return Solution(found.sites, assignment, found.cost, found.bound, proven, found.stopped)


def _numbers(given: Any, name: str) -> Floats:
    try:
        if np.iscomplexobj(given) or np.ma.is_masked(given):
            raise TypeError
        values = np.asarray(given, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        raise GeomflError(f"{name} must be a full, rectangular array of numbers.") from None
    return values


def _refuse(bad: Any, values: Floats, name: str, remedy: str) -> None:
    if bad.any():
        at = np.unravel_index(bad.argmax(), bad.shape)
        raise GeomflError(f"{name}[{', '.join(map(str, at))}] is {values[at]:g}. {remedy}")


def _matrix(given: Any, name: str, rows: str) -> Floats:
    values = _numbers(given, name)
    if values.ndim != 2 or not values.size:
        raise GeomflError(
            f"{name} has the shape {values.shape}. It must be ({rows}, sites), with at least one "
            "of each."
        )
    bad = ~(values >= 0) | ((values > _LARGEST) & (values < np.inf))
    _refuse(bad, values, name, "A cost is a number from 0 to 1e100, or inf to forbid the pair.")
    return values


def _demand(given: Any, points: int) -> Floats:
    weight = np.ones(points) if given is None else _numbers(given, "demand")
    if weight.shape != (points,):
        raise GeomflError(
            f"demand has the shape {weight.shape}. It needs one weight for each of the "
            f"{points:,} rows of service."
        )
    bad = ~((weight >= 0) & (weight <= _LARGEST))
    _refuse(bad, weight, "demand", "A weight is a finite number, 0 or more.")
    return weight


def _start(given: Any, moves: Floats) -> Ints | None:
    if given is None:
        return None
    start, (vehicles, sites) = _numbers(given, "start"), moves.shape
    if start.shape != (vehicles,):
        raise GeomflError(
            f"start has the shape {start.shape}. It needs one site for each of the "
            f"{vehicles:,} rows of move."
        )
    bad = ~((start >= 0) & (start < sites) & (start == np.rint(start)))
    _refuse(bad, start, "start", f"A site is a whole number from 0 to {sites - 1}.")
    return start.astype(np.int64)

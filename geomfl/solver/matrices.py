"""The solver on plain cost matrices."""

import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from geomfl._core import memory
from geomfl._core.arrays import Bools, Floats, Ints
from geomfl._core.compiled import Workers
from geomfl._core.wording import counted
from geomfl.errors import GeomflError, GeomflWarning
from geomfl.options import Strategy
from geomfl.solver.instance import Instance
from geomfl.solver.matrix_service import MatrixService
from geomfl.solver.methods import run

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


_LEAST_SECONDS = 10.0
"""Without a feasible plan there is nothing to return, so a short time limit is stretched."""


def feasible_start(
    service: Floats, move: Floats, start: Ints | None, points: Ints, strategy: Strategy
) -> Ints:
    """`start` if it is feasible. `points` are the user's numbers for the rows of `service`."""
    allowed, vehicles = np.isfinite(move), np.arange(len(move))
    if not (can_go := allowed.any(axis=1)).all():
        raise GeomflError(
            f"There is no feasible plan: vehicle {can_go.argmin()} may go to no site. "
            "Give it at least one finite cost in move."
        )
    cheapest = move.argmin(axis=1)
    start = cheapest if start is None else np.where(allowed[vehicles, start], start, cheapest)
    if np.isfinite(service[:, start]).any(axis=1).all():
        return start
    serves = np.isfinite(service)
    if not (in_reach := (serves & allowed.any(axis=0)).any(axis=1)).all():
        raise GeomflError(
            f"There is no feasible plan: point {points[in_reach.argmin()]} can be served from no "
            "site that a vehicle may go to. Allow such a pair, or give the point no demand."
        )
    return _cover(serves, allowed, start, points, strategy)


def _cover(serves: Bools, allowed: Bools, start: Ints, points: Ints, strategy: Strategy) -> Ints:
    """Solve the problem in which all that counts is how many points go unserved."""
    workers, limit = Workers(strategy.threads), strategy.time_limit
    service = MatrixService(~serves, np.ones(len(serves)), workers)
    instance = Instance(service, np.where(allowed, 0.0, np.inf).T.copy(), workers)
    limit = None if limit is None else max(limit, _LEAST_SECONDS)
    found = run(instance, start, replace(strategy, method="auto", swaps=1, gap=0, time_limit=limit))
    if found.cost > 0 and found.bound == 0 and found.stopped == "converged":
        found = run(instance, found.sites, replace(strategy, method="exact", time_limit=limit))
    if found.cost == 0:
        return found.sites
    if found.stopped == "interrupted":
        raise KeyboardInterrupt
    missed = points[~serves[:, found.sites].any(axis=1)]
    verdict = (
        "There is no feasible plan" if found.bound > 0 else "No feasible plan was found in time"
    )
    raise GeomflError(
        f"{verdict}: {counted(len(start), 'vehicle')} cannot serve all points at once. The best "
        f"try leaves {counted(len(missed), 'point')} unserved, such as point {missed[0]}. Add a "
        "vehicle, or allow more pairs."
    )

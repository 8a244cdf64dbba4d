"""`geomfl.solve`: the solver on plain cost matrices, with their checks and a feasible start."""

from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from geomfl._core import memory
from geomfl._core.arrays import Bools, Floats, Ints
from geomfl._core.compiled import Workers
from geomfl._core.declared import spell_out_options
from geomfl._core.wording import counted
from geomfl.errors import GeomflError, warn
from geomfl.options import Options, SolveOptions
from geomfl.solver.busy.model import BusyInstance
from geomfl.solver.clock import Clock
from geomfl.solver.instance import Instance
from geomfl.solver.matrix_service import MatrixService
from geomfl.solver.methods import SearchResult, run
from geomfl.solver.rules.rule import Rule

_LARGEST = 1e100
_LEAST_SECONDS = 10.0
"""Without a feasible plan there is nothing to return, so a short time limit is stretched."""


@dataclass(frozen=True, eq=False)
class Solution:
    """A site for each vehicle, and a proof of how good that is. It is made by `solve`."""

    sites: Ints
    """`sites[i]` is vehicle i's site."""
    assignment: Ints
    """`assignment[j]` is the vehicle that serves point j if all are free; -1 only if j has no
    demand and no vehicle can serve it."""
    cost: float
    """The moves and the service together."""
    lower_bound: float
    """No plan costs less."""
    gap: float
    """(cost - lower_bound) / cost."""
    stopped: str
    """Why the search ended: "gap", "converged", "time_limit" or "interrupted"."""


@spell_out_options
def solve(
    service: ArrayLike,
    move: ArrayLike,
    demand: ArrayLike | None = None,
    start: ArrayLike | None = None,
    **options: Unpack[SolveOptions],
) -> Solution:
    """Give each vehicle a site, so that moves and service together cost least.

    Costs are 0 or more, and ``inf`` forbids a pair. They may come from anywhere: OSRM, r5py or a
    benchmark.

    With ``busy=q``, the r-th nearest of k vehicles serves a point with the chance
    ``(1 - q) * q**(r - 1) / (1 - q**k)``. Any of them may be called, so a vehicle that can serve a
    point from some site stands only where it can.

    Parameters
    ----------
    service : array
        (points, sites): the cost of serving one unit of demand at a point from a site.
    move : array
        (vehicles, sites): the cost of sending a vehicle to a site. All zeros give the p-median.
    demand : array, optional
        The weight of each point; 1 each by default. A point of weight 0 need not be served.
    start : array, optional
        Each vehicle's site when the search begins; by default its cheapest. The result is
        never worse. If the start is not feasible, a feasible one is sought first, for at least
        10 seconds whatever the time limit.
    **options
        The keywords of `SolveOptions`.

    Returns
    -------
    Solution
        The sites, their cost, and a cost that no plan can beat.

    Raises
    ------
    GeomflError
        If an array has the wrong shape or a bad value, or no plan is feasible. The message names
        the entry, point or vehicle at fault.

    Examples
    --------
    >>> solution = geomfl.solve(service=[[0, 9], [9, 0]], move=[[0, 5], [0, 2]])
    >>> solution.sites.tolist(), solution.cost, solution.gap
    ([0, 1], 2.0, 0.0)
    """
    strategy = Options.of(options, SolveOptions)
    costs, moves = _matrix(service, "service", "points"), _matrix(move, "move", "vehicles")
    if costs.shape[1] != moves.shape[1]:
        raise GeomflError(
            f"service has {costs.shape[1]:,} columns and move has {moves.shape[1]:,}. Both need "
            "one per site: service is (points, sites) and move is (vehicles, sites)."
        )
    weight = np.ones(len(costs)) if demand is None else _demand(demand, len(costs))
    points = np.flatnonzero(weight)
    memory.require(16 * costs.size, "The service matrix", "Use fewer points or sites.")
    wanted = costs if len(points) == len(costs) else costs[points]
    first = moves.argmin(axis=1) if start is None else _start(start, *moves.shape)
    in_reach = None
    if strategy.busy:
        moves, in_reach = _as_backup(wanted, moves)
    sites = _feasible_start(wanted, moves, first, points, strategy)
    found = _run(wanted, weight[points], moves, sites, strategy, in_reach)
    warn(found.warnings)
    offered = costs[:, found.sites]
    assignment = np.where(np.isfinite(offered.min(axis=1)), offered.argmin(axis=1), -1)
    proven = (found.cost - found.bound) / found.cost if found.cost else 0.0
    return Solution(found.sites, assignment, found.cost, found.bound, proven, found.stopped)


def _run(
    service: Floats | Bools,
    weight: Floats,
    move: Floats,
    start: Ints,
    strategy: Options,
    in_reach: Ints | None = None,
) -> SearchResult:
    workers = Workers(strategy.threads)
    instance = Instance(MatrixService(service, weight, workers), move.T.copy(), workers, Rule())
    if in_reach is not None:
        instance = BusyInstance.of(instance, strategy.busy, in_reach)
    with Clock(strategy.time_limit).catching_ctrl_c() as clock:
        return run(instance, start, strategy, clock)


def _as_backup(service: Floats, move: Floats) -> tuple[Floats, Ints]:
    """The moves after which a vehicle serves all that it ever can, and each point's vehicles."""
    serves, allowed = np.isfinite(service).astype(np.float32), np.isfinite(move)
    reaches = allowed.astype(np.float32) @ serves.T > 0
    fit = allowed & (serves.sum(axis=0) == reaches.sum(axis=1)[:, None])
    if (torn := allowed.any(axis=1) & ~fit.any(axis=1)).any():
        raise GeomflError(
            f"There is no feasible plan: with busy vehicles any one may be called, but vehicle "
            f"{torn.argmax()} has no site from which it serves all the points in its reach. Give "
            "the forbidden pairs in service a high cost instead of inf."
        )
    return np.where(fit, move, np.inf), reaches.sum(axis=0)


def _numbers(given: Any, name: str) -> Floats:
    try:
        if np.iscomplexobj(given) or np.ma.is_masked(given):
            raise TypeError
        return np.asarray(given, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        raise GeomflError(f"{name} must be a full, rectangular array of numbers.") from None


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


def _vector(given: Any, name: str, noun: str, matrix: str, rows: int) -> Floats:
    values = _numbers(given, name)
    if values.shape != (rows,):
        raise GeomflError(
            f"{name} has the shape {values.shape}. It needs one {noun} for each of the "
            f"{rows:,} rows of {matrix}."
        )
    return values


def _demand(given: Any, points: int) -> Floats:
    weight = _vector(given, "demand", "weight", "service", points)
    bad = ~((weight >= 0) & (weight <= _LARGEST))
    _refuse(bad, weight, "demand", "A weight is a finite number, 0 or more.")
    return weight


def _start(given: Any, vehicles: int, sites: int) -> Ints:
    start = _vector(given, "start", "site", "move", vehicles)
    bad = ~((start >= 0) & (start < sites) & (start == np.rint(start)))
    _refuse(bad, start, "start", f"A site is a whole number from 0 to {sites - 1}.")
    return start.astype(np.int64)


def _feasible_start(
    service: Floats, move: Floats, start: Ints, points: Ints, strategy: Options
) -> Ints:
    """`start` if it is feasible. `points` are the user's numbers for the rows of `service`."""
    allowed, vehicles = np.isfinite(move), np.arange(len(move))
    if not (can_go := allowed.any(axis=1)).all():
        raise GeomflError(
            f"There is no feasible plan: vehicle {can_go.argmin()} may go to no site. "
            "Give it at least one finite cost in move."
        )
    start = np.where(allowed[vehicles, start], start, move.argmin(axis=1))
    if np.isfinite(service[:, start]).any(axis=1).all():
        return start
    serves = np.isfinite(service)
    if not (in_reach := (serves & allowed.any(axis=0)).any(axis=1)).all():
        raise GeomflError(
            f"There is no feasible plan: point {points[in_reach.argmin()]} can be served from no "
            "site that a vehicle may go to. Allow such a pair, or give the point no demand."
        )
    return _cover(serves, allowed, start, points, strategy)


def _cover(serves: Bools, allowed: Bools, start: Ints, points: Ints, strategy: Options) -> Ints:
    """Solve the problem in which all that counts is how many points go unserved."""
    if strategy.time_limit is not None:
        strategy = strategy.but(time_limit=max(strategy.time_limit, _LEAST_SECONDS))
    problem = ~serves, np.ones(len(serves)), np.where(allowed, 0.0, np.inf)
    found = _run(*problem, start, strategy.but(method="auto", swaps=1, gap=0))
    if found.cost > 0 and found.bound == 0 and found.stopped == "converged":
        found = _run(*problem, found.sites, strategy.but(method="exact"))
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

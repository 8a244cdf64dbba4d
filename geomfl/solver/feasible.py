"""A first plan that uses no forbidden pair, or the reason that there is none."""

from dataclasses import replace

import numpy as np

from geomfl.arrays import Bools, Floats, Ints
from geomfl.compiled import Workers
from geomfl.errors import GeomflError
from geomfl.options import Strategy
from geomfl.solver.driver import run
from geomfl.solver.instance import Instance
from geomfl.solver.matrix import MatrixService
from geomfl.wording import counted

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

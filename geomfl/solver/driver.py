"""Run a method from a start, and hand back the best plan whenever it stops."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from geomfl.arrays import Ints
from geomfl.errors import GeomflError
from geomfl.options import Strategy
from geomfl.solver.auto import auto
from geomfl.solver.certificate import Certificate
from geomfl.solver.clock import Clock, StopSearch
from geomfl.solver.instance import Instance
from geomfl.solver.local import local, require_feasible_neighbourhood
from geomfl.solver.nearest import place
from geomfl.solver.search import Search

Report = Callable[[float, float], None]
"""Receives the best cost and the best bound so far."""


@dataclass(frozen=True, eq=False)
class Found:
    """A plan, and what is proven about it."""

    sites: Ints
    cost: float
    bound: float
    """Equal to the cost if the plan is proven optimal."""
    stopped: str
    warnings: tuple[str, ...]
    certificate: Certificate | None


def run(
    instance: Instance,
    start: Ints,
    strategy: Strategy,
    report: Report = lambda cost, bound: None,
    warm: Certificate | None = None,
) -> Found:
    """Search from a feasible `start`. The result is never worse."""
    clock, workers = Clock(strategy.time_limit), instance.workers
    rng, warnings, stopped = np.random.default_rng(strategy.seed), [], None
    with clock.catching_ctrl_c():
        search = Search(instance, clock, rng, place(instance, start), instance.idle.sum(), report)
        workers.check = clock.check
        try:
            warnings = _METHODS[strategy.method](search, strategy, warm)
        except StopSearch:
            stopped = "time_limit"
            if strategy.method == "local" or strategy.swaps > 1:
                warnings = ["The search was stopped, so this plan is not a proven local optimum."]
        finally:
            workers.check = lambda: None
    if clock.interrupted:
        stopped = "interrupted"
    reached = strategy.method != "local" and search.gap <= strategy.gap
    best, precision = search.best, instance.service.precision
    return Found(
        best.sites,
        best.cost,
        float(search.bound * (1 - precision * (not instance.whole))) if search.gap else best.cost,
        stopped or ("gap" if reached else "converged"),
        tuple(warnings),
        search.certificate,
    )


def _auto(search: Search, strategy: Strategy, warm: Certificate | None) -> list[str]:
    if search.instance.max_moves == 0:
        search.bound = search.best.cost
    auto(search, strategy.gap, warm)
    if strategy.swaps == 1 or search.gap == 0:
        return []
    if search.instance.max_moves is not None:
        return [_ONE_AT_A_TIME]
    try:
        require_feasible_neighbourhood(search, strategy.swaps, steps=2)
    except GeomflError as error:
        return [f"Only single swaps were tried. {error}"]
    local(search, strategy.swaps, strategy.epsilon)
    return []


def _local(search: Search, strategy: Strategy, warm: Certificate | None) -> list[str]:
    instance = search.instance
    if instance.max_moves is None:
        require_feasible_neighbourhood(search, strategy.swaps, steps=instance.vehicles / 2)
        search.offer(place(instance, search.matched(search.best.sites).site))
    # The bound is found beside the paper's search, which takes nothing from it but pruning.
    scout = replace(search, report=lambda _, bound: search.report(search.best.cost, bound))
    try:
        with search.clock.share(1 / 3):
            _auto(scout, replace(strategy, swaps=1), warm)
        search.bound, search.certificate = scout.bound, scout.certificate
        if instance.max_moves is None:
            local(search, strategy.swaps, strategy.epsilon)
            return []
        search.polish()
        return [_ONE_AT_A_TIME] * (strategy.swaps > 1)
    except StopSearch:
        # Half a descent proves nothing, so the better of the two plans is all that counts.
        search.raise_bound(scout.bound)
        search.offer(scout.best)
        raise


def _exact(search: Search, strategy: Strategy, warm: Certificate | None) -> list[str]:
    from geomfl.solver.exact import exact

    _auto(search, replace(strategy, gap=0.0, swaps=1), warm)
    reason = exact(search)
    return [f"The exact method could not finish: {reason}. Try --candidates."] if reason else []


_METHODS = {"auto": _auto, "local": _local, "exact": _exact}
_ONE_AT_A_TIME = "With --max-moves, sites are swapped one at a time, so --swaps had no effect."

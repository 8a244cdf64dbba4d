"""Run a method from a start, and hand back the best plan whenever it stops."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from geomfl._core.arrays import Ints
from geomfl.errors import GeomflError
from geomfl.options import Strategy
from geomfl.solver.bound.certificate import Certificate
from geomfl.solver.bound.relaxation import Relaxation
from geomfl.solver.clock import Clock, StopSearch
from geomfl.solver.instance import Instance, nearest_sites, place
from geomfl.solver.search.local import local, require_feasible_neighbourhood
from geomfl.solver.search.restarts import restart
from geomfl.solver.search.state import Search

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
    from geomfl.solver.mip.exact import exact

    _auto(search, replace(strategy, gap=0.0, swaps=1), warm)
    reason = exact(search)
    return [f"The exact method could not finish: {reason}. Try --candidates."] if reason else []


_METHODS = {"auto": _auto, "local": _local, "exact": _exact}
_ONE_AT_A_TIME = "With --max-moves, sites are swapped one at a time, so --swaps had no effect."


_SITES_PER_VEHICLE, _LEAST_SITES = 8, 200
_ROUNDS_BEFORE_RESTARTS = 2
_PATIENCE, _STALL = 5, 0.9
"""The search has stalled when so many rounds leave this much of the gap."""
_WIDE_GAP = 0.01
"""Beyond it, a much better plan may still exist, which is worth more patience."""


def auto(search: Search, gap: float, warm: Certificate | None = None) -> None:
    """Search until the gap is reached or stops shrinking. No single swap improves the result.

    `warm` is the certificate of a similar problem with the same points.
    """
    if search.gap > 0 and warm is None:
        _first_plan(search)
    if search.gap > 0:
        _close_gap(search, gap, warm)
    if search.gap > 0 and 1 in (search.instance.vehicles, search.instance.max_moves):
        search.best_single_move()
    search.polish()


def _first_plan(search: Search) -> None:
    """Descend among a sample of the sites.

    The limits come from a fleet that is spread out: from a depot, every list would be the city.
    """
    instance, start = search.instance, search.best.sites
    count = max(_LEAST_SITES, _SITES_PER_VEHICLE * instance.vehicles)
    sample = search.rng.permutation(instance.open_sites)[:count]
    nearest, _ = nearest_sites(instance, np.r_[start, sample[: instance.vehicles // 2 + 1]], 2)
    search.improve(start, sample, search.clip(1.3 * nearest[:, 1]), tries=20)


def _close_gap(search: Search, gap: float, warm: Certificate | None) -> None:
    relaxation = Relaxation(search.instance, search.best, warm)
    search.accept(relaxation.certificate)
    highest = relaxation.certificate.value
    gaps: list[float] = []
    while search.gap > gap and not _stalled(gaps):
        certificate = relaxation.advance(search.best)
        search.accept(certificate)
        rise, highest = certificate.value - highest, max(highest, certificate.value)
        if search.gap > 0 and (len(gaps) >= _ROUNDS_BEFORE_RESTARTS or warm is not None):
            restart(search, relaxation, rise)
        gaps.append(search.gap)


def _stalled(gaps: list[float]) -> bool:
    patience = _PATIENCE * (3 if gaps and gaps[-1] > _WIDE_GAP else 1)
    return len(gaps) > patience + 3 and gaps[-1] > _STALL * gaps[-1 - patience]

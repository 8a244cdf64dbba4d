"""The three methods, and the loop that runs one and keeps its best plan whenever it stops."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from geomfl._core.arrays import Ints
from geomfl._core.checked_options import changed, only, without_effect
from geomfl.options import SearchOptions
from geomfl.solver.bound.certificate import Certificate
from geomfl.solver.clock import Clock, StopSearch
from geomfl.solver.instance import Instance, Placement
from geomfl.solver.search.local import local, require_feasible_neighbourhood
from geomfl.solver.search.repair import EarlierSearch, repair
from geomfl.solver.solver_model import SEARCH_OF, ModelSearch

Method = Callable[[ModelSearch, SearchOptions, Certificate | None], list[str]]
"""A method improves the search from a warm start, and returns its warnings."""


@dataclass(frozen=True, eq=False)
class SearchResult:
    """A plan, and what is proven about it."""

    sites: Ints
    cost: float
    bound: float
    """No plan costs less. It equals the cost if the plan is proven optimal."""
    stopped: str
    warnings: tuple[str, ...]
    certificate: Certificate | None
    tied: bool
    """Whether a single swap may lead to a plan of the same cost."""
    placement: Placement | None = None


def run(
    instance: Instance,
    start: Ints | Placement,
    options: SearchOptions,
    clock: Clock,
    warm: Certificate | None = None,
    report: Callable[[float, float], None] = lambda cost, bound: None,
    method: Method | None = None,
) -> SearchResult:
    """Search from a feasible `start`, under the `SearchOptions`. The result is never worse.

    `warm` is the certificate of a similar problem with the same points. `report` receives the best
    cost and the best bound so far. A `method` takes the place of the one in the options.
    """
    options = only(options, SearchOptions)
    rng, warnings, stopped = np.random.default_rng(options["seed"]), [], None
    first = start if isinstance(start, Placement) else instance.priced(start)
    search_type = SEARCH_OF[type(instance)]
    search = search_type(instance, clock, rng, first, instance.least_move.sum(), report)
    instance.workers.check = clock.check
    try:
        warnings = (method or _METHODS[options["method"]])(search, options, warm)
        warnings = [*warnings, *search.settle(options)]
    except StopSearch:
        stopped = "time_limit"
        if options["method"] == "local" or options["swaps"] > 1:
            warnings = ["The search was stopped, so this plan is not a proven local optimum."]
    finally:
        instance.workers.check = lambda: None
    reached = options["method"] != "local" and search.gap <= options["gap"]
    best, rounding = search.best, 0.0 if instance.whole else instance.service.precision
    return SearchResult(
        best.sites,
        best.cost,
        float(search.bound * (1 - rounding)) if search.gap else best.cost,
        "interrupted" if clock.interrupted else stopped or ("gap" if reached else "converged"),
        (*warnings, *_without_effect(options, search)),
        search.certificate,
        search.tied or not search.gap,
        best,
    )


def _without_effect(options: SearchOptions, search: ModelSearch) -> list[str]:
    """A warning for each option that was given and that this search cannot honour."""
    if options["method"] == "exact":
        return without_effect(
            options, ("swaps", "epsilon", "gap"), "--method=exact ends at the optimum"
        )
    warnings = []
    if options["swaps"] > 1 and not _swaps_several(search.instance):
        reason = (
            f"under {search.instance.rule.flag or search.flag}, sites are swapped one at a time"
        )
        warnings += without_effect(options, ["swaps"], reason)
    if options["method"] == "auto" and (options["swaps"] == 1 or warnings):
        warnings += without_effect(options, ["epsilon"], "it ends the search of --method=local")
    return warnings


def _swaps_several(instance: Instance) -> bool:
    return instance.rule.rematches and instance.nearest_serves


def auto(search: ModelSearch, options: SearchOptions, warm: Certificate | None) -> list[str]:
    """Search until the gap is reached or stops shrinking."""
    if search.instance.rule.most_moves == 0:
        search.bound = search.best.cost
    return search.auto(options, warm)


def repairing(earlier: EarlierSearch, gap: float) -> Method:
    """The method for nearly the same fleet as before. It ends once the plan is within this gap."""

    def method(search: ModelSearch, options: SearchOptions, warm: Certificate | None) -> list[str]:
        repair(search, earlier, gap)
        if search.gap > gap:
            return auto(search, options, search.certificate)
        search.tied = False
        return []

    return method


def reaching(goal: float) -> Method:
    """The method that only asks whether some plan costs as little as the `goal`."""

    def method(search: ModelSearch, options: SearchOptions, warm: Certificate | None) -> list[str]:
        gap = np.inf
        while search.bound <= goal < search.best.cost and 0 < search.gap <= gap:
            # Within this gap of the best plan so far, the bound would be above the goal.
            gap = 0.9 * min(1 - goal / search.best.cost, search.gap)
            auto(search, changed(options, gap=gap), search.certificate)
        return []

    return method


def _local(search: ModelSearch, options: SearchOptions, warm: Certificate | None) -> list[str]:
    """The paper's search. The bound is found beside it, and only prunes it."""
    instance = search.instance
    if _swaps_several(instance):
        require_feasible_neighbourhood(search, options["swaps"], steps=instance.vehicles / 2)
    if instance.rule.rematches:
        search.offer(instance.priced(instance.matched(search.best.sites).site))
    scout = replace(search, report=lambda _, bound: search.report(search.best.cost, bound))
    try:
        with search.clock.share(1 / 3):
            auto(scout, changed(options, swaps=1), warm)
        search.bound, search.certificate = scout.bound, scout.certificate
        if _swaps_several(instance):
            local(search, options["swaps"], options["epsilon"])
        else:
            search.polish(options["epsilon"])
    except StopSearch:
        # Half a descent proves nothing, so the better of the two plans is all that counts.
        search.raise_bound(scout.bound)
        search.offer(scout.best)
        raise
    return []


def _exact(search: ModelSearch, options: SearchOptions, warm: Certificate | None) -> list[str]:
    auto(search, changed(options, gap=0.0, swaps=1), warm)
    reason = search.exact() if search.gap else None
    return [f"The exact method could not finish: {reason}. Try --candidates."] if reason else []


def break_ties(search: ModelSearch, options: SearchOptions, warm: Certificate | None) -> list[str]:
    """Make single swaps alone, with no new bound. Users cannot choose this method."""
    search.certificate = warm
    search.break_ties()
    return []


_METHODS = {"auto": auto, "local": _local, "exact": _exact}

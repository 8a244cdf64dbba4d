"""What a planner keeps of its latest plans, so that one for nearly the same fleet comes sooner."""

import weakref
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from geomfl._core.arrays import Floats, Ints, find
from geomfl._core.checked_options import in_full
from geomfl._core.wording import CUT_SHORT
from geomfl.options import PlanOptions
from geomfl.planning.costs import Costs
from geomfl.routing.travel import Travel
from geomfl.solver.instance import Instance
from geomfl.solver.methods import SearchResult, repairing
from geomfl.solver.search.repair import EarlierSearch, kept_sites

_KEPT = 3
_LEAST_PAIRS = 2_000_000
"""With fewer pairs of site and point, a fresh search is as quick, and never differs."""
_MOST_CHANGED = 0.1
"""A fleet is nearly the same if at most this share of its vehicles changed, and one more."""
_WIDE_GAP = 0.005
"""A search that stalled further off says little of the next."""
_FREE_TO_DIFFER = {
    *("gap", "time_limit", "threads", "tiles", "scatter"),  # change no cost of usual times
    *("zones", "title", "units"),  # are for the output alone
    *("candidates", "closures", "speeds", "calibration"),  # show in the sites and the roads
}


@dataclass(frozen=True, eq=False)
class _KeptPlan:
    """A search's result, and all by which to tell whether a later question is nearly the same."""

    travel: "weakref.ref[Travel]"
    settings: tuple[object, ...]
    keys: Ints
    """The keys of its sites, as in `Costs`."""
    fleets: tuple[Counter[Any], Counter[Any]]
    """The fleet before the plan and after it."""
    points: Ints
    weight: Floats
    earlier: EarlierSearch
    asked: float
    floor: float
    """A little above the gap at which a search stalled short of the one `asked` for; or else 0."""


class PlanMemory:
    """The latest `_KEPT` plans, each with a few numbers for every site and point."""

    def __init__(self) -> None:
        self._kept: list[_KeptPlan] = []

    def __reduce__(self) -> tuple[object, ...]:
        return PlanMemory, ()

    def search(self, costs: Costs, run: Callable[..., SearchResult]) -> SearchResult:
        """`run` a search that goes on from the most similar plan, or else the usual one."""
        instance = costs.instance()
        if not _suits(costs, instance):
            return run(instance)
        try:
            return self._search(costs, instance, run)
        except Exception:
            # What was kept may be the cause, and would then fail every later plan too.
            self._kept = []
            raise

    def _search(
        self, costs: Costs, instance: Instance, run: Callable[..., SearchResult]
    ) -> SearchResult:
        gap, kept = costs.problem.options["gap"], self._most_similar(costs)
        earlier = kept and _renumbered(kept, costs)
        # No search of this problem will get much nearer than a fresh one that stalled.
        floor = kept.floor if kept and gap >= kept.asked else 0.0
        if earlier:
            start = kept_sites(instance, earlier.plan)
            found = run(instance, start=start, method=repairing(earlier, max(gap, floor)))
        else:
            found = run(instance)
        if found.certificate and found.placement and found.stopped not in CUT_SHORT:
            reached = 1 - found.bound / found.cost if found.cost else 0.0
            floor = 1.05 * reached if max(gap, floor) < reached < _WIDE_GAP else floor
            plan = EarlierSearch(found.placement, found.certificate)
            fleets = _fleet_at(costs, costs.home), _fleet_at(costs, found.sites)
            about = weakref.ref(costs.problem.travel), _settings(costs), costs.keys, fleets
            self._kept = [
                _KeptPlan(*about, *costs.problem.demand.by_node, plan, gap, floor),
                *self._kept,
            ][:_KEPT]
        return found

    def _most_similar(self, costs: Costs) -> _KeptPlan | None:
        most = 1 + _MOST_CHANGED * len(costs.home)
        alike = [one for one in self._kept if _has_the_same_service(one, costs)]
        changes = [_changes(one, costs) for one in alike]
        return alike[changes.index(min(changes))] if alike and min(changes) <= most else None


def _suits(costs: Costs, instance: Instance) -> bool:
    """Whether this question is one that an earlier plan can make quicker."""
    options = costs.problem.options
    plain = instance.nearest_serves and not (options["add"] or options["remove"])
    large = len(instance.move) * len(instance.service.weight) >= _LEAST_PAIRS
    several = instance.vehicles > 1 and instance.rule.most_moves > 1
    return plain and large and several and (options["method"], options["swaps"]) == ("auto", 1)


def _settings(costs: Costs) -> tuple[object, ...]:
    options = in_full(costs.problem.options, PlanOptions)
    same = {name: value for name, value in options.items() if name not in _FREE_TO_DIFFER}
    return same, costs.offsets.tolist()


def _has_the_same_service(kept: _KeptPlan, costs: Costs) -> bool:
    """Whether roads, options and demand are the same. All demand may have grown alike."""
    points, weight = costs.problem.demand.by_node
    return (
        kept.travel() is costs.problem.travel
        and kept.settings == _settings(costs)
        and np.array_equal(kept.points, points)
        and np.allclose(weight, kept.weight * (weight[0] / kept.weight[0]), rtol=1e-12, atol=0)
    )


def _changes(kept: _KeptPlan, costs: Costs) -> int:
    """How many vehicles came, left, stand elsewhere or have other rules."""
    now = _fleet_at(costs, costs.home)
    return min(max((now - then).total(), (then - now).total()) for then in kept.fleets)


def _fleet_at(costs: Costs, sites: Ints) -> Counter[Any]:
    fleet = costs.problem.fleet
    columns = costs.keys[sites], fleet.cost_factor == 0, fleet.fixed, fleet.reach
    return Counter(zip(*(column.tolist() for column in columns), strict=True))


def _renumbered(kept: _KeptPlan, costs: Costs) -> EarlierSearch | None:
    """The kept search on today's sites. A vehicle's place is a site only while it is there."""
    (plan, proof), scale = kept.earlier, costs.service.weight[0] / kept.weight[0]
    price, rho, length = scale * proof.price, scale * proof.rho, proof.length
    price = np.minimum(price, costs.service.ceiling)
    if not np.array_equal(kept.keys, costs.keys):
        was, now = find(kept.keys, costs.keys), np.r_[find(costs.keys, kept.keys), -1]
        rho, length, new, sites = rho[was], length[was], np.flatnonzero(was < 0), now[plan.sites]
        rho[new], length[new] = costs.service.price(price, new)
        plan = replace(plan, sites=sites[sites >= 0], server=now[plan.server])
    proof = replace(proof, price=price, rho=rho, length=length)
    plan = replace(plan, cost=scale * plan.cost, nearest=scale * plan.nearest)
    return EarlierSearch(plan, proof) if len(plan.sites) else None

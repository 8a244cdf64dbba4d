"""The search for the next best answers to --add and --remove.

A runner-up is the best plan that is denied one choice of a better one: a removed vehicle stays in
the fleet, or nobody goes to the district of a new site. So it really differs, and the rest of the
fleet may adapt to it under the same rules.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from geomfl._core import progress
from geomfl._core.arrays import Bools, Ints, totals
from geomfl.network.earth import distance_km
from geomfl.planning.alternatives import like_vehicles, longest_of
from geomfl.planning.costs import Costs, removable
from geomfl.planning.problem import Problem, ScoredPlan, score, with_options
from geomfl.planning.resampling import SAME_COST
from geomfl.planning.searches import SearchedPlan, search_near
from geomfl.solver.clock import Clock
from geomfl.solver.methods import SearchResult

_CHOICES = 5
_DENIED_OF_EACH = 3
"""Of the plan's removals, and of its new sites, so many are denied in turn: the least needed."""
_BEYOND_STALL = 1.25
_LARGE, _GAP_WHEN_LARGE = 500_000_000, 0.01
"""With more pairs of site and point, the runners-up end at this gap. Later rounds raise only their
bounds, which nobody reads."""
_MOST_SPACING_KM = 1.0
_FEW_CANDIDATES = 60
"""In a list of so few sites, the user means each as a choice of its own."""


class _Choice(NamedTuple):
    searched: SearchedPlan
    problem: Problem
    """The problem without what this choice was denied."""
    of_site: bool
    """Whether it was denied a new site, or else a removal."""


def best_choices(problem: Problem, searched: SearchedPlan, clock: Clock) -> list[SearchedPlan]:
    """The plan and its runners-up, the best first. One may beat a plan that is not proven best."""
    best, districts = searched.plan, _Districts(problem, searched.plan)
    usual = _for_runners_up(problem, searched.found)
    chosen, waiting = [_Choice(searched, usual, of_site=False)], list[_Choice]()
    while len(chosen) < _CHOICES:
        last = chosen[-1]
        for other, of_site in _denials(last, best, districts):
            if not clock.stopped:
                progress.status("Looking for the runners-up")
                with progress.hushed():
                    next_best = search_near(Costs(other), clock, last.searched)
                plan = _named_as(best, next_best.plan, other)
                waiting.append(_Choice(next_best._replace(plan=plan), other, of_site))
        waiting = [one for one in waiting if not any(districts.same(one, own) for own in chosen)]
        if not waiting:
            break
        waiting.sort(key=lambda one: _rank(problem, one.searched.plan))
        chosen.append(waiting.pop(0))
    # Of the two questions, which to remove and where to add, each gets a second answer.
    if len({one.of_site for one in chosen[1:]}) == 1:
        chosen += [one for one in waiting if one.of_site != chosen[1].of_site][:1]
    return sorted(
        (one.searched for one in chosen),
        key=lambda one: _rank(problem, one.plan, 1 - SAME_COST * (one is searched)),
    )


def _for_runners_up(problem: Problem, found: SearchResult) -> Problem:
    """The problem with the usual method, and no closer gap than the plan's own search reached."""
    reached, gap = 1 - found.bound / found.cost if found.cost else 0.0, problem.options["gap"]
    pairs = int(problem.sites.allowed.sum()) * len(problem.demand.by_node[0])
    wider = _BEYOND_STALL * reached if reached > gap else 0.0
    wider = max(wider, _GAP_WHEN_LARGE) if pairs > _LARGE else wider
    usual = with_options(problem, method="auto", swaps=1)
    return with_options(usual, gap=min(wider, 1.0)) if wider > gap else usual


def _named_as(best: ScoredPlan, plan: ScoredPlan, problem: Problem) -> ScoredPlan:
    """The same plan, which of two like vehicles at one post removes the one that the best does."""
    fleet, node = problem.fleet, plan.node.copy()
    could_go = (best.node < 0) & (node == fleet.node) & ~problem.must_remain
    for vehicle in np.flatnonzero(could_go).tolist():
        twins = like_vehicles(problem, vehicle) & (node < 0) & (best.node >= 0)
        if twins.any():
            node[twins.argmax()], node[vehicle] = node[vehicle], -1
    return plan if (node == plan.node).all() else score(problem, node)


def _rank(problem: Problem, plan: ScoredPlan, margin: float = 1.0) -> tuple[float, float, float]:
    """What makes one plan better than another: the objective, and among equals the mean."""
    return longest_of(problem, plan), margin * plan.total(problem.options["move_weight"]), plan.mean


class _Districts:
    """Which sites are too near each other to be different choices.

    A district reaches as far as the plan's mean drive, in either direction. That is short where the
    demand is dense, so it also reaches halfway to the next vehicle of an evenly spread fleet.
    """

    def __init__(self, problem: Problem, plan: ScoredPlan) -> None:
        (points, weight), service = problem.demand.by_node, plan.service
        drive = service.cost[points] - problem.fleet.offset[service.vehicle[points]]
        self._problem, self._radius = problem, float(weight @ drive / weight.sum())
        nodes, sites = problem.travel.graph.nodes, problem.sites.allowed
        lon, lat = nodes.lon[sites], nodes.lat[sites]
        middle = (np.median(one, keepdims=True) for one in (lon, lat))
        area_km2 = 2 * np.pi * np.mean(distance_km(lon, lat, *middle) ** 2)
        self._km = min(np.sqrt(area_km2 / (plan.node >= 0).sum()) / 2, _MOST_SPACING_KM)
        is_listed = problem.inputs.candidates is not None
        self._are_single = is_listed and problem.sites.allowed.sum() <= _FEW_CANDIDATES

    def around(self, site: int, others: Ints) -> Bools:
        """Which of the other nodes lie in the district of this one."""
        if self._are_single:
            return others == site
        travel, nodes = self._problem.travel, self._problem.travel.graph.nodes
        km = distance_km(nodes.lon[site], nodes.lat[site], nodes.lon[others], nodes.lat[others])
        ways = (travel.waits(np.array([site]), others, way) for way in ("to-demand", "from-demand"))
        drive = np.minimum(*ways)[:, 0]
        return (drive <= self._radius) | ((km <= self._km) & np.isfinite(drive))

    def strangers(self, node: Ints, others: Ints) -> Ints:
        """The new vehicles at `node` in whose district no new vehicle at `others` stands."""
        new = np.flatnonzero(self._problem.fleet.added)
        apart = new[~np.isin(node[new], others[new])]
        is_near = [self.around(site, others[new]).any() for site in node[apart]]
        return apart[~np.array(is_near, bool)]

    def same(self, one: _Choice, other: _Choice) -> bool:
        node, others = one.searched.plan.node, other.searched.plan.node
        has_strangers = len(self.strangers(node, others)) or len(self.strangers(others, node))
        return bool(((node < 0) == (others < 0)).all()) and not has_strangers


def _denials(
    choice: _Choice, best: ScoredPlan, districts: _Districts
) -> Iterator[tuple[Problem, bool]]:
    """The problems that lack one more thing of this choice, and whether that is a new site.

    A runner-up is denied only what it took in the place of the plan's.
    """
    problem, plan = choice.problem, choice.searched.plan
    gone: Ints = np.flatnonzero(plan.node < 0)
    new: Ints = np.flatnonzero(problem.fleet.added)
    if plan is not best:
        gone = gone[:0] if choice.of_site else gone[best.node[gone] >= 0]
        new = districts.strangers(plan.node, best.node) if choice.of_site else new[:0]
    most, (points, weight) = _DENIED_OF_EACH if plan is best else 1, problem.demand.by_node
    served = totals(plan.service.vehicle[points], weight, len(plan.node))
    missed = problem.model.missed(problem) if len(gone) > most else served
    for vehicle in gone[np.argsort(-missed[gone], kind="stable")][:most]:
        if other := _keeping(problem, plan, vehicle):
            yield other, False
    for site in pd.unique(plan.node[new[np.argsort(served[new], kind="stable")]])[:most]:
        if other := _avoiding(problem, site, districts):
            yield other, True


def _keeping(problem: Problem, plan: ScoredPlan, vehicle: int) -> Problem | None:
    """The problem in which this vehicle is not removed, if enough others can be."""
    options, spared = problem.options, [vehicle]
    # Its like at the same post would be the same choice, unless the question is only which one.
    if options["remove"] > 1 or options["max_moves"] != 0 or options["add"]:
        spared += np.flatnonzero(like_vehicles(problem, vehicle) & (plan.node >= 0)).tolist()
    other = replace(problem, spared=(*problem.spared, *spared))
    return other if removable(other).sum() >= options["remove"] else None


def _avoiding(problem: Problem, site: int, districts: _Districts) -> Problem | None:
    """The problem in which nobody goes to the district of this site, if there is another."""
    fleet, system, allowed = problem.fleet, problem.travel.system, problem.sites.allowed.copy()
    sites = np.flatnonzero(allowed)
    allowed[sites[districts.around(site, sites)]] = False
    # A new vehicle's first site must be open to it, and on the island that it had if need be.
    usable = np.flatnonzero(allowed & (system == system[fleet.node[fleet.added][0]]))
    if not len(usable) and problem.model.nearest_serves:
        usable = np.flatnonzero(allowed & np.isin(system, system[fleet.node]))
    if not len(usable):
        return None
    fleet = replace(fleet, node=np.where(fleet.added, usable[0], fleet.node))
    return replace(problem, fleet=fleet, sites=replace(problem.sites, allowed=allowed))

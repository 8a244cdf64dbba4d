"""The best plan and bound so far, and the steps that improve the plan."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from geomfl._core.arrays import Floats, Ints, distinct
from geomfl.solver.bound.certificate import Certificate, checked_bound
from geomfl.solver.clock import Clock, StopSearch
from geomfl.solver.instance import Instance, Placement
from geomfl.solver.matching import Matching, as_given, guided
from geomfl.solver.search.settling import best_descent
from geomfl.solver.search.swaps import WorkingSet

MOST_ENTRIES = 12_000_000
"""The size of a working set, at 12 bytes an entry."""
_CANCELLING = 1e-10
"""A bound is a difference of sums as large as the cost of its time, and may keep this much."""
Scout = TypeVar("Scout", bound="Search")


@dataclass(eq=False)
class Search:
    """The best plan and the best bound so far, which are valid whenever the search is stopped."""

    instance: Instance
    clock: Clock
    rng: np.random.Generator
    best: Placement
    bound: float
    report: Callable[[float, float], None]
    certificate: Certificate | None = None
    tied: bool = True
    """Whether a swap may lead to a plan as good. `polish` clears it if every swap is worse."""

    @property
    def rounding(self) -> float:
        """The relative error of a cost or a bound."""
        return max(self.instance.service.precision, 1e-9)

    @property
    def gap(self) -> float:
        """The share of the cost that is not proven, with rounding added; 0 if that is all."""
        cost, rounding = self.best.cost, self.rounding
        slack = cost - self.bound
        return 0.0 if slack <= rounding * cost else slack / cost + 3 * rounding

    def offer(self, found: Placement) -> bool:
        """Keep a plan if it beats the best one, and say whether it did."""
        better = found.cost < self.best.cost
        if better:
            self.bound = checked_bound(self.bound, found.cost, _CANCELLING * self.best.cost)
            self.best = found
            self.report(self.best.cost, self.bound)
        return better

    def adopt(self, sites: Ints) -> None:
        """Price the plan with these sites, and keep it if it is better."""
        if (sites != self.best.sites).any():
            self.offer(self.instance.priced(sites, hint=1.2 * self.best.nearest[:, -1]))

    @contextmanager
    def scouting(self, search_type: type[Scout], simpler: Instance) -> Iterator[Scout]:
        """A search of a simpler problem. If time runs out, what it has found is not lost."""
        start = simpler.priced(self.best.sites)
        scout = search_type(simpler, self.clock, self.rng, start, 0.0, lambda cost, bound: None)
        try:
            yield scout
        except StopSearch:
            self.instance.workers.check = lambda: None
            self.adopt(scout.best.sites)
            raise

    def raise_bound(self, bound: float) -> None:
        if self.instance.whole:
            bound = float(np.ceil(bound - 1e-9 * abs(bound) - 1e-9))
        self.bound = max(self.bound, checked_bound(bound, self.best.cost))
        self.report(self.best.cost, self.bound)

    def accept(self, certificate: Certificate) -> None:
        """Raise the bound to what a certificate proves, and keep the best of them."""
        if self.certificate is None or certificate.value > self.certificate.value:
            self.certificate = certificate
        self.raise_bound(certificate.value)

    def clip(self, limit: Floats) -> Floats:
        """Make limits finite: a point that costs more than a whole plan settles the matter."""
        return np.minimum(np.minimum(limit, 2 * self.best.cost), self.instance.service.ceiling)

    def above(self, cost: Floats, factor: float) -> Floats:
        """Limits up to `factor` times each point's `cost`."""
        return self.clip(self.instance.service.widened(cost, factor))

    def useful_sites(self, below: float) -> Ints:
        """The sites that the bound does not rule out of every plan that costs less than `below`."""
        if self.certificate is None:
            return self.instance.open_sites
        return np.flatnonzero(self.certificate.reduced <= self.slack(below))

    def slack(self, below: float) -> float:
        """The most that the reduced costs of a plan may sum to, if it costs less than `below`."""
        assert self.certificate is not None
        return below * (1 + self.rounding) - self.certificate.value

    def working_set(
        self, own: Ints, others: Ints, limit: Floats, set_type: type[WorkingSet] = WorkingSet
    ) -> WorkingSet:
        """The `own` sites, and as many of the `others` as fit, from the first."""
        own = np.union1d(own, self.instance.rule.own_sites)
        sites = np.union1d(own, others)
        length = self.instance.service.lengths(limit, sites)
        at = np.searchsorted(sites, others)
        fits = others[np.cumsum(length[at]) - length[at] < MOST_ENTRIES]
        kept = np.isin(sites, np.r_[own, fits])
        return set_type(self.instance, sites[kept], limit, length[kept])

    def confirm(self, working: WorkingSet, sites: Ints, cost: float) -> Floats | None:
        """Offer a plan at its true cost. Return wider limits if the present ones flattered it."""
        if cost >= self.best.cost * (1 - 1e-13):
            return None
        limit, weight = working.limit, self.instance.service.weight
        found = self.instance.priced(sites, hint=1.5 * limit)
        self.offer(found)
        if (found.nearest[:, 0] <= limit).all():
            return None
        wider = 3 * limit + weight * (np.median(limit / weight) or np.inf)
        return self.clip(np.maximum(limit, np.minimum(found.nearest[:, 1], wider)))

    def improve(
        self,
        sites: Ints,
        others: Ints,
        limit: Floats,
        tries: int,
        gain: float = 0,
        hidden: float = 0,
    ) -> None:
        """Descend from `sites`, and go on with wider limits as long as they prove too narrow.

        A swap must `gain` so much. The limits may leave a share of the cost `hidden`.
        """
        for _ in range(tries):
            working = self.working_set(sites, others, limit)
            working.least_gain = max(working.least_gain, gain)
            sites, cost = best_descent(working, [sites], self.clock)
            wider = self.confirm(working, sites, cost)
            if wider is None or self.best.cost < cost * (1 + hidden):
                return
            limit = wider

    def in_parts(self, own: Ints, sites: Ints, limit: Floats) -> Iterator[WorkingSet]:
        """Working sets that together hold all `sites`, and each the `own` ones."""
        own, sites = np.unique(own), distinct(own, sites)
        length, is_own = self.instance.service.lengths(limit, sites), np.isin(sites, own)
        part = np.cumsum(length + self.instance.vehicles // 4) // MOST_ENTRIES
        for index in np.unique(part):
            self.clock.check()
            kept = is_own | (part == index)
            yield WorkingSet(self.instance, sites[kept], limit, length[kept])

    def bar(self, plan: Placement, gain: float = 0.0) -> float:
        """The change in cost below which a swap gains more than `gain`, and more than rounding.

        Swaps are priced within clipped limits, so a plan of huge or infinite cost rounds no worse.
        """
        size = self.clip(plan.nearest[:, 1]).sum() + min(plan.cost, 2 * self.best.cost)
        return -max(gain * (1 - 1e-9), 1e-12 * float(size))

    def swaps_below(self, plan: Placement, bar: float) -> tuple[Ints, Floats]:
        """All sites that one swap into `plan` opens for a change below `bar`, the best first."""
        limit, matching = self.clip(plan.nearest[:, 1]), self._matching_of(plan)
        sites, changes = [], []
        hopeful = self._hopeful(plan, matching, self.useful_sites(self.best.cost + bar), bar)
        for working in self.in_parts(plan.sites, hopeful, limit):
            change = working.swaps(matching, rematch=self.instance.rule.rematches).screen(bar)
            sites.append(working.sites[np.isfinite(change)])
            changes.append(change[np.isfinite(change)])
        order = np.argsort(np.concatenate(changes), kind="stable")
        return np.concatenate(sites)[order], np.concatenate(changes)[order]

    def _hopeful(self, plan: Placement, matching: Matching, sites: Ints, bar: float) -> Ints:
        """The sites that a bound on single swaps leaves a chance to get below `bar`.

        At prices between each point's two least costs, the relaxed cost of the plan is its true
        cost. So no swap gains more than it does in the relaxation, where that is cheap to tell.
        """
        instance, first, second = self.instance, plan.nearest[:, 0], self.clip(plan.nearest[:, 1])
        if self.certificate is None or not instance.rule.rematches:
            return sites
        price = np.clip(self.certificate.price, first, second)
        held, column, count = np.unique(matching.site, return_inverse=True, return_counts=True)
        lost = -instance.service.price(price, held).rho * (count == 1)
        dual = guided(instance.move, matching, lost[column]).dual
        least_change = instance.service.price(price, sites).rho + instance.blocks.least(dual)[sites]
        return sites[least_change < self.rounding * plan.cost + bar]

    def swap_in(self, plan: Placement, site: int) -> Placement:
        """Make the best swap that opens `site`."""
        limit = self.clip(plan.nearest[:, 1])
        working = WorkingSet(self.instance, np.union1d(plan.sites, [site]), limit)
        swaps = working.swaps(self._matching_of(plan), rematch=self.instance.rule.rematches)
        swaps.attempt(np.searchsorted(working.sites, [site]), np.inf)
        return self.instance.priced(swaps.matching.site, hint=1.5 * limit)

    def _matching_of(self, plan: Placement) -> Matching:
        if self.instance.rule.rematches:
            return self.instance.matched(plan.sites)
        return as_given(self.instance.move, plan.sites)

    def polish(self, epsilon: float = 0.0) -> None:
        """Swap until no site at all improves the best plan by `epsilon` times its cost."""
        while self.gap > 0:
            plan, gain = self.best, epsilon * self.best.cost
            tie = self.instance.service.precision * plan.cost / (5 * self.instance.vehicles)
            sites, change = self.swaps_below(plan, tie)
            sites, self.tied = sites[change < self.bar(plan, gain)], bool((change > -tie).any())
            if not len(sites):
                return
            self.improve(plan.sites, sites, self.above(plan.nearest[:, 1], 1.1), 3, gain)
            # The limits may have hidden a gain. A swap that a rule could forbid is not forced.
            if self.best is plan and not (
                self.instance.rule.rematches and self.offer(self.swap_in(plan, sites[0]))
            ):
                return

    def best_single_move(self) -> None:
        """Solve a problem in which one vehicle at most may leave home, exactly."""
        home = self.instance.priced(self.instance.cheapest)
        self.offer(home)
        sites, _ = self.swaps_below(home, self.bar(home))
        if len(sites):
            self.offer(self.swap_in(home, sites[0]))
        self.bound = self.best.cost

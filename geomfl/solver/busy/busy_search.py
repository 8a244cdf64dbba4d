"""The search with busy vehicles: rounds of the relaxation, and swaps among the sites it uses.

Backup makes every list many times longer, and the cost smoother. So most rounds run on a sample of
the points, and only the last on all of them.
"""

from collections.abc import Callable

import numpy as np

from geomfl._core.arrays import Floats, Ints
from geomfl.solver.busy.backup_swaps import BackupSet
from geomfl.solver.busy.busy_model import BusyInstance
from geomfl.solver.busy.rank_bound import LayeredRelaxation
from geomfl.solver.matching import match
from geomfl.solver.search.restarts import at_even_steps
from geomfl.solver.search.rounds import slowing
from geomfl.solver.search.state import MOST_ENTRIES, Search
from geomfl.solver.search.swaps import WorkingSet, anneal

_POINTS_PER_VEHICLE, _LEAST_POINTS = 50, 600
_SITES_PER_VEHICLE, _LEAST_SITES = 5, 100
_SAMPLE_GAP = 0.005
"""Within this gap, the search leaves the sample for all points."""
_ANNEALING_PASSES = 10


class BusySearch(Search):
    """Of the steps of `Search` that swap sites, only `polish` serves this model."""

    instance: BusyInstance

    def close_gap(self, gap: float, stalled: Callable[[list[float]], bool]) -> None:
        instance = self.instance
        count = max(_LEAST_POINTS, _POINTS_PER_VEHICLE * instance.vehicles)
        if instance.small or len(instance.in_reach) < 1.5 * count:
            relaxation, fresh = self._first_relaxation(), True
        else:
            relaxation, fresh = self._from_a_sample(count), False
        gaps: list[float] = []
        while self.gap > gap and not stalled(gaps):
            self.accept(relaxation.advance(self.best))
            if self.gap > 0 and (fresh or self.gap > gap):
                self._restart(relaxation, fresh)
            gaps.append(self.gap)

    def polish(self, epsilon: float = 0.0) -> None:
        """Swap until no site that the bound leaves improves the plan by `epsilon` of its cost."""
        plan = None
        while self.gap > 0 and plan is not self.best:
            plan, sites = self.best, self.useful_sites(self.best.cost)
            entries = self.instance.service.price(self._limit(), sites).length.cumsum()
            for part in np.unique(entries // MOST_ENTRIES):
                self.descend(sites[entries // MOST_ENTRIES == part], epsilon)

    def descend(self, sites: Ints, epsilon: float = 0.0) -> None:
        """Swap these sites into the best plan, as many as fit, from the first."""
        working = self._working_set(self.best.sites, sites)
        working.least_gain = max(working.least_gain, epsilon * self.best.cost)
        self.adopt(self.instance.rule.settle(working, self.best.sites, self.clock)[0])

    def whole_limit(self, sites: Ints) -> Floats:
        """Finite limits that hide no cost of any good plan on these sites."""
        instance = self.instance
        _, point, cost = instance.columns(instance.service.ceiling, sites)
        farthest = np.where(np.isfinite(instance.service.ceiling), instance.service.ceiling, 0)
        np.maximum.at(farthest, point, cost)
        return np.minimum(farthest, 2 * self.best.cost / max(instance.rarest, 1e-100))

    def _first_relaxation(self) -> LayeredRelaxation:
        count = 2 * max(_LEAST_SITES, (_SITES_PER_VEHICLE - 1) * self.instance.vehicles)
        for _ in range(2):
            self.descend(self.rng.permutation(self.instance.open_sites)[:count])
        relaxation = LayeredRelaxation(self.instance, self.best)
        self.accept(relaxation.certificate)
        return relaxation

    def _from_a_sample(self, count: int) -> LayeredRelaxation:
        """Solve the problem for about `count` points, and carry its plan and prices over."""
        thin, kept = self.instance.thinned(count)
        coarse, gaps = None, [np.inf]
        with self.scouting(BusySearch, thin) as scout:
            with self.clock.share(1 / 2):
                coarse = scout._first_relaxation()
                while gaps[-1] > _SAMPLE_GAP and not slowing(gaps):
                    scout.accept(coarse.advance(scout.best))
                    scout._restart(coarse, fresh=True)
                    gaps.append(scout.gap)
            plan = self.instance.priced(scout.best.sites)
        self.offer(plan)
        relaxation = (
            coarse.refined(self.instance, kept, plan, scout.best)
            if coarse
            else LayeredRelaxation(self.instance, plan)
        )
        self.accept(relaxation.certificate)
        return relaxation

    def _restart(self, relaxation: LayeredRelaxation, fresh: bool) -> None:
        """Descend among the sites that the relaxation uses; if `fresh`, also from a new plan."""
        instance = self.instance
        count = max(_LEAST_SITES, _SITES_PER_VEHICLE * instance.vehicles)
        used = relaxation.sites[np.argsort(-relaxation.usage, kind="stable")[:count]]
        starts = [self.best.sites, self._rounded(relaxation)] if fresh else [self.best.sites]
        working = self._working_set(
            np.concatenate(starts), np.r_[np.unique(instance.cheapest), used]
        )
        if instance.small and instance.rule.rematches:
            shaken = working.swaps(instance.matched(self.best.sites))
            heat = self.best.cost / instance.vehicles * self.rng.uniform(0.005, 0.1)
            anneal(shaken, heat, _ANNEALING_PASSES, self.rng, self.clock)
            starts.append(shaken.matching.site)
        settled = [instance.rule.settle(working, one, self.clock) for one in starts]
        self.adopt(min(settled, key=lambda plan: plan[1])[0])

    def _rounded(self, relaxation: LayeredRelaxation) -> Ints:
        """Sites at even steps of the running usage, if the vehicles can fill them."""
        matching = match(
            self.instance.move, relaxation.sites[at_even_steps(self, relaxation.usage)]
        )
        return relaxation.certificate.sites if matching is None else matching.site

    def _limit(self) -> Floats:
        instance = self.instance
        if instance.small:
            return self.whole_limit(instance.open_sites)
        limit, weight = 1.02 * self.best.nearest[:, instance.ranks - 1], instance.service.weight
        # Where even the farthest vehicle matters, a near limit would make leaving look cheap.
        if (few := instance.in_reach <= instance.ranks).any():
            limit[few] = 4 * weight[few] * (limit / weight)[few].max()
        return np.minimum(limit, instance.service.ceiling)

    def _working_set(self, own: Ints, others: Ints) -> WorkingSet:
        return self.working_set(own, others, self._limit(), BackupSet)

"""The search for a problem with ranks.

It has rounds of the relaxation, and swaps among the sites that this uses. Further ranks make every
list many times longer, and the cost smoother. So most rounds run on a sample of the points, and
only the last on all of them.
"""

from collections.abc import Callable
from typing import ClassVar

import numpy as np

from geomfl._core.arrays import Bools, Floats, Ints
from geomfl.options import SearchOptions
from geomfl.solver.bound.certificate import Certificate
from geomfl.solver.matching import match
from geomfl.solver.mip.exact import LevelProgram, close_with, too_large
from geomfl.solver.ranks.rank_bound import LayeredRelaxation
from geomfl.solver.ranks.ranked_instance import RankedInstance
from geomfl.solver.search.restarts import at_even_steps
from geomfl.solver.search.rounds import GAP_WHEN_SLOW, first_plan, slowing, stalled
from geomfl.solver.search.search_state import MOST_ENTRIES, Search
from geomfl.solver.search.settling import best_descent
from geomfl.solver.search.swaps import WorkingSet, anneal
from geomfl.solver.solver_model import ModelSearch

_POINTS_PER_VEHICLE, _LEAST_POINTS = 50, 600
_SITES_PER_VEHICLE, _LEAST_SITES = 5, 100
_SAMPLE_GAP = 0.005
"""Within this gap, the search leaves the sample for all points."""
_ANNEALING_PASSES = 10


class RankedSearch(ModelSearch):
    """The swaps of the plain model do not serve this search, so a model names its own."""

    instance: RankedInstance
    set_type: ClassVar[type[WorkingSet]]

    def auto(self, options: SearchOptions, warm: Certificate | None) -> list[str]:
        """The plan of the plain model is a quick start, and spreads out a depot."""
        instance = self.instance
        if self.gap > 0:
            with self.scouting(Search, instance.plain) as scout:
                first_plan(scout)
                self.adopt(scout.best.sites)
            if instance.small or "gap" in options:
                self._close_gap(options["gap"], stalled)
            else:
                self._close_gap(GAP_WHEN_SLOW, slowing)
        if instance.small:
            self.polish()
        self.tied = instance.small
        return []

    def exact(self) -> str | None:
        if self.certificate is None:
            return None
        sites = np.union1d(self.useful_sites(self.best.cost), self.best.sites)
        reason = too_large(self, sites, self.instance.service.ceiling, self.instance.vehicles)
        return reason or close_with(
            self, _RankProgram(self, self.certificate, sites, self._whole_limit(sites))
        )

    def break_ties(self) -> None:
        if self.instance.small:
            self.polish()
        else:
            self._descend(self.instance.cheapest)

    def _close_gap(self, gap: float, has_stalled: Callable[[list[float]], bool]) -> None:
        instance = self.instance
        count = max(_LEAST_POINTS, _POINTS_PER_VEHICLE * instance.vehicles)
        fresh = instance.small or len(instance.in_reach) < 1.5 * count
        relaxation = self._first_relaxation() if fresh else self._from_a_sample(count)
        gaps: list[float] = []
        while self.gap > gap and not has_stalled(gaps):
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
                self._descend(sites[entries // MOST_ENTRIES == part], epsilon)

    def _descend(self, sites: Ints, epsilon: float = 0.0) -> None:
        """Swap these sites into the best plan, as many as fit, from the first."""
        working = self.working_set(self.best.sites, sites, self._limit(), self.set_type)
        working.least_gain = max(working.least_gain, epsilon * self.best.cost)
        self.adopt(best_descent(working, [self.best.sites], self.clock)[0])

    def _whole_limit(self, sites: Ints) -> Floats:
        """Finite limits that hide no cost of any good plan on these sites."""
        instance = self.instance
        _, point, cost = instance.columns(instance.service.ceiling, sites)
        farthest = np.where(np.isfinite(instance.service.ceiling), instance.service.ceiling, 0)
        np.maximum.at(farthest, point, cost)
        most = 2 * self.best.cost / max(instance.rarest, 1e-100)
        return self._with_duties(np.minimum(farthest, most))

    def _with_duties(self, limit: Floats) -> Floats:
        """The limits, under which no plan gains by leaving a duty."""
        limit[len(limit) - self.instance.service.duties :] = 2 * self.best.cost
        return limit

    def _first_relaxation(self) -> LayeredRelaxation:
        count = 2 * max(_LEAST_SITES, (_SITES_PER_VEHICLE - 1) * self.instance.vehicles)
        for _ in range(2):
            self._descend(self.rng.permutation(self.instance.open_sites)[:count])
        relaxation = LayeredRelaxation(self.instance, self.best)
        self.accept(relaxation.certificate)
        return relaxation

    def _from_a_sample(self, count: int) -> LayeredRelaxation:
        """Solve the problem for about `count` points, and carry its plan and prices over."""
        thin, kept = self.instance.thinned(count)
        coarse, gaps = None, [np.inf]
        with self.scouting(type(self), thin) as scout:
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
        used = relaxation.most_used[: max(_LEAST_SITES, _SITES_PER_VEHICLE * instance.vehicles)]
        starts = [self.best.sites, self._rounded(relaxation)] if fresh else [self.best.sites]
        starts = [starts[0], *filter(instance.fills_exits, starts[1:])]
        working = self.working_set(
            np.concatenate(starts),
            np.r_[np.unique(instance.cheapest), used],
            self._limit(),
            self.set_type,
        )
        if instance.small and instance.rule.rematches:
            starts.append(self._annealed(working, self.rng.uniform(0.005, 0.1), _ANNEALING_PASSES))
        self.adopt(best_descent(working, starts, self.clock)[0])

    def _annealed(self, working: WorkingSet, share: float, passes: int) -> Ints:
        """The best plan after swaps that may each lose this share of what one vehicle costs."""
        swaps = working.swaps(self.instance.matched(self.best.sites))
        anneal(swaps, self.best.cost / self.instance.vehicles * share, passes, self.rng, self.clock)
        return swaps.matching.site

    def _rounded(self, relaxation: LayeredRelaxation) -> Ints:
        """Sites at even steps of the running usage, if the vehicles can fill them."""
        matching = match(
            self.instance.move, relaxation.sites[at_even_steps(self, relaxation.usage)]
        )
        return relaxation.certificate.sites if matching is None else matching.site

    def _limit(self) -> Floats:
        instance = self.instance
        if instance.small:
            return self._whole_limit(instance.open_sites)
        limit, weight = 1.02 * self.best.nearest[:, instance.ranks - 1], instance.service.weight
        # Where even the farthest vehicle matters, a near limit would make leaving look cheap.
        if (few := instance.in_reach <= instance.ranks).any():
            limit[few] = 4 * weight[few] * (limit / weight)[few].max()
        return self._with_duties(np.minimum(limit, instance.service.ceiling))


class _RankProgram(LevelProgram):
    """The exact program in which any pair may serve at any rank, and any site may be shared."""

    _search: RankedSearch

    def _chances(self) -> Floats:
        return self._search.instance.rank_weights()

    def _of_use(self, certificate: Certificate, site: Ints, point: Ints, cost: Floats) -> Bools:
        return np.ones(len(cost), np.bool_)

    def _most_at_sites(self) -> Floats:
        return np.full(len(self._sites), float(self._search.instance.vehicles))

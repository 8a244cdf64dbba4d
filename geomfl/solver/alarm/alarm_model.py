"""The model of a full alarm, as solver_model.py asks for it.

A small problem, or one with a single move, is solved for the last arrival itself. For any other no
close bound on that is known, since its relaxation is weak. So the search proves a plan for the mean
arrival, and then spends the gap that is allowed: of the plans within it, it takes the one whose
last arrival costs least.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from geomfl._core.arrays import Floats, Ints
from geomfl._core.checked_options import changed
from geomfl.options import SearchOptions
from geomfl.solver.alarm.alarm_instance import AlarmInstance
from geomfl.solver.alarm.alarm_swaps import AlarmSet
from geomfl.solver.alarm.every_plan import best_of_all, has_few_plans
from geomfl.solver.bound.certificate import ROUNDING, Certificate, promising_sites
from geomfl.solver.instance import Instance, Placement
from geomfl.solver.matching import as_given, match
from geomfl.solver.ranks.rank_bound import LayeredRelaxation
from geomfl.solver.ranks.ranked_search import RankedSearch
from geomfl.solver.search.restarts import at_even_steps
from geomfl.solver.search.search_state import MOST_ENTRIES
from geomfl.solver.search.settling import best_descent
from geomfl.solver.solver_model import SEARCH_OF

_USUAL_GAP, _FIRST_GAP = 0.01, 0.002
"""The gap that is spent unless the user names one, and the widest that is proven before that."""
_RISING = (0.03, 0.06, 0.1, 0.15, 0.22, 0.3, 0.45, 0.7)
_WEIGHTS_OF_LAST = (*_RISING, 1.0, *_RISING[::-1])
"""On the way back, plans keep much of what they gained for the last arrival."""
_SITES_PER_VEHICLE, _LEAST_SITES, _NEIGHBOURS = 4, 100, 3
_HEAT, _PASSES, _MOST_ANNEALED = 0.03, 4, 1_000_000
_NOTABLE = 0.02
"""A plan beyond the gap is worth a warning if it saves this share, or less beside a small gain."""
_NOT_TAKEN = (
    "The best plan for the mean arrival does too little for the last arrival to be worth its "
    "moves. It was not taken, which is why the gap is wider."
)


def with_full_alarm(
    plain: Instance, needed: Ints, kind: Ints, in_reach: Ints, options: SearchOptions
) -> Instance:
    """The problem in which a call needs so many of each kind. The service must be `ByKind`."""
    instance = AlarmInstance.from_plain(plain, needed=needed, kind=kind, in_reach=in_reach)
    is_small = options["method"] != "local" and (_has_one_move(instance) or has_few_plans(instance))
    return replace(instance, of_last=1.0) if is_small else instance


def _has_one_move(instance: AlarmInstance) -> bool:
    """Whether one vehicle at most moves, and every point has a spare one to take its place."""
    return instance.rule.most_moves == 1 and bool((instance.in_reach > instance.need).all())


class AlarmSearch(RankedSearch):
    """The search for a full alarm."""

    instance: AlarmInstance
    flag, set_type = "--needs", AlarmSet

    def auto(self, options: SearchOptions, warm: Certificate | None) -> list[str]:
        if not self.instance.of_last:
            gap = min(options.get("gap", _FIRST_GAP), _FIRST_GAP)
            return super().auto(changed(options, gap=gap), warm)
        if _has_one_move(self.instance):
            self.best_single_move()
        else:
            self._descend(self.instance.open_sites)
            self.best = self.instance.priced(best_of_all(self.instance, self.best.cost, self.clock))
        self.bound = self.best.cost
        return []

    def best_single_move(self) -> None:
        """No point then pays more than for its spare vehicle, so those limits hide nothing."""
        instance, sites = self.instance, self.instance.open_sites
        home = instance.priced(instance.cheapest)
        limit = 1.001 * home.nearest[np.arange(len(home.nearest)), instance.need]
        part_of = instance.service.price(limit, sites).length.cumsum() // MOST_ENTRIES
        for part in np.unique(part_of):
            self.clock.check()
            working = AlarmSet(instance, np.union1d(home.sites, sites[part_of == part]), limit)
            swaps = working.swaps(as_given(instance.move, home.sites), rematch=False)
            if np.isfinite((change := swaps.screen(-working.least_gain)).min()):
                swaps.attempt(np.array([change.argmin()]), np.inf)
                self.adopt(swaps.matching.site)

    def settle(self, options: SearchOptions) -> list[str]:
        instance, proven = self.instance, self.best
        if instance.of_last:
            return []
        is_exact = options["method"] == "exact"
        gap = 0.0 if is_exact else options.get("gap", _USUAL_GAP)
        most = self.bound * (1 + gap) * (1 - ROUNDING)
        if most < proven.cost:  # the gap was not reached, so a little more hardly matters
            most = proven.cost * (1 + gap / 3 + instance.service.precision)
        last = instance.cost_of_last
        standing = quickest = safest = instance.priced(instance.cheapest)
        # Only if the user asks for a gap may the total be above that of standing still.
        most = most if "gap" in options else min(most, standing.cost)
        for plan in self._towards_the_last(standing):
            quickest = min(quickest, plan, key=last)
            safest = min(safest, plan, key=last) if plan.cost <= standing.cost else safest
            self.best = min(self.best, plan, key=last) if plan.cost <= most else self.best
        warnings = []
        if last(self.best) >= last(standing) and (self.best.sites != standing.sites).any():
            self.best = safest
            warnings += [_NOT_TAKEN] if safest.cost > most else []
        gain, more = last(standing) - last(self.best), last(self.best) - last(quickest)
        if more > min(_NOTABLE * last(self.best), gain / 4 + _NOTABLE * last(self.best) / 4):
            needed = math.ceil(100 * (quickest.cost / (self.bound or np.inf) - 1) + 0.01) / 100
            remedy = f"give --gap={needed:g}" + (" without --method" if is_exact else "")
            warnings.append(
                f"Another plan is {100 * more / last(self.best):.1f} % better for the last "
                f"arrival, moves included, but worse for those before it. To allow it, {remedy}."
            )
        return warnings

    def _towards_the_last(self, standing: Placement) -> Iterator[Placement]:
        """Plans for which the last arrival weighs ever more, and then ever less."""
        instance, plan = self.instance, self.best
        yield standing
        if instance.rule.most_moves == 0:
            return
        count = max(_LEAST_SITES, _SITES_PER_VEHICLE * instance.vehicles)
        proof = self.certificate
        promising = promising_sites(proof.reduced, count) if proof else instance.cheapest
        for weight in _WEIGHTS_OF_LAST:
            mixed = replace(instance, of_last=weight)
            start = min(map(mixed.repriced, (plan, standing)), key=lambda one: one.cost)
            stage = AlarmSearch(mixed, self.clock, self.rng, start, 0.0, lambda cost, bound: None)
            # Sites of near numbers lie near each other, or are another kind's at the same place.
            near = start.sites[:, None] + np.arange(-_NEIGHBOURS, _NEIGHBOURS + 1)
            others = self.rng.permutation(instance.open_sites)[: None if instance.small else count]
            stage._shake(
                np.r_[instance.cheapest, near.ravel() % len(instance.move), promising, others]
            )
            yield (plan := instance.repriced(stage.best))

    def _shake(self, sites: Ints) -> None:
        """Descend among these sites. Groups move only by annealing, where that is affordable."""
        instance, starts = self.instance, [self.best.sites]
        working = self.working_set(self.best.sites, sites, self._limit(), AlarmSet)
        if instance.rule.rematches and len(working.columns.cost) <= _MOST_ANNEALED:
            starts.append(self._annealed(working, _HEAT, _PASSES))
        self.adopt(best_descent(working, starts, self.clock)[0])

    def _rounded(self, relaxation: LayeredRelaxation) -> Ints:
        """The steps pass one pool of vehicles after the other, so that each gets its own number."""
        allowed = csr_array(np.isfinite(self.instance.move[relaxation.sites]), dtype=np.int32)
        pool = connected_components(allowed.T @ allowed)[1]
        order = np.argsort(pool[allowed.argmax(axis=1)], kind="stable")
        sites = relaxation.sites[order[at_even_steps(self, relaxation.usage[order])]]
        matching = match(self.instance.move, sites)
        return self.best.sites if matching is None else matching.site

    def _limit(self) -> Floats:
        instance, nearest, weight = self.instance, self.best.nearest, self.instance.service.weight
        if instance.small:
            return self._whole_limit(instance.open_sites)
        limit = nearest[np.arange(len(nearest)), 2 * instance.need - 1]
        if instance.of_last:
            limit = np.maximum(limit, np.tile(instance.last_costs(nearest), len(instance.needed)))
        # Where even the farthest vehicle matters, a near limit would make leaving look cheap.
        if (few := instance.in_reach < 2 * instance.need).any():
            limit[few] = 4 * weight[few] * (limit / weight)[few].max()
        return 1.1 * limit


SEARCH_OF[AlarmInstance] = AlarmSearch

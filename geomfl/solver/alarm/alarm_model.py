"""The model of a full alarm, as solver_model.py asks for it.

The search proves a plan for the mean arrival. No such proof is known for the last arrival, whose
relaxation is weak. So it then spends the gap that is allowed: among the plans that are proven
within it, it settles on the one whose last arrival costs least.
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
from geomfl.solver.bound.certificate import ROUNDING, Certificate, promising_sites
from geomfl.solver.instance import Instance, Placement
from geomfl.solver.matching import match
from geomfl.solver.ranks.rank_bound import LayeredRelaxation
from geomfl.solver.ranks.ranked_search import RankedSearch
from geomfl.solver.search.restarts import at_even_steps
from geomfl.solver.solver_model import SEARCH_OF

_USUAL_GAP, _FIRST_GAP = 0.01, 0.002
"""The gap that is spent unless the user names one, and the widest that is proven before that."""
_RISING = (0.03, 0.06, 0.1, 0.15, 0.22, 0.3, 0.45, 0.7)
_WEIGHTS_OF_LAST = (*_RISING, 1.0, *_RISING[::-1])
"""On the way back, plans keep much of what they gained for the last arrival."""
_SITES_PER_VEHICLE, _LEAST_SITES, _NEIGHBOURS = 4, 100, 3
_NOTABLE = 0.02


def with_full_alarm(plain: Instance, needed: Ints, in_reach: Ints) -> Instance:
    """The problem in which a call needs so many of each kind. The service must be `ByKind`."""
    return AlarmInstance.from_plain(plain, needed=needed, in_reach=in_reach)


class AlarmSearch(RankedSearch):
    """The search for a full alarm."""

    instance: AlarmInstance
    flag, set_type = "--needs", AlarmSet

    def auto(self, options: SearchOptions, warm: Certificate | None) -> list[str]:
        return super().auto(changed(options, gap=min(options.get("gap", 1.0), _FIRST_GAP)), warm)

    def settle(self, options: SearchOptions) -> list[str]:
        instance, proven = self.instance, self.best
        gap = 0.0 if options["method"] == "exact" else options.get("gap", _USUAL_GAP)
        most = self.bound * (1 + gap) * (1 - ROUNDING)
        if most < proven.cost:  # the gap was not reached, so a little more hardly matters
            most = proven.cost * (1 + gap / 3 + instance.service.precision)
        standing = quickest = instance.priced(instance.cheapest)
        for plan in self._towards_the_last(standing):
            if plan.cost <= standing.cost:
                quickest = min(quickest, plan, key=instance.cost_of_last)
            if plan.cost <= min(most, standing.cost):
                self.best = min(self.best, plan, key=instance.cost_of_last)
        cost = instance.cost_of_last(self.best)
        if cost >= instance.cost_of_last(standing) and (self.best.sites != standing.sites).any():
            self.best = quickest
            wider = (
                "The best plan for the mean arrival does too little for the last arrival to be "
                "worth its moves. It was not taken, which is why the gap is wider."
            )
            return [wider] if quickest.cost > most else []
        saving = 1 - instance.cost_of_last(quickest) / cost if cost else 0.0
        if saving < _NOTABLE or not self.bound or options["method"] == "exact":
            return []
        needed = math.ceil(100 * (quickest.cost / self.bound - 1) + 0.01) / 100
        return [
            f"A plan was found that is {100 * saving:.0f} % better for the last arrival, moves "
            f"included, but worse for those before it. To allow that, give --gap={needed:g}."
        ]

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
            stage._descend(
                np.r_[instance.cheapest, near.ravel() % len(instance.move), promising, others]
            )
            yield (plan := instance.repriced(stage.best))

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

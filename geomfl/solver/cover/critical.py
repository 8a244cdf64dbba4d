"""Plans that reach every point within a wait, found on the few points that decide it.

A plan for some points is tried on all, and those that it misses worst are taken in. Proof that
some points cannot be reached together is proof for all.
"""

from contextlib import suppress

import numpy as np

from geomfl._core.arrays import Floats, Ints, owners, starts_of
from geomfl.options import Options
from geomfl.solver.clock import Clock, StopSearch
from geomfl.solver.cover.branching import Branching
from geomfl.solver.cover.cover_lists import CoverLists, pattern
from geomfl.solver.cover.weighting import reach_all
from geomfl.solver.instance import Instance
from geomfl.solver.matrix_service import MatrixService
from geomfl.solver.methods import first_plan, run
from geomfl.solver.search.state import Search

PROOF_WORK = 1e9
_STEPS_PER_VEHICLE, _LEAST_STEPS = 200, 2000
_FEW_PAIRS = 20_000
"""With so few pairs of site and point, all points are taken in at once."""


class CriticalPoints:
    """A wait is a cost per unit of demand. None above `top` is ever asked about."""

    def __init__(self, search: Search, top: float) -> None:
        """Of the `search`, only the instance, the clock and the chance are used."""
        self._search, self._instance, self.top = search, search.instance, top
        self.points, self._weight = np.empty((2, 0), np.int64)
        self._site, self._row, self._wait = (
            np.empty(0, np.int32),
            np.empty(0, np.int32),
            np.empty(0),
        )
        count = len(self._instance.service.weight)
        if count * len(self._instance.move) <= _FEW_PAIRS:
            self._take_in(np.arange(count))

    def waits(self, sites: Ints) -> tuple[Floats, Ints]:
        """Each point's wait, and its nearest site."""
        weight = self._instance.service.weight
        cost, site = self._instance.nearest_sites(sites, 1, 1.2 * self.top * weight)
        return cost[:, 0] / weight, site[:, 0]

    def find(self, radius: float, sites: Ints, steps: int) -> Ints | None:
        """A plan with no wait above `radius`, if so many `steps` from `sites` find one."""
        while self.misses(radius, sites):
            lists = self._lists(radius, sites)
            if not np.diff(lists.by_point.indptr).all():
                return None
            sites, left = reach_all(self._search, lists, self._weight, sites, steps)
            if left < 0:
                return None
        return sites

    def misses(self, radius: float, sites: Ints) -> bool:
        """Whether the plan misses a point. If so, each vehicle's farthest ones are taken in."""
        wait, server = self.waits(sites)
        late = np.setdiff1d(np.flatnonzero(wait > radius), self.points)
        late = late[np.argsort(-wait[late], kind="stable")]
        if len(late):
            lost = late[server[late] < 0]
            worst = late[np.unique(server[late], return_index=True)[1]]
            some = self._search.rng.permutation(late)[: 1 + len(worst) // 2]
            self._take_in(np.unique(np.r_[worst, some, lost[:: 1 + len(lost) // len(sites)]]))
        return bool(len(late)) or bool(
            (wait[self.points] > radius * (1 + self._instance.service.precision)).any()
        )

    def impossible(self, radius: float, sites: Ints, work: float) -> bool:
        """Whether so much `work` proves that no plan keeps within `radius`."""
        lists = self._lists(radius, sites)
        if not np.diff(lists.by_point.indptr).all():
            return True
        tree = Branching(self._instance, lists, np.ones(len(self.points)), sites, 1e-3, 3 * work)
        while tree.bound <= 0 and tree.work < work and tree.branch(1e-3):
            self._search.clock.check()
        return tree.bound > 0

    def decide(self, radius: float, sites: Ints, options: Options) -> tuple[Ints | None, list[str]]:
        """A plan within `radius`, or None if there is none; and warnings, if that is not proven."""
        instance, clock = self._instance, self._search.clock
        while self.misses(radius, sites):
            lists = self._lists(radius, np.r_[sites, instance.cheapest])
            service = MatrixService(
                ~lists.by_point.toarray(), np.ones(len(self.points)), instance.workers
            )
            move = np.where(np.isfinite(instance.move[lists.sites]), 0.0, np.inf)
            home, start = (np.searchsorted(lists.sites, one) for one in (instance.cheapest, sites))
            rule = instance.rule.among(lists.sites)
            question = Instance(service, move, instance.workers, rule, home)
            found = run(
                question, start, Options.of({"method": "exact", "seed": options.seed}), clock
            )
            clock.check()
            if found.cost > 0:
                return None, [] if found.bound > 0 else list(found.warnings)
            sites = lists.sites[found.sites]
        return sites, []

    def above(self, radius: float) -> float:
        """The least that a wait above `radius` can be."""
        return float(self._wait[self._wait > radius].min(initial=self.top))

    def _take_in(self, points: Ints) -> None:
        instance, weight = self._instance, self._instance.service.weight
        limit, row = np.zeros(len(weight)), np.empty(len(weight), np.int32)
        limit[points] = np.nextafter(self.top * weight[points] * (1 + 1e-9), np.inf)
        row[points] = len(self.points) + np.arange(len(points))
        start, point, cost = instance.columns(limit, instance.all_sites)
        kept = self._wait <= self.top
        site = np.r_[self._site[kept], owners(np.diff(start)).astype(np.int32)]
        order = np.argsort(site, kind="stable")
        self._site, self._row = site[order], np.r_[self._row[kept], row[point]][order]
        self._wait = np.r_[self._wait[kept], cost / weight[point]][order]
        self.points = np.r_[self.points, points]
        self._weight = np.r_[self._weight, np.ones(len(points), np.int64)]

    def _lists(self, radius: float, sites: Ints) -> CoverLists:
        near = self._wait <= radius
        start = starts_of(np.bincount(self._site[near], minlength=len(self._instance.move)))
        return CoverLists.of(
            self._instance, pattern(start, self._row[near], len(self.points)), sites
        )


def steps_for(instance: Instance) -> int:
    """How long a search for a plan that reaches all points goes on before it gives up."""
    return max(_LEAST_STEPS, _STEPS_PER_VEHICLE * instance.vehicles)


def reach_every_point(
    instance: Instance, start: Ints, radius: float, options: Options, clock: Clock, effort: float
) -> tuple[Ints, bool]:
    """A plan with no wait above `radius`, or else any plan; and whether there is proven to be none.

    `effort` is the share of the usual search and proof.
    """
    rng = np.random.default_rng(options.seed)
    search = Search(instance, clock, rng, instance.priced(start), 0.0, lambda cost, bound: None)
    with suppress(StopSearch):
        if search.gap > 0:
            first_plan(search)
        critical, start = CriticalPoints(search, radius), search.best.sites
        for part in (effort / 20, effort):
            steps = int(part * steps_for(instance)) + 2 * instance.vehicles
            if (sites := critical.find(radius, start, steps)) is not None:
                return sites, False
            if critical.impossible(radius, start, part * PROOF_WORK):
                return start, True
        if options.method == "exact" and effort >= 1:
            sites, warnings = critical.decide(radius, start, options)
            return start if sites is None else sites, sites is None and not warnings
    return search.best.sites, False

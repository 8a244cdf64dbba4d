"""The exact method: the bound rules out most sites and pairs, and HiGHS searches the rest.

In the program, y_v counts the vehicles at site v, and w_kv those of cohort k among them. A point
with the distinct costs c_1 < c_2 < ... below its cap pays c_1, and c_(l+1) - c_l for each z_l = 1:

    z_l >= z_(l-1) - (the y of the sites that cost c_l),   z_0 = 1

(Elloumi's formulation). No point pays more than its cap, so the optimum is a lower bound.

Where any of k vehicles may answer, z_l counts those still missing, from z_0 = k. It is the sum of
a part for each rank, which costs that rank's chance. The chances fall, so the nearest fill first.
"""

from contextlib import closing
from typing import NamedTuple, Protocol

import numpy as np
from scipy.sparse import block_array, coo_array, eye_array

from geomfl._core import memory
from geomfl._core.arrays import Bools, Floats, Ints, owners
from geomfl.solver.bound.certificate import Certificate
from geomfl.solver.instance import Placement
from geomfl.solver.mip.highs import Program, solve_program
from geomfl.solver.search.search_state import Search

_BYTES_PER_PAIR = 3000
"""HiGHS keeps several copies of the program, and a factorisation."""
_NO_ANSWER = "HiGHS ended without an answer"
COST_OF_BEST = 1e6
"""Costs are scaled to this, far above the absolute tolerances of HiGHS."""


class Formulation(Protocol):
    """An integer program for a search, and the way back from its solutions to plans."""

    program: Program
    scale: float
    """What the costs were multiplied by for the program."""

    def sites_of(self, x: Floats) -> Ints:
        """Each vehicle's site in a solution."""


def exact(search: Search) -> str | None:
    """Prove the best plan optimal, or find one that is. Failing that, return the reason."""
    certificate = search.certificate
    if certificate is None:
        return None
    cap = search.clip(np.maximum(1.01 * search.best.nearest[:, 1], 1.2 * certificate.price))
    while search.gap > 0:
        sites = np.union1d(search.useful_sites(search.best.cost), search.best.sites)
        if reason := too_large(search, sites, cap, ranks=1):
            return reason
        found = _optimise(search, LevelProgram(search, certificate, sites, cap))
        if found is None:
            return _NO_ANSWER
        if (found.nearest[:, 0] <= cap).all():
            search.bound = search.best.cost
        cap = _wider(search, cap, found)
    return None


def too_large(search: Search, sites: Ints, cap: Floats, ranks: int) -> str | None:
    """Why the program on these sites cannot be solved here, if it cannot."""
    moves = len(sites) * len(search.instance.cohorts.size)
    pairs = moves + search.instance.service.price(cap, sites).length.sum()
    if _BYTES_PER_PAIR * float(pairs) * ranks > memory.available_bytes():
        return f"its {pairs:,} pairs of site and point would not fit in memory"
    return None


def close_with(search: Search, formulation: Formulation) -> str | None:
    """Close the gap by a program whose costs are the true ones. Failing that, return the reason."""
    if _optimise(search, formulation):
        search.bound = search.best.cost
    return _NO_ANSWER if search.gap else None


def _optimise(search: Search, formulation: Formulation) -> Placement | None:
    """The program's optimum at its true cost. Plans and bounds on the way are kept."""
    with closing(solve_program(formulation.program, search.clock.check)) as stream:
        for update in stream:
            search.raise_bound(update.bound / formulation.scale * (1 - 1e-10))
            if update.x is not None:
                found = search.instance.priced(formulation.sites_of(update.x))
                search.offer(found)
                if update.optimal:
                    return found
    return None


def _wider(search: Search, cap: Floats, found: Placement) -> Floats:
    """Caps under which this plan, and its like, no longer look cheaper than they are."""
    widened = search.clip(1.01 * found.nearest[:, 1])
    return np.maximum(cap, np.where(found.nearest[:, 0] > 0.9 * cap, widened, 0))


class _Levels(NamedTuple):
    """Each point's distinct costs in rising order, and the level of each pair that is kept."""

    point: Ints
    cost: Floats
    of_pair: Ints
    column_of_pair: Ints


class LevelProgram:
    """The program above, which holds the best plan and every better one.

    Another model may override `_chances`, `_of_use` and `_most_at_sites`.
    """

    def __init__(self, search: Search, certificate: Certificate, sites: Ints, cap: Floats) -> None:
        self._search, self._sites = search, sites
        self._slack = search.slack(search.best.cost)
        self._cohort, self._column = self._moves(certificate)
        self.scale = COST_OF_BEST / search.best.cost
        self.program = self._program(self._levels(certificate, cap), cap)

    def sites_of(self, x: Floats) -> Ints:
        instance, (y, w) = self._search.instance, np.split(x, [len(self._sites)])
        if instance.rule.rematches:
            return instance.matched(np.repeat(self._sites, np.rint(y).astype(int))).site
        columns = np.repeat(self._column, np.rint(w[: len(self._column)]).astype(int))
        by_cohort = np.argsort(instance.cohorts.of_vehicle, kind="stable")
        return self._sites[columns][np.argsort(by_cohort)]

    def _moves(self, certificate: Certificate) -> tuple[Ints, ...]:
        """The pairs of cohort and column that the reduced costs leave, by cohort."""
        instance, sites, best = self._search.instance, self._sites, self._search.best.sites
        example = instance.cohorts.example
        fee = certificate.fee * instance.rule.use(sites, example[:, None]).astype(np.float64)
        # A pair stays open to a cohort if it is open to any of its vehicles.
        dual = np.full(len(example), -np.inf)
        np.maximum.at(dual, instance.cohorts.of_vehicle, certificate.dual)
        reduced = instance.move[sites].T[example] + fee - dual[:, None] + certificate.rho[sites]
        allowed = reduced <= self._slack
        allowed[instance.cohorts.of_vehicle, np.searchsorted(sites, best)] = True
        return np.nonzero(allowed)

    def _levels(self, certificate: Certificate, cap: Floats) -> _Levels:
        start, point, cost = self._search.instance.columns(cap, self._sites)
        column = owners(np.diff(start))
        kept = np.flatnonzero(self._of_use(certificate, self._sites[column], point, cost))
        kept = kept[np.lexsort((cost[kept], point[kept]))]
        point, cost = point[kept].astype(np.int64), cost[kept]
        new = (np.diff(point, prepend=-1) != 0) | (np.diff(cost, prepend=-1) != 0)
        return _Levels(point[new], cost[new], np.cumsum(new) - 1, column[kept])

    def _chances(self) -> Floats:
        """An array (points, ranks): the chance that the nearest vehicle answers, and so on."""
        return np.ones((len(self._search.best.nearest), 1))

    def _of_use(self, certificate: Certificate, site: Ints, point: Ints, cost: Floats) -> Bools:
        """The pairs that the best plan may use, or that the bound leaves to a better one."""
        excess = cost - certificate.price[point] + certificate.reduced[site]
        return (excess <= self._slack) | (cost <= self._search.best.nearest[point, 0])

    def _program(self, levels: _Levels, cap: Floats) -> Program:
        instance, best = self._search.instance, self._search.best
        cohorts, rule = instance.cohorts, instance.rule
        sites, pairs, count = len(self._sites), len(self._cohort), len(levels.point)
        first = np.diff(levels.point, prepend=-1) != 0
        later = np.flatnonzero(~first)
        following = cap[levels.point]
        following[later - 1] = levels.cost[later]
        least = cap.copy()
        least[levels.point[first]] = levels.cost[first]
        chance = self._chances()
        least, chance = least * chance.sum(axis=1), chance[levels.point]
        level, rank = np.nonzero(chance)
        parts = ones(level, np.arange(len(level)), (count, len(level)))
        at, vehicle = self._sites[self._column], cohorts.example[self._cohort]
        # The columns are y, w and the parts of z. The rows place each cohort's vehicles, sum w to
        # y, hold the rule's budget, and chain the levels.
        matrix = block_array(
            [
                [None, ones(self._cohort, np.arange(pairs), (len(cohorts.size), pairs)), None],
                [-eye_array(sites), ones(self._column, np.arange(pairs), (sites, pairs)), None],
                [None, coo_array(rule.use(at, vehicle)[None]), None],
                [
                    ones(levels.of_pair, levels.column_of_pair, (count, sites)),
                    None,
                    (eye_array(count) - ones(later, later - 1, (count, count))) @ parts,
                ],
            ],
            format="csc",
        )
        taken = np.zeros((len(cohorts.size), sites))
        np.add.at(taken, (cohorts.of_vehicle, np.searchsorted(self._sites, best.sites)), 1)
        step = (following - levels.cost)[level] * chance[level, rank]
        return Program(
            cost=self.scale * np.r_[np.zeros(sites), instance.move[at, vehicle], step],
            offset=self.scale * float(least.sum()),
            most=np.r_[self._most_at_sites(), cohorts.size[self._cohort], np.ones(len(level))],
            integer=np.repeat([True, not rule.rematches, False], [sites, pairs, len(level)]),
            low=np.r_[cohorts.size, np.zeros(sites + 1), first * (chance > 0).sum(axis=1)],
            high=np.r_[cohorts.size, np.zeros(sites), rule.budget, np.full(count, np.inf)],
            matrix=(matrix.indptr, matrix.indices, matrix.data),
            guess=np.r_[
                taken.sum(axis=0),
                taken[self._cohort, self._column],
                levels.cost[level]
                < best.nearest[levels.point[level], np.minimum(rank, best.nearest.shape[1] - 1)],
            ],
        )

    def _most_at_sites(self) -> Floats:
        """How many vehicles each site may hold. A second adds nothing, so it may as well stay."""
        instance = self._search.instance
        idle, held = (
            np.bincount(sites, minlength=len(instance.move))[self._sites]
            for sites in (instance.cheapest, self._search.best.sites)
        )
        return np.maximum(np.maximum(idle, 1), held).astype(np.float64)


def ones(rows: Ints, columns: Ints, shape: tuple[int, int]) -> coo_array:
    return coo_array((np.ones(len(rows)), (rows, columns)), shape=shape)

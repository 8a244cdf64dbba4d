"""Going on from the plan and the prices for nearly the same fleet.

The plan changes only in the districts around the change, so only those are searched. The old
prices mostly prove the gap as they are. If not, a short round mends them.
"""

from typing import NamedTuple

import numpy as np

from geomfl._core.arrays import Bools, Ints, totals
from geomfl.solver.bound.certificate import Certificate, assign, leaders
from geomfl.solver.bound.relaxation import Pace, Relaxation
from geomfl.solver.instance import Placement
from geomfl.solver.matching import match
from geomfl.solver.search.state import Search
from geomfl.solver.search.swaps import descend

_MENDING = Pace(iterations=25, cooling=0.15, breadth=0.5)
_MOST_ROUNDS = 2
_SITES_PER_VEHICLE = 6


class EarlierSearch(NamedTuple):
    """What a search with the same service found."""

    plan: Placement
    proof: Certificate
    """Its prices, their rho and length, and its fee still hold."""


def repair(search: Search, earlier: EarlierSearch, gap: float) -> None:
    """Improve the plan and the bound, in a few steps at most, until the gap is reached."""
    _keep_sites(search, earlier.plan)
    instance, plan, price = search.instance, search.best, earlier.proof.price
    (first, second), changed = plan.nearest.T, plan.server != earlier.plan.server
    shifted = changed[:, 0] | changed[:, 1]
    price = np.where(shifted, np.clip(price, first, search.clip(second)), price)
    relaxation = Relaxation(instance, plan, price, earlier.proof.fee, earlier.proof)
    search.accept(relaxation.certificate)
    if not shifted.any() and search.gap <= gap:
        return
    touched, near = _districts(plan, changed[:, 0])
    around = np.flatnonzero(instance.service.may_serve(first * touched, instance.all_sites))
    count = _SITES_PER_VEHICLE * int(near.sum())
    for rounds in range(1 + _MOST_ROUNDS):
        if rounds:
            search.accept(relaxation.advance(search.best, _MENDING))
        if near.any():
            used = np.intersect1d(relaxation.sites[relaxation.usage > 0.01], around, True)
            best = leaders(relaxation.certificate.reduced[around], count)
            _descend(search, touched, near, np.r_[used, around[best]])
        if search.gap <= gap:
            return


def _keep_sites(search: Search, earlier: Placement) -> None:
    """Send vehicles to those of the earlier sites that are worth the drive."""
    instance, (first, second) = search.instance, earlier.nearest.T
    loss = search.clip(second) - first
    sites = np.unique(earlier.sites)
    worth = totals(earlier.server[:, 0] + 1, loss, len(instance.move) + 1)[sites + 1]
    taken = assign(instance.move[sites], -worth, instance.idle, instance.workers).site
    kept = np.where(taken >= 0, sites[taken], instance.cheapest)
    if instance.rule.use(kept, np.arange(len(kept))).sum() <= instance.rule.budget:
        search.adopt(kept)


def _districts(plan: Placement, changed: Bools) -> tuple[Bools, Bools]:
    """The districts around the changed points and their neighbours: their points and vehicles."""
    is_near = np.zeros(plan.sites.max() + 2, bool)
    is_near[plan.server[changed]] = True
    is_near[-1] = False
    is_near[plan.server[is_near[plan.server[:, 0]]]] = True
    is_near[-1] = False
    return is_near[plan.server[:, 0]] | changed, is_near[plan.sites]


def _descend(search: Search, touched: Bools, near: Bools, sites: Ints) -> None:
    """Only the `near` vehicles move. No other point can be the worse for it."""
    instance, best = search.instance, search.best
    limit = search.clip(1.3 * best.nearest[:, 1]) * touched
    working = search.working_set(best.sites, sites, limit)
    move, held = instance.move[working.sites], np.searchsorted(working.sites, best.sites)
    move[:, ~near] = np.where(working.sites[:, None] == best.sites[~near], 0, np.inf)
    instance.rule.confine(move, working.sites, best.sites)
    matching = match(move, held)
    assert matching is not None, "the plan itself is a matching"
    swaps = working.swaps(matching, move=move)
    descend(swaps, working.least_gain, search.clock)
    search.adopt(working.sites[swaps.matching.site])

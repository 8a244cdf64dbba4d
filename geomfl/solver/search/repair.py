"""Going on from the plan and the prices for nearly the same fleet.

The plan changes only in the districts around the change, so only those are searched. The old
prices often prove the gap as they are. If not, those of the district are mended, and failing that,
a short round mends them all.

While a district's prices are mended, what a site collects outside it is a constant, and counts as
part of the move to it. That leaves a small problem of the usual form, on the district's own lists.
"""

from typing import NamedTuple

import numpy as np

from geomfl._core.arrays import Bools, Floats, Ints, find, ranges, starts_of, totals
from geomfl._core.service import Columns, Prices, Service
from geomfl.solver.bound.certificate import Certificate, assign, certify, promising_sites
from geomfl.solver.bound.relaxation import Pace, Relaxation, rewards
from geomfl.solver.instance import Instance, Placement
from geomfl.solver.rules.rule import Rule
from geomfl.solver.search.search_state import Search
from geomfl.solver.search.settling import confined_descent
from geomfl.solver.search.swaps import WorkingSet

_MENDING = Pace(iterations=25, cooling=0.15, breadth=0.5)
_MOST_ROUNDS = 2
_SITES_PER_VEHICLE, _IN_USE = 10, 0.01
_PACE = Pace(iterations=50, cooling=0.1)


class EarlierSearch(NamedTuple):
    """What a search with the same service found."""

    plan: Placement
    proof: Certificate
    """The certificate. Its prices, rho and length still hold, and its fee if moves are limited."""


class _District(NamedTuple):
    touched: Bools
    """Which points are in the district."""
    near: Bools
    """Which vehicles are in it."""
    around: Ints
    """The sites that could serve one of its points better."""


def kept_sites(instance: Instance, earlier: Placement) -> Placement:
    """A start: vehicles go to those of the earlier sites that are worth the drive.

    If that breaks the rule or leaves a point unserved, they all stay.
    """
    (first, second), sites = earlier.nearest.T, np.unique(earlier.sites)
    loss = np.minimum(second, first + earlier.cost) - first
    worth = totals(earlier.server[:, 0] + 1, loss, len(instance.move) + 1)[sites + 1]
    taken = assign(instance.move[sites], -worth, instance.least_move, instance.workers).site
    kept = np.where(taken >= 0, sites[taken], instance.cheapest)
    allowed = instance.rule.use(kept, np.arange(len(kept))).sum() <= instance.rule.budget
    if allowed and np.isfinite((plan := instance.priced(kept, 1.2 * second)).cost):
        return plan
    return instance.priced(instance.cheapest)


def repair(search: Search, earlier: EarlierSearch, gap: float) -> None:
    """Improve the plan and the bound, in a few steps at most, until the gap is reached."""
    instance, plan, old = search.instance, search.best, earlier.proof
    paid = instance.move_costs(plan.sites) + old.rho[plan.sites]
    # A limit on moves is gone once no more vehicles can move than it allows.
    fee = old.fee if instance.rule.budget < np.inf else 0.0
    proof, _ = certify(instance, old.price, fee, paid, Prices(old.rho, old.length))
    search.accept(proof)
    changed = plan.server != earlier.plan.server
    if not changed.any() and search.gap <= gap:
        return
    district = _district_of(search, changed[:, 0])
    working = _descend(search, district, proof, proof.sites)
    if search.gap > gap and working:
        wanted = (1 - gap) * search.best.cost
        if mended := repriced(working, search.best, district.near, proof, wanted):
            search.accept(proof := mended)
    if search.gap <= gap:
        return
    (first, second), shifted = search.best.nearest.T, changed[:, 0] | changed[:, 1]
    price = np.where(shifted, np.clip(proof.price, first, search.clip(second)), proof.price)
    relaxation = Relaxation(instance, search.best, price, proof.fee, proof)
    for _ in range(_MOST_ROUNDS):
        search.accept(proof := relaxation.advance(search.best, _MENDING))
        if search.gap > gap:
            _descend(search, district, proof, relaxation.sites[relaxation.usage > _IN_USE])
        if search.gap <= gap:
            return


def _district_of(search: Search, changed: Bools) -> _District:
    """What the vehicles of the changed points serve, and their neighbours."""
    instance, plan = search.instance, search.best
    is_near = np.zeros(plan.sites.max() + 2, bool)
    is_near[plan.server[changed]] = True
    is_near[-1] = False
    is_near[plan.server[is_near[plan.server[:, 0]]]] = True
    is_near[-1] = False
    touched = is_near[plan.server[:, 0]] | changed
    serves = instance.service.may_serve(
        np.where(touched, plan.nearest[:, 0], 0), instance.all_sites
    )
    return _District(touched, is_near[plan.sites], np.flatnonzero(serves))


def _descend(
    search: Search, district: _District, proof: Certificate, used: Ints
) -> WorkingSet | None:
    """Swap among the district's sites that are `used`, or that the proof favours.

    Only the district's vehicles move, so no other point can be the worse for it.
    """
    instance, best, (touched, near, around) = search.instance, search.best, district
    if not near.any():
        return None
    favoured = around[promising_sites(proof.reduced[around], _SITES_PER_VEHICLE * int(near.sum()))]
    sites = np.r_[used[find(around, used) >= 0], favoured]
    limit = np.where(touched, search.above(best.nearest[:, 1], 1.3), 0)
    working = search.working_set(best.sites, sites, limit)
    move = instance.move[working.sites]
    move[:, ~near] = np.where(working.sites[:, None] == best.sites[~near], 0, np.inf)
    search.adopt(confined_descent(working, move, best.sites, search.clock)[0])
    return working


class _Listed(Service):
    """The columns of a working set, for its points with a limit. No other limit shortens them."""

    precision, whole = 0.0, False

    def __init__(self, working: WorkingSet) -> None:
        self.points = np.flatnonzero(working.limit)
        self.weight = working.instance.service.weight[self.points]
        self.ceiling = working.limit[self.points]
        number = np.cumsum(working.limit > 0, dtype=np.uint32) - np.uint32(1)
        self._columns = working.columns._replace(point=number[working.columns.point])

    def price(self, limit: Floats, sites: Ints) -> Prices:
        rewards(self._columns, limit, sites, rho := np.empty(len(sites)))
        return Prices(rho, np.diff(self._columns.start)[sites])

    def columns(self, limit: Floats, sites: Ints, length: Ints) -> Columns:
        entries = ranges(self._columns.start[sites], length)
        return Columns(starts_of(length), self._columns.point[entries], self._columns.cost[entries])


def repriced(
    working: WorkingSet, plan: Placement, near: Bools, proof: Certificate, wanted: float
) -> Certificate | None:
    """A certificate with new prices for the points that have a limit in the working set.

    The set holds the sites of the `plan`, and only the vehicles `near` the district share theirs.
    None if the district alone shows that its prices cannot raise the bound to what is `wanted`.
    """
    instance, service, sites = working.instance, _Listed(working), working.sites
    points, every, held = service.points, np.arange(len(near)), np.searchsorted(sites, plan.sites)
    old = np.minimum(proof.price[points], service.ceiling)
    outside = proof.rho[sites] - service.price(old, np.arange(len(sites))).rho
    move = instance.move[sites] + proof.fee * instance.rule.use(sites[:, None], every)
    # No price out there would fall if all vehicles crowded into the most rewarding site.
    move[held[~near]] += np.where(held[~near, None] == held, 0, np.inf)
    move = (move + outside[:, None]).astype(instance.move.dtype)
    district = Instance(service, move, instance.workers, Rule())
    own = Placement(held, plan.cost, np.minimum(plan.nearest[points], service.ceiling[:, None]))
    relaxation = Relaxation(district, own, np.clip(old, *own.nearest.T))
    found, known = relaxation.advance(own, _PACE), certify(district, old, 0.0, proof.dual)[0]
    if proof.value + found.value - known.value < wanted:
        return None
    price = proof.price.copy()
    price[points] = found.price
    return _recertified(instance, proof, price)


def _recertified(instance: Instance, proof: Certificate, price: Floats) -> Certificate:
    """The certificate of new prices. Only sites that collect from a changed point are priced."""
    reach = np.maximum(price, proof.price) * (price != proof.price)
    sites = np.flatnonzero(instance.service.may_serve(reach, instance.all_sites))
    rho, length = proof.rho.copy(), proof.length.copy()
    rho[sites], length[sites] = instance.service.price(price, sites)
    return certify(instance, price, proof.fee, proof.dual, Prices(rho, length))[0]

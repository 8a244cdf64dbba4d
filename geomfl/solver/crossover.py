"""Taking the better parts of another plan.

Two good plans differ in separate districts, and each wins in some. Sites that compete for a point
form a district, so that adopting one changes the service by no more than its own points' change.
"""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from geomfl.arrays import Floats, Ints, totals
from geomfl.solver.matching import Matching, replace_sites
from geomfl.solver.swaps import Swaps

_PARTNERS = 3


def cross(move: Floats, own: Swaps, other: Swaps) -> Matching:
    """`own` with each district of `other` that lowers its cost. Both share one working set."""
    sites, matching = own.sites, own.matching
    surplus = other.vehicles_at - own.vehicles_at
    district, change = _districts(own, other, surplus)
    differing = np.flatnonzero(surplus)
    balance = np.bincount(district[differing], surplus[differing], len(change))
    # What the duals say that the moves will cost: a lower bound, used to pick what to try.
    opening = (move[sites[differing]] - matching.dual).min(axis=1)
    hope = change + np.bincount(district[differing], surplus[differing] * opening, len(change))
    waiting = sorted(np.unique(district[differing]).tolist(), key=hope.__getitem__)
    while waiting:
        first = waiting.pop(0)
        partners = [[d] for d in waiting if balance[d] == -balance[first]][:_PARTNERS]
        for partner in partners if balance[first] else [[]]:
            adopted = [first, *partner]
            if hope[adopted].sum() >= 0:
                break
            columns = differing[np.isin(district[differing], adopted)]
            trial = _adopt(move, matching, sites[columns], surplus[columns])
            if trial and _paid(trial) - _paid(matching) + change[adopted].sum() < 0:
                matching, waiting = trial, [d for d in waiting if d not in partner]
                break
    return matching


def _districts(own: Swaps, other: Swaps, surplus: Ints) -> tuple[Ints, Floats]:
    """Each column's district, and each district's change in service."""
    points = np.flatnonzero(own.server != other.server)
    old, new, differs = own.server[points], other.server[points], np.r_[surplus != 0, False]
    both = differs[old] & differs[new]
    links = coo_array((np.ones(both.sum()), (old[both], new[both])), shape=(len(differs),) * 2)
    count, district = connected_components(links, directed=False)
    change = other.nearest[points, 0] - own.nearest[points, 0]
    return district, totals(district[np.where(differs[old], old, new)], change, count)


def _adopt(move: Floats, matching: Matching, sites: Ints, surplus: Ints) -> Matching | None:
    closed = [
        vehicle
        for site, count in zip(sites[surplus < 0], -surplus[surplus < 0], strict=True)
        for vehicle in np.flatnonzero(matching.site == site)[:count]
    ]
    return replace_sites(move, matching, np.array(closed), np.repeat(sites, np.maximum(surplus, 0)))


def _paid(matching: Matching) -> float:
    return float(matching.dual.sum() + matching.rent.sum())

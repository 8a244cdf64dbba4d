"""A first plan, and where there are very many points, first prices from a sample of them."""

from dataclasses import replace

import numpy as np

from geomfl._core.arrays import evenly_sampled
from geomfl.solver.bound.certificate import Certificate
from geomfl.solver.bound.relaxation import Pace, Relaxation, first_prices
from geomfl.solver.search.restarts import restart
from geomfl.solver.search.state import Search

_SITES_PER_VEHICLE, _LEAST_SITES = 5, 200
_POINTS_PER_VEHICLE, _LEAST_POINTS = 60, 2500
_MOST_SAMPLED = 0.2
"""A larger share of the points saves too little."""
_HIDDEN = 0.02
_ROUNDS, _PACE = 2, Pace(30)


def first_plan(search: Search) -> None:
    """Descend among a sample of the sites.

    The limits come from a fleet that is spread out: from a depot, every list would be the city.
    """
    instance, start = search.instance, search.best.sites
    count = max(_LEAST_SITES, _SITES_PER_VEHICLE * instance.vehicles)
    sample = search.rng.permutation(instance.open_sites)[:count]
    nearest, _ = instance.nearest_sites(np.r_[start, sample[: instance.vehicles // 2 + 1]], 2)
    search.improve(start, sample, search.clip(1.3 * nearest[:, 1]), tries=20, hidden=_HIDDEN)


def sampled_start(search: Search) -> Certificate | None:
    """Solve for a sample of the points roughly, and take over the plan.

    The result is a guess at a certificate of the whole problem. It proves nothing about that.
    """
    instance, service = search.instance, search.instance.service
    count = max(_LEAST_POINTS, _POINTS_PER_VEHICLE * instance.vehicles)
    if not service.is_smooth or count > _MOST_SAMPLED * len(service.weight):
        return None
    weight = evenly_sampled(service.weight, count)
    points = np.flatnonzero(weight)
    with search.scouting(Search, instance.serving(service.among(points, weight[points]))) as scout:
        first_plan(scout)
        relaxation = Relaxation(scout.instance, scout.best, None)
        for _ in range(_ROUNDS):
            scout.accept(relaxation.advance(scout.best, _PACE))
        restart(scout, relaxation, np.inf, 0.0)
        search.adopt(scout.best.sites)
    if (search.best.sites != scout.best.sites).any():  # it may have left an island without vehicle
        return None
    # For each call, a price lies about as far above the usual guess as those of its neighbours.
    guess = first_prices(search.best) / service.weight
    above = relaxation.certificate.price / weight[points] - guess[points]
    per_call = guess + np.interp(np.arange(len(guess)), points, above)
    length = relaxation.certificate.length * len(guess) // len(points)
    price = service.weight * np.maximum(per_call, 0)
    return replace(relaxation.certificate, price=price, length=length)

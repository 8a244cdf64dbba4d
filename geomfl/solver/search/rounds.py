"""Closing the gap from both sides: each round raises the bound, and restarts from its sites.

The rounds begin from a first plan and, where points are very many, from the prices of a sample.
"""

from dataclasses import replace

import numpy as np

from geomfl._core.arrays import evenly_sampled
from geomfl.solver.bound.certificate import Certificate
from geomfl.solver.bound.relaxation import USUAL, Pace, Relaxation, first_prices
from geomfl.solver.instance import Instance
from geomfl.solver.search.restarts import restart
from geomfl.solver.search.search_state import Search

_SITES_PER_VEHICLE, _LEAST_SITES = 5, 200
_POINTS_PER_VEHICLE, _LEAST_POINTS = 60, 2500
_MOST_SAMPLED = 0.2
"""A larger share of the points saves too little."""
_HIDDEN = 0.02
_ROUNDS, _PACE = 2, Pace(30)
_FLEETS = 100, 800
"""Between these two fleets, the schedule becomes that of a large fleet."""
_POINTS, _MANY_SITES = (5000, 40_000), 2000
_FEW_AND_MANY_POINTS_EACH = 50, 400
_PATIENCE, _STALL = 5, 0.9
"""The search has stalled when so many rounds leave this much of the gap, or two rounds its root."""
_WIDE_GAP = 0.01
"""Beyond this gap, a much better plan may still exist, which is worth more patience."""
GAP_WHEN_SLOW = 0.008
"""The gap at which a large search with slow rounds ends, unless the user names one. Later rounds
hardly better the plan."""


def first_plan(search: Search) -> None:
    """Descend among a sample of the sites.

    The limits come from a fleet that is spread out: from a depot, every list would be the city.
    """
    instance, start = search.instance, search.best.sites
    count = max(_LEAST_SITES, _SITES_PER_VEHICLE * instance.vehicles)
    sample = search.rng.permutation(instance.open_sites)[:count]
    nearest, _ = instance.nearest_sites(np.r_[start, sample[: instance.vehicles // 2 + 1]], 2)
    search.improve(start, sample, search.above(nearest[:, 1], 1.3), tries=20, hidden=_HIDDEN)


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


def close_gap(
    search: Search, gap: float, warm: Certificate | None, sampled: Certificate | None
) -> None:
    """Run rounds from the `warm` prices, until the plan is within the gap or they stall.

    The rho of a `sampled` certificate is good enough to choose sites, but proves nothing.
    """
    price, fee = (warm.price, warm.fee) if warm else (None, 0.0)
    relaxation = Relaxation(search.instance, search.best, price, fee, sampled)
    if sampled is None:
        search.accept(relaxation.certificate)
    highest = search.bound if sampled else relaxation.certificate.value
    gaps: list[float] = []
    pace, patience, first_restart = _schedule(search.instance)
    slight = search.instance.service.slight
    while search.gap > gap and not stalled(gaps, patience, slight / search.best.cost):
        # From a mere guess, prices soon reach the edge of their box, and more iterations are lost.
        certificate = relaxation.advance(search.best, pace if gaps or warm else USUAL)
        search.accept(certificate)
        rise, highest = certificate.value - highest, max(highest, certificate.value)
        if search.gap > 0 and (warm or len(gaps) >= first_restart):
            restart(search, relaxation, rise, gap)
        gaps.append(search.gap)


def _schedule(instance: Instance) -> tuple[Pace, int, int]:
    """The pace of a round, the patience, and how many rounds pass before the first restart.

    With few points and many sites, iterations cost little beside a certificate, so rounds are long.
    A large fleet takes in fewer sites for each vehicle. Its districts improve one by one, so a
    round gains little only if most are done.
    """
    usual = iterations = USUAL.iterations
    points = len(instance.service.weight)
    if len(instance.move) > _MANY_SITES:
        iterations = round(np.interp(points, _POINTS, (4 * usual, usual)))
    in_large = np.interp(
        points / instance.vehicles, _FEW_AND_MANY_POINTS_EACH, (3 * usual, 2 * usual)
    )
    iterations, patience, first_restart = (
        round(np.interp(instance.vehicles, _FLEETS, ends))
        for ends in ((iterations, in_large), (_PATIENCE, 1), (1, 2))
    )
    breadth = float(np.interp(instance.vehicles, _FLEETS, (1, 0.6)))
    return Pace(iterations, breadth=breadth), patience, first_restart


def stalled(gaps: list[float], patience: int = _PATIENCE, narrow: float = 0.0) -> bool:
    """Whether the latest rounds hardly narrowed the gap. `gaps` has it after each round."""
    patience *= 3 if gaps and gaps[-1] > max(_WIDE_GAP, narrow) else 1
    return (
        len(gaps) > patience + 3
        and gaps[-1] > (_STALL if patience > 2 else _STALL**0.5) * gaps[-1 - patience]
    )


def slowing(gaps: list[float]) -> bool:
    """Whether the last three rounds left most of the gap. It is for searches with dear rounds."""
    return len(gaps) > 3 and gaps[-1] > 0.85 * gaps[-4]

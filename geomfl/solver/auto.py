"""The default method: swaps, the bound, and restarts from the relaxation's sites."""

import numpy as np

from geomfl.solver.certificate import Certificate
from geomfl.solver.nearest import nearest_sites
from geomfl.solver.relaxation import Relaxation
from geomfl.solver.restarts import restart
from geomfl.solver.search import Search

_SITES_PER_VEHICLE, _LEAST_SITES = 8, 200
_ROUNDS_BEFORE_RESTARTS = 2
_PATIENCE, _STALL = 5, 0.9
"""The search has stalled when so many rounds leave this much of the gap."""
_WIDE_GAP = 0.01
"""Beyond it, a much better plan may still exist, which is worth more patience."""


def auto(search: Search, gap: float, warm: Certificate | None = None) -> None:
    """Search until the gap is reached or stops shrinking. No single swap improves the result.

    `warm` is the certificate of a similar problem with the same points.
    """
    if search.gap > 0 and warm is None:
        _first_plan(search)
    if search.gap > 0:
        _close_gap(search, gap, warm)
    if search.gap > 0 and 1 in (search.instance.vehicles, search.instance.max_moves):
        search.best_single_move()
    search.polish()


def _first_plan(search: Search) -> None:
    """Descend among a sample of the sites.

    The limits come from a fleet that is spread out: from a depot, every list would be the city.
    """
    instance, start = search.instance, search.best.sites
    count = max(_LEAST_SITES, _SITES_PER_VEHICLE * instance.vehicles)
    sample = search.rng.permutation(instance.open_sites)[:count]
    nearest, _ = nearest_sites(instance, np.r_[start, sample[: instance.vehicles // 2 + 1]], 2)
    search.improve(start, sample, search.clip(1.3 * nearest[:, 1]), tries=20)


def _close_gap(search: Search, gap: float, warm: Certificate | None) -> None:
    relaxation = Relaxation(search.instance, search.best, warm)
    search.accept(relaxation.certificate)
    highest = relaxation.certificate.value
    gaps: list[float] = []
    while search.gap > gap and not _stalled(gaps):
        certificate = relaxation.advance(search.best)
        search.accept(certificate)
        rise, highest = certificate.value - highest, max(highest, certificate.value)
        if search.gap > 0 and (len(gaps) >= _ROUNDS_BEFORE_RESTARTS or warm is not None):
            restart(search, relaxation, rise)
        gaps.append(search.gap)


def _stalled(gaps: list[float]) -> bool:
    patience = _PATIENCE * (3 if gaps and gaps[-1] > _WIDE_GAP else 1)
    return len(gaps) > patience + 3 and gaps[-1] > _STALL * gaps[-1 - patience]

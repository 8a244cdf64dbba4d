"""The exact method: the bound rules out most sites and pairs, and HiGHS searches the rest."""

from contextlib import closing

import numpy as np

from geomfl import memory
from geomfl.arrays import Floats
from geomfl.solver.highs import solve_program
from geomfl.solver.instance import Placement
from geomfl.solver.nearest import place
from geomfl.solver.program import Model
from geomfl.solver.search import Search

_BYTES_PER_PAIR = 3000
"""HiGHS keeps several copies of the program, and a factorisation."""


def exact(search: Search) -> str | None:
    """Prove the best plan optimal, or find one that is. Failing that, return the reason."""
    instance, certificate = search.instance, search.certificate
    if search.gap == 0 or certificate is None:
        return None
    cap = search.clip(np.maximum(1.01 * search.best.nearest[:, 1], 1.2 * certificate.price))
    while search.gap > 0:
        sites = np.union1d(search.useful_sites(search.best.cost), search.best.sites)
        pairs = instance.service.price(cap, sites).length.sum() + len(sites) * len(
            instance.kinds.size
        )
        if _BYTES_PER_PAIR * float(pairs) > memory.available_bytes():
            return f"its {pairs:,} pairs of site and point would not fit in memory"
        found = _optimise(search, Model(search, certificate, sites, cap))
        if found is None:
            return "HiGHS ended without an answer"
        if (found.nearest[:, 0] <= cap).all():
            search.bound = search.best.cost
        cap = _wider(search, cap, found)
    return None


def _optimise(search: Search, model: Model) -> Placement | None:
    """The program's optimum at its true cost. Plans and bounds on the way are kept."""
    with closing(solve_program(model.program, search.clock.check)) as stream:
        for news in stream:
            search.raise_bound(min(search.best.cost, news.bound / model.scale * (1 - 1e-10)))
            if news.x is not None:
                found = place(search.instance, model.sites_of(news.x))
                search.offer(found)
                if news.optimal:
                    return found
    return None


def _wider(search: Search, cap: Floats, found: Placement) -> Floats:
    """Caps under which this plan, and its like, no longer look cheaper than they are."""
    widened = search.clip(1.01 * found.nearest[:, 1])
    return np.maximum(cap, np.where(found.nearest[:, 0] > 0.9 * cap, widened, 0))

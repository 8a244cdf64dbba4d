"""Local search when only some vehicles may leave home.

Rematching all vehicles could break the limit, so only those that move are rematched, and the set
of movers changes one vehicle at a time.
"""

import numpy as np

from geomfl._core.arrays import Ints
from geomfl.solver.clock import Clock
from geomfl.solver.matching import as_given, match
from geomfl.solver.search.swaps import Swaps, WorkingSet, descend


def settle_within_limit(
    working: WorkingSet, sites: Ints, most: int, clock: Clock
) -> tuple[Ints, float]:
    """Improve `sites` into a plan with at most `most` moves. The working set holds every home."""
    home = working.instance.cheapest
    sites = _send_surplus_home(working, sites, most)
    while True:
        sites, cost = _move_the_movers(working, sites, clock)
        bar, movers = cost - working.noise - 1e-12 * cost, np.flatnonzero(sites != home)
        changed = False
        for recalled in [None] * (most - len(movers)) + movers.tolist():
            clock.check()
            trial = sites if recalled is None else _recall(sites, home, recalled)
            swaps = working.swaps(as_given(working.instance.move, trial), rematch=False)
            change = swaps.screen(bar - swaps.cost)
            if np.isfinite(change.min()):
                swaps.attempt(np.array([change.argmin()]), np.inf)
                if (swaps.matching.site != home).sum() <= most:
                    sites, changed = swaps.matching.site, True
                    bar = swaps.cost - working.noise - 1e-12 * cost
        if not changed:
            return sites, cost


def _recall(sites: Ints, home: Ints, vehicles: Ints | int) -> Ints:
    recalled = sites.copy()
    recalled[vehicles] = home[vehicles]
    return recalled


def _send_surplus_home(working: WorkingSet, sites: Ints, most: int) -> Ints:
    """Undo the moves that are missed least."""
    home, move = working.instance.cheapest, working.instance.move
    movers = np.flatnonzero(sites != home)
    if len(movers) <= most:
        return sites
    without = [
        working.swaps(as_given(move, _recall(sites, home, one))).cost for one in movers.tolist()
    ]
    return _recall(sites, home, movers[np.argsort(without, kind="stable")[: len(movers) - most]])


def _move_the_movers(working: WorkingSet, sites: Ints, clock: Clock) -> tuple[Ints, float]:
    """The swap search with every vehicle that is at home fixed there."""
    instance, rows = working.instance, np.searchsorted(working.sites, sites)
    staying = np.flatnonzero(sites == instance.cheapest)
    move = instance.move[working.sites]
    move[:, staying] = np.inf
    move[rows[staying], staying] = 0
    matching = match(move, rows)
    assert matching is not None
    swaps = Swaps(
        working.columns, np.arange(len(move)), working.limit, move, matching, instance.workers
    )
    descend(swaps, working.noise, clock)
    return working.sites[swaps.matching.site], swaps.cost

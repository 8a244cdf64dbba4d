"""Annealing for the most demand reached, on all sites at once.

Each vehicle in turn draws its next site, with chances in proportion to exp(weight reached / heat).
Unlike the search among the relaxation's sites, it finds plans that lie far from the relaxation.
"""

import numpy as np

from geomfl._core.arrays import Bools, Floats, Ints
from geomfl._core.compiled import allocating_kernel, as_int
from geomfl.solver.cover.cover_lists import CoverLists
from geomfl.solver.cover.tally import Reach, Tally, send, tally_of
from geomfl.solver.search.state import Search

_FIRST_HEAT, _LAST_HEAT = 0.02, 0.002
"""As shares of the weight for one vehicle."""
_WORK, _LEAST_SWEEPS, _MOST_SWEEPS = 5e8, 200, 1000
_SWEEPS_BETWEEN_CHECKS = 10


def annealed(search: Search, lists: CoverLists, weight: Floats) -> Ints:
    """A fresh plan. It obeys the rules about each vehicle, but no `Rule`."""
    allowed = np.ascontiguousarray(np.isfinite(search.instance.move[lists.sites]).T)
    # Whole numbers, so that rounding cannot build up in the tally.
    whole = np.rint(weight * (2.0**40 / weight.sum())).astype(np.int64)
    reach, tally = tally_of(lists, whole, allowed.argmax(axis=1))
    sweeps = int(np.clip(_WORK / allowed.size, _LEAST_SWEEPS, _MOST_SWEEPS))
    unit = whole[np.isfinite(search.instance.service.ceiling)].sum() / len(allowed)
    heats = np.geomspace(_FIRST_HEAT, _LAST_HEAT, sweeps) * max(unit, 1.0)
    for part in np.array_split(heats, sweeps // _SWEEPS_BETWEEN_CHECKS):
        search.clock.check()
        _sweeps(reach, tally, allowed, part, search.rng.random((len(part), len(allowed))))
    return lists.sites[tally.at]


@allocating_kernel
def _sweeps(reach: Reach, tally: Tally, allowed: Bools, heats: Floats, luck: Floats) -> None:
    """At each heat, draw every vehicle's site. Those over 8 heats below the best are left out."""
    gain, before = tally.worth[len(allowed)], np.full(len(tally.weight), -1)
    likely, running = np.empty(len(gain), np.int64), np.empty(len(gain))
    for sweep in range(len(heats)):
        for vehicle in range(len(allowed)):
            own, may, best = tally.worth[vehicle], allowed[vehicle], 0
            for site in range(len(gain)):
                best = max(best, (gain[site] + own[site]) * may[site])
            count, total, least = 0, 0.0, best - as_int(8 * heats[sweep])
            for site in range(len(gain)):
                if gain[site] + own[site] >= least and may[site]:
                    total += np.exp((gain[site] + own[site] - best) / heats[sweep])
                    likely[count], running[count], count = site, total, count + 1
            drawn = 0
            while drawn < count - 1 and running[drawn] < luck[sweep, vehicle] * total:
                drawn += 1
            if likely[drawn] != tally.at[vehicle]:
                send(reach, tally, as_int(vehicle), likely[drawn], before)

"""Annealing for the most demand reached, on all sites at once.

Each vehicle in turn draws its next site, with chances in proportion to exp(w / temperature), where
w is the weight that it would reach there. Unlike the search among the relaxation's sites, this
finds plans that lie far from the relaxation.
"""

import numpy as np

from geomfl._core.arrays import Bools, Floats, Ints
from geomfl._core.compiled import allocating_kernel, as_int
from geomfl.solver.cover.cover_counts import CoverCounts, KernelLists, counts_of, send
from geomfl.solver.cover.cover_lists import CoverLists
from geomfl.solver.search.search_state import Search

_FIRST_TEMPERATURE, _LAST_TEMPERATURE = 0.02, 0.002
"""Temperatures are shares of the weight for one vehicle."""
_WORK, _LEAST_SWEEPS, _MOST_SWEEPS = 5e8, 200, 1000
_SWEEPS_BETWEEN_CHECKS = 10


def annealed(search: Search, lists: CoverLists, weight: Floats) -> Ints:
    """A fresh plan. It obeys the rules about each vehicle, but no `Rule`."""
    allowed = np.ascontiguousarray(np.isfinite(search.instance.move[lists.sites]).T)
    # Whole numbers, so that rounding cannot build up in the counts.
    whole = np.rint(weight * (2.0**40 / weight.sum())).astype(np.int64)
    flat, counts = counts_of(lists, whole, allowed.argmax(axis=1))
    sweeps = int(np.clip(_WORK / allowed.size, _LEAST_SWEEPS, _MOST_SWEEPS))
    unit = whole[np.isfinite(search.instance.service.ceiling)].sum() / len(allowed)
    temperatures = np.geomspace(_FIRST_TEMPERATURE, _LAST_TEMPERATURE, sweeps) * max(unit, 1.0)
    for part in np.array_split(temperatures, sweeps // _SWEEPS_BETWEEN_CHECKS):
        search.clock.check()
        _sweeps(flat, counts, allowed, part, search.rng.random((len(part), len(allowed))))
    return lists.sites[counts.at]


@allocating_kernel
def _sweeps(
    lists: KernelLists, counts: CoverCounts, allowed: Bools, temperatures: Floats, draws: Floats
) -> None:
    """At each temperature, draw every vehicle's site, among those within 8 times it of the best."""
    gain, before = counts.worth[len(allowed)], np.full(len(counts.weight), -1)
    likely, running = np.empty(len(gain), np.int64), np.empty(len(gain))
    for sweep in range(len(temperatures)):
        for vehicle in range(len(allowed)):
            own, may, best = counts.worth[vehicle], allowed[vehicle], 0
            for site in range(len(gain)):
                best = max(best, (gain[site] + own[site]) * may[site])
            count, total, least = 0, 0.0, best - as_int(8 * temperatures[sweep])
            for site in range(len(gain)):
                if gain[site] + own[site] >= least and may[site]:
                    total += np.exp((gain[site] + own[site] - best) / temperatures[sweep])
                    likely[count], running[count], count = site, total, count + 1
            drawn = 0
            while drawn < count - 1 and running[drawn] < draws[sweep, vehicle] * total:
                drawn += 1
            if likely[drawn] != counts.at[vehicle]:
                send(lists, counts, as_int(vehicle), likely[drawn], before)

"""The bound's subproblem: each vehicle takes a site of its own, with a reward, or idles."""

import numpy as np

from geomfl.arrays import Floats, Ints
from geomfl.compiled import Workers, kernel
from geomfl.solver.matching import Chain, Matching, empty_chain

_WORK_BETWEEN_CHECKS = 200_000_000


@kernel
def _offer_sites(move: Floats, rho: Floats, rows: Ints, matching: Matching, chain: Chain) -> None:
    """Add each site by its shortest augmenting path, if that pays.

    A path ends at an idle vehicle, or drops a site that was taken.
    """
    (held, dual, rent), (distance, taken_from, settled, _) = matching, chain
    for site in rows:
        row = move[site]
        for vehicle in range(len(held)):
            distance[vehicle] = rho[site] + row[vehicle] - dual[vehicle]
            taken_from[vehicle], settled[vehicle] = -1, False
        best, last = 0.0, -1
        while True:
            nearest, closest = best, -1
            for vehicle in range(len(held)):
                if distance[vehicle] < best and not settled[vehicle]:
                    if held[vehicle] < 0:
                        best, last = distance[vehicle], vehicle
                    elif distance[vehicle] < nearest:
                        nearest, closest = distance[vehicle], vehicle
            if closest < 0 or nearest >= best:
                break
            settled[closest] = True
            row, base = move[held[closest]], nearest - rent[closest]
            if base - rho[held[closest]] < best:
                best, last = base - rho[held[closest]], closest
            for vehicle in range(len(held)):
                through = base + row[vehicle] - dual[vehicle]
                if through < distance[vehicle] and not settled[vehicle]:
                    distance[vehicle], taken_from[vehicle] = through, closest
        for vehicle in range(len(held)):
            if settled[vehicle] and distance[vehicle] < best:
                dual[vehicle] += distance[vehicle] - best
                rent[vehicle] -= distance[vehicle] - best
        while last >= 0:
            giver = taken_from[last]
            held[last] = held[giver] if giver >= 0 else site
            rent[last] = move[held[last], last] - dual[last]
            last = giver


def assign(move: Floats, rho: Floats, idle: Floats, workers: Workers) -> Matching:
    """Minimise the sum of `move + rho` over taken rows, plus `idle` over vehicles with none.

    It is quickest with the most rewarding rows first.
    """
    matching = Matching(np.full(len(idle), -1), idle.copy(), np.zeros(len(idle)))
    chain, step = empty_chain(len(idle)), max(1, _WORK_BETWEEN_CHECKS // len(idle) ** 2)
    for first in range(0, len(move), step):
        workers.check()
        _offer_sites(move, rho, np.arange(first, min(len(move), first + step)), matching, chain)
    return matching

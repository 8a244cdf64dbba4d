"""A minimum-cost matching of vehicles to sites, and the exact price of changing one site.

The matching keeps a dual `u[a]` per vehicle such that `move[s, a] - u[a]` is least, over all
vehicles, at the vehicle that holds s. Reduced costs are then never negative, and Dijkstra finds
the cheapest chain "a takes the new site, b takes a's, c takes b's ...".
"""

from typing import NamedTuple

import numpy as np

from geomfl._core.arrays import Bools, Floats, Ints
from geomfl._core.compiled import helper, kernel


class Matching(NamedTuple):
    """Vehicle a holds `site[a]` (-1 for none), and pays `dual[a] + rent[a]` to get there."""

    site: Ints
    dual: Floats
    rent: Floats

    def copy(self) -> "Matching":
        return Matching(self.site.copy(), self.dual.copy(), self.rent.copy())

    def paid(self) -> float:
        """The cost of all moves. A vehicle that holds no site yet counts with its dual alone."""
        return float(self.dual.sum() + self.rent[self.site >= 0].sum())


class Chain(NamedTuple):
    """Work space. Vehicle a takes the site of `taken_from[a]`, or the new one if that is -1."""

    distance: Floats
    taken_from: Ints
    settled: Bools
    ending: Floats
    """The further cost of ending the chain at each vehicle, whose old site then closes."""


def empty_chain(vehicles: int) -> Chain:
    distance, ending = np.empty((2, vehicles))
    return Chain(distance, np.empty(vehicles, np.int64), np.empty(vehicles, np.bool_), ending)


@helper
def cheapest_chain(
    move: Floats, matching: Matching, chain: Chain, site: int, bar: float, depth: int
) -> tuple[float, int]:
    """The least `distance + ending` below `bar`, and its vehicle (-1 if there is none).

    The search goes on from `depth` vehicles at most, so it is exact if that is all of them.
    """
    distance, taken_from, settled, ending = chain
    dual, vehicles = matching.dual, len(distance)
    row, last = move[site], -1
    for vehicle in range(vehicles):
        distance[vehicle] = row[vehicle] - dual[vehicle]
        taken_from[vehicle], settled[vehicle] = -1, False
    while True:
        nearest, closest, least_ending = np.inf, -1, np.inf
        for vehicle in range(vehicles):
            if not settled[vehicle]:
                if distance[vehicle] + ending[vehicle] < bar:
                    bar, last = distance[vehicle] + ending[vehicle], vehicle
                if distance[vehicle] < nearest:
                    nearest, closest = distance[vehicle], vehicle
                least_ending = min(least_ending, ending[vehicle])
        if depth == 0 or not nearest + least_ending < bar:
            return bar, last
        settled[closest], depth = True, depth - 1
        row, base = move[matching.site[closest]], nearest - matching.rent[closest]
        for vehicle in range(vehicles):
            through = base + row[vehicle] - dual[vehicle]
            if through < distance[vehicle] and not settled[vehicle]:
                distance[vehicle], taken_from[vehicle] = through, closest


@helper
def shift(move: Floats, matching: Matching, chain: Chain, site: int, last: int) -> None:
    """Carry out the chain that `cheapest_chain` found, and keep the duals optimal."""
    sites, dual, rent = matching
    for vehicle in range(len(sites)):
        if chain.settled[vehicle] and chain.distance[vehicle] < chain.distance[last]:
            change = chain.distance[vehicle] - chain.distance[last]
            dual[vehicle] += change
            rent[vehicle] -= change
    while last >= 0:
        giver = chain.taken_from[last]
        sites[last] = sites[giver] if giver >= 0 else site
        rent[last] = move[sites[last], last] - dual[last]
        last = giver


@kernel
def _admit(move: Floats, matching: Matching, chain: Chain, sites: Ints) -> bool:
    """Match each of the sites to a vehicle that holds none. False if that cannot be done."""
    for site in sites:
        for vehicle in range(len(matching.site)):
            chain.ending[vehicle] = 0.0 if matching.site[vehicle] < 0 else np.inf
        _, last = cheapest_chain(move, matching, chain, site, np.inf, len(matching.site))
        if last < 0:
            return False
        shift(move, matching, chain, site, last)
    return True


@kernel
def _finish_chains(move: Floats, matching: Matching, rest: Floats, settled: Bools) -> None:
    """Lower each vehicle's cost of ending a chain to that of its cheapest way to an end."""
    sites, dual, rent = matching
    taker = -1
    for _ in range(len(rest)):
        nearest = -1
        for giver in range(len(rest)):
            if settled[giver]:
                continue
            if taker >= 0:
                onward = move[sites[giver], taker] - rent[giver] - dual[taker] + rest[taker]
                rest[giver] = min(rest[giver], onward)
            if nearest < 0 or rest[giver] < rest[nearest]:
                nearest = giver
        taker, settled[nearest] = nearest, True


def guided(move: Floats, matching: Matching, loss: Floats) -> Matching:
    """The same matching, with duals that foresee the rest of every chain.

    If closing vehicle a's site costs `loss[a]`, the least `move[v] - dual` is then the cost of the
    best swap that opens v. One search backwards from all endings serves every site at once.
    """
    rest = loss - matching.rent
    _finish_chains(move, matching, rest, np.zeros(len(rest), np.bool_))
    return Matching(matching.site, matching.dual - rest, matching.rent + rest)


def replace_sites(move: Floats, matching: Matching, closed: Ints, opened: Ints) -> Matching | None:
    """The best matching after the sites of the `closed` vehicles give way to the `opened` ones."""
    result = matching.copy()
    result.site[closed] = -1
    return result if _admit(move, result, empty_chain(len(result.site)), opened) else None


def match(move: Floats, sites: Ints) -> Matching | None:
    """The cheapest way to fill the sites, or None if forbidden pairs leave none."""
    vehicles = np.arange(len(sites))
    return replace_sites(move, Matching(sites, *np.zeros((2, len(sites)))), vehicles, sites)


def as_given(move: Floats, sites: Ints) -> Matching:
    """Vehicle a at `sites[a]`, optimal or not: good for pricing moves without rematching."""
    rent = move[sites, np.arange(len(sites))].astype(np.float64)
    return Matching(sites.copy(), np.zeros(len(sites)), rent)

"""New plans from the relaxation, each crossed with the best one.

Two good plans differ in separate districts, and each wins in some. Sites that compete for a point
form a district, so that adopting one changes the service by no more than its own points' change.
"""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from geomfl._core.arrays import Floats, Ints, totals
from geomfl.solver.bound.relaxation import Relaxation
from geomfl.solver.matching import Matching, rematch, replace_sites
from geomfl.solver.search.search_state import Search
from geomfl.solver.search.settling import best_descent
from geomfl.solver.search.swaps import Swaps, WorkingSet, anneal, descend

_SITES_PER_VEHICLE, _LEAST_SITES = 5, 100
_FLEETS, _ANNEALING_WORK = (100, 800), (25_000_000, 150_000_000)
"""A large fleet has more districts in which to gain."""
_PASSES, _MOST_PAIRS = (6, 15), (5, 4)
"""The work goes first into more pairs of rivals, and then into more passes for each."""
_LEAST_TEMPERATURE = 0.04, 0.055
"""The lowest temperature of a small fleet and of a large one, as a share of one vehicle's cost."""
_SETTLED, _NEAR = 0.25, 0.01
_PARTNERS = 3
_SITES_OF_ANY_USE, _IN_USE, _FEW_SITES = 500, 0.005, 2000
"""Beyond so many sites, only those with this much of a vehicle are tried, unless all are few."""


def restart(search: Search, relaxation: Relaxation, rise: float, gap: float) -> None:
    """Descend from where the relaxation puts the vehicles, among the sites that it uses.

    `rise` is what the bound gained in its last round. If that is little, also anneal, until the
    plan is within the `gap`.
    """
    certificate, sites, usage = relaxation.certificate, relaxation.sites, relaxation.usage
    is_late = search.gap < _NEAR and _has_settled(search.best.cost - search.bound, rise)
    # A large fleet's new start is worse than its annealed plan in nearly every district.
    afresh = not (is_late and search.instance.vehicles > sum(_FLEETS) / 2)
    starts = [certificate.sites, *rounded(search, sites, usage)] if afresh else []
    limit = search.above(np.maximum(search.best.nearest[:, 1], certificate.price), 1.15)
    likely = relaxation.most_used
    if len(search.instance.move) > _FEW_SITES:
        likely = likely[: max(_SITES_OF_ANY_USE, (usage >= _IN_USE).sum())]
    restart_among(search, likely, starts, limit, rise, gap)


def restart_among(
    search: Search, likely: Ints, starts: list[Ints], limit: Floats, rise: float, gap: float = 0.0
) -> None:
    """Descend from the best plan and the `starts`, among the first of the `likely` sites."""
    instance, best = search.instance, search.best
    used = likely[: max(_LEAST_SITES, _SITES_PER_VEHICLE * instance.vehicles)]
    working = search.working_set(np.concatenate([best.sites, *starts]), used, limit)
    if instance.rule.rematches:
        sites, cost = _tournament(search, working, starts, rise, gap)
    else:
        sites, cost = best_descent(working, [best.sites, *starts], search.clock)
    wider = search.confirm(working, sites, cost)
    if wider is not None:
        search.improve(sites, used, wider, tries=1)


def rounded(search: Search, sites: Ints, usage: Floats) -> list[Ints]:
    """The most used sites, with some noise, if the vehicles can fill them."""
    vehicles = search.instance.vehicles
    if len(usage) < vehicles:
        return []
    noisy = usage * search.rng.uniform(0.5, 1, len(usage))
    matching = search.instance.match(sites[np.argsort(-noisy)[:vehicles]])
    return [] if matching is None else [matching.site]


def at_even_steps(search: Search, usage: Floats) -> Ints:
    """A place in `usage` for each vehicle, at even steps of its running sum from a random start."""
    running, vehicles = usage.cumsum(), search.instance.vehicles
    steps = (np.arange(vehicles) + search.rng.random()) * (running[-1] / vehicles)
    return np.searchsorted(running[:-1], steps)


def _tournament(
    search: Search, working: WorkingSet, starts: list[Ints], rise: float, gap: float
) -> tuple[Ints, float]:
    """The best plan that crossing the starts with the best one gives, and its cost."""
    matchings = [search.instance.matched(sites) for sites in (*starts, search.best.sites)]
    *rivals, champion = _descended(search, working, matchings)
    champion = _challenge(search, working, champion, rivals)
    slack = champion.cost - search.bound
    if _has_settled(slack, rise):
        champion = _annealed(
            search, working, champion, slack / champion.cost, search.bound / (1 - 0.99 * gap)
        )
    return champion.matching.site, champion.cost


def _has_settled(slack: float, rise: float) -> bool:
    """Whether the bound hardly rises, so that only a better plan can close the gap."""
    return slack > 0 and rise < _SETTLED * slack


def _annealed(
    search: Search, working: WorkingSet, champion: Swaps, gap: float, enough: float
) -> Swaps:
    """The champion after annealing. A wide gap comes with deep optima, which take hotter tries."""
    work, pairs, least_temperature = (
        np.interp(search.instance.vehicles, _FLEETS, ends)
        for ends in (_ANNEALING_WORK, _MOST_PAIRS, _LEAST_TEMPERATURE)
    )
    affordable = int(work * np.clip(700 * gap, 1, 3) / (2 * champion.work[-1]))
    passes = int(np.clip(affordable // round(pairs), *_PASSES))
    least_temperature *= champion.cost / search.instance.vehicles
    spread = np.clip(500 * gap, 2.5, 125)
    for _ in range(np.clip(affordable // passes, 1, round(pairs))):
        if champion.cost <= enough:
            break
        temperatures = least_temperature * spread ** search.rng.random(2)
        rivals = _descended(search, working, [champion.matching] * 2, temperatures, passes)
        champion = _challenge(search, working, champion, rivals)
    return champion


def _descended(
    search: Search,
    working: WorkingSet,
    matchings: list[Matching],
    temperatures: Floats | None = None,
    passes: int = 0,
) -> list[Swaps]:
    """A local optimum from each start. With `temperatures`, each is annealed first."""
    found, rngs = {}, search.rng.spawn(len(matchings))

    def improve(at: int, _: int) -> None:
        found[at] = swaps = working.swaps(matchings[at])
        if temperatures is not None:
            anneal(swaps, temperatures[at], passes, rngs[at], search.clock, quick=True)
            matching = rematch(search.instance.move, matchings[at], swaps.matching.site)
            found[at] = swaps = working.swaps(matching or swaps.matching)
        descend(swaps, working.least_gain, search.clock)

    search.instance.workers.each(improve, len(matchings))
    return [found[at] for at in range(len(matchings))]


def _challenge(search: Search, working: WorkingSet, champion: Swaps, rivals: list[Swaps]) -> Swaps:
    """The best of them all, with the better districts of the others."""
    best, *others = sorted([*rivals, champion], key=lambda swaps: swaps.cost)
    champion = best
    for rival in others:
        child = _cross(search.instance.move, champion, rival)
        champion = champion if child is champion.matching else working.swaps(child)
    if champion is not best:
        descend(champion, working.least_gain, search.clock)
    return champion


def _cross(move: Floats, own: Swaps, other: Swaps) -> Matching:
    """`own` with each district of `other` that lowers its cost. Both share one working set."""
    sites, matching = own.sites, own.matching
    surplus = other.vehicles_at - own.vehicles_at
    district, change = _districts(own, other, surplus)
    differing = np.flatnonzero(surplus)
    balance = np.bincount(district[differing], surplus[differing], len(change))
    # What the duals say that the moves will cost: a lower bound, used to pick what to try.
    entry = (move[sites[differing]] - matching.dual).min(axis=1)
    hope = change + np.bincount(district[differing], surplus[differing] * entry, len(change))
    waiting = sorted(np.unique(district[differing]).tolist(), key=hope.__getitem__)
    while waiting:
        first = waiting.pop(0)
        partners = [[d] for d in waiting if balance[d] == -balance[first]][:_PARTNERS]
        for partner in partners if balance[first] else [[]]:
            adopted = [first, *partner]
            if hope[adopted].sum() >= 0:
                break
            columns = differing[np.isin(district[differing], adopted)]
            gain = -change[adopted].sum()
            if trial := _adopt(move, matching, sites[columns], surplus[columns], gain):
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


def _adopt(
    move: Floats, matching: Matching, sites: Ints, surplus: Ints, gain: float
) -> Matching | None:
    """The matching with a `surplus` of vehicles at the sites, unless moves eat up the `gain`."""
    closed = [
        vehicle
        for site, count in zip(sites[surplus < 0], -surplus[surplus < 0], strict=True)
        for vehicle in np.flatnonzero(matching.site == site)[:count]
    ]
    opened = np.repeat(sites, np.maximum(surplus, 0))
    return replace_sites(move, matching, np.array(closed), opened, gain)

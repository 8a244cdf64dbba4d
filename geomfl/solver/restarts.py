"""New plans from the relaxation, each crossed with the best one."""

import numpy as np

from geomfl.arrays import Ints
from geomfl.solver.crossover import cross
from geomfl.solver.descent import WorkingSet, anneal, descend
from geomfl.solver.matching import match
from geomfl.solver.relaxation import Relaxation
from geomfl.solver.search import Search
from geomfl.solver.swaps import Swaps

_SITES_PER_VEHICLE, _LEAST_SITES = 5, 100
_ANNEALING_PASSES, _ANNEALING_WORK, _MOST_ANNEALINGS = 10, 30_000_000, 6


def restart(search: Search, relaxation: Relaxation, rise: float) -> None:
    """Descend from where the relaxation puts the vehicles, among the sites that it uses.

    `rise` is what the bound gained in its last round. If that is little, also anneal.
    """
    instance, best = search.instance, search.best
    order = np.argsort(-relaxation.usage, kind="stable")
    used = relaxation.sites[order[: max(_LEAST_SITES, _SITES_PER_VEHICLE * instance.vehicles)]]
    starts = [relaxation.certificate.sites, *_rounded(search, relaxation)]
    limit = search.clip(1.15 * np.maximum(best.nearest[:, 1], relaxation.certificate.price))
    working = search.working_set(np.concatenate([best.sites, *starts]), used, limit)
    if instance.max_moves is None:
        sites, cost = _tournament(search, working, starts, rise)
    else:
        settled = [search.settle(working, start) for start in (best.sites, *starts)]
        sites, cost = min(settled, key=lambda plan: plan[1])
    wider = search.confirm(working, sites, cost)
    if wider is not None:
        search.improve(sites, used, wider, tries=1)


def _rounded(search: Search, relaxation: Relaxation) -> list[Ints]:
    """The most used sites, with some noise, if the vehicles can fill them."""
    usage, vehicles = relaxation.usage, search.instance.vehicles
    if len(usage) < vehicles:
        return []
    noisy = usage * search.rng.uniform(0.5, 1, len(usage))
    matching = match(search.instance.move, relaxation.sites[np.argsort(-noisy)[:vehicles]])
    return [] if matching is None else [matching.site]


def _tournament(
    search: Search, working: WorkingSet, starts: list[Ints], rise: float
) -> tuple[Ints, float]:
    champion = working.swaps(search.matched(search.best.sites))
    descend(champion, working.noise, search.clock)
    for start in starts:
        champion = _challenge(search, working, champion, working.swaps(search.matched(start)))
    # Once the bound hardly rises, only a better plan can close the gap.
    slack = champion.cost - search.bound
    if slack > 0 and rise < 0.1 * slack:
        champion = _shaken(search, working, champion, slack / champion.cost)
    return champion.matching.site, champion.cost


def _shaken(search: Search, working: WorkingSet, champion: Swaps, gap: float) -> Swaps:
    """A wide gap, as with coverage, comes with deep local optima: they take more heat and tries."""
    work = _ANNEALING_WORK * np.clip(700 * gap, 1, 3)
    affordable = int(work / (_ANNEALING_PASSES * champion.work[-1]))
    least_heat, spread = (
        0.01 * champion.cost / search.instance.vehicles,
        np.clip(1500 * gap, 8, 500),
    )
    for _ in range(np.clip(affordable, 1, _MOST_ANNEALINGS)):
        rival, heat = working.swaps(champion.matching), least_heat * spread ** search.rng.random()
        anneal(rival, heat, _ANNEALING_PASSES, search.rng, search.clock)
        champion = _challenge(search, working, champion, rival)
    return champion


def _challenge(search: Search, working: WorkingSet, champion: Swaps, rival: Swaps) -> Swaps:
    """The better of the two, with the better districts of the other."""
    descend(rival, working.noise, search.clock)
    if rival.cost <= champion.cost:
        champion, rival = rival, champion
    child = cross(search.instance.move, champion, rival)
    if child is not champion.matching:
        champion = working.swaps(child)
        descend(champion, working.noise, search.clock)
    return champion

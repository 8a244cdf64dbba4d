"""Among plans of the same cost, the one with the least driving and the fewest moves."""

import numpy as np

from geomfl._core.arrays import Ints
from geomfl.planning.problem import Problem
from geomfl.solver.instance import Instance, nearest_sites
from geomfl.solver.matching import match

_TIE = 1e-6


def tidy(problem: Problem, nodes: Ints, instance: Instance, sites: Ints) -> Ints:
    """Where moves are free the solver has no reason to keep them short, or to leave them out."""
    free = np.flatnonzero(instance.move[sites, np.arange(len(sites))] == 0)
    if (sites != instance.cheapest)[free].any():
        sites = _without_idle_moves(instance, _rematched(problem, nodes, instance, sites))
    return _rematched(problem, nodes, instance, sites)


def _rematched(problem: Problem, nodes: Ints, instance: Instance, sites: Ints) -> Ints:
    home, travel = instance.cheapest, problem.travel
    if (sites == home).all():
        return sites
    cost = travel.closure.table(nodes[home], nodes[sites], round_trip=travel.round_trip)
    factor = problem.fleet.cost_factor / (problem.fleet.cost_factor.max() or 1.0)
    allowed = np.isfinite(instance.move[sites])
    cost *= np.maximum(factor, _TIE * factor[factor > 0].min(initial=1.0)).astype(np.float32)
    stays = sites[:, None] == home
    cost[stays] = -_TIE * cost.diagonal().max()
    cost[~allowed] = np.inf
    if instance.max_moves is not None:
        staying = sites == home
        cost[:, staying] = np.where(stays[:, staying], 0, np.inf)
    matching = match(cost, np.arange(len(sites)))
    assert matching is not None, "the plan itself is a matching"
    return sites[matching.site]


def _without_idle_moves(instance: Instance, sites: Ints) -> Ints:
    """Send vehicles home as long as no point is the worse for it."""
    home, sites, hint = instance.cheapest, sites.copy(), None
    while True:
        cost, server = nearest_sites(instance, sites, 2, hint)
        needed = np.unique(server[cost[:, 0] < cost[:, 1], 0])
        alone = np.bincount(sites)[sites] == 1
        spare = np.flatnonzero((sites != home) & ~(np.isin(sites, needed) & alone))
        if not len(spare):
            return sites
        # Those that serve nobody can all leave at once; two that serve equally well cannot.
        unused = spare[~np.isin(sites[spare], server[:, 0])]
        leaving = unused if len(unused) else spare[:1]
        sites[leaving], hint = home[leaving], 1.5 * cost[:, 1]

"""Among plans of the same cost, the one with the least driving and the fewest moves.

The solver has no reason to prefer either, least of all where moves are free. So its plan is
searched on with a small price on driving, and what comes of that is kept if it costs no more.
"""

import numpy as np

from geomfl._core.arrays import Bools, Ints
from geomfl._core.checked_options import changed
from geomfl.planning.costs import Costs
from geomfl.planning.objectives import priced_scatter, wait_cost
from geomfl.planning.problem import ScoredPlan, score
from geomfl.solver.clock import Clock
from geomfl.solver.instance import Instance
from geomfl.solver.matching import match
from geomfl.solver.methods import SearchResult, break_ties, run

_SAME_COST = 4e-7
"""Totals that differ by this share differ by rounding."""
_SEARCHED_SHARES = (3e-2, 1e-3, 3e-5)
"""What the driving is made to cost, as a share of the total. A higher price guides the search
better, but may buy a shorter drive with worse service; then the next is tried."""
_SMALL = 50_000
"""With so few pairs of site and point, searching again takes no time worth saving."""
_TOWN = 10_000_000
"""With more pairs, a search that stalled short of its gap is too slow to be run again."""
_TIE = 1e-6


def least_driving(costs: Costs, weight: float, found: SearchResult, clock: Clock) -> ScoredPlan:
    """The plan that was `found` at this move weight, or an equally good one that drives less."""
    problem, fleet, options = costs.problem, costs.problem.fleet, costs.problem.options
    factor, sites = weight * fleet.cost_factor, found.sites
    instance = costs.instance(factor)
    moves_for_free = (sites != costs.home)[(factor == 0) & ~fleet.added].any()
    nearest_serves = instance.nearest_serves
    if moves_for_free and nearest_serves:
        sites = _without_idle_moves(instance, rematched(costs, instance, sites), ~fleet.added)
    plan = score(problem, costs.nodes_of(rematched(costs, instance, sites)))
    if not instance.breaks_ties:
        return problem.model.without_idle_moves(problem, plan)
    del instance  # its table of moves must go before the next is made
    pace = np.where(fleet.cost_factor > 0, fleet.cost_factor, fleet.slowness) * ~fleet.added
    most = plan.total(weight) * (1 + _SAME_COST)
    scale = most or score(problem, fleet.standing).total(0) or 1.0

    def search_on(share: float, swaps_only: bool) -> bool:
        """Price the driving at this share of the total. Say whether no lower price is needed."""
        nonlocal plan
        if not plan.length.any() or clock.stopped:
            return True
        priced = costs.instance(factor + pace * (share * scale / (pace @ plan.length)))
        again = changed(
            options,
            method="exact" if options["method"] == "exact" else "auto",
            swaps=1,
            gap=options["gap"] * share,
        )
        start = costs.sites_at(plan.node)
        if swaps_only:
            sites = run(priced, start, again, clock, found.certificate, method=break_ties).sites
        else:
            sites = run(priced, start, again, clock).sites
        other = score(problem, costs.nodes_of(rematched(costs, priced, sites)))
        plan = other if other.total(weight) <= most else plan
        return plan is other

    # Equal plans that lie several swaps apart are the rule when waits cost all or nothing.
    flat = not (wait_cost(options).scale or priced_scatter(options, fleet))
    flat = flat or options["method"] == "exact"
    plateaus = flat and not factor[~fleet.added].all() and nearest_serves
    proven = found.cost - found.bound <= options["gap"] * found.cost
    pairs = len(costs.nodes) * len(costs.service.weight)
    # A local search is asked for its own local optimum: a wider search must not better that.
    own = options["method"] == "local" and found.bound < found.cost
    if thorough := (pairs <= _SMALL or (plateaus and (proven or pairs <= _TOWN))) and not own:
        any(search_on(share, swaps_only=False) for share in _SEARCHED_SHARES)
    may_be_idle = moves_for_free and flat and not nearest_serves
    if (thorough or found.tied or may_be_idle) and not (own and options["epsilon"]):
        search_on(0.7 * _SAME_COST, swaps_only=True)
    return plan


def rematched(costs: Costs, instance: Instance, sites: Ints) -> Ints:
    """The same sites with the least driving. One long move is preferred to a relay as long."""
    problem, home, nodes = costs.problem, costs.home, costs.nodes
    fleet, gone = problem.fleet, nodes[sites] < 0
    if not fleet.moved(nodes[sites]).any():
        return sites
    ends = nodes[np.where(gone, home, sites)]
    cost = problem.travel.distances.table(nodes[home], ends, problem.round_trip).astype(np.float64)
    factor = fleet.cost_factor / (fleet.cost_factor.max() or 1.0)
    cost *= np.maximum(factor, _TIE * factor[factor > 0].min(initial=1.0))
    cost[gone], cost[:, fleet.added] = 0, 0
    longest, move = cost.diagonal().max(), instance.move[sites].astype(np.float64)
    cost[(sites[:, None] == home) & ~fleet.added] = -_TIE * longest
    if problem.options["move_cost"] and move.trace():
        # Then the least driving need not cost least, and only breaks ties.
        cost = move + cost * (0.1 * _SAME_COST * move.trace() / (len(sites) * longest or 1.0))
    cost[~np.isfinite(move) | (fleet.capacity[:, None] != fleet.capacity)] = np.inf
    instance.rule.confine(cost, sites, sites)
    # Single precision needs no second copy of the kernel. Less the duals of a first matching, the
    # costs that compete are small, and so precise enough for a second.
    for _ in range(2):
        matching = match(cost.astype(np.float32), np.arange(len(sites)))
        assert matching is not None, "the plan itself is a matching"
        cost -= matching.dual
        cost[taken := matching.site] -= matching.rent[:, None]
    return sites[taken]


def _without_idle_moves(instance: Instance, sites: Ints, housed: Bools) -> Ints:
    """Send `housed` vehicles home as long as no point is the worse for it. It needs no search."""
    home, sites, hint = instance.cheapest, sites.copy(), None
    while True:
        cost, server = instance.nearest_sites(sites, 2, hint)
        needed = np.unique(server[cost[:, 0] < cost[:, 1], 0])
        alone = np.bincount(sites)[sites] == 1
        spare = np.flatnonzero(housed & (sites != home) & ~(np.isin(sites, needed) & alone))
        if not len(spare):
            return sites
        # Those that serve nobody can all leave at once; two that serve equally well cannot.
        unused = spare[~np.isin(sites[spare], server[:, 0])]
        leaving = unused if len(unused) else spare[:1]
        sites[leaving], hint = home[leaving], 1.5 * cost[:, 1]

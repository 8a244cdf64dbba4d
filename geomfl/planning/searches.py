"""The search for each objective: which of the solver's searches run, and what they prove."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from geomfl._core import progress
from geomfl._core.arrays import Ints
from geomfl._core.checked_options import without
from geomfl._core.wording import CUT_SHORT
from geomfl.options import PlanOptions
from geomfl.planning.costs import Costs
from geomfl.planning.objectives import priced_scatter
from geomfl.planning.outcome import Findings, SlowPoint, Worst
from geomfl.planning.problem import Problem, ScoredPlan
from geomfl.planning.proofs import all_late, share_at_most
from geomfl.planning.replanning import PlanMemory
from geomfl.planning.ties import least_driving
from geomfl.solver.bound.certificate import Certificate, checked_bound
from geomfl.solver.clock import Clock
from geomfl.solver.cover.longest import Longest, least_longest
from geomfl.solver.cover.most_covered import NEAR, MostCovered
from geomfl.solver.instance import Instance
from geomfl.solver.methods import SearchResult, run

_DECIDING_POINTS = 5


class SearchedPlan(NamedTuple):
    """A search's plan in the roads' own figures, beside what the solver `found` and proved."""

    plan: ScoredPlan
    found: SearchResult
    findings: Findings
    """What the search adds to the summary."""
    bound_by_aim: bool = False
    """The plan must reach some aim, so a move may be needed though it raises the total."""


def search(costs: Costs, clock: Clock, memory: PlanMemory | None = None) -> SearchedPlan:
    """The best plan under the problem's own options."""
    options = costs.problem.options
    if options["objective"] in _SEARCHES:
        searched = _SEARCHES[options["objective"]](costs, clock)
    else:
        searched = _least_total(costs, clock, costs.start(), memory)
    if clock.interrupted:
        return searched._replace(found=replace(searched.found, stopped="interrupted"))
    return searched


def search_near(costs: Costs, clock: Clock, near: SearchedPlan) -> SearchedPlan:
    """The best plan from that of slightly looser rules on. It spends no time on further proofs."""
    start, proof = costs.start(near.plan.node), near.found.certificate
    if costs.problem.options["objective"] == "worst":
        return _worst(costs, clock, start)
    # Only the plain model starts from prices. The fee was for a limit that may not bind here.
    warm = replace(proof, fee=0.0) if proof and costs.problem.model.nearest_serves else None
    return _least_total(costs, clock, start, warm=warm)


def _least_total(
    costs: Costs,
    clock: Clock,
    start: Ints,
    memory: PlanMemory | None = None,
    warm: Certificate | None = None,
) -> SearchedPlan:
    options = costs.problem.options
    usual = partial(run, start=start, options=options, clock=clock, warm=warm, report=_show_gap)
    found = memory.search(costs, usual) if memory else usual(costs.instance())
    return SearchedPlan(
        least_driving(costs, options["move_weight"], found, clock), found, Findings()
    )


def _show_gap(cost: float, bound: float) -> None:
    if bound > cost / 2:
        progress.status(f"Searching: within {max(100 * (cost / bound - 1), 0):.2f} % of the best")


def _worst(costs: Costs, clock: Clock, near: Ints | None = None) -> SearchedPlan:
    """The plan of the least total among those whose longest wait is least."""
    start, options = costs.start() if near is None else near, costs.problem.options
    longest = least_longest(costs.instance(), start, options, clock, proving=near is None)
    searched = _least_total(costs.within(longest.limit), clock, longest.sites)
    return SearchedPlan(
        searched.plan,
        # The placement knows no site beyond the longest wait, and the gains of moves need those.
        replace(longest.followed_by(searched.found), placement=None),
        Findings(worst=_deciding(costs.problem, searched.plan, longest)),
        bound_by_aim=True,
    )


def _deciding(problem: Problem, plan: ScoredPlan, longest: Longest) -> Worst:
    """The slowest points, each of another vehicle."""
    assert plan.figures is not None
    demand, wait = problem.demand, plan.figures.max
    rows = np.flatnonzero(demand.served & (demand.weight > 0))
    rows = rows[np.argsort(-plan.service.cost[demand.node[rows]], kind="stable")]
    rows = rows[np.sort(np.unique(plan.service.vehicle[demand.node[rows]], return_index=True)[1])]
    rows = rows[plan.service.cost[demand.node[rows]] >= 0.99 * wait][:_DECIDING_POINTS]
    points = demand.points.table.iloc[rows][["id", "lat", "lon"]]
    points = points.assign(response=plan.service.cost[demand.node[rows]])
    return Worst(
        longest.bound_for(wait), tuple(SlowPoint(**one) for one in points.to_dict("records"))
    )


def _coverage(costs: Costs, clock: Clock) -> SearchedPlan:
    """The plan that reaches most in time for its moves, and the most that any plan reaches.

    That most is a question with free moves, and its bound holds at any price. With scatter the cost
    has no step, so the usual search and its bound serve.
    """
    problem, options, start = costs.problem, costs.problem.options, costs.start()
    is_priced = (options["move_weight"] * problem.fleet.cost_factor).any() or options["move_cost"]
    is_free = not is_priced and problem.model.nearest_serves
    is_smooth = bool(priced_scatter(options, problem.fleet))
    if is_free and (is_smooth or (options["method"] == "auto" and options["swaps"] == 1)):
        report, method = (
            partial(_show_share, all_late(problem)),
            None if is_smooth else MostCovered(),
        )
        found = most = run(costs.instance(), start, options, clock, None, report, method)
    else:
        found = most = run(costs.instance(), start, options, clock, report=_show_gap)
        if not (is_free and found.bound == found.cost):
            most = _most_covered(costs, found, clock)
            found = _with_free_plan(costs.instance(), found, most, options, clock)
    plan = least_driving(costs, options["move_weight"], found, clock)
    at_most = share_at_most(problem, 1 - most.bound / all_late(problem), plan)
    return SearchedPlan(plan, found, Findings(within_at_most=at_most))


def _most_covered(costs: Costs, found: SearchResult, clock: Clock) -> SearchResult:
    """The search with free moves, which goes on from the plan for their real price."""
    problem, instance, whole = costs.problem, costs.free_instance(), all_late(costs.problem)
    options, start = without(problem.options, ["method", "swaps", "epsilon"]), found.sites
    report = partial(_show_share, whole)
    if priced_scatter(options, problem.fleet):
        warm = found.certificate if problem.model.nearest_serves else None
        return run(instance, start, options, clock, warm, report)
    method = MostCovered(
        effort=1.0 if problem.model.nearest_serves else 0.0,
        # A tighter bound would say nothing more of a plan that the price of moving holds back.
        unproven_below=instance.priced(start).cost - 2 * NEAR * whole,
    )
    return run(instance, start, options, clock, report=report, method=method)


def _with_free_plan(
    instance: Instance, found: SearchResult, most: SearchResult, options: PlanOptions, clock: Clock
) -> SearchResult:
    """The priced search, gone on from the plan for free moves if that is better."""
    sites = instance.matched(most.sites).site if instance.rule.rematches else most.sites
    if options["method"] == "auto" and instance.priced(sites).cost < found.cost:
        again = run(instance, sites, options, clock, found.certificate)
        found = replace(again, bound=max(again.bound, found.bound))
    bound = checked_bound(
        max(found.bound, most.bound * (1 - instance.service.precision)), found.cost
    )
    return replace(
        found, bound=bound, stopped=most.stopped if most.stopped in CUT_SHORT else found.stopped
    )


def _show_share(whole: float, cost: float, bound: float) -> None:
    shares = f"{100 - 100 * cost / whole:.1f} % in time, {100 - 100 * bound / whole:.1f} %"
    progress.status(f"Searching: {shares} at most")


_SEARCHES: dict[str, Callable[[Costs, Clock], SearchedPlan]] = {
    "worst": _worst,
    "coverage": _coverage,
}

"""Answering a problem: the search and its proof, or the fleet as it stands, as an `Outcome`.

A move's gain is how much the total would rise if that vehicle alone stayed. For a new vehicle,
staying means not being there.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from geomfl._core import progress
from geomfl._core.arrays import Floats, Ints, totals
from geomfl._core.progress import Stopwatch
from geomfl._core.wording import round_step
from geomfl.planning.alternatives import alternatives_of
from geomfl.planning.costs import Costs
from geomfl.planning.finishing import outcome_of
from geomfl.planning.first_moves import first_moves_of
from geomfl.planning.needs import kinds_of
from geomfl.planning.outcome import Findings, Outcome, SlightMoves
from geomfl.planning.problem import Problem, ScoredPlan, beyond_turnout, score
from geomfl.planning.proofs import proof_of
from geomfl.planning.replanning import PlanMemory
from geomfl.planning.runners_up import best_choices
from geomfl.planning.searches import SearchedPlan, search
from geomfl.snapping.duty import part_of
from geomfl.solver.clock import Clock
from geomfl.solver.instance import Placement

_NEARLY_FREE = 300
"""Moves are nearly free above so many calls a vehicle, for each unit of the move weight."""
_SLIGHT, _MOST_SLIGHT = 0.15, 0.02
"""A move gains next to nothing below this share of what one vehicle's responses cost, and below
that share of what all of them cost."""


def make_plan(problem: Problem, watch: Stopwatch, memory: PlanMemory | None = None) -> Outcome:
    """Search for the best plan. A `memory` of earlier plans may make that quicker."""
    costs = Costs(problem)
    costs.instance()  # the moves are measured before the time limit starts
    watch.lap("distances")
    progress.status("Searching")
    with Clock(problem.options["time_limit"]).catching_ctrl_c() as clock:
        searched, choices = search(costs, clock, memory), list[ScoredPlan]()
        if problem.options["add"] or problem.options["remove"]:
            watch.lap("solve")
            searched, choices = _with_runners_up(problem, searched, clock)
            watch.lap("runners_up")
    return finished(costs, searched, watch, choices)


def _with_runners_up(
    problem: Problem, searched: SearchedPlan, clock: Clock
) -> tuple[SearchedPlan, list[ScoredPlan]]:
    """The best plan under the first search's proof, and all choices, unless time ran out."""
    choices, found, findings = best_choices(problem, searched, clock), *searched[1:3]
    if (best := choices[0]) is not searched:
        if findings.worst and (own := best.findings.worst) and best.plan.figures:
            at_least = min(findings.worst.at_least, best.plan.figures.max)
            findings = replace(findings, worst=replace(own, at_least=at_least))
        # Under a load it may take a vehicle from another island, which only its own proof covers.
        is_covered = best.found.cost >= found.bound
        found = replace(found if is_covered else best.found, placement=None)
    if clock.stopped:
        warning = "The search ended before its runners-up, so nothing says how sure this choice is."
        found = replace(found, stopped=clock.stopped, warnings=(*found.warnings, warning))
    plans = [] if clock.stopped else [one.plan for one in choices]
    return searched._replace(plan=best.plan, found=found, findings=findings), plans


def finished(
    costs: Costs, searched: SearchedPlan, watch: Stopwatch, choices: Sequence[ScoredPlan] = ()
) -> Outcome:
    """The outcome of a search. With no fleet to begin with, `before` is `after`.

    `choices` are the plan and its runners-up, if those were looked for.
    """
    after, found, findings, bound_by_aim = searched
    problem, fleet, options = costs.problem, costs.problem.fleet, costs.problem.options
    before = after if fleet.added.all() else score(problem, fleet.standing)
    warnings = [
        *found.warnings,
        *_nearly_free(problem),
        *_confined(problem),
        *_kinds_lost(problem, after),
    ]
    weight = options["move_weight"]
    if not options["add"] and not options["remove"] and not bound_by_aim:
        # The search works in single precision, so a gain of next to nothing may be none.
        if after.total(weight) >= before.total(weight):
            after = before
        if after is before and found.stopped == "time_limit":
            warnings.append("Time ran out before any move was found. Raise --time-limit.")
    gain = gains_of(costs, after, found.placement)
    watch.lap("solve")
    bound, gap = proof_of(problem, found, after, weight)
    slight = None if bound_by_aim else slight_moves(problem, after, gain)
    findings = replace(
        findings, lower_bound=bound, gap=gap, stopped=found.stopped, slight_moves=slight
    )
    outcome = outcome_of(problem, "plan", (before, after), gain, findings, warnings, watch)
    summary = outcome.summary
    if choices:
        alternatives, resampling = alternatives_of(problem, choices, summary)
        summary = replace(summary, alternatives=alternatives, resampling=resampling)
        watch.lap("runners_up")
    first_moves = first_moves_of(problem, before, after, summary)
    watch.lap("first_moves")
    return replace(
        outcome, summary=replace(summary, first_moves=first_moves, seconds=watch.seconds())
    )


def evaluate_positions(problem: Problem, watch: Stopwatch, warnings: list[str]) -> Outcome:
    """The outcome in which every vehicle stays where it is."""
    problem.model.require(problem)
    now, gain = score(problem, problem.fleet.node), np.zeros(len(problem.fleet.node))
    return outcome_of(problem, "evaluate", (now, now), gain, Findings(), warnings, watch)


def _confined(problem: Problem) -> list[str]:
    """Warn if the search could not try every island, since the proof leaves those out."""
    fleet, may_roam = problem.fleet, problem.model.nearest_serves
    if may_roam or len(set(problem.travel.system[fleet.node])) == 1:
        return []
    adding = (
        "With busy vehicles or capacities, the search does not move a new vehicle from one island "
        "to another, and the proof does not cover that. To try it, add one there to the fleet."
    )
    removing = (
        "With busy vehicles, the islands that lose a vehicle are chosen before any move, and the "
        "proof covers no others. To try another, mark the removed vehicles as fixed."
    )
    applies = {adding: fleet.added.any(), removing: problem.options["remove"]}
    return [warning for warning, holds in applies.items() if holds]


def _kinds_lost(problem: Problem, plan: ScoredPlan) -> list[str]:
    """Warn if the plan removes every vehicle of a kind, since it takes the others to stand in."""
    if (plan.node >= 0).all():
        return []
    fleet = problem.fleet.points
    stated, kept = kinds_of(fleet), kinds_of(part_of(fleet, plan.node >= 0))
    lost = [kind for name, kind in stated.items() if name not in kept]
    warning = (
        f"This plan leaves no {' and no '.join(lost)}, and its figures take other kinds to do that "
        "work. To prevent that, mark one as fixed, or plan for one kind with --needs."
    )
    return [warning] if lost and len(stated) > 1 else []


def _nearly_free(problem: Problem) -> list[str]:
    """Warn if the demand is so large that any move is worth its drive."""
    demand, options = problem.demand, problem.options
    calls, factors = demand.weight[demand.served].sum(), problem.fleet.cost_factor
    still = options["move_cost"] or options["max_moves"] == 0
    if still or not 0 < _NEARLY_FREE * options["move_weight"] * factors.sum() < calls:
        return []
    return [
        f"Moves are nearly free: the demand sums to {calls:,.0f}, and each unit counts as one "
        f"call, {calls / len(factors):,.0f} for each vehicle. Give --calls=N, the calls that you "
        "expect while the plan holds, so that a move has to be worth its drive."
    ]


def gains_of(costs: Costs, plan: ScoredPlan, searched: Placement | None) -> Floats:
    """Each move's gain. It is infinite for a new vehicle without which some demand is unserved."""
    rise = costs.problem.model.rises(costs.problem, plan)
    if rise is None:
        rise = _rises_when_nearest_serves(costs, plan.node, searched)
    return rise - costs.problem.options["move_weight"] * plan.driving - plan.fees


def slight_moves(problem: Problem, plan: ScoredPlan, gain: Floats) -> SlightMoves | None:
    """How many moves gain next to nothing, and a --move-cost that they are not worth."""
    options, vehicles = problem.options, (plan.node >= 0).sum()
    little = beyond_turnout(problem, plan) * min(_SLIGHT / vehicles, _MOST_SLIGHT)
    slight = problem.fleet.moved(plan.node) & (gain + plan.fees < little)
    if not slight.any() or options["move_cost"] >= little / 2:
        return None
    price = round_step(1.01 * max((gain + plan.fees)[slight].max(), little / 2))
    return SlightMoves(int(slight.sum()), float(gain[slight].max()), price)


def _rises_when_nearest_serves(costs: Costs, node: Ints, searched: Placement | None) -> Floats:
    """The rise if each vehicle stayed: its points fall back on their second site, or its home.

    If the plan has the sites that were `searched`, each point's nearest sites are known already.
    """
    fleet, moved = costs.problem.fleet, costs.problem.fleet.moved(node)
    if not (moved | fleet.added).any():
        return np.zeros(len(node))
    movers = np.flatnonzero(moved)
    plain, sites = costs.service_only, costs.sites_at(node)
    if searched and costs.service is plain.service and set(searched.sites) == set(sites):
        cost, server = searched.nearest, searched.server
    else:
        cost, server = plain.nearest_sites(sites[node >= 0], 2)
    alone = np.r_[np.bincount(sites, minlength=len(costs.nodes)) == 1, False]
    first, second = cost[:, 0], np.where(alone[server[:, 0]], cost[:, 1], cost[:, 0])
    # Where no other vehicle is in reach, the home itself is.
    lonely, rise = np.isinf(second), np.zeros(len(node))
    lost = totals(server[:, 0] + 1, np.where(lonely, -first, second - first), len(alone))[1:]
    stranded = np.bincount(server[lonely, 0], minlength=len(alone))[sites] > 0
    homes, column = np.unique(costs.home[movers], return_inverse=True)
    start, point, from_home = plain.columns(second, homes)
    for mover, at in zip(movers, column, strict=True):
        near, offer = point[start[at] : start[at + 1]], from_home[start[at] : start[at + 1]]
        paid = np.where(server[near, 0] == sites[mover], second[near], first[near])
        rise[mover] = np.where(np.isinf(paid), offer, np.minimum(offer - paid, 0)).sum()
    rise = np.where(moved | fleet.added, rise + lost[sites], 0)
    return np.where(stranded & fleet.added, np.inf, rise)

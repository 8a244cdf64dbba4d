"""The fewest vehicles that reach the share, the proof that fewer cannot, their plan, and the curve.

The plan is the cheapest found that still reaches the share. The price of moving can hold a plan
back from that, so the price is lowered, step by step, until it no longer does. The plan's bound is
that for the full price, with no share to reach.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from geomfl._core import progress
from geomfl._core.arrays import Bools, Ints
from geomfl._core.checked_options import refuse, targets_in, unit_of, without_effect
from geomfl._core.progress import Stopwatch
from geomfl._core.wording import SHARE_ROUNDING, counted, percent
from geomfl.errors import GeomflError, spelled
from geomfl.network.streets import street_names
from geomfl.options import NOT_IN_SIZE, PlanOptions
from geomfl.planning.costs import Costs
from geomfl.planning.needs import refuse_alarm
from geomfl.planning.outcome import FarStreet, Findings, FleetSize, Outcome, OutOfReach, PlanSummary
from geomfl.planning.plans import finished
from geomfl.planning.posing import keeping
from geomfl.planning.problem import Problem, ScoredPlan, score, with_options
from geomfl.planning.proofs import all_late, share_of
from geomfl.planning.searches import SearchedPlan
from geomfl.planning.sizing.in_replay import with_enough_for_the_log
from geomfl.planning.sizing.late_anyway import Aim, aim_within_reason, at_best, why_not
from geomfl.planning.sizing.trials import Trial, Trials, figures_of
from geomfl.planning.ties import least_driving, rematched
from geomfl.solver.bound.certificate import ROUNDING, checked_bound
from geomfl.solver.clock import Clock
from geomfl.solver.methods import SearchResult, break_ties, run

_FIRST, _MOST_VEHICLES = 8, 5000
_ROWS, _PLACES = 6, 5
"""The sizes on the curve, and the streets out of reach that are named."""
_LEVEL = 0.005
"""A share that chance alone may add to a simulation's."""
_FEW_BY_LUCK = 0.5
"""If no usual time is within the target, a lower share than this is not worth a sizing."""
_NO_FLEET = ("move_weight", "move_cost", "max_move", "max_moves")
"""These options have no effect if all vehicles are new."""
_DISCOUNTS = (0.3, 0.1, 0.03, 0.003)
"""The shares of the full price that are tried, in turn."""


def check_size_options(options: PlanOptions) -> None:
    """Refuse those options of a plan that make no sense in a sizing."""
    others = NOT_IN_SIZE - {"objective"} if options["objective"] == "coverage" else NOT_IN_SIZE
    refuse(
        options, others, "size", "It finds how many vehicles reach a share; the rest is for plan."
    )
    if options["method"] == "local":
        raise GeomflError("--method=local cannot be used with size, which needs a proof.")


def size_fleet(problem: Problem, share: float, watch: Stopwatch) -> tuple[Outcome, pd.DataFrame]:
    """The plan for the fewest vehicles, and a row for each size that was tried."""
    refuse_alarm(problem.inputs.selection, "size")
    idle = [] if problem.options["objective"] == "coverage" else ["objective"]
    idle = without_effect(problem.options, idle, "size aims at the share in time")
    problem = with_options(
        replace(problem, warnings=(*problem.warnings, *idle)), objective="coverage"
    )
    options, workload = problem.options, problem.model.workload
    with Clock(options["time_limit"]).catching_ctrl_c() as clock:
        trials = Trials(problem, clock)
        weight, in_reach = problem.demand.by_node[1], trials.within_reach()
        highest = 1 - float(weight[~in_reach].sum() / weight.sum())
        highest = trials.highest_with_scatter() if problem.fleet.scatter else highest
        if not in_reach.any() and highest < min(share, _FEW_BY_LUCK):
            raise _none_in_reach(problem, highest, share)
        watch.lap("distances")
        aim = _aim_with_scatter(trials, share, highest) if problem.fleet.scatter else None
        wanted = aim.share if aim else share
        goal = min(wanted, highest)
        whole = _for_all(trials, np.flatnonzero(in_reach)) if goal == highest and not aim else None
        needed, at_least, goal = (*whole, goal) if whole else _for_share(trials, goal)
        done, at_least = trials.done, int(checked_bound(at_least, needed))
        if workload:
            if workload.beats_posts:
                # What holds for vehicles at their posts does not bind those on their way back.
                at_least, goal = trials.least, wanted
            at_least = max(at_least, workload.least_proven)
            least, beyond_posts = max(at_least, workload.least_allowed), goal > highest
            first = max(least, needed + workload.least_allowed)
            needed, goal = _under_load(trials, least, first, goal, beyond_posts)
            done = trials.loaded
            highest = max(highest, *(trial.share for trial in done.values()))
        watch.lap("size")
        if not (workload or clock.interrupted):
            for count in _rows_around(needed, trials, highest):
                trials.quick(count)
        watch.lap("curve")
        outcome = plan_of_size(trials, needed, done[needed], goal, watch)
    highest_share = highest if aim or goal >= min(highest, share) else goal
    size = FleetSize(
        needed=needed,
        needed_at_least=at_least,
        share=share,
        highest_share=highest_share,
        fewest_allowed=trials.least,
        present=trials.present,
        out_of_reach=_out_of_reach(problem, in_reach),
        planned_share=goal if aim else min(share, highest_share),
    )
    proven = goal == highest and not workload
    warnings = [*outcome.summary.warnings, *map(spelled, _warnings(trials, size, proven, aim))]
    settings = outcome.summary.settings | {"command": "size", "share": share}
    summary = replace(
        outcome.summary, size=size, warnings=tuple(dict.fromkeys(warnings)), settings=settings
    )
    outcome = with_enough_for_the_log(problem, replace(outcome, summary=summary), watch)
    return outcome, _table(done, summary, needed)


def _none_in_reach(problem: Problem, highest: float, share: float) -> GeomflError:
    within = f"within {targets_in(problem.options)[0]:g} {unit_of(problem.options)}"
    fault = f"No site reaches any of the demand {within}: the highest share is 0 %."
    if highest > ROUNDING:  # only a lucky trip is in time
        fault = f"No site usually reaches any of the demand {within}. "
        fault += at_best(problem, highest, share)
    return GeomflError(f"{fault} Raise --target, or check the turn-out and any --candidates.")


def _aim_with_scatter(trials: Trials, share: float, highest: float) -> Aim:
    """The share to size for: the one that was asked for, if a fleet within reason reaches it."""
    workload = trials.problem.model.workload

    def share_with(count: int) -> float:
        trials.give_up_if_stopped()
        return (trials.under_load if workload else trials.quick)(count).share

    first = max(trials.least, trials.present or _FIRST, workload.least_allowed if workload else 0)
    return aim_within_reason(share_with, first, _MOST_VEHICLES, share, highest)


def _for_all(trials: Trials, points: Ints) -> tuple[int, int] | None:
    """The number that reaches all these points, and its bound. None if no number does."""
    count, failed, most = trials.least, 0, min(trials.present + len(points), _MOST_VEHICLES)
    while not trials.reach_all(count, points, 0.3):
        trials.give_up_if_stopped()
        if count >= most:
            return None
        # Without a proof to go by, the steps grow.
        count, failed = min(most, max(trials.too_few + 1, 2 * count - trials.too_few)), count
    while count - (failed := max(failed, trials.too_few)) > 2 and not trials.clock.interrupted:
        middle = (count + failed) // 2
        if trials.reach_all(middle, points, 0.3):
            count = middle
        else:
            failed = middle
    trying = count - 1
    while trying > trials.too_few and not trials.clock.interrupted:
        if trials.reach_all(trying, points, 1.0):
            count = trying
        trying -= 1 + (count - trying) // 4
    return count, trials.too_few + 1


def _for_share(trials: Trials, goal: float) -> tuple[int, int, float]:
    """The number needed, its bound, and the share that it is for."""
    first = max(trials.least, trials.present or _FIRST)
    needed, goal = _least_reaching(
        lambda n: trials.quick(n).share, trials, first, trials.least, goal
    )

    def ruled_out() -> int:
        short = (count for count, one in trials.done.items() if one.at_most < goal - SHARE_ROUNDING)
        return max(short, default=trials.least - 1)

    count = needed - 1
    while count > ruled_out() and not trials.clock.interrupted:
        # To rule out one fewer may be beyond any effort. Two fewer rarely is.
        effort = 1.0 if trials.problem.options["method"] == "exact" or count == needed - 2 else 0.2
        if trials.decide(count, goal, effort).share >= goal - SHARE_ROUNDING:
            needed = count
        count -= 1 + (needed - count) // 4
    return needed, ruled_out() + 1, goal


def _under_load(
    trials: Trials, least: int, first: int, goal: float, beyond_posts: bool
) -> tuple[int, float]:
    """The number needed under the workload, and the share that it is for.

    `first` is the number to try first. A goal `beyond_posts` is more than vehicles reach from any
    posts, so it is given up as soon as more vehicles gain next to nothing.
    """
    level = _LEVEL if beyond_posts else 0.0
    needed, reached = _least_reaching(
        lambda n: trials.under_load(n).share, trials, first, least, goal, level
    )
    if not trials.clock.interrupted:
        trials.under_load(needed + 1)
    return needed, reached


def _least_reaching(
    share_with: Callable[[int], float],
    trials: Trials,
    first: int,
    least: int,
    goal: float,
    slight: float = 0.0,
) -> tuple[int, float]:
    """A number that reaches the goal while one fewer does not, and the goal that it reaches.

    The next number to try is on the secant through the nearest two. If twice as many gain no more
    than a `slight` share, the goal becomes what they reach.
    """
    share_with, shares, count = cache(share_with), {0: 0.0}, first
    while True:
        shares[count] = share_with(count)
        largest = max(shares)
        if max(shares.values()) < goal - SHARE_ROUNDING:
            earlier = max(shares[one] for one in shares if 2 * one <= largest)
            level = (
                0 < shares[largest] <= earlier + slight + SHARE_ROUNDING
                and not trials.clock.stopped
            )
            if largest >= _MOST_VEHICLES or level:
                goal = max(shares.values()) * (1 - slight)
        high = min(
            (one for one in shares if one and shares[one] >= goal - SHARE_ROUNDING), default=0
        )
        low = max(one for one in (*shares, least - 1) if one < (high or np.inf))
        if high == low + 1 or (high and trials.clock.interrupted):
            return high, goal
        if not high:
            trials.give_up_if_stopped()
        below = sorted(one for one in shares if one <= low)
        one, other = (below[-1], high) if high else below[-2:]
        slope = (shares[other] - shares[one]) / (other - one)
        guess = other + (goal - shares[other]) / slope if slope > 0 else np.inf
        if high:
            # Where the curve has flattened, the secant creeps.
            margin = (high - low) // (2 if shares[high] < goal + SHARE_ROUNDING else 4)
            count = int(np.clip(np.ceil(guess), low + max(1, margin), high - max(1, margin)))
        else:
            least_step = 2 ** max(0, len(shares) - 3)
            count = int(np.clip(np.ceil(low + 1.2 * (guess - low)), low + least_step, 3 * low + 3))
            count = min(count, _MOST_VEHICLES)


def _rows_around(needed: int, trials: Trials, highest: float) -> list[int]:
    """Sizes that give the curve its shape, unless one near them has been tried."""
    step = max(1, round(needed / (_ROWS - 1)))
    spread = [needed + step * at for at in range(2 - _ROWS, 2)]
    counts = [one for one in spread if all(abs(one - other) > step // 2 for other in trials.done)]
    more = trials.done[needed].share < highest - SHARE_ROUNDING
    counts += [needed - 1, needed + 1, trials.present]
    return [
        one
        for one in counts
        if trials.least <= one and (more or one <= needed or one == trials.present)
    ]


def _table(done: Mapping[int, Trial], summary: PlanSummary, needed: int) -> pd.DataFrame:
    """The curve, without sizes that a smaller one beats. The size needed has its plan's row."""
    rows: list[dict[str, Any]] = []
    best = -1.0
    for count in sorted(done):
        figures = summary.after if count == needed else done[count].figures
        if figures and (count == needed or done[count].share >= best - SHARE_ROUNDING):
            best = figures.share
            at_most = min(trial.at_most for other, trial in done.items() if other >= count)
            rows.append(
                {
                    "vehicles": count,
                    "mean": figures.mean,
                    "p90": figures.p90,
                    **{f"within_{target}": share for target, share in figures.within.items()},
                    "max": figures.max,
                    "within_at_most": 1.0 if summary.is_simulated else min(1.0, at_most),
                    "needed": count == needed,
                }
            )
    return pd.DataFrame(rows).assign(measure=summary.figured, reached=summary.reached)


def _out_of_reach(problem: Problem, in_reach: Bools) -> OutOfReach:
    demand, graph, (nodes, weight) = problem.demand, problem.travel.graph, problem.demand.by_node
    nodes, lost = nodes[~in_reach], weight[~in_reach]
    places = pd.DataFrame(
        {
            "lat": graph.nodes.lat[nodes],
            "lon": graph.nodes.lon[nodes],
            "street": street_names(graph, nodes, 20),
            "share": lost / weight.sum(),
        }
    )
    by_street = places.sort_values("share", ascending=False, kind="stable").groupby("street")
    places = by_street.agg({"lat": "first", "lon": "first", "share": "sum"}).reset_index()
    rows = demand.served & (demand.weight > 0) & np.isin(demand.node, nodes)
    return OutOfReach(
        points=int(rows.sum()),
        weight=float(lost.sum()),
        ids=tuple(demand.points.table["id"][rows].iloc[:100]),
        places=tuple(
            FarStreet(**one) for one in places.nlargest(_PLACES, "share").to_dict("records")
        ),
    )


def _warnings(trials: Trials, size: FleetSize, proven: bool, aim: Aim | None) -> list[str]:
    """The warnings of a sizing. Unless `proven`, the highest share is only the best found."""
    options, warnings, share = trials.problem.options, list(trials.warnings), size.share
    if size.falls_short and aim:
        aim = aim._replace(share=size.goal)
        warnings.append(why_not(trials.problem, share, size.highest_share, aim, size.needed))
    elif size.falls_short:
        fleet = "No fleet reaches" if proven else "No fleet was found that reaches"
        about = "" if proven else "about "
        warnings.append(
            f"{fleet} {100 * share:.10g} % of the demand within "
            f"{targets_in(options)[0]:g} {unit_of(options)}. The highest share is {about}"
            f"{percent(size.highest_share, share)}, "
            f"so the {counted(size.needed, 'vehicle')} and the plan are for that."
        )
    if trials.cut_short:
        warnings.append("A search was cut short, so fewer vehicles may do.")
    return warnings + without_effect(
        options, () if trials.present else _NO_FLEET, "there is no --fleet"
    )


def plan_of_size(
    trials: Trials, count: int, trial: Trial, goal: float, watch: Stopwatch
) -> Outcome:
    """The outcome for `count` vehicles, whose `trial` has reached the `goal`."""
    progress.status("Planning the moves")
    problem, clock = trials.sized(count, loaded=True), trials.clock
    # Under a workload, the plan for free vehicles decides who goes, and each new one's island.
    workload = problem.model.workload
    kept = trial.node >= 0 if workload else np.ones(len(trial.node), bool)
    costs = Costs(keeping(problem, trial.node) if workload else problem)
    options, weight = problem.options, problem.options["move_weight"]
    factor = weight * costs.problem.fleet.cost_factor

    def reaching(own: Ints) -> ScoredPlan | None:
        """The plan with the kept vehicles at these nodes, if it reaches the goal."""
        node = trial.node.copy()
        node[kept] = own
        plan = score(problem, node)
        return plan if share_of(figures_of(problem, plan)) >= goal - SHARE_ROUNDING else None

    trials.renew_time_limit()
    instance = costs.instance()
    start = rematched(costs, instance, costs.sites_at(trial.node[kept]))
    plans, bound = [reaching(costs.nodes_of(start))], all_late(problem) * (1 - trial.at_most)
    found = SearchResult(start, instance.priced(start).cost, bound, "converged", (), None, True)
    if (priced := factor.any() or (options["move_cost"] and trials.present)) or workload:
        found = run(instance, start, options, clock)
        slack = SHARE_ROUNDING * all_late(problem)
        found = replace(found, bound=checked_bound(max(found.bound, bound), found.cost, slack))
    del instance  # its table of moves must go before the next is made
    if trials.present:
        plans.append(reaching(least_driving(costs, weight, found, clock).node))
    for discount in _DISCOUNTS if priced else ():
        if plans[-1]:
            break
        cheaper = costs.instance(factor * discount, options["move_cost"] * discount)
        sites = run(cheaper, start, options, clock, method=break_ties).sites
        plans.append(reaching(costs.nodes_of(rematched(costs, cheaper, sites))))
        del cheaper
    scored = [one for one in plans[::-1] if one]
    plan = min(scored or [score(problem, trial.node)], key=lambda one: one.total(weight))
    if plan.total(weight) > found.cost * (1 + 1e-6):
        found = replace(found, cost=plan.total(weight))
    stopped = (
        "interrupted" if clock.interrupted else "time_limit" if trials.cut_short else found.stopped
    )
    searched = SearchedPlan(
        plan, replace(found, stopped=stopped), Findings(within_at_most=trial.at_most), True
    )
    return finished(Costs(problem) if workload else costs, searched, watch)

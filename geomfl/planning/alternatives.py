"""The records of a plan and its runners-up, and which of those are tied with it."""

from collections.abc import Sequence

import numpy as np

from geomfl._core import progress
from geomfl._core.arrays import Bools, Ints
from geomfl._core.records import Figures
from geomfl.network.streets import street_names
from geomfl.planning.outcome import PlanSummary
from geomfl.planning.problem import Problem, ScoredPlan, beyond_turnout
from geomfl.planning.proofs import all_late
from geomfl.planning.replays import replay_at, replay_figures
from geomfl.planning.resampling import resampled, wins_in
from geomfl.planning.study import Alternative, Placed, Resampling

_OFTEN = 0.1
"""A runner-up that beats the plan on this share of the samples is tied with it."""
_NEGLIGIBLE, _MOST_NEGLIGIBLE = 0.05, 0.002
"""So is one that is worse by less than this share of what one vehicle's responses cost, and less
than that share of what all of them cost."""


def alternatives_of(
    problem: Problem, plans: Sequence[ScoredPlan], summary: PlanSummary
) -> tuple[tuple[Alternative, ...], Resampling]:
    """The records of the plan, which has this `summary`, and of its runners-up."""
    fleet, (samples, about) = problem.fleet, resampled(problem, plans)
    figures = [summary.after, *problem.model.figures_like(problem, plans[1:], summary.after)]
    replays = [_replayed(problem, plan, summary, plan is plans[0]) for plan in plans]
    # These count the wait for a free vehicle, of which the totals know little or nothing.
    simulated = replays if summary.replay else figures if summary.is_simulated else []
    scores = [_score(problem, one) for one in simulated if one]
    records = []
    for at, (plan, own, wins) in enumerate(zip(plans, figures, wins_in(samples), strict=True)):
        removed, gone = _placed(problem, fleet.node, plan.node < 0), np.flatnonzero(plan.node < 0)
        alike = np.any([like_vehicles(problem, one) for one in gone.tolist()], axis=0)
        is_tied = at > 0 and (
            wins_in(samples[:, :, [0, at]])[1] >= _OFTEN
            or _is_as_good(problem, plan, plans[0], summary)
            or (bool(scores) and scores[at] <= scores[0])
        )
        records.append(
            Alternative(
                added=_placed(problem, plan.node, fleet.added),
                removed=tuple(one.id for one in removed),
                removed_from=removed,
                alike=tuple(fleet.points.table["id"][alike & (plan.node >= 0) & ~fleet.fixed]),
                moves=_placed(problem, plan.node, fleet.moved(plan.node)),
                mean=own.mean,
                p90=own.p90,
                max=own.max,
                within=own.within,
                wins=float(wins),
                tied=bool(is_tied),
                replay=replays[at],
            )
        )
    return tuple(records), about


def like_vehicles(problem: Problem, vehicle: int) -> Bools:
    """The vehicles of the same post and kind that answer as quickly, and may move alike."""
    fleet = problem.fleet
    traits = [fleet.node, fleet.offset, fleet.added, fleet.points.table["kind"].factorize()[0]]
    traits += [] if problem.options["max_moves"] == 0 else [fleet.cost_factor, fleet.reach]
    return np.all([trait == trait[vehicle] for trait in traits], axis=0)


def _replayed(
    problem: Problem, plan: ScoredPlan, summary: PlanSummary, is_best: bool
) -> Figures | None:
    if summary.replay is None:
        return None
    with progress.hushed():
        own = (
            summary.replay.after
            if is_best
            else replay_figures(problem, replay_at(problem, plan.node))
        )
    return Figures(own.mean, own.p90, own.max, own.within)


def _score(problem: Problem, figures: Figures) -> float:
    """The figure that is nearest to the objective. Less is better."""
    return -figures.share if problem.options["objective"] == "coverage" else figures.mean


def longest_of(problem: Problem, plan: ScoredPlan) -> float:
    """The plan's longest wait, if that comes before its total; or else 0."""
    return plan.figures.max if plan.figures and problem.options["objective"] == "worst" else 0.0


def _placed(problem: Problem, node: Ints, chosen: Bools) -> tuple[Placed, ...]:
    """The chosen vehicles at their nodes. One at its post keeps the coordinates it was given."""
    graph, given, at = problem.travel.graph, problem.fleet.points.table[chosen], node[chosen]
    at_post = at == problem.fleet.standing[chosen]
    lat, lon = (
        np.where(at_post, given[name], getattr(graph.nodes, name)[at]).tolist()
        for name in ("lat", "lon")
    )
    return tuple(
        map(Placed, given["id"], street_names(graph, at), problem.sites.name[at], lat, lon)
    )


def _is_as_good(problem: Problem, plan: ScoredPlan, best: ScoredPlan, summary: PlanSummary) -> bool:
    """Whether the plan falls short of the best by too little to matter, or to be sure of.

    Where other vehicles move too, a difference within the proof's gap may be the search's luck.
    """
    is_share, weight = problem.options["objective"] == "coverage", problem.options["move_weight"]
    spent = all_late(problem) if is_share else beyond_turnout(problem, best)
    little = spent * min(_NEGLIGIBLE / summary.vehicles, _MOST_NEGLIGIBLE)
    own, least = (longest_of(problem, one) for one in (plan, best))
    if summary.worst and own > least * (1 + _MOST_NEGLIGIBLE):
        return bool(summary.moved) and own - least <= least - summary.worst.at_least
    unproven = (summary.gap or 0) * best.total(weight) if summary.moved else 0.0
    is_as_quick = plan.service_cost - best.service_cost <= little
    return is_as_quick or plan.total(weight) - best.total(weight) <= max(little, unproven)

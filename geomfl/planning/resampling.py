"""How sure a choice is: how often it is the best when the demand is drawn anew.

Whole days of a log are drawn, with replacement, since the calls of one day are not independent.
Other demand is drawn row by row. Only the choices that were found are priced on each sample.
"""

from collections.abc import Sequence

import numpy as np

from geomfl._core import progress
from geomfl._core.arrays import Bools, Floats, Ints, totals
from geomfl._core.records import Figures
from geomfl.inputs.cells.dates import DAY_S
from geomfl.inputs.records.incidents import LoggedDemand
from geomfl.network.streets import street_names
from geomfl.planning.outcome import PlanSummary
from geomfl.planning.problem import Problem, ScoredPlan
from geomfl.planning.proofs import all_late
from geomfl.planning.replays import replay_at, replay_figures
from geomfl.planning.study import Alternative, Placed, Resampling

SAME_COST = 1e-6
"""Costs that differ by this share differ by rounding."""
_SAMPLES = 1000
_LEAST_DAYS = 7
"""Fewer days would show next to no spread, and so make any choice look sure."""
_MOST_LOTS = 1000
"""More rows are dealt at random into so many lots, whose sums spread as much as those of rows."""
_OFTEN = 0.1
"""A runner-up that beats the plan on this share of the samples is tied with it."""
_NEGLIGIBLE, _MOST_NEGLIGIBLE = 0.05, 0.002
"""So is one that is worse by less than this share of what one vehicle's responses cost, and less
than that share of what all of them cost."""


def alternatives_of(
    problem: Problem, plans: Sequence[ScoredPlan], summary: PlanSummary
) -> tuple[tuple[Alternative, ...], Resampling]:
    """The records of the plan, which has this `summary`, and of its runners-up."""
    fleet, (samples, about) = problem.fleet, _resampled(problem, plans)
    figures = [summary.after, *problem.model.figures_like(problem, plans[1:], summary.after)]
    replays = [_replayed(problem, plan, summary, plan is plans[0]) for plan in plans]
    # These count the wait for a free vehicle, of which the totals know little or nothing.
    simulated = replays if summary.replay else figures if summary.is_simulated else []
    scores = [_score(problem, one) for one in simulated if one]
    records = []
    for at, (plan, own, wins) in enumerate(zip(plans, figures, _wins(samples), strict=True)):
        removed, gone = _placed(problem, fleet.node, plan.node < 0), np.flatnonzero(plan.node < 0)
        alike = np.any([like_vehicles(problem, one) for one in gone.tolist()], axis=0)
        is_tied = at > 0 and (
            _wins(samples[:, :, [0, at]])[1] >= _OFTEN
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
    options, spent, weight = problem.options, best.service_cost, problem.options["move_weight"]
    if options["objective"] == "coverage":
        spent = all_late(problem)
    elif options["objective"] != "squared":  # a turn-out is paid wherever a vehicle stands
        spent -= problem.fleet.offset.min() * summary.demand
    little = spent * min(_NEGLIGIBLE / summary.vehicles, _MOST_NEGLIGIBLE)
    own, least = (longest_of(problem, one) for one in (plan, best))
    if summary.worst and own > least * (1 + _MOST_NEGLIGIBLE):
        return bool(summary.moved) and own - least <= least - summary.worst.at_least
    unproven = (summary.gap or 0) * best.total(weight) if summary.moved else 0.0
    is_as_quick = plan.service_cost - best.service_cost <= little
    return is_as_quick or plan.total(weight) - best.total(weight) <= max(little, unproven)


def _resampled(problem: Problem, plans: Sequence[ScoredPlan]) -> tuple[Floats, Resampling]:
    """An array (2, samples, plans) of each plan's longest wait, if that counts, and its total."""
    demand, options = problem.demand, problem.options
    rows = np.flatnonzero(demand.served & (demand.weight > 0))
    unit, about = _units(problem, rows)
    rng, lots = np.random.default_rng(options["seed"]), min(about.drawn, _MOST_LOTS)
    lot, weight = (rng.permutation(about.drawn) % lots)[unit], demand.weight[rows]
    times = rng.multinomial(lots, np.full(lots, 1 / lots), _SAMPLES).astype(np.float64)
    scale = weight.sum() / (times @ totals(lot, weight, lots))
    point = np.searchsorted(demand.by_node[0], demand.node[rows])
    longest, total = samples = np.zeros((2, _SAMPLES, len(plans)))
    for at, plan in enumerate(plans):
        paid = problem.model.point_costs(problem, plan)[point]
        total[:, at] = scale * (times @ totals(lot, weight * paid, lots))
        total[:, at] += plan.move_cost(options["move_weight"])
        if options["objective"] == "worst":
            np.maximum.at(slowest := np.zeros(lots), lot, paid)
            longest[:, at] = ((times > 0) * slowest).max(axis=1)
    return samples, about


def _wins(samples: Floats) -> Floats:
    """The share of the samples on which each plan is the best. Equals share a sample."""
    is_best = np.ones(samples.shape[1:], bool)
    for costs in samples:
        least = costs.min(axis=1, keepdims=True, where=is_best, initial=np.inf)
        is_best &= costs <= least * (1 + SAME_COST)
    return (is_best / is_best.sum(axis=1, keepdims=True)).mean(axis=0)


def _units(problem: Problem, rows: Ints) -> tuple[Ints, Resampling]:
    """For each of these rows of the demand, the number of what it is drawn with."""
    if isinstance(logged := problem.inputs.demand, LoggedDemand):
        day = np.zeros(len(logged.table))
        day[logged.of_log] = logged.log.times.local // DAY_S
        days, unit = np.unique(day[rows], return_inverse=True)
        if len(days) >= _LEAST_DAYS:
            return unit, Resampling(_SAMPLES, "days", len(days))
    # The streets over which one polygon is spread all have its row.
    row = problem.demand.points.table["row"].to_numpy()[rows] if problem.options["spread"] else rows
    own, unit = np.unique(row, return_inverse=True)
    return unit, Resampling(_SAMPLES, "rows", len(own))

"""How sure a choice is: how often it is the best when the demand is drawn anew.

Whole days of a log are drawn, with replacement, since the calls of one day are not independent.
Other demand is drawn row by row. Only the choices that were found are priced on each sample.
"""

from collections.abc import Sequence

import numpy as np

from geomfl._core.arrays import Floats, Ints, totals
from geomfl.inputs.cells.dates import DAY_S
from geomfl.inputs.records.incidents import LoggedDemand
from geomfl.planning.problem import Problem, ScoredPlan
from geomfl.planning.study import Resampling

SAME_COST = 1e-6
"""Costs that differ by this share differ by rounding."""
_SAMPLES = 1000
_LEAST_DAYS = 7
"""Fewer days would show next to no spread, and so make any choice look sure."""
_MOST_LOTS = 1000
"""More rows are dealt at random into so many lots, whose sums spread as much as those of rows."""


def resampled(problem: Problem, plans: Sequence[ScoredPlan]) -> tuple[Floats, Resampling]:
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


def wins_in(samples: Floats) -> Floats:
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

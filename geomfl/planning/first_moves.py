"""A plan's moves in the order of their gain, and the figures if only the first few are made.

Each next move is the one that lowers the service cost most, given those before it. Vehicles that
the plan adds or removes are added and removed before the first.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from geomfl._core.arrays import Bools, Floats, Ints, distinct, starts_of, totals
from geomfl._core.checked_options import targets_of
from geomfl._core.compiled import kernel
from geomfl._core.records import Figures
from geomfl.planning.objectives import costs_of
from geomfl.planning.outcome import PlanSummary
from geomfl.planning.problem import Problem, ScoredPlan, score
from geomfl.planning.study import FirstMove
from geomfl.planning.waits import waits_for

_WHERE_SLOW = 3
"""So many moves get figures where those need a simulation, or a sharing of the demand."""
_LEAST_CELLS, _CELLS_PER_NODE = 2_000_000, 24
"""The size of one table of waits. Each takes a pass over all nodes, so they must not be many."""
_SAME_GAIN = 1e-9


class _Lists(NamedTuple):
    """For each point, the posts that are its nearest after some choice of the moves.

    Point j has the entries `start[j]:start[j + 1]`. Posts 0 to m - 1 are where the m movers go.
    """

    start: Ints
    post: Ints
    wait: Floats
    cost: Floats


class _State(NamedTuple):
    """The posts that are held, and the sums from which each move's gain follows.

    A move saves `saved[mover]`. If it empties a post, it loses `lost[post] - regained[mover]`.
    """

    held: Ints
    """How many vehicles each post has."""
    origin: Ints
    """The post from which each mover sets off."""
    first: Ints
    """Each point's nearest entry that is held."""
    second_wait: Floats
    saved: Floats
    lost: Floats
    regained: Floats


def first_moves_of(
    problem: Problem, present: ScoredPlan, plan: ScoredPlan, summary: PlanSummary
) -> tuple[FirstMove, ...]:
    """The rows that lead from the `present` positions to the plan, which has this `summary`."""
    fleet, after = problem.fleet, summary.after
    if not (moved := fleet.moved(plan.node)).any():
        return ()
    start = np.where(moved, fleet.node, plan.node)
    is_present = (start == present.node).all()
    if problem.model.nearest_serves:
        order, rows = _of_nearest(problem, start, plan)
    else:
        order, states = _of_any_model(
            problem, present if is_present else score(problem, start), plan
        )
        new = [one for one in states if one is not present and one is not plan]
        figures = iter(problem.model.figures_like(problem, new, after))
        rows = np.array([_row(next(figures) if one in new else after) for one in states])
    if is_present:
        rows[0] = _row(summary.before)
    if len(order) == moved.sum():
        rows[-1] = _row(after)
    return tuple(
        FirstMove(name, mean, dict(zip(after.within, shares, strict=True)), -change, rise)
        for name, (mean, *shares), (change, rise, *_) in zip(
            fleet.points.table["id"].iloc[order],
            rows[1:].tolist(),
            np.diff(rows, axis=0).tolist(),
            strict=True,
        )
    )


def _row(figures: Figures) -> list[float]:
    return [figures.mean, *figures.within.values()]


def _best(gain: Floats, driving: Floats, scale: float) -> int:
    """The move that gains most and, among equals, drives least."""
    return int(np.where(gain >= gain.max() - _SAME_GAIN * scale, driving, np.inf).argmin())


def _of_any_model(
    problem: Problem, start: ScoredPlan, plan: ScoredPlan
) -> tuple[list[int], list[ScoredPlan]]:
    """The first movers, and the fleet before them and after each."""
    # What a vehicle would cost by staying at its destination is what its move costs.
    turned = replace(problem, fleet=replace(problem.fleet, node=plan.node.clip(min=0)))
    order, states = list[int](), [start]
    while len(order) < _WHERE_SLOW and (left := states[-1].node != plan.node).any():
        rise = problem.model.rises(turned, states[-1])
        assert rise is not None, "only the plain model leaves that to others"
        order.append(_best(np.where(left, -rise, -np.inf), plan.driving, plan.service_cost))
        node = states[-1].node.copy()
        node[order[-1]] = plan.node[order[-1]]
        states.append(plan if (node == plan.node).all() else score(problem, node))
    return order, states


def _of_nearest(problem: Problem, start: Ints, plan: ScoredPlan) -> tuple[list[int], Floats]:
    """All movers, and a row of figures before them and after each.

    A move changes only the points near its two ends, so only those are looked at again.
    """
    fleet, weight = problem.fleet, problem.demand.by_node[1]
    movers, present = np.flatnonzero(start != plan.node), np.flatnonzero(start >= 0)
    alike = np.c_[start, fleet.offset][present]
    _, example, post_of, held = np.unique(
        alike, axis=0, return_index=True, return_inverse=True, return_counts=True
    )
    post_of, vehicle = len(movers) + post_of.ravel(), np.r_[movers, present[example]]
    origin = post_of[np.searchsorted(present, movers)]
    node = np.r_[plan.node[movers], start[present[example]]]
    staying = distinct(post_of[start[present] == plan.node[present]])
    ends = np.r_[np.c_[origin, np.arange(len(movers))], np.c_[staying, staying]]
    point, post, wait = map(np.concatenate, zip(*_near(problem, node, vehicle, ends), strict=True))
    cost = costs_of(problem.options, fleet, wait, vehicle[post]) * weight[point]
    lists = _Lists(starts_of(np.bincount(point, minlength=len(weight))), post, wait, cost)
    by_post = np.split(
        np.argsort(post, kind="stable"), np.bincount(post, minlength=len(node)).cumsum()[:-1]
    )
    state = _State(
        np.r_[np.zeros(len(movers), np.int64), held],
        origin,
        np.zeros(len(weight), np.int64),
        np.zeros(len(weight)),
        *np.zeros((3, len(node))),
    )
    _tally(lists, state, np.arange(len(weight)), 1.0)
    order, served, replaced = [], [state.first.copy()], []
    scale = cost[state.first].sum()
    for _ in movers:
        lost = np.where(
            state.held[origin] == 1, state.lost[origin] - state.regained[: len(movers)], 0
        )
        gain = np.where(state.held[: len(movers)], -np.inf, state.saved[: len(movers)] - lost)
        mover = _best(gain, plan.driving[movers], scale)
        emptied = [by_post[origin[mover]]] if state.held[origin[mover]] == 1 else []
        entries = np.concatenate([by_post[mover], *emptied])
        points = distinct(point[entries[wait[entries] <= state.second_wait[point[entries]]]])
        was = state.first[points]
        _tally(lists, state, points, -1.0)
        state.held[[mover, origin[mover]]] += [1, -1]
        _tally(lists, state, points, 1.0)
        changed = state.first[points] != was
        order.append(int(movers[mover]))
        served.append(state.first[points[changed]])
        replaced.append(was[changed])

    def sums(steps: list[Ints]) -> Floats:
        """For the entries of each step, their part of the mean and of each share in time."""
        entries, step = np.concatenate(steps), np.repeat(range(len(steps)), list(map(len, steps)))
        share = weight[point[entries]] / weight.sum()
        waits = waits_for(fleet, point[entries], vehicle[post[entries]], share, wait[entries])
        values = waits.usual, *map(waits.chance_within, targets_of(problem.options).values())
        return np.column_stack([totals(step, share * one, len(steps)) for one in values])

    rows = np.add.accumulate(sums(served) - sums([served[0][:0], *replaced]))
    rows[:, 1:] = rows[:, 1:].clip(0, 1)
    return order, rows


def _near(
    problem: Problem, node: Ints, vehicle: Ints, ends: Ints
) -> Iterator[tuple[Ints, Ints, Floats]]:
    """The point, post and wait of each entry of the lists, for some points at a time.

    Each row of `ends` is two posts, of which one is always held.
    """
    points, offset = problem.demand.by_node[0], problem.fleet.offset[vehicle].astype(np.float32)
    step = max(_LEAST_CELLS, _CELLS_PER_NODE * len(problem.travel.graph.nodes)) // len(node) + 1
    post_type = np.min_scalar_type(max(len(node), 256))
    for first in range(0, len(points), step):
        table = problem.travel.waits(node, points[first:][:step], problem.options["direction"])
        _mark_near(table, offset, ends, is_near := np.empty(table.shape, np.bool_))
        point, post = np.divmod(cells := np.flatnonzero(is_near), len(node))
        yield first + point, post.astype(post_type), table.ravel()[cells].astype(np.float64)


@kernel
def _mark_near(table: Floats, offset: Floats, ends: Ints, is_near: Bools) -> None:
    """Add the offsets, and mark the waits up to the least that a point has at worst."""
    for point in range(len(table)):
        row, at_worst = table[point], np.float32(np.inf)
        for post in range(len(row)):
            row[post] += offset[post]
        for pair in range(len(ends)):
            one, other = row[np.uint64(ends[pair, 0])], row[np.uint64(ends[pair, 1])]
            longer = one if one > other else other
            at_worst = longer if longer < at_worst else at_worst
        for post in range(len(row)):
            is_near[point, post] = row[post] <= at_worst


@kernel
def _tally(lists: _Lists, state: _State, points: Ints, sign: float) -> None:
    """Find these points' two nearest posts, and add their part to the sums, or take it away.

    The sums are those of Resende and Werneck's fast interchange (2007).
    """
    start, post, wait, cost = lists
    for point in points:
        first, second, least, next_least = start[point], start[point], np.inf, np.inf
        for entry in range(start[point], start[point + 1]):
            if state.held[post[entry]] and wait[entry] < least:
                first, second, least, next_least = entry, first, wait[entry], least
            elif state.held[post[entry]] and wait[entry] < next_least:
                second, next_least = entry, wait[entry]
        state.first[point], state.second_wait[point] = first, next_least
        # With no second in the list, the first is left only by a mover whose destination is there.
        now, fallback = cost[first], cost[second if next_least < np.inf else first]
        state.lost[post[first]] += sign * (fallback - now)
        for entry in range(start[point], start[point + 1]):
            if post[entry] < len(state.origin) and wait[entry] < next_least:
                saved = now - cost[entry] if wait[entry] < least else 0.0
                state.saved[post[entry]] += sign * saved
                if state.origin[post[entry]] == post[first]:
                    state.regained[post[entry]] += sign * (fallback - cost[entry] - saved)

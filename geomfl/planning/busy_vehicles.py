"""The model of vehicles that are out on calls for a share of the time.

Plans are priced by a formula, which takes the vehicles to be busy apart from each other, and no
call to wait. It runs low. So the figures that people read are simulated wherever they can be.
"""

from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from geomfl._core import progress
from geomfl._core.arrays import Floats, Ints, totals
from geomfl._core.checked_options import refuse, targets_of
from geomfl._core.compiled import kernel
from geomfl._core.declared_options import EVERY
from geomfl._core.records import Figures
from geomfl._core.wording import counted, overload_sentence
from geomfl.errors import GeomflError
from geomfl.options import PlanOptions
from geomfl.planning.objectives import costs_of, priced_scatter
from geomfl.planning.outcome import Busy, BusyFigures, FreeFigures, Outcome, measure_under
from geomfl.planning.problem import (
    Model,
    PlanInputs,
    Problem,
    Report,
    ScoredPlan,
    Served,
    Workload,
    nearest_service,
    vehicles_in_reach,
    weighted_figures,
    with_all_free,
)
from geomfl.planning.replays import ONLY_DRIVING, can_simulate
from geomfl.simulation.calls import drawn_calls, refuse_overload
from geomfl.simulation.figures import overload_of, response_figures, waiting_figures
from geomfl.simulation.pacing import even_pacing
from geomfl.simulation.replay import Replay, replay, roads_around
from geomfl.simulation.state import RoadArrays, crews_at
from geomfl.snapping.on_roads import PreparedRoads
from geomfl.solver.busy.busy_instance import chances
from geomfl.solver.busy.busy_model import with_busy_vehicles
from geomfl.solver.instance import Instance

_CALLS_PER_VEHICLE, _LEAST_CALLS = 200, 10_000
_CELLS_AT_ONCE = 8_000_000
_NEVER = 1e-10
"""Ranks that answer more rarely are not counted."""
_MOST_BUSY = EVERY["busy"].spec.most


class _Load(NamedTuple):
    share: float
    """The share of the time that a vehicle is busy."""
    rate: float
    """Calls an hour."""
    busy_min: float


class BusyVehicles(Model):
    """A call is answered by the nearest vehicle that is free. --busy or --rate gives the load."""

    nearest_serves = False
    present = 0
    """With --remove, the vehicles whose calls the others take over."""

    def __init__(self, options: PlanOptions) -> None:
        super().__init__(options)
        flag = "--busy" if options["busy"] else "--rate"
        refuse(options, ["capacity"], flag, "Leave out one of them.")
        if options["objective"] == "worst":
            raise GeomflError(
                f"--objective=worst cannot be used with {flag}: when vehicles are busy, any wait "
                "can occur. Try --objective=squared."
            )
        always_busy = (options["rate"] or 0) * options["busy_min"] / 60
        self.workload = Workload(
            least_proven=int(always_busy) + 1,
            least_allowed=int(np.ceil(always_busy / _MOST_BUSY)),
            beats_posts=can_simulate(options),
        )

    def for_fleet(self, vehicles: int) -> Model:
        """Calls that take no time leave the plain model."""
        busy, rate, minutes = self.options["busy"], self.options["rate"], self.options["busy_min"]
        if busy is not None and rate is not None:
            raise GeomflError("--busy and --rate each say how busy the fleet is. Give one of them.")
        if busy and not minutes:
            raise GeomflError(
                "With --busy-min=0 no vehicle is ever busy. Leave out that, or --busy."
            )
        if rate is not None:
            refuse_overload(rate, minutes, vehicles, _MOST_BUSY)
        return self if minutes else Model(self.options)

    def on_roads(self, roads: PreparedRoads, inputs: PlanInputs) -> Model:
        """Removing a vehicle makes the calls no fewer, so --busy is then the present share."""
        model, options = copy(self), self.options
        model.present = len(inputs.fleet.table) if options["remove"] else 0
        left = model.present + options["add"] - options["remove"]
        if (needed := model.present * (options["busy"] or 0)) > _MOST_BUSY * left > 0:
            raise GeomflError(f"{overload_sentence(left, needed)} Remove fewer, or lower --busy.")
        return model

    def instance(self, problem: Problem, plain: Instance) -> Instance:
        """An exit is open to the vehicles of one island. Its duty is a point that one serves."""
        node, exits = problem.fleet.node, problem.options["remove"]
        in_reach = vehicles_in_reach(problem, node)
        if exits:
            gone = vehicles_in_reach(problem, node[plain.move[-exits:].argmin(axis=1)])
            in_reach = np.r_[in_reach - gone, np.ones(exits, np.int64)]
        return with_busy_vehicles(plain, _load_on(problem, node[exits:]).share, in_reach)

    def missed(self, problem: Problem) -> Floats:
        """How much the formula's cost would rise without each vehicle, at the plan's load.

        Those behind the vehicle move up a rank, and the chances are those of one vehicle fewer.
        """
        fleet, options = problem.fleet, problem.options
        (points, weight), own = problem.demand.by_node, np.flatnonzero(~fleet.added)
        busy, rise = _load_on(problem, fleet.node[options["remove"] :]).share, np.zeros(len(own))
        parts = 1 + 8 * len(points) * len(own) // _CELLS_AT_ONCE
        for part in np.array_split(np.arange(len(points)), parts):
            waits = problem.travel.waits(fleet.node[own], points[part], options["direction"])
            waits = waits + fleet.offset[own]
            order, count = np.argsort(waits), np.isfinite(waits).sum(axis=1)[:, None]
            reached = np.arange(len(own)) < count
            waits = np.where(reached, np.take_along_axis(waits, order, 1), 0)
            cost = weight[part, None] * costs_of(options, fleet, waits, own[order])
            chance = chances(busy, np.maximum(count - 1, 1), len(own))
            rest = (chance * np.diff(cost, append=0))[:, ::-1].cumsum(axis=1)[:, ::-1]
            fewer = ((chance - chances(busy, count, len(own))) * cost).sum(axis=1, keepdims=True)
            rise += totals(order[reached], (rest + fewer)[reached], len(own))
        return np.r_[rise, np.zeros(fleet.added.sum())]

    def point_costs(self, problem: Problem, plan: ScoredPlan) -> Floats:
        return _expected(problem, plan.node)[0] / problem.demand.by_node[1]

    def figures_like(
        self, problem: Problem, plans: Sequence[ScoredPlan], like: Figures
    ) -> list[Figures]:
        """A plan whose queue keeps growing has no figures."""
        if not plans or like.basis != (basis := problem.basis("simulated")):
            return [_by_formula(problem, plan.node) for plan in plans]
        targets = targets_of(problem.options)
        runs = _simulated(problem, [one.node for one in plans])
        return [
            _unknown(like) if overload_of(run) else response_figures(run, targets, basis)[0]
            for run in runs
        ]

    def serve(self, problem: Problem, node: Ints) -> Served:
        paid, mean = _expected(problem, node)
        return Served(nearest_service(problem, node), float(paid.sum()), mean, figures=None)

    def rises(self, problem: Problem, plan: ScoredPlan) -> Floats:
        rise = np.zeros(len(plan.node))
        if len(movers := np.flatnonzero(problem.fleet.moved(plan.node))):
            rise[movers] = _rises_of_movers(problem, plan.node, movers)
        for new in np.flatnonzero(problem.fleet.added):
            others = np.where(np.arange(len(rise)) == new, -1, plan.node)
            cost = _expected(problem, others)[0].sum() if (others >= 0).any() else np.inf
            rise[new] = cost - plan.service_cost
        return rise

    def report(self, problem: Problem, plans: Sequence[ScoredPlan]) -> Report:
        """Each plan's figures, and the summary's `busy` for the first plan and the last."""
        options, load, runs, warnings = problem.options, _load_on(problem, plans[-1].node), [], []
        reason = ONLY_DRIVING
        if can_simulate(options):
            runs = _simulated(problem, [plan.node for plan in plans])
        # Vehicles may have been added because the present ones cannot carry the calls.
        grown = runs and len(runs[0].crews.post) < len(runs[-1].crews.post)
        swamped = overload_of(runs[0]) if grown else None
        is_overloaded = True if runs and overload_of(runs[-1]) else None
        if overload := next(filter(None, map(overload_of, runs[bool(grown) :])), None):
            runs, reason = [], "Simulated, the queue keeps growing."
            warnings.append(f"{overload_sentence(*overload)} The formula's figures leave that out.")
        share = f"With vehicles busy {100 * load.share:.0f} % of the time"
        if runs:
            simulated = [
                response_figures(run, targets_of(options), problem.basis("simulated"))
                for run in runs
            ]
            figures = [own for own, _ in simulated]
            if swamped:
                figures[0] = _unknown(figures[0])
                warnings.append(
                    f"{overload_sentence(*swamped)} So it has no figures before the plan."
                )
            note = (
                f"{share}: simulated on {counted(len(runs[-1].vehicle), 'call')}, {load.rate:.3g} "
                f"an hour of {load.busy_min:g} minutes each. Waiting for a free vehicle is "
                "included."
            )
        else:
            figures = [_by_formula(problem, plan.node) for plan in plans]
            note = f"{share}: by a formula, which runs low and has no waiting. {reason}"

        if options["busy"] and load.share > options["busy"]:
            note += f" These calls keep the present fleet {100 * options['busy']:.0f} % busy."
        if problem.inputs.log is not None:
            note += (
                " Calls come at a constant rate here, which flatters: geomfl simulate follows the "
                "log's hours, kinds and lengths."
            )

        def more_figures(at: int) -> BusyFigures:
            has_run = bool(runs) and not (swamped and at == 0)
            return BusyFigures(
                intervals=simulated[at][1] if has_run else None,
                waiting=waiting_figures(runs[at]) if has_run else None,
                formula_mean=plans[at].mean,
                all_free=FreeFigures(**vars(with_all_free(problem, plans[at].service))),
            )

        states = more_figures(0), more_figures(-1)
        busy = Busy(*load, "simulated" if runs else "formula", note, *states, is_overloaded)
        measure = measure_under(busy, problem.provenance.measure)
        return Report(figures, measure, note, warnings, "simulate", partial(_with_load, busy))


def _unknown(like: Figures) -> Figures:
    within = dict.fromkeys(like.within, np.nan)
    return Figures(np.nan, np.nan, np.nan, within, basis=like.basis)


def _load_on(problem: Problem, node: Ints) -> _Load:
    """The load on the vehicles that have a `node`. Too much of it counts as the most allowed."""
    options, vehicles = problem.options, int((node >= 0).sum())
    busy, rate, minutes = options["busy"] or 0.0, options["rate"], options["busy_min"]
    assert isinstance(problem.model, BusyVehicles)
    if rate is None and vehicles < (present := problem.model.present):
        rate = 60 * present * busy / minutes
    if rate is not None:
        return _Load(min(rate * minutes / (60 * vehicles), _MOST_BUSY), rate, minutes)
    return _Load(busy, 60 * vehicles * busy / minutes, minutes)


def _ranked(problem: Problem, node: Ints) -> Iterator[tuple[Floats, Floats, Floats]]:
    """Arrays (some points, ranks) of the responses from the nearest on, and the demand of each.

    With them comes the array (those points, vehicles in the plan) that they were sorted from.
    """
    (points, weight), busy = problem.demand.by_node, _load_on(problem, node).share
    posts, offset = node[node >= 0], problem.fleet.offset[node >= 0].astype(np.float32)
    ranks = min(len(posts), int(np.log(_NEVER) / np.log(busy)) + 2)
    step = max(1, _CELLS_AT_ONCE // len(posts))
    for first in range(0, len(points), step):
        part = slice(first, first + step)
        table = problem.travel.waits(posts, points[part], problem.options["direction"]) + offset
        chance = chances(busy, np.isfinite(table).sum(axis=1)[:, None], ranks)
        response = np.where(chance > 0, np.sort(table)[:, :ranks], 0).astype(np.float64)
        yield response, weight[part, None] * chance, table


def _expected(problem: Problem, node: Ints) -> tuple[Floats, float]:
    """Each point's service cost, and the mean, by the formula."""
    options, fleet, paid, waited = problem.options, problem.fleet, [], 0.0
    for wait, weight, table in _ranked(problem, node):
        ranks = np.argsort(table)[:, : wait.shape[1]] if priced_scatter(options, fleet) else 0
        cost = costs_of(options, fleet, wait, np.flatnonzero(node >= 0)[ranks])
        paid.append((weight * cost).sum(axis=1))
        waited += (weight * wait).sum()
    return np.concatenate(paid), float(waited / problem.demand.by_node[1].sum())


def _by_formula(problem: Problem, node: Ints) -> Figures:
    """All figures by the formula. `max` is the longest response that a point expects."""
    parts = (
        (cost, weight, np.flatnonzero(node >= 0)[np.argsort(table)[:, : cost.shape[1]]])
        for cost, weight, table in _ranked(problem, node)
    )
    cost, weight, vehicle = map(np.concatenate, zip(*parts, strict=True))
    figures = weighted_figures(problem, cost.ravel(), vehicle.ravel(), weight.ravel(), "formula")
    return replace(figures, max=float(((cost * weight).sum(axis=1) / weight.sum(axis=1)).max()))


def _rises_of_movers(problem: Problem, node: Ints, movers: Ints) -> Floats:
    """How much the formula's cost would rise if each of the movers alone stayed."""
    (points, weight), present = problem.demand.by_node, np.flatnonzero(node >= 0)
    rise, fleet, options = np.zeros(len(movers)), problem.fleet, problem.options
    positions = np.r_[node[present], fleet.node[movers]]
    offset = fleet.offset[np.r_[present, movers]].astype(np.float32)
    busy = _load_on(problem, node).share
    every, own = np.arange(len(points)), np.searchsorted(present, movers)
    # Each cell is held several times over, and in double precision.
    for part in np.array_split(every, 1 + 2 * len(points) * len(positions) // _CELLS_AT_ONCE):
        waits = problem.travel.waits(positions, points[part], options["direction"]) + offset
        reached = np.isfinite(waits)
        cost = costs_of(options, fleet, np.where(reached, waits, 0), np.r_[present, movers])
        cost = np.where(reached, cost, np.inf)
        now, homes = np.split(cost.astype(np.float64), [len(present)], axis=1)
        _add_rises(np.sort(now), now[:, own].copy(), homes.copy(), weight[part], busy, rise)
    return rise


@kernel
def _add_rises(
    ranked: Floats, now: Floats, home: Floats, weight: Floats, busy: float, rise: Floats
) -> None:
    """A point pays the integral over t of (q^n(t) - q^k) / (1 - q^k), with n(t) vehicles within t.

    A vehicle that goes from `now` to `home` changes n by one between the two.
    """
    for point in range(len(ranked)):
        row, count = ranked[point], 0
        while count < len(row) and row[count] < np.inf:
            count += 1
        factor = weight[point] * (1 - busy) / (1 - busy ** np.float64(count))
        for mover in range(len(rise)):
            was, back = now[point, mover], home[point, mover]
            if was < np.inf:
                low, high, below = min(was, back), max(was, back), 0.0
                chance = 1 / busy if back > was else -1.0
                for rank in range(count + 1):
                    top = min(row[rank], high) if rank < count else high
                    rise[mover] += factor * chance * max(0.0, top - max(below, low))
                    if top == high or abs(chance) < 1e-10:
                        break
                    chance, below = chance * busy, top


def _with_load(busy: Busy, outcome: Outcome) -> Outcome:
    """The outcome with the load in its summary. A bound on the share is one for free vehicles."""
    at_most = outcome.summary.within_at_most
    free = replace(busy.after.all_free, within_at_most=at_most)
    if at_most is not None and busy.basis == "simulated":
        # A vehicle on its way back answers from where it is, and so may beat any plan's posts.
        at_most = 1.0
    busy = replace(busy, after=replace(busy.after, all_free=free))
    return replace(outcome, summary=replace(outcome.summary, busy=busy, within_at_most=at_most))


def _simulated(problem: Problem, plans: list[Ints]) -> list[Replay]:
    """A run of each plan, on the same calls. Only --busy gives fewer vehicles fewer calls."""
    progress.status("Simulating calls")
    demand, travel = problem.demand, problem.travel
    count = max(_LEAST_CALLS, _CALLS_PER_VEHICLE * int((plans[-1] >= 0).sum()))
    where = demand.node[demand.served], demand.weight[demand.served]
    calls = {
        rate: drawn_calls(*where, rate, minutes, count / (24 * rate), problem.options["seed"])[0]
        for _, rate, minutes in {_load_on(problem, plan) for plan in plans}
    }
    distinct = list({plan.tobytes(): plan for plan in plans}.values())
    runs: dict[bytes, Replay] = {}
    # The tables of the roads are made on all threads, and take room: so two plans at a time.
    for first in range(0, len(distinct), 2):
        pair = [
            (plan, roads_around(travel, plan[plan >= 0])) for plan in distinct[first : first + 2]
        ]

        def run(task: int, _: int, pair: list[tuple[Ints, RoadArrays]] = pair) -> None:
            plan, roads = pair[task]
            posts, offset = plan[plan >= 0], problem.fleet.offset[plan >= 0]
            crews = crews_at(roads, posts, offset, drive_back=True)
            own, turnout = calls[_load_on(problem, plan).rate], problem.fleet.turnout_min[plan >= 0]
            pacing = even_pacing(own, turnout, problem.fleet.scatter)
            runs[plan.tobytes()] = replay(roads, crews, own, pacing)

        travel.workers.each(run, len(pair))
    return [runs[plan.tobytes()] for plan in plans]

"""What people read about a full alarm: its figures, those of each kind, and where it is slowest."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from geomfl._core.arrays import Bools, Floats, Ints, Objects
from geomfl._core.checked_options import TARGET_SLACK, targets_of
from geomfl._core.records import Figures
from geomfl.network.streets import street_names
from geomfl.planning.outcome import (
    Alarm,
    Arrivals,
    KindInAlarm,
    Outcome,
    PlanFigures,
    PlanSummary,
    SlowPlace,
)
from geomfl.planning.problem import Problem, Report, ScoredPlan, weighted_figures
from geomfl.planning.single_calls import LastArrivals
from geomfl.routing.travel import NodeService, Travel
from geomfl.snapping.vehicles import scatter_of
from geomfl.solver.bound.certificate import ROUNDING

_SLOWEST_PLACES, _STEPS_TO_A_NAME = 3, 20
_CLOSE = 0.01


class Kind(NamedTuple):
    """One of the kinds that a call needs."""

    name: str
    needed: int
    vehicles: Ints
    """Its rows in the fleet."""
    travel: Travel
    ranks: slice
    """Its columns among the arrivals of all that are needed."""


@dataclass(frozen=True, eq=False)
class AllArrivals(NodeService):
    """The service of a full alarm. Its `cost` and `vehicle` are those of the last to arrive."""

    arrival: Floats
    """An array (nodes, vehicles needed): kind after kind, and within a kind from the first."""
    sent: Ints
    """The vehicle of each arrival."""


def arrivals_in(service: NodeService) -> AllArrivals:
    assert isinstance(service, AllArrivals)
    return service


def alarm_report(problem: Problem, kinds: Sequence[Kind], plans: Sequence[ScoredPlan]) -> Report:
    """Each plan's figures of the last arrival, and an amendment for the first plan and the last."""
    figures, warnings = [_figures(problem, plan, kinds) for plan in plans], []
    fit = problem.travel.graph.calibrated
    if len(kinds) > 1 and fit and fit.turnout_min and not problem.inputs.edits.factors:
        warnings.append(
            "These roads were calibrated beforehand, so all kinds drive at one pace, though each "
            "has its own turn-out. For a pace of their own, give --calibration with plain roads."
        )
    amend = partial(_with_alarm, problem, kinds, plans[0], plans[-1])
    return Report(figures, problem.provenance.measure, warnings=warnings, amend=amend)


def single_calls_of(
    problem: Problem, plan: ScoredPlan, kinds: Sequence[Kind]
) -> LastArrivals | None:
    """The calls as they wait for these kinds, if trips scatter."""
    if (usual := problem.fleet.scatter) is None:
        return None
    (points, weight), service = problem.demand.by_node, arrivals_in(plan.service)
    ranks = slice(kinds[0].ranks.start, kinds[-1].ranks.stop)
    turnout = problem.fleet.turnout_min[service.sent[points, ranks]]
    trip = np.maximum(service.arrival[points, ranks] - turnout, 0)
    scatters = tuple(
        scatter_of(kind.travel.graph, problem.options) or usual
        for kind in kinds
        for _ in range(kind.needed)
    )
    return LastArrivals(scatters, turnout, trip, weight / weight.sum())


def _figures(problem: Problem, plan: ScoredPlan, kinds: Sequence[Kind]) -> Figures:
    """The wait for the last of these kinds. With scatter, only `max` is a usual time."""
    (points, weight), service = problem.demand.by_node, arrivals_in(plan.service)
    wait = service.arrival[points][:, [kind.ranks.stop - 1 for kind in kinds]].max(axis=1)
    if (calls := single_calls_of(problem, plan, kinds)) is None:
        return weighted_figures(problem, wait, service.vehicle[points], weight, "all free")
    within = {name: calls.within(limit) for name, limit in targets_of(problem.options).items()}
    basis = problem.basis("all free")
    return Figures(calls.mean(), calls.percentile(0.9), float(wait.max()), within, basis=basis)


def _arrivals(problem: Problem, plan: ScoredPlan, kind: Kind) -> Arrivals:
    (points, weight), service = problem.demand.by_node, arrivals_in(plan.service)
    share = weight / weight.sum()
    return Arrivals(
        **vars(_figures(problem, plan, [kind])),
        first_mean=float(share @ service.arrival[points, kind.ranks.start]),
        last_share=float(share @ _is_last(service, kind, points)),
    )


def _is_last(service: AllArrivals, kind: Kind, nodes: Ints) -> Bools:
    """Where this kind comes last. Kinds that set off from one station may do so together."""
    return service.arrival[nodes, kind.ranks.stop - 1] * TARGET_SLACK >= service.cost[nodes]


def _last_kinds(problem: Problem, plan: ScoredPlan, kinds: Sequence[Kind]) -> Objects:
    """For each row of the demand, the kinds that come last; or None if it is not served."""
    names, served = np.full(len(problem.demand.node), "", object), problem.demand.served
    for kind in kinds:
        rows = served & _is_last(arrivals_in(plan.service), kind, problem.demand.node)
        names[rows] += np.where(names[rows] == "", kind.name, f" + {kind.name}").astype(object)
    names[~served] = None
    return names


def _with_alarm(
    problem: Problem, kinds: Sequence[Kind], before: ScoredPlan, after: ScoredPlan, outcome: Outcome
) -> Outcome:
    """The outcome with the summary's `alarm`, and the kind that each point waits for.

    The records are of first arrivals, and so nothing to compare with. Nor do the gains say at which
    price a search for the mean arrival would drop a move.
    """
    summary, demand = outcome.summary, outcome.demand
    demand = demand.assign(last_kind=_last_kinds(problem, after, kinds))
    each = []
    for kind in kinds:
        first = _arrivals(problem, before, kind)
        last = first if after is before else _arrivals(problem, after, kind)
        each.append(KindInAlarm(kind.name, kind.needed, len(kind.vehicles), first, last))
    alarm = Alarm(tuple(each), _slowest(problem, demand), None, summary.gap)
    minutes = summary.minutes
    if minutes.calibration and minutes.calibration.verdict:
        minutes = replace(minutes, note=f"{minutes.note} No full alarm was tested against records.")
    summary = replace(summary, alarm=alarm, minutes=minutes, recorded=None, slight_moves=None)
    states = {"before": before, "after": after}
    calls = {state: single_calls_of(problem, plan, kinds) for state, plan in states.items()}
    return replace(
        outcome,
        demand=demand,
        summary=_with_proof(problem, summary, before, after),
        last_arrivals={state: one.coarse() for state, one in calls.items() if one},
    )


def _with_proof(
    problem: Problem, summary: PlanSummary, before: ScoredPlan, after: ScoredPlan
) -> PlanSummary:
    """Unless the last arrival is closely proven, the totals and the gap are of the mean arrival.

    The lower bound holds for both then, since it was found for the mean arrival.
    """
    alarm, bound, (points, weight) = summary.alarm, summary.lower_bound, problem.demand.by_node
    if alarm is None or bound is None:
        return summary
    if (summary.gap or 0) <= min(problem.options.get("gap", _CLOSE), _CLOSE):
        return replace(summary, alarm=replace(alarm, proof="last arrival"))

    def by_mean(figures: PlanFigures, plan: ScoredPlan) -> PlanFigures:
        service = float(weight @ arrivals_in(plan.service).arrival[points].mean(axis=1))
        return replace(figures, service=service, total=figures.move + service)

    now, planned = by_mean(summary.before, before), by_mean(summary.after, after)
    bound = planned.total if planned.total <= bound * (1 + ROUNDING) else bound
    gap, alarm = (
        1 - bound / planned.total if planned.total else 0.0,
        replace(alarm, proof="mean arrival"),
    )
    return replace(summary, before=now, after=planned, lower_bound=bound, gap=gap, alarm=alarm)


def _slowest(problem: Problem, demand: pd.DataFrame) -> tuple[SlowPlace, ...]:
    """The slowest points, each waiting for another vehicle, so that they are different places."""
    rows = demand.assign(at=problem.demand.node)[problem.demand.served & (demand["weight"] > 0)]
    mean = np.average(rows["after"], weights=rows["weight"])
    rows = rows.sort_values("after", ascending=False, kind="stable")
    rows = rows[rows["after"] >= min(mean, rows["after"].iloc[0])]
    rows = rows.drop_duplicates("vehicle")[:_SLOWEST_PLACES]
    streets = street_names(problem.travel.graph, rows["at"].to_numpy(), _STEPS_TO_A_NAME)
    columns = (rows[name].tolist() for name in ("lat", "lon", "after", "last_kind", "vehicle"))
    return tuple(SlowPlace(*one) for one in zip(streets, *columns, strict=True))

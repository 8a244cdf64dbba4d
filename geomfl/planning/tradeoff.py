"""How much response each further minute of driving buys.

Each move weight gives one plan. The next weight is the slope between two neighbouring plans, which
is where a plan between them would be best (Aneja and Nair's method). Those searches go on from each
other, so the plan that is recommended is searched for once more, just as `plan` would.
"""

from collections.abc import Container
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pandas as pd

from geomfl._core import progress
from geomfl._core.checked_options import refuse, unit_of
from geomfl._core.records import Figures
from geomfl._core.wording import CUT_SHORT, counted
from geomfl.errors import GeomflError, spelled
from geomfl.planning.costs import Costs
from geomfl.planning.needs import refuse_alarm
from geomfl.planning.problem import Problem, Report, ScoredPlan, score, with_options
from geomfl.planning.proofs import proof_of
from geomfl.planning.searches import search
from geomfl.planning.ties import least_driving
from geomfl.solver.clock import Clock
from geomfl.solver.methods import SearchResult, run


@dataclass(frozen=True, eq=False)
class _CurvePlan:
    """A plan on the curve, and the move weight that gave it."""

    weight: float
    scored: ScoredPlan
    found: SearchResult | None
    """The search at this weight; None for staying put."""
    is_afresh: bool = False
    """Whether it is the very plan that `plan` finds at this weight."""

    @property
    def driving(self) -> float:
        return float(self.scored.driving.sum())

    @property
    def service(self) -> float:
        """All that the move weight does not multiply."""
        return self.scored.total(0)


def trace_tradeoff(problem: Problem, steps: int) -> tuple[pd.DataFrame, str, list[str]]:
    """Up to `steps` plans, from nobody moving to free moves; what they rest on; and warnings."""
    options = problem.options
    refuse(
        options, ["add", "remove"], "a trade-off", "Plan first, and give its moves.csv as fleet."
    )
    refuse_alarm(problem.inputs.selection, "a trade-off")
    if options["objective"] == "worst":
        raise GeomflError(
            "--objective=worst cannot be used with a trade-off: no move weight changes the longest "
            "response. Try --objective=squared."
        )
    costs = Costs(problem)
    front = [_CurvePlan(np.inf, score(problem, problem.fleet.node), None)]
    searches: dict[float, SearchResult] = {}
    weight: float | None = 0.0
    while weight is not None and len(front) < steps and len(searches) < 2 * steps:
        progress.status(f"Finding plan {len(front) + 1} of {steps}")
        scored, searches[weight] = _search(costs, front, weight)
        front = _front(front, _CurvePlan(weight, scored, searches[weight]), searches[0])
        weight = (
            None if searches[weight].stopped == "interrupted" else _next_weight(front, searches)
        )
    del costs  # its table of moves must go before the next is made
    front = _with_knee_afresh(problem, front, searches)
    stopped = [found.stopped for found in searches.values()]
    warnings = list(dict.fromkeys(text for found in searches.values() for text in found.warnings))
    if late := stopped.count("time_limit"):
        warnings.append(
            f"Time ran out for {counted(late, 'plan')}, so better plans than the marked rows may "
            "exist, and another may be the best value. Raise --time-limit."
        )
    warnings += ["Interrupted: the trade-off has fewer plans."] if "interrupted" in stopped else []
    report = problem.model.report(problem, [plan.scored for plan in front])
    about, selection = problem.provenance, problem.inputs.selection
    # What flatters the figures belongs in the note, so the warnings on kinds and shifts do.
    notes = [
        selection.selected.note if selection.selected else "",
        *map(spelled, selection.warnings),
    ]
    notes += [report.note, about.minutes.note if about.unit == "min" else ""]
    others = (text for text in problem.warnings if text not in selection.warnings)
    table = _table(problem, front, report, searches)
    return table, " ".join(filter(None, notes)), [*others, *warnings, *report.warnings]


def _search(
    costs: Costs, front: list[_CurvePlan], weight: float
) -> tuple[ScoredPlan, SearchResult]:
    """Search at this weight, from the plan that is best at it. One with prices is preferred."""
    start = min(front[::-1], key=lambda one: one.scored.total(weight) * (1 if one.found else 1.001))
    instance = costs.instance(weight * costs.problem.fleet.cost_factor)
    sites = costs.sites_at(start.scored.node)
    warm = start.found.certificate if start.found else None
    with Clock(costs.problem.options["time_limit"]).catching_ctrl_c() as clock:
        found = run(instance, sites, costs.problem.options, clock, warm)
        del instance  # its table of moves must go before the next is made
        plan = least_driving(costs, weight, found, clock)
    return plan, replace(found, stopped="interrupted") if clock.interrupted else found


def _with_knee_afresh(
    problem: Problem, front: list[_CurvePlan], searches: dict[float, SearchResult]
) -> list[_CurvePlan]:
    """The front whose knee is the plan that its weight gives. The new searches join `searches`.

    Two searches at one weight may end on different plans, both within the gap. A search that is
    cut short cannot be repeated, so that ends the attempt.
    """
    while (knee := front[_knee(front)]).found and not knee.is_afresh:
        if any(found.stopped in CUT_SHORT for found in searches.values()):
            break
        progress.status("Checking the recommended plan")
        costs = Costs(with_options(problem, move_weight=knee.weight))
        costs.instance()  # the moves are measured before the time limit starts
        with Clock(problem.options["time_limit"]).catching_ctrl_c() as clock:
            scored, found, *_ = search(costs, clock)
        searches[knee.weight] = found
        if found.stopped not in CUT_SHORT:
            others = [plan for plan in front if plan is not knee]
            front = _front(others, _CurvePlan(knee.weight, scored, found, True), searches[0])
    return front


def _knee(front: list[_CurvePlan]) -> int:
    """Which plan lies farthest below the straight line from the first plan to the last."""
    gain = front[0].scored.service_cost - np.array([plan.scored.service_cost for plan in front])
    driving = np.array([plan.driving for plan in front])
    below = gain * driving[-1] - driving * gain[-1]
    return 1 + int(below[1:].argmax()) if len(front) > 1 else 0


def _front(old: list[_CurvePlan], new: _CurvePlan, free: SearchResult) -> list[_CurvePlan]:
    """Staying put, and then the plans that no other beats, in the order of their driving.

    Staying put is never beaten: the moves of a vehicle of weight 0 cost nothing, but are moves.
    """
    front = old[:1]
    for plan in sorted([*old[1:], new], key=lambda plan: (plan.driving, plan.service)):
        if plan.service < front[-1].service * (1 - 1e-9):
            front.append(plan)
    # The last plan is the best known with free moves, whichever search found it.
    if len(front) > 1 and front[-1].weight:
        front[-1] = _CurvePlan(0.0, front[-1].scored, free)
    return front


def _next_weight(front: list[_CurvePlan], tried: Container[float]) -> float | None:
    """The slope of the longest stretch of the curve that has not been searched."""
    width, height = front[-1].driving, front[0].service - front[-1].service
    stretches = []
    for one, other in pairwise(front):
        driving, gain = other.driving - one.driving, one.service - other.service
        if driving > 0 and (slope := float(f"{gain / driving:.3g}")) not in tried:
            stretches.append((np.hypot(driving / width, gain / height), slope))
    return max(stretches)[1] if stretches else None


def _table(
    problem: Problem,
    front: list[_CurvePlan],
    report: Report,
    searches: dict[float, SearchResult],
) -> pd.DataFrame:
    table = pd.DataFrame([_row(problem, *pair) for pair in zip(front, report.figures, strict=True)])
    stopped = [plan.found and plan.found.stopped for plan in front]
    # A search that was cut short may have left no row. It marks the one that it failed to beat.
    for weight, found in searches.items():
        if found.stopped in CUT_SHORT:
            row = int(np.argmin([plan.scored.total(weight) for plan in front]))
            gap = proof_of(problem, found, front[row].scored, weight)[1]
            table.loc[row, "gap"] = max(table["gap"][row], gap)
            stopped[row] = found.stopped
    driving = table[f"move_{unit_of(problem.options)}"]
    gain = -table["service"].diff() / driving.diff()
    table.insert(len(table.columns) - 1, "gain_per_move", gain.where(driving.diff() > 0))
    return table.assign(
        knee=table.index == _knee(front),
        stopped=pd.Series(stopped, dtype=object),
        measure=report.measure,
        reached=problem.demand.reached,
    )


def _row(problem: Problem, plan: _CurvePlan, figures: Figures) -> dict[str, float]:
    scored = plan.scored
    return {
        "move_weight": plan.weight,
        "moved": int((scored.node != problem.fleet.node).sum()),
        "move_min": scored.move_min.sum(),
        "move_km": scored.move_km.sum(),
        "move": plan.driving,
        "service": scored.service_cost,
        "mean": figures.mean,
        "p90": figures.p90,
        **{f"within_{target}": share for target, share in figures.within.items()},
        "gap": proof_of(problem, plan.found, scored, plan.weight)[1] if plan.found else 0.0,
    }

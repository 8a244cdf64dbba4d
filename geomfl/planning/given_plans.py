"""A plan that is given, not searched for, such as some of the moves of another. It has no proof."""

from dataclasses import replace

import numpy as np

from geomfl._core.progress import Stopwatch
from geomfl.planning.costs import Costs
from geomfl.planning.finishing import outcome_of
from geomfl.planning.first_moves import first_moves_of
from geomfl.planning.outcome import Findings, Outcome
from geomfl.planning.plans import gains_of
from geomfl.planning.posing import as_it_stands
from geomfl.planning.problem import PlanInputs, nearest_service, score, with_options
from geomfl.snapping.on_roads import PreparedRoads

_UNPROVEN = "These changes were taken from a plan, whose proof does not hold for them."


def given_plan(
    roads: PreparedRoads, starts: PlanInputs, ends: PlanInputs, new: list[str], watch: Stopwatch
) -> Outcome:
    """The plan that takes the fleet of `starts` to that of `ends`, matched by their ids.

    The `new` vehicles are in both fleets, and those that `ends` lacks are removed.
    """
    last = as_it_stands(roads, ends, watch, may_add=False).fleet
    removed = len(starts.fleet.table) - len(last.node)
    problem = as_it_stands(roads, starts, watch, may_add=bool(new), replay=bool(removed))
    ids = problem.fleet.points.table["id"]
    node_of = dict(zip(last.points.table["id"], last.node, strict=True))
    node = np.array([node_of.get(name, -1) for name in ids], problem.fleet.node.dtype)
    fleet = replace(problem.fleet, added=ids.isin(new).to_numpy())
    problem = replace(
        with_options(problem, add=len(new), remove=removed),
        fleet=fleet,
        before=nearest_service(problem, fleet.standing),
        model=problem.model.for_fleet(len(last.node)),
    )
    before, after = score(problem, fleet.standing), score(problem, node)
    gain = gains_of(Costs(problem), after, None)
    outcome = outcome_of(problem, "plan", (before, after), gain, Findings(), [_UNPROVEN], watch)
    first_moves = first_moves_of(problem, before, after, outcome.summary)
    return replace(outcome, summary=replace(outcome.summary, first_moves=first_moves))

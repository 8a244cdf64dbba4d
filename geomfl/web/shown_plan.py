"""The `Outcome` of what a scenario shows, from which its download and its report are made.

A board holds a plan's changes, but not its outcome. That is remembered, or else made again, and is
used only if it has the positions and the figures that are on the page.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from geomfl._core.latest import Latest, remembered
from geomfl.errors import GeomflError
from geomfl.planning.outcome import Outcome
from geomfl.web.board import Board, Proposal, Scenario
from geomfl.web.workspace import Workspace, grounds_of, titled


@remembered
def _outcomes(_: Workspace) -> Latest[Outcome | None]:
    return Latest(2)


def _key(board: Board, proposal: Proposal) -> tuple[Any, ...]:
    grounds = grounds_of(board, proposal.asked), board.files.get("zones")
    return *grounds, proposal.changes, proposal.options


def remember(workspace: Workspace, board: Board, proposal: Proposal, outcome: Outcome) -> None:
    """Keep the outcome of a plan that is being offered, so that it need not be made again."""
    _outcomes(workspace).put(_key(board, proposal), outcome)


def shown_outcome(workspace: Workspace, board: Board, scenario: Scenario) -> Outcome:
    """The plan that is on offer or was just accepted, or else the fleet as it stands.

    If only some of the plan's changes are ticked, it has only those, and no proof.
    """
    shown = scenario.shown
    if (figures := workspace.shown_evaluation(board, shown)) and scenario.proposal:
        mean = figures.summary.after.mean
        for outcome in _plans(workspace, board, scenario.proposal):
            own = outcome.summary.after.mean
            if math.isclose(own, mean, rel_tol=1e-6) or (math.isnan(own) and math.isnan(mean)):
                return outcome
    return workspace.evaluation(board, shown)


def _plans(workspace: Workspace, board: Board, proposal: Proposal) -> Iterator[Outcome]:
    """The outcomes that make just the ticked changes, the one that says most first."""
    if proposal.is_whole and (outcome := whole_plan(workspace, board, proposal)):
        yield outcome
    if proposal.chosen:
        # Some sets of changes are no plan, as when they leave an island without its vehicle.
        with suppress(GeomflError):
            yield given_outcome(workspace, board, proposal)


def whole_plan(workspace: Workspace, board: Board, proposal: Proposal) -> Outcome | None:
    """The plan with its proof, or None if a new search does not find it again."""

    def again() -> Outcome | None:
        if proposal.question != "plan":
            return None
        outcome = workspace.plan(board, proposal.asked, **dict(proposal.options))
        vehicles = outcome.vehicles
        ends = vehicles.loc[vehicles["moved"] | vehicles["added"], ["id", "lat", "lon"]]
        found = {*ends.itertuples(index=False, name=None), *outcome.summary.removed}
        offered = {
            one.id if one.kind == "removed" else (one.id, one.end.lat, one.end.lon)
            for one in proposal.changes
        }
        return outcome if found == offered else None

    if outcome := _outcomes(workspace).get(_key(board, proposal), again):
        return titled(outcome, board)
    return None


def given_outcome(workspace: Workspace, board: Board, proposal: Proposal) -> Outcome:
    """The ticked changes as a plan of their own, which proves nothing."""
    from geomfl.planning.given_plans import given_plan

    shown = proposal.applied()
    new = [one.id for one in proposal.chosen if one.kind == "added"]
    every = (*proposal.asked.vehicles, *(one for one in shown.vehicles if one.id in new))
    engine, starts, watch = workspace.inputs(board, shown.but(vehicles=every))
    ends = workspace.inputs(board, shown)[1]
    with engine.roads.in_use:
        return given_plan(engine.roads, starts, ends, new, watch)

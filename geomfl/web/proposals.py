"""A plan on the page: offering it, ticking its changes and accepting them."""

from collections.abc import Iterator
from dataclasses import replace
from string import ascii_uppercase
from typing import Any

import numpy as np

from geomfl.errors import GeomflError
from geomfl.inputs.table.sheet import made_distinct
from geomfl.output.alarm_words import alarm_losses
from geomfl.output.basis_words import notation_of
from geomfl.output.map.drawing import route_points
from geomfl.output.map.roster import roster
from geomfl.output.move_words import gain_remarks, new_vehicles_remark, slight_advice
from geomfl.output.plan_answer import answer_of
from geomfl.output.plan_replay_words import replay_words
from geomfl.output.plan_words import proof_sentences, remarks_of
from geomfl.output.report_words import capital
from geomfl.output.study_words import runners_up
from geomfl.planning.outcome import Outcome, PlanSummary
from geomfl.web import shown_plan
from geomfl.web.board import Board, Change, Pairs, Place, Proposal, Scenario
from geomfl.web.download_zip import Contents
from geomfl.web.new_vehicles import usual_columns
from geomfl.web.orders import orders_after, orders_view
from geomfl.web.page_request import Action, PageRequest, in_scenario
from geomfl.web.page_words import page_sentences
from geomfl.web.refusal import field_of
from geomfl.web.studies.study_view_parts import section_view
from geomfl.web.workspace import Workspace, grounds_of


def planned(request: PageRequest, **more: Any) -> Scenario:
    """Plan the scenario, with `more` options for this one question, and offer the plan."""
    outcome = request.workspace.plan(request.board, request.scenario.but(), **more)
    return offered(request, outcome, **more)


def offered(request: PageRequest, outcome: Outcome, **more: Any) -> Scenario:
    """The scenario with this outcome on offer, all ticked. `more` were its question's options."""
    summary, notation = outcome.summary, notation_of(outcome.summary)
    asked, changes = request.scenario.but(orders=()), tuple(_changes(request, outcome))
    # The warnings of the fleet as it stands are on the page already.
    known = request.workspace.shown_evaluation(request.board, asked)
    news = (text for text in summary.warnings if not known or text not in known.summary.warnings)
    gains = (*gain_remarks(summary, notation), *slight_advice(summary)) if summary.moved else ()
    gains += (new_vehicles_remark(summary, notation),) if summary.added else ()
    is_study = summary.added or summary.removed or summary.size
    answer = answer_of(summary, notation, outcome.vehicles, outcome.removed)
    sections = runners_up(summary, notation), replay_words(summary, notation)
    proposal = Proposal(
        asked,
        changes,
        frozenset(one.id for one in changes),
        capital(answer) if is_study else "",
        (*gains, *proof_sentences(summary, notation), *remarks_of(summary)),
        (*alarm_losses(summary, notation), *news),
        tuple(filter(None, sections)),
        tuple(_rivals(summary)),
        "size" if summary.size else "plan",
        tuple(sorted(more.items())),
    )
    # If a new vehicle had to take another name, the outcome is not of the changes that are shown.
    if {one.id for one in changes if one.kind == "added"} == set(summary.added):
        shown_plan.remember(request.workspace, request.board, proposal, outcome)
    return request.scenario.but(proposal=proposal)


def _changes(request: PageRequest, outcome: Outcome) -> Iterator[Change]:
    """An outcome's new and removed vehicles, and then its moves in their order."""
    points, counts = route_points(outcome)
    routes = np.split(points.round(6), counts.cumsum()[:-1])
    rows = [*outcome.vehicles.itertuples(), *outcome.removed.itertuples()]
    # The question knew nothing of the busy vehicles, one of which may have a new one's name.
    taken = np.array([one.id for one in request.scenario.vehicles], object)
    names = iter(made_distinct(outcome.summary.added, taken))
    asked = request.workspace, request.board, request.scenario.but()
    columns = usual_columns(*asked) if outcome.summary.added else ()
    for one in sorted(roster(outcome), key=lambda one: one["number"]):
        if (kind := one["status"]) == "stays":
            continue
        row: Any = rows[one["row"]]
        yield Change(
            str(next(names)) if kind == "added" else one["id"],
            kind,
            Place(float(row.from_lat), float(row.from_lon), one["start"]["name"]),
            Place(float(row.lat), float(row.lon), one["end"]["name"]),
            **{name: one[name] for name in ("minutes", "km", "gain", "worth")},
            route=tuple(map(tuple, routes[one["row"]].tolist())) if kind == "moved" else (),
            columns=_as_searched(columns, row.turnout_used_min) if kind == "added" else (),
        )


def _as_searched(usual: Pairs, turnout_min: float) -> Pairs:
    """A new vehicle's columns with the turn-out that the search gave it, and so its figures."""
    return tuple(
        (name, float(turnout_min) if name == "turnout_min" else one) for name, one in usual
    )


def _rivals(summary: PlanSummary) -> Iterator[Place]:
    """Where the runners-up would add or remove a vehicle, and the plan does not."""
    choices = () if summary.is_overloaded else summary.alternatives or ()
    places = [{(at.lat, at.lon) for at in (*one.added, *one.removed_from)} for one in choices]
    for letter, own in zip(ascii_uppercase, places, strict=False):
        yield from (Place(float(lat), float(lon), letter) for lat, lon in sorted(own - places[0]))


def _as_ticked(request: PageRequest) -> Proposal:
    """The plan on offer, with the ticks that the page shows if it has sent them."""
    offer = request.offer
    ids = field_of(request.body, "ids", list) if "ids" in request.body else offer.ticked
    return replace(offer, ticked=frozenset(one.id for one in offer.changes if one.id in ids))


def _accept(request: PageRequest) -> Scenario:
    offer = _as_ticked(request)
    if not offer.chosen:
        raise GeomflError("Nothing is ticked, so there is nothing to accept.")
    orders = orders_after(request.scenario, offer.chosen)
    return offer.applied().but(proposal=replace(offer, accepted=True), orders=orders)


def _clear_orders(request: PageRequest) -> Board:
    cleared = request.scenario.but(orders=(), proposal=request.scenario.offer)
    return request.board.with_scenario(request.at, cleared).but(simulation=request.board.simulation)


def _discard(request: PageRequest) -> Board:
    board, scenario = request.board, request.scenario
    return board.with_scenario(request.at, scenario.but()) if scenario.proposal else board


def without_outdated_plans(board: Board, earlier: Board) -> Board:
    """The board, less any plan that was made with a file that has been replaced since."""
    for at, scenario in enumerate(board.scenarios):
        plan = scenario.proposal
        if plan and grounds_of(board, plan.asked) != grounds_of(earlier, plan.asked):
            board = board.with_scenario(at, scenario.but())
    return board


def plan_view(workspace: Workspace, board: Board, scenario: Scenario) -> dict[str, Any]:
    """A scenario's plan and orders, and the command that gives the figures that it shows."""
    contents, proposal = Contents(workspace, board, scenario), scenario.proposal
    return {
        "proposal": proposal and _proposal_view(proposal, contents),
        "orders": orders_view(scenario),
        "command": contents.evaluate_command() if scenario.shown.free else None,
    }


def _proposal_view(proposal: Proposal, contents: Contents) -> dict[str, Any]:
    # If any change has a gain, the first sentence says what that means.
    first = int(any(one.kind != "removed" for one in proposal.changes))
    return {
        "key": proposal.key,
        "title": proposal.title,
        "moves": [move | {"ticked": move["id"] in proposal.ticked} for move in proposal.moves],
        "gains": " ".join(page_sentences(proposal.sentences[:first])),
        "sentences": page_sentences(proposal.sentences[first:]),
        "warnings": page_sentences(proposal.warnings),
        "sections": list(map(section_view, proposal.sections)),
        "accepted": proposal.accepted,
        "command": contents.plan_command(proposal) if proposal.question == "plan" else None,
    }


ACTIONS: dict[str, Action] = {
    "plan": in_scenario(planned),
    "tick": in_scenario(lambda request: request.scenario.but(proposal=_as_ticked(request))),
    "accept": in_scenario(_accept),
    "discard": _discard,
    "clear_orders": _clear_orders,
}

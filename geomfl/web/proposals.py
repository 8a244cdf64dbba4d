"""A plan on the page: offering it, ticking its moves and accepting them."""

from dataclasses import replace
from typing import Any

import numpy as np

from geomfl.output.alarm_words import alarm_losses
from geomfl.output.basis_words import notation_of
from geomfl.output.map.drawing import route_points
from geomfl.output.map.roster import roster
from geomfl.output.move_words import gain_remarks, slight_advice
from geomfl.output.plan_words import proof_sentences, remarks_of
from geomfl.web.board import Board, Proposal, Scenario
from geomfl.web.download_zip import command_and_files
from geomfl.web.page_request import Action, PageRequest, in_scenario
from geomfl.web.page_words import in_page_words
from geomfl.web.refusal import field_of
from geomfl.web.workspace import Workspace


def _plan(request: PageRequest) -> Scenario:
    """Plan the scenario, and offer the plan with all its moves ticked."""
    scenario = request.scenario.but()
    outcome = request.workspace.plan(request.board, scenario)
    summary, vehicles = outcome.summary, outcome.vehicles
    moves = sorted((one for one in roster(outcome) if one["number"]), key=lambda one: one["number"])
    points, counts = route_points(outcome)
    # The warnings of the fleet as it stands are on the page already.
    known = request.workspace.shown_evaluation(request.board, scenario)
    assert known is not None
    news = (text for text in summary.warnings if text not in known.summary.warnings)
    notation = notation_of(summary)
    gains = (*gain_remarks(summary, notation), *slight_advice(summary)) if moves else ()
    proposal = Proposal(
        scenario,
        tuple(moves),
        {one.id: (one.lat, one.lon) for one in vehicles.itertuples()},
        dict(zip(vehicles["id"], np.split(points, counts.cumsum()[:-1]), strict=True)),
        (*gains, *proof_sentences(summary, notation), *remarks_of(summary)),
        (*alarm_losses(summary, notation), *news),
        frozenset(one["id"] for one in moves),
    )
    return scenario.but(proposal=proposal)


def _tick(request: PageRequest) -> Scenario:
    ids = field_of(request.body, "ids", list)
    ticked = frozenset(move["id"] for move in request.offer.moves if move["id"] in ids)
    return request.scenario.but(proposal=replace(request.offer, ticked=ticked))


def _accept(request: PageRequest) -> Scenario:
    return request.offer.applied().but(proposal=replace(request.offer, accepted=True))


def proposal_view(workspace: Workspace, board: Board, proposal: Proposal) -> dict[str, Any]:
    return {
        "moves": [move | {"ticked": move["id"] in proposal.ticked} for move in proposal.moves],
        "sentences": list(map(in_page_words, proposal.sentences)),
        "warnings": list(map(in_page_words, proposal.warnings)),
        "accepted": proposal.accepted,
        "command": command_and_files(workspace, board, proposal.asked, "plan")[0],
    }


ACTIONS: dict[str, Action] = {
    "plan": in_scenario(_plan),
    "tick": in_scenario(_tick),
    "accept": in_scenario(_accept),
    "discard": in_scenario(lambda request: request.scenario.but()),
}

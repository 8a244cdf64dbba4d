"""What the page can do to a board. Each action reads its own fields, and returns a new board."""

from geomfl.web import controls, file_actions, map_edits, proposals
from geomfl.web.board import Board
from geomfl.web.dispatch_api import checked_options
from geomfl.web.page_request import Action, PageRequest
from geomfl.web.refusal import field_of
from geomfl.web.side_by_side import simulation_of


def _simulate(request: PageRequest) -> Board:
    load = checked_options(
        {name: field_of(request.body, name, float) for name in ("rate", "busy_min")}, ""
    )
    return request.board.but(simulation=simulation_of(request.workspace, request.board, load))


ACTIONS: dict[str, Action] = {
    **controls.ACTIONS,
    **file_actions.ACTIONS,
    **map_edits.ACTIONS,
    **proposals.ACTIONS,
    "compare": lambda request: request.board.but(
        scenarios=(request.scenario.but(), request.scenario)
    ),
    "keep": lambda request: request.board.but(scenarios=(request.scenario,)),
    "simulate": _simulate,
}
NO_STEP = ("tick", "simulate")
"""The actions that are not steps to undo."""

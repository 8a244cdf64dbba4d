"""What the page can do to a board. Each action reads its own fields, and returns a new board."""

from geomfl.errors import GeomflError
from geomfl.web import controls, map_edits, proposals
from geomfl.web.board import Board
from geomfl.web.files import file_actions
from geomfl.web.page_request import Action, PageRequest
from geomfl.web.side_by_side import simulation_of
from geomfl.web.studies import study_actions


def _simulate(request: PageRequest) -> Board:
    load = {name: controls.entered(request, name, name) for name in ("rate", "busy_min")}
    for name in (name for name, value in load.items() if value is None):
        raise GeomflError(f"A simulation needs “{controls.CONTROLS[name]}”. Fill it in.")
    return request.board.but(simulation=simulation_of(request.workspace, request.board, load))


ACTIONS: dict[str, Action] = {
    **controls.ACTIONS,
    **file_actions.ACTIONS,
    **map_edits.ACTIONS,
    **proposals.ACTIONS,
    **study_actions.ACTIONS,
    "compare": lambda request: request.board.but(
        scenarios=(request.scenario.but(), request.scenario)
    ),
    "keep": lambda request: request.board.but(scenarios=(request.scenario,)),
    "simulate": _simulate,
}
NO_STEP = ("tick", "simulate", "forget_aside", *study_actions.NO_STEP)
"""The actions that are not steps to undo."""

"""The actions that open roads, a fleet or a demand."""

from geomfl.web import board_inputs
from geomfl.web.board import Board
from geomfl.web.board_files import InputFile, RoadSource
from geomfl.web.page_request import Action, PageRequest
from geomfl.web.refusal import field_of


def _open(request: PageRequest) -> Board:
    role = request.text("role")
    answers = board_inputs.checked_answers(role, field_of(request.body, "answers", dict))
    path = request.upload(request.text("upload"))
    return board_inputs.open_file(request.workspace, request.board, role, path, answers)


def _city(request: PageRequest) -> Board:
    area = board_inputs.area_of(request.board, city=request.text("name"))
    return board_inputs.with_roads(request.workspace, request.board, RoadSource(area))


ACTIONS: dict[str, Action] = {
    "open": _open,
    "city": _city,
    "around": lambda request: board_inputs.with_roads_around(request.workspace, request.board),
    "stations": lambda request: board_inputs.with_stations(
        request.workspace, request.board, request.text("kind")
    ),
    "estimate": lambda request: request.board.with_demand(InputFile()).noting("demand", []),
    "demo": lambda request: board_inputs.demo_board(request.workspace, request.board),
}

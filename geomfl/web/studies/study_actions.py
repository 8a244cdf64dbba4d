"""The actions of a study: from a dispatch export, by way of a calibration, to a printed report."""

from geomfl._core.checked_options import checked
from geomfl.errors import GeomflError
from geomfl.options import PageOptions
from geomfl.planning.needs import selection_of
from geomfl.web import proposals
from geomfl.web.board import Board, Scenario
from geomfl.web.page_request import Action, PageRequest, in_scenario
from geomfl.web.refusal import field_of
from geomfl.web.studies import record_calibration, recorded_calls, study_answers, study_pages
from geomfl.web.typed_numbers import typed_number


def _require_first_vehicle(request: PageRequest) -> None:
    """Refuse a question that is about the first vehicle, if a call needs several."""
    workspace, scenario = request.workspace, request.scenario
    options = workspace.options_of(request.board, scenario)
    if selection_of(workspace.fleet(scenario, "The fleet"), options).is_alarm:
        raise GeomflError(
            "That can be answered for the first vehicle, but not for a full alarm. Under “Each "
            "call needs”, choose just one vehicle. Or add and remove vehicles by hand."
        )


def _station(request: PageRequest) -> Scenario:
    """Find the best place for a new vehicle, or the one that is missed least. The others stay."""
    closes = field_of(request.body, "closes", bool)
    _require_first_vehicle(request)
    return proposals.planned(request, **{"remove" if closes else "add": 1}, max_moves=0)


def _size(request: PageRequest) -> Board:
    _require_first_vehicle(request)
    typed = request.text("percent").strip().removesuffix("%")
    if not 1 < (percent := typed_number(typed, "Share of calls")) <= 100:
        raise GeomflError(f"“Share of calls” is in per cent, as 90, and cannot be {percent:g}.")
    # Without a limit, the scenario's own holds.
    stay = {"max_moves": 0} if field_of(request.body, "stay", bool) else {}
    study_answers.size(
        request.workspace, request.board, request.scenario, share=percent / 100, **stay
    )
    return request.board


def _offer_size(request: PageRequest) -> Scenario:
    workspace, board, scenario = request.workspace, request.board, request.scenario
    options = study_answers.size_options(workspace, board, scenario)
    return proposals.offered(request, workspace.sizing(board, scenario, **options)[0], **options)


def _replay(request: PageRequest) -> Board:
    study_answers.replay(request.workspace, request.board, request.at)
    return request.board


def _set_title(request: PageRequest) -> Board:
    title = checked({"title": request.text("title")}, PageOptions)["title"]
    return request.board.but(title=title or "")


def _set_units(request: PageRequest) -> Board:
    return request.board.but(units=checked({"units": request.text("units")}, PageOptions)["units"])


ACTIONS: dict[str, Action] = {
    **recorded_calls.ACTIONS,
    "calibrate": record_calibration.calibrate,
    "station": in_scenario(_station),
    "size": _size,
    "offer_size": in_scenario(_offer_size),
    "replay": _replay,
    "set_title": _set_title,
    "set_units": _set_units,
    "page": study_pages.make_page,
}
NO_STEP = ("size", "replay", "page")

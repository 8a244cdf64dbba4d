"""The board's dispatch export: which of its calls count, and what it shows."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from geomfl._core import progress
from geomfl._core.checked_options import changed, checked, only, targets_in, unit_of
from geomfl._core.progress import Stopwatch
from geomfl._core.publish import files_of
from geomfl.api.baseline import draw_up, read_records
from geomfl.errors import GeomflError
from geomfl.inputs.points import open_sheet
from geomfl.inputs.records.call_log import LogFileOptions
from geomfl.inputs.records.incidents import CallLog
from geomfl.inputs.table.hints import Hints
from geomfl.inputs.table.names import folded
from geomfl.inputs.table.sheet import Sheet
from geomfl.options import BaselineOptions
from geomfl.recorded.account import Account
from geomfl.web.board import Board, Scenario
from geomfl.web.board_files import InputFile
from geomfl.web.files import board_inputs
from geomfl.web.page_request import Action, PageRequest
from geomfl.web.questions import ask_any
from geomfl.web.refusal import RefusalError, field_of
from geomfl.web.workspace import Workspace, log_is_demand

LOG_ANSWERS = tuple(name for name in LogFileOptions.__annotations__ if name != "only")
"""The options that an answer about a log may set."""


def log_of(board: Board) -> InputFile:
    if "log" not in board.files:
        raise GeomflError("That takes a dispatch export. Drop one on the page.")
    return board.files["log"]


def name_of(file: InputFile) -> str:
    return next((path.name for path in files_of(file.source)), "a table")


def calls_in(workspace: Workspace, log: InputFile, *, whole: bool = False) -> CallLog:
    """The chosen calls of a log, or the `whole` of it."""
    hints = checked({**log.hints, **({"only": None} if whole else {})}, BaselineOptions)

    def read() -> CallLog:
        assert log.source is not None
        progress.status(f"Reading {name_of(log)}")
        return read_records(log.source, hints)

    calls: CallLog = workspace.records.get(("calls", log.source, hints), read)
    return calls


def values_in(workspace: Workspace, log: InputFile) -> dict[str, dict[str, int]]:
    """For each field to choose by, the log's values, the commonest first.

    Each has its incidents among those that the choice in the other field has left.
    """

    def count() -> dict[str, dict[str, int]]:
        calls = calls_in(workspace, log, whole=True)
        rows = calls.sent[["incident", "kind"]].assign(
            priority=calls.priority[calls.sent["incident"]]
        )
        counts = {}
        for field, other in (("kind", "priority"), ("priority", "kind")):
            if field in calls.columns:
                every = rows.groupby(field, observed=True)["incident"].nunique()
                chosen = _chosen(calls, log, other, rows[other].unique())
                left = rows[rows[other].isin(chosen)] if chosen else rows
                own = left.groupby(field, observed=True)["incident"].nunique()
                order = every.sort_values(ascending=False).index
                counts[field] = {str(value): int(own.get(value, 0)) for value in order}
        return counts

    values: dict[str, dict[str, int]] = workspace.records.get(("values", log), count)
    return values


def chosen_in(workspace: Workspace, log: InputFile, field: str) -> list[str]:
    """The values of a field that have been chosen. If none has, all count."""
    values = values_in(workspace, log).get(field, ())
    return _chosen(calls_in(workspace, log, whole=True), log, field, values)


def _chosen(calls: CallLog, log: InputFile, field: str, values: Iterable[str]) -> list[str]:
    wanted = set(map(folded, (log.hints.get("only") or {}).get(calls.columns.get(field), ())))
    return [one for one in values if folded(one) in wanted]


def sheet_of(log: InputFile) -> Sheet:
    """All of a log's cells, also those of the columns that are not read."""
    assert log.source is not None
    hints = replace(Hints.of(log.hints), spare_rows=True)
    with progress.hushed():
        return open_sheet(log.source, hints, "log", lambda *_: True)


def headers_in(workspace: Workspace, log: InputFile) -> list[str]:
    key = "headers", log.source
    headers: list[str] = workspace.records.get(key, lambda: list(sheet_of(log).columns))
    return headers


def log_options(workspace: Workspace, board: Board, scenario: Scenario) -> BaselineOptions:
    """How to read the log, what counts as in time, and how to word a page."""
    own = workspace.options_of(board, scenario)
    # A log is in minutes, whatever the desk measures.
    target = targets_in(own) if unit_of(own) == "min" else None
    page = {"target": target, "title": board.title or None, "units": own["units"]}
    return checked({**log_of(board).hints, **page}, BaselineOptions)


def service_options(workspace: Workspace, board: Board) -> dict[str, Any]:
    """The hospitals and the order of the priorities, for a calibration or a replay."""
    present = set(calls_in(workspace, log_of(board)).priority.categories)
    # The option parts its names at these marks, and matches them whatever their punctuation.
    names = (
        one.translate(str.maketrans(",;|", "   ")) for one in board.priorities if one in present
    )
    hospitals = board.files.get("hospitals")
    return {"priorities": ",".join(names) or None, "hospitals": hospitals and hospitals.source}


def baseline_of(workspace: Workspace, board: Board, scenario: Scenario) -> Account:
    """What the chosen calls show, by the scenario's target. It has no map."""
    log, options = log_of(board), changed(log_options(workspace, board, scenario), title=None)
    account: Account = workspace.records.get(
        ("baseline", log, options),
        lambda: draw_up(calls_in(workspace, log), None, None, options, Stopwatch())[0],
    )
    return account


def with_log(
    workspace: Workspace, board: Board, file: InputFile, answers: Mapping[str, str] | None
) -> Board:
    """Put a dispatch export on the board. It serves as the demand, unless the user has another.

    If `answers` is None, the file's doubts were settled before and are not asked about again.
    """
    calls = calls_in(workspace, file)
    if answers is not None:
        ask_any(calls.points.warnings, answers)
    notes = board_inputs.taken_notes()
    was_demand = log_is_demand(board)
    is_free = was_demand or board.demand.source is None or "demand" in board.made_up
    board = board.but(files={**board.files, "log": file}, priorities=()).noting("log", notes)
    try:
        return _as_demand(workspace, board) if is_free else board
    except GeomflError as error:
        board = board.with_demand(InputFile()).noting("demand", []) if was_demand else board
        return board.noting("log", [*notes, f"Its calls cannot serve as the demand. {error}"])


def _as_demand(workspace: Workspace, board: Board) -> Board:
    board = board.with_demand(log_of(board))
    if board.roads:
        workspace.region(board)
    else:
        board_inputs.read_ahead(board.demand)
    board_inputs.taken_notes()
    made_up = tuple(one for one in board.made_up if one != "demand")
    return board.but(made_up=made_up).noting("demand", ["The chosen calls of the log."])


def _demand_as_log(request: PageRequest) -> Board:
    """Take a demand that is a dispatch export for the log too."""
    demand = request.board.demand
    if not files_of(demand.source):
        raise GeomflError("The demand is no dispatch export. Drop one on the page.")
    hints = only(demand.hints, BaselineOptions)
    return with_log(request.workspace, request.board, replace(demand, hints=hints), {})


def _known(request: PageRequest, field: str) -> list[str]:
    """The request's values, each of which the log must have in this field."""
    known = values_in(request.workspace, log_of(request.board)).get(field, {})
    values = field_of(request.body, "values", list)
    if not all(isinstance(one, str) and one in known for one in values):
        raise RefusalError(422, "values", values, f"The log has no such {field}.", "Reload.")
    return list(dict.fromkeys(values))


def _choose_calls(request: PageRequest) -> Board:
    """Keep the calls with these values, or all if there is none. `toggle` flips just these."""
    workspace, board, field = request.workspace, request.board, request.text("field")
    log, values = log_of(board), set(_known(request, field))
    if field not in (known := values_in(workspace, log)):
        raise GeomflError(f"{name_of(log)} has no column for the {field}.")
    if request.body.get("toggle"):
        values ^= set(chosen_in(workspace, log, field))
    kept = dict(log.hints.get("only") or {})
    header = calls_in(workspace, log, whole=True).columns[field]
    kept[header] = [one for one in known[field] if one in values]
    kept = {column: own for column, own in kept.items() if own}
    if kept == (log.hints.get("only") or {}):
        return board
    log = replace(log, hints=checked({**log.hints, "only": kept}, BaselineOptions))
    calls_in(workspace, log)
    board = board.but(files={**board.files, "log": log})
    return board.with_demand(log) if log_is_demand(board) else board


def _name_column(request: PageRequest) -> Board:
    """Read a field of the log from another column, or from none. Then all its calls count."""
    log = log_of(request.board)
    columns = {**(log.hints.get("columns") or {}), request.text("field"): request.text("column")}
    hints = checked({**log.hints, "columns": columns, "only": None}, BaselineOptions)
    return with_log(request.workspace, request.board, replace(log, hints=hints), None)


def _rank_priorities(request: PageRequest) -> Board:
    return request.board.but(priorities=tuple(filter(None, _known(request, "priority"))))


ACTIONS: dict[str, Action] = {
    "choose_calls": _choose_calls,
    "name_column": _name_column,
    "rank_priorities": _rank_priorities,
    "log_as_demand": lambda request: _as_demand(request.workspace, request.board),
    "demand_as_log": _demand_as_log,
}

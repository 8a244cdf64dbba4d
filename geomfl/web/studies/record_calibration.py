"""The board's calibration: making it from the log, its verdict, and what it no longer fits."""

import json
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import shapely

from geomfl._core.checked_options import checked
from geomfl._core.latest import remembered
from geomfl._core.records import as_json, from_json
from geomfl._core.wording import counted, percent
from geomfl.calibration.backtest_figures import Comparison, Response
from geomfl.calibration.fit_summary import TripFit
from geomfl.errors import GeomflError
from geomfl.inputs.table.names import folded
from geomfl.network.calibration_file import CalibrationFile, calibration_text
from geomfl.network.graph import Graph
from geomfl.network.time_factors import outline_of, refuse_calibrated
from geomfl.options import CalibrateOptions
from geomfl.output.backtest_words import HEADLINES
from geomfl.output.basis_words import conditions
from geomfl.output.notation import Notation
from geomfl.output.report_words import cells_of
from geomfl.output.section import Section
from geomfl.results import fit_in
from geomfl.web.board import Board, Scenario
from geomfl.web.board_files import InputFile
from geomfl.web.page_request import PageRequest
from geomfl.web.studies import recorded_calls
from geomfl.web.workspace import Workspace

_NAME = "calibration.json"
_DAMAGED = (LookupError, TypeError, ValueError, AttributeError, StopIteration)
"""What a report may raise. It is there for people to read, so nothing has checked it."""


def calibrate(request: PageRequest) -> Board:
    """Fit the minutes to the chosen calls, and put the calibration on the board."""
    workspace, board = request.workspace, request.board
    fit = _fitted(workspace, board, request.scenario)
    path = request.new_folder() / _NAME
    path.write_text(_text_of(fit), encoding="utf-8")
    file = InputFile(path, upload=path.parent)
    workspace.records.put(("fit", file), fit)
    scenarios = tuple(one.but() for one in board.scenarios)
    board = board.but(files={**board.files, "calibration": file}, scenarios=scenarios)
    return board.noting("calibration", list(fit.summary.warnings))


def _fitted(workspace: Workspace, board: Board, scenario: Scenario, **changes: Any) -> TripFit:
    """A fit with the fleet as it was opened, since that is where the log's units stood."""
    from geomfl.api.trips import calibrate_on_log

    log, network = (
        recorded_calls.log_of(board),
        workspace.region_of(board, scenario).engine.roads.network,
    )
    if len({one.profile for one in board.scenarios}) > 1:
        raise GeomflError(
            "A calibration holds for one way of driving. Give both scenarios the same “Driving”."
        )
    refuse_calibrated(network.graph)
    fleet = workspace.fleet(
        board.start if board.start.vehicles else scenario, board.fleet_name or "The fleet"
    )
    own = workspace.options_of(board, scenario)
    options = {
        **{name: own.get(name) for name in ("max_snap", "busy_min")},
        **recorded_calls.log_options(workspace, board, scenario),
        **recorded_calls.service_options(workspace, board),
        **changes,
    }
    assert log.source is not None
    return fit_in(
        calibrate_on_log(network, log.source, fleet, checked(options, CalibrateOptions))[0]
    )


def _text_of(fit: TripFit) -> str:
    return calibration_text(fit.factors, as_json(fit.summary))


def fit_behind(workspace: Workspace, board: Board, scenario: Scenario) -> TripFit:
    """The fit that the board's calibration came from. After reopening, it is made again."""
    if (calibration := workspace.calibration(board)) is None:
        raise GeomflError("There is no calibration yet.")

    def again() -> TripFit:
        tested = _tested(calibration)
        targets = list(tested[0].recorded.within) if tested else None
        fit = _fitted(workspace, board, scenario, target=targets)
        if json.loads(_text_of(fit))["report"]["backtest"] != _report(calibration).get("backtest"):
            raise GeomflError(
                f"{calibration.name} was not made from just what is on the desk now, so the page "
                "of its test cannot be made again. Calibrate again to get one."
            )
        return fit

    fit: TripFit = workspace.records.get(("fit", board.files["calibration"]), again)
    return replace(fit, title=board.title or None, units=workspace.notation(board).units)


def has_page(workspace: Workspace, board: Board) -> bool:
    """Whether the page of the calibration's test is at hand, or should be possible to make."""
    if workspace.records.find(("fit", board.files["calibration"])):
        return True
    calibration = workspace.calibration(board)
    is_of_log = bool(calibration and trust_of(calibration) and "log" in board.files and board.roads)
    return is_of_log and not any(misfits(workspace, board))


def _report(calibration: CalibrationFile) -> Mapping[str, Any]:
    return calibration.report if isinstance(calibration.report, dict) else {}


def trust_of(calibration: CalibrationFile) -> str:
    """The backtest's verdict in a word or two. It is empty if there was no backtest."""
    with suppress(*_DAMAGED):
        if (trust := _report(calibration)["backtest"]["trust"]) in HEADLINES:
            return str(trust)
    return ""


def _tested(calibration: CalibrationFile) -> tuple[Comparison, Response] | None:
    """The backtest's figures on all calls, and those of the roads before the fit."""
    with suppress(*_DAMAGED):
        backtest = _report(calibration)["backtest"]
        whole = from_json(Comparison, backtest["overall"])
        return whole, from_json(Response, backtest["uncalibrated"])
    return None


def backtest_section(calibration: CalibrationFile, notation: Notation) -> Section:
    """The verdict, with recorded beside modelled."""
    factors = calibration.factors
    if not (trust := trust_of(calibration)):
        fitted = f"The times are fitted to {counted(factors.trips, 'trip')}."
        error = f"On other trips, the median error was {percent(factors.median_error)}."
        return Section("", fitted, remarks=[factors.verdict or error])
    section = Section(
        "", f"{HEADLINES[trust]}.", remarks=[factors.verdict or ""], is_bad=trust != "trusted"
    )
    with suppress(*_DAMAGED):
        reasons = map(str, _report(calibration)["backtest"]["reasons"])
        section = replace(section, remarks=[*section.remarks, *reasons])
        if tested := _tested(calibration):
            whole, before = tested
            columns = [cells_of(one, notation) for one in (whole.recorded, whole.modelled, before)]
            rows = [[title, *(one[title] for one in columns)] for title in columns[0]]
            header = [counted(whole.calls, "call"), "Recorded", "Model", "Uncalibrated"]
            section = replace(section, header=header, rows=rows)
    return section


def misfits(workspace: Workspace, board: Board) -> Iterator[str]:
    """What has changed since the calibration was fitted and tested."""
    if (calibration := workspace.calibration(board)) is None:
        return
    report, factors = _report(calibration), calibration.factors
    if (log := board.files.get("log")) and trust_of(calibration):
        name, chosen = recorded_calls.name_of(log), log.hints.get("only") or {}
        calls = recorded_calls.calls_in(workspace, log)
        with suppress(*_DAMAGED):
            fitted = report.get("only") or {}
            if (report["file"], report["rows"]) != (name, calls.rows):
                yield (
                    f"The calibration was tested on another export, {report['file']} with "
                    f"{counted(report['rows'], 'row')}, and not on this one."
                )
            elif _plain(fitted) != _plain(chosen):
                yield (
                    f"The calibration was fitted and tested on {_calls(fitted)}, but now "
                    f"{_calls(chosen)} count."
                )
            elif report["columns"] != calls.columns:
                yield "The calibration was fitted and tested on other columns of this export."
    if board.roads:
        graph = workspace.network(board.roads, board.scenarios[0].profile).graph
        if factors.place != graph.name or not factors.outline.equals(_outline(graph)):
            yield f"The calibration was fitted and tested on other roads: {factors.place}."


def _plain(chosen: Mapping[str, list[str]]) -> dict[str, set[str]]:
    return {folded(column): set(map(folded, values)) for column, values in chosen.items()}


def _calls(chosen: Mapping[str, list[str]]) -> str:
    return f"the calls where {conditions(chosen)}" if chosen else "all calls"


@remembered
def _outline(graph: Graph) -> shapely.Geometry:
    """The outline as it is read back from a file."""
    return outline_of(graph).convex_hull

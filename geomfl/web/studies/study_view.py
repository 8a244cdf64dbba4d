"""What the page shows of the records, the calibration and the answers."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

from geomfl._core.checked_options import unit_of
from geomfl._core.wording import listing
from geomfl.errors import GeomflError
from geomfl.inputs.records.incidents import INTERVALS, CallLog, LoggedDemand
from geomfl.inputs.records.log_headers import MEANINGS
from geomfl.inputs.table.names import key
from geomfl.output import baseline_words, simulation_records, simulation_words, size_words
from geomfl.output.alarm_words import by_kind
from geomfl.output.backtest_words import HEADLINES
from geomfl.output.basis_words import minutes_caveats, notation_of
from geomfl.output.notation import Notation
from geomfl.output.plan_answer import as_sentence, cautions_of
from geomfl.output.plan_words import FLATTER, records_alarm
from geomfl.output.report_words import capital, cells_of
from geomfl.output.section import Section
from geomfl.output.simulation_changes import verdicts
from geomfl.output.simulation_parts import fleets_in, kinds_sentence
from geomfl.planning.needs import needs_in
from geomfl.planning.outcome import PlanSummary
from geomfl.recorded.account import Account
from geomfl.simulation.against_records import MEAN_TOLERANCE
from geomfl.simulation.service_notes import FEW_PATIENTS
from geomfl.web.board import Board, Scenario
from geomfl.web.controls import CONTROLS
from geomfl.web.fleet_kinds import kinds_among
from geomfl.web.page_words import page_sentences
from geomfl.web.studies import record_calibration, recorded_calls, study_answers
from geomfl.web.studies.study_view_parts import section_view
from geomfl.web.workspace import Workspace, log_is_demand

_TOO_FEW = "Today's fleet is quicker in this model than in the records, so expect to need more."
_CHOOSE_OWN = " Choose its own under “What really happened”."


def studies_view(workspace: Workspace, board: Board) -> dict[str, Any]:
    notation = Notation(units=workspace.notation(board).units)
    demand = workspace.region(board).engine.demand if board.roads else None
    return {
        "title": board.title,
        "units": notation.units,
        "zones": recorded_calls.name_of(board.files["zones"]) if "zones" in board.files else "",
        "hospitals": "hospitals" in board.files,
        "demandIsLog": isinstance(demand, LoggedDemand) and "on_scene" in demand.log.columns,
        "log": _log(workspace, board) if "log" in board.files else None,
        "calibration": _calibration(workspace, board, notation),
        "scenarios": [
            _of_scenario(workspace, board, at, notation) for at in range(len(board.scenarios))
        ],
    }


def _log(workspace: Workspace, board: Board) -> dict[str, Any]:
    log = recorded_calls.log_of(board)
    calls = recorded_calls.calls_in(workspace, log)
    return {
        "isDemand": log_is_demand(board),
        "choices": [
            {
                "field": field,
                "counts": list(counts.items()),
                "chosen": recorded_calls.chosen_in(workspace, log, field),
            }
            for field, counts in recorded_calls.values_in(workspace, log).items()
            if len(counts) > 1
        ],
        "headers": recorded_calls.headers_in(workspace, log),
        "columns": [
            (field, capital(meaning), calls.columns.get(field, ""))
            for field, meaning in MEANINGS.items()
            if field in calls.columns or field not in INTERVALS
        ],
        "ranked": board.priorities,
        "toRank": sorted(filter(None, calls.priority.categories)),
        "fleetKinds": _kinds_to_choose(workspace, board),
        "hasTransports": _has_transports(calls),
        "lacks": _lacks(calls),
        "warnings": page_sentences(calls.points.warnings),
    }


def _has_transports(calls: CallLog) -> bool:
    moments = [one for one in ("at_hospital", "leaves_scene") if one in calls.columns]
    return bool(moments and calls.sent[moments[0]].notna().mean() >= FEW_PATIENTS)


def _lacks(calls: CallLog) -> list[str]:
    """What keeps the log from serving a calibration."""
    needed = {
        "places": calls.points.table["lat"].notna().any(),
        "dates": calls.is_dated,
        "arrivals": "on_scene" in calls.columns,
    }
    return [name for name, is_there in needed.items() if not is_there]


def _kinds_to_choose(workspace: Workspace, board: Board) -> list[str]:
    """The log's kinds that the fleet has, if calls of others count too."""
    log = recorded_calls.log_of(board)
    kinds = recorded_calls.values_in(workspace, log).get("kind", {})
    ours = kinds_among(one for scenario in board.scenarios for one in scenario.vehicles)
    counted = recorded_calls.chosen_in(workspace, log, "kind") or list(kinds)
    if all(key(one) in ours for one in counted if one):
        return []
    return [one for one in counted if key(one) in ours] or [
        one for one in kinds if key(one) in ours
    ]


def _calibration(workspace: Workspace, board: Board, notation: Notation) -> dict[str, Any] | None:
    if (calibration := workspace.calibration(board)) is None:
        return None
    section = record_calibration.backtest_section(calibration, notation)
    misfits = list(record_calibration.misfits(workspace, board))
    if misfits:
        section = replace(section, lead="The test below no longer holds.", is_bad=True)
    return {
        "finding": section_view(section, misfits),
        "state": "out of date" if misfits else record_calibration.trust_of(calibration),
        "hasPage": record_calibration.has_page(workspace, board),
    }


def _of_scenario(workspace: Workspace, board: Board, at: int, notation: Notation) -> dict[str, Any]:
    scenario, has_log = board.scenarios[at], "log" in board.files
    sized = study_answers.sized(workspace, board, scenario)
    account = recorded_calls.baseline_of(workspace, board, scenario) if has_log else None
    return {
        "baseline": account and _baseline(account, notation),
        "needs": _needs(workspace, board, scenario),
        "alarm": _alarm(workspace, board, scenario),
        "size": sized and _size(sized.summary, doubts(workspace, board)),
        "replay": _replay(workspace, board, at, notation) if has_log else None,
    }


def _baseline(account: Account, notation: Notation) -> dict[str, Any]:
    summary = account.summary
    columns = {
        title: cells_of(summary.steps.of(name), notation)
        for name, title in (("response", "From dispatch"), ("total", "From the call"))
        if summary.steps.of(name).count
    }
    if summary.judged_by == "travel":
        columns = {"Travel": cells_of(summary.steps.travel, notation)}
    titles = next(iter(columns.values()), ())
    section = Section(
        "",
        as_sentence(baseline_words.headline(summary, notation)),
        ["Recorded, min:sec", *columns] if columns else [],
        [[title, *(one[title] for one in columns.values())] for title in titles],
        remarks=[baseline_words.scope(summary), *baseline_words.cautions(account, notation)],
    )
    return section_view(section)


def _needs(workspace: Workspace, board: Board, scenario: Scenario) -> list[dict[str, Any]]:
    """Each kind of the fleet: how many are free, and how many a call needs."""
    kinds = kinds_among([*scenario.vehicles, *board.start.vehicles])
    spelt, free = {name: own[0] for name, own in kinds.items()}, kinds_among(scenario.free)
    needed: dict[str, int] = {}
    if text := workspace.options_of(board, scenario)["needs"]:
        with suppress(GeomflError):  # the figures say what is wrong with it
            needed = dict(needs_in(text, spelt, board.fleet_name))
    return [
        {"kind": kind, "free": len(free.get(name, ())), "needed": needed.get(kind, 0)}
        for name, kind in spelt.items()
    ]


def _alarm(workspace: Workspace, board: Board, scenario: Scenario) -> dict[str, Any] | None:
    """Which kind a full alarm waits for, if a call needs one and the scenario has figures."""
    with suppress(GeomflError):
        shown = workspace.shown_evaluation(board, scenario.shown) if board.roads else None
        if shown and (section := by_kind(shown.summary, workspace.notation(board), False)):
            return section_view(replace(section, heading=""))
    return None


def _size(summary: PlanSummary, doubted: Iterable[str]) -> dict[str, Any]:
    size, notation = summary.size, notation_of(summary)
    assert size is not None
    replay, lead = summary.replay, as_sentence(size_words.size_answer(summary, size, notation))
    remarks = [
        size_words.figures_sentence(summary, notation),
        # The answer is then the larger fleet that is enough, which the map does not show.
        f"{size_words.size_headline(summary, size, notation)}." if replay and replay.posts else "",
        *size_words.size_sentences(summary, size, notation),
        *(minutes_caveats(summary.minutes) if summary.unit == "min" else ()),
    ]
    is_short = size.falls_short or (replay and not replay.needed)
    flatters = replay and replay.recorded and replay.recorded.verdict == "quicker"
    cautions = [*cautions_of(summary, notation), *doubted, _TOO_FEW if flatters else ""]
    section = Section("", lead, remarks=remarks, is_bad=bool(is_short))
    return {
        "finding": section_view(section, cautions),
        "vehicles": size.needed,
        "hasChanges": bool(summary.moved or summary.added or summary.removed),
    }


def _replay(
    workspace: Workspace, board: Board, at: int, notation: Notation
) -> dict[str, Any] | None:
    question = study_answers.replay_question(workspace, board, at)
    if (simulated := study_answers.replayed(workspace, board, question)) is None:
        return None
    summary = simulated.summary
    recorded = summary.recorded and summary.recorded.replayed
    columns = {"Recorded": cells_of(recorded, notation)} if recorded else {}
    for name, fleet in reversed(fleets_in(summary, notation)):
        # Beside the records alone, only the calls that have a recorded response are alike.
        alike = summary.recorded.simulated if summary.recorded and not summary.against else None
        cells = cells_of(alike or fleet.response, notation)
        title = (
            capital(name.removeprefix("The fleet ").removesuffix("'s fleet"))
            if summary.against
            else "Replayed"
        )
        columns[title] = dict.fromkeys(cells, "overloaded") if fleet.overloaded else cells
    verdict = simulation_records.records_verdict(summary, notation) or ""
    flatters = bool(summary.recorded and summary.recorded.verdict == "quicker")
    remarks = [
        *verdicts(summary, notation),
        kinds_sentence(summary, notation) or "",
        "" if flatters else verdict,
        *premises_of_replay(workspace, board, at),
        *dict.fromkeys(simulation_words.caveats(summary, notation)),
        *minutes_caveats(summary.provenance.minutes),
    ]
    section = Section(
        "",
        as_sentence(simulation_words.headline(summary, notation)),
        ["min:sec", *columns],
        [[row, *(one[row] for one in columns.values())] for row in next(iter(columns.values()))],
        remarks=remarks,
        is_bad=summary.fleet.overloaded,
    )
    cut_off = simulation_words.cut_off_sentences(summary, notation)
    return section_view(section, [*cut_off, verdict if flatters else "", *doubts(workspace, board)])


def premises_of_replay(workspace: Workspace, board: Board, at: int) -> Iterator[str]:
    """The options that a replay has no use for, and how the desk's choices may flatter it."""
    if remark := study_answers.replay_question(workspace, board, at).remark:
        yield remark
    scenario = board.scenarios[at]
    own = {**workspace.options, **dict(scenario.options)}
    if unused := [
        f"“{CONTROLS[one]}”" for one in ("rate", "busy", "when", "needs") if own.get(one)
    ]:
        yield f"The log's own calls and units take the place of {listing(unused)}."
    if recorded_calls.chosen_in(workspace, recorded_calls.log_of(board), "priority"):
        yield "Calls of other priorities keep no vehicle busy here, which flatters."
    if scenario.proposal and log_is_demand(board):
        yield "The plan was made for these same calls, so other days will tend to be worse."


def cautions(
    workspace: Workspace, board: Board, scenario: Scenario, summary: PlanSummary
) -> list[str]:
    """What must stand beside a scenario's figures, in view of the records and the calibration."""
    said = [_slower_records(workspace, board, scenario, summary), *doubts(workspace, board)]
    if log_is_demand(board):
        said += _unlike_kinds(workspace, board, summary)
    return page_sentences(said)


def on_paper(
    workspace: Workspace, board: Board, scenario: Scenario, summary: PlanSummary
) -> list[str]:
    """The `cautions` that a page of the commands lacks, for a reader who has no desk."""
    said = cautions(workspace, board, scenario, summary)
    if records_alarm(summary):
        said = [one for one in said if one != _slower_records(workspace, board, scenario, summary)]
    if board.start.vehicles and not study_answers.is_same_fleet(scenario, board.start):
        said.append("This starts from a fleet that was edited after it was opened.")
    return [one.removesuffix(_CHOOSE_OWN) for one in said]


def doubts(workspace: Workspace, board: Board) -> Iterator[str]:
    """Why the board's calibration may not hold."""
    if calibration := workspace.calibration(board):
        if (trust := record_calibration.trust_of(calibration)) not in ("trusted", ""):
            yield f"{HEADLINES[trust]}. {calibration.factors.verdict}"
        yield from record_calibration.misfits(workspace, board)


def _slower_records(
    workspace: Workspace, board: Board, scenario: Scenario, summary: PlanSummary
) -> str:
    if summary.minutes.calibration:
        # Only the fleet as it was opened is a test of the model. A better one may well be quicker.
        return records_alarm(summary) if study_answers.is_same_fleet(scenario, board.start) else ""
    if summary.alarm:
        return "These figures are not calibrated on your records." if "log" in board.files else ""
    mean = summary.recorded.mean if summary.recorded and summary.outruns_records else None
    if "log" in board.files and not log_is_demand(board) and unit_of(workspace.options) == "min":
        recorded = recorded_calls.baseline_of(
            workspace, board, scenario
        ).summary.steps.response.mean
        mean = recorded if summary.after.mean < (1 - MEAN_TOLERANCE) * (recorded or 0) else None
    if mean is None:
        return ""
    is_part = log_is_demand(board) and _kinds_to_choose(workspace, board)
    whose = " for the fleet's kinds" if is_part else ""
    return (
        f"{FLATTER.capitalize()}: they are not calibrated, and the records are slower, with a "
        f"mean of {notation_of(summary).time(mean)}{whose}."
    )


def _unlike_kinds(workspace: Workspace, board: Board, summary: PlanSummary) -> Iterator[str]:
    """Say where the calls that count are not those of the vehicles that answer them."""
    if _kinds_to_choose(workspace, board):
        yield f"Here the fleet also answers calls that went to other kinds of unit.{_CHOOSE_OWN}"
    log = recorded_calls.log_of(board)
    if not (chosen := recorded_calls.chosen_in(workspace, log, "kind")) or summary.alarm:
        return
    logged = {key(one): one for one in recorded_calls.values_in(workspace, log)["kind"]}
    needs = summary.selected and summary.selected.needs
    fleet = kinds_among(one for scenario in board.scenarios for one in scenario.free)
    answering = [key(needs.removeprefix("1 "))] if needs else list(fleet)
    if others := [logged[one] for one in answering if logged.get(one, chosen[0]) not in chosen]:
        yield f"The calls are those of {listing(chosen)}, but {listing(others)} may answer here."

"""The longer questions: how many vehicles are needed, and what a replay of the log gives.

An answer is kept by all that it rests on, so the page finds it only while it is still true.
"""

from dataclasses import dataclass, replace
from typing import Any

from geomfl._core import progress
from geomfl._core.checked_options import only, unit_of, without
from geomfl.errors import GeomflError
from geomfl.options import ABOUT_DEMAND, SimulateOptions
from geomfl.planning.outcome import PlanSummary
from geomfl.simulation.runs import ABOUT_MOVE_UP
from geomfl.simulation.summary import Simulated
from geomfl.web.board import Board, Scenario
from geomfl.web.studies import recorded_calls
from geomfl.web.workspace import Workspace, grounds_of, titled

_NOT_IN_REPLAY = ("rate", "when", *ABOUT_DEMAND, *ABOUT_MOVE_UP)
"""A replay has the log's own calls, of all hours, and nobody moves up."""


@dataclass(frozen=True, eq=False)
class Sized:
    """How many vehicles are needed."""

    options: dict[str, Any]
    """The question's own, with which the workspace gives the whole sizing."""
    summary: PlanSummary


@dataclass(frozen=True, eq=False)
class ReplayQuestion:
    """The fleets that meet the log, by their names, under the roads and options of the first."""

    fleets: dict[str, Scenario]
    recorded: int
    """Which of them stands beside the records: the fleet as it was opened, if that is there."""
    remark: str = ""


def size(workspace: Workspace, board: Board, scenario: Scenario, **options: Any) -> None:
    sized = Sized(options, workspace.sizing(board, scenario, **options)[0].summary)
    workspace.answers.put(("size", grounds_of(board, scenario)), sized)


def sized(workspace: Workspace, board: Board, scenario: Scenario) -> Sized | None:
    return workspace.answers.find(("size", grounds_of(board, scenario)))


def size_options(workspace: Workspace, board: Board, scenario: Scenario) -> dict[str, Any]:
    """The options of the sizing that is shown, which must still hold."""
    if (answer := sized(workspace, board, scenario)) is None:
        raise GeomflError("That answer is out of date. Ask again how many are needed.")
    return answer.options


def replay_question(workspace: Workspace, board: Board, at: int) -> ReplayQuestion:
    """A scenario is held against what the table of figures sets it beside."""
    scenario, start, remark = board.scenarios[at], board.start, ""
    fleets = {"the fleet": scenario.shown}
    if len(board.scenarios) > 1:
        fleets = {f"scenario {'AB'[one]}": board.scenarios[one].shown for one in (at, 1 - at)}
        first, second = (_conditions(workspace, board, one) for one in fleets.values())
        if first != second:
            del fleets[f"scenario {'BA'[at]}"]
            remark = "The scenarios' roads or options differ, so each is replayed by itself."
    elif not is_same_fleet(scenario.shown, scenario):
        fleets = {"the plan": scenario.shown, "today's fleet": scenario}
    elif not is_same_fleet(scenario, start):
        fleets = {"the fleet now": scenario, "the fleet at first": start}
    fleets = {
        name: one for place, (name, one) in enumerate(fleets.items()) if one.free or not place
    }
    if scenario.closures != start.closures:
        remark += " The roads that you shut are shut throughout the replay, unlike in the records."
    as_opened = (place for place, one in enumerate(fleets.values()) if is_same_fleet(one, start))
    # If both have been edited, the one that is not asked about is the nearer to a present fleet.
    return ReplayQuestion(fleets, next(as_opened, len(fleets) - 1), remark.strip())


def is_same_fleet(one: Scenario, other: Scenario) -> bool:
    """Whether the same vehicles are free at the same places. Pinning one changes no response."""
    first, second = (
        [(own.id, own.lat, own.lon, own.columns) for own in each.free] for each in (one, other)
    )
    return first == second


def _conditions(workspace: Workspace, board: Board, scenario: Scenario) -> tuple[Any, ...]:
    """All but its fleet that a replay takes from a scenario."""
    own = only(workspace.options_of(board, scenario), SimulateOptions)
    files = ["calibration", "speeds", "closures", "title"]
    return scenario.closures, scenario.profile, without(own, [*_NOT_IN_REPLAY, *files])


def _replay_key(board: Board, question: ReplayQuestion) -> tuple[Any, ...]:
    fleets = {name: grounds_of(board, one) for name, one in question.fleets.items()}
    files = board.files.get("log"), board.files.get("hospitals")
    return "replay", fleets, question.recorded, files, board.priorities


def replay(workspace: Workspace, board: Board, at: int) -> Simulated:
    """Answer the log's chosen calls as they came."""
    log, question = recorded_calls.log_of(board), replay_question(workspace, board, at)
    if unit_of(workspace.options) != "min":
        raise GeomflError("A replay is in minutes, and this desk was started to measure lengths.")

    def make() -> Simulated:
        first = next(iter(question.fleets.values()))
        engine = workspace.region_of(board, first).engine
        changes = workspace.changes_of(board, first)
        options = {
            **{name: changes[name] for name in changes.keys() & SimulateOptions.__annotations__},
            **dict.fromkeys(_NOT_IN_REPLAY),
            **log.hints,
            **recorded_calls.service_options(workspace, board),
        }
        fleet, *others = (workspace.fleet(one, name) for name, one in question.fleets.items())
        with progress.hushed():
            inputs, watch = engine.read_simulation(fleet, options, log.source, *others)
        return engine.simulate(replace(inputs, recorded_fleet=question.recorded), watch)

    simulated: Simulated = workspace.answers.get(_replay_key(board, question), make)
    return titled(simulated, board)


def replayed(workspace: Workspace, board: Board, question: ReplayQuestion) -> Simulated | None:
    return workspace.answers.find(_replay_key(board, question))

"""The scenarios of a board on the same simulated calls."""

from typing import Any

from geomfl._core.checked_options import refuse, targets_in, unit_of
from geomfl.errors import GeomflError
from geomfl.output import simulation_words as words
from geomfl.output.simulation_changes import verdicts
from geomfl.web.board import Board, Scenario
from geomfl.web.workspace import Workspace

_NAMES = ("Scenario A", "Scenario B")


def simulation_of(workspace: Workspace, board: Board, load: dict[str, float]) -> dict[str, Any]:
    """The table and the sentences for the page.

    Scenarios that differ in their fleets alone are compared call by call.
    """
    if unit_of(workspace.options) != "min":
        raise GeomflError("A simulation is in minutes. Start the desk without --metric=length.")
    refuse(workspace.options, ["needs"], "a simulation", "Start the desk without it.")
    notation = workspace.notation
    shown = [one.shown for one in board.scenarios]
    named = dict(zip(_NAMES if len(shown) > 1 else ["The fleet"], shown, strict=True))
    conditions = {_conditions(workspace, board, one) for one in shown}
    groups = [named] if len(conditions) == 1 else [{name: one} for name, one in named.items()]
    summaries = [workspace.simulation(board, group, load) for group in groups]
    cut_off = any(summary.fleet.reached < 1 for summary in summaries)
    tables = [words.figure_table(summary, cut_off, notation) for summary in summaries]
    cells = [{row[0]: row[1:] for row in rows} for _, rows in tables]
    titles = dict.fromkeys(title for own in cells for title in own)
    apart = "The scenarios' roads or options differ, so each was simulated by itself."
    return {
        "header": ["Simulated response", *named],
        "rows": [
            [title, *(cell for own in cells for cell in own.get(title, ["–"]))] for title in titles
        ],
        "cutOff": [
            f"{summary.settings['fleet']}: {sentence}" if len(groups) > 1 else sentence
            for summary in summaries
            for sentence in words.cut_off_sentences(summary, notation)
        ],
        "verdicts": verdicts(summaries[0], notation) if len(groups) == 1 else [apart],
        "remarks": [
            words.calls_sentence(summaries[0], notation),
            *words.remarks(summaries[0], notation),
        ],
    }


def _conditions(workspace: Workspace, board: Board, scenario: Scenario) -> tuple[Any, ...]:
    """All but its fleet that a simulation takes from a scenario."""
    options = workspace.options_of(board, scenario)
    calibrated = workspace.region(board, scenario.profile).base_map.graph.calibrated
    # With a calibration, a 0 that was given differs from none.
    given = (options.get(name) if calibrated else options[name] for name in ("turnout", "scatter"))
    return scenario.closures, scenario.profile, *given, targets_in(options)

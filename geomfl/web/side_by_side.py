"""The scenarios of a board on the same simulated calls."""

from typing import Any

from geomfl._core.checked_options import targets_in, unit_of
from geomfl.errors import GeomflError
from geomfl.output import simulation_words as words
from geomfl.output.simulation_changes import verdicts
from geomfl.web.board import Board, Scenario
from geomfl.web.comparison import assumptions_of
from geomfl.web.controls import CONTROLS
from geomfl.web.page_words import page_sentences
from geomfl.web.workspace import Workspace

_NAMES = ("Scenario A", "Scenario B")
_OF_LOAD = tuple(CONTROLS[name] for name in ("rate", "busy", "busy_min", "calls"))


def simulation_of(workspace: Workspace, board: Board, load: dict[str, float]) -> dict[str, Any]:
    """The table and the sentences for the page.

    Scenarios that differ in their fleets alone are compared call by call.
    """
    if unit_of(workspace.options) != "min":
        raise GeomflError("A simulation is in minutes. This desk was started for distances.")
    notation = workspace.notation(board)
    shown = [_answering(workspace, board, one.shown) for one in board.scenarios]
    named = dict(zip(_NAMES if len(shown) > 1 else ["The fleet"], shown, strict=True))
    conditions = {_conditions(workspace, board, one) for one in shown}
    groups = [named] if len(conditions) == 1 else [{name: one} for name, one in named.items()]
    summaries = [workspace.simulation(board, group, load) for group in groups]
    cut_off = any(summary.fleet.reached < 1 for summary in summaries)
    tables = [words.figure_table(summary, cut_off, notation) for summary in summaries]
    cells = [{row[0]: row[1:] for row in rows} for _, rows in tables]
    titles = dict.fromkeys(title for own in cells for title in own)
    apart = "The scenarios' roads or options differ, so each was simulated by itself."
    remarks = [
        text
        for one in summaries
        for text in (words.calls_sentence(one, notation), *words.remarks(one, notation))
    ]
    return {
        "header": ["Simulated response", *named],
        "rows": [
            [title, *(cell for own in cells for cell in own.get(title, ["–"]))] for title in titles
        ],
        "cutOff": [
            f"{summary.settings['fleet']}: {sentence}" if len(groups) > 1 else sentence
            for summary in summaries
            for sentence in page_sentences(
                [*words.caveats(summary, notation), *words.cut_off_sentences(summary, notation)]
            )
        ],
        "verdicts": verdicts(summaries[0], notation) if len(groups) == 1 else [apart],
        "remarks": page_sentences(dict.fromkeys(remarks)),
    }


def _answering(workspace: Workspace, board: Board, scenario: Scenario) -> Scenario:
    """The scenario with only the kind that a call needs, since a made-up call takes any."""
    if not workspace.options_of(board, scenario)["needs"]:
        return scenario
    shown = workspace.shown_evaluation(board, scenario)
    if shown and shown.summary.alarm:
        raise GeomflError(
            "A simulated call takes one vehicle, not a full alarm. Ask for just one under "
            f"“{CONTROLS['needs']}”, or replay the dispatch export."
        )
    others = shown.summary.selected.not_needed if shown and shown.summary.selected else ()
    return scenario.but(vehicles=tuple(one for one in scenario.vehicles if one.id not in others))


def _conditions(workspace: Workspace, board: Board, scenario: Scenario) -> tuple[Any, ...]:
    """All but its fleet that a simulation takes from a scenario. It has a load of its own."""
    assumed = assumptions_of(workspace, board, scenario)
    own = (value for label, value in assumed.items() if label not in _OF_LOAD)
    shut = frozenset(one.wkt for one in scenario.closures)
    return shut, *own, targets_in(workspace.options_of(board, scenario))

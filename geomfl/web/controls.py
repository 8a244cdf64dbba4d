"""The options that the page sets: what is typed into a field, and what the field then shows."""

from typing import Any

from geomfl._core.checked_options import checked, in_full, targets_in, unit_of
from geomfl._core.declared_options import EVERY
from geomfl.errors import GeomflError
from geomfl.options import PlanOptions, ProfileOptions
from geomfl.planning.outcome import PlanSummary
from geomfl.web.board import Board, Scenario
from geomfl.web.dispatch_api import checked_options
from geomfl.web.page_request import Action, PageRequest, in_scenario
from geomfl.web.refusal import RefusalError
from geomfl.web.typed_numbers import typed_number
from geomfl.web.workspace import Workspace

CONTROLS = {
    "target": "Target",
    "objective": "Aim",
    "max_moves": "Most moves",
    "max_move": "Longest move",
    "move_cost": "Price of a move",
    "calls": "Calls while the plan holds",
    "turnout": "Turn-out",
    "scatter": "Scatter of single trips",
    "rate": "Calls an hour",
    "busy_min": "Minutes a call takes",
    "busy": "Share of time busy",
    "when": "Days and hours",
    "needs": "Each call needs",
}
"""The options that the page sets, in its words."""
_IN_COST_UNIT = ("target", "max_move", "move_cost")
_UNITS = {"turnout": "min", "busy_min": "min", "busy": "share", "scatter": "share"}
_FITTED = ("turnout", "scatter")
"""The options for which a calibration has values of its own."""


def entered(request: PageRequest, name: str, field: str) -> Any:
    """The checked value of an option, from this field of the request. A blank one is None."""
    value = request.body.get(field)
    if isinstance(value, str):
        value = request.text(field).strip() or None
    if isinstance(value, str) and EVERY[name].value_type in (int, float):
        unit = unit_of(request.workspace.options) if name in _IN_COST_UNIT else _UNITS.get(name, "")
        number = typed_number(value, CONTROLS[name], unit)
        value = int(number) if number.is_integer() else number
    return checked_options({name: value}, "")[name]


def _set(request: PageRequest) -> Scenario:
    """Set the profile or an option. A rate and a busy share exclude each other."""
    name, scenario = request.text("option"), request.scenario
    if name == "profile" and request.board.roads and (area := request.board.roads.area):
        profile = checked({name: request.text("value")}, ProfileOptions)["profile"]
        own = None if profile == (area["profile"] or "car") else profile
        return scenario if own == scenario.profile else scenario.but(profile=own)
    if name not in CONTROLS:
        raise RefusalError(422, "option", name, "The page cannot set that.", "Reload it.")
    value = entered(request, name, "value")
    if name == "target" and value:
        value = _with_later_targets(value, targets_in(request.workspace.options))
    if name == "turnout" and value is not None and _all_have_turnout(scenario):
        raise GeomflError(
            "Every vehicle has its own turn-out in the fleet's file, so this one would count for "
            "none of them. Change that column, and open the fleet again."
        )
    changes = {name: value}
    if name in ("rate", "busy") and value is not None:
        changes["busy" if name == "rate" else "rate"] = None
    options = dict(scenario.options) | changes
    kept = {
        one: value
        for one, value in options.items()
        if one not in changes or not _is_desk_s_own(request, one, value)
    }
    if kept == dict(scenario.options):
        return scenario
    return scenario.but(options=tuple(sorted(kept.items())))


def _with_later_targets(first: tuple[float, ...], own: tuple[float, ...]) -> tuple[float, ...]:
    """The field holds the first target alone. The desk's longer targets stay behind it."""
    return own if first == own[:1] else (*first, *(one for one in own[1:] if one > max(first)))


def _is_desk_s_own(request: PageRequest, name: str, value: Any) -> bool:
    """Whether the option would be the same had the page never set it."""
    workspace, board = request.workspace, request.board
    own = workspace.options_of(board, request.scenario.but(options=()))
    if name in _FITTED and workspace.is_calibrated(board, request.scenario):
        return bool(value == own.get(name))
    return bool(
        (EVERY[name].default if value is None else value) == in_full(own, PlanOptions)[name]
    )


def controls_view(
    workspace: Workspace, board: Board, scenario: Scenario, summary: PlanSummary | None
) -> dict[str, Any]:
    """The value of each field, and what stands in for one whose default is not what counts."""
    options = workspace.options_of(board, scenario)
    values, blanks = in_full(options, PlanOptions), {}
    if fit := summary and summary.minutes.calibration:
        fitted = zip(_FITTED, (fit.turnout_min, fit.scatter), strict=True)
        blanks = {name: "As calibrated" for name, one in fitted if one}
    if _all_have_turnout(scenario):
        blanks["turnout"] = "As in the fleet"
    shown = {name: options.get(name) if name in blanks else values[name] for name in CONTROLS}
    return {"options": shown, "blanks": blanks}


def _all_have_turnout(scenario: Scenario) -> bool:
    own = [dict(one.columns).get("turnout_min") for one in scenario.free]
    return bool(own) and None not in own


ACTIONS: dict[str, Action] = {"set": in_scenario(_set)}

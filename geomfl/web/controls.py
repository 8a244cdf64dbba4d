"""The options that the page sets."""

from geomfl._core.checked_options import checked
from geomfl.options import ProfileOptions
from geomfl.web.board import Scenario
from geomfl.web.dispatch_api import checked_options
from geomfl.web.page_request import Action, PageRequest, in_scenario
from geomfl.web.refusal import RefusalError

CONTROLS = {
    "target": "Target",
    "objective": "Aim",
    "max_moves": "Most moves",
    "move_cost": "Price of a move",
    "calls": "Calls while the plan holds",
    "turnout": "Turn-out",
    "scatter": "Scatter of single trips",
    "rate": "Calls an hour",
    "busy_min": "Minutes a call takes",
    "busy": "Share of time busy",
}
"""The options that the page sets, in its words."""


def _set(request: PageRequest) -> Scenario:
    """Set the profile or an option. A rate and a busy share exclude each other."""
    name, value, scenario = request.text("option"), request.body.get("value"), request.scenario
    if name == "profile" and request.board.roads and (area := request.board.roads.area):
        profile = checked({name: request.text("value")}, ProfileOptions)["profile"]
        return scenario.but(profile=None if profile == (area["profile"] or "car") else profile)
    if name not in CONTROLS:
        raise RefusalError(
            422, "option", name, "The page cannot set that.", "Give it to geomfl serve."
        )
    options = dict(scenario.options) | checked_options({name: value}, "")
    if name in ("rate", "busy") and value is not None:
        options["busy" if name == "rate" else "rate"] = None
    return scenario.but(options=tuple(sorted(options.items())))


ACTIONS: dict[str, Action] = {"set": in_scenario(_set)}

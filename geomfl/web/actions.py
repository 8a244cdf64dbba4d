"""What the page can do to a board. Each action reads its own fields, and returns a new board."""

import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from geomfl._core.checked_options import checked
from geomfl.errors import GeomflError
from geomfl.inputs.fleet import KIND
from geomfl.inputs.table import limits
from geomfl.inputs.table.names import best_match, key
from geomfl.options import ProfileOptions
from geomfl.output.alarm_words import alarm_losses
from geomfl.output.basis_words import notation_of
from geomfl.output.map.drawing import route_points
from geomfl.output.map.roster import UNNAMED, roster
from geomfl.output.move_words import gain_remarks, slight_advice
from geomfl.output.plan_words import proof_sentences, remarks_of
from geomfl.web import board_inputs
from geomfl.web.board import Board, Closure, DemandFile, Pairs, Proposal, RoadSource, Scenario
from geomfl.web.dispatch_api import checked_options
from geomfl.web.refusal import RefusalError, field_of, place_of
from geomfl.web.side_by_side import simulation_of
from geomfl.web.views import CONTROLS
from geomfl.web.workspace import Workspace

_LONGEST_TEXT, _MOST_CLOSURES = 200, 1000


@dataclass(frozen=True)
class PageRequest:
    """What the page has sent, and the board that it is about."""

    workspace: Workspace
    board: Board
    body: dict[str, Any]
    upload: Callable[[str], Path]
    """The file of an upload, by its key."""

    def text(self, name: str) -> str:
        """A field of text, which must not be too long."""
        if len(value := field_of(self.body, name, str)) > _LONGEST_TEXT:
            raise GeomflError(f"The {name} is too long. Keep it to {_LONGEST_TEXT} letters.")
        return value

    @property
    def at(self) -> int:
        """Which of the board's scenarios is meant."""
        if (at := self.body.get("scenario", 0)) not in range(len(self.board.scenarios)):
            raise GeomflError("That scenario has been closed.")
        return int(at)

    @property
    def scenario(self) -> Scenario:
        return self.board.scenarios[self.at]

    @property
    def offer(self) -> Proposal:
        """The scenario's plan, which must still be on offer."""
        if (proposal := self.scenario.offer) is None:
            raise GeomflError("That plan is out of date. Plan again.")
        return proposal

    def place_on_a_road(self) -> dict[str, float]:
        """The request's place, rounded and checked by `on_a_road`."""
        return self.on_a_road(*(round(one, 6) for one in place_of(self.body)))

    def on_a_road(self, lat: float, lon: float) -> dict[str, float]:
        """The place as keywords of a `Vehicle`. One too far from the roads is refused."""
        (metres,) = self.workspace.metres_to_roads(self.board, self.scenario.profile, [lat], [lon])
        if metres > self.workspace.options["max_snap"]:
            raise GeomflError(f"That is {metres:,.0f} m from any road where a vehicle can stop.")
        return {"lat": lat, "lon": lon}


def _move(request: PageRequest) -> Scenario:
    place = request.place_on_a_road()
    return request.scenario.with_vehicle(field_of(request.body, "id", str), **place)


def _mark(request: PageRequest) -> Scenario:
    """Make a vehicle busy or free, or fixed or movable. Only one near a road can be freed."""
    name, scenario = field_of(request.body, "id", str), request.scenario
    mark = "busy" if "busy" in request.body else "fixed"
    value = field_of(request.body, mark, bool)
    for one in scenario.vehicles:
        if one.id == name and mark == "busy" and not value:
            request.on_a_road(one.lat, one.lon)
    return scenario.with_vehicle(name, **{mark: value})


def _rename(request: PageRequest) -> Scenario:
    name = " ".join(unicodedata.normalize("NFC", request.text("name").replace("\0", "")).split())
    return request.scenario.with_vehicle(field_of(request.body, "id", str), id=name)


def _needed_kind(request: PageRequest) -> Pairs:
    """The column that gives a new vehicle the first kind in --needs. Without one it is no use."""
    shown = request.workspace.shown_evaluation(request.board, request.scenario)
    if not (shown and (selected := shown.summary.selected)):
        return ()
    alarm = shown.summary.alarm
    kind = alarm.kinds[0].kind if alarm else str(selected.needs).removeprefix("1 ")
    column = best_match([name for name, _ in request.scenario.vehicles[0].columns], KIND)
    return ((column, kind),) if column else ()


def _add(request: PageRequest) -> Scenario:
    vehicles = request.scenario.vehicles
    limits.check_vehicles("The fleet", len(vehicles) + 1)
    # The new vehicle needs a capacity, if the fleet has a column of them.
    wanted = key(str(request.workspace.options["capacity"]))
    columns = tuple(pair for one in vehicles[:1] for pair in one.columns if key(pair[0]) == wanted)
    if request.workspace.options["needs"]:
        columns += _needed_kind(request)
    return request.scenario.with_new(**request.place_on_a_road(), columns=columns)


def _close(request: PageRequest) -> Scenario:
    (lat, lon), closures = place_of(request.body), request.scenario.closures
    if len(closures) >= _MOST_CLOSURES:
        raise GeomflError(f"{_MOST_CLOSURES:,} closures are the limit. Draw a polygon in a file.")
    closure = Closure(f"POINT ({lon:.7f} {lat:.7f})", request.text("name") or UNNAMED)
    return request.scenario.but(closures=tuple(dict.fromkeys([*closures, closure])))


def _reopen(request: PageRequest) -> Scenario:
    wkt = field_of(request.body, "wkt", str)
    return request.scenario.but(
        closures=tuple(one for one in request.scenario.closures if one.wkt != wkt)
    )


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


def _plan(request: PageRequest) -> Scenario:
    """Plan the scenario, and offer the plan with all its moves ticked."""
    scenario = request.scenario.but()
    outcome = request.workspace.plan(request.board, scenario)
    summary, vehicles = outcome.summary, outcome.vehicles
    moves = sorted((one for one in roster(outcome) if one["number"]), key=lambda one: one["number"])
    points, counts = route_points(outcome)
    # The warnings of the fleet as it stands are on the page already.
    known = request.workspace.shown_evaluation(request.board, scenario)
    assert known is not None
    news = (text for text in summary.warnings if text not in known.summary.warnings)
    notation = notation_of(summary)
    gains = (*gain_remarks(summary, notation), *slight_advice(summary)) if moves else ()
    proposal = Proposal(
        scenario,
        tuple(moves),
        {one.id: (one.lat, one.lon) for one in vehicles.itertuples()},
        dict(zip(vehicles["id"], np.split(points, counts.cumsum()[:-1]), strict=True)),
        (*gains, *proof_sentences(summary, notation), *remarks_of(summary)),
        (*alarm_losses(summary, notation), *news),
        frozenset(one["id"] for one in moves),
    )
    return scenario.but(proposal=proposal)


def _tick(request: PageRequest) -> Scenario:
    ids = field_of(request.body, "ids", list)
    ticked = frozenset(move["id"] for move in request.offer.moves if move["id"] in ids)
    return request.scenario.but(proposal=replace(request.offer, ticked=ticked))


def _open(request: PageRequest) -> Board:
    role = request.text("role")
    answers = board_inputs.checked_answers(role, field_of(request.body, "answers", dict))
    path = request.upload(request.text("upload"))
    return board_inputs.open_file(request.workspace, request.board, role, path, answers)


def _city(request: PageRequest) -> Board:
    area = board_inputs.area_of(request.board, city=request.text("name"))
    return board_inputs.with_roads(request.workspace, request.board, RoadSource(area))


def _simulate(request: PageRequest) -> Board:
    load = checked_options(
        {name: field_of(request.body, name, float) for name in ("rate", "busy_min")}, ""
    )
    return request.board.but(simulation=simulation_of(request.workspace, request.board, load))


def _in_scenario(edit: Callable[[PageRequest], Scenario]) -> Callable[[PageRequest], Board]:
    """Turn an edit of one scenario into an action on the board."""
    return lambda request: request.board.with_scenario(request.at, edit(request))


_EDITS: dict[str, Callable[[PageRequest], Scenario]] = {
    "move": _move,
    "mark": _mark,
    "rename": _rename,
    "add": _add,
    "remove": lambda request: request.scenario.with_vehicle(field_of(request.body, "id", str)),
    "close": _close,
    "reopen": _reopen,
    "set": _set,
    "plan": _plan,
    "tick": _tick,
    "accept": lambda request: request.offer.applied().but(
        proposal=replace(request.offer, accepted=True)
    ),
    "discard": lambda request: request.scenario.but(),
}
ACTIONS: dict[str, Callable[[PageRequest], Board]] = {
    **{name: _in_scenario(edit) for name, edit in _EDITS.items()},
    "compare": lambda request: request.board.but(
        scenarios=(request.scenario.but(), request.scenario)
    ),
    "keep": lambda request: request.board.but(scenarios=(request.scenario,)),
    "simulate": _simulate,
    "open": _open,
    "city": _city,
    "around": lambda request: board_inputs.with_roads_around(request.workspace, request.board),
    "stations": lambda request: board_inputs.with_stations(
        request.workspace, request.board, request.text("kind")
    ),
    "estimate": lambda request: request.board.with_demand(DemandFile()).noting("demand", []),
    "demo": lambda request: board_inputs.demo_board(request.workspace, request.board),
}
NO_STEP = ("tick", "simulate")
"""The actions that are not steps to undo."""

"""What the page can do to a board. Each action reads its own fields, and returns a new board."""

import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from geomfl.errors import GeomflError
from geomfl.inputs.table import limits
from geomfl.inputs.table.names import key
from geomfl.options import Options, ProfileOptions
from geomfl.output.map.drawing import route_points
from geomfl.output.map.roster import UNNAMED, roster
from geomfl.output.plan_words import gain_sentences, proof_sentences, remarks_of
from geomfl.web import opening
from geomfl.web.board import Board, Closure, DemandFile, Proposal, Roads, Scenario
from geomfl.web.dispatch_api import checked_options
from geomfl.web.refusal import RefusalError, field_of, place_of
from geomfl.web.side_by_side import simulation_of
from geomfl.web.views import CONTROLS
from geomfl.web.workspace import Workspace

_LONGEST_TEXT, _MOST_CLOSURES = 200, 1000


@dataclass(frozen=True)
class Asked:
    workspace: Workspace
    board: Board
    body: dict[str, Any]
    upload: Callable[[str], Path]

    def text(self, name: str) -> str:
        if len(value := field_of(self.body, name, str)) > _LONGEST_TEXT:
            raise GeomflError(f"The {name} is too long. Keep it to {_LONGEST_TEXT} letters.")
        return value

    @property
    def at(self) -> int:
        if (at := self.body.get("scenario", 0)) not in range(len(self.board.scenarios)):
            raise GeomflError("That scenario has been closed.")
        return int(at)

    @property
    def scenario(self) -> Scenario:
        return self.board.scenarios[self.at]

    @property
    def offer(self) -> Proposal:
        if (proposal := self.scenario.offer) is None:
            raise GeomflError("That plan is out of date. Plan again.")
        return proposal

    def place_on_a_road(self) -> dict[str, float]:
        return self.on_a_road(*(round(one, 6) for one in place_of(self.body)))

    def on_a_road(self, lat: float, lon: float) -> dict[str, float]:
        (metres,) = self.workspace.metres_to_roads(self.board, self.scenario.profile, [lat], [lon])
        if metres > self.workspace.options.max_snap:
            raise GeomflError(f"That is {metres:,.0f} m from any road where a vehicle can stop.")
        return {"lat": lat, "lon": lon}


def _move(asked: Asked) -> Scenario:
    place = asked.place_on_a_road()
    return asked.scenario.with_vehicle(field_of(asked.body, "id", str), **place)


def _mark(asked: Asked) -> Scenario:
    name, scenario = field_of(asked.body, "id", str), asked.scenario
    mark = "busy" if "busy" in asked.body else "fixed"
    value = field_of(asked.body, mark, bool)
    for one in scenario.vehicles:
        if one.id == name and mark == "busy" and not value:
            asked.on_a_road(one.lat, one.lon)
    return scenario.with_vehicle(name, **{mark: value})


def _rename(asked: Asked) -> Scenario:
    name = " ".join(unicodedata.normalize("NFC", asked.text("name").replace("\0", "")).split())
    return asked.scenario.with_vehicle(field_of(asked.body, "id", str), id=name)


def _add(asked: Asked) -> Scenario:
    vehicles = asked.scenario.vehicles
    limits.check_vehicles("The fleet", len(vehicles) + 1)
    # It needs a capacity, if the fleet has a column of them.
    wanted = key(str(asked.workspace.options.capacity))
    columns = tuple(pair for one in vehicles[:1] for pair in one.columns if key(pair[0]) == wanted)
    return asked.scenario.with_new(**asked.place_on_a_road(), columns=columns)


def _close(asked: Asked) -> Scenario:
    (lat, lon), closures = place_of(asked.body), asked.scenario.closures
    if len(closures) >= _MOST_CLOSURES:
        raise GeomflError(f"{_MOST_CLOSURES:,} closures are the limit. Draw a polygon in a file.")
    closure = Closure(f"POINT ({lon:.7f} {lat:.7f})", asked.text("name") or UNNAMED)
    return asked.scenario.but(closures=tuple(dict.fromkeys([*closures, closure])))


def _reopen(asked: Asked) -> Scenario:
    wkt = field_of(asked.body, "wkt", str)
    return asked.scenario.but(
        closures=tuple(one for one in asked.scenario.closures if one.wkt != wkt)
    )


def _set(asked: Asked) -> Scenario:
    name, value, scenario = asked.text("option"), asked.body.get("value"), asked.scenario
    if name == "profile" and asked.board.roads and (area := asked.board.roads.area):
        profile = Options.of({name: asked.text("value")}, ProfileOptions).profile
        return scenario.but(profile=None if profile == (area.profile or "car") else profile)
    if name not in CONTROLS:
        raise RefusalError(
            422, "option", name, "The page cannot set that.", "Give it to geomfl serve."
        )
    options = dict(scenario.options) | checked_options({name: value}, "")
    if name in ("rate", "busy") and value is not None:
        options["busy" if name == "rate" else "rate"] = None
    return scenario.but(options=tuple(sorted(options.items())))


def _plan(asked: Asked) -> Scenario:
    scenario = asked.scenario.but()
    outcome = asked.workspace.plan(asked.board, scenario)
    summary, vehicles = outcome.summary, outcome.vehicles
    moves = sorted((one for one in roster(outcome) if one["number"]), key=lambda one: one["number"])
    points, counts = route_points(outcome)
    known = asked.workspace.picture(asked.board, scenario)
    assert known is not None
    proposal = Proposal(
        scenario,
        tuple(moves),
        {one.id: (one.lat, one.lon) for one in vehicles.itertuples()},
        dict(zip(vehicles["id"], np.split(points, counts.cumsum()[:-1]), strict=True)),
        (*proof_sentences(summary), *remarks_of(summary), *gain_sentences(summary, None)),
        tuple(text for text in summary["warnings"] if text not in known.summary["warnings"]),
        frozenset(one["id"] for one in moves),
    )
    return scenario.but(proposal=proposal)


def _tick(asked: Asked) -> Scenario:
    ids = field_of(asked.body, "ids", list)
    ticked = frozenset(move["id"] for move in asked.offer.moves if move["id"] in ids)
    return asked.scenario.but(proposal=replace(asked.offer, ticked=ticked))


def _open(asked: Asked) -> Board:
    role = asked.text("role")
    answers = opening.checked_answers(role, field_of(asked.body, "answers", dict))
    path = asked.upload(asked.text("upload"))
    return opening.open_file(asked.workspace, asked.board, role, path, answers)


def _city(asked: Asked) -> Board:
    area = opening.area_of(asked.board, city=asked.text("name"))
    return opening.with_roads(asked.workspace, asked.board, Roads(area))


def _simulate(asked: Asked) -> Board:
    load = checked_options(
        {name: field_of(asked.body, name, float) for name in ("rate", "busy_min")}, ""
    )
    return asked.board.but(simulation=simulation_of(asked.workspace, asked.board, load))


def _in_scenario(edit: Callable[[Asked], Scenario]) -> Callable[[Asked], Board]:
    return lambda asked: asked.board.with_scenario(asked.at, edit(asked))


_EDITS: dict[str, Callable[[Asked], Scenario]] = {
    "move": _move,
    "mark": _mark,
    "rename": _rename,
    "add": _add,
    "remove": lambda asked: asked.scenario.with_vehicle(field_of(asked.body, "id", str)),
    "close": _close,
    "reopen": _reopen,
    "set": _set,
    "plan": _plan,
    "tick": _tick,
    "accept": lambda asked: asked.offer.applied().but(proposal=replace(asked.offer, accepted=True)),
    "discard": lambda asked: asked.scenario.but(),
}
ACTIONS: dict[str, Callable[[Asked], Board]] = {
    **{name: _in_scenario(edit) for name, edit in _EDITS.items()},
    "compare": lambda asked: asked.board.but(scenarios=(asked.scenario.but(), asked.scenario)),
    "keep": lambda asked: asked.board.but(scenarios=(asked.scenario,)),
    "simulate": _simulate,
    "open": _open,
    "city": _city,
    "around": lambda asked: opening.with_roads_around(asked.workspace, asked.board),
    "stations": lambda asked: opening.with_stations(
        asked.workspace, asked.board, asked.text("kind")
    ),
    "estimate": lambda asked: asked.board.with_demand(DemandFile()).noting("demand", []),
    "demo": lambda asked: opening.demo_board(asked.workspace, asked.board),
}
NO_STEP = ("tick", "simulate")
"""These are not steps to undo."""

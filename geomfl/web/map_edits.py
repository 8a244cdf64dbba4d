"""What the user does on the map: moving, marking and adding vehicles, and shutting roads."""

import unicodedata

from geomfl.errors import GeomflError
from geomfl.inputs.fleet import KIND
from geomfl.inputs.table import limits
from geomfl.inputs.table.names import best_match, key
from geomfl.output.map.roster import UNNAMED
from geomfl.web.board import Closure, Pairs, Scenario
from geomfl.web.page_request import Action, PageRequest, in_scenario
from geomfl.web.refusal import field_of, place_of

_MOST_CLOSURES = 1000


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


def _remove(request: PageRequest) -> Scenario:
    return request.scenario.with_vehicle(field_of(request.body, "id", str))


ACTIONS: dict[str, Action] = {
    "move": in_scenario(_move),
    "mark": in_scenario(_mark),
    "rename": in_scenario(_rename),
    "add": in_scenario(_add),
    "remove": in_scenario(_remove),
    "close": in_scenario(_close),
    "reopen": in_scenario(_reopen),
}

"""What the user does on the map: moving, marking and adding vehicles, and shutting roads."""

import unicodedata

from geomfl.errors import GeomflError
from geomfl.inputs.table import limits
from geomfl.web.board import Scenario
from geomfl.web.new_vehicles import columns_as_kind, usual_columns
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


def _set_kind(request: PageRequest) -> Scenario:
    name, scenario = field_of(request.body, "id", str), request.scenario
    if not (kind := request.text("kind")):
        raise GeomflError("Choose one of the fleet's kinds.")
    # Where there is no such vehicle, `with_vehicle` says so.
    own = next((one for one in scenario.vehicles if one.id == name), None)
    columns = own and columns_as_kind(request.workspace, request.board, scenario, own, kind)
    return scenario.with_vehicle(name, columns=columns)


def _add(request: PageRequest) -> Scenario:
    """Add a vehicle like the fleet's usual one, of the `kind` if the request has one."""
    scenario, kind = request.scenario, request.text("kind") if "kind" in request.body else ""
    limits.check_vehicles("The fleet", len(scenario.vehicles) + 1)
    columns = usual_columns(request.workspace, request.board, scenario, kind)
    return scenario.with_new(**request.place_on_a_road(), columns=columns)


def _close(request: PageRequest) -> Scenario:
    scenario, closures = request.scenario, request.scenario.closures
    if len(closures) >= _MOST_CLOSURES:
        raise GeomflError(f"{_MOST_CLOSURES:,} closures are the limit. Draw a polygon in a file.")
    roads = request.workspace.region_of(request.board, scenario).base_map.shut_roads
    closure = roads.closure_at(*place_of(request.body), request.text("name"), closures)
    return scenario.but(closures=(*closures, closure))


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
    "kind": in_scenario(_set_kind),
    "add": in_scenario(_add),
    "remove": in_scenario(_remove),
    "close": in_scenario(_close),
    "reopen": in_scenario(_reopen),
}

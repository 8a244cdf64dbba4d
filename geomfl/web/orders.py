"""The changes that were accepted, as orders for the crews: on the page and as a spreadsheet."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd

from geomfl.output.spreadsheet import write_csv
from geomfl.web.board import Change, Order, Scenario
from geomfl.web.page_request import PageRequest

_VERBS = {"moved": "drive", "added": "take up post", "removed": "stand down"}


def orders_after(scenario: Scenario, accepted: list[Change]) -> tuple[Order, ...]:
    """The scenario's orders, and then one for each change."""
    earlier, shut = scenario.orders, scenario.closures
    removed = {one.id for one in accepted if one.kind == "removed"}
    return (
        *(replace(one, is_void=one.is_void or one.id in removed) for one in earlier),
        *(
            Order(one.id, one.kind, one.start, one.end, one.minutes, one.km, closures=shut)
            for one in accepted
        ),
    )


def _lapses(scenario: Scenario) -> list[str]:
    """For each order, why it no longer holds, or "" if it does."""
    places = {one.id: (one.lat, one.lon) for one in scenario.vehicles}
    orders = scenario.orders
    last = {one.id: one for one in orders if one.kind != "removed"}

    def lapse(order: Order) -> str:
        if order.kind == "removed":
            is_back = places.get(order.id) == (order.start.lat, order.start.lon)
            return "It is in the fleet again" if is_back else ""
        if order.is_void or order.id not in places:
            return "It has been removed since"
        if places[order.id] != (last[order.id].end.lat, last[order.id].end.lon):
            return "It has been put elsewhere since"
        return "" if last[order.id] is order else "A later order sends it on"

    return list(map(lapse, orders))


def _caution(order: Order, scenario: Scenario) -> str:
    """Why the drive of an order may no longer be as it says."""
    known = {one.wkt for one in order.closures}
    if order.kind != "moved" or all(one.wkt in known for one in scenario.closures):
        return ""
    return "A road has been shut since, so the drive may be longer or blocked"


def orders_view(scenario: Scenario) -> list[dict[str, Any]]:
    return [
        {
            **{name: getattr(one, name) for name in ("id", "minutes", "km")},
            "status": one.kind,
            "start": one.start.as_marker(),
            "end": one.end.as_marker(),
            "lapse": lapse,
            "note": lapse or _caution(one, scenario),
        }
        for one, lapse in zip(scenario.orders, _lapses(scenario), strict=True)
    ]


def orders_table(scenario: Scenario) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "id": one.id,
            "order": _VERBS[one.kind],
            "from": "" if one.kind == "added" else one.start.name,
            "to": "" if one.kind == "removed" else one.end.name,
            "move_min": round(one.minutes, 2),
            "move_km": round(one.km, 3),
            "from_lat": one.start.lat,
            "from_lon": one.start.lon,
            "lat": one.end.lat,
            "lon": one.end.lon,
            "holds": not lapse,
            "note": lapse or _caution(one, scenario),
        }
        for one, lapse in zip(scenario.orders, _lapses(scenario), strict=True)
    )


def _spreadsheet(request: PageRequest) -> tuple[str, bytes]:
    with TemporaryDirectory(prefix="geomfl-") as folder:
        write_csv(orders_table(request.scenario), path := Path(folder, "orders.csv"))
        return f"orders{request.file_suffix}.csv", path.read_bytes()


DOWNLOADS: dict[str, Callable[[PageRequest], tuple[str, bytes]]] = {"orders": _spreadsheet}

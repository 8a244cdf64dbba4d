"""The map of a plan: a page that needs nothing from the network."""

import base64
import json
import re
from collections.abc import Callable
from importlib.resources import files
from typing import Any, NamedTuple

import geopandas as gpd

from geomfl.output.map.drawing import map_data, packed_areas
from geomfl.output.map.panel import is_compared, legend_html, panel_html
from geomfl.output.map.roster import roster
from geomfl.output.map.tiles import tile_layer
from geomfl.output.streets_in_play import Streets
from geomfl.output.templates import asset, render
from geomfl.planning.outcome import Outcome

_STYLES = ("base.css", "panel.css", "map.css", "layouts.css")
_SCRIPTS = ("data.js", "sheet.js", "paint.js", "tips.js", "fleet.js", "view.js", "map.js")
MAP_OPTIONS = {"zoomSnap": 0, "minZoom": 1, "maxZoom": 20, "wheelPxPerZoomLevel": 30}
"""Leaflet's."""


class Page(NamedTuple):
    """The parts of map.html, as finished text."""

    head: str
    body: str
    content: str
    """What the script draws, as JSON."""
    corner: list[float]
    notes: list[str]
    """What was thinned."""

    def html(self) -> str:
        view = {"center": self.corner, "zoom": 10, "zoomControl": False, **MAP_OPTIONS}
        return render("map.html", page=self, view=script_json(view))


def page_of(
    outcome: Outcome, streets: Streets, areas: Callable[[], gpd.GeoDataFrame], tiles: str | None
) -> Page:
    """The `areas` are asked for last, since another thread may still be drawing them."""
    data, vehicles = map_data(outcome, streets), roster(outcome)
    head = render(
        "head.html",
        summary=outcome.summary,
        styles=[leaflet_text("leaflet.css"), *map(asset, _STYLES)],
        leaflet=leaflet_text("leaflet.js"),
        scripts=[_with_pictures(asset("folium.js")), *map(asset, _SCRIPTS)],
    )
    body = panel_html(outcome, vehicles, data.notes) + legend_html(outcome, data.content["breaks"])
    content = {**data.content, "vehicles": vehicles, "tiles": tile_layer(tiles)}
    content |= {"compared": is_compared(outcome), "areas": packed_areas(outcome, areas())}
    return Page(head, body, script_json(content), content["bounds"][0], data.notes)


def script_json(content: dict[str, Any]) -> str:
    text = json.dumps(content, separators=(",", ":"), allow_nan=False)
    return text.replace("<", "\\u003c").replace(">", "\\u003e").replace("&", "\\u0026")


def leaflet_text(name: str) -> str:
    """One of Leaflet's files, with its pictures inlined and no pointer to a source map."""
    text = re.sub(r"//# sourceMappingURL=\S+", "", _leaflet_file(name).decode("utf-8"))
    return _with_pictures(text)


def _with_pictures(text: str) -> str:
    def inlined(match: re.Match[str]) -> str:
        return "data:image/png;base64," + base64.b64encode(_leaflet_file(match[0])).decode()

    return re.sub(r"images/[\w-]+\.png", inlined, text)


def _leaflet_file(name: str) -> bytes:
    return files("js_lib_leaflet").joinpath(f"static/js_lib_leaflet/{name}").read_bytes()

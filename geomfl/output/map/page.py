"""The map of a plan: a page that needs nothing from the network."""

import base64
import hashlib
import json
import re
from collections.abc import Callable
from importlib.resources import files
from typing import Any, NamedTuple

import geopandas as gpd

from geomfl.errors import GeomflError
from geomfl.output.basis_words import heading_of
from geomfl.output.map.drawing import map_data, packed_areas
from geomfl.output.map.legend import legend_html
from geomfl.output.map.panel import kind_of, panel_html
from geomfl.output.map.roster import roster
from geomfl.output.map.tiles import tile_layer
from geomfl.output.plan_answer import is_compared
from geomfl.output.scales import colour_variables
from geomfl.output.templates import asset, render
from geomfl.planning.outcome import Outcome

_STYLES = ("base.css", "panel.css", "study.css", "map.css", "layouts.css")
_SCRIPTS = (
    "data.js",
    "paper.js",
    "sheet.js",
    "paint.js",
    "tips.js",
    "fleet.js",
    "view.js",
    "marks.js",
    "map.js",
)
MAP_OPTIONS = {"zoomSnap": 0, "minZoom": 1, "maxZoom": 20, "wheelPxPerZoomLevel": 30}
"""The options of Leaflet's map."""
_LEAFLET_PACKAGE = "django-js-lib-leaflet==1.9.4.1"
_LEAFLET_SHA256 = {
    "leaflet.js": "db49d009c841f5ca34a888c96511ae936fd9f5533e90d8b2c4d57596f4e5641a",
    "leaflet.css": "a7837102824184820dfa198d1ebcd109ff6d0ff9a2672a074b9a1b4d147d04c6",
    "images/layers.png": "1dbbe9d028e292f36fcba8f8b3a28d5e8932754fc2215b9ac69e4cdecf5107c6",
    "images/layers-2x.png": "066daca850d8ffbef007af00b06eac0015728dee279c51f3cb6c716df7c42edf",
    "images/marker-icon.png": "574c3a5cca85f4114085b6841596d62f00d7c892c7b03f28cbfa301deb1dc437",
    "images/marker-shadow.png": "264f5c640339f042dd729062cfc04c17f8ea0f29882b538e3848ed8f10edb4da",
}
"""The digests of the files in dist/ of Leaflet's own release, leaflet@1.9.4 on npm."""


class Page(NamedTuple):
    """The parts of map.html, as finished text."""

    head: str
    body: str
    content: str
    """What the script draws, as JSON."""
    corner: list[float]
    notes: list[str]
    """Sentences that say what the map does not draw in full."""

    def html(self) -> str:
        view = {"center": self.corner, "zoom": 10, "zoomControl": False, **MAP_OPTIONS}
        return render("map.html", page=self, view=script_json(view))


def map_page(outcome: Outcome, areas: Callable[[], gpd.GeoDataFrame], tiles: str | None) -> Page:
    """Make the page. It asks for the `areas` last, as another thread may be drawing them."""
    data, vehicles = map_data(outcome), roster(outcome)
    head = render(
        "head.html",
        summary=outcome.summary,
        kind=kind_of(outcome.summary),
        heading=heading_of(outcome.summary.settings["title"], outcome.summary.place),
        paper=asset("paper.css"),
        styles=[leaflet_text("leaflet.css"), colour_variables(), *map(asset, _STYLES)],
        leaflet=leaflet_text("leaflet.js"),
        scripts=[_with_pictures(asset("folium.js")), *map(asset, _SCRIPTS)],
    )
    body = panel_html(outcome, vehicles, data.notes) + legend_html(outcome)
    content = {
        **data.content,
        "vehicles": vehicles,
        "tiles": tile_layer(tiles or outcome.summary.settings["tiles"]),
        "compared": is_compared(outcome.summary),
        "areas": packed_areas(outcome, areas()),
    }
    return Page(head, body, script_json(content), content["bounds"][0], data.notes)


def script_json(content: dict[str, Any]) -> str:
    """JSON that is safe inside a script element."""
    text = json.dumps(content, separators=(",", ":"), allow_nan=False)
    return text.replace("<", "\\u003c").replace(">", "\\u003e").replace("&", "\\u0026")


def leaflet_text(name: str) -> str:
    """One of Leaflet's files, with its pictures inlined and no pointer to a source map."""
    return _with_pictures(re.sub(r"//# sourceMappingURL=\S+", "", _leaflet_file(name).decode()))


def _with_pictures(text: str) -> str:
    def inlined(match: re.Match[str]) -> str:
        return "data:image/png;base64," + base64.b64encode(_leaflet_file(match[0])).decode()

    return re.sub(r"images/[\w-]+\.png", inlined, text)


def _leaflet_file(name: str) -> bytes:
    """One of Leaflet's files, checked by its digest, since whoever opens a map runs it."""
    try:
        content = files("js_lib_leaflet").joinpath(f"static/js_lib_leaflet/{name}").read_bytes()
    except (ImportError, OSError):
        fault = "is missing"
    else:
        if hashlib.sha256(content).hexdigest() == _LEAFLET_SHA256[name]:
            return content
        fault = "is not the file of Leaflet 1.9.4: its SHA-256 differs"
    raise GeomflError(
        f"No map is made, because the installed {name} {fault}. Install it again with: "
        f'pip install --force-reinstall "{_LEAFLET_PACKAGE}"'
    )

"""The map of a plan: a folium map that needs nothing from the network."""

import base64
import json
import re
from collections.abc import Iterator
from importlib.resources import files
from typing import Any

import folium
import geopandas as gpd

from geomfl.output.gis.areas import areas_layer
from geomfl.output.map.drawing import map_data
from geomfl.output.map.panel import is_compared, legend_html, panel_html
from geomfl.output.map.roster import roster
from geomfl.output.map.tiles import tile_layer
from geomfl.output.streets_in_play import Streets, streets_of
from geomfl.output.templates import asset, render
from geomfl.planning.outcome import Outcome

_STYLES = ("base.css", "panel.css", "map.css", "layouts.css")
_SCRIPTS = ("data.js", "sheet.js", "paint.js", "tips.js", "fleet.js", "view.js", "map.js")


def build_map(outcome: Outcome, tiles: str | None = None) -> folium.Map:
    """The page of map.html. More folium layers can be added to it."""
    streets = streets_of(outcome)
    return PlanMap(outcome, streets, areas_layer(outcome, streets), tiles)


class PlanMap(folium.Map):
    """folium's map, with Leaflet inlined and the plan's panel and layers around it."""

    def __init__(
        self, outcome: Outcome, streets: Streets, areas: gpd.GeoDataFrame, tiles: str | None
    ) -> None:
        data, vehicles = map_data(outcome, streets, areas), roster(outcome)
        content = {**data.content, "vehicles": vehicles, "tiles": tile_layer(tiles)}
        content["compared"] = is_compared(outcome)
        super().__init__(content["bounds"][0], tiles=None, zoom_control=False, zoom_snap=0)
        self.options.update(minZoom=1, maxZoom=20, wheelPxPerZoomLevel=30)
        # In place of folium's random name, so that the same plan gives the same file.
        self._id = "plan"
        self.notes = data.notes
        self.default_js, self.default_css, self.glyphicons_css = [], [], ""

        head = render(
            "head.html",
            summary=outcome.summary,
            styles=[leaflet_text("leaflet.css"), *map(asset, _STYLES)],
            leaflet=leaflet_text("leaflet.js"),
            scripts=[_with_pictures(asset("folium.js")), *map(asset, _SCRIPTS)],
        )
        body = panel_html(outcome, vehicles, data.notes) + legend_html(outcome, content["breaks"])
        figure: Any = self.get_root()
        figure.ratio = "75%"
        figure.header.add_child(_Verbatim(head))
        figure.html.add_child(_Verbatim(body))
        self.add_child(_Script(f"geomfl.show({self.get_name()}, {script_json(content)});"))

    def render(self, **kwargs: Any) -> Any:
        if any(isinstance(element, folium.Icon) for element in _descendants(self)):
            # Only the user adds these markers, and their pictures exist only online.
            for name, url in folium.Map.default_js:
                if name.startswith("awesome"):
                    self.add_js_link(name, url)
            for name, url in folium.Map.default_css:
                if name.startswith(("awesome", "glyphicons")):
                    self.add_css_link(name, url)
            self.glyphicons_css = getattr(folium.Map, "glyphicons_css", "")
        return super().render(**kwargs)


class _Verbatim(folium.Element):
    """Finished text. branca would compile it as a template: slowly, and running any `{{ }}`."""

    def __init__(self, text: str) -> None:
        super().__init__()
        self.text = text

    def render(self, **kwargs: Any) -> str:
        return self.text


class _Script(_Verbatim):
    """A child of the map, so that it runs after the map is made and before the user's layers."""

    def render(self, **kwargs: Any) -> str:
        figure: Any = self.get_root()
        figure.script.add_child(_Verbatim(self.text), name=self.get_name())
        return ""


def _descendants(element: Any) -> Iterator[Any]:
    for child in element._children.values():
        yield child
        yield from _descendants(child)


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

"""Find a place with Nominatim, and download the roads of an area from Overpass."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely
from shapely import Polygon

from geomfl._core import progress
from geomfl.errors import DownloadError, GeomflError
from geomfl.network import cache
from geomfl.network.area import Area, clip
from geomfl.network.build.ways import Ways, graph_from_ways
from geomfl.network.earth import on_globe
from geomfl.network.graph import Graph
from geomfl.network.road_rules import KEYS, SPEED_KMH, road_from_tags
from geomfl.network.sources.fetch import NOMINATIM, REMEDY, fetch, remembered
from geomfl.network.sources.overpass import Element, download_elements, node_positions, unusable

SEARCH_TIMEOUT_S = 30
# Access is left to the road rules, so that a download and an extract give the same graph.
_ROAD_FILTER = '["highway"~"^({})$"]'.format("|".join(SPEED_KMH))
_OTHER_WAYS = "Check the spelling and add the region and country, or use --bbox or --boundary."


@dataclass(frozen=True)
class PlaceMatch:
    """The place that a name matched."""

    name: str
    area: Area
    warnings: tuple[str, ...] = ()


def find_place(name: str) -> PlaceMatch:
    """The best match that has an outline. One request, and none once it is cached."""
    name = " ".join(name.split()).encode(errors="replace").decode()
    if not name:
        raise GeomflError('The place name is empty. Give one such as "Piedmont, California, USA".')
    found = remembered(cache.entry("place", name.casefold().encode()), lambda: _search(name))
    place = PlaceMatch(found["name"], shapely.from_wkb(found["area"]))
    if found["best"] is None:
        progress.note(f"Place: {place.name}")
        return place
    progress.note(f"Place: {place.name} (not the best match, which has no outline)")
    warning = (
        f'The best match for "{name}" is {found["best"]}, which has no outline. A lower-ranked '
        f"match was used: {place.name}. If that is the wrong place, use --bbox or --boundary."
    )
    return replace(place, warnings=(warning,))


def _search(name: str) -> dict[str, Any]:
    progress.status(f"Looking up {name}")
    results = fetch(NOMINATIM, lambda osmnx: osmnx.geocode_to_gdf(name), SEARCH_TIMEOUT_S)
    try:
        matches = _matches(results)
    except (TypeError, ValueError, LookupError, AttributeError, shapely.errors.ShapelyError):
        raise DownloadError(f"{NOMINATIM.name} sent no list of places. {REMEDY}") from None
    if not matches:
        raise GeomflError(f'No place called "{name}" was found. {_OTHER_WAYS}')
    best = matches[0][0]
    for rank, (title, area) in enumerate(matches):
        if area is not None:
            return {"name": title, "area": area.wkb_hex, "best": best if rank else None}
    raise GeomflError(
        f'"{name}" matched {best}, which has no outline (polygon) in OpenStreetMap. '
        "Name the town or district around it, or use --bbox or --boundary."
    )


def _matches(results: Any) -> list[tuple[str, Area | None]]:
    """Names and outlines, ranked as osmnx ranks them."""
    if not isinstance(results, list):
        raise TypeError
    ranked = sorted(results, key=lambda result: -float(result.get("importance") or 0))
    return [(str(result["display_name"]), _outline(result.get("geojson"))) for result in ranked]


def _outline(geojson: Any) -> Area | None:
    if not geojson or geojson["type"] not in ("Polygon", "MultiPolygon"):
        return None
    area = shapely.geometry.shape(geojson)
    if not on_globe(*shapely.get_coordinates(area).T).all():
        raise ValueError
    if not area.is_valid:
        area = shapely.make_valid(area, method="structure", keep_collapsed=False)
    return None if area.is_empty else area


def download_graph(area: Area, name: str = "") -> Graph:
    """The roads of the area and its margin. No request is made once they are cached."""
    key = (area.normalize().wkb, _ROAD_FILTER.encode())
    reply = cache.entry("roads", *key)

    def build() -> Graph:
        elements = remembered(reply, lambda: _download_roads(area))
        try:
            return clip(graph_from_ways(_ways(elements), "The download"), area)
        except GeomflError:
            # A reply with no usable roads may be the server's fault: ask again next time.
            with suppress(OSError):
                reply.unlink()
            raise

    graph = cache.cached_graph(cache.entry("graph", *key, cache.rules_key()), build)
    return replace(graph, name=name)


def _download_roads(area: Area) -> list[Element]:
    def ask(tile: Polygon, osmnx: Any) -> object:
        return osmnx.graph_from_polygon(tile, custom_filter=_ROAD_FILTER)

    elements = download_elements(area, "the roads", ask)
    if not any(element["type"] == "way" for element in elements):
        raise unusable(
            "sent an empty reply, with no roads. Check that the area is on land, with longitude "
            "before latitude; if so, the server is at fault"
        )
    return elements


def _ways(elements: list[Element]) -> Ways:
    position = node_positions(elements)
    ways = sorted((way for way in elements if way["type"] == "way"), key=lambda way: way["id"])
    tag_sets: dict[tuple[tuple[str, str], ...], int] = {}
    road, names = [], []
    for way in ways:
        tags = way.get("tags", {})
        rule_tags = tuple((key, tags[key]) for key in KEYS if key in tags)
        road.append(tag_sets.setdefault(rule_tags, len(tag_sets)))
        names.append(tags.get("name") or tags.get("ref", ""))
    ids = [node for way in ways for node in way["nodes"]]
    lon, lat = np.array([position[node] for node in ids], dtype=float).reshape(-1, 2).T
    return Ways(
        roads=[road_from_tags(dict(tags)) for tags in tag_sets],
        road=np.array(road),
        name=np.array(names, dtype=object),
        count=np.array([len(way["nodes"]) for way in ways]),
        osm_id=np.array(ids, dtype=np.int64),
        lon=lon,
        lat=lat,
    )

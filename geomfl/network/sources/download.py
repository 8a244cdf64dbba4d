"""Find a place with Nominatim, and download the roads of an area from Overpass."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import shapely

from geomfl._core import progress
from geomfl.errors import GeomflError
from geomfl.network import cache
from geomfl.network.area import Area, clip
from geomfl.network.build.ways import Ways, graph_from_ways
from geomfl.network.earth import on_globe
from geomfl.network.graph import Graph
from geomfl.network.rules.node_rules import PLAIN, node_rule
from geomfl.network.rules.profile import Profile
from geomfl.network.rules.road_rules import (
    BUS_KMH,
    KEYS,
    LOCAL_KMH,
    OPENING_TAGS,
    SPEED_KMH,
    road_from_tags,
)
from geomfl.network.rules.turn_rules import Member, restriction_from
from geomfl.network.sources.fetch import (
    NOMINATIM,
    OVERPASS,
    fetch,
    osmnx_setting,
    patience_s,
    remembered,
    request,
)
from geomfl.network.sources.overpass import Element, download_elements, node_positions

SEARCH_TIMEOUT_S = 30
_KEYS = frozenset(KEYS)
# Access is left to the road rules, so one download serves every profile, just as an extract does.
_WAY_FILTERS = (
    '["highway"~"^({})$"]'.format("|".join(SPEED_KMH | LOCAL_KMH | BUS_KMH)),
    *(f'["highway"]["{key}"="{value}"]' for key, value in OPENING_TAGS),
    '["route"="ferry"]',
)
_QUERY = (
    f"({''.join(f'way{tags}(TILE);' for tags in _WAY_FILTERS)})->.roads;"
    '(.roads;node(w.roads);relation(bw.roads)["type"~"^restriction"];);out;'
)
_STREETS_FILTER = '["highway"~"^({})$"]'.format("|".join(SPEED_KMH))
"""The key of the cache entries that hold the public roads alone."""
_STREETS_ONLY = (
    "The cached download of this area lacks turn restrictions, service roads, tracks, busways and "
    "ferries. Give --refresh to download it again."
)
_OTHER_WAYS = "Check the spelling and add the region and country, or use --bbox or --boundary."


@dataclass(frozen=True)
class PlaceMatch:
    """The place that a name matched."""

    name: str
    area: Area
    warnings: tuple[str, ...] = ()


def find_place(name: str, refresh: bool = False) -> PlaceMatch:
    """The best match that has an outline. One request, and none once it is cached."""
    name = " ".join(name.split()).encode(errors="replace").decode()
    if not name:
        raise GeomflError('The place name is empty. Give one such as "Piedmont, California, USA".')
    entry = cache.entry("place", name.casefold().encode())
    found = remembered(entry, lambda: _search(name), refresh)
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
    params = {"format": "json", "polygon_geojson": 1, "dedupe": 0, "limit": 50, "q": name}
    params["key"] = osmnx_setting("nominatim_key", None)
    limit_s = patience_s() or SEARCH_TIMEOUT_S
    results = fetch(NOMINATIM, partial(request, NOMINATIM, "search", limit_s, params=params))
    try:
        matches = _matches(results)
    except (TypeError, ValueError, LookupError, AttributeError, shapely.errors.ShapelyError):
        raise NOMINATIM.failed("sent no list of places") from None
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


def download_graph(area: Area, name: str, profile: Profile, refresh: bool = False) -> Graph:
    """The roads of the area and its margin. No request is made once they are cached."""
    where = area.normalize().wkb
    reply = cache.entry("roads", where, _QUERY.encode())
    streets_only = cache.entry("roads", where, _STREETS_FILTER.encode())
    must_ask = refresh or not cache.digest_of(reply)
    elements = cache.read_json(streets_only) if must_ask and not refresh else None
    warnings = (_STREETS_ONLY,) * (bool(elements) and not profile.free_flow)
    built: list[Graph] = []

    def graph_of(elements: list[Element]) -> Graph:
        return clip(graph_from_ways(_ways(elements, profile), "The download", profile), area)

    def check(found: list[Element]) -> None:
        """A reply with no usable roads may be the server's fault, and so is never cached."""
        if not any(element["type"] == "way" for element in found):
            raise OVERPASS.failed(
                "sent an empty reply, with no roads. Check that the area is on land, with "
                "longitude before latitude; if so, the server is at fault"
            )
        built.append(graph_of(found))

    download = partial(download_elements, area, "the roads", _QUERY, reply, check)

    def build() -> Graph:
        found = elements or download()
        return built[0] if built else graph_of(found)

    if elements:
        reply = streets_only
    elif must_ask:
        elements = download(refresh)
    if content := cache.digest_of(reply):
        graph = cache.cached_graph(cache.graph_entry(profile, where, content), build)
    else:
        graph = build()
    return replace(graph, name=name, warnings=(*warnings, *graph.warnings), refresh=refresh)


def _ways(elements: list[Element], profile: Profile) -> Ways:
    position = node_positions(elements)
    ways = sorted((way for way in elements if way["type"] == "way"), key=lambda way: way["id"])
    if profile.free_flow:
        # Its rule for islands knows no service roads in a download.
        ways = [way for way in ways if way.get("tags", {}).get("highway") not in LOCAL_KMH]
    tag_sets: dict[tuple[tuple[str, str], ...], int] = {}
    road, names = [], []
    for way in ways:
        tags = way.get("tags", {})
        rule_tags = tuple(tag for tag in tags.items() if tag[0] in _KEYS)
        road.append(tag_sets.setdefault(rule_tags, len(tag_sets)))
        names.append(tags.get("name") or tags.get("ref", ""))
    ids = [node for way in ways for node in way["nodes"]]
    lon, lat = np.array([position[node] for node in ids], dtype=float).reshape(-1, 2).T
    tagged = [element for element in elements if element.get("tags")]
    rules = (
        (one["id"], node_rule(one["tags"], profile)) for one in tagged if one["type"] == "node"
    )
    restrictions = (
        restriction_from(one["tags"], map(_member, one["members"]), profile)
        for one in tagged
        if one["type"] == "relation"
    )
    return Ways(
        roads=[road_from_tags(dict(tags), profile) for tags in tag_sets],
        road=np.array(road),
        name=np.array(names, dtype=object),
        count=np.array([len(way["nodes"]) for way in ways]),
        osm_id=np.array(ids, dtype=np.int64),
        lon=lon,
        lat=lat,
        node_rules={node: rule for node, rule in rules if rule != PLAIN},
        way_id=np.array([way["id"] for way in ways], dtype=np.int64),
        restrictions=list(filter(None, restrictions)),
    )


def _member(member: Element) -> Member:
    return str(member.get("type"))[:1], member["ref"], str(member.get("role"))

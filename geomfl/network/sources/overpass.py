"""Ask Overpass about an area, one tile at a time, and accept only whole replies."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import shapely
from shapely import Polygon

from geomfl._core import progress
from geomfl.errors import DownloadError, GeomflError
from geomfl.network.area import Area, with_margin
from geomfl.network.earth import Plane
from geomfl.network.sources.fetch import OVERPASS, REMEDY, fetch

MAX_AREA_KM2 = 25_000
MAX_TILES = 60
TILE_M = 50_000
TIMEOUT_S, TIMEOUT_S_PER_KM2 = 60, 0.04
Element = dict[str, Any]


def _area_km2(area: Area) -> float:
    return Plane(area.centroid.y).to_metres(area).area / 1e6


def _check_size(area: Area) -> None:
    """Refuse an area that is too much to ask of a public server."""
    if _area_km2(area) > MAX_AREA_KM2:
        raise _too_large(f"is {_area_km2(area):,.0f} km²; the limit is {MAX_AREA_KM2:,} km²")
    west, _, east, _ = with_margin(area, 1000).bounds
    if west < -180 or east > 180:
        raise GeomflError("An area at the 180th meridian cannot be downloaded. Use --network.")


def _too_large(reason: str) -> GeomflError:
    return GeomflError(
        f"The area is too large to download: it {reason}. Choose a smaller one, or get an extract "
        "from https://download.geofabrik.de and pass it with --network."
    )


def download_elements(
    area: Area, what: str, ask: Callable[[Polygon, Any], object]
) -> list[Element]:
    """The distinct elements that `ask(tile, osmnx)` brings for the area and its margin."""
    _check_size(area)
    tiles = _tiles(with_margin(area))
    elements: dict[tuple[str, int], Element] = {}
    for number, tile in enumerate(tiles, 1):
        part = f" (part {number} of {len(tiles)})" if len(tiles) > 1 else ""
        progress.status(f"Downloading {what} from OpenStreetMap{part}")
        timeout_s = round(TIMEOUT_S + TIMEOUT_S_PER_KM2 * _area_km2(tile))
        reply = fetch(OVERPASS, partial(ask, tile), timeout_s)
        elements |= {(element["type"], element["id"]): element for element in _checked(reply)}
    return list(elements.values())


def post_query(osmnx: Any, query: str) -> object:
    """Send a query that osmnx cannot write, with the settings that it would use."""
    import requests

    settings = osmnx.settings
    return requests.post(
        f"{settings.overpass_url.rstrip('/')}/interpreter",
        data={"data": f"{settings.overpass_settings};{query}"},
        headers={"User-Agent": settings.http_user_agent, "Referer": settings.http_referer},
        timeout=settings.requests_timeout,
        **settings.requests_kwargs,
    )


def _tiles(area: Area) -> list[Polygon]:
    """Convex pieces that cover the area. The sea between far islands is not asked for."""
    plane = Plane(area.centroid.y)
    flat = plane.to_metres(area)
    west, south, east, north = flat.bounds
    x, y = (
        np.linspace(low, high, int((high - low) // TILE_M) + 2)
        for low, high in ((west, east), (south, north))
    )
    cells = shapely.box(x[:-1, None], y[:-1], x[1:, None], y[1:]).ravel()
    cells = cells[shapely.intersects(flat, cells)]
    if len(cells) > MAX_TILES:
        raise _too_large(f"is spread over {len(cells):,} tiles; the limit is {MAX_TILES}")
    hulls = shapely.convex_hull(shapely.intersection(flat, cells))
    return list(plane.to_degrees(shapely.simplify(hulls[shapely.area(hulls) > 0], 50)))


def unusable(reason: str) -> DownloadError:
    return DownloadError(f"{OVERPASS.name} {reason}. {REMEDY}")


def _checked(reply: Any) -> list[Element]:
    if isinstance(reply, dict) and reply.get("remark"):
        remark = " ".join(str(reply["remark"]).split())[:300]
        raise unusable(f'gave up part way, with the remark "{remark}"')
    elements = reply.get("elements") if isinstance(reply, dict) else None
    if not isinstance(elements, list) or not all(map(_is_element, elements)):
        raise unusable("sent a reply that is not map data")
    nodes = {element["id"] for element in elements if element["type"] == "node"}
    if not all(nodes.issuperset(element.get("nodes", ())) for element in elements):
        raise unusable("sent a partial reply: its ways name nodes that it lacks")
    return elements


def _is_element(element: Any) -> bool:
    match element:
        case {"type": "node", "id": int(), "lat": float() | int(), "lon": float() | int()}:
            sound = abs(element["lat"]) <= 90 and abs(element["lon"]) <= 180
        case {"type": "way", "id": int(), "nodes": list(nodes)}:
            sound = all(isinstance(node, int) for node in nodes)
        case {"type": "relation", "id": int(), "members": list(members)}:
            sound = all(isinstance(m, dict) and isinstance(m.get("ref"), int) for m in members)
        case _:
            return False
    tags = element.get("tags", {})
    if not (isinstance(tags, dict) and all(isinstance(value, str) for value in tags.values())):
        return False
    return sound and abs(element["id"]) < 2**63


def node_positions(elements: list[Element]) -> dict[int, tuple[float, float]]:
    return {node["id"]: (node["lon"], node["lat"]) for node in elements if node["type"] == "node"}

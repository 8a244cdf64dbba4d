"""Ask Overpass about an area, one tile at a time, and accept only whole replies."""

import math
import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from geomfl._core import progress
from geomfl.errors import DownloadError, GeomflError
from geomfl.network import cache
from geomfl.network.area import with_margin
from geomfl.network.earth import Plane
from geomfl.network.graph import Area
from geomfl.network.sources.faults import FaultError
from geomfl.network.sources.fetch import (
    CONNECT_S,
    OVERPASS,
    cached_download,
    fetch,
    patience_s,
    request,
)

MAX_AREA_KM2 = 25_000
MAX_TILES = 60
TILE_M = 50_000
TIMEOUT_S, TIMEOUT_S_PER_KM2 = 60, 0.04
QUEUE_S = 20.0
"""The time allowed on top of a query's own. It may queue for 15 s, and the server is to give up
first."""
SLOT_WAIT_S, _POLL_S = 300.0, 4
TILES_KEPT_S = 86_400
"""How long a tile is kept. Tiles of different days would not fit together where the map was
edited."""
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
    area: Area,
    what: str,
    query: str,
    entry: Path,
    check: Callable[[list[Element]], object],
    refresh: bool = False,
) -> list[Element]:
    """The distinct elements that the query brings for the area and its margin, cached in `entry`.

    The query says TILE for the outline. If `check` refuses the elements, nothing is cached.
    `what` names them in the progress line.
    """
    parts: dict[Path, shapely.Polygon] = {}

    def download() -> list[Element]:
        _check_size(area)
        # A refresh goes on only from the tiles of another refresh.
        for tile in _tiles(with_margin(area)):
            parts[cache.entry("tile", entry.name.encode(), tile.wkb, b"%d" % refresh)] = tile
        elements = _elements_of_tiles(parts, what, query)
        try:
            check(elements)
        except GeomflError:
            cache.remove(parts)
            raise
        return elements

    elements = cached_download(entry, download, refresh)
    cache.remove(parts)
    return elements


def _elements_of_tiles(parts: dict[Path, shapely.Polygon], what: str, query: str) -> list[Element]:
    """The elements of all tiles. Each is kept on arrival, so that a broken download can go on."""
    elements: dict[tuple[str, int], Element] = {}
    for done, (path, tile) in enumerate(parts.items()):
        if (found := cache.read_json(path, TILES_KEPT_S)) is None:
            part = f" (part {done + 1} of {len(parts)})" if len(parts) > 1 else ""
            progress.status(f"Downloading {what} from OpenStreetMap{part}")
            try:
                found = _elements_in(fetch(OVERPASS, partial(_ask, query, tile)))
            except DownloadError:
                kept = sum(one.exists() for one in list(parts)[:done])
                if kept:
                    progress.note(f"{kept} of {len(parts)} parts are kept. Run again to go on.")
                raise
            if len(parts) > 1:
                cache.write_json(path, found)
        elements |= {(element["type"], element["id"]): element for element in found}
    return list(elements.values())


def _ask(query: str, tile: shapely.Polygon) -> bytearray:
    _wait_for_slot()
    work_s = patience_s() or round(TIMEOUT_S + TIMEOUT_S_PER_KM2 * _area_km2(tile))
    outline = " ".join(f"{lat:.6f} {lon:.6f}" for lon, lat in tile.exterior.coords)
    text = f"[out:json][timeout:{math.ceil(work_s)}];" + query.replace("TILE", f"poly:'{outline}'")
    return request(OVERPASS, "interpreter", work_s + QUEUE_S, data={"data": text})


def _wait_for_slot() -> None:
    """Wait for a free slot on the server. One that says nothing of slots is just asked."""
    left_s = patience_s() or SLOT_WAIT_S
    while left_s > 0:
        try:
            status = request(OVERPASS, "status", min(left_s, CONNECT_S))[:10_000]
        except FaultError:
            return
        if not re.search(rb"Rate limit: [1-9]|Slot available after", status) or re.search(
            rb"\b[1-9]\d* slots? available now", status
        ):
            return
        stated = [int(seconds) for seconds in re.findall(rb"in (-?\d{1,9}) seconds?", status)]
        wait_s = min(max(min(stated, default=_POLL_S), 0) + 1, left_s)
        progress.note(f"{OVERPASS} has no free slot. Waiting {wait_s:.3g} s.")
        progress.pause(wait_s)
        left_s = 0 if stated else left_s - wait_s


def _tiles(area: Area) -> list[shapely.Polygon]:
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


def _elements_in(reply: Any) -> list[Element]:
    if isinstance(reply, dict) and reply.get("remark"):
        remark = " ".join(str(reply["remark"]).split())[:300]
        raise OVERPASS.failed(f'gave up part way, with the remark "{remark}"')
    elements = reply.get("elements") if isinstance(reply, dict) else None
    if not isinstance(elements, list) or not all(map(_is_element, elements)):
        raise OVERPASS.failed("sent a reply that is not map data")
    nodes = {element["id"] for element in elements if element["type"] == "node"}
    if not all(nodes.issuperset(element.get("nodes", ())) for element in elements):
        raise OVERPASS.failed("sent a partial reply: its ways name nodes that it lacks")
    return elements


def _is_element(element: Any) -> bool:
    match element:
        case {"type": "node", "id": int(), "lat": float() | int(), "lon": float() | int()}:
            is_valid = abs(element["lat"]) <= 90 and abs(element["lon"]) <= 180
        case {"type": "way", "id": int(), "nodes": list(nodes)}:
            is_valid = all(isinstance(node, int) for node in nodes)
        case {"type": "relation", "id": int(), "members": list(members)}:
            is_valid = all(isinstance(m, dict) and isinstance(m.get("ref"), int) for m in members)
        case _:
            return False
    tags = element.get("tags", {})
    has_texts = isinstance(tags, dict) and all(isinstance(value, str) for value in tags.values())
    return is_valid and has_texts and abs(element["id"]) < 2**63


def node_positions(elements: list[Element]) -> dict[int, tuple[float, float]]:
    return {node["id"]: (node["lon"], node["lat"]) for node in elements if node["type"] == "node"}

"""The streets and stations of Alderwick, the made-up demo town.

The town is drawn in metres on a flat sheet, bent a little so that no street is quite straight,
and set down in the open Atlantic.
"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import networkx as nx
import numpy as np
import shapely
from numpy.random import Generator
from shapely import LineString, Point, Polygon, affinity

ORIGIN = (-35.0, 45.0)
METRES_PER_DEGREE = (78_626.0, 111_195.0)
TREES = "Alder Ash Beech Birch Cedar Cherry Elm Hazel Holly Larch Laurel Linden Maple Oak Rowan"
TRADES = "Baker Brewer Chandler Cooper Draper Fuller Glover Mason Miller Potter Tanner Weaver"
BIRDS = "Curlew Finch Heron Kestrel Lark Linnet Plover Raven Robin Swift Teal Wren"
PLACES = "Abbey Castle Chapel Forge Garden Harbour Market Meadow Orchard Quarry School Spring"
ENDINGS = "Street Road Lane Avenue Way Row Drive Terrace Walk Place Grove Hill Rise Crescent"
RADIALS = {
    "Eastgate Road": 8,
    "Minster Road": 52,
    "Northgate Road": 98,
    "Moor Road": 143,
    "Westgate Road": 172,
    "Ferry Road": 232,
    "Southgate Road": 283,
    "Salter Road": 322,
}
"""The roads out of town, and the direction of each in degrees north of east."""
BRIDGED = ("Ferry Road", "Southgate Road", "Outer Ring")
VILLAGES = ((4900, 650, 520), (-4000, 2950, 480), (800, -4100, 430))
"""East, north and radius of each, in metres."""
STATIONS = (
    ("amenity", "fire_station", "Central Fire Station", 250, 350),
    ("amenity", "fire_station", "Westgate Fire Station", -2300, 500),
    ("amenity", "fire_station", "Southbank Fire Station", 500, -1900),
    ("amenity", "fire_station", "Eastgate Fire Station", 2600, 600),
    ("emergency", "ambulance_station", "Moor Road Ambulance Station", -2000, 1500),
    ("emergency", "ambulance_station", "Minster Ambulance Station", 1000, 1300),
    ("amenity", "hospital", "Alderwick General Hospital", -700, 900),
    ("amenity", "hospital", "Southbank Infirmary", -900, -1700),
)
"""The key and value of the tag, the name, east and north."""


@dataclass(frozen=True)
class Street:
    line: LineString
    tags: dict[str, str]


def polar(radius: Any, degrees: Any) -> Any:
    angle = np.radians(degrees)
    return np.column_stack([radius * np.cos(angle), radius * np.sin(angle)])


def ring(radius: float, roughness: float, rng: Generator) -> Polygon:
    degrees = np.arange(0, 360, 4)
    waves = sum(np.sin(np.radians(k * degrees) + rng.uniform(0, 7)) / k for k in (2, 3, 5, 8))
    return Polygon(polar(radius * (1 + roughness * waves), degrees) * (1.15, 0.9))


def river() -> LineString:
    east = np.arange(-7000, 7001, 100)
    return LineString(np.column_stack([east, -850 + 330 * np.sin(east / 900 + 2) + 0.06 * east]))


def main_roads(town: Polygon, rng: Generator) -> list[Street]:
    """Roads out of the market square, ring roads, quays and lanes between the villages."""
    square = ring(230, 0.05, rng)
    lines = [
        (square.exterior, "secondary", "Market Circus"),
        (ring(1250, 0.08, rng).exterior, "secondary", "Inner Ring"),
        (ring(2350, 0.08, rng).exterior, "primary", "Outer Ring"),
        (river().offset_curve(110).intersection(town), "tertiary", "North Quay"),
        (river().offset_curve(-110).intersection(town), "tertiary", "South Quay"),
    ]
    for index, (name, degrees) in enumerate(RADIALS.items()):
        radius = np.arange(0, 5700 if abs(np.cos(np.radians(degrees))) > 0.7 else 4700, 100)
        sway = 4 * np.sin(radius / 800 + rng.uniform(0, 7)) * np.exp(-radius / 4000)
        line = LineString(polar(radius, degrees + sway)).difference(square.buffer(-1))
        lines.append((line, "secondary" if index % 2 else "primary", name))
    lines.append((ring(4250, 0.07, rng).exterior, "unclassified", "Boundary Lane"))
    limits = {"primary": "50", "unclassified": "60"}
    return [
        Street(
            LineString(part.coords),
            {"highway": highway, "name": name, "maxspeed": limits.get(highway, "40")},
        )
        for line, highway, name in lines
        for part in shapely.get_parts(line)
    ]


def grid(district: Polygon, names: Iterator[str], rng: Generator) -> list[Street]:
    """Fill a district with blocks: small and one-way near the centre, larger further out."""
    centre = district.centroid
    out = np.hypot(centre.x, centre.y)
    angle = np.degrees(np.arctan2(centre.y, centre.x)) + rng.uniform(-20, 20)
    streets = []
    for turn, step in ((0, 125 + out / 45), (90, 80 + out / 90)):
        offsets = np.cumsum(step * rng.uniform(0.8, 1.25, 70))
        for index, offset in enumerate(offsets - offsets.mean()):
            line = LineString([(-4000, offset), (4000, offset)][:: 1 if index % 2 else -1])
            line = affinity.translate(
                affinity.rotate(line, angle + turn, (0, 0)), *centre.coords[0]
            )
            parts = shapely.get_parts(line.intersection(district.buffer(1)))
            for part in parts[shapely.length(parts) > 110]:
                collector = out > 1200 and index % 6 == 0
                tags = {"highway": "tertiary" if collector else "residential", "name": next(names)}
                one_way = out < 800 and centre.y > -500 and turn
                streets.append(Street(part, tags | ({"oneway": "yes"} if one_way else {})))
    return streets


def cut_at_crossings(streets: list[Street]) -> list[Street]:
    lines = [street.line for street in streets]
    pieces = shapely.get_parts(shapely.union_all(lines, grid_size=0.01))
    middles = shapely.line_interpolate_point(pieces, 0.5, normalized=True)
    cut = []
    for piece, source in zip(pieces, shapely.STRtree(lines).nearest(middles), strict=True):
        start, end = (lines[source].project(Point(piece.coords[i])) for i in (0, -1))
        cut.append(Street(piece if start < end else piece.reverse(), streets[source].tags))
    return [street for street in cut if street.line.length > 0.1]


def thinned(streets: list[Street], barrier: Any, rng: Generator) -> list[Street]:
    """Leave a few bridges, and drop streets at random to make closes and long blocks."""
    water = river().buffer(60)
    kept = []
    for street in streets:
        line, tags = street.line, street.tags
        if line.intersects(water):
            if tags["name"] in BRIDGED:
                kept.append(Street(line, tags | {"bridge": "yes", "layer": "1"}))
        elif tags["highway"] != "residential" or "oneway" in tags:
            kept.append(street)
        elif not line.intersects(barrier):
            out = line.distance(Point(0, 0))
            if rng.random() > min(0.06 + out / 14_000, 0.25):
                kept.append(street)
    return connected(kept)


def connected(streets: list[Street]) -> list[Street]:
    """The largest joined part, without the slivers left where lines overshoot."""
    ends = [(street.line.coords[0], street.line.coords[-1]) for street in streets]
    graph = nx.Graph(ends)
    main = max(nx.connected_components(graph), key=len)
    return [
        street
        for street, (start, end) in zip(streets, ends, strict=True)
        if start in main
        and (street.line.length > 30 or min(len(graph[start]), len(graph[end])) > 1)
    ]


def motorway(axis: LineString, streets: list[Street]) -> list[Street]:
    """Two carriageways, with four ramps wherever they pass over a road out of town."""
    radials = shapely.union_all([s.line for s in streets if s.tags["name"] in RADIALS])
    corners = shapely.get_coordinates(radials)
    crossings = shapely.get_coordinates(axis.intersection(radials))
    built = []
    for side in (axis, axis.reverse()):
        way = shapely.get_coordinates(side.offset_curve(-14))
        tags = {"highway": "motorway", "ref": "M9", "maxspeed": "110", "layer": "1"}
        built.append(Street(LineString(way), tags))
        for crossing in crossings:
            at = int(np.linalg.norm(way - crossing, axis=1).argmin())
            east, north = way[at + 1] - way[at - 1]
            beside = crossing + 110 * np.array([north, -east]) / np.hypot(east, north)
            foot = corners[np.linalg.norm(corners - beside, axis=1).argmin()]
            for ramp in ([way[max(at - 4, 0)], foot], [foot, way[min(at + 4, len(way) - 1)]]):
                built.append(
                    Street(LineString(ramp), {"highway": "motorway_link", "oneway": "yes"})
                )
    return built


def make_streets(rng: Generator) -> list[Street]:
    town = ring(2900, 0.17, rng)
    roads = main_roads(town, rng)
    built_up = shapely.union_all(
        [town, *(affinity.translate(ring(size, 0.2, rng), x, y) for x, y, size in VILLAGES)]
    )
    parks = shapely.union_all([Point(xy).buffer(230) for xy in ((-600, 1650), (1650, -100))])
    borders = shapely.union_all([built_up.boundary, *(road.line for road in roads)])
    words = " ".join([TREES, TRADES, BIRDS, PLACES]).split()
    names = [f"{word} {ending}" for word in words for ending in ENDINGS.split()]
    shuffled = itertools.cycle(rng.permutation(names).tolist())
    streets = list(roads)
    for district in shapely.get_parts(shapely.polygonize([borders])):
        if built_up.contains(district.representative_point()):
            streets += grid(district, shuffled, rng)
    degrees = np.linspace(-3, 183, 130)
    axis = LineString(polar(3550 + 150 * np.sin(degrees / 25), degrees) * (1.12, 0.95))
    streets = thinned(cut_at_crossings(streets), parks.union(axis.buffer(50)), rng)
    streets += motorway(axis, streets)
    return [replace(street, line=street.line.segmentize(90)) for street in streets]


def on_the_globe(xy: Any) -> Any:
    """Bend the sheet, more towards the suburbs, and turn metres into degrees."""
    x, y = np.asarray(xy, dtype=float).T
    bend = np.minimum(np.hypot(x, y) / 2200, 1)
    east = x + 60 * np.sin(y / 520) + 32 * bend * np.sin(y / 170 + x / 410)
    north = y + 60 * np.sin(x / 610) + 32 * bend * np.sin(x / 190 - y / 370)
    return np.column_stack([east, north]) / METRES_PER_DEGREE + ORIGIN


def osm_xml(streets: list[Street]) -> str:
    def tag_lines(tags: dict[str, str]) -> str:
        return "".join(f'<tag k="{key}" v="{value}"/>' for key, value in tags.items())

    ids: dict[tuple[float, ...], int] = {}
    ways = []
    for number, street in enumerate(streets, 1):
        refs = [ids.setdefault(xy, len(ids) + 1) for xy in street.line.coords]
        members = "".join(f'<nd ref="{ref}"/>' for ref in refs)
        ways.append(f'<way id="{number}">{members}{tag_lines(street.tags)}</way>')
    places = [*ids, *(station[3:] for station in STATIONS)]
    tags = [""] * len(ids) + [tag_lines({k: v, "name": name}) for k, v, name, *_ in STATIONS]
    nodes = [
        f'<node id="{number}" lat="{lat:.6f}" lon="{lon:.6f}">{tag}</node>'
        for number, ((lon, lat), tag) in enumerate(zip(on_the_globe(places), tags, strict=True), 1)
    ]
    head = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        "<!-- Alderwick is made up. This is not OpenStreetMap data. -->",
        '<osm version="0.6" generator="geomfl make_town.py" upload="never">',
    ]
    return "\n".join([*head, *nodes, *ways, "</osm>", ""])

"""Read the roads of an OSM extract.

osmium filters the ways and writes them out as OPL text, which numpy parses in bulk. That is
several times faster than visiting each way and node from Python.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from geomfl.arrays import Floats
from geomfl.errors import GeomflError
from geomfl.network.files import CUT_IT, location_index, new_nodes, opened
from geomfl.network.rules import KEYS, SPEED_KMH, UNROUTED, road_from_tags
from geomfl.network.ways import Ways

MAX_POINTS = 30_000_000
_RULE_TAG = re.compile(",((?:{})=[^,]*)".format("|".join(KEYS)))
_NAME_TAG, _REF_TAG = re.compile(",name=([^,]+)"), re.compile(",ref=([^,]+)")
_SEPARATORS = str.maketrans("Nnxy,", "     ")


def read_extract(path: Path) -> Ways:
    """The ways of the routed classes, and the service roads and tracks between them."""
    with opened(path) as (file, scratch):
        listing = scratch / "roads.opl"
        _list_roads(file, listing, scratch)
        ways = _parse(listing, path)
        return _with_new_nodes(ways, file) if (ways.osm_id < 0).any() else ways


def _list_roads(file: Any, listing: Path, scratch: Path) -> None:
    """Ways get their locations in a second pass, since a file may list them before its nodes."""
    import osmium

    locations = location_index()
    only_ways = osmium.filter.EntityFilter(osmium.osm.WAY)
    only_roads = osmium.filter.TagFilter(*(("highway", name) for name in (*SPEED_KMH, *UNROUTED)))
    bare = osmium.io.File(str(scratch / "bare.opl"), "opl,add_metadata=false")
    with osmium.SimpleWriter(bare) as writer, osmium.io.Reader(file) as reader:
        osmium.apply(reader, locations, only_ways, only_roads, writer)
    located = osmium.io.File(str(listing), "opl,add_metadata=false,locations_on_ways=true")
    with osmium.SimpleWriter(located) as writer, osmium.io.Reader(bare) as reader:
        osmium.apply(reader, locations, writer)


def _blocks(listing: Path) -> Iterator[list[list[str]]]:
    """Rows of id, tags and points, a few megabytes at a time."""
    with listing.open(encoding="utf-8", errors="replace", newline="\n") as file:
        while lines := file.readlines(1 << 22):
            yield [line.split(" ") for line in lines]


def _parse(listing: Path, path: Path) -> Ways:
    tag_sets: dict[tuple[str, ...], int] = {}
    road, names, counts = [], [], []
    blocks = [np.empty((0, 3))]
    for rows in _blocks(listing):
        for _, tags, points in rows:
            tags = "," + tags[1:]
            road.append(tag_sets.setdefault(tuple(_RULE_TAG.findall(tags)), len(tag_sets)))
            name = _NAME_TAG.search(tags) or _REF_TAG.search(tags)
            names.append(name[1] if name else "")
            counts.append(points.count("n"))
        blocks.append(_numbers("".join(row[2] for row in rows)))
        if sum(map(len, blocks)) > MAX_POINTS:
            raise GeomflError(f"{path} has more than {MAX_POINTS:,} road points. {CUT_IT}")
    osm_id, lon, lat = np.concatenate(blocks).T
    plain = {name: _unescaped(name) for name in set(names)}
    return Ways(
        roads=[
            road_from_tags(dict(_unescaped(tag).split("=", 1) for tag in tags)) for tags in tag_sets
        ],
        road=np.array(road, dtype=np.int64),
        name=np.array([plain[name] for name in names], dtype=object),
        count=np.array(counts, dtype=np.int64),
        osm_id=osm_id.astype(np.int64),
        lon=lon,
        lat=lat,
    )


def _numbers(points: str) -> Floats:
    """Rows of id, longitude and latitude from `n1x9.5y47.1,n2xy`, with 999 for absent node 2."""
    text = points.replace("xy", "x999y999").translate(_SEPARATORS).strip()
    return np.fromstring(text, sep=" ").reshape(-1, 3)


def _unescaped(text: str) -> str:
    parts = text.split("%")
    parts[1::2] = [chr(int(code, 16)) for code in parts[1::2]]
    return "".join(parts)


def _with_new_nodes(ways: Ways, file: Any) -> Ways:
    found = new_nodes(file)
    lon, lat, new = ways.lon.copy(), ways.lat.copy(), ways.osm_id < 0
    absent = (np.nan, np.nan)
    lon[new], lat[new] = np.transpose([found.get(i, absent) for i in ways.osm_id[new].tolist()])
    return replace(ways, lon=lon, lat=lat)

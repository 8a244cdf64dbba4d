"""Ten times Greater Porto: copies side by side, joined by roads, with a fleet and demand."""

from itertools import product
from pathlib import Path

import numpy as np
import osmium
import pandas as pd

import geomfl
from benchmarks.common import DATA
from geomfl.network.graph import Nodes

_COLUMNS, _ROWS, _ROADS_PER_BORDER, _DEMAND_ROWS = 5, 2, 6, 1_000_000
_ID_STEP = 10**11


def write_tenfold(folder: Path) -> list[Path | str]:
    """Write the three files, and return the arguments of a plan on them."""
    source, rng = DATA / "osm/porto_metro.osm.pbf", np.random.default_rng(0)
    nodes = geomfl.Network.from_file(source).graph.nodes
    stops = np.column_stack([nodes.lon, nodes.lat])[nodes.candidate]
    shifts = np.array(list(product(range(_COLUMNS), range(_ROWS)))) * np.ptp(stops, axis=0)
    _write_roads(source, folder / "tenfold.osm.pbf", shifts.tolist(), _joining_roads(nodes))

    fleet = pd.read_csv(DATA / "points/porto_metro_fleet_100.csv")
    copies = [
        fleet.assign(id=fleet["id"] + f"-{copy}", lon=fleet["lon"] + east, lat=fleet["lat"] + north)
        for copy, (east, north) in enumerate(shifts)
    ]
    pd.concat(copies).to_csv(folder / "fleet.csv", index=False)

    places = rng.choice(stops, _DEMAND_ROWS) + rng.choice(shifts, _DEMAND_ROWS)
    demand = pd.DataFrame(places + rng.normal(0, 0.0003, places.shape), columns=["lon", "lat"])
    # Ten calls for each vehicle, as in the estimate on which Greater Porto is planned.
    demand["calls"] = rng.uniform(0, 2, _DEMAND_ROWS) * 10 * len(fleet) * len(shifts) / _DEMAND_ROWS
    demand.round(6).to_csv(folder / "demand.csv", index=False)
    files = {"--network": "tenfold.osm.pbf", "--fleet": "fleet.csv", "--demand": "demand.csv"}
    return [word for flag, name in files.items() for word in (flag, folder / name)]


def _joining_roads(nodes: Nodes) -> list[list[int]]:
    """In each of several bands, from the last node of a copy to the first of its neighbour."""
    places = pd.DataFrame({"lon": nodes.lon, "lat": nodes.lat}, nodes.osm_id)[nodes.candidate]
    roads = []
    for along, across, step in (("lon", "lat", _ROWS), ("lat", "lon", 1)):
        bands = places.groupby(pd.qcut(places[across], _ROADS_PER_BORDER), observed=True)[along]
        for copy in range(_COLUMNS * _ROWS - step):
            if step == _ROWS or (copy + 1) % _ROWS:
                roads += [
                    [last + copy * _ID_STEP, first + (copy + step) * _ID_STEP]
                    for last, first in zip(bands.idxmax(), bands.idxmin(), strict=True)
                ]
    return roads


def _write_roads(
    source: Path, path: Path, shifts: list[list[float]], joins: list[list[int]]
) -> None:
    nodes = [
        (n.id, n.lon, n.lat, dict(n.tags)) for n in osmium.FileProcessor(source, osmium.osm.NODE)
    ]
    ways = [
        (way.id, [node.ref for node in way.nodes], dict(way.tags))
        for way in osmium.FileProcessor(source, osmium.osm.WAY)
    ]
    make_node, make_way = osmium.osm.mutable.Node, osmium.osm.mutable.Way
    with osmium.SimpleWriter(path, overwrite=True) as writer:
        for (copy, (east, north)), (name, lon, lat, tags) in product(enumerate(shifts), nodes):
            place = (lon + east, lat + north)
            writer.add_node(make_node(id=name + copy * _ID_STEP, location=place, tags=tags))
        for copy, (name, refs, tags) in product(range(len(shifts)), ways):
            refs = [ref + copy * _ID_STEP for ref in refs]
            writer.add_way(make_way(id=name + copy * _ID_STEP, nodes=refs, tags=tags))
        for name, refs in enumerate(joins, len(shifts) * _ID_STEP):
            writer.add_way(make_way(id=name, nodes=refs, tags={"highway": "primary"}))

"""The real cities of the benchmarks, and the gap that is certified on them."""

from collections.abc import Iterator
from itertools import product
from typing import Any

import geomfl
from benchmarks.common import DATA, table

_FILES = {
    "Manhattan": ("manhattan.osm.gz", "manhattan_firehouses", "manhattan_population_2020"),
    "Porto Alegre": ("porto_alegre.osm.pbf", "porto_alegre_fleet_20", "porto_alegre_hexgrid"),
    "Liechtenstein": ("liechtenstein.osm.pbf", None, "liechtenstein_osm_buildings"),
}


def city(name: str, profile: str = "car") -> tuple[geomfl.Network, Any, Any]:
    """Roads, fleet and demand. Without a fleet file, a vehicle stands at each fire station."""
    extract, fleet, demand = _FILES[name]
    network = geomfl.Network.from_file(DATA / "osm" / extract, profile=profile)
    if fleet:
        vehicles = geomfl.read_points(DATA / f"points/{fleet}.csv")
    else:
        vehicles = geomfl.starter_fleet(network)
    return network, vehicles, DATA / f"points/{demand}.csv"


def _rows() -> Iterator[list[object]]:
    for profile, name in product(("car", "free-flow"), _FILES):
        network, fleet, demand = city(name, profile)
        geomfl.plan(network, fleet, demand)  # loads the compiled kernels
        runs = [geomfl.plan(network, fleet, demand, calls=n * len(fleet)) for n in (3, 30, 10_000)]
        cells = [
            f"{100 * run.summary['gap']:.3f} % in {run.summary['seconds']['solve']:.1f} s"
            for run in runs
        ]
        yield [name, f"`{profile}`", len(fleet), f"{network.graph.nodes.candidate.sum():,}", *cells]


def certified_gaps() -> None:
    header = ["City", "Profile", "Vehicles", "Sites", "3 calls per vehicle", "30", "10,000"]
    table("Certified gap and search time on real roads", header, _rows())

"""Small random towns, and their costs by networkx."""

import networkx as nx
import pandas as pd

import geomfl
from tests.network.maps import Map, degrees


def table(points, **columns):
    """Points in metres, as a table."""
    lon, lat = zip(*(degrees(*point) for point in points), strict=True)
    return pd.DataFrame({"lat": lat, "lon": lon, **columns})


FLEET = table([(0, 100), (100, 0), (100, 100)])
DEMAND = table([(700, 100), (600, 700), (0, 600), (300, 300)], calls=[4, 3, 2, 1])
"""Both lie on the streets of the `grid` fixture."""


def network_of(roads, folder, **options):
    return geomfl.Network.from_file(roads.write(folder), **options)


def random_town(rng, folder, size=5):
    """A grid whose blocks differ in speed, with one-way streets inside a two-way ring."""
    roads = Map()
    for line in range(size):
        for at in range(size - 1):
            block = [(100 * at, 100 * line), (100 * at + 100, 100 * line)]
            for ends in (block, [point[::-1] for point in block]):
                one_way = 0 < line < size - 1 and rng.random() < 0.4
                direction = ("yes" if line % 2 else "-1") if one_way else "no"
                roads.way(
                    *ends, oneway=direction, maxspeed=str(rng.integers(5, 50)), name=f"Road {line}"
                )
    return network_of(roads, folder)


def travel_table(network, weight="minutes"):
    """The OSM ids of the nodes, and the shortest paths between them all."""
    graph = network.to_networkx()
    return pd.DataFrame(nx.floyd_warshall_numpy(graph, weight=weight), list(graph), list(graph))

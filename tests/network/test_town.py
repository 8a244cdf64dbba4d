"""The demo town in data/."""

import gzip
from importlib.resources import files

import networkx as nx
import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from geomfl.network.earth import in_space
from geomfl.network.network import Network
from geomfl_data.make_town import write_town
from tests.network.maps import assert_valid, digraph, stops

DATA = files("geomfl_data")


def test_the_generator_writes_the_committed_files(tmp_path):
    write_town(tmp_path)
    for name in (one.name for one in DATA.iterdir() if one.name.endswith((".csv", ".geojson"))):
        assert (tmp_path / name).read_text() == (DATA / name).read_text()
    # Another zlib may pack the same text differently.
    made, kept = (gzip.decompress((d / "town.osm.gz").read_bytes()) for d in (tmp_path, DATA))
    assert made.splitlines() == kept.splitlines()
    assert b"made up" in kept


def test_the_town_is_one_road_system_with_its_fleet_and_demand_on_it():
    graph = Network.from_file(DATA / "town.osm.gz").graph
    assert_valid(graph)
    nodes, edges, roads = graph.nodes, graph.edges, digraph(graph)
    assert 2000 < len(nodes) < 5000
    assert stops(graph) <= max(nx.strongly_connected_components(roads), key=len)
    assert sum(not roads.has_edge(v, u) for u, v in roads.edges) > 100
    assert "motorway" in edges.highway
    tree = KDTree(in_space(nodes.lon[nodes.stop], nodes.lat[nodes.stop]))
    for name in ("fleet.csv", "demand.csv"):
        table = pd.read_csv(DATA / name)
        assert np.max(tree.query(in_space(table.lon, table.lat))[0]) < 200

import json

import networkx as nx
import numpy as np
import osmnx
import pytest

import geomfl
from geomfl.errors import GeomflError
from geomfl.network.earth import distance_km
from geomfl.network.network import Network
from tests.network.maps import Map, assert_same, assert_valid, box, cost, digraph, stops, village
from tests.planning.towns import table


def through_osmnx(folder, town=None, **options):
    path = (town or village()).write(folder)
    # osmnx lets a motorway without the tag run both ways.
    one_way = '<tag k="oneway" v="yes"/><tag k="highway" v="motorway"/>'
    text = town.xml() if town else village().xml()
    path.write_text(text.replace('<tag k="highway" v="motorway"/>', one_way), encoding="utf-8")
    return osmnx.graph_from_xml(path, retain_all=True, **options)


def through_graphml(folder, source):
    nx.write_graphml(source, folder / "roads.graphml")
    return Network.from_file(folder / "roads.graphml").graph


def assert_same_lengths(graph, source):
    ours = digraph(graph)
    for start in list(source)[::5]:
        expected = nx.single_source_dijkstra_path_length(source, start, weight="length")
        found = nx.single_source_dijkstra_path_length(ours, start)
        assert {v: 1000 * found[v] for v in expected} == pytest.approx(expected)


def street(**attributes):
    source = nx.MultiDiGraph()
    source.add_nodes_from([(1, {"x": 10.0, "y": 0.0}), (2, {"x": 10.001, "y": 0.0})])
    source.add_edges_from([(1, 2, attributes), (2, 1, attributes)])
    return source


def test_an_unsimplified_graph_gives_the_same_as_its_extract(tmp_path):
    town = village().way((0, 0), (50, 20), (300, 300), highway=None, building="yes")
    town.way((0, 300), (300, 0), highway="footway")
    source = through_osmnx(tmp_path, town, simplify=False)
    assert_same(village().graph(tmp_path), Network.from_osmnx(source).graph)


@pytest.mark.parametrize("project", [False, True])
def test_a_simplified_graph_keeps_its_lengths_and_gains_stops_on_long_roads(tmp_path, project):
    source = through_osmnx(tmp_path)
    osmnx.save_graphml(osmnx.project_graph(source) if project else source, tmp_path / "a.graphml")
    graph = Network.from_file(tmp_path / "a.graphml").graph
    assert_valid(graph)
    assert_same_lengths(graph, source)
    assert graph.edges.km[graph.edges.stop].max() <= 0.3
    assert graph.nodes.lon.min() == pytest.approx(10)
    added = {node for node in stops(graph) if node < 0}
    assert len(added) >= 4
    assert {digraph(graph).degree(node) for node in added} == {4}


def test_networkx_holds_the_whole_network(tmp_path):
    network = Network.from_file(village().write(tmp_path), bbox=box(-10, -10, 210, 210))
    source = network.to_networkx()
    assert_same_lengths(network.graph, source)
    osmnx.save_graphml(source, tmp_path / "a.graphml")
    assert_same(network.graph, Network.from_osmnx(source).graph)
    assert_same(network.graph, Network.from_file(tmp_path / "a.graphml").graph)


@pytest.mark.parametrize(
    ("attributes", "kmh"),
    [
        ({}, 30),
        ({"highway": "primary", "speed_kph": 120, "travel_time": 1}, 50),
        ({"highway": "primary", "maxspeed": "['30', '60']"}, 40),
        ({"highway": "['residential', 'living_street']"}, 15),
    ],
)
def test_speeds_come_from_the_road_rules(tmp_path, attributes, kmh):
    edges = through_graphml(tmp_path, street(length="120", **attributes)).edges
    assert edges.minutes == pytest.approx([60 * 0.12 / kmh] * 2)


@pytest.mark.parametrize("profile", ["car", "free-flow"])
def test_every_parallel_edge_is_kept(profile):
    source = street(length=120, maxspeed="10")
    source.add_edges_from([(1, 2, {"length": length, "maxspeed": "90"}) for length in (150, 200)])
    graph = Network.from_osmnx(source, profile=profile).graph
    assert graph.edges.km.sum() == pytest.approx(0.12 + 0.12 + 0.15 + 0.2)
    graph.edges.minutes[:] -= graph.edges.delay_min
    assert [cost(graph, 1, 2, weight) for weight in ("km", "minutes")] == pytest.approx([0.12, 0.1])


def test_nodes_may_give_lat_and_lon_and_have_any_names(tmp_path):
    source = nx.MultiDiGraph([("a", "b"), ("b", "a")])
    source.add_nodes_from([("a", {"lon": 10, "lat": 50}), ("b", {"lon": 10, "lat": 50.001})])
    graph = through_graphml(tmp_path, source)
    assert graph.edges.km == pytest.approx([0.1112] * 2, rel=1e-3)
    assert "numbered from 1" in graph.warnings[0]


def test_a_graph_without_node_coordinates_is_placed_from_its_edges(shared):
    path = shared / "osm" / "piedmont.graphml"
    graph = Network.from_file(path).graph
    assert_valid(graph)
    assert "34 of its 346 nodes" in graph.warnings[0]
    source = nx.read_graphml(path, node_type=int)
    for _, _, data in source.edges(data=True):
        data["length"] = float(data["length"])
    assert_same_lengths(graph, source)

    reply = json.loads((shared / "recorded" / "piedmont_overpass_drive.json").read_bytes())
    true = {e["id"]: (e["lon"], e["lat"]) for e in reply["elements"] if e["type"] == "node"}
    nodes = graph.nodes
    rows = np.flatnonzero(np.isin(nodes.osm_id, list(true)))
    places = np.array([true[node] for node in nodes.osm_id[rows]])
    miss_m = 1000 * distance_km(nodes.lon[rows], nodes.lat[rows], *places.T)
    assert len(rows) > 300
    assert np.percentile(miss_m, 95) < 30
    dead_end = np.array([len(source[node]) == 1 for node in nodes.osm_id[rows]])
    assert miss_m[~dead_end].max() < 100


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (nx.MultiGraph(street()), "not a directed graph"),
        (nx.MultiDiGraph(), "no roads"),
        (street(highway="footway"), "no roads"),
        (nx.MultiDiGraph([(1, 2), (2, 1)]), "no coordinates.*node 1"),
        (street(length="-5"), "edge 1 to 2: length is '-5'"),
        (street(length="far"), "edge 1 to 2: length is 'far'"),
        (street(geometry="LINESTRING (1"), "edge 1 to 2: its geometry"),
        (street(geometry="LINESTRING (5e5 4e6, 6e5 4e6)"), "not degrees"),
        (nx.MultiDiGraph(street(), crs="flat earth"), "'flat earth' is not known"),
    ],
)
def test_a_bad_graph_is_explained(tmp_path, source, message):
    with pytest.raises(GeomflError, match=rf"roads\.graphml.*{message}"):
        through_graphml(tmp_path, source)


@pytest.mark.parametrize("shut", [(150, 100), (150, 180)], ids=["straight", "crescent"])
@pytest.mark.parametrize("exported", [False, True])
def test_closing_one_of_two_parallel_streets_leaves_the_other(tmp_path, shut, exported):
    town = Map().way((0, 100), (100, 100), name="West").way((200, 100), (300, 100), name="East")
    town.way((100, 100), (150, 100), (200, 100), name="Straight")
    town.way((100, 100), (150, 180), (200, 100), name="Crescent")
    source = through_osmnx(tmp_path, town)
    assert source.number_of_edges(town.ids[100, 100], town.ids[200, 100]) == 2
    network = Network.from_osmnx(source)
    if exported:
        network = Network.from_file(network.save(tmp_path / "roads.gpkg"))
    fleet, demand = table([(0, 100)]), table([(0, 100), (300, 100)])
    plan = geomfl.evaluate(network, fleet, demand, closures=table([shut]), metric="length")
    assert plan.demand.status.tolist() == ["served"] * 2
    assert plan.demand.after[1] == pytest.approx(0.3 if shut[1] > 100 else 0.389, abs=1e-3)

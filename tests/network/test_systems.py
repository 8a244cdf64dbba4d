import networkx as nx
import pytest
import shapely

from geomfl.network.network import Network
from tests.network.maps import Map, digraph, stops


def stops_beyond_the_town(town, folder):
    """The x of each stop east of a 10 by 10 grid."""
    found = stops(town.graph(folder))
    return {x for (x, _), node in town.ids.items() if node in found and x > 900}


@pytest.mark.parametrize("oneway", ["yes", "-1"])
def test_a_one_way_stub_has_no_stops(tmp_path, oneway):
    town = Map().grid(10).way((900, 0), (1200, 0), (3000, 0), oneway=oneway).grid(2, x=3000)
    assert stops_beyond_the_town(town, tmp_path) == set()


@pytest.mark.parametrize(
    "tags",
    [
        {"bridge": "yes"},
        {"tunnel": "yes"},
        {"highway": "trunk_link"},
        {"highway": "motorway", "oneway": "no"},
    ],
)
def test_a_road_that_is_only_driven_has_stops_only_where_streets_meet_it(tmp_path, tags):
    town = Map().grid(10).way(*((x, 0) for x in range(900, 2001, 100)), **tags)
    town.way((1500, 0), (1500, 100), **tags).way((2000, 0), (2100, 0))
    assert stops_beyond_the_town(town, tmp_path) == {2000, 2100}


def test_a_small_island_has_stops(tmp_path):
    assert stops_beyond_the_town(Map().grid(10).grid(3, x=3000), tmp_path) == {3000, 3100, 3200}


def test_a_large_island_has_stops_however_narrow_the_water(tmp_path):
    assert 960 in stops_beyond_the_town(Map().grid(10).grid(7, x=960), tmp_path)


def test_a_street_that_just_misses_the_town_is_a_fragment(tmp_path):
    assert stops_beyond_the_town(Map().grid(10).way((920, 0), (1100, 0)), tmp_path) == set()


@pytest.mark.parametrize("tags", [{"highway": "track"}, {"access": "no"}])
def test_streets_behind_a_shut_road_are_a_fragment(tmp_path, tags):
    town = Map().grid(10).grid(3, x=3000).way((900, 0), (3000, 0), **tags)
    assert stops_beyond_the_town(town, tmp_path) == set()


def test_streets_that_run_off_the_extract_are_a_fragment(tmp_path):
    town = Map().grid(10).grid(3, x=3000).way((3200, 0), (3300, 0))
    town.absent = {(3300, 0)}
    assert stops_beyond_the_town(town, tmp_path) == set()


def test_malta_and_gozo_are_both_road_systems(shared):
    graph = Network.from_file(shared / "osm" / "malta.osm.pbf").graph
    nodes, found = graph.nodes, stops(graph)
    systems = sorted(nx.strongly_connected_components(digraph(graph)), key=len, reverse=True)
    on_gozo = shapely.intersects_xy(shapely.box(14.1, 36.02, 14.32, 36.1), nodes.lon, nodes.lat)
    assert len(set(nodes.osm_id[on_gozo & nodes.stop].tolist()) & systems[1]) > 1000
    assert len(found & systems[0]) > 10_000
    assert len(found - systems[0] - systems[1]) < 50

import numpy as np
import pandas as pd
import pytest
import shapely

from geomfl import Network
from geomfl.output.gis.areas import Land, areas_layer
from geomfl.output.gis.tiling import Tiling
from tests.network.maps import Map, degrees
from tests.output.outcomes import outcome_of
from tests.planning.towns import network_of, table


def assert_tile(shapes):
    shapes = np.array(list(shapes), dtype=object)
    assert shapely.is_valid(shapes).all()
    assert shapely.union_all(shapes).area == pytest.approx(shapely.area(shapes).sum(), rel=1e-9)
    assert shapely.is_ccw(shapely.get_exterior_ring(shapely.get_parts(shapes))).all()


def assert_areas_hold_their_demand(outcome):
    areas = areas_layer(outcome).set_index("id").geometry
    assert_tile(areas)
    assert list(areas.index) == outcome.vehicles.query("demand_served > 0")["id"].tolist()
    served = outcome.demand.query("status == 'served' and weight > 0")
    assert shapely.contains_xy(areas[served["vehicle"]].array, served["lon"], served["lat"]).all()


def test_areas_are_valid_do_not_overlap_and_hold_their_demand(outcome):
    assert_areas_hold_their_demand(outcome)


def test_the_same_holds_on_mountain_roads(shared):
    graph = Network.from_file(shared / "osm" / "liechtenstein.osm.pbf").graph
    points = pd.read_csv(shared / "points" / "liechtenstein_osm_buildings.csv")[["lat", "lon"]]
    fleet = pd.read_csv(shared / "points" / "liechtenstein_osm_facilities.csv")
    demand = points.assign(id=points.index.astype(str), weight=1.0)
    assert_areas_hold_their_demand(outcome_of(graph, fleet.assign(id=fleet.index), demand))


def test_areas_follow_the_roads_and_not_straight_lines(outcome):
    nodes, vehicles = outcome.graph.nodes, outcome.vehicles
    areas = areas_layer(outcome)
    node, area = areas.sindex.query(shapely.points(nodes.lon, nodes.lat), predicate="within")
    owner = areas["id"].to_numpy()[area[nodes.stop[node]]]
    node = node[nodes.stop[node]]
    east = (nodes.lon[node, None] - vehicles["lon"].to_numpy()) * np.cos(np.radians(45))
    by_air = np.hypot(east, nodes.lat[node, None] - vehicles["lat"].to_numpy()).argmin(axis=1)
    ids = vehicles["id"].to_numpy()
    assert np.mean(owner == ids[outcome.after.vehicle[node]]) > 0.99
    assert np.mean(owner == ids[by_air]) < 0.95


@pytest.mark.parametrize("shape", ["one place", "a line", "a grid", "scattered"])
def test_degenerate_places_give_regions_that_hold_them(shape):
    random = np.random.default_rng(1)
    places = {
        "one place": np.zeros((1, 2)),
        "a line": np.column_stack([np.arange(40), np.zeros(40)]) * 1e-3,
        "a grid": np.argwhere(np.ones((15, 15))) * 1e-3,
        "scattered": random.random((300, 2)) * 0.3,
    }[shape]
    owners = random.integers(4, size=len(places))
    found = Tiling(places, {"own": owners}, np.array([1e5, 1e5]), 100.0).regions("own")
    assert_tile(found.values())
    assert shapely.contains_xy([found[owner] for owner in owners], places).all()


@pytest.mark.parametrize("state", ["before", "after"])
def test_bands_are_valid_do_not_overlap_and_hold_the_demand_of_their_times(outcome, state):
    bands = Land(outcome).bands(state)
    assert_tile(bands.geometry)
    assert bands["band"].tolist()[:3] == ["up to 3 min", "3 to 4 min", "4 to 6 min"]
    assert bands["in_time"].tolist() == (bands["up_to"] <= 4).tolist()
    served = outcome.demand.query("status == 'served'")
    point, band = bands.sindex.query(shapely.points(served[["lon", "lat"]]), predicate="within")
    assert sorted(point) == list(range(len(served)))
    minutes, own = served[state].to_numpy()[point], bands.iloc[band]
    assert ((own["above"] <= minutes) & (minutes <= own["up_to"].fillna(np.inf))).all()


def test_bands_claim_neither_the_sea_nor_streets_that_are_cut_off(tmp_path):
    graph = network_of(Map().grid(6).grid(6, x=600).grid(6, x=4000), tmp_path).graph
    places = table([(100, 100), (4100, 100), (600, 100)], id=["a", "b", "c"])
    outcome = outcome_of(graph, places[:2], places.assign(weight=1.0))
    land = Land(outcome).bands("after").union_all()
    spots = (500, 200), (4000, 200), (600, 200), (900, 200), (2500, 200), (200, 900)
    assert [shapely.contains_xy(land, *degrees(*one)) for one in spots] == [1, 1, 0, 0, 0, 0]


def test_no_region_along_a_ragged_shore_is_lost():
    random = np.random.default_rng(3)
    walks = random.normal(0, 6e-4, (60, 40, 2)).cumsum(axis=1) + random.random((60, 1, 2)) * 0.3
    places = walks.reshape(-1, 2)
    labels = {"walk": np.repeat(np.arange(60), 40), "part": np.arange(len(places)) // 5 % 4}
    tiling = Tiling(places, labels, np.array([1e5, 1e5]), 100.0)
    for name, own in labels.items():
        found = tiling.regions(name)
        assert_tile(found.values())
        # Smoothing the shore shifts the ends of borders by some metres.
        assert shapely.distance([found[one] for one in own], shapely.points(places)).max() < 1e-4


def test_dense_places_are_thinned_and_still_lie_in_their_regions():
    places = np.random.default_rng(5).random((60_000, 2)) * 0.06
    owners = (3 + 3 * np.sin(places * 400).prod(axis=1)).astype(int)
    found = Tiling(places, {"own": owners}, np.array([1e5, 1e5]), 100.0).regions("own")
    assert_tile(found.values())
    assert all(shapely.contains_xy(found[one], places[owners == one]).all() for one in found)
    assert set(found) == set(owners)

"""The commands on real cities."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import milp
from scipy.sparse import block_array, csr_array, eye_array
from scipy.sparse.csgraph import dijkstra

import geomfl as library
from tests.cli.running import Export, geomfl, layer, summary_of
from tests.network.servers import piedmont

CITIES = {
    "manhattan.osm.gz": ("manhattan_firehouses", "manhattan_population_2020"),
    "liechtenstein.osm.pbf": (None, "liechtenstein_osm_buildings"),
    "porto_alegre.osm.pbf": ("porto_alegre_fleet_20", "porto_alegre_collisions_2016"),
    "piedmont.graphml": ("piedmont_fleet", "piedmont_population_2020"),
}


def inputs(shared, tmp_path, extract):
    fleet, demand = CITIES[extract]
    area = ["--network", shared / "osm" / extract]
    fleet = shared / f"points/{fleet}.csv" if fleet else tmp_path / "fleet.csv"
    if not fleet.exists():
        geomfl("fleet", *area, "--out", fleet)
    return [*area, "--fleet", fleet, "--demand", shared / f"points/{demand}.csv", "--calls", 300]


@pytest.mark.parametrize("extract", CITIES)
def test_scipy_recomputes_the_totals_from_the_export(shared, tmp_path, extract):
    arguments, roads, plan = (
        inputs(shared, tmp_path, extract),
        tmp_path / "roads.gpkg",
        tmp_path / "a",
    )
    geomfl("plan", *arguments, "--out", plan)
    geomfl("network", *arguments[:2], "--out", roads)
    summary = summary_of(plan)
    totals = (summary["before"]["total"], summary["after"]["total"])
    assert Export(roads).totals(plan) == pytest.approx(totals, rel=1e-5)
    assert 0.99 * totals[1] < summary["lower_bound"] <= totals[1] < totals[0]
    geomfl("plan", "--network", roads, *arguments[2:], "--out", tmp_path / "b")
    assert layer(tmp_path / "b", "vehicles").node.equals(layer(plan, "vehicles").node)


def test_a_city_is_downloaded_once(shared, tmp_path, monkeypatch):
    monkeypatch.setenv("GEOMFL_CACHE_DIR", str(tmp_path / "cache"))
    command = [
        "plan",
        "--city",
        "Piedmont, California, USA",
        "--fleet",
        shared / "points/piedmont_fleet.csv",
    ]
    with piedmont(shared / "recorded") as server:
        for name, value in server.env.items():
            monkeypatch.setenv(name, value)
        first = geomfl(*command, "--out", tmp_path / "a")
    geomfl(*command, "--out", tmp_path / "b")
    assert "Piedmont, Alameda County" in first.err
    assert "estimate" in first.out
    assert summary_of(tmp_path / "a")["after"] == summary_of(tmp_path / "b")["after"]


def test_more_moves_never_hurt_and_one_move_is_the_optimum(shared, tmp_path):
    arguments, totals = inputs(shared, tmp_path, "manhattan.osm.gz"), []
    for most in (10, 3, 1):
        geomfl("plan", *arguments, "--max-moves", most, "--out", tmp_path)
        summary = summary_of(tmp_path)
        assert summary["moved"] == most
        totals.append(summary["after"]["total"])
    assert totals == sorted(totals)

    geomfl("network", *arguments[:2], "--out", tmp_path / "roads.gpkg")
    roads, demand = (
        Export(tmp_path / "roads.gpkg"),
        layer(tmp_path, "demand").query("status == 'served'"),
    )
    points = roads.index.get_indexer(demand.node)
    wait = dijkstra(roads.matrix.T, indices=points)[:, roads.candidate].astype(np.float32)
    drives = roads.minutes_from(layer(tmp_path, "vehicles").from_node)
    best = np.inf
    for vehicle, drive in enumerate(drives):
        others = np.delete(drives[:, points], vehicle, axis=0).min(axis=0).astype(np.float32)
        service = demand.weight.to_numpy(np.float32) @ np.minimum(wait, others[:, None])
        best = min(best, (service + drive[roads.candidate]).min())
    assert (totals[-1], summary["gap"]) == (pytest.approx(best, rel=1e-5), 0)


def test_coverage_with_free_moves_is_the_maximal_covering_optimum(shared, tmp_path):
    arguments = inputs(shared, tmp_path, "piedmont.graphml")
    rules = ["--objective", "coverage", "--target", 1, "--move-weight", 0]
    geomfl("plan", *arguments, *rules, "--out", tmp_path)
    geomfl("network", *arguments[:2], "--out", tmp_path / "roads.gpkg")
    roads, summary = Export(tmp_path / "roads.gpkg"), summary_of(tmp_path)
    demand = layer(tmp_path, "demand").query("status == 'served'")
    minutes = roads.minutes_from(roads.index[roads.candidate])
    covers = csr_array(minutes[:, roads.index.get_indexer(demand.node)].T <= 1, dtype=float)
    points, sites = covers.shape
    # A point counts only if an open site covers it, and each vehicle opens one site.
    rows = block_array([[-covers, eye_array(points)], [np.ones((1, sites)), None]])
    best = milp(
        np.r_[np.zeros(sites), -demand.weight / demand.weight.sum()],
        constraints=(rows, -np.inf, np.r_[np.zeros(points), summary["vehicles"]]),
        integrality=1,
        bounds=(0, 1),
    )
    assert summary["before"]["within"]["1"] < -best.fun < 1
    assert summary["after"]["within"]["1"] == pytest.approx(-best.fun)


@pytest.mark.filterwarnings("ignore::geomfl.GeomflWarning")
def test_a_closed_valley_road_is_driven_around(shared):
    network = library.Network.from_file(shared / "osm/liechtenstein.osm.pbf")
    balzers, vaduz = (
        pd.DataFrame({"lat": [47.066], "lon": [9.503]}),
        pd.DataFrame({"lat": [47.141], "lon": [9.521]}),
    )
    direct = library.plan(network, balzers, vaduz, calls=100)
    spot = direct.moves.to_crs(2056).interpolate(0.8, normalized=True).to_crs(4326)
    around = library.plan(network, balzers, vaduz, calls=100, closures=spot)
    assert around.vehicles.node[0] == direct.vehicles.node[0]
    assert around.vehicles.move_min[0] > direct.vehicles.move_min[0]
    assert around.moves.geometry[0].distance(spot[0]) > 1e-4


def test_malta_and_gozo_are_planned_apart(shared, tmp_path):
    area, fleet = ["--network", shared / "osm/malta.osm.pbf"], tmp_path / "fleet.csv"
    command = ["plan", *area, "--fleet", fleet, "--out", tmp_path / "plan"]
    geomfl("fleet", *area, "--out", fleet)
    geomfl(*command)
    vehicles, strait = layer(tmp_path / "plan", "vehicles"), 36.005
    assert ((vehicles.lat > strait) == (vehicles.from_lat > strait)).all()
    assert set(vehicles.from_lat[vehicles.moved] > strait) == {True, False}
    assert summary_of(tmp_path / "plan")["left_out"]["weight"] < 0.5

    pd.read_csv(fleet).query("lat < @strait").to_csv(fleet, index=False)
    ran = geomfl(*command, "--demand", shared / "points/malta_places_geonames.csv")
    places = pd.read_csv(shared / "points/malta_places_geonames.csv")
    status = layer(tmp_path / "plan", "demand").status
    assert set(status[places.lat > 36.02]) == {"unreachable"}
    assert set(status[places.lat < 35.98]) == {"served"}
    assert "no vehicle can reach" in ran.err

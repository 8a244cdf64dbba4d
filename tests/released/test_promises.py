"""What each release offered still exists, and what it stored still opens. See record.py."""

import json
import zipfile
from contextlib import chdir
from pathlib import Path

import pandas as pd
import pytest

import geomfl as library
from geomfl.network import cache
from tests.cli.running import geomfl, layer, summary_of
from tests.network.maps import assert_same
from tests.released.record import (
    CITY,
    FILES,
    HERE,
    REPLAY,
    RUSH,
    SIZE,
    TOWN,
    surface,
    write_outputs,
)

FREE = ["--profile", "free-flow"]
RELEASES = sorted(path.stem for path in HERE.glob("*.zip"))
FIRST = "401f3b9"
first = pytest.mark.parametrize("stored", [FIRST], indirect=True)
"""It had free-flow roads alone, and neither sizings, simulations nor calibrations."""
later = pytest.mark.parametrize("stored", sorted({*RELEASES} - {FIRST}), indirect=True)
EXPORT = ["--network", "roads.gpkg"]
"""The release's own minutes, whatever today's road rules are."""


@pytest.fixture(params=RELEASES)
def stored(request, tmp_path, monkeypatch):
    """The current folder, holding what a release stored. No server answers."""
    with zipfile.ZipFile(HERE / f"{request.param}.zip") as archive:
        archive.extractall(tmp_path)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("GEOMFL_CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path


def figures(folder, state):
    return pd.json_normalize(summary_of(Path(folder))[state]).iloc[0].to_dict()


def numbers(value, path=""):
    """Every number in a summary, by its path, but for the timings and the settings."""
    if not isinstance(value, dict | list):
        return {path: value} if isinstance(value, int | float) else {}
    items = value.items() if isinstance(value, dict) else enumerate(value)
    parts = (
        numbers(one, f"{path}/{key}") for key, one in items if key not in ("seconds", "settings")
    )
    return {key: number for part in parts for key, number in part.items()}


def assert_same_figures(old, new):
    old, new = numbers(old), numbers(new)
    assert {key: new.get(key) for key in old} == pytest.approx(old, rel=1e-5, abs=1e-6)


def is_kept(line, today):
    """Whether a line of a release's surface still holds. What was required may be optional."""
    optional = line.removesuffix(" required"), f"{line.removesuffix(')')}=None)"
    return not today.isdisjoint((line, *optional))


def test_every_released_flag_name_keyword_and_field_is_still_there(tmp_path):
    with chdir(tmp_path):
        write_outputs()
        today = set(surface())
    assert RELEASES
    for release in RELEASES:
        promised = json.loads((HERE / f"{release}.json").read_text())
        assert {line for line in promised if not is_kept(line, today)} == set()


def test_a_plan_folder_feeds_the_next_run_and_can_be_replaced(stored):
    old, vehicles = summary_of(stored / "plan"), layer(stored / "plan", "vehicles")
    for fleet, demand in [("moves.csv", "demand.geojson"), ("plan.gpkg", "plan.gpkg")]:
        geomfl("evaluate", *EXPORT, "--fleet", f"plan/{fleet}", "--demand", f"plan/{demand}")
        assert figures("evaluation", "after")["mean"] == pytest.approx(old["after"]["mean"])
        again = layer(stored / "evaluation", "vehicles")
        assert again[["id", "node"]].equals(vehicles[["id", "node"]])
    geomfl("plan", *EXPORT, *FILES)
    new = summary_of(stored / "plan")
    assert old["lower_bound"] <= new["after"]["total"] * (1 + 1e-9)
    assert new["lower_bound"] <= old["after"]["total"] * (1 + 1e-9)
    geomfl("tradeoff", *TOWN, *FILES, "--steps", 2)


def test_a_scenario_of_an_earlier_version_is_planned_again_in_its_folder(stored):
    geomfl("batch", "scenarios.csv")
    assert pd.read_csv("batch/comparison.csv").status.tolist() == ["done"]
    assert summary_of(stored / "batch/day")["version"] == library.__version__


def test_an_export_gives_the_release_s_figures_and_can_be_replaced(stored):
    geomfl("evaluate", *EXPORT, *FILES)
    assert figures("evaluation", "after") == pytest.approx(figures("plan", "before"))
    geomfl("network", *TOWN, "--profile", "emergency")
    assert library.Network.from_file("roads.gpkg").graph.profile.name == "emergency"


def test_a_starter_fleet_can_be_replaced(stored):
    geomfl("fleet", *TOWN, "--from", "hospital", "--out", "stations.csv")
    assert set(pd.read_csv("stations.csv").kind) == {"hospital"}


@later
def test_a_sizing_gives_the_release_s_figures_and_can_be_replaced(stored):
    old = summary_of(stored / "size")
    geomfl("evaluate", *EXPORT, "--fleet", "size/moves.csv", *FILES[2:], "--target", 5)
    assert figures("evaluation", "after")["within.5"] == pytest.approx(old["after"]["within"]["5"])
    geomfl("size", *EXPORT, *SIZE)
    assert summary_of(stored / "size")["needed"] == old["needed"]


@later
def test_a_simulation_is_a_log_that_gives_its_figures_again_and_can_be_replaced(stored):
    old, calls = summary_of(stored / "simulation"), pd.read_csv("simulation/calls.csv")
    replay = [one.replace("calls.csv", "simulation/calls.csv") for one in REPLAY]
    geomfl("simulate", *EXPORT, *replay, "--out", "again")
    geomfl("simulate", *EXPORT, *REPLAY)
    for folder in (stored / "again", stored / "simulation"):
        assert_same_figures(old, summary_of(folder))
        pd.testing.assert_frame_equal(pd.read_csv(folder / "calls.csv")[calls.columns], calls)


LOGGED, DRAWN = {"log": "calls.csv"}, {"demand": "demand.csv", "rate": 4, "days": 5}
CALIBRATED = {"calibration": "calibration.json"}


@pytest.mark.filterwarnings("ignore::geomfl.GeomflWarning")
@pytest.mark.parametrize("stored", ["04cd074"], indirect=True)
def test_plain_calls_and_vehicles_give_the_simulated_figures_of_04cd074(stored):
    """Each case has the mean, 90th percentile, load and km that the release gave."""
    network = library.Network.from_file("roads.gpkg")
    rush = CALIBRATED | {"when": "Mon-Fri 07:00-10:00"}
    for options, released in [
        (DRAWN, (5.583809, 8.971354, 0.398536, 2896.432)),
        (DRAWN | {"move_up": True}, (2.571414, 4.648047, 0.396338, 2159.671)),
        (DRAWN | rush, (5.777317, 9.754514, 0.398676, 2727.955)),
        (LOGGED | {"return_": "instant"}, (6.03328, 9.858714, 0.33546, 908.7713)),
        (LOGGED | {"move_up": True}, (3.131383, 5.382363, 0.33546, 1381.877)),
        (LOGGED | CALIBRATED, (5.432427, 9.140428, 0.33546, 1508.14)),
    ]:
        now = library.simulate(network, "fleet.csv", **options).summary
        response = now["response"]
        today = response["mean"], response["p90"], now["load"], now["driving"]["km"]
        assert today == pytest.approx(released, rel=1e-5), options


@later
def test_a_calibration_gives_the_release_s_figures_and_can_be_replaced(stored):
    old = summary_of(stored / "rush")
    geomfl("evaluate", *EXPORT, *RUSH, "--out", "rush")
    assert_same_figures(old, summary_of(stored / "rush"))
    geomfl("calibrate", *EXPORT, "--trips", "trips.csv")
    assert Path("calibration.html").read_text(encoding="utf-8").endswith("</html>")


@first
def test_an_export_gives_the_same_roads_and_minutes(stored):
    built, exported = (
        library.Network.from_file(name, profile="free-flow")
        for name in ("town.osm.gz", "roads.gpkg")
    )
    assert_same(built.graph, exported.graph)


@first
def test_a_cached_download_without_turns_says_so_and_gives_its_figures(stored):
    expected = figures("evaluation", "after")
    assert "lacks turn restrictions" in geomfl("evaluate", *CITY, *FILES).err
    assert figures("evaluation", "after")["mean"] > expected["mean"]
    assert "--refresh" not in geomfl("evaluate", *CITY, *FREE, *FILES).err
    assert figures("evaluation", "after") == pytest.approx(expected)


@later
def test_a_cached_download_serves_without_a_server(stored):
    assert "--refresh" not in geomfl("evaluate", *CITY, *FILES).err
    geomfl("evaluate", *TOWN, *FILES, "--out", "extract")
    assert figures("evaluation", "after") == pytest.approx(figures("extract", "after"))


def test_cached_stations_serve_without_a_server(stored):
    geomfl("fleet", *CITY, "--out", "again.csv")
    assert Path("again.csv").read_bytes() == Path("downloaded_stations.csv").read_bytes()


def test_a_cached_graph_opens_whole(stored):
    graphs = [cache.cached_graph(path, pytest.fail) for path in stored.glob("cache/graph-*")]
    assert graphs
    for graph in graphs:
        assert_same(graph, library.Network.from_file("roads.gpkg").graph)


@pytest.mark.filterwarnings("ignore::geomfl.GeomflWarning")
@pytest.mark.parametrize(
    ("extract", "fleet", "demand", "totals"),
    [
        (
            "manhattan.osm.gz",
            "manhattan_firehouses",
            "manhattan_population_2020",
            (315.849027, 269.348862),
        ),
        (
            "porto_alegre.osm.pbf",
            "porto_alegre_fleet_20",
            "porto_alegre_hexgrid",
            (752.358387, 572.804032),
        ),
    ],
)
def test_free_flow_gives_the_totals_of_401f3b9(shared, extract, fleet, demand, totals):
    network = library.Network.from_file(shared / "osm" / extract, profile="free-flow")
    files = (shared / f"points/{name}.csv" for name in (fleet, demand))
    summary = library.plan(network, *files, calls=300).summary
    assert [summary[state]["total"] for state in ("before", "after")] == pytest.approx(totals)

"""A calibration as a file, in plans, and on the command line."""

import gzip
import json
import re

import numpy as np
import pandas as pd
import pytest
from scipy.sparse.csgraph import dijkstra

import geomfl
from tests.calibration.made_up import matrix_of
from tests.calibration.test_fit import between
from tests.cli.running import DATA, TOWN, Export, layer, summary_of
from tests.cli.running import geomfl as command
from tests.network.maps import Map
from tests.network.test_profiles import islands
from tests.planning.towns import network_of

RUSH = "Mon-Fri 07:00-10:00"


@pytest.fixture
def path(fitted, tmp_path):
    return fitted.save(tmp_path / "calibration.json")


@pytest.mark.parametrize("when", [None, "Tue 08:00"])
def test_travel_times_are_dijkstra_s_on_the_calibrated_roads(town, fitted, when):
    nodes, rng = town.graph.nodes, np.random.default_rng(0)
    a, b = rng.choice(np.flatnonzero(nodes.stop), (2, 300))
    ends = {"from_lat": nodes.lat[a], "from_lon": nodes.lon[a]}
    trips = pd.DataFrame(ends | {"to_lat": nodes.lat[b], "to_lon": nodes.lon[b]})
    trips["start"] = when and "2026-02-03 08:59:00"
    graph = town.edited(calibration=fitted, when=when).graph
    expected = dijkstra(matrix_of(graph, graph.edges.minutes), indices=a)[np.arange(300), b]
    found = geomfl.travel_times(town, trips, fitted)
    assert found == pytest.approx(expected + fitted.summary["startup_min"], rel=1e-5)


def test_a_trip_without_a_route_is_nan_in_its_own_row(tmp_path):
    network = network_of(islands(), tmp_path, profile="free-flow")
    ends = [(2100, 100), (300, 100), (np.nan, np.nan), (0, 9000), (0, 100)]
    with pytest.warns(geomfl.GeomflWarning, match="rows 0, 2 and 3: no route"):
        minutes = geomfl.travel_times(network, between([(0, 100)] * 5, ends))
    assert minutes == pytest.approx([np.nan, 0.6, np.nan, np.nan, 0], abs=1e-3, nan_ok=True)


def test_the_file_is_small_and_gives_the_same_minutes(town, trips, fitted, path):
    assert path.stat().st_size < 20_000
    assert json.loads(path.read_text())["report"] == fitted.summary
    saved, kept = (geomfl.travel_times(town, trips[:200], one) for one in (path, fitted))
    assert saved.tolist() == kept.tolist()


def test_it_fits_a_newer_map_with_other_ids_and_a_new_road(town, trips, fitted, tmp_path):
    text = gzip.decompress((DATA / "town.osm.gz").read_bytes()).decode()
    text = re.sub(r'( id| ref)="(\d+)"', lambda m: f'{m[1]}="{int(m[2]) + 10**6}"', text)
    (tmp_path / "newer.osm").write_text(text.replace('v="residential"', 'v="unclassified"', 3))
    newer = geomfl.Network.from_file(tmp_path / "newer.osm")
    old, new = (geomfl.travel_times(one, trips[:200], fitted) for one in (town, newer))
    assert new == pytest.approx(old, rel=0.05)


def test_another_area_or_profile_or_a_second_calibration_is_refused(town, trips, path, tmp_path):
    others = {
        "for another area": network_of(Map().grid(4), tmp_path),
        "under the profile car": geomfl.Network.from_file(
            DATA / "town.osm.gz", profile="emergency"
        ),
        "already calibrated": town.edited(calibration=path),
    }
    for message, network in others.items():
        with pytest.raises(geomfl.GeomflError, match=message):
            geomfl.travel_times(network, trips[:5], path)
        with pytest.raises(geomfl.GeomflError, match=message):
            network.edited(calibration=path)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: text[:500], "cut short"),
        (lambda text: "[1]", "not a calibration"),
        (lambda text: text.replace('calibration": 1', 'calibration": 3'), "Upgrade geomfl"),
        (lambda text: text.replace('"delay"', '"late"'), "lacks the field 'delay'"),
        (lambda text: re.sub(r'"primary": [\d.]+', '"primary": -1', text), "primary holds -1"),
        (lambda text: re.sub(r'"N": [\d.]+', '"N": NaN', text), "N holds nan"),
    ],
)
def test_a_damaged_file_is_refused_with_its_fault(town, path, change, message):
    path.write_text(change(path.read_text()))
    with pytest.raises(geomfl.GeomflError, match=message):
        town.edited(calibration=path)


def test_when_needs_a_calibration_that_knows_those_hours(town, trips):
    with pytest.raises(geomfl.GeomflError, match="Give `calibration` as well"):
        town.edited(when=RUSH)
    timeless = geomfl.calibrate(town, trips[:100].drop(columns="start"))
    with pytest.raises(geomfl.GeomflError, match="does not tell the hours apart"):
        town.edited(calibration=timeless, when=RUSH)
    by_day = geomfl.calibrate(town, trips[trips.start.dt.hour > 6][:100])
    (warning,) = town.edited(calibration=by_day, when="01:00-05:00").graph.warnings
    assert "rests on 0 trips" in warning


def test_a_plan_says_what_it_rests_on_and_its_export_gives_its_total(path, tmp_path):
    how, out, roads = (
        ["--calibration", path, "--when", RUSH],
        tmp_path / "plan",
        tmp_path / "r.gpkg",
    )
    said = command("plan", *TOWN, *how, "--turnout", 1, "--out", out).out
    summary, weight = summary_of(out), layer(out, "demand").weight.sum()
    for text in (said, (out / "map.html").read_text(), (out / "demand.geojson").read_text()):
        assert summary["minutes"]["note"] in text
        assert "turn-out + driving time" in text.lower()
    assert RUSH in summary["minutes"]["note"]
    command("network", *TOWN[:2], *how, "--out", roads)
    totals = np.array(Export(roads).totals(out)) + weight * (1 + summary["startup_min"])
    assert totals == pytest.approx([summary[state]["total"] for state in ("before", "after")])
    command("evaluate", "--network", roads, *TOWN[2:], "--turnout", 1, "--out", tmp_path / "again")
    assert summary_of(tmp_path / "again")["after"]["mean"] == pytest.approx(
        summary["before"]["mean"]
    )


def test_a_batch_takes_profiles_and_calibrations_as_columns(path, tmp_path):
    rows = {"profile": ["emergency", "", ""], "calibration": ["", path.name, path.name]}
    files = {"network": TOWN[1], "fleet": TOWN[3], "when": ["", "", RUSH], "max_moves": 0}
    pd.DataFrame(rows | files).to_csv(tmp_path / "table.csv", index=False)
    command("batch", tmp_path / "table.csv", "--out", tmp_path / "batch")
    table = pd.read_csv(tmp_path / "batch/comparison.csv")
    assert table.minutes.tolist() == ["estimated", "calibrated", "calibrated"]
    assert table.mean_after.is_monotonic_increasing


def test_the_command_reports_writes_both_files_and_spares_the_user_s_own(tmp_path):
    trips = tmp_path / "<b>trips.csv"
    trips.write_bytes((DATA / "trips.csv").read_bytes())
    line = ["calibrate", *TOWN[:2], "--trips", trips, "--out", tmp_path / "fit.json"]
    said = command(*line).out
    assert re.search(r"held out +Before +After", said)
    assert "3 slower than walking: rows" in said
    page = (tmp_path / "fit.html").read_text()
    assert "&lt;b&gt;trips.csv" in page
    assert all(title in page for title in ("Where the roads are slow", "Recorded time"))
    assert json.loads(command(*line, "--json").out)["trips"] == 397
    (tmp_path / "fit.html").write_text("my own")
    assert "is not geomfl's" in command(*line, status=2).err
    assert "JSON file" in command(*line[:-1], trips, status=2).err


def test_the_summary_is_the_file_s_report_and_a_change_to_it_reaches_nothing_else(town, tmp_path):
    calibration = geomfl.calibrate(town, DATA / "trips.csv")
    summary, shown = json.loads(json.dumps(calibration.summary)), repr(calibration)
    assert calibration.summary == summary
    calibration.summary["held_out"]["after"]["median_error"] = 9
    saved = json.loads(calibration.save(tmp_path / "calibration.json").read_text("utf-8"))
    assert (saved["report"], repr(calibration)) == (summary, shown)

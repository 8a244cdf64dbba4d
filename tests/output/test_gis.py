import csv
import json
import shutil
import subprocess
from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

from geomfl.inputs.points import read_points
from geomfl.output.gis import geojson_writer
from geomfl.output.gis.layers import moves_layer, moves_table
from geomfl.output.plan_folder import save_plan
from tests.conftest import missing
from tests.output.outcomes import AWKWARD

LAYERS = {
    **{"vehicles": "Point", "moves": "LineString", "demand": "Point"},
    **dict.fromkeys(("areas", "bands_before", "bands_after"), "MultiPolygon"),
}


def features(folder, name):
    text = (folder / f"{name}.geojson").read_text("utf-8")
    collection = json.loads(text, parse_constant=pytest.fail)
    assert set(collection) == {"type", "description", "features"}
    return collection["features"]


@pytest.mark.parametrize(("name", "kind"), LAYERS.items())
def test_geojson_has_one_geometry_type_and_the_same_fields_as_the_geopackage(saved, name, kind):
    found, layer = features(saved, name), gpd.read_file(saved / "plan.gpkg", layer=name)
    assert {feature["geometry"]["type"] for feature in found if feature["geometry"]} == {kind}
    assert {tuple(feature["properties"]) for feature in found} == {tuple(layer.columns[:-1])}
    same = gpd.GeoDataFrame.from_features(found)
    pd.testing.assert_frame_equal(same[layer.columns[:-1]], layer.iloc[:, :-1], rtol=1e-8)
    assert shapely.get_coordinates(same.geometry) == pytest.approx(
        shapely.get_coordinates(layer.geometry), abs=1e-9
    )


@pytest.mark.parametrize("folder", ["saved", "saved_still"])
def test_ogrinfo_opens_every_file_without_a_warning(folder, request):
    program = shutil.which("ogrinfo") or missing("ogrinfo is not installed")
    folder = request.getfixturevalue(folder)
    for name in ["plan.gpkg", *(f"{layer}.geojson" for layer in (*LAYERS, "removed"))]:
        done = subprocess.run([program, "-ro", "-al", folder / name], capture_output=True)
        assert (done.returncode, done.stderr) == (0, b"")


def test_the_moves_layer_keeps_its_type_when_nobody_moves(saved_still):
    layers = dict(gpd.list_layers(saved_still / "plan.gpkg").to_numpy().tolist())
    assert layers == LAYERS | {"removed": "Point"}
    assert features(saved_still, "moves") == features(saved_still, "removed") == []


def test_names_are_kept_as_typed(saved):
    for field in ("id", "note"):
        assert [feature["properties"][field] for feature in features(saved, "vehicles")] == AWKWARD


def test_a_move_runs_along_the_roads_from_start_to_destination(outcome):
    moves, vehicles = moves_layer(outcome), outcome.vehicles.query("moved")
    for line, vehicle in zip(moves.geometry, vehicles.itertuples(), strict=True):
        assert line.coords[0] == pytest.approx((vehicle.from_lon, vehicle.from_lat), abs=1e-7)
        assert line.coords[-1] == pytest.approx((vehicle.lon, vehicle.lat), abs=1e-7)
    metres = moves.to_crs(moves.estimate_utm_crs()).length
    assert metres.to_numpy() / 1000 == pytest.approx(vehicles["move_km"].to_numpy(), rel=0.01)


def test_demand_without_coordinates_is_a_feature_without_geometry(saved):
    blank = features(saved, "demand")[-1]
    assert (blank["geometry"], blank["properties"]["after"]) == (None, None)


def test_any_extra_column_is_carried_through(outcome, tmp_path):
    cells = {
        "fid": "a",
        "Node": 1.5,
        "geom": True,
        'odd "%s" name': 2**60 + 1,
        "list": [1, "é"],
        "day": pd.Timestamp("2024-05-06"),
        "huge": np.inf,
        "empty": None,
    }
    extras = pd.DataFrame([cells] * len(outcome.vehicles))
    save_plan(replace(outcome, vehicle_extras=extras), tmp_path)
    expected = {
        "fid_input": "a",
        "Node_input": 1.5,
        "geom_input": True,
        'odd "%s" name': 2**60 + 1,
        "list": '[1, "é"]',
        "day": "2024-05-06 00:00:00",
        "huge": None,
        "empty": None,
    }
    stored = gpd.read_file(tmp_path / "plan.gpkg", layer="vehicles").to_geo_dict()["features"]
    for found in (features(tmp_path, "vehicles"), stored):
        assert {name: found[0]["properties"][name] for name in expected} == expected


def test_numbers_of_any_size_survive_in_geojson(tmp_path, monkeypatch):
    monkeypatch.setattr(geojson_writer, "_CHUNK_ROWS", 7)
    values = 1.2345678912345 * 10.0 ** np.arange(-20, 21)
    geojson_writer.write_geojson(
        pd.DataFrame({"value": values}), np.ones((len(values), 2)), tmp_path / "a.geojson"
    )
    read = [feature["properties"]["value"] for feature in features(tmp_path, "a")]
    assert read == pytest.approx(values, rel=1e-8, abs=0)


def test_geojson_holds_what_pythons_own_json_would(tmp_path, monkeypatch):
    monkeypatch.setattr(geojson_writer, "_CHUNK_ROWS", 70)
    monkeypatch.setattr(geojson_writer, "_MOST_BYTES", 5000)
    rng, count = np.random.default_rng(0), 300
    edges = [0, 1000, -1e-4, 999.999999999999, 0.1, 20.00000001, np.inf, -1.2345678912345e-200]
    numbers = [
        round(rng.normal(500, 400), int(rng.integers(10))) for _ in range(count - len(edges))
    ]
    texts = ["", 'a "b"\n\0', "Zürich ✚", "%s", None, "long " * 2000]
    columns = {
        "number %s": pd.array([*edges, *numbers], "Float64"),
        "whole": pd.array(rng.choice([0, -7, 2**63 - 1, -(2**63), None], count), "Int64"),
        "truth": pd.array(rng.choice([True, False, None], count), "boolean"),
        "text": pd.array(rng.choice(texts, count), "string"),
    }
    places = rng.choice([-8.5, 41.1234567, np.nan], (count, 2))
    geojson_writer.write_geojson(pd.DataFrame(columns), places, tmp_path / "a.geojson")
    expected = pd.DataFrame(columns).replace(np.inf, None).to_dict("records")
    for feature, row, place in zip(features(tmp_path, "a"), expected, places, strict=True):
        assert json.dumps(feature["properties"]) == json.dumps(row)
        point = {"type": "Point", "coordinates": place.tolist()}
        assert feature["geometry"] == (None if np.isnan(place).any() else point)


def test_moves_csv_has_a_byte_order_mark_and_no_formula(saved):
    text = (saved / "moves.csv").read_text("utf-8")
    assert text.startswith("\ufeffid,")
    rows = list(csv.DictReader(text[1:].splitlines()))
    assert [row["id"] for row in rows] == [name.replace("=1+1", "'=1+1") for name in AWKWARD]
    assert not any(cell.startswith("=") for row in rows for cell in row.values())
    assert rows[0]["lon"].startswith("-3")


def test_moves_csv_reads_back_as_the_fleet_at_its_destinations(saved, outcome):
    fleet = read_points(saved / "moves.csv")
    assert fleet["id"].tolist() == AWKWARD
    assert fleet.geometry.y.tolist() == pytest.approx(outcome.vehicles["lat"].tolist(), abs=1e-9)


def test_results_of_an_earlier_run_are_replaced_and_do_not_pile_up(outcome):
    first = moves_table(outcome)
    earlier = first.drop(columns=["id", "lat", "lon"]).assign(move_min=-1.0)
    pd.testing.assert_frame_equal(moves_table(replace(outcome, vehicle_extras=earlier)), first)

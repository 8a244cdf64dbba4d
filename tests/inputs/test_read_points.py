"""The public reader, and geomfl's own output as input."""

import geopandas as gpd
import pandas as pd
import pytest
import shapely

from geomfl import GeomflWarning, read_points
from geomfl.inputs.shapes import read_candidates
from geomfl.inputs.table.hints import Hints
from geomfl.output.spreadsheet import write_csv
from tests.inputs.reading import assert_places, demand, fleet, refusal

AREA = shapely.box(9, 47, 10, 48)


def candidates(source):
    return read_candidates(source, Hints())


def test_the_result_is_points_in_wgs_84(write):
    frame = read_points(write("id,E,N,crew\n007,440715,354526,4\n"), crs="EPSG:27700")
    assert frame.crs == "EPSG:4326"
    assert list(frame.columns) == ["id", "lat", "lon", "crew", "geometry"]
    assert (frame["id"][0], frame["crew"][0]) == ("007", 4)
    assert (frame.geometry.x[0], frame.geometry.y[0]) == pytest.approx((-1.3936, 53.0863), abs=1e-3)


def test_rows_without_a_place_are_kept_with_a_warning(write):
    with pytest.warns(GeomflWarning, match="rows 3 and 4: the coordinates are blank"):
        frame = read_points(write("id,lat,lon\nA,47.1,9.5\nB,0,0\nC,,\n"))
    assert list(frame.geometry.isna()) == [False, True, True]
    assert "points.csv, row 3: vehicle 'B'" in refusal(fleet, frame)


def test_a_hint_that_cannot_be_for_another_file_must_fit(write):
    path = write("lat,lon\n47.1,9.5\n")
    assert "has no columns 'E,N'" in refusal(read_points, path, coordinates="E,N")
    assert "no sheet or layer 'calls'" in refusal(read_points, path, layer="calls")


@pytest.mark.filterwarnings("ignore::geomfl.GeomflWarning")
@pytest.mark.parametrize("read", [fleet, demand, candidates])
@pytest.mark.parametrize(
    "text",
    [
        "lat,lon\n47.1,9.5\n47.2,9.6\n",
        "Title\nName;Breite;Länge;Speed (mph);Fahrzeuge;fixed;Einwohner\n"
        "A;47,1234;9,5;37,5;2;ja;1.234\nA;47,2;9,6;;1;;675\n",
        'id,y,x,weight,max_move,speed\n007,47.1,9.5,1.125,none,30 mph\n,47.2,9.6,2,"1,200",40\n',
        'id,lat,lon,population\nA,47.1,9.5,"1,234"\nB,47.2,9.6,NA\n',
        f"name;wkt\nNorth;{AREA}\nSouth;POINT (9.5 46.5)\n",
    ],
    ids=["bare", "german", "units", "gaps", "polygon"],
)
def test_the_frame_reads_as_its_file_does(write, read, text):
    path = write(text)
    direct, relayed = read(path), read(read_points(path))
    pd.testing.assert_frame_equal(relayed.table, direct.table)
    assert (relayed.label, relayed.path) == (direct.label, direct.path)


def test_a_frame_that_the_user_changed_is_read_as_it_now_is(write):
    frame = read_points(write(f"name;wkt\nNorth;{AREA}\nSouth;{AREA}\nEast;{AREA}\n"))
    frame.loc[1, "geometry"] = shapely.Point(9.25, 47.25)
    sites = candidates(frame.iloc[1:])
    assert list(sites.table["row"]) == [3, 4]
    assert sites.table["polygon"][0] is None
    assert sites.table["polygon"][1].equals(AREA)
    assert_places(sites, [(47.25, 9.25), (47.5, 9.5)])
    assert set(frame.geom_type) == {"Point"}


def test_moves_csv_is_a_fleet_at_the_destinations(tmp_path):
    ids = ["=1+1", "'=1+1", "''-x", "'quoted'", "@home", "+1", "007", '="7"', "Ærø 東京", "Total"]
    own = {"id": ids, "lat": -33.5, "lon": -70.25, "from_lat": -33.1, "from_lon": -70.1}
    results = {"move_min": 2.5, "move_km": 1.25, "speed_kmh": 37.125}
    carried = {"Latitude": -33.1, "Longitude": -70.1, "vehicles": 3}
    write_csv(pd.DataFrame(own | results | carried), tmp_path / "moves.csv")
    points = fleet(tmp_path / "moves.csv")
    assert list(points.table["id"]) == ids
    assert_places(points, [(-33.5, -70.25)] * len(ids))
    assert set(points.table["speed_kmh"]) == {37.125}
    assert points.warnings == ()


def test_demand_geojson_gives_the_weights_as_they_were_used(tmp_path):
    results = {"id": ["A", "B"], "weight": [0.5, 2], "snap_m": 3.5, "before": 4.0, "after": None}
    places = [shapely.Point(9.5, 47.1), None]
    layer = gpd.GeoDataFrame(results | {"population": [5, 20]}, geometry=places, crs=4326)
    layer.to_file(tmp_path / "demand.geojson")
    assert list(demand(tmp_path / "demand.geojson").table["weight"]) == [0.5, 2]
    assert list(demand(tmp_path / "demand.geojson", "population").table["weight"]) == [5, 20]

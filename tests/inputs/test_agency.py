"""Files as agencies publish them."""

import pytest

from geomfl import GeomflWarning, read_points
from tests.inputs.reading import refusal


@pytest.mark.filterwarnings("ignore::geomfl.GeomflWarning")
@pytest.mark.parametrize(
    ("name", "crs", "rows", "placed", "box"),
    [
        ("nyc_fdny_firehouses.csv", None, 218, 213, (-74.3, 40.4, -73.6, 41)),
        ("chicago_fire_stations.csv", None, 92, 92, (-88, 41.6, -87.5, 42.1)),
        ("berlin_collisions_2019_latin1.csv", None, 500, 500, (13, 52.3, 13.8, 52.7)),
        ("san_francisco_food_trucks.csv", None, 99, 91, (-122.6, 37.6, -122.3, 37.9)),
        ("netherlands_ambulance_posts.geojson", None, 280, 280, (3.3, 50.7, 7.3, 53.6)),
        ("cape_town_fire_stations.csv", "EPSG:3857", 32, 32, (18.2, -34.4, 19, -33.4)),
        ("derbyshire_fire_assets.xlsx", "EPSG:27700", 56, 55, (-2.1, 52.6, -1.1, 53.6)),
    ],
)
def test_the_rows_lie_in_their_city(shared, name, crs, rows, placed, box):
    frame = read_points(shared / "agency" / name, crs=crs)
    west, south, east, north = box
    assert (len(frame), len(frame.cx[west:east, south:north])) == (rows, placed)


def test_rows_without_coordinates_are_named(shared):
    with pytest.warns(GeomflWarning, match="rows 49, 96, 98, 154 and 158"):
        read_points(shared / "agency" / "nyc_fdny_firehouses.csv")


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("cape_town_fire_stations.csv", "--crs"),
        ("derbyshire_fire_assets.xlsx", "--crs"),
        ("buenos_aires_hospitales_wkt.csv", "--crs"),
        ("baltimore_fire_stations_no_coords.csv", "holds no coordinates. Its columns are 'name'"),
    ],
)
def test_what_a_file_leaves_open_is_asked_for(shared, name, said):
    assert said in refusal(read_points, shared / "agency" / name)

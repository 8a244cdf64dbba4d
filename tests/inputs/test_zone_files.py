import geopandas as gpd
import pandas as pd
import pytest
import shapely

from geomfl.inputs.table.hints import Hints
from geomfl.inputs.zones import read_zones

BOXES = [shapely.box(8 + at / 100, 47, 8.01 + at / 100, 47.01) for at in range(3)]
NAMES = ["Ash", "Elm", "Oak"]


def read(shapes=BOXES, **columns):
    return read_zones(gpd.GeoDataFrame(columns, geometry=shapes, crs=4326), Hints())


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({"OBJECTID": [1, 2, 3], "Name": NAMES}, NAMES),
        ({"WD23CD": ["E051", "E052", "E053"], "WD23NM": NAMES}, NAMES),
        ({"GEOID": ["01", "02", "03"], "NAMELSAD": NAMES}, NAMES),
        ({"boro_name": ["Kings", "Kings", "Bronx"], "ntaname": NAMES}, NAMES),
        ({"district_name": NAMES, "shape_area": [1.5, 2.5, 3.5]}, NAMES),
        ({"ward_no": [7, 8, 9], "ward": NAMES}, NAMES),
        ({"councillor_name": ["Ann", "Bo", "Cy"], "ward": NAMES}, NAMES),
        ({"councillor_name": ["Ann", "Bo", "Cy"], "ward": [7, 8, 9]}, ["7", "8", "9"]),
        ({"county": ["Kent"] * 3, "id": ["07", "08", "09"]}, ["07", "08", "09"]),
        ({"Stadtteil": NAMES}, NAMES),
        ({"anything": NAMES}, NAMES),
        ({"population": [70, 80, 90]}, ["Zone 1", "Zone 2", "Zone 3"]),
        ({"name": ["Ash", None, ""], "id": [1, 2, 3]}, ["Ash", "Unnamed zone 2", "Unnamed zone 3"]),
    ],
)
def test_zones_are_named_by_their_own_column(columns, expected):
    assert read(**columns).table["id"].tolist() == expected


def test_rows_of_one_name_are_one_zone():
    zones = read(name=["Ash", "Ash", "Oak"], id=[1, 2, 3])
    assert zones.table["id"].tolist() == ["Ash", "Oak"]
    assert zones.table["shape"][0].equals(BOXES[0] | BOXES[1])
    assert "row 1: a name such as 'Ash' repeats" in zones.warnings[0]


def test_a_ring_that_crosses_itself_is_mended_and_other_shapes_are_named():
    bow = shapely.Polygon([(8, 47), (8.01, 47.01), (8.01, 47), (8, 47.01)])
    zones = read([shapely.Point(8, 47), None, bow], name=NAMES)
    ((name, shape),) = zones.table[["id", "shape"]].to_numpy()
    assert (name, shape.is_valid, shape.area) == ("Oak", True, pytest.approx(5e-5))
    assert "rows 0 and 1: no polygon" in zones.warnings[0]


@pytest.mark.parametrize("name", ["zones.shp", "zones.gpkg", "zones.csv"])
def test_zones_come_in_any_format_and_system(name, tmp_path):
    swiss = gpd.GeoDataFrame({"name": NAMES}, geometry=BOXES, crs=4326).to_crs(2056)
    if is_table := name.endswith(".csv"):
        pd.DataFrame({"name": NAMES, "wkt": swiss.geometry.to_wkt()}).to_csv(tmp_path / name)
    else:
        swiss.to_file(tmp_path / name)
    zones = read_zones(tmp_path / name, Hints(crs="EPSG:2056" if is_table else None)).table
    assert zones["id"].tolist() == NAMES
    assert shapely.hausdorff_distance(zones["shape"], BOXES).max() < 1e-6

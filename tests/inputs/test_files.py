"""Containers, encodings, rows and limits."""

import gzip
import sqlite3
import subprocess
import sys
import zipfile
from contextlib import closing

import geopandas as gpd
import openpyxl
import pandas as pd
import pytest
import shapely

import geomfl
from geomfl.inputs.formats import delimited
from geomfl.inputs.table import limits
from tests.inputs.reading import assert_places, demand, fleet, refusal, warned

CLEAN = "id,lat,lon\nA,47.1,9.5\nB,47.2,9.6\nC,47.3,9.7\n"


def stations(name="Süd"):
    return gpd.GeoDataFrame({"name": [name]}, geometry=[shapely.Point(9.5, 47.1)], crs=4326)


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        page = book.create_sheet(name)
        for row in rows:
            page.append(row)
    book.save(path)
    return path


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1252", "São João;Conceição"),
        ("cp1252", "Ærø;Næstved"),
        ("cp1252", "Zürich;Genève"),
        ("cp850", "Süd;Köln"),
        ("cp1250", "Łódź Śródmieście;Żoliborz"),
        ("cp1250", "Příbram;Čáslav"),
        ("cp1254", "Şişli İtfaiye;Kadıköy"),
        ("cp1257", "Šiauliai;Panevėžys"),
        ("cp1251", "Пожарная часть;Москва"),
        ("cp1253", "Αθήνα;Πειραιάς"),
        ("cp1256", "القاهرة;الجيزة"),
        ("cp932", "新宿消防署;渋谷"),
        ("gbk", "朝阳消防站;海淀;Süd"),
        ("cp950", "臺北市消防局;大安"),
        ("cp949", "강남소방서;서초"),
    ],
)
def test_a_code_page_is_guessed_with_a_warning(write, encoding, names):
    rows = "".join(f"{name},47.1,9.5\n" for name in names.split(";"))
    points = fleet(write(f"name,lat,lon\n{rows}", encoding=encoding))
    assert ";".join(points.table["id"]) == names
    assert "--encoding" in warned(points)


def test_the_encoding_hint_settles_it(write):
    points = fleet(write("id,lat,lon\nМосква,55.7,37.6\n", encoding="koi8_r"), encoding="koi8_r")
    assert (points.table["id"][0], points.warnings) == ("Москва", ())


def test_hints_that_mean_nothing_are_refused(write):
    path = write("lat,lon\n47.1,9.5\n")
    assert "--encoding 'klingon'" in refusal(geomfl.read_points, path, encoding="klingon")
    assert "--decimal" in refusal(geomfl.read_points, path, decimal="dot")


def test_rows_are_numbered_as_a_spreadsheet_shows_them(write):
    points = fleet(write('Title\n\nid,lat,lon\n"two\nlines",47.1,9.5\n\nB,47.2,9.6\n'))
    assert [points.where(0), points.where(1)] == ["points.csv, row 4", "points.csv, row 6"]


def test_a_place_called_total_is_no_row_of_totals(write):
    assert list(fleet(write(CLEAN + "Total,47.4123,9.8123\n")).table["id"]) == [*"ABC", "Total"]


def test_a_short_row_is_named(write):
    points = demand(write("lat,lon,note\n47.1,9.5,a\n47.2,9.6,b\n47.3,9.\n"))
    assert "row 4: more or fewer cells" in warned(points)


@pytest.mark.parametrize(
    ("content", "said"),
    [
        ("", "is empty"),
        ("\ufeff\n,,\n", "is empty"),
        ("id,lat,lon\n", "is empty: it has no rows below 'id', 'lat' and 'lon'"),
        ('{"type": "FeatureCollection", "features": []}', "is empty"),
        ("id,lat,lon\nA,47,1,9,5\n", "row 2: the row has 5 cells, but the header names 3"),
        ('lat,lon,id\n47.1,9.5,"A\n47.2,9.6,B\n', "row 2: a quotation mark"),
        ('{"type": "FeatureCollection", "features": [{"ty', "not valid JSON"),
        ('{"type": "Polygon", "coordinates": [1, 2]}', "not valid GeoJSON"),
        ("<!DOCTYPE html><html>Log in</html>", "web page"),
        (b"%PDF-1.7", "is a PDF"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "damaged workbook"),
        (b"PK\x03\x04 cut short", "damaged"),
        (gzip.compress(CLEAN.encode())[:-9], "damaged"),
        (b"SQLite format 3\0 cut short", "damaged"),
        (bytes(range(1, 128)) * 9, "not text"),
    ],
    ids=lambda value: ascii(value)[:30] if isinstance(value, str) else "bytes",
)
def test_a_file_that_is_no_table_gets_its_own_message(write, content, said):
    message = refusal(fleet, write(content))
    assert message.startswith("points.csv")
    assert said in message


def test_a_source_that_is_no_file_gets_its_own_message(tmp_path):
    assert "does not exist" in refusal(fleet, tmp_path / "absent.csv")
    assert "is a folder" in refusal(fleet, tmp_path)
    assert "web address" in refusal(fleet, "http://127.0.0.1:9/fleet.csv")
    assert "not list" in refusal(fleet, [(47.1, 9.5)])


def test_a_reply_that_the_server_cut_short_is_flagged(write):
    text = '{"exceededTransferLimit": true, "features": [{"lat": 47.1, "lon": 9.5}]}'
    assert "only part of the data" in warned(demand(write(text)))


def test_sheets_are_chosen_by_content_then_role_then_hint(tmp_path):
    def table(lat):
        return [["lat", "lon"], [lat, 9.5]]

    one = workbook(tmp_path / "one.xlsx", About=[["Read me"], ["Our stations"]], Data=table(47.1))
    assert_places(fleet(one), [(47.1, 9.5)])
    roles = workbook(tmp_path / "roles.xlsx", Demand=table(47.2), Fleet=table(47.3))
    assert_places(demand(roles), [(47.2, 9.5)])
    assert_places(fleet(roles), [(47.3, 9.5)])
    assert "'Fleet' was read, as --layer says, not 'Demand'" in warned(demand(roles, layer="Fleet"))
    shifts = workbook(tmp_path / "shifts.xlsx", Day=table(47.4), Night=table(47.5))
    assert "'Day' and 'Night'. Choose one with --layer" in refusal(fleet, shifts)
    assert_places(fleet(shifts, layer="night"), [(47.5, 9.5)])


def test_a_workbook_id_keeps_the_zeros_that_it_shows(tmp_path):
    book = openpyxl.Workbook()
    for row in (["id", "lat", "lon"], [7, 47.1, 9.5], [8.0, 47.2, 9.5]):
        book.active.append(row)
    book.active["A2"].number_format = "000"
    book.save(tmp_path / "fleet.xlsx")
    assert list(fleet(tmp_path / "fleet.xlsx").table["id"]) == ["007", "8"]


def test_layers_of_a_geopackage_need_a_choice(tmp_path):
    path = tmp_path / "city.gpkg"
    for name in ("police", "fire"):
        stations(name).to_file(path, layer=name)
    assert "--layer" in refusal(fleet, path)
    assert fleet(path, layer="fire").table["id"][0] == "fire"


def test_a_geopackage_that_draws_on_other_files_is_refused(tmp_path):
    path = tmp_path / "city.gpkg"
    stations().to_file(path)
    with closing(sqlite3.connect(path)) as database:
        database.execute("CREATE VIEW linked AS SELECT ogr_layer_Extent('city')")
    assert "draws on other files" in refusal(fleet, path)


def test_a_shapefile_must_be_whole(tmp_path):
    path = tmp_path / "stations.shp"
    stations().to_file(path)
    path.write_bytes(path.read_bytes()[:-8])
    assert "incomplete shapefile" in refusal(fleet, path)
    path.with_suffix(".dbf").unlink()
    assert ".dbf file is missing" in refusal(fleet, path)


def test_a_shapefile_without_its_side_files_asks_for_crs_and_guesses_the_code_page(tmp_path):
    path = tmp_path / "stations.shp"
    stations().to_crs(2056).to_file(path, encoding="cp1252")
    for suffix in (".prj", ".cpg"):
        path.with_suffix(suffix).unlink()
    assert "--crs" in refusal(fleet, path)
    points = fleet(path, crs="EPSG:2056")
    assert_places(points, [(47.1, 9.5)])
    assert points.table["id"][0] == "Süd"


def test_too_many_rows_or_cells_are_refused(write, monkeypatch):
    monkeypatch.setattr(limits, "MAX_ROWS", 3)
    assert len(demand(write(CLEAN)).table) == 3
    assert "limit of 3 rows" in refusal(demand, write(CLEAN + "D,47.4,9.8\n"))
    assert "limit of 3 rows" in refusal(demand, pd.DataFrame({"lat": [1.5] * 4, "lon": 2.5}))
    monkeypatch.setattr(limits, "MAX_CELLS", 8)
    assert "limit of 8 cells" in refusal(demand, write(CLEAN))


def test_the_size_limit_holds_for_what_an_archive_unpacks_to(write, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_BYTES", 10_000)
    large = CLEAN + "\n" * 20_000
    with zipfile.ZipFile(tmp_path / "points.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("points.csv", large)
    packed = write(gzip.compress(large.encode()), "points.gz")
    for path in (write(large), packed, tmp_path / "points.zip"):
        assert "limit of 0.01 MB, unpacked" in refusal(demand, path)


@pytest.mark.parametrize(
    "row",
    [
        *("D,47.4,9.8,x", ' D , 47.4 ,9.8,"x, ""y"""', "'=D,47.4,9.8,", "D,47.4,9.8", ""),
        *("D,47,4,9.8,x", 'D,47.4,9.8,"x\ny"', 'D,47.4,9.8,"x', 'D,47.4,9.8,"x"y', "Total,,,"),
    ],
)
@pytest.mark.parametrize("end", ["\n", "\r\n"])
def test_long_files_are_read_like_short_ones(write, monkeypatch, row, end):
    path = write(end.join(["id,lat,lon,note", "A,47.1,9.5,a", row, "B,47.2,9.6,b", ""]))

    def outcome():
        try:
            points = demand(path)
        except Exception as error:
            return repr(error)
        return points.table.to_csv(), points.extras.to_csv(), points.warnings

    short = outcome()
    monkeypatch.setattr(delimited, "_LONG_FILE_ROWS", 2)
    assert outcome() == short


def test_a_plain_csv_file_loads_no_heavy_library(write):
    script = (
        "import sys; from geomfl.inputs import demand, fleet, shapes, speeds;"
        "fleet.read_fleet(sys.argv[1], fleet.Hints()); print(*sys.modules)"
    )
    command = [sys.executable, "-c", script, write(CLEAN)]
    loaded = set(subprocess.run(command, capture_output=True, text=True, check=True).stdout.split())
    assert not loaded & {"geopandas", "pyogrio", "pyproj", "openpyxl", "numba", "rasterio", "xlrd"}

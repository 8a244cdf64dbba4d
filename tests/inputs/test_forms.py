"""One fleet and one demand file, saved in every way, give the values of the clean ones."""

import csv
import gzip
import io
import json
import zipfile

import geopandas as gpd
import openpyxl
import pandas as pd
import pytest
import shapely

from tests.inputs.reading import assert_places, demand, fleet

PLACES = [(47.166795, 9.506177), (-33.927542, -70.642861), (40.703466, -74.007538)]
IDS = ["007", "Löschzug, Süd", "Café"]
SPEEDS = [50, 37.5, 70]
PEOPLE = [675, 1234, 10962]
HEADER = ["id", "lat", "lon", "speed_kmh", "population"]
ROWS = [[i, *at, s, p] for i, at, s, p in zip(IDS, PLACES, SPEEDS, PEOPLE, strict=True)]


def text(rows=ROWS, header=HEADER, number=str, **dialect):
    out = io.StringIO()
    cells = ([cell if isinstance(cell, str) else number(cell) for cell in row] for row in rows)
    csv.writer(out, **{"lineterminator": "\n", **dialect}).writerows([header, *cells])
    return out.getvalue()


def grouped(thousands, decimal):
    marks = {ord(","): thousands, ord("."): decimal}
    return lambda value: f"{value:,}".translate(marks)


def one_cell(name, form):
    rows = [[i, form(lat, lon), *rest] for i, lat, lon, *rest in ROWS]
    return text(rows, ["id", name, *HEADER[3:]])


def two_cells(form):
    return text([[i, form(lat, "NS"), form(lon, "EW"), *rest] for i, lat, lon, *rest in ROWS])


def lettered(value, sides):
    return f"{abs(value)} {sides[value < 0]}"


def minutes(value, sides):
    return f"{sides[value < 0]} {int(abs(value))}° {abs(value) % 1 * 60:.6f}'"


def seconds(value, sides):
    whole, rest = divmod(abs(value) * 3600, 60)
    return f"{int(whole // 60)}°{int(whole % 60):02}'{rest:.4f}\"{sides[value < 0]}"


def point(lat, lon):
    return {"type": "Point", "coordinates": [lon, lat]}


def features():
    return [
        {
            "type": "Feature",
            "properties": {"id": i, "speed_kmh": speed, "population": people},
            "geometry": point(lat, lon),
        }
        for i, lat, lon, speed, people in ROWS
    ]


RECORDS = [dict(zip(HEADER, row, strict=True)) for row in ROWS]
TEXTS = {
    "clean": text(),
    "tabs": text(delimiter="\t"),
    "semicolons": text(delimiter=";"),
    "bars": text(delimiter="|"),
    "declared separator": "sep=;\n" + text(delimiter=";"),
    "all quoted": text(quoting=csv.QUOTE_ALL),
    "crlf": text(lineterminator="\r\n"),
    "cr": text(lineterminator="\r"),
    "no last line end": text().rstrip(),
    "trailing separators": text().replace("\n", ",,\n"),
    "padding": text(delimiter=";").replace(";", " ; "),
    "decimal comma": text(delimiter=";", number=grouped("", ",")),
    "quoted decimal comma": text(number=grouped("", ",")),
    "thousands commas": text(number=grouped(",", ".")),
    "thousands points": text(delimiter=";", number=grouped(".", ",")),
    "thousands spaces": text(delimiter=";", number=grouped("\u202f", ",")),
    "thousands apostrophes": text(delimiter=";", number=grouped("'", ".")),
    "exponents": text(number=lambda value: f"{value:.9e}"),
    "typographic minus": text().replace("-", "−"),
    "upper case": text(header=[name.upper() for name in HEADER]),
    "spoken names": text(header=["ID", "Latitude ", "Longitude", "Speed (km/h)", "Population"]),
    "empty rows": "\n" + text().replace("\n", "\n,,,,\n\n"),
    "titles": "Fire service, 2024\nLocation of vehicles,,,,\n\n" + text(),
    "comments": "# exported 2024-01-05\n" + text() + "Source: the fire service\n",
    "units": text([["", "deg", "deg", "km/h", "people"], *ROWS]),
    "dashes for units": text([["", "-", "-", "-", "-"], *ROWS]),
    "second header": text([["Kennung", "Breitengrad", "Längengrad", "Tempo", "Leute"], *ROWS]),
    "joined files": text([ROWS[0], HEADER, *ROWS[1:]]),
    "totals": text([*ROWS, ["Total", "", "", "", sum(PEOPLE)]]),
    "lines in one cell": text([[line] for line in text().splitlines()[1:]], [",".join(HEADER)]),
    "id as formula": text().replace("007,", '="007",'),
    "letters": two_cells(lettered),
    "minutes": two_cells(minutes),
    "seconds": two_cells(seconds),
    "wkt": one_cell("WKT", lambda lat, lon: f"POINT ({lon} {lat})"),
    "pasted wkt": one_cell("WKT", lambda lat, lon: f"POINT\xa0({lon}\xa0{lat})"),
    "wkb": one_cell("geom", lambda lat, lon: shapely.Point(lon, lat).wkb_hex),
    "pair": one_cell("Location", lambda lat, lon: f"({lat}, {lon})"),
    "address and pair": one_cell("Where", lambda lat, lon: f"1 Main St\nTown\n({lat}, {lon})"),
    "pair of seconds": one_cell("GPS", lambda y, x: f"{seconds(y, 'NS')} {seconds(x, 'EW')}"),
    "geojson in a cell": one_cell("shape", lambda lat, lon: json.dumps(point(lat, lon))),
    "geojson": json.dumps({"type": "FeatureCollection", "features": features()}),
    "geojson lines": "\n".join(map(json.dumps, features())),
    "json records": json.dumps(RECORDS),
    "wrapped json records": json.dumps({"total": 3, "data": {"results": RECORDS}}),
}
ENCODINGS = ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "mac_roman"]


def assert_as_clean(source):
    vehicles, points = fleet(source), demand(source)
    for read in (vehicles, points):
        assert list(read.table["id"]) == IDS
        assert_places(read, PLACES)
    assert list(vehicles.table["speed_kmh"]) == SPEEDS
    assert list(points.table["weight"]) == PEOPLE


def layer():
    table = pd.DataFrame(RECORDS)
    geometry = gpd.points_from_xy(table.pop("lon"), table.pop("lat"))
    return gpd.GeoDataFrame(table, geometry=geometry, crs=4326)


@pytest.mark.parametrize("form", TEXTS)
def test_text_form(write, form):
    assert_as_clean(write(TEXTS[form]))


@pytest.mark.parametrize("form", ["clean", "decimal comma", "geojson"])
@pytest.mark.parametrize("encoding", ENCODINGS)
def test_encoding(write, form, encoding):
    assert_as_clean(write(TEXTS[form], encoding=encoding))


def test_gzip(write):
    assert_as_clean(write(gzip.compress(text().encode()), "points.csv.gz"))


@pytest.mark.parametrize("form", ["numbers", "texts", "titles", "lines in one cell"])
def test_workbook(tmp_path, form):
    rows = {
        "numbers": [HEADER, *ROWS],
        "texts": csv.reader(io.StringIO(TEXTS["quoted decimal comma"])),
        "titles": [["Vehicles"], [], *([None, *row] for row in [HEADER, *ROWS])],
        "lines in one cell": [[line] for line in text().splitlines()],
    }
    book = openpyxl.Workbook()
    for row in rows[form]:
        book.active.append(row)
    book.save(tmp_path / "points.xlsx")
    assert_as_clean(tmp_path / "points.xlsx")


@pytest.mark.parametrize("crs", [4326, 3857])
@pytest.mark.parametrize("suffix", [".gpkg", ".shp", ".geojson"])
def test_gis_file(tmp_path, suffix, crs):
    layer().to_crs(crs).to_file(tmp_path / f"points{suffix}")
    assert_as_clean(tmp_path / f"points{suffix}")


def test_zipped_shapefile_from_a_mac(tmp_path):
    layer().to_crs(3857).to_file(tmp_path / "points.shp")
    parts = list(tmp_path.iterdir())
    with zipfile.ZipFile(tmp_path / "points.zip", "w") as archive:
        for part in parts:
            archive.write(part, f"export/{part.name.upper()}")
            archive.writestr(f"__MACOSX/export/._{part.name}", b"\0\5\x16\7")
    assert_as_clean(tmp_path / "points.zip")


def test_polygons_count_as_their_centres(tmp_path):
    tracts = layer()
    tracts.geometry = shapely.buffer(tracts.geometry.to_numpy(), 0.01)
    tracts.set_crs(4326).to_file(tmp_path / "tracts.gpkg")
    assert_as_clean(tmp_path / "tracts.gpkg")


def test_frames():
    assert_as_clean(pd.DataFrame(RECORDS))
    assert_as_clean(pd.DataFrame(RECORDS).set_index("id"))
    assert_as_clean(layer().to_crs(3857).rename_geometry("place"))

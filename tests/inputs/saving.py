"""A table of points in each format, as a program that is not geomfl writes it."""

import shutil
import warnings
import zipfile
from xml.sax.saxutils import escape

import geopandas as gpd
import xlwt

DRIVERS = {
    "kml": ("KML", {}),
    "gpx": ("GPX", {"GPX_USE_EXTENSIONS": "YES"}),
    "fgb": ("FlatGeobuf", {"SPATIAL_INDEX": "NO"}),
    "gdb": ("OpenFileGDB", {}),
    "tab": ("MapInfo File", {}),
    "mif": ("MapInfo File", {}),
}
FORMATS = [*DRIVERS, "kmz", "xls", "ods", "parquet"]
_SPACES = " ".join(
    f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
    for name in ("office", "table", "text", "manifest")
)


def zipped(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


def zipped_folder(folder):
    return shutil.make_archive(folder, "zip", folder.parent, folder.name)


def ods(path, rows):
    """`rows` is the XML of a sheet's rows."""
    body = f'<office:spreadsheet><table:table table:name="Sheet1">{rows}</table:table>'
    content = f"<office:document-content {_SPACES}><office:body>{body}</office:spreadsheet>"
    parts = {
        "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
        "META-INF/manifest.xml": f"<manifest:manifest {_SPACES}></manifest:manifest>",
        "content.xml": f"{content}</office:body></office:document-content>",
    }
    return zipped(path, parts)


def _ods_cell(value):
    if isinstance(value, str):
        kind, inner = 'office:value-type="string"', f"<text:p>{escape(value)}</text:p>"
    else:
        kind, inner = f'office:value-type="float" office:value="{value}"', ""
    return f"<table:table-cell {kind}>{inner}</table:table-cell>"


def saved(table, path, crs=4326):
    """`table` has lat and lon, or a geometry. The suffix chooses the format."""
    kind, rows = path.suffix[1:], [list(table), *table.astype(object).to_numpy().tolist()]
    path.parent.mkdir(exist_ok=True)
    if kind == "ods":
        cells = ("".join(map(_ods_cell, row)) for row in rows)
        return ods(path, "".join(f"<table:table-row>{row}</table:table-row>" for row in cells))
    if kind == "xls":
        page = (book := xlwt.Workbook()).add_sheet("Sheet1")
        for down, row in enumerate(rows):
            for across, value in enumerate(row):
                page.write(down, across, value)
        book.save(path)
        return path
    if kind == "kmz":
        inner = saved(table, path.with_suffix(".kml"))
        index = "<kml><NetworkLink><Link><href>layers/a.kml</href></Link></NetworkLink></kml>"
        zipped(path, {"doc.kml": index, "layers/a.kml": inner.read_bytes()})
        inner.unlink()
        return path
    if "geometry" not in table:
        points = gpd.points_from_xy(table.lon, table.lat, crs=4326)
        table = gpd.GeoDataFrame(table.drop(columns=["lat", "lon"]), geometry=points)
    with warnings.catch_warnings(action="ignore"):
        if kind == "parquet":
            table.to_crs(crs).to_parquet(path)
        else:
            driver, options = DRIVERS[kind]
            table.to_crs(4326 if kind in ("kml", "gpx") else crs).to_file(path, driver, **options)
    return path

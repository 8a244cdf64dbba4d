"""GeoPackages and shapefiles, through GDAL.

GDAL takes URLs and archive members for paths, and some of its formats point to other files. So it
only ever sees a private copy, under a fixed name, of bytes that begin as the expected format does.
"""

import re
import sqlite3
import warnings
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import shapely

from geomfl.errors import GeomflError
from geomfl.inputs.formats import encoding
from geomfl.inputs.table import limits
from geomfl.inputs.table.hints import Hints
from geomfl.inputs.table.sheet import Sheet, column_names

SQLITE_MAGIC = b"SQLite format 3\0"
SHAPEFILE_MAGIC = b"\0\0\x27\x0a"
SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")

_REACHES_OUT = re.compile(
    r"\s*create\s+(virtual\s+table(?!\s+\"?rtree_[^(]*\susing\s+rtree\s*\()|view.*\bogr_)",
    re.IGNORECASE | re.DOTALL,
)


def geopackage_layers(parts: Mapping[str, bytes], label: str) -> list[str]:
    """The layers with geometry or, failing that, the plain tables."""
    import pyogrio

    with _copy(parts, label) as folder:
        layers = pyogrio.list_layers(_checked(folder / "data.gpkg", label)).tolist()
    return [name for name, kind in layers if kind] or [name for name, _ in layers]


def read_geopackage(parts: Mapping[str, bytes], label: str, layer: str) -> Sheet:
    with _copy(parts, label) as folder:
        return _read(_checked(folder / "data.gpkg", label), label, layer, None)


def read_shapefile(parts: Mapping[str, bytes], label: str, hints: Hints) -> Sheet:
    for suffix in (".shp", ".shx", ".dbf"):
        if suffix not in parts:
            raise GeomflError(
                f"{label}: the shapefile's {suffix} file is missing. "
                "Keep the .shp, .shx, .dbf and .prj files together."
            )
    table = parts[".dbf"]
    count, start, size = (_little(table[a:b]) for a, b in ((4, 8), (8, 10), (10, 12)))
    # GDAL reads a shapefile that is cut short as one with fewer or empty features.
    if (
        not all(_is_whole(parts[suffix]) for suffix in (".shp", ".shx"))
        or len(table) < start + count * size
        or count != (len(parts[".shx"]) - 100) // 8
    ):
        raise GeomflError(f"{label} is a damaged or incomplete shapefile. Export it again.")
    code_page, guessed = _code_page(parts, table[start:], hints)
    with _copy(parts, label) as folder:
        sheet = _read(folder / "data.shp", label, None, code_page)
    if code_page and guessed:
        sheet.warn(
            encoding.guess_warning(label, code_page, table[start:].decode(code_page, "replace"))
        )
    return sheet


def _little(data: bytes) -> int:
    return int.from_bytes(data, "little")


def _is_whole(data: bytes) -> bool:
    stated = max(100, 2 * int.from_bytes(data[24:28]))
    return data.startswith(SHAPEFILE_MAGIC) and len(data) >= stated


def _code_page(parts: Mapping[str, bytes], records: bytes, hints: Hints) -> tuple[str | None, bool]:
    """The encoding to name to GDAL, None if the file names it, and whether it is a guess."""
    if parts.get(".cpg", b"").strip() or records.isascii():
        return None, False
    if encoding.is_utf8(records):
        return "utf-8", False
    if hints.encoding:
        return hints.encoding, False
    # Byte 29 names a code page, but 0x57 says no more than "that of the computer".
    if parts[".dbf"][29] not in (0, 0x57):
        return None, False
    return encoding.guess(records), True


@contextmanager
def _copy(parts: Mapping[str, bytes], label: str) -> Iterator[Path]:
    from pyogrio.errors import DataLayerError, DataSourceError

    failures = (DataSourceError, DataLayerError, sqlite3.Error, shapely.errors.ShapelyError)
    try:
        with TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
            for suffix, data in parts.items():
                Path(folder, "data" + suffix).write_bytes(data)
            yield Path(folder)
    except OSError as error:
        raise GeomflError(f"{label} cannot be copied for reading: {error.strerror}.") from error
    except (*failures, ValueError, IndexError, RuntimeError) as error:
        raise GeomflError(
            f"{label} is damaged, or not a GeoPackage or shapefile. Export it again."
        ) from error


def _checked(path: Path, label: str) -> Path:
    with closing(sqlite3.connect(path)) as database:
        schema = database.execute("SELECT sql FROM sqlite_master WHERE sql NOT NULL").fetchall()
        database.execute("SELECT 1 FROM gpkg_contents")
        sound = database.execute("PRAGMA quick_check(1)").fetchone() == ("ok",)
    if any(_REACHES_OUT.match(str(sql)) for (sql,) in schema):
        raise GeomflError(
            f"{label} has a table that draws on other files. Export the layer to a file of its own."
        )
    if not sound:
        raise sqlite3.DatabaseError
    return path


def _read(path: Path, label: str, layer: str | None, code_page: str | None) -> Sheet:
    import pyogrio.raw

    info = pyogrio.read_info(path, layer=layer, encoding=code_page)
    limits.check_table(label, info["features"], len(info["fields"]))
    meta, numbers, shapes, fields = pyogrio.raw.read(
        path,
        layer=layer,
        encoding=code_page,
        force_2d=True,
        return_fids=True,
        datetime_as_string=True,
    )
    names = list(meta["fields"])
    # A GeoPackage may keep the user's ids as its primary key, which is not among the fields.
    if str(info.get("fid_column")).lower() == "id":
        names, fields = ["id", *names], [numbers, *fields]
    rows = np.arange(1, len(numbers) + 1)
    cells = pd.DataFrame(dict(zip(column_names(names), fields, strict=True)), index=rows - 1)
    geometry = None if shapes is None else shapely.from_wkb(shapes, on_invalid="fix")
    return Sheet(label, cells.reset_index(drop=True), rows, True, geometry, meta["crs"])

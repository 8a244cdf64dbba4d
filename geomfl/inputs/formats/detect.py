"""Open a file by what it holds, whatever its name, and choose among its sheets or layers."""

import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Collection
from dataclasses import replace
from functools import partial
from pathlib import Path, PurePosixPath

from geomfl.errors import GeomflError
from geomfl.inputs.formats import gdal
from geomfl.inputs.formats.delimited import read_delimited, split_single_column
from geomfl.inputs.formats.encoding import decode
from geomfl.inputs.formats.geojson import read_json
from geomfl.inputs.formats.workbook import read_workbook
from geomfl.inputs.table import limits
from geomfl.inputs.table.hints import Hints
from geomfl.inputs.table.names import key
from geomfl.inputs.table.sheet import Sheet, quote, quote_all

Layers = dict[str, Callable[[], Sheet]]
# Gives the file of the same name with another suffix, if there is one.
Sibling = Callable[[str], bytes | None]

_SAVE_AS = "Save it as CSV, XLSX, GeoJSON, GeoPackage or a shapefile."
_FOREIGN = {
    b"\xd0\xcf\x11\xe0": "an old (.xls) or password-protected Office file",
    b"%PDF": "a PDF",
    b"PAR1": "a Parquet file",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
    b"II*\0": "a raster image",
    b"7z\xbc\xaf": "a 7-Zip archive",
    b"Rar!": "a RAR archive",
    b"BZh9": "a bzip2 archive",
    b"\x1f\x8b": "an archive inside an archive",
}
_MEMBERS = (".shp", ".gpkg", ".geojson", ".json", ".xlsx", ".csv", ".tsv")
_UNPACKING = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, ValueError)
_JSON = re.compile(r'\s*(?://.*\s*)*(\{\s*["}]|\[\s*[{\]])')
_MARKUP = re.compile(r"\s*<(\?xml|!doctype|html|kml|gpx|osm|table|OGRVRT)", re.IGNORECASE)


def read_file(
    path: str | Path, hints: Hints, usable: Callable[[Sheet], bool], preferred: Collection[str] = ()
) -> Sheet:
    """The file's one usable table. Of several, the one that the hint or `preferred` names."""
    if re.match(r"[a-z][a-z0-9+]+:/", str(path), re.IGNORECASE):
        raise GeomflError(f"{path} is a web address. Download the file, and give its path.")
    path = Path(path)
    data = _read_bytes(path)
    if data.startswith(b"\x1f\x8b"):
        data = _gunzip(data, path.name)
    if data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        layers = _zip_layers(data, path.name, hints)
    else:
        layers = _layers(data, path.name, hints, partial(_sibling, path))
    sheet = _choose(layers, path.name, hints, usable, preferred)
    return replace(split_single_column(sheet, hints), path=path.expanduser(), layer=sheet.layer)


def _read_bytes(path: Path) -> bytes:
    try:
        path = path.expanduser()
        if path.is_dir():
            raise GeomflError(f"{path} is a folder. Name one of the files in it.")
        limits.check_bytes(path.name, path.stat().st_size)
        with path.open("rb") as stream:
            return _read_bounded(stream, path.name)
    except FileNotFoundError:
        raise GeomflError(f"{path} does not exist. Check the name and the folder.") from None
    except OSError as error:
        raise GeomflError(
            f"{path} cannot be read: {error.strerror}. Is it open in another program?"
        ) from None
    except (ValueError, RuntimeError):
        raise GeomflError(f"{str(path)!r} is not a valid file name.") from None


def _read_bounded(stream: io.BufferedIOBase, label: str) -> bytes:
    """Read a stream that does not state its size, such as a pipe."""
    data = io.BytesIO()
    while block := stream.read(1 << 22):
        data.write(block)
        limits.check_bytes(label, data.tell())
    return data.getvalue()


def _sibling(path: Path, suffix: str) -> bytes | None:
    path = path.expanduser()
    stem = path.name if suffix[0] == "-" else path.stem
    found = (path.with_name(stem + ending) for ending in (suffix, suffix.upper()))
    return next((_read_bytes(other) for other in found if other.is_file()), None)


def _gunzip(data: bytes, label: str) -> bytes:
    try:
        return _read_bounded(gzip.GzipFile(fileobj=io.BytesIO(data)), label)
    except _UNPACKING:
        raise _damaged(label) from None


def _damaged(label: str) -> GeomflError:
    return GeomflError(f"{label} is damaged, cut short or locked by a password. Get it again.")


def _layers(data: bytes, label: str, hints: Hints, sibling: Sibling) -> Layers:
    if data.startswith(gdal.SQLITE_MAGIC):
        # While a GIS program has the file open, its latest edits are in the log beside it.
        parts = {".gpkg": data, ".gpkg-wal": sibling("-wal") or b""}
        names = gdal.geopackage_layers(parts, label)
        return {name: partial(gdal.read_geopackage, parts, label, name) for name in names}
    if data.startswith(gdal.SHAPEFILE_MAGIC) or label.lower().endswith((".shp", ".dbf")):
        found = {suffix: sibling(suffix) for suffix in gdal.SHAPEFILE_PARTS}
        parts = {suffix: part for suffix, part in found.items() if part is not None}
        return {"": partial(gdal.read_shapefile, parts, label, hints)}
    for magic, kind in _FOREIGN.items():
        if data.startswith(magic):
            raise GeomflError(f"{label} is {kind}, which geomfl does not read. {_SAVE_AS}")
    return {"": partial(_read_text, data, label, hints)}


def _read_text(data: bytes, label: str, hints: Hints) -> Sheet:
    text, warnings = decode(data, label, hints.encoding)
    if _MARKUP.match(text):
        raise GeomflError(f"{label} is a web page, KML or other XML, not a table. {_SAVE_AS}")
    if fenced := re.fullmatch(r"\s*```\w*(\s*[{\[].*)```\s*", text, re.DOTALL):
        text = fenced[1]
    is_json = _JSON.match(text[:2000])
    sheet = read_json(text, label) if is_json else read_delimited(text, label, hints)
    sheet.warnings[:0] = warnings
    return sheet


def _zip_layers(data: bytes, label: str, hints: Hints, *, nested: bool = False) -> Layers:
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
    except (*_UNPACKING, RuntimeError):
        raise _damaged(label) from None
    # zipfile never unpacks more than the size that an entry states.
    limits.check_bytes(label, sum(entry.file_size for entry in archive.infolist()))
    names = {name.lower(): name for name in archive.namelist()}
    if "xl/workbook.xml" in names:
        sheets = read_workbook(data, label, hints)
        return {name: partial(replace, sheet) for name, sheet in sheets.items()}
    if "content.xml" in names or "xl/workbook.bin" in names:
        raise GeomflError(f"{label} is an ODS or XLSB file, which geomfl does not read. {_SAVE_AS}")

    def member(stem: str, suffix: str) -> bytes | None:
        name = names.get((stem + suffix).lower())
        try:
            return None if name is None else archive.read(name)
        except (*_UNPACKING, RuntimeError):
            raise _damaged(label) from None

    paths = [PurePosixPath(name) for name in names.values()]
    paths = [path for path in paths if not path.name.startswith((".", "~$")) and not nested]
    tables = [path for path in paths if path.suffix.lower() in _MEMBERS]
    layers: Layers = {}
    for path in tables or [path for path in paths if path.suffix.lower() == ".txt"]:
        sibling = partial(member, str(path.with_suffix("")))
        content, inner = sibling(path.suffix) or b"", f"{label}/{path.name}"
        if content.startswith(b"PK\x03\x04"):
            found = _zip_layers(content, inner, hints, nested=True)
        else:
            found = _layers(content, inner, hints, sibling)
        for name, read in found.items():
            name = name or path.stem
            layers[f"{path}/{name}" if name in layers else name] = read
    return layers


def _choose(
    layers: Layers,
    label: str,
    hints: Hints,
    usable: Callable[[Sheet], bool],
    preferred: Collection[str],
) -> Sheet:
    if not layers:
        raise GeomflError(f"{label} holds no table that geomfl reads. {_SAVE_AS}")
    asked = [name for name in layers if name == hints.layer]
    asked = asked or [name for name in layers if key(name) == key(hints.layer or "") != ""]
    if asked or len(layers) == 1:
        name = (asked or list(layers))[0]
        sheet = replace(layers[name](), layer=name or None)
        # One workbook may hold all the tables of a run, and the hint be meant for another.
        passed = [other for other in layers if key(other) in preferred]
        if passed and name not in passed:
            sheet.warn(f"{label}: {quote(name)} was read, as --layer says, not {quote(passed[0])}.")
        return sheet
    sheets = [replace(read(), layer=name) for name, read in layers.items()]
    good = [sheet for sheet in sheets if len(sheet.rows) and usable(sheet)]
    good = [sheet for sheet in good if key(sheet.layer or "") in preferred] or good
    if len(good) > 1:
        names = quote_all([sheet.layer or "" for sheet in good])
        raise GeomflError(f"{label} holds several tables: {names}. Choose one with --layer=NAME.")
    return good[0] if good else max(sheets, key=lambda sheet: sheet.cells.size)

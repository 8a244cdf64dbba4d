"""Data frames as input, in memory or saved as Parquet, and how one remembers its file."""

import io
import json
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from geomfl._core.arrays import Ints, Objects
from geomfl._core.wording import quote
from geomfl.errors import GeomflError, needing
from geomfl.inputs.cells.numbers import file_mark
from geomfl.inputs.formats import well_known
from geomfl.inputs.table import limits
from geomfl.inputs.table.sheet import Sheet, column_names, objects

_ATTRIBUTE, _KNOWN_BY = "geomfl", "geomfl_known_by"
_GEOMETRY = ("geometry", "geom", "wkb_geometry", "the_geom", "shape", "wkb")


def read_frame(frame: pd.DataFrame, label: str) -> Sheet:
    limits.check_table(label, *frame.shape)
    geometry = crs = None
    cells = pd.DataFrame(frame, copy=False)
    active = getattr(frame, "active_geometry_name", None)
    if isinstance(active, str) and list(frame.columns).count(active) == 1:
        geometry, crs = frame[active].to_numpy(copy=True), frame.crs
        cells = cells.drop(columns=active)
    named = [name for name in frame.index.names if name is not None and name not in cells.columns]
    if named:
        cells = cells.reset_index(level=named, allow_duplicates=True)
    cells = cells.reset_index(drop=True).set_axis(column_names(cells.columns), axis=1)
    cells.attrs = {}
    numbered = frame.index.dtype.kind in "iu" and frame.index.is_unique and not named
    rows = frame.index.to_numpy() if numbered else np.arange(len(frame))
    if _KNOWN_BY in frame.attrs and len(frame):
        column, noun = frame.attrs[_KNOWN_BY]
        rows = objects(f"{noun} {quote(name)}" for name in frame[column])
    sheet = Sheet(label, cells, rows, typed=True, geometry=geometry, crs=crs)
    if geometry is not None and (deep := well_known.too_deep(geometry)).any():
        raise sheet.error(deep, "the geometry is nested too deep. Split it into its parts.")
    return _recall(sheet, frame.attrs.get(_ATTRIBUTE))


def known_by(frame: pd.DataFrame, column: str, noun: str) -> pd.DataFrame:
    """Mark a table that the user never sees, so that messages say "vehicle 'E1'", not "row 0"."""
    frame.attrs[_KNOWN_BY] = column, noun
    return frame


def remember(frame: pd.DataFrame, sheet: Sheet, shapes: Objects | None) -> None:
    """Note what the frame no longer shows of its file: rows, decimal mark and outlines."""
    wide = [] if shapes is None else np.flatnonzero(shapely.get_type_id(shapes) > 0).tolist()
    lon, lat = frame["lon"].to_numpy(), frame["lat"].to_numpy()
    origin = {
        "format": 1,
        "label": sheet.label,
        "path": sheet.path and str(sheet.path.absolute()),
        "mark": file_mark(sheet),
        "ids": frame["id"].tolist(),
        "rows": sheet.rows.tolist(),
        "damaged": sheet.damaged,
        "outlines": [(i, lon[i], lat[i], np.asarray(shapes)[i].wkb_hex) for i in wide],
    }
    # One string, because pandas copies and compares attrs in nearly every operation.
    frame.attrs[_ATTRIBUTE] = json.dumps(origin)


def _recall(sheet: Sheet, note: object) -> Sheet:
    if not isinstance(note, str) or not note.startswith('{"format": 1,'):
        return sheet
    origin = json.loads(note)
    sheet = replace(sheet, path=origin["path"] and Path(origin["path"]), mark=origin["mark"])
    if "id" not in sheet.columns:
        return sheet
    found = pd.Index(origin["ids"], dtype=object).get_indexer(sheet.text("id"))
    if (found < 0).any():
        return sheet
    sheet = replace(sheet, label=origin["label"], rows=np.array(origin["rows"])[found])
    if len(found) == len(origin["ids"]):
        sheet = replace(sheet, damaged=tuple(origin.get("damaged", ())))
    if origin["outlines"] and sheet.geometry is not None:
        _restore_outlines(sheet.geometry, found, origin["outlines"])
    return sheet


def _restore_outlines(geometry: Objects, found: Ints, outlines: list[list[Any]]) -> None:
    """Put back the outlines of the points that have not been moved since."""
    by_place = {(index, lon, lat): shape for index, lon, lat, shape in outlines}
    places = zip(found, shapely.get_x(geometry), shapely.get_y(geometry), strict=True)
    for position, place in enumerate(places):
        if place in by_place:
            geometry[position] = well_known.from_wkb(by_place[place], "raise")


def read_parquet(data: bytes, label: str) -> Sheet:
    with needing("parquet", f"{label} is a Parquet file"):
        import pyarrow.parquet as parquet
    try:
        with warnings.catch_warnings(action="ignore"):
            _check_size(parquet, data, label)
            sheet = _parquet_sheet(parquet.ParquetFile(io.BytesIO(data)), data, label)
    except (GeomflError, MemoryError):
        raise
    # pyarrow, pandas and geopandas each have their own ways to fail.
    except Exception as error:
        raise GeomflError(
            f"{label} is a damaged or incomplete Parquet file. Export it again."
        ) from error
    return replace(sheet, rows=np.arange(1, len(sheet.rows) + 1), mark=None)


def _check_size(parquet: Any, data: bytes, label: str) -> None:
    """Refuse too large a file. It is packed twice: by a codec, and by storing repeats once."""
    import pyarrow.compute as compute

    about = parquet.ParquetFile(io.BytesIO(data)).metadata
    limits.check_table(label, about.num_rows, about.num_columns)
    groups = [about.row_group(index) for index in range(about.num_row_groups)]
    parts = [group.column(index) for group in groups for index in range(about.num_columns)]
    limits.check_bytes(label, stated := sum(part.total_uncompressed_size for part in parts))
    limits.check_bytes(label, 8 * sum(part.num_values for part in parts))
    limits.check_room(label, stated)
    texts = list({part.path_in_schema for part in parts if part.physical_type == "BYTE_ARRAY"})
    size, file = 0, parquet.ParquetFile(io.BytesIO(data), read_dictionary=texts)
    for column in file.read(texts).columns if texts else ():
        for chunk in column.chunks:
            if hasattr(chunk, "dictionary"):
                lengths = compute.binary_length(chunk.dictionary).take(chunk.indices)
                size += compute.sum(lengths).as_py() or 0
    limits.check_bytes(label, size)
    limits.check_room(label, size)


def _parquet_sheet(file: Any, data: bytes, label: str) -> Sheet:
    import geopandas as gpd

    if b"geo" in (file.metadata.metadata or {}):
        for column in file.read(list(json.loads(file.metadata.metadata[b"geo"])["columns"])):
            # Other encodings of GeoParquet are lists of a fixed depth.
            if not column.type.num_fields:
                well_known.check_wkb(column.to_pylist())
        frame = gpd.read_parquet(io.BytesIO(data))
    else:
        frame = file.read().to_pandas()
        if found := [one for one in file.schema if _is_geometry(one)]:
            shapes = well_known.from_wkb(
                frame.pop(found[0].name).to_numpy(object), on_invalid="fix"
            )
            crs = json.loads(found[0].logical_type.to_json()).get("crs") or None
            crs = crs.replace("srid:", "EPSG:") if isinstance(crs, str) else crs
            return replace(read_frame(frame, label), geometry=shapes, crs=crs)
    frame.attrs = {}
    return read_frame(frame, label)


def _is_geometry(column: Any) -> bool:
    kind = str(column.logical_type).lower()
    is_bytes = column.physical_type == "BYTE_ARRAY" and kind == "none"
    return kind.startswith("geo") or (is_bytes and column.name.lower() in _GEOMETRY)

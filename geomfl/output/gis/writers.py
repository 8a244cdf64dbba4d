"""Write layers as GeoJSON and GeoPackage.

A layer is a table and its shapes. Points may be rows of longitude and latitude instead, which saves
making a shape of each. Those that are not finite have no geometry.
"""

from json.encoder import encode_basestring
from pathlib import Path
from typing import Any

import nanoarrow
import numpy as np
import pandas as pd
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from geomfl._core.arrays import Floats, Objects, starts_of

_CHUNK_ROWS = 50_000
_POINT = np.dtype([("byte_order", "u1"), ("kind", "<u4"), ("place", "<f8", 2)])
Shapes = Objects | Floats


def write_geojson(table: pd.DataFrame, shapes: Shapes, path: Path, description: str = "") -> None:
    """Write RFC 7946, a feature to a line, column by column: many times faster than GDAL."""
    fields = ",".join(encode_basestring(name).replace("%", "%%") + ":%s" for name in table.columns)
    feature = '\n{"type":"Feature","properties":{' + fields + '},"geometry":%s}'
    with path.open("w", encoding="utf-8", errors="replace", newline="\n") as file:
        about = f'"description":{encode_basestring(description)}'
        file.write('{"type":"FeatureCollection",' + about + ',"features":[')
        for start in range(0, len(table), _CHUNK_ROWS):
            rows = slice(start, start + _CHUNK_ROWS)
            columns = [_values(column) for _, column in table.iloc[rows].items()]
            cells = zip(*columns, _geometries(shapes[rows]), strict=True)
            file.write("," * (start > 0) + ",".join([feature % row for row in cells]))
        file.write("\n]}\n")


def add_to_geopackage(
    table: pd.DataFrame,
    shapes: Shapes,
    path: Path,
    name: str,
    geometry_type: str,
    description: str = "",
) -> None:
    """Add a layer. The stated geometry type holds even when there are no features."""
    # GDAL takes Arrow columns twice as fast as rows, and nanoarrow is a fiftieth of pyarrow.
    columns = {label: _arrow(column) for label, column in table.items()}
    columns["geom"] = _well_known_binary(shapes)
    schema = nanoarrow.struct({label: column.schema for label, column in columns.items()})
    batch = nanoarrow.c_array_from_buffers(schema, len(table), [None], children=columns.values())
    try:
        pyogrio.write_arrow(
            nanoarrow.ArrayStream(batch),
            path,
            layer=name,
            driver="GPKG",
            geometry_name="geom",
            geometry_type=geometry_type,
            crs="EPSG:4326",
            # GDAL before 3.7, as in many installed QGIS and ArcGIS, warns about version 1.4.
            dataset_options={"VERSION": "1.2"},
            layer_options={"DESCRIPTION": description},
        )
    except (DataLayerError, DataSourceError) as error:
        raise OSError(f"the GeoPackage's layer {name} failed ({error})") from error


def _well_known_binary(shapes: Any) -> Any:
    if shapes.ndim == 1:
        return nanoarrow.c_array(shapely.to_wkb(shapes).tolist(), nanoarrow.binary())
    present = np.isfinite(shapes).all(axis=1)
    points = np.ones(present.sum(), _POINT)
    points["place"] = shapes[present]
    starts = (starts_of(present) * _POINT.itemsize).astype(np.int32)
    buffers = [np.packbits(present, bitorder="little"), starts, points.view(np.uint8)]
    return nanoarrow.c_array_from_buffers(nanoarrow.binary(), len(shapes), buffers)


def _arrow(column: pd.Series) -> Any:
    present = column.notna().to_numpy()
    if column.dtype.kind == "b":
        return nanoarrow.c_array(column.to_numpy(object, na_value=None).tolist(), nanoarrow.bool_())
    if column.dtype.kind == "f":
        kind, values = nanoarrow.float64(), column.to_numpy(np.float64, na_value=np.nan)
        present = np.isfinite(values)
    elif column.dtype.kind in "iu":
        kind, values = nanoarrow.int64(), column.to_numpy(np.int64, na_value=0)
    else:
        texts = column.to_numpy(dtype=object, copy=True)
        texts[~present] = None
        return nanoarrow.c_array(texts.tolist(), nanoarrow.string())
    buffers = [np.packbits(present, bitorder="little"), np.ascontiguousarray(values)]
    return nanoarrow.c_array_from_buffers(kind, len(column), buffers)


def _values(column: pd.Series) -> list[str]:
    if column.dtype.kind == "f":
        return _numbers(column.to_numpy(dtype=np.float64, na_value=np.nan))
    absent = column.isna().to_numpy()
    if column.dtype.kind in "iu":
        texts = list(map(str, column.to_numpy(dtype=np.int64, na_value=0).tolist()))
    elif column.dtype.kind == "b":
        texts = np.where(column.to_numpy(dtype=bool, na_value=False), "true", "false").tolist()
    else:
        cells = column.to_numpy(dtype=object, na_value="").tolist()
        is_text = isinstance(column.dtype, pd.StringDtype)
        texts = list(map(encode_basestring, cells if is_text else map(str, cells)))
    for row in np.flatnonzero(absent).tolist():
        texts[row] = "null"
    return texts


def _numbers(values: Floats) -> list[str]:
    """pandas prints a fixed count of decimals fast; `repr` takes over where that loses digits."""
    texts = pd.Series(values).to_json(orient="values", double_precision=12)[1:-1].split(",")
    size = np.abs(values)
    for row in np.flatnonzero(np.isfinite(size) & (size > 0) & ((size < 1e-4) | (size > 1e3))):
        texts[row] = repr(float(values[row]))
    return texts


def _geometries(shapes: Any) -> list[str]:
    if shapes.ndim == 1:
        return [text or "null" for text in shapely.to_geojson(shapes)]
    return [
        "null" if x == "null" or y == "null" else f'{{"type":"Point","coordinates":[{x},{y}]}}'
        for x, y in zip(*map(_numbers, shapes.T), strict=True)
    ]

"""Write layers as GeoJSON and GeoPackage."""

from json.encoder import encode_basestring
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from geomfl.arrays import Floats, Objects

_CHUNK_ROWS = 50_000


def write_geojson(layer: gpd.GeoDataFrame, path: Path) -> None:
    """Write RFC 7946, a feature to a line, column by column: many times faster than GDAL."""
    table = pd.DataFrame(layer.drop(columns=layer.geometry.name))
    shapes = np.asarray(layer.geometry.array)
    fields = ",".join(encode_basestring(name).replace("%", "%%") + ":%s" for name in table.columns)
    feature = '\n{"type":"Feature","properties":{' + fields + '},"geometry":%s}'
    with path.open("w", encoding="utf-8", errors="replace", newline="\n") as file:
        file.write('{"type":"FeatureCollection","features":[')
        for start in range(0, len(table), _CHUNK_ROWS):
            rows = slice(start, start + _CHUNK_ROWS)
            columns = [_values(column) for _, column in table.iloc[rows].items()]
            cells = zip(*columns, _geometries(shapes[rows]), strict=True)
            file.write("," * (start > 0) + ",".join([feature % row for row in cells]))
        file.write("\n]}\n")


def add_to_geopackage(layer: gpd.GeoDataFrame, path: Path, name: str, geometry_type: str) -> None:
    """Add a layer. The stated geometry type holds even when there are no features."""
    try:
        pyogrio.write_dataframe(
            layer,
            path,
            layer=name,
            driver="GPKG",
            geometry_type=geometry_type,
            # GDAL before 3.7, as in many installed QGIS and ArcGIS, warns about version 1.4.
            dataset_options={"VERSION": "1.2"},
        )
    except (DataLayerError, DataSourceError) as error:
        raise OSError(f"the GeoPackage's layer {name} failed ({error})") from error


def _values(column: pd.Series) -> list[str]:
    if column.dtype.kind == "f":
        return _numbers(column.to_numpy(dtype=np.float64, na_value=np.nan))
    absent = column.isna().to_numpy()
    if column.dtype.kind in "iu":
        texts = list(map(str, column.to_numpy(dtype=np.int64, na_value=0).tolist()))
    elif column.dtype.kind == "b":
        texts = np.where(column.to_numpy(dtype=bool, na_value=False), "true", "false").tolist()
    else:
        texts = list(map(encode_basestring, map(str, column.to_numpy(dtype=object).tolist())))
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


def _geometries(shapes: Objects) -> list[str]:
    absent = shapely.is_missing(shapes)
    if (absent | (shapely.get_type_id(shapes) == shapely.GeometryType.POINT)).all():
        lon, lat = _numbers(shapely.get_x(shapes)), _numbers(shapely.get_y(shapes))
        return [
            "null" if x == "null" else f'{{"type":"Point","coordinates":[{x},{y}]}}'
            for x, y in zip(lon, lat, strict=True)
        ]
    return [text or "null" for text in shapely.to_geojson(shapes)]

"""One layer of a GeoPackage that a user may have edited, read with checks."""

import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from geomfl.arrays import Bools, Floats, Ints, Objects
from geomfl.errors import GeomflError
from geomfl.network.attributes import flag, number
from geomfl.network.earth import on_globe, to_wgs84


@dataclass(frozen=True, eq=False)
class Layer:
    """Columns by lower-case name, and geometries in degrees."""

    where: str
    fid: Ints
    columns: dict[str, Any]
    geometry: Objects

    def refuse(self, bad: Bools, field: str, remedy: str) -> None:
        """Raise for the first bad feature, if there is one."""
        if not bad.any():
            return
        row = int(bad.argmax())
        value = self.geometry[row] if field == "geometry" else self.columns[field][row]
        shown = "blank" if _is_blank(value) else str(value)[:60].removesuffix(".0")
        raise GeomflError(f"{self.where}, feature {self.fid[row]}: {field} is {shown}. {remedy}")

    def numbers(self, field: str) -> Floats:
        """NaN where the field is blank or absent."""
        column = self.columns.get(field, np.full(len(self.fid), np.nan))
        if column.dtype.kind in "iuf":
            values = column.astype(float)
            self.refuse(np.isinf(values), field, "It must be a finite number.")
            return values
        values = np.array([number(value) for value in column], dtype=float)
        self.refuse(np.isnan(values) & ~self._blank(field), field, "It must be a number.")
        return values

    def amounts(self, field: str) -> Floats:
        values = self.numbers(field)
        self.refuse(values < 0, field, "It must be 0 or more.")
        return values

    def ids(self, field: str) -> tuple[Ints, Bools]:
        """Whole numbers, and which of them are blank."""
        column, values = self.columns[field], self.numbers(field)
        if column.dtype.kind == "i":
            return column.astype(np.int64), np.zeros(len(column), dtype=bool)
        bad = (values % 1 > 0) | (np.abs(values) > 2**53)
        self.refuse(bad, field, "It must be a node's id, a whole number.")
        return np.nan_to_num(values).astype(np.int64), np.isnan(values)

    def flags(self, field: str, default: Bools | bool) -> Bools:
        column = self.columns.get(field)
        if column is None:
            return np.broadcast_to(default, len(self.fid)).copy()
        if column.dtype.kind == "b":
            return column
        values = np.array([flag(value) for value in column], dtype=object)
        unknown = np.array([value is None for value in values], dtype=bool)
        self.refuse(unknown & ~self._blank(field), field, "It must be true or false.")
        return np.where(unknown, default, values).astype(bool)

    def texts(self, field: str, default: str) -> Objects:
        column = self.columns.get(field, [None] * len(self.fid))
        return np.array([str(value or default) for value in column], dtype=object)

    def _blank(self, field: str) -> Bools:
        return np.array([_is_blank(value) for value in self.columns[field]], dtype=bool)


def _is_blank(value: Any) -> bool:
    return value is None or str(value).strip() in ("", "nan")


def read_layer(path: Path, name: str, required: tuple[str, ...] = ()) -> Layer:
    import pyogrio.raw

    where = f"{path.name}, layer {name}"
    meta, fid, wkb, values = pyogrio.raw.read(path, layer=name, return_fids=True, force_2d=True)
    columns = dict(zip(map(str.lower, meta["fields"]), values, strict=True))
    if missing := [field for field in required if field not in columns]:
        raise GeomflError(
            f"{where} lacks the field {', '.join(missing)}. It has: {', '.join(columns) or 'none'}."
        )
    with warnings.catch_warnings(action="ignore"):
        geometry = shapely.from_wkb(np.full(len(fid), None) if wkb is None else wkb, "ignore")
    geometry = shapely.transform(geometry, to_wgs84(meta["crs"], where))
    layer = Layer(where, fid, columns, geometry)
    xy, row = shapely.get_coordinates(geometry, return_index=True)
    off_globe = np.isin(np.arange(len(fid)), row[~on_globe(*xy.T)])
    layer.refuse(off_globe, "geometry", "Set the layer's coordinate system.")
    return layer

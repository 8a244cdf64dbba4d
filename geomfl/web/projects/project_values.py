"""Values as a project file holds them: JSON that is written and checked by type annotations."""

import json
import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields, is_dataclass
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from functools import cache
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

import numpy as np
import pandas as pd
import shapely

from geomfl.inputs.coordinates.reference_systems import parse_system
from geomfl.inputs.formats import well_known
from geomfl.network.cache import array_from, bytes_of

Special = Mapping[type, Callable[[Any], Any]]
"""The classes that are not stored field by field, each with the function that does it."""

_AS_TEXT: dict[str, tuple[Any, Callable[[Any], str], Callable[[str], Any]]] = {
    "float": (float, repr, float),
    "missing": (type(pd.NaT) | type(pd.NA), str, {"NaT": pd.NaT, "<NA>": pd.NA}.__getitem__),
    "datetime": (datetime, lambda value: value.isoformat(), pd.Timestamp),
    "date": (date, date.isoformat, date.fromisoformat),
    "time": (time, time.isoformat, time.fromisoformat),
    "duration": (timedelta, lambda value: str(pd.Timedelta(value)), pd.Timedelta),
    "decimal": (Decimal, str, Decimal),
    "bytes": (bytes, bytes.hex, bytes.fromhex),
    "shape": (shapely.Geometry, lambda one: one.wkb_hex, lambda t: well_known.from_wkb(t, "raise")),
}
"""The values that JSON lacks, by their tag: the class, how to write one and how to read it."""
# pandas would open the file that a zone of dateutil names.
_COLUMN_TYPE = re.compile(
    r"str|string|boolean|category|U?Int\d+|Float\d+|datetime64\[\w+, (?!dateutil)\w[\w/+:-]*\]"
)


def stored(hint: Any, value: Any, special: Special) -> Any:
    """A value of the type `hint`, as JSON."""
    origin, inner = _parts(hint)
    if hint is Any:
        return _tagged(value)
    if origin is Union:
        return None if value is None else stored(inner[0], value, special)
    if hint in special:
        return special[hint](value)
    if own := field_types(hint):
        return {name: stored(one, getattr(value, name), special) for name, one in own.items()}
    if origin in (Mapping, dict):
        return {name: stored(inner[1], item, special) for name, item in value.items()}
    if origin in (tuple, Sequence, frozenset):
        items = sorted(value) if origin is frozenset else value
        return [stored(one, item, special) for one, item in _with_types(origin, inner, items)]
    # What could not be read again must not pass for saved.
    return _tagged(_scalar(hint, value.item() if isinstance(value, np.generic) else value))


def restored(hint: Any, value: Any, special: Special, check: Callable[[Any], None]) -> Any:
    """What `stored` wrote. It raises if the JSON is of another type, or `check` refuses a record.

    A field that is absent gets its default, so that a file stays good when a field is added.
    """

    def read(hint: Any, value: Any) -> Any:
        origin, inner = _parts(hint)
        if hint is Any:
            return _untagged(value)
        if origin is Union:
            return None if value is None else read(inner[0], value)
        if hint in special:
            return special[hint](value)
        if own := field_types(hint):
            check(record := hint(**{name: read(own[name], one) for name, one in value.items()}))
            return record
        if origin in (Mapping, dict):
            return {name: read(inner[1], item) for name, item in value.items()}
        if origin in (tuple, Sequence, frozenset):
            require(type(value) is list)
            items = (read(*pair) for pair in _with_types(origin, inner, value))
            return frozenset(items) if origin is frozenset else tuple(items)
        return _scalar(hint, _untagged(value))

    return read(hint, value)


def require(is_sound: Any) -> None:
    """Raise a ValueError, which the reader of a project reports as damage."""
    if not is_sound:
        raise ValueError("the project is damaged")


def _scalar(hint: Any, value: Any) -> Any:
    origin, choices = _parts(hint)
    if origin is Literal:
        require(value in choices)
    else:
        require(isinstance(value, int | float if hint is float else hint))
    return value


@cache
def field_types(record: Any) -> dict[str, Any]:
    """The type of each field of a dataclass. Any other type has none."""
    if not is_dataclass(record):
        return {}
    hints = get_type_hints(record)
    return {one.name: hints[one.name] for one in fields(record)}


@cache
def _parts(hint: Any) -> tuple[Any, tuple[Any, ...]]:
    """A type's origin and arguments. The only union is that of one type with None."""
    origin, inner = get_origin(hint), get_args(hint)
    if origin in (Union, UnionType):
        (only,) = (one for one in inner if one is not NoneType)
        return Union, (only,)
    return origin, inner


def _with_types(origin: Any, inner: tuple[Any, ...], items: Any) -> Any:
    is_fixed = origin is tuple and inner[-1] is not Ellipsis
    return zip(inner if is_fixed else inner[:1] * len(items), items, strict=True)


def _tagged(value: Any) -> Any:
    """Any plain value as JSON. One that JSON lacks becomes an object with its tag as the key."""
    if isinstance(value, np.generic):
        value = pd.Series([value])[0] if value.dtype.kind in "mM" else value.item()
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, float) and math.isfinite(value):
        return value
    if isinstance(value, list | np.ndarray):
        return list(map(_tagged, value))
    if isinstance(value, tuple):
        return {"tuple": list(map(_tagged, value))}
    if isinstance(value, Mapping):
        return {"dict": [[_tagged(name), _tagged(item)] for name, item in value.items()]}
    for tag, (kind, write, _) in _AS_TEXT.items():
        if isinstance(value, kind):
            return {tag: write(value)}
    return str(value)


def _untagged(value: Any) -> Any:
    if isinstance(value, list):
        return list(map(_untagged, value))
    if not isinstance(value, dict):
        return value
    ((tag, content),) = value.items()
    if tag in ("tuple", "dict"):
        return tuple(_untagged(content)) if tag == "tuple" else dict(_untagged(content))
    require(type(content) is str)
    return _AS_TEXT[tag][2](content)


def table_members(table: pd.DataFrame) -> dict[str, bytes]:
    """A program's table as table.json, and an array for each column that numpy holds."""
    members: dict[str, bytes] = {}

    def column(values: Any) -> dict[str, Any]:
        if isinstance(values.dtype, np.dtype) and values.dtype.kind in "biufmM":
            members[name := f"{len(members)}.npy"] = bytes_of(values.to_numpy())
            return {"array": name}
        kind = str(values.dtype) if _COLUMN_TYPE.fullmatch(str(values.dtype)) else None
        return {"type": kind, "values": _tagged(values.tolist())}

    geometry = getattr(table, "active_geometry_name", None)
    about = {
        "columns": [[_tagged(name), column(values)] for name, values in table.items()],
        "index": [column(table.index.get_level_values(at)) for at in range(table.index.nlevels)],
        "index_names": _tagged(list(table.index.names)),
        "geometry": geometry,
        "crs": table.crs.to_wkt() if geometry and table.crs else None,
        "origin": _without_path(table.attrs.get("geomfl")),
    }
    return members | {"table.json": json.dumps(about).encode()}


def table_from(member: Callable[[str], bytes]) -> pd.DataFrame:
    """The table that `table_members` wrote. `member` gives each of them by its name."""
    about, arrays = json.loads(member("table.json")), set()

    def column(own: dict[str, Any]) -> pd.Series:
        if name := own.get("array"):
            # Each array counts once against the limit on size.
            require(name not in arrays and re.fullmatch(r"[0-9]+\.npy", name))
            arrays.add(name)
            return pd.Series(array_from(member(name)))
        values = pd.Series(_untagged(own["values"]), dtype=object)
        require(own["type"] is None or _COLUMN_TYPE.fullmatch(own["type"]))
        return values.astype(own["type"] or object)

    table = pd.concat([column(own) for _, own in about["columns"]], axis=1)
    table.columns = pd.Index([_untagged(name) for name, _ in about["columns"]])
    levels = [column(own) for own in about["index"]]
    index = pd.MultiIndex.from_arrays(levels) if len(levels) > 1 else pd.Index(levels[0])
    table.index = index.set_names(_untagged(about["index_names"]))
    if about["geometry"]:
        import geopandas

        system = about["crs"] and parse_system(about["crs"])
        require(system or not about["crs"])
        table = geopandas.GeoDataFrame(table, geometry=about["geometry"], crs=system)
    if about["origin"]:
        table.attrs["geomfl"] = _without_path(about["origin"])
    return table


def _without_path(origin: Any) -> str | None:
    """What a table of `read_demand` remembers of its file, less where that lay."""
    return json.dumps(json.loads(origin) | {"path": None}) if isinstance(origin, str) else None

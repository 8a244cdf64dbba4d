"""Carry the user's own columns into the output, beside ours."""

import json
from collections.abc import Collection

import numpy as np
import pandas as pd

# GIS formats claim the first three. The rest would change how the file reads as the next input.
_RESERVED = ("fid", "geom", "geometry", "lat", "lon")
_LARGEST_INTEGER = np.iinfo(np.int64).max


def with_extras(
    ours: pd.DataFrame, extras: pd.DataFrame, *, results: Collection[str], telltales: set[str]
) -> pd.DataFrame:
    """Append `extras` to `ours`. A column whose name is taken gets the ending `_input`.

    `results` are all the names that geomfl gives to columns of this kind of table. An input that
    has all the `telltales` is an earlier output, and its copies of the results are out of date.
    """
    stale = results if telltales <= set(extras.columns) else ()
    taken = {name.casefold() for name in (*ours.columns, *results, *_RESERVED)}
    given = {str(name).casefold() for name in extras.columns}
    columns = dict(ours.reset_index(drop=True).items())
    for position, (label, column) in enumerate(extras.reset_index(drop=True).items(), start=1):
        if label in stale:
            continue
        name = str(label).strip() or f"column_{position}"
        if name.casefold() in taken:
            name = _free_name(f"{name}_input", taken | given)
        taken.add(name.casefold())
        columns[name] = _plain(column)
    return pd.DataFrame(columns, copy=False)


def _free_name(stem: str, taken: set[str]) -> str:
    name, number = stem, 1
    while name.casefold() in taken:
        number += 1
        name = f"{stem}_{number}"
    return name


def _plain(column: pd.Series) -> pd.Series:
    """The column as numbers, truth values or text: what every output format can hold."""
    if column.dtype == object and pd.api.types.infer_dtype(column) != "string":
        column = column.convert_dtypes()
    kind = column.dtype.kind
    if kind == "f":
        return pd.Series(column.to_numpy(np.float64, na_value=np.nan))
    if kind in "bi" or isinstance(column.dtype, pd.StringDtype):
        return column
    if kind == "u" and not (column > _LARGEST_INTEGER).any():
        return column.astype("Int64")
    absent = column.isna().to_numpy()
    cells = zip(column.to_numpy(dtype=object), absent, strict=True)
    return pd.Series([None if gone else _text(cell) for cell, gone in cells], dtype=object)


def _text(cell: object) -> str:
    if isinstance(cell, np.ndarray):
        cell = cell.tolist()
    if isinstance(cell, list | dict):
        return json.dumps(cell, ensure_ascii=False, default=str)
    return cell.hex() if isinstance(cell, bytes) else str(cell)

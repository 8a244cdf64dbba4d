"""CSV files that Excel opens as they are meant."""

import re
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from geomfl._core.arrays import Objects

# Apostrophes count too, so that a reader that strips one gets back exactly what was given.
_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_ROWS_AT_ONCE = 20_000
"""The text of a whole year's calls would take several times the memory of their table."""


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    """Write UTF-8 with a byte-order mark. Text that would run as a formula gets an apostrophe.

    pandas writes the same, but takes three times as long.
    """
    columns = [column for _, column in frame.items()]
    units = [_time_unit(column) for column in columns]
    with path.open("w", encoding="utf-8-sig", errors="replace", newline="") as file:
        file.write(",".join(_as_text(pd.Series(frame.columns, dtype=object))) + "\r\n")
        for start in range(0, len(frame), _ROWS_AT_ONCE):
            parts = (column.iloc[start : start + _ROWS_AT_ONCE] for column in columns)
            lines = map(",".join, zip(*map(_cells, parts, units), strict=True))
            # A lone blank cell must not look like an empty line.
            file.write("\r\n".join([line or '""' for line in lines]) + "\r\n")


def _time_unit(column: "pd.Series[Any]") -> str:
    """For a column of moments, the longer of "s" and "ms" in which all are whole; or else ""."""
    if not (isinstance(column.dtype, np.dtype) and column.dtype.kind == "M"):
        return ""
    known = column.dropna().to_numpy()
    return next((one for one in ("s", "ms") if (known.astype(f"M8[{one}]") == known).all()), "")


def _cells(column: "pd.Series[Any]", time_unit: str) -> list[str]:
    if time_unit:
        return _moments(column.to_numpy().astype("M8[ms]"), time_unit)
    if not pd.api.types.is_numeric_dtype(column.dtype):
        return _as_text(column)
    # Many numbers repeat, and to spell one takes longer than to find it again.
    codes, numbers = pd.factorize(column)
    # As Python's own float, a short one would gain digits that it never had.
    spelled = map(str, numbers.to_numpy() if column.dtype == np.float32 else numbers.tolist())
    return np.array([*spelled, ""], object)[codes].tolist()


def _moments(moments: Any, unit: str) -> list[str]:
    """Such as 2025-03-31 17:45:00, with the thousandths of a second if that is the unit."""
    known, text = ~np.isnat(moments), np.full(len(moments), "", object)
    hour, ms = np.divmod(moments[known].astype(np.int64), 3_600_000)
    codes, distinct = pd.factorize(hour)
    hours = [one.replace("T", " ") for one in distinct.astype("M8[h]").astype(str).tolist()]
    minute_and_second, thousandths = _within_the_hour()
    spelled = np.array(hours, object)[codes] + minute_and_second[ms // 1000]
    text[known] = spelled + thousandths[ms % 1000] if unit == "ms" else spelled
    return text.tolist()


@cache
def _within_the_hour() -> tuple[Objects, Objects]:
    seconds = [f":{one // 60:02}:{one % 60:02}" for one in range(3600)]
    return np.array(seconds, object), np.array([f".{one:03}" for one in range(1000)], object)


def _as_text(column: "pd.Series[Any]") -> list[str]:
    """The cells, with quotes and apostrophes where they need them. Most columns need none."""
    cells: list[Any] = column.to_numpy(object, na_value="").tolist()
    try:
        joined = "\n".join(["", *cells])
    except TypeError:
        return [_quoted(_guarded(one) if isinstance(one, str) else str(one)) for one in cells]
    if any(sign in joined and f"\n{sign}" in joined for sign in "'=+-@\t\r"):
        cells = list(map(_guarded, cells))
    if any(sign in joined for sign in ',"\r') or joined.count("\n") > len(cells):
        cells = list(map(_quoted, cells))
    return cells


def _guarded(text: str) -> str:
    return "'" + text if _FORMULA.match(text) else text


def _quoted(text: str) -> str:
    is_plain = not ("," in text or '"' in text or "\n" in text or "\r" in text)
    return text if is_plain else '"' + text.replace('"', '""') + '"'

"""CSV files that Excel opens as they are meant."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

# Apostrophes count too, so that a reader that strips one gets back exactly what was given.
_FORMULA = re.compile(r"'*[=+\-@\t\r]")


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    """Write UTF-8 with a byte-order mark. Text that would run as a formula gets an apostrophe."""
    safe = frame.copy()
    for position, dtype in enumerate(frame.dtypes):
        if isinstance(dtype, np.dtype) and dtype.kind == "M":
            safe.isetitem(position, _moments(frame.iloc[:, position].to_numpy()))
        elif not pd.api.types.is_numeric_dtype(dtype):
            cells = [_guarded(cell) for cell in frame.iloc[:, position].tolist()]
            safe.isetitem(position, pd.Series(cells, index=frame.index, dtype=object))
    safe.columns = [_guarded(name) for name in frame.columns]
    safe.to_csv(path, index=False, encoding="utf-8-sig", errors="replace", lineterminator="\r\n")


def _moments(moments):
    known = moments[~np.isnat(moments)]
    unit = next(
        one for one in ("s", "ms", "us", "ns") if (known.astype(f"M8[{one}]") == known).all()
    )
    text = np.strings.replace(np.datetime_as_string(moments, unit), "T", " ")
    return np.where(np.isnat(moments), "", text).astype(object)


def _guarded(cell: object) -> object:
    return "'" + cell if isinstance(cell, str) and _FORMULA.match(cell) else cell

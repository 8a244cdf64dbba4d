"""DataFrames and GeoDataFrames as input, and how one remembers the file that it came from."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from geomfl.inputs import limits
from geomfl.inputs.sheet import Sheet, column_names

_ATTRIBUTE = "geomfl"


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
    sheet = Sheet(label, cells, rows, typed=True, geometry=geometry, crs=crs)
    return _recall(sheet, frame.attrs.get(_ATTRIBUTE))


def remember(frame: pd.DataFrame, label: str, path: Path | None, table: pd.DataFrame) -> None:
    """Note each id's row in the file, so that later messages can point to it."""
    origin = {
        "format": 1,
        "label": label,
        "path": path and str(path.absolute()),
        "ids": table["id"].tolist(),
        "rows": table["row"].tolist(),
    }
    # One string, because pandas copies and compares attrs in nearly every operation.
    frame.attrs[_ATTRIBUTE] = json.dumps(origin)


def _recall(sheet: Sheet, note: object) -> Sheet:
    if not isinstance(note, str) or not note.startswith('{"format": 1,'):
        return sheet
    origin = json.loads(note)
    sheet = replace(sheet, path=origin["path"] and Path(origin["path"]))
    if "id" not in sheet.columns:
        return sheet
    found = pd.Index(origin["ids"], dtype=object).get_indexer(sheet.text("id"))
    if (found < 0).any():
        return sheet
    return replace(sheet, label=origin["label"], rows=np.array(origin["rows"])[found])

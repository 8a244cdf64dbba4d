"""The sites to which vehicles may move."""

from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from geomfl.inputs.hints import Hints
from geomfl.inputs.ids import name_columns
from geomfl.inputs.points import Points, Source, load
from geomfl.inputs.shapes import polygons_of
from geomfl.inputs.sheet import quote


def read_candidates(source: Source, hints: Hints) -> Points:
    """Sites with a `name`, and a `polygon` that is None for a point."""
    draft = load(source, hints, "candidates", shapes=True)
    draft.require_places("site")
    column = next(iter(name_columns(draft.columns)), None)
    labels = draft.ids if column is None else draft.sheet.text(column)
    polygons = np.full(len(labels), None, dtype=object)
    if (shapes := draft.located.shapes) is not None:
        for index in np.flatnonzero(shapely.get_dimensions(shapes) == 2):
            polygons[index] = polygons_of(shapes[index])
    points = draft.finish([f"name from {quote(column)}"] if column else [])
    table = points.table.assign(
        name=np.where(labels == "", draft.ids, labels), polygon=pd.Series(polygons, dtype=object)
    )
    return replace(points, table=table)

"""Files that hold shapes: the boundary of an area, road closures, and candidate sites."""

from dataclasses import replace

import numpy as np
import pandas as pd
import shapely
from shapely import Geometry, MultiPolygon, Polygon

from geomfl._core.arrays import Ints, Objects
from geomfl._core.wording import quote
from geomfl.errors import GeomflError
from geomfl.inputs.cells.ids import name_columns
from geomfl.inputs.coordinates.choose import has_positions
from geomfl.inputs.coordinates.locate import locate
from geomfl.inputs.points import Points, Source, open_draft, open_sheet
from geomfl.inputs.table import names
from geomfl.inputs.table.hints import Hints
from geomfl.inputs.table.sheet import Sheet, objects

_WHEN_SHUT = (
    r"status|reopen|expir|^(is )?(open|active|closed)$|until$|^(start|begin|end)s?$",
    r"(start|begin|end|from|to|open\w*) ?(date|time)|(date|time|valid) ?(start|end|from|to)",
)


def read_boundary(
    source: Source | Geometry, crs: str | None = None, *, layer: str | None = None
) -> Polygon | MultiPolygon:
    """The union of a file's polygons, valid and in WGS 84."""
    hints = Hints(crs=crs, layer=layer)
    if isinstance(source, Geometry):
        cells = pd.DataFrame(index=[0])
        sheet = Sheet("the boundary", cells, np.ones(1, int), geometry=objects([source]))
    else:
        sheet = open_sheet(source, hints, "boundary", may_hold_polygons)
    shapes = locate(sheet, hints, shapes=True).shapes
    area = Polygon() if shapes is None else _polygons_of(shapes)
    if area.is_empty:
        raise GeomflError(
            f"{sheet.label} holds no polygon. A boundary is an area, not points or lines; "
            "for a rectangle, use --bbox."
        )
    sheet.note_warnings()
    return area


def may_hold_polygons(sheet: Sheet, hints: Hints) -> bool:
    if sheet.geometry is None:
        return has_positions(sheet, hints)
    return bool((shapely.get_dimensions(sheet.geometry) == 2).any())


def parts_of(shapes: Objects | Geometry, dimensions: int) -> tuple[Objects, Ints]:
    """The lines (1) or polygons (2) in shapes, however deeply nested, and the shape of each."""
    parts, owner = shapely.get_parts(shapes, return_index=True)
    while (shapely.get_type_id(parts) > shapely.GeometryType.POLYGON).any():
        parts, inner = shapely.get_parts(parts, return_index=True)
        owner = owner[inner]
    kept = (shapely.get_dimensions(parts) == dimensions) & ~shapely.is_empty(parts)
    return parts[kept], owner[kept]


def _polygons_of(shapes: Objects | Geometry) -> Polygon | MultiPolygon:
    """The union of the polygons among valid shapes."""
    polygons = parts_of(shapes, dimensions=2)[0]
    return shapely.union_all(polygons) if len(polygons) else Polygon()


def read_closures(source: Source, hints: Hints) -> Points:
    """Rows with a `shape`: a point, line or polygon in WGS 84."""
    draft = open_draft(source, hints, "closures", shapes=True)
    draft.require_places("closure", among=draft.unplaced)
    for column in names.matching(draft.sheet.columns, _WHEN_SHUT):
        if {cell.lower() for cell in draft.sheet.text(column)} - {"", "closed", "shut"}:
            draft.sheet.warn(
                f"{draft.sheet.label}: every row is taken as shut, whatever {quote(column)} says. "
                "Delete the rows of roads that are open."
            )
    located = draft.located
    shapes = shapely.points(located.lon, located.lat) if located.shapes is None else located.shapes
    points = draft.finish()
    return replace(points, table=points.table.assign(shape=pd.Series(shapes, dtype=object)))


def read_candidates(source: Source, hints: Hints) -> Points:
    """Sites with a `name`, and a `polygon` that is None for a point."""
    draft = open_draft(source, hints, "candidates", shapes=True)
    draft.require_places("site")
    column = next(iter(name_columns(draft.other_columns)), None)
    labels = draft.ids if column is None else draft.sheet.text(column)
    polygons = np.full(len(labels), None, dtype=object)
    if (shapes := draft.located.shapes) is not None:
        for index in np.flatnonzero(shapely.get_dimensions(shapes) == 2):
            polygons[index] = _polygons_of(shapes[index])
    points = draft.finish([f"name from {quote(column)}"] if column else [])
    table = points.table.assign(
        name=np.where(labels == "", draft.ids, labels), polygon=pd.Series(polygons, dtype=object)
    )
    return replace(points, table=table)

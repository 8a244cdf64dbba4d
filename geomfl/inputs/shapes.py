"""Files that hold shapes: the boundary of an area, and road closures."""

from dataclasses import replace

import numpy as np
import pandas as pd
import shapely
from shapely import Geometry, MultiPolygon, Polygon

from geomfl import progress
from geomfl.arrays import Objects
from geomfl.errors import GeomflError
from geomfl.inputs.columns import has_positions
from geomfl.inputs.hints import Hints
from geomfl.inputs.locate import locate
from geomfl.inputs.points import Points, Source, load, open_sheet
from geomfl.inputs.sheet import Sheet, objects


def read_boundary(
    source: Source | Geometry, crs: str | None = None, *, layer: str | None = None
) -> Polygon | MultiPolygon:
    """The union of a file's polygons, valid and in WGS 84."""
    hints = Hints(crs=crs, layer=layer)
    if isinstance(source, Geometry):
        cells = pd.DataFrame(index=[0])
        sheet = Sheet("the boundary", cells, np.ones(1, int), geometry=objects([source]))
    else:
        sheet = open_sheet(source, hints, "boundary", _may_hold_polygons)
    shapes = locate(sheet, hints, shapes=True).shapes
    area = Polygon() if shapes is None else polygons_of(shapes)
    if area.is_empty:
        raise GeomflError(
            f"{sheet.label} holds no polygon. A boundary is an area, not points or lines; "
            "for a rectangle, use --bbox."
        )
    for warning in sheet.warnings:
        progress.note(warning)
    return area


def _may_hold_polygons(sheet: Sheet) -> bool:
    if sheet.geometry is None:
        return has_positions(sheet, Hints())
    return bool((shapely.get_dimensions(sheet.geometry) == 2).any())


def polygons_of(shapes: Objects | Geometry) -> Polygon | MultiPolygon:
    """The union of the polygons among valid shapes, however deep in collections they lie."""
    parts = shapely.get_parts(shapes)
    while (shapely.get_type_id(parts) > shapely.GeometryType.POLYGON).any():
        parts = shapely.get_parts(parts)
    polygons = parts[shapely.get_dimensions(parts) == 2]
    return shapely.union_all(polygons) if len(polygons) else Polygon()


def read_shapes(source: Source, hints: Hints) -> Points:
    """Rows with a `shape`: a point, line or polygon in WGS 84."""
    draft = load(source, hints, "closures", shapes=True)
    draft.require_places("closure", among=draft.missing)
    located = draft.located
    shapes = shapely.points(located.lon, located.lat) if located.shapes is None else located.shapes
    points = draft.finish()
    return replace(points, table=points.table.assign(shape=pd.Series(shapes, dtype=object)))

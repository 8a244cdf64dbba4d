"""Files that hold shapes: the boundary of an area, and road closures."""

from pathlib import Path

import shapely
from shapely import Geometry, MultiPolygon, Polygon


def read_boundary(source: str | Path | Geometry, crs: str | None = None) -> Polygon | MultiPolygon:
    import geopandas as gpd

    if isinstance(source, Geometry):
        return shapely.make_valid(source)
    return gpd.read_file(source).to_crs(4326).make_valid().union_all()

"""The coordinate systems that a file's numbers may be in, the likeliest first."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

Place = tuple[float, float]
_NATIONAL = (
    *(27700, 2157, 29903, 2154, 28992, 31370, 3812, 2169, 2056, 21781, 31287, 3763, 2180, 5514),
    *(23700, 3844, 3765, 3794, 2100, 3006, 3067, 3301, 3059, 3346, 3057, 2039, 3414, 2326, 3826),
    *(31254, 31255, 31256, 31466, 31467, 31468, 31469, 5179, 2193, 9377, 3035, 3857),
)
"""The grids in everyday use that serve a country or a large part of one, or more."""
_ZONES = (
    *range(25828, 25838),  # ETRS89
    *range(26901, 26924),  # NAD83
    *range(7846, 7860),  # GDA2020
    *range(31971, 31986),  # SIRGAS 2000
    *range(6669, 6688),  # JGD2011
    *range(32601, 32661),  # WGS 84
    *range(32701, 32761),
)
"""The zones in everyday use. A region's own come before those of WGS 84."""
_USUAL = (*_NATIONAL, *_ZONES)
_STRETCH_DEGREES = 13
"""Countries use one zone well beyond its stated area, and Norway by this much."""
_SAME_PLACE_M = 30
_MOST = 6


def systems_fitting(place: Place, bounds: Sequence[float]) -> dict[str, str]:
    """What to call each grid, by its code, in which these coordinates lie within the bounds.

    Of grids that give the same place, such as aliases, only the most usual is offered.
    """
    import pyproj

    west, south, east, north = bounds
    wide = max(west - _STRETCH_DEGREES, -180), south, min(east + _STRETCH_DEGREES, 180), north
    own = {one.code for one in _grids_in(bounds)}
    grids = sorted(_grids_in(wide), key=_rank)
    likely = [one for one in grids if one.code in own or int(one.code) in _ZONES]
    fitting = list(_placing(likely, place, bounds)) or _placing(grids, place, bounds)
    offered: dict[str, str] = {}
    places: list[Place] = []
    for grid, (lon, lat) in fitting:
        # This is slower, but it also shifts the datum.
        with suppress(pyproj.exceptions.ProjError):
            to_degrees = pyproj.Transformer.from_crs(int(grid.code), 4326, always_xy=True)
            lon, lat = to_degrees.transform(*place)
        metres = [pyproj.Geod(ellps="WGS84").inv(lon, lat, *other)[2] for other in places]
        if min(metres, default=np.inf) > _SAME_PLACE_M and len(offered) < _MOST:
            apart = f", {metres[0]:,.0f} m from the first" if metres else ""
            offered[f"EPSG:{grid.code}"] = f"{grid.name} (EPSG:{grid.code}){apart}"
            places.append((lon, lat))
    return offered


def national_systems(place: Place) -> dict[str, str]:
    """The grids of whole countries in whose area these coordinates lie, with where that is."""
    offered = {}
    grids = [one for one in _grids_in((-180, -90, 180, 90)) if int(one.code) in _NATIONAL]
    for one in sorted(grids, key=_rank):
        for grid, (lon, lat) in _placing([one], place, one.area_of_use.bounds):
            where = f"{abs(lat):.1f}° {'NS'[lat < 0]}, {abs(lon):.1f}° {'EW'[lon < 0]}"
            offered[f"EPSG:{grid.code}"] = f"{grid.name} (EPSG:{grid.code}): near {where}"
    return offered


def _grids_in(bounds: Sequence[float]) -> list[Any]:
    from pyproj.aoi import AreaOfInterest
    from pyproj.database import query_crs_info
    from pyproj.enums import PJType

    return query_crs_info("EPSG", PJType.PROJECTED_CRS, AreaOfInterest(*bounds))


def _rank(grid: Any) -> tuple[int, bool, int]:
    """The usual grids come first, then the state planes of NAD83, and then the lowest codes."""
    code = int(grid.code)
    usual = _USUAL.index(code) if code in _USUAL else len(_USUAL)
    return usual, not grid.name.startswith("NAD83 /"), code


def _placing(
    grids: list[Any], place: Place, bounds: Sequence[float]
) -> Iterator[tuple[Any, Place]]:
    """Each grid that puts the coordinates within the bounds, with their longitude and latitude."""
    import pyproj

    west, south, east, north = bounds
    for grid in grids:
        with suppress(pyproj.exceptions.ProjError):
            lon, lat = pyproj.Proj(f"EPSG:{grid.code}")(*place, inverse=True)
            if west <= lon <= east and south <= lat <= north:
                yield grid, (lon, lat)

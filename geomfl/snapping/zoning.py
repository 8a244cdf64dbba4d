"""Which demand lies in which zone."""

from dataclasses import dataclass

import numpy as np
import shapely

from geomfl._core.arrays import Floats, Ints
from geomfl._core.wording import percent, quote_all
from geomfl.errors import GeomflError
from geomfl.inputs.points import Points
from geomfl.inputs.table.sheet import made_distinct

_BORDER_DEGREES = 1e-5
"""About a metre. A point so near a zone is on its border, whatever the rounding of its corners."""


@dataclass(frozen=True, eq=False)
class Zoning:
    """Pairs of a `zone` and a `row` of the demand that lies in it, in the order of the zones."""

    names: list[str]
    """Those of the zones, and then a name for the demand that is in none, if there is any."""
    given: int
    """How many of the `names` are the file's."""
    zone: Ints
    row: Ints
    warnings: tuple[str, ...]


def zoning_of(zones: Points, demand: Points, weight: Floats) -> Zoning:
    """Place each point by its own coordinates. `weight` is 0 for those that are off the roads.

    A point on a border counts once, in the first of its zones. One in an overlap counts in each,
    so that every zone's figures are those of its whole outline.
    """
    shapes, names = zones.table["shape"].to_numpy(), zones.table["id"].tolist()
    lat, lon = demand.lat_lon
    placed = np.flatnonzero(~np.isnan(lat) & (demand.table["weight"].to_numpy() > 0))
    points = shapely.points(lon[placed], lat[placed])
    zone, inside = shapely.STRtree(points).query(shapes, "contains")
    rest = np.setdiff1d(np.arange(len(points)), inside)
    beside, near = shapely.STRtree(points[rest]).query(shapes, "dwithin", _BORDER_DEGREES)
    first = np.unique(near, return_index=True)[1]
    zone, row = np.r_[zone, beside[first]], placed[np.r_[inside, rest[near[first]]]]
    if not weight[row].any():
        raise _elsewhere(zones, demand, weight)
    times, warnings = np.bincount(row, minlength=len(weight)), []
    if twice := weight[times > 1].sum():
        shared = [names[one] for one in np.unique(zone[times[row] > 1])]
        warnings.append(
            f"{zones.label}: {quote_all(shared, 4)} overlap. {percent(twice / weight.sum())} of "
            "the demand counts in more than one zone, so the zones add up to more than the whole."
        )
    outside = placed[times[placed] == 0]
    if lost := weight[outside].sum():
        zone, row = np.r_[zone, np.full(len(outside), len(names))], np.r_[row, outside]
        names += made_distinct(["In no zone"], names)
        warnings.append(
            f"{zones.label}: {percent(lost / weight.sum())} of the demand lies in no zone. It is "
            "in the plan, and has a row of its own among the zones."
        )
    order = np.lexsort((row, zone))
    return Zoning(names, len(shapes), zone[order], row[order], tuple(warnings))


def _elsewhere(zones: Points, demand: Points, weight: Floats) -> GeomflError:
    """The error for zones that hold none of the demand."""
    lat, lon = (one[weight > 0] for one in demand.lat_lon)
    box = shapely.total_bounds(zones.table["shape"].to_numpy())
    span = lon.min(), lat.min(), lon.max(), lat.max()
    swapped = shapely.box(*box).intersects(shapely.box(span[1], span[0], span[3], span[2]))
    theirs, ours = (",".join(f"{value:.4f}" for value in one) for one in (box, span))
    remedy = "Latitude and longitude look swapped." if swapped else "Check the file, and any --crs."
    return GeomflError(
        f"{zones.label}: no zone holds any of the demand on the roads. The zones span {theirs}, "
        f"and the demand {ours} (W,S,E,N). {remedy}"
    )

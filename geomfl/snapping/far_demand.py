"""Whether an estimated demand lies mostly beyond the district that the fleet serves.

The roads of a file or a download often run on into the next town. With no boundary their streets
count as demand, and a plan sends vehicles there.
"""

from dataclasses import dataclass

import numpy as np
import shapely

from geomfl._core.arrays import Floats
from geomfl.inputs.points import Points
from geomfl.network.earth import Plane, point_tree

REMEDY = (
    "If the fleet serves less, give the outline of its area with --boundary, or its calls with "
    "--demand."
)
_SPACINGS = 1.5
"""A fleet's district ends so many times the usual distance between its posts beyond the last."""
_LEAST_KM, _LONE_POST_KM = 1.0, 12.0
"""A few posts say little of a district's size, so they share the reach of a lone one."""
_ONE_POST_KM = 0.25
"""Vehicles in one square of this side stand at one post."""


@dataclass(frozen=True)
class FarDemand:
    """This `share` of the estimated demand lies more than so many `km` beyond the fleet."""

    share: float
    km: float

    def sentence(self, distance: str) -> str:
        """The finding, with the `km` written as this `distance`."""
        return (
            f"The area looks too large for this fleet: {100 * self.share:.0f} % of the estimated "
            f"demand lies more than {distance} beyond the outermost vehicles. These results count "
            "every street on the map, also those that another service may cover."
        )

    def warning(self, distance: str = "") -> str:
        """The finding and its remedy."""
        return f"{self.sentence(distance or f'{self.km:.1f} km')} {REMEDY}"


def far_demand(
    demand: Points, weight: Floats, fleets: list[Points], candidates: Points | None
) -> FarDemand | None:
    """The demand beyond the district, if it is most of the `weight`.

    The district is the convex hull of the vehicles and of any candidates, with a margin.
    """
    vehicles = np.vstack([np.column_stack(fleet.lat_lon[::-1]) for fleet in fleets])
    if not len(vehicles):
        return None
    scale = Plane(float(vehicles[:, 1].mean())).scale / 1000
    vehicles = vehicles * scale
    posts = vehicles[np.unique(vehicles // _ONE_POST_KM, axis=0, return_index=True)[1]]
    spacing = np.median(point_tree(posts).query(posts, 2)[0][:, 1]) if len(posts) > 1 else 0
    km = round(float(max(_SPACINGS * spacing, _LONE_POST_KM / len(posts), _LEAST_KM)), 1)
    sites = np.column_stack(candidates.lat_lon[::-1]) * scale if candidates else posts
    district = shapely.multipoints(np.vstack([vehicles, sites])).convex_hull.buffer(km)
    inside = shapely.contains_xy(district, np.column_stack(demand.lat_lon[::-1]) * scale)
    share = float(weight[~inside].sum() / weight.sum())
    return FarDemand(share, km) if share > 0.5 else None

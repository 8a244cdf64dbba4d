"""The city in the small, as move-up sees it: a few points and sites for each vehicle."""

from typing import NamedTuple

import numpy as np

from geomfl._core.arrays import Bools, Floats, Ints, evenly_sampled, run_starts, totals
from geomfl._core.compiled import allocating_kernel
from geomfl.routing.dijkstra import Arcs, shortest_paths
from geomfl.routing.distances import Distances
from geomfl.routing.road_service import RoadService, WaitCost
from geomfl.simulation.state import Crews, RoadArrays

_POINTS_PER_VEHICLE, _LEAST_POINTS, _MOST_POINTS = 10, 450, 3000
_SITES_PER_POINT = 0.4
_STAGES = np.array([0, 1, 2.2, 4.2, 8, 20])
"""When the stages of a drive begin and end, in typical responses."""
TICKS = 60_000
"""Minutes are kept as whole ticks, so many for the longest response."""


class MoveUpRules(NamedTuple):
    """What move-up must obey. The arrays but the first have an entry for each vehicle."""

    allowed: Bools
    """Whether each node may be a post."""
    reach: Floats
    """How many minutes from its first post a vehicle may be posted; negative if it is fixed."""
    price: Floats
    """The minutes of response that its move must save."""


class CoarseCity(NamedTuple):
    """A few demand points and sites, and the times between them."""

    weight: Floats
    """The weight of each point, such that a sum of weights times ticks is a mean in minutes."""
    ticks: Ints
    """An array (sites, points) of driving times."""
    order: Ints
    """For each point, the sites from the nearest on."""
    ordered_ticks: Floats
    offsets: Ints
    """The distinct turn-outs, in ticks."""
    offset_rank: Ints
    """Which of the `offsets` each vehicle has."""
    node: Ints
    """The node of each site."""
    site: Ints
    """The nearest site to each node."""
    stages_min: Floats
    on_the_way: Ints
    """An array (stages, from site, to site): the site at which a vehicle then is."""
    allowed: Bools
    """An array (vehicles, sites) of where each may be posted."""
    price: Floats


def coarse_city(
    roads: RoadArrays,
    distances: Distances,
    crews: Crews,
    rules: MoveUpRules,
    posts: Ints,
    demand: Floats,
) -> CoarseCity:
    """Sample the city. `demand` has a weight for each node, and `posts` are the present ones."""
    arcs, demand = roads.finder.forward.arcs, demand * crews.reaches.any(axis=0)
    demand = demand if demand.any() else totals(posts, np.ones(len(posts)), len(demand))
    count = int(np.clip(_POINTS_PER_VEHICLE * len(posts), _LEAST_POINTS, _MOST_POINTS))
    points = np.flatnonzero(demand)
    points = points if len(points) <= count else np.flatnonzero(evenly_sampled(demand, count))
    weight = totals(_nearest(arcs, points) + 1, demand, len(points) + 1)[1:]
    weight /= weight.sum()
    near = np.sort(distances.table(crews.post, points), axis=1)[:, :3]
    near = np.where(np.isfinite(near), near, 2 * near[:, :1])
    sites = np.flatnonzero(rules.allowed & np.isin(roads.system, roads.system[posts]))
    if len(sites) > _SITES_PER_POINT * count:
        # In each small district, the site that is quickest to the demand around it.
        service = RoadService(distances, sites, points, weight, "to-demand", WaitCost())
        saving = service.price(weight * near[:, -1], np.arange(len(sites))).rho
        centres = points[evenly_sampled(weight, _SITES_PER_POINT * count) > 0]
        district = _nearest(arcs, centres)[sites]
        order = np.lexsort((saving, district))
        sites = sites[order[run_starts(district[order])]]
    sites = np.unique(np.r_[sites, crews.post, posts])
    minutes, between = distances.table(sites, points), distances.table(sites, sites).T.copy()
    home = np.searchsorted(sites, crews.post)
    allowed = rules.allowed[sites] & (between[home] <= rules.reach[:, None])
    allowed &= roads.system[sites] == roads.system[crews.post, None]
    allowed[np.arange(len(home)), home] = True
    longest = 1.5 * float(minutes[np.isfinite(minutes)].max()) + float(crews.offset.max()) + 1
    ticks = np.rint(np.minimum(minutes, longest) * (TICKS / longest)).astype(np.int32)
    offsets, offset_rank = np.unique(crews.offset.round(1), return_inverse=True)
    stages = _STAGES * max(float(weight @ near[:, 0]), 0.01 * longest)
    on_the_way = np.tile(np.arange(len(sites), dtype=np.uint16), (len(stages) - 1, len(sites), 1))
    _find_waypoints(between, (stages[:-1] + stages[1:]) / 2, on_the_way)
    return CoarseCity(
        weight=(weight * longest / TICKS).astype(np.float32),
        ticks=ticks.T.copy(),
        order=np.argsort(ticks, axis=1, kind="stable").astype(np.uint16),
        ordered_ticks=np.sort(ticks, axis=1).astype(np.float32),
        offsets=np.rint((offsets - offsets[0]) * TICKS / longest).astype(np.int32),
        offset_rank=offset_rank,
        node=sites,
        site=np.maximum(_nearest(arcs, sites), 0),
        stages_min=stages,
        on_the_way=on_the_way,
        allowed=allowed,
        price=np.array(rules.price, np.float64),
    )


def _nearest(arcs: Arcs, sources: Ints) -> Ints:
    """For each node, the position of the source that reaches it first, or -1."""
    tree = shortest_paths(arcs, sources)
    tree.source[sources] = np.arange(len(sources))
    return np.where(np.isfinite(tree.distance), tree.source, -1)


@allocating_kernel
def _find_waypoints(between: Floats, times: Floats, on_the_way: Ints) -> None:
    """For each drive that is longer than a time t, the site that is most nearly passed by then.

    That is the v with the least d(origin, v) + d(v, goal) + |d(origin, v) - t|.
    """
    least = np.empty(len(between))
    for stage in range(len(times)):
        for origin in range(len(between)):
            for goal in range(len(between)):
                least[goal] = np.inf if between[origin, goal] > times[stage] else -np.inf
            for via in range(len(between)):
                first = between[origin, via]
                timely = via == origin or 0.5 <= first / times[stage] <= 1.5
                for goal in range(len(between) if timely else 0):
                    astray = first + between[via, goal] + abs(first - times[stage])
                    if astray < least[goal]:
                        least[goal], on_the_way[stage, origin, goal] = astray, via

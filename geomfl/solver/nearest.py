"""The true service of a set of sites."""

import numpy as np

from geomfl.arrays import Floats, Ints
from geomfl.compiled import kernel
from geomfl.solver.instance import Instance, Placement
from geomfl.sparse import Columns

_FIRST_ENTRIES, _GROWTH = 2_000_000, 6


@kernel
def _keep_least(columns: Columns, sites: Ints, cost: Floats, site: Ints) -> None:
    """Merge the columns into each point's sorted row of least costs."""
    for column in range(len(sites)):
        for entry in range(columns.start[column], columns.start[column + 1]):
            point, new, rank = columns.point[entry], columns.cost[entry], cost.shape[1] - 1
            if new < cost[point, rank]:
                while rank > 0 and new < cost[point, rank - 1]:
                    cost[point, rank], site[point, rank] = (
                        cost[point, rank - 1],
                        site[point, rank - 1],
                    )
                    rank -= 1
                cost[point, rank], site[point, rank] = new, sites[column]


def nearest_sites(
    instance: Instance, sites: Ints, depth: int, hint: Floats | None = None
) -> tuple[Floats, Ints]:
    """Each point's `depth` least costs from distinct sites, and those sites (-1 at the ceiling).

    A `hint` is a limit below which most points find them all. It only saves time.
    """
    ceiling, sites = instance.service.ceiling, np.unique(sites)
    cost = np.repeat(ceiling[:, None], depth, axis=1)
    site = np.full(cost.shape, -1, np.int64)
    open_ = np.ones(len(ceiling), np.bool_)
    if hint is not None and len(sites) >= depth:
        _keep_least(instance.columns(np.minimum(hint, ceiling), sites), sites, cost, site)
        open_ = (site[:, -1] < 0) & (hint < ceiling)
        cost[open_], site[open_] = ceiling[open_, None], -1
    # After m random sites, another is among a point's nearest only `depth` times in m. So each
    # part may be several times as large as all before it, and still have short lists.
    waiting = np.random.default_rng(0).permutation(sites)
    size = max(depth, _FIRST_ENTRIES // max(1, int(open_.sum())))
    while len(waiting) and open_.any():
        part, waiting, size = np.sort(waiting[:size]), waiting[size:], _GROWTH * size
        _keep_least(instance.columns(np.where(open_, cost[:, -1], 0.0), part), part, cost, site)
    return cost, site


def place(instance: Instance, sites: Ints, hint: Floats | None = None) -> Placement:
    """Price a site for each vehicle, as given."""
    nearest, _ = nearest_sites(instance, sites, 2, hint)
    return Placement(sites, instance.move_cost(sites) + float(nearest[:, 0].sum()), nearest)

"""The figures of each zone, before and after a plan, with all vehicles free."""

import numpy as np
import pandas as pd

from geomfl._core.arrays import Floats, Ints, ranges, totals
from geomfl._core.checked_options import targets_of
from geomfl.planning.losses import Change
from geomfl.planning.outcome import Zone, ZoneFigures
from geomfl.planning.problem import Problem
from geomfl.planning.waits import Waits
from geomfl.snapping.zoning import Zoning

_HALVINGS = 24


def zones_of(
    problem: Problem, zoning: Zoning, before: Waits, after: Waits, change: Change
) -> tuple[Zone, ...]:
    """A record for each of the zoning's names."""
    demand, count = problem.demand, len(zoning.names)
    node, weight = demand.node[zoning.row], demand.weight[zoning.row]
    served = demand.served[zoning.row]
    slower = served & change.slower[node]
    on_roads, off_roads, reached, losing = (
        totals(zoning.zone, weight * chosen, count).tolist()
        for chosen in (node >= 0, node < 0, served, slower)
    )
    by_node = pd.Series(weight[served]).groupby([zoning.zone[served], node[served]]).sum()
    was = _figures(problem, before, by_node, np.array(on_roads))
    now = was if after is before else _figures(problem, after, by_node, np.array(on_roads))
    return tuple(
        Zone(
            zone=name,
            is_rest=at >= zoning.given,
            demand=whole,
            off_roads=off_roads[at],
            reached=reached[at] / whole if whole else None,
            slower=losing[at] / whole if whole else None,
            before=was[at] if whole else None,
            after=now[at] if whole else None,
        )
        for at, (name, whole) in enumerate(zip(zoning.names, on_roads, strict=True))
    )


def _figures(
    problem: Problem, waits: Waits, by_node: pd.Series, on_roads: Floats
) -> list[ZoneFigures]:
    """`by_node` is the served demand by zone and node, and `on_roads` all of each zone's."""
    zone, node = (by_node.index.get_level_values(level).to_numpy() for level in (0, 1))
    first, last = (np.searchsorted(waits.node, node, side) for side in ("left", "right"))
    part, pair = ranges(first, last - first), np.repeat(np.arange(len(node)), last - first)
    of_node = waits.amount / totals(waits.node, waits.amount, 0)[waits.node]
    zone, count = zone[pair], len(on_roads)
    share = by_node.to_numpy()[pair] * of_node[part] / on_roads[zone]
    reached = totals(zone, share, count)
    sums = totals(zone, share * waits.means[part], count)
    mean = np.divide(sums, reached, out=np.full(count, np.inf), where=reached > 0)
    within = {
        name: totals(zone, share * waits.chance_within(limit)[part], count).clip(max=1)
        for name, limit in targets_of(problem.options).items()
    }
    p90 = _ninetieth(waits.take(part), zone, share, count)
    return [
        ZoneFigures(float(mean[at]), float(p90[at]), {k: float(v[at]) for k, v in within.items()})
        for at in range(count)
    ]


def _ninetieth(waits: Waits, zone: Ints, share: Floats, count: int) -> Floats:
    """Each zone's 90th percentile. It is infinite where the `share`s add up to less than that."""
    enough, p90 = 0.9 - 1e-12, np.full(count, np.inf)
    if waits.calls is None:
        order = np.lexsort((waits.usual, zone))
        passed = order[pd.Series(share[order]).groupby(zone[order]).cumsum().to_numpy() >= enough]
        np.minimum.at(p90, zone[passed], waits.usual[passed])
        return p90
    low, step = np.zeros(count), waits.calls.slowest()
    for _ in range(_HALVINGS):
        step /= 2
        low += step * (totals(zone, share * waits.chance_within(low[zone] + step), count) < enough)
    return np.where(totals(zone, share, count) >= enough, low + step, p90)

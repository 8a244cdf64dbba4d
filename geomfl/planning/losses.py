"""Who loses by a plan: how much demand gets slower, by how much, and where."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from geomfl._core.arrays import Bools, Floats, totals
from geomfl._core.checked_options import targets_of, unit_of
from geomfl.network.earth import Plane
from geomfl.network.streets import street_names
from geomfl.planning.outcome import Losses, SlowerPlace
from geomfl.planning.problem import Problem
from geomfl.planning.waits import Waits

NOISE = {"min": 5 / 60, "km": 0.05}
"""A response that changes by 5 s or 50 m at most is unchanged: no road's minutes are that sure."""
_PLACES, _STEPS_TO_A_NAME = 3, 20
_LEAST_RADIUS_M = 300.0
_NOTABLE = 0.01
"""A further place is named only if its heart bears this share of all the time that is lost."""


@dataclass(frozen=True, eq=False)
class Change:
    """The mean response at each node of the roads, before and after. It is 0 without demand."""

    before: Floats
    after: Floats
    slower: Bools
    quicker: Bools


def change_of(problem: Problem, before: Waits, after: Waits) -> Change:
    was, now = (_by_node(problem, waits, waits.means) for waits in (before, after))
    noise = NOISE[unit_of(problem.options)]
    return Change(was, now, now - was > noise, was - now > noise)


def _by_node(problem: Problem, waits: Waits, values: Floats) -> Floats:
    """The mean at each node of the roads, of values that are given for each response."""
    nodes = len(problem.travel.graph.nodes)
    amount = totals(waits.node, waits.amount, nodes)
    return totals(waits.node, waits.amount * values, nodes) / np.where(amount > 0, amount, 1)


def losses_of(problem: Problem, before: Waits, after: Waits, change: Change) -> Losses:
    """What the step from the responses `before` to those `after` costs those who lose by it."""
    weight = totals(after.node, after.amount, len(change.after))
    share, rise = weight / weight.sum(), change.after - change.before
    target = next(iter(targets_of(problem.options).values()))
    was, now = (_by_node(problem, waits, waits.chance_within(target)) for waits in (before, after))
    lost = weight[change.slower]
    return Losses(
        threshold=NOISE[unit_of(problem.options)],
        demand=float(lost.sum()),
        share=float(share[change.slower].sum()),
        mean=float(lost @ rise[change.slower] / (lost.sum() or 1)),
        # Sums of the same edges in another order differ in their last digits.
        most=float(rise[rise > 1e-6 * change.before].max(initial=0)),
        quicker=float(share[change.quicker].sum()),
        out_of_time=float(share @ np.where(was - now > 1e-9, was - now, 0)),
        into_time=float(share @ np.where(now - was > 1e-9, now - was, 0)),
        places=_places(problem, change, share) if len(lost) else (),
    )


def _places(problem: Problem, change: Change, share: Floats) -> tuple[SlowerPlace, ...]:
    """The neighbourhoods that lose most. Each is about as large as one vehicle's district."""
    graph, nodes = problem.travel.graph, np.flatnonzero(change.slower)
    lat, lon = graph.nodes.lat, graph.nodes.lon
    metres = np.column_stack([lon, lat]) * Plane(float(share @ lat)).scale
    spread_m = np.sqrt(share @ ((metres - share @ metres) ** 2).sum(axis=1))
    radius_m = max(_LEAST_RADIUS_M, 1.5 * spread_m / np.sqrt(len(problem.fleet.node)))
    share, before, after = share[nodes], change.before[nodes], change.after[nodes]
    found = list(_neighbourhoods(metres[nodes], share, after - before, radius_m))
    centres = nodes[[centre for centre, _ in found]]
    streets = street_names(graph, centres, _STEPS_TO_A_NAME)
    places = (
        SlowerPlace(
            street=street,
            zone=_zone_at(problem, node),
            lat=float(lat[node]),
            lon=float(lon[node]),
            share=float(share[own].sum()),
            before=float(np.average(before[own], weights=share[own])),
            after=float(np.average(after[own], weights=share[own])),
            most=float((after - before)[own].max()),
        )
        for street, node, (_, own) in zip(streets, centres, found, strict=True)
    )
    return tuple(sorted(places, key=lambda one: one.share * (one.before - one.after)))


def _neighbourhoods(
    metres: Floats, share: Floats, rise: Floats, radius_m: float
) -> Iterator[tuple[int, Bools]]:
    """The centre and the points of each: those that lose most in all, then that of the worst."""
    harm, cells = share * rise, (metres // radius_m).astype(np.int64)
    cell = pd.factorize((cells[:, 0] << 32) + cells[:, 1])[0]
    away_m = np.full(len(harm), np.inf)

    def around(centre: int) -> tuple[int, Bools]:
        from_centre = np.hypot(*(metres - metres[centre]).T)
        own = (from_centre <= radius_m) & (away_m > radius_m)
        np.minimum(away_m, from_centre, out=away_m)
        return centre, own

    for count in range(_PLACES):
        apart = np.where(away_m > 1.5 * radius_m, harm, 0)
        by_cell = np.bincount(cell, apart)
        if count and by_cell.max() < _NOTABLE * harm.sum():
            break
        yield around(int(np.where(cell == by_cell.argmax(), apart, 0).argmax()))
    if away_m[worst := int(rise.argmax())] > radius_m:
        yield around(worst)


def _zone_at(problem: Problem, node: int) -> str | None:
    """The zone that has most of this node's demand."""
    demand = problem.demand
    if (zoning := demand.zoning) is None:
        return None
    here = demand.node[zoning.row] == node
    zone = np.bincount(zoning.zone[here], demand.weight[zoning.row[here]]).argmax()
    return zoning.names[zone] if zone < zoning.given else None

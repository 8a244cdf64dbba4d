"""The model behind a posting table, and the best table under it.

A call finds n vehicles free as often as queueing theory says. They stand at the first n posts, and
the nearest answers. So the model has no waiting, and nobody is ever still on the way to a post.
Each road system has a table of its own, since no vehicle leaves it.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln, softmax

from geomfl._core import memory
from geomfl._core.arrays import Bools, Floats, Ints, totals
from geomfl.snapping.on_roads import OnRoads
from geomfl.solver.clock import Clock
from geomfl.solver.postings_order import Order, order_sites

_BYTES_PER_POST, _BYTES_PER_RANK = 24, 48
"""For each demand point."""


class Week(NamedTuple):
    """The load and the vehicles at some moments that stand for the week."""

    calls: Floats
    """The share of the calls that each moment stands for."""
    busy: Floats
    """How many vehicles those calls keep busy."""
    on_duty: Bools
    """An array (vehicles, moments)."""


@dataclass(frozen=True, eq=False)
class Part:
    """The table of one road system. The arrays but the first have an entry for each rank."""

    vehicles: Ints
    """Those that follow it, as rows of the fleet."""
    post: Ints
    share: Floats
    """Of the calls that find any vehicle free, the share that find so many."""
    mean: Floats
    """The mean response then."""
    demand: float
    order: Order


def best_tables(placed: OnRoads, posts: Ints, week: Week, gap: float, clock: Clock) -> list[Part]:
    """A table of these nodes for each road system that can have one, the busiest first."""
    fleet, system = placed.fleets[0], placed.travel.system
    points, weight = placed.demand.by_node
    served_from = system[fleet.node[placed.service.vehicle[points]]]
    parts = []
    for one in np.unique(served_from):
        here, own = system[fleet.node] == one, np.flatnonzero(system[posts] == one)
        moving = here & ~fleet.fixed & week.on_duty[:, week.calls > 0].any(axis=1)
        if not (len(own) and moving.any()):
            continue
        nodes, demand = points[served_from == one], weight[served_from == one]
        memory.require(
            len(nodes) * (_BYTES_PER_POST * len(own) + _BYTES_PER_RANK * int(moving.sum())),
            f"A table of {len(own):,} posts for {len(nodes):,} places of demand",
            "Name fewer posts with --candidates, or take a smaller area.",
        )
        busy = week.busy * demand.sum() / weight.sum()
        load = busy / np.maximum(week.on_duty[here].sum(axis=0), 1)
        share = free_shares(week.on_duty[moving].sum(axis=0), load, week.calls)
        cost = placed.travel.waits(posts[own], nodes, "to-demand")
        cost += np.float32(fleet.offset[moving].mean())
        if len(fixed := np.flatnonzero(here & fleet.fixed)):
            free = week.on_duty[fixed] @ (week.calls * np.maximum(1 - load, 0))
            waits = placed.travel.waits(fleet.node[fixed], nodes, "to-demand")
            cost = _beside_fixed(cost, waits + fleet.offset[fixed], free)
        chance = demand / demand.sum()
        order = order_sites(cost, chance, share, gap, clock)
        sites = _with_seconds(order.sites, cost, chance, len(share))
        mean = chance @ np.minimum.accumulate(cost[:, sites], axis=1)
        parts.append(Part(np.flatnonzero(moving), own[sites], share, mean, demand.sum(), order))
    return sorted(parts, key=lambda part: -part.demand)


def free_shares(vehicles: Ints, load: Floats, calls: Floats) -> Floats:
    """How often 1, 2 and more are free, if so many `vehicles` have this `load` at each moment.

    By Erlang's formula, k are busy with a chance in proportion to (vehicles * load)^k / k!. That
    holds for every k short of all, whether or not calls queue.
    """
    counts = (vehicles > 0) & (calls > 0)
    vehicles, load, calls = vehicles[counts], load[counts], calls[counts]
    busy = vehicles[:, None] - np.arange(1, vehicles.max() + 1)
    offered = np.log(np.maximum(vehicles * load, 1e-300))[:, None]
    odds = np.where(busy >= 0, busy * offered - gammaln(np.abs(busy) + 1), -np.inf)
    return calls @ softmax(odds, axis=1) / calls.sum()


def _beside_fixed(cost: Floats, waits: Floats, free: Floats) -> Floats:
    """The expected response with a post at each `cost`, if a nearer fixed vehicle may be `free`."""
    expected, none_yet = np.zeros_like(cost), np.ones((len(cost), 1))
    for vehicle in np.argsort(waits, axis=1).T:
        wait, chance = waits[np.arange(len(waits)), vehicle, None], free[vehicle, None]
        expected += none_yet * chance * np.minimum(cost, wait)
        none_yet = none_yet * (1 - chance)
    return (expected + none_yet * cost).astype(np.float32)


def _with_seconds(sites: Ints, cost: Floats, chance: Floats, ranks: int) -> Ints:
    """The order with a rank for each vehicle. Once every post is filled, some take another.

    The model gives those no worth, so they go where a post that is left empty is missed most.
    """
    if ranks <= len(sites):
        return sites
    nearest = np.sort(cost, axis=1)[:, :2]
    missed = totals(cost.argmin(axis=1), chance * np.ptp(nearest, axis=1), len(sites))
    turns = missed[sites] / np.arange(1, ranks - len(sites) + 1)[:, None]
    seconds = np.argsort(-turns.ravel(), kind="stable")[: ranks - len(sites)] % len(sites)
    return np.r_[sites, sites[seconds]]

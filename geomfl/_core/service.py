"""The border between distances and optimisation: costs as short lists, one per site."""

from typing import NamedTuple, Protocol

import numpy as np

from geomfl._core.arrays import Floats, Ints, starts_of


class Columns(NamedTuple):
    """Site v serves `point[e]` at `cost[e]`, for e in `start[v]:start[v + 1]`."""

    start: Ints
    point: Ints
    cost: Floats


class Prices(NamedTuple):
    """For each site, the sum of min(0, cost - limit), and how many costs are below the limit."""

    rho: Floats
    length: Ints


def empty_columns(count: Ints) -> Columns:
    """Room for columns of the given lengths."""
    start = starts_of(count)
    return Columns(start, np.empty(start[-1], np.uint32), np.empty(start[-1]))


class Service(Protocol):
    """The cost of serving each point from each site, with the point's demand multiplied in.

    `sites` are distinct, and a `limit` never exceeds `ceiling`.
    """

    weight: Floats
    """Each point's demand, above zero."""
    ceiling: Floats
    """What each point costs at most, from any site. Infinite if a site may fail to serve it."""
    precision: float
    """The relative error of a total."""
    whole: bool
    """Every cost is a whole number."""

    def price(self, limit: Floats, sites: Ints) -> Prices:
        """Sum up the costs below each point's limit without storing them."""

    def columns(self, limit: Floats, sites: Ints, count: Ints) -> Columns:
        """List the costs below each point's limit; `count` is that of `price`."""

    def among(self, points: Ints, weight: Floats) -> "Service":
        """The same sites for some of the points, with new demands."""

    def within(self, longest: float) -> "Service":
        """The same, but no site serves a point for more than `longest` per unit of demand."""

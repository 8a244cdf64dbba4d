"""The border between distances and optimisation: costs as short lists, one per site."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from geomfl._core.arrays import Bools, Floats, Ints, starts_of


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


class Service(ABC):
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
    is_smooth = False
    """Points of near numbers lie near each other, and their costs have no steps."""
    duties = 0
    """So many of the last points are no demand, but duties: see solver/rules/duties.py."""
    slight = 0.0
    """A gap of so little cost is narrow, however large a share of the total it is."""

    @abstractmethod
    def price(self, limit: Floats, sites: Ints) -> Prices:
        """Sum up the costs below each point's limit without storing them."""

    def lengths(self, limit: Floats, sites: Ints) -> Ints:
        """The lengths that `price` gives, for `columns` that are about to be asked for."""
        return self.price(limit, sites).length

    @abstractmethod
    def columns(self, limit: Floats, sites: Ints, length: Ints) -> Columns:
        """List the costs below each point's limit. `length` is how many each site has."""

    def nearest(self, sites: Ints, depth: int) -> tuple[Floats, Ints] | None:
        """`Instance.nearest_sites`, if there is a quicker way to them than through the columns."""
        return None

    def may_serve(self, limit: Floats, sites: Ints) -> Bools:
        """Which sites may serve: not those quickly known to have no cost below a limit."""
        return np.ones(len(sites), bool)

    def farther(self, cost: Floats, factor: float) -> Floats:
        """Where costs level off: what each point would cost from `factor` times as far."""
        return self.ceiling

    def widened(self, cost: Floats, factor: float) -> Floats:
        """A limit above each `cost`, by so much at most, that keeps the lists about as short."""
        return np.minimum(factor * cost, self.farther(cost, factor))

    def among(self, points: Ints, weight: Floats) -> "Service":
        """The same sites for some of the points, with new demands."""
        raise TypeError("A problem is changed before a bound restates it.")

    def within(self, longest: float) -> "Service":
        """This service, but with no site serving a point for over `longest` per unit of demand."""
        raise TypeError("A problem is changed before a bound restates it.")

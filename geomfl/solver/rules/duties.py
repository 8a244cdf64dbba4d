"""The rule that some vehicle must stand in each of certain groups of sites.

A duty is one more demand point, which its group serves for nothing and no other site can. So the
search, the bound and the integer program honour it as they are. To do without n vehicles, add n
exits: sites that serve nobody, each with the duty to be held.
"""

import numpy as np

from geomfl._core.arrays import Floats, Ints, starts_of
from geomfl._core.service import Columns, Prices, Service


class WithDuties(Service):
    """A `Service` whose sites and points are those of `base`, and then the exits and duties."""

    def __init__(self, base: Service, duty: Ints, first_exit: int, weight: float) -> None:
        """`duty` is each site's, or -1. A duty's `weight` only guides the size of its price."""
        self._base, self._duty, self._first_exit, self._weight = base, duty, first_exit, weight
        self._points, count = len(base.weight), int(duty.max()) + 1
        self.duties = count
        self.weight = np.r_[base.weight, np.full(count, weight)]
        self.ceiling = np.r_[base.ceiling, np.full(count, np.inf)]
        self.precision, self.whole, self.slight = base.precision, base.whole, base.slight

    def price(self, limit: Floats, sites: Ints) -> Prices:
        real, reward = sites < self._first_exit, self._rewards(limit, sites)
        rho, length = -reward, (reward > 0).astype(np.int64)
        base = self._base.price(limit[: self._points], sites[real])
        rho[real] += base.rho
        length[real] += base.length
        return Prices(rho, length)

    def lengths(self, limit: Floats, sites: Ints) -> Ints:
        real, length = sites < self._first_exit, (self._rewards(limit, sites) > 0).astype(np.int64)
        length[real] += self._base.lengths(limit[: self._points], sites[real])
        return length

    def columns(self, limit: Floats, sites: Ints, length: Ints) -> Columns:
        real, listed = sites < self._first_exit, self._rewards(limit, sites) > 0
        base = self._base.columns(limit[: self._points], sites[real], (length - listed)[real])
        at, duties = (
            starts_of(length - listed)[1:][listed],
            self._points + self._duty[sites[listed]],
        )
        return Columns(
            starts_of(length), np.insert(base.point, at, duties), np.insert(base.cost, at, 0.0)
        )

    def nearest(self, sites: Ints, depth: int) -> tuple[Floats, Ints] | None:
        if (base := self._base.nearest(sites[sites < self._first_exit], depth)) is None:
            return None
        site = np.full((len(self.weight) - self._points, depth), -1)
        for duty, row in enumerate(site):
            holders = sites[self._duty[sites] == duty][:depth]
            row[: len(holders)] = holders
        return np.vstack([base[0], np.where(site < 0, np.inf, 0.0)]), np.vstack([base[1], site])

    def farther(self, cost: Floats, factor: float) -> Floats:
        return np.r_[self._base.farther(cost[: self._points], factor), self.ceiling[self._points :]]

    def among(self, points: Ints, weight: Floats) -> "WithDuties":
        """The same sites for some of the points, and for all of the duties."""
        real = points < self._points
        return self._around(self._base.among(points[real], weight[real]))

    def within(self, longest: float) -> "WithDuties":
        return self._around(self._base.within(longest))

    def _around(self, base: Service) -> "WithDuties":
        return WithDuties(base, self._duty, self._first_exit, self._weight)

    def _rewards(self, limit: Floats, sites: Ints) -> Floats:
        return np.r_[limit[self._points :], 0.0][self._duty[sites]].clip(min=0)

"""A problem in which a point pays for several of its nearest vehicles."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from geomfl._core.arrays import Floats, Ints
from geomfl._core.compiled import allocating_kernel
from geomfl.solver.instance import Instance

_SMALL = 300_000
"""With so few pairs of site and point, no short cut is taken."""


class Layer(NamedTuple):
    """Each of these points pays at least `factor` times the sum of its `need` least costs."""

    points: Ints
    factor: float
    need: float


@dataclass(frozen=True, eq=False, kw_only=True)
class RankedInstance(Instance, ABC):
    """A placement's `nearest` has a cost for each vehicle, not for each distinct site."""

    in_reach: Ints
    """How many vehicles can serve each point. It is the same in every plan."""
    nearest_serves = False

    @cached_property
    def small(self) -> bool:
        return len(self.move) * len(self.in_reach) <= _SMALL

    def fills_exits(self, sites: Ints) -> bool:
        """Whether each exit holds just one vehicle. They are the last sites, one for each duty."""
        held = np.bincount(sites, minlength=len(self.move))
        return bool((held[len(held) - self.service.duties :] == 1).all())

    @property
    @abstractmethod
    def ranks(self) -> int:
        """How many of a point's nearest vehicles matter to the search."""

    @property
    @abstractmethod
    def rarest(self) -> float:
        """The least weight of a rank that has any."""

    @abstractmethod
    def rank_weights(self) -> Floats:
        """An array (points, ranks) of what the nearest vehicle's cost weighs, and so on."""

    @abstractmethod
    def layers(self) -> list[Layer]:
        """Sums of least costs that together cost no more than the points pay."""

    @abstractmethod
    def thinned(self, count: int) -> tuple[Self, Ints]:
        """The problem for about `count` of the points, which stand for all, and those points."""

    def ranked_costs(self, sites: Ints, depth: int, hint: Floats | None) -> Floats:
        """Each point's costs from its `depth` nearest vehicles."""
        cost, site = self.nearest_sites(sites, depth, hint)
        _repeat_shared(cost, site, np.bincount(sites, minlength=len(self.move)), self.in_reach)
        return cost


@allocating_kernel
def _repeat_shared(cost: Floats, site: Ints, vehicles_at: Ints, in_reach: Ints) -> None:
    """Turn rows by distinct site into rows by vehicle. The farthest in reach fills the rest."""
    distinct = np.empty(cost.shape[1])
    for point in range(len(cost)):
        for rank in range(len(distinct)):
            distinct[rank] = cost[point, rank]
        at, taken = 0, 0
        for rank in range(len(distinct)):
            cost[point, rank] = distinct[at]
            taken += 1
            held = site[point, at]
            if held >= 0 and taken == vehicles_at[held] and rank + 1 < in_reach[point]:
                at, taken = at + 1, 0

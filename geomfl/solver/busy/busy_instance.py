"""The problem with busy vehicles, and the true cost of any plan for it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from geomfl._core.arrays import Floats, Ints, evenly_sampled
from geomfl._core.compiled import allocating_kernel
from geomfl.solver.instance import Placement
from geomfl.solver.ranks.ranked_instance import Layer, RankedInstance

_NEGLECTED = 0.004
"""The search looks as far down the ranks as it takes to leave this share of the calls."""
_SINGLE_RANKS = 4
"""So many of the nearest ranks have a layer each."""
_LAST_LAYER = 0.02
"""The ranks that answer this share of the calls, the farthest, are one layer."""


@dataclass(frozen=True, eq=False, kw_only=True)
class BusyInstance(RankedInstance):
    """The problem with busy vehicles."""

    busy: float
    """The share of the time that a vehicle is busy: above 0 and below 1."""

    @cached_property
    def ranks(self) -> int:
        return self._ranks_down_to(_NEGLECTED)

    @property
    def rarest(self) -> float:
        """The chance that the farthest vehicle answers."""
        most = int(self.in_reach.max())
        return float(chances(self.busy, most, most)[-1])

    def rank_weights(self) -> Floats:
        return chances(self.busy, self.in_reach[:, None], self.in_reach.max())

    def layers(self) -> list[Layer]:
        """Group the ranks in layers. That weakens the bound, but little if they are far down."""
        layers = []
        for vehicles in np.unique(self.in_reach):
            points, first = np.flatnonzero(self.in_reach == vehicles), 0
            drop = -np.diff(chances(self.busy, vehicles, vehicles), append=0)
            while first < vehicles and drop[first] > 1e-30:
                width = 1 if first < _SINGLE_RANKS or self.small else max(2, first // 2)
                if self.busy**first <= (1e-6 if self.small else _LAST_LAYER):
                    width = vehicles
                part = drop[first : first + width]
                need = first + 1 + np.average(np.arange(len(part)), weights=part)
                layers.append(Layer(points, float(part.sum()), float(need)))
                first += width
        return layers

    def priced(self, sites: Ints, hint: Floats | None = None) -> Placement:
        # Costs from a matrix may grow faster than chances fall, so none of them is left out.
        exact = self.small or self.service.precision < 1e-9
        depth = self.vehicles if exact else self._ranks_down_to(self.service.precision / 10)
        cost = self.ranked_costs(sites, depth, hint)
        moves = self.move_costs(sites).sum(dtype=np.float64)
        total = float(moves + _expected(cost, self.in_reach, self.busy).sum())
        # A duty has no second cost, from which to guess its price. It is worth about a vehicle.
        cost[len(cost) - self.service.duties :, 1:] = total / self.vehicles
        return Placement(sites, total, cost)

    def thinned(self, count: int) -> tuple["BusyInstance", Ints]:
        """On roads, points are in the order of their places, so even steps spread over the map."""
        weight, sampled = self.service.weight, np.zeros(len(self.in_reach))
        real = len(weight) - self.service.duties
        sampled[real:] = weight[real:]
        for vehicles in np.unique(self.in_reach[:real]):
            points = np.flatnonzero(self.in_reach[:real] == vehicles)
            sampled[points] = evenly_sampled(weight[points], count * vehicles / self.vehicles)
        kept = np.flatnonzero(sampled)
        service = self.service.among(kept, sampled[kept])
        return replace(self, service=service, in_reach=self.in_reach[kept]), kept

    def _ranks_down_to(self, chance: float) -> int:
        return int(min(self.vehicles, max(2, np.ceil(np.log(chance) / np.log(self.busy)) + 1)))


def chances(busy: float, vehicles: int | Ints, ranks: int) -> Floats:
    """The chance that the nearest of so many vehicles answers, the second nearest, and so on.

    A column of `vehicles` gives a row for each.
    """
    rank = np.arange(ranks)
    return (1 - busy) * busy**rank / (1 - busy**vehicles) * (rank < vehicles)


@allocating_kernel
def _expected(ranked: Floats, in_reach: Ints, busy: float) -> Floats:
    """What each point pays, given its costs in rising order. The last stands for any beyond it.

    That is the sum over r of (c_r - c_(r-1)) * (q^(r-1) - q^k) / (1 - q^k), with c_0 = 0.
    """
    paid = np.zeros(len(ranked))
    for point in range(len(ranked)):
        all_out, asked, below = busy ** np.float64(in_reach[point]), 1.0, 0.0
        for rank in range(min(in_reach[point], ranked.shape[1])):
            paid[point] += (asked - all_out) * (ranked[point, rank] - below)
            asked, below = asked * busy, np.float64(ranked[point, rank])
        paid[point] /= 1 - all_out
    return paid

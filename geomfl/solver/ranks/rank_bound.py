"""The lower bound with ranks: a point is several, each to be covered so many times.

The weights w_r do not rise with the rank, so a point pays the sum over r of (w_r - w_(r+1)) S_r,
where S_r is the sum of its r least costs. For any price p,

    S_r >= r p + the sum over vehicles of min(0, c - p)

Ranks that share a price form a layer, whose need is the weighted mean of their r. Vehicles may
share a site, so each simply takes the one where its move and the site's rho are least.
"""

from dataclasses import replace

import numpy as np

from geomfl._core.arrays import Floats, Ints
from geomfl._core.compiled import kernel
from geomfl._core.service import Columns, Prices, Service, empty_columns
from geomfl.solver.bound.certificate import Certificate, certify_sharing, promising_sites
from geomfl.solver.bound.relaxation import Pace, Relaxation
from geomfl.solver.instance import Instance, Placement
from geomfl.solver.ranks.ranked_instance import RankedInstance

_FIRST_STEP, _REFINED_STEP = 0.04, 0.01
_SITES_PER_VEHICLE, _LEAST_SITES = 12, 200
_MOST_NEW_ENTRIES = 6_000_000


class _Stack(Service):
    """The `Service` whose points are those of all layers, one after the other."""

    whole = False

    def __init__(self, instance: RankedInstance) -> None:
        self._base, self.layers = instance.service, instance.layers()
        self.precision = self._base.precision
        self.weight = self._stacked(self._base.weight)
        self.ceiling = self._stacked(self._base.ceiling)
        sizes = [len(layer.points) for layer in self.layers]
        self.need = np.repeat([layer.need for layer in self.layers], sizes)
        self._first = np.r_[0, np.cumsum(sizes)]
        self._lengths: list[Ints] = []

    def price(self, limit: Floats, sites: Ints) -> Prices:
        prices = [self._base.price(own, sites) for own in self._limits(limit)]
        self._lengths = [one.length for one in prices]
        rho = np.array([layer.factor for layer in self.layers]) @ [one.rho for one in prices]
        return Prices(rho, np.sum(self._lengths, axis=0))

    def columns(self, limit: Floats, sites: Ints, length: Ints) -> Columns:
        """List the costs of all layers. `price` must come first, with the same limit and sites."""
        columns = empty_columns(length)
        ends, number = columns.start[:-1].copy(), np.empty(len(self._base.weight), np.uint32)
        for at, (layer, own) in enumerate(zip(self.layers, self._limits(limit), strict=True)):
            number[layer.points] = np.arange(self._first[at], self._first[at + 1])
            part = self._base.columns(own, sites, self._lengths[at])
            _append(part, number, layer.factor, columns, ends)
        return columns

    def around(self, plan: Placement) -> Floats:
        """Each point's costs at the rank of its need and at the next, between whole ranks."""
        parts = []
        for points, factor, need in self.layers:
            ranks = np.minimum(int(need) + np.arange(-1, 2), plan.nearest.shape[1] - 1)
            costs = plan.nearest[:, ranks][points]
            parts.append(factor * (costs[:, :2] + need % 1 * np.diff(costs)))
        return np.concatenate(parts)

    def split(self, values: Floats) -> list[Floats]:
        return np.split(values, self._first[1:-1])

    def _stacked(self, values: Floats) -> Floats:
        return np.concatenate([layer.factor * values[layer.points] for layer in self.layers])

    def _limits(self, limit: Floats) -> list[Floats]:
        limits: list[Floats] = [np.zeros(len(self._base.weight)) for _ in self.layers]
        for layer, own, part in zip(self.layers, limits, self.split(limit), strict=True):
            own[layer.points] = np.minimum(part / layer.factor, self._base.ceiling[layer.points])
        return limits


@kernel
def _append(part: Columns, number: Ints, factor: float, whole: Columns, ends: Ints) -> None:
    """Add a layer's columns at the `ends` of those of the stack, under the stack's `number`s."""
    for column in range(len(ends)):
        end = np.uint64(ends[column])
        for entry in range(np.uint64(part.start[column]), np.uint64(part.start[column + 1])):
            whole.point[end], whole.cost[end] = number[part.point[entry]], factor * part.cost[entry]
            end += np.uint64(1)
        ends[column] = end


class LayeredRelaxation(Relaxation):
    """The relaxation of a problem with ranks. Its prices are those of the layers."""

    def __init__(
        self, ranked: RankedInstance, plan: Placement, price: Floats | None = None
    ) -> None:
        self._stack = stack = _Stack(ranked)
        self._need = stack.need
        instance = Instance(stack, ranked.move, ranked.workers, ranked.rule, ranked.home)
        super().__init__(instance, Placement(plan.sites, plan.cost, stack.around(plan)), price)
        self._state.step = _FIRST_STEP

    def refined(
        self, ranked: RankedInstance, kept: Ints, plan: Placement, own_plan: Placement
    ) -> "LayeredRelaxation":
        """Go on with `ranked`, of whose points this relaxation has those that were `kept`.

        The two plans have the same sites. A price lies as far from the plan's own costs as that of
        the next point that was kept.
        """
        own, stack = self._stack, _Stack(ranked)
        shift = (self.certificate.price - own.around(own_plan).mean(axis=1)) / own.weight
        shifts = [
            np.interp(layer.points, kept[coarse.points], part)
            for layer, coarse, part in zip(stack.layers, own.layers, own.split(shift), strict=True)
        ]
        price = stack.around(plan).mean(axis=1) + stack.weight * np.concatenate(shifts)
        finer = LayeredRelaxation(ranked, plan, np.clip(price, 0, stack.ceiling))
        finer._state = replace(self._state, price=finer._state.price, step=_REFINED_STEP)
        finer.usage = self.usage
        return finer

    def _promising(self, pace: Pace) -> Ints:
        new = promising_sites(
            self._reduced, max(_LEAST_SITES, _SITES_PER_VEHICLE * self.instance.vehicles)
        )
        return new[np.cumsum(self.certificate.length[new]) <= _MOST_NEW_ENTRIES]

    def _certify(self, price: Floats, fee: float, dual: Floats) -> tuple[Certificate, Floats]:
        return certify_sharing(self.instance, price, self._need, fee, dual)

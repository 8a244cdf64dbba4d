"""The problem of a full alarm, and the true cost of any plan for it.

Each site is for one kind, and each place of the demand is a point for every kind. With R vehicles
needed in all, a point's costs are those of 1 / R of its calls. So the sum of the costs of all R is
their *mean arrival*, and R times the highest is the *last arrival*, which is never less.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from geomfl._core.arrays import Floats, Ints, evenly_sampled, ranges
from geomfl._core.service import Columns, Prices, Service, empty_columns
from geomfl.solver.instance import Placement
from geomfl.solver.ranks.ranked_instance import Layer, RankedInstance


class ByKind(Service):
    """The points of each kind's own service in turn. Each has the same places, and its own sites.

    The sites of all kinds are mixed, and `kind` says whose each is.
    """

    whole = False

    def __init__(self, services: Sequence[Service], kind: Ints) -> None:
        self._services, self._kind, self._places = services, kind, len(services[0].weight)
        self._own_number = np.argsort(np.argsort(kind, kind="stable")) - np.searchsorted(
            np.sort(kind), kind
        )
        self.weight = np.concatenate([one.weight for one in services])
        self.ceiling = np.concatenate([one.ceiling for one in services])
        self.precision = services[0].precision

    def price(self, limit: Floats, sites: Ints) -> Prices:
        rho, length = np.zeros(len(sites)), np.zeros(len(sites), np.int64)
        for kind, at, asked in self._by_kind(limit, sites):
            rho[at], length[at] = self._services[kind].price(*asked)
        return Prices(rho, length)

    def lengths(self, limit: Floats, sites: Ints) -> Ints:
        length = np.zeros(len(sites), np.int64)
        for kind, at, asked in self._by_kind(limit, sites):
            length[at] = self._services[kind].lengths(*asked)
        return length

    def columns(self, limit: Floats, sites: Ints, length: Ints) -> Columns:
        columns = empty_columns(length)
        for kind, at, asked in self._by_kind(limit, sites):
            own = self._services[kind].columns(*asked, length[at])
            entries = ranges(columns.start[at], length[at])
            columns.point[entries], columns.cost[entries] = (
                own.point + kind * self._places,
                own.cost,
            )
        return columns

    def among(self, points: Ints, weight: Floats) -> "ByKind":
        """The points must be the same places for every kind."""
        count = len(points) // len(self._services)
        services = [one.among(points[:count], weight[:count]) for one in self._services]
        return ByKind(services, self._kind)

    def _by_kind(
        self, limit: Floats, sites: Ints
    ) -> Iterator[tuple[int, Ints, tuple[Floats, Ints]]]:
        """Each kind that has work, where its sites are among these, and what to ask its service."""
        for kind, own in enumerate(limit.reshape(-1, self._places)):
            if len(at := np.flatnonzero(self._kind[sites] == kind)) and own.any():
                yield kind, at, (own, self._own_number[sites[at]])


@dataclass(frozen=True, eq=False, kw_only=True)
class AlarmInstance(RankedInstance):
    """The problem in which each call needs so many vehicles of each kind. Its service is `ByKind`.

    The bound is one on the mean arrival, and so holds whatever `of_last` is.
    """

    needed: Ints
    """How many vehicles of each kind a call needs."""
    kind: Ints
    """The kind of each vehicle."""
    of_last: float = 0.0
    """The weight of the last arrival in a call's cost. The mean arrival has the rest."""
    breaks_ties = False

    @property
    def need(self) -> Ints:
        """How many vehicles each point needs."""
        return np.repeat(self.needed, len(self.in_reach) // len(self.needed))

    @property
    def ranks(self) -> int:
        """Those that are needed, and as many again, since they often stand together."""
        return 2 * int(self.needed.max())

    @property
    def rarest(self) -> float:
        return 1.0

    def rank_weights(self) -> Floats:
        return (np.arange(self.needed.max()) < self.need[:, None]).astype(np.float64)

    def layers(self) -> list[Layer]:
        points = np.arange(len(self.in_reach)).reshape(len(self.needed), -1)
        return [Layer(own, 1.0, float(need)) for own, need in zip(points, self.needed, strict=True)]

    def priced(self, sites: Ints, hint: Floats | None = None) -> Placement:
        return self.repriced(Placement(sites, np.inf, self.ranked_costs(sites, self.ranks, hint)))

    def repriced(self, plan: Placement) -> Placement:
        """A plan that was priced at another `of_last`."""
        return replace(plan, cost=self._moving(plan) + self.service_cost(plan.nearest))

    def cost_of_last(self, plan: Placement) -> float:
        """What a plan costs if only the last arrival counts."""
        return self._moving(plan) + float(self.needed.sum() * self.last_costs(plan.nearest).sum())

    def _moving(self, plan: Placement) -> float:
        return float(self.move_costs(plan.sites).sum(dtype=np.float64))

    def service_cost(self, ranked: Floats) -> float:
        """What all points pay, given the costs of their nearest vehicles."""
        mean = ranked[np.arange(ranked.shape[1]) < self.need[:, None]].sum()
        last = self.needed.sum() * self.last_costs(ranked).sum()
        return float(mean + self.of_last * (last - mean))

    def last_costs(self, ranked: Floats) -> Floats:
        """For each place, the highest cost of a vehicle that it needs."""
        own = ranked[np.arange(len(ranked)), self.need - 1]
        return own.reshape(len(self.needed), -1).max(axis=0)

    def thinned(self, count: int) -> tuple[Self, Ints]:
        weight, kinds = self.service.weight, len(self.needed)
        sampled = np.tile(evenly_sampled(weight[: len(weight) // kinds], count / kinds), kinds)
        kept = np.flatnonzero(sampled)
        service = self.service.among(kept, sampled[kept])
        return replace(self, service=service, in_reach=self.in_reach[kept]), kept

"""The problem, and a set of sites with its true cost."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from geomfl.arrays import Floats, Ints
from geomfl.compiled import Workers
from geomfl.solver.opening import Opening
from geomfl.sparse import Columns, Service


class Kinds(NamedTuple):
    """Groups of vehicles that pay the same everywhere, as in a depot or with free moves."""

    example: Ints
    of_vehicle: Ints
    size: Ints


@dataclass(frozen=True, eq=False)
class Instance:
    """Give each vehicle a site, so that moves and service together cost least."""

    service: Service
    move: Floats
    """An array (sites, vehicles). Infinity forbids a pair."""
    workers: Workers
    home: Ints | None = None
    """If known, the site where each vehicle stands, and where it costs nothing."""
    max_moves: int | None = None
    """How many vehicles may leave home."""

    @property
    def vehicles(self) -> int:
        return self.move.shape[1]

    @cached_property
    def all_sites(self) -> Ints:
        return np.arange(len(self.move))

    @cached_property
    def opening(self) -> Opening:
        return Opening(self.move, self.workers)

    @cached_property
    def open_sites(self) -> Ints:
        """The sites to which some vehicle may go."""
        return np.flatnonzero(np.isfinite(self.opening.costs(np.zeros(self.vehicles))))

    @cached_property
    def cheapest(self) -> Ints:
        """The site where each vehicle pays least."""
        return self.move.argmin(axis=0) if self.home is None else self.home

    @cached_property
    def idle(self) -> Floats:
        """What each vehicle pays there."""
        return self.move[self.cheapest, np.arange(self.vehicles)].astype(np.float64)

    @cached_property
    def kinds(self) -> Kinds:
        sample = self.move[:: max(1, len(self.move) // 64)]
        marks = np.vstack([sample, self.cheapest]).T
        _, first, kind = np.unique(marks, axis=0, return_index=True, return_inverse=True)
        like = first[kind.ravel()]
        alike = np.flatnonzero(like != np.arange(self.vehicles))
        for rows in np.array_split(self.move, 1 + self.move.size // 4_000_000):
            differs = (rows.take(alike, axis=1) != rows.take(like[alike], axis=1)).any(axis=0)
            like[alike[differs]] = alike[differs]
        return Kinds(*np.unique(like, return_inverse=True, return_counts=True))

    @cached_property
    def whole(self) -> bool:
        """Every plan costs a whole number, so a bound may be rounded up."""
        return self.service.whole and bool((self.move == np.rint(self.move)).all())

    def move_cost(self, sites: Ints) -> float:
        return float(self.move[sites, np.arange(self.vehicles)].sum(dtype=np.float64))

    def columns(self, limit: Floats, sites: Ints) -> Columns:
        return self.service.columns(limit, sites, self.service.price(limit, sites).length)


@dataclass(frozen=True, eq=False)
class Placement:
    """A site for each vehicle. The cost is infinite if some point cannot be served."""

    sites: Ints
    cost: float
    nearest: Floats
    """An array (points, 2): the service costs from the two nearest distinct sites."""

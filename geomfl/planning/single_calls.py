"""The share in time and the 90th percentile of single calls, from their usual responses.

Each call is scattered around the turn-out of the vehicle that answers it. Calls with nearly the
same usual response count as one at their mean, which errs only by the curve's bend between them.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.optimize import brentq

from geomfl._core.arrays import Floats, Ints, evenly_sampled
from geomfl.network.scatter import Scatter

_GROUPS, _COARSE_GROUPS = 8192, 512
_SAMPLED_ALARMS, _ALMOST_ALL = 2048, 1 - 1e-7
_LIMITS, _COARSE_LIMITS = 200, 32


@dataclass(frozen=True, eq=False)
class SingleCalls:
    """Groups of calls, in the order of their turn-out and then of their trip."""

    scatter: Scatter
    turnout_min: Floats
    trip_min: Floats
    share: Floats

    @classmethod
    def of(cls, scatter: Scatter, usual: Floats, turnout_min: Floats, weight: Floats) -> Self:
        """The calls that have these usual responses, of which so much is turn-out."""
        order = np.lexsort((usual, turnout_min))
        order = order[weight[order] > 0]
        trip = np.maximum(usual - turnout_min, 0)[order]
        every = cls(scatter, turnout_min[order], trip, weight[order] / weight.sum())
        return every._merged(_GROUPS)

    def within(self, limit: float) -> float:
        """The share that is answered within so many minutes."""
        chance = self.scatter.chance_within(self.trip_min, limit - self.turnout_min)
        return min(float(self.share @ chance), 1.0)

    def percentile(self, share: float) -> float:
        """The minutes within which this share is answered."""
        calls = self.coarse()
        slow = calls.turnout_min + calls.scatter.single(calls.trip_min, np.array((1 + share) / 2))
        return _limit_of(calls, share, slow.max())

    def coarse(self) -> Self:
        """The calls in fewer groups, for asking about many limits."""
        return self._merged(_COARSE_GROUPS)

    def _merged(self, groups: int) -> Self:
        """About so many groups, none with many calls or much weight, nor with two turn-outs."""
        is_new = np.diff(self.turnout_min, prepend=-1) > 0
        groups += 32 * int(is_new.sum())
        if len(self.share) <= groups:
            return self
        place = (self.share.cumsum() + np.linspace(0, 1, len(self.share))) * groups // 2
        starts = np.flatnonzero(is_new | (np.diff(place, prepend=-1) > 0))
        share = np.add.reduceat(self.share, starts)
        trip = np.add.reduceat(self.share * self.trip_min, starts) / share
        return type(self)(self.scatter, self.turnout_min[starts], trip, share)


@dataclass(frozen=True, eq=False)
class LastArrivals:
    """Calls that wait for the last of several vehicles, whose trips scatter apart from each other.

    So a call is in time with the product of their chances. Where the same cause holds up several,
    more calls are in time than that, never fewer. The arrays are (calls, vehicles).
    """

    scatters: tuple[Scatter, ...]
    """That of each of the vehicles."""
    turnout_min: Floats
    trip_min: Floats
    share: Floats

    def within(self, limit: float) -> float:
        """The share that has all its vehicles within so many minutes."""
        return min(float((self.share * self.chances(limit)).sum()), 1.0)

    def chances(self, limit: Floats | float) -> Floats:
        """Each call's chance of having all its vehicles within so many minutes."""
        chance = np.ones(len(self.share))
        for scatter, turnout, trip in self._each():
            chance *= scatter.chance_within(trip, limit - turnout)
        return chance

    def percentile(self, share: float) -> float:
        """The minutes within which this share has all its vehicles."""
        return _limit_of(self, share, self.slowest())

    def mean(self) -> float:
        """The mean of the last arrival. It lies above the usual last, since any may be late."""
        calls = self.coarse()
        usual = calls._usual()
        # The limits are closest where most calls end.
        limits = np.expm1(np.linspace(0, np.log1p(calls.slowest() / usual), _LIMITS)) * usual
        late = np.array([1 - calls.within(limit) for limit in limits])
        return self._usual() + max(float(np.diff(limits) @ (late[1:] + late[:-1])) / 2 - usual, 0)

    def means(self) -> Floats:
        """Each call's `mean`. They are summed in fewer steps, and scaled to average to that."""
        quickest, slowest = self._with_luck(1 - _ALMOST_ALL), self._with_luck(_ALMOST_ALL)
        limits = quickest + np.linspace(0, 1, _COARSE_LIMITS)[:, None] ** 2 * (slowest - quickest)
        late = np.array([1 - self.chances(limit) for limit in limits])
        means = quickest + (np.diff(limits, axis=0) * (late[1:] + late[:-1])).sum(axis=0) / 2
        return means * (self.mean() / (self.share @ means or 1))

    def take(self, rows: Ints) -> Self:
        """These calls alone, with the shares that they have here."""
        turnout, trip = self.turnout_min[rows], self.trip_min[rows]
        return replace(self, turnout_min=turnout, trip_min=trip, share=self.share[rows])

    def coarse(self) -> Self:
        """A sample of the calls, for asking about many limits."""
        if len(self.share) <= _SAMPLED_ALARMS:
            return self
        order = np.argsort((self.turnout_min + self.trip_min).max(axis=1))
        share = evenly_sampled(self.share[order], _SAMPLED_ALARMS)
        kept = order[share > 0]
        return replace(self.take(kept), share=share[share > 0])

    def _each(self) -> Iterator[tuple[Scatter, Floats, Floats]]:
        return zip(self.scatters, self.turnout_min.T, self.trip_min.T, strict=True)

    def _usual(self) -> float:
        return max(float(self.share @ (self.turnout_min + self.trip_min).max(axis=1)), 1e-12)

    def slowest(self) -> float:
        """The minutes within which almost any call has all its vehicles."""
        return float(self._with_luck(_ALMOST_ALL).max())

    def _with_luck(self, luck: float) -> Floats:
        """Each call's last arrival, if all its vehicles have this luck."""
        each = [turnout + one.single(trip, np.array(luck)) for one, turnout, trip in self._each()]
        return np.max(each, axis=0)


def _limit_of(calls: SingleCalls | LastArrivals, share: float, at_most: float) -> float:
    found = brentq(lambda limit: calls.within(limit) - share, -1, at_most + 1, xtol=1e-7)
    return max(float(found), 0.0)

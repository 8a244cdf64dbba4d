"""How each kind of vehicle answers each priority, as a dispatch log showed it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from geomfl._core.arrays import Floats
from geomfl.inputs.table.names import key
from geomfl.network.scatter import LEVELS, Measured, Part
from geomfl.network.week import HOURS, shifted

ANY = ""
"""The kind or the priority of rows that state none, and of a pace that blends several."""


@dataclass(frozen=True)
class Pace:
    """response = turn-out of the hour + start-up + drive * hour's factor * route, then scattered"""

    kind: str
    priority: str
    calls: float
    """How many responses it rests on."""
    drive: float
    """The factor on the minutes of a route."""
    turnout_min: tuple[float, ...]
    """The mean for each hour of the day; or none, if the log did not tell it from the start-up."""
    scatter: Measured
    """The scatter among the calls of one hour."""
    stand_in: float | None = None
    """None if the log showed where these vehicles set off. If not, `drive` is no measured speed,
    but stands in for their posts, and a trip takes so many times as long as the roads alone say."""
    extra_min: float = 0.0
    """What such a pace adds to the start-up, where a factor alone would spread calls too widely."""

    @property
    def turnout_by_hour(self) -> Floats:
        """The turn-out in each hour of the week."""
        return np.resize(self.turnout_min or 0.0, HOURS)


class Work(NamedTuple):
    """Who answers what. Where it names no kinds, or no priorities, those of the log stand in."""

    kinds: tuple[str, ...] = ()
    priorities: tuple[tuple[str, float], ...] = ()
    """Each priority, and its number of calls."""


@dataclass(frozen=True)
class Paces:
    """A pace for each kind and priority that had enough calls. No call is in two of them."""

    each: tuple[Pace, ...] = ()
    fitted_with: tuple[str, ...] = ()
    """Which of `hospitals` and `priorities` the replay had to which any `stand_in` was fitted."""
    transport: float | None = None
    """The factor on a drive to the nearest hospital that makes it as long as the recorded ones."""

    def __bool__(self) -> bool:
        return bool(self.each)

    @property
    def kinds(self) -> dict[str, str]:
        """The kinds that were fitted, by their `key`."""
        return {key(one.kind): one.kind for one in self.each if one.kind}

    @property
    def stand_ins(self) -> list[str]:
        """The kinds whose posts were not known."""
        return list(dict.fromkeys(one.kind for one in self.each if one.stand_in))

    def shifted(self, hours: float) -> Self:
        """The paces on a clock that is so many hours ahead."""
        moved = (
            replace(one, turnout_min=shifted(one.turnout_min, hours)) if one.turnout_min else one
            for one in self.each
        )
        return replace(self, each=tuple(moved))

    def shares(self, work: Work) -> Floats:
        """The share of each pace in this work. A kind or priority that was not fitted is any."""
        kinds, priorities = work
        calls = np.array([one.calls for one in self.each], float)
        is_kind = np.isin([key(one.kind) for one in self.each], [key(one) for one in kinds if one])
        calls = calls * is_kind if is_kind.any() else calls
        shares, fitted = np.zeros(len(calls)), np.array([key(one.priority) for one in self.each])
        for priority, count in priorities or [(ANY, 1.0)]:
            own = calls * (fitted == key(priority)) if priority else calls
            own = own if own.any() else calls
            shares += count * own / own.sum()
        return shares / shares.sum()

    def turnout_by_hour(self, work: Work) -> Floats:
        """The mean turn-out of this work in each hour of the week."""
        return self.shares(work) @ np.array([one.turnout_by_hour for one in self.each])

    def blend(self, work: Work, startup_min: float) -> Pace:
        """One pace for all the calls of this work."""
        shares = self.shares(work)
        used = [(one, share) for one, share in zip(self.each, shares, strict=True) if share > 0]
        if len(used) == 1:
            return used[0][0]
        parts = [
            Part(one.scatter, share, one.drive, one.turnout_by_hour.mean() + one.extra_min)
            for one, share in used
        ]
        turnout = shares @ np.array([one.turnout_by_hour[:24] for one in self.each])
        lengths = np.array(max(parts, key=lambda part: part.calls).scatter.trip_min)
        stand_in = float(sum(share * (one.stand_in or 1) for one, share in used))
        extra_min = float(sum(share * one.extra_min for one, share in used))
        return Pace(
            kind=ANY,
            priority=ANY,
            calls=sum(one.calls for one, _ in used),
            drive=float(shares @ np.array([one.drive for one in self.each])),
            turnout_min=tuple(turnout.tolist()) if turnout.any() else (),
            scatter=Measured.mixed(parts, lengths, startup_min + extra_min),
            extra_min=extra_min,
            stand_in=stand_in if any(one.stand_in for one, _ in used) else None,
        )


def scatter_as_stored(scatter: Measured) -> dict[str, Any]:
    return {name: getattr(scatter, name) for name in ("spread", "trip_min", "single_min")}


def scatter_from(stored: Mapping[str, Any]) -> Measured:
    """The scatter that a file holds. It raises ValueError if that is none."""
    trips, rows = np.array(stored["trip_min"], float), np.array(stored["single_min"], float)
    if trips.ndim != 1 or not len(trips) or rows.shape != (len(trips), len(LEVELS)):
        raise ValueError(f"single_min does not have {len(LEVELS)} values for each trip_min")
    rises = np.diff(trips, prepend=0) > 0, np.diff(rows) >= 0, np.diff(rows, axis=0) >= 0
    if not (all(one.all() for one in rises) and np.abs(np.r_[trips, rows.ravel()]).max() < 1e6):
        raise ValueError("the minutes of a scatter do not rise with the trip and with the level")
    if not 0 <= (spread := float(stored["spread"])) < 100:
        raise ValueError(f"spread holds {spread}")
    return Measured(spread, tuple(trips.tolist()), tuple(map(tuple, rows.tolist())))

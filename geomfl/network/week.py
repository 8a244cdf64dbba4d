"""The 168 hours of the week, from Monday's first: which --when names, and on which clock.

Traffic keeps to the local clock. So hours that were fitted in UTC are moved by the offset that held
during the trips, not by that of the calls, which may come in another season.
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from geomfl._core.arrays import Floats, Ints
from geomfl.inputs.cells.dates import DAY_S, HOUR_S
from geomfl.inputs.cells.week_hours import DAY_MIN, WEEK_MIN
from geomfl.inputs.cells.week_hours import minutes_named as minutes_named
from geomfl.inputs.records.times import UTC, Times, utc_offsets

HOURS = 168
_SAMPLES = 12
_SOME_YEAR = np.datetime64("2024-01-15", "s").astype(float) + 30 * DAY_S * np.arange(12)


def hour_of_week(moments: Any) -> Ints:
    """The hour of the week in which each moment lies, or -1 if the moment is not known."""
    # The count of hours starts on a Thursday.
    hours = (moments.astype("datetime64[h]").astype(np.int64) + 72) % HOURS
    return np.where(np.isnat(moments), -1, hours)


def minute_of_week(local: Floats) -> Ints:
    """The minute of the week, from Monday 00:00, of seconds since 1970 on the local clock."""
    # The count of minutes starts on a Thursday.
    return (local // 60 + 3 * DAY_MIN).astype(np.int64) % WEEK_MIN


def hours_named(when: str) -> Floats:
    """The share of each hour of the week that `minutes_named` has."""
    return minutes_named(when).reshape(HOURS, 60).mean(axis=1)


@dataclass(frozen=True)
class HoursClock:
    """The clock on which a calibration's trips were read."""

    zone: str | None = None
    """The time zone, or None for the trips' own clock, which is taken to be the local one."""
    offsets: tuple[tuple[float, float], ...] = ()
    """A sample of the trips' moments in UTC, each with the seconds that the clock was ahead."""
    is_recorded: bool = True
    """Whether the calibration's file states its clock."""

    @classmethod
    def of(cls, times: Times) -> Self:
        known = times.take(np.isfinite(times.real))
        if not (times.is_absolute and len(known.real)):
            return cls()
        at = np.argsort(known.real)[np.linspace(0, len(known.real) - 1, _SAMPLES).astype(int)]
        moments, ahead = known.real[at] // 60 * 60, (known.local - known.real)[at].round()
        return cls(
            times.zone, tuple(sorted(set(zip(moments.tolist(), ahead.tolist(), strict=True))))
        )

    def shift_to(self, zone: str, label: str) -> tuple[float, list[str]]:
        """The hours by which the clock of a --timezone is ahead of this one, and any warnings."""
        if zone == self.zone:
            return 0, []
        if not self.offsets and self.zone != UTC:
            warning = (
                f"{label} records no time zone, so its hours are taken to be those of {zone}. If "
                "its trips were timed by another clock, the rush hours are misplaced: calibrate "
                "again with --timezone."
            )
            return 0, [warning] if zone == UTC or not self.is_recorded else []
        moments, ahead = np.array(self.offsets).T if self.offsets else (_SOME_YEAR, 0)
        shifts, counts = np.unique(utc_offsets(moments, zone) - ahead, return_counts=True)
        shift = float(shifts[counts.argmax()]) / HOUR_S
        is_exact = len(shifts) == 1 and (not shift or (self.zone == UTC and shift % 1 == 0))
        warning = (
            f"{label} was fitted in {self.zone or 'another time zone'}, so its hours were moved by "
            f"{shift:+g} to fit {zone}. They may still be up to an hour out. Calibrate again with "
            "the same --timezone."
        )
        return shift, [] if is_exact else [warning]

    def meet(self, times: Times, label: str) -> tuple[Times, list[str]]:
        """Put times that had no --timezone on this clock, or warn if the two may differ."""
        if times.is_absolute and self.zone not in (None, UTC):
            return times.in_zone(str(self.zone)), []
        if (self.zone == UTC) == (times.zone == UTC) and not self._offsets_differ(times):
            return times, []
        own = UTC if self.zone == UTC else "a local clock"
        return times, [
            f"The hours of {label} go by {own}, and the times that it is applied to by "
            f"{times.zone or 'another clock'}. Unless the two agree, the rush hours are "
            "misplaced and the minutes are wrong. Name the local clock with --timezone."
        ]

    def _offsets_differ(self, times: Times) -> bool:
        """Whether both state their offsets, and more than summer time lies between them."""
        theirs = [ahead for _, ahead in self.of(times).offsets]
        ours = [ahead for _, ahead in self.offsets]
        return bool(ours and theirs and np.ptp(ours + theirs) > HOUR_S)


def shifted(by_hour: tuple[float, ...], hours: float) -> tuple[float, ...]:
    """Values for the hours of the week, on a clock that is so many hours ahead."""
    whole, part = divmod(hours, 1)
    near, far = (np.roll(by_hour, int(whole) + step) for step in (0, 1))
    return tuple(((1 - part) * near + part * far).tolist())

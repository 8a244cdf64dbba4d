"""How busy the units were, and how many were evidently on duty.

A *run* is one unit sent to one incident. It lasts from its dispatch until the unit is available.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from geomfl._core.arrays import Floats, Ints, totals
from geomfl.inputs.cells.dates import HOUR_S
from geomfl.inputs.records.incidents import MOMENTS, CallLog
from geomfl.inputs.records.times import Times, longest_pause_s
from geomfl.recorded.unit_names import UnitNames

ON_DUTY_H = 6
"""A unit was on duty between two runs that are less far apart. A rest between shifts is longer."""
LONGEST_RUN_H = 24
"""A longer run is taken to be one that nobody closed."""


@dataclass(frozen=True, eq=False)
class Spells:
    """Stretches of real time, in seconds, each of some `owner`."""

    owner: Ints
    start: Floats
    end: Floats

    def merged(self, gap_s: float = 0) -> Self:
        """Each owner's spells, joined where they overlap or are less than `gap_s` apart."""
        order = np.lexsort((self.start, self.owner))
        owner, start = self.owner[order], self.start[order]
        end = pd.Series(self.end[order]).groupby(owner).cummax().to_numpy()
        first = np.ones(len(owner), bool)
        first[1:] = (owner[1:] != owner[:-1]) | (start[1:] - end[:-1] >= gap_s)
        return type(self)(owner[first], start[first], end[np.roll(first, -1)])

    def seconds(self, owners: int) -> Floats:
        """The length of the spells of each of the first so many owners."""
        return totals(self.owner, self.end - self.start, owners)[:owners]

    def by_hour(self, times: Times, group: Ints, groups: int) -> Floats:
        """The seconds in each hour of the local day, in a row for each `group` of owners."""
        last_incident = np.maximum(np.searchsorted(times.real, self.start, "right") - 1, 0)
        ahead, row = (times.local - times.real)[last_incident], group[self.owner]

        def elapsed(moments: Floats) -> Floats:
            """The seconds of each hour that have passed since 1970, summed over the moments."""
            hours, rest = np.divmod(moments + ahead, HOUR_S)
            days, hour = np.divmod(hours.astype(np.int64), 24)
            counts, rests = (
                totals(24 * row + hour, one, 24 * groups).reshape(groups, 24)
                for one in (np.ones(len(rest)), rest)
            )
            later = counts.sum(axis=1, keepdims=True) - counts.cumsum(axis=1)
            return np.asarray(HOUR_S * (totals(row, 1.0 * days, groups)[:, None] + later) + rests)

        return elapsed(self.end) - elapsed(self.start)


@dataclass(frozen=True, eq=False)
class Workload:
    """The time that the units were busy, and evidently on duty."""

    busy: Floats
    on_duty: Floats
    """Each named unit's shares of the period."""
    hours: Ints
    """The hours of the day that the period touches."""
    busy_by_hour: Floats
    on_duty_by_hour: Floats
    """The mean number of units, in a row for each kind and a column for each of `hours`."""
    endless: int
    """How many runs had no end."""


def workload_of(log: CallLog, names: UnitNames, period: Spells) -> Workload | None:
    """The workload within the period, unless that has no length or no run has an end."""
    whole = period.by_hour(log.times, np.zeros(1, np.int64), 1)[0]
    if not (whole.any() and (found := _runs(log, period))):
        return None
    runs, endless = found
    # Runs that name no unit may be those of many, so each has an owner of its own.
    named, hours = names.named, np.flatnonzero(whole > 0)
    owner = np.where(names.unit < named, names.unit, named + np.arange(len(names.unit)))
    kind = np.r_[names.kind_of_unit[:named], names.kind]
    busy = replace(runs, owner=owner[runs.owner]).merged()
    both = busy, busy.merged(ON_DUTY_H * HOUR_S)
    shares = [one.seconds(named) / whole.sum() for one in both]
    units = [
        one.by_hour(log.times, kind, len(names.kinds))[:, hours] / whole[hours] for one in both
    ]
    return Workload(shares[0], shares[1], hours, units[0], units[1], endless)


def covered(times: Times) -> Spells:
    """The time that a log covers: from its first incident to its last, less any breaks."""
    longest = longest_pause_s(times.real)
    return Spells(np.zeros(len(times.real), np.int64), times.real, times.real).merged(longest)


def _runs(log: CallLog, period: Spells) -> tuple[Spells, int] | None:
    """The runs within the period, each owned by its row of `log.sent`; and how many had no end.

    Such a run is given the median length of its kind's, or lasts until its last recorded time if
    that is later. There are no runs if the log gives the end of none.
    """
    sent, incident = log.sent, log.sent["incident"].to_numpy()
    began = log.times.real[incident]
    start = sent["dispatched"].to_numpy() if "dispatched" in log.columns else began
    if "available" in log.columns:
        length = sent["available"].to_numpy() - start
    else:
        length = 60 * log.busy_min[incident]
    longest = LONGEST_RUN_H * HOUR_S
    length = np.where((length >= 0) & (length <= longest), length, np.nan)
    if np.isnan(length).all():
        return None
    endless = np.isnan(length) & ~np.isnan(start)
    usual = pd.Series(length).groupby(sent["kind"].cat.codes.to_numpy()).transform("median")
    known = sent.loc[endless, list(MOMENTS)].to_numpy() - start[endless, None]
    length[endless] = np.maximum(
        usual.fillna(np.nanmedian(length)).to_numpy()[endless],
        np.where(known <= longest, known, 0).max(axis=1),
    )
    row = np.flatnonzero(~np.isnan(start))
    part = np.searchsorted(period.start, began[row], "right") - 1
    ends = (one[row].clip(period.start[part], period.end[part]) for one in (start, start + length))
    return Spells(row, *ends), int(endless.sum())

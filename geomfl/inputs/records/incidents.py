"""A log as incidents and the units sent to them: the one table that every command reads."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from geomfl._core.arrays import Bools, Floats, Ints, run_starts
from geomfl.inputs.points import Points
from geomfl.inputs.records.times import Times
from geomfl.inputs.table.sheet import Sheet

MOMENTS = (
    "received",
    "dispatched",
    "en_route",
    "on_scene",
    "leaves_scene",
    "at_hospital",
    "available",
)
"""What may happen to a unit, in its order."""
INTERVALS = ("call_handling", "turnout", "travel", "response", "total")


@dataclass(frozen=True)
class SetAside:
    """The rows that were not used, for one reason."""

    count: int
    why: str
    rows: tuple[int, ...]
    """The first of their numbers in the file."""

    @classmethod
    def of(cls, reason: str, why: str, rows: Ints) -> dict[str, Self]:
        """An entry for these rows, if there are any. `why` completes "12 rows ..."."""
        return {reason: cls(len(rows), why, tuple(np.sort(rows)[:8].tolist()))} if len(rows) else {}


@dataclass(frozen=True, eq=False)
class CallLog:
    """Incidents in the order of their time. The arrays have an entry for each."""

    points: Points
    """The id, first row and place of each incident. A place that is not known is NaN."""
    times: Times
    """When each was received or, if the log does not say, first dispatched."""
    busy_min: Floats
    """The minutes from dispatch until the first unit is free, or NaN where the log does not say."""
    priority: pd.Categorical
    """As the log writes it, or "" if it does not."""
    sent: pd.DataFrame
    """A row for each unit sent, in the order of the incidents. Every incident has at least one.

    `incident` is its place among the incidents, and `row` its number in the file. `unit` and `kind`
    are categories, "" if not stated. Each of `MOMENTS` is in seconds on the clock of `times.real`,
    or NaN.
    """
    columns: dict[str, str]
    """For each field that the file has, by the name that --columns gives it, its header."""
    rows: int
    """How many rows the file has."""
    set_aside: dict[str, SetAside]
    """The rows that are not in `sent`, by the name of the reason."""
    damaged: tuple[int, ...]
    """The rows that could not be read."""
    is_dated: bool = True
    """False if the log has only times of day, which are then all put on one made-up date."""
    sheet: Sheet | None = None
    """The file's own cells, if the reader was asked to keep them."""

    def __len__(self) -> int:
        return len(self.busy_min)

    def earliest(self, moment: str) -> Floats:
        """The first such moment of each incident, among all its units."""
        starts = np.flatnonzero(run_starts(self.sent["incident"].to_numpy()))
        return np.fmin.reduceat(self.sent[moment].to_numpy(), starts)

    @cached_property
    def first_unit(self) -> Ints:
        """Each incident's place in `sent` of the unit that came first, or else was sent first."""
        incident = self.sent["incident"].to_numpy()
        order = np.lexsort((self.sent["dispatched"], self.sent["on_scene"], incident))
        return order[run_starts(incident)]

    def intervals(self) -> dict[str, Floats]:
        """The minutes of each of `INTERVALS`, NaN where unknown. Some may be negative."""
        received, dispatched, arrived = map(self.earliest, ("received", "dispatched", "on_scene"))
        first = self.sent.iloc[self.first_unit]
        own, rolling = (first[one].to_numpy() for one in ("dispatched", "en_route"))
        seconds = {
            "call_handling": dispatched - received,
            "turnout": np.where(np.isnan(arrived), np.nan, rolling - own),
            "travel": arrived - rolling,
            "response": arrived - dispatched,
            "total": arrived - received,
        }
        return {name: one / 60 for name, one in seconds.items()}

    @property
    def response_min(self) -> Floats:
        """The recorded responses; NaN where there is none, or it is zero or less."""
        minutes = (self.earliest("on_scene") - self.earliest("dispatched")) / 60
        return np.where(minutes > 0, minutes, np.nan)

    def of_units(self, chosen: Bools) -> Self:
        """The log with only these rows of `sent`, and the incidents that have any of them."""
        sent = self.sent[chosen].reset_index(drop=True)
        kept, sent["incident"] = np.unique(sent["incident"].to_numpy(), return_inverse=True)
        table, extras = (
            one.iloc[kept].reset_index(drop=True) for one in (self.points.table, self.points.extras)
        )
        log = replace(
            self,
            points=replace(self.points, table=table, extras=extras),
            times=self.times.take(kept),
            busy_min=self.busy_min[kept],
            priority=self.priority[kept],
            sent=sent,
        )
        return log.with_busy_minutes()

    def with_cells_of_first_units(self) -> Self:
        """The log with only one row of its `sheet` for each incident, to save memory."""
        if self.sheet is None:
            return self
        rows = self.sent["row"].to_numpy()[self.first_unit]
        return replace(self, sheet=self.sheet.take(np.isin(self.sheet.rows, rows)))

    def with_busy_minutes(self) -> Self:
        """The log with `busy_min` from its first units' moments, unless a column states them."""
        if "available" not in self.columns or "busy_min" in self.columns:
            return self
        start = self.earliest("dispatched") if "dispatched" in self.columns else self.times.real
        minutes = (self.sent["available"].to_numpy()[self.first_unit] - start) / 60
        return replace(self, busy_min=np.where(minutes >= 0, minutes, np.nan))

    def of_incidents(self, chosen: Bools) -> Self:
        """The log with only these incidents."""
        return self.of_units(chosen[self.sent["incident"].to_numpy()])


@dataclass(frozen=True, eq=False)
class LoggedDemand(Points):
    """A demand whose points are the incidents of a log, each of weight 1."""

    log: CallLog = field(kw_only=True)
    of_log: Ints = field(kw_only=True)
    """For each incident of the log, its row of `table`, which keeps the order of the file."""

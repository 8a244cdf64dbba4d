"""A baseline: the figures of a log, in all and by kind, priority, hour and unit."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from geomfl._core import __version__
from geomfl._core.arrays import Bools, Floats
from geomfl._core.checked_options import Targets
from geomfl._core.records import INLINE, UNLESS_NONE
from geomfl.inputs.cells.dates import DAY_S, HOUR_S
from geomfl.inputs.points import Points
from geomfl.inputs.records.incidents import CallLog, SetAside
from geomfl.inputs.records.unit_ids import vehicle_of_rows
from geomfl.recorded.intervals import Minutes, Steps, steps_by, steps_by_units, steps_of, usable
from geomfl.recorded.seen_shifts import Shift, roster_of
from geomfl.recorded.unit_names import UnitNames, numbered
from geomfl.recorded.workload import Spells, Workload, covered, workload_of

if TYPE_CHECKING:
    from geomfl.network.graph import Graph

_JUDGED = ("response", "total", "travel")
"""The intervals that a service may be judged by. The first that the log gives is taken."""
_MARGIN = 0.005
"""The degrees by which an incident on the map may lie beyond the last road: about 500 m."""


@dataclass(frozen=True)
class Period:
    """The first and last incident on the local clock, and the time that busy shares are of."""

    start: str
    end: str
    days: float
    days_without_records: float
    timezone: str | None


@dataclass(frozen=True)
class OfKind:
    """The first unit of one kind at each incident, and the mean `busy` share of its `units`."""

    kind: str
    units: int
    busy: float | None
    steps: Steps = field(metadata=INLINE)


@dataclass(frozen=True)
class OfPriority:
    priority: str
    steps: Steps = field(metadata=INLINE)


@dataclass(frozen=True)
class OfHour:
    hour: int
    steps: Steps = field(metadata=INLINE)


@dataclass(frozen=True)
class OfUnit:
    """One unit's own runs, whether or not it came first."""

    unit: str
    kind: str
    busy: float | None
    """The share of the whole period that it spent on runs."""
    busy_on_duty: float | None
    """The same, of the time that it was evidently on duty. The true share is at most this."""
    steps: Steps = field(metadata=INLINE)


@dataclass(frozen=True)
class AtWork:
    """The mean number of units of one kind at one hour of the day."""

    kind: str
    hour: int
    busy: float
    on_duty: float | None


@dataclass(frozen=True)
class FleetMatch:
    """How the ids of a fleet meet the units of the log."""

    vehicles: int
    only_in_log: tuple[str, ...]
    only_in_fleet: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class BaselineSummary:
    """The content of a baseline's summary.json."""

    format: int = 1
    file: str
    only: dict[str, list[str]]
    rows: int
    period: Period | None
    """None if the log has no dates."""
    steps: Steps = field(metadata=INLINE)
    judged_by: str | None
    """The interval that the page leads with."""
    whole_minutes: bool
    runs_without_end: int | None
    by_kind: tuple[OfKind, ...]
    by_priority: tuple[OfPriority, ...]
    by_hour: tuple[OfHour, ...]
    by_unit: tuple[OfUnit, ...]
    at_work: tuple[AtWork, ...]
    roster: tuple[Shift, ...]
    """Shifts for the units that were evidently on duty. The true roster is at least this."""
    fleet: FleetMatch | None = field(metadata=UNLESS_NONE)
    columns: dict[str, str]
    set_aside: dict[str, SetAside]
    warnings: tuple[str, ...] = ()
    seconds: dict[str, float] = field(default_factory=dict)
    version: str = __version__


@dataclass(frozen=True, eq=False)
class Account:
    """A baseline's summary, and what its page draws."""

    summary: BaselineSummary
    log: CallLog
    minutes: Minutes
    """The intervals of each incident. One that is missing or set aside is NaN."""
    fleet: Points | None
    graph: "Graph | None" = None
    inputs: tuple[Path, ...] = ()
    title: str | None = None
    units: str = "metric"

    @cached_property
    def on_map(self) -> Bools:
        """The incidents that have a place among the roads or, with only a fleet, any place."""
        lat, lon = self.log.points.lat_lon
        if self.graph is None:
            return ~np.isnan(lat) & (self.fleet is not None)
        nodes = self.graph.nodes
        return np.asarray(_among(lat, nodes.lat) & _among(lon, nodes.lon))


def _among(degrees: Floats, others: Floats) -> Bools:
    return np.asarray((degrees >= others.min() - _MARGIN) & (degrees <= others.max() + _MARGIN))


def account_of(
    log: CallLog, fleet: Points | None, targets: Targets, only: dict[str, list[str]]
) -> Account:
    """Draw up the baseline of a log, of which `only` has kept the rows."""
    match = None
    if fleet and "unit" in log.columns:
        log, match = _beside(fleet, log)
    minutes, period = log.intervals(), covered(log.times)
    steps = steps_of(minutes, targets)
    hour = (log.times.local // HOUR_S % 24).astype(np.int64)
    priority, priorities = numbered(log.priority)
    by_priority = map(OfPriority, priorities, steps_by(minutes, priority, len(priorities), targets))
    names = UnitNames.of(log)
    work = workload_of(log, names, period) if log.is_dated else None
    by_unit = _by_unit(log, names, work, targets)
    summary = BaselineSummary(
        file=log.points.label,
        only=only,
        rows=log.rows,
        period=_period(log, period) if log.is_dated else None,
        steps=steps,
        judged_by=next((name for name in _JUDGED if steps.of(name).count), None),
        whole_minutes=_keeps_whole_minutes(log),
        runs_without_end=work.endless if work else None,
        by_kind=_by_kind(log, names, by_unit, targets),
        by_priority=tuple(by_priority) if any(priorities) else (),
        by_hour=tuple(map(OfHour, range(24), steps_by(minutes, hour, 24, targets))),
        by_unit=by_unit,
        at_work=_at_work(names, work) if work else (),
        roster=_roster(names, work) if work and len(work.hours) == 24 else (),
        fleet=match,
        columns=log.columns,
        set_aside=log.set_aside,
    )
    return Account(summary, log, {name: usable(name, one) for name, one in minutes.items()}, fleet)


def _beside(fleet: Points, log: CallLog) -> tuple[CallLog, FleetMatch]:
    """The log, with the fleet's kinds if it has none of its own; and how their names meet."""
    vehicle, ids = vehicle_of_rows(log, fleet), fleet.table["id"]
    if "kind" not in log.columns:
        kinds = pd.Categorical([*fleet.table["kind"], ""])
        log = replace(log, sent=log.sent.assign(kind=kinds[vehicle]))
    unit, units = numbered(log.sent["unit"])
    listed = set(np.unique(unit[vehicle >= 0]).tolist())
    return log, FleetMatch(
        vehicles=len(ids),
        only_in_log=tuple(name for at, name in enumerate(units) if name and at not in listed),
        only_in_fleet=tuple(ids[~np.isin(np.arange(len(ids)), vehicle)]),
    )


def _by_unit(
    log: CallLog, names: UnitNames, work: Workload | None, targets: Targets
) -> tuple[OfUnit, ...]:
    if not names.named:
        return ()
    steps = steps_by_units(log, names.unit, len(names.units), targets)
    return tuple(
        OfUnit(
            unit=names.units[at],
            kind=names.kinds[names.kind_of_unit[at]],
            busy=float(work.busy[at]) if work else None,
            busy_on_duty=float(work.busy[at] / work.on_duty[at])
            if work and work.on_duty[at]
            else None,
            steps=steps[at],
        )
        for at in range(names.named)
    )


def _by_kind(
    log: CallLog, names: UnitNames, by_unit: Sequence[OfUnit], targets: Targets
) -> tuple[OfKind, ...]:
    """The kinds, with the one that went to most incidents first."""
    if not any(names.kinds):
        return ()
    by_kind, steps = [], steps_by_units(log, names.kind, len(names.kinds), targets)
    for name, own in zip(names.kinds, steps, strict=True):
        units = [one for one in by_unit if one.kind == name]
        shares = [one.busy for one in units if one.busy is not None]
        by_kind.append(OfKind(name, len(units), float(np.mean(shares)) if shares else None, own))
    return tuple(sorted(by_kind, key=lambda one: -one.steps.incidents))


def _at_work(names: UnitNames, work: Workload) -> tuple[AtWork, ...]:
    busy, on_duty = work.busy_by_hour.tolist(), work.on_duty_by_hour.tolist()
    return tuple(
        AtWork(name, hour, busy[kind][at], on_duty[kind][at] if names.named else None)
        for kind, name in enumerate(names.kinds)
        for at, hour in enumerate(work.hours.tolist())
    )


def _roster(names: UnitNames, work: Workload) -> tuple[Shift, ...]:
    """The shifts of each kind. Only units that the log names can be seen to wait between runs."""
    kinds = zip(names.kinds, work.on_duty_by_hour, strict=True) if names.named else ()
    return tuple(shift for kind, on_duty in kinds for shift in roster_of(kind, on_duty))


def _period(log: CallLog, period: Spells) -> Period:
    start, end = (str(np.datetime64(int(one), "s")) for one in log.times.local[[0, -1]])
    seconds = (period.end - period.start).sum()
    breaks = (period.start[1:] - period.end[:-1]).sum()
    return Period(start, end, float(seconds / DAY_S), float(breaks / DAY_S), log.times.zone)


def _keeps_whole_minutes(log: CallLog) -> bool:
    """Whether nearly all arrivals fall on a whole minute, as one in sixty would by chance."""
    sent = log.sent[["received", "dispatched", "on_scene"]].dropna(subset="on_scene")
    # An arrival that was worked out from a length has the seconds of the time before it.
    clocks = (sent["on_scene"] - start for start in (0, sent["received"], sent["dispatched"]))
    return len(sent) > 2 and any((one % 60 == 0).mean() >= 0.9 for one in clocks)

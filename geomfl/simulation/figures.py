"""What a replay comes to, with 95 % confidence intervals.

Calls that follow each other meet the same busy vehicles, so they are not independent. The intervals
come from the means of a few long batches of calls, which nearly are.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from geomfl._core.arrays import Bools, Floats, totals
from geomfl._core.checked_options import Targets
from geomfl._core.records import INLINE, Basis, Figures
from geomfl.simulation.calls import WEEK_S
from geomfl.simulation.replay import Replay
from geomfl.simulation.state import MOVE_UP, UNMET

FEWEST_BATCHES, _MOST_BATCHES, _FEWEST_CALLS = 5, 20, 20
_CALLS_PER_VEHICLE = 10
"""A batch has so many if it can, since by then the fleet has forgotten how the batch began."""
_FEW_UNMET = 0.01
"""A rare fire that asks for one engine too many does not spoil a comparison of two fleets."""


@dataclass(frozen=True)
class Intervals:
    """The 95 % confidence intervals of some `Figures`, where the calls allow any."""

    mean_interval: list[float] | None
    p90_interval: list[float] | None
    within_interval: dict[str, list[float] | None]


@dataclass(frozen=True)
class Waiting:
    """The calls that found no vehicle free, and their minutes."""

    calls: int
    share: float
    mean: float
    max: float
    longest_queue: int


@dataclass(frozen=True)
class Work:
    """The time on duty of some vehicles, and the time that calls kept them beyond it."""

    unit_hours: float
    unit_hours_per_week: float
    overtime_min: float


class Overload(NamedTuple):
    """Vehicles that are asked for more than they can do, and how many the calls keep busy."""

    vehicles: int
    needed: float
    on_duty: float | None
    """How many are on duty on average, if they have shifts."""
    kind: str


@dataclass(frozen=True)
class Difference:
    """One replay less another, call by call, on the calls that both reach."""

    calls: int
    mean: float
    mean_interval: list[float] | None
    more_than_chance: bool | None
    """The verdict. There is none without an interval, nor for figures on different bases."""
    within: dict[str, float]
    within_interval: dict[str, list[float] | None]
    p90: float
    p90_interval: list[float] | None
    by_kind: "tuple[KindDifference, ...]" = ()
    """The same for each kind, if there are several."""


@dataclass(frozen=True)
class KindDifference:
    kind: str
    difference: Difference = field(metadata=INLINE)


@dataclass(frozen=True)
class HourFigures:
    """The response to the calls of one hour of the day."""

    hour: int
    calls: int
    mean: float
    p90: float


class Doubt(NamedTuple):
    """What the width of an interval rests on, beside the calls."""

    vehicles: int
    widening: float


def doubt_of(run: Replay) -> Doubt:
    """Copies of a log's calls tell no more of other days than the log does, and add own chance."""
    return Doubt(len(run.crews.post), (1 + run.copies) ** 0.5)


def response_figures(run: Replay, targets: Targets, basis: Basis) -> tuple[Figures, Intervals]:
    """The response to the calls that were answered.

    A queue that keeps growing has no mean to be near, so an overloaded fleet has no interval.
    """
    doubt = doubt_of(run) if overload_of(run) is None else None
    figures, intervals = with_intervals(run.response_min[run.answered], targets, doubt)
    return replace(figures, basis=basis), intervals


def with_intervals(
    minutes: Floats, targets: Targets, doubt: Doubt | None
) -> tuple[Figures, Intervals]:
    """The figures of these responses, in the order of their calls."""
    p90, around = _quantile(minutes, 0.9), None
    # Woodruff's interval: that of the share up to the percentile, read off the sorted calls.
    if share := _interval(1.0 * (minutes <= p90), doubt):
        half = (share[1] - share[0]) / 2
        around = [_quantile(minutes, 0.9 - half), _quantile(minutes, 0.9 + half)]
    within = in_time(minutes, targets)
    shares = {name: float(one.mean()) for name, one in within.items()}
    figures = Figures(float(minutes.mean()), p90, float(minutes.max()), shares)
    spans = {name: _interval(one, doubt, 0, 1) for name, one in within.items()}
    return figures, Intervals(_interval(minutes, doubt, low=0), around, spans)


def difference(run: Replay, other: Replay, targets: Targets, same_basis: bool) -> Difference | None:
    """The change from `run` to `other`, or None if they reach none of the same calls."""
    if not (both := run.answered & other.answered).any():
        return None
    steady = overload_of(run) is None and overload_of(other) is None
    doubt = max(doubt_of(run), doubt_of(other)) if steady else None
    own, others = run.response_min[both], other.response_min[both]
    was = in_time(own, targets)
    within = {name: one - was[name] for name, one in in_time(others, targets).items()}
    interval = _interval(others - own, doubt)
    return Difference(
        calls=int(both.sum()),
        mean=float((others - own).mean()),
        mean_interval=interval,
        more_than_chance=not interval[0] <= 0 <= interval[1] if interval and same_basis else None,
        within={name: float(one.mean()) for name, one in within.items()},
        within_interval={name: _interval(one, doubt, -1, 1) for name, one in within.items()},
        p90=_quantile(others, 0.9) - _quantile(own, 0.9),
        p90_interval=_p90_change_interval(own, others, doubt),
    )


def overload_of(run: Replay, kind_names: Sequence[str] = ()) -> Overload | None:
    """The worst group of vehicles that is asked for more hours than it is on duty.

    A group is of one kind and one road system. Of a part, only those that answer it count.
    """
    crews, went = run.crews, run.sent.vehicle >= 0
    if not run.went.any():
        return None
    group, second = crews.group[run.sent.vehicle[went]], run.calls.requests.second[went]
    size, span_s = np.bincount(crews.group), max(second[-1] - second[0], 1)
    duty_s = totals(
        crews.group, run.duty_s(np.arange(len(crews.post)), *second[[0, -1]]), len(size)
    )
    work_s = totals(group, (run.busy_s - run.overtime_s)[went], len(size))
    load = work_s / np.maximum(duty_s, size)
    # A handful of calls at once is a burst, and no load.
    load[np.bincount(group, minlength=len(size)) < np.maximum(_FEWEST_CALLS, 3 * size)] = 0
    load[np.bincount(group[run.counts[went]], minlength=len(size)) == 0] = 0
    if load[worst := int(load.argmax())] < 1:
        return None
    own = crews.group == worst
    kind, has_shifts = crews.kind[own][0], (crews.shifts.of_vehicle[own] >= 0).any()
    return Overload(
        vehicles=int(size[worst]),
        needed=float(work_s[worst] / span_s),
        on_duty=float(duty_s[worst] / span_s) if has_shifts else None,
        kind=kind_names[kind] if kind >= 0 and len(kind_names) > 1 else "",
    )


def unmet_in(run: Replay) -> Bools:
    """The requests for which no vehicle could ever go, and that were not called off."""
    return run.counts & (run.sent.vehicle == UNMET) & np.isinf(run.calls.requests.called_off_s)


def is_same_work(unmet: int, other_unmet: int, calls: int) -> bool:
    """Whether two fleets met much the same requests. One that meets fewer has more to spare."""
    return abs(unmet - other_unmet) <= _FEW_UNMET * calls


def waiting_figures(run: Replay) -> Waiting:
    first = run.first[run.answered]
    return waiting_of(run.calls.requests.second[first], run.sent.sent_s[first])


def waiting_of(asked_s: Floats, sent_s: Floats) -> Waiting:
    """The waits of vehicles that were asked for and sent at these seconds."""
    wait, waited = (sent_s - asked_s) / 60, sent_s > asked_s
    gone = np.searchsorted(np.sort(sent_s[waited]), np.sort(asked_s[waited]), "right")
    return Waiting(
        calls=int(waited.sum()),
        share=float(waited.mean()),
        mean=float(wait.mean()),
        max=float(wait.max()),
        longest_queue=int((1 + np.arange(waited.sum()) - gone).max(initial=0)),
    )


def vehicle_figures(run: Replay, start_s: float, end_s: float) -> pd.DataFrame:
    """A row for each vehicle. Its load is a share of its time on duty from `start_s` to `end_s`."""
    count, legs, sent = len(run.crews.post), run.legs, run.sent.vehicle[run.went]
    spells = (np.minimum(one[run.went], end_s) for one in (run.sent.sent_s, run.sent.free_s))
    busy_s, every = totals(sent, run.duty_s(sent, *spells), count), np.arange(count)
    duty_s = run.duty_s(every, start_s, end_s)
    driver, minutes = legs["vehicle"].to_numpy(), (legs["end"] - legs["start"]).to_numpy() / 60
    km, moving = legs["km"].to_numpy(), (legs["purpose"] == MOVE_UP).to_numpy()
    return pd.DataFrame(
        {
            "calls": np.bincount(sent, minlength=count),
            # If the clocks change, a shift may have an hour more than is counted here.
            "load": np.minimum(busy_s / np.maximum(duty_s, 1), 1),
            "drive_min": totals(driver, minutes, count),
            "drive_km": totals(driver, km, count),
            "moves": np.bincount(driver[moving], minlength=count),
            "move_min": totals(driver, minutes * moving, count),
            "move_km": totals(driver, km * moving, count),
            "unit_hours": duty_s / 3600,
            "unit_hours_per_week": run.crews.shifts.duty_s(every, 0, WEEK_S) / 3600,
            "overtime_min": totals(sent, run.overtime_s[run.went], count) / 60,
        }
    )


def work_of(vehicles: pd.DataFrame) -> Work:
    """The totals of these rows of `vehicle_figures`."""
    return Work(*(float(vehicles[one.name].sum()) for one in fields(Work)))


def load_of(vehicles: pd.DataFrame) -> float:
    """The share of their time on duty for which these vehicles were busy."""
    hours = vehicles["unit_hours"]
    return float((vehicles["load"] * hours).sum() / hours.sum()) if hours.any() else 0.0


def hourly_figures(run: Replay) -> tuple[HourFigures, ...]:
    """The figures of each hour of the day that had calls."""
    hour, minutes = run.calls.clock[run.answered] // 3600 % 24, run.response_min[run.answered]
    parts = {int(one): minutes[hour == one] for one in np.unique(hour)}
    return tuple(
        HourFigures(one, len(part), float(part.mean()), _quantile(part, 0.9))
        for one, part in parts.items()
    )


def in_time(minutes: Floats, targets: Targets) -> dict[str, Floats]:
    return {name: 1.0 * (minutes <= limit) for name, limit in targets.items()}


def _quantile(values: Floats, share: float) -> float:
    return float(np.quantile(values, min(max(share, 0), 1), method="inverted_cdf"))


def _interval(
    values: Floats, doubt: Doubt | None, low: float = -np.inf, high: float = np.inf
) -> list[float] | None:
    """The interval around the mean, or None without a `doubt` or with too few values."""
    if not (doubt and (count := _batches(len(values), doubt))):
        return None
    means = [part.mean() for part in np.array_split(values, count)]
    half = doubt.widening * stdtrit(count - 1, 0.975) * np.std(means, ddof=1) / count**0.5
    return [float(max(values.mean() - half, low)), float(min(values.mean() + half, high))]


def _p90_change_interval(own: Floats, others: Floats, doubt: Doubt | None) -> list[float] | None:
    """The jackknife's interval, from the change with each batch left out in turn."""
    if not (doubt and (count := _batches(len(own), doubt))):
        return None
    change, *without = (
        _quantile(np.delete(others, batch), 0.9) - _quantile(np.delete(own, batch), 0.9)
        for batch in (np.arange(0), *np.array_split(np.arange(len(own)), count))
    )
    # A percentile moves in steps from call to call, which among few calls the batches may all miss.
    step = (_quantile(own, 0.95) - _quantile(own, 0.85)) / (0.1 * len(own)) * (own != others).any()
    half = np.hypot(stdtrit(count - 1, 0.975) * np.std(without) * (count - 1) ** 0.5, 2 * step)
    return [float(change - doubt.widening * half), float(change + doubt.widening * half)]


def _batches(calls: int, doubt: Doubt) -> int:
    """Into how many batches the calls are cut, or 0 if they allow no interval."""
    if calls < _FEWEST_CALLS:
        return 0
    size = _CALLS_PER_VEHICLE * max(doubt.vehicles, 5)
    return min(max(calls // size, FEWEST_BATCHES), _MOST_BATCHES)

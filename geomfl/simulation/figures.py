"""What a replay comes to, with 95 % confidence intervals.

Calls that follow each other meet the same busy vehicles, so they are not independent. The intervals
come from the means of a few long batches of calls, which nearly are.
"""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from geomfl._core.arrays import Floats, Ints, totals
from geomfl._core.checked_options import Targets
from geomfl._core.records import UNLESS_NONE, Basis, Figures
from geomfl.simulation.replay import Replay
from geomfl.simulation.state import MOVE_UP

_FEWEST_BATCHES, _MOST_BATCHES, _FEWEST_CALLS = 5, 20, 20
_CALLS_PER_VEHICLE = 10
"""A batch has so many if it can, since by then the fleet has forgotten how the batch began."""
MEAN_TOLERANCE, P90_TOLERANCE, SHARE_TOLERANCE = 0.04, 0.05, 0.03
"""A simulation matches the records if it is within these parts of them, and these points."""
Verdict = Literal["quicker", "slower", "close"]
_MOSTLY = 0.99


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
class Difference:
    """One replay less another, call by call, on the calls that both reach."""

    calls: int
    mean: float
    mean_interval: list[float] | None
    more_than_chance: bool | None
    """The verdict. There is none without an interval, nor for figures on different bases."""
    within: dict[str, float]
    within_interval: dict[str, list[float] | None]


@dataclass(frozen=True)
class HourFigures:
    """The response to the calls of one hour of the day."""

    hour: int
    calls: int
    mean: float
    p90: float


@dataclass(frozen=True)
class Counted(Figures):
    """The response to so many incidents."""

    count: int


@dataclass(frozen=True)
class Recorded(Counted):
    """The response as a log recorded it, and how a replay compares with that."""

    replayed: Counted | None
    """The same for only those incidents that the replay answered, if there are any."""
    simulated: Counted | None
    """What the replay gave just those."""
    verdict: Verdict | None
    """The replay is quicker if any of its figures clearly is. An overloaded one has no verdict."""
    whole_minutes: bool
    fleet: str | None = field(default=None, metadata=UNLESS_NONE)
    """The file of the fleet that was `simulated`, if that is a simulation's second one."""


def response_figures(run: Replay, targets: Targets, basis: Basis) -> tuple[Figures, Intervals]:
    """The response to the calls that were answered.

    A queue that keeps growing has no mean to be near, so an overloaded fleet has no interval.
    """
    minutes, steady = run.response_min[run.answered], overload_of(run) is None
    vehicles = len(run.crews.post) if steady else None
    p90, around = _quantile(minutes, 0.9), None
    # Woodruff's interval: that of the share up to the percentile, read off the sorted calls.
    if share := _interval(1.0 * (minutes <= p90), vehicles):
        half = (share[1] - share[0]) / 2
        around = [_quantile(minutes, 0.9 - half), _quantile(minutes, 0.9 + half)]
    within = _within(minutes, targets)
    shares = {name: float(one.mean()) for name, one in within.items()}
    figures = Figures(float(minutes.mean()), p90, float(minutes.max()), shares, basis=basis)
    spans = {name: _interval(one, vehicles, 0, 1) for name, one in within.items()}
    return figures, Intervals(_interval(minutes, vehicles, low=0), around, spans)


def recorded_figures(
    recorded_min: Floats, incident: Ints, run: Replay, targets: Targets
) -> Recorded | None:
    """Hold a replay beside the recorded responses, of which its calls are those at `incident`."""
    known = recorded_min[np.isfinite(recorded_min)]
    if (whole := counted_figures(known, targets)) is None:
        return None
    both = run.answered & np.isfinite(recorded_min[incident])
    real, own = (
        counted_figures(one[both], targets) for one in (recorded_min[incident], run.response_min)
    )
    exact, whole_minutes = real, is_in_whole_minutes(known)
    if whole_minutes:
        exact = counted_figures(spread_over_minute(recorded_min[incident][both]), targets)
    verdict = verdict_on(own, exact) if exact and own and overload_of(run) is None else None
    return Recorded(
        **vars(whole), replayed=real, simulated=own, verdict=verdict, whole_minutes=whole_minutes
    )


def verdict_on(own: Figures, real: Figures) -> Verdict:
    """How a model's figures compare with the real ones. It is quicker if any clearly is."""
    gains = [
        (1 - own.mean / real.mean) / MEAN_TOLERANCE,
        (1 - own.p90 / real.p90) / P90_TOLERANCE,
        *((own.within[name] - share) / SHARE_TOLERANCE for name, share in real.within.items()),
    ]
    return "quicker" if max(gains) > 1 else "slower" if min(gains) < -1 else "close"


def is_in_whole_minutes(recorded_min: Floats) -> bool:
    return bool((recorded_min.round(6) % 1 == 0).mean() > _MOSTLY)


def spread_over_minute(recorded_min: Floats) -> Floats:
    """Whole minutes, with the calls of each spread evenly over the minute around it.

    As they are recorded, every call of 4 minutes is within 4, though half of them took longer.
    """
    alike = pd.Series(np.random.default_rng(0).random(len(recorded_min))).groupby(recorded_min)
    return recorded_min + ((alike.rank() - 0.5) / alike.transform("size")).to_numpy() - 0.5


def counted_figures(minutes: Floats, targets: Targets) -> Counted | None:
    """The figures as a baseline has them, whose percentile may lie between two calls."""
    if not len(minutes):
        return None
    within = {name: float(one.mean()) for name, one in _within(minutes, targets).items()}
    p90 = float(np.quantile(minutes, 0.9))
    return Counted(float(minutes.mean()), p90, float(minutes.max()), within, len(minutes))


def difference(run: Replay, other: Replay, targets: Targets, same_basis: bool) -> Difference | None:
    """The change from `run` to `other`, or None if they reach none of the same calls."""
    if not (both := run.answered & other.answered).any():
        return None
    steady = overload_of(run) is None and overload_of(other) is None
    vehicles = max(len(run.crews.post), len(other.crews.post)) if steady else None
    own, others = run.response_min[both], other.response_min[both]
    in_time = _within(own, targets)
    within = {name: one - in_time[name] for name, one in _within(others, targets).items()}
    interval = _interval(others - own, vehicles)
    return Difference(
        calls=int(both.sum()),
        mean=float((others - own).mean()),
        mean_interval=interval,
        more_than_chance=not interval[0] <= 0 <= interval[1] if interval and same_basis else None,
        within={name: float(one.mean()) for name, one in within.items()},
        within_interval={name: _interval(one, vehicles, -1, 1) for name, one in within.items()},
    )


def overload_of(run: Replay) -> tuple[int, float] | None:
    """The vehicles of a road system that is asked for more than it has, and how many it needs."""
    crews, went = run.crews, run.went
    group, second = crews.group[run.sent.vehicle[went]], run.calls.requests.second[went]
    size, duty_s = (
        np.bincount(crews.group),
        run.duty_s(np.arange(len(crews.post)), *second[[0, -1]]),
    )
    work_s = totals(group, (run.busy_s - run.overtime_s)[went], len(size))
    needed = size * work_s / np.maximum(totals(crews.group, duty_s, len(size)), size)
    # A handful of calls at once is a burst, and no load.
    needed[np.bincount(group, minlength=len(size)) < np.maximum(_FEWEST_CALLS, 3 * size)] = 0
    worst = int((needed / size).argmax())
    return (int(size[worst]), float(needed[worst])) if needed[worst] >= size[worst] else None


def waiting_figures(run: Replay) -> Waiting:
    wait, second = run.wait_min[run.answered], run.calls.second[run.answered]
    waited = wait > 0
    sent = np.sort(run.sent_s[run.answered][waited])
    queue = 1 + np.arange(waited.sum()) - np.searchsorted(sent, second[waited], "right")
    return Waiting(
        calls=int(waited.sum()),
        share=float(waited.mean()),
        mean=float(wait.mean()),
        max=float(wait.max()),
        longest_queue=int(queue.max(initial=0)),
    )


def vehicle_figures(run: Replay, start_s: float, end_s: float) -> pd.DataFrame:
    """A row for each vehicle. Its load is its share of the time from `start_s` to `end_s`."""
    count, legs, sent = len(run.crews.post), run.legs, run.sent.vehicle[run.went]
    busy_s = np.clip(end_s - run.sent.sent_s, 0, run.busy_s)[run.went]
    driver, minutes = legs["vehicle"].to_numpy(), (legs["end"] - legs["start"]).to_numpy() / 60
    km, moving = legs["km"].to_numpy(), (legs["purpose"] == MOVE_UP).to_numpy()
    return pd.DataFrame(
        {
            "calls": np.bincount(sent, minlength=count),
            "load": totals(sent, busy_s, count) / max(end_s - start_s, 1),
            "drive_min": totals(driver, minutes, count),
            "drive_km": totals(driver, km, count),
            "moves": np.bincount(driver[moving], minlength=count),
            "move_min": totals(driver, minutes * moving, count),
            "move_km": totals(driver, km * moving, count),
        }
    )


def hourly_figures(run: Replay) -> tuple[HourFigures, ...]:
    """The figures of each hour of the day that had calls."""
    hour, minutes = run.calls.clock[run.answered] // 3600 % 24, run.response_min[run.answered]
    parts = {int(one): minutes[hour == one] for one in np.unique(hour)}
    return tuple(
        HourFigures(one, len(part), float(part.mean()), _quantile(part, 0.9))
        for one, part in parts.items()
    )


def _within(minutes: Floats, targets: Targets) -> dict[str, Floats]:
    return {name: 1.0 * (minutes <= limit) for name, limit in targets.items()}


def _quantile(values: Floats, share: float) -> float:
    return float(np.quantile(values, min(max(share, 0), 1), method="inverted_cdf"))


def _interval(
    values: Floats, vehicles: int | None, low: float = -np.inf, high: float = np.inf
) -> list[float] | None:
    """The interval around the mean, or None without `vehicles` or with too few values."""
    if vehicles is None or len(values) < _FEWEST_CALLS:
        return None
    size = _CALLS_PER_VEHICLE * max(vehicles, 5)
    count = min(max(len(values) // size, _FEWEST_BATCHES), _MOST_BATCHES)
    means = [part.mean() for part in np.array_split(values, count)]
    half = stdtrit(count - 1, 0.975) * np.std(means, ddof=1) / count**0.5
    return [float(max(values.mean() - half, low)), float(min(values.mean() + half, high))]

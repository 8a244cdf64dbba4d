"""The line charts of the reports, as the macro `lines` of charts.html draws them."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from geomfl._core.arrays import Floats
from geomfl._core.wording import round_step
from geomfl.output.scales import Axis

LEFT, RIGHT, TOP, BOTTOM = 44, 380, 12, 150
"""The edges of a chart's plot."""
_BAR_HEIGHT = 30
_STEPS_S = (1, 2, 5, 10, 15, 30, 60)
_MOST_MINUTES = 100
"""A longer axis is in hours."""
_CURVE_POINTS = 160


class TimeAxis(Axis):
    """An axis of minutes, whose ticks are round in seconds and read as 4:30."""

    @classmethod
    def covering(cls, low: float, high: float, start: float, end: float) -> "TimeAxis":
        least = (high - low) / 6 or abs(high) / 6 or 1
        step = next((one / 60 for one in _STEPS_S if one >= 60 * least), round_step(least))
        if high > _MOST_MINUTES:
            step = 60 * round_step(max(least / 60, 0.5))
        first = math.floor(low / step + 1e-9)
        last = max(math.ceil(high / step - 1e-9), first + 1)
        return cls(first * step, last * step, step, start, end)

    def label(self, tick: float) -> str:
        if self.high > _MOST_MINUTES:
            return f"{tick / 60:,g} h"
        return "{}:{:02}".format(*divmod(round(60 * tick), 60))


class _HourAxis(Axis):
    def label(self, tick: float) -> str:
        return f"{tick:.0f} h"


class _ShareAxis(Axis):
    def label(self, tick: float) -> str:
        return f"{100 * tick:.0f} %"


@dataclass(frozen=True)
class Chart:
    """Up to four lines on two axes."""

    x: Axis
    y: Axis
    lines: Mapping[str, Iterable[tuple[float, float]]]
    """The points of each line in the values of the axes, by the line's name."""
    has_dots: bool = False
    target: float | None = None
    """The minutes to mark on a chart of shares. The share of 9 in 10 is marked with them."""
    counts: Mapping[int, int] = field(default_factory=dict)
    """The calls of each hour, which stand as bars below the lines."""
    bottom: float = BOTTOM

    def points(self, name: str) -> list[str]:
        return [f"{self.x.at(a)},{self.y.at(b)}" for a, b in self.lines[name]]

    def bar_height(self, count: int) -> float:
        tallest = _BAR_HEIGHT if self.lines else BOTTOM - TOP
        return round(tallest * count / max(self.counts.values()), 1)


def by_hour(
    lines: Mapping[str, Mapping[int, float]],
    axis: type[Axis] = TimeAxis,
    shown: tuple[float, ...] = (0,),
    counts: Mapping[int, int] | None = None,
) -> Chart:
    """Values for the hours of the day, on an axis that also covers those `shown`."""
    values = [*shown, *(value for line in lines.values() for value in line.values())]
    y = axis.covering(min(values), max(values), BOTTOM - (_BAR_HEIGHT + 8 if counts else 0), TOP)
    points = {
        name: [(hour + 0.5, value) for hour, value in sorted(line.items())]
        for name, line in lines.items()
        if line
    }
    return Chart(_HourAxis(0, 24, 3, LEFT, RIGHT), y, points, has_dots=True, counts=counts or {})


def shares_by_time(minutes: Floats, shares: Mapping[str, Floats], target: float) -> Chart:
    """The share of the calls that were reached by each of these minutes."""
    x, y = TimeAxis.covering(0, minutes[-1], LEFT, RIGHT), _ShareAxis(0, 1, 0.25, BOTTOM, TOP)
    lines = {name: list(zip(minutes, own, strict=True)) for name, own in shares.items()}
    return Chart(x, y, lines, target=target if target <= x.high else None)


def responses_by_time(responses: Mapping[str, Floats], target: float) -> Chart:
    """As `shares_by_time`, from the minutes of single calls. A NaN is no call."""
    known = {name: np.sort(own[np.isfinite(own)]) for name, own in responses.items()}
    top = 1.2 * max(target, *(float(np.quantile(own, 0.9)) for own in known.values()))
    x = TimeAxis.covering(0, top, LEFT, RIGHT)
    minutes = np.linspace(0, x.high, _CURVE_POINTS)
    shares = {
        name: np.searchsorted(own, minutes, "right") / len(own) for name, own in known.items()
    }
    return replace(shares_by_time(minutes, shares, target), x=x)

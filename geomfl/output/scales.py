"""The colours of responses and their steps, for every map, and round numbers for axes."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from geomfl._core.arrays import Floats
from geomfl._core.wording import round_step

IN_TIME, LATE = "#4db5d1", "#b93608"
"""The colours on either side of the target."""
RESPONSE_COLOURS = ("#8bd4c7", IN_TIME, LATE, "#870f1b", "#4a0623")
"""Two for responses in time, and three for late ones. The slower is always the darker."""
CHANGE_COLOURS = ("#4a94db", "#82b6e8", "#c8ccd2", "#9e4208", "#5a2206")
"""Much quicker, quicker, unchanged, slower and much slower. Only those who lose are dark."""
OUT_OF_REACH, BACKDROP = "#000000", "#dcdfe5"
"""The colours of what no vehicle reaches, and of the roads that a plan is not about."""
AT_TARGET = 1
"""Which of the `response_steps` is the target."""


def response_steps(targets: Iterable[float | str]) -> list[float]:
    """The four limits between the `RESPONSE_COLOURS`. A response at a limit is below it.

    They are 3/4, 1, 1.5 and 2 times the first target. A second target takes the place of the
    nearest of those on its side of the first. `targets` may be the keys of a `within`.
    """
    target, *others = dict.fromkeys(map(float, targets))
    steps = [float(f"{share * target:.10g}") for share in (0.75, 1, 1.5, 2)]
    for second in others[:1]:
        steps[0 if second < target else 2 if second < 1.75 * target else 3] = second
    return steps


def change_steps(target: float, least: float) -> list[float]:
    """The four limits between the `CHANGE_COLOURS`. A change of up to `least` is none."""
    much = round_step(max(target / 10, 2 * least))
    return [-much, -least, least, much]


def colour_variables() -> str:
    """The colours as CSS, in which the maps' scripts and legends find them."""
    colours = {
        **{f"cost-{index}": colour for index, colour in enumerate(RESPONSE_COLOURS)},
        **{f"change-{index}": colour for index, colour in enumerate(CHANGE_COLOURS)},
        "out-of-reach": OUT_OF_REACH,
        "road": BACKDROP,
    }
    return f":root {{ {' '.join(f'--{name}: {one};' for name, one in colours.items())} }}"


def weighted_quantile(values: Floats, weights: Floats, share: float) -> float:
    if not weights.sum() > 0:
        return 0.0
    return float(np.quantile(values, share, weights=weights, method="inverted_cdf"))


@dataclass(frozen=True)
class Axis:
    """Maps the values from `low` to `high` onto the pixels from `start` to `end`."""

    low: float
    high: float
    step: float
    start: float
    end: float

    @classmethod
    def covering(cls, low: float, high: float, start: float, end: float) -> "Axis":
        step = round_step((high - low) / 6 or abs(high) / 6)
        first = math.floor(low / step + 1e-9)
        last = max(math.ceil(high / step - 1e-9), first + 1)
        return cls(first * step, last * step, step, start, end)

    def at(self, value: float) -> float:
        share = (value - self.low) / (self.high - self.low)
        return round(float(self.start + share * (self.end - self.start)), 1)

    def label(self, tick: float) -> str:
        return f"{tick:,.{max(0, -math.floor(math.log10(self.step) + 1e-9))}f}"

    @property
    def ticks(self) -> list[float]:
        count = round((self.high - self.low) / self.step)
        return [round(self.low + index * self.step, 10) for index in range(count + 1)]

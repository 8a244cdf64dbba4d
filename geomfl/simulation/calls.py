"""Calls in the order of their time, and calls drawn at random."""

from typing import NamedTuple

import numpy as np

from geomfl._core.arrays import Floats, Ints

DAY_S = 86_400
FIRST_DRAWN_DAY = np.datetime64("2024-01-01T00:00:00")
"""A Monday."""


class Calls(NamedTuple):
    """The arrays have an entry for each call."""

    second: Floats
    """Real seconds since the first day began."""
    clock: Floats
    """The local clock, in seconds since some Monday began. It jumps when the clocks change."""
    node: Ints
    busy_s: Floats


def drawn_calls(
    node: Ints, weight: Floats, rate: float, busy_min: float, days: float, seed: int
) -> tuple[Calls, Ints]:
    """Poisson calls with exponential busy times, and the point of each.

    Each quantity has a stream of its own, so that more days only add to the same calls.
    """
    gaps, places, lengths = map(np.random.default_rng, np.random.SeedSequence(seed).spawn(3))
    expected = rate * 24 * days
    second = gaps.exponential(3600 / rate, int(expected + 8 * expected**0.5 + 20)).cumsum()
    second = np.floor(second[second < days * DAY_S])
    running = weight.cumsum()
    point = np.searchsorted(running, running[-1] * places.random(len(second)), "right")
    busy_s = lengths.exponential(60 * busy_min, len(second)).round()
    return Calls(second, second, node[point].astype(np.int64), busy_s), point

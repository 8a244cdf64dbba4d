"""Calls as the dispatcher takes them, how to draw them at random, and how many are too many."""

from typing import Any, NamedTuple

import numpy as np

from geomfl._core.arrays import Floats, Ints, run_starts
from geomfl._core.wording import counted
from geomfl.errors import GeomflError

DAY_S = 86_400
WEEK_S = 7 * DAY_S
FIRST_DRAWN_DAY = np.datetime64("2024-01-01T00:00:00")
"""Drawn calls begin on a Monday, as the hours of a calibration do."""
_GOLDEN = (5**0.5 - 1) / 2


class Requests(NamedTuple):
    """The vehicles that the calls ask for, an entry for each, in the order of their time."""

    call: Ints
    second: Floats
    kind: Ints
    """-1 if any will do."""
    rank: Ints
    """0 for the most urgent."""
    busy_s: Floats
    """The least time from dispatch until the vehicle is free."""
    scene_s: Floats
    hospital: Ints
    """The node to which it takes a patient, or -1."""
    handover_s: Floats
    called_off_s: Floats
    """The second at which it is called off, or infinity."""
    row: Ints
    """Its place among the log's units sent, or -1."""
    sibling: Ints
    """The requests of one call form a ring, in which this is the next."""

    def take(self, chosen: Ints) -> "Requests":
        columns: list[Any] = [one[chosen] for one in self]
        return Requests(*columns)

    def at(self, call: Ints, second: Floats, busy_s: Floats | float) -> "Requests":
        """Give requests whose times count from 0 to these calls, which come at each `second`.

        `busy_s` stands in where theirs is NaN. Those of one call and second keep their order.
        """
        timed = self._replace(
            call=call,
            second=second[call] + self.second,
            busy_s=np.where(np.isnan(self.busy_s), busy_s, self.busy_s),
            called_off_s=second[call] + self.called_off_s,
        )
        ordered = timed.take(np.lexsort((call, timed.rank, timed.second)))
        by_call = np.argsort(ordered.call, kind="stable")
        is_first, following = run_starts(ordered.call[by_call]), np.roll(by_call, -1)
        following[np.roll(is_first, -1)] = by_call[is_first]
        ordered.sibling[by_call] = following
        return ordered


class Calls(NamedTuple):
    """Calls in the order of their time. The arrays have an entry for each."""

    second: Floats
    """Real seconds since the first day began."""
    clock: Floats
    """The local clock, in seconds since some Monday began. It jumps when the clocks change."""
    node: Ints
    luck: Floats
    """From 0 to 1: how a trip to the call would rank among its like, the quickest first."""
    requests: Requests


def one_each(second: Floats, busy_s: Floats) -> Requests:
    """One vehicle of any kind for each call, which is busy for so long and stays at the scene."""
    call, none, zero = np.arange(len(second)), np.full(len(second), -1), np.zeros(len(second))
    never = np.full(len(second), np.inf)
    return Requests(call, second, none, none + 1, busy_s, zero, none, zero, never, none, call)


def drawn_calls(
    node: Ints, weight: Floats, rate: float, busy_min: float, days: float, seed: int
) -> tuple[Calls, Ints]:
    """Poisson calls with exponential busy times, and the point of each.

    Each quantity has a stream of its own, so that more days only add to the same calls.
    """
    gaps, places, lengths, lots = map(np.random.default_rng, np.random.SeedSequence(seed).spawn(4))
    expected = rate * 24 * days
    second = gaps.exponential(3600 / rate, int(expected + 8 * expected**0.5 + 20)).cumsum()
    second = np.floor(second[second < days * DAY_S])
    running = weight.cumsum()
    point = np.searchsorted(running, running[-1] * places.random(len(second)), "right")
    busy_s = lengths.exponential(60 * busy_min, len(second)).round()
    luck, requests = lots.random(len(second)), one_each(second, busy_s)
    return Calls(second, second, node[point].astype(np.int64), luck, requests), point


def even_luck(group: Ints, remoteness: Floats, seed: int) -> Floats:
    """Luck for the calls of a log. Each group gets good and bad luck in exactly their shares.

    So, nearly, do its near calls and its remote ones, since steps of the golden ratio spread
    evenly over any stretch. That steadies the figures of a short log. The dates play no part, so
    batches of calls differ as much as ever, and the intervals that come from them stay as wide.
    """
    rng, size, count = np.random.default_rng(seed), np.bincount(group), len(group)
    order = np.lexsort((rng.random(count), remoteness, group))
    lot, rank = (
        (rng.random(len(size))[group[order]] + _GOLDEN * np.arange(count)) % 1,
        np.empty(count),
    )
    order = order[np.lexsort((lot, group[order]))]
    rank[order] = np.arange(count) - (size.cumsum() - size)[group[order]]
    return (rank + rng.random(count)) / size[group]


def refuse_overload(
    rate: float, busy_min: float, vehicles: float, most: float, whose: str = ""
) -> None:
    """Raise if the calls keep each vehicle busy for more than the share `most` of the time."""
    if (needed := rate * busy_min / 60) > most * vehicles:
        has = f"{vehicles:,.1f} on duty on average" if vehicles % 1 else None
        raise GeomflError(
            f"{whose or 'The fleet'} cannot carry this load: {rate:g} calls an hour of "
            f"{busy_min:g} minutes each keep {needed:,.1f} vehicles busy all the time, and it has "
            f"{has or counted(int(vehicles), 'vehicle')}. The queue would grow without end. Add "
            "vehicles, or lower --rate or --busy-min."
        )

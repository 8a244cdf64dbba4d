"""Random calls that are like those of a log: in their hours, places, kinds and lengths."""

from dataclasses import dataclass

import numpy as np

from geomfl._core.arrays import Floats, Ints, ranges, starts_of
from geomfl.inputs.records.times import longest_pause_s
from geomfl.network.week import HOURS, hours_named
from geomfl.simulation.calls import DAY_S, Calls, Requests

_CALLS_IN_POOL = 25
"""With fewer in an hour of the week, the calls of that hour on any day are copied."""
_STEPS: tuple[tuple[tuple[int, ...], float], ...] = (((0,), 0.5), ((1,), 0.5), ((), 0.25))
"""The axes to sum over for counts by hour of the day, by day, and by both; and the share of chance
below which those counts stay as they are."""


@dataclass(frozen=True, eq=False)
class Rhythm:
    """How a log's calls spread over the hours of a week; or of a day, if it is shorter."""

    rate: Floats
    """The calls that come in each hour of that period."""
    pools: int
    pool: Ints
    """A call of the hour h is a copy of one whose `pool` is h modulo `pools`."""


def rhythm_of(clock: Floats, when: str | None) -> Rhythm:
    """The rhythm of calls at these times. If they are those of --when, all hours are alike."""
    hour = np.floor(clock / 3600).astype(np.int64)
    ordered, spanned = np.sort(hour), np.arange(hour.min(), hour.max() + 1)
    at = np.flatnonzero(np.diff(np.sort(clock)) >= longest_pause_s(clock))
    silent = ranges(ordered[at] + 1, ordered[at + 1] - ordered[at] - 1)
    seen = np.setdiff1d(spanned, silent, assume_unique=True)
    if when is not None:
        return Rhythm(np.array([len(hour) / hours_named(when)[seen % HOURS].sum()]), 1, 0 * hour)
    period = next(one for one in (HOURS, 24, 1) if len(spanned) >= one)
    calls, hours = (np.bincount(one % period, minlength=period) for one in (hour, seen))
    if period == 1:
        return Rhythm(calls / hours, 1, 0 * hour)
    calls, hours = calls.reshape(-1, 24), hours.reshape(-1, 24)
    # Only hours of the day, and days of the week, that never have a call are sure to have none.
    rate = np.outer(calls.any(axis=1), calls.any(axis=0)) * 1.0
    rate *= calls.sum() / (rate * hours).sum()
    for axis, hardly in _STEPS:
        counts, expected = (one.sum(axis, keepdims=True) for one in (calls, rate * hours))
        trust = _trust(counts, expected, hardly)
        rate *= 1 + trust * (
            np.divide(counts, expected, where=expected > 0, out=1.0 + 0 * counts) - 1
        )
    pools = period if trust == 1 or len(hour) >= _CALLS_IN_POOL * period else 24
    if not np.bincount(hour % pools, minlength=pools)[np.flatnonzero(rate) % pools].all():
        pools = 24
    return Rhythm(rate.ravel(), pools, hour % pools)


def _trust(counts: Ints, expected: Floats, hardly: float) -> float:
    """The share of the counts' departure from the expected that is not chance (James and Stein).

    The rest would be drawn again every week, and a higher --rate would make false peaks of it.
    """
    counts, expected = counts[expected > 0], expected[expected > 0]
    chance = (len(counts) - 1) / max(float(((counts - expected) ** 2 / expected).sum()), 1e-9)
    return 1.0 if chance < hardly else max(1 - chance, 0.0)


def redrawn_calls(
    rhythm: Rhythm, node: Ints, requests: Requests, busy_min: float, days: float, seed: int
) -> tuple[Calls, Ints]:
    """Poisson calls at each hour's rate, each a copy of a call of that hour; and which it copies.

    The `requests` are in the order of their calls, from whose start their seconds count. A length
    that they lack is exponential. Each quantity has a stream of its own, so that more days only add
    to the same calls.
    """
    gaps, places, lengths, lots = map(np.random.default_rng, np.random.SeedSequence(seed).spawn(4))
    rate = np.resize(rhythm.rate, int(np.ceil(24 * days)))
    so_far = np.r_[0, rate.cumsum()]
    due = gaps.exponential(1, int(so_far[-1] + 8 * so_far[-1] ** 0.5 + 20)).cumsum()
    hour = np.searchsorted(so_far, due := due[due < so_far[-1]], "right") - 1
    second = np.floor(3600 * (hour + (due - so_far[hour]) / rate[hour]))
    hour, second = (one[second < days * DAY_S] for one in (hour % rhythm.pools, second))
    in_hour = np.bincount(rhythm.pool, minlength=rhythm.pools)
    place = starts_of(in_hour)[hour] + (in_hour[hour] * places.random(len(hour))).astype(np.int64)
    copied = np.argsort(rhythm.pool, kind="stable")[place]
    asked = np.bincount(requests.call, minlength=len(node))
    own = requests.take(ranges(starts_of(asked)[copied], asked[copied]))
    busy_s = lengths.exponential(60 * busy_min, len(own.call)).round()
    own = own.at(np.repeat(np.arange(len(copied)), asked[copied]), second, busy_s)
    return Calls(second, second, node[copied], lots.random(len(second)), own), copied

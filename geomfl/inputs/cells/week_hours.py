"""Hours of the week as people write them, such as `Mon-Fri 07:00-10:00; Sat 22:00-06:00`."""

import re
from collections.abc import Callable
from itertools import groupby, pairwise

import numpy as np

from geomfl._core.arrays import Bools
from geomfl.errors import GeomflError

DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
DAY_MIN = 1440
WEEK_MIN = 7 * DAY_MIN
_SPANS = {"weekday": "mon-fri", "weekend": "sat-sun", "daily": "mon-sun"}
_CLOCK = r"(\d{1,2})(?::?([0-5]\d))?(am|pm)?"
_ACROSS_DAYS = r"([a-z.]+) +(\d[\d:apm]*)-([a-z.]+) +(\d[\d:apm]*)"
"""One span that names both its days, as `Fri 18:00-Mon 06:00`."""


def minutes_named(when: str) -> Bools:
    """The minutes of the week, from Monday 00:00, that a --when names."""
    try:
        return read_week(when, _span_or_hour)
    except ValueError:
        raise GeomflError(
            f'--when {when!r} names no hours. Write days, times or both, as in "Mon-Fri '
            '07:00-10:00", "Sat,Sun" or "22:00-06:00", with a semicolon between several.'
        ) from None


def read_week(text: str, span: Callable[[str], tuple[int, int]]) -> Bools:
    """The minutes of the week in a text. Raises ValueError if it names none.

    Without days it means every day, and without times the whole day. `span` reads a word such as
    `07:00-10:00` as its first minute and its length.
    """
    chosen = np.zeros(WEEK_MIN, bool)
    text = re.sub(r"\s*(?:[-–—]|\bto\b)\s*", "-", text.lower())
    for part in filter(str.strip, re.sub(r"\s+(?=[ap]m\b)", "", text).split(";")):
        if across := re.fullmatch(_ACROSS_DAYS, part.strip()):
            start, end = (_day(across[at]) * DAY_MIN + _minute(across[at + 1]) for at in (1, 3))
            chosen[(start + np.arange((end - start) % WEEK_MIN)) % WEEK_MIN] = True
            continue
        words = part.replace(",", " ").split()
        is_time = [word[0].isdigit() for word in words]
        if is_time != sorted(is_time):
            raise ValueError
        days = [day for word in words[: is_time.count(False)] for day in _days(word)]
        for first, length in map(span, words[is_time.count(False) :] or ["0-24"]):
            for day in days or range(7):
                chosen[(day * DAY_MIN + first + np.arange(length)) % WEEK_MIN] = True
    if not chosen.any():
        raise ValueError
    return chosen


def read_span(word: str) -> tuple[int, int]:
    """The first minute of a span of the day, and its length. `07:00-07:00` is 24 hours."""
    first, last = map(_minute, word.split("-"))
    return first, (last - first - 1) % DAY_MIN + 1


def write_week(chosen: Bools) -> str:
    """The text that `minutes_named` reads as these minutes. The whole week is ''."""
    if chosen.all():
        return ""
    days_of: dict[tuple[int, int], list[int]] = {}
    for start in np.flatnonzero(chosen & ~np.roll(chosen, 1)).tolist():
        end = start + int(np.roll(chosen, -start).argmin())
        midnights = range(start - start % DAY_MIN + DAY_MIN, end, DAY_MIN)
        cuts = [start, *(midnights if end - start >= DAY_MIN else ()), end]
        for first, last in pairwise(cuts):
            span = first % DAY_MIN, (last - 1) % DAY_MIN + 1
            days_of.setdefault(span, []).append(first // DAY_MIN % 7)
    parts = (
        _days_written(sorted(days)) + "-".join(f"{at // 60:02}:{at % 60:02}" for at in span)
        for span, days in days_of.items()
    )
    return "; ".join(parts)


def _days_written(days: list[int]) -> str:
    """'Mon-Wed,Sat ', or '' for every day."""
    runs = (
        [DAYS[day][:3].title() for _, day in run]
        for _, run in groupby(enumerate(days), lambda pair: pair[1] - pair[0])
    )
    text = ",".join(f"{run[0]}-{run[-1]}" if run[1:] else run[0] for run in runs)
    return "" if len(days) == 7 else f"{text} "


def _days(word: str) -> list[int]:
    ends = _SPANS.get(word.removesuffix("s"), word).split("-")
    first, last = (_day(name) for name in (ends * 2 if len(ends) == 1 else ends))
    return [(first + step) % 7 for step in range((last - first) % 7 + 1)]


def _day(name: str) -> int:
    (day,) = (at for at, day in enumerate(DAYS) if name and f"{day}s".startswith(name.rstrip(".")))
    return day


def _span_or_hour(word: str) -> tuple[int, int]:
    """In a --when, a single time stands for an hour, and a span must not end where it begins."""
    first, *last = map(_minute, word.split("-"))
    if last == [first]:
        raise ValueError
    return read_span(word) if last else (first, 60)


def _minute(clock: str) -> int:
    if not (found := re.fullmatch(_CLOCK, clock)) or int(found[1]) > (12 if found[3] else 24):
        raise ValueError
    hour = int(found[1]) % 12 + 12 * (found[3] == "pm") if found[3] else int(found[1])
    return 60 * hour + int(found[2] or 0)

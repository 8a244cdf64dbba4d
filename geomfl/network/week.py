"""The 168 hours of the week, from Monday's first: which a moment is in, and which --when names."""

import re
from typing import Any

import numpy as np

from geomfl._core.arrays import Floats, Ints
from geomfl.errors import GeomflError

HOURS = 168
DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_SPANS = {"weekday": "mon-fri", "weekend": "sat-sun", "daily": "mon-sun"}
_CLOCK = r"(\d{1,2})(?::?([0-5]\d))?(am|pm)?"
_DAY_MIN = 1440


def hour_of_week(moments: Any) -> Ints:
    """-1 where the moment is not known."""
    # The count of hours starts on a Thursday.
    hours = (moments.astype("datetime64[h]").astype(np.int64) + 72) % HOURS
    return np.where(np.isnat(moments), -1, hours)


def hours_named(when: str) -> Floats:
    """The share of each hour that lies in a text such as `Mon-Fri 07:00-10:00; Sat 22:00-06:00`.

    Without days it means every day, and without times the whole day.
    """
    chosen = np.zeros(7 * _DAY_MIN, bool)
    text = re.sub(r"\s*(?:[-–—]|\bto\b)\s*", "-", when.lower())
    try:
        for part in filter(str.strip, re.sub(r"\s+(?=[ap]m\b)", "", text).split(";")):
            words = part.replace(",", " ").split()
            is_time = [word[0].isdigit() for word in words]
            if is_time != sorted(is_time):
                raise ValueError
            days = [day for word in words[: is_time.count(False)] for day in _days(word)]
            for first, length in map(_minutes, words[is_time.count(False) :] or ["0-24"]):
                for day in days or range(7):
                    chosen[(day * _DAY_MIN + first + np.arange(length)) % len(chosen)] = True
        if not chosen.any():
            raise ValueError
    except ValueError:
        raise GeomflError(
            f'--when {when!r} names no hours. Write days, times or both, as in "Mon-Fri '
            '07:00-10:00", "Sat,Sun" or "22:00-06:00", with a semicolon between several.'
        ) from None
    return chosen.reshape(HOURS, 60).mean(axis=1)


def _days(word: str) -> list[int]:
    ends = _SPANS.get(word.removesuffix("s"), word).split("-")
    first, last = (_day(name) for name in (ends * 2 if len(ends) == 1 else ends))
    return [(first + step) % 7 for step in range((last - first) % 7 + 1)]


def _day(name: str) -> int:
    (day,) = (at for at, day in enumerate(DAYS) if name and f"{day}s".startswith(name.rstrip(".")))
    return day


def _minutes(word: str) -> tuple[int, int]:
    """The first minute of a span of the day, and its length. A single time stands for an hour."""
    first, *last = map(_minute, word.split("-"))
    if len(last) > 1 or last == [first]:
        raise ValueError
    return first, ((last[0] - first - 1) % _DAY_MIN + 1 if last else 60)


def _minute(clock: str) -> int:
    if not (found := re.fullmatch(_CLOCK, clock)) or int(found[1]) > (12 if found[3] else 24):
        raise ValueError
    hour = int(found[1]) % 12 + 12 * (found[3] == "pm") if found[3] else int(found[1])
    return 60 * hour + int(found[2] or 0)

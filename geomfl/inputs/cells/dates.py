"""Dates and times of day as agencies save them.

`03/04/2025` is ambiguous alone, but one `13/04/2025` settles the order for a whole file.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from geomfl._core.arrays import Bools, Floats
from geomfl._core.wording import quote
from geomfl.errors import GeomflError
from geomfl.inputs.cells.numbers import BLANK, tidy
from geomfl.inputs.table import names
from geomfl.inputs.table.sheet import Sheet

DAY_S = 86_400
SAMPLE_ROWS = 300
_EPOCH = date(1970, 1, 1)
_EXCEL_EPOCH_DAYS = 25_569
_CLOCK = re.compile(
    r"(?:^|(?<=[\sT_,:]))(\d{1,2})[:h](\d\d)(?::(\d\d)(?:[.,:](\d+))?)?\s*(?:([ap])\.?\s?m\.?)?\s*"
    r"(?:(z|utc|gmt)?\s?(?:([+-])(\d\d):?(\d\d)?)?|([ecmp][sd]|ces?|ees?|wes?|bs)t)$",
    re.IGNORECASE,
)
_USUAL = re.compile(r"([\d./-]{5,9}\d)[ T]([01]?\d|2[0-3]):([0-5]\d)(?::([0-5]\d))?", re.ASCII)
_ZONE_HOURS = {
    **{"es": -5, "ed": -4, "cs": -6, "cd": -5, "ms": -7, "md": -6, "ps": -8, "pd": -7},
    **{"we": 0, "wes": 1, "bs": 1, "ce": 1, "ces": 2, "ee": 2, "ees": 3},
}
"""By the letters before the T, as in EST."""
_DOTTED_CLOCK = re.compile(r"(\S+[./-]\w+[./-]\d+,? +\d\d?)\.(\d\d)(?:\.(\d\d))?")
_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)(?:[T _]?(\d\d)(\d\d)(\d\d)?(Z?))?")
_MONTHS = {
    word: number
    for number, words in enumerate(
        [
            "jan ene gen",
            "feb fev",
            "mar mrz maa mrt",
            "apr abr avr",
            "may mai mag mei",
            "jun giu juin",
            "jul lug juil",
            "aug ago aou",
            "sep set",
            "oct okt out ott",
            "nov",
            "dec dez dic",
        ],
        1,
    )
    for word in words.split()
}
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\W+", re.IGNORECASE)
_ORDERS = ("dmy", "mdy", "ymd")


@dataclass(frozen=True, eq=False)
class Moments:
    """A column on the clock that it was written by. NaN stands for a part that a cell lacks."""

    day: Floats
    """Days since 1970."""
    second: Floats
    """Since midnight."""
    offset_s: Floats
    """How far that clock is ahead of UTC."""
    unreadable: Bools

    @property
    def local(self) -> Any:
        """As datetime64, which is NaT unless both date and time are known."""
        seconds = DAY_S * self.day + self.second
        whole = np.nan_to_num(seconds).astype(np.int64).astype("datetime64[s]")
        return np.where(np.isnan(seconds), np.datetime64("NaT", "s"), whole)


class Parts(NamedTuple):
    """Whether a column holds dates, and whether times of day."""

    dates: bool
    times: bool


TIMES_ALONE = Parts(dates=False, times=True)


def read_moments(sheet: Sheet, columns: Sequence[str], order: str | None) -> list[Moments]:
    """These columns, in one `order` of day, month and year: --date-order, or else their own."""
    text = np.concatenate([sheet.text(column) for column in columns])
    code, cells = pd.factorize(text)
    written, second, offset = zip(*map(_split, cells), strict=True)
    date_code, dates = pd.factorize(np.array(written, dtype=object))
    readings = np.array([_readings(one) for one in dates])[date_code[code]]
    day = readings[:, _ORDERS.index(order or _order_of(sheet, text, readings))]
    seconds = np.array(second)[code]
    has_date = (dates != "")[date_code[code]]
    blank = np.array([cell in BLANK for cell in cells])[code]
    unreadable = ~blank & np.where(has_date, np.isnan(day), np.isnan(seconds))
    parts = (day, np.where(unreadable, np.nan, seconds), np.array(offset)[code], unreadable)
    return [Moments(*one) for one in zip(*(np.split(p, len(columns)) for p in parts), strict=True)]


def parts_held(sheet: Sheet, column: str) -> Parts:
    """What most of a sample of the filled cells hold."""
    parts = [_split(cell) for cell in sheet.sample(SAMPLE_ROWS).text(column) if cell not in BLANK]
    dated = [bool(np.isfinite(_readings(day)).any()) for day, _, _ in parts]
    timed = [
        second >= 0 and (is_date or not day)
        for (day, second, _), is_date in zip(parts, dated, strict=True)
    ]
    return Parts(2 * sum(dated) > len(parts), 2 * sum(timed) > len(parts))


def with_times(held: Mapping[str, Parts]) -> list[str]:
    """The columns that hold both parts or, if none does, those that hold times of day."""
    timed = [column for column in held if held[column].times]
    return [column for column in timed if held[column].dates] or timed


def _split(cell: str) -> tuple[str, float, float]:
    """The text of the date, the seconds since midnight and the offset from UTC."""
    if usual := _USUAL.fullmatch(cell):  # several times quicker, for a log of a million calls
        return usual[1], 3600 * int(usual[2]) + 60 * int(usual[3]) + int(usual[4] or 0), np.nan
    cell = cell[:80] if cell.isascii() else tidy(cell[:80])
    if compact := _COMPACT.fullmatch(cell):
        year, month, day, hour, minute, second, zone = compact.groups("")
        cell = f"{year}-{month}-{day}" + f" {hour}:{minute}:{second or '00'}{zone}" * bool(hour)
    elif re.fullmatch(r"\d{5}(?:[.,]\d+)?|\d{9,13}(?:\.\d+)?", cell):
        return _counted(float(cell.replace(",", ".")))
    elif dotted := ":" not in cell and _DOTTED_CLOCK.fullmatch(cell):
        cell = ":".join(dotted.groups("00"))
    if not (clock := _CLOCK.search(cell)):
        return cell, np.nan, np.nan
    hours, minutes, seconds = (int(part or 0) for part in clock.group(1, 2, 3))
    if hours > (12 if clock[5] else 24) or minutes > 59 or seconds > 60:
        return "?", np.nan, np.nan
    hours = hours % 12 + 12 * (clock[5].lower() == "p") if clock[5] else hours
    offset = 0.0 if clock[6] else 3600 * _ZONE_HOURS.get((clock[10] or "").lower(), np.nan)
    if clock[7]:
        offset = int(f"{clock[7]}1") * (3600 * int(clock[8]) + 60 * int(clock[9] or 0))
    since_midnight = 3600 * hours + 60 * minutes + seconds + float(f"0.{clock[4] or 0}")
    return cell[: clock.start()].rstrip("T_,: "), since_midnight, offset


def _counted(count: float) -> tuple[str, float, float]:
    """A spreadsheet's days since 1900, or Unix time in seconds or milliseconds."""
    is_unix = count > 1e6
    seconds = (
        count / (1000 if count > 1e11 else 1) if is_unix else (count - _EXCEL_EPOCH_DAYS) * DAY_S
    )
    days, second = divmod(round(seconds, 2), DAY_S)
    if not 0 < days < 50_000:
        return "?", np.nan, np.nan
    return (
        date.fromordinal(_EPOCH.toordinal() + int(days)).isoformat(),
        second,
        0 if is_unix else np.nan,
    )


@lru_cache(maxsize=4096)
def _readings(text: str) -> tuple[float, ...]:
    """The day that a date is in each of the orders; NaN where it is none."""
    parts = [
        word for word in names.words(_WEEKDAY.sub("", text)) if word.isdecimal() or _month(word)
    ]
    if len(parts) != 3:
        return (np.nan,) * 3
    a, b, c = (int(part[:9]) if part.isdecimal() else _month(part) for part in parts)
    dmy, mdy, ymd = _day(c, b, a), _day(c, a, b), _day(a, b, c)
    if len(parts[0]) == 4 and parts[0].isdecimal():
        return (ymd,) * 3
    if not parts[0].isdecimal():
        return (mdy,) * 3
    ymd = np.nan if len(parts[2]) == 4 else ymd
    # Nobody puts the month first and dots between.
    return dmy, dmy if not parts[1].isdecimal() or "." in text else mdy, ymd


def _month(word: str) -> int:
    return _MONTHS.get(word[:4]) or _MONTHS.get(word[:3], 0)


def _day(year: int, month: int, day: int) -> float:
    year += 0 if year > 99 else 2000 if year < 70 else 1900
    try:
        return (date(year, month, day) - _EPOCH).days if 1900 < year < 2200 else np.nan
    except ValueError:
        return np.nan


def _order_of(sheet: Sheet, text: Any, readings: Floats) -> str:
    """Day first or month first, as the dates that can be read in only one way show."""
    dmy, mdy, ymd = np.isfinite(readings).T
    rows = len(sheet.rows)

    def first(chosen: Bools) -> str:
        at = int(chosen.argmax())
        return f"row {sheet.rows[at % rows]}: {quote(text[at])}"

    if (dmy & ~mdy).any() and (mdy & ~dmy).any():
        raise GeomflError(
            f"{sheet.label}, {first(dmy & ~mdy)} has the day first, but {first(mdy & ~dmy)} has "
            "the month first. Correct them, or say which is right with --date-order."
        )
    if (ymd & ~dmy & ~mdy).sum() > 0.05 * ymd.sum():
        return "ymd"
    if (dmy == mdy).all() and (differ := dmy & (readings[:, 0] != readings[:, 1])).any():
        raise GeomflError(
            f"{sheet.label}, {first(differ)} may have the day first or the month, and no other "
            "date settles it. Give --date-order=dmy or --date-order=mdy."
        )
    return "mdy" if (mdy & ~dmy).any() else "dmy"

"""Dates and times of day as agencies save them.

`03/04/2025` is ambiguous alone, but one `13/04/2025` settles the order for a whole file.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from geomfl._core.arrays import Bools, Floats
from geomfl._core.wording import quote
from geomfl.errors import Doubt, GeomflError
from geomfl.inputs.cells.angles import is_missing
from geomfl.inputs.cells.hours import by_hour
from geomfl.inputs.cells.numbers import BLANK, tidy
from geomfl.inputs.table import names
from geomfl.inputs.table.sheet import Sheet

HOUR_S, DAY_S = 3600, 86_400
SAMPLE_ROWS, _FEWEST_CELLS = 300, 10
_EPOCH = date(1970, 1, 1)
_EXCEL_EPOCH_DAYS = 25_569
_FIRST_DAY, _LAST_DAY = ((date(year, 1, 1) - _EPOCH).days for year in (1905, 2099))
_TIME_OF_DAY = re.compile(
    r"(?:^|(?<=[\sT_,:]))(\d{1,2})[:h](\d\d)(?::(\d\d)(?:[.,:](\d+))?)?\s*(?:([ap])\.?\s?m\.?)?\s*"
    r"(?:(z|utc|gmt)?\s?(?:([+-])(\d\d):?(\d\d)?)?|([ecmp][sd]|ces?|ees?|wes?|bs)t)$",
    re.IGNORECASE,
)
_NO_MOMENT = re.compile(r"NaT|0|-1|0+[./-]0+[./-]0+([ T][0:.]+Z?)?|[ :/]+")
_ZONE_HOURS = {
    **{"es": -5, "ed": -4, "cs": -6, "cd": -5, "ms": -7, "md": -6, "ps": -8, "pd": -7},
    **{"we": 0, "wes": 1, "bs": 1, "ce": 1, "ces": 2, "ee": 2, "ees": 3},
}
"""The hours ahead of UTC, by the letters before the T of a name such as EST."""
_DOTTED_TIME = re.compile(r"(\S+[./-]\w+[./-]\d+,? +\d\d?)\.(\d\d)(?:\.(\d\d)(\.\d+)?)?( ?[AP]M)?")
_YEAR_LAST = re.compile(r"([0-3]?\d)([0-3]\d)((?:19|20)\d\d)([0-2]\d)([0-5]\d)")
"""033120251745, as NFIRS has it. A spreadsheet drops the leading zero."""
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
    """Seconds since midnight."""
    offset_s: Floats
    """How far that clock is ahead of UTC."""
    unreadable: Bools
    placeholder: Bools
    """The unreadable cells whose date stands for an unknown one."""
    order: str | None = None
    """The order of day, month and year, if these dates show it."""

    @property
    def written(self) -> Floats:
        """The seconds since 1970, which are NaN unless both date and time are known."""
        return DAY_S * self.day + self.second


class DateParts(NamedTuple):
    """Whether a column holds dates, and whether it holds times of day."""

    dates: bool
    times: bool


class OpenOrderError(GeomflError):
    """The dates may have the day first or the month."""


def read_moments(
    sheet: Sheet, columns: Sequence[str], order: str | None, shown: str | None = None
) -> list[Moments]:
    """Read columns in one `order` of day, month and year: --date-order, or else their own.

    If they leave it open, it is the one that other columns have `shown`.
    """
    text = np.concatenate([sheet.text(column) for column in columns])
    code, cells, past = by_hour(text)
    written, second, offset = zip(*map(_split, cells), strict=True)
    date_code, dates = pd.factorize(np.array(written, dtype=object))
    readings, placeholder = (one[date_code[code]] for one in _days(dates))
    order = order or _order_of(sheet, text, readings, shown)
    day = readings[:, _ORDERS.index(order or "dmy")]
    seconds = np.array(second, float)[code] + past
    is_next_day = (seconds >= DAY_S) & (past > 0) & np.isfinite(day)
    day, seconds = day + is_next_day, seconds - DAY_S * is_next_day
    # Databases give a time of day some placeholder for a date, in a column that has no others.
    alone = placeholder & np.repeat(np.isnan(day).reshape(len(columns), -1).all(1), len(sheet.rows))
    has_date = (dates != "")[date_code[code]] & ~alone
    blank = np.array([cell in BLANK for cell in cells])[code]
    unreadable = ~blank & np.where(has_date, np.isnan(day), np.isnan(seconds))
    seconds[unreadable] = np.nan
    faulty = np.unique(code[unreadable])
    placeholder |= np.isin(code, [one for one in faulty if _stands_for_none(cells[one])])
    parts = (day, seconds, np.array(offset, float)[code], unreadable, placeholder & unreadable)
    each = zip(*(np.split(part, len(columns)) for part in parts), strict=True)
    return [replace(Moments(*one), order=order) for one in each]


def order_over_midnight(sheet: Sheet, columns: Sequence[str]) -> str | None:
    """The order in which the moments of a row lie hours apart, if in the other it is weeks."""
    spans = []
    for order in _ORDERS[:2]:
        written = np.array([one.written for one in read_moments(sheet, columns, order)])
        spans.append(np.fmax.reduce(written) - np.fmin.reduce(written))
    dmy, mdy = (
        ((one < DAY_S / 2) & (other > 7 * DAY_S)).sum() for one, other in (spans, spans[::-1])
    )
    return "dmy" if dmy > 3 * mdy else "mdy" if mdy > 3 * dmy else None


def parts_held(
    sheet: Sheet, columns: Sequence[str], *, midnight_is_date: bool
) -> dict[str, DateParts]:
    """What most of a sample of each column's filled cells hold, if they hold either part.

    Spreadsheets write a date alone as its midnight, and a time alone on some fixed day.
    """
    held, at_midnight, days = {}, [], {}
    for column in columns:
        if not (parts := list(map(_split, filled_sample(sheet, column)))):
            continue
        written, second, _ = map(np.array, zip(*parts, strict=True))
        readings, placeholder = _days(written.tolist())
        dated = np.isfinite(readings).any(axis=1)
        counts = ~placeholder | (not dated.any() and len(set(second.tolist())) > 1)
        timed = counts & (second >= 0) & (dated | placeholder | (written == ""))
        held[column] = DateParts(*(bool(2 * one.sum() > counts.sum()) for one in (dated, timed)))
        days[column] = len(set(written[dated]))
        if all(held[column]) and len(sheet.rows) > 5 and not second[timed & dated].any():
            at_midnight.append(column)
    if midnight_is_date or any(one.times for name, one in held.items() if name not in at_midnight):
        held |= dict.fromkeys(at_midnight, DateParts(dates=True, times=False))
    if any(days[name] > 2 and one.dates and not one.times for name, one in held.items()):
        held |= {
            name: DateParts(False, True) for name in held if days[name] == 1 and held[name].times
        }
    return {column: parts for column, parts in held.items() if any(parts)}


def filled_sample(sheet: Sheet, column: str) -> list[str]:
    """Some filled cells from all over a column, even if few are, as a hospital's times may be."""
    rows = np.unique(np.linspace(0, len(sheet.rows) - 1, SAMPLE_ROWS).astype(int))
    cells = sheet.take(rows, [column]).text(column)
    if len(rows) < len(sheet.rows) and (cells != "").sum() < _FEWEST_CELLS:
        cells = sheet.text(column)
        cells = cells[cells != ""]
        cells = cells[:: len(cells) // SAMPLE_ROWS + 1]
    return [cell for cell in cells if not _stands_for_none(cell)]


def offset_written(text: str) -> float:
    """The seconds ahead of UTC that a text such as +02:00, UTC-5 or CEST states; else NaN."""
    padded = re.sub(r"(^|[+-])(\d)(?!\d)", r"\g<1>0\2", text)
    return _split(f"0:00 {'+' if padded[:1].isdecimal() else ''}{padded}")[2]


def _stands_for_none(cell: str) -> bool:
    return cell in BLANK or is_missing(cell) or bool(_NO_MOMENT.fullmatch(cell))


def _days(dates: Any) -> tuple[Floats, Bools]:
    """Each date's day in each order, and which dates are placeholders and so have none.

    Those are the ends of some calendar, such as 0001, 1753, 1899-12-30 and 9999, and the start of
    Unix time in any zone, unless the other dates go on from there.
    """
    readings = np.array([_days_by_order(one) for one in dates], float)
    day = np.fmin.reduce(readings, axis=1)
    placeholder = (day < _FIRST_DAY) | (day >= _LAST_DAY)
    if not ((day > 0) & (day < 31)).any():
        placeholder |= (day == 0) | (day == -1)
    readings[placeholder] = np.nan
    return readings, placeholder


@lru_cache(maxsize=20_000)  # the columns of a log have the same hours
def _split(cell: str) -> tuple[str, float, float]:
    """The text of the date, the seconds since midnight and the offset from UTC."""
    cell = cell[:80] if cell.isascii() else tidy(cell[:80])
    if year_last := _YEAR_LAST.fullmatch(cell):
        cell = "{}/{}/{} {}:{}".format(*year_last.groups())
    elif compact := _COMPACT.fullmatch(cell):
        year, month, day, hour, minute, second, zone = compact.groups("")
        cell = f"{year}-{month}-{day}" + (
            f" {hour}:{minute}:{second or '00'}{zone}" if hour else ""
        )
    elif re.fullmatch(r"\d{5}(?:[.,]\d+)?|\d{9,13}(?:\.\d+)?", cell):
        return _split_count(float(cell.replace(",", ".")))
    elif dotted := ":" not in cell and _DOTTED_TIME.fullmatch(cell):
        cell = f"{dotted[1]}:{dotted[2]}:{dotted[3] or '00'}{dotted[4] or ''}{dotted[5] or ''}"
    if not (clock := _TIME_OF_DAY.search(cell)):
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


def _split_count(count: float) -> tuple[str, float, float]:
    """Split a spreadsheet's days since 1900, or Unix time in seconds or milliseconds."""
    is_unix = count > 1e6
    seconds = (
        count / (1000 if count > 1e11 else 1) if is_unix else (count - _EXCEL_EPOCH_DAYS) * DAY_S
    )
    # A day with few decimals, as a spreadsheet saves it, is only good to the second.
    days, second = divmod(round(seconds, 2 if is_unix or round(count, 6) != count else 0), DAY_S)
    if not 0 <= days < 50_000:
        return "?", np.nan, np.nan
    return (
        date.fromordinal(_EPOCH.toordinal() + int(days)).isoformat(),
        second,
        0 if is_unix else np.nan,
    )


@lru_cache(maxsize=4096)
def _days_by_order(text: str) -> tuple[float, ...]:
    """The day that a date is in each of the orders; NaN where it is none."""
    parts = [
        word for word in names.words(_WEEKDAY.sub("", text)) if word.isdecimal() or _month(word)
    ]
    if len(parts) != 3:
        return (np.nan,) * 3
    a, b, c = (int(part[:9]) if part.isdecimal() else _month(part) for part in parts)
    first, last = _year(a, parts[0]), _year(c, parts[2])
    dmy, mdy, ymd = _day(last, b, a), _day(last, a, b), _day(first, b, c)
    if len(parts[0]) == 4 and parts[0].isdecimal():
        return (ymd,) * 3
    if not parts[0].isdecimal():
        return (mdy,) * 3
    ymd = np.nan if len(parts[2]) == 4 else ymd
    # Nobody puts the month first and dots between.
    return dmy, dmy if not parts[1].isdecimal() or "." in text else mdy, ymd


def _month(word: str) -> int:
    return _MONTHS.get(word[:4]) or _MONTHS.get(word[:3], 0)


def _year(number: int, text: str) -> int:
    if text.isdecimal() and len(text) > 2:
        return number
    return number + (2000 if number < 70 else 1900)


def _day(year: int, month: int, day: int) -> float:
    try:
        return (date(year, month, day) - _EPOCH).days
    except ValueError:
        return np.nan


def _order_of(sheet: Sheet, text: Any, readings: Floats, shown: str | None) -> str | None:
    """The order of day, month and year, as shown by the dates that can be read in only one way."""
    dmy, mdy, ymd = np.isfinite(readings).T

    def first(chosen: Bools) -> str:
        at = int(chosen.argmax())
        return f"row {sheet.rows[at % len(sheet.rows)]}: {quote(text[at])}"

    if (dmy & ~mdy).any() and (mdy & ~dmy).any():
        raise GeomflError(
            f"{sheet.label}, {first(dmy & ~mdy)} has the day first, but {first(mdy & ~dmy)} has "
            "the month first. Correct them, or say which is right with --date-order."
        )
    if (ymd & ~dmy & ~mdy).sum() > 0.05 * ymd.sum():
        return "ymd"
    if (dmy == mdy).all() and (differ := dmy & (readings[:, 0] != readings[:, 1])).any():
        if shown:
            return shown
        doubt = Doubt(
            f"{sheet.label}, {first(differ)} may have the day first or the month, and no other "
            "date settles it. Give --date-order=dmy or --date-order=mdy."
        )
        question = f"What comes first in the date {quote(text[differ.argmax()])} of {sheet.label}?"
        choices = {"dmy": "The day", "mdy": "The month"}
        raise OpenOrderError(doubt.asking("date_order", question, choices))
    return "mdy" if (mdy & ~dmy).any() else "dmy" if (dmy & ~mdy).any() else None

"""When each call came: which columns say so, and by which clock."""

import re
from dataclasses import replace
from typing import NamedTuple
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pandas as pd

from geomfl._core.arrays import Floats
from geomfl._core.wording import quote, quote_all
from geomfl.errors import GeomflError
from geomfl.inputs.cells.dates import (
    DAY_S,
    SAMPLE_ROWS,
    TIMES_ALONE,
    Parts,
    parts_held,
    read_moments,
    with_times,
)
from geomfl.inputs.table import names
from geomfl.inputs.table.sheet import Sheet, objects

_LATER = [
    r"arriv|scene|en ?route|clear|clos|\bende?\b|finish|complet|depart|hospital|updat|modif|birth"
    r"|export|eintreff|ankunft|chegada|llegada|busy|duration|dauer|response|travel"
]
# Patterns for a header's words, the most telling first.
_CALLED = [
    r"^(date ?)?time( ?stamp)?$",
    r"receiv|\bcall|creat|report|open|eingang|anruf|notruf|meld|chamada|llamada|appel",
    r"incident|event|einsatz|ocorr",
    r"dispatch|alarm|alert",
    r"time|date|\bwhen|\bday\b|datum|zeit|fecha|hora|\bdata\b|\bdia\b|heure|\bora\b|tijd|start",
]
_TIME_OF_DAY = [r"time|zeit|hora|heure|\bora\b|tijd|hhmm"]
_NUMBER = re.compile(r"\d+([.,]\d+)?")


class CallTimes(NamedTuple):
    """In seconds since 1970; NaN where the date or the time is missing or unreadable."""

    local: Floats
    real: Floats
    """On a clock that never changes."""
    columns: list[str]


def zone_named(name: str | None) -> ZoneInfo | None:
    if name is None:
        return None
    zones = {names.key(zone): zone for zone in available_timezones() if not zone.startswith("Etc")}
    if names.key(name) not in zones or re.search(r"[+-]\d", name):
        raise GeomflError(
            f"--timezone {quote(name)} is not a known time zone. Name it by its region and a "
            "large city, as in --timezone=America/New_York or Europe/Lisbon."
        )
    return ZoneInfo(zones[names.key(name)])


def read_call_times(
    sheet: Sheet, free: list[str], named: str | None, order: str | None, zone: ZoneInfo | None
) -> CallTimes:
    """`free` are the columns that are not coordinates, and `named` is --time-column."""
    sheet = _with_colons(sheet, names.matching(free, _TIME_OF_DAY) + (named or "").split(",")[1:])
    columns = _named(sheet, free, named) if named else _recognised(sheet, free)
    moments = read_moments(sheet, columns, order)
    written, offset = DAY_S * moments[0].day + moments[-1].second, moments[-1].offset_s
    known, stated = np.isfinite(written), np.isfinite(written + offset)
    if zone is not None:
        real = np.where(stated, written - offset, _to_utc(written, zone))
        return CallTimes(_from_utc(real, zone), real, columns)
    if not stated.any():
        return CallTimes(written, written, columns)
    if (bare := known & ~stated).any():
        by_time = np.flatnonzero(stated)[np.argsort(written[stated])]
        after = np.searchsorted(written[by_time][:-1], written[bare])
        offset[bare] = offset[by_time[after]]
        sheet.warn(f"{sheet.where(bare)}: no time zone is given, so that of the next call is used.")
    if not offset[known].any():
        sheet.warn(
            f"{sheet.label}: {quote(columns[-1])} is in UTC, and so are the hours of the day here. "
            "If the local clock differs, name it with --timezone."
        )
    return CallTimes(written, written - offset, columns)


def _with_colons(sheet: Sheet, columns: list[str]) -> Sheet:
    """The sheet with times such as 0830 or 83000 spelled out."""
    cells = sheet.cells.copy(deep=False)
    for column in filter(None, map(sheet.find, columns)):
        text = sheet.text(column)
        if all(cell.isdecimal() and len(cell) <= 6 for cell in text if cell):
            number = np.array([int(cell or -1) for cell in text])
            clock = number * (100 if number.max() <= 2400 else 1)
            if number.max() > 200 and (clock[clock >= 0, None] // [1, 100] % 100 < 60).all():
                spelled = (
                    f"{n // 10_000}:{n // 100 % 100:02}:{n % 100:02}" * int(n >= 0) for n in clock
                )
                cells[column] = pd.Series(objects(spelled))
    return replace(sheet, cells=cells)


def _named(sheet: Sheet, free: list[str], named: str) -> list[str]:
    wanted = [named] if sheet.find(named) else named.split(",")
    found = [column for column in map(sheet.find, wanted) if column]
    if len(found) != len(wanted) or len(found) > 2:
        raise GeomflError(
            f"{sheet.label} has no column {quote(named)}. Give --time-column one of "
            f"{quote_all(free)}, or a date's and a time's with a comma between."
        )
    if len(found) == 2:
        return found[::-1] if parts_held(sheet, found[0]) == TIMES_ALONE else found
    return _completed(sheet, found[0], _held(sheet, free))


def _recognised(sheet: Sheet, free: list[str]) -> list[str]:
    held = _held(sheet, [one for one in free if one not in names.matching(free, _LATER)])
    for columns in (*(names.matching(held, [pattern]) for pattern in _CALLED), list(held)):
        timed = with_times({one: held[one] for one in columns})
        if any((sheet.text(one) != sheet.text(timed[0])).any() for one in timed[1:]):
            raise GeomflError(
                f"{sheet.label}: any of {quote_all(timed)} may be when the call came. "
                "Choose one with --time-column=NAME."
            )
        if timed:
            return _completed(sheet, timed[0], held)
    if own := sheet.find("time") or next(iter(held), None):
        return _completed(sheet, own, held)
    raise GeomflError(
        f"{sheet.label} does not say when the calls came. Add a column named time, with values "
        "like 2025-03-31 17:45:00, or name one with --time-column. Its columns are "
        f"{quote_all(sheet.columns)}."
    )


def _held(sheet: Sheet, columns: list[str]) -> dict[str, Parts]:
    """Those of the columns that hold dates or times of day, and which they hold."""
    # Many a serial number could be a spreadsheet's date, or Unix time.
    timely = names.matching(columns, _CALLED[-1:])
    first = sheet.head(20)
    kept = (c for c in columns if c in timely or not any(map(_NUMBER.fullmatch, first.text(c))))
    return {column: held for column in kept if any(held := parts_held(sheet, column))}


def _completed(sheet: Sheet, column: str, held: dict[str, Parts]) -> list[str]:
    """The column alone if it holds both, or else that of the date and that of the time."""
    dated, timed = parts_held(sheet, column)
    # A spreadsheet writes a date alone as its midnight.
    timed = timed and not (dated and _at_midnight(sheet, column))
    if dated and timed:
        return [column]
    others = [one for one in held if one != column and held[one].dates != dated] * (dated or timed)
    shared = {one: len(set(names.words(one)) & set(names.words(column))) for one in others}
    others = [one for one in others if shared[one] == max(shared.values())]
    if len(others) == 1:
        return [column, *others] if dated else [*others, column]
    if others:
        raise GeomflError(
            f"{sheet.label}: any of {quote_all(others)} may go with {quote(column)}. Name the "
            "date's column and the time's, as in --time-column=DATE,TIME."
        )
    first = int((sheet.text(column) != "").argmax())
    fault = "has no time of day" if dated else "has no date" if timed else "is not a date and time"
    raise GeomflError(
        f"{sheet.label}, row {sheet.rows[first]}: {quote(sheet.text(column)[first])} in column "
        f"{quote(column)} {fault}. Write it like 2025-03-31 17:45:00, or name the right column, "
        "or two, with --time-column."
    )


def _at_midnight(sheet: Sheet, column: str) -> bool:
    sample = sheet.sample(SAMPLE_ROWS)
    return (
        len(sample.rows) > 5
        and not np.nan_to_num(read_moments(sample, [column], "dmy")[0].second).any()
    )


def _to_utc(local: Floats, zone: ZoneInfo) -> Floats:
    """In the hour that comes twice, the first. An hour that was skipped is the next."""
    clock = pd.DatetimeIndex(np.nan_to_num(local).astype("datetime64[s]"))
    real = clock.tz_localize(zone, np.ones(len(clock), bool), pd.Timedelta(hours=1))
    return local + (real.tz_convert(None) - clock).total_seconds().to_numpy()


def _from_utc(real: Floats, zone: ZoneInfo) -> Floats:
    clock = pd.DatetimeIndex(np.nan_to_num(real).astype("datetime64[s]"))
    local = clock.tz_localize("UTC").tz_convert(zone).tz_localize(None)
    return real + (local - clock).total_seconds().to_numpy()

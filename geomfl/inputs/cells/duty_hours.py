"""The hours in which each vehicle is on duty, from one column or from a start and an end."""

import re
import unicodedata
from collections.abc import Sequence

import numpy as np

from geomfl._core.arrays import Bools, Objects
from geomfl._core.wording import quote_all
from geomfl.errors import GeomflError
from geomfl.inputs.cells.numbers import BLANK
from geomfl.inputs.cells.week_hours import DAY_MIN, read_span, read_week, write_week
from geomfl.inputs.table import names
from geomfl.inputs.table.sheet import Sheet, objects

_DUTY = r"(shifts?|duty|schicht|dienst|turno)"
_START, _END = r"(starts?|begins?|from|on|beginn|von|inicio)", r"(ends?|until|to|off|ende|bis|fin)"
_HOURS = names.vocabulary(
    "shifts shift_hours shift_time shift_times shift_pattern hours duty duty_hours duty_time "
    "duty_times on_duty hours_on_duty on_duty_hours operating_hours hours_of_operation "
    "service_hours hours_of_service staffed_hours working_hours hours_staffed schedule roster rota "
    "schicht dienstzeit dienstzeiten vorhaltezeit dienst turno horario horaire horaires orario"
)
_DAYS = names.vocabulary("days day weekdays days_of_week shift_days duty_days days_on_duty tage")
_ALL_DAY = (
    r"(?<![\w:.-])(24 ?[/x*] ?7(/365)?|24[ -]?(h|hrs?|hours?|std)(/24|/7| a day)?|h ?24|24/24"
    r"|always|all[ -]day|full[ -]time|(a?round the clock))(?![\w:-])"
)
_SPELLINGS = (
    (r"\bevery ?day\b|\b7 days( a week)?", "daily"),
    (r"[()\[\]]|\b(from|von|uhr|(day|night|peak)( shift)?(?=\W+\d+\D.*\d))\b:?", " "),
    (r"\s*([-‐‑–—−~]|\b(to|till?|until|thru|through|bis)\b)\s*", "-"),
    (_ALL_DAY + r"|^24(\.0)?$|^24-7$", "00:00-24:00"),
    (r"\b(12 ?)?noon\b", "12:00"),
    (r"\b(12 ?)?midnight\b", "00:00"),
    (r"(?<=\d)[.h](?=\d\d(?!\d))", ":"),
    (r"(?<=\d:\d\d):00|(?<=\d) ?(h|hrs?|hours)\b", ""),
    (r"-(23:?59(:59)?|11:59 ?pm)\b", "-24:00"),
    (r"(?<=\d) ?([ap])\.?(m\b\.?|\b)", r"\1m"),
    (r"(?<=[a-z]):|\band\b|[&+]|(?<=[a-z])/", " "),
    (r"(\d|\d[ap]m)[\s,/|]+(?=[a-z])", r"\1;"),
    (r"^\s*([\d:apm-]+-[\d:apm]+);([a-z ,.-]+)$", r"\2 \1"),
)
"""What is rewritten, in this order, to bring a cell to the form of a --when."""
_SPAN = re.compile(r"(?<![\d-])\d[\d:]*([ap]m)?-\d[\d:]*([ap]m)?(?![\d-])")
_TWELVE_HOUR = re.compile(
    r"(?<![\d:])([1-9]|1[0-2])(:\d\d)?([ap]m)?-([1-9]|1[0-2])(:\d\d)?(?![\d:])"
)
_DATE = re.compile(
    r"\d+[-/.]\d+[-/.]\d+|\b(jan|feb|mar|apr|may|ju[nl]|aug|sep|oct|nov|dec)\b", re.I
)
_REMEDY = (
    'Write the hours on duty as in "08:00-20:00" or "Mon-Fri 07:00-19:00; Sat 22:00-06:00", or '
    "leave the cell blank for a vehicle that is always on duty."
)


def read_shifts(sheet: Sheet, free: Sequence[str]) -> tuple[Objects, list[str]]:
    """Each row's hours, written as for --when and '' for always; and the columns that gave them.

    Only the `free` columns are looked at. One that names no hours at all, such as a column of
    platoons, draws a warning.
    """
    options = [[name] for name in free if names.key(name) == "shift"]
    options += [[name] for name in free if names.key(name) in _HOURS]
    starts, ends = (
        names.matching(free, [rf"^(on )?({_DUTY} ?)?{word}( {_DUTY})?( time| hour| at)?$"])
        for word in (_START, _END)
    )
    options += [[start, end] for start in starts for end in ends]
    found = [columns for columns in options if _holds_hours(sheet, columns)]
    # A column that is called shift outranks the others, unless all that it says is "24h".
    if found[1:] and not any(_SPAN.search(cell) for cell in _cells(sheet, found[0])):
        found = found[1:]
    if found[1:] and names.key(found[0][0]) != "shift":
        raise GeomflError(
            f"{sheet.label}: {quote_all([columns[0] for columns in found])} could each be the "
            "vehicles' shift. Name one of them shift, and give the others different names."
        )
    if not found:
        _warn_of_unused(sheet, [*(one[0] for one in options if not one[1:]), *starts, *ends])
    days = [name for name in free if names.key(name) in _DAYS and _holds_hours(sheet, [name])]
    columns = [*days[:1], *(found[0] if found else ())]
    cells = _cells(sheet, found[0]) if found else [""] * len(sheet.rows)
    if days:
        pairs = zip(_cells(sheet, days[:1]), cells, strict=True)
        cells = [f"{day} {_plain(cell)}" for day, cell in pairs]
    return _read(sheet, columns, cells), columns


def _read(sheet: Sheet, columns: list[str], cells: list[str]) -> Objects:
    written = {cell: _written(cell) for cell in set(cells)}
    if (bad := np.array([written[cell] is None for cell in cells])).any():
        problem = "is not a shift"
        if _DATE.search(cells[bad.argmax()]):
            problem = "is a date, which a spreadsheet makes of hours such as 8-20"
        raise sheet.error(bad, f"{sheet.quoted(bad, columns)} {problem}. {_REMEDY}")
    in_doubt = {cell: _may_be_twelve_hour(cell) for cell in written}
    sheet.warn_of_cells(
        np.array([in_doubt[cell] for cell in cells]),
        columns,
        "was read on the 24-hour clock, as a shift of more than 12 hours. If that is not meant, "
        'write it as in "09:00-17:00" or "9am-5pm".',
    )
    return objects(written[cell] for cell in cells)


def _holds_hours(sheet: Sheet, columns: list[str]) -> bool:
    """Whether these columns are meant as hours on duty, even if some cells are faulty."""
    cells = {cell for cell in _cells(sheet, columns) if _plain(cell)}
    is_named = bool(names.matching(columns, [_DUTY]))
    if columns[1:] and not is_named:
        # A bare "from" and "to" may be anything, such as house numbers.
        return any(re.search(r"\d:\d\d|\d ?[ap]m|^0\d00", cell, re.I) for cell in cells) and any(
            _written(cell) is not None for cell in cells
        )
    return any(
        (_written(cell) is not None and not re.fullmatch(r"[\d.]+", cell))
        or (is_named and _SPAN.search(_plain(cell)) and not re.fullmatch(r"[\d.]+", cell))
        or (is_named and re.search(r"\d:\d\d|\d ?[ap]m\b", cell, re.I))
        for cell in cells
    )


def _warn_of_unused(sheet: Sheet, columns: list[str]) -> None:
    for column in names.matching(columns, [_DUTY, "hours"]):
        said: Bools = np.array([_written(cell) != "" for cell in sheet.text(column)])
        if names.key(column) not in ("onduty", "offduty"):
            problem = f"names no hours, so every vehicle counts as always on duty. {_REMEDY}"
            sheet.warn_of_cells(said, [column], problem)


def _cells(sheet: Sheet, columns: list[str]) -> list[str]:
    """Each row's text: that of the one column, or the span from a start to an end."""
    texts = [["" if cell in BLANK else cell for cell in sheet.text(name)] for name in columns]
    if len(texts) == 1:
        return texts[0]
    # Among a spreadsheet's times, which are fractions of a day, a plain 1 is 24:00.
    if any(re.search(r"^0[.,]\d*[1-9]|:", cell) for own in texts for cell in own):
        texts = [["24:00" if cell in ("1", "1.0") else cell for cell in own] for own in texts]
    return ["-".join(map(_clock, ends)) if any(ends) else "" for ends in zip(*texts, strict=True)]


def _clock(cell: str) -> str:
    """A time of day, from what a spreadsheet makes of one: a day's fraction, or a date in 1900."""
    if re.fullmatch(r"0[.,]\d+", cell):
        return "{:02}:{:02}".format(*divmod(round(float(cell.replace(",", ".")) * DAY_MIN), 60))
    if found := re.fullmatch(r"(?:(?:1899|1900|1904)-\d\d-\d\d|[01] days?,?)[ T]?(.*)", cell):
        return found[1] or "00:00"
    return cell.removesuffix(".0")


def _plain(cell: str) -> str:
    text = " ".join(unicodedata.normalize("NFKC", cell).lower().replace("\n", ";").split())
    for pattern, plain in _SPELLINGS:
        text = re.sub(pattern, plain, text)
    return text.strip() if text.strip(" -") else ""


def _written(cell: str) -> str | None:
    """A cell as `write_week` has it, or None if it is no shift."""
    text = _plain(cell)
    if not text or cell in BLANK or cell.lower() in ("n/a", "#n/a"):
        return ""
    try:
        # A lone F or M is a platoon, not a day.
        return write_week(read_week(text, read_span)) if len(text) > 1 else None
    except ValueError:
        return None


def _may_be_twelve_hour(cell: str) -> bool:
    """Whether a span such as 9-5 comes to more than 12 hours only for want of an am or a pm."""
    spans = (found[0] for found in _SPAN.finditer(_plain(cell)))
    return any(
        _TWELVE_HOUR.match(span) and span.count("m") < 2 and read_span(span)[1] > DAY_MIN // 2
        for span in spans
    )

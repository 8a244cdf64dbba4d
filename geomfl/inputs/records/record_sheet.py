"""The one reader of records: which columns tell of time, and what their cells say."""

import re
from collections.abc import Callable, Collection, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from geomfl._core.arrays import Bools, Floats, Ints
from geomfl._core.wording import quote, quote_all
from geomfl.errors import Doubt, GeomflError
from geomfl.inputs.cells.dates import (
    DAY_S,
    HOUR_S,
    SAMPLE_ROWS,
    DateParts,
    Moments,
    OpenOrderError,
    filled_sample,
    offset_written,
    order_over_midnight,
    parts_held,
    read_moments,
)
from geomfl.inputs.cells.units import duration_cells, read_minutes
from geomfl.inputs.coordinates.split_angles import join_split_angles
from geomfl.inputs.points import Source, open_sheet
from geomfl.inputs.records import headers
from geomfl.inputs.records.times import (
    UTC,
    Times,
    local_offsets,
    stated_offsets,
    utc_offsets,
    zone_named,
)
from geomfl.inputs.table import limits, names
from geomfl.inputs.table.hints import Hints
from geomfl.inputs.table.sheet import Sheet
from geomfl.options import DateOptions, FileOptions

EXAMPLE = "Write it like 2025-03-31 17:45:00"

_NUMBER = re.compile(r"\d+([.,]\d+)?")
_HALVES = {
    **dict.fromkeys(names.vocabulary("am vorm 上午 午前 오전"), 0),
    **dict.fromkeys(names.vocabulary("pm nachm 下午 午後 오후"), 1),
}
_SAYS_UTC = re.compile(r"(?:\b|_|(?<=[a-z])(?=U))(?:utc|gmt|zulu)(?![a-z])( ?[+-][\d:]+)?", re.I)
_NOON_S, _YEAR_S = DAY_S // 2, 365 * DAY_S
_ENOUGH_ROWS = 20
"""The fewest rows that show what is usual in a file."""
_STRAY_GAPS = 30
"""Rows are strays if the gap between them and the rest would hold so many times their number."""


def open_records(
    source: Source, options: FileOptions, role: str, has_places: Callable[[Sheet, Hints], bool]
) -> tuple[Sheet, Hints]:
    """The cells of a file of records, of which a few rows may be damaged, and its hints."""
    hints = replace(Hints.of(options), spare_rows=True)
    return join_split_angles(open_sheet(source, hints, role, has_places)), hints


class RecordSheet:
    """A sheet whose columns can be asked for moments and for lengths of time.

    A view calls `survey` once, finds its fields, and then reads them. A moment is in a *group* of
    columns: a single one, or that of the date and then that of the time.
    """

    def __init__(
        self,
        sheet: Sheet,
        coordinates: Collection[str],
        hints: Hints,
        options: DateOptions,
        *,
        recorded: bool = True,
    ) -> None:
        """`recorded` is False for times made up to ask a question, which are never implausible."""
        self.sheet, self._decimal, self._recorded = sheet, hints.decimal, recorded
        self._order, self.zone = options["date_order"], zone_named(options["timezone"])
        self.columns = [column for column in sheet.columns if column not in coordinates]
        self.held: dict[str, DateParts] = {}
        """The surveyed columns that hold dates or times of day, and which of the two."""
        self.companions: dict[str, list[str]] = {}
        """For each column that was read, the others that gave its AM or PM, or its zone."""
        self.unreadable: Bools = np.zeros(len(sheet.rows), bool)
        """The rows in which a length of time was at fault, and not just blank."""
        self.said: list[str] = []
        """A phrase for each field that was read, for the note on how the file was understood."""
        self._spelled = sheet
        """The sheet with 0830 spelled as 8:30:00, in the columns that hold such times."""
        self._read: dict[str, Moments] = {}
        self._groups: dict[tuple[str, ...], Moments] = {}

    def of_rows(self, rows: Ints, columns: Sequence[str]) -> "RecordSheet":
        """A reader for the lengths of time in only these cells."""
        part = copy(self)
        part.sheet, part.unreadable = self.sheet.take(rows, columns), np.zeros(len(rows), bool)
        return part

    def survey(
        self, columns: Sequence[str], named: Sequence[str] = (), digits: Sequence[str] = ()
    ) -> None:
        """Note in `held` which of these columns hold dates or times of day.

        Many a serial number could be a spreadsheet's date or Unix time. So bare numbers count only
        under a fitting header, or in the columns that are `named`. The same goes for 0830 as a time
        of day, and the columns of `digits`.
        """
        for column in {*names.matching(columns, headers.TIME_OF_DAY), *digits}:
            if (with_colons := _with_colons(self.sheet, column)) is not None:
                self._spelled = self._spelled.with_column(column, with_colons)
        likely = {*names.matching(columns, [headers.DATE_OR_TIME, "start"]), *named}
        kept = [
            column
            for column in columns
            if column in likely
            or not any(map(_NUMBER.fullmatch, filled_sample(self._spelled, column)[:20]))
        ]
        self.held = parts_held(self._spelled, kept, midnight_is_date=self._recorded)

    def find_moment(self, field: headers.TimeField, taken: Collection[str] = ()) -> list[str]:
        """The group with times of day under the field's most telling header; empty if none."""
        text = self._spelled.text
        for pattern in field.patterns:
            fitting = [one for one in names.matching(self.held, [pattern]) if one not in taken]
            timed = [one for one in fitting if self.held[one].times]
            timed = [one for one in timed if self.held[one].dates] or timed
            if any((text(one) != text(timed[0])).any() for one in timed[1:]):
                raise self._several(field, timed)
            if timed:
                return [*self.partners(timed[0], fitting)[:1], timed[0]]
        return []

    def partners(self, column: str, among: Collection[str]) -> list[str]:
        """The likeliest columns to hold the date of a bare time, or the time of a bare date."""
        if (own := self.held.get(column)) is None or all(own):
            return []
        return _most_alike(column, [one for one in among if self.held[one].dates != own.dates])

    def find_duration(self, field: headers.TimeField) -> str | None:
        """The column with lengths of time under the field's most telling header."""
        for pattern in field.patterns:
            found = list(filter(self.holds_durations, names.matching(self.columns, [pattern])))
            found = list(filter(is_named_for_unit, found))[:1] or found
            if len(found) > 1:
                raise self._several(field, found)
            if found:
                return found[0]
        return None

    def holds_durations(self, column: str) -> bool:
        if names.matching([column], headers.NO_DURATION):
            return False
        bare, with_unit, blank = duration_cells(self.sheet, column)
        return is_named_for_unit(column) or 2 * (bare | with_unit).sum() > (~blank).sum()

    def minutes(self, column: str, usual_min: Floats) -> tuple[Floats, Bools]:
        """A column's minutes, NaN where it has none, and the rows whose unit nothing states.

        The minutes that are usual for each row settle whether 1:30 means hours or minutes.
        """
        bare, with_unit, blank = duration_cells(self.sheet, column)
        good, minutes = bare | with_unit, np.full(len(bare), np.nan)
        self.unreadable |= ~good & ~blank
        if not good.any():
            return minutes, bare
        some = self.sheet.take(good)
        minutes[good], unitless = read_minutes(some, column, self._decimal, usual_min[good])
        return minutes, bare & unitless

    def elapsed_min(self, first: list[str], last: list[str]) -> Floats:
        """The minutes between two moments of each row, NaN where one is not known."""
        start, end = self._moments(first, last)
        days = end.day - start.day
        # Without a date of its own, an end that comes before its start is on the next day.
        days = np.where(np.isnan(days), end.second < start.second, days)
        seconds, ahead = DAY_S * days + end.second - start.second, end.offset_s - start.offset_s
        if self.zone:
            clocks = (start.written, start.written + seconds)
            before, after = (
                np.where(np.isnan(one.offset_s), local_offsets(clock, self.zone), one.offset_s)
                for one, clock in zip((start, end), clocks, strict=True)
            )
            # A trip that leaves the hour that comes twice began in its second round.
            bare = np.isnan(start.offset_s) & np.isnan(end.offset_s)
            ahead = np.where(bare, np.maximum(after - before, 0), after - before)
        seconds = seconds - np.nan_to_num(ahead)
        if np.isnan(end.day).all():
            seconds %= DAY_S
        if set(self._halves) & {*self.companions[first[-1]], *self.companions[last[-1]]}:
            # One column of AM and PM may serve both ends, and noon lie between them.
            seconds %= _NOON_S
        self.unreadable |= start.unreadable | end.unreadable
        self.said.append(f"time taken between {quote(first[-1])} and {quote(last[-1])}")
        return np.where(start.unreadable | end.unreadable, np.nan, seconds / 60)

    def times(self, group: list[str]) -> tuple[Times, dict[str, Bools]]:
        """The moments of a group on the local clock, and by fault the rows that have none."""
        return self.on_clock(self.moments(group), group)

    def moments(self, group: list[str]) -> Moments:
        """What the cells of a group say."""
        if tuple(group) not in self._groups:
            (self._groups[tuple(group)],) = self._moments(group)
        return self._groups[tuple(group)]

    def seconds_between(self, start: Moments, end: Moments) -> Floats:
        """The real seconds from one moment of each row to another, NaN where one is not known."""
        clocks = start.written, end.written
        before, after = start.offset_s, end.offset_s
        if not self.zone:
            return clocks[1] - clocks[0] - np.nan_to_num(after - before)
        before, after = (
            np.where(np.isnan(offset), local_offsets(clock, self.zone), offset)
            for offset, clock in zip((before, after), clocks, strict=True)
        )
        seconds = clocks[1] - clocks[0] - (after - before)
        # In the hour that comes twice, a time that seems to lie before the start is the second.
        early = np.flatnonzero((seconds < -HOUR_S / 4) & np.isnan(end.offset_s))
        second = utc_offsets(clocks[1][early] - after[early] + HOUR_S, self.zone)
        seconds[early] += np.maximum(after[early] - second, 0)
        return seconds

    def on_clock(
        self, moments: Moments, group: list[str], confirmed: Bools | bool = False
    ) -> tuple[Times, dict[str, Bools]]:
        """As `times`, for moments that have been read. Those that are `confirmed` are no strays."""
        written, offset = moments.written, moments.offset_s.copy()
        strays = _strays(written) if self._recorded else np.zeros(len(written), bool)
        strays &= ~np.asarray(confirmed)
        written[strays] = np.nan
        faults = {
            f"is not a date and time. {EXAMPLE}, or check --date-order.": moments.unreadable
            & ~moments.placeholder,
            "is what databases write for an unknown date. Correct it.": moments.placeholder,
            "lies far in time from all other rows. If the date is mistyped, correct it.": strays,
        }
        known, stated = np.isfinite(written), np.isfinite(written + offset)
        self._doubt_twelve_hours(moments.second[known], group[-1])
        if self.zone:
            real = written - np.where(stated, offset, local_offsets(written, self.zone))
            return Times(written, real).in_zone(self.zone), faults
        if not stated.any():
            return Times(written, written), faults
        by_time = np.flatnonzero(stated)[np.argsort(written[stated])]
        bare = known & ~stated
        offset[bare] = offset[by_time[np.searchsorted(written[by_time][:-1], written[bare])]]
        self.sheet.warn_of_rows(bare, "no time zone is given, so the next time's is used.")
        if doubt := _doubt_about_zone(written[known], offset[known], offset[by_time]):
            question = f"{self.sheet.label} does not give the local time. Which is your time zone?"
            doubt = Doubt(f"{self.sheet.label}: {quote(group[-1])} {doubt}")
            self.sheet.warn(doubt.asking("timezone", question, {"": "Keep its times as they are"}))
        zone = None if offset[known].any() else UTC
        return Times(written, written - offset, zone, is_absolute=True, doubt=doubt), faults

    def _several(self, field: headers.TimeField, columns: list[str]) -> GeomflError:
        return GeomflError(
            f"{self.sheet.label}: any of {quote_all(columns)} may be the trip's {field.name}. "
            f"Rename the right one to {field.name}."
        )

    def _moments(self, *groups: list[str]) -> list[Moments]:
        """The moments of each group. Groups that are read together share one order of dates."""
        columns = [column for group in groups for column in group]
        if not self._read.keys() >= set(columns):
            self._read |= zip(columns, self._read_moments(columns), strict=True)
        found = []
        for group in groups:
            date, time = self._read[group[0]], self._read[group[-1]]
            faults = date.unreadable | time.unreadable
            both = replace(time, day=date.day, unreadable=faults, placeholder=date.placeholder)
            self.companions[group[-1]] = []
            found.append(self._with_zone(self._with_halves(both, group[-1]), group[-1]))
        return found

    def _read_moments(self, columns: list[str]) -> list[Moments]:
        """Read columns whose order of day and month, if they leave it open, others may settle."""
        shown = next((one.order for one in self._read.values() if one.order), None)
        try:
            return read_moments(self._spelled, columns, self._order, shown)
        except OpenOrderError:
            dated = [one for one, parts in self.held.items() if all(parts)]
            if not (dated and (shown := order_over_midnight(self._spelled, dated))):
                raise
        return read_moments(self._spelled, columns, shown)

    @cached_property
    def _halves(self) -> dict[str, dict[str, int]]:
        """The columns that say AM or PM, with the half of the day that each word stands for."""
        sample, found = self._spelled.sample(SAMPLE_ROWS), {}
        for column in self.columns:
            letters = {"a": 0, "p": 1} if names.matching([column], headers.AM_OR_PM) else {}
            words = _HALVES | letters
            said = [len(c) < 9 and names.key(c) in words for c in sample.text(column) if c]
            if 2 * sum(said) > len(said):
                found[column] = words
        return found

    def _companion(self, column: str, others: Sequence[str]) -> str:
        """The one of `others` that belongs to a column: by its name, or else the next after it."""
        order = self.sheet.columns
        after = order[order.index(column) :] + order[::-1]
        other = min(_most_alike(column, others), key=after.index)
        self.companions[column].append(other)
        return other

    def _with_halves(self, moments: Moments, column: str) -> Moments:
        """The moments with the AM or PM that a column of its own gives them."""
        # Beside a clock of 24 hours, AM and PM name a shift.
        late = (moments.second >= 13 * HOUR_S).sum()
        if not self._halves or not limits.are_rare(late, len(moments.second)):
            return moments
        other = self._companion(column, list(self._halves))
        code, cells = pd.factorize(self.sheet.text(other))
        half = np.array([self._halves[other].get(names.key(one), np.nan) for one in cells])[code]
        second = moments.second % _NOON_S + _NOON_S * half
        second = np.where(moments.second >= 13 * HOUR_S, moments.second, second)
        unsaid = np.isfinite(moments.second) & np.isnan(second)
        return replace(moments, second=second, unreadable=moments.unreadable | unsaid)

    def _with_zone(self, moments: Moments, column: str) -> Moments:
        """The moments with the offsets that their header, or a column of zones, states."""
        offset = np.full(len(moments.second), np.nan)
        if header := _SAYS_UTC.search(column):
            offset[:] = offset_written(header[1] or UTC)
        elif others := [c for c in names.matching(self.columns, headers.ZONE) if c != column]:
            other = self._companion(column, others)
            text = self._spelled.text(other)
            for cell in pd.unique(text)[:50]:
                rows = text == cell
                offset[rows] = stated_offsets(moments.written[rows], cell)
            unread = np.isnan(np.fmin(offset, moments.offset_s)) & (text != "")
            self._spelled.warn_of_cells(
                unread & np.isfinite(moments.written),
                [other],
                "is no time zone, and was not used. Write it like +02:00 or Europe/Lisbon.",
            )
        return replace(
            moments, offset_s=np.where(np.isnan(moments.offset_s), offset, moments.offset_s)
        )

    def _doubt_twelve_hours(self, second: Floats, column: str) -> None:
        hours = set(np.unique(second // HOUR_S).tolist())
        if self._recorded and len(second) >= _ENOUGH_ROWS and {1, 12} <= hours <= set(range(1, 13)):
            self.sheet.warn(
                f"{self.sheet.label}: every time in {quote(column)} lies from 1:00 to 12:59, so "
                "AM and PM seem to be missing. If so, add them to the times, or in a column AM/PM."
            )


def is_named_for_unit(column: str) -> bool:
    """Whether a header is one of the two that the manual gives a trip's length of time."""
    return names.key(column) in ("seconds", "minutes")


def _most_alike(column: str, others: Sequence[str]) -> list[str]:
    """The other columns whose headers share most words with this one's."""
    shared = {one: len(set(names.words(one)) & set(names.words(column))) for one in others}
    return [one for one in others if shared[one] == max(shared.values())]


def _doubt_about_zone(written: Floats, offset: Floats, in_order: Floats) -> str:
    """Why times with these offsets may not be on the local clock, or '' if they seem to be.

    `in_order` holds the offsets that the file states, in the order of their times.
    """
    if not offset.any():
        return (
            "is in UTC, and so are the hours of the day here. If the local clock differs, name it "
            "with --timezone."
        )
    # Summer time begins and ends once a year.
    changes = np.count_nonzero(np.diff(in_order))
    if np.ptp(offset) > HOUR_S or changes > 6 + 6 * np.ptp(written) / _YEAR_S:
        return (
            "mixes time zones, so its hours of the day are not all local. Name the local clock "
            "with --timezone."
        )
    return ""


def _with_colons(sheet: Sheet, column: str) -> list[str] | None:
    """A column of times such as 0830 or 83000, spelled out. None for any other column."""
    # A sample spares most columns from being read.
    for part in (sheet.sample(_ENOUGH_ROWS), sheet):
        text = part.text(column)
        if not all(cell.isdecimal() and len(cell) <= 6 for cell in text if cell):
            return None
    number = np.array([int(cell or -1) for cell in text])
    clock = number * (100 if number.max() <= 2400 else 1)
    if number.max() <= 200 or (clock[clock >= 0, None] // [1, 100] % 100 >= 60).any():
        return None
    return [f"{n // 10_000}:{n // 100 % 100:02}:{n % 100:02}" if n >= 0 else "" for n in clock]


def _strays(seconds: Floats) -> Bools:
    """The few rows, at either end of the period, that a long silence parts from all the others."""
    known = np.sort(seconds[np.isfinite(seconds)])
    if not (few := max(len(known) // 20, min(2, len(known) // 3))):
        return np.zeros(len(seconds), bool)
    gaps = np.diff(known)
    usual = gaps[few:-few].mean() if len(gaps) > 2 * few else gaps.min()
    shortest = 30 * DAY_S if len(known) >= _ENOUGH_ROWS else _YEAR_S / 2
    telling = np.maximum(shortest, _STRAY_GAPS * usual * np.arange(1, few + 1))
    early, late = (
        np.flatnonzero(one[:few] > telling).max(initial=-1) + 1 for one in (gaps, gaps[::-1])
    )
    return (seconds < known[early]) | (seconds > known[-1 - late])

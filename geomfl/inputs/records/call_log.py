"""A dispatch export, read as incidents and the units sent to them."""

from collections.abc import Callable, Collection
from dataclasses import replace

import numpy as np
import pandas as pd

from geomfl._core.arrays import Bools, Floats, Ints, Objects
from geomfl._core.wording import counted, quote, quote_all, rows_named
from geomfl.errors import GeomflError
from geomfl.inputs.cells.dates import DAY_S, SAMPLE_ROWS, parts_held
from geomfl.inputs.cells.numbers import BLANK
from geomfl.inputs.coordinates.choose import choose, has_positions
from geomfl.inputs.coordinates.locate import NO_PLACE, Located, locate_most, no_places
from geomfl.inputs.piles import SAYS_MATCH, warn_of_piles
from geomfl.inputs.points import Draft, Source, announce
from geomfl.inputs.records import grouping, headers
from geomfl.inputs.records.busy_column import (
    busy_column,
    busy_minutes,
    warn_of_end,
    warn_of_similar,
)
from geomfl.inputs.records.incidents import MOMENTS, CallLog, SetAside
from geomfl.inputs.records.log_fields import ask, find_labels, named_columns, unclaimed
from geomfl.inputs.records.log_headers import PLAIN_ID, label_claim, moment_claim
from geomfl.inputs.records.log_lengths import with_lengths
from geomfl.inputs.records.log_timeline import Timeline
from geomfl.inputs.records.log_times import RowTimes, read_times
from geomfl.inputs.records.record_sheet import RecordSheet, open_records
from geomfl.inputs.table import limits, names
from geomfl.inputs.table.hints import Hints
from geomfl.inputs.table.only import rows_kept
from geomfl.inputs.table.sheet import Sheet, made_distinct, objects
from geomfl.options import FileOptions, LogOptions

_NO_DATE = "(no date)"
TO_REPLAY = ("place", "period", "busy_min", "sheet")
_MOST_STATUSES = 30


class LogFileOptions(LogOptions, FileOptions):
    """How a log is read. `LogOptions` alone are those that have no effect without a log."""


def read_log(
    source: Source, options: LogFileOptions, needs: Collection[str] = TO_REPLAY
) -> CallLog:
    """Read a log, and note which column was taken for what.

    `needs` holds names of --columns, and any of `TO_REPLAY`. A doubt about a field that is needed
    is an error. A doubt about another is a warning, and that field is not read. The caller looks in
    `columns` for the fields that it cannot do without.

    "place" refuses a log that has none, and sets aside incidents whose place is at fault. "period"
    sets aside a few incidents that lie months from all the others. "sheet" keeps the cells.
    """
    usable = has_positions if "place" in needs else _has_times
    sheet, hints = open_records(source, options, "log", usable)
    wanted = rows_kept(sheet, options["only"])
    if is_undated := "period" not in needs and _has_no_dates(sheet):
        sheet = sheet.with_column(_NO_DATE, ["2000-01-01"] * len(wanted))
    rows = LogRows(sheet, hints, options, needs, wanted)
    log = replace(rows.log(), is_dated=not is_undated, sheet=sheet if "sheet" in needs else None)
    if is_undated and len(log) < len(log.sent) and "incident" not in log.columns:
        ask(sheet, "incident", "with no dates, only a number tells incidents apart.", (), True)
    if "on_scene" in needs and "on_scene" not in log.columns:
        _refuse_statuses(sheet)
    said = [counted(len(log), "incident")] if len(log) != len(sheet.rows) else []
    said += [f"position from {rows.located.description}"] if rows.located.description else []
    aside = [f"{counted(one.count, 'row')} {one.why}" for one in log.set_aside.values()]
    announce(sheet, [*said, *rows.said(log.columns), *aside])
    return log


def _has_times(sheet: Sheet, hints: Hints) -> bool:
    return sum(map(bool, map(moment_claim, sheet.columns))) > 1 or has_positions(sheet, hints)


def _has_no_dates(sheet: Sheet) -> bool:
    """Whether a log has times of day alone, as some are published to hide the calls."""
    # Many a serial number could be a date.
    columns = [one for one in sheet.columns if not (label_claim(one) or names.is_code(one))]
    held = parts_held(sheet.sample(SAMPLE_ROWS), columns, midnight_is_date=True)
    return len(list(filter(moment_claim, held))) > 1 and not any(one.dates for one in held.values())


def _refuse_statuses(sheet: Sheet) -> None:
    """Stop at a log with a row for each change of status, which would seem to have no arrivals."""
    for column in sheet.columns:
        cells = set(sheet.sample(SAMPLE_ROWS).text(column))
        fields = {claim.field: one for one in sorted(cells) if (claim := moment_claim(one))}
        if len(cells) < _MOST_STATUSES and {"dispatched", "on_scene"} <= fields.keys():
            raise GeomflError(
                f"{sheet.label} seems to have a row for each change of status: column "
                f"{quote(column)} holds {quote_all([fields['dispatched'], fields['on_scene']])}. "
                "Export it with a row for each unit sent and a column for the time of each status, "
                "or make that with a pivot table."
            )


class LogRows:
    """The rows of a log, each with its place, its moments and its incident."""

    def __init__(
        self,
        sheet: Sheet,
        hints: Hints,
        options: LogOptions,
        needs: Collection[str],
        wanted: Bools,
        located: Located | None = None,
    ) -> None:
        """Read the `wanted` rows. Those of a demand have been `located` before."""
        self._sheet, self._hints, self._needs = sheet, hints, needs
        self._kept = wanted.copy()
        self._aside = SetAside.of("damaged", "could not be read", np.array(sheet.damaged))
        if options["only"]:
            self._aside |= SetAside.of("only", "left out by --only", sheet.rows[~wanted])
        self._damaged = list(sheet.damaged)
        self.located, misplaced = (
            (located, np.zeros_like(wanted)) if located else self._places(wanted)
        )
        self._named = named_columns(sheet, options)
        records = RecordSheet(sheet, self.located.columns, hints, options)
        self._times: RowTimes = read_times(
            records, Timeline(records, self._named, needs), wanted, needs
        )
        free = [one for one in records.columns if one not in records.held]
        self._labels = find_labels(sheet, free, self._named, needs)
        self._is_plain = not (self.has_units or len(self._times.groups.keys() - {"available"}) > 1)
        """Whether nothing in the log tells of the units, so that each row should be a call."""
        used = {one for own in self._times.used.values() for one in own}
        unused = unclaimed(sheet, [one for one in records.columns if one not in used], self._named)
        self._times = with_lengths(self._times, records, self._named, unused)
        self._busy_min = self._read_busy(records)
        incident = self._group()
        self._is_grouped = incident is not None
        self.incident = np.arange(len(wanted)) if incident is None else incident
        """For each row, a number that it shares with the other rows of its incident."""
        self.first = self.incident[:0]
        """The first row of each incident of the `log`, once that has been made."""
        self._times = self._times.within(self.incident)
        self._set_aside_faulty(misplaced)
        if not self._is_grouped:
            _warn_of_counts(sheet, free)

    def log(self) -> CallLog:
        """The rows that are kept, as incidents in the order of their time."""
        sheet, times, rows = self._sheet, self._times, np.flatnonzero(self._kept)
        rows = rows[np.argsort(times.first.real[rows], kind="stable")]
        incident = pd.factorize(self.incident[rows])[0]
        first = rows[grouping.first_rows(incident)]
        placed = rows[grouping.first_rows(incident, np.isfinite(self.located.lat[rows]))]
        located, ids = replace(self.located, shapes=None).take(placed), self._ids(first)
        order = _in_order(
            times.first.real[first], ids if "incident" in self._labels else None, located
        )
        first, located, ids = first[order], located.take(order), ids[order]
        incident = np.argsort(order)[incident]
        by_incident = np.lexsort((rows, incident))
        rows, incident = rows[by_incident], incident[by_incident]
        labels = {one: self._categories(one, rows) for one in ("unit", "kind", "priority")}
        priority, busy_min = labels.pop("priority"), self._busy_min[rows]
        moments = {one: times.real(one)[rows] for one in MOMENTS}
        draft = Draft(sheet.take(first, keeping=_geocoders(sheet)), self._hints, located, ids, None)
        _warn_of_silence(sheet, times.first.real[first], first, "period" in self._needs)
        if "place" in self._needs:
            warn_of_piles(draft)
        points = draft.points(pd.DataFrame(index=pd.RangeIndex(len(ids))), named_in=sheet)
        self.first = first
        log = CallLog(
            points=replace(points, hints_used=points.hints_used | {*LogOptions.__annotations__}),
            times=times.first.take(first),
            busy_min=busy_min[grouping.first_rows(incident, np.isfinite(busy_min))],
            priority=priority[grouping.first_rows(incident, priority != "")],
            sent=pd.DataFrame({"incident": incident, "row": sheet.rows[rows], **labels, **moments}),
            columns=self._labels | {one: ",".join(_own(own)) for one, own in times.groups.items()},
            rows=len(sheet.rows) + len(sheet.damaged),
            set_aside=self._aside,
            damaged=tuple(sorted(self._damaged)),
        )
        return log.with_busy_minutes()

    def keep_hours(self, in_hours: Callable[[Floats], Bools]) -> Bools:
        """Set aside the incidents that came in other hours, and give the rows that are left."""
        start = np.full(self.incident.max() + 1, np.nan)
        np.fmin.at(start, self.incident[self._kept], self._times.first.local[self._kept])
        other = self._kept & ~in_hours(np.nan_to_num(start))[self.incident]
        self._set_aside("when", "left out by --when", other)
        if not self._kept.any():
            raise GeomflError(f"{self._sheet.label} has no call in the hours of --when. Name more.")
        return self._kept

    def said(self, fields: Collection[str]) -> list[str]:
        """For each of these fields that was read, a phrase that names its columns."""
        words = {"incident": "id", "received": "time"} if self._is_plain else {}
        words["busy_min"] = "busy minutes"
        columns = {field: [one] for field, one in self._labels.items()} | self._times.used
        return [
            f"{words.get(field, field)} from {quote_all(_own(own))}"
            for field, own in columns.items()
            if field in fields
        ]

    @property
    def has_units(self) -> bool:
        return bool(self._labels.keys() & {"unit", "kind"})

    def _places(self, wanted: Bools) -> tuple[Located, Bools]:
        """Each row's place, and the rows in which it is at fault."""
        sheet, hints, nowhere = self._sheet, self._hints, np.full(len(wanted), np.nan)
        try:
            return locate_most(sheet, hints, choose(sheet, hints, shapes=False), wanted)
        except GeomflError as error:
            if "place" in self._needs or hints.coordinates:
                raise
            if has_positions(sheet, hints):
                sheet.warn(f"{error.args[0]} The log was read without its places.")
        return Located(nowhere, nowhere, None, (), ""), np.zeros(len(wanted), bool)

    def _read_busy(self, records: RecordSheet) -> Floats:
        sheet, used = self._sheet, {one for own in self._times.used.values() for one in own}
        free = [one for one in records.columns if one not in used]
        if column := busy_column(sheet, free):
            try:
                minutes = busy_minutes(records, column)
            except GeomflError as error:
                if "busy_min" in self._needs:
                    raise
                sheet.warn(f"{error.args[0]} The column was not read.")
            else:
                self._labels["busy_min"] = column
                return minutes
        elif "available" not in self._times.groups and "busy_min" in self._needs:
            warn_of_similar(sheet, free)
        elif self._is_plain and "busy_min" in self._needs and "available" not in self._named:
            warn_of_end(sheet, self._times.groups["available"][-1])
        return np.full(len(sheet.rows), np.nan)

    def _group(self) -> Ints | None:
        """Each row's incident: by its number, or else by time and place. None if each is one."""
        sheet, column = self._sheet, self._labels.get("incident")
        is_of_dispatch = "received" not in self._times.groups and "unit" in self._labels
        clues = grouping.Clues(
            sheet, self.located, self._times.first.local, not self._is_plain, is_of_dispatch
        )
        if "incident" in self._named:
            return clues.by_number(column) if column else None
        # A mere id that never repeats may be that of the row.
        is_vague = column is not None and (label_claim(column) or ("", 0))[1] >= PLAIN_ID
        is_of_rows = is_vague and len(sheet.coded(column or "")[1]) == len(sheet.rows)
        if (is_vague and self._is_plain) or (is_of_rows and "busy_min" in self._labels):
            return None
        if column and not (is_of_rows and self.has_units):
            incident = clues.by_number(column)
            if clues.bear_out(incident, column, "incident" in self._needs):
                return incident
            del self._labels["incident"]
        return clues.without_numbers(self._kept, may_be_apart=is_of_rows or not self.has_units)

    def _set_aside_faulty(self, misplaced: Bools) -> None:
        """Set aside incidents with no time or a faulty place, and rows that repeat others."""
        sheet, located = self._sheet, self.located

        def lacking(values: Floats) -> Bools:
            has_any = np.bincount(self.incident, np.isfinite(values) & self._kept) > 0
            return self._kept & ~has_any[self.incident]

        untimed = lacking(self._times.first.real)
        self._times.name_faults(untimed, self._kept)
        self._set_aside("no_time", "without a time", untimed, damaged=True)
        if "place" in self._needs:
            bad = misplaced & lacking(located.lat)
            if not limits.are_few(bad.sum(), self._kept.sum() + untimed.sum()):
                raise sheet.error(bad, f"{sheet.quoted(bad, located.columns)} {NO_PLACE}")
            sheet.warn_of_cells(bad, located.columns, NO_PLACE, left_out=True)
            self._set_aside("no_place", "with a faulty place", bad, damaged=True)
            if (unplaced := lacking(located.lat)).sum() == self._kept.sum():
                raise no_places(sheet, located)
            sheet.warn_of_rows(unplaced, "the coordinates are blank or 0, 0; not simulated.")
        else:
            sheet.warn_of_cells(misplaced & self._kept, located.columns, NO_PLACE)
        if self._is_grouped and not self._is_plain:
            self._set_aside("repeated", "left out as repeats of other rows", self._repeats())

    def _repeats(self) -> Bools:
        """The rows whose incident, unit and moments are all those of an earlier row."""
        rows = np.flatnonzero(self._kept)
        units = [
            self._sheet.coded(self._labels[one])[0]
            for one in ("unit", "kind")
            if one in self._labels
        ]
        for values in (*units, *map(self._times.real, self._times.groups)):
            rows = rows[
                pd.Index(grouping.numbered(self.incident[rows], values[rows])).duplicated(False)
            ]
        columns = (self.incident, *units, *map(self._times.real, self._times.groups))
        repeats = np.zeros(len(self._kept), bool)
        repeats[rows] = pd.Index(grouping.numbered(*(one[rows] for one in columns))).duplicated()
        self._sheet.warn_of_rows(repeats, "left out, with the unit and times of an earlier row.")
        return repeats

    def _set_aside(self, reason: str, why: str, rows: Bools, *, damaged: bool = False) -> None:
        self._aside |= SetAside.of(reason, why, self._sheet.rows[rows])
        self._kept &= ~rows
        if damaged:
            self._damaged += self._sheet.rows[rows].tolist()

    def _categories(self, field: str, rows: Ints) -> pd.Categorical:
        if field not in self._labels:
            return pd.Categorical.from_codes(np.zeros(len(rows), np.int8), [""])
        code, cells = self._sheet.coded(self._labels[field])
        texts = [" ".join(one.split()) if one not in BLANK else "" for one in cells]
        # Engine and ENGINE are one kind, spelled as it first comes.
        spelling = {names.folded(one): one for one in reversed(texts)}
        values = pd.Categorical([spelling[names.folded(one)] for one in texts])
        return values[code[rows]].remove_unused_categories()

    def _ids(self, first: Ints) -> Objects:
        """A distinct id for each incident, given the first of its rows."""
        sheet, column = self._sheet, self._labels.get("incident")
        if column is None:
            return objects(map(str, first + 1))
        code, cells = sheet.coded(column)
        in_file = np.sort(first)
        ids = cells[code[in_file]]
        ids[ids == ""] = [f"row {row}" for row in sheet.rows[in_file[ids == ""]]]
        if (repeated := pd.Index(ids, dtype=object).duplicated()).any():
            outcome = "Each row counts as a call. If the log has a row for each vehicle that was "
            outcome += f'sent, give --columns="incident={column}".'
            sheet.warn(
                f"{sheet.label}, {rows_named(sheet.rows[in_file[repeated]])}: the id repeats an "
                f"earlier one, as {quote(ids[repeated][0])} does. "
                + ("They lie far apart in time, and count as two." if self._is_grouped else outcome)
            )
            ids = objects(made_distinct(ids))
        return ids[np.searchsorted(in_file, first)]


def _own(columns: list[str]) -> list[str]:
    return [one for one in columns if one != _NO_DATE]


def _geocoders(sheet: Sheet) -> list[str]:
    return names.matching(sheet.columns, SAYS_MATCH)


def _in_order(real: Floats, ids: Objects | None, located: Located) -> Ints:
    """The order of the calls. Those of one second keep theirs, however the rows are sorted."""
    ties = np.zeros((2, len(real)), np.int64)
    if ids is not None and (tied := pd.Index(real).duplicated(False)).any():
        ties[:, tied] = pd.factorize(ids[tied], sort=True)[0], [len(one) for one in ids[tied]]
    return np.lexsort((located.lon, located.lat, *ties, real))


def _warn_of_counts(sheet: Sheet, free: list[str]) -> None:
    for column in free:
        if names.key(column) in headers.CALL_COUNT and not set(sheet.text(column)) <= {"", "1"}:
            sheet.warn(
                f"{sheet.label}: column {quote(column)} was not used, so each row counts as one "
                "call. A log needs a row for every call."
            )


def _warn_of_silence(sheet: Sheet, real: Floats, order: Ints, is_replayed: bool) -> None:
    """Warn of a long gap between the calls, which stretches the period and thins out the load."""
    gaps = np.diff(real, prepend=real[0])
    at = int(gaps.argmax())
    if gaps[at] > max(30 * DAY_S, gaps.sum() / 2):
        outcome = ": the loads are means over all that time" if is_replayed else ""
        strays = np.sort(sheet.rows[min(order[:at], order[at:], key=len)])
        sheet.warn(
            f"{sheet.label}, {rows_named(strays)}: {gaps[at] / DAY_S:,.0f} days apart from the "
            f"other calls. If the date is wrong, correct it{outcome}."
        )

"""When each trip began and how long it took, from the columns that dispatch systems write."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from geomfl._core.arrays import Bools, Floats
from geomfl._core.wording import quote, quote_all
from geomfl.errors import GeomflError
from geomfl.inputs.cells.dates import (
    DAY_S,
    TIMES_ALONE,
    Moments,
    parts_held,
    read_moments,
    with_times,
)
from geomfl.inputs.cells.durations import kinds_of_cells, read_minutes
from geomfl.inputs.cells.units import MINUTES, split_unit
from geomfl.inputs.table import names
from geomfl.inputs.table.sheet import Sheet

# Each list holds patterns for a header's words, the most telling first.
_ROLLING = [
    r"^start$",
    r"en ?route|\brolling|\bmobile|responding|ausr[uü]e?ck|\bstatus 3",
    r"^(?!.*(scene|hospital))(.*\b(start|begin|depart|left|pick ?up|abfahrt|salida|partida|inicio"
    r"|debut|partenza|vertrek)|from\b)",
]
_CALLED = [r"dispatch|alarm|alert|assign|notif|mobilis", r"call|receiv|creat|incident"]
_ANY_MOMENT = [r"time|date|\bwhen|\bdatum|zeit|\bfecha|\bhora|\bdata\b|heure"]
_ARRIVED = [
    r"^end$",
    r"^(?!.*(depart|le[af][vt]|clear)).*scene|eintreff|\bstatus 4",
    r"^(?!.*hospital).*(arriv|drop ?off|ankunft|llegada|chegada|aankomst)",
    r"\b(ende?d?|finish\w*|stop(ped)?|fine?|fim|einde?|to)\b|^(end|stop)(time|date)|arriv",
]
_DRIVING = [
    r"^seconds$",
    r"travel|driv(e|ing)|fahr\w*(zeit|dauer)|trajet|viaje|viagem|percorrenza|[rs][ei]i?[js]tijd",
    r"^(trip |total )?(time |in )?(s|secs?|seconds|mins?|minutes?|minuten|sekunden|minutos)$"
    r"|^segundos$|duration|elapsed|trip ?time|journey|dauer|duree|duracion|duracao|durata|\bduur",
]
_RESPONSE = [r"response"]
_NO_DURATION = re.compile(r"dist|\b(km|miles?|m|met(er|re)s|speed|kmh|mph|cost|id|driver|code)\b")
_UNITS = {"seconds": 1 / 60, "minutes": 1.0, "hours": 60.0, "days": 1440.0}
_USUAL_KMH = 20.0
"""As the crow flies. A wrong unit is out by a factor of 24 or more."""


class TripClock:
    """The columns of a sheet that tell of time. `said` grows with how they were read."""

    def __init__(
        self, sheet: Sheet, columns: Sequence[str], order: str | None, decimal: str | None
    ) -> None:
        """`columns` are those that are not coordinates, and `order` is --date-order."""
        self._sheet, self._columns, self._order, self._decimal = sheet, columns, order, decimal
        self._read: dict[str, Moments] = {}
        self.said: list[str] = []
        self.unreadable: Bools = np.zeros(len(sheet.rows), bool)
        """The rows whose length of time is at fault, and not just blank."""

    def minutes(self, crow_km: Floats) -> Floats:
        """How long each trip took; NaN where that is not known."""
        sheet, stated = self._sheet, self._duration_column(_DRIVING)
        # The documented names outrank any other, and `seconds` outranks `start` and `end`.
        if stated and (self._is_exact(stated) or not (sheet.find("start") and sheet.find("end"))):
            minutes = self._durations(stated, crow_km)
            if np.isnan(minutes).any() and self._rolling and self._arrived:
                minutes = np.where(np.isnan(minutes), self._elapsed(self._rolling), minutes)
            return minutes
        if self._rolling and self._arrived:
            return self._elapsed(self._rolling)
        if self._start and self._arrived:
            stated, minutes = self._start[-1], self._elapsed(self._start)
        elif stated := self._duration_column(_RESPONSE):
            minutes = self._durations(stated, crow_km)
        else:
            raise GeomflError(
                f"{sheet.label} does not say how long the trips took. Add a column named seconds, "
                "or two named start and end with dates and times. Its columns are "
                f"{quote_all(sheet.columns)}."
            )
        sheet.warn(
            f"{sheet.label}: times counted by {quote(stated)} may hold the turn-out. If so, it is "
            "fitted as part of the start-up, and plans on this calibration need no --turnout."
        )
        return minutes

    def starts(self) -> Moments | None:
        """When each trip began, if any column says."""
        sheet = self._sheet
        if not self._start:
            return None
        start, column = self._moments(self._start)[0], quote(self._start[-1])
        self.said.append(f"hours from {quote_all(self._start)}")
        if (unknown := np.isnat(start.local)).all():
            sheet.warn(
                f"{sheet.label}: {column} lacks the date or the time, so hours are not used."
            )
        elif (faulty := unknown & start.unreadable).any():
            value = quote(sheet.text(self._start[-1])[faulty][0])
            sheet.warn(
                f"{sheet.where(faulty)}: {value} in column {column} is not a date and time, so "
                "its hour is not used. Write it like 2025-03-31 17:45:00."
            )
        if (start.offset_s[~unknown] == 0).all() and not unknown.all():
            sheet.warn(
                f"{sheet.label}: {column} is in UTC, so the calibration's hours are UTC's too. "
                "If the local clock differs, give local times."
            )
        return start

    @cached_property
    def _rolling(self) -> list[str]:
        return self._moment_columns(_ROLLING, "start")

    @cached_property
    def _arrived(self) -> list[str]:
        return self._moment_columns(_ARRIVED, "end", self._rolling)

    @cached_property
    def _start(self) -> list[str]:
        """The column of the start, or its date and then its time."""
        taken = [*self._named(_ARRIVED), *self._named(_DRIVING), *self._named(_RESPONSE)]
        start = self._rolling or self._moment_columns(_CALLED + _ANY_MOMENT, "start", taken)
        if len(start) == 1 and parts_held(self._sheet, start[0]) == TIMES_ALONE:
            days = (one for one in self._named([*_ANY_MOMENT, r"\bday\b"]) if one not in taken)
            start = [one for one in days if parts_held(self._sheet, one).dates][:1] + start
        return start

    def _named(self, patterns: Sequence[str]) -> list[str]:
        return names.matching(self._columns, patterns)

    def _moment_columns(
        self, patterns: Sequence[str], name: str, taken: Sequence[str] = ()
    ) -> list[str]:
        """One column, or a date's and a time's. `name` is the documented name for it."""
        for pattern in patterns:
            named = (one for one in self._named([pattern]) if one not in taken)
            held = {one: parts_held(self._sheet, one) for one in named}
            if len(timed := with_times(held)) > 1:
                raise self._rivals(timed, name)
            if timed:
                dates = [one for one in held if held[one].dates and not held[one].times]
                return timed if held[timed[0]].dates else dates[:1] + timed
        if (own := self._sheet.find(name)) and (filled := self._sheet.text(own) != "").any():
            # A column with the documented name is never passed over in silence.
            value, row = quote(self._sheet.text(own)[filled][0]), self._sheet.rows[filled][0]
            self._sheet.warn(
                f"{self._sheet.label}, row {row}: {value} in column {quote(own)} is not a date and "
                "time, so the column was not used. Write it like 2025-03-31 17:45:00."
            )
        return []

    def _duration_column(self, patterns: Sequence[str]) -> str | None:
        for pattern in patterns:
            found = [one for one in self._named([pattern]) if self._holds_durations(one)]
            if len(found := [one for one in found if self._is_exact(one)][:1] or found) > 1:
                raise self._rivals(found, "seconds or minutes")
            if found:
                return found[0]
        return None

    def _is_exact(self, column: str) -> bool:
        return names.key(column) in ("seconds", "minutes")

    def _holds_durations(self, column: str) -> bool:
        words = " ".join(names.words(column))
        if _NO_DURATION.search(words) or re.search(r"start|begin|\bend|arriv|date", words):
            return False
        bare, other, blank = kinds_of_cells(self._sheet, column)
        return self._is_exact(column) or 2 * (bare | other).sum() > (~blank).sum()

    def _rivals(self, columns: list[str], name: str) -> GeomflError:
        return GeomflError(
            f"{self._sheet.label}: any of {quote_all(columns)} may be the trip's {name}. "
            f"Rename the right one to {name}."
        )

    def _durations(self, column: str, crow_km: Floats) -> Floats:
        """The minutes. Bare numbers under no unit get the one that makes the speeds usual."""
        sheet = self._sheet
        bare, other, blank = kinds_of_cells(sheet, column)
        good, minutes, how = bare | other, np.full(len(bare), np.nan), ""
        if not good.any():
            sheet.refuse(~blank, column, "is not a length of time. Write it like 95 or 1:35.")
            return minutes
        self.unreadable |= ~good & ~blank
        minutes[good] = read_minutes(sheet.take(good), column, self._decimal)[0]
        telling = bare & (minutes > 0) & (crow_km > 0)
        if split_unit(column, MINUTES)[1] is None and telling.any():
            kmh = np.median(60 * crow_km[telling] / minutes[telling])
            said = [unit for unit in _UNITS if unit in names.words(column)] or list(_UNITS)
            unit = min(said, key=lambda unit: abs(np.log(kmh / _UNITS[unit] / _USUAL_KMH)))
            minutes[bare] *= _UNITS[unit]
            how = f", as {unit}"
        self.said.append(f"time taken from {quote(column)}{how}")
        return minutes

    def _elapsed(self, start_columns: list[str]) -> Floats:
        start, end = self._moments(start_columns, self._arrived)
        self.unreadable |= start.unreadable | end.unreadable
        seconds = end.second - start.second - np.nan_to_num(end.offset_s - start.offset_s)
        days = end.day - start.day
        # Without a date of its own, an end that comes before its start is on the next day.
        seconds = np.where(np.isnan(days), seconds % DAY_S, seconds + DAY_S * days)
        ends = quote(start_columns[-1]), quote(self._arrived[-1])
        self.said.append("time taken between {} and {}".format(*ends))
        return seconds / 60

    def _moments(self, *groups: list[str]) -> list[Moments]:
        """One for each group, which is a column, or a column of dates and one of times."""
        columns = [column for group in groups for column in group]
        if not self._read.keys() >= set(columns):
            self._read |= zip(columns, read_moments(self._sheet, columns, self._order), strict=True)
        pairs = ((self._read[group[0]], self._read[group[-1]]) for group in groups)
        return [
            replace(time, day=date.day, unreadable=date.unreadable | time.unreadable)
            for date, time in pairs
        ]

"""Which columns of a log hold its moments: by their headers, and by the order of their times."""

import re
from collections.abc import Collection
from dataclasses import replace
from itertools import groupby

import numpy as np

from geomfl._core.arrays import Floats
from geomfl._core.wording import quote, quote_all
from geomfl.errors import GeomflError
from geomfl.inputs.cells.dates import DAY_S, HOUR_S, DateParts, Moments, filled_sample
from geomfl.inputs.records import headers
from geomfl.inputs.records.incidents import MOMENTS
from geomfl.inputs.records.log_fields import any_of, ask, is_claimed, is_filled, sort_alike
from geomfl.inputs.records.log_headers import (
    GUESSES,
    LENGTHS,
    MEANINGS,
    NEVER_RECEIVED,
    SURE_RECEIVED,
    label_claim,
    moment_claim,
    preference,
    says,
)
from geomfl.inputs.records.record_sheet import EXAMPLE, RecordSheet
from geomfl.inputs.table import names

Group = list[str]
"""The columns of a moment: a single one, or that of the date and then that of the time."""

_COUNT = re.compile(
    r"1\d{9}(\d{3})?(\.\d+)?|[34]\d{4}[.,]\d+|20\d{10}(\d\d)?|\d{3,4}20\d{6}|.*[:/-].*"
)
"""Unix time, a spreadsheet's days, 20250331174500, 033120251745, or a moment spelled out."""
_EARLY_S = 4 * HOUR_S
"""A bare time of day that lies more than this before an earlier moment is on the next day."""
_LONGEST_USUAL_S = 3 * HOUR_S
"""Most units arrive within this time of the call, and are free within twice as long."""
_SURE_STARTS = ("received", 0), ("received", 1), ("dispatched", 0)


class NoTimesError(GeomflError):
    """No column holds both a date and a time of day, nor do two together."""


def _are_counts(cells: list[str]) -> bool:
    """Whether a column's numbers are those of moments of our time, and not of telephones."""
    numbers = [one for one in cells if one[:1].isdecimal() and len(one) > 4]
    return 2 * sum(bool(_COUNT.fullmatch(one)) for one in numbers) > len(numbers)


class Timeline:
    """The moments of a log: the columns of each in `groups`, and what their cells say."""

    def __init__(
        self, records: RecordSheet, named: dict[str, list[str]], needs: Collection[str]
    ) -> None:
        self._records, self._sheet, self._needs = records, records.sheet, needs
        self._named = {field: named[field] for field in MOMENTS if field in named}
        self._taken = {columns[-1] for columns in named.values() if columns}
        self.groups: dict[str, Group] = {}
        self._survey()
        for field, columns in self._named.items():
            if columns:
                self._take_named(field, columns)
        for field in ("received", "dispatched", "on_scene", "en_route", *MOMENTS[:3:-1]):
            if field not in self._named:
                self._find(field)
        if not self.groups.keys() & MOMENTS[:2]:
            self._find_any()
        for field, pattern in GUESSES.items():
            if field not in self._named and field not in self.groups:
                self._guess(field, pattern)
        self.groups = {field: self.groups[field] for field in MOMENTS if field in self.groups}

    @property
    def first(self) -> str:
        """The field that gives a row its time: received, or else dispatched."""
        return next(iter(self.groups))

    def moments(self, field: str) -> Moments:
        """A field's moments. Times of day that share a date are put on the days that they fit."""
        group = self.groups[field]
        own = self._records.moments(group)
        sharing = [one for one in self.groups if self.groups[one][0] == group[0]]
        if len(sharing) == 1:
            return own
        # The date is that of the moment that its header names, or else of the first.
        own_words = set(names.words(group[0])) - {"date", "time", "of"}
        owner = max(
            sharing,
            key=lambda one: (
                len(own_words.intersection(names.words(self.groups[one][-1]))),
                is_claimed(group[0], one),
            ),
        )
        day, at = own.day, sharing.index(field)
        if at < sharing.index(owner):
            ahead = self._records.moments(self.groups[owner]).second - own.second
            day = day + np.nan_to_num((ahead + _EARLY_S) // DAY_S)
        # A later moment goes by the earliest that its row has.
        for other in reversed(sharing[sharing.index(owner) : at]):
            behind = own.second - self._records.moments(self.groups[other]).second
            day = np.where(np.isnan(behind), day, own.day - (behind + _EARLY_S) // DAY_S)
        return replace(own, day=day)

    def _survey(self) -> None:
        records, named = self._records, [one for group in self._named.values() for one in group]
        guessed = names.matching(records.columns, GUESSES.values())
        telling = [one for one in records.columns if moment_claim(one) or one in guessed]
        likely = [
            one
            for one in telling
            if not label_claim(one) and _are_counts(filled_sample(self._sheet, one))
        ]
        digits = [group[1] for group in self._named.values() if len(group) == 2]
        digits += [
            one
            for one in telling
            if not (label_claim(one) or names.is_code(one))
            and any(is_claimed(one, field) for field in MOMENTS)
        ]
        records.survey(records.columns, [*likely, *named], digits=digits)

    def _claimants(self, field: str) -> list[list[str]]:
        """The free columns with times whose headers name a field, in tiers from the best down."""
        ranks = {
            one: (not parts.dates, claim.rank, preference(one, field))
            for one, parts in self._records.held.items()
            if parts.times and one not in self._taken
            if (claim := moment_claim(one)) and claim.field == field
        }
        in_order = sorted(ranks, key=ranks.__getitem__)
        return [list(tier) for _, tier in groupby(in_order, ranks.__getitem__)]

    def _group(self, column: str) -> Group:
        """A column with the one that holds its date, if it has none. Empty if there is none."""
        held = self._records.held
        if held[column].dates:
            return [column]
        dates = [one for one in held if not held[one].times]
        dates = [one for one in dates if moment_claim(one) != ("", 0)] or dates
        field = (moment_claim(column) or ("",))[0]
        own = [one for one in dates if is_claimed(one, field)]
        if not own and (first := next(iter(self.groups.values()), None)):
            return [first[0], column]
        general = [one for one in dates if not any(is_claimed(one, m) for m in MOMENTS[2:])]
        others = self._records.partners(column, own or general)
        plain = [one for one in others if names.key(one) in ("date", "datum", "fecha", "data")]
        others = plain or list(filter(moment_claim, others)) or others
        if any(not sort_alike(self._sheet, others[0], one) for one in others[1:]):
            raise GeomflError(
                f"{self._sheet.label}: any of {quote_all(others)} may go with {quote(column)}. "
                "Name the date's column and the time's, as in --time-column=DATE,TIME."
            )
        whole = [one for one in held if all(held[one]) and moment_claim(one) != ("", 0)]
        return [*(others or whole)[:1], column] if others or whole else []

    def _take(self, field: str, group: Group) -> None:
        self.groups[field] = group
        self._taken.add(group[-1])

    def _take_named(self, field: str, columns: list[str]) -> None:
        held, column = self._records.held, columns[0]
        if len(columns) == 2:
            group = columns[::-1] if held.get(column) == DateParts(False, True) else columns
        elif column in held and held[column].times:
            group = self._group(column)
        elif len(times := self._records.partners(column, held)) == 1:
            group = [column, *times]
        else:
            is_blank = field not in MOMENTS[:2] and not is_filled(self._sheet, column)
            group = [column] if is_blank else []
        if not group:
            raise self._no_moment(column, field)
        if misfit := self._misfit(field, group, self.groups):
            self._sheet.warn(f"{self._sheet.label}: {misfit} Check --columns.")
        self._take(field, group)

    def _find(self, field: str) -> None:
        """Take the most telling column whose times fit the order, or ask."""
        tiers, beside = self._claimants(field), dict(self.groups)
        if field == "received":
            beside = self._likeliest("dispatched") | beside
        if self._choose(field, tiers, beside) or not tiers:
            return
        column = tiers[0][0]
        is_sure = field != "received" or (moment_claim(column) or ("", 0))[1] <= SURE_RECEIVED
        # The doubt falls on the dispatch instead, unless the arrival bears that out.
        arrival = self._likeliest("on_scene").get("on_scene")
        is_borne_out = arrival and not self._misfit("on_scene", arrival, beside)
        if field == "received" and is_sure and not is_borne_out:
            tiers = [] if self._choose(field, tiers, self.groups) else tiers
        if tiers and (group := self._group(column)):
            problem = self._misfit(field, group, beside)
            choices = [one for one, parts in self._records.held.items() if parts.times]
            ask(self._sheet, field, problem, choices, is_sure and field in self._needs)

    def _likeliest(self, field: str) -> dict[str, Group]:
        """The group of a field that is still to be found, by its header alone."""
        tiers = [] if field in self._named else self._claimants(field)
        return {field: group} if tiers and (group := self._group(tiers[0][0])) else {}

    def _choose(self, field: str, tiers: list[list[str]], beside: dict[str, Group]) -> bool:
        """Settle a field with the first tier in which a column fits. False if none does."""
        for tier in tiers:
            groups = filter(None, map(self._group, tier))
            if not (fitting := [one for one in groups if not self._misfit(field, one, beside)]):
                continue
            first, *others = (self._records.moments(one).written for one in fitting)
            if all(np.array_equal(first, one, equal_nan=True) for one in others):
                self._take(field, fitting[0])
            else:
                rivals = [one[-1] for one in fitting]
                is_only_time = field in MOMENTS[:2] and not beside.keys() & MOMENTS[:2]
                needed = field in self._needs or is_only_time
                ask(self._sheet, field, any_of(rivals, field), rivals, needed)
                self._named[field] = []
            return True
        return False

    def _guess(self, field: str, pattern: str) -> None:
        free = [one for one, parts in self._records.held.items() if parts.times]
        free = [one for one in free if one not in self._taken and moment_claim(one) != ("", 0)]
        fitting = [one for one in free if says(one, pattern)]
        # Leaving may be from the station or from the scene, which only an arrival tells apart.
        if field in MOMENTS[:2] or "on_scene" in self.groups:
            self._choose(field, [[one] for one in fitting], self.groups)

    def _find_any(self) -> None:
        """Take for the call a time whose header says little, or else say what is lacking."""
        sheet, held = self._sheet, self._records.held
        free = [
            one
            for one in held
            if one not in self._taken and not says(one, NEVER_RECEIVED)
            if not (claim := moment_claim(one)) or claim.field in MOMENTS[:2]
        ]
        timed = sorted(
            (one for one in free if held[one].times), key=lambda one: not held[one].dates
        )
        patterns = [r"entry|enter|queue", f"{headers.DATE_OR_TIME}|start", ""]
        tiers = [names.matching(timed, [one]) for one in patterns]
        tiers = [[one for one in tier if held[one].dates] or tier for tier in tiers]
        if "received" not in self._named:
            if self._choose("received", tiers, self.groups) or self._choose("received", tiers, {}):
                return
            # A column whose header fits may hold times in a form that cannot be read.
            unread = [
                one
                for one in self._records.columns
                if moment_claim(one) in _SURE_STARTS and one not in held and not label_claim(one)
                if any(len(cell) > 6 and cell[-1].isdecimal() for cell in filled_sample(sheet, one))
            ]
            if column := sheet.find("time") or next(iter(unread + free), None):
                raise self._no_moment(column, "received")
        raise NoTimesError(
            f"{sheet.label} does not say when the calls came. Add a column named time, with values "
            "like 2025-03-31 17:45:00, or name one with --time-column. "
            f"Its columns are {quote_all(sheet.columns)}."
        )

    def _no_moment(self, column: str, field: str) -> GeomflError:
        sheet, (dated, timed) = self._sheet, self._records.held.get(column, (False, False))
        first = int((sheet.text(column) != "").argmax())
        fault = "has no date" if timed else "is not a date and time"
        lengths = [name for name, one in LENGTHS.items() if one.end == field and not dated]
        other = f" Name a length of time as {' or '.join(lengths)}." if lengths else ""
        return NoTimesError(
            f"{sheet.label}, row {sheet.rows[first]}: {quote(sheet.text(column)[first])} in column "
            f"{quote(column)} {'has no time of day' if dated else fault}. {EXAMPLE}, or name the "
            f"right column, or two, with {'--time-column' if field == 'received' else '--columns'}."
            + other
        )

    def _misfit(self, field: str, group: Group, beside: dict[str, Group]) -> str:
        """How a column's times mostly contradict those of other fields, or '' if they do not."""
        for other, others in beside.items():
            (early, first), (late, last) = sorted(
                [(field, group), (other, others)], key=lambda one: MOMENTS.index(one[0])
            )
            if self._are_on_two_clocks(first, last):
                return (
                    f"of {quote(first[-1])} and {quote(last[-1])}, only one is in UTC. If both are "
                    "right, name the local clock with --timezone."
                )
            gap = self._gaps(first, last)
            longest = _LONGEST_USUAL_S * (2 if late in MOMENTS[4:] else 1)
            for odd, how in ((gap < 0, "before"), (gap > longest, "hours after")):
                if 2 * odd.sum() > max(np.count_nonzero(gap), len(gap) / 2, 2):
                    return (
                        f"{quote(last[-1])} seems to be {MEANINGS[late]}, but in "
                        f"{odd.mean():.0%} of the rows it is {how} {quote(first[-1])}, which seems "
                        f"to be {MEANINGS[early]}."
                    )
        return ""

    def _are_on_two_clocks(self, first: Group, last: Group) -> bool:
        """Whether one column is in UTC, and the other on a clock that nothing names."""
        offsets = [self._records.moments(one).offset_s for one in (first, last)]
        unstated = [bool(np.isnan(one).all()) for one in offsets]
        if self._records.zone or unstated[0] == unstated[1]:
            return False
        return not np.nan_to_num(offsets[unstated[0]]).any()

    def _gaps(self, first: Group, last: Group) -> Floats:
        """The seconds from one moment to another, in the rows that have both."""
        start, end = map(self._records.moments, (first, last))
        gap = self._records.seconds_between(start, end)
        # Midnight may stand for no time at all.
        gap = gap[np.isfinite(gap) & (start.second != 0) & (end.second != 0)]
        return (gap + _EARLY_S) % DAY_S - _EARLY_S if first[0] == last[0] else gap

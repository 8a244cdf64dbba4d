"""A table of cells with named columns: what every file format is read into."""

import json
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from geomfl._core import progress
from geomfl._core.arrays import Bools, Ints, Objects
from geomfl._core.wording import quote, quote_all, rows_named
from geomfl.errors import GeomflError
from geomfl.inputs.table import limits
from geomfl.inputs.table.names import key


@dataclass(frozen=True)
class Sheet:
    """A table of cells that are not yet interpreted.

    `rows` holds the number that the user sees beside each row, or its name (`frames.known_by`).
    `typed` says that the source declares its columns' types, so that its text is meant as text.
    `mark` is the decimal mark, if it is known beforehand. `warnings` grows as the sheet is
    interpreted.
    """

    label: str
    cells: pd.DataFrame
    rows: Ints
    typed: bool = False
    geometry: Objects | None = None
    crs: Any = None
    path: Path | None = None
    layer: str | None = None
    mark: str | None = None
    warnings: list[str] = field(default_factory=list)
    damaged: tuple[int, ...] = ()
    """The numbers of rows that were left out as damaged."""
    _coded: dict[str, tuple[Ints, Objects]] = field(default_factory=dict, init=False, repr=False)

    @property
    def columns(self) -> list[str]:
        return list(self.cells.columns)

    def find(self, name: str) -> str | None:
        """The column that the user means by `name`, whatever its case and spacing."""
        if name in self.columns:
            return name
        return next((column for column in self.columns if key(column) == key(name) != ""), None)

    def require(self, name: str, flag: str) -> str:
        """The column that the user has named with this flag, which must be there."""
        if column := self.find(name):
            return column
        raise GeomflError(
            f"{self.label} has no column {quote(name)}. "
            f"Give {flag} one of {quote_all(self.columns)}."
        )

    def text(self, column: str) -> Objects:
        """A column as trimmed text, with '' for a blank."""
        return as_text(self.cells[column])

    def coded(self, column: str) -> tuple[Ints, Objects]:
        """A column's distinct texts in the order in which they come, and each row's among them."""
        if column not in self._coded:
            self._coded[column] = pd.factorize(self.text(column))
        return self._coded[column]

    def take(self, chosen: Bools | Ints, keeping: Sequence[str] | None = None) -> Self:
        """The same sheet with only the chosen rows, and only the columns that it is `keeping`."""
        cells = self.cells if keeping is None else self.cells[list(keeping)]
        cells = cells.iloc[chosen].reset_index(drop=True)
        geometry = None if self.geometry is None else self.geometry[chosen]
        return replace(self, cells=cells, rows=self.rows[chosen], geometry=geometry)

    def with_column(self, column: str, values: Iterable[Any]) -> Self:
        """The same sheet with these cells in one column."""
        cells = self.cells.copy(deep=False)
        cells[column] = pd.Series(objects(values), dtype=object)
        return replace(self, cells=cells)

    def head(self, count: int) -> Self:
        return self.take(np.arange(min(count, len(self.rows))))

    def sample(self, count: int) -> Self:
        """The sheet with `count` rows at most, at even steps from the first to the last."""
        return self.take(np.unique(np.linspace(0, len(self.rows) - 1, count).astype(int)))

    def without(self, damaged: Bools, columns: Sequence[str], fault: str) -> Self:
        """The sheet without these rows, which are named and counted."""
        self.warn_of_cells(damaged, columns, fault, left_out=True)
        lost = tuple(sorted([*self.damaged, *self.rows[damaged].tolist()]))
        return replace(self.take(~damaged), damaged=lost)

    def where(self, chosen: Bools) -> str:
        """Name the chosen rows: 'fleet.csv, rows 7, 9 and 12'."""
        return f"{self.label}, {rows_named(self.rows[chosen])}"

    def warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)

    def note_warnings(self) -> None:
        """Show the warnings at once, for a file whose reader has no result to carry them."""
        for warning in self.warnings:
            progress.note(warning)

    def warn_of_rows(self, chosen: Bools, problem: str) -> None:
        """Name the chosen rows in a warning, if there are any."""
        if chosen.any():
            self.warn(f"{self.where(chosen)}: {problem}")

    def warn_of_cells(
        self, chosen: Bools, columns: Sequence[str], problem: str, *, left_out: bool = False
    ) -> None:
        """Name the chosen rows, if there are any, and quote these columns of the first."""
        if chosen.any():
            outcome = "left out. " if left_out else ""
            self.warn(f"{self.where(chosen)}: {outcome}{self.quoted(chosen, columns)} {problem}")

    def quoted(self, chosen: Bools, columns: Sequence[str]) -> str:
        """What the first chosen row holds in these columns. No columns stand for the geometry."""
        first = self.take(np.flatnonzero(chosen)[:1])
        value = quote(" ".join(first.text(column)[0] for column in columns))
        return f"{value} in {quote_all(columns)}" if columns else "The geometry"

    def refuse(self, bad: Bools, column: str, problem: str) -> None:
        """Stop at the first bad cell, if there is one, with its row and value."""
        if bad.any():
            value = quote(self.take(np.flatnonzero(bad)[:1]).text(column)[0])
            raise self.error(bad, f"{value} in column {quote(column)} {problem}")

    def refuse_rows(self, bad: Bools, problem: str) -> None:
        """Stop at the first bad row, if there is one, and list the others."""
        if bad.any():
            raise self.error(bad, problem)

    def error(self, bad: Bools, problem: str) -> GeomflError:
        """An error about the first bad row, which also lists the others."""
        first, *others = self.rows[bad]
        more = f" The same goes for {rows_named(others)}." if others else ""
        return GeomflError(f"{self.label}, {rows_named([first])}: {problem}{more}")


def as_text(column: pd.Series) -> Objects:
    """A column as trimmed text, with '' for a blank."""
    if isinstance(column.dtype, np.dtype) and column.dtype.kind == "M" and len(column):
        moments = column.to_numpy()
        if ((seconds := moments.astype("datetime64[s]")) == moments)[~np.isnat(moments)].all():
            text = np.strings.replace(np.datetime_as_string(seconds), "T", " ")
            return np.where(np.isnat(moments), "", text).astype(object)
    values = column.to_numpy(dtype=object)
    try:
        joined = "".join(values)
    except TypeError:
        values = objects(map(cell_text, np.where(column.isna().to_numpy(), "", values)))
        joined = "".join(values)
    if not joined.isascii() or "\0" in joined:
        values = objects(map(_tidy, values))
    elif " " not in joined and joined.isprintable():
        return values.copy()
    return objects(map(str.strip, values))


def cell_text(value: Any) -> str:
    """A cell as a spreadsheet shows it: 7, not 7.0."""
    if isinstance(value, float | np.floating) and value.is_integer() and abs(float(value)) < 1e16:
        return str(int(value))
    if isinstance(value, dict | list):
        return json.dumps(value, ensure_ascii=False, default=str)
    return "" if value is None else str(value)


def _tidy(text: str) -> str:
    # JSON can hold half of a surrogate pair, which no output file can.
    return unicodedata.normalize("NFC", text.replace("\0", "").encode(errors="replace").decode())


def or_none(values: Objects, present: Bools) -> Objects:
    """The values that are `present`, and None in place of the others."""
    return np.where(present, values, np.array(None))


def objects(values: Iterable[Any]) -> Objects:
    """An array with one entry for each value, even if the values are lists."""
    return np.fromiter(values, dtype=object)


def sheet_of(
    label: str,
    records: Sequence[Mapping[str, Any]],
    column_of: Callable[[list[Any]], Any],
    **about: Any,
) -> Sheet:
    """A sheet with a row for each record. `column_of` gets a field's values, None where lacking."""
    fields = list(dict.fromkeys(name for record in records for name in record))
    limits.check_table(label, len(records), len(fields))
    columns = (column_of([record.get(name) for record in records]) for name in fields)
    return numbered_sheet(label, fields, columns, len(records), **about)


def numbered_sheet(
    label: str, headers: Iterable[Any], columns: Iterable[Any], rows: int, **about: Any
) -> Sheet:
    """A sheet of these columns, whose rows are numbered from 1."""
    named = dict(zip(column_names(headers), columns, strict=True))
    cells = pd.DataFrame(named, index=pd.RangeIndex(rows))
    return Sheet(label, cells, np.arange(1, rows + 1), **about)


def made_distinct(names: Iterable[str], taken: Iterable[str] = ()) -> list[str]:
    """Number the repeats of a name, 'E1', 'E1 (2)', without using up a name that comes later."""
    result = list(names)
    seen = set(taken)
    used = seen | set(result)
    last: dict[str, int] = {}
    for index, name in enumerate(result):
        if name in seen:
            while result[index] in used:
                last[name] = last.get(name, 1) + 1
                result[index] = f"{name} ({last[name]})"
            used.add(result[index])
        seen.add(name)
    return result


def column_names(headers: Iterable[Any]) -> list[str]:
    """Distinct, tidy names, also for columns whose header is blank or repeated."""
    names = (" ".join(_tidy(cell_text(header)).split()) for header in headers)
    return made_distinct(name or f"column {number}" for number, name in enumerate(names, 1))

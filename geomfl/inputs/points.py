"""The one reader behind fleet, demand, candidate and closure files."""

import os
import re
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias, Unpack

import numpy as np
import pandas as pd
import shapely

from geomfl._core import progress
from geomfl._core.arrays import Bools, Floats, Objects
from geomfl._core.checked_options import checked
from geomfl._core.declared_options import spell_out_options
from geomfl._core.wording import counted, quote, quote_all, rows_named
from geomfl.errors import GeomflError, warn
from geomfl.inputs.cells.ids import read_ids
from geomfl.inputs.cells.numbers import BLANK, MARKS, file_mark, read_numbers
from geomfl.inputs.coordinates.choose import (
    choose,
    coordinates_flag,
    has_positions,
    hinted,
    refuse_headerless,
)
from geomfl.inputs.coordinates.locate import NO_PLACE, Located, locate, misplaced
from geomfl.inputs.coordinates.positions import read_positions
from geomfl.inputs.coordinates.split_angles import join_split_angles
from geomfl.inputs.formats.detect import Usable, read_file
from geomfl.inputs.formats.frames import read_frame, remember
from geomfl.inputs.table import limits, names
from geomfl.inputs.table.hints import Hints
from geomfl.inputs.table.names import is_code
from geomfl.inputs.table.sheet import Sheet, made_distinct, or_none
from geomfl.options import FileOptions

if TYPE_CHECKING:
    import geopandas as gpd

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame

_TITLES = {
    "fleet": ("fleet", "vehicles"),
    "boundary": ("boundary", "area"),
    "zones": ("zones", "wards", "districts"),
    "roads": ("roads", "streets", "centrelines", "centerlines"),
}
RESERVED = ("id", "lat", "lon", "geometry")

# Leading zeros, a plus sign and more digits than a float holds mark a code, which stays text.
_NUMBERS = {
    mark: re.compile(
        rf"(?:(?:-?(?:0|[1-9][0-9]{{0,14}}|[1-9][0-9]{{0,2}}(?:[{group}][0-9]{{3}}){{1,4}})"
        rf"(?:[{mark}][0-9]+(?:[eE][+-]?[0-9]+)?)?)?\n)*+"
    )
    for mark, group in (".,", ",.")
}


@dataclass(frozen=True, eq=False)
class Points:
    """Located rows. `table` has `id`, `row`, `lat` and `lon`; `extras` the user's other columns."""

    label: str
    path: Path | None
    table: pd.DataFrame
    extras: pd.DataFrame
    warnings: tuple[str, ...]
    hints_used: frozenset[str] = frozenset()
    """Which of `coordinates` and `layer` name something in this file; and the other options for
    reading, such as `spread` and `only`, that it has a use for."""
    damaged: tuple[int, ...] = ()
    """The rows that could not be read."""

    @property
    def lat_lon(self) -> tuple[Floats, Floats]:
        return self.table["lat"].to_numpy(np.float64), self.table["lon"].to_numpy(np.float64)

    def where(self, index: int) -> str:
        """Name a row as the user sees it: 'fleet.csv, row 7'."""
        return f"{self.label}, {rows_named([self.table['row'].iloc[index]])}"


@dataclass(frozen=True)
class Draft:
    """A sheet whose places and ids are known, and whose other columns are still to be read."""

    sheet: Sheet
    hints: Hints
    located: Located
    ids: Objects
    id_column: str | None

    @property
    def unplaced(self) -> Bools:
        return np.isnan(self.located.lat)

    @property
    def other_columns(self) -> list[str]:
        """The columns that are not coordinates."""
        return [name for name in self.sheet.columns if name not in self.located.columns]

    @property
    def scattered(self) -> Bools:
        """The rows that are lines or several points, and so are in no one place."""
        if (shapes := self.located.shapes) is None:
            return np.zeros(len(self.ids), bool)
        dimensions = shapely.get_dimensions(shapes)
        return (dimensions == 1) | ((dimensions == 0) & (shapely.get_num_coordinates(shapes) > 1))

    def without(self, damaged: Bools, column: str, fault: str) -> "Draft":
        """The draft without these rows, which are named and counted."""
        sheet, kept = self.sheet.without(damaged, [column], fault), ~damaged
        return replace(self, sheet=sheet, located=self.located.take(kept), ids=self.ids[kept])

    def require_places(self, noun: str, among: Bools | bool = True) -> None:
        """Stop at those of the rows `among` that are not in exactly one place."""
        if (unplaced := self.unplaced & among).any():
            raise self.sheet.error(
                unplaced,
                f"{noun} {quote(self.ids[unplaced][0])} has no coordinates: they are blank or "
                "0, 0. Fill them in, or remove the row.",
            )
        self.sheet.refuse_rows(
            self.scattered & among,
            f"the {noun} is a line or several points. Give one point or a polygon.",
        )

    def finish(
        self, said: Collection[str] = (), used: Collection[str] = (), rows: int = 0
    ) -> Points:
        """Tell the user how the file was read, and keep the unused columns as extras.

        `said` has a phrase for each column that the caller has read, and `used` names those of
        them that are not to be kept. `rows` counts the file's, if the draft has only some.
        """
        sheet, located = self.sheet, self.located
        own_id = [self.id_column] if self.id_column and names.key(self.id_column) == "id" else []
        dropped = {*used, *own_id, *located.columns, *_copied_coordinates(sheet, located)}
        extras = read_extras(sheet, dropped, self.hints.decimal)
        of_id = [f"id from {quote(self.id_column)}"] if self.id_column else []
        announce(sheet, [f"position from {located.description}", *of_id, *said], rows)
        return self.points(extras, named_in=sheet)

    def points(self, extras: pd.DataFrame, named_in: Sheet) -> Points:
        """The points with these extras. `named_in` is the sheet with all of the file's columns."""
        sheet, located = self.sheet, self.located
        table = {"id": self.ids, "row": sheet.rows, "lat": located.lat, "lon": located.lon}
        named = names.key(self.hints.layer or "") == names.key(sheet.layer or "")
        fits = {"coordinates": hinted(named_in, self.hints), "layer": named}
        return Points(
            label=sheet.label,
            path=sheet.path,
            table=pd.DataFrame(table),
            extras=extras,
            warnings=tuple(sheet.warnings),
            hints_used=frozenset(hint for hint in fits if fits[hint]),
            damaged=sheet.damaged,
        )


def announce(sheet: Sheet, parts: list[str], rows: int = 0) -> None:
    """Note how a sheet was read: its rows, and a phrase for each of the columns used."""
    layer = f" ({quote(sheet.layer)})" if sheet.layer else ""
    parts = [counted(rows or len(sheet.rows), "row"), *parts]
    progress.note(f"{sheet.label}{layer}: {'; '.join(parts)}.")


def open_sheet(source: Source, hints: Hints, role: str, usable: Usable) -> Sheet:
    """The cells of a file or frame, whose `role` is 'fleet', 'demand' or the like.

    Of several tables a `usable` one is taken, and of several such the one named after the role.
    """
    if isinstance(source, pd.Series) and source.dtype.name == "geometry":
        source = source.to_frame("geometry")
    if isinstance(source, pd.DataFrame):
        sheet = read_frame(source, f"the {role} table")
    elif isinstance(source, str | os.PathLike):
        hints = replace(hints, titles=_TITLES.get(role, (role,)))
        sheet = read_file(os.fspath(source), hints, usable)
    else:
        raise GeomflError(
            f"The {role} must be a path, a DataFrame or a GeoDataFrame, "
            f"not {type(source).__name__}."
        )
    if sheet.damaged and not hints.spare_rows:
        raise GeomflError(
            f"{sheet.label}, {rows_named(sheet.damaged)}: damaged, and left out when the table was "
            f"read. Every row counts in the {role}: correct the file."
        )
    if not len(sheet.rows):
        refuse_headerless(sheet, sheet.columns)
        header = f": it has no rows below {quote_all(sheet.columns)}" if sheet.columns else ""
        raise GeomflError(f"{sheet.label} is empty{header}. Fill it in, or export it again.")
    return sheet


def open_draft(source: Source, hints: Hints, role: str, *, shapes: bool = False) -> Draft:
    """Open and locate a table. With `shapes`, a column of outlines wins over one of points."""
    sheet = join_split_angles(open_sheet(source, hints, role, has_positions))
    sheet, located, _ = locate_sound(sheet, hints, shapes=shapes)
    return Draft(sheet, hints, located, *read_ids(sheet, located.columns))


def locate_sound(sheet: Sheet, hints: Hints, *, shapes: bool) -> tuple[Sheet, Located, Bools]:
    """The sheet without any few rows that may be spared, its places, and which rows it kept."""
    choice = choose(sheet, hints, shapes=shapes)
    try:
        return sheet, locate(sheet, hints, choice=choice), np.ones(len(sheet.rows), bool)
    except GeomflError:
        faulty = misplaced(sheet, choice, hints)[0]
        if not (hints.spare_rows and faulty.any() and limits.are_rare(faulty.sum(), len(faulty))):
            raise
    sheet = sheet.without(faulty, choice.columns, NO_PLACE)
    return sheet, locate(sheet, hints, choice=choice), ~faulty


def _copied_coordinates(sheet: Sheet, located: Located) -> tuple[str, ...]:
    """Columns `lat` and `lon` that only repeat the geometry. If they differ from it, warn."""
    lon, lat = sheet.find("lon"), sheet.find("lat")
    if located.columns or lon is None or lat is None:
        return ()
    copy = read_positions(sheet, (lon, lat))
    same = (np.abs(copy.x - located.lon) < 1e-4) & (np.abs(copy.y - located.lat) < 1e-4)
    differ = copy.present & ~same
    sheet.warn_of_rows(
        differ & (shapely.get_type_id(located.shapes) <= 0),
        f"{quote(lat)} and {quote(lon)} differ from the geometry, which was used. To use them "
        f"instead, give {coordinates_flag((lon, lat))}.",
    )
    return () if differ.any() else (lon, lat)


def warn_of_unplaced(draft: Draft, outcome: str) -> None:
    """Warn of rows without a place, or with more than one."""
    draft.sheet.warn_of_rows(draft.unplaced, f"the coordinates are blank or 0, 0; {outcome}.")
    draft.sheet.warn_of_rows(draft.scattered, "a line or several points, read as one point.")


@spell_out_options
def read_points(source: Source, **options: Unpack[FileOptions]) -> "gpd.GeoDataFrame":
    """Read a fleet, demand or candidate file as points in WGS 84.

    A polygon becomes a point inside it. A row with blank or 0, 0 coordinates is kept with no
    geometry, and a `GeomflWarning`. A few damaged rows are left out with one; the table can then
    serve as demand, but not as a fleet.

    Parameters
    ----------
    source : str | PathLike | DataFrame
        A table, spreadsheet or GIS file, zipped or not; or a DataFrame or GeoDataFrame.
    **options
        The keywords of `FileOptions`, which settle what the file leaves open.

    Returns
    -------
    GeoDataFrame
        The columns ``id`` (text), ``lat`` and ``lon``, and the file's others.

    Raises
    ------
    GeomflError
        If the file cannot be read, or leaves a doubt. The message names the row and the remedy.

    Examples
    --------
    >>> fleet = geomfl.read_points("data/fleet.csv")
    >>> len(fleet), list(fleet.columns[:3])
    (8, ['id', 'lat', 'lon'])
    """
    import geopandas as gpd

    hints = replace(Hints.of(checked(options, FileOptions)), spare_rows=True)
    draft = open_draft(source, hints, "points")
    warn_of_unplaced(draft, "kept with no geometry")
    points, columns = draft.finish(), quote_all(draft.sheet.columns)
    # With a single file, a name that is not in it cannot be meant for another.
    if hints.coordinates and "coordinates" not in points.hints_used:
        raise GeomflError(
            f"{points.label} has no columns {quote(hints.coordinates)}. Its columns are {columns}."
        )
    if hints.layer and "layer" not in points.hints_used:
        raise GeomflError(f"{points.label} has no sheet or layer {quote(hints.layer)}.")
    warn(points.warnings)
    geometry = np.where(draft.unplaced, None, shapely.points(draft.located.lon, draft.located.lat))
    table = pd.concat([points.table[["id", "lat", "lon"]], points.extras], axis=1)
    frame = gpd.GeoDataFrame(table, geometry=gpd.array.from_shapely(geometry, crs="EPSG:4326"))
    remember(frame, draft.sheet, draft.located.shapes)
    return frame


def read_extras(sheet: Sheet, used: Collection[str], decimal: str | None) -> pd.DataFrame:
    """The columns that are not `used`, under names that do not clash with geomfl's own."""
    columns = [name for name in sheet.columns if name not in used]
    marks = {file_mark(sheet) or ".", MARKS[decimal or "point"]} if not sheet.typed else set()
    values = [_column(sheet, name, marks, decimal) for name in columns]
    clashing = {name for name in columns if name.lower() in RESERVED}
    named = dict(zip(made_distinct(columns, clashing), values, strict=True))
    return pd.DataFrame(named, index=pd.RangeIndex(len(sheet.rows)))


def _column(sheet: Sheet, name: str, marks: set[str], decimal: str | None) -> pd.Series:
    column = sheet.cells[name]
    if sheet.typed and not _needs_text(column):
        return column
    text = sheet.text(name)
    if not sheet.typed and not is_code(name):
        stored = pd.api.types.infer_dtype(column[text != ""]) not in ("string", "mixed", "empty")
        joined = "\n".join(set(text) - BLANK) + "\n"
        if joined.strip() and (stored or any(_NUMBERS[mark].fullmatch(joined) for mark in marks)):
            # A doubt in a column that may never be used is no reason to stop or warn.
            with suppress(GeomflError):
                numbers = read_numbers(replace(sheet, warnings=[]), name, decimal)
                whole = (numbers % 1 == 0).all() and np.abs(numbers).max() < 2**53
                return pd.Series(numbers.astype(np.int64) if whole else numbers)
    return pd.Series(or_none(text, text != ""))


def _needs_text(column: pd.Series) -> bool:
    """Whether a typed column holds what GIS files cannot: mixed values, shapes, raw text."""
    unfit = ("string", "mixed", "mixed-integer")
    return column.dtype.name == "geometry" or pd.api.types.infer_dtype(column) in unfit

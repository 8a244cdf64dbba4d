"""A layer of road centre lines: their shapes, directions, speeds, classes and names."""

from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from geomfl._core.arrays import Floats, Ints, Objects
from geomfl._core.doubt import Doubt
from geomfl._core.wording import flag_of, quote
from geomfl.errors import GeomflError
from geomfl.inputs.cells.units import KMH, read_quantity, speed_columns, split_unit
from geomfl.inputs.coordinates.choose import convincing_choices
from geomfl.inputs.coordinates.locate import locate
from geomfl.inputs.points import announce, open_sheet
from geomfl.inputs.table import names
from geomfl.inputs.table.hints import Hints
from geomfl.inputs.table.sheet import Sheet
from geomfl.options import Options

FASTEST_KMH = 250.0
_DIRECTIONS = {
    **dict.fromkeys(["yes", "y", "true", "1", "+1", "ft", "forward", "ja", "oui", "si", "sí"], 1),
    **dict.fromkeys(["-1", "tf", "reverse", "backward"], -1),
    **dict.fromkeys(["no", "n", "false", "0", "b", "both", "nein", "non", "", "null", "<null>"], 0),
}
_FROM_AND_TO = {"f": 1, "t": -1}
"""Geofabrik's and HERE's letters. Only a B among them shows that they are not false and true."""
_CENSUS_CLASSES = {
    "s1100": "motorway",
    "s1200": "primary",
    "s1400": "residential",
    "s1500": "track",
    "s1630": "motorway_link",
    "s1640": "unclassified",
    **dict.fromkeys(["s1730", "s1740", "s1750", "s1780"], "service"),
    **dict.fromkeys(["s1710", "s1720", "s1810", "s1820", "s1830"], "path"),
}
"""The MTFCC codes of the US Census Bureau's TIGER lines, as classes of OpenStreetMap."""
_NO_ROADS = {
    *("footway", "path", "steps", "cycleway", "bridleway", "pedestrian", "corridor", "platform"),
    *("proposed", "construction", "raceway", "abandoned"),
}
_STREET_NAME = (
    r"^(full|street|st|road|rd|str) ?(name|nam|nm)$",
    r"^(name|nom|nombre|nome|naam|street|strasse|straat|label)$",
    r"name",
)


@dataclass(frozen=True, eq=False)
class RoadLines:
    """The arrays have an entry for each single line, in WGS 84."""

    label: str
    line: Objects
    row: Ints
    direction: Ints
    """1 as drawn, -1 against, 0 both ways."""
    kmh: Floats
    """NaN where the file gives none."""
    highway: Objects
    """The class as OpenStreetMap names it, or '' where the file gives none."""
    name: Objects
    of_osm: bool
    """The columns show that the lines come from OpenStreetMap, which must be credited."""
    warnings: tuple[str, ...]


def read_road_lines(path: Path, options: Options, classes: Collection[str]) -> RoadLines:
    """`classes` are those that the road rules know."""
    # A pair of columns holds points, and so is meant for another file.
    hints = Hints.of(
        options.but(coordinates=None) if "," in (options.coordinates or "") else options
    )
    sheet = open_sheet(path, hints, "roads", _holds_lines)
    if not _holds_lines(sheet):
        raise GeomflError(
            f"{sheet.label} holds no lines, and is not an OSM extract. A network is an .osm.pbf or "
            ".osm extract, an osmnx .graphml file, a .gpkg from `geomfl network`, or a layer of "
            "road lines."
        )
    located = locate(sheet, hints, shapes=True)
    line, owner = shapely.get_parts(located.shapes, return_index=True)
    while (shapely.get_type_id(line) > shapely.GeometryType.POLYGON).any():
        line, inner = shapely.get_parts(line, return_index=True)
        owner = owner[inner]
    is_line = (shapely.get_dimensions(line) == 1) & ~shapely.is_empty(line)
    line, owner = line[is_line], owner[is_line]
    if (other := ~np.isin(np.arange(len(sheet.rows)), owner)).any():
        sheet.warn(f"{sheet.where(other)}: no line, so left out.")
    said = [f"lines from {located.description}"]
    direction = _directions(sheet, _column(sheet, options, "road_oneway"), said)
    kmh = _speeds(sheet, _column(sheet, options, "road_speed"), hints, said)
    highway, name = _classes(sheet, {*classes, *_NO_ROADS}, said), _names(sheet, said)
    announce(sheet, said)
    of_osm = bool(names.matching(sheet.columns, [r"^osm|^fclass$|^highway$"]))
    columns = sheet.rows[owner], direction[owner], kmh[owner], highway[owner], name[owner]
    return RoadLines(sheet.label, line, *columns, of_osm, tuple(sheet.warnings))


def _holds_lines(sheet: Sheet) -> bool:
    if sheet.geometry is not None:
        return bool((shapely.get_dimensions(sheet.geometry) == 1).any())
    return any(found.has_lines for found in convincing_choices(sheet).values())


def _column(sheet: Sheet, options: Options, option: str) -> str | None:
    """The column that this option names, if it is given."""
    if (name := getattr(options, option)) is None:
        return None
    # A shapefile keeps ten letters of a name.
    if (column := sheet.find(name) or sheet.find(name[:10])) is None:
        raise sheet.no_column(name, flag_of(option))
    return column


def _asked(doubt: Doubt, option: str, sheet: Sheet, what: str, likely: list[str]) -> Doubt:
    choices = {name: name for name in likely} | {"": "None of them"}
    return doubt.asking(option, f"Which column of {sheet.label} gives {what}?", choices)


def _words(sheet: Sheet, column: str) -> pd.Series:
    return pd.Series(sheet.text(column), dtype=object).str.lower()


def _directions(sheet: Sheet, column: str | None, said: list[str]) -> Ints:
    if column is None:
        likely = names.matching(sheet.columns, [r"one ?way|einbahn|^dir|traf ?dir|sens\b"])
        remedy = "If a column says otherwise, name it with --road-oneway."
        if likely:
            remedy = f"If {quote(likely[0])} holds their directions, name it with --road-oneway."
        elif {"u", "v", "minutes"} <= set(sheet.columns):
            remedy = "To keep the directions and minutes of an export, give the .gpkg itself."
        doubt = Doubt(f"{sheet.label}: all roads are assumed to run both ways. {remedy}")
        sheet.warn(_asked(doubt, "road_oneway", sheet, "which roads are one-way", likely))
        return np.zeros(len(sheet.rows), int)
    words = _words(sheet, column).str.removesuffix(".0")
    found = set(words)
    direction = words.map(_DIRECTIONS | (_FROM_AND_TO if "b" in found else {})).to_numpy(float)
    problem = (
        "is no direction. Write yes, 1 or FT for one-way as drawn; -1 or TF for against; "
        "and no, B or nothing for both ways."
    )
    sheet.refuse(np.isnan(direction), column, problem)
    if "n" in found and found & {"ft", "tf"}:
        sheet.warn(
            f"{sheet.where((words == 'n').to_numpy())}: 'N' in {quote(column)} was read as not "
            "one-way. If it means no traffic, as it can in ArcGIS, delete those lines."
        )
    said.append(f"{np.count_nonzero(direction):,} one-way by {quote(column)}")
    return direction.astype(int)


def _speeds(sheet: Sheet, column: str | None, hints: Hints, said: list[str]) -> Floats:
    if column is None:
        likely = speed_columns(sheet.columns) or names.matching(sheet.columns, [r"speed|spd|mph"])
        which = quote(likely[0]) if likely else "a column"
        doubt = Doubt(
            f"{sheet.label}: all speeds are assumed. If {which} holds them, name it with "
            "--road-speed."
        )
        sheet.warn(_asked(doubt, "road_speed", sheet, "the speeds", likely))
        return np.full(len(sheet.rows), np.nan)
    in_miles = "mph" in names.key(column) and not split_unit(column, KMH)[1]
    kmh, units = read_quantity(sheet, column, KMH, hints.decimal, "mph" if in_miles else None)
    problem = f"is over {FASTEST_KMH:g} km/h. Correct it, or empty the cell to have it assumed."
    sheet.refuse(kmh > FASTEST_KMH, column, problem)
    if (unknown := ~(kmh > 0)).any():
        sheet.warn(f"{sheet.where(unknown)}: {quote(column)} gives no speed, so one is assumed.")
    limits = set(kmh[~unknown])
    if units == {None} and max(limits, default=99) <= 75 and len(limits & {25, 35, 45, 55}) > 1:
        sheet.warn(
            f"{sheet.label}: {quote(column)} was read as km/h, though its speeds look like miles. "
            "If they are, put mph in the column's name."
        )
    converted = sorted(unit for unit in units if unit and KMH[unit] != 1)
    said.append(f"speed from {quote(column)} in {converted[0] if converted else 'km/h'}")
    return np.where(unknown, np.nan, kmh)


def _classes(sheet: Sheet, known: set[str], said: list[str]) -> Objects:
    """From a column that holds the classes of OpenStreetMap, or the codes of the US census."""
    meaning = {name: name for name in known} | _CENSUS_CLASSES
    for column in sheet.columns:
        if names.key(column) in names.ROAD_CLASS | {"mtfcc"}:
            words = _words(sheet, column).str.replace(r"_grade\d$", "", regex=True)
            if (classes := words.map(meaning)).notna().mean() > 0.8:
                said.append(f"class from {quote(column)}")
                return classes.fillna("").to_numpy(object)
    return np.full(len(sheet.rows), "", object)


def _names(sheet: Sheet, said: list[str]) -> Objects:
    if column := names.best_match(sheet.columns, _STREET_NAME):
        said.append(f"name from {quote(column)}")
        return sheet.text(column)
    return np.full(len(sheet.rows), "", object)

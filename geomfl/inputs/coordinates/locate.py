"""Convert a sheet's coordinates, in whichever system, to latitude and longitude in WGS 84."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely

from geomfl._core.arrays import Bools, Floats, Ints, Objects
from geomfl._core.wording import quote
from geomfl.errors import GeomflError
from geomfl.inputs.coordinates.choose import Choice, choose, coordinates_flag, refuse_headerless
from geomfl.inputs.coordinates.positions import Positions, of_shapes, read_positions, refuse_bad
from geomfl.inputs.coordinates.reference_systems import (
    parse_system,
    system_asked,
    transformer_to_degrees,
)
from geomfl.inputs.table.hints import Hints
from geomfl.inputs.table.names import key
from geomfl.inputs.table.sheet import Sheet, or_none

Transform = Callable[[Floats, Floats], tuple[Floats, Floats]]

NO_PLACE = "is no place. Check its digits and decimal mark."
_WGS84 = ("EPSG:4326", "OGC:CRS84", "urn:ogc:def:crs:OGC:1.3:CRS84")
# Countries stretch one grid zone well beyond its stated area: Norway by 13 degrees.
_SWAP_DEGREES, _STRAY_DEGREES = 3, 20
_GRID_REACH, _ZONED_EASTING = 2.1e7, 6.1e7
"""No grid in use has larger numbers, but for eastings that begin with the number of their zone."""
_LOST_MARK = " (as degrees that lost their decimal mark)"


@dataclass(frozen=True)
class Located:
    """A point for each row, NaN where it has none, and its shape if the file has shapes."""

    lat: Floats
    lon: Floats
    shapes: Objects | None
    columns: tuple[str, ...]
    """The columns that hold the coordinates; none for the file's own geometry."""
    description: str
    """Where the places come from, as a message says it."""

    def take(self, chosen: Bools | Ints) -> "Located":
        shapes = None if self.shapes is None else self.shapes[chosen]
        return replace(self, lat=self.lat[chosen], lon=self.lon[chosen], shapes=shapes)

    def among(self, rows: Bools) -> "Located":
        """The places of a longer sheet, of which these are the `rows`. The others have none."""
        lat, lon = np.full((2, len(rows)), np.nan)
        lat[rows], lon[rows] = self.lat, self.lon
        if self.shapes is None:
            return replace(self, lat=lat, lon=lon)
        shapes = np.full(len(rows), None)
        shapes[rows] = self.shapes
        return replace(self, lat=lat, lon=lon, shapes=shapes)


# Arithmetic on absurd coordinates overflows; the range checks name them.
@np.errstate(all="ignore")
def locate(
    sheet: Sheet, hints: Hints, *, shapes: bool = False, choice: Choice | None = None
) -> Located:
    """Each row's place, from the `choice` or the likeliest columns. A faulty one is an error."""
    choice = choice or choose(sheet, hints, shapes=shapes)
    refuse_headerless(sheet, choice.columns)
    found = _positions_in(sheet, choice, hints)
    refuse_bad(sheet, choice.columns, found)
    system = _system(sheet, choice, found, hints)
    placed = _to_degrees(sheet, choice, found, system)
    if found.order == _LOST_MARK:
        first = int(found.present.argmax())
        sheet.warn(
            f"{sheet.label}: the numbers in {choice} were read as degrees that lost their decimal "
            f"mark, so that row {sheet.rows[first]} lies at ({found.y[first]:.6f}, "
            f"{found.x[first]:.6f}). If they are a grid's, name it with --crs."
        )
    description = f"{choice}{found.order}" + ("" if system is None else f" in {system.name}")
    return Located(placed.y, placed.x, placed.shapes, choice.columns, description)


def _positions_in(sheet: Sheet, choice: Choice, hints: Hints) -> Positions:
    found = _as_written(sheet, choice, hints)
    if not hints.swapped:
        return found
    shapes = None if found.shapes is None else shapely.transform(found.shapes, np.fliplr)
    return replace(found, x=found.y, y=found.x, shapes=shapes)


def _as_written(sheet: Sheet, choice: Choice, hints: Hints) -> Positions:
    if not choice.columns:
        return of_shapes(np.asarray(sheet.geometry), sheet.crs)
    found = read_positions(sheet, choice.columns)
    if not found.projected or found.shapes is not None or len(choice.columns) == 1:
        return found
    stated = parse_system(code) if (code := found.crs or hints.crs) else None
    return found if stated is not None and stated.is_projected else _with_decimal_marks(found)


def _with_decimal_marks(found: Positions) -> Positions:
    """Whole numbers that are too large for any grid, such as 47001799, as degrees."""
    axes = np.array([found.x, found.y])
    whole = axes[:, found.present]
    # The longest numbers show the scale: a lost mark leaves the others short of their last zeros.
    east, north = np.quantile(np.abs(whole), 0.9, axis=1, method="lower")
    reach = _GRID_REACH if np.median(whole[0]) < 0 else _ZONED_EASTING
    if (whole % 1 != 0).mean() > 0.05 or (north < _GRID_REACH and east < reach):
        return found
    scale = 10 ** np.ceil(np.log10(max(east / 180, north / 90, 1e6)))
    usual = np.array([[east], [north]]) / scale
    # Only far from 0 does a missing digit show, as a tenth of the usual value.
    tens = 10 ** np.log10(usual * scale / np.abs(axes)).round()
    fits = (usual > 2) & (np.abs(np.abs(axes) * tens / scale - usual) < 1.5)
    x, y = axes * np.where(fits, tens, 1) / scale
    return replace(found, x=x, y=y, order=_LOST_MARK)


def _system(sheet: Sheet, choice: Choice, found: Positions, hints: Hints) -> Any:
    """The system to convert from, or None for WGS 84."""
    if found.crs is not None and (stated := parse_system(found.crs)) is not None:
        # Exports often claim WGS 84 for want of anything better.
        if not (stated.is_geographic and found.projected):
            return None if str(found.crs) in _WGS84 else stated
    elif found.crs is not None and not hints.crs and "undefined" not in str(found.crs).lower():
        message = (
            f"{sheet.label} states a coordinate system that is not known: "
            f"{quote(str(found.crs))}. Give its code with --crs, such as --crs=EPSG:4326."
        )
        raise GeomflError(system_asked(sheet.label, message))
    given = _given(hints)
    if found.projected:
        if given is None or given.is_geographic:
            raise _needs_crs(sheet, choice, found, hints)
        _check_region(sheet, choice, found, given)
        return given
    if given is None or not given.is_geographic or given.to_epsg() == 4326:
        return None
    if not choice.says_degrees:
        return given
    sheet.warn(
        f"{sheet.label}: {choice} were read as WGS 84, not as {given.name}. "
        "For --crs to apply to them, name them with --coordinates."
    )
    return None


def _given(hints: Hints) -> Any:
    if hints.crs is None:
        return None
    if (system := parse_system(hints.crs)) is None:
        raise GeomflError(
            f"--crs {quote(str(hints.crs))} is not a known coordinate system. "
            "Give an EPSG code, such as EPSG:27700."
        )
    return system


def _needs_crs(sheet: Sheet, choice: Choice, found: Positions, hints: Hints) -> GeomflError:
    first = int((found.present & ~found.in_range).argmax())
    given = f", as --crs {hints.crs} would have them" if hints.crs else ""
    lost = " If they are degrees, their decimal marks were lost." if choice.says_degrees else ""
    message = (
        f"{sheet.label}, row {sheet.rows[first]}: x = {found.x[first]:.12g} and "
        f"y = {found.y[first]:.12g}, from {choice}, are not degrees{given}. Name their projected "
        "coordinate system with --crs, such as --crs=EPSG:3857 (Web Mercator) or "
        f"--crs=EPSG:27700 (British National Grid); the file's publisher knows which.{lost}"
    )
    return GeomflError(system_asked(sheet.label, message, _middle(found)))


def _middle(found: Positions) -> tuple[float, float]:
    return float(np.median(found.x[found.present])), float(np.median(found.y[found.present]))


def _check_region(sheet: Sheet, choice: Choice, found: Positions, system: Any) -> None:
    """Refuse places far from their grid's area. It converts any numbers, even with a wrong code."""
    area = system.area_of_use
    if area is None or area.west > area.east:
        return
    middle = np.array(_middle(found))
    places = shapely.points(*_transform(sheet, system)(middle, middle[::-1]))
    given, swapped = shapely.distance(shapely.box(*area.bounds), places)
    problem = f"{sheet.label}: the numbers in {choice} lie well outside the area of {system.name}."
    if given > _SWAP_DEGREES > 2 * swapped:
        raise GeomflError(f"{problem} X and Y look swapped: {_exchange(choice)}.")
    if given > _STRAY_DEGREES:
        raise GeomflError(f"{problem} Check --crs; the file's publisher knows the right code.")


def _exchange(choice: Choice) -> str:
    """How to swap the axes. The order in --coordinates counts only if the names leave it open."""
    if len(choice.columns) == 2 and not choice.says_degrees and "x" in key(choice.columns[0]):
        return f"exchange them with {coordinates_flag(choice.columns[::-1])}"
    return "exchange them in the file"


def _to_degrees(sheet: Sheet, choice: Choice, found: Positions, system: Any) -> Positions:
    present = found.present
    x, y = np.where(present, found.x, np.nan), np.where(present, found.y, np.nan)
    shapes = None if found.shapes is None else or_none(found.shapes, present)
    if system is None or system.is_geographic:
        _check_degrees(sheet, choice, found)
    elif found.projected and (mixed := present & found.in_range).any():
        problem = f"{_first(found, mixed)} looks like degrees, but the other rows are projected."
        raise sheet.error(mixed, f"{problem} Use one system for the whole file.")
    if system is not None:
        transform = _transform(sheet, system)
        x, y = transform(x, y)
        if (outside := present & ~replace(found, x=x, y=y).in_range).any():
            problem = f"{_first(found, outside)} is no place in {system.name}."
            raise sheet.error(outside, f"{problem} Check the numbers and the coordinate system.")
        if shapes is not None:
            shapes = shapely.transform(shapes, transform, interleaved=False)
    if shapes is not None:
        shapes = _valid(sheet, shapes)
        x, y = shapely.bounds(_inside(shapes)).T[:2]
    return Positions(np.where(present, x, np.nan), np.where(present, y, np.nan), found.bad, shapes)


def _first(found: Positions, chosen: Any) -> str:
    return f"x = {found.x[chosen][0]:.12g}, y = {found.y[chosen][0]:.12g}"


def _check_degrees(sheet: Sheet, choice: Choice, found: Positions) -> None:
    if (outside := found.present & ~found.in_range).any():
        lon, lat = found.x[outside][0], found.y[outside][0]
        remedy = (
            f"Latitude and longitude look swapped: {_exchange(choice)}."
            if abs(lat) <= 180 and abs(lon) <= 90
            else "Latitude runs to ±90 and longitude to ±180. Check the decimal mark."
        )
        raise sheet.error(
            outside, f"latitude {lat:.12g}, longitude {lon:.12g} is no place on Earth. {remedy}"
        )


def _transform(sheet: Sheet, system: Any) -> Transform:
    transformer = transformer_to_degrees(
        system,
        f"{sheet.label}: {system.name} cannot be converted to WGS 84. "
        "Export the file in EPSG:4326.",
    )

    def transform(x: Floats, y: Floats) -> tuple[Floats, Floats]:
        # Lists, since pyproj takes an array of one element for a scalar.
        lon, lat = transformer.transform(x.tolist(), y.tolist())
        return np.array(lon, dtype=float), np.array(lat, dtype=float)

    return transform


def _valid(sheet: Sheet, shapes: Objects) -> Objects:
    shapes = shapely.force_2d(shapes)
    corners, owners = shapely.get_coordinates(shapes, return_index=True)
    broken = np.isin(np.arange(len(shapes)), owners[~np.isfinite(corners).all(axis=1)])
    sheet.refuse_rows(broken, "the geometry has a corner that is not a number. Correct it.")
    invalid = ~shapely.is_valid(shapes) & ~shapely.is_missing(shapes)
    shapes[invalid] = shapely.make_valid(shapes[invalid], method="structure")
    return shapes


def _inside(shapes: Objects) -> Objects:
    """The centre of each shape or, where that is not on the shape, a point that is."""
    points = shapes.copy()
    wide = np.flatnonzero(shapely.get_type_id(shapes) > 0)
    points[wide] = shapely.centroid(shapes[wide])
    off = wide[~shapely.intersects(shapes[wide], points[wide])]
    points[off] = shapely.point_on_surface(shapes[off])
    return points


@np.errstate(all="ignore")
def misplaced(sheet: Sheet, choice: Choice, hints: Hints) -> tuple[Bools, Bools]:
    """The rows whose coordinates are no place, and the rows that have coordinates."""
    found = _positions_in(sheet, choice, hints)
    return found.bad | (found.present & (found.in_range == found.projected)), found.present


def locate_most(
    sheet: Sheet, hints: Hints, choice: Choice, among: Bools | None = None
) -> tuple[Located, Bools]:
    """The places, and which are faulty and so blank. If most are, `locate` raises the reason.

    Only the rows `among` are read.
    """
    kept = np.ones(len(sheet.rows), bool) if among is None else among.copy()
    wanted, bad = sheet.take(kept, choice.columns), np.zeros(len(kept), bool)
    try:
        return locate(wanted, hints, shapes=True, choice=choice).among(kept), bad
    except GeomflError:
        faulty, present = misplaced(wanted, choice, hints)
        if not 0 < faulty.sum() < (present & ~faulty).sum():
            raise
    bad[kept] = faulty
    return locate(wanted.take(~faulty), hints, shapes=True, choice=choice).among(kept & ~bad), bad


def no_places(sheet: Sheet, located: Located) -> GeomflError:
    return GeomflError(
        f"{sheet.label}: the coordinates in {located.description} are blank or 0, 0 in every "
        "row. Fill them in, or name other columns with --coordinates."
    )

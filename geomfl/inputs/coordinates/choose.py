"""Choose the columns that hold the coordinates, by their headers and by their cells."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from itertools import product

import numpy as np
import shapely

from geomfl._core.arrays import Floats
from geomfl._core.wording import quote_all
from geomfl.errors import Doubt, GeomflError
from geomfl.inputs.cells.numbers import both_readings, holds_numbers
from geomfl.inputs.coordinates.positions import SHAPE_TEXT, Positions, read_positions
from geomfl.inputs.formats.grid import looks_like_data
from geomfl.inputs.table import names
from geomfl.inputs.table.hints import Hints
from geomfl.inputs.table.sheet import Sheet, as_text

_SAMPLE_ROWS = 200
_PRECISE_PAIR = re.compile(r"\d[.,]\d{3,}\D{1,16}\d+[.,]\d{3,}\W*[EW]?$|°.*[NS].*°")
_PRECISE_ANGLE = re.compile(r"-?1?\d?\d[.,]\d{4,}")
_GRID_M = 10_000
"""Whole numbers are taken for those of a grid only if some reach this."""
_NORTHWARD = names.vocabulary("northing northings north hochwert breite")


class Claim(Enum):
    """What headers say about the numbers under them."""

    PLAIN = auto()
    """Latitude and longitude, and no more."""
    QUALIFIED = auto()
    """Latitude and longitude of something: pickup_lat."""
    WEAK = auto()
    """Words that have other meanings too: Breite and Länge."""
    OTHER = auto()
    """X and Y, a position, or nothing at all."""


@dataclass(frozen=True)
class Choice:
    """An x and a y column, a single column, or none for the file's own geometry."""

    columns: tuple[str, ...]
    claim: Claim = Claim.OTHER

    @property
    def plain(self) -> bool:
        return self.claim is Claim.PLAIN

    @property
    def says_degrees(self) -> bool:
        return self.claim is not Claim.OTHER

    def __str__(self) -> str:
        spoken = self.columns[::-1] if self.says_degrees else self.columns
        return quote_all(spoken) if spoken else "the geometry"


_FAMILIES = {
    Claim.QUALIFIED: (names.LONGITUDE, names.LATITUDE),
    Claim.WEAK: (names.LENGTH, names.BREADTH),
    Claim.OTHER: (names.EASTING, names.NORTHING),
}


def column_pairs(columns: list[str]) -> list[Choice]:
    """Columns whose names differ only in the axis, and a latitude and longitude left over."""
    columns = [column for column in columns if not _names_both(column)]
    found: dict[tuple[str, ...], Claim] = {}
    for claim, axes in _FAMILIES.items():
        xs, ys = (_by_stem(columns, *order) for order in (axes, axes[::-1]))
        for stem in xs:
            plain = claim is Claim.QUALIFIED and not stem
            for pair in product(xs[stem][:3], ys.get(stem, [])[:3]):
                found.setdefault(pair, Claim.PLAIN if plain else claim)
    left = [column for column in columns if not any(column in pair for pair in found)]
    strong = [[name for name in left if names.axis_of(name) == axis] for axis in "xy"]
    weak = [
        [name for name in left if axis & set(names.words(name))] for axis in _FAMILIES[Claim.WEAK]
    ]
    for claim, (lons, lats) in ((Claim.QUALIFIED, strong), (Claim.WEAK, weak)):
        if len(lons) == len(lats) == 1:
            found.setdefault((lons[0], lats[0]), claim)
    return [Choice(pair, claim) for pair, claim in found.items() if pair[0] != pair[1]]


def _names_both(column: str) -> bool:
    parts = set(names.words(column))
    return bool(parts & names.LATITUDE and parts & names.LONGITUDE) or {"x", "y"} <= parts


def _by_stem(
    columns: list[str], axis: frozenset[str], other: frozenset[str]
) -> dict[str, list[str]]:
    """Columns of one axis by the rest of their name: 'pickup' for pickup_lat and PICKUPLAT."""
    found: dict[str, list[str]] = defaultdict(list)
    guessed: dict[str, list[str]] = defaultdict(list)
    glued = [word for word in axis if word in "xy" or len(word) > 2 or not word.isascii()]
    for column in columns:
        parts, name = names.words(column), names.key(column)
        if set(parts) & other and not set(parts) & axis:
            continue
        rests = [[*parts[:i], *parts[i + 1 :]] for i, part in enumerate(parts) if part in axis]
        stems = {"".join(part for part in rest if part not in names.AXIS_FILLER) for rest in rests}
        if not stems:
            stems = {name.removeprefix(word) for word in glued if name.startswith(word)}
            stems |= {name.removesuffix(word) for word in glued if name.endswith(word)}
        # Max and May are no pair.
        for stem in sorted(stems - {"ma"}):
            (found if rests else guessed)["" if stem in names.AXIS_FILLER else stem].append(column)
    # A whole word outranks part of one: Late is no rival to Lat.
    return guessed | found


def has_positions(sheet: Sheet, hints: Hints) -> bool:
    return bool(hinted(sheet, hints) or _has_geometry(sheet) or _choices(sheet))


def hinted(sheet: Sheet, hints: Hints) -> tuple[str, ...]:
    """The columns that --coordinates names, x first, if this sheet has them."""
    if not hints.coordinates:
        return ()
    wanted = [name.strip() for name in hints.coordinates.split(",")]
    found = tuple(column for name in wanted if (column := sheet.find(name)))
    if len(set(found)) == len(wanted) <= 2:
        # People say "lat,lon". X and Y keep the given order: some grids call the northing X.
        northward = names.axis_of(found[0]) == "y" or names.key(found[0]) in _NORTHWARD
        return found[::-1] if northward else found
    whole = sheet.find(hints.coordinates)
    return (whole,) if whole else ()


@np.errstate(all="ignore")
def choose(sheet: Sheet, hints: Hints, *, shapes: bool) -> Choice:
    """The columns that hold the places, if the user has not named them.

    Degrees win over a grid, and plain names over qualified ones. With `shapes`, outlines win.
    """
    if columns := hinted(sheet, hints):
        return Choice(columns)
    if _has_geometry(sheet):
        return Choice(())
    if names.is_result(sheet.columns) and {"lon", "lat"} <= set(sheet.columns):
        # The user's own coordinate columns are carried along, and hold the old positions.
        return Choice(("lon", "lat"), Claim.PLAIN)
    read = convincing_choices(sheet)
    if not (good := list(read)):
        return _fallback(sheet, _choices(sheet))
    if shapes:
        good = [choice for choice in good if _has_outlines(read[choice])] or good
    good = [choice for choice in good if not read[choice].projected] or good
    rivals = [choice for choice in good if choice.plain] or good
    best = max(
        rivals, key=lambda c: (read[c].present.sum(), len(c.columns), not _has_outlines(read[c]))
    )
    if not all(_agree(read[best], read[other]) for other in rivals):
        flags = " or ".join(coordinates_flag(choice.columns) for choice in rivals[:10])
        several = f"{sheet.label} holds several sets of coordinates."
        choices = {",".join(choice.columns): str(choice) for choice in rivals}
        doubt = Doubt(f"{several} Choose with {flags}.")
        raise GeomflError(doubt.asking("coordinates", f"{several} Which is meant?", choices))
    # GIS portals add X and Y to every row, beside a latitude and longitude that may have gaps.
    copies = [c for c in good if not c.says_degrees and _agree(read[best], read[c])]
    return max([best, *copies], key=lambda choice: read[choice].present.sum())


@np.errstate(all="ignore")
def convincing_choices(sheet: Sheet) -> dict[Choice, Positions]:
    """Every set of columns that holds positions, with a sample of them."""
    choices = _choices(sheet)
    sample = _sample(sheet, choices)
    read = {choice: read_positions(sample, choice.columns) for choice in choices}
    return {choice: found for choice, found in read.items() if _convincing(choice, found)}


def refuse_headerless(sheet: Sheet, columns: Sequence[str]) -> None:
    if any(looks_like_data(name) or SHAPE_TEXT.match(name) for name in columns):
        raise GeomflError(
            f"{sheet.label} has no header: it begins with {quote_all(sheet.columns[:6])}. "
            "Add a first row that names the columns, such as id,lat,lon."
        )


def _has_geometry(sheet: Sheet) -> bool:
    return sheet.geometry is not None and not shapely.is_missing(sheet.geometry).all()


def _has_outlines(found: Positions) -> bool:
    return found.shapes is not None and bool((shapely.get_dimensions(found.shapes) > 0).any())


def _choices(sheet: Sheet) -> list[Choice]:
    choices = column_pairs(sheet.columns)
    paired = {column for choice in choices for column in choice.columns}
    for name in sheet.columns:
        if name not in paired and _is_single(sheet, name):
            says_degrees = re.search("lat.*l[on]|lo?ng?.*lat", names.key(name))
            choices.append(Choice((name,), Claim.QUALIFIED if says_degrees else Claim.OTHER))
    return choices


def _is_single(sheet: Sheet, column: str) -> bool:
    if sheet.cells[column].dtype.kind in "biufcmM":
        return False
    if names.POSITION.search(names.key(column)) or _names_both(column):
        return True
    return _most_fit(
        sheet, column, lambda cell: SHAPE_TEXT.match(cell) or _PRECISE_PAIR.search(cell[-80:])
    )


def _most_fit(sheet: Sheet, column: str, fits: Callable[[str], object]) -> bool:
    """Whether most of the filled cells at the top of a column pass a test."""
    cells = [cell for cell in as_text(sheet.cells[column].iloc[:50]) if cell]
    return 2 * len(list(filter(fits, cells))) > len(cells)


def _sample(sheet: Sheet, choices: list[Choice]) -> Sheet:
    """Rows from all over the sheet, and from wherever a sparse column has values."""
    rows = [np.linspace(0, len(sheet.rows) - 1, _SAMPLE_ROWS).astype(int)]
    for choice in choices:
        cells = sheet.cells[choice.columns[0]]
        if (as_text(cells.iloc[rows[0]]) == "").mean() > 0.9:
            rows.append(np.flatnonzero(as_text(cells) != "")[:_SAMPLE_ROWS])
    return replace(sheet.take(np.unique(np.concatenate(rows))), warnings=[])


def _convincing(choice: Choice, found: Positions) -> bool:
    """Whether these columns hold places. The less the headers say, the more the cells must."""
    if found.present.sum() <= (0 if choice.plain else found.bad.sum() / 2):
        return False
    if found.projected:
        return choice.claim is not Claim.WEAK
    if choice.plain or found.shapes is not None:
        return True
    x, y = found.x[found.present], found.y[found.present]
    # A small, round 'Breite' is the width of a vehicle.
    digits = 2 if choice.claim is Claim.WEAK and np.median(y) < 20 else 0
    return bool(((x != x.round(digits)) | (y != y.round(digits))).any())


def _agree(one: Positions, other: Positions) -> bool:
    """Whether two sets of columns give the same places, to about ten metres."""
    both = one.present & other.present
    first, second = _boxes(one)[both], _boxes(other)[both]
    apart = np.maximum(first[:, :2] - second[:, 2:], second[:, :2] - first[:, 2:])
    return bool(both.any() and apart.max() <= (10 if one.projected else 1e-4))


def _boxes(found: Positions) -> Floats:
    if found.shapes is None:
        return np.column_stack([found.x, found.y, found.x, found.y])
    return shapely.bounds(found.shapes)


def coordinates_flag(columns: Sequence[str]) -> str:
    """What the user would type to choose these columns."""
    text = ",".join(columns)
    return "--coordinates=" + (text if re.fullmatch(r"[\w,.-]+", text) else f'"{text}"')


def _fallback(sheet: Sheet, choices: list[Choice]) -> Choice:
    """The columns whose names promise coordinates, so that reading them names their fault."""
    promised = [
        choice
        for choice in choices
        if (len(choice.columns) == 2 or choice.says_degrees) and choice.claim is not Claim.WEAK
    ]
    if promised:
        return max(promised, key=lambda choice: choice.plain)
    if sheet.geometry is not None and not sheet.columns:
        return Choice(())
    refuse_headerless(sheet, sheet.columns)
    likely = [name for name in sheet.columns if _most_fit(sheet, name, _PRECISE_ANGLE.fullmatch)]
    clue = f" The numbers in {quote_all(likely)} may be degrees." if len(likely) == 2 else ""
    doubt = Doubt(
        f"{sheet.label} holds no coordinates{' under a name that geomfl knows' if clue else ''}. "
        f"Its columns are {quote_all(sheet.columns)}.{clue} "
        "Add lat and lon columns (geomfl does not look up addresses), or name the columns that "
        "hold them with --coordinates=X_COLUMN,Y_COLUMN."
    )
    sample = sheet.head(_SAMPLE_ROWS)
    numeric = likely if clue else [name for name in sheet.columns if _may_be_axis(sample, name)]
    if len(numeric) > 1:
        doubt.asking(
            "coordinates", f"Which columns of {sheet.label} hold the coordinates?", numeric, picks=2
        )
    raise GeomflError(doubt)


def _may_be_axis(sheet: Sheet, column: str) -> bool:
    """Whether a column may hold degrees or a grid's numbers, unlike zip codes, years or counts."""
    if names.is_code(column) or not holds_numbers(sheet, column):
        return False
    point, comma, _ = both_readings(sheet.cells[column])
    numbers = np.abs(np.concatenate([point, comma]))
    numbers = numbers[np.isfinite(numbers)]
    return bool(((numbers % 1 != 0) | (numbers >= _GRID_M)).any())

"""Choose the columns that hold the coordinates."""

import re
from collections import defaultdict
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
import shapely

from geomfl.errors import GeomflError
from geomfl.inputs import names
from geomfl.inputs.header import looks_like_data
from geomfl.inputs.hints import Hints
from geomfl.inputs.positions import SHAPE_TEXT, Positions, read_positions
from geomfl.inputs.sheet import Sheet, as_text, quote, quote_all

_SAMPLE_ROWS = 200
_FAMILIES = (
    (names.LONGITUDE, names.LATITUDE),
    (names.LENGTH, names.BREADTH),
    (names.EASTING, names.NORTHING),
)
_PRECISE_PAIR = re.compile(r"\d[.,]\d{3,}\D{1,12}\d+[.,]\d{3,}\W*[EW]?$|°.*[NS].*°")


@dataclass(frozen=True)
class Choice:
    """An x and a y column, a single column, or none for the file's own geometry.

    `named` says that the headers speak of latitude and longitude; `plain` that they say no more.
    """

    columns: tuple[str, ...]
    named: bool = False
    plain: bool = False

    def __str__(self) -> str:
        return (
            quote_all(self.columns[:: -1 if self.named else 1]) if self.columns else "the geometry"
        )


def has_positions(sheet: Sheet, hints: Hints) -> bool:
    return bool(hinted(sheet, hints) or _has_geometry(sheet) or _choices(sheet))


def hinted(sheet: Sheet, hints: Hints) -> tuple[str, ...]:
    """The columns that --coordinates names, if this sheet has them."""
    if not hints.coordinates:
        return ()
    wanted = [name.strip() for name in hints.coordinates.split(",")]
    found = tuple(column for name in wanted if (column := sheet.find(name)))
    if len(set(found)) == len(wanted) <= 2:
        return found
    whole = sheet.find(hints.coordinates)
    return (whole,) if whole else ()


def choose(sheet: Sheet, hints: Hints, *, shapes: bool) -> Choice:
    """Degrees win over a grid and plain names over qualified ones; with `shapes`, outlines win."""
    if columns := hinted(sheet, hints):
        if len(columns) == 2 and set(names.words(columns[0])) & names.LATITUDE:
            sheet.warn(
                f"{sheet.label}: {quote(columns[0])} was read as the longitude, "
                "since --coordinates names the x column first."
            )
        return Choice(columns)
    if _has_geometry(sheet):
        return Choice(())
    choices = _choices(sheet)
    sample = _sample(sheet, choices)
    read = {choice: read_positions(sample, choice.columns) for choice in choices}
    good = [c for c in choices if read[c].present.sum() > (0 if c.plain else read[c].bad.sum() / 2)]
    if not good:
        return _fallback(sheet, choices)
    if shapes:
        good = [choice for choice in good if _has_outlines(read[choice])] or good
    good = [choice for choice in good if not read[choice].projected] or good
    _refuse_split_angles(sheet, good, read)
    good = [choice for choice in good if choice.plain] or good
    best = max(good, key=lambda choice: (read[choice].present.sum(), len(choice.columns)))
    if not all(_agree(read[best], read[other]) for other in good):
        flags = " or ".join(f"--coordinates {_argument(choice)}" for choice in good[:10])
        raise GeomflError(f"{sheet.label} holds several sets of coordinates. Choose with {flags}.")
    return best


def _has_geometry(sheet: Sheet) -> bool:
    return sheet.geometry is not None and not shapely.is_missing(sheet.geometry).all()


def _has_outlines(found: Positions) -> bool:
    return found.shapes is not None and bool((shapely.get_dimensions(found.shapes) > 0).any())


def _choices(sheet: Sheet) -> list[Choice]:
    choices: dict[tuple[str, ...], Choice] = {}
    for family, axes in enumerate(_FAMILIES):
        xs, ys = (_by_stem(sheet.columns, *order) for order in (axes, axes[::-1]))
        for stem in xs:
            for pair in product(xs[stem][:3], ys.get(stem, [])[:3]):
                choices.setdefault(pair, Choice(pair, family < 2, family == 0 and not stem))
    paired = {column for pair in choices for column in pair}
    singles = [(name,) for name in sheet.columns if name not in paired and _is_single(sheet, name)]
    return [*choices.values(), *(Choice(single, _says_degrees(single[0])) for single in singles)]


def _by_stem(
    columns: list[str], axis: frozenset[str], other: frozenset[str]
) -> dict[str, list[str]]:
    """Columns of one axis by the rest of their name: 'pickup' for pickup_lat and PICKUPLAT."""
    found = defaultdict(list)
    for column in columns:
        parts = names.words(column)
        if set(parts) & other and not set(parts) & axis:
            continue
        rests = [[*parts[:i], *parts[i + 1 :]] for i, part in enumerate(parts) if part in axis]
        stems = {"".join(part for part in rest if part not in names.AXIS_FILLER) for rest in rests}
        name = names.key(column)
        if not stems:
            glued = [word for word in axis if word in "xy" or len(word) > 2 or not word.isascii()]
            stems = {name.replace(word, "", 1) for word in glued if name.startswith(word)}
            stems |= {name.removesuffix(word) for word in glued if name.endswith(word)}
        # Max and May are no pair.
        for stem in sorted(stems - {"ma"}):
            found["" if stem in names.AXIS_FILLER else stem].append(column)
    return {stem: [c for c in group if not _names_both(c)] for stem, group in found.items()}


def _names_both(column: str) -> bool:
    parts = set(names.words(column))
    return bool(parts & names.LATITUDE and parts & names.LONGITUDE) or {"x", "y"} <= parts


def _says_degrees(column: str) -> bool:
    return "lat" in names.key(column)


def _is_single(sheet: Sheet, column: str) -> bool:
    if sheet.cells[column].dtype.kind in "biufcmM":
        return False
    if names.POSITION.search(names.key(column)) or _names_both(column):
        return True
    cells = [cell for cell in as_text(sheet.cells[column].iloc[:50]) if cell]
    found = sum(bool(SHAPE_TEXT.match(cell) or _PRECISE_PAIR.search(cell[-80:])) for cell in cells)
    return 2 * found > len(cells)


def _sample(sheet: Sheet, choices: list[Choice]) -> Sheet:
    """Rows from all over the sheet, and from wherever a sparse column has values."""
    rows = [np.linspace(0, len(sheet.rows) - 1, _SAMPLE_ROWS).astype(int)]
    if len(sheet.rows) > _SAMPLE_ROWS:
        for choice in choices:
            cells = sheet.cells[choice.columns[0]]
            if (as_text(cells.iloc[rows[0]]) == "").any():
                rows.append(np.flatnonzero(as_text(cells) != "")[:_SAMPLE_ROWS])
    return replace(sheet.take(np.unique(np.concatenate(rows))), warnings=[])


def _agree(one: Positions, other: Positions) -> bool:
    """Whether two sets of columns give the same places, to about ten metres."""
    both = one.present & other.present
    apart = np.hypot(one.x[both] - other.x[both], one.y[both] - other.y[both])
    return bool(both.any() and apart.max() <= (10 if one.projected else 1e-4))


def _refuse_split_angles(sheet: Sheet, good: list[Choice], read: dict[Choice, Positions]) -> None:
    whole = [c for c in good if c.plain and not (read[c].x[read[c].present] % 1).any()]
    minutes = [name for name in sheet.columns if re.search("^lat.*min", names.key(name))]
    if whole and minutes:
        raise GeomflError(
            f"{sheet.label} has degrees in {whole[0]} and minutes in columns of their own, such as "
            f"{quote(minutes[0])}. Join them in one cell, like 40°42'12\"N."
        )


def _argument(choice: Choice) -> str:
    text = ",".join(choice.columns)
    return text if re.fullmatch(r"[\w,.-]+", text) else f'"{text}"'


def _fallback(sheet: Sheet, choices: list[Choice]) -> Choice:
    """Columns whose names promise coordinates are read, so that the fault in them is named."""
    promised = [choice for choice in choices if len(choice.columns) == 2]
    if promised:
        return max(promised, key=lambda choice: choice.plain)
    if sheet.geometry is not None and not sheet.columns:
        return Choice(())
    refuse_headerless(sheet, sheet.columns)
    raise GeomflError(
        f"{sheet.label} holds no coordinates. Its columns are {quote_all(sheet.columns)}. "
        "Add lat and lon columns (geomfl does not look up addresses), or name the columns that "
        "hold them with --coordinates X_COLUMN,Y_COLUMN."
    )


def refuse_headerless(sheet: Sheet, columns: list[str] | tuple[str, ...]) -> None:
    if any(looks_like_data(name) or SHAPE_TEXT.match(name) for name in columns):
        raise GeomflError(
            f"{sheet.label} has no header: it begins with {quote_all(sheet.columns[:6])}. "
            "Add a first row that names the columns, such as id,lat,lon."
        )

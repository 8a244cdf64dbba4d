"""Zones, such as wards: named polygons that get figures of their own."""

from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from geomfl._core.arrays import Objects
from geomfl._core.wording import quote
from geomfl.errors import GeomflError
from geomfl.inputs.cells.ids import name_columns
from geomfl.inputs.coordinates.locate import locate
from geomfl.inputs.points import Draft, Points, Source, announce, open_sheet
from geomfl.inputs.shapes import may_hold_polygons, parts_of
from geomfl.inputs.table import names
from geomfl.inputs.table.hints import Hints
from geomfl.inputs.table.sheet import Sheet, made_distinct, objects

_ZONE = names.vocabulary(
    "zone ward district dist neighbourhood neighborhood nhood borough boro parish precinct tract "
    "battalion beat sector suburb quarter municipality town county bezirk stadtteil ortsteil "
    "gemeinde quartier arrondissement commune barrio distrito zona municipio bairro freguesia "
    "concelho quartiere comune wijk buurt gemeente dzielnica район"
)
_NAME_ENDINGS = (r"(name|naam|\bnm)( \d+)?$", r"^name")
"""As in 'wardname', 'WD23NM' and 'NAMELSAD'."""
_PEOPLE = (r"councill?or|alder(man|person)|supervisor|member|chief|editor|user|\b(sup|rep)\b",)
_MEASURES = (r"\b(area|len|leng|length|perimeter|pop|population|km|ha)\b",)


def read_zones(source: Source, hints: Hints) -> Points:
    """A row for each zone, with its name as `id` and a valid MultiPolygon as `shape`.

    Rows of one name are the parts of one zone.
    """
    sheet = open_sheet(source, hints, "zones", may_hold_polygons)
    located = locate(sheet, hints, shapes=True)
    shapes = np.full(len(sheet.rows), None) if located.shapes is None else located.shapes
    parts, row = parts_of(shapes, dimensions=2)
    if not len(parts):
        raise GeomflError(
            f"{sheet.label} holds no polygon. Zones are areas, not points or lines: give --zones "
            "a file with their outlines."
        )
    is_area = np.isin(np.arange(len(shapes)), row)
    sheet.warn_of_rows(~is_area, "no polygon, so it is left out of the zones.")
    whole, sheet, located = sheet, sheet.take(is_area), located.take(is_area)
    column = _name_column(sheet, [name for name in sheet.columns if name not in located.columns])
    labels = _labels(sheet, column)
    named = f"name from {quote(column)}" if column else "no column names the zones"
    announce(whole, [f"outline from {located.description}", named])
    points = Draft(sheet, hints, located, labels, column).points(pd.DataFrame(), named_in=whole)
    table = points.table.drop_duplicates("id", ignore_index=True)
    zone = pd.factorize(labels)[0][is_area.cumsum()[row] - 1]
    joined = objects(map(_joined, pd.Series(parts, dtype=object).groupby(zone).agg(list)))
    return replace(points, table=table.assign(shape=joined), extras=table[[]])


def _joined(polygons: list[shapely.Polygon]) -> shapely.MultiPolygon:
    whole = shapely.multipolygons(polygons)
    if not whole.is_valid:
        valid = shapely.make_valid(objects(polygons), method="structure")
        whole = shapely.multipolygons(parts_of(shapely.union_all(valid), dimensions=2)[0])
    return shapely.orient_polygons(whole)


def _labels(sheet: Sheet, column: str | None) -> Objects:
    """The name of each row's zone. One without a name is a zone by itself."""
    labels = sheet.text(column).copy() if column else np.full(len(sheet.rows), "", object)
    blank = labels == ""
    made = (f"{'Unnamed zone' if column else 'Zone'} {at + 1}" for at in np.flatnonzero(blank))
    labels[blank] = made_distinct(made, labels[~blank])
    if column and blank.any():
        given = quote(labels[blank][0])
        sheet.warn_of_rows(blank, f"{quote(column)} is blank, so names such as {given} were made.")
    if (again := pd.Series(labels, dtype=object).duplicated().to_numpy()).any():
        sheet.warn_of_rows(
            again,
            f"a name such as {quote(labels[again][0])} repeats, and its polygons count as one "
            "zone. To keep them apart, rename them.",
        )
    return labels


def _name_column(sheet: Sheet, columns: list[str]) -> str | None:
    """The column that names the zones: a name before a code, unless it is that of their groups."""
    cells = {name: [cell for cell in sheet.text(name) if cell] for name in columns}
    filled = [name for name in columns if cells[name]]
    named = [*name_columns(filled), *names.matching(filled, _NAME_ENDINGS)]
    named = [name for name in named if name not in names.matching(named, _PEOPLE)]
    codes = [name for name in filled if names.is_code(name)]
    words = [name for name in filled if name not in codes and _is_text(cells[name])]
    of_zones = [name for name in filled if _ZONE & set(names.words(name))]
    of_zones = [name for name in of_zones if name not in names.matching(filled, _MEASURES)]
    groups = [*named, *(name for name in of_zones if name in words)], of_zones, words, codes
    for group in groups:
        best = max(group, key=lambda name: len(set(cells[name])), default=None)
        if best and 2 * len(set(cells[best])) >= len(cells[best]):
            return best
    return next((name for group in groups for name in group), None)


def _is_text(cells: list[str]) -> bool:
    """Whether cells hold short words, and not numbers, dates or descriptions."""
    return all(cell[0].isalpha() and len(cell) <= 80 for cell in cells)

"""What a dropped file can be to the desk, and which of those its content and name suggest."""

import re
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from geomfl._core import progress
from geomfl.errors import Doubt, GeomflError
from geomfl.inputs.cells.units import speed_columns
from geomfl.inputs.coordinates.choose import choose, convincing_choices, has_positions
from geomfl.inputs.coordinates.split_angles import join_split_angles
from geomfl.inputs.fleet import KIND
from geomfl.inputs.points import open_sheet
from geomfl.inputs.rasters import raster_at
from geomfl.inputs.records.log_headers import moment_claim
from geomfl.inputs.table import names
from geomfl.inputs.table.hints import Hints
from geomfl.inputs.table.sheet import Sheet
from geomfl.network.calibration_file import FORMAT_KEY
from geomfl.network.sources.local_file import network_format

ROLES = (
    *("roads", "fleet", "demand", "log", "calibration"),
    *("hospitals", "candidates", "zones", "speeds", "closures"),
)
_BY_DIMENSIONS = (
    ("fleet", "demand", "candidates", "hospitals", "closures", "log"),
    ("roads", "closures", "demand"),
    ("zones", "demand", "candidates", "closures", "fleet", "hospitals"),
)
"""The roles that points, lines and polygons can have, the commonest first."""
_NAMED = {
    "closures": r"clos(ure|ed)|shut|roadwork|sperr|flood",
    "hospitals": r"hospit|h[oô]pita|krankenh|klinik|clinic|ospedal|ziekenh",
    "candidates": r"candidat|\bsites?\b",
    "zones": r"zone|\bwards?\b|district|bezirk|borough|neighbo",
    "fleet": r"fleet|\bunits?\b|vehic|ambulances|engines|apparatus|fahrzeug|flot+[ae]|frota",
    "demand": r"demand|population|people|\bcalls?\b|incident|collision|einwohner|census",
    "log": r"dispatch|\blog\b|\bcad\b",
    "roads": r"road|street|cent(re|er)line|stra(ss|ß)e",
}
"""The words by which a file's name suggests a role."""
_TABLE_NAME = re.compile(r"(?i)\.(csv|tsv|txt|(geo)?json|kml|gpx|html?|xls)(\.gz)?$")
_STATIONS = re.compile("(?i)station|firehouse|wache|base|post")
_NEVER_ALONE = (".prj", ".qpj", ".shx", ".cpg", ".qix", ".sbn", ".sbx")
_CLOCK, _SAMPLE_ROWS = re.compile(r"\d:\d\d"), 200
_MANY_LINES, _MANY_VEHICLES = 200, 300


def roles_of(path: Path) -> dict[str, Any]:
    """The roles that a file can have, the likeliest first. A file that can have none is an error.

    `evidence` is "content" if there is no need to ask, else "clue" if anything favours the first.
    """
    with progress.hushed():
        roles = _roles_by_content(path)
    if len(roles) == 1:
        return {"likely": roles, "evidence": "content"}
    named = _named(path.stem, roles)
    # Beside a fleet, a list of stations most likely holds the sites to choose from.
    if not named and "candidates" in roles and _STATIONS.search(path.stem):
        roles = ["fleet", "candidates", *roles]
    return {"likely": list(dict.fromkeys([*named, *roles])), "evidence": "clue" if named else ""}


def _named(name: str, roles: list[str]) -> list[str]:
    """Those of the roles that a file's name suggests."""
    words = " ".join(names.words(name))
    return [role for role, word in _NAMED.items() if role in roles and re.search(word, words)]


def _roles_by_content(path: Path) -> list[str]:
    if not path.stat().st_size:
        raise GeomflError(f"{path.name} is empty. Export it again.")
    if path.suffix.lower() in _NEVER_ALONE:
        raise GeomflError(f"{path.name} is a part of a shapefile. Drop it along with its .shp.")
    with path.open("rb") as file:
        if f'"{FORMAT_KEY}"'.encode() in file.read(65_536):
            return ["calibration"]
    if raster_at(path, Hints()):
        return ["demand"]
    if network_format(path) != "lines" and not _TABLE_NAME.search(path.name):
        return ["roads"]
    try:
        sheet = open_sheet(path, Hints(spare_rows=True), "file", lambda *_: True)
        return _roles_of_table(join_split_angles(sheet))
    except GeomflError as error:
        # A question, such as which sheet is meant, comes once the role is known.
        if isinstance(doubt := error.args[0], Doubt) and doubt.option:
            return list(dict.fromkeys([*sum(_BY_DIMENSIONS, ()), "speeds"]))
        raise


def _roles_of_table(sheet: Sheet) -> list[str]:
    moments = {claim.field for name in sheet.columns if (claim := moment_claim(name))}
    if "on_scene" in moments and len(moments) > 1:
        return ["log"]
    lacks_places = not _may_hold_places(sheet)
    if lacks_places and speed_columns(sheet.columns) and len(sheet.columns) <= 4:
        return ["speeds"]
    if lacks_places or not has_positions(sheet, Hints()):
        if len(moments) > 1 or (lacks_places and len(columns_of_times(sheet)) > 1):
            return ["log", "demand"]
        choose(sheet, Hints(), shapes=True)  # Its error says what is missing.
    roles = list(_BY_DIMENSIONS[_dimensions(sheet)])
    if roles[0] == "roads":
        is_closures = _named(sheet.label, ["closures"])
        return ["roads"] if len(sheet.rows) >= _MANY_LINES and not is_closures else roles
    keys = set(map(names.key, sheet.columns))
    if moments:
        return ["demand", "log", *roles]
    has_kinds = names.best_match(sheet.columns, KIND)
    if has_kinds and roles[0] == "fleet" and _named(Path(sheet.label).stem, roles) == ["fleet"]:
        return ["fleet"]
    is_many = len(sheet.rows) > _MANY_VEHICLES and roles[0] == "fleet"
    if (keys & names.WEIGHT or is_many) and not has_kinds:
        return ["demand", *roles]
    return roles


def _may_hold_places(sheet: Sheet) -> bool:
    """Whether a table has coordinates, or numbers that may be such under unknown names."""
    try:
        choose(sheet, Hints(), shapes=True)
    except GeomflError as error:
        offered = getattr(error.args[0], "choices", ())
        return len(set(offered).difference(speed_columns(sheet.columns))) > 1
    return True


def columns_of_times(sheet: Sheet) -> list[str]:
    """The columns that hold times of day, whatever their names."""
    sample = sheet.sample(_SAMPLE_ROWS)
    return [name for name in sheet.columns if any(map(_CLOCK.search, sample.text(name)))]


def _dimensions(sheet: Sheet) -> int:
    """0 if most rows are points, 1 if lines, 2 if polygons."""
    shapes = [sheet.geometry]
    if sheet.geometry is None:
        with suppress(GeomflError):
            shapes = [one.shapes for one in convincing_choices(sheet).values()]
    found = [shapely.get_dimensions(one) for one in shapes if one is not None]
    return max((int(np.bincount(one[one >= 0], minlength=1).argmax()) for one in found), default=0)

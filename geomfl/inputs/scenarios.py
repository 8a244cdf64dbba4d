"""The table of scenarios that `geomfl batch` runs."""

import re
from pathlib import Path

from geomfl import progress
from geomfl.errors import GeomflError
from geomfl.inputs.hints import Hints
from geomfl.inputs.names import key
from geomfl.inputs.points import open_sheet
from geomfl.inputs.sheet import Sheet, quote

_AREA = {"city", "bbox", "boundary", "network", "fleet"}


def read_scenarios(path: str | Path) -> list[tuple[int, dict[str, str]]]:
    """Each row's number and its cells that are not blank, by option: '--Max moves' is max_moves."""
    sheet = open_sheet(path, Hints(), "scenarios", _names_options)
    for warning in sheet.warnings:
        progress.note(warning)
    scenarios: list[tuple[int, dict[str, str]]] = [(int(row), {}) for row in sheet.rows]
    for column in sheet.columns:
        option = _option(column)
        for (row, cells), text in zip(scenarios, sheet.text(column), strict=True):
            if text and cells.setdefault(option, text) != text:
                raise GeomflError(
                    f"{sheet.label}, row {row}: two columns give {quote(option)}, as "
                    f"{quote(cells[option])} and {quote(text)}. Keep one of them."
                )
    return scenarios


def _names_options(sheet: Sheet) -> bool:
    return any(key(column) in _AREA for column in sheet.columns)


def _option(column: str) -> str:
    name = re.sub(r" \(\d+\)$", "", column).lower().lstrip("-–— ")
    return re.sub(r"[\s-]+", "_", name)

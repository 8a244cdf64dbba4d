"""Lengths of time as people write them: 90, '90 s', 1:30 and 0:01:30."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from geomfl._core.arrays import Bools, Floats
from geomfl.inputs.cells import units
from geomfl.inputs.cells.numbers import numbers_and_blanks
from geomfl.inputs.table.sheet import Sheet

_CLOCK = re.compile(r"(-)?(?:(\d+) days?,? \+?)?(?:(\d+):)?(\d+):([0-5]\d(?:[.,]\d+)?)")


def read_minutes(sheet: Sheet, column: str, decimal: str | None) -> tuple[Floats, bool]:
    """The minutes, NaN where blank; and whether any number had no unit and was taken as minutes.

    Two parts, as in 1:30, are minutes and seconds.
    """
    clocks = [_CLOCK.fullmatch(cell[:50]) if ":" in cell else None for cell in sheet.text(column)]
    is_clock = np.array([found is not None for found in clocks], bool)
    cells = sheet.cells.copy(deep=False)
    if is_clock.any():
        cells[column] = pd.Series(np.where(is_clock, "", cells[column].to_numpy(dtype=object)))
    minutes, seen = units.read_quantity(replace(sheet, cells=cells), column, units.MINUTES, decimal)
    minutes[is_clock] = [_minutes(found) for found in clocks if found]
    return minutes, None in seen


def kinds_of_cells(sheet: Sheet, column: str) -> tuple[Bools, Bools, Bools]:
    """Which cells are bare numbers, which are other lengths of time, and which are blank."""
    bare, blank = numbers_and_blanks(sheet, column)
    other = np.zeros(len(blank), bool)
    other[~bare & ~blank] = [
        bool(_CLOCK.fullmatch(cell[:50])) or units.is_quantity(cell, units.MINUTES)
        for cell in sheet.take(~bare & ~blank).text(column)
    ]
    return bare, other, blank


def _minutes(clock: re.Match[str]) -> float:
    days, hours, minutes, seconds = (
        float((part or "0").replace(",", ".")) for part in clock.groups()[1:]
    )
    return (1440 * days + 60 * hours + minutes + seconds / 60) * (-1 if clock[1] else 1)

"""The sheets of an Excel workbook."""

import datetime
import io
import re
import warnings
from typing import Any

from geomfl.errors import GeomflError
from geomfl.inputs.formats.grid import to_grid, to_sheet
from geomfl.inputs.table.hints import Hints
from geomfl.inputs.table.sheet import Sheet

_ZERO_PADDED = re.compile("00+")


def read_workbook(data: bytes, label: str, hints: Hints) -> dict[str, Sheet]:
    """Every visible sheet by name, and a hidden one if the user asks for it."""
    import openpyxl

    try:
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            grids = {
                page.title: _grid(page, label)
                for page in book.worksheets
                if page.sheet_state == "visible" or page.title == hints.layer
            }
    except GeomflError:
        raise
    # A damaged workbook fails inside openpyxl in any number of ways.
    except Exception as error:
        raise GeomflError(
            f"{label} is a damaged workbook. Open it in a spreadsheet and save it again."
        ) from error
    return {name: to_sheet(grid, label, hints) for name, grid in grids.items()}


def _grid(page: Any, label: str) -> Any:
    # Some programs state a wrong size, which would cut rows off.
    page.reset_dimensions()
    return to_grid(map(_trimmed, page.iter_rows()), label, _value)[0]


def _trimmed(row: Any) -> list[Any]:
    """Formatting alone can stretch a row to the last column of the sheet."""
    cells = list(row)
    while cells and cells[-1].value is None:
        cells.pop()
    return cells


def _value(cell: Any) -> Any:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value).strip()
    if isinstance(value, int) and _ZERO_PADDED.fullmatch(cell.number_format):
        return str(value).zfill(len(cell.number_format))
    return value

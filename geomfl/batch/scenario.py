"""The table of scenarios that `geomfl batch` runs, and each of its rows."""

import hashlib
import os
import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from geomfl._core import __version__
from geomfl._core.arrays import Objects
from geomfl._core.checked_options import checked
from geomfl._core.declared_options import EVERY
from geomfl._core.publish import Bundle
from geomfl._core.wording import did_you_mean, quote
from geomfl.errors import GeomflError
from geomfl.inputs.cells.numbers import numbers_and_blanks, read_numbers
from geomfl.inputs.formats.gis_files import MAPINFO_PARTS, SHAPEFILE_PARTS
from geomfl.inputs.points import open_sheet
from geomfl.inputs.table.hints import Hints
from geomfl.inputs.table.names import key
from geomfl.inputs.table.sheet import Sheet, cell_text
from geomfl.options import AreaOptions, FileOptions, SizeOptions
from geomfl.output.plan_folder import plan_bundle
from geomfl.planning.sizing.fewest import check_size_options

_NAMES = ("name", "scenario", "id", "out")
"""The first of these columns that is filled names a scenario."""
_REMARKS = ("note", "notes", "comment", "description")
_AREA = list(AreaOptions.__annotations__)
_FILES = ["fleet", "demand", *(name for name, option in EVERY.items() if option.is_file)]
_BESIDE = {".shp": SHAPEFILE_PARTS[1:], ".tab": MAPINFO_PARTS, ".mif": MAPINFO_PARTS}
_NOT_FOLDERS = re.compile(r"con|prn|aux|nul|com\d|lpt\d|comparison\.csv")
_TELLING_COLUMNS = {"city", "bbox", "boundary", "network", "fleet"}
# A seed may have more digits than a float holds, and several targets share a cell.
_NUMERIC = {name for name in EVERY if EVERY[name].value_type in (int, float)} - {"seed", "target"}


@dataclass(frozen=True)
class ScenarioRow:
    """A scenario as the table has it. Its cells are checked only when it is run."""

    where: str
    """The table's name and the row's number, for messages."""
    name: str
    folder: str
    cells: dict[str, str]
    """The text of each option, with paths made relative to the table's own folder."""

    def area(self) -> AreaOptions:
        return checked({name: self.cells.get(name) for name in _AREA}, AreaOptions)

    def options(self) -> SizeOptions:
        if "fleet" not in self.cells and not self.is_sizing:
            raise GeomflError("There is no fleet. Name its file in the column fleet.")
        own = self.cells.keys() - {*_AREA, "fleet", "demand"}
        options = checked({name: self.cells[name] for name in own}, SizeOptions)
        if self.is_sizing:
            check_size_options(options)
        return options

    @property
    def is_sizing(self) -> bool:
        """Whether the row has a share, and so asks how many vehicles reach it."""
        return "share" in self.cells

    @property
    def bundle(self) -> Bundle:
        return plan_bundle("zones" in self.cells, self.is_sizing)

    @property
    def area_key(self) -> tuple[str, ...]:
        """A key that scenarios share if they have the same roads."""
        hints = FileOptions.__annotations__ if {"boundary", "network"} & set(self.cells) else ()
        return tuple(self.cells.get(name, "") for name in (*_AREA, *hints))

    @property
    def files(self) -> list[Path]:
        return [Path(self.cells[name]) for name in _FILES if name in self.cells]

    def fingerprint(self, digest: Callable[[Path], bytes]) -> str:
        """A digest that changes with any option, any file's content, or geomfl's version."""
        plain = sorted(cell for cell in self.cells.items() if cell[0] not in _FILES)
        contents = [
            (name, [digest(part).hex() for part in _parts(Path(self.cells[name]))])
            for name in _FILES
            if name in self.cells
        ]
        return hashlib.sha256(repr((__version__, plain, contents)).encode()).hexdigest()


def read_table(path: Path, hints: Hints, units: str | None = None) -> list[ScenarioRow]:
    """Read the scenarios. An unknown column fails at once, since it would spoil every row.

    `units` are for the rows that state none.
    """
    rows = read_scenarios(path, hints)
    scenarios: dict[str, ScenarioRow] = {}
    known = [*_NAMES, *_REMARKS, "fleet", "demand", *_AREA, *SizeOptions.__annotations__]
    for column in sorted({column for _, cells in rows for column in cells} - set(known)):
        raise GeomflError(
            f"{path.name}: the column {column!r} is no option. {did_you_mean(column, known)}"
        )
    for number, (row, cells) in enumerate(rows, 1):
        name = next((cells[key] for key in _NAMES if key in cells), f"scenario-{number}")
        cells = {
            key: str(path.parent / Path(text).expanduser()) if key in _FILES else text
            for key, text in ({"units": units} | cells if units else cells).items()
            if key not in (*_NAMES, *_REMARKS)
        }
        folder = _folder(name) or f"scenario-{number}"
        scenario = ScenarioRow(f"{path.name}, row {row}", name, folder, cells)
        if (other := scenarios.setdefault(scenario.folder.casefold(), scenario)) is not scenario:
            raise GeomflError(
                f"{scenario.where}: {name!r} would share a folder with {other.name!r} "
                f"({other.where}). Give each scenario a name of its own."
            )
    return list(scenarios.values())


def _folder(name: str) -> str:
    """A name that is safe as a folder on every system, and stays inside the batch's folder."""
    safe = re.sub(r'[\x00-\x1f<>:"/\\|?*]+', "-", unicodedata.normalize("NFC", name))
    safe = safe[:60].strip(" .-")
    return f"{safe}-plan" if _NOT_FOLDERS.fullmatch(safe.lower()) else safe


def _parts(path: Path) -> list[Path]:
    """The file, and those beside it that hold part of its content."""
    if os.path.isdir(path):  # noqa: PTH112 (pathlib raises on a name that is too long)
        return sorted(path.glob("*"))
    if path.suffix.lower() not in _BESIDE:
        return [path, Path(f"{path}-wal")]
    endings = [end for one in _BESIDE[path.suffix.lower()] for end in (one, one.upper())]
    return [path, *map(path.with_suffix, endings)]


def read_scenarios(path: str | Path, hints: Hints) -> list[tuple[int, dict[str, str]]]:
    """Each row's number and its cells that are not blank, by option: '--Max moves' is max_moves.

    The numbers of options that take one are given as Python reads them: '0,5' becomes '0.5'.
    """
    sheet = open_sheet(path, hints, "scenarios", _names_options)
    scenarios: list[tuple[int, dict[str, str]]] = [(int(row), {}) for row in sheet.rows]
    for column in sheet.columns:
        option = _option(column)
        texts = _numbers(sheet, column, hints) if option in _NUMERIC else sheet.text(column)
        for (row, cells), text in zip(scenarios, texts, strict=True):
            if text and option in cells and option in EVERY and EVERY[option].pairs:
                cells[option] += f";{text}"
            elif text and cells.setdefault(option, text) != text:
                raise GeomflError(
                    f"{sheet.label}, row {row}: two columns give {quote(option)}, as "
                    f"{quote(cells[option])} and {quote(text)}. Keep one of them."
                )
    sheet.note_warnings()
    return scenarios


def _numbers(sheet: Sheet, column: str, hints: Hints) -> Objects:
    """A column's numbers as Python spells them. Other cells stay, to fail only their scenario."""
    texts = sheet.text(column)
    numeric = numbers_and_blanks(sheet, column)[0]
    texts[numeric] = list(map(cell_text, read_numbers(sheet.take(numeric), column, hints.decimal)))
    return texts


def _names_options(sheet: Sheet, _: Hints) -> bool:
    return any(key(column) in _TELLING_COLUMNS for column in sheet.columns)


def _option(column: str) -> str:
    name = re.sub(r" \(\d+\)$", "", column).lower().lstrip("-–— ")
    return re.sub(r"[\s-]+", "_", name)

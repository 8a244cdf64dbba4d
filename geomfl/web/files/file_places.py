"""Where a file's rows lie: on the roads, off them, or with their axes swapped."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from geomfl._core import progress
from geomfl._core.arrays import Bools
from geomfl.errors import GeomflError
from geomfl.inputs.cells.numbers import file_mark
from geomfl.inputs.coordinates.choose import choose, convincing_choices, has_positions
from geomfl.inputs.coordinates.locate import Located, locate_most
from geomfl.inputs.coordinates.split_angles import join_split_angles
from geomfl.inputs.points import open_sheet
from geomfl.inputs.table.hints import Hints
from geomfl.inputs.table.sheet import Sheet, made_distinct
from geomfl.options import FileOptions
from geomfl.snapping.snapper import Snapper
from geomfl.web.board_files import InputFile
from geomfl.web.questions import Question

SWAPPED_NOTE = "Its latitude and longitude were swapped, as you chose."
_SAMPLE_ROWS = 300


def wants_swap(name: str, option: str, answers: Mapping[str, str], or_else: str = "") -> bool:
    """The user's answer about swapped axes. `or_else` labels the choice to go on without."""
    if option not in answers:
        choices = {"yes": "Swap them"} | ({"": or_else} if or_else else {})
        question = f"Latitude and longitude look swapped in {name}. Swap them?"
        lines = ["The desk corrects its own copy, and leaves your file as it is."]
        decline = "Never mind" if or_else else "Do not open it"
        raise Question(option, question, choices, lines=lines, decline=decline)
    return bool(answers[option])


def fits_better_swapped(near: Bools, near_if_swapped: Bools) -> bool:
    """Whether swapping the axes puts far more of the places among the roads."""
    return bool(near_if_swapped.sum() > 10 * near.sum())


class FilePlaces:
    """The places of a file's rows. If they cannot be read, its own reader will say why."""

    def __init__(self, file: InputFile, role: str) -> None:
        assert file.source is not None
        self._file = file
        self._hints = replace(Hints.of(file.hints), spare_rows=role in ("demand", "log"))
        self._sheet: Sheet | None
        try:
            with progress.hushed():
                sheet = open_sheet(file.source, self._hints, role, has_positions)
                self._sheet = join_split_angles(sheet)
        except GeomflError:
            self._sheet = None
        self.warnings = tuple(self._sheet.warnings) if self._sheet else ()
        """The warnings from opening the file, which its copy in degrees would not give again."""

    def _located(self, sheet: Sheet, swapped: bool) -> tuple[Located, Bools]:
        hints = replace(self._hints, swapped=swapped)
        with progress.hushed():
            return locate_most(sheet, hints, choose(sheet, hints, shapes=True))

    def _sample(self, swapped: bool) -> Located | None:
        if self._sheet is None:
            return None
        try:
            return self._located(self._sheet.sample(_SAMPLE_ROWS), swapped)[0]
        except GeomflError:
            return None

    def look_swapped(self, snapper: Snapper | None) -> bool:
        """Whether they fit the roads only when swapped or, if there are none yet, the Earth."""
        own, other = self._sample(False), self._sample(True)
        if snapper is None:
            return own is None and other is not None
        return fits_better_swapped(_near(snapper, own), _near(snapper, other))

    def lie_off(self, snapper: Snapper) -> bool:
        """Whether every one is far from the roads."""
        if self._sheet is None or _near(snapper, self._sample(False)).any():
            return False
        try:
            return not _near(snapper, self._located(self._sheet, False)[0]).any()
        except GeomflError:
            return False

    def in_degrees(self, swapped: bool) -> InputFile:
        """A copy as a CSV file in WGS 84, which needs no hints and which any command can read."""
        file, sheet = self._file, self._sheet
        assert sheet is not None
        assert file.upload is not None
        located, mark = self._located(sheet, swapped)[0], file_mark(sheet) or "."
        old = {name for one in convincing_choices(sheet) for name in one.columns}
        kept = [name for name in sheet.columns if name not in {*old, *located.columns}]
        place: dict[str, Any] = {"lat": located.lat, "lon": located.lon}
        if located.shapes is not None and (shapely.get_type_id(located.shapes) > 0).any():
            place = {"wkt": shapely.to_wkt(located.shapes, 7)}
        texts = zip(made_distinct(kept, place), map(sheet.text, kept), strict=True)
        folder = file.upload.with_name(f"{file.upload.name}-{'swapped' if swapped else 'degrees'}")
        folder.mkdir(exist_ok=True)
        path = folder / f"{Path(Path(str(file.source)).name.removesuffix('.gz')).stem}.csv"
        pd.DataFrame(dict(texts) | place).to_csv(
            path, sep=";" if mark == "," else ",", decimal=mark, index=False, encoding="utf-8-sig"
        )
        spent = FileOptions.__annotations__.keys() - {"decimal"}
        return InputFile(path, {k: v for k, v in file.hints.items() if k not in spent}, folder)


def _near(snapper: Snapper, located: Located | None) -> Bools:
    """Which rows lie among the roads. A large area does if it holds their middle."""
    if located is None:
        return np.zeros(0, bool)
    near, nodes = snapper.near(located.lat, located.lon), snapper.graph.nodes
    if located.shapes is None:
        return near
    return near | shapely.intersects_xy(located.shapes, np.median(nodes.lon), np.median(nodes.lat))

"""A log of calls, read and put in the order of their time."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from geomfl._core.arrays import Bools, Floats, Ints, Objects
from geomfl._core.wording import quote, quote_all, rows_named
from geomfl.inputs.cells.dates import DAY_S
from geomfl.inputs.cells.durations import kinds_of_cells, read_minutes
from geomfl.inputs.cells.units import MINUTES, stem_of
from geomfl.inputs.coordinates.choose import choose, has_positions
from geomfl.inputs.coordinates.locate import NO_PLACE, Located, locate_most, no_places
from geomfl.inputs.coordinates.split_angles import join_split_angles
from geomfl.inputs.logs.call_times import CallTimes, read_call_times, zone_named
from geomfl.inputs.points import Draft, Points, Source, open_sheet
from geomfl.inputs.table import limits, names
from geomfl.inputs.table.hints import Hints
from geomfl.inputs.table.sheet import Sheet, made_distinct, objects
from geomfl.options import Options

_ID = [
    r"^id$",
    r"^(call|incident|event|case|cad|einsatz|ocorrencia) ?(id|no|nr|num|number|nummer|ref)$",
    r"^(no|nr|number|nummer|id \w+)$",
]
_LIKE_BUSY = [
    r"busy|duration|dauer|duree|duracion|duracao|durata|time on task|\bclear|service time"
]
_LONGEST_BUSY_MIN = 10_000


@dataclass(frozen=True, eq=False)
class CallLog:
    """The arrays have an entry for each row of `points`."""

    points: Points
    local: Floats
    """Seconds since 1970, by the local clock."""
    real: Floats
    """The same, by a clock that never changes."""
    busy_min: Floats
    """NaN where the log does not say."""
    damaged: tuple[int, ...]
    """The rows that could not be read."""


def read_log(source: Source, options: Options) -> CallLog:
    hints, zone = replace(Hints.of(options), spare_rows=True), zone_named(options.timezone)
    sheet = join_split_angles(open_sheet(source, hints, "log", partial(has_positions, hints=hints)))
    located, misplaced = locate_most(sheet, hints, choose(sheet, hints, shapes=False))
    free = [name for name in sheet.columns if name not in located.columns]
    times = read_call_times(sheet, free, options.time_column, options.date_order, zone)
    kept = _whole_rows(sheet, located, misplaced, times)
    id_column = names.best_match(free, _ID)
    ids = _ids(sheet, id_column)
    others = [name for name in free if name not in times.columns]
    busy_min, how_long = _busy_minutes(sheet, others, hints)
    # Calls of the same second keep their order, however the rows are sorted.
    ties = (
        [pd.factorize(ids, sort=True)[0], np.array([len(one) for one in ids])] if id_column else []
    )
    order = np.lexsort((located.lon, located.lat, *ties, times.real))
    order = order[kept[order]]
    _warn_of_strays(sheet, times.real[order], order)
    located = replace(located, lat=located.lat[order], lon=located.lon[order], shapes=None)
    draft = Draft(sheet.take(order), hints, located, ids[order], id_column)
    points = draft.finish([f"time from {quote_all(times.columns)}", *how_long], free)
    damaged = sorted([*sheet.damaged, *sheet.rows[~kept].tolist()])
    return CallLog(points, times.local[order], times.real[order], busy_min[order], tuple(damaged))


def _whole_rows(sheet: Sheet, located: Located, misplaced: Bools, times: CallTimes) -> Bools:
    """A few damaged rows are named and left out. Many mean that the file is being misread."""
    untimed, remedy = np.isnan(times.real), "Write it like 2025-03-31 17:45:00"
    faults = [
        (untimed, times.columns, f"is not a date and time. {remedy}, or check --date-order."),
        (misplaced & ~untimed, located.columns, NO_PLACE),
    ]
    for bad, columns, fault in faults:
        if not bad.any():
            continue
        if not limits.are_few(bad.sum(), len(bad)):
            raise sheet.error(bad, f"{sheet.quoted(bad, columns)} {fault}")
        sheet.warn_left_out(bad, columns, fault)
    kept = ~untimed & ~misplaced
    if (unplaced := kept & np.isnan(located.lat)).sum() == kept.sum():
        raise no_places(sheet, located)
    if unplaced.any():
        sheet.warn(f"{sheet.where(unplaced)}: the coordinates are blank or 0, 0; not simulated.")
    return kept


def _ids(sheet: Sheet, column: str | None) -> Objects:
    if column is None:
        return objects(map(str, range(1, len(sheet.rows) + 1)))
    ids = sheet.text(column)
    ids[ids == ""] = [f"row {row}" for row in sheet.rows[ids == ""]]
    if not (repeated := pd.Series(ids, dtype=object).duplicated().to_numpy()).any():
        return ids
    sheet.warn(
        f"{sheet.where(repeated)}: the id repeats an earlier one, as {quote(ids[repeated][0])} "
        "does. Each row counts as a call. If the log has a row for each vehicle that was sent, "
        "keep only the first of each call."
    )
    return objects(made_distinct(ids))


def _busy_minutes(sheet: Sheet, free: list[str], hints: Hints) -> tuple[Floats, list[str]]:
    minutes = np.full(len(sheet.rows), np.nan)
    named = (name for name in free if stem_of(name, MINUTES) in ("busy", "busytime"))
    if not (column := sheet.find("busy_min") or next(named, None)):
        for similar in names.matching(free, _LIKE_BUSY)[:1]:
            sheet.warn(
                f"{sheet.label}: column {quote(similar)} was not used, so each call takes "
                "--busy-min. For each call's own minutes from dispatch until free, add a column "
                "busy_min."
            )
        return minutes, []
    bare, other, blank = kinds_of_cells(sheet, column)
    if (good := bare | other).any():
        minutes[good] = read_minutes(sheet.take(good), column, hints.decimal)[0]
    bad = ~blank & ~((minutes >= 0) & (minutes <= _LONGEST_BUSY_MIN))
    if not limits.are_few(bad.sum(), len(bad)):
        problem = f"is not from 0 to {_LONGEST_BUSY_MIN:,} minutes. For seconds, name it busy_s."
        sheet.refuse(bad, column, problem)
    if (bad := bad | blank).any():
        value = quote(sheet.text(column)[bad][0])
        sheet.warn(
            f"{sheet.where(bad)}: {value} in column {quote(column)} is no length of time, so "
            "--busy-min was used."
        )
    return np.where(bad, np.nan, minutes), [f"busy minutes from {quote(column)}"]


def _warn_of_strays(sheet: Sheet, real: Floats, order: Ints) -> None:
    """A mistyped year would stretch the period, and thin out the load."""
    gaps = np.diff(real, prepend=real[0])
    at = int(gaps.argmax())
    if gaps[at] > max(30 * DAY_S, gaps.sum() / 2):
        strays = np.sort(sheet.rows[min(order[:at], order[at:], key=len)])
        sheet.warn(
            f"{sheet.label}, {rows_named(strays)}: {gaps[at] / DAY_S:,.0f} days apart from the "
            "other calls. If the date is wrong, correct it: the loads are means over all that time."
        )

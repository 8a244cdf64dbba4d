"""The fleet: where each vehicle stands, and what moving it costs."""

import re
from collections.abc import Callable
from dataclasses import replace
from difflib import get_close_matches
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from geomfl._core import progress
from geomfl._core.arrays import Bools, Floats, owners, ranges
from geomfl._core.wording import quote, quote_all
from geomfl.errors import GeomflError
from geomfl.inputs.cells import units
from geomfl.inputs.cells.duty_hours import read_shifts
from geomfl.inputs.cells.numbers import BLANK, holds_numbers, read_numbers
from geomfl.inputs.cells.week_hours import WEEK_MIN, minutes_named
from geomfl.inputs.demand import read_weights
from geomfl.inputs.points import Draft, Points, Source, open_draft
from geomfl.inputs.table import limits, names
from geomfl.inputs.table.hints import Hints
from geomfl.inputs.table.sheet import Sheet, made_distinct

_DEFAULTS = {
    "speed_kmh": np.nan,
    "weight": 1.0,
    "fixed": False,
    "max_move": np.inf,
    "turnout_min": np.nan,
    "capacity": np.inf,
    "kind": "",
    "shift": "",
}
KIND = [r"^kind$", r"^(unit|vehicle|apparatus|appliance|resource) ?(kind|type)$"]
_MAY_BE_KIND = names.vocabulary("type class category appliance apparatus")
# A column under an alias is read. One under a related name is only pointed out.
_ALIASES = {
    "weight": names.vocabulary("move_weight cost_weight weight_factor weighting gewichtung"),
    "fixed": names.vocabulary(
        "is_fixed must_stay locked pinned fixed_yn fixed_yes_no "
        "fest fixiert fijo fixe fixo fisso vast"
    ),
    "count": names.COUNT
    | names.vocabulary(
        "vehicles vehicle_count number_of_vehicles no_of_vehicles num_vehicles n_vehicles "
        "ambulances number_of_ambulances fahrzeuge anzahl_fahrzeuge véhicules vehículos veículos"
    ),
}
_RELATED = {
    "speed_kmh": names.SPEED,
    "weight": names.vocabulary("weight gewicht poids peso"),
    "fixed": names.vocabulary("fixed movable moveable"),
    "max_move": names.vocabulary("max_distance max_time max_travel max_minutes max_km move_limit"),
    "count": names.vocabulary("count units engines trucks"),
    "turnout_min": names.vocabulary("turnout chute chute_time mobilisation ausrückzeit"),
}
_YES = names.vocabulary(
    "yes y true t 1 x fixed ja j wahr waar oui vrai sí sim verdadero verdadeiro vero tak evet "
    "да истина 是 はい 예"
)
_NO = names.vocabulary(
    "no n false f 0 nein falsch nee onwaar nej nei non faux não falso nie hayır нет ложь 否 "
    "いいえ 아니오"
)
_UNLIMITED = ["inf", "infinity", "∞", "none", "unlimited", "no limit"]
_QUICK_TURNOUT_MIN, _SLOW_TURNOUT_MIN = 0.1, 20
_SLOW_KMH = 3
_SAYS_STATUS = [r"status|^state$|^(is )?(active|available|enabled|staffed|in service|operational)$"]
_OFF_DUTY = re.compile(
    r"out of service|\boos\b|\breserve|\bspare|inactive|unavailable|unstaffed|closed|retired"
    r"|decommission|planned|proposed|repair|maintenance|off duty|außer dienst",
    re.IGNORECASE,
)
_MAX_MOVE, _TURNOUT = ("maxmove", "maximummove"), ("turnout", "turnouttime")
_MOVE_UNITS = units.MINUTES | units.KM


def read_fleet(
    source: Source,
    hints: Hints,
    unit: str | None = None,
    capacity: float | str | None = None,
    *,
    keep_busy: bool = False,
) -> Points:
    """One row per vehicle, with the columns of `_DEFAULTS`.

    `shift` has the hours on duty, written as for --when, and '' for always.
    `unit` is the plan's, 'min' or 'km': a `max_move` that is stated in the other is an error.
    `capacity` is that of every vehicle, or the column that holds it.
    With `keep_busy` the table has `busy`, from the file's column of that name. A busy vehicle is
    then kept despite its count of 0, which is how the desk's downloads leave it out of a command.
    """
    draft = open_draft(source, hints, "fleet")
    sheet = draft.sheet
    named = (
        sheet.require(capacity, "--capacity a number, or") if isinstance(capacity, str) else None
    )
    columns = _columns(draft, named)
    if keep_busy and (column := sheet.find("busy")) and _is_yes_or_no(sheet, column):
        columns["busy"] = column
    busy = np.zeros(len(sheet.rows), bool)
    if "busy" in columns:
        busy = _fixed(sheet, columns["busy"], hints)
    counts = _counts(sheet, columns.get("count"), hints, busy)
    draft.require_places("vehicle", among=counts > 0)
    said = {role: f"{role} from {quote(column)}" for role, column in columns.items()}
    values: dict[str, Any] = {}
    if column := columns.get("speed_kmh"):
        values["speed_kmh"], said["speed_kmh"] = units.read_speed_kmh(sheet, column, hints.decimal)
        _doubt_speeds(sheet, column, values["speed_kmh"])
    readers: dict[str, Callable[[Sheet, str, Hints], Any]] = {
        "weight": _weights,
        "fixed": _fixed,
        "max_move": partial(_max_move, unit=unit),
        "turnout_min": _turnout,
    }
    values |= {
        role: read(sheet, columns[role], hints) for role, read in readers.items() if role in columns
    }
    capacities: Any = capacity or np.inf
    if named:
        capacities = _capacities(sheet, named, hints, counts > 0)
        said["capacity"] = f"capacity from {quote(named)}"
    free = [name for name in draft.other_columns if name != draft.id_column]
    shifts, shift_columns = read_shifts(sheet, free)
    if shift_columns:
        said["shift"] = f"shift from {quote_all(shift_columns)}"
    _warn_of_status(draft, counts > 0)
    if not (kind := names.best_match(draft.other_columns, KIND)):
        _point_out_kinds(sheet, free)
    points = draft.finish(said.values(), columns.values())
    own = {"capacity": capacities, "kind": sheet.text(kind) if kind else "", "shift": shifts}
    own |= {"busy": busy} if keep_busy else {}
    table = points.table.assign(**(_DEFAULTS | values | own)).fillna({"max_move": np.inf})
    return _expand(replace(points, table=table, extras=points.extras.assign(**values)), counts)


def on_duty(fleet: Points) -> Bools:
    """Whether each vehicle is on duty in each of the week's 10,080 minutes, from Monday 00:00."""
    own, shifts = pd.factorize(fleet.table["shift"].fillna(""))
    weeks = [minutes_named(shift or "daily") for shift in shifts]
    return np.array(weeks, bool).reshape(-1, WEEK_MIN)[own]


def kinds_in(points: Points) -> dict[str, str]:
    """The kinds of a fleet or a table by their `key`, each as first spelt. One may be blank."""
    kinds: dict[str, str] = {}
    for kind in points.table["kind"].fillna("").unique():
        kinds.setdefault(names.key(kind), kind)
    return kinds


def no_fleet() -> Points:
    """A fleet with no rows, for a question in which every vehicle is new."""
    table = pd.DataFrame({"id": "", "row": 0, "lat": 0.0, "lon": 0.0, **_DEFAULTS}, index=[0])[:0]
    return Points("The fleet", None, table, table[[]], ())


def _columns(draft: Draft, taken: str | None) -> dict[str, str]:
    """The column for each thing that a fleet file may say about its vehicles."""
    sheet, free = draft.sheet, [name for name in draft.other_columns if name != taken]
    found = {"speed_kmh": units.speed_columns(free)}
    # In geomfl's own output, all that was used has geomfl's names, and depots are expanded.
    foreign = [] if names.is_result(free) else free
    for role, aliases in _ALIASES.items():
        exact = [name for name in free if names.key(name) == role]
        others = [name for name in foreign if names.key(name) in aliases]
        fits = _is_yes_or_no if role == "fixed" else holds_numbers
        found[role] = exact or [name for name in others if fits(sheet, name)]
    found["max_move"] = [name for name in free if units.stem_of(name, _MOVE_UNITS) in _MAX_MOVE]
    exact = [name for name in free if names.key(name) == "turnoutmin"]
    found["turnout_min"] = exact or [
        name for name in foreign if units.duration_stem(name) in _TURNOUT
    ]
    for role, columns in found.items():
        if len(columns) > 1:
            raise GeomflError(
                f"{sheet.label}: {quote_all(columns)} could each be the vehicles' {role}. "
                f"Name one of them {role}, and give the others different names."
            )
    chosen = {role: columns[0] for role, columns in found.items() if columns}
    unused = [name for name in foreign if name not in (*chosen.values(), draft.id_column)]
    for role in (role for role in found if role not in chosen):
        for name in (name for name in unused if _resembles(name, role)):
            sheet.warn(
                f"{sheet.label}: column {quote(name)} was not used. "
                f"If it is meant as the vehicles' {role}, name it {role}."
            )
    return chosen


def _resembles(column: str, role: str) -> bool:
    name = names.key(column)
    related = _RELATED[role] | _ALIASES.get(role, frozenset())
    if name in related or (role != "count" and _RELATED[role] & set(names.words(column))):
        return True
    if role == "max_move" and name.startswith(("maxmove", *related)):
        return True
    spellings = [names.key(role), role.removesuffix("_kmh")]
    return (
        role != "count" and name != "height" and bool(get_close_matches(name, spellings, 1, 0.82))
    )


def _counts(sheet: Sheet, column: str | None, hints: Hints, kept: Bools) -> Floats:
    if column is None:
        limits.check_vehicles(sheet.label, len(sheet.rows))
        return np.ones(len(sheet.rows))
    counts = read_numbers(sheet, column, hints.decimal)
    sheet.warn_of_rows(np.isnan(counts), f"{quote(column)} is blank, and was read as one vehicle.")
    counts[np.isnan(counts) | (kept & (counts == 0))] = 1
    problem = "is not a number of vehicles. Give a whole number, 0 or more."
    sheet.refuse((counts < 0) | (counts % 1 != 0) | (counts > 1e15), column, problem)
    limits.check_vehicles(sheet.label, counts.sum())
    if not counts.any():
        raise GeomflError(f"{sheet.label} holds no vehicles: {quote(column)} is 0 in every row.")
    if not counts.all():
        progress.note(f"{sheet.where(counts == 0)}: left out, since {quote(column)} is 0.")
    return counts


def _warn_of_status(draft: Draft, among: Bools) -> None:
    sheet = draft.sheet
    for column in names.matching(draft.other_columns, _SAYS_STATUS):
        is_question = not re.search("stat", names.key(column))
        off = [
            bool(_OFF_DUTY.search(cell)) or (is_question and cell != "" and _answer(cell) is False)
            for cell in sheet.text(column)
        ]
        sheet.warn_of_cells(
            np.array(off) & among,
            [column],
            "was not used, so the vehicle counts as on duty. If it is not, remove the row, or give "
            "it a count of 0.",
        )


def _point_out_kinds(sheet: Sheet, free: list[str]) -> None:
    """Warn of a column that may tell kinds apart, though its name does not say of what."""
    for column in (name for name in free if names.key(name) in _MAY_BE_KIND):
        if 1 < len(found := sorted(set(sheet.text(column)) - {""})) < min(len(sheet.rows), 10):
            sheet.warn(
                f"{sheet.label}: column {quote(column)} was not used, so {quote_all(found)} are "
                "treated alike. If it is meant as the vehicles' kind, name it kind."
            )


def _doubt_speeds(sheet: Sheet, column: str, kmh: Floats) -> None:
    if (odd := (kmh < _SLOW_KMH) | (kmh > units.UNLIKELY_KMH)).any():
        sheet.warn(
            f"{sheet.where(odd)}: {sheet.quoted(odd, [column])} makes a vehicle move at "
            f"{kmh[odd][0]:g} km/h. If the unit is another, put it in the header, as in speed_mph."
        )


def _weights(sheet: Sheet, column: str, hints: Hints) -> Floats:
    weights = np.nan_to_num(read_weights(sheet, column, hints), nan=1.0)
    if np.median(weights) >= 500:
        sheet.warn(
            f"{sheet.label}: {quote(column)} multiplies the cost of moving a vehicle, here by "
            f"about {np.median(weights):,.0f}. If it is the vehicle's mass, rename the column."
        )
    return weights


def _answer(cell: str) -> bool | None:
    word = names.key(cell.removesuffix(".0"))
    if word in _YES or cell in ("✓", "✔", "☑", "✅"):
        return True
    return False if word in _NO or cell in BLANK or cell in ("-", "–", "☐") else None


def _is_yes_or_no(sheet: Sheet, column: str) -> bool:
    return None not in map(_answer, sheet.text(column))


def _fixed(sheet: Sheet, column: str, _: Hints) -> Bools:
    answers = [_answer(cell) for cell in sheet.text(column)]
    unclear = np.array([answer is None for answer in answers])
    sheet.refuse(unclear, column, "is neither yes nor no. Write yes for a vehicle that must stay.")
    return np.array(answers, dtype=bool)


def _is_limited(sheet: Sheet, column: str) -> Bools:
    return np.array([cell.lower() not in _UNLIMITED for cell in sheet.text(column)])


def _max_move(sheet: Sheet, column: str, hints: Hints, unit: str | None) -> Floats:
    """The limits, NaN where there is none."""
    limited = _is_limited(sheet, column)
    values = np.full(len(limited), np.nan)
    values[limited], seen = units.read_quantity(
        sheet.take(limited), column, _MOVE_UNITS, hints.decimal
    )
    sheet.refuse(values < 0, column, "is negative. Give 0 or more, or empty the cell for no limit.")
    for stated, metric, words in (("min", "time", units.MINUTES), ("km", "length", units.KM)):
        if stated == unit or seen.isdisjoint(words):
            continue
        problem = f"{sheet.label}: {quote(column)} gives a {metric}, which needs --metric={metric}."
        if unit is not None:
            raise GeomflError(f"{problem} Use that metric, or give the limit in {unit}.")
        sheet.warn(problem)
    return values


def _turnout(sheet: Sheet, column: str, hints: Hints) -> Floats:
    """The minutes, NaN where blank."""
    minutes, unitless = units.read_minutes(sheet, column, hints.decimal)
    if (quick := (minutes > 0) & (minutes < _QUICK_TURNOUT_MIN)).any():
        sheet.warn(
            f"{sheet.where(quick)}: {sheet.quoted(quick, [column])} is a turn-out of "
            f"{60 * minutes[quick][0]:.2g} seconds. If minutes are meant, write them as plain "
            "numbers in a column turnout_min."
        )
    problem = "is not a turn-out. Give the minutes from the alarm to rolling, 0 or more."
    sheet.refuse((minutes < 0) | (minutes > 1440), column, problem)
    if (slow := minutes >= _SLOW_TURNOUT_MIN).any():
        problem = "may be seconds. Name the column turnout_s if so, and turnout_min if not."
        sheet.refuse(slow & unitless, column, problem)
        sheet.warn(
            f"{sheet.where(slow)}: a turn-out of {minutes[slow][0]:g} minutes. If "
            f"{quote(column)} holds seconds, name it turnout_s."
        )
    return minutes


def _capacities(sheet: Sheet, column: str, hints: Hints, among: Bools) -> Floats:
    limited = _is_limited(sheet, column)
    values = np.full(len(limited), np.inf)
    values[limited] = read_numbers(sheet.take(limited), column, hints.decimal)
    problem = "is not a capacity. Give the most demand that the vehicle serves, or 'unlimited'."
    sheet.refuse(~(values >= 0) & among, column, problem)
    return values


def _expand(points: Points, counts: Floats) -> Points:
    """One row for each vehicle of a depot: 'North' with a count of 2 gives North-1 and North-2."""
    repeats = counts.astype(int)
    source = owners(repeats)
    table = points.table.iloc[source].reset_index(drop=True)
    several = repeats[source] > 1
    ids = table["id"].to_numpy(dtype=object, copy=True)
    numbers = ranges(np.ones_like(repeats), repeats)
    made = (f"{depot}-{n}" for depot, n in zip(ids[several], numbers[several], strict=True))
    ids[several] = made_distinct(made, ids[~several])
    extras = points.extras.iloc[source].reset_index(drop=True)
    return replace(points, table=table.assign(id=ids), extras=extras)

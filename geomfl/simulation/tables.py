"""The tables of a simulation: a row for each call, and a row for each vehicle sent."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from geomfl._core.arrays import Floats, Objects
from geomfl.inputs.points import read_extras
from geomfl.inputs.records.incidents import CallLog
from geomfl.inputs.table.names import CALL_RESULTS
from geomfl.inputs.table.sheet import Sheet, made_distinct
from geomfl.simulation.call_source import CallSource
from geomfl.simulation.log_requests import ranks_in
from geomfl.simulation.replay import Replay
from geomfl.simulation.runs import Runs
from geomfl.snapping.vehicles import Fleet

_SAMPLE_ROWS = 200
_ANSWER = ("vehicle", "wait_min", "response_min")
_COLUMNS = ("id", "time", "node", *_ANSWER, "busy_min", "lat", "lon")
_AGAINST = tuple(f"against_{name}" for name in _ANSWER)


def on_rows(source: CallSource, values: Any, otherwise: float = np.nan) -> Any:
    """The values of the calls on the roads, spread over all the rows of the source's table."""
    whole = np.full(len(source.table), otherwise)
    whole[source.placed] = values
    return whole


def priorities_of(runs: Runs) -> pd.Categorical:
    """The priority of each row of the source's table, or "". The urgent ones are listed first."""
    source, kinds = runs.source, runs.inputs.kinds
    if kinds is None or source.priority is None:
        return pd.Categorical.from_codes(np.zeros(len(source.table), np.int8), [""])
    log = kinds.log
    own = log.priority[source.incident] if runs.inputs.log else source.priority
    codes, first = np.unique(log.priority.codes, return_index=True)
    ranks = ranks_in(log, runs.inputs.options["priorities"])[first]
    names = log.priority.categories[codes]
    return own.set_categories(names[np.lexsort((names == "", ranks))])


def statuses_of(runs: Runs) -> Objects:
    """Why each call has no response, or `served`."""
    source, run = runs.source, runs.replays[0]
    status = np.where(source.table["lat"].isna(), "no_coordinates", "too_far").astype(object)
    outcomes = np.array(["called_off", "unreachable", "served"], object)
    status[source.placed] = outcomes[run.wanted.astype(int) + run.answered]
    return status


def call_table(runs: Runs) -> pd.DataFrame:
    """A row for each call, with those that were left out."""
    source, log = runs.source, runs.inputs.log

    def answers(fleet: Fleet, run: Replay, names: tuple[str, ...]) -> dict[str, Any]:
        ids = np.array([*fleet.points.table["id"], None], object)[on_rows(source, run.vehicle, -1)]
        minutes = (on_rows(source, one) for one in (run.wait_min, run.response_min))
        return dict(zip(names, (ids, *minutes), strict=True))

    osm_id = runs.travel.graph.nodes.osm_id[source.table["node"]].astype(np.int64)
    own = answers(runs.fleets[0], runs.replays[0], _ANSWER)
    table = source.table.assign(node=pd.arrays.IntegerArray(osm_id, ~source.placed), **own)
    other = answers(runs.fleets[1], runs.replays[1], _AGAINST) if runs.fleets[1:] else {}
    table = table[list(_COLUMNS)].assign(status=statuses_of(runs), **other)
    if log is None:
        priority = priorities_of(runs)
        return table.assign(priority=_or_none(priority)) if priority.categories.any() else table
    table = table.assign(**_records(runs, log))
    return pd.concat([table, _own_columns(runs, log, table)], axis=1)


def _records(runs: Runs, log: CallLog) -> dict[str, Any]:
    """The columns of calls.csv that say what really happened, where the log does."""
    incident = runs.source.incident
    columns: dict[str, Any] = {}
    if "unit" in log.columns:
        columns["recorded_unit"] = _or_none(log.sent["unit"].array[log.first_unit[incident]])
    if np.isfinite(minutes := log.response_min[incident]).any():
        columns["recorded_response_min"] = minutes
    return columns


def _own_columns(runs: Runs, log: CallLog, ours: pd.DataFrame) -> pd.DataFrame:
    """The log's cells in the row of each incident's first unit.

    A column that has the name of one of `ours` gets the ending `_input`, unless it only repeats it.
    """
    if (sheet := log.sheet) is None:
        return pd.DataFrame()
    rows = log.sent["row"].to_numpy()[log.first_unit[runs.source.incident]]
    fields = log.columns
    time = fields.get("dispatched", fields.get("received"))
    origins = {"id": fields.get("incident"), "time": time, "busy_min": fields.get("busy_min")}
    taken = {*ours.columns, *_AGAINST}
    stale = taken if CALL_RESULTS.issubset(sheet.columns) else ()
    kept = [one for one in sheet.columns if one not in stale and origins.get(one.lower()) != one]
    order = np.argsort(sheet.rows, kind="stable")
    sheet = sheet.take(order[np.searchsorted(sheet.rows, rows, sorter=order)], kept)
    clashing = [one for one in kept if one.lower() in {*taken, "geometry"}]
    free_names = made_distinct((f"{one}_input" for one in clashing), kept)
    renamed = dict(zip(clashing, free_names, strict=True))
    sheet = replace(sheet, cells=sheet.cells.rename(columns=renamed))
    extras = _typed(sheet, runs.inputs.options["decimal"])
    places = [one for one in clashing if one.lower() in ("lat", "lon")]
    copies = [renamed[one] for one in places if _repeats(extras[renamed[one]], ours[one.lower()])]
    return extras.drop(columns=copies)


def _typed(sheet: Sheet, decimal: str | None) -> pd.DataFrame:
    """The columns as a plan carries them along. If a sample is text, no cell is copied."""
    sample, texts = read_extras(sheet.sample(_SAMPLE_ROWS), (), decimal), {}
    for name, cells in sheet.cells.items():
        if infer_dtype(sample[name]) == infer_dtype(cells, skipna=False) == "string":
            texts[name] = pd.Series(_or_none(cells), dtype=object)
    columns = dict(read_extras(sheet, texts, decimal).items()) | texts
    return pd.DataFrame({name: columns[name] for name in sheet.columns}, copy=False)


def _repeats(column: "pd.Series[Any]", degrees: "pd.Series[float]") -> bool:
    return not ((pd.to_numeric(column, errors="coerce") - degrees).abs() > 1e-9).any()


def response_table(runs: Runs) -> pd.DataFrame:
    """A row for each vehicle that the first fleet sent, by call and then by dispatch."""
    source, run, fleet = runs.source, runs.replays[0], runs.fleets[0].points.table
    requests, sent, went = run.calls.requests, run.sent, np.flatnonzero(run.went)
    went = went[np.lexsort((sent.sent_s[went], requests.call[went]))]
    call, vehicle, kind = requests.call[went], sent.vehicle[went], requests.kind[went]
    row = np.flatnonzero(source.placed)[call]
    came = source.table["time"].to_numpy()[row]
    start_s = run.calls.second[call] - run.calls.clock[call] % 1

    def local(second: Floats) -> Any:
        """All times of a call are on the clock of its start, even if that changes meanwhile."""
        return came + np.rint(1000 * (second[went] - start_s)).astype("timedelta64[ms]")

    asked_for = np.array([*runs.kind_names, ""], object)[kind]
    stated = fleet["kind"].fillna("").to_numpy(object)[vehicle]
    on_scene_s = sent.sent_s + 60 * sent.drive_min
    table = {
        "id": source.table["id"].to_numpy(object)[row],
        "vehicle": fleet["id"].to_numpy(object)[vehicle],
        "kind": _or_none(np.where(kind >= 0, asked_for, stated)),
        "dispatched": local(sent.sent_s),
        "on_scene": local(on_scene_s),
        "available": local(sent.free_s),
        "requested": local(requests.second),
    }
    if (priority := priorities_of(runs)).categories.any():
        table["priority"] = _or_none(priority[row])
    if hospitals := runs.hospitals:
        ids = pd.Series(hospitals.ids, hospitals.node).groupby(level=0).first()
        left_s = np.where(requests.hospital >= 0, on_scene_s + requests.scene_s, np.nan)
        table["hospital"] = ids.reindex(requests.hospital[went]).to_numpy()
        table["leaves_scene"] = local(left_s)
        table["at_hospital"] = local(left_s + 60 * sent.transport_min)
    if (run.crews.shifts.of_vehicle >= 0).any():
        table["overtime_min"] = run.overtime_s[went] / 60
    return pd.DataFrame(table)


def _or_none(names: Any) -> Objects:
    names = np.asarray(names, object)
    return np.where(names == "", np.array(None), names)

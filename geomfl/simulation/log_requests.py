"""What each row of a log asks of a vehicle: its kind, its urgency, and how long it is kept."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from geomfl._core.arrays import Bools, Floats, Ints, run_starts
from geomfl._core.wording import quote, quote_all
from geomfl.errors import GeomflError
from geomfl.inputs.records.incidents import MOMENTS, CallLog
from geomfl.inputs.table.names import key
from geomfl.simulation.calls import Requests
from geomfl.simulation.hospitals import Hospitals
from geomfl.simulation.kinds import Kinds


@dataclass(frozen=True, eq=False)
class Service:
    """What the user says about a service beside its log."""

    priorities: str | None = None
    hospitals: Hospitals | None = None

    @property
    def hospital_nodes(self) -> Ints:
        return self.hospitals.node if self.hospitals else np.empty(0, np.int64)


def first_dispatch(log: CallLog) -> Floats:
    """When each incident comes in a simulation: at its first dispatch, if the log has that."""
    dispatched = log.earliest("dispatched")
    return np.where(np.isnan(dispatched), log.times.real, dispatched)


def requests_in(kinds: Kinds, node: Ints, service: Service) -> Requests:
    """A request for each row. Its `call` is the incident, whose start its seconds count from.

    Of each kind, the unit that arrived first is asked for first, at that kind's first dispatch: a
    recorded response runs from there, and a calibration has fitted it so. `busy_s` is NaN where the
    log does not say how long a vehicle is kept.
    """
    log, kind = kinds.log, kinds.of_rows
    incident = log.sent["incident"].to_numpy().astype(np.int64)
    start = first_dispatch(log)[incident]
    # Times that were rounded in the file must not make a vehicle free an instant too late.
    at = {name: (log.sent[name].to_numpy() - start).round(6) for name in MOMENTS[1:]}
    asked, arrived, available = np.nan_to_num(at["dispatched"]), at["on_scene"], at["available"]
    order = np.lexsort((asked, arrived, kind, incident))
    is_lead = run_starts(incident[order]) | run_starts(kind[order])
    asked[order[is_lead]] = np.minimum.reduceat(asked[order], np.flatnonzero(is_lead))

    stated = "busy_min" in log.columns
    stated_s = (60 * log.busy_min[incident]).round(6) if stated else np.full(len(kind), np.nan)
    is_timed = np.isnan(stated_s) & (available >= arrived)
    whole_s = np.where(available >= asked, available - asked, np.nan)
    busy_s = np.where(is_timed, 0.0, np.where(np.isnan(stated_s), whole_s, stated_s))
    called_off_s = _called_off(at, incident, is_stated=np.isfinite(stated_s))

    # Without its end, a call still lasts until the last time that the log has of it.
    available = _or(available, np.fmax(at["leaves_scene"], at["at_hospital"]))
    hospital, left, reached = np.full(len(kind), -1), available, available
    if service.hospitals:
        has_patient = patients_in(kinds) & np.isinf(called_off_s)
        hospital = np.where(has_patient, service.hospitals.nearest[node[incident]], -1)
        drive_s = np.where(hospital >= 0, 60 * service.hospitals.minutes[node[incident]], 0)
        reached = _or(at["at_hospital"], _or(at["leaves_scene"] + drive_s, available))
        left = np.where(hospital >= 0, _or(at["leaves_scene"], reached - drive_s), available)
    scene_s, handover_s = (
        np.where(np.isnan(stated_s), np.fmax(one, 0), 0.0)
        for one in (left - arrived, available - reached)
    )
    rank = ranks_in(log, service.priorities)[incident]
    row = np.arange(len(kind))
    return Requests(
        incident, asked, kind, rank, busy_s, scene_s, hospital, handover_s, called_off_s, row, row
    ).take(np.lexsort((arrived, np.isfinite(called_off_s), incident)))


def _or(values: Floats, otherwise: Floats) -> Floats:
    return np.where(np.isnan(values), otherwise, values)


def _called_off(at: dict[str, Floats], incident: Ints, is_stated: Bools) -> Floats:
    """When each unit that shows no sign of having arrived was stood down; or else infinity.

    That is when it was available again or, if the log does not say, when another arrived.
    """
    first_arrival = pd.Series(at["on_scene"]).groupby(incident).transform("min").to_numpy()
    has_none = np.isnan(first_arrival)
    is_absent = np.isnan([at[one] for one in ("on_scene", "leaves_scene", "at_hospital")]).all(0)
    is_absent &= ~(has_none & is_stated) & ~has_none.all()
    moment = _or(np.where(at["available"] >= 0, at["available"], np.nan), first_arrival)
    return np.where(is_absent, _or(moment, np.full(len(moment), np.inf)), np.inf)


def patients_in(kinds: Kinds) -> Bools:
    """The rows that take a patient. If the log does not say, and has one kind, all of them do."""
    log = kinds.log
    if moment := next((one for one in ("at_hospital", "leaves_scene") if one in log.columns), None):
        return log.sent[moment].notna().to_numpy()
    return np.full(len(log.sent), len(np.unique(kinds.of_rows[kinds.of_rows >= 0])) < 2)


def listed_in(priorities: str) -> dict[str, int]:
    """The rank of each priority that --priorities names. Those joined by | are equally urgent."""
    groups = [part for part in priorities.replace(";", ",").split(",") if part.strip()]
    ranks = [(one.strip(), at) for at, part in enumerate(groups) for one in part.split("|")]
    if len({key(name) for name, _ in ranks} - {""}) < max(len(ranks), 1):
        raise GeomflError(
            f"--priorities {quote(priorities)} must name each priority once, the most urgent "
            'first, as in "3,2".'
        )
    return dict(ranks)


def ranks_in(log: CallLog, priorities: str | None) -> Ints:
    """The urgency of each incident. Priorities that are not listed come last."""
    if priorities is None:
        return np.zeros(len(log), np.int64)
    if "priority" not in log.columns:
        raise GeomflError(
            f"--priorities needs the calls' priorities, and {log.points.label} has no such column. "
            'If it has, name it, as in --columns="priority=NAME".'
        )
    ranks = {key(name): rank for name, rank in listed_in(priorities).items()}
    names, last = log.priority.categories, max(ranks.values()) + 1
    if ranks.keys().isdisjoint(map(key, names)):
        raise GeomflError(
            f"--priorities {quote(priorities)} names none of the priorities in column "
            f"{quote(log.columns['priority'])} of {log.points.label}. Those are "
            f"{quote_all([one for one in names if one])}."
        )
    return np.array([ranks.get(key(one), last) for one in names], np.int64)[log.priority.codes]

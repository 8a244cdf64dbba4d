"""The calls of a simulation, on the roads: those of a log, or drawn from the demand."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from geomfl._core import memory
from geomfl._core.arrays import Bools, Floats, Ints, run_starts
from geomfl._core.checked_options import without_effect
from geomfl._core.wording import counted, rows_named
from geomfl.errors import GeomflError
from geomfl.inputs.records.incidents import CallLog, LoggedDemand
from geomfl.options import SimulateOptions
from geomfl.simulation.calls import DAY_S, FIRST_DRAWN_DAY, Calls, Requests, drawn_calls, even_luck
from geomfl.simulation.kinds import Kinds
from geomfl.simulation.log_requests import Service, first_dispatch, requests_in
from geomfl.simulation.redrawing import redrawn_calls, rhythm_of
from geomfl.snapping.demand_points import Demand
from geomfl.snapping.snapper import Snapper, looks_swapped, on_through_roads, too_far

DRAWN_DAYS = 30
_FIRST_MONDAY_S = 4 * DAY_S
"""A log counts seconds from 1 January 1970, which was a Thursday."""
_BYTES_PER_CALL = 1200
_THIN_START = 0.25
"""Days with less than this part of the log's mean load do not stand for it."""


@dataclass(frozen=True, eq=False)
class CallSource:
    """All the calls of a simulation, and those of them that can be replayed."""

    table: pd.DataFrame
    """Every call in the order of its time: id, time, lat, lon, busy_min and node, which is -1 for
    one that is not on the roads."""
    calls: Calls
    """The calls that are on the roads."""
    span_s: tuple[float, float] | None
    """The start and the end of drawn calls. A log has none: its span follows from its calls."""
    warnings: tuple[str, ...] = ()
    incident: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    """For each row of `table`, its place in the log."""
    priority: pd.Categorical | None = None
    """The priority of each of the `calls`, if they are a log's or drawn like them."""
    rate: float | None = None
    """The calls an hour that were drawn."""
    logged_rate: float | None = None
    """The calls an hour of the log that they are like."""
    copies: float = 0.0
    """How often each call of that log was drawn, on average."""
    hourly_rate: Floats = field(default_factory=lambda: np.empty(0))
    """The rate that they were drawn at, in each hour of the log's rhythm."""

    @property
    def placed(self) -> Bools:
        return self.table["node"].to_numpy() >= 0


def drawn(demand: Demand, options: SimulateOptions, service: Service) -> CallSource:
    """Calls at random times, at the points of the demand that are served."""
    days, rows = options["days"] or DRAWN_DAYS, np.flatnonzero(demand.served)
    rate = options["rate"] or 0.0
    _require_room(rate * 24 * days)
    node, weight = demand.node[rows], demand.weight[rows]
    calls, point = drawn_calls(node, weight, rate, options["busy_min"], days, options["seed"])
    if service.hospitals:
        hospital = service.hospitals.nearest[calls.node]
        calls = calls._replace(requests=calls.requests._replace(hospital=hospital))
    return _as_drawn(
        calls, demand.points.table.iloc[rows[point]], calls.requests.busy_s, rate, days
    )


def redrawn(demand: Demand, kinds: Kinds, options: SimulateOptions, service: Service) -> CallSource:
    """Calls like those of the demand's log that are served: at its rate, or else at --rate."""
    assert isinstance(demand.points, LoggedDemand)
    log, days, point = kinds.log, options["days"] or DRAWN_DAYS, demand.points.of_log[kinds.kept]
    node = demand.node[point].astype(np.int64)
    if not len(served := np.flatnonzero(demand.served[point])):
        raise GeomflError(
            f"{log.points.label} has no call for this fleet's kinds that a vehicle can reach by "
            "road. Check the fleet's column kind, the area, and any --closures."
        )
    requests = _of_calls(requests_in(kinds, node, service), served, len(log))
    rhythm = rhythm_of(_on_local_clock(log)[served] - _FIRST_MONDAY_S, options["when"])
    logged_rate = float(rhythm.rate.mean())
    rate = options["rate"] or logged_rate
    _require_room(rate * 24 * days * len(requests.call) / len(served))
    rhythm = replace(rhythm, rate=rhythm.rate * (rate / logged_rate))
    calls, copied = redrawn_calls(
        rhythm, node[served], requests, options["busy_min"], days, options["seed"]
    )
    incident, own = served[copied], calls.requests
    drawn_s = own.busy_s[np.unique(own.call, return_index=True)[1]]
    busy_s = np.where(np.isnan(log.busy_min[incident]), drawn_s, 60 * log.busy_min[incident])
    source = _as_drawn(calls, log.points.table.iloc[incident], busy_s, rate, days)
    return replace(
        source,
        priority=log.priority[incident],
        logged_rate=logged_rate,
        hourly_rate=rhythm.rate,
        copies=len(copied) / len(served),
    )


def _as_drawn(
    calls: Calls, places: pd.DataFrame, busy_s: Floats, rate: float, days: float
) -> CallSource:
    if not len(places):
        raise GeomflError(
            f"No call came in {days:g} days at {rate:.3g} an hour. Raise --days or --rate."
        )
    table = places[["lat", "lon"]].reset_index(drop=True)
    table = table.assign(
        id=np.arange(1, len(table) + 1).astype(str).astype(object),
        time=FIRST_DRAWN_DAY + calls.clock.astype("timedelta64[s]"),
        busy_min=busy_s / 60,
        node=calls.node,
    )
    return CallSource(table, calls, (0.0, days * DAY_S), rate=rate)


def logged(
    kinds: Kinds,
    snapper: Snapper,
    options: SimulateOptions,
    asked: SimulateOptions,
    service: Service,
) -> CallSource:
    """The calls of a log. Of the `options`, only those that were `asked` for draw a warning."""
    log = kinds.log
    points, snapped = log.points, snapper.snap_points(log.points).as_demand()
    if (snapped.node < 0).all():
        remedy = "No call is near enough to be answered. Take a larger area, or raise --max-snap."
        raise too_far(snapper, points, snapped, remedy)
    source, node = calls_of(kinds, snapped.node, options, service), snapped.node
    wanted = np.bincount(source.incident, minlength=len(log)) > 0
    span_s = np.ptp(log.times.real) + log.times.local[0] % DAY_S
    rows, warnings = points.table["row"].to_numpy(), []
    if (far := wanted & (node < 0) & np.isfinite(snapped.metres)).any():
        warnings.append(
            f"{points.label}: left out {_part(rows, far, wanted)} more than {snapper.max_snap:g} m "
            "from the roads. They keep no vehicle busy here. A larger area or --max-snap would "
            "take them in."
        )
    if (swapped := wanted & looks_swapped(snapper, points, snapped)).any():
        where = f"{points.label}, {rows_named(np.sort(rows[swapped]))}"
        warnings.append(f"{where}: latitude and longitude look swapped.")
    if wanted.all():
        warnings += without_effect(asked, ["days"], "the log is no longer than that")
    elif options["days"] and wanted.mean() < _THIN_START * options["days"] * DAY_S / span_s:
        warnings.append(
            f"{points.label}: the first {options['days']:g} days hold only "
            f"{_part(rows, wanted, np.ones_like(wanted))}, far fewer than the other days do. "
            "Check their dates, or leave out --days."
        )
    if (passed := snapped.on_through_road).any():
        warnings.append(on_through_roads(points, passed, counted(int(passed.sum()), "call")))
    return replace(source, warnings=(*points.warnings, *warnings))


def calls_of(kinds: Kinds, node: Ints, options: SimulateOptions, service: Service) -> CallSource:
    """A call for each incident, at its `node`. It comes at its first dispatch, if that is known."""
    log = kinds.log
    _require_room(len(log.sent))
    real, local = first_dispatch(log), _on_local_clock(log)
    order = np.argsort(real, kind="stable")
    second = real - real[order[0]] + local[order[0]] % DAY_S
    incident = order[second[order] < (options["days"] or np.inf) * DAY_S]
    if not len(placed := incident[node[incident] >= 0]):
        when = (
            f"in its first {options['days']:g} days, counted from midnight. Raise --days."
            if options["days"]
            else "for this fleet's kinds of vehicle. Take a larger area, or raise --max-snap."
        )
        raise GeomflError(f"{log.points.label} has no call on the roads {when}")
    busy_min = np.where(np.isnan(log.busy_min), options["busy_min"], log.busy_min)
    table = log.points.table[["id", "lat", "lon"]].assign(
        time=np.floor(local).astype("datetime64[s]"), busy_min=busy_min, node=node
    )
    requests = _of_calls(requests_in(kinds, node, service), placed, len(log))
    calls = Calls(
        second[placed],
        local[placed] - _FIRST_MONDAY_S,
        node[placed].astype(np.int64),
        even_luck(_alike(kinds)[placed], _remoteness(log)[placed], options["seed"]),
        requests.at(requests.call, second[placed], round(60 * options["busy_min"], 6)),
    )
    table = table.iloc[incident].reset_index(drop=True)
    return CallSource(table, calls, None, incident=incident, priority=log.priority[placed])


def _on_local_clock(log: CallLog) -> Floats:
    return log.times.local + (first_dispatch(log) - log.times.real)


def _of_calls(requests: Requests, incident: Ints, incidents: int) -> Requests:
    """The requests of these incidents, which become the calls 0, 1 and so on."""
    call = np.full(incidents, -1)
    call[incident] = np.arange(len(incident))
    return requests._replace(call=call[requests.call]).take(
        np.flatnonzero(call[requests.call] >= 0)
    )


def _alike(kinds: Kinds) -> Ints:
    """A number for each incident, which it shares with those that enter the same figures."""
    log = kinds.log
    alike = 2 * (1 + log.priority.codes.astype(np.int64)) + np.isnan(log.response_min)
    if len(kinds.names) < 2:
        return alike
    bit = log.sent["on_scene"].notna().to_numpy() << (kinds.of_rows + 1) % 63
    came = np.bitwise_or.reduceat(bit, np.flatnonzero(run_starts(log.sent["incident"].to_numpy())))
    return np.asarray(alike + (alike.max() + 1) * pd.factorize(came)[0])


def _remoteness(log: CallLog) -> Floats:
    """How far each incident lies from the middle of its first unit's calls, in degrees of latitude.

    It stands in for the length of the trip, and is the same whatever fleet replays the log.
    """
    places, unit = log.points.table[["lat", "lon"]], log.sent["unit"].cat.codes.to_numpy()
    apart = places - places.groupby(unit[log.first_unit]).transform("median")
    return np.hypot(apart["lat"], apart["lon"] * np.cos(np.radians(places["lat"]))).to_numpy()


def _part(rows: Ints, chosen: Bools, among: Bools) -> str:
    """The chosen calls in words: their number, their share and their rows."""
    share = 100 * chosen.sum() / among.sum()
    return (
        f"{counted(int(chosen.sum()), 'call')} ({share:.2g} %, {rows_named(np.sort(rows[chosen]))})"
    )


def _require_room(calls: float) -> None:
    memory.require(_BYTES_PER_CALL * calls, f"Simulating {calls:,.0f} calls", "Lower --days.")

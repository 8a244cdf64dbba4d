"""The result of a simulation: its summary as typed records, and its tables."""

from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from geomfl._core import __version__
from geomfl._core.arrays import Bools, Floats, Ints
from geomfl._core.checked_options import targets_of
from geomfl._core.progress import Stopwatch
from geomfl._core.records import INLINE, UNLESS_NONE, Basis, Figures
from geomfl._core.wording import counted, overload_sentence
from geomfl.errors import spelled
from geomfl.inputs.records.unit_ids import vehicle_of_rows
from geomfl.options import SimulateOptions
from geomfl.simulation import figures
from geomfl.simulation.calls import DAY_S
from geomfl.simulation.figures import Difference, HourFigures, Intervals, Recorded, Waiting
from geomfl.simulation.log_notes import is_plan
from geomfl.simulation.pacing import has_paces
from geomfl.simulation.replay import Replay, hours_of
from geomfl.simulation.runs import Runs
from geomfl.snapping.demand_points import name_of_part
from geomfl.snapping.provenance import Provenance, provenance_of
from geomfl.snapping.vehicles import Fleet

_BACKLOG = 5
"""A wait as long as so many calls take is no longer bad luck."""
_COLUMNS = ["id", "time", "node", "vehicle", "wait_min", "response_min", "busy_min", "lat", "lon"]


@dataclass(frozen=True)
class Response(Intervals, Figures):
    """The response to the calls that a fleet answered, with its confidence intervals."""


@dataclass(frozen=True)
class Driving:
    minutes: float
    km: float


@dataclass(frozen=True)
class FleetFigures:
    """How one fleet coped with the calls."""

    vehicles: int
    calls: int
    reached: float
    load: float
    overloaded: bool
    overload: str | None
    response: Response
    waiting: Waiting
    driving: Driving

    def compares_with(self, other: "FleetFigures") -> bool:
        """Whether the two responses rest on the same basis, so that one can be called better."""
        return self.response.basis == other.response.basis


@dataclass(frozen=True)
class VehicleFigures:
    """One vehicle's work. Its moves are those of move-up."""

    id: str
    calls: int
    load: float
    drive_min: float
    drive_km: float
    moves: int
    move_min: float
    move_km: float
    recorded_calls: int | None = field(default=None, metadata=UNLESS_NONE)
    """Those of the replayed incidents at which the log has this unit first, if it names any."""


@dataclass(frozen=True)
class Against:
    """The second fleet, and how it differs from the first."""

    file: str
    fleet: FleetFigures = field(metadata=INLINE)
    by_vehicle: tuple[VehicleFigures, ...]
    reach_lost: float
    reach_gained: float
    difference: Difference | None


@dataclass(frozen=True)
class MoveUpFigures:
    """What move-up cost the crews, and what it gained over fixed posts."""

    price: float
    moves: int
    moves_per_call: float
    moves_per_vehicle_day: float
    minutes: float
    km: float
    without: FleetFigures
    difference: Difference | None


class SimulationSettings(SimulateOptions):
    """Every option, with files by their names, and the command."""

    command: str
    fleet: str
    log: str | None


@dataclass(frozen=True, kw_only=True)
class SimulationSummary:
    """The content of summary.json. The manual says what each key means."""

    format: int = 1
    basis: Literal["simulated"] = "simulated"
    provenance: Provenance = field(metadata=INLINE)
    source: Literal["log", "drawn"]
    first_call: str
    last_call: str
    days: float
    fleet: FleetFigures = field(metadata=INLINE)
    recorded: Recorded | None = field(default=None, metadata=UNLESS_NONE)
    by_vehicle: tuple[VehicleFigures, ...]
    left_out: dict[str, int]
    """The calls that are in no figure, counted by cause."""
    set_aside: dict[str, int] | None = field(default=None, metadata=UNLESS_NONE)
    """The rows of a log that were not read into any call, counted by reason."""
    by_hour: tuple[HourFigures, ...]
    move_up: MoveUpFigures | None
    against: Against | None
    notes: tuple[str, ...] | None = field(default=None, metadata=UNLESS_NONE)
    """How the kinds of vehicle and the rows of a log were taken."""
    warnings: tuple[str, ...]
    settings: SimulationSettings
    version: str = __version__
    seconds: dict[str, float]

    @property
    def busiest_first(self) -> list[VehicleFigures]:
        return sorted(self.by_vehicle, key=lambda vehicle: -vehicle.load)


@dataclass(frozen=True, eq=False)
class Simulated:
    """A finished simulation: all that its files are made from."""

    runs: Runs
    calls: pd.DataFrame
    """The content of calls.csv."""
    vehicles: pd.DataFrame
    summary: SimulationSummary


def sum_up(runs: Runs, watch: Stopwatch) -> Simulated:
    """Make the tables and the summary of the runs."""
    inputs, calls, (start, end) = runs.inputs, _call_table(runs), _span(runs)
    tables = [_vehicle_table(runs, *pair) for pair in zip(runs.fleets, runs.replays, strict=True)]
    by_fleet = [_fleet_figures(runs, *pair) for pair in zip(runs.replays, tables, strict=True)]
    left_out = {
        cause: int((calls["status"] == cause).sum())
        for cause in ("too_far", "no_coordinates", "unreachable")
    }
    if called_off := int((calls["status"] == "called_off").sum()):
        left_out["called_off"] = called_off
    left_out["damaged"] = len(log.damaged) if (log := inputs.log) else 0
    if inputs.other_kinds is not None:
        left_out["other_kinds"] = inputs.other_kinds
    by_hour = figures.hourly_figures(runs.replays[0])
    hourly = bool(hours_of(inputs.edits)) or has_paces(inputs.edits)
    recorded = _recorded(runs)
    move_up = _move_up(runs, by_fleet[0], tables[0])
    against = _against(runs, by_fleet[0], by_fleet[1], tables[1]) if inputs.against else None
    warnings = dict.fromkeys((*_troubles(runs, by_fleet), *runs.warnings))
    watch.lap("figures")
    summary = SimulationSummary(
        provenance=provenance_of(runs.travel.graph, runs.fleets[0], "min", hourly),
        source="log" if inputs.log else "drawn",
        first_call=str(calls["time"].iloc[0]),
        last_call=str(calls["time"].iloc[-1]),
        days=(end - start) / DAY_S,
        fleet=by_fleet[0],
        recorded=recorded,
        by_vehicle=_by_vehicle(tables[0]),
        left_out=left_out,
        set_aside={name: one.count for name, one in log.set_aside.items()} if log else None,
        by_hour=by_hour,
        move_up=move_up,
        against=against,
        notes=tuple(map(spelled, runs.notes)) or None,
        warnings=tuple(map(spelled, warnings)),
        settings=_settings(runs),
        seconds=watch.seconds(),
    )
    return Simulated(runs, calls, tables[0], summary)


def _settings(runs: Runs) -> Any:
    """The `SimulationSettings`, in which `return_` goes by the name of its flag."""
    inputs = runs.inputs
    return {
        "command": "simulate",
        **runs.travel.graph.profile.as_options(),
        **{name.rstrip("_"): one for name, one in inputs.settings(SimulateOptions).items()},
        "log": inputs.log and inputs.log.points.label,
        "hospitals": inputs.hospitals and inputs.hospitals.label,
        "against": inputs.against and inputs.against.label,
    }


def _recorded(runs: Runs) -> Recorded | None:
    """The records of the days that were replayed, beside the fleet that is most like theirs."""
    if (log := runs.inputs.log) is None:
        return None
    source, targets = runs.source, targets_of(runs.inputs.options)
    minutes, call = log.response_min[source.incident], np.flatnonzero(source.placed)
    if (recorded := figures.recorded_figures(minutes, call, runs.as_it_was, targets)) is None:
        return None
    fleet, fit = runs.inputs.fleet, runs.travel.graph.calibrated
    if runs.inputs.against and runs.as_it_was is runs.replays[1]:
        fleet = runs.inputs.against
        recorded = replace(recorded, fleet=fleet.label)
    # No record can test a plan, nor --when, which gives the minutes of a few hours to all calls.
    is_untestable = is_plan(fleet, log) or (fit and fit.when)
    return replace(recorded, verdict=None) if is_untestable else recorded


def _span(runs: Runs) -> tuple[float, float]:
    """The first and last second. A log lasts from its first call until its last vehicle is free."""
    run = runs.replays[0]
    return runs.source.span_s or (
        float(run.calls.second[0]),
        float(np.nanmax(run.sent.free_s)),
    )


def _vehicle_table(runs: Runs, fleet: Fleet, run: Replay) -> pd.DataFrame:
    """A row for each vehicle, with the fields of `VehicleFigures`."""
    table = figures.vehicle_figures(run, *_span(runs))
    table.insert(0, "id", fleet.points.table["id"].tolist())
    if (log := runs.inputs.log) and (own := vehicle_of_rows(log, fleet.points)).max() >= 0:
        first = own[log.first_unit[runs.source.incident[runs.source.placed][run.answered]]]
        table["recorded_calls"] = np.bincount(first[first >= 0], minlength=len(table))
    return table


def _by_vehicle(table: pd.DataFrame) -> tuple[VehicleFigures, ...]:
    return tuple(VehicleFigures(*row) for row in table.itertuples(index=False))


def _fleet_figures(runs: Runs, run: Replay, vehicles: pd.DataFrame) -> FleetFigures:
    overload, targets = figures.overload_of(run), targets_of(runs.inputs.options)
    response, intervals = figures.response_figures(run, targets, _basis(runs, run))
    return FleetFigures(
        vehicles=len(vehicles),
        calls=int(run.answered.sum()),
        reached=_share(runs, _in_reach(runs, run)),
        load=float(vehicles["load"].mean()),
        overloaded=overload is not None,
        overload=overload_sentence(*overload) if overload else None,
        response=Response(**vars(response), **vars(intervals)),
        waiting=figures.waiting_figures(run),
        driving=Driving(vehicles["drive_min"].sum().item(), vehicles["drive_km"].sum().item()),
    )


def _basis(runs: Runs, run: Replay) -> Basis:
    """What the figures of a run rest on. Two runs differ in it if they reach different demand.

    A fleet that gives up some demand is quicker for the rest, and so gets no verdict.
    """
    if log := runs.inputs.log:
        part = name_of_part(log.points, run.wanted & ~run.answered)
    else:
        assert runs.drawn_from is not None
        part = replace(runs.drawn_from, served=_in_reach(runs, run)).served_part
    # If one fleet has a turn-out, then that of the other is 0, and both are measured alike.
    fleet = max(runs.fleets, key=lambda one: bool(one.turnout_min.any()))
    return provenance_of(runs.travel.graph, fleet, "min").basis_of("simulated", part)


def _in_reach(runs: Runs, run: Replay) -> Bools:
    """Which points of the demand the fleet can reach, or which calls of the log that want it."""
    demand = runs.drawn_from
    return run.crews.reaches.max(axis=0)[demand.node] if demand else run.answered[run.wanted]


def _share(runs: Runs, chosen: Bools) -> float:
    """The share that these have of the log's calls, or of the demand's weight."""
    return runs.drawn_from.share_of(chosen) if runs.drawn_from else float(chosen.mean())


def _against(runs: Runs, own: FleetFigures, other: FleetFigures, vehicles: pd.DataFrame) -> Against:
    first, second = (_in_reach(runs, run) for run in runs.replays)
    targets, same_basis = targets_of(runs.inputs.options), own.compares_with(other)
    return Against(
        file=runs.fleets[1].points.label,
        fleet=other,
        by_vehicle=_by_vehicle(vehicles),
        reach_lost=1 - _share(runs, ~first | second),
        reach_gained=1 - _share(runs, ~second | first),
        difference=figures.difference(runs.replays[0], runs.replays[1], targets, same_basis),
    )


def _move_up(runs: Runs, own: FleetFigures, vehicles: pd.DataFrame) -> MoveUpFigures | None:
    if (without := runs.without_move_up) is None:
        return None
    options, moves, (start, end) = runs.inputs.options, int(vehicles["moves"].sum()), _span(runs)
    still = _fleet_figures(runs, without, _vehicle_table(runs, runs.fleets[0], without))
    return MoveUpFigures(
        price=options["move_up_price"],
        moves=moves,
        moves_per_call=moves / own.calls,
        moves_per_vehicle_day=moves / own.vehicles * DAY_S / max(end - start, DAY_S),
        minutes=float(vehicles["move_min"].sum()),
        km=float(vehicles["move_km"].sum()),
        without=still,
        difference=figures.difference(
            without, runs.replays[0], targets_of(options), own.compares_with(still)
        ),
    )


def _call_table(runs: Runs) -> pd.DataFrame:
    """A row for each call, with those that were left out."""
    table, placed = runs.source.table, runs.source.placed

    def for_all_calls(values: Floats | Ints, otherwise: float = np.nan) -> Any:
        whole = np.full(len(table), otherwise)
        whole[placed] = values
        return whole

    def answers(fleet: Fleet, run: Replay, prefix: str = "") -> dict[str, Any]:
        ids = np.array([*fleet.points.table["id"], None], object)
        return {
            f"{prefix}vehicle": ids[for_all_calls(run.vehicle, -1)],
            f"{prefix}wait_min": for_all_calls(run.wait_min),
            f"{prefix}response_min": for_all_calls(run.response_min),
        }

    osm_id = runs.travel.graph.nodes.osm_id[table["node"]].astype(np.int64)
    own = answers(runs.fleets[0], runs.replays[0])
    reasons = np.array(["no_coordinates", "too_far", "unreachable", "served"], object)
    # Each of the three that holds takes a call one step along the reasons.
    status = reasons[table["lat"].notna().to_numpy(int) + placed + np.isfinite(own["wait_min"])]
    status[np.flatnonzero(placed)[~runs.replays[0].wanted]] = "called_off"
    table = table.assign(node=pd.arrays.IntegerArray(osm_id, ~placed), **own)[_COLUMNS]
    other = answers(runs.fleets[1], runs.replays[1], "against_") if runs.fleets[1:] else {}
    return table.assign(status=status, **other, **_records(runs))


def _records(runs: Runs) -> dict[str, Any]:
    """The columns of calls.csv that say what really happened, where the log does."""
    log, incident = runs.inputs.log, runs.source.incident
    columns: dict[str, Any] = {}
    if log and "unit" in log.columns:
        unit = log.sent["unit"].to_numpy(object)[log.first_unit[incident]]
        columns["recorded_unit"] = np.where(unit == "", None, unit)
    if log and np.isfinite(minutes := log.response_min[incident]).any():
        columns["recorded_response_min"] = minutes
    return columns


def _troubles(runs: Runs, by_fleet: list[FleetFigures]) -> list[str]:
    """Warnings of overload, of a backlog, and of calls that nobody can reach."""
    warnings = []
    for fleet, run, own in zip(runs.fleets, runs.replays, by_fleet, strict=True):
        label, waiting = fleet.points.label, own.waiting
        if own.overload:
            warnings.append(
                f"{label}: {own.overload} Its response figures only tell how long "
                "these calls went on. Add vehicles, or check the busy minutes."
            )
        elif 60 * waiting.max > _BACKLOG * np.nanmean(run.busy_s):
            warnings.append(
                f"{label}: at times the fleet cannot carry the load. Up to "
                f"{counted(waiting.longest_queue, 'call')} waited at once, and one for "
                f"{waiting.max:,.0f} minutes. The mean hides that: see wait_min in calls.csv."
            )
        if cut_off := int((run.wanted & ~run.answered).sum()):
            warnings.append(
                f"{label}: left out {counted(cut_off, 'call')} that no vehicle can reach by road."
            )
    return warnings

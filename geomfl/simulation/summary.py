"""The result of a simulation: its summary as typed records, and its tables."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd

from geomfl._core import __version__
from geomfl._core.arrays import Bools
from geomfl._core.checked_options import targets_of
from geomfl._core.progress import Stopwatch
from geomfl._core.records import HIDDEN, INLINE, UNLESS_NONE, Basis, Figures
from geomfl._core.wording import overload_sentence
from geomfl.errors import spelled
from geomfl.inputs.records.unit_ids import vehicle_of_rows
from geomfl.network.week import minutes_named
from geomfl.options import SimulateOptions
from geomfl.simulation import against_records, figures, parts, tables
from geomfl.simulation.against_records import Recorded
from geomfl.simulation.calls import DAY_S, WEEK_S
from geomfl.simulation.caveat import Caveat
from geomfl.simulation.figures import (
    Difference,
    HourFigures,
    Intervals,
    KindDifference,
    Waiting,
    Work,
)
from geomfl.simulation.fitted_parts import FittedPart, fitted_doubts, fitted_parts
from geomfl.simulation.pacing import has_paces
from geomfl.simulation.parts import NamedPart, OfKind, OfPriority
from geomfl.simulation.replay import Replay, hours_of
from geomfl.simulation.runs import Runs
from geomfl.simulation.troubles import troubles_in
from geomfl.snapping.demand_points import name_of_part
from geomfl.snapping.provenance import Provenance, provenance_of
from geomfl.snapping.vehicles import Fleet

_WEEK_H = WEEK_S / 3600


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
    work: Work = field(metadata=INLINE)
    unmet: int
    """How many more vehicles the answered calls asked for than the fleet could ever send them."""
    by_kind: tuple[OfKind, ...]
    by_priority: tuple[OfPriority, ...]

    @property
    def has_kinds(self) -> bool:
        return len(self.by_kind) > 1

    @property
    def keeps_kinds_apart(self) -> bool:
        """False if the calls ask for only one kind, or if any vehicle answers for any."""
        return self.has_kinds and any(one.vehicles for one in self.by_kind)

    @property
    def parts(self) -> list[NamedPart]:
        """The kinds and priorities that say more than the whole does."""
        has_priorities = len(self.by_priority) > 1
        named = [NamedPart(None, one.priority, one.part) for one in self.by_priority]
        for kind in self.by_kind if self.has_kinds else ():
            named.append(NamedPart(kind, None, kind.part))
            named += [NamedPart(kind, one.priority, one.part) for one in kind.by_priority]
        return [one for one in named if has_priorities or one.priority is None]

    def compares_with(self, other: "FleetFigures") -> bool:
        """Whether the two did the same work on the same basis, so that one can be called better."""
        kinds = zip(self.by_kind, other.by_kind, strict=True)
        return (
            self.response.basis == other.response.basis
            and self.keeps_kinds_apart == other.keeps_kinds_apart
            and figures.is_same_work(self.unmet, other.unmet, self.calls)
            and all(own.part.unanswered == its.part.unanswered for own, its in kinds)
        )


@dataclass(frozen=True)
class VehicleFigures:
    """One vehicle's work. Its moves are those of move-up or of a posting table."""

    id: str
    calls: int
    load: float
    drive_min: float
    drive_km: float
    moves: int
    move_min: float
    move_km: float
    unit_hours: float
    unit_hours_per_week: float
    overtime_min: float
    recorded_calls: int | None = field(default=None, metadata=UNLESS_NONE)
    """How often the log has this unit sent to those incidents, if it names any of the fleet's."""


@dataclass(frozen=True)
class Against:
    """The second fleet, and how it differs from the first."""

    file: str
    fleet: FleetFigures = field(metadata=INLINE)
    by_vehicle: tuple[VehicleFigures, ...]
    reach_lost: float
    reach_gained: float
    difference: Difference | None
    are_plans: tuple[bool, ...] = field(metadata=HIDDEN)
    """For the first fleet and for this one, whether it is what a plan made."""


@dataclass(frozen=True)
class Moving:
    """What move-up or a posting table cost the crews, and what it gained over fixed posts."""

    price: float | None = field(metadata=UNLESS_NONE)
    file: str | None = field(metadata=UNLESS_NONE)
    """Move-up has its price, and a posting table its file."""
    moves: int
    moves_per_call: float
    moves_per_vehicle_day: float
    """For each 24 hours on duty."""
    minutes: float
    km: float
    without: FleetFigures
    difference: Difference | None


class SimulationSettings(SimulateOptions):
    """Every option, with files by their names, and the command."""

    command: str
    fleet: str
    demand: str | None
    log: str | None


@dataclass(frozen=True, kw_only=True)
class SimulationSummary:
    """The content of summary.json. The manual says what each key means."""

    format: int = 1
    basis: Literal["simulated"] = "simulated"
    provenance: Provenance = field(metadata=INLINE)
    source: Literal["log", "drawn"]
    rate: float | None = field(default=None, metadata=UNLESS_NONE)
    logged_rate: float | None = field(default=None, metadata=UNLESS_NONE)
    """The calls an hour that were drawn, and those of the log that they are like."""
    first_call: str
    last_call: str
    days: float
    fleet: FleetFigures = field(metadata=INLINE)
    recorded: Recorded | None = field(default=None, metadata=UNLESS_NONE)
    fitted: tuple[FittedPart, ...] | None = field(default=None, metadata=UNLESS_NONE)
    """How much of each response is a calibration's stand-in for posts that it did not know."""
    by_vehicle: tuple[VehicleFigures, ...]
    left_out: dict[str, int]
    """The calls that are in no figure, counted by cause."""
    set_aside: dict[str, int] | None = field(default=None, metadata=UNLESS_NONE)
    """The rows of a log that were not read into any call, counted by reason."""
    by_hour: tuple[HourFigures, ...]
    move_up: Moving | None
    postings: Moving | None = field(default=None, metadata=UNLESS_NONE)
    against: Against | None
    notes: tuple[str, ...] | None = field(default=None, metadata=UNLESS_NONE)
    """How the kinds of vehicle and the rows of a log were taken."""
    warnings: tuple[str, ...]
    caveats: tuple[tuple[str, str], ...] = field(default=(), metadata=HIDDEN)
    """The notes and warnings on what flatters the figures, each in full and in plain words."""
    settings: SimulationSettings
    version: str = __version__
    seconds: dict[str, float]

    @property
    def moving(self) -> Moving | None:
        return self.move_up or self.postings

    @property
    def tested(self) -> FleetFigures:
        """The run that stands beside the records."""
        if self.against and self.recorded and self.recorded.fleet:
            return self.against.fleet
        return self.moving.without if self.moving else self.fleet

    @property
    def has_shifts(self) -> bool:
        return self.in_shifts(self.fleet) or bool(
            self.against and self.in_shifts(self.against.fleet)
        )

    def in_shifts(self, fleet: FleetFigures) -> bool:
        """Whether a vehicle of this fleet is off duty at times."""
        is_always_then = self.source == "drawn" and self.settings["when"]
        return not is_always_then and fleet.work.unit_hours_per_week < _WEEK_H * fleet.vehicles

    @property
    def busiest_first(self) -> list[VehicleFigures]:
        return sorted(self.by_vehicle, key=lambda vehicle: -vehicle.load)


@dataclass(frozen=True, eq=False)
class Simulated:
    """A finished simulation: all that its files are made from."""

    runs: Runs
    vehicles: pd.DataFrame
    summary: SimulationSummary

    @cached_property
    def calls(self) -> pd.DataFrame:
        """The content of calls.csv."""
        return tables.call_table(self.runs)

    @cached_property
    def responses(self) -> pd.DataFrame:
        """The content of responses.csv."""
        return tables.response_table(self.runs)


def sum_up(runs: Runs, watch: Stopwatch) -> Simulated:
    """Make the summary of the runs."""
    inputs, log = runs.inputs, runs.inputs.log
    times, (start, end) = runs.source.table["time"], _span(runs)
    vehicles = [_vehicle_table(runs, *pair) for pair in zip(runs.fleets, runs.replays, strict=True)]
    by_fleet = [_fleet_figures(runs, *pair) for pair in zip(runs.replays, vehicles, strict=True)]
    hourly = bool(hours_of(inputs.edits)) or has_paces(inputs.edits)
    moving, fitted = _moving(runs, by_fleet[0], vehicles[0]), fitted_parts(runs)
    warnings = dict.fromkeys((*troubles_in(runs), *runs.warnings, *fitted_doubts(runs, fitted)))
    caveats = [one for one in (*runs.notes, *warnings) if isinstance(one, Caveat)]
    far = runs.drawn_from.far if runs.drawn_from else None
    summary = SimulationSummary(
        provenance=provenance_of(runs.travel.graph, runs.fleets[0], "min", hourly, far),
        source="log" if log else "drawn",
        rate=runs.source.rate,
        logged_rate=runs.source.logged_rate,
        first_call=str(times.iloc[0]),
        last_call=str(times.iloc[-1]),
        days=(end - start) / DAY_S,
        fleet=by_fleet[0],
        recorded=_recorded(runs, by_fleet[0]),
        fitted=fitted or None,
        by_vehicle=_by_vehicle(vehicles[0]),
        left_out=_left_out(runs),
        set_aside={name: one.count for name, one in log.set_aside.items()} if log else None,
        by_hour=figures.hourly_figures(runs.replays[0]),
        move_up=moving if inputs.options["move_up"] else None,
        postings=None if inputs.options["move_up"] else moving,
        against=_against(runs, by_fleet[0], by_fleet[1], vehicles[1]) if inputs.against else None,
        notes=tuple(map(spelled, runs.notes)) or None,
        warnings=tuple(map(spelled, warnings)),
        caveats=tuple((str(one), one.plain) for one in caveats),
        settings=_settings(runs),
        seconds={},
    )
    watch.lap("figures")
    return Simulated(runs, vehicles[0], replace(summary, seconds=watch.seconds()))


def _left_out(runs: Runs) -> dict[str, int]:
    inputs, status = runs.inputs, tables.statuses_of(runs)
    counts = {
        one: int((status == one).sum()) for one in ("too_far", "no_coordinates", "unreachable")
    }
    counts["damaged"] = len(inputs.log.damaged) if inputs.log else 0
    if inputs.kinds and "on_scene" in inputs.kinds.log.columns:
        counts["called_off"] = int((status == "called_off").sum())
    if inputs.other_kinds is not None:
        counts["other_kinds"] = inputs.other_kinds
    return counts


def _settings(runs: Runs) -> Any:
    """The `SimulationSettings`, in which `return_` goes by the name of its flag."""
    inputs = runs.inputs
    return {
        "command": "simulate",
        **runs.travel.graph.profile.as_options(),
        **{name.rstrip("_"): one for name, one in inputs.settings(SimulateOptions).items()},
        "log": inputs.log and inputs.log.points.label,
        "hospitals": inputs.hospitals and inputs.hospitals.label,
        "postings": inputs.postings and inputs.postings.label,
        "against": inputs.against and inputs.against.label,
    }


def _recorded(runs: Runs, own: FleetFigures) -> Recorded | None:
    """The records of the days that were replayed, beside the fleet that is most like theirs.

    The simulation is quicker if any kind or priority is, and else slower if any kind is.
    """
    if (log := runs.inputs.log) is None:
        return None
    source, targets = runs.source, targets_of(runs.inputs.options)
    minutes, call = log.response_min[source.incident], np.flatnonzero(source.placed)
    recorded = against_records.recorded_figures(minutes, call, runs.as_it_was, targets)
    if recorded is None:
        return None
    if runs.inputs.against and runs.as_it_was is runs.replays[1]:
        recorded = replace(recorded, fleet=runs.inputs.against.label)
    if not (recorded.verdict and parts.is_testable(runs)):
        return replace(recorded, verdict=None)
    verdicts = {recorded.verdict} | {
        part.recorded.verdict
        for _, priority, part in own.parts
        if part.recorded and (priority is None or part.recorded.verdict == "quicker")
    }
    worst_first: tuple[against_records.Verdict, ...] = "quicker", "slower", "close"
    return replace(recorded, verdict=next(one for one in worst_first if one in verdicts))


def _span(runs: Runs) -> tuple[float, float]:
    """The first and last second. A log lasts from its first call until its last vehicle is free."""
    run = runs.replays[0]
    free_s = run.sent.free_s
    if len(runs.kind_names) > 1 and figures.overload_of(run):
        # The other kinds would seem idle for as long as one works off its queue.
        free_s = run.calls.requests.second + run.busy_s
    return runs.source.span_s or (float(run.calls.second[0]), float(np.nanmax(free_s)))


def _vehicle_table(runs: Runs, fleet: Fleet, run: Replay) -> pd.DataFrame:
    """A row for each vehicle, with the fields of `VehicleFigures`."""
    table = figures.vehicle_figures(run, *_span(runs))
    table.insert(0, "id", fleet.points.table["id"].tolist())
    inputs = runs.inputs
    if (log := inputs.log) and (own := vehicle_of_rows(log, fleet.points)).max() >= 0:
        requests = run.calls.requests
        own = own[requests.row[(run.answered | ~run.wanted)[requests.call]]]
        table["recorded_calls"] = np.bincount(own[own >= 0], minlength=len(table))
    elif log is None and inputs.options["when"]:
        # Drawn calls go on as if it were always then, but a week has only so many of those hours.
        table["unit_hours_per_week"] = minutes_named(inputs.options["when"]).sum() / 60
    return table


def _by_vehicle(table: pd.DataFrame) -> tuple[VehicleFigures, ...]:
    return tuple(VehicleFigures(*row) for row in table.itertuples(index=False))


def _fleet_figures(runs: Runs, run: Replay, vehicles: pd.DataFrame) -> FleetFigures:
    overload, targets = figures.overload_of(run, runs.kind_names), targets_of(runs.inputs.options)
    response, intervals = figures.response_figures(run, targets, _basis(runs, run))
    return FleetFigures(
        vehicles=len(vehicles),
        calls=int(run.answered.sum()),
        reached=_reached(runs, run),
        load=figures.load_of(vehicles),
        overloaded=overload is not None,
        overload=overload_sentence(*overload) if overload else None,
        response=Response(**vars(response), **vars(intervals)),
        waiting=figures.waiting_figures(run),
        driving=Driving(vehicles["drive_min"].sum().item(), vehicles["drive_km"].sum().item()),
        work=figures.work_of(vehicles),
        unmet=int((figures.unmet_in(run) & run.answered[run.calls.requests.call]).sum()),
        by_kind=parts.by_kind(runs, run, vehicles),
        by_priority=parts.by_priority(runs, run),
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


def _reached(runs: Runs, run: Replay) -> float:
    """The share in reach. A drawn call is out of reach too, if no vehicle is of its kinds."""
    share = _share(runs, _in_reach(runs, run))
    if runs.drawn_from:
        share *= float(run.answered[run.wanted & run.has_road].mean())
    return share


def _in_reach(runs: Runs, run: Replay) -> Bools:
    """Which points of the demand the fleet can reach, or which calls of the log that want it."""
    demand = runs.drawn_from
    return run.crews.reaches.max(axis=0)[demand.node] if demand else run.answered[run.wanted]


def _share(runs: Runs, chosen: Bools) -> float:
    """The share that these have of the log's calls, or of the demand's weight."""
    return runs.drawn_from.share_of(chosen) if runs.drawn_from else float(chosen.mean())


def _against(runs: Runs, own: FleetFigures, other: FleetFigures, vehicles: pd.DataFrame) -> Against:
    first, second = (_in_reach(runs, run) for run in runs.replays)
    return Against(
        file=runs.fleets[1].points.label,
        fleet=other,
        by_vehicle=_by_vehicle(vehicles),
        reach_lost=1 - _share(runs, ~first | second),
        reach_gained=1 - _share(runs, ~second | first),
        difference=_difference(runs, runs.replays[0], runs.replays[1], own, other),
        are_plans=runs.inputs.are_plans,
    )


def _difference(
    runs: Runs, run: Replay, other_run: Replay, own: FleetFigures, other: FleetFigures
) -> Difference | None:
    """The change from `run` to the other, in all and for each kind that both have."""
    targets, by_kind = targets_of(runs.inputs.options), []
    if not (whole := figures.difference(run, other_run, targets, own.compares_with(other))):
        return None
    kinds = zip(parts.kinds_asked_for(runs), own.by_kind, other.by_kind, strict=True)
    for (kind, name), ours, theirs in kinds if own.has_kinds else ():
        before, after = parts.of_kind(run, kind), parts.of_kind(other_run, kind)
        is_alike = ours.compares_with(theirs) and np.array_equal(before.answered, after.answered)
        is_alike &= own.keeps_kinds_apart == other.keeps_kinds_apart
        if change := figures.difference(before, after, targets, is_alike):
            by_kind.append(KindDifference(name, change))
    return replace(whole, by_kind=tuple(by_kind))


def _moving(runs: Runs, own: FleetFigures, vehicles: pd.DataFrame) -> Moving | None:
    if (without := runs.without_move_up) is None:
        return None
    inputs, moves, (start, end) = runs.inputs, int(vehicles["moves"].sum()), _span(runs)
    still = _fleet_figures(runs, without, _vehicle_table(runs, runs.fleets[0], without))
    # A run of less than a day counts as a whole one.
    duty_days = own.work.unit_hours / 24 * max(DAY_S / max(end - start, 1), 1)
    return Moving(
        price=inputs.options["move_up_price"] if inputs.options["move_up"] else None,
        file=inputs.postings.label if inputs.postings else None,
        moves=moves,
        moves_per_call=moves / own.calls,
        moves_per_vehicle_day=moves / (duty_days or 1),
        minutes=float(vehicles["move_min"].sum()),
        km=float(vehicles["move_km"].sum()),
        without=still,
        difference=_difference(runs, without, runs.replays[0], still, own),
    )

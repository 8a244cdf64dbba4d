"""A simulation from its files to a replay of the same calls for each fleet."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from geomfl._core import progress
from geomfl._core.arrays import totals
from geomfl._core.checked_options import TARGET_SLACK, refuse, without_effect
from geomfl._core.progress import Stopwatch
from geomfl.errors import GeomflError
from geomfl.inputs.fleet import on_duty, read_fleet
from geomfl.inputs.points import Points, Source
from geomfl.inputs.posting_table import read_posting_table
from geomfl.inputs.records.call_log import TO_REPLAY, read_log
from geomfl.inputs.records.incidents import CallLog, LoggedDemand
from geomfl.inputs.records.unit_ids import vehicle_of_rows
from geomfl.inputs.table.hints import Hints
from geomfl.network.network import Network
from geomfl.options import SimulateOptions, SiteOptions
from geomfl.routing.travel import Travel
from geomfl.simulation.call_source import DRAWN_DAYS, CallSource, drawn, logged, redrawn
from geomfl.simulation.calls import refuse_overload
from geomfl.simulation.coarse_city import MoveUpRules
from geomfl.simulation.hospitals import Hospitals, read_hospitals, snap_hospitals
from geomfl.simulation.kinds import Kinds, match_kinds
from geomfl.simulation.log_notes import doubts_of, is_plan, notes_on, notes_on_plans
from geomfl.simulation.log_replay import on_clock_of_calibration
from geomfl.simulation.log_requests import Service, ranks_in
from geomfl.simulation.move_up import MOST_VEHICLES, MoveUp
from geomfl.simulation.pacing import pacing_of
from geomfl.simulation.posting_orders import check_kinds, orders_of
from geomfl.simulation.posting_step import Posting
from geomfl.simulation.replay import Replay, Step, replay, roads_around
from geomfl.simulation.service_notes import fleet_doubts, service_doubts, service_notes
from geomfl.simulation.shifts import shifts_of
from geomfl.simulation.state import crews_at
from geomfl.snapping.demand_points import Demand
from geomfl.snapping.duty import on_duty_throughout, part_of
from geomfl.snapping.on_roads import (
    Inputs,
    PreparedRoads,
    options_without_effect,
    put_on_roads,
    read_files,
)
from geomfl.snapping.vehicles import Fleet, Measure

ABOUT_MOVE_UP = ("move_up_price", *SiteOptions.__annotations__)


@dataclass(frozen=True, eq=False)
class SimulationInputs(Inputs[SimulateOptions]):
    """The files of a simulation: those that a plan has too, a log, and a second fleet."""

    asked: SimulateOptions
    """The options that were given for this very question. Only they draw a warning if idle."""
    log: CallLog | None
    """The log's rows of the fleets' kinds."""
    kinds: Kinds | None
    """The same with its kinds; or else those of the demand, if that is a log to draw calls from."""
    other_kinds: int | None
    """How many incidents have no such row; None if every row is such."""
    against: Points | None
    hospitals: Points | None
    postings: Points | None
    recorded_fleet: int | None = None
    """Which of the `fleets` is the service of the log, if the caller knows."""

    @property
    def fleets(self) -> list[Points]:
        return list(filter(None, (self.fleet, self.against)))

    @property
    def are_plans(self) -> tuple[bool, ...]:
        """For each fleet, whether it is a change to the service."""
        if self.recorded_fleet is None:
            return tuple(is_plan(one, self.log) for one in self.fleets)
        return tuple(at != self.recorded_fleet for at in range(len(self.fleets)))

    @property
    def tables(self) -> list[Points]:
        others = self.against, self.log.points if self.log else None, self.hospitals
        return [*super().tables, *filter(None, (*others, self.postings))]


@dataclass(frozen=True, eq=False)
class Runs:
    """What became of the same calls with each fleet."""

    inputs: SimulationInputs
    travel: Travel
    source: CallSource
    drawn_from: Demand | None
    """The demand, unless the calls are a log's."""
    fleets: list[Fleet]
    replays: list[Replay]
    """One for each fleet."""
    without_move_up: Replay | None
    """The first fleet with fixed posts, if it moved up or followed a posting table."""
    hospitals: Hospitals | None
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    @property
    def kind_names(self) -> tuple[str, ...]:
        """The names of the kinds that requests and crews have by number."""
        return self.inputs.kinds.names if self.inputs.kinds else ()

    @cached_property
    def as_it_was(self) -> Replay:
        """The run that is most like the service of the log, and so the one that the records test.

        It has no move-up. Of two fleets, it is the one that is no plan, or has more of the units.
        """
        log, fleets = self.inputs.log, self.inputs.fleets
        if log is None or self.without_move_up or len(fleets) == 1:
            return self.without_move_up or self.replays[0]
        lacking = ((vehicle_of_rows(log, one) < 0).sum() for one in fleets)
        unlike = list(zip(self.inputs.are_plans, lacking, strict=True))
        return self.replays[unlike.index(min(unlike))]


def read_simulation(
    fleet: Source | Points,
    demand: Source | Points | None,
    log: Source | None,
    against: Source | Points | None,
    options: SimulateOptions,
    asked: SimulateOptions,
    network: Network,
) -> SimulationInputs:
    """Read every file of a simulation. The fleets and the demand may have been read before."""
    if log is not None and options["rate"] is not None:
        raise _two_ways()
    if options["move_up"]:
        remedy = "Each tells free vehicles where to go. To compare them, run once with each."
        refuse(options, ["postings"], "--move-up", remedy)
    files = read_files(fleet, demand, options, network, beside_log=log is not None)
    like = files.demand.log if log is None and isinstance(files.demand, LoggedDemand) else None
    if log is None and like is None and options["rate"] is None:
        raise _two_ways()
    edits = files.edits.on_clock_of_calls(options["timezone"], drawn=log is None and like is None)
    first, hints, places = files.fleet, Hints.of(options), options["hospitals"]
    if against is not None and not isinstance(against, Points):
        against = read_fleet(against, hints, "min")
    if against and against.label == first.label:
        first, against = _with_folder(first, "first"), _with_folder(against, "second")
    if log is None and options["when"] is not None:
        first, against = _as_in_hours(first, options), against and _as_in_hours(against, options)
    hospitals = None if places is None else read_hospitals(places, hints)
    table = None if options["postings"] is None else read_posting_table(options["postings"], hints)
    fleets, kinds, other_kinds = list(filter(None, (first, against))), None, None
    if whole := like if log is None else read_log(log, options, _fields_needed(fleets, options)):
        kinds = match_kinds(whole, fleets)
        other_kinds = None if kinds.log is whole else len(whole) - len(kinds.log)
        kinds = replace(kinds, log=kinds.log.with_cells_of_first_units())
        ranks_in(kinds.log, options["priorities"])  # so as to refuse them before any download
        edits = edits.for_work(first, kinds.log)
        # With --timezone, the calibration has been moved to the log's clock instead.
        if not options["timezone"]:
            kinds = replace(kinds, log=on_clock_of_calibration(kinds.log, edits))
    for points in fleets:
        _check_fleet(points, options, has_own_lengths=kinds is not None)
        if table:
            check_kinds(table, points)
    return SimulationInputs(
        *(options, first, files.demand, files.candidates, edits, asked),
        log=kinds.log if kinds and log is not None else None,
        kinds=kinds,
        other_kinds=other_kinds,
        against=against,
        hospitals=hospitals,
        postings=table,
    )


def _as_in_hours(fleet: Points, options: SimulateOptions) -> Points:
    """The vehicles that are on duty at --when. Drawn calls go on as if it were always then."""
    chosen, warnings = on_duty_throughout(fleet, options["when"])
    part = part_of(fleet, chosen)
    return replace(part, table=part.table.assign(shift=""), warnings=(*part.warnings, *warnings))


def _two_ways() -> GeomflError:
    return GeomflError(
        "Give the calls in one way: --log replays a file of calls, and --rate draws so many an "
        "hour from the demand. To draw calls like those of a log, give that as the --demand."
    )


def _fields_needed(fleets: list[Points], options: SimulateOptions) -> tuple[str, ...]:
    """The fields of a log about which there must be no doubt."""
    has_kinds = any(one.table["kind"].fillna("").ne("").any() for one in fleets)
    wanted = {"kind": has_kinds, "priority": options["priorities"] is not None}
    return (*TO_REPLAY, *(name for name, is_wanted in wanted.items() if is_wanted))


def _with_folder(fleet: Points, which: str) -> Points:
    """The fleet with its folder in its label, since two plans both have a moves.csv."""
    label = (
        f"{fleet.path.absolute().parent.name}/{fleet.label}" if fleet.path else f"the {which} fleet"
    )
    return replace(fleet, label=label)


def _check_fleet(points: Points, options: SimulateOptions, *, has_own_lengths: bool) -> None:
    """Refuse a fleet that is too small for the rate, or too large for move-up."""
    vehicles = len(points.table)
    if not has_own_lengths:
        rate, at_once = options["rate"] or 0, float(on_duty(points).sum(axis=0).mean())
        refuse_overload(rate, options["busy_min"], at_once, 1 - 1e-9, points.label)
    if options["move_up"] and vehicles > MOST_VEHICLES:
        raise GeomflError(
            f"{points.label} holds {vehicles:,} vehicles, and --move-up takes "
            f"{MOST_VEHICLES:,} at most. Simulate a part of the area, or leave it out."
        )


def run_simulation(prepared: PreparedRoads, inputs: SimulationInputs, watch: Stopwatch) -> Runs:
    """Put the inputs on the roads, and replay the calls for each fleet."""
    options, graph, log = inputs.options, prepared.network.graph, inputs.log
    expected = 24 * (options["rate"] or 1) * (options["days"] or DRAWN_DAYS)
    placed = put_on_roads(prepared, inputs, Measure(), watch, max(round(expected), 1))
    travel, fleets, demand, sites = placed.travel, placed.fleets, placed.demand, placed.sites
    if any(one.table["speed_kmh"].notna().any() for one in inputs.fleets):
        progress.note("In a simulation, every vehicle drives at the roads' own speeds.")
    snapper = prepared.snapper(options)
    hospitals = snap_hospitals(inputs.hospitals, snapper, travel) if inputs.hospitals else None
    service, kinds = Service(options["priorities"], hospitals), inputs.kinds
    if kinds is None:
        source = drawn(demand, options, service)
    elif log is None:
        source = redrawn(demand, kinds, options, service)
    else:
        source = logged(kinds, snapper, options, inputs.asked, service)
    watch.lap("snap")
    table = inputs.postings
    orders = [orders_of(table, one, snapper, travel.system) for one in fleets] if table else []
    ends = *(one.node for one in fleets), *(one.post for one, _ in orders), service.hospital_nodes
    roads = roads_around(travel, np.concatenate(ends), inputs.edits)
    watch.lap("distances")
    weight = totals(*demand.by_node, len(graph.nodes))
    learns = log is not None and inputs.demand is None

    def run(which: int, moves: bool, doing: str) -> Replay:
        fleet, drives = fleets[which], options["return_"] == "drive"
        kind, shifts = kinds.of_vehicles[which] if kinds else None, shifts_of(on_duty(fleet.points))
        crews = crews_at(roads, fleet.node, fleet.offset, drives, kind, shifts)
        if not crews.reaches[:, source.calls.node].any():
            raise _none_answered(fleet)
        pacing = pacing_of(
            source.calls, source.priority, fleet, travel.graph, inputs.edits, options
        )
        step: Step | None = None
        if moves and table:
            step = Posting(roads, travel.distances, crews, source.calls, pacing, orders[which][0])
        elif moves:
            reach = np.where(fleet.fixed, -1.0, fleet.reach * TARGET_SLACK)
            rules = MoveUpRules(sites.allowed, reach, options["move_up_price"] * fleet.cost_factor)
            step = MoveUp(
                roads, travel.distances, crews, source.calls, pacing, rules, weight, learns
            )
        done = replay(roads, crews, source.calls, pacing, step, partial(_show_progress, doing))
        if not done.answered.any():
            raise _none_answered(fleet)
        return replace(done, copies=source.copies)

    moves = options["move_up"] or table is not None
    replays = [run(at, moves, f"Simulating {one.points.label}") for at, one in enumerate(fleets)]
    without = run(0, False, "Simulating with fixed posts") if moves else None
    watch.lap("simulate")
    uses_demand = log is None or (options["move_up"] and not learns)
    # A log's own warnings come with those of its calls.
    tables = filter(None, (inputs.fleet, inputs.demand, inputs.candidates, inputs.against, table))
    warnings = (
        *(demand.first_warnings if uses_demand else ()),
        *travel.graph.warnings,
        *(text for points in tables for text in points.warnings),
        *(text for fleet in fleets for text in fleet.warnings),
        *(demand.warnings if uses_demand else ()),
        *source.warnings,
        *(doubts_of(inputs.fleets, kinds, options["busy_min"]) if kinds else ()),
        *(hospitals.warnings if hospitals else ()),
        *service_doubts(kinds, service, replays[0]),
        *(
            text
            for points, own in zip(inputs.fleets, replays, strict=True)
            for text in fleet_doubts(points, own, kinds.names if kinds else ())
        ),
        *sites.warnings,
        *(text for _, doubts in orders for text in doubts),
        *options_without_effect(graph, replace(inputs, options=inputs.asked), Measure()),
        *_without_effect(inputs, has_scatter=fleets[0].scatter is not None),
    )
    notes = (
        *(notes_on_plans(inputs.fleets, log) if log else ()),
        *notes_on(inputs.fleets, kinds, inputs.other_kinds),
        *service_notes(kinds, source, service),
    )
    drawn_from = None if log else demand
    return Runs(
        inputs, travel, source, drawn_from, fleets, replays, without, hospitals, notes, warnings
    )


def _none_answered(fleet: Fleet) -> GeomflError:
    return GeomflError(
        f"{fleet.points.label}: no vehicle can reach any of the calls by road, or none of the kind "
        "that they ask for. The roads may not connect, or closures cut them off. Check the files, "
        "and any --closures."
    )


def _show_progress(doing: str, share: float) -> None:
    progress.status(f"{doing}: {100 * share:.0f} % of the calls")


def _without_effect(inputs: SimulationInputs, has_scatter: bool) -> list[str]:
    """Warn of what was asked for, and that this way of simulating has no use for."""
    asked, warnings = inputs.asked, []
    if not asked["move_up"]:
        warnings += without_effect(asked, ABOUT_MOVE_UP, "there is no --move-up")
    if inputs.kinds is None:
        warnings += without_effect(asked, ["priorities"], "only the calls of a log have any")
    elif not np.isnan(inputs.kinds.log.busy_min).any():
        warnings += without_effect(asked, ["busy_min"], "every call has its own busy_min")
    if inputs.log is None:
        return warnings
    if inputs.demand is not None and not asked["move_up"]:
        warnings.append("--demand had no effect: beside --log, it only guides --move-up.")
    if inputs.edits.when is None and inputs.demand is None:
        warnings += without_effect(asked, ["when"], "a log's calls and shifts keep their own hours")
    if not has_scatter:
        warnings += without_effect(asked, ["seed"], "without scatter, a log leaves no chance")
    return warnings

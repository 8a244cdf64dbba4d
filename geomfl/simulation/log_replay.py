"""A log answered by one fleet, for a plan or a backtest."""

from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from geomfl._core.arrays import Floats, Ints
from geomfl._core.checked_options import Targets
from geomfl.inputs.fleet import on_duty
from geomfl.inputs.records.incidents import CallLog
from geomfl.network.edits import RoadEdits
from geomfl.options import QuestionOptions, SimulateOptions
from geomfl.routing.travel import Travel
from geomfl.simulation.against_records import Recorded, recorded_figures
from geomfl.simulation.call_source import calls_of
from geomfl.simulation.kinds import Kinds, match_kinds
from geomfl.simulation.log_requests import Service
from geomfl.simulation.pacing import Pacing, has_paces, pacing_of
from geomfl.simulation.replay import Replay, hours_of, replay, roads_around
from geomfl.simulation.shifts import shifts_of
from geomfl.simulation.state import crews_at
from geomfl.snapping.vehicles import Fleet


@dataclass(frozen=True, eq=False)
class LogReplay:
    """A replay beside its records. The arrays have an entry for each call of the `run`."""

    run: Replay
    kinds: Kinds
    pacing: Pacing
    incident: Ints
    """The call's place in `log`. Incidents that are off the roads have no call."""
    vehicle: Ints
    """Who answered, as a row of the whole fleet, or -1."""

    @property
    def log(self) -> CallLog:
        """The rows of the fleet's kinds."""
        return self.kinds.log

    @property
    def recorded_min(self) -> Floats:
        """The recorded response, or NaN."""
        return self.log.response_min[self.incident]

    def beside_records(self, targets: Targets) -> Recorded | None:
        """The recorded figures and the simulated ones, if the log has any arrivals."""
        return recorded_figures(self.log.response_min, self.incident, self.run, targets)


def replay_log(
    log: CallLog,
    fleet: Fleet,
    travel: Travel,
    edits: RoadEdits,
    scene: Ints,
    options: QuestionOptions,
    node: Ints | None = None,
    service: Service = Service(),  # noqa: B008 (it is frozen)
) -> LogReplay:
    """Answer a log as `simulate` does, with the vehicles at `node`. One at -1 is left out.

    `scene` is the node of each incident, or -1. The calls and their luck depend on the whole fleet
    and the seed, and never on `node`.
    """
    node, settings = fleet.node if node is None else node, cast(SimulateOptions, options)
    kinds, present = match_kinds(log, [fleet.points]), node >= 0
    if not settings["timezone"]:
        kinds = replace(kinds, log=on_clock_of_calibration(kinds.log, edits))
    source = calls_of(kinds, scene[kinds.kept], settings, service)
    pacing = pacing_of(source.calls, source.priority, fleet, travel.graph, edits, options)
    roads = roads_around(travel, np.r_[node[present], service.hospital_nodes], edits)
    kind, shifts = kinds.of_vehicles[0][present], shifts_of(on_duty(fleet.points)[present])
    crews = crews_at(roads, node[present], fleet.offset[present], True, kind, shifts)
    pacing = pacing.of_vehicles(present)
    run = replay(roads, crews, source.calls, pacing)
    vehicle = np.r_[np.flatnonzero(present), -1][run.vehicle]
    return LogReplay(run, kinds, pacing, source.incident[source.placed], vehicle)


def on_clock_of_calibration(log: CallLog, edits: RoadEdits) -> CallLog:
    """The log with its hours on a calibration's clock, or with a warning if they may not be."""
    if edits.factors is None or not (hours_of(edits) or has_paces(edits)):
        return log
    times, doubts = edits.factors.clock.meet(log.times, edits.factors_label or "")
    warnings = (*log.times.settled(log.points.warnings, times), *doubts)
    return replace(log, times=times, points=replace(log.points, warnings=warnings))

"""A fleet and a log on fitted roads, ready to be replayed again and again."""

from dataclasses import replace

from geomfl._core.checked_options import changed, only
from geomfl.inputs.points import Points
from geomfl.inputs.records.incidents import CallLog
from geomfl.network.edits import RoadEdits
from geomfl.network.paces import Paces
from geomfl.network.time_factors import TimeFactors
from geomfl.options import CalibrateOptions, SimulateOptions
from geomfl.routing.travel import Travel
from geomfl.simulation.hospitals import snap_hospitals
from geomfl.simulation.kinds import match_kinds
from geomfl.simulation.log_replay import LogReplay, replay_log
from geomfl.simulation.log_requests import Service
from geomfl.simulation.service_notes import fleet_doubts, service_doubts
from geomfl.snapping.snapper import Snapper
from geomfl.snapping.vehicles import Measure, snap_fleet


class Bench:
    """Replays as `simulate` does with these factors. Without any, the roads keep their minutes."""

    def __init__(
        self,
        snapper: Snapper,
        log: CallLog,
        fleet: Points,
        factors: TimeFactors | None,
        options: CalibrateOptions,
        hospitals: Points | None,
    ) -> None:
        self._log, self._options = match_kinds(log, [fleet]).log, only(options, SimulateOptions)
        self._edits = RoadEdits(factors=factors).for_work(fleet, self._log)
        self.travel = travel = Travel(self._edits.apply(snapper.graph), "time", None)
        self.fleet = snap_fleet(snapper, fleet, self._options, Measure(), travel.graph)
        self.scene = snapper.snap_points(self._log.points).as_demand().node
        on_roads = snap_hospitals(hospitals, snapper, travel) if hospitals else None
        self._service = Service(options["priorities"], on_roads)

    def replay(self, seed: int = 0, paces: Paces | None = None) -> LogReplay:
        """The log with this luck, and with these `paces` in place of those of the factors."""
        edits, options = self._edits, changed(self._options, seed=seed)
        if paces and edits.factors:
            paces = replace(edits.factors.paces, each=paces.each)
            edits = replace(edits, factors=replace(edits.factors, paces=paces))
        given = self._log, self.fleet, self.travel, edits, self.scene, options
        return replay_log(*given, service=self._service)

    def doubts(self) -> list[str]:
        """The warnings that a simulation gives of these hospitals, priorities and shifts."""
        done, hospitals = self.replay(), self._service.hospitals
        return [
            *(hospitals.warnings if hospitals else ()),
            *service_doubts(done.kinds, self._service, done.run),
            *fleet_doubts(self.fleet.points, done.run, done.kinds.names),
        ]

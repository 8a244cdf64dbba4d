"""How much longer the drives to hospital took than the way to the nearest does.

Patients often go further, and without sirens. Left at the nearest, the vehicles of a simulation
would be free sooner than they were.
"""

from dataclasses import replace

import numpy as np

from geomfl._core.arrays import Floats
from geomfl.calibration.fit_paces import is_mistyped
from geomfl.calibration.fit_summary import TransportSummary
from geomfl.calibration.fleet_rows import FleetRows
from geomfl.inputs.points import Points
from geomfl.inputs.records.incidents import CallLog
from geomfl.network.time_factors import TimeFactors
from geomfl.routing.travel import Travel
from geomfl.simulation.hospitals import snap_hospitals

_FEWEST_DRIVES, _LIMITS = 20, (0.1, 20.0)


def fit_transport(
    log: CallLog, rows: FleetRows, hospitals: Points, factors: TimeFactors, traffic: Floats
) -> TransportSummary | None:
    """The factor that gives the fleet's drives their recorded total, if enough were timed.

    `traffic` is the factor of each row's hour.
    """
    graph, sent = rows.posts.graph, log.sent
    roads = replace(graph, edges=replace(graph.edges, minutes=factors.minutes(graph.edges)))
    found = snap_hospitals(hospitals, rows.posts.snapper, Travel(roads, "time", None))
    nearest = traffic * found.minutes[rows.posts.call_node[sent["incident"]]]
    recorded = (sent["at_hospital"] - sent["leaves_scene"]).to_numpy() / 60
    recorded = np.where(rows.ours & (recorded > 0) & np.isfinite(nearest), recorded, np.nan)
    used = np.isfinite(recorded) & ~is_mistyped(recorded, np.zeros(len(recorded), np.int64))
    if used.sum() < _FEWEST_DRIVES:
        return None
    real, own = float(recorded[used].mean()), float(nearest[used].mean())
    factor = float(np.clip(real / max(own, 1e-6), *_LIMITS))
    return TransportSummary(int(used.sum()), round(real, 3), round(own, 3), round(factor, 4))

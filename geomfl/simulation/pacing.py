"""How long each call takes beyond the roads' minutes: its turn-out, its pace and its luck.

All of it is settled before the first call, so that the dispatcher only looks it up. A vehicle is
chosen by its usual time, and then takes the time that the call's luck gives it.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from geomfl._core.arrays import Bools, Floats, Ints
from geomfl._core.compiled import helper
from geomfl.inputs.table.names import key
from geomfl.network.edits import RoadEdits
from geomfl.network.graph import Graph
from geomfl.network.paces import ANY
from geomfl.network.scatter import Measured, Scatter
from geomfl.network.week import HOURS
from geomfl.options import TurnoutOptions
from geomfl.simulation.calls import Calls
from geomfl.snapping.vehicles import Fleet


class Pacing(NamedTuple):
    """The paces of one fleet on one series of calls, in the form that a kernel takes."""

    kind: Ints
    """For each vehicle, its kind. Vehicles of one kind drive alike."""
    turnout_min: Floats
    """For each vehicle, the part of its offset that is turn-out."""
    by_hour: Bools
    """For each vehicle, whether the turn-out of the call's pace and hour replaces that."""
    pace: Ints
    """An array (calls, kinds) of the pace at which each call would be answered."""
    drive: Floats
    """For each pace, the factor on the roads' minutes."""
    extra_min: Floats
    """For each pace, what it adds to the start-up that the vehicles' offsets hold."""
    cruise: Floats
    """For each kind, the factor on a drive to a post: the mean of its paces."""
    transport: Floats
    """For each kind, the same for a drive to a hospital. It is `cruise`, unless one was fitted."""
    hourly_turnout_min: Floats
    """An array (paces, hours of the week)."""
    trip_min: Floats
    """An array (paces, knots) of usual trips, from 0 on. Without scatter there are no knots."""
    single_min: Floats
    """An array (calls, kinds, knots): what each of those trips would take with the call's luck."""

    def of_vehicles(self, chosen: Bools) -> "Pacing":
        kind, turnout, by_hour = self.kind[chosen], self.turnout_min[chosen], self.by_hour[chosen]
        return self._replace(kind=kind, turnout_min=turnout, by_hour=by_hour)

    def turnouts(self, calls: Calls, call: Ints, vehicle: Ints) -> Floats:
        """`turnout_of` for many pairs of a call and a vehicle."""
        hour = (calls.clock[call] // 3600).astype(np.int64) % HOURS
        hourly = self.hourly_turnout_min[self.pace[call, self.kind[vehicle]], hour]
        return np.where(self.by_hour[vehicle], hourly, self.turnout_min[vehicle])


def even_pacing(calls: Calls, turnout_min: Floats, scatter: Scatter | None = None) -> Pacing:
    """One pace for all: that of the roads. What follows each vehicle's turn-out is scattered."""
    pace, vehicles = np.zeros((len(calls.node), 1), np.int64), len(turnout_min)
    return Pacing(
        np.zeros(vehicles, np.int64),
        np.array(turnout_min, np.float64),
        np.zeros(vehicles, bool),
        pace,
        np.ones(1),
        np.zeros(1),
        np.ones(1),
        np.ones(1),
        np.zeros((1, HOURS)),
        *_with_luck([scatter] if scatter else [], pace, calls.luck),
    )


def has_paces(edits: RoadEdits) -> bool:
    """Whether calls take a calibration's paces one by one. With --when, they take its blend."""
    return bool(edits.factors and edits.factors.paces and edits.when is None)


def pacing_of(
    calls: Calls,
    priority: pd.Categorical | None,
    fleet: Fleet,
    graph: Graph,
    edits: RoadEdits,
    options: TurnoutOptions,
) -> Pacing:
    """The pace of each call with each kind of vehicle. Some calls have no `priority`."""
    fit, transport = graph.calibrated, edits.factors and edits.factors.paces.transport
    if not (has_paces(edits) and edits.factors and fit):
        even = even_pacing(calls, fleet.turnout_min, fleet.scatter)
        return (
            even._replace(transport=np.array([transport / fit.drive]))
            if transport and fit
            else even
        )
    table = fleet.points.table
    kind, kinds = pd.factorize(table["kind"].fillna(ANY).map(key))
    stated = np.full(len(calls.node), ANY, object) if priority is None else priority
    rank, priorities = pd.factorize(stated)
    paces = [one for own in kinds for name in priorities if (one := edits.pace(own, name))]
    blends = [one for own in kinds if (one := edits.pace(own, ANY))]
    pace = rank[:, None] + len(priorities) * np.arange(len(kinds))
    scatters: list[Scatter] = [one.scatter for one in paces]
    if "scatter" in options:
        scatters = [fleet.scatter] * len(paces) if fleet.scatter else []
    return Pacing(
        kind.astype(np.int64),
        np.array(fleet.turnout_min, np.float64),
        np.array(table["turnout_min"].isna() & ("turnout" not in options), bool),
        pace.astype(np.int64),
        np.array([one.drive for one in paces]) / fit.drive,
        np.array([one.extra_min for one in paces])
        + (edits.factors.startup_min - graph.startup_min),
        np.array([one.drive for one in blends]) / fit.drive,
        np.array([transport or one.drive for one in blends]) / fit.drive,
        np.array([one.turnout_by_hour for one in paces], np.float64),
        *_with_luck(scatters, pace, calls.luck),
    )


def _with_luck(scatters: Sequence[Scatter], pace: Ints, luck: Floats) -> tuple[Floats, Floats]:
    """`Pacing.trip_min` and `single_min`. For one luck, a scatter is straight between knots."""
    bends = [one.trip_min if isinstance(one, Measured) else (1.0,) for one in scatters]
    knots = max((len(one) + 2 for one in bends), default=0)
    trip_min, single_min = np.empty((len(bends), knots)), np.empty((*pace.shape, knots))
    for at, (scatter, own) in enumerate(zip(scatters, bends, strict=True)):
        trip_min[at] = 0, *own, *(own[-1] * np.arange(2, knots - len(own) + 1))
        call, kind = np.nonzero(pace == at)
        single_min[call, kind] = scatter.single(trip_min[at], luck[call, None])
    return trip_min, single_min


@helper
def turnout_of(pacing: Pacing, calls: Calls, call: int, vehicle: int) -> float:
    """The usual turn-out of this vehicle for this call."""
    if not pacing.by_hour[vehicle]:
        return pacing.turnout_min[vehicle]
    hour = np.int64(calls.clock[call] // 3600) % HOURS
    return pacing.hourly_turnout_min[pacing.pace[call, pacing.kind[vehicle]], hour]


@helper
def single_of(pacing: Pacing, calls: Calls, call: int, vehicle: int, usual: float) -> float:
    """The minutes from dispatch to arrival, as `Scatter.single` has them for the call's luck."""
    trip_min, single_min, kind = pacing.trip_min, pacing.single_min, pacing.kind[vehicle]
    pace, at = pacing.pace[call, kind], 0
    usual += pacing.extra_min[pace]
    if not trip_min.shape[1]:
        return usual
    trip = max(usual - turnout_of(pacing, calls, call, vehicle), 0.0)
    while at + 2 < trip_min.shape[1] and trip_min[pace, at + 1] < trip:
        at += 1
    share = (trip - trip_min[pace, at]) / (trip_min[pace, at + 1] - trip_min[pace, at])
    low, high = single_min[call, kind, at], single_min[call, kind, at + 1]
    return max(usual - trip + low + share * (high - low), 0.0)

"""One fleet through one series of calls, and what each call and each vehicle got of it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from geomfl._core.arrays import Bools, Floats, Ints, run_starts
from geomfl.inputs.speeds import road_class
from geomfl.network.edits import RoadEdits
from geomfl.network.rules.road_rules import FERRY
from geomfl.network.week import HOURS
from geomfl.routing.quickest import finder_of
from geomfl.routing.travel import Travel
from geomfl.simulation.calls import Calls
from geomfl.simulation.events import advance
from geomfl.simulation.pacing import Pacing, even_pacing, has_paces
from geomfl.simulation.state import (
    CALLS_COME,
    LEG,
    LEGS_DRIVEN,
    Crews,
    RoadArrays,
    Sent,
    State,
    first_state,
)

_EVENTS_AT_ONCE = 4000
"""So many events are dealt with between two looks at Ctrl-C."""
Step = Callable[[State], bool]
"""A step deals with some events, and says whether more may follow."""


@dataclass(frozen=True, eq=False)
class Replay:
    """What became of each request, and so of each call.

    The properties have an entry for each call, and tell of its first arrival. A call that had none
    has -1 and NaN.
    """

    calls: Calls
    crews: Crews
    sent: Sent
    """An entry for each of `calls.requests`."""
    legs: pd.DataFrame
    """Every drive, in the order in which they were ordered."""
    last_posts: Ints
    counts: Bools
    """The requests that the properties tell of. They are all, unless this is a `part`."""
    copies: float = 0.0
    """If the calls are copies of a log's, how many there are of each on average."""

    def part(self, requests: Bools) -> "Replay":
        """The same run, seen as if these were the only requests: those of one kind, for example."""
        return replace(self, counts=self.counts & requests)

    @cached_property
    def first(self) -> Ints:
        """The request whose vehicle arrived first."""
        call, arrived = self.calls.requests.call, self.sent.sent_s + 60 * self.sent.drive_min
        order = np.flatnonzero(self.counts & np.isfinite(arrived))
        order = order[np.lexsort((arrived[order], call[order]))]
        first, is_first = np.full(len(self.calls.node), -1), run_starts(call[order])
        first[call[order][is_first]] = order[is_first]
        return first

    @property
    def answered(self) -> Bools:
        return self.first >= 0

    @cached_property
    def wanted(self) -> Bools:
        """The calls to which a vehicle was to come. The others were called off, or wanted none."""
        requests = self.calls.requests
        stays = self.counts & np.isinf(requests.called_off_s)
        return np.bincount(requests.call[stays], minlength=len(self.calls.node)) > 0

    @property
    def has_road(self) -> Bools:
        """The calls that a vehicle of some kind can drive to."""
        return np.asarray(self.crews.reaches.max(axis=0)[self.calls.node])

    @property
    def vehicle(self) -> Ints:
        return np.where(self.answered, self.sent.vehicle[self.first], -1)

    @property
    def wait_min(self) -> Floats:
        """How long that vehicle's request waited for it."""
        return self._of_first(self.sent.sent_s - self.calls.requests.second) / 60

    @property
    def drive_min(self) -> Floats:
        return self._of_first(self.sent.drive_min)

    @property
    def sent_s(self) -> Floats:
        return self._of_first(self.sent.sent_s)

    @cached_property
    def response_min(self) -> Floats:
        """The minutes from the call's first request to its first arrival."""
        requests, asked_s = self.calls.requests, np.full(len(self.calls.node), np.inf)
        np.minimum.at(asked_s, requests.call[self.counts], requests.second[self.counts])
        return (self.sent_s - asked_s) / 60 + self.drive_min

    def _of_first(self, values: Floats) -> Floats:
        return np.where(self.answered, values[self.first], np.nan)

    @property
    def went(self) -> Bools:
        """For each request, whether it counts and a vehicle was sent."""
        return self.counts & (self.sent.vehicle >= 0)

    @property
    def busy_s(self) -> Floats:
        """For each request, the time from dispatch until its vehicle was free, or NaN."""
        return self.sent.free_s - self.sent.sent_s

    def duty_s(self, vehicle: Ints, start_s: Floats | float, end_s: Floats | float) -> Floats:
        """The seconds that each of these vehicles was on duty between two seconds of the run."""
        latest = np.maximum(np.searchsorted(self.calls.second, start_s, "right") - 1, 0)
        ahead = np.rint(self.calls.clock[latest] - self.calls.second[latest])
        return self.crews.shifts.duty_s(vehicle, start_s + ahead, end_s + ahead)

    @cached_property
    def overtime_s(self) -> Floats:
        """For each request, the time that it kept its vehicle busy off shift, or 0."""
        went, overtime = self.sent.vehicle >= 0, np.zeros(len(self.counts))
        start, end = self.sent.sent_s[went], self.sent.free_s[went]
        overtime[went] = end - start - self.duty_s(self.sent.vehicle[went], start, end)
        return overtime.round(3).clip(0)


def hours_of(edits: RoadEdits) -> tuple[float, ...]:
    """A calibration's factors for the hours of the week, unless --when has settled the hour."""
    return edits.factors.hours if edits.factors and edits.when is None else ()


def roads_around(travel: Travel, posts: Ints, edits: RoadEdits | None = None) -> RoadArrays:
    """The roads for the dispatcher, made ready for drives from and to these posts and hospitals.

    With `edits`, driving follows hour and pace; but not on a ferry or a class with its own speed.
    """
    edges, hours = travel.graph.edges, hours_of(edits) if edits else ()
    varies = np.ones(len(edges), bool)
    if edits and (hours or has_paces(edits)):
        edge_class, names = pd.factorize(edges.highway)
        fixed = {road_class(FERRY), *(edits.speeds or ())}
        varies = np.array([road_class(name) not in fixed for name in names])[edge_class]
    tail, system = edges.tail.astype(np.int64), travel.system.astype(np.int64)
    finder = finder_of(travel.arcs, tail, travel.distances, varies, posts)
    hour_factors = np.array(hours or [1.0] * HOURS)
    return RoadArrays(finder, tail, np.array(edges.km, float), system, hour_factors)


def replay(
    roads: RoadArrays,
    crews: Crews,
    calls: Calls,
    pacing: Pacing | None = None,
    step: Step | None = None,
    report: Callable[[float], None] = lambda share: None,
) -> Replay:
    """Answer all the calls. Without a `step` that says otherwise, every vehicle keeps its post."""
    state, paces = first_state(crews, calls), pacing or even_pacing(calls, crews.offset)
    step = step or (lambda state: advance(roads, crews, calls, paces, state, _EVENTS_AT_ONCE))
    while step(state) or state.is_full:
        report(state.counts[CALLS_COME] / len(calls.node))
        state = state.with_more_room() if state.is_full else state
    legs = pd.DataFrame(state.ways.legs[: state.counts[LEGS_DRIVEN]], columns=LEG, copy=False)
    legs = legs.astype(dict.fromkeys(("vehicle", "purpose", "origin", "goal"), np.int32))
    return Replay(calls, crews, state.sent, legs, state.post, np.ones(len(state.sent.sent_s), bool))

"""Vehicles on their way: where each is, how it sets off, and the record of its drives."""

import numpy as np

from geomfl._core.arrays import Floats, Ints
from geomfl._core.compiled import allocating_kernel, as_int, helper
from geomfl.routing.quickest import find
from geomfl.simulation.pacing import Pacing
from geomfl.simulation.state import (
    BACK,
    FREE,
    LEG,
    LEGS_DRIVEN,
    TO_HOSPITAL,
    RoadArrays,
    State,
    Ways,
)

_VEHICLE, _PURPOSE, _ORIGIN, _START, _GOAL, _END, _KM = range(len(LEG))


@helper
def whereabouts(ways: Ways, vehicle: int, now: float) -> tuple[int, float]:
    """The vehicle's next node, and the minutes until it is there."""
    due, at, stops = ways.due, ways.passed[vehicle], ways.stops[vehicle]
    while at + 1 < stops and due[vehicle, at] < now:
        at += 1
    ways.passed[vehicle] = at
    return as_int(ways.route[vehicle, at]), max(due[vehicle, at] - now, 0.0) / 60


@allocating_kernel
def positions(state: State) -> tuple[Ints, Floats]:
    """Each vehicle's next node, and the minutes until it is there; infinite unless it is free."""
    ways, status, now = state.ways, state.status, state.now[0]
    node, minutes = np.empty(len(status), np.int64), np.empty(len(status))
    for vehicle in range(len(status)):
        node[vehicle], minutes[vehicle] = whereabouts(ways, vehicle, now)
        if status[vehicle] != FREE:
            minutes[vehicle] = np.inf
    return node, minutes


@helper
def hour_factor(roads: RoadArrays, clock: float) -> float:
    """The factor on driving time at this time of the clock."""
    return roads.hours[as_int(clock // 3600) % len(roads.hours)]


@helper
def stand(ways: Ways, vehicle: int, node: int) -> None:
    ways.route[vehicle, 0], ways.due[vehicle, 0] = node, -np.inf
    ways.passed[vehicle], ways.stops[vehicle] = 0, 1


@helper
def break_off(ways: Ways, vehicle: int) -> None:
    """End the vehicle's drive at the next node that `whereabouts` found."""
    at, legs, row = ways.passed[vehicle], ways.legs, ways.leg[vehicle]
    if at + 1 < ways.stops[vehicle]:
        legs[row, _GOAL], legs[row, _END] = ways.route[vehicle, at], ways.due[vehicle, at]
        legs[row, _KM] -= ways.km_left[vehicle, at]
        ways.stops[vehicle] = at + 1


@helper
def end_drive_at(ways: Ways, vehicle: int, second: float) -> None:
    """Record that the vehicle's drive ends at another time than the roads' own."""
    legs, row = ways.legs, ways.leg[vehicle]
    legs[row, _START], legs[row, _END] = min(legs[row, _START], second), second


@helper
def set_off(roads: RoadArrays, state: State, vehicle: int, goal: int, purpose: int) -> None:
    """Put the vehicle on the path that was just found."""
    route, due, km_left, passed, stops, joined_s, latest, legs = state.ways
    entry, minutes = roads.finder.labels.arc, roads.finder.labels.distance
    tail, lengths = roads.tail, roads.km
    break_off(state.ways, vehicle)
    joined_s[vehicle] = due[vehicle, passed[vehicle]]
    arcs, node, km, now = 0, goal, 0.0, state.now[0]
    while entry[node] >= 0:
        arcs, node = arcs + 1, as_int(tail[entry[node]])
    # A path that is too long to keep can be left only at every second node, or third.
    stride = arcs // (route.shape[1] - 1) + 1
    passed[vehicle], stops[vehicle], node = 0, (arcs + stride - 1) // stride + 1, goal
    for step in range(arcs, -1, -1):
        if step == arcs or step % stride == 0:
            at = (step + stride - 1) // stride
            route[vehicle, at], km_left[vehicle, at] = node, km
            due[vehicle, at] = now + 60 * minutes[node]
        if step:
            km, node = km + lengths[entry[node]], as_int(tail[entry[node]])
    row = latest[vehicle]
    # A drive back that has not yet begun is replaced.
    if row < 0 or legs[row, _PURPOSE] != BACK or legs[row, _START] < now:
        latest[vehicle] = row = state.counts[LEGS_DRIVEN]
        state.counts[LEGS_DRIVEN] += 1
    legs[row, _VEHICLE], legs[row, _PURPOSE] = vehicle, purpose
    legs[row, _ORIGIN], legs[row, _START] = node, due[vehicle, 0]
    legs[row, _GOAL], legs[row, _END], legs[row, _KM] = goal, now + 60 * minutes[goal], km


@helper
def drive_to(
    roads: RoadArrays, pacing: Pacing, state: State, vehicle: int, goal: int, purpose: int
) -> float:
    """Send a vehicle from where it is to a goal other than a call, and give the minutes."""
    now = state.now[0]
    node, minutes = state.offers.node[:1], state.offers.minutes[:1]
    node[0], minutes[0] = whereabouts(state.ways, vehicle, now)
    kind = pacing.kind[vehicle]
    own = pacing.transport[kind] if purpose == TO_HOSPITAL else pacing.cruise[kind]
    factor = hour_factor(roads, now + state.ahead[0]) * own
    find(roads.finder, node, minutes, goal, factor)
    set_off(roads, state, vehicle, goal, purpose)
    return roads.finder.labels.distance[goal]

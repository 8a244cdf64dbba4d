"""The course of a simulation: events in the order of their time, and what each one changes.

    OFF_DUTY <-> FREE -> RESPONDING -> ON_SCENE -> TRANSPORTING -> HANDING_OVER
                  ^          |            |                             |
                  +----------+------------+-----------------------------+

At one second, vehicles change their status first, then waiting requests are answered, and then
new ones come. After each event, no request waits that a free vehicle could take.
"""

import numpy as np

from geomfl._core.compiled import as_int, helper, kernel
from geomfl.inputs.cells.week_hours import WEEK_MIN
from geomfl.simulation.calls import Calls
from geomfl.simulation.dispatch import dispatch, give_up_if_unmet, next_request
from geomfl.simulation.driving import break_off, drive_to, end_drive_at, stand, whereabouts
from geomfl.simulation.pacing import Pacing
from geomfl.simulation.state import (
    BACK,
    CALLS_COME,
    FREE,
    HANDING_OVER,
    LEGS_DRIVEN,
    LEGS_IN_HAND,
    OFF_DUTY,
    ON_SCENE,
    REQUESTS_COME,
    REQUESTS_WAITING,
    RESPONDING,
    TO_HOSPITAL,
    TRANSPORTING,
    Crews,
    RoadArrays,
    State,
)

ARRIVES, IS_CALLED_OFF, LEAVES_SCENE, REACHES_HOSPITAL, FINISHES, SHIFT_CHANGES = range(6)
"""What may happen to a vehicle. The only other event is that a call asks for some."""


@helper
def _event_of(calls: Calls, state: State, vehicle: int) -> int:
    """What ends the vehicle's status."""
    status, request = state.status[vehicle], state.request[vehicle]
    if status <= FREE:
        return SHIFT_CHANGES
    if status == RESPONDING:
        return IS_CALLED_OFF if calls.requests.called_off_s[request] < np.inf else ARRIVES
    if status == ON_SCENE and calls.requests.hospital[request] >= 0:
        return LEAVES_SCENE
    return REACHES_HOSPITAL if status == TRANSPORTING else FINISHES


@helper
def _look_at_shift(crews: Crews, state: State, vehicle: int) -> None:
    """Make a vehicle that has no call free or off duty, until its shift next begins or ends."""
    state.status[vehicle], state.next_s[vehicle] = FREE, np.inf
    shift = crews.shifts.of_vehicle[vehicle]
    if shift >= 0:
        minute = as_int((state.now[0] + state.ahead[0]) // 60)
        left = as_int(crews.shifts.minutes_left[shift, minute % WEEK_MIN])
        state.next_s[vehicle] = 60 * (minute + abs(left)) - state.ahead[0]
        if left < 0:
            state.status[vehicle], state.post[vehicle] = OFF_DUTY, crews.post[vehicle]


@helper
def _come_free(roads: RoadArrays, crews: Crews, state: State, vehicle: int) -> None:
    state.sent.free_s[state.request[vehicle]] = state.now[0]
    _look_at_shift(crews, state, vehicle)
    node, post = whereabouts(state.ways, vehicle, state.now[0])[0], state.post[vehicle]
    # Where no road leads back, the vehicle is taken to find a way.
    if not (crews.drive_back and roads.system[node] == roads.system[post]):
        stand(state.ways, vehicle, post)


@helper
def _turn_back(state: State, vehicle: int) -> None:
    """Stop a vehicle that is called off: at the next node, with no more turn-out before that."""
    ways, now = state.ways, state.now[0]
    whereabouts(ways, vehicle, now)
    break_off(ways, vehicle)
    if ways.due[vehicle, 0] >= now:
        end_drive_at(ways, vehicle, now)
        ways.due[vehicle, 0] = ways.joined_s[vehicle]


@helper
def _happen(roads: RoadArrays, crews: Crews, calls: Calls, state: State, vehicle: int) -> int:
    """Let the vehicle's next event happen, and give its type."""
    event, request, now = _event_of(calls, state, vehicle), state.request[vehicle], state.now[0]
    requests = calls.requests
    if event == SHIFT_CHANGES:
        _look_at_shift(crews, state, vehicle)
    elif event == ARRIVES:
        state.status[vehicle], state.next_s[vehicle] = ON_SCENE, now + requests.scene_s[request]
    elif event == LEAVES_SCENE:
        state.status[vehicle] = TRANSPORTING
    elif event == REACHES_HOSPITAL:
        state.status[vehicle] = HANDING_OVER
        state.next_s[vehicle] = now + requests.handover_s[request]
        stand(state.ways, vehicle, requests.hospital[request])
    else:
        if event == IS_CALLED_OFF:
            _turn_back(state, vehicle)
        _come_free(roads, crews, state, vehicle)
    if _event_of(calls, state, vehicle) == FINISHES:
        earliest = state.sent.sent_s[request] + requests.busy_s[request]
        state.next_s[vehicle] = max(state.next_s[vehicle], earliest)
    return event


@helper
def _take_requests(crews: Crews, calls: Calls, state: State) -> None:
    """Put in the queue all that the next call asks for at this second."""
    requests, counts = calls.requests, state.counts
    first = request = counts[REQUESTS_COME]
    while (
        request < len(requests.call)
        and requests.call[request] == requests.call[first]
        and requests.second[request] == requests.second[first]
    ):
        counts[REQUESTS_WAITING] += 1
        give_up_if_unmet(crews, calls, state, request)
        request += 1
    counts[REQUESTS_COME] = request
    counts[CALLS_COME] = max(counts[CALLS_COME], requests.call[first] + 1)


@helper
def _set_clock(crews: Crews, calls: Calls, state: State) -> bool:
    """Go by the clock of the next call. If that has jumped, all shifts are looked at again."""
    call = calls.requests.call[state.counts[REQUESTS_COME]]
    ahead = np.rint(calls.clock[call] - calls.second[call])
    if ahead == state.ahead[0] or call < state.counts[CALLS_COME]:
        return False
    state.ahead[0] = ahead
    for vehicle in range(len(state.status)):
        if crews.shifts.of_vehicle[vehicle] >= 0 and state.status[vehicle] <= FREE:
            state.next_s[vehicle] = state.now[0]
    return True


@helper
def _next_second(calls: Calls, state: State) -> tuple[float, bool]:
    """When the next event is, or infinity if the work is done; and whether it is a call's."""
    next_s, status, seconds = state.next_s, state.status, calls.requests.second
    come, soonest = state.counts[REQUESTS_COME], np.inf
    for vehicle in range(len(next_s)):
        soonest = min(soonest, next_s[vehicle])
    if come < len(seconds):
        return min(soonest, seconds[come]), seconds[come] < soonest
    has_work = state.counts[REQUESTS_WAITING] > 0
    for vehicle in range(len(status)):
        has_work |= status[vehicle] > FREE
    return soonest if has_work else np.inf, False


@helper
def _change_statuses(
    roads: RoadArrays, crews: Crews, calls: Calls, pacing: Pacing, state: State
) -> int:
    """Let all happen that is due. Those that are then without a call are listed as `idle`."""
    next_s, idle, now, count = state.next_s, state.offers.idle, state.now[0], as_int(0)
    for vehicle in range(len(next_s)):
        while next_s[vehicle] == now:
            if _happen(roads, crews, calls, state, vehicle) == LEAVES_SCENE:
                request = state.request[vehicle]
                hospital = calls.requests.hospital[request]
                minutes = drive_to(roads, pacing, state, vehicle, hospital, as_int(TO_HOSPITAL))
                state.sent.transport_min[request], next_s[vehicle] = minutes, now + 60 * minutes
            elif state.status[vehicle] <= FREE:
                idle[count], count = vehicle, count + 1
                break
    return count


@kernel
def advance(
    roads: RoadArrays, crews: Crews, calls: Calls, pacing: Pacing, state: State, changes: int
) -> bool:
    """Deal with events until who is free may have changed so many times.

    Return False if there are none left, or if the state `is_full`.
    """
    ways, idle = state.ways, state.offers.idle
    while changes:
        now, is_call = _next_second(calls, state)
        if now == np.inf or state.counts[LEGS_DRIVEN] + LEGS_IN_HAND * len(idle) > len(ways.legs):
            return False
        state.now[0], count = now, 0
        if is_call and _set_clock(crews, calls, state):
            continue
        if is_call:
            _take_requests(crews, calls, state)
        else:
            count = _change_statuses(roads, crews, calls, pacing, state)
            if not count:
                continue
        request = next_request(crews, calls, state)
        while request >= 0:
            dispatch(roads, crews, calls, pacing, state, request)
            request = next_request(crews, calls, state)
        for at in range(count):
            vehicle = idle[at]
            post = state.post[vehicle]
            if (
                state.status[vehicle] <= FREE
                and ways.route[vehicle, ways.stops[vehicle] - 1] != post
            ):
                drive_to(roads, pacing, state, vehicle, post, as_int(BACK))
        changes -= 1
    return True

"""The rules of dispatch: which request is next, and who is sent to it."""

import numpy as np

from geomfl._core.arrays import Ints
from geomfl._core.compiled import as_int, helper
from geomfl.routing.quickest import find
from geomfl.simulation.calls import Calls, Requests
from geomfl.simulation.driving import end_drive_at, hour_factor, set_off, stand, whereabouts
from geomfl.simulation.pacing import Pacing, single_of, turnout_of
from geomfl.simulation.state import (
    FREE,
    REQUESTS_COME,
    REQUESTS_WAITING,
    RESPONDING,
    TO_CALL,
    UNMET,
    WAITING,
    WITHDRAWN,
    Crews,
    Offers,
    RoadArrays,
    State,
)


@helper
def _suits(crews: Crews, vehicle: int, kind: int, node: int) -> bool:
    """Whether the vehicle is of this kind, and can reach this node."""
    own = crews.kind[vehicle]
    return (own == kind or own < 0 or kind < 0) and crews.reaches[crews.group[vehicle], node]


@helper
def _was_there(requests: Requests, sent: Ints, vehicle: int, request: int) -> bool:
    """Whether the vehicle has been sent to the call of this request, and not been called off."""
    other = requests.sibling[request]
    while other != request and (sent[other] != vehicle or requests.called_off_s[other] < np.inf):
        other = requests.sibling[other]
    return other != request


@helper
def give_up_if_unmet(crews: Crews, calls: Calls, state: State, request: int) -> None:
    """Take a request out of the queue if no vehicle could ever go."""
    requests, sent = calls.requests, state.sent.vehicle
    kind, node = requests.kind[request], calls.node[requests.call[request]]
    for vehicle in range(len(crews.kind)):
        if _suits(crews, vehicle, kind, node) and not _was_there(requests, sent, vehicle, request):
            return
    sent[request] = UNMET
    state.counts[REQUESTS_WAITING] -= 1


@helper
def _first_waiting(crews: Crews, calls: Calls, state: State, vehicle: int, rank: int) -> int:
    """The oldest request of this urgency that the vehicle could take, or -1."""
    requests, sent, group = calls.requests, state.sent.vehicle, crews.group[vehicle]
    come, is_head = state.counts[REQUESTS_COME], True
    for request in range(state.waiting[group, rank], come):
        if sent[request] == WAITING and requests.called_off_s[request] <= state.now[0]:
            sent[request] = WITHDRAWN
            state.counts[REQUESTS_WAITING] -= 1
        if (
            sent[request] == WAITING
            and requests.rank[request] == rank
            and _suits(crews, vehicle, requests.kind[request], calls.node[requests.call[request]])
        ):
            if not _was_there(requests, sent, vehicle, request):
                return request
            give_up_if_unmet(crews, calls, state, request)
            is_head = False
        if is_head:
            state.waiting[group, rank] = request + 1
    return as_int(-1)


@helper
def next_request(crews: Crews, calls: Calls, state: State) -> int:
    """Of the requests that a free vehicle could take, the oldest of the most urgent; or -1."""
    status, group, waiting = state.status, crews.group, state.waiting
    best = come = state.counts[REQUESTS_COME]
    for rank in range(waiting.shape[1] if state.counts[REQUESTS_WAITING] else 0):
        for vehicle in range(len(status)):
            if status[vehicle] == FREE and waiting[group[vehicle], rank] < best:
                found = _first_waiting(crews, calls, state, vehicle, rank)
                best = min(best, found) if found >= 0 else best
        if best < come:
            return best
    return as_int(-1)


@helper
def _take_offers(crews: Crews, calls: Calls, pacing: Pacing, state: State, request: int) -> None:
    """Note from where and how soon each vehicle could set off; never, if it cannot go."""
    node, ready = state.offers.node, state.offers.minutes
    requests = calls.requests
    call, kind, now = requests.call[request], requests.kind[request], state.now[0]
    for vehicle in range(len(ready)):
        node[vehicle], ready[vehicle] = crews.post[vehicle], np.inf
        if (
            state.status[vehicle] == FREE
            and _suits(crews, vehicle, kind, calls.node[call])
            and not _was_there(requests, state.sent.vehicle, vehicle, request)
        ):
            node[vehicle], ready[vehicle] = whereabouts(state.ways, vehicle, now)
            ready[vehicle] += crews.offset[vehicle]
            if pacing.by_hour[vehicle]:
                usual = turnout_of(pacing, calls, call, vehicle)
                ready[vehicle] += usual - pacing.turnout_min[vehicle]


@helper
def _first_to_arrive(
    roads: RoadArrays, pacing: Pacing, call: int, offers: Offers, goal: int, hour: float
) -> int:
    """The vehicle that is usually first at the goal, whose path the finder is left holding.

    Each kind drives at its own pace, and so has a search of its own. `hour` is the hour's factor.
    """
    finder, drive, pace, kinds = roads.finder, pacing.drive, pacing.pace[call], pacing.kind
    node, ready, own = offers.node, offers.minutes, offers.of_kind
    best, least, searched = as_int(-1), np.inf, as_int(-1)
    for turn in range(len(pace) + 1):
        kind = turn if turn < len(pace) else kinds[best]
        if kind == searched:
            break
        has_any = False
        for vehicle in range(len(own)):
            own[vehicle] = ready[vehicle] if kinds[vehicle] == kind else np.inf
            has_any |= own[vehicle] < np.inf
        if has_any:
            found, searched = find(finder, node, own, goal, hour * drive[pace[kind]]), kind
            minutes = finder.labels.distance[goal]
            if minutes < least or (minutes == least and found < best):
                best, least = found, minutes
    return best


@helper
def dispatch(
    roads: RoadArrays, crews: Crews, calls: Calls, pacing: Pacing, state: State, request: int
) -> None:
    """Send the free vehicle that usually arrives first.

    Unless it will be called off, its way is of no more use, and it is put where it drives on from.
    """
    call, sent, now = calls.requests.call[request], state.sent, state.now[0]
    _take_offers(crews, calls, pacing, state, request)
    scene, hour = calls.node[call], hour_factor(roads, calls.clock[call])
    vehicle = _first_to_arrive(roads, pacing, call, state.offers, scene, hour)
    set_off(roads, state, vehicle, scene, as_int(TO_CALL))
    sent.vehicle[request], sent.sent_s[request] = vehicle, now
    state.counts[REQUESTS_WAITING] -= 1
    state.status[vehicle], state.request[vehicle] = RESPONDING, request
    state.next_s[vehicle] = calls.requests.called_off_s[request]
    if state.next_s[vehicle] == np.inf:
        sent.usual_min[request] = roads.finder.labels.distance[scene]
        drive = single_of(pacing, calls, call, vehicle, sent.usual_min[request])
        sent.drive_min[request], state.next_s[vehicle] = drive, now + 60 * drive
        end_drive_at(state.ways, vehicle, now + 60 * drive)
        post = state.post[vehicle]
        drives_on = crews.drive_back and roads.system[scene] == roads.system[post]
        drives_on |= calls.requests.hospital[request] >= 0
        stand(state.ways, vehicle, scene if drives_on else post)

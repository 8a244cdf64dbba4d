"""What the dispatcher knows: the roads, the crews, and the state of each vehicle and request.

Times are in seconds, so that a vehicle that is free just as a call comes is seen to be.
"""

from typing import NamedTuple

import numpy as np

from geomfl._core.arrays import Bools, Floats, Ints
from geomfl.routing.dijkstra import shortest_paths
from geomfl.routing.quickest import Finder
from geomfl.simulation.calls import Calls
from geomfl.simulation.shifts import Shifts, always

OFF_DUTY, FREE, RESPONDING, ON_SCENE, TRANSPORTING, HANDING_OVER = range(6)
"""The statuses of a vehicle. Its route tells whether a free one is at its post or on the way there,
and whether a responding one is still turning out."""
TO_CALL, BACK, MOVE_UP, TO_HOSPITAL = range(4)
"""The purposes of a drive."""
LEG = ("vehicle", "purpose", "origin", "start", "goal", "end", "km")
"""The columns of a drive. One that is broken off ends at the next node."""
CALLS_COME, REQUESTS_COME, REQUESTS_WAITING, LEGS_DRIVEN, MOVES_MADE = range(5)
"""The entries of `State.counts`."""
WAITING, WITHDRAWN, UNMET = -1, -2, -3
"""In place of a request's vehicle: none so far, it was called off before one was free, or the fleet
has none that could go."""
LEGS_IN_HAND = 5
"""No event and the moves that follow it make more than so many drives for each vehicle."""
_WAYPOINTS, _FEWEST_WAYPOINTS = 8_000_000, 100
"""Room for the routes of all vehicles, and for that of each."""


class RoadArrays(NamedTuple):
    """The roads in the form that a kernel takes."""

    finder: Finder
    tail: Ints
    km: Floats
    """The first node and the length of each edge."""
    system: Ints
    """Nodes with the same number can reach each other, both ways."""
    hours: Floats
    """The factor on driving time in each hour of the week."""


class Crews(NamedTuple):
    """A fleet as the dispatcher knows it. The arrays have an entry for each vehicle."""

    post: Ints
    offset: Floats
    """Minutes of turn-out and start-up."""
    kind: Ints
    """The kind of request that it answers, or -1 for any."""
    group: Ints
    """The vehicles of one kind and one road system form a group."""
    reaches: Bools
    """An array (groups, nodes) of where each group can drive."""
    shifts: Shifts
    drive_back: bool


class Ways(NamedTuple):
    """Where the vehicles are. Each is on the way `route[passed:stops]`, or at its end."""

    route: Ints
    due: Floats
    km_left: Floats
    """Arrays (vehicles, waypoints): a node, when it is passed, and the km still to go."""
    passed: Ints
    stops: Ints
    joined_s: Floats
    """When each could be at the first node of its route, were it not for the turn-out."""
    leg: Ints
    """Each vehicle's latest row of `legs`."""
    legs: Floats


class Sent(NamedTuple):
    """What became of each request. A time is NaN if it never came."""

    vehicle: Ints
    """Who was sent; or `WAITING`, `WITHDRAWN` or `UNMET`."""
    sent_s: Floats
    usual_min: Floats
    drive_min: Floats
    """The minutes from dispatch to arrival: as a rule, and with the call's luck."""
    transport_min: Floats
    """The minutes from the scene to the hospital."""
    free_s: Floats


class Offers(NamedTuple):
    """Work space, with an entry for each vehicle."""

    node: Ints
    minutes: Floats
    """From where each could set off, and how soon."""
    of_kind: Floats
    """The same minutes, but infinite for all kinds but one."""
    idle: Ints
    """The vehicles that have just been left without a call."""


class State(NamedTuple):
    """All that changes. The first four arrays have an entry for each vehicle."""

    post: Ints
    status: Ints
    request: Ints
    """The one that it was last sent to."""
    next_s: Floats
    """When its status ends, or infinity if it is free and always on duty."""
    ways: Ways
    sent: Sent
    offers: Offers
    waiting: Ints
    """An array (groups, ranks of urgency): the first request that may still be waiting for it."""
    counts: Ints
    now: Floats
    """The present second, in an array so that a kernel can change it."""
    ahead: Floats
    """The seconds by which the local clock is ahead of that."""

    @property
    def is_full(self) -> bool:
        """Whether the dispatcher has stopped for want of room for more drives."""
        return bool(self.counts[LEGS_DRIVEN] + LEGS_IN_HAND * len(self.post) > len(self.ways.legs))

    def with_more_room(self) -> "State":
        legs = np.empty((2 * len(self.ways.legs), len(LEG)))
        legs[: len(self.ways.legs)] = self.ways.legs
        return self._replace(ways=self.ways._replace(legs=legs))


def crews_at(
    roads: RoadArrays,
    post: Ints,
    offset: Floats,
    drive_back: bool,
    kind: Ints | None = None,
    shifts: Shifts | None = None,
) -> Crews:
    """The vehicles at these posts. By default they are all alike, and always on duty."""
    post, offset = post.astype(np.int64), np.array(offset, np.float64)
    kind = np.full(len(post), -1) if kind is None else kind.astype(np.int64)
    alike = roads.system[post] * (kind.max() + 2) + kind
    _, first, group = np.unique(alike, return_index=True, return_inverse=True)
    trees = (shortest_paths(roads.finder.forward.arcs, one) for one in post[first, None])
    reaches = np.array([np.isfinite(tree.distance) for tree in trees])
    return Crews(post, offset, kind, group, reaches, shifts or always(len(post)), drive_back)


def first_state(crews: Crews, calls: Calls) -> State:
    """The state before any call has come: every vehicle is free, and at its post."""
    vehicles, nodes, requests = len(crews.post), crews.reaches.shape[1], len(calls.requests.call)
    shape = vehicles, max(_FEWEST_WAYPOINTS, min(nodes + 1, _WAYPOINTS // vehicles))
    route, due = np.empty(shape, np.int32), np.empty(shape)
    route[:, 0], due[:, 0] = crews.post, -np.inf
    ways = Ways(
        route,
        due,
        km_left=np.empty(shape, np.float32),
        passed=np.zeros(vehicles, np.int64),
        stops=np.ones(vehicles, np.int64),
        joined_s=np.empty(vehicles),
        leg=np.full(vehicles, -1),
        legs=np.empty((3 * requests + 2 * LEGS_IN_HAND * vehicles, len(LEG))),
    )
    return State(
        post=crews.post.copy(),
        status=np.full(vehicles, FREE),
        request=np.full(vehicles, -1),
        next_s=np.full(vehicles, np.inf),
        ways=ways,
        offers=Offers(*(np.empty(vehicles, one) for one in (np.int64, float, float, np.int64))),
        sent=Sent(np.full(requests, WAITING), *(np.full(requests, np.nan) for _ in range(5))),
        waiting=np.zeros((len(crews.reaches), calls.requests.rank.max(initial=0) + 1), np.int64),
        counts=np.zeros(5, np.int64),
        now=np.zeros(1),
        ahead=np.full(1, np.nan),
    )

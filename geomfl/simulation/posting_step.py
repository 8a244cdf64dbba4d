"""After each change in who is free, the moves that put n free vehicles at a table's first n posts.

Who takes which post is an assignment of least cost: the minutes that all have still to drive, and
a price for each move. A vehicle that is leaving a call has to drive anyway, and makes no move.
"""

import numpy as np

from geomfl._core import memory
from geomfl._core.arrays import Floats, Ints
from geomfl._core.compiled import allocating_helper, allocating_kernel, as_int
from geomfl.routing.distances import Distances
from geomfl.simulation.calls import Calls
from geomfl.simulation.driving import drive_to, positions, stand
from geomfl.simulation.events import advance
from geomfl.simulation.pacing import Pacing
from geomfl.simulation.posting_orders import Orders
from geomfl.simulation.state import BACK, FREE, MOVE_UP, OFF_DUTY, Crews, RoadArrays, State

_WORK_AT_ONCE = 2_000_000
"""So many changes times vehicles squared are dealt with between two looks at Ctrl-C."""
_MOVE_PRICE_MIN = 10.0
"""One move more is made only if it saves the fleet so many minutes of driving."""


class Posting:
    """A `Step` that follows the `orders`. The run begins with their posts filled."""

    def __init__(
        self,
        roads: RoadArrays,
        distances: Distances,
        crews: Crews,
        calls: Calls,
        pacing: Pacing,
        orders: Orders,
    ) -> None:
        posts = np.unique(np.r_[orders.post, crews.post[orders.of_vehicle >= 0]])
        what = f"Following a table of {len(posts):,} posts"
        memory.require(4 * distances.nodes * len(posts), what, "Simulate a smaller area.")
        to_post = distances.table(posts, np.arange(distances.nodes), backward=True)
        column = np.full(distances.nodes, -1)
        column[posts] = np.arange(len(posts))
        self._fixed = roads, crews, calls, pacing
        self._table = orders, to_post, column
        self._status: Ints | None = None

    def __call__(self, state: State) -> bool:
        if self._status is None:
            _, crews, calls, _ = self._fixed
            start = np.full(len(crews.post), calls.clock[0])
            is_on = crews.shifts.duty_s(np.arange(len(start)), start, start + 1) > 0
            state.status[:] = np.where(is_on, FREE, OFF_DUTY)
            self._status = state.status.copy()
            state.post[:] = _posts_due(crews, state, self._status, *self._table)
            state.ways.route[:, 0] = state.post
        changes = 1 + _WORK_AT_ONCE // max(len(state.post), 30) ** 2
        return _advance_posting(*self._fixed, state, self._status, *self._table, changes)


@allocating_helper
def _assignment(cost: Floats) -> Ints:
    """The row of each column of a square array, at the least total: the Hungarian method."""
    size = len(cost)
    row_of, via = np.full(size + 1, -1), np.empty(size, np.int64)
    row_dual, dual = np.zeros(size), np.zeros(size + 1)
    slack, reached = np.empty(size), np.empty(size + 1, np.bool_)
    for new in range(size):
        column, row_of[size] = size, new
        slack[:], reached[:] = np.inf, False
        while row_of[column] >= 0:
            row, nearest, reached[column] = row_of[column], as_int(-1), True
            for other in range(size):
                if not reached[other]:
                    if cost[row, other] - row_dual[row] - dual[other] < slack[other]:
                        slack[other] = cost[row, other] - row_dual[row] - dual[other]
                        via[other] = column
                    if nearest < 0 or slack[other] < slack[nearest]:
                        nearest = other
            least = slack[nearest]
            for other in range(size + 1):
                if reached[other]:
                    row_dual[row_of[other]] += least
                    dual[other] -= least
                else:
                    slack[other] -= least
            column = nearest
        while column != size:
            row_of[column], column = row_of[via[column]], via[column]
    return row_of[:size]


@allocating_kernel
def _posts_due(
    crews: Crews,
    state: State,
    was: Ints,
    orders: Orders,
    to_post: Floats,
    column: Ints,
) -> Ints:
    """Each vehicle's post, given the status that it `was` in before the latest change.

    Past the end of an order, vehicles take their own posts. With --return instant, one that has
    just come free is at any post at once.
    """
    (node, minutes), due = positions(state), state.post.copy()
    free = np.empty(len(due), np.int64)
    for order in range(len(orders.start) - 1):
        posts, count = orders.post[orders.start[order] : orders.start[order + 1]], 0
        for vehicle in range(len(due)):
            if orders.of_vehicle[vehicle] == order and state.status[vehicle] == FREE:
                free[count], count = vehicle, count + 1
        cost = np.zeros((count, count))
        for row in range(count):
            vehicle = free[row]
            for rank in range(count if crews.drive_back or was[vehicle] <= FREE else 0):
                post = posts[rank] if rank < len(posts) else crews.post[vehicle]
                cost[row, rank] = minutes[vehicle] + to_post[node[vehicle], column[post]]
                if post != state.post[vehicle] and was[vehicle] <= FREE:
                    cost[row, rank] += _MOVE_PRICE_MIN
        row_of = _assignment(cost)
        for rank in range(count):
            vehicle = free[row_of[rank]]
            due[vehicle] = posts[rank] if rank < len(posts) else crews.post[vehicle]
    return due


@allocating_kernel
def _advance_posting(
    roads: RoadArrays,
    crews: Crews,
    calls: Calls,
    pacing: Pacing,
    state: State,
    was: Ints,
    orders: Orders,
    to_post: Floats,
    column: Ints,
    changes: int,
) -> bool:
    """Deal with so many changes in who is free. Return False if none is left."""
    for _ in range(changes):
        if not advance(roads, crews, calls, pacing, state, as_int(1)):
            return False
        due = _posts_due(crews, state, was, orders, to_post, column)
        for vehicle in range(len(due)):
            if due[vehicle] != state.post[vehicle]:
                state.post[vehicle] = post = due[vehicle]
                if was[vehicle] > FREE and not crews.drive_back:
                    stand(state.ways, vehicle, post)
                else:
                    purpose = as_int(BACK if was[vehicle] > FREE else MOVE_UP)
                    drive_to(roads, pacing, state, vehicle, post, purpose)
            was[vehicle] = state.status[vehicle]
    return True

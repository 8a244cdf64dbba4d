"""One fleet through one series of calls, and what each call and each vehicle got of it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from geomfl._core.arrays import Bools, Floats, Ints
from geomfl.simulation.calls import Calls
from geomfl.simulation.events import (
    CALLS_COME,
    LEG,
    LEGS_DRIVEN,
    Crews,
    Roads,
    State,
    advance,
    first_state,
)

_EVENTS_AT_ONCE = 4000
"""Between two looks at Ctrl-C."""
Step = Callable[[State], bool]
"""Deals with some events, and says whether more may follow."""


@dataclass(frozen=True, eq=False)
class Replay:
    """The arrays have an entry for each call: -1 or NaN if no vehicle can reach it."""

    calls: Calls
    crews: Crews
    vehicle: Ints
    wait_min: Floats
    drive_min: Floats
    """From dispatch to arrival."""
    legs: pd.DataFrame
    """Every drive, in the order in which they were ordered."""
    last_posts: Ints

    @property
    def answered(self) -> Bools:
        return self.vehicle >= 0

    @property
    def response_min(self) -> Floats:
        return self.wait_min + self.drive_min

    @property
    def sent_s(self) -> Floats:
        return self.calls.second + 60 * self.wait_min

    @property
    def busy_s(self) -> Floats:
        return np.maximum(self.calls.busy_s, 60 * self.drive_min)


def replay(
    roads: Roads,
    crews: Crews,
    calls: Calls,
    step: Step | None = None,
    report: Callable[[float], None] = lambda share: None,
) -> Replay:
    """Without a `step` of its own, every vehicle keeps its post."""
    state = first_state(crews, len(calls.node))
    step = step or (lambda state: advance(roads, crews, calls, state, _EVENTS_AT_ONCE))
    while step(state):
        report(state.counts[CALLS_COME] / len(calls.node))
    legs = pd.DataFrame(state.legs[: state.counts[LEGS_DRIVEN]], columns=LEG)
    legs = legs.astype(dict.fromkeys(("vehicle", "kind", "origin", "goal"), np.int32))
    wait_min = (state.sent - calls.second) / 60
    return Replay(calls, crews, state.vehicle, wait_min, state.drive_min, legs, state.post)

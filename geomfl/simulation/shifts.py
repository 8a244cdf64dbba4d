"""When each vehicle is on duty, in the form that a kernel takes."""

from typing import NamedTuple

import numpy as np

from geomfl._core.arrays import Bools, Floats, Ints
from geomfl.inputs.cells.week_hours import WEEK_MIN


class Shifts(NamedTuple):
    """The distinct shifts of a fleet, and who works which."""

    of_vehicle: Ints
    """Each vehicle's row of `minutes_left`, or -1 if it is always on duty."""
    minutes_left: Ints
    """An array (shifts, minutes of the week): for how long the shift still lasts or, if that is
    negative, until it begins."""

    def duty_s(self, vehicle: Ints, start: Floats | float, end: Floats | float) -> Floats:
        """The seconds that each of these vehicles is on duty between two times of the clock."""
        on = np.vstack([self.minutes_left > 0, np.ones(WEEK_MIN, bool)])
        before, row = np.cumsum(on, axis=1), self.of_vehicle[vehicle]

        def so_far(clock: Floats | float) -> Floats:
            weeks, rest = np.divmod(clock, 60 * WEEK_MIN)
            minute = (rest // 60).astype(np.int64)
            whole = weeks * before[row, -1] + before[row, minute]
            return np.asarray(60 * whole - on[row, minute] * (60 - rest % 60))

        return so_far(end) - so_far(start)


def shifts_of(on_duty: Bools) -> Shifts:
    """The shifts of vehicles that are on duty in these minutes: an array (vehicles, week)."""
    of_vehicle, rows = np.full(len(on_duty), -1), dict[bytes, int]()
    for vehicle in np.flatnonzero(~on_duty.all(axis=1)):
        of_vehicle[vehicle] = rows.setdefault(on_duty[vehicle].tobytes(), len(rows))
    left, minute = np.empty((len(rows), WEEK_MIN), np.int16), np.arange(WEEK_MIN)
    for row, on in enumerate(np.frombuffer(one, bool) for one in rows):
        changes = np.flatnonzero(on != np.roll(on, 1))
        following = np.r_[changes, changes[0] + WEEK_MIN][np.searchsorted(changes, minute, "right")]
        left[row] = np.where(on, following - minute, minute - following)
    return Shifts(of_vehicle, left)


def always(vehicles: int) -> Shifts:
    return Shifts(np.full(vehicles, -1), np.empty((0, WEEK_MIN), np.int16))

"""Shifts that put as many units on duty in each hour of the day as a log shows."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from geomfl._core.arrays import Floats
from geomfl.inputs.cells.week_hours import write_week


@dataclass(frozen=True)
class Shift:
    """So many vehicles of one kind with the same hours, in the columns of a fleet."""

    kind: str
    shift: str
    """The hours on duty, written as for --when. It is "" for always."""
    count: int


def roster_of(kind: str, on_duty: Floats) -> list[Shift]:
    """The shifts for a kind's mean units on duty in each of the 24 hours, the longest first.

    The nth vehicle works wherever the mean rounds to n or more, and the first wherever any unit was
    seen, so that no call waits for the morning. Hours with a break in them are two shifts.
    """
    units = np.maximum(np.rint(on_duty), on_duty > 0)
    shifts: Counter[tuple[int, str]] = Counter()
    for level in range(int(units.max())):
        works = units > level
        spell = np.cumsum(works & ~np.roll(works, 1))
        spell[spell == 0] = spell[-1]  # the hours after midnight belong to the evening's shift
        for hours in (works & (spell == one) for one in np.unique(spell[works])):
            shifts[-int(hours.sum()), write_week(np.tile(hours.repeat(60), 7))] += 1
    return [Shift(kind, text, count) for (_, text), count in sorted(shifts.items())]

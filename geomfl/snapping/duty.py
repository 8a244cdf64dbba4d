"""Which vehicles count in the hours of --when, for a question that knows of no single call's time.

Only those that are on duty throughout count. With any other, the figures would be too good for the
hours in which it is off.
"""

from dataclasses import replace

import numpy as np

from geomfl._core.arrays import Bools
from geomfl._core.wording import listing
from geomfl.errors import GeomflError
from geomfl.inputs.fleet import on_duty
from geomfl.inputs.points import Points
from geomfl.network.week import minutes_named
from geomfl.snapping.snapper import vehicles_named

_SHIFTS_NAMED = 4


def has_shifts(fleet: Points) -> bool:
    """Whether some vehicle is not always on duty."""
    return bool(fleet.table["shift"].fillna("").ne("").any()) and not on_duty(fleet).all()


def on_duty_throughout(fleet: Points, when: str | None) -> tuple[Bools, list[str]]:
    """Which vehicles are on duty in all of these hours, and a warning of those on for a part.

    Without `when` all count. It is an error if none does.
    """
    if when is None or not has_shifts(fleet):
        return np.ones(len(fleet.table), bool), []
    minutes = on_duty(fleet)[:, minutes_named(when)]
    counts = minutes.sum(axis=1) == minutes.shape[1]
    if not counts.any():
        shifts = list(map(repr, fleet.table["shift"].unique()))
        raise GeomflError(
            f"{fleet.label}: no vehicle is on duty in all of the hours {when!r}. The shifts are "
            f"{listing(shifts[:_SHIFTS_NAMED], len(shifts))}. Give --when hours within one of them."
        )
    partly = fleet.table["id"][minutes.any(axis=1) & ~counts].tolist()
    warning = (
        f"{fleet.label}: {vehicles_named(partly)} on duty in only a part of the hours {when!r}, "
        "and so left out. The figures are too slow for that part. To see it, give --when hours in "
        "which no shift begins or ends."
    )
    return counts, [warning] if partly else []


def part_of(fleet: Points, chosen: Bools) -> Points:
    """The fleet of just these vehicles."""
    table, extras = (one[chosen].reset_index(drop=True) for one in (fleet.table, fleet.extras))
    return replace(fleet, table=table, extras=extras)

"""What every move of one vehicle would reach, kept up to date as vehicles move."""

from typing import NamedTuple

import numpy as np

from geomfl._core.arrays import Ints
from geomfl._core.compiled import as_int, helper, kernel
from geomfl.solver.cover.cover_lists import CoverLists, lists_of


class Tally(NamedTuple):
    """With vehicle i at site v instead, the weight reached changes by
    `worth[-1, v] + worth[i, v] - worth[i, at[i]]`."""

    worth: Ints
    """An array (vehicles + 1, sites): the weight there that only i reaches; in the last row, that
    nobody does."""
    reached: Ints
    owner: Ints
    """For each point, how many vehicles reach it; and the sum of their numbers."""
    weight: Ints
    at: Ints


def tally_of(lists: CoverLists, weight: Ints, rows: Ints) -> tuple[tuple[Ints, ...], Tally]:
    """The lists as the kernels take them, and the tally of vehicles at these rows."""
    arrays = *lists_of(lists.by_site), *lists_of(lists.by_point)
    worth = np.zeros((len(rows) + 1, len(lists.sites)), np.int64)
    reached, owner = np.zeros((2, len(weight)), np.int64)
    tally = Tally(worth, reached, owner, weight, rows)
    _count(arrays, tally)
    return arrays, tally


@kernel
def _count(lists: tuple[Ints, ...], tally: Tally) -> None:
    (worth, count, owner, weight, at), start, points, nobody = (
        tally,
        lists[0],
        lists[1],
        len(tally.at),
    )
    for vehicle in range(nobody):
        for point in points[start[at[vehicle]] : start[at[vehicle] + 1]]:
            count[point] += 1
            owner[point] += vehicle
    for point in range(len(count)):
        if count[point] < 2:
            spread(lists, worth[owner[point] if count[point] else nobody], point, weight[point])


@helper
def spread(lists: tuple[Ints, ...], row: Ints, point: int, amount: int) -> None:
    for entry in range(np.uint64(lists[2][point]), np.uint64(lists[2][point + 1])):
        row[np.uint32(lists[3][entry])] += amount


@helper
def send(lists: tuple[Ints, ...], tally: Tally, vehicle: int, site: int, before: Ints) -> None:
    """`before` is work space, and all -1 between calls."""
    worth, count, owner, weight, at = tally
    start, points, nobody = lists[0], lists[1], len(at)
    for step, where in ((-1, at[vehicle]), (1, site)):
        for point in points[start[where] : start[where + 1]]:
            if before[point] < 0:
                before[point] = (
                    nobody
                    if count[point] == 0
                    else owner[point]
                    if count[point] == 1
                    else nobody + 1
                )
            count[point] += step
            owner[point] += step * vehicle
    for where in (at[vehicle], site):
        for point in points[start[where] : start[where + 1]]:
            now = nobody if count[point] == 0 else owner[point] if count[point] == 1 else nobody + 1
            if 0 <= before[point] != now:
                for row, sign in ((before[point], -1), (now, 1)):
                    if row <= nobody:
                        spread(lists, worth[row], as_int(point), sign * weight[point])
            before[point] = -1
    at[vehicle] = site

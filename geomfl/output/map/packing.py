"""Numbers and shapes as short text that is safe anywhere in a page. assets/data.js reads it."""

from collections.abc import Iterable

import numpy as np
import shapely

from geomfl._core.arrays import Floats, Ints, Objects
from geomfl._core.checked_options import TARGET_SLACK

_STEPS_PER_UNIT = 600
"""Tenths of a second, so that a tooltip can round to the same second as the figures."""
_STEPS_PER_DEGREE = 100_000
_DIGITS = b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+_".ljust(256)
_ENDED = 64
SCALES = {"stepsPerDegree": _STEPS_PER_DEGREE, "stepsPerUnit": _STEPS_PER_UNIT}


def pack(values: Ints) -> str:
    """Each difference from the value before, sign in the lowest bit, five bits to a letter.

    The sixth bit of a letter says that more letters of the same number follow.
    """
    steps = np.diff(np.asarray(values, dtype=np.int64), prepend=0).astype(np.int64)
    folded = (steps << 1) ^ (steps >> 63)
    longest = -(-int(folded.max(initial=1)).bit_length() // 5)
    letters, rows = np.full((len(folded), longest), _ENDED, np.uint8), np.arange(len(folded))
    for place in letters.T:
        more = folded > 31
        place[rows] = (folded.astype(np.uint8) & 31) | (more.view(np.uint8) << 5)
        rows, folded = rows[more], folded[more] >> 5
    return letters.tobytes().translate(_DIGITS, bytes([_ENDED])).decode("ascii")


def pack_points(points: Floats) -> dict[str, str]:
    lon, lat = np.rint(points * _STEPS_PER_DEGREE).astype(np.int64).T
    return {"lon": pack(lon), "lat": pack(lat)}


def pack_lines(points: Floats, counts: Ints) -> dict[str, str]:
    return {**pack_points(points), "count": pack(counts)}


def pack_costs(costs: Floats, limits: Iterable[float]) -> str:
    """Pack costs so that each stays on its side of all the `limits`; -1 is no cost."""
    steps = np.ceil(costs * (_STEPS_PER_UNIT / TARGET_SLACK))
    for limit in limits:
        last = np.floor(limit * _STEPS_PER_UNIT + 1e-9)
        steps[(steps > last) & (costs <= limit * TARGET_SLACK)] = last
    return pack(np.where(np.isfinite(steps), np.minimum(steps, 1e8), -1).astype(np.int64))


def pack_polygons(shapes: Objects, owners: Ints) -> dict[str, str]:
    parts, shape = shapely.get_parts(shapes, return_index=True)
    rings, part = shapely.get_rings(parts, return_index=True)
    return {
        **pack_lines(shapely.get_coordinates(rings), shapely.get_num_coordinates(rings)),
        "owner": pack(owners[shape[part]]),
    }

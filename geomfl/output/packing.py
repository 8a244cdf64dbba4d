"""Columns of whole numbers as short text that is safe anywhere in a page. See assets/data.js."""

import numpy as np

from geomfl.arrays import Floats, Ints
from geomfl.network.ragged import ranges

STEPS_PER_DEGREE = 100_000
_DIGITS = np.frombuffer(
    b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+_", dtype=np.uint8
)


def pack(values: Ints) -> str:
    """Each difference from the value before, sign in the lowest bit, five bits to a letter.

    The sixth bit of a letter says that more letters of the same number follow.
    """
    steps = np.diff(np.asarray(values, dtype=np.int64), prepend=0).astype(np.int64)
    folded = (steps << 1) ^ (steps >> 63)
    letters = 1 + np.searchsorted(32 ** np.arange(1, 12, dtype=np.int64), folded, side="right")
    rest = np.repeat(folded, letters) >> (5 * ranges(np.zeros_like(letters), letters))
    return _DIGITS[(rest & 31) | ((rest > 31) << 5)].tobytes().decode("ascii")


def pack_points(points: Floats) -> dict[str, str]:
    lon, lat = np.rint(points * STEPS_PER_DEGREE).astype(np.int64).T
    return {"lon": pack(lon), "lat": pack(lat)}


def pack_lines(points: Floats, counts: Ints) -> dict[str, str]:
    return {**pack_points(points), "count": pack(counts)}

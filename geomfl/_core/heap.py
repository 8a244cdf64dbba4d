"""A binary min-heap in two arrays, for use inside kernels. The caller keeps its size.

Indices are unsigned, which spares a check for negative ones.
"""

import numpy as np

from geomfl._core.arrays import Floats, Ints
from geomfl._core.compiled import helper

_ONE = np.uint64(1)


@helper
def push(keys: Floats, items: Ints, size: int, key: float, item: int) -> int:
    """Add an item and return the new size."""
    at = np.uint64(size)
    while at and keys[(at - _ONE) >> _ONE] > key:
        parent = (at - _ONE) >> _ONE
        keys[at], items[at] = keys[parent], items[parent]
        at = parent
    keys[at], items[at] = key, item
    return size + 1


@helper
def drop_first(keys: Floats, items: Ints, size: int) -> int:
    """Remove the least item, which is at index 0, and return the new size."""
    last = np.uint64(size - 1)
    key, item = keys[last], items[last]
    at, child = np.uint64(0), _ONE
    while child < last:
        # A sum, since a test would be a branch that cannot be foreseen. The last key ends the way.
        child += np.uint64(keys[child + _ONE] < keys[child])
        if keys[child] >= key:
            break
        keys[at], items[at] = keys[child], items[child]
        at, child = child, child + child + _ONE
    keys[at], items[at] = key, item
    return size - 1

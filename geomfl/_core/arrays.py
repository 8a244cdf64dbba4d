"""Names for the kinds of array that pass between modules, and lists stored end to end."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]
Objects = NDArray[np.object_]


def totals(group: Ints, values: Floats, groups: int) -> Floats:
    """The sum of the values in each group."""
    return np.bincount(group, values, groups).astype(np.float64, copy=False)


def starts_of(counts: Ints) -> Ints:
    """Where each list starts, and where the last one ends."""
    return np.concatenate([[0], np.cumsum(counts, dtype=np.int64)])


def owners(counts: Ints) -> Ints:
    """The list that each item is in."""
    return np.repeat(np.arange(len(counts)), counts)


def ranges(first: Ints, counts: Ints) -> Ints:
    """`first[i]`, `first[i] + 1`, ... for `counts[i]` steps, for each i in turn."""
    starts = starts_of(counts)
    return np.repeat(first - starts[:-1], counts) + np.arange(starts[-1])


def run_starts(keys: Ints) -> Bools:
    """Which items differ from the one before."""
    first = np.ones(len(keys), dtype=bool)
    first[1:] = keys[1:] != keys[:-1]
    return first


def places_in_runs(sorted_keys: Ints) -> Ints:
    """For each item, how many equal ones come before it."""
    return np.arange(len(sorted_keys)) - np.searchsorted(sorted_keys, sorted_keys)


def distinct(*arrays: Ints) -> Ints:
    """The values of all arrays, sorted and each once. numpy's hashing is far slower on many."""
    values = np.sort(np.concatenate([array.ravel() for array in arrays]))
    return values[run_starts(values)]


def sort_order(keys: Ints, *ties: Any) -> Ints:
    """The stable order by key and then by each of `ties`. Quick, where few keys repeat."""
    order = np.argsort(keys)
    first = run_starts(keys[order])
    shared = ~(first & np.roll(first, -1))
    rows = order[shared]
    order[shared] = rows[np.lexsort((rows, *(tie[rows] for tie in ties[::-1]), keys[rows]))]
    return order


def find(sorted_keys: Ints, keys: Ints) -> Ints:
    """The first position of each key, or -1 where it is absent."""
    if not len(sorted_keys):
        return np.full(len(keys), -1)
    # Searching in order stays within the processor's cache.
    order = np.argsort(keys)
    position = np.empty_like(order)
    position[order] = np.minimum(np.searchsorted(sorted_keys, keys[order]), len(sorted_keys) - 1)
    return np.where(sorted_keys[position] == keys, position, -1)


def evenly_sampled(weight: Floats, count: float) -> Floats:
    """The same total weight on `count` items at most, taken at even steps of its running sum."""
    steps, running = max(1, round(count)), weight.cumsum()
    taken = np.searchsorted(running, (np.arange(steps) + 0.5) * (running[-1] / steps))
    return np.bincount(taken, minlength=len(weight)) * (running[-1] / steps)

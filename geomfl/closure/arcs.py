"""A directed graph as compressed rows."""

from typing import NamedTuple

import numpy as np

from geomfl.arrays import Floats, Ints


class Arcs(NamedTuple):
    """The arcs that leave node x are `start[x]:start[x + 1]`."""

    start: Ints
    head: Ints
    length: Floats


def arcs_by_tail(nodes: int, tail: Ints, head: Ints, length: Floats) -> Arcs:
    """Group arcs by tail. Arcs that are already sorted keep their indices."""
    order = np.argsort(tail, kind="stable")
    start = np.zeros(nodes + 1, np.uint32)
    start[1:] = np.cumsum(np.bincount(tail, minlength=nodes))
    # Unsigned indices spare the kernels a check for negative ones.
    return Arcs(start, head[order].astype(np.uint32), length[order])

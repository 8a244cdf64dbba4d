"""What it costs to send some vehicle to each site, under the vehicles' duals."""

import numpy as np

from geomfl.arrays import Floats
from geomfl.compiled import Workers, kernel

_BLOCK = 64
_CELLS_PER_TASK = 1_000_000


@kernel
def _extremes(move: Floats, low: Floats, high: Floats) -> None:
    for site in range(len(move)):
        row, least, most = move[site], low[site // _BLOCK], high[site // _BLOCK]
        for vehicle in range(len(row)):
            least[vehicle] = row[vehicle] if row[vehicle] < least[vehicle] else least[vehicle]
            most[vehicle] = row[vehicle] if row[vehicle] > most[vehicle] else most[vehicle]


@kernel
def _least(move: Floats, low: Floats, high: Floats, dual: Floats, least: Floats) -> None:
    rivals = np.empty(len(dual) + 1, np.uint32)
    for block in range(len(low)):
        bar, count, rivals[0] = np.inf, 1, 0
        for vehicle in range(len(dual)):
            if high[block, vehicle] - dual[vehicle] < bar:
                bar, rivals[0] = high[block, vehicle] - dual[vehicle], vehicle
        for vehicle in range(len(dual)):
            if low[block, vehicle] - dual[vehicle] < bar:
                rivals[count] = vehicle
                count += 1
        for site in range(block * _BLOCK, min(len(move), (block + 1) * _BLOCK)):
            best = np.inf
            for rival in rivals[:count]:
                cost = move[site, rival] - dual[rival]
                best = cost if cost < best else best
            least[site] = best


class Opening:
    """Keeps each vehicle's cheapest and dearest move into every block of consecutive sites.

    Such sites are near each other, so that few vehicles can be the best for any site of a block.
    """

    def __init__(self, move: Floats, workers: Workers) -> None:
        self._move, self._workers = move, workers
        blocks, step = -(-len(move) // _BLOCK), 1 + _CELLS_PER_TASK // (_BLOCK * move.shape[1])
        self._parts = [
            (slice(first, first + step), slice(first * _BLOCK, (first + step) * _BLOCK))
            for first in range(0, blocks, step)
        ]
        self._low = np.full((blocks, move.shape[1]), np.inf, move.dtype)
        self._high = -self._low

        def measure(task: int, _: int) -> None:
            blocks, sites = self._parts[task]
            _extremes(move[sites], self._low[blocks], self._high[blocks])

        workers.each(measure, len(self._parts))

    def costs(self, dual: Floats) -> Floats:
        """For each site, the least `move - dual` over all vehicles."""
        least = np.empty(len(self._move))

        def reduce(task: int, _: int) -> None:
            blocks, sites = self._parts[task]
            _least(self._move[sites], self._low[blocks], self._high[blocks], dual, least[sites])

        self._workers.each(reduce, len(self._parts))
        return least

"""Ways to improve a plan by swaps within a working set of sites."""

import numpy as np

from geomfl.arrays import Floats, Ints
from geomfl.solver.clock import Clock
from geomfl.solver.instance import Instance
from geomfl.solver.matching import Matching
from geomfl.solver.swaps import Swaps

_WORK_BETWEEN_CHECKS = 50_000_000


class WorkingSet:
    """Some sites, sorted, with their columns below each point's limit."""

    def __init__(
        self, instance: Instance, sites: Ints, limit: Floats, length: Ints | None = None
    ) -> None:
        self.instance, self.sites, self.limit = instance, sites, limit
        if length is None:
            length = instance.service.price(limit, sites).length
        self.columns = instance.service.columns(limit, sites, length)
        self.noise = 1e-12 * float(limit.sum())
        """Changes smaller than this may be rounding errors."""

    def swaps(self, matching: Matching, *, rematch: bool = True) -> Swaps:
        move, workers = self.instance.move, self.instance.workers
        return Swaps(self.columns, self.sites, self.limit, move, matching, workers, rematch)


def _attempt_all(swaps: Swaps, order: Ints, bar: Floats, clock: Clock) -> None:
    step = max(1, _WORK_BETWEEN_CHECKS * len(swaps.sites) // int(swaps.work[-1]))
    for first in range(0, len(order), step):
        clock.check()
        swaps.attempt(order[first : first + step], bar[first : first + step])


def descend(swaps: Swaps, noise: float, clock: Clock) -> None:
    """Make improving swaps, the most promising first, until none is left."""
    # A poor plan has gains everywhere, at the end of long chains that are slow to price.
    cost, quick = swaps.cost, True
    while True:
        bar = -noise - 1e-12 * cost
        change = swaps.screen(bar, quick=quick)
        order = np.argsort(change, kind="stable")[: np.isfinite(change).sum()]
        _attempt_all(swaps, order, np.full(len(order), bar), clock)
        before, cost = cost, swaps.cost
        if not (quick or cost < before):
            return
        quick = quick and cost < before and 10 * len(order) > len(change)


def anneal(swaps: Swaps, heat: float, passes: int, rng: np.random.Generator, clock: Clock) -> None:
    """Simulated annealing: also make swaps that lose about `heat`, and less in each pass."""
    columns = len(swaps.sites)
    cooling = np.repeat(np.geomspace(heat, heat / 10, passes), columns)
    order = rng.permuted(np.tile(np.arange(columns), (passes, 1)), axis=1).ravel()
    _attempt_all(swaps, order, cooling * rng.standard_exponential(len(order)), clock)

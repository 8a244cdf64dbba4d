"""The responses behind a plan's figures, one by one, so that any part of the demand has its own."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geomfl._core.arrays import Floats, Ints
from geomfl.planning.single_calls import LastArrivals
from geomfl.snapping.vehicles import Fleet


@dataclass(frozen=True, eq=False)
class Waits:
    """Responses with all vehicles free, in the order of their nodes. A shared node has several."""

    node: Ints
    amount: Floats
    """The demand that gets each response."""
    usual: Floats
    calls: LastArrivals | None
    """The single calls of each response, if trips scatter."""

    def chance_within(self, limit: Floats | float) -> Floats:
        """The share of each response's calls that take the `limit` at most."""
        return self.calls.chances(limit) if self.calls else 1.0 * (self.usual <= limit)

    @cached_property
    def means(self) -> Floats:
        """The mean of each response's calls. Only the last of several runs above the usual."""
        return self.calls.means() if self.calls and len(self.calls.scatters) > 1 else self.usual

    def take(self, rows: Ints) -> "Waits":
        calls = self.calls.take(rows) if self.calls else None
        return Waits(self.node[rows], self.amount[rows], self.usual[rows], calls)


def waits_for(fleet: Fleet, node: Ints, vehicle: Ints, amount: Floats, usual: Floats) -> Waits:
    """The responses of calls that each need one `vehicle`."""
    if fleet.scatter is None:
        return Waits(node, amount, usual, None)
    turnout = fleet.turnout_min[vehicle, None]
    trip = np.maximum(usual[:, None] - turnout, 0)
    calls = LastArrivals((fleet.scatter,), turnout, trip, amount / amount.sum())
    return Waits(node, amount, usual, calls)

"""The rule that only so many vehicles leave home.

Rematching all vehicles could break it, so the search rematches only those that move, and changes
the set of movers one vehicle at a time. The bound charges a fee for each move instead.
"""

import numpy as np

from geomfl._core.arrays import Floats, Ints
from geomfl.solver.clock import Clock
from geomfl.solver.instance import Instance
from geomfl.solver.matching import as_given, match
from geomfl.solver.rules.rule import Rule
from geomfl.solver.search.swaps import Swaps, WorkingSet, descend


class MoveLimit(Rule):
    """At most `most` vehicles leave their `home` sites, where they cost nothing."""

    most_moves: int
    flag, rematches = "--max-moves", False

    def __init__(self, home: Ints, most: int) -> None:
        self._home = self.own_sites = home
        self.budget = self.most_moves = most

    def use(self, sites: Ints, vehicles: Ints) -> Floats:
        return (sites != self._home[vehicles]).astype(np.float32)

    def entry_costs(self, instance: Instance, dual: Floats, fee: float) -> Floats:
        costs = instance.entry_costs(dual) + fee
        np.minimum.at(costs, self._home, -dual)
        return costs

    def confine(self, move: Floats, rows: Ints, plan: Ints) -> None:
        staying = plan == self._home
        move[:, staying] = np.where(rows[:, None] == plan[staying], 0, np.inf)

    def settle(self, working: WorkingSet, sites: Ints, clock: Clock) -> tuple[Ints, float]:
        sites, changed = self._without_surplus(working, sites), True
        while changed:
            sites, cost = self._move_the_movers(working, sites, clock)
            gain, movers = working.least_gain + 1e-12 * cost, np.flatnonzero(sites != self._home)
            bar, changed = cost - gain, False
            # Any one vehicle may move if there is room for another mover, or after one is recalled.
            room = self.most_moves - len(movers)
            for recalled in [movers[:0]] * room + list(movers[:, None]):
                clock.check()
                swaps = self._recalling(working, sites, recalled)
                change = swaps.screen(bar - swaps.cost)
                if np.isfinite(change.min()):
                    swaps.attempt(np.array([change.argmin()]), np.inf)
                    if (swaps.matching.site != self._home).sum() <= self.most_moves:
                        sites, bar, changed = swaps.matching.site, swaps.cost - gain, True
        return sites, cost

    def _recalling(self, working: WorkingSet, sites: Ints, vehicles: Ints) -> Swaps:
        """The plan with these vehicles back at home, from which one vehicle moves at a time."""
        sites = sites.copy()
        sites[vehicles] = self._home[vehicles]
        return working.swaps(as_given(working.instance.move, sites), rematch=False)

    def _without_surplus(self, working: WorkingSet, sites: Ints) -> Ints:
        """Undo the moves that are missed least."""
        movers = np.flatnonzero(sites != self._home)
        if len(movers) <= self.most_moves:
            return sites
        without = [self._recalling(working, sites, one).cost for one in movers[:, None]]
        surplus = movers[np.argsort(without, kind="stable")[: len(movers) - self.most_moves]]
        return self._recalling(working, sites, surplus).matching.site

    def _move_the_movers(
        self, working: WorkingSet, sites: Ints, clock: Clock
    ) -> tuple[Ints, float]:
        """The swap search with every vehicle that is at home fixed there."""
        move = working.instance.move[working.sites]
        self.confine(move, working.sites, sites)
        matching = match(move, np.searchsorted(working.sites, sites))
        assert matching is not None, "the plan itself is a matching"
        swaps = working.swaps(matching, move=move)
        descend(swaps, working.least_gain, clock)
        return working.sites[swaps.matching.site], swaps.cost

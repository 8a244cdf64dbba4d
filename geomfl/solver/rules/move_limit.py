"""The rule that only so many vehicles leave home.

Rematching all vehicles could break it, so the search rematches only those that move, and changes
the set of movers one vehicle at a time. The bound charges a fee for each move instead.
"""

import numpy as np

from geomfl._core.arrays import Bools, Floats, Ints
from geomfl.solver.clock import Clock
from geomfl.solver.instance import Instance
from geomfl.solver.matching import as_given, match
from geomfl.solver.rules.rule import Rule
from geomfl.solver.search.swaps import Swaps, WorkingSet, descend

_NONE = np.empty(0, np.int64)


class MoveLimit(Rule):
    """At most `most` vehicles leave their `home` sites, where they cost nothing.

    Only the `counted` vehicles are held to it, and going to one of the `exits`, the last sites, is
    no move.
    """

    flag, rematches = "--max-moves", False

    def __init__(
        self, home: Ints, most: int, counted: Bools | None = None, exits: Ints = _NONE
    ) -> None:
        counted = np.ones(len(home), bool) if counted is None else counted
        self._home, self._counted, self._exits = home, counted, exits
        self._first_exit = exits[0] if len(exits) else np.iinfo(np.int64).max
        self.budget, self.own_sites = most, np.r_[home, exits]
        self.most_away = most + int((~counted).sum())
        super().__init__(np.inf if len(exits) else self.most_away)

    def use(self, sites: Ints, vehicles: Ints) -> Floats:
        away = (sites != self._home[vehicles]) & (sites < self._first_exit)
        return (away & self._counted[vehicles]).astype(np.float32)

    def entry_costs(self, instance: Instance, dual: Floats, fee: float) -> Floats:
        costs = instance.entry_costs(dual - fee * self._counted)
        np.minimum.at(costs, self._home, -dual)
        costs[self._exits] = (instance.move[self._exits] - dual).min(axis=1)
        return costs

    def renumbered(self, home: Ints) -> "MoveLimit":
        return MoveLimit(home, int(self.budget), self._counted, self._exits)

    def among(self, sites: Ints) -> "MoveLimit":
        home, exits = (np.searchsorted(sites, own) for own in (self._home, self._exits))
        return MoveLimit(home, int(self.budget), self._counted, exits)

    def confine(self, move: Floats, rows: Ints, plan: Ints) -> None:
        staying = np.setdiff1d(np.flatnonzero(self._counted), self._movers(plan))
        move[:, staying] = np.where(self.use(rows[:, None], staying), np.inf, move[:, staying])

    def settle(self, working: WorkingSet, sites: Ints, clock: Clock) -> tuple[Ints, float]:
        sites, changed = self._without_surplus(working, sites), True
        while changed:
            sites, cost = self._move_the_movers(working, sites, clock)
            gain, movers = working.least_gain + 1e-12 * cost, self._movers(sites)
            bar, changed = cost - gain, False
            # Any one vehicle may move if there is room for another mover, or after one is recalled.
            room = int(self.budget) - len(movers)
            for recalled in [movers[:0]] * room + list(movers[:, None]):
                clock.check()
                swaps = self._recalling(working, sites, recalled)
                change = swaps.screen(bar - swaps.cost)
                if np.isfinite(change.min()):
                    swaps.attempt(np.array([change.argmin()]), np.inf)
                    if len(self._movers(swaps.matching.site)) <= self.budget:
                        sites, bar, changed = swaps.matching.site, swaps.cost - gain, True
        return sites, cost

    def _movers(self, sites: Ints) -> Ints:
        return np.flatnonzero(self.use(sites, np.arange(len(sites))))

    def _recalling(self, working: WorkingSet, sites: Ints, vehicles: Ints) -> Swaps:
        """The plan with these vehicles back at home, from which one vehicle moves at a time."""
        sites = sites.copy()
        sites[vehicles] = self._home[vehicles]
        return working.swaps(as_given(working.instance.move, sites), rematch=False)

    def _without_surplus(self, working: WorkingSet, sites: Ints) -> Ints:
        """Undo the moves that are missed least."""
        movers = self._movers(sites)
        if len(movers) <= self.budget:
            return sites
        without = [self._recalling(working, sites, one).cost for one in movers[:, None]]
        surplus = movers[np.argsort(without, kind="stable")[: len(movers) - int(self.budget)]]
        return self._recalling(working, sites, surplus).matching.site

    def _move_the_movers(
        self, working: WorkingSet, sites: Ints, clock: Clock
    ) -> tuple[Ints, float]:
        """The swap search with every vehicle that has not moved held to that."""
        move = working.instance.move[working.sites]
        self.confine(move, working.sites, sites)
        matching = match(move, np.searchsorted(working.sites, sites))
        assert matching is not None, "the plan itself is a matching"
        swaps = working.swaps(matching, move=move)
        descend(swaps, working.least_gain, clock)
        return working.sites[swaps.matching.site], swaps.cost

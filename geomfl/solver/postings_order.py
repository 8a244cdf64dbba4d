"""One order of sites, of which the first n are open for a share s_n of the demand.

An order costs the sum over n of s_n f(its first n sites), where f is the p-median's cost. The bound
relaxes "every point is served" for each n. For any prices p_jn, no order costs less than

    sum_n s_n sum_j w_j p_jn  -  the most that sites can earn, each at a rank of its own,

where site v at rank r earns the sum over n >= r of s_n sum_j w_j max(0, p_jn - c_jv). That most is
an assignment problem. So the bound knows that the sets are nested, which a sum of bounds for each n
alone does not, and its assignments are good orders to try.
"""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment

from geomfl._core import progress
from geomfl._core.arrays import Floats, Ints
from geomfl._core.compiled import allocating_kernel
from geomfl.solver.bound.certificate import checked_bound
from geomfl.solver.clock import Clock, StopSearch

_RARE = 1e-6
"""The search gives each n at least this share, so that even the rarest ranks are in good order."""
_PRICED = 1e-5
"""An n with a smaller share has no prices of its own, and is bounded by opening every site."""
_FIRST_STEP, _LONGER, _SHORTER = 0.5, 1.1, 0.9
"""The first step, and the factors on it after a round that raises the bound or does not."""
_PATIENCE = 60
"""The proof ends when so many rounds have hardly shrunk the gap."""
_TURN = 0.05
"""The part of each direction that is the latest subgradient."""


@dataclass(frozen=True, eq=False)
class Order:
    """Distinct sites by rank, and what is proven about them."""

    sites: Ints
    cost: float
    bound: float
    """No order costs less."""
    stopped: str


def order_sites(cost: Floats, weight: Floats, share: Floats, gap: float, clock: Clock) -> Order:
    """The order for an array (points, sites) of finite costs, with `share[n - 1]` for each n.

    It has a rank for each n, or for each site if those are fewer.
    """
    search, stopped = _OrderSearch(cost, weight, share, clock), None
    try:
        search.polish()
        search.prove(gap)
    except StopSearch:
        stopped = clock.stopped
    with suppress(StopSearch):
        search.polish()
    total = search.cost_of(search.sites, search.share)
    bound = checked_bound(search.bound, total)
    reached = total - bound <= (gap + 1e-12) * total
    return Order(search.sites, total, bound, stopped or ("gap" if reached else "converged"))


class _OrderSearch:
    """The best order and the best bound so far. It begins with the greedy order."""

    def __init__(self, cost: Floats, weight: Floats, share: Floats, clock: Clock) -> None:
        ranks = min(len(share), cost.shape[1])
        self.cost, self.weight, self.clock = cost, weight, clock
        self.share = np.r_[share[: ranks - 1], share[ranks - 1 :].sum()]
        self.floored = np.maximum(self.share, _RARE)
        self.by_cost = np.argsort(cost, axis=1).astype(np.int32)
        self.sorted = np.take_along_axis(cost, self.by_cost, axis=1)
        self.all_open = float(weight @ self.sorted[:, 0])
        self.bound = self.all_open * float(share.sum())
        self.sites, nearest = np.empty(ranks, np.int64), self.sorted[:, -1:].astype(np.float64)
        for rank in range(ranks):
            saving = self.savings(nearest)[0]
            saving[self.sites[:rank]] = -1
            self.sites[rank] = saving.argmax()
            nearest = np.minimum(nearest, cost[:, self.sites[rank], None])
        self.polished = False

    def savings(self, price: Floats) -> Floats:
        return _savings(self.sorted, self.by_cost, self.weight, price)

    def nearest(self, sites: Ints) -> Floats:
        """An array (points, 1 + sites): the most that each can cost, then with each site more."""
        return _nearest(self.cost, self.sorted, sites)

    def cost_of(self, sites: Ints, share: Floats) -> float:
        return float(self.weight @ self.nearest(sites)[:, 1:] @ share)

    def polish(self) -> None:
        """Take out one site and put in any at any rank, for as long as that gains."""
        total, ranks = self.cost_of(self.sites, self.floored), len(self.sites)
        rank, in_vain = 0, ranks if self.polished else 0
        while in_vain < ranks:
            self.clock.check()
            others = np.delete(self.sites, rank)
            nearest = self.nearest(others)
            plain = self.weight @ nearest
            with_new = self.floored[:, None] * (plain[:, None] - self.savings(nearest))
            before = np.r_[0, (self.floored[:-1] * plain[1:]).cumsum()]
            totals = before[:, None] + with_new[::-1].cumsum(axis=0)[::-1]
            totals[:, others] = np.inf
            at, site = np.unravel_index(totals.argmin(), totals.shape)
            rank, in_vain = (rank + 1) % ranks, in_vain + 1
            if totals[at, site] < total - 1e-11 * plain[0]:
                self.sites, total, in_vain = np.insert(others, at, site), totals[at, site], 0
        self.polished = True

    def prove(self, gap: float) -> None:
        """Raise the bound until the gap is reached or stops shrinking.

        This is Barahona and Anbil's volume algorithm: each step starts from the best prices so far,
        along a running mean of the subgradients.
        """
        priced = np.flatnonzero(self.share >= _PRICED * self.share.sum())
        share, total = self.share[priced], self.cost_of(self.sites, self.share)
        unpriced = self.all_open * (self.share.sum() - share.sum())
        price = centre = self.nearest(self.sites)[:, 1 + priced].copy()
        # Prices for few sites are higher, and move in longer steps.
        scale = self.weight @ (price - self.sorted.min()) + 1e-9 * total
        direction, earned = np.ones(price.shape), np.zeros((len(self.sites), self.cost.shape[1]))
        step, at_centre, gaps = _FIRST_STEP, -np.inf, [np.inf] * _PATIENCE
        while gap * total < total - self.bound and total - at_centre <= 0.97 * gaps[-_PATIENCE]:
            self.clock.check()
            progress.status(f"Proving the table: within {100 * (1 - self.bound / total):.2f} %")
            earned[priced] = share[:, None] * self.savings(price)
            by_rank = earned[::-1].cumsum(axis=0)[::-1]
            ranks, sites = linear_sum_assignment(by_rank, maximize=True)
            bound = float(unpriced + self.weight @ price @ share - by_rank[ranks, sites].sum())
            step *= _LONGER if bound > at_centre else _SHORTER
            if bound > at_centre:
                centre, at_centre, self.bound = price, bound, max(self.bound, bound)
            gaps.append(total - at_centre)
            if len(gaps) % _PATIENCE == 0 or self.cost_of(sites, self.share) < total * (1 - 1e-9):
                total = self._offer(sites)
            _turn(self.cost, sites, priced, price, direction)
            length = self.weight @ direction**2 @ (scale * share)
            price = centre + direction * (min(step, 2) * (total - at_centre) / length * scale)

    def _offer(self, sites: Ints) -> float:
        """Polish this order, keep it if it is then the better one, and return the best cost."""
        best, self.sites, self.polished = self.sites, sites, False
        try:
            self.polish()
        finally:
            if self.cost_of(best, self.floored) <= self.cost_of(self.sites, self.floored):
                self.sites = best
        return self.cost_of(self.sites, self.share)


@allocating_kernel
def _nearest(cost: Floats, sorted_cost: Floats, sites: Ints) -> Floats:
    nearest = np.empty((len(cost), len(sites) + 1))
    for point in range(len(cost)):
        nearest[point, 0] = sorted_cost[point, -1]
        for rank in range(len(sites)):
            nearest[point, rank + 1] = min(nearest[point, rank], cost[point, sites[rank]])
    return nearest


@allocating_kernel
def _savings(sorted_cost: Floats, by_cost: Ints, weight: Floats, price: Floats) -> Floats:
    """An array (n, sites) of the sum over the points j of w_j max(0, p_jn - c_jv).

    A point's price is often the same for a run of n, so only the two ends of each run are noted.
    """
    levels, sites = price.shape[1], by_cost.shape[1]
    change = np.zeros((levels + 1, sites))
    for point in range(len(price)):
        first = 0
        for last in range(levels):
            own = price[point, last]
            if last + 1 < levels and price[point, last + 1] == own:
                continue
            for at in range(sites):
                if sorted_cost[point, at] >= own:
                    break
                saving = weight[point] * (own - sorted_cost[point, at])
                change[first, by_cost[point, at]] += saving
                change[last + 1, by_cost[point, at]] -= saving
            first = last + 1
    for level in range(1, levels):
        for site in range(sites):
            change[level, site] += change[level - 1, site]
    return change[:levels]


@allocating_kernel
def _turn(cost: Floats, sites: Ints, priced: Ints, price: Floats, direction: Floats) -> None:
    """Turn the direction towards the subgradient: 1 less the open sites below the point's price."""
    own = np.empty(len(sites))
    for point in range(len(price)):
        for rank in range(len(sites)):
            own[rank] = cost[point, sites[rank]]
        for level in range(len(priced)):
            lacking = 1
            for rank in range(priced[level] + 1):
                lacking -= own[rank] < price[point, level]
            direction[point, level] += _TURN * (lacking - direction[point, level])

"""One order of sites, of which the first n are open for a share s_n of the demand.

An order costs the sum over n of s_n f(its first n sites), where f is the p-median's cost. The bound
relaxes "every point is served" for each n. For any prices p_jn, no order costs less than

    sum_n s_n sum_j w_j p_jn  -  the most that sites can earn, each at a rank of its own,

where site v at rank r earns the sum over n >= r of s_n sum_j w_j max(0, p_jn - c_jv). That most is
an assignment problem. So the bound knows that the sets are nested, which a sum of bounds for each n
alone does not, and its assignments are good orders to try.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment

from geomfl._core import progress
from geomfl._core.arrays import Floats, Ints
from geomfl._core.compiled import allocating_kernel
from geomfl.solver.bound.certificate import checked_bound
from geomfl.solver.clock import Clock, StopSearch

_RARE = 1e-5
"""An n with a smaller share has no prices of its own, and is bounded by opening every site."""
_FIRST_STEP, _LONGER, _SHORTER = 0.5, 1.1, 0.9
"""The first step, and the factors on it after a round that raises the bound or does not."""
_PATIENCE = 60
"""The proof ends when so many rounds have hardly shrunk the gap."""
_OFFERS_APART = 40
"""After so many rounds, the sites that the relaxation has mostly opened are tried as an order."""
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

    It has a rank for each n, or for each site if those are fewer. The shares sum to 1.
    """
    search, stopped = _OrderSearch(cost, weight, share, clock), None
    try:
        search.offer(search.sites)
        search.prove(gap)
    except StopSearch:
        stopped = clock.stopped
    # The search takes the sites before the first n that counts as a set. They still need an order.
    sites, head = search.sites, search.sites[: search.first + 1]
    sites[: len(head)] = head[_OrderSearch(cost[:, head], weight, share, clock).sites]
    total = search.cost_of(sites)
    bound = checked_bound(search.bound, total)
    reached = total - bound <= (gap + 1e-12) * total
    return Order(sites, total, bound, stopped or ("gap" if reached else "converged"))


class _OrderSearch:
    """The best order and the best bound so far. It begins with the greedy order."""

    def __init__(self, cost: Floats, weight: Floats, share: Floats, clock: Clock) -> None:
        ranks = min(len(share), cost.shape[1])
        self.cost, self.weight, self.clock = np.ascontiguousarray(cost), weight, clock
        self.share = np.r_[share[: ranks - 1], share[ranks - 1 :].sum()]
        self.priced = np.flatnonzero(self.share >= _RARE)
        self.first = int(self.priced[0])
        self.by_cost = np.argsort(self.cost, axis=1).astype(np.int32)
        self.sorted = np.take_along_axis(self.cost, self.by_cost, axis=1)
        self.all_open = self.bound = float(weight @ self.sorted[:, 0])
        self.sites: Ints = np.empty(ranks, np.int64)
        nearest = self.sorted[:, -1:].astype(np.float64)
        for rank in range(ranks):
            saving = self.savings(nearest)[0]
            saving[self.sites[:rank]] = -1
            self.sites[rank] = saving.argmax()
            nearest = np.minimum(nearest, cost[:, self.sites[rank], None])
        self.total = self.cost_of(self.sites)

    def savings(self, price: Floats) -> Floats:
        return _savings(self.sorted, self.by_cost, self.weight, price)

    def walk(self, sites: Ints, nearest: Floats | None = None) -> Floats:
        """The cost with none of the sites, at the most, and with each one more.

        An array `nearest` (points, some) gets each point's own for the last so many of those.
        """
        kept = np.empty((0, 0)) if nearest is None else nearest
        return _walk(self.cost, self.sorted, self.weight, sites, kept)

    def cost_of(self, sites: Ints) -> float:
        return float(self.walk(sites)[1:] @ self.share)

    def offer(self, sites: Ints) -> None:
        """Take out one site and put in any at any rank while that gains. Keep the best order."""
        ranks, first = len(sites), self.first
        # With no share at all, the last ranks would be left in any order.
        share = np.maximum(self.share[first:], 1e-3 * _RARE)
        nearest, total = np.empty((len(self.cost), ranks - first)), np.inf
        rank = in_vain = 0
        while in_vain < ranks:
            self.clock.check()
            others = np.delete(sites, rank)
            plain = self.walk(others, nearest)[first:]
            with_new = share[:, None] * (plain[:, None] - self.savings(nearest))
            before = np.r_[0, (share[:-1] * plain[1:]).cumsum()]
            totals = before[:, None] + with_new[::-1].cumsum(axis=0)[::-1]
            totals[:, others] = np.inf
            at, site = np.unravel_index(totals.argmin(), totals.shape)
            if totals[at, site] < total - 1e-12 * plain[0]:
                sites = np.insert(others, first + at if at else min(rank, first), site)
                total, in_vain = totals[at, site], 0
                if (own := self.cost_of(sites)) <= self.total * (1 + _RARE / 100):
                    self.sites, self.total = sites, own
            rank, in_vain = (rank + 1) % ranks, in_vain + 1

    def prove(self, gap: float) -> None:
        """Raise the bound until the gap is reached or stops shrinking.

        This is Barahona and Anbil's volume algorithm: each step starts from the best prices so far,
        along a running mean of the subgradients.
        """
        priced, weight, ranks = self.priced, self.weight, len(self.sites)
        share, nearest = self.share[priced], np.empty((len(weight), ranks - self.first))
        self.walk(self.sites, nearest)
        price = np.ascontiguousarray(nearest[:, priced - self.first])
        unpriced = self.all_open * (self.share.sum() - share.sum())
        # Prices for few sites are higher, and move in longer steps.
        scale = weight @ (price - self.sorted.min()) + 1e-9 * self.total
        centre, direction = price.copy(), np.ones(price.shape)
        earned, rank_of = np.zeros((ranks, self.cost.shape[1])), np.empty(self.cost.shape[1], int)
        opened = np.zeros(earned.shape)
        step, best, gaps = _FIRST_STEP, -np.inf, [np.inf] * _PATIENCE
        while self.bound < (1 - gap) * self.total and self.total - best <= 0.97 * gaps[-_PATIENCE]:
            self.clock.check()
            progress.status(
                f"Proving the table: within {100 * (1 - self.bound / self.total):.2f} %"
            )
            earned[priced] = share[:, None] * self.savings(price)
            sites, most = _best_for(earned)
            bound = float(unpriced + weight @ price @ share - most)
            step *= _LONGER if bound > best else _SHORTER
            if bound > best:
                centre[:], best, self.bound = price, bound, max(self.bound, bound)
            gaps.append(self.total - best)
            rank_of[:], rank_of[sites] = ranks, np.arange(ranks)
            opened += _TURN * ((rank_of <= np.arange(ranks)[:, None]) - opened)
            if len(gaps) % _OFFERS_APART == 0:
                self.offer(_best_for(self.share[:, None] * opened)[0])
            squares = _turn(self.sorted, self.by_cost, weight, rank_of, priced, price, direction)
            stride = min(step, 2) * (self.total - best) / (squares @ (scale * share) + 1e-300)
            np.multiply(direction, stride * scale, out=price)
            price += centre


def _best_for(worth: Floats) -> tuple[Ints, float]:
    """The order that is worth most, and how much, if site v is `worth[n - 1, v]` among n."""
    by_rank = worth[::-1].cumsum(axis=0)[::-1]
    ranks, sites = linear_sum_assignment(by_rank, maximize=True)
    return sites, float(by_rank[ranks, sites].sum())


@allocating_kernel
def _walk(cost: Floats, sorted_cost: Floats, weight: Floats, sites: Ints, kept: Floats) -> Floats:
    totals, skipped = np.zeros(len(sites) + 1), len(sites) + 1 - kept.shape[1]
    for point in range(len(cost)):
        nearest = sorted_cost[point, -1]
        for count in range(len(sites) + 1):
            if count:
                nearest = min(nearest, cost[point, sites[count - 1]])
            totals[count] += weight[point] * nearest
            if count >= skipped:
                kept[point, count - skipped] = nearest
    return totals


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
def _turn(
    sorted_cost: Floats,
    by_cost: Ints,
    weight: Floats,
    rank_of: Ints,
    priced: Ints,
    price: Floats,
    direction: Floats,
) -> Floats:
    """Turn the direction towards the subgradient: 1 less the open sites below the point's price.

    It gives the weighted sum of the direction's squares for each n.
    """
    squares = np.zeros(len(priced))
    for point in range(len(price)):
        for level in range(len(priced)):
            lacking = 1
            for at in range(by_cost.shape[1]):
                if sorted_cost[point, at] >= price[point, level]:
                    break
                lacking -= rank_of[by_cost[point, at]] <= priced[level]
            direction[point, level] += _TURN * (lacking - direction[point, level])
            squares[level] += weight[point] * direction[point, level] ** 2
    return squares

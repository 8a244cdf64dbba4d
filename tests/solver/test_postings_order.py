"""The order of sites and its bound, against every order that there is."""

from itertools import permutations

import numpy as np
import pytest

from geomfl.solver.clock import Clock
from geomfl.solver.postings_order import order_sites


def instance(rng, points, sites, vehicles, in_plane=True):
    cost = rng.integers(0, 9, (points, sites))
    if in_plane:
        cost = np.abs(rng.random((points, 1, 2)) - rng.random((sites, 2))).sum(axis=2)
    weight, share = rng.dirichlet(np.ones(points)), rng.dirichlet(np.full(vehicles, 0.7))
    return cost.astype(np.float32), weight, share


def price(cost, weight, share, order):
    return sum(one * weight @ cost[:, order[: n + 1]].min(axis=1) for n, one in enumerate(share))


@pytest.mark.parametrize("in_plane", [True, False])
def test_the_bound_holds_for_every_order_and_the_order_is_nearly_always_the_best(in_plane):
    excess, gaps = [], []
    for rng in map(np.random.default_rng, range(40)):
        sites, vehicles = int(rng.integers(1, 7)), int(rng.integers(1, 6))
        given = instance(rng, 25, sites, vehicles, in_plane)
        found, ranks = order_sites(*given, 0.0, Clock(None)), min(sites, vehicles)
        least = min(price(*given, list(one)) for one in permutations(range(sites), ranks))
        assert len(set(found.sites)) == len(found.sites) == ranks
        assert found.cost == pytest.approx(price(*given, found.sites))
        assert found.bound <= least * (1 + 1e-7)
        excess.append(found.cost / least - 1)
        gaps.append(1 - found.bound / found.cost)
    assert np.quantile(excess, 0.95) < 1e-7
    assert max(excess) < 0.01
    assert np.quantile(gaps, 0.9) < 0.01


def test_the_bound_knows_that_the_best_two_need_not_hold_the_best_one():
    """One site is best in the middle and two at the ends, but an order cannot have both."""
    cost = np.abs(np.subtract.outer([0.0, 0.0, 5.0, 10.0, 10.0], [0.0, 5.0, 10.0]))
    found = order_sites(cost, np.full(5, 0.2), np.array([0.5, 0.5]), 0.0, Clock(None))
    each_alone = (4 + 1) / 2
    assert found.cost == pytest.approx((4 + 2) / 2)
    assert found.bound > 1.05 * each_alone


def test_ranks_that_hardly_ever_count_are_still_in_good_order():
    cost, weight, _ = instance(np.random.default_rng(1), 200, 30, 12)
    share = np.r_[np.zeros(6), 0.5, 0.5, np.zeros(4)]
    sites = order_sites(cost, weight, share, 0.001, Clock(None)).sites
    assert sites[0] == sites[(weight @ cost[:, sites[:7]]).argmin()]
    last = [weight @ cost[:, [*sites[:-1], other]].min(axis=1) for other in range(30)]
    assert sites[-1] == np.argmin(last)


def test_a_search_without_time_gives_a_whole_order_and_a_true_bound():
    given = instance(np.random.default_rng(2), 100, 20, 6)
    rushed, calm = (order_sites(*given, 0.001, Clock(limit)) for limit in (0, None))
    assert (rushed.stopped, calm.stopped, len(set(rushed.sites))) == ("time_limit", "gap", 6)
    assert rushed.bound <= calm.bound <= calm.cost <= rushed.cost

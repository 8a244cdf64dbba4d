"""Matchings against scipy's, for fleets on both sides of a whole number of vector lanes."""

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from geomfl._core.compiled import Workers
from geomfl.solver.bound.certificate import assign
from geomfl.solver.instance import Instance
from geomfl.solver.rules.rule import Rule

FLEETS = [1, 2, 7, 8, 9, 16, 31]


def least(cost):
    try:
        return cost[linear_sum_assignment(cost)].sum(dtype=float)
    except ValueError:
        return None


@pytest.mark.parametrize("vehicles", FLEETS)
def test_each_matching_of_a_series_is_the_cheapest(vehicles):
    """Some sites are forbidden, some are shared, and the last is absurdly dear."""
    rng = np.random.default_rng(vehicles)
    move = rng.integers(9, size=(40, vehicles)).astype(np.float32)
    move[rng.random(move.shape) < 0.2], move[-1] = np.inf, 1e25 * rng.uniform(1, 2, vehicles)
    instance, sites = Instance(None, move, Workers(1), Rule()), rng.integers(39, size=vehicles)
    for step in range(30):
        sites = np.where(
            (rng.random(vehicles) < 0.3) | (sites == 39), rng.integers(39, size=vehicles), sites
        )
        sites[:2] = 39 if step % 10 == 5 else sites[:2]
        matching, expected = instance.match(sites), least(move[sites])
        assert (matching is None) == (expected is None)
        if matching:
            assert sorted(matching.site) == sorted(sites)
            assert move[matching.site, np.arange(vehicles)].sum(dtype=float) == pytest.approx(
                expected
            )


@pytest.mark.parametrize("vehicles", FLEETS)
def test_the_bounds_assignment_is_the_cheapest_and_its_duals_prove_that(vehicles):
    rng = np.random.default_rng(vehicles)
    move, rho = rng.uniform(0, 9, (25, vehicles)).astype(np.float32), rng.uniform(-6, 0, 25)
    taken, dual, _ = assign(move, rho, np.zeros(vehicles), Workers(1))
    paid = move + rho[:, None]
    expected = least(np.vstack([paid, np.zeros((vehicles, vehicles))]))
    assert paid[taken, np.arange(vehicles)][taken >= 0].sum() == pytest.approx(expected)
    assert dual.sum() + (paid - dual).min(axis=1).clip(max=0).sum() == pytest.approx(expected)

"""The constructions and claims of Ahmadian, Friggstad and Swamy."""

from itertools import combinations

import numpy as np
import pytest

import geomfl
from tests.solver.oracles import Case, plane_case


@pytest.mark.parametrize("seed", range(5))
def test_k_median_reduces_to_it_when_clients_outweigh_every_move(seed):
    case = plane_case(seed, vehicles=3, sites=14)
    median = min(map(case.service_cost, combinations(range(14), 3)))
    free = geomfl.solve(case.service, np.zeros((3, 14)), case.demand, method="exact")
    heavy = geomfl.solve(case.service, case.move, 1e7 * case.demand, method="exact")
    assert free.cost == pytest.approx(median)
    assert case.service_cost(heavy.sites) == pytest.approx(median)


@pytest.mark.parametrize("swaps", [1, 2])
@pytest.mark.parametrize("seed", range(10))
def test_weighted_local_optima_are_within_three_times_the_optimum(seed, swaps):
    weight = np.random.default_rng(seed).choice([0.1, 1, 10], 3)
    case = plane_case(seed, vehicles=3, sites=10, weight=weight)
    solution = geomfl.solve(**case.arguments, method="local", swaps=swaps)
    assert solution.cost == pytest.approx(case.rematched_cost(solution.sites))
    assert case.optimum() - 1e-9 <= solution.cost <= 3 * case.optimum()


def test_the_light_vehicle_makes_the_long_move():
    line = np.abs(np.arange(3.0)[:, None] - np.arange(3)) * 10
    solution = geomfl.solve(line[1:], [[5], [1]] * line[[1, 0]], [100, 100], [1, 0], method="local")
    assert (solution.sites.tolist(), solution.cost) == ([1, 2], 20)


def locality_gap(swaps, ratio):
    """Sites 0..p are the facilities' origins i, and the rest are the clients j.

    Client k is served from its own place for 0, or from i_k for 1. Facility k stays for 0, or
    moves to j_(k+1) for D. Everything else is forbidden.
    """
    size = swaps + 1
    each = np.arange(size)
    service, move = np.full((2, size, 2 * size), np.inf)
    service[each, size + each], service[each, each] = 0, 1
    moved = size + (each + 1) % size
    move[each, each], move[each, moved] = 0, ratio
    return Case(service, move, np.ones(size), moved)


@pytest.mark.parametrize("ratio", [7.5, 1000])
@pytest.mark.parametrize("swaps", [1, 2, 3])
def test_unrelated_costs_trap_local_search_but_not_auto(swaps, ratio):
    case = locality_gap(swaps, ratio)
    assert case.optimum() == swaps + 1
    stuck = geomfl.solve(**case.arguments, method="local", swaps=swaps)
    assert stuck.cost == ratio * (swaps + 1)
    assert stuck.lower_bound <= swaps + 1
    assert geomfl.solve(**case.arguments, method="local", swaps=swaps + 1).cost == swaps + 1
    assert geomfl.solve(**case.arguments).cost == swaps + 1


def test_rematching_escapes_where_moving_one_vehicle_is_stuck():
    """On a line, the fast vehicle can go on only if the slow one takes over its place."""
    line = np.abs(np.array([0.0, 10, 20])[:, None] - [0, 10, 20])
    case = Case(line[1:], [[1], [0.5]] * line[[0, 1]], np.array([100, 1.8]), np.array([0, 1]))
    alone = [[site, 1] for site in range(3)] + [[0, site] for site in range(3)]
    assert min(map(case.cost, alone)) == case.cost(case.start) == 18
    solution = geomfl.solve(**case.arguments, method="local", swaps=1)
    assert (solution.sites.tolist(), solution.cost) == ([1, 2], 15)

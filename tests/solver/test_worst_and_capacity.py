"""`solve` with the longest wait and with capacities, against enumeration and scipy."""

from itertools import product

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.sparse import eye_array, kron

import geomfl
from geomfl.solver.capacity.transport import Transport
from tests.solver.oracles import plane_case, random_case


def transport_cost(cost, weight, capacity):
    """`cost` is an array (points, vehicles)."""
    points, vehicles = cost.shape
    if not points:
        return 0.0
    result = linprog(
        np.where(np.isfinite(cost), cost, 0).ravel(),
        A_ub=kron(np.ones((1, points)), eye_array(vehicles)),
        b_ub=np.minimum(capacity, weight.sum()),
        A_eq=kron(eye_array(points), np.ones((1, vehicles))),
        b_eq=weight,
        bounds=[(0, None if np.isfinite(one) else 0) for one in cost.ravel()],
    )
    return result.fun if result.success else np.inf


def plans_of(case):
    allowed = [np.flatnonzero(np.isfinite(row)) for row in case.move]
    return [list(sites) for sites in product(*allowed)]


@pytest.mark.parametrize("seed", range(40))
def test_the_transport_is_the_cheapest_also_after_a_vehicle_moves(seed):
    rng = np.random.default_rng(seed)
    vehicles, points = rng.integers(1, 7), rng.integers(1, 400 if seed % 4 == 0 else 30)
    table = rng.uniform(0, 5, (vehicles + 1, points)).round(0 if seed % 3 == 0 else 6)
    table[rng.random(table.shape) < 0.1 * (seed % 5 == 1)] = np.inf
    weight, rows = rng.choice([0.1, 1, 7], points), np.arange(vehicles)
    capacity = rng.dirichlet(np.ones(vehicles)) * weight.sum() * rng.choice([1, 1.1, 2])
    transport = Transport(table, rows, weight, capacity)
    assert transport.cost == pytest.approx(transport_cost(table[rows].T, weight, capacity))
    if np.isfinite(transport.cost):
        point, vehicle, amount = transport.parts
        assert np.bincount(point, amount) == pytest.approx(weight)
        assert (np.bincount(vehicle, amount, vehicles) <= capacity * (1 + 1e-9)).all()
        moved = table[np.r_[vehicles, rows[1:]]].T
        assert transport.moved(0, vehicles).cost == pytest.approx(
            transport_cost(moved, weight, capacity)
        )


@pytest.mark.parametrize("seed", range(40))
def test_worst_has_the_least_longest_wait_and_then_the_least_cost(seed):
    case = random_case(seed, forbidden=0.15 * (seed % 2), vehicles=3, sites=7)

    def rank(sites):
        waits = case.service[case.demand > 0][:, sites].min(axis=1)
        return waits.max(initial=0), case.cost(sites)

    longest, cost = min(map(rank, plans_of(case)))
    if np.isinf(longest):
        with pytest.raises(geomfl.GeomflError, match="no feasible plan"):
            geomfl.solve(**case.arguments, objective="worst")
        return
    found = geomfl.solve(
        **case.arguments, objective="worst", method="exact" if seed % 3 else "auto"
    )
    assert rank(found.sites) == pytest.approx((longest, found.cost))
    assert found.longest == found.longest_at_least == longest
    assert found.lower_bound <= cost + 1e-9
    assert found.cost <= cost * (1 + 0.01 * (seed % 3 == 0)) + 1e-9


@pytest.mark.parametrize("seed", range(20))
def test_capacities_are_kept_and_the_plan_is_within_a_hundredth_of_the_best(seed):
    case = random_case(seed, forbidden=0.15 * (seed % 3 == 1), vehicles=3, sites=4)
    rng, every, wanted = np.random.default_rng(seed), np.arange(len(case.move)), case.demand > 0
    room = rng.choice([1, 1 + seed % 2], len(every))
    capacity = room / room.sum() * case.demand.sum() * rng.choice([1, 1.2])

    def cost_of(sites):
        service = transport_cost(case.service[wanted][:, sites], case.demand[wanted], capacity)
        return case.move[every, sites].sum() + service

    if np.isinf(best := min(map(cost_of, plans_of(case)))):
        with pytest.raises(geomfl.GeomflError, match="no feasible plan"):
            geomfl.solve(**case.arguments, capacity=capacity)
        return
    found = geomfl.solve(**case.arguments, capacity=capacity)
    assert found.cost == pytest.approx(cost_of(found.sites))
    assert found.lower_bound <= best + 1e-7
    assert found.cost <= 1.01 * best + 1e-7
    assert found.shares[wanted].sum(axis=1) == pytest.approx(1)
    assert (case.demand @ found.shares <= capacity + 1e-9).all()


def test_many_points_are_reached_through_the_few_that_decide():
    """Too many for all to be taken in at once. The oracle tries every pair of sites."""
    rng = np.random.default_rng(0)
    points, sites = rng.random((4000, 1, 2)), rng.random((110, 2))
    service = np.linalg.norm(points - sites, axis=2)
    best = min(np.minimum(service[:, [one]], service).max(axis=0).min() for one in range(110))
    found = geomfl.solve(service, np.zeros((2, 110)), objective="worst")
    assert found.longest == best
    assert 0.97 * best <= found.longest_at_least <= best


@pytest.mark.parametrize("more", [{"objective": "worst"}, {"capacity": 9}])
def test_a_search_with_no_time_returns_a_plan_and_a_valid_bound(more):
    case = plane_case(0, vehicles=5, sites=30)
    stopped, full = (
        geomfl.solve(**case.arguments, **more, time_limit=limit) for limit in (0, None)
    )
    assert stopped.stopped == "time_limit"
    assert stopped.lower_bound <= full.cost
    assert (stopped.longest_at_least or 0) <= (full.longest or 0)


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ({"capacity": [1, 0.5]}, "sum to 1.5, but the demand sums to 2"),
        ({"capacity": [1, 1, 1]}, "one number for each of the 2 rows"),
        ({"capacity": [3, -1]}, r"capacity\[1\] is -1"),
        ({"capacity": [3, np.nan]}, r"capacity\[1\] is nan"),
        ({"objective": "coverage"}, "mean or worst"),
        (
            {"objective": "worst", "capacity": 2},
            "`objective='worst'` cannot be used with `capacity`",
        ),
        ({"objective": "worst", "busy": 0.3}, "cannot be used with `busy`"),
        ({"capacity": 2, "busy": 0.3}, "cannot be used with `busy`"),
        ({"capacity": 2, "method": "local"}, "cannot be used with `method='local'`"),
    ],
)
def test_what_cannot_be_solved_is_refused_by_name(more, words):
    with pytest.raises(geomfl.GeomflError, match=words):
        geomfl.solve([[0, 9], [9, 0]], np.zeros((2, 2)), **more)

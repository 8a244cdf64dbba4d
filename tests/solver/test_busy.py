"""`solve(busy=q)` against enumeration of the model as it is stated."""

from itertools import count

import numpy as np
import pytest

import geomfl
from geomfl._core.checked_options import checked
from geomfl._core.compiled import Workers
from geomfl.options import SolveOptions
from geomfl.solver import clock, methods
from geomfl.solver.busy import busy_instance, busy_model
from geomfl.solver.clock import Clock
from geomfl.solver.instance import Instance
from geomfl.solver.matrix_service import MatrixService
from geomfl.solver.ranks import ranked_instance, ranked_search
from geomfl.solver.rules.move_limit import MoveLimit
from tests.solver.oracles import BusyCase, plane_case, random_case, sized_case

SHARES = [0.05, 0.3, 0.5, 0.8, 0.95]


def busy_case(case, seed):
    return BusyCase(**case.arguments, busy=SHARES[seed // 3 % len(SHARES)])


def check(case, **options):
    solution, optimum = geomfl.solve(**case.arguments, **options), case.optimum()
    assert solution.cost == pytest.approx(case.cost(solution.sites), rel=1e-9, abs=1e-9)
    assert solution.lower_bound <= optimum * (1 + 1e-9) + 1e-9
    return solution, optimum


@pytest.mark.parametrize("seed", range(90))
def test_the_cost_is_exact_the_bound_valid_and_the_plan_within_its_gap(seed):
    solution, optimum = check(busy_case(random_case(seed), seed))
    assert solution.cost <= optimum * 1.001 + 1e-9


@pytest.mark.parametrize("seed", range(0, 30, 2))
def test_no_single_swap_improves_a_local_optimum(seed):
    case = busy_case(sized_case(seed, 4, 9, 12), seed)
    solution, _ = check(case, method="local")
    assert case.best_neighbour(solution.sites.tolist(), 1)[0] >= solution.cost * (1 - 1e-9)


@pytest.mark.parametrize("seed", range(0, 18, 3))
def test_exact_finds_the_optimum_after_a_search_that_did_nothing(seed, monkeypatch):
    monkeypatch.setattr(busy_model.BusySearch, "adopt", lambda *_: None)
    monkeypatch.setattr(ranked_search, "stalled", bool)
    solution, optimum = check(busy_case(sized_case(seed + 1, 4, 9, 12), seed), method="exact")
    assert (solution.cost, solution.gap) == (pytest.approx(optimum), 0)


def test_two_vehicles_share_the_site_where_most_calls_are():
    problem = {"service": [[0, 10], [10, 0]], "move": np.zeros((2, 2)), "demand": [9, 1]}
    assert sorted(geomfl.solve(**problem).sites) == [0, 1]
    shared = geomfl.solve(**problem, busy=0.5)
    assert (shared.sites.tolist(), shared.cost) == ([0, 0], pytest.approx(10))


def test_never_busy_is_the_plain_problem():
    case = plane_case(3, 4, 30)
    assert geomfl.solve(**case.arguments, busy=0).cost == geomfl.solve(**case.arguments).cost


@pytest.mark.parametrize("seed", range(30))
def test_forbidden_pairs(seed):
    solution, optimum = check(busy_case(sized_case(seed, 3, 9, 4, forbidden=0.12), seed))
    assert solution.cost <= optimum * 1.001 < np.inf


def test_a_vehicle_that_can_back_up_one_point_or_the_other_is_refused():
    with pytest.raises(geomfl.GeomflError, match="vehicle 0 has no site from which it serves all"):
        geomfl.solve([[0, np.inf], [np.inf, 0]], np.zeros((2, 2)), busy=0.3)


def test_each_island_has_its_own_ranks():
    one, other = busy_case(sized_case(1, 3, 6, 7), 6), busy_case(sized_case(2, 2, 5, 4), 6)

    def apart(a, b):
        whole = np.full(np.add(a.shape, b.shape), np.inf)
        whole[: len(a), : a.shape[1]], whole[len(a) :, a.shape[1] :] = a, b
        return whole

    both = apart(one.service, other.service), apart(one.move, other.move)
    for method in ("auto", "exact"):
        found = geomfl.solve(*both, np.r_[one.demand, other.demand], busy=0.5, method=method)
        assert found.cost == pytest.approx(one.optimum() + other.optimum())
        assert found.lower_bound <= found.cost


@pytest.fixture
def _as_if_large(monkeypatch):
    monkeypatch.setattr(ranked_instance, "_SMALL", 0)
    monkeypatch.setattr(busy_instance, "_SINGLE_RANKS", 1)
    monkeypatch.setattr(busy_instance, "_LAST_LAYER", 0.3)
    for name, value in {"_LEAST_POINTS": 20, "_POINTS_PER_VEHICLE": 1, "_LEAST_SITES": 2}.items():
        monkeypatch.setattr(ranked_search, name, value)


def many_points(seed):
    plane = plane_case(seed, 5, 80, weight=seed % 3)
    plane.service, plane.move, plane.start = plane.service[:, :8], plane.move[:, :8], None
    return busy_case(plane, seed)


@pytest.mark.usefixtures("_as_if_large")
@pytest.mark.parametrize("seed", range(12))
def test_a_sample_of_the_points_and_merged_ranks_keep_the_bound_valid(seed):
    solution, optimum = check(many_points(seed))
    assert solution.cost <= 1.02 * optimum
    assert solution.lower_bound >= 0.85 * optimum


@pytest.mark.usefixtures("_as_if_large")
def test_time_may_run_out_at_any_step(monkeypatch):
    case, ticks = many_points(7), count()
    monkeypatch.setattr(clock, "_now", lambda: next(ticks))
    optimum = case.optimum()
    found = [geomfl.solve(**case.arguments, time_limit=limit) for limit in range(0, 900, 13)]
    for solution in found:
        assert solution.cost == pytest.approx(case.cost(solution.sites))
        assert solution.lower_bound <= optimum
    assert found[1].stopped == "time_limit"
    assert found[-1].cost < found[0].cost


@pytest.mark.parametrize("most", [0, 1, 2])
@pytest.mark.parametrize("seed", range(1, 15, 3))
def test_a_limit_on_moves(seed, most):
    case, workers = busy_case(sized_case(seed, 3, 6, 9), seed), Workers(1)
    case.demand += 1
    service, rule = MatrixService(case.service, case.demand, workers), MoveLimit(case.start, most)
    plain = Instance(service, case.move.T.copy(), workers, rule, case.start)
    problem = busy_model.with_busy_vehicles(plain, case.busy, np.full(9, 3))
    plans = np.array(list(np.ndindex(6, 6, 6)))
    optimum = min(map(case.cost, plans[(plans != case.start).sum(axis=1) <= most]))
    for method in ("auto", "exact" if seed < 5 else "local"):
        options = checked({"method": method}, SolveOptions)
        found = methods.run(problem, case.start, options, Clock(None))
        assert (found.sites != case.start).sum() <= most
        assert found.cost == pytest.approx(case.cost(found.sites))
        assert found.bound <= optimum * (1 + 1e-9)
        assert method == "local" or found.cost <= optimum * 1.001


def test_a_huge_cost_at_the_start_hides_no_gain():
    case = busy_case(sized_case(7, 3, 7, 8), 6)
    case.demand += 1
    case.service[0, case.start] = 1e13
    solution, optimum = check(case)
    assert solution.cost == pytest.approx(optimum, rel=1e-3)


def test_several_swaps_are_said_to_have_no_effect():
    with pytest.warns(geomfl.GeomflWarning, match="swaps.* had no effect"):
        check(busy_case(plane_case(0, 3, 8), 6), swaps=2)


@pytest.mark.parametrize("share", [-0.1, 1, 40, "much"])
def test_a_share_that_is_none_is_refused(share):
    with pytest.raises(geomfl.GeomflError, match="busy"):
        geomfl.solve([[1]], [[0]], busy=share)

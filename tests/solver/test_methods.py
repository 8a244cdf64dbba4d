import numpy as np
import pytest

import geomfl
from geomfl.solver.capacity import capacity_instance
from geomfl.solver.clock import StopSearch
from geomfl.solver.ranks import ranked_instance
from tests.solver.oracles import plane_case, random_case, sized_case

SLACK = 1e-8


def check(case, solution, optimum):
    assert solution.cost == pytest.approx(case.cost(solution.sites), abs=SLACK)
    assert solution.lower_bound - SLACK <= optimum <= solution.cost + SLACK
    assert solution.cost <= case.cost(case.start) + SLACK
    assert solution.gap * solution.cost == pytest.approx(solution.cost - solution.lower_bound)
    wanted = np.flatnonzero(case.demand)
    served = case.service[wanted, solution.sites[solution.assignment[wanted]]]
    assert case.demand[wanted] @ served == pytest.approx(case.service_cost(solution.sites))


@pytest.mark.parametrize("seed", range(90))
def test_every_method_agrees_with_brute_force(seed):
    case = random_case(seed, forbidden=[0, 0.2, 0.5][seed // 3 % 3])
    optimum = case.optimum()
    if np.isinf(optimum):
        with pytest.raises(geomfl.GeomflError, match=r"no feasible plan.*point \d"):
            geomfl.solve(**case.arguments)
        return
    for method, swaps in [("auto", 1), ("auto", 2), *(("local", p) for p in (1, 2, 3, 9))]:
        solution = geomfl.solve(**case.arguments, method=method, swaps=swaps)
        check(case, solution, optimum)
        assert case.best_neighbour(solution.sites.tolist(), swaps)[0] >= solution.cost - SLACK
    solution = geomfl.solve(**case.arguments, method="exact")
    check(case, solution, optimum)
    assert (solution.cost, solution.gap) == (pytest.approx(optimum, abs=SLACK), 0)


@pytest.mark.parametrize("seed", range(1, 7))
def test_exact_closes_a_gap_that_the_bound_leaves(seed):
    case = sized_case(seed, vehicles=4, sites=16, points=40, forbidden=0.1)
    optimum = case.optimum()
    assert geomfl.solve(**case.arguments, gap=0).lower_bound <= optimum + SLACK
    solution = geomfl.solve(**case.arguments, method="exact")
    check(case, solution, optimum)
    assert (solution.cost, solution.gap) == (pytest.approx(optimum), 0)


@pytest.mark.parametrize("seed", range(4))
def test_auto_meets_highs_on_larger_instances(seed):
    case = plane_case(seed, vehicles=7, sites=50, weight=[0, 0.5, 2, np.arange(7)][seed])
    optimum, solution = case.optimum_by_highs(), geomfl.solve(**case.arguments, gap=0)
    assert solution.lower_bound <= optimum * (1 + 1e-7)
    assert solution.cost == pytest.approx(optimum, rel=1e-6)
    assert solution.gap < 0.01


@pytest.mark.parametrize("swaps", [1, 2, 3])
@pytest.mark.parametrize("epsilon", [0, 0.05])
@pytest.mark.parametrize("seed", range(5))
def test_local_takes_the_best_move_until_none_gains_epsilon(seed, epsilon, swaps):
    case = plane_case(seed, vehicles=4, sites=10, weight=0.3)
    sites, cost = case.start.tolist(), case.rematched_cost(case.start)
    while (best := case.best_neighbour(sites, swaps))[0] < cost * (1 - max(epsilon, 1e-9)):
        cost, sites = best[0], list(best[1])
    solution = geomfl.solve(**case.arguments, method="local", swaps=swaps, epsilon=epsilon)
    assert solution.cost == pytest.approx(cost)


def test_the_same_seed_gives_the_same_plan_on_any_number_of_threads():
    case = plane_case(0, vehicles=40, sites=1500, weight=0.1)
    one, two = (geomfl.solve(**case.arguments, seed=3, threads=threads) for threads in (1, 2))
    assert one.sites.tolist() == two.sites.tolist()
    assert one.lower_bound == two.lower_bound


@pytest.mark.parametrize("method", ["auto", "local", "exact"])
@pytest.mark.filterwarnings("ignore:The search was stopped")
def test_no_time_leaves_the_start_and_a_valid_bound(method):
    case = plane_case(1, vehicles=3, sites=12)
    solution = geomfl.solve(**case.arguments, method=method, time_limit=0)
    check(case, solution, case.optimum())
    assert solution.stopped == "time_limit"


def test_exact_stops_at_the_time_limit_with_what_it_has():
    case = sized_case(1, vehicles=12, sites=150, points=300)
    solution = geomfl.solve(**case.arguments, method="exact", time_limit=1.5)
    assert solution.stopped == "time_limit"
    assert 0 < solution.lower_bound < solution.cost == pytest.approx(case.cost(solution.sites))


def test_a_hopeless_neighbourhood_is_refused_or_cut_short():
    case = plane_case(2, vehicles=40, sites=600, weight=0)
    with pytest.raises(geomfl.GeomflError, match=r"too long.*`time_limit`"):
        geomfl.solve(**case.arguments, method="local", swaps=6)
    with pytest.warns(geomfl.GeomflWarning, match="not a proven local optimum"):
        solution = geomfl.solve(**case.arguments, method="local", swaps=6, time_limit=0.5)
    assert solution.stopped == "time_limit"
    assert solution.cost < case.cost(case.start)


def test_a_stopped_local_search_returns_the_best_plan_that_it_met(monkeypatch):
    def stop(*_):
        raise StopSearch

    case = plane_case(2, vehicles=10, sites=100, weight=0.1)
    monkeypatch.setattr("geomfl.solver.methods.local", stop)
    with pytest.warns(geomfl.GeomflWarning, match="not a proven local optimum"):
        solution = geomfl.solve(**case.arguments, method="local")
    assert solution.cost == geomfl.solve(**case.arguments).cost


@pytest.mark.parametrize("more", [{}, {"busy": 0.4}, {"capacity": 20}], ids=str)
def test_a_smaller_gap_never_stops_sooner_also_at_the_default(more, monkeypatch):
    for model in (ranked_instance, capacity_instance):
        monkeypatch.setattr(model, "_SMALL", 0)
    case = plane_case(0, vehicles=5, sites=60)
    gaps = [
        geomfl.solve(**case.arguments, **more, gap=gap).gap for gap in (0.008, 0.0011, 0.001, 0)
    ]
    assert gaps == sorted(gaps, reverse=True)
    if "busy" in more:
        assert geomfl.solve(**case.arguments, **more).gap > gaps[2], "the default stays quick"


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("more", [{"busy": 0.4, "swaps": 1}, {"method": "exact"}], ids=str)
def test_no_warning_names_an_option_that_was_honoured_or_not_given(more):
    geomfl.solve(**plane_case(0, vehicles=3, sites=8).arguments, **more)

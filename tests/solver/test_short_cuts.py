"""The short cuts that only large instances take, against enumeration and HiGHS.

Each instance is solved as it is, and again with the solver's size thresholds shrunk, so that it is
cut into parts, sampled and pruned as a metropolis is.
"""

from collections import Counter
from functools import cache

import numpy as np
import pytest

import geomfl
from geomfl._core.checked_options import checked
from geomfl._core.compiled import Workers
from geomfl.options import SearchOptions
from geomfl.solver import instance, matrix_service, methods, move_blocks
from geomfl.solver.bound import certificate, relaxation, shares
from geomfl.solver.clock import Clock
from geomfl.solver.mip import exact
from geomfl.solver.rules.move_limit import MoveLimit
from geomfl.solver.search import local, restarts, rounds, search_state, swaps
from tests.solver.oracles import Case

SHRUNK = {
    instance: {"_FIRST_ENTRIES": 1, "_GROWTH": 1},
    move_blocks: {"_CELLS_PER_TASK": 100},
    matrix_service: {"_CELLS_PER_TASK": 500},
    rounds: {"_LEAST_SITES": 5, "_SITES_PER_VEHICLE": 1},
    certificate: {"_WORK_BETWEEN_CHECKS": 100, "_ASSIGNMENTS": 2, "_SPARE_SITES": 8},
    relaxation: {
        "_LEAST_SITES": 8,
        "_SITES_PER_VEHICLE": 2,
        "_LEAST_ENTRIES": 50,
        "_ENTRIES_PER_POINT": 2,
        "_WORK_PER_THREAD": 20,
    },
    shares: {"_COHORTS_PER_GROUP": 2, "_MOST_COHORTS_EVERYWHERE": 1, "_SHARES_FOR_THREADS": 80},
    local: {"_WORK_BETWEEN_CHECKS": 1000},
    restarts: {"_LEAST_SITES": 6, "_SITES_PER_VEHICLE": 2, "_FLEETS": (1, 5)},
    search_state: {"MOST_ENTRIES": 60},
    swaps: {
        "_QUICK_DEPTH": 1,
        "_ATTEMPTS_PER_GUIDE": 2,
        "_WORK_BETWEEN_CHECKS": 200,
        "_WORK_PER_THREAD": 50,
    },
}
SEEDS = range(24)


def shrink(monkeypatch):
    for module, thresholds in SHRUNK.items():
        for name, value in thresholds.items():
            monkeypatch.setattr(module, name, value)


@pytest.fixture(params=["as it is", "shrunk"])
def _thresholds(request, monkeypatch):
    if request.param == "shrunk":
        shrink(monkeypatch)


@cache
def large_case(seed):
    """The seed picks the fleet's size, the sort of costs, ties, forbidden pairs and a depot."""
    rng = np.random.default_rng(seed)
    vehicles, sites, points = [(1, 300, 40), (2, 260, 40), (6, 90, 24)][seed % 3]
    places, wanted = rng.random((sites, 2)), rng.random((points, 2))
    service = 9 * np.linalg.norm(wanted[:, None] - places, axis=2)
    if seed % 2:
        service = rng.uniform(0, 9, (points, sites))
    start = rng.integers(sites, size=1 if seed % 5 == 0 else vehicles) + np.zeros(vehicles, int)
    weight = rng.choice([0, 1, 5], (1 if seed % 5 == 0 else vehicles, 1))
    move = weight * np.linalg.norm(places[start, None] - places, axis=2)
    if seed % 4 == 1:
        service, move = service.round(), move.round()
    if seed % 7 < 3:
        service[rng.random(service.shape) < 0.03] = np.inf
        move[(rng.random(move.shape) < 0.3) & (np.arange(sites) != start[:, None])] = np.inf
    if seed % 7 in (2, 3):
        service[0, start] = 1e13 if seed % 7 == 3 else np.inf
    return Case(service, move, rng.choice([1.0, 2, 5], points), start)


@cache
def optimum_of(seed, max_moves=None):
    case = large_case(seed)
    if len(case.start) > 2:
        affordable = np.where(case.service < 1e9, case.service, np.inf)
        return Case(affordable, case.move, case.demand, case.start).optimum_by_highs(max_moves)
    # Row u and column v: the first vehicle at u and the last at v.
    cost, away = (
        case.demand[:, None] * case.service,
        np.arange(case.move.shape[1]) != case.start[:, None],
    )
    if len(case.start) == 1:
        return (cost.sum(axis=0) + case.move[0]).min()
    totals = np.minimum(cost[:, :, None], cost[:, None]).sum(axis=0) + np.add.outer(*case.move)
    return totals[np.add.outer(*away.astype(int)) <= (max_moves or 2)].min()


def solve_and_check(seed, **options):
    case, optimum = large_case(seed), optimum_of(seed)
    solution = geomfl.solve(**case.arguments, threads=2, **options)
    assert solution.cost == pytest.approx(case.cost(solution.sites))
    assert solution.lower_bound * (1 - 1e-8) <= optimum <= solution.cost * (1 + 1e-8)
    return solution


@pytest.mark.usefixtures("_thresholds")
@pytest.mark.parametrize("seed", SEEDS)
def test_the_bound_holds_and_no_single_swap_is_missed(seed):
    for options in ({}, {"gap": 0.2}, {"method": "local"}):
        solution = solve_and_check(seed, **options)
        best, _ = large_case(seed).best_neighbour(solution.sites.tolist(), 1)
        assert best >= solution.cost * (1 - 1e-8)


@pytest.mark.usefixtures("_thresholds")
@pytest.mark.parametrize("seed", SEEDS[1::3])
def test_swapping_both_of_two_vehicles_finds_the_optimum(seed):
    assert solve_and_check(seed, method="local", swaps=2).cost == pytest.approx(optimum_of(seed))


@pytest.mark.parametrize("seed", SEEDS[2::3])
def test_exact_is_exact_after_a_hampered_search(seed, monkeypatch):
    shrink(monkeypatch)
    solution = solve_and_check(seed, method="exact")
    assert (solution.cost, solution.gap) == (pytest.approx(optimum_of(seed)), 0)


@pytest.mark.usefixtures("_thresholds")
@pytest.mark.parametrize("most", [1, 2])
@pytest.mark.parametrize("seed", [seed for seed in SEEDS if seed % 3 and seed % 7 > 2])
def test_a_limit_on_moves_is_obeyed_and_its_bound_holds(seed, most):
    case, workers, optimum = large_case(seed), Workers(2), optimum_of(seed, most)
    service = matrix_service.MatrixService(case.service, case.demand, workers)
    rule = MoveLimit(case.start, most)
    problem = instance.Instance(service, case.move.T.copy(), workers, rule, case.start)
    for method in ("auto", "local"):
        options = checked({"method": method}, SearchOptions)
        found = methods.run(problem, case.start, options, Clock(None))
        assert (found.sites != case.start).sum() <= most
        assert found.cost == pytest.approx(case.cost(found.sites))
        assert found.bound * (1 - 1e-8) <= optimum <= found.cost * (1 + 1e-8)
        assert most > 1 or found.cost == pytest.approx(optimum)


SHORT_CUTS = [
    (
        search_state.Search,
        "useful_sites",
        lambda kept, search, _: len(kept) < len(search.instance.move),
    ),
    (search_state.Search, "_hopeful", lambda kept, *args: len(kept) < len(args[3])),
    (
        search_state.Search,
        "working_set",
        lambda made, *args: not np.isin(args[2], made.sites).all(),
    ),
    (search_state.Search, "confirm", lambda wider, *_: wider is not None),
    (search_state.Search, "best_single_move", lambda *_: True),
    (search_state.Search, "swap_in", lambda *_: True),
    (certificate, "promising_sites", lambda kept, reduced, _: len(kept) < len(reduced)),
    (rounds, "stalled", lambda stalled, *_: stalled),
    (restarts, "_annealed", lambda *_: True),
    (restarts, "_adopt", lambda *_: True),
    (local, "_best_multi_swap", lambda sites, *_: sites is not None),
    (exact, "_wider", lambda *_: True),
]


def test_these_instances_take_every_short_cut(monkeypatch):
    taken = Counter()

    def watch(owner, name, cuts):
        real = getattr(owner, name)

        def watched(*args):
            result = real(*args)
            taken[name] += bool(cuts(result, *args))
            return result

        monkeypatch.setattr(owner, name, watched)

    shrink(monkeypatch)
    for short_cut in SHORT_CUTS:
        watch(*short_cut)
    for seed in SEEDS[:12]:
        options = [{"gap": 0.2}, {"method": "local", "swaps": 2}, {"method": "exact"}][seed % 3]
        geomfl.solve(**large_case(seed).arguments, **options)
    assert [name for _, name, _ in SHORT_CUTS if not taken[name]] == []

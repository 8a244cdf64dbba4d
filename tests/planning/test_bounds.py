"""Each model's bounds as they are made, before anything holds them against a cost."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import geomfl
from geomfl.solver.cover.critical import CriticalPoints
from geomfl.solver.mip import exact
from geomfl.solver.search.search_state import Search
from tests.planning.budget import question
from tests.solver.oracles import plane_case, sized_case

FAULT = "Internal error.*a fault in geomfl"
MODELS = {
    "plain": {},
    "squared": {"objective": "squared"},
    "limit on moves": {"max_moves": 2},
    "move cost": {"move_cost": 0.3},
    "add": {"add": 1},
    "remove": {"remove": 1},
    "busy": {"busy": 0.3},
    "capacity": {"capacity": 15},
    "worst": {"objective": "worst"},
    "coverage": {"objective": "coverage"},
    "coverage with free moves": {"objective": "coverage", "move_weight": 0},
    "coverage with scatter": {"objective": "coverage", "scatter": 0.4},
    "scatter and free moves": {"objective": "coverage", "scatter": 0.4, "move_weight": 0},
}


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    """It has no rules, and too few vehicles to reach all in time."""
    asked = question(0, tmp_path_factory.mktemp("town"), vehicles=3)
    return replace(asked, options=asked.options | {"target": 0.2, "gap": 0})


@pytest.fixture
def raw(monkeypatch):
    """Every bound on roads, by its search. Those on matrices are of the solver's own questions."""
    bounds, raise_bound = {}, Search.raise_bound

    def watched(search, bound):
        if search.instance.service.precision > 1e-9:
            bounds.setdefault(search, []).append(bound)
        raise_bound(search, bound)

    monkeypatch.setattr(Search, "raise_bound", watched)
    return bounds


@pytest.fixture
def _one_percent_too_high(monkeypatch):
    raise_bound = Search.raise_bound
    monkeypatch.setattr(Search, "raise_bound", lambda one, bound: raise_bound(one, 1.01 * bound))


def optimum_when_busy(asked, busy):
    count = len(asked.move)
    plans, every = np.array(list(product(range(len(asked.nodes)), repeat=count))), np.arange(count)
    chance = (1 - busy) * busy**every / (1 - busy**count)
    service = chance @ np.sort(asked.wait[every, plans], axis=1) @ asked.weight
    return (asked.move[every, plans].sum(axis=1) + service).min()


def optimum_of(asked, options, summary):
    if "busy" in options:
        return optimum_when_busy(asked, options["busy"])
    asked = replace(
        asked,
        options=asked.options | options,
        move=asked.move + options.get("move_cost", 0) * asked.counts,
        capacity=np.full(3, options["capacity"]) if "capacity" in options else None,
    ).resized(options.get("add", 0), options.get("remove", 0))
    longest = summary["after"]["max"] * (1 + 1e-6) if summary["worst"] else np.inf
    return asked.optimum(options.get("objective"), free="move_weight" in options, longest=longest)


@pytest.mark.parametrize("model", MODELS)
def test_the_highest_raw_bound_is_below_the_optimum_by_less_than_a_percent(model, town, raw):
    best = optimum_of(town, MODELS[model], town.ask(**MODELS[model]).summary)
    # Later searches break ties, at other costs. Capacities begin with a search without them.
    bounds = list(raw.values())[model == "capacity"]
    assert best / 1.009 < max(bounds) <= best * (1 + 1e-6)


@pytest.mark.usefixtures("_one_percent_too_high")
@pytest.mark.parametrize("model", MODELS)
def test_a_bound_above_the_cost_is_an_internal_error(model, town):
    with pytest.raises(geomfl.GeomflError, match=FAULT):
        town.ask(**MODELS[model])


@pytest.mark.usefixtures("_one_percent_too_high")
def test_so_it_is_in_a_size_a_tradeoff_and_on_matrices(town):
    for ask in (
        lambda: town.ask(geomfl.size, share=0.8),
        lambda: town.ask(geomfl.tradeoff),
        lambda: geomfl.solve(**plane_case(0, 3, 12).arguments, gap=0),
    ):
        with pytest.raises(geomfl.GeomflError, match=FAULT):
            ask()


def test_the_share_that_no_plan_exceeds_is_that_of_the_best_plan_of_each_size(town):
    table = town.ask(geomfl.size, share=0.8).table.query("within_at_most < 1")
    assert len(table) > 1
    for count, at_most in zip(table.vehicles, table.within_at_most, strict=True):
        missed = 1 - town.resized(max(0, count - 3), max(0, 3 - count)).most_covered()
        assert missed / 1.009 < 1 - at_most <= missed * (1 + 1e-6)


@pytest.mark.parametrize("more", [{}, {"busy": 0.3}, {"capacity": 18}], ids=str)
def test_a_bound_of_highs_above_the_cost_is_an_internal_error(more, monkeypatch):
    solve_program = exact.solve_program

    def too_high(*arguments):
        yield from (news._replace(bound=1.01 * news.bound) for news in solve_program(*arguments))

    monkeypatch.setattr(exact, "solve_program", too_high)
    with pytest.raises(geomfl.GeomflError, match=FAULT):
        geomfl.solve(**sized_case(3, 3, 10, 20).arguments, **more, method="exact")


@pytest.mark.parametrize("seed", range(3))
def test_the_least_longest_wait_is_not_ruled_out_and_no_bound_on_it_is_higher(seed, monkeypatch):
    case, bounds, impossible = plane_case(seed, 2, 150), [], CriticalPoints.impossible
    case.move[:] = 0
    best = min(np.minimum(one[:, None], case.service).max(axis=0).min() for one in case.service.T)

    def watched(critical, radius, *arguments):
        assert not impossible(critical, best * (1 + 1e-9), *arguments)
        assert critical.above(best * (1 - 1e-9)) <= best * (1 + 1e-9)
        # Refusing the first proof makes the search work its way up to a bound.
        bounds.append(radius)
        return len(bounds) > 1 and impossible(critical, radius, *arguments)

    monkeypatch.setattr(CriticalPoints, "impossible", watched)
    found = geomfl.solve(**case.arguments, objective="worst")
    assert best / 1.009 < found.longest_at_least <= best


def test_a_response_on_the_edge_of_the_target_is_no_false_alarm(town):
    """Single precision may call it late where the reported figures do not, or the reverse."""
    options = {"objective": "coverage", "move_weight": 0, "max_moves": 0}
    for wait in np.unique(town.wait[np.arange(3), town.home].min(axis=0))[1:]:
        for shift in (-1e-8, 1e-8):
            target = wait / (1 + 1e-6) * (1 + shift)
            summary = town.ask(**options, target=target).summary
            assert summary["lower_bound"] <= summary["after"]["total"]
            assert summary["within_at_most"] >= next(iter(summary["after"]["within"].values()))


@pytest.mark.parametrize("more", [{}, {"busy": 0.3}, {"objective": "worst"}], ids=str)
@pytest.mark.parametrize(("scale", "offset"), [(1e-200, 0), (1e80, 0), (1, 1e13)])
def test_extreme_costs_are_no_false_alarm(scale, offset, more):
    case = sized_case(1, 3, 8, 12)
    case.service, case.move = scale * case.service + offset, scale * case.move
    found = geomfl.solve(**case.arguments, **more, gap=0)
    assert 0.9 * found.cost <= found.lower_bound <= found.cost

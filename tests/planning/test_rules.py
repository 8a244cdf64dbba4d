"""Every rule and objective, alone and combined, against HiGHS on costs from networkx."""

import numpy as np
import pytest

import geomfl
from tests.planning.towns import random_town, table, travel_table
from tests.solver.oracles import Case

RULES = {
    "none": {},
    "length": {"metric": "length"},
    "free": {"move_weight": 0},
    "calls": {"calls": 7, "move_weight": 0.4, "reference_speed": 40},
    "from-demand": {"direction": "from-demand"},
    "round-trip": {"direction": "round-trip"},
    "squared": {"objective": "squared", "target": 0.37},
    "coverage": {"objective": "coverage", "target": [0.37, 1]},
    "max_move": {"max_move": 0.47},
    "one move": {"max_moves": 1},
    "two moves": {"max_moves": 2},
    "candidates": {"candidates": True},
    "fixed": {"fixed": True},
    "own limits": {"limits": True},
    "depot": {"count": True},
}


def chosen_rules(seed):
    """Each rule alone, and then random mixtures."""
    rules = list(RULES.values())
    if seed < len(rules):
        return dict(rules[seed])
    picks = np.random.default_rng(seed).choice(len(rules), 5, replace=False)
    return {name: value for pick in picks for name, value in rules[pick].items()}


def inputs(rng, options):
    def corners(count):
        return 100 * rng.integers(5, size=(count, 2))

    fleet = table(
        corners(4), speed_kmh=rng.choice([25, 50, 70], 4), weight=rng.choice([0, 1, 2], 4)
    )
    fleet["fixed"] = [options.pop("fixed", False), False, False, False]
    fleet["max_move"] = [np.nan, 0.31, 0.0, 0.83] if options.pop("limits", False) else np.nan
    fleet["count"] = [1, 1, 1, 1 + options.pop("count", 0)]
    if options.get("candidates"):
        options["candidates"] = table(corners(6))
    return fleet, table(corners(20), weight=rng.integers(4, size=20))


def as_matrices(network, plan, fleet, demand, options):
    """The model of interface.md, written out. Only the snapped nodes are taken from the plan."""
    by_length = options.get("metric") == "length"
    travel = travel_table(network, "km" if by_length else "minutes")
    nodes, graph = travel.index, network.graph
    start, points = (nodes.get_indexer(ids) for ids in (plan.vehicles.from_node, plan.demand.node))
    out, fleet = travel.to_numpy(), fleet.loc[fleet.index.repeat(fleet["count"])]
    direction = options.get("direction", "to-demand")
    wait = {"to-demand": out, "from-demand": out.T, "round-trip": (out + out.T) / 2}[direction]
    slowness = options.get("reference_speed", 50) / fleet[["speed_kmh"]].to_numpy()
    move = (
        (wait if direction == "round-trip" else out)[start]
        * slowness
        * fleet[["weight"]].to_numpy()
    )
    move *= options.get("move_weight", 1)

    limit = np.fmin(fleet[["max_move"]].to_numpy(), options.get("max_move", np.inf))
    allowed = (out[start] * (1 if by_length else slowness) <= limit) & ~fleet[["fixed"]].to_numpy()
    sites = graph.nodes.osm_id[graph.nodes.candidate]
    if "candidates" in options:
        sites = geomfl.evaluate(network, options["candidates"]).vehicles.node
    allowed &= nodes.isin(sites)
    allowed[np.arange(len(start)), start] = True

    target = np.ravel(options.get("target", 4))[0]
    service = {"mean": wait, "squared": wait**2 / target, "coverage": target * (wait > target)}
    weight = (
        demand.weight.to_numpy() * options.get("calls", demand.weight.sum()) / demand.weight.sum()
    )
    cost = service[options.get("objective", "mean")].T[points]
    return Case(cost, np.where(allowed, move, np.inf), weight, start), nodes


@pytest.mark.parametrize("seed", range(35))
def test_the_plan_obeys_the_rules_and_the_bound_holds(seed, tmp_path):
    rng, options = np.random.default_rng(seed), chosen_rules(seed)
    network = random_town(rng, tmp_path)
    fleet, demand = inputs(rng, options)
    plans = {
        method: geomfl.plan(network, fleet, demand, method=method, **options)
        for method in ("auto", "local", "exact")
    }
    case, nodes = as_matrices(network, plans["auto"], fleet, demand, options)
    optimum = case.optimum_by_highs(options.get("max_moves"))
    for plan in plans.values():
        summary, sites = plan.summary, nodes.get_indexer(plan.vehicles.node)
        before, after = summary["before"]["total"], summary["after"]["total"]
        assert (before, after) == pytest.approx((case.cost(case.start), case.cost(sites)), rel=1e-6)
        assert summary["lower_bound"] <= optimum * (1 + 1e-5) + 1e-9
        assert optimum * (1 - 1e-6) - 1e-9 <= after <= before
        assert summary["moved"] == (sites != case.start).sum() <= options.get("max_moves", 9)
        assert plan.vehicles.move_cost.sum() == pytest.approx(summary["after"]["move"])
    exact = plans["exact"].summary
    assert (exact["after"]["total"], exact["gap"]) == (pytest.approx(optimum, rel=1e-5), 0)


def test_a_candidate_polygon_allows_the_nodes_inside_and_names_the_move(grid):
    import geopandas as gpd
    import shapely

    from tests.network.maps import box

    yards = gpd.GeoDataFrame(
        {"name": ["East yard", "Tiny"]},
        geometry=[shapely.box(*box(450, 450, 650, 550)), shapely.box(*box(10, 110, 20, 120))],
        crs=4326,
    )
    demand = table([(700, 500), (0, 200)], weight=[50, 50])
    plan = geomfl.plan(grid, table([(300, 0)], count=[2]), demand, candidates=yards)
    found = plan.vehicles.sort_values("lon")
    assert found.site.tolist() == ["Tiny", "East yard"]
    expected = table([(0, 100), (600, 500)])
    np.testing.assert_allclose(found[["lat", "lon"]], expected, atol=1e-7)


def test_free_moves_are_as_short_and_as_few_as_can_be(grid):
    fleet = table([(100, 0), (600, 700), (300, 300)], id=["south", "north", "spare"])
    demand = table([(0, 100), (700, 600)])
    plan = geomfl.plan(grid, fleet, demand, move_weight=0)
    assert plan.summary["after"]["total"] == 0
    assert plan.vehicles.move_km.tolist() == pytest.approx([0.2, 0.2, 0], abs=1e-3)


def test_one_long_move_is_preferred_to_a_relay_of_the_same_cost(grid):
    fleet = table([(100, 100), (200, 100), (300, 100), (400, 100)])
    demand = table([(200, 100), (300, 100), (400, 100), (600, 100)], weight=[9] * 4)
    assert geomfl.plan(grid, fleet, demand).vehicles.moved.tolist() == [True, False, False, False]


def test_own_speeds_scale_the_times(grid):
    fleet, demand = table([(100, 100)]), table([(600, 100)])
    summary = geomfl.evaluate(grid, fleet, demand, speeds={"residential": 10}).summary
    assert summary["after"]["mean"] == pytest.approx(3, rel=1e-4)

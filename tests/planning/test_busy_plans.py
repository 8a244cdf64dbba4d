"""Plans for busy vehicles on roads: the formula by networkx, and the figures by simulation."""

from itertools import product

import numpy as np
import pytest

import geomfl
from tests.cli.running import DATA
from tests.network.maps import Map
from tests.planning.towns import network_of, random_town, table, travel_table

pytestmark = pytest.mark.filterwarnings("ignore::geomfl.GeomflWarning")
FLEET = table([(0, 0), (0, 100), (300, 0)])
DEMAND = table([(300, 300), (200, 300), (0, 300), (100, 100), (300, 100)], calls=[9, 5, 3, 2, 1])
TOWN = DATA / "fleet.csv", DATA / "demand.csv"
WAITS = {
    "mean": lambda t: t,
    "squared": lambda t: t**2 / 0.8,
    "coverage": lambda t: 0.8 * (t > 0.8),
}


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"move_weight": 0},
        {"max_moves": 1},
        {"max_moves": 2, "method": "exact"},
        {"max_move": 0.7},
        {"objective": "squared", "method": "local"},
        {"objective": "coverage", "move_weight": 0},
        {"direction": "from-demand"},
        {"direction": "round-trip"},
        {"metric": "length"},
        {"fleet": FLEET.assign(fixed=["yes", "no", "no"], turnout_min=[0, 0.3, 0])},
    ],
    ids=str,
)
def test_under_every_rule_the_total_is_the_formulas_and_the_bound_holds(options, tmp_path):
    network, options = random_town(np.random.default_rng(2), tmp_path, size=4), dict(options)
    fleet = options.pop("fleet", FLEET)
    plan = geomfl.plan(network, fleet, DEMAND, busy=0.4, target=0.8, **options)
    far = travel_table(network, "km" if "metric" in options else "minutes")
    there, index = far.to_numpy(), far.index.get_indexer
    both = (there + there.T) / 2
    serve = {"from-demand": there.T, "round-trip": both}.get(options.get("direction"), there)
    home, points = index(plan.vehicles["from_node"]), index(plan.demand["node"])
    plans = np.array([index(plan.vehicles["node"]), *product(range(len(far)), repeat=3)])
    moves = (both if serve is both else there)[home, plans]
    waits = serve[plans][:, :, points] + plan.vehicles["turnout_used_min"].to_numpy()[:, None]
    paid = (
        np.sort(WAITS[options.get("objective", "mean")](waits), axis=1) @ DEMAND["calls"].to_numpy()
    )
    totals = paid @ (0.6 * 0.4 ** np.arange(3) / (1 - 0.4**3)) + options.get(
        "move_weight", 1
    ) * moves.sum(axis=1)
    allowed = (moves.max(axis=1) <= options.get("max_move", 99)) & (
        (plans != home).sum(axis=1) <= options.get("max_moves", 3)
    )
    allowed &= (plans[:, 0] == home[0]) | ("fixed" not in fleet)
    summary = plan.summary
    assert allowed[0]
    assert summary["after"]["total"] == pytest.approx(totals[0], rel=1e-5)
    assert summary["lower_bound"] <= totals[allowed].min() * (1 + 1e-6)
    assert "local" in options.values() or totals[0] <= totals[allowed].min() * 1.002
    simulated = not {"direction", "metric"} & set(options)
    assert summary["busy"]["basis"] == ("simulated" if simulated else "formula")
    if not simulated:
        assert summary["after"]["mean"] == pytest.approx(summary["after"]["service"] / 20)


def test_the_figures_are_those_of_a_simulation_of_the_plan(town):
    plan = geomfl.plan(town, *TOWN, rate=8, busy_min=30, seed=3)
    summary, busy = plan.summary, plan.summary["busy"]
    assert (busy["share"], summary["gap"] <= 0.01) == (0.5, True)
    calls = {"demand": TOWN[1], "rate": 8, "busy_min": 30, "days": 10_000 / 8 / 24, "seed": 3}
    for state, fleet in (("before", TOWN[0]), ("after", plan.vehicles)):
        response = geomfl.simulate(town, fleet, **calls).summary["response"]
        assert {name: summary[state][name] for name in ("mean", "p90", "within")} == {
            name: response[name] for name in ("mean", "p90", "within")
        }
        assert busy[state]["mean_interval"] == response["mean_interval"]
        assert busy[state]["all_free"]["mean"] < busy[state]["formula_mean"] < response["mean"]
    same = geomfl.plan(town, *TOWN, busy=0.5, busy_min=30, seed=3, threads=1)
    assert same.summary["after"] == summary["after"]


def test_a_tradeoff_is_simulated_too(town):
    curve = geomfl.tradeoff(town, *TOWN, busy=0.3, steps=3)
    now = geomfl.evaluate(town, *TOWN, busy=0.3).summary["after"]
    assert (curve.table["mean"][0], curve.table["service"][0]) == (now["mean"], now["service"])
    assert set(curve.table["measure"]) == {"simulated response"}
    assert "busy 30 % of the time: simulated" in curve.note


def test_never_busy_is_a_plain_plan(town):
    summary = geomfl.evaluate(town, *TOWN, busy=0).summary
    assert (summary["busy"], summary["after"]) == (
        None,
        geomfl.evaluate(town, *TOWN).summary["after"],
    )


def test_an_island_that_cannot_carry_its_calls_is_said_so_and_not_averaged(tmp_path):
    network = network_of(Map().grid(4).grid(4, x=2000), tmp_path)
    fleet, demand = table([(0, 0)] * 4 + [(2000, 0)]), table([(300, 300), (2300, 300)])
    summary = geomfl.plan(network, fleet, demand, busy=0.6, move_weight=0).summary
    assert (summary["busy"]["basis"], summary["after"]["total"]) == ("formula", 0)
    assert "cannot carry this load" in summary["warnings"][-1]


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"busy": 0.3, "rate": 2}, "Give one of them"),
        ({"rate": 11}, "cannot carry this load"),
        ({"busy": 0.3, "busy_min": 0}, "no vehicle is ever busy"),
        ({"busy": 40}, "from 0 to 0.99"),
    ],
)
def test_a_load_that_makes_no_sense_is_refused(town, options, said):
    with pytest.raises(geomfl.GeomflError, match=said):
        geomfl.plan(town, *TOWN, **options)


def test_busy_minutes_alone_are_said_to_have_no_effect(town):
    assert (
        "`busy_min` had no effect"
        in geomfl.evaluate(town, *TOWN, busy_min=30).summary["warnings"][0]
    )

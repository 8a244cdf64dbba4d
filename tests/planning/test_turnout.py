"""Turn-out and start-up: in the figures, in the plan and in its bound."""

from itertools import product

import numpy as np
import pytest

import geomfl
from tests.network.maps import Map
from tests.planning.towns import DEMAND, FLEET, network_of, random_town, table, travel_table


def test_a_turn_out_is_added_to_each_response_and_named(grid):
    plain, slow = (geomfl.evaluate(grid, FLEET, DEMAND, turnout=t) for t in (0, 1.5))
    assert slow.demand.after.tolist() == pytest.approx((plain.demand.after + 1.5).tolist())
    assert plain.summary["measure"] == "driving time"
    assert slow.summary["measure"] == "turn-out + driving time"
    assert "Turn-out + driving time" in slow.map().get_root().render()
    curve = geomfl.tradeoff(grid, FLEET, DEMAND, turnout=1.5, steps=2).table
    assert (curve["mean"][0], curve.measure[0]) == (
        slow.summary["after"]["mean"],
        slow.summary["measure"],
    )


def test_a_staffed_station_further_off_answers_before_the_volunteers(grid):
    fleet = table([(100, 100), (600, 100)], id=["volunteers", "staffed"], turnout_min=[5, None])
    result = geomfl.evaluate(grid, fleet, table([(200, 100)]), turnout=1)
    assert result.demand.vehicle.tolist() == ["staffed"]
    assert result.vehicles.turnout_used_min.tolist() == [5, 1]


@pytest.mark.parametrize(
    ("column", "cells"), [("Turnout (s)", [90, 30]), ("turnout", ["1:30", "30 s"])]
)
def test_a_turn_out_may_come_in_seconds(grid, column, cells):
    fleet = FLEET[:2].assign(**{column: cells})
    assert geomfl.evaluate(grid, fleet, DEMAND).vehicles.turnout_used_min.tolist() == [1.5, 0.5]


@pytest.mark.parametrize(("cell", "problem"), [(-1, "not a turn-out"), (90, "may be seconds")])
def test_a_doubtful_turn_out_is_refused_with_its_row(grid, cell, problem):
    with pytest.raises(geomfl.GeomflError, match=f"row 1: '{cell}' .*{problem}"):
        geomfl.evaluate(grid, FLEET[:2].assign(turnout=[1, cell]), DEMAND)


def test_lengths_have_no_turn_out_and_say_so(grid):
    summary = geomfl.evaluate(grid, FLEET, DEMAND, metric="length", turnout=2).summary
    assert (
        summary["after"] == geomfl.evaluate(grid, FLEET, DEMAND, metric="length").summary["after"]
    )
    assert summary["warnings"] == ["`turnout` had no effect: the metric is length."]


@pytest.mark.parametrize(
    ("profile", "minutes"), [("car", 0), ("free-flow", 0), ("emergency", 0.65)]
)
def test_the_start_up_is_the_response_at_a_vehicle_s_own_door(tmp_path, profile, minutes):
    network = network_of(Map().grid(4), tmp_path, profile=profile)
    summary = geomfl.evaluate(network, FLEET, FLEET).summary
    assert summary["startup_min"] == summary["after"]["max"] == minutes
    assert "estimates" in summary["minutes"]["note"]


@pytest.mark.parametrize("seed", range(18))
def test_plan_and_bound_enclose_the_brute_force_optimum(tmp_path, seed):
    rng = np.random.default_rng(seed)
    network, turnout = random_town(rng, tmp_path, 4), rng.choice([0, 0.4, 1.5], 3)
    fleet = table(100 * rng.integers(0, 4, (3, 2)), turnout_min=turnout)
    demand = table(100 * rng.integers(0, 4, (8, 2)), weight=rng.integers(1, 9, 8))
    objective = ("mean", "squared", "coverage")[seed % 3]
    direction = ("to-demand", "from-demand", "round-trip")[seed // 3 % 3]
    options = {"objective": objective, "direction": direction, "target": 1, "move_weight": 0.7}
    options["max_moves"] = limit = int(rng.choice([1, 3]))
    plans = [geomfl.plan(network, fleet, demand, method=m, **options) for m in ("auto", "exact")]
    minutes = travel_table(network)
    both = (minutes + minutes.T) / 2
    serve = {"to-demand": minutes, "from-demand": minutes.T, "round-trip": both}[direction]
    serve = serve[plans[0].demand.node].to_numpy()
    home = minutes.index.get_indexer(plans[0].vehicles.from_node)
    move = (both if direction == "round-trip" else minutes).to_numpy()
    sites = np.array(list(product(range(len(minutes)), repeat=3)))
    sites = sites[(sites != home).sum(axis=1) <= limit]
    wait = (serve[sites] + turnout[:, None]).min(axis=1)
    wait = {"mean": wait, "squared": wait**2, "coverage": wait > 1}[objective]
    best = (0.7 * move[home, sites].sum(axis=1) + wait @ demand.weight.to_numpy()).min()
    for plan in plans:
        assert plan.summary["lower_bound"] <= best * (1 + 1e-5) + 1e-6
        assert plan.summary["after"]["total"] == pytest.approx(best, rel=2e-3)

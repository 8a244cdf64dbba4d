"""Among equally good plans, the one with the least driving."""

from itertools import product

import numpy as np
import pytest

import geomfl
from tests.cli.running import DATA
from tests.planning.towns import random_town, table, travel_table


@pytest.mark.parametrize("method", ["auto", "local", "exact"])
def test_the_demo_town_is_covered_with_three_minutes_of_driving(method):
    network = geomfl.Network.from_file(DATA / "town.osm.gz", profile="free-flow")
    options = {"objective": "coverage", "target": 6, "move_weight": 0, "method": method}
    plan = geomfl.plan(network, DATA / "fleet.csv", DATA / "demand.csv", **options)
    assert plan.summary["after"]["within"]["6"] == 1
    assert plan.vehicles.move_min.sum() == pytest.approx(3.0, abs=0.05)


@pytest.mark.parametrize("seed", range(24))
def test_no_plan_of_the_same_cost_drives_less(seed, tmp_path):
    rng = np.random.default_rng(seed)
    network, points = random_town(rng, tmp_path), [12, 2, 12][seed % 3]
    fleet, demand = (table(100 * rng.integers(5, size=(count, 2))) for count in (3, points))
    options = [
        {"objective": "coverage", "target": 0.77},
        {},
        {"objective": "coverage", "target": 0.53, "max_moves": 2},
    ][seed % 3]
    # Moves are free either by their weight or by the vehicles'.
    free = {"move_weight": 0} if seed % 2 else {}
    plan = geomfl.plan(network, fleet.assign(weight=seed % 2), demand, **options, **free)

    travel = travel_table(network)
    drive, wait = (
        travel.loc[plan.vehicles.from_node].to_numpy(),
        travel[plan.demand.node].to_numpy(),
    )
    cost = options["target"] * (wait > options["target"]) if options else wait
    plans = np.array(list(product(range(len(travel)), repeat=3)))
    legs, totals = drive[np.arange(3), plans], cost[plans].min(axis=1).sum(axis=1)
    totals[(legs > 0).sum(axis=1) > options.get("max_moves", 3)] = np.inf
    assert plan.summary["after"]["total"] == pytest.approx(totals.min())
    least = legs.sum(axis=1)[totals <= totals.min() + 1e-9].min()
    assert plan.vehicles.move_min.sum() == pytest.approx(least)

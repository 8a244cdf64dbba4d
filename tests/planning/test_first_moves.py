"""The order of the moves and the figures after each, by brute force."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import lognorm

import geomfl
from geomfl.output.study_words import first_moves
from geomfl.planning import first_moves as ordering
from tests.planning.budget import question
from tests.planning.studies import TOWN, figures_at, figures_in, service_of, waits_at, words


@pytest.mark.parametrize("seed", range(16))
def test_each_first_move_gains_most_and_has_the_figures_of_just_those_moves(
    seed, tmp_path, monkeypatch
):
    monkeypatch.setattr(ordering, "_LEAST_CELLS", 100)
    monkeypatch.setattr(ordering, "_CELLS_PER_NODE", 0)
    objective = ["mean", "squared", "coverage", "worst"][seed % 4]
    asked = question(seed + 5, tmp_path, vehicles=7, size=6).resized(seed % 3 == 1, seed % 5 == 2)
    asked.options |= {name: int(asked.options[name]) for name in ("add", "remove")}
    plan = asked.ask(objective=objective)
    ends, steps = asked.sites_of(plan), plan.summary["first_moves"]
    assert len(steps) == plan.summary["moved"]
    at = np.r_[np.where(ends[:7] < len(asked.nodes), asked.home, ends[:7]), ends[7:]]
    for step in steps:
        nexts = {
            asked.fleet.id[one]: np.where(np.arange(len(at)) == one, ends, at)
            for one in np.flatnonzero(at != ends)
        }
        cost = {name: service_of(asked, one, objective) for name, one in nexts.items()}
        assert cost[step["id"]] == pytest.approx(min(cost.values()), abs=1e-4)
        was, at = figures_at(asked, at), nexts[step["id"]]
        assert figures_at(asked, at) == figures_in(step)
        gains = np.subtract(figures_at(asked, at), was) * [-1, 1]
        assert gains == pytest.approx([step["gain"], step["gain_within"]], abs=1e-6)


def test_with_scatter_the_first_moves_count_single_calls(tmp_path):
    asked = question(0, tmp_path, vehicles=6, size=6)
    plan = asked.ask(scatter=0.4, objective="coverage", move_weight=0.1)
    at, ends, steps = asked.home.copy(), asked.sites_of(plan), plan.summary["first_moves"]
    assert len(steps) > 2
    for step in steps:
        at = np.where(asked.fleet.id == step["id"], ends, at)
        median = np.maximum(waits_at(asked, at)[0], 1e-12) / np.exp(0.4**2 / 2)
        in_time = lognorm.cdf(asked.options["target"], 0.4, scale=median)
        share = np.average(in_time, weights=asked.weight)
        assert list(step["within"].values()) == pytest.approx([share], abs=1e-4)


@pytest.mark.parametrize(
    "model",
    [{"rate": 4}, {"capacity": 130, "calls": 900}, {"needs": "2 VAN", "scatter": 0.3}],
    ids=str,
)
def test_in_other_models_the_first_moves_have_the_figures_of_an_evaluation(town, model):
    fleet = pd.read_csv(TOWN[0]).assign(kind="VAN").set_index("id")
    plan = geomfl.plan(town, fleet.reset_index(), TOWN[1], **model)
    ends, steps = plan.vehicles.set_index("id")[["lat", "lon"]], plan.summary["first_moves"]
    assert len(steps) == 3 < plan.summary["moved"]

    def with_move(name):
        moved = fleet.copy()
        moved.loc[name, ["lat", "lon"]] = ends.loc[name]
        return moved, geomfl.evaluate(town, moved.reset_index(), TOWN[1], **model).summary["after"]

    costs = {name: with_move(name)[1]["service"] for name in plan.moves["id"]}
    assert costs[steps[0]["id"]] == pytest.approx(min(costs.values()))
    for step in steps:
        fleet, after = with_move(step["id"])
        assert (after["mean"], *after["within"].values()) == figures_in(step)


def test_the_flag_that_the_first_moves_name_does_at_least_as_well(town):
    plan = geomfl.plan(town, *TOWN, move_weight=0)
    section = words(first_moves, plan)
    count = int(section.method[0].split("--max-moves ")[1].split(".")[0])
    limited = geomfl.plan(town, *TOWN, move_weight=0, max_moves=count).summary
    assert count < plan.summary["moved"]
    assert limited["after"]["mean"] <= plan.summary["first_moves"][count - 1]["mean"] * 1.001
    assert section.rows[-1][-1] == "100 %"

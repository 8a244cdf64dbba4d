"""Removing vehicles when the others are busy, by brute force."""

import re
from itertools import product

import numpy as np
import pytest

import geomfl
from geomfl.solver.ranks import ranked_instance
from tests.network.maps import Map
from tests.planning.budget import question
from tests.planning.studies import (
    TOWN,
    total_of,
)
from tests.planning.towns import network_of, table


@pytest.mark.parametrize("seed", range(12))
def test_a_removal_under_a_load_is_the_best_and_its_bound_holds(seed, tmp_path, monkeypatch):
    if seed % 2:
        monkeypatch.setattr(ranked_instance, "_SMALL", 0)
    add, remove = [(0, 1), (0, 2), (1, 2)][seed % 3]
    asked = question(seed, tmp_path, vehicles=4, size=3).resized(add, remove)
    method = "exact" if seed % 4 == 0 else "auto"
    plan, busy = asked.ask(busy=0.2, method=method), 0.2 * 4 / (4 + add - remove)
    gone, summary = len(asked.nodes), plan.summary
    every = np.array(list(product(*(np.flatnonzero(np.isfinite(row)) for row in asked.move))))
    moves = asked.counts[np.arange(4 + add), every].sum(axis=1)
    every = every[
        ((every == gone).sum(axis=1) == remove) & (moves <= asked.options.get("max_moves", 4))
    ]
    least = min(total_of(asked, at, busy=busy) for at in every)
    assert summary["busy"]["share"] == pytest.approx(busy)
    assert summary["after"]["total"] == pytest.approx(
        total_of(asked, asked.sites_of(plan), busy=busy), rel=1e-5
    )
    assert summary["lower_bound"] <= least * (1 + 1e-5)
    assert summary["after"]["total"] <= least * (1.00001 if method == "exact" else 1.01)


def test_the_calls_of_a_removed_vehicle_fall_to_the_others(town):
    by_share, by_rate = (
        geomfl.plan(town, *TOWN, remove=2, max_moves=0, busy_min=30, **load).summary
        for load in ({"busy": 0.5}, {"rate": 8})
    )
    assert by_share["after"] == by_rate["after"]
    assert by_share["before"] == by_rate["before"]
    assert by_share["after"]["mean"] > 1.3 * by_share["before"]["mean"]
    for load in ({"busy": 0.5}, {"rate": 8}):
        with pytest.raises(geomfl.GeomflError, match="cannot carry this load"):
            geomfl.plan(town, *TOWN, remove=4, busy_min=30, **load)


def test_under_a_load_each_island_is_tried_and_keeps_a_vehicle(tmp_path):
    roads = Map().grid(4)
    for at in range(2000, 2400, 100):
        roads.way((at, 0), (at + 100, 0))
        roads.way((at, 0), (at, 100))
    network = network_of(roads, tmp_path)
    fleet = table([(0, 100), (300, 200), (100, 300), (2000, 0), (2300, 0)], id=list("abcde"))
    demand = table([(100, 0), (200, 300), (300, 100), (2100, 0), (2300, 0)], calls=[9, 8, 7, 2, 1])
    load = {"rate": 0.5, "direction": "from-demand"}
    means = {
        name: geomfl.evaluate(network, fleet[fleet.id != name], demand, **load).summary["after"][
            "mean"
        ]
        for name in fleet.id
    }
    choices = geomfl.plan(network, fleet, demand, remove=1, max_moves=0, **load).summary[
        "alternatives"
    ]
    assert [one["removed"][0] for one in choices] == sorted(means, key=means.get)
    assert [one["mean"] for one in choices] == pytest.approx(sorted(means.values()))
    summary = geomfl.plan(network, fleet, demand, remove=3, **load).summary
    assert len({"d", "e"} - set(summary["removed"])) == 1
    assert any("the proof covers no others" in text for text in summary["warnings"])


def test_an_overloaded_fleet_is_promised_nothing(town, tmp_path):
    plan = geomfl.plan(town, *TOWN, remove=2, max_moves=0, rate=7.7)
    page = (plan.save(tmp_path) / "map.html").read_text("utf-8")
    header = page[page.index("<header>") : page.index("</table>", page.index("<header>"))]
    assert plan.summary["busy"]["overloaded"]
    assert "no response time can be promised" in header
    assert not re.search(r"9 in 10|\d:\d\d|clear|Worse than today", header)
    assert repr(plan).endswith("overloaded>")


@pytest.mark.parametrize("seed", range(8))
def test_a_runner_up_from_another_island_may_beat_the_plan_but_never_its_proof(seed, tmp_path):
    roads, rng = Map().grid(4), np.random.default_rng(seed)
    for at in range(2000, 2400, 100):
        roads.way((at, 0), (at + 100, 0))
        roads.way((at, 0), (at, 100))
    places = np.array([(100, 0), (200, 300), (300, 100), (2000, 0), (2100, 0), (2300, 0)])
    fleet, demand = table(rng.choice(places, 6)), table(places, calls=rng.integers(1, 9, 6))
    asked = {"add": 2, "remove": 2, "busy": 0.6, "direction": "from-demand", "method": "exact"}
    summary = geomfl.plan(network_of(roads, tmp_path), fleet, demand, **asked).summary
    assert summary["lower_bound"] <= summary["after"]["total"]
    assert summary["alternatives"][0]["removed"] == summary["removed"]

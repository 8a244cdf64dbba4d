"""A posting table on roads, against enumeration on networkx's distances, and in its odd cases."""

from itertools import permutations, product
from math import factorial

import numpy as np
import pandas as pd
import pytest

import geomfl
from geomfl.planning import postings
from tests.cli.running import DATA
from tests.network.maps import Map
from tests.planning.towns import network_of, random_town, table, travel_table

pytestmark = pytest.mark.filterwarnings("ignore::geomfl.GeomflWarning")


@pytest.fixture(autouse=True)
def _short_simulations(monkeypatch):
    monkeypatch.setattr(postings, "_LEAST_CALLS", 2000)


def column(result, name):
    return [rank[name] for rank in result.summary["table"]]


@pytest.mark.parametrize("seed", range(6))
def test_the_order_and_its_bound_agree_with_enumeration(seed, tmp_path):
    rng, moving, fixed, busy = np.random.default_rng(seed), 3, seed % 3, 0.2 + 0.1 * seed
    network, junctions = random_town(rng, tmp_path), list(product((100, 200, 300), repeat=2))
    places = table(rng.permutation(junctions), name=list("abcdefghi"))
    demand, posts = places.assign(calls=rng.integers(1, 9, 9)), places[:6]
    fleet = places[9 - moving - fixed :].assign(fixed=np.arange(moving + fixed) >= moving)
    result = geomfl.postings(network, fleet, demand, candidates=posts, busy=busy, turnout=1, gap=0)
    node = geomfl.evaluate(network, places).vehicles["node"]
    minutes = travel_table(network).loc[node, node].set_axis(places["name"])
    minutes += 1 + result.summary["startup_min"]
    odds = np.array([(moving * busy) ** k / factorial(k) for k in range(moving)])[::-1]
    shares, standing = odds / odds.sum(), fleet["name"][fleet["fixed"]].to_numpy()

    def mean(order):
        return sum(
            share
            * np.where(free, 1 - busy, busy).prod()
            * np.average(
                minutes.loc[[*order[: n + 1], *standing[list(free)]]].min(), weights=demand["calls"]
            )
            for n, share in enumerate(shares)
            for free in product((True, False), repeat=fixed)
        )

    least, summary = min(map(mean, permutations(posts["name"], moving))), result.summary
    assert column(result, "share") == pytest.approx(shares)
    assert summary["formula_mean"] == pytest.approx(mean(result.table["post"].tolist()), rel=1e-5)
    assert summary["formula_mean"] == pytest.approx(least, rel=1e-5)
    assert 0.99 * least <= summary["lower_bound"] <= least * (1 + 1e-5)
    assert summary["staying"] == list(standing)


@pytest.mark.parametrize("demand", ["demand.csv", "dispatch.csv"])
def test_the_figures_and_the_shares_are_those_of_a_simulation(town, demand, monkeypatch):
    monkeypatch.setattr(postings, "_LEAST_CALLS", 8000)
    files, more = (DATA / "units_12h.csv", DATA / demand), {"scatter": 0.3, "turnout": 1}
    result = geomfl.postings(town, *files, candidates=DATA / "posts.csv", busy=0.4, **more)
    own = result.summary["simulated"]
    load = {"rate": result.summary["rate"], "days": own["days"]}
    run = geomfl.simulate(town, *files, postings=result.table, **load, **more)
    assert run.summary["response"] == own["table"]["response"]
    assert run.summary["postings"]["without"] == own["present_posts"]
    assert run.summary["load"] == pytest.approx(0.4, abs=0.03)
    assert own["table"]["response"]["mean"] > result.summary["formula_mean"]
    sent, free = (pd.to_datetime(run.responses[name]) for name in ("dispatched", "available"))
    on_duty = 7 + sent.dt.hour.between(9, 20)
    busy = np.sort(sent).searchsorted(sent) - np.sort(free).searchsorted(sent, "right")
    at_once = run.responses["id"].isin(run.calls["id"][run.calls["wait_min"] == 0])
    found = np.bincount((on_duty - busy)[at_once].clip(1), minlength=9)[1:]
    assert column(result, "share") == pytest.approx(found / found.sum(), abs=0.03)


def test_without_candidates_the_fleets_stations_are_the_posts_and_take_every_vehicle(town):
    fleet = pd.read_csv(DATA / "units.csv")
    result = geomfl.postings(town, fleet, DATA / "demand.csv", rate=3)
    assert result.table["rank"].tolist() == list(range(1, 8))
    assert sorted(result.table["post"][:5]) == sorted(set(fleet["station"]))
    assert result.summary["posts_from"] == "fleet"
    assert not result.summary["warnings"]


def test_day_and_night_have_their_own_calls_and_vehicles(town):
    posts = pd.read_csv(DATA / "posts.csv", index_col="name")
    hours = pd.date_range("2024-01-01", periods=336, freq="h")
    log = posts.loc[np.where(hours.hour.isin(range(9, 21)), "East Village", "West Village")]
    planner = geomfl.Planner(town, log.reset_index(drop=True).assign(time=hours))
    day, night = (
        planner.postings(DATA / "units_12h.csv", candidates=DATA / "posts.csv", when=when)
        for when in ("09:00-21:00", "21:00-09:00")
    )
    assert [len(one.table) for one in (day, night)] == [8, 7]
    assert [one.table["post"][0] for one in (day, night)] == ["East Village", "West Village"]
    assert "(A8)" in night.summary["notes"][0]


def test_the_table_of_one_kind_is_for_its_own_calls_and_moves_no_other(town):
    posts = pd.read_csv(DATA / "posts.csv", index_col="name")
    log = posts.loc[["East Village", *["West Village"] * 2] * 50].reset_index(drop=True)
    time = pd.date_range("2024-01-01", periods=150, freq="h")
    log = log.assign(kind=["TRUCK", "ENGINE", "ENGINE"] * 50, time=time)
    fleet, sites = DATA / "fire.csv", {"candidates": DATA / "posts.csv"}
    trucks = geomfl.postings(town, fleet, log, needs="1 truck", **sites).table
    assert (trucks["post"][0], trucks["kind"].tolist()) == ("East Village", ["TRUCK"] * 2)
    moves = geomfl.simulate(town, fleet, log=log, postings=trucks).vehicles.set_index("id")["moves"]
    assert set(moves.index[moves > 0]) <= {"T1", "T2"}
    assert moves.sum() > 0


def test_each_island_has_its_own_ranks_and_one_without_a_vehicle_is_owned_up_to(tmp_path):
    network = network_of(Map().grid(8).grid(8, x=5000).grid(8, x=10000), tmp_path)
    posts = table([(5600, 600), (600, 600), (100, 600), (10100, 100)], post=list("abcd"))
    fleet = table([(100, 100), (5100, 100), (100, 100)])
    result = geomfl.postings(
        network, fleet, posts.assign(calls=[1, 4, 3, 2]), candidates=posts, busy=0.1
    )
    assert result.table[["rank", "post", "part"]].to_numpy().tolist() == [
        [1, "b", 1],
        [2, "c", 1],
        [3, "a", 2],
    ]
    assert (column(result, "free"), result.summary["reached"]) == ([1, 2, 1], pytest.approx(0.8))
    assert "1 post ('d') could not be used" in result.summary["warnings"][0]


@pytest.mark.parametrize(
    ("fleet", "options", "message"),
    [
        ("units.csv", {}, "depends on how busy"),
        ("units.csv", {"busy": 0.3, "rate": 2}, "Give one of them"),
        ("units.csv", {"busy": 0}, "above 0"),
        ("units.csv", {"rate": 50}, "cannot carry this load"),
        ("units.csv", {"busy": 0.3, "capacity": 3}, "no option 'capacity'"),
        ("fire.csv", {"busy": 0.3}, "kinds 'ENGINE' and 'TRUCK'.*needs='1 TRUCK'"),
        ("fire.csv", {"busy": 0.3, "needs": "2 ENGINE"}, "several vehicles"),
    ],
)
def test_a_question_without_a_table_is_refused(town, fleet, options, message):
    with pytest.raises(geomfl.GeomflError, match=message):
        geomfl.postings(town, DATA / fleet, **options)

"""`simulate` against a replay that is written out plainly, and against queueing theory."""

import json
from math import factorial

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import geomfl
from geomfl.routing import quickest
from geomfl.simulation import state
from tests.calibration.made_up import made_up_trips
from tests.network.maps import Map, degrees
from tests.planning.towns import network_of, random_town, table
from tests.simulation.logs import log_at, random_log
from tests.simulation.plain_replay import (
    PlainReplay,
    assert_same_answers,
    plain_requests,
    plain_vehicles,
)

pytestmark = pytest.mark.filterwarnings("ignore::geomfl.GeomflWarning")


def random_question(seed, folder, vehicles):
    rng = np.random.default_rng(seed)
    network = random_town(rng, folder, size=7)
    posts = 100 * rng.integers(7, size=(vehicles, 2))
    posts[-1] = posts[0]
    fleet = table(posts, turnout_min=rng.choice([0, 0, 0.5], vehicles))
    return network, fleet, random_log(rng, 300, gap_min=4 / vehicles, busy_min=2.5, size=7)


@pytest.mark.parametrize("way_back", ["instant", "drive"])
@pytest.mark.parametrize("seed", range(8))
def test_each_call_gets_the_vehicle_and_response_of_a_plain_replay(
    seed, way_back, tmp_path, monkeypatch
):
    if seed % 2:
        monkeypatch.setattr(quickest, "_TABLE_CELLS", 60)  # so that most posts are no beacon
    network, fleet, log = random_question(seed, tmp_path, 2 + seed)
    result = geomfl.simulate(
        network, fleet, log=log.sample(frac=1, random_state=0), return_=way_back
    )
    vehicles = plain_vehicles(network, fleet, fleet["turnout_min"])
    plain = PlainReplay(network.to_networkx(), vehicles, way_back=way_back)
    sent = plain.run(plain_requests(result.calls))
    assert result.calls["id"].tolist() == log["id"].tolist()
    assert_same_answers(result.calls, sent)
    summary, response = result.summary, sent.eval("on_scene - made") / 60
    assert summary["waiting"]["calls"] == plain.seen["waited"] > 0
    assert summary["response"]["mean"] == pytest.approx(response.mean())
    assert summary["response"]["p90"] == pytest.approx(sorted(response)[269])
    assert summary["response"]["within"]["4"] == (response <= 4).mean()
    assert result.vehicles["calls"].tolist() == [len(one.incidents) for one in vehicles]


def test_a_vehicle_on_its_way_back_turns_round_at_the_next_junction(street):
    log = log_at([0, 22.5], [(900, 0), (900, 0)], busy_min=[20, 20])
    result = geomfl.simulate(street, table([(0, 0)]), log=log)
    np.testing.assert_allclose(result.calls["response_min"], [9, 0.5 + 3], rtol=1e-3)
    assert result.vehicles["drive_km"][0] == pytest.approx(0.9 + 0.3 + 0.3 + 0.9, rel=1e-3)
    assert result.summary["driving"]["minutes"] == pytest.approx(24, rel=1e-3)
    at_once = geomfl.simulate(street, table([(0, 0)]), log=log, **{"return": "instant"})
    np.testing.assert_allclose(at_once.calls["response_min"], [9, 9], rtol=1e-3)


def test_a_way_back_too_long_to_keep_is_left_a_little_later(street, monkeypatch):
    monkeypatch.setattr(state, "_WAYPOINTS", 4)
    monkeypatch.setattr(state, "_FEWEST_WAYPOINTS", 4)
    log = log_at([0, 22.5, 100], [(900, 0)] * 3, busy_min=20)
    responses = geomfl.simulate(street, table([(0, 0)]), log=log).calls["response_min"]
    np.testing.assert_allclose(responses, [9, 1.5 + 4, 9], rtol=1e-3)


def test_a_vehicle_that_is_free_just_as_a_call_comes_takes_it(street):
    log = log_at([0.1, 10.4], [(0, 0)] * 2, busy_min=10.3)
    assert geomfl.simulate(street, table([(0, 0), (900, 0)]), log=log).calls[
        "vehicle"
    ].tolist() == ["1", "1"]


@pytest.mark.parametrize(("vehicles", "rate"), [(1, 0.8), (3, 3.0), (10, 11.0)])
def test_without_driving_waits_follow_erlang_c(street, vehicles, rate):
    here, erlangs = table([(0, 0)] * vehicles), rate * 45 / 60
    summary = geomfl.simulate(street, here, here[:1], rate=rate, days=4000 / rate).summary
    queued = erlangs**vehicles / factorial(vehicles) / (1 - erlangs / vehicles)
    chance = queued / (queued + sum(erlangs**n / factorial(n) for n in range(vehicles)))
    wait = chance * 45 / (vehicles - erlangs)
    assert summary["waiting"]["share"] == pytest.approx(chance, rel=0.04)
    assert summary["waiting"]["mean"] == pytest.approx(wait, rel=0.08)
    assert summary["response"]["p90"] == pytest.approx(
        np.log(10 * chance) * wait / chance, rel=0.08
    )
    assert summary["load"] == pytest.approx(erlangs / vehicles, rel=0.02)


def test_the_intervals_hold_the_true_figures_about_as_often_as_they_say(street):
    """With two vehicles at half load, a third of the calls wait, for 45 minutes on average."""
    here, truth = table([(0, 0)] * 2), {"mean": 15, "p90": 45 * np.log(10 / 3)}
    runs = [
        geomfl.simulate(street, here, here[:1], rate=4 / 3, days=150, seed=seed)
        for seed in range(40)
    ]
    for name, value in truth.items():
        low, high = np.transpose([run.summary["response"][f"{name}_interval"] for run in runs])
        assert ((low <= value) & (value <= high)).sum() >= 34
        assert (high - low).mean() < 0.6 * value


def test_the_same_seed_gives_the_same_calls_and_more_days_add_to_them(street):
    def calls(days=5, **options):
        fleet = table([(0, 0), (900, 0)])
        return geomfl.simulate(street, fleet, rate=1, days=days, move_up=True, **options).calls

    pd.testing.assert_frame_equal(calls(threads=1), calls())
    pd.testing.assert_frame_equal(calls(days=9)[: len(calls())], calls())
    assert not calls(seed=1)["time"][:20].equals(calls()["time"][:20])


def test_calls_are_drawn_by_the_weight_of_the_demand(street):
    demand = table([(0, 0), (500, 0), (900, 0)], weight=[3, 0, 1])
    calls = geomfl.simulate(street, table([(0, 0)] * 9), demand, rate=6, busy_min=20).calls
    assert len(calls) == pytest.approx(6 * 24 * 30, rel=0.05)
    assert calls["lon"].value_counts(normalize=True).tolist() == pytest.approx(
        [0.75, 0.25], abs=0.02
    )
    assert calls["busy_min"].mean() == pytest.approx(20, rel=0.05)


@pytest.mark.parametrize("speeds", [None, {"primary": 9}])
def test_a_calibration_holds_by_the_hour_of_the_call(tmp_path, speeds):
    rng, roads = np.random.default_rng(1), Map()
    for at in np.ndindex(6, 7, 2):
        ends = [(100 * (at[0] + step), 100 * at[1])[:: 1 - 2 * at[2]] for step in (0, 1)]
        roads.way(
            *ends, maxspeed=str(rng.integers(5, 50)), highway=rng.choice(["primary", "residential"])
        )
    network = network_of(roads, tmp_path)
    path = geomfl.calibrate(network, made_up_trips(network.graph, 3000, 0)).save(
        tmp_path / "c.json"
    )
    log = random_log(rng, 60, gap_min=3, busy_min=5, size=7)
    log["time"] += pd.Timedelta(hours=8)
    fleet, edits = table([(0, 0), (300, 600), (600, 200)]), {"calibration": path, "speeds": speeds}
    result = geomfl.simulate(network, fleet, log=log, return_="instant", **edits)
    by_hour = {
        hour: network.edited(**edits, when=f"Mon {hour}:00").to_networkx()
        for hour in set(log["time"].dt.hour)
    }
    hour_of = log.set_index("id")["time"].dt.hour

    class Hourly(PlainReplay):
        def usual_min(self, vehicle, origin, request):
            graph = by_hour[hour_of[request.id]]
            drive_min = nx.dijkstra_path_length(graph, origin, request.node, "minutes")
            return vehicle.turnout_min + drive_min

    vehicles = plain_vehicles(network, fleet, [result.summary["startup_min"]] * 3)
    plain = Hourly(network.to_networkx(), vehicles, way_back="instant")
    assert_same_answers(result.calls, plain.run(plain_requests(result.calls)))
    assert "each call's hour" in result.summary["minutes"]["note"]
    assert np.ptp([graph.size("minutes") for graph in by_hour.values()]) > 0.5


def test_a_closure_makes_islands_with_queues_of_their_own(street):
    log = log_at([0, 1, 2, 3], [(0, 0), (100, 0), (900, 0), (500, 0)], busy_min=30)
    shut = table([(350, 0), (650, 0)])
    result = geomfl.simulate(street, table([(0, 0), (800, 0)]), log=log, closures=shut)
    calls = result.calls
    assert calls["vehicle"][:3].tolist() == ["1", "1", "2"]
    assert calls["wait_min"][:3].tolist() == [0, 29, 0]
    assert calls["status"].tolist() == ["served"] * 3 + ["unreachable"]
    assert (result.summary["calls"], result.summary["left_out"]["unreachable"]) == (3, 1)
    assert "left out 1 call that no vehicle can reach" in " ".join(result.summary["warnings"])


def test_a_vehicle_with_no_road_back_is_not_lost(tmp_path):
    roads = Map().grid(3).grid(3, x=600).way((200, 0), (600, 0), oneway="yes")
    network = network_of(roads.way((600, 200), (200, 200), oneway="yes"), tmp_path)
    log = log_at([0, 100], [(700, 100), (100, 100)], busy_min=10)
    result = geomfl.simulate(network, table([(100, 100)]), log=log, closures=table([(400, 200)]))
    assert result.calls["status"].tolist() == ["served"] * 2
    assert result.calls["response_min"][1] == 0


def test_two_fleets_meet_the_same_calls(street):
    demand, near, far = table([(800, 0), (900, 0)]), table([(800, 0)] * 3), table([(100, 0)] * 3)
    both = geomfl.simulate(street, near, demand, against=far, rate=1)
    alone = geomfl.simulate(street, far, demand, rate=1)
    assert both.calls["against_response_min"].tolist() == alone.calls["response_min"].tolist()
    against = both.summary["against"]
    assert against["response"] == alone.summary["response"]
    assert against["difference"]["mean"] == pytest.approx(
        against["response"]["mean"] - both.summary["response"]["mean"]
    )
    assert against["difference"]["more_than_chance"] is True
    assert against["file"] != both.summary["settings"]["fleet"]


def test_two_fleets_that_mirror_each_other_seldom_differ_by_more_than_chance(street):
    demand, left, right = table([(100, 0), (900, 0)]), table([(300, 0)] * 3), table([(700, 0)] * 3)
    runs = (geomfl.simulate(street, left, demand, against=right, rate=1, seed=n) for n in range(20))
    assert sum(run.summary["against"]["difference"]["more_than_chance"] for run in runs) <= 3


def test_a_rate_that_the_fleet_cannot_carry_is_refused(street):
    with pytest.raises(
        geomfl.GeomflError, match=r"cannot carry this load.* 3\.0 vehicles busy.* has 3"
    ):
        geomfl.simulate(street, table([(0, 0)] * 3), rate=4)


def test_an_island_that_cannot_carry_its_load_is_said_so(street, tmp_path):
    fleet, demand = table([(0, 0)] * 5 + [(900, 0)]), table([(0, 0), (900, 0)])
    result = geomfl.simulate(street, fleet, demand, rate=4, closures=table([(550, 0)]))
    summary = json.loads((result.save(tmp_path / "out") / "summary.json").read_text())
    assert (summary["overloaded"], summary["response"]["mean_interval"]) == (True, None)
    assert "fall to 1 vehicle, so the queue keeps growing" in summary["warnings"][0]
    assert "overloaded" in repr(result)


def test_a_backlog_in_a_quiet_log_is_not_averaged_away(street):
    log = log_at([*range(30), *range(2000, 20_000, 300)], [(0, 0)] * 90, busy_min=45)
    summary = geomfl.simulate(street, table([(0, 0)]), log=log).summary
    assert (summary["overloaded"], summary["waiting"]["longest_queue"]) == (False, 29)
    assert "at times the fleet cannot carry the load" in summary["warnings"][0]


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"rate": 1, "timezone": "UTC"}, "`timezone` had no effect"),
        ({"rate": 1, "max_move": 3}, "there is no `move_up`"),
        ({"log": True, "seed": 4}, "`seed` had no effect"),
        ({"log": True, "busy_min": 9}, "`busy_min` had no effect"),
        ({"log": True, "days": 9}, "`days` had no effect"),
        ({"log": True, "demand": table([(0, 0)])}, "`demand` had no effect"),
    ],
)
def test_no_option_is_ignored_in_silence(street, options, said):
    options = options | ({"log": log_at([0], [(0, 0)], busy_min=5)} if "log" in options else {})
    assert said in " ".join(geomfl.simulate(street, table([(0, 0)]), **options).summary["warnings"])


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({}, "`log` replays a file of calls, and `rate` draws"),
        ({"rate": 1, "log": log_at([0], [(0, 0)])}, "in one way"),
        ({"rate": 1, "return_": "fly"}, "`return_` is one of drive, instant"),
        ({"rate": 1e-6, "days": 1}, "No call came"),
        ({"rate": 1e5, "busy_min": 0, "days": 36_000}, "GB of memory"),
        ({"log": log_at([0], [(90_000, 0)])}, "from the roads"),
        ({"rate": 1, "metric": "length"}, "no option 'metric'"),
    ],
)
def test_what_cannot_be_simulated_is_refused(street, options, said):
    with pytest.raises(geomfl.GeomflError, match=said):
        geomfl.simulate(street, table([(0, 0)]), **options)


def test_days_cut_a_log_short_and_no_other_call_is_lost(street):
    log = log_at([60, 70, 80, 1500], [(0, 0), (90_000, 0), (0, 0), (0, 0)])
    log.loc[2, ["lat", "lon"]] = np.nan
    result = geomfl.simulate(street, table([(0, 0)]), log=log, days=1)
    assert result.calls["status"].tolist() == ["served", "too_far", "no_coordinates"]
    assert result.calls["lon"][1] == degrees(90_000, 0)[0]

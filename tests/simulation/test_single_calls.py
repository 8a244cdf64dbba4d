"""Scatter and a calibration's paces, against a plain replay and against the log-normal itself."""

from dataclasses import replace
from functools import cache

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy.stats import lognorm

import geomfl
from geomfl.network.calibration_file import calibration_text, factors_of
from geomfl.network.paces import Pace, Paces
from geomfl.network.scatter import LEVELS, LogNormal, Measured
from geomfl.simulation.calls import even_luck
from tests.calibration.made_up import made_up_trips
from tests.planning.towns import random_town, table
from tests.simulation.logs import log_at, random_log
from tests.simulation.plain_replay import (
    PlainReplay,
    assert_same_answers,
    plain_requests,
    plain_vehicles,
)

pytestmark = pytest.mark.filterwarnings("ignore::geomfl.GeomflWarning")


def pace(kind, priority, drive, turnout, spread, trips):
    """A pace whose turn-out is a minute longer until 6 o'clock, and scatters too."""
    ratio, trips = lognorm.ppf(LEVELS.clip(1e-3, 1 - 1e-3), spread), np.array(trips, float)
    scatter = Measured.of(spread, trips, trips[:, None] * ratio + LEVELS - 0.5)
    by_hour = tuple(turnout + (hour < 6) for hour in range(24))
    return Pace(kind, priority, 100, drive, by_hour, scatter)


PACES = {
    (one.kind, one.priority): one
    for one in (
        pace("ENGINE", "3", 0.7, 1.0, 0.2, [0.5, 1, 2]),
        pace("ENGINE", "2", 1.5, 1.2, 0.5, [1, 3]),
        pace("TRUCK", "3", 1.2, 0.6, 0.3, [0.3, 0.8, 1.5, 4]),
        pace("TRUCK", "2", 1.0, 1.5, 0.4, [2]),
    )
}
KINDS = ["ENGINE", "TRUCK", "TRUCK", "ENGINE", "TRUCK"]
POSTS = [(0, 0), (0, 0), (300, 600), (600, 200), (400, 300)]


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    """Roads, a calibration of them with no paces, and the same with `PACES`."""
    folder = tmp_path_factory.mktemp("paces")
    network = random_town(np.random.default_rng(3), folder, size=7)
    factors = factors_of(geomfl.calibrate(network, made_up_trips(network.graph, 3000, 0)))[0]
    for name, paces in (("plain", Paces()), ("paced", Paces(tuple(PACES.values())))):
        (folder / f"{name}.json").write_text(calibration_text(replace(factors, paces=paces), {}))
    return network, folder / "plain.json", folder / "paced.json"


def luck_of(result):
    return pd.Series(result._simulated.runs.source.calls.luck, result.calls["id"])


@pytest.mark.parametrize("way_back", ["instant", "drive"])
def test_the_usual_time_chooses_the_vehicle_and_the_real_one_keeps_it_busy(town, way_back):
    network, turnout = town[0], [0.0, 0.5, 3.0, 0.0, 0.2]
    fleet = table(POSTS, turnout_min=turnout)
    log = random_log(np.random.default_rng(0), 300, gap_min=0.8, busy_min=2, size=7)
    result = geomfl.simulate(network, fleet, log=log, scatter=0.6, return_=way_back)
    ratio = luck_of(result).apply(lognorm(0.6).ppf) / lognorm.mean(0.6)

    class Scattered(PlainReplay):
        def real_min(self, vehicle, usual_min, request):
            return vehicle.turnout_min + (usual_min - vehicle.turnout_min) * ratio[request.id]

    vehicles = plain_vehicles(network, fleet, turnout)
    plain = Scattered(network.to_networkx(), vehicles, way_back=way_back)
    sent = plain.run(plain_requests(result.calls))
    assert_same_answers(result.calls, sent)
    assert plain.seen["waited"]
    assert (sent["on_scene"] == sent["available"]).any()


@pytest.mark.parametrize("options", [{}, {"turnout": 0.4}, {"scatter": 0.5}, {"scatter": 0}])
def test_each_call_has_the_pace_of_its_hour_and_priority_and_of_the_vehicles_kind(town, options):
    (network, plain, paced), rng = town, np.random.default_rng(1)
    log = random_log(rng, 150, gap_min=1.2, busy_min=3, size=7)
    log = log.assign(time=log["time"] + pd.Timedelta(hours=4.5), priority=rng.choice([2, 3], 150))
    fleet = table(POSTS, kind=[one.lower() for one in KINDS], turnout_min=[*[None] * 4, 2.5])
    result = geomfl.simulate(
        network, fleet, log=log, calibration=paced, return_="instant", **options
    )
    luck, startup = luck_of(result), result.summary["startup_min"]

    @cache
    def minutes(hour):
        graph = network.edited(calibration=plain, when=f"Mon {hour}:00").to_networkx()
        return dict(nx.all_pairs_dijkstra_path_length(graph, weight="minutes"))

    def pace_of(vehicle, request):
        """The call's pace, its turn-out, and its hour."""
        call, row = log.iloc[int(request.id) - 1], int(vehicle.id) - 1
        own, hour = PACES[KINDS[row], str(call["priority"])], call["time"].hour
        return own, 2.5 if row == 4 else options.get("turnout", own.turnout_min[hour]), hour

    class Paced(PlainReplay):
        def usual_min(self, vehicle, origin, request):
            own, turnout, hour = pace_of(vehicle, request)
            return startup + turnout + own.drive * minutes(hour)[origin][request.node]

        def real_min(self, vehicle, usual_min, request):
            own, turnout, _ = pace_of(vehicle, request)
            scatter = LogNormal(options["scatter"]) if "scatter" in options else own.scatter
            trip = scatter.single(np.array([usual_min - turnout]), np.array([luck[request.id]]))
            return max(turnout + trip[0], 0) if scatter.spread else usual_min

    replay = Paced(network.to_networkx(), plain_vehicles(network, fleet, [0] * 5), (), "instant")
    sent = replay.run(plain_requests(result.calls))
    assert result.calls["id"].tolist() == log["id"].tolist()
    assert_same_answers(result.calls, sent)
    assert sent["vehicle"].nunique() == 5


@pytest.mark.parametrize("how", ["assumed", "calibrated", "when", "exported"])
def test_drawn_calls_that_take_no_time_have_the_figures_of_a_plan(town, how):
    network, _, paced = town
    fleet = table(POSTS * 2, kind="ENGINE")
    options = {
        "assumed": {"scatter": 0.5},
        "calibrated": {"calibration": paced},
        "when": {"calibration": paced, "when": "00:00-08:00"},
        "exported": {},
    }[how] | {"target": 2.5}
    if how == "assumed":
        fleet["turnout_min"] = [0.5, 0.5, 1.5, 0.2, 1.0] * 2
    network = network.edited(calibration=paced) if how == "exported" else network
    plan = geomfl.evaluate(network, fleet, **options).summary["after"]
    drawn = {"rate": 3, "days": 560, "busy_min": 0, "return_": "instant"}
    response = geomfl.simulate(network, fleet, **drawn, **options).summary["response"]
    # A plan weighs the hours by the calibration's trips, and drawn calls come evenly.
    slack = 0.06 if how == "calibrated" else 0.012
    assert response["mean"] == pytest.approx(plan["mean"], rel=slack)
    assert response["p90"] == pytest.approx(plan["p90"], rel=slack)
    assert response["within"]["2.5"] == pytest.approx(plan["within"]["2.5"], abs=slack)
    assert 0.2 < plan["within"]["2.5"] < 0.95


def test_drawn_calls_wait_for_the_turnout_of_their_hour(town):
    network, _, paced = town
    here = table([(0, 0)] * 3, kind="ENGINE")
    result = geomfl.simulate(
        network, here, here[:1], rate=1, busy_min=0, calibration=paced, scatter=0
    )
    expected = 1.1 + (result.calls["time"].dt.hour < 6) + result.summary["startup_min"]
    np.testing.assert_allclose(result.calls["response_min"], expected)


def test_two_fleets_and_move_up_meet_the_same_calls_and_luck(street):
    demand, near, far = table([(900, 0)]), table([(700, 0)] * 9), table([(300, 0)] * 9)
    drawn = {"rate": 0.5, "days": 9, "return_": "instant"}
    calls = geomfl.simulate(street, near, demand, against=far, scatter=0.4, **drawn).calls
    np.testing.assert_allclose(calls["against_response_min"] / calls["response_min"], 3, rtol=1e-3)
    same = ["time", "node", "busy_min"]
    pd.testing.assert_frame_equal(
        calls[same], geomfl.simulate(street, near, demand, **drawn).calls[same]
    )
    still = near.assign(fixed=True)
    summary = geomfl.simulate(street, still, demand, scatter=0.4, move_up=True, **drawn).summary
    assert summary["move_up"]["without"]["response"] == summary["response"]
    assert summary["response"]["mean"] == pytest.approx(calls["response_min"].mean())


def test_each_group_of_calls_gets_every_rank_of_luck_once_and_each_distance_a_fair_share():
    rng = np.random.default_rng(0)
    group, km = rng.choice([0, 2, 5], 900, p=[0.1, 0.3, 0.6]), rng.integers(6, size=900)
    luck = even_luck(group, km, seed=1)
    for own in (luck[group == one] for one in (0, 2, 5)):
        assert sorted((own * len(own)).astype(int)) == list(range(len(own)))
        assert abs(np.corrcoef(own, np.arange(len(own)))[0, 1]) < 0.3
    np.testing.assert_allclose(pd.Series(luck).groupby(km).mean(), 0.5, atol=0.015)


def test_the_seed_hardly_moves_a_logs_figures_and_the_intervals_stay_wide(street):
    log, fleet = log_at(60 * np.arange(400), [(400, 0)] * 400, busy_min=5), table([(0, 0)])
    runs = [geomfl.simulate(street, fleet, log=log, scatter=0.4, seed=seed) for seed in range(8)]
    real = lognorm(0.4, scale=4 / lognorm.mean(0.4))
    responses = pd.DataFrame([run.summary["response"] for run in runs])
    assert runs[0].calls["response_min"][0] != runs[1].calls["response_min"][0]
    assert not runs[1].summary["warnings"]
    np.testing.assert_allclose(responses["p90"], real.ppf(0.9), rtol=0.01)
    np.testing.assert_allclose(responses["mean"], 4, rtol=0.005)
    half = np.diff(responses["mean_interval"].tolist()).mean() / 2
    assert half > 0.85 * 1.96 * real.std() / 400**0.5

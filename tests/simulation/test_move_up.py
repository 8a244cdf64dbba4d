"""Move-up: what it gains, what it costs, what it may know, and what it must obey."""

import numpy as np
import pandas as pd
import pytest
from numba.core.runtime import _nrt_python, rtsys

import geomfl
from geomfl.simulation import move_up
from geomfl.simulation.state import CALLS_COME, MOVE_UP
from tests.cli.running import DATA
from tests.network.maps import Map
from tests.planning.towns import network_of, table, travel_table
from tests.simulation.logs import log_at

pytestmark = pytest.mark.filterwarnings("ignore::geomfl.GeomflWarning")


@pytest.fixture(scope="module")
def town():
    network = geomfl.Network.from_file(DATA / "town.osm.gz")
    plan = geomfl.plan(network, DATA / "fleet.csv", DATA / "demand.csv", move_weight=0)
    return network, plan.vehicles[["id", "lat", "lon"]]


@pytest.fixture(scope="module")
def grid(tmp_path_factory):
    return network_of(Map().blocks(9, maxspeed="6"), tmp_path_factory.mktemp("grid"))


def moves_of(result):
    runs = result._simulated.runs
    legs = runs.replays[0].legs.query(f"purpose == {MOVE_UP}")
    return legs.assign(goal=runs.travel.graph.nodes.osm_id[legs["goal"]])


def test_it_beats_fixed_posts_with_no_more_than_a_move_a_call(town):
    calls = {"demand": DATA / "demand.csv", "rate": 5, "days": 20}
    result, still = geomfl.simulate(*town, move_up=True, **calls), geomfl.simulate(*town, **calls)
    summary, cost = result.summary, result.summary["move_up"]
    assert cost["without"]["response"] == still.summary["response"]
    assert summary["response"]["mean"] < 0.95 * still.summary["response"]["mean"]
    assert cost["difference"]["more_than_chance"]
    assert 0 < cost["moves"] == len(moves_of(result)) <= summary["calls"]
    assert 0 < cost["minutes"] < summary["driving"]["minutes"]


def test_no_array_is_left_behind_for_each_call(town):
    _nrt_python.memsys_enable_stats()
    try:
        result = geomfl.simulate(*town, DATA / "demand.csv", rate=5, days=20, move_up=True)
        arrays = rtsys.get_allocation_stats()
    finally:
        _nrt_python.memsys_disable_stats()
    assert arrays.alloc > result.summary["calls"] > 1000
    assert arrays.alloc - arrays.free < 100


def test_a_higher_price_buys_fewer_moves_and_in_the_end_none(town):
    def run(**options):
        return geomfl.simulate(*town, DATA / "demand.csv", rate=5, days=5, **options)

    runs = [run(move_up=True, move_up_price=price) for price in (0, 0.15, 1000)]
    many, few, none = (one.summary["move_up"]["moves"] for one in runs)
    assert many > few > none == 0
    pd.testing.assert_frame_equal(runs[-1].calls, run().calls)


@pytest.mark.parametrize("demand", [None, DATA / "demand.csv"])
def test_it_sees_no_future_call(town, demand):
    log = pd.read_csv(DATA / "calls.csv")[:400]
    other = log.copy()
    other.loc[150:, ["lat", "lon", "busy_min"]] = *log.loc[0, ["lat", "lon"]], 5
    one, two, short = (
        geomfl.simulate(*town, demand, log=calls, move_up=True) for calls in (log, other, log[:150])
    )
    assert one.summary["move_up"]["moves"] > 100
    for result in (two, short):
        pd.testing.assert_frame_equal(result.calls[:150], one.calls[:150])


def test_without_a_demand_it_learns_where_the_calls_are(grid):
    log = log_at(np.arange(200) * 100, [(800, 800), (700, 800)] * 100, busy_min=20)
    calls = geomfl.simulate(grid, table([(0, 0), (100, 0)]), log=log, move_up=True).calls
    assert calls["response_min"][-50:].mean() < 0.3 * calls["response_min"][:20].mean()


def test_the_last_free_vehicle_leaves_its_corner_for_the_middle(grid):
    log = log_at([0, 50], [(0, 0), (400, 400)], busy_min=90)
    fleet = table([(0, 0), (800, 800)])
    moved, still = (geomfl.simulate(grid, fleet, log=log, move_up=up).calls for up in (True, False))
    assert moved["response_min"][1] < 0.5 * still["response_min"][1]


def test_fixed_vehicles_candidates_and_the_longest_move_hold(grid):
    fleet = table([(0, 0), (800, 0), (0, 800), (800, 800)], fixed=["yes", "no", "no", "no"])
    sites = table([(400, 400), (600, 200), (200, 600), (600, 600), (200, 200)])
    rules = {"candidates": sites, "max_move": 6}
    result = geomfl.simulate(grid, fleet, rate=2.5, days=5, move_up=True, **rules)
    runs, minutes = result._simulated.runs, travel_table(grid)
    home, allowed = (geomfl.evaluate(grid, one).vehicles["node"].tolist() for one in (fleet, sites))
    posts = []

    def watched(self, state):
        fixed = self._fixed
        while move_up._advance_moving_up(*fixed, state, self._city, state.counts[CALLS_COME] + 1):
            posts.append(runs.travel.graph.nodes.osm_id[state.post])
        return False

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(move_up.MoveUp, "__call__", watched)
        geomfl.simulate(grid, fleet, rate=2.5, days=5, move_up=True, **rules)
    assert result.vehicles["moves"].gt(0).tolist() == [False, True, True, True]
    for own, held in zip(home, np.transpose(posts), strict=True):
        assert set(held) <= {own, *allowed}
        assert minutes.loc[own, list(set(held))].max() <= 6


def test_islands_and_different_turn_outs(grid):
    shut = table([(450, y) for y in range(0, 900, 100)])
    fleet = table([(0, 0), (0, 800), (800, 0), (800, 800)], turnout_min=[0, 2, 0, 1])
    result = geomfl.simulate(grid, fleet, rate=1.5, days=20, move_up=True, closures=shut)
    west = result.calls["lon"] < shut["lon"][0]
    assert result.calls["vehicle"].isin(["1", "2"]).tolist() == west.tolist()
    assert result.summary["move_up"]["difference"]["mean"] < -1


@pytest.mark.parametrize(
    ("middle", "moves"),
    [({}, False), ({"kind": "MEDIC"}, True), ({"shift": "12:00-20:00"}, True)],
)
def test_only_a_vehicle_of_the_same_kind_that_is_on_duty_gives_cover(grid, middle, moves):
    """One engine leaves for a call. The other has no need to move if a third is in the middle."""
    fleet = table([(0, 0), (700, 700), (300, 300)], kind="ENGINE", shift="", fixed=[1, 0, 1])
    fleet.loc[2, list(middle)] = list(middle.values())
    log = log_at([0, 50], [(0, 0), (700, 700)], busy_min=90, kind="ENGINE")
    demand = table([(300, 300), (700, 700)], weight=[9, 1])
    calls = geomfl.simulate(grid, fleet, demand, log=log, move_up=True).calls
    assert (calls["vehicle"][1], calls["response_min"][1] > 0) == ("2", moves)


def test_nobody_moves_up_off_duty_and_each_shift_begins_at_the_vehicles_own_post(grid):
    fleet = table([(0, 0), (800, 800), (800, 0)], shift=["", "00:00-06:00", "Sun"])
    log = log_at([0, 300, 400, 1440], [(0, 0)] * 3 + [(800, 800)], busy_min=80)
    result = geomfl.simulate(grid, fleet.assign(fixed=[1, 0, 0]), log=log, move_up=True)
    ordered = moves_of(result)
    assert set(ordered["vehicle"]) == {1}
    assert (ordered["start"] % 86400 < 6 * 3600).all()
    assert result.vehicles["drive_km"][2] == 0
    assert result.calls.loc[3, ["vehicle", "response_min"]].tolist() == ["2", 0]

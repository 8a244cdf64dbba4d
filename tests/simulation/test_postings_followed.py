"""Following a posting table: its reader, its one rule, and who is moved to keep it."""

from collections import Counter

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linear_sum_assignment

import geomfl
from geomfl.results import simulated_in
from geomfl.simulation import posting_step
from geomfl.simulation.state import FREE, MOVE_UP
from tests.cli.running import DATA
from tests.network.maps import Map
from tests.planning.towns import network_of, table

pytestmark = pytest.mark.filterwarnings("ignore::geomfl.GeomflWarning")


def along(*metres, **columns):
    return table([(x, 0) for x in metres], **columns)


def calls(*rows, busy_min=30):
    """A log from pairs of a minute and a place along the street."""
    minutes, metres = zip(*rows, strict=True)
    time = pd.Timestamp("2024-01-01") + pd.to_timedelta(minutes, "min")
    return along(*metres, time=time, busy_min=busy_min)


@pytest.fixture(scope="module")
def town():
    return geomfl.Network.from_file(DATA / "town.osm.gz")


@pytest.mark.parametrize("seed", range(6))
def test_after_every_change_the_free_vehicles_are_bound_for_the_first_posts(
    town, seed, monkeypatch
):
    rng, seen = np.random.default_rng(seed), []
    places = pd.read_csv(DATA / "posts.csv")[["lat", "lon"]]
    fleet = places.sample(9, replace=True, random_state=seed).assign(
        kind=["AMBULANCE"] * 6 + ["ENGINE"] * 3,
        fixed=np.arange(9) == 0,
        shift=rng.choice(["", "07:00-19:00", "22:00-09:00"], 9) if seed % 2 else "",
    )
    kind = ["AMBULANCE"] * rng.integers(2, 7) + ["ENGINE"] * rng.integers(0, 4)
    posts = places.sample(len(kind), replace=True, random_state=seed + 9).assign(kind=kind)

    def one_change(self, state, step=posting_step.Posting.__call__):
        more, ways = step(self, state), state.ways
        seen.append((state.status == FREE, ways.route[np.arange(9), ways.stops - 1]))
        return more

    monkeypatch.setattr(posting_step, "_WORK_AT_ONCE", 0)
    monkeypatch.setattr(posting_step.Posting, "__call__", one_change)
    service = {"hospitals": DATA / "hospitals.csv", "return_": "instant" if seed > 3 else "drive"}
    result = geomfl.simulate(
        town, fleet, DATA / "dispatch.csv", rate=6, days=3, postings=posts, seed=seed, **service
    )
    osm_id = town.graph.nodes.osm_id
    home, post = (geomfl.evaluate(town, one).vehicles["node"].to_numpy() for one in (fleet, posts))
    assert len(seen) > 1.5 * len(result.calls) > 500
    for free, goal in seen:
        assert not free[0] or osm_id[goal[0]] == home[0]
        for name in ("AMBULANCE", "ENGINE"):
            own = free & (fleet["kind"] == name).to_numpy() & ~fleet["fixed"].to_numpy()
            bound, due = (
                Counter(osm_id[goal[own]]),
                Counter(post[np.equal(kind, name)][: own.sum()]),
            )
            assert due <= bound
            assert bound - due <= Counter(home[own])


def test_the_last_post_is_left_for_one_that_empties_and_a_freed_vehicle_makes_no_move(street):
    fleet, posts = along(0, 0, 0, id=list("abc")), along(100, 900, 500, rank=[1, 2, 3])
    log = calls((0, 100), (2, 0), (200, 500), busy_min=[100, 5, 5])
    result = geomfl.simulate(street, fleet, log=log, postings=posts)
    # The one from 500 m is halfway to 100 m at the second call, and then the one from 900 m comes.
    assert result.calls["response_min"].tolist() == pytest.approx([0, 3, 0], abs=0.02)
    run = simulated_in(result).runs.replays[0]
    moves = run.legs[run.legs["purpose"] == MOVE_UP]
    assert moves["start"].tolist()[:2] == pytest.approx([0, 120], abs=1)
    assert result.summary["postings"]["moves"] == len(moves) == result.vehicles["moves"].sum()
    still = geomfl.simulate(street, fleet, log=log).summary["response"]["mean"]
    assert result.summary["postings"]["without"]["response"]["mean"] == still


def test_the_assignment_costs_what_scipys_does():
    assign = posting_step._assignment.py_func
    for rng in map(np.random.default_rng, range(200)):
        size = rng.integers(0, 12)
        cost = rng.integers(0, 6, (size, size)) * rng.choice([1.0, 0.37])
        rows = assign(cost)
        assert sorted(rows) == list(range(size))
        least = cost[linear_sum_assignment(cost)].sum()
        assert cost[rows, np.arange(size)].sum() == pytest.approx(least)


@pytest.mark.parametrize(
    ("columns", "warning"),
    [
        ({"rank": [2, 3, 1]}, None),
        ({"Fill order": ["2", "3", "1"], "Station": ["B", "B", "A"]}, None),
        ({"Vehicles free": [20, 35, 10]}, "rank 10 .* is taken as number 1"),
    ],
)
def test_ranks_count_by_their_order(street, columns, warning):
    fleet, log = along(0, 0, 0), calls((0, 0), (60, 0), (120, 0), busy_min=500)
    result = geomfl.simulate(street, fleet, log=log, postings=along(200, 100, 700, **columns))
    assert result.calls["response_min"].tolist() == pytest.approx([1, 2, 7], abs=0.02)
    warnings = pd.Series(result.summary["warnings"], dtype=str)
    assert warnings.str.contains(warning or "postings table").any() == bool(warning)


def test_without_ranks_the_rows_are_the_order_and_spare_vehicles_stay_at_home(street):
    log = calls((0, 0), (60, 0), (120, 0), busy_min=500)
    result = geomfl.simulate(street, along(300, 300, 300), log=log, postings=along(700, 500))
    assert result.calls["response_min"].tolist() == pytest.approx([3, 5, 7], abs=0.02)
    said = " ".join(result.summary["warnings"])
    assert "in the order of its rows" in said
    assert "When more than 2 are free, the others wait at their own posts" in said


def test_each_island_counts_its_own_vehicles(tmp_path):
    network = network_of(Map().grid(8).grid(8, x=5000).grid(8, x=10000), tmp_path)
    posts = table([(10100, 100), (5600, 600), (600, 600), (100, 600)], rank=[1, 2, 3, 4])
    result = geomfl.simulate(
        network,
        table([(100, 100), (5100, 100)]),
        log=table([(600, 600), (5600, 600)], time=["2024-01-01 00:00", "2024-01-01 03:00"]),
        postings=posts,
    )
    assert result.calls["response_min"].tolist() == pytest.approx([0, 0], abs=0.01)
    assert any("row 0: never filled" in text for text in result.summary["warnings"])


@pytest.mark.parametrize(
    ("fleet", "posts", "more", "message"),
    [
        ({}, {"rank": [1, 1]}, {}, "row 1: '1' in column 'rank' repeats"),
        ({}, {"rank": [1, None]}, {}, "row 1: 'rank' is blank"),
        ({}, {"rank": [1, "last"]}, {}, "row 1: 'last' in column 'rank'"),
        ({}, {"order": [1, 2], "priority": [2, 1]}, {}, "could each be the posts' rank"),
        ({}, {"lat": [np.nan, np.nan]}, {}, "coordinates"),
        ({}, {"lat": 46.0}, {}, "row 0: .* from the roads"),
        ({}, {}, {"move_up": True}, "`postings` cannot be used with `move_up`"),
        ({"kind": ["A", "B"]}, {}, {}, "Give it a column kind"),
        ({"kind": ["A", "B"]}, {"kind": ["A", ""]}, {}, "row 1: 'kind' is blank"),
        ({"kind": "A"}, {"kind": "B"}, {}, "is for 'B', but the fleet table has 'A'"),
        ({}, {"kind": ["A", "B"]}, {}, "states no kinds"),
        ({"fixed": True}, {}, {}, "No vehicle .* can follow"),
    ],
)
def test_a_table_that_cannot_be_followed_is_refused(street, fleet, posts, more, message):
    with pytest.raises(geomfl.GeomflError, match=message):
        geomfl.simulate(
            street,
            along(0, 100).assign(**fleet),
            log=calls((0, 0)),
            postings=along(300, 500).assign(**posts),
            **more,
        )

"""The budget questions on islands, with busy vehicles, and where they must be refused."""

import numpy as np
import pandas as pd
import pytest

import geomfl
from tests.network.maps import Map
from tests.planning.towns import DEMAND, FLEET, network_of, table


@pytest.fixture
def islands(tmp_path):
    """Two grids with no road between them, each with two vehicles."""
    roads = Map().grid(8)
    for line in range(8):
        roads.way(*((3000 + 100 * at, 100 * line) for at in range(8)))
        roads.way(*((3000 + 100 * line, 100 * at) for at in range(8)))
    fleet = table([(100, 100), (600, 600), (3100, 100), (3600, 600)], id=list("ABCD"))
    demand = table([(100, 0), (600, 700), (3100, 200), (3600, 700)], calls=[50, 50, 2, 1])
    return network_of(roads, tmp_path), fleet, demand


@pytest.mark.parametrize("objective", ["mean", "coverage", "worst"])
def test_an_island_with_demand_keeps_a_vehicle(islands, objective):
    plan = geomfl.plan(*islands, remove=2, objective=objective, target=0.5)
    assert len(set(plan.summary["removed"]) & {"C", "D"}) == 1
    assert (plan.demand.status == "served").all()
    with pytest.raises(geomfl.GeomflError, match="2 vehicles at most can go"):
        geomfl.plan(*islands, remove=3)


def test_a_new_vehicle_may_go_to_the_island_with_less_demand(islands):
    network, fleet, demand = islands
    plan = geomfl.plan(network, fleet[:3], demand, add=1)
    assert plan.summary["after"]["max"] < 0.5
    assert geomfl.size(network, fleet[:3], demand, target=0.5, share=1).needed == 4


def test_a_size_for_a_load_puts_new_vehicles_on_both_islands(islands):
    network, fleet, demand = islands
    sizing = geomfl.size(network, fleet[1:3], demand.assign(calls=1), target=0.5, share=0.8, rate=1)
    new = sizing.plan.vehicles.query("added")
    assert sorted(set(new.lon > fleet.lon[2] - 0.005)) == [False, True]


def test_the_moves_of_a_plan_with_a_new_vehicle_are_the_same_fleet(grid, tmp_path):
    fleet = FLEET.assign(Beds=[2, 3, 4], turnout_min=[1, 2, 2], crew=[2, 2, 3])
    plan = geomfl.plan(grid, fleet, DEMAND, capacity="beds", add=1)
    again = geomfl.evaluate(
        grid, plan.save(tmp_path / "plan") / "moves.csv", DEMAND, capacity="beds"
    )
    assert again.summary["after"]["service"] == pytest.approx(plan.summary["after"]["service"])
    assert again.vehicles.Beds.tolist() == [2, 3, 4, 3]


@pytest.mark.parametrize(
    "options",
    [{"objective": "worst"}, {"objective": "coverage"}, {"capacity": 4}, {"remove": 1}, {"add": 1}],
)
def test_with_no_time_there_is_still_a_plan_and_its_proofs_hold(grid, options):
    stopped, full = (
        geomfl.plan(grid, FLEET, DEMAND, target=0.3, time_limit=limit, **options).summary
        for limit in (0, None)
    )
    assert stopped["stopped"] == "time_limit"
    assert stopped["lower_bound"] <= full["after"]["total"]
    assert (stopped["within_at_most"] or 1) >= full["after"]["within"]["0.3"]
    assert (stopped["worst"] or {"at_least": 0})["at_least"] <= full["after"]["max"]


def test_an_island_with_too_little_capacity_is_named_with_both_sums(islands):
    network, fleet, demand = islands
    words = "C and D.* sum to 2, but the demand that only they reach sums to 3"
    with pytest.raises(geomfl.GeomflError, match=words):
        geomfl.plan(network, fleet.assign(beds=[99, 99, 1, 1]), demand, capacity="beds")


def test_too_little_capacity_quotes_both_sums_and_more_vehicles_mend_it(grid):
    for ask in (geomfl.plan, geomfl.evaluate):
        with pytest.raises(geomfl.GeomflError, match="sum to 9, but the demand sums to 10"):
            ask(grid, FLEET, DEMAND, capacity=3)
    plan = geomfl.plan(grid, FLEET, DEMAND, capacity=3, add=1)
    assert plan.vehicles.demand_served.max() == pytest.approx(3)
    assert any("do not suffice" in warning for warning in plan.summary["warnings"])


def test_a_column_named_capacity_does_nothing_unless_it_is_named(grid):
    fleet = FLEET.assign(capacity=[1, 2, 7])
    plain, ignored = (geomfl.plan(grid, one, DEMAND) for one in (FLEET, fleet))
    assert ignored.summary["after"] == plain.summary["after"]
    assert ignored.summary["capacity"] is None
    limited = geomfl.plan(grid, fleet, DEMAND, capacity="Capacity")
    assert limited.vehicles.demand_served.tolist() == pytest.approx([1, 2, 7])
    assert limited.vehicles.capacity.tolist() == [1, 2, 7]


@pytest.mark.parametrize(
    ("cells", "words"),
    [(["4", "", "9"], "row 1.*not a capacity"), ([4, -1, 9], "-1"), (["4", "many", "9"], "many")],
)
def test_a_cell_that_is_no_capacity_is_named(grid, cells, words):
    with pytest.raises(geomfl.GeomflError, match=words):
        geomfl.plan(grid, FLEET.assign(beds=cells), DEMAND, capacity="beds")


@pytest.mark.parametrize(
    "options",
    [{"busy": 0.4}, {"busy": 0.7, "objective": "coverage", "target": 1.1}, {"rate": 1, "add": 1}],
)
def test_with_busy_vehicles_a_gain_is_still_the_rise_when_one_stays(grid, options):
    fleet = FLEET.assign(turnout_min=[0, 0.2, 0])
    plan = geomfl.plan(grid, fleet, DEMAND, move_cost=0.05, **options)
    vehicles, service = pd.DataFrame(plan.vehicles), plan.summary["after"]["service"]
    assert vehicles.moved.any()
    for row, one in vehicles.iterrows():
        back = vehicles[["lat", "lon", "turnout_min"]].copy()
        back.loc[row, ["lat", "lon"]] = one.from_lat, one.from_lon
        same = {name: value for name, value in options.items() if name != "add"}
        other = geomfl.evaluate(grid, back.drop(row) if one.added else back, DEMAND, **same)
        rise = other.summary["after"]["service"] - service - one.move_cost
        assert one.gain == pytest.approx(rise, abs=1e-5)


def test_vehicles_are_added_to_a_fleet_that_cannot_carry_its_load(grid, tmp_path):
    plan = geomfl.plan(grid, FLEET, DEMAND, rate=4.5, add=3)
    assert np.isnan(plan.summary["before"]["mean"])
    assert plan.summary["busy"]["basis"] == "simulated"
    assert any("cannot carry" in warning for warning in plan.summary["warnings"])
    assert (
        "nan" not in plan.map().get_root().render().split('class="panel"')[1].split("</aside>")[0]
    )


@pytest.mark.parametrize("copies", [0, 4])
def test_a_size_for_a_load_holds_in_another_simulation(grid, copies):
    fleet = pd.concat([FLEET] * copies, ignore_index=True) if copies else None
    free = geomfl.size(grid, fleet, DEMAND, target=1, share=0.8)
    sizing = geomfl.size(grid, fleet, DEMAND, target=1, share=0.8, rate=2)
    assert free.needed <= sizing.needed_at_least <= sizing.needed > free.needed
    shares = sizing.table.set_index("vehicles").within_1
    assert shares[sizing.needed - 1] < 0.8 <= shares[sizing.needed]
    posts = sizing.plan.vehicles[["lat", "lon"]]
    again = geomfl.simulate(grid, posts, DEMAND, rate=2, days=200, target=1, seed=7)
    assert again.summary["response"]["within"]["1"] == pytest.approx(
        shares[sizing.needed], abs=0.03
    )
    assert len(posts) == sizing.needed


def test_a_share_out_of_reach_gets_the_highest_and_where_the_rest_lies(grid):
    sites = table([(700, 100), (600, 700)])
    sizing = geomfl.size(grid, demand=DEMAND.assign(id=list("abcd")), candidates=sites, target=0.3)
    summary = sizing.summary
    assert (sizing.needed, summary["highest_share"]) == (2, pytest.approx(0.7))
    assert summary["out_of_reach"]["ids"] == ["c", "d"]
    assert summary["out_of_reach"]["weight"] == 3
    with pytest.raises(geomfl.GeomflError, match="highest share is 0"):
        geomfl.size(grid, demand=DEMAND, target=1, turnout=2)


def test_a_trade_off_pays_the_price_of_each_move(grid):
    curve = geomfl.tradeoff(grid, FLEET, DEMAND, move_cost=3, steps=3)
    free = geomfl.plan(grid, FLEET, DEMAND, move_cost=3, move_weight=0)
    assert 0 < curve.table.moved.iloc[-1] == free.summary["moved"] < 3


@pytest.mark.parametrize(
    ("ask", "options", "words"),
    [
        ("plan", {"remove": 3}, "`remove=3` is too many"),
        ("plan", {"capacity": 9, "rate": 1}, "`capacity` cannot be used with `rate`"),
        ("plan", {"capacity": 9, "remove": 1}, "`capacity` cannot be used with `remove`"),
        ("plan", {"capacity": 9, "objective": "worst"}, "with `objective='worst'`"),
        ("plan", {"capacity": 9, "objective": "coverage"}, "with `objective='coverage'`"),
        ("plan", {"capacity": 9, "method": "local"}, "with `method='local'`"),
        ("plan", {"capacity": "beds"}, "no column 'beds'"),
        ("plan", {"capacity": -1}, "above 0"),
        ("plan", {"objective": "worst", "busy": 0.3}, "cannot be used with `busy`"),
        ("evaluate", {"add": 1}, "`add` cannot be used with evaluate"),
        ("tradeoff", {"remove": 1}, "`remove` cannot be used with a trade-off"),
        ("tradeoff", {"objective": "worst"}, "cannot be used with a trade-off"),
        ("size", {"add": 1}, "`add` cannot be used with size"),
        ("size", {"capacity": 9}, "`capacity` cannot be used with size"),
        ("size", {"objective": "worst"}, "`objective` cannot be used with size"),
        ("size", {"method": "local"}, "cannot be used with size"),
        ("size", {"time_limit": 0, "target": 0.1}, "Time ran out before any number"),
        ("size", {"time_limit": 0, "target": 0.1, "share": 1}, "Time ran out before any number"),
        ("size", {"share": 90}, "from 0 to 1"),
    ],
)
def test_what_is_not_supported_is_refused_by_name(grid, ask, options, words):
    with pytest.raises(geomfl.GeomflError, match=words):
        getattr(geomfl, ask)(grid, FLEET, DEMAND, **options)

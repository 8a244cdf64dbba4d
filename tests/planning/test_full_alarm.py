"""A full alarm is the arrival of the last vehicle, and its plans hold against enumeration."""

import re
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest

import geomfl
from geomfl._core.wording import percent
from geomfl.network.calibration_file import calibration_text, factors_of
from geomfl.network.paces import Paces
from geomfl.solver.alarm import alarm_model, every_plan
from geomfl.solver.ranks import ranked_instance, ranked_search
from tests.cli.running import DATA, Export, layer, summary_of
from tests.cli.running import geomfl as command
from tests.network.maps import Map
from tests.planning.test_single_calls import calibration  # noqa: F401
from tests.planning.towns import network_of, random_town, table, travel_table

FIRE, DEMAND = pd.read_csv(DATA / "fire.csv"), DATA / "demand.csv"
ALARM, NEEDS = "3 ENGINE + 2 TRUCK", {"ENGINE": 3, "TRUCK": 2}
FILES = ["--network", DATA / "town.osm.gz", "--fleet", DATA / "fire.csv", "--demand", DEMAND]


def arrivals(minutes, kinds, needs):
    """From an array (..., vehicles, points), the arrivals of the vehicles that are needed."""
    ranked = [
        np.sort(minutes[..., kinds == kind, :], axis=-2)[..., :n, :] for kind, n in needs.items()
    ]
    return np.concatenate(ranked, axis=-2)


def minutes_on(export, nodes, demand):
    return export.minutes_from(nodes)[:, export.index.get_indexer(demand.node)]


def test_the_full_alarm_equals_dijkstra_on_the_export(town, tmp_path):
    export = Export(town.save(tmp_path / "roads.gpkg"))
    out = command("plan", *FILES, "--needs", ALARM, "--max-moves", 2, "--out", tmp_path / "a").out
    summary, vehicles = summary_of(tmp_path / "a"), layer(tmp_path / "a", "vehicles")
    demand, kinds = layer(tmp_path / "a", "demand"), vehicles.kind.to_numpy()
    share = demand.weight / demand.weight.sum()
    for state, nodes in (("before", vehicles.from_node), ("after", vehicles.node)):
        minutes = minutes_on(export, nodes, demand)
        each = arrivals(minutes, kinds, NEEDS)
        last = each.max(axis=0)
        np.testing.assert_allclose(demand[state], last, rtol=1e-5, atol=1e-6)
        assert summary[state]["mean"] == pytest.approx(share @ last, rel=1e-6)
        assert summary[state]["within"]["8"] == pytest.approx(share @ (last <= 8))
        engine, truck = (kind[state] for kind in summary["alarm"]["kinds"])
        assert (engine["first_mean"], engine["mean"], truck["first_mean"], truck["mean"]) == (
            pytest.approx(tuple(each[[0, 2, 3, 4]] @ share), rel=1e-6)
        )
    named = pd.Index(vehicles.id).get_indexer(demand.vehicle)
    np.testing.assert_allclose(minutes[named, np.arange(len(demand))], last, rtol=1e-5, atol=1e-6)
    for kind, figures, rank in (("ENGINE", engine, 2), ("TRUCK", truck, 4)):
        is_last = np.isclose(each[rank], last, rtol=1e-6)
        assert demand.last_kind.str.contains(kind).tolist() == is_last.tolist()
        assert figures["last_share"] == pytest.approx(share @ is_last)
    assert summary["alarm"]["slowest"][0]["response"] == summary["after"]["max"]
    assert summary["moved"] == 2
    for text in (out, (tmp_path / "a/map.html").read_text("utf-8")):
        assert f"the 2nd TRUCK for {percent(truck['last_share'])}" in text
        assert "Judged by the mean arrival of a full alarm" in text
        assert "By the arrival of the last" in text


class Case:
    """A random fleet of two kinds on a few sites, and the costs of all its plans."""

    def __init__(self, seed, folder):
        rng = np.random.default_rng(seed)
        self.network = random_town(rng, folder)

        def places(count, **columns):
            return table(100 * rng.integers(0, 5, (count, 2)), **columns)

        kinds = rng.permutation(["A"] * 3 + ["B"] * 2)
        self.needs = [{"A": 2, "B": 1}, {"A": 3, "B": 2}, {"A": 2}, {"B": 1, "A": 2, "C": 1}][
            seed % 4
        ]
        kinds[kinds.argmax()] = max(*self.needs, "B")
        self.fleet = places(5, kind=kinds, weight=rng.choice([0, 1, 1, 2], 5))
        self.fleet["fixed"] = rng.random(5) < 0.1
        self.fleet["turnout_min"] = rng.choice([0.0, 0.4], 5) * (seed % 3 == 0)
        self.demand, self.sites = places(9, calls=rng.integers(1, 6, 9)), places(4)
        rules = [{}, {"max_moves": 2}, {"move_cost": 1.0}, {"max_move": 0.8}, {"move_weight": 0}]
        self.options = {"candidates": self.sites, **rules[seed % 5]}
        self.options["needs"] = " + ".join(f"{n} {kind}" for kind, n in self.needs.items())

    def plan(self, **options):
        return geomfl.plan(self.network, self.fleet, self.demand, **self.options, **options)

    def costs(self, plan, nodes):
        """The totals by the mean arrival and by the last, for an array (plans, vehicles)."""
        minutes, options = travel_table(self.network), self.options
        fleet = plan.vehicles[plan.vehicles.kind.isin(self.needs)]
        at, home, points = map(
            minutes.index.get_indexer, (nodes.ravel(), fleet.from_node, plan.demand.node)
        )
        at, minutes = at.reshape(nodes.shape), minutes.to_numpy()
        drive, moved = minutes[home, at], at != home
        moving = options.get("move_weight", 1) * drive @ fleet.weight.to_numpy()
        moving += options.get("move_cost", 0) * moved.sum(axis=1)
        is_barred = (moved & fleet.fixed.to_numpy(bool)) | (drive > options.get("max_move", 99))
        moving[is_barred.any(axis=1) | (moved.sum(axis=1) > options.get("max_moves", 9))] = np.inf
        waits = minutes[:, points][at] + fleet.turnout_min.to_numpy()[:, None]
        each, weight = (
            arrivals(waits, fleet.kind.to_numpy(), self.needs),
            plan.demand.weight.to_numpy(),
        )
        return moving + each.mean(axis=1) @ weight, moving + each.max(axis=1) @ weight

    def check(self, plan):
        """The plan's costs, and those of every plan. The first of those is standing still."""
        fleet, summary = plan.vehicles[plan.vehicles.kind.isin(self.needs)], plan.summary
        sites = geomfl.evaluate(self.network, self.sites, self.demand).vehicles.node.tolist()
        every = self.costs(
            plan, np.array(list(product(*([one, *sites] for one in fleet.from_node))))
        )
        nodes = fleet.node.to_numpy(int)
        (mean,), (last,) = self.costs(plan, nodes[None])
        proven = ["mean arrival", "last arrival"].index(summary["alarm"]["proof"])
        assert summary["after"]["total"] == pytest.approx((mean, last)[proven], rel=1e-5)
        assert summary["lower_bound"] <= every[proven].min() * (1 + 1e-5)
        assert summary["lower_bound"] == pytest.approx(
            (mean, last)[proven] * (1 - summary["gap"]), 1e-5
        )
        assert last * (1 - summary["alarm"]["last_gap"]) <= every[1].min() * (1 + 1e-5)
        assert last <= every[1][0] * (1 + 1e-5)
        alone = np.where(np.eye(len(nodes)), fleet.from_node.to_numpy(int), nodes)
        np.testing.assert_allclose(fleet.gain, self.costs(plan, alone)[1] - last, atol=1e-4)
        return mean, last, *every


def is_set_aside(plan):
    return any("It was not taken" in text for text in plan.summary["warnings"])


@pytest.fixture
def _too_many_plans(monkeypatch):
    monkeypatch.setattr(every_plan, "_MOST_WAYS", 0)


@pytest.mark.parametrize("seed", range(20))
def test_with_few_plans_it_takes_the_best_for_the_last_arrival(seed, tmp_path):
    case = Case(seed, tmp_path)
    _, last, _, lasts = case.check(plan := case.plan())
    assert (last, plan.summary["gap"]) == (pytest.approx(lasts.min(), rel=1e-6), 0)
    assert plan.summary["alarm"]["proof"] == "last arrival"


@pytest.mark.usefixtures("_too_many_plans")
@pytest.mark.parametrize("seed", [0, 2, 4, 10, 18])
def test_a_single_move_is_the_best_for_the_last_arrival_at_any_size(seed, tmp_path, monkeypatch):
    monkeypatch.setattr(alarm_model, "MOST_ENTRIES", 10)
    case = Case(seed, tmp_path)
    case.options["max_moves"] = 1
    _, last, _, lasts = case.check(plan := case.plan())
    assert (last, plan.summary["gap"]) == (pytest.approx(lasts.min(), rel=1e-6), 0)


def test_the_gap_that_a_warning_names_gives_the_quicker_plan(town):
    planner = geomfl.Planner(town, DEMAND, needs=ALARM)
    usual = planner.plan(FIRE).summary
    (gap,) = re.findall(r"To allow it, give `gap='([\d.]+)'`", usual["warnings"][0])
    wider = planner.plan(FIRE, gap=gap).summary
    assert wider["after"]["mean"] < 0.97 * usual["after"]["mean"]
    assert usual["gap"] <= 0.01 < wider["gap"] <= float(gap)
    assert not wider["warnings"]


@pytest.mark.usefixtures("_too_many_plans")
@pytest.mark.parametrize("seed", range(20, 30))
def test_of_the_plans_within_the_gap_it_takes_one_with_a_quick_last_arrival(seed, tmp_path):
    case = Case(seed, tmp_path)
    mean, last, means, lasts = case.check(plan := case.plan())
    assert last <= lasts[means <= means.min() * (1 + 1e-6)].max() * (1 + 1e-5)
    assert is_set_aside(plan) or mean <= 1.01 * means.min()


@pytest.mark.usefixtures("_too_many_plans")
@pytest.mark.parametrize("seed", range(30, 33))
def test_exact_finds_the_best_mean_arrival_after_a_search_that_did_nothing(
    seed, tmp_path, monkeypatch
):
    monkeypatch.setattr(alarm_model.AlarmSearch, "adopt", lambda *_: None)
    monkeypatch.setattr(ranked_search, "stalled", bool)
    case = Case(seed, tmp_path)
    mean, _, means, _ = case.check(plan := case.plan(method="exact"))
    assert is_set_aside(plan) or (mean, plan.summary["gap"]) == (pytest.approx(means.min()), 0)


@pytest.mark.usefixtures("_too_many_plans")
@pytest.mark.parametrize("seed", range(36, 44))
def test_the_short_cuts_of_a_city_keep_the_bound_and_the_rules(seed, tmp_path, monkeypatch):
    monkeypatch.setattr(ranked_instance, "_SMALL", 0)
    for name, value in {"_LEAST_POINTS": 4, "_POINTS_PER_VEHICLE": 0, "_LEAST_SITES": 2}.items():
        monkeypatch.setattr(ranked_search, name, value)
    case = Case(seed, tmp_path)
    mean, _, means, _ = case.check(plan := case.plan(method=["auto", "local"][seed % 3 == 1]))
    assert is_set_aside(plan) or mean <= 1.05 * means.min()


@pytest.mark.usefixtures("_too_many_plans")
def test_engines_stay_if_the_call_waits_for_a_truck_that_cannot_move(grid):
    fleet = table([(300, 0), (0, 300), (0, 0)], kind=["E", "E", "T"], fixed=[0, 0, 1])
    plan = geomfl.plan(grid, fleet, table([(700, 700)], calls=[50]), needs="2 E + T")
    assert plan.summary["moved"] == 0
    assert is_set_aside(plan)
    assert plan.summary["gap"] > 0.3


def test_a_plan_that_slows_the_first_vehicle_says_so(tmp_path):
    arguments = ["--needs", "2 ENGINE + 2 TRUCK", "--move-weight", 0, "--out", tmp_path]
    out = command("plan", *FILES, *arguments).out
    truck = summary_of(tmp_path)["alarm"]["kinds"][1]
    assert truck["after"]["first_mean"] > truck["before"]["first_mean"]
    mean, page = truck["after"]["first_mean"], (tmp_path / "map.html").read_text("utf-8")
    assert f"the first TRUCK takes {mean:.2f} min instead of" in out
    assert "the first TRUCK takes {}:{:02} instead of".format(*divmod(round(60 * mean), 60)) in page


def test_demand_that_too_few_can_reach_is_cut_off(tmp_path):
    roads = Map().grid(3).grid(3, x=2000).way((200, 100), (2000, 100), bridge="yes")
    fleet = table([(0, 0), (100, 0), (100, 100), (2100, 100), (2100, 0)], kind=list("EETET"))
    demand = table([(0, 200), (200, 200), (2200, 200)], calls=[5, 3, 2])
    planner = geomfl.Planner(network_of(roads, tmp_path), demand, needs="2 E + 1 T")
    assert planner.evaluate(fleet).summary["reached"] == 1
    plan = planner.plan(fleet, closures=table([(1000, 100)]), move_weight=0)
    assert plan.summary["reached"] == pytest.approx(0.8)
    assert plan.demand.status.tolist() == ["served", "served", "unreachable"]
    assert plan.summary["after"]["max"] < 2
    assert not plan.vehicles.moved[3:].any()
    page = (plan.save(tmp_path / "out") / "map.html").read_text("utf-8")
    assert "No full alarm can reach 20.0 % of the demand" in page
    with pytest.raises(geomfl.GeomflError, match="no full alarm can reach any of the demand"):
        planner.evaluate(fleet, needs="3 E", closures=table([(1000, 100)]))


def test_with_scatter_the_figures_are_those_of_the_last_of_drawn_trips(town, tmp_path):
    plan = geomfl.evaluate(town, FIRE, DEMAND, needs=ALARM, scatter=0.4, turnout=1, target=12)
    minutes = minutes_on(
        Export(town.save(tmp_path / "roads.gpkg")), plan.vehicles.node, plan.demand
    )
    rng, share = np.random.default_rng(0), plan.demand.weight / plan.demand.weight.sum()
    trips = arrivals(minutes, FIRE.kind.to_numpy(), NEEDS)[:, rng.choice(600, 300_000, p=share)]
    drawn = (1 + trips * rng.lognormal(-0.08, 0.4, trips.shape)).max(axis=0)
    after = plan.summary["after"]
    assert after["mean"] == pytest.approx(drawn.mean(), rel=0.004)
    assert after["p90"] == pytest.approx(np.quantile(drawn, 0.9), rel=0.006)
    assert after["within"]["12"] == pytest.approx((drawn <= 12).mean(), abs=0.003)
    assert after["mean"] > 1.1 * (share @ plan.demand.after)
    assert "scatter apart from" in (plan.save(tmp_path / "a") / "map.html").read_text("utf-8")


def test_each_kind_has_the_turnout_and_the_pace_of_its_own_first_due(town, calibration):  # noqa: F811
    factors = factors_of(calibration)[0]
    each = (*factors.paces.each[:2], replace(factors.paces.each[2], stand_in=1.1, extra_min=2.0))
    calibration.write_text(calibration_text(replace(factors, paces=Paces(each)), {}))
    planner = geomfl.Planner(town, DEMAND, calibration=calibration)
    engine, truck = (planner.evaluate(FIRE[FIRE.kind == kind]) for kind in NEEDS)
    both = planner.evaluate(FIRE, needs="ENGINE + TRUCK")
    later = np.maximum(engine.demand.after, truck.demand.after)
    np.testing.assert_allclose(both.demand.after, later, rtol=1e-5)
    for kind, alone in zip(both.summary["alarm"]["kinds"], (engine, truck), strict=True):
        for name in ("mean", "p90", "within"):
            assert kind["after"][name] == pytest.approx(alone.summary["after"][name], rel=2e-3)
    assert truck.summary["stand_in_min"] == pytest.approx(2)
    assert "stand_in_min" not in engine.summary
    assert planner.plan(FIRE, needs=ALARM, max_moves=1).summary["gap"] == 0
    assert planner.plan(FIRE, needs=ALARM, gap=0.01).summary["gap"] <= 0.01


def test_recorded_first_arrivals_stand_only_beside_a_first_arrival(town):
    planner = geomfl.Planner(town, DATA / "dispatch.csv")
    assert "recorded" in planner.evaluate(DATA / "units.csv", needs="1 ambulance").summary
    assert "recorded" not in planner.evaluate(DATA / "units.csv", needs="2 ambulances").summary


@pytest.mark.parametrize(
    ("ask", "options", "named"),
    [
        *((geomfl.plan, {name: 1}, f"`{name}`") for name in ("add", "remove", "rate", "capacity")),
        (geomfl.evaluate, {"busy": 0.3}, "`busy`"),
        (geomfl.plan, {"objective": "coverage"}, "`objective='coverage'`"),
        (geomfl.size, {}, "size"),
        (geomfl.tradeoff, {}, "a trade-off"),
    ],
)
def test_what_a_full_alarm_cannot_honour_is_refused_by_name(town, ask, options, named):
    with pytest.raises(geomfl.GeomflError, match="`needs` for more than one vehicle") as error:
        ask(town, FIRE, DEMAND, needs=ALARM, **options)
    assert named in str(error.value)


def test_a_batch_has_a_column_for_the_needs_and_knows_its_finished_alarms(tmp_path):
    files = dict(zip(("network", "fleet", "demand"), FILES[1::2], strict=True))
    runs = pd.DataFrame({"name": ["first", "all"], "needs": ["engine", "3 engines, 2 trucks"]})
    runs.assign(**files, max_moves=1).to_csv(tmp_path / "runs.csv", index=False)
    for status in ("done", "skipped"):
        command("batch", tmp_path / "runs.csv", "--out", tmp_path / "out")
        rows = pd.read_csv(tmp_path / "out/comparison.csv")
        assert (rows.status.tolist(), rows.needs.tolist()) == ([status] * 2, ["1 ENGINE", ALARM])
        assert rows.measure.tolist() == ["driving time", "driving time of a full alarm"]

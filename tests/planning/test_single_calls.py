"""With scatter, a plan's share and 90th percentile are those of many calls that are drawn."""

import json
import re
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pyogrio
import pytest

import geomfl
from geomfl.network.calibration_file import calibration_text, factors_of
from geomfl.network.scatter import LogNormal
from geomfl.planning.single_calls import SingleCalls
from tests.calibration.test_paces import PACES
from tests.cli.running import DATA, TOWN
from tests.cli.running import geomfl as command
from tests.planning.towns import DEMAND, FLEET, travel_table

FIGURES = ("mean", "p90", "max")
MIXED = FLEET.assign(turnout_min=[0.1, 1.5, 0.3])


@cache
def calibration_with_paces():
    town = geomfl.Network.from_file(DATA / "town.osm.gz")
    factors = factors_of(geomfl.calibrate(town, DATA / "trips.csv"))[0]
    return calibration_text(replace(factors, paces=PACES), {})


@pytest.fixture
def calibration(tmp_path):
    (tmp_path / "log.json").write_text(calibration_with_paces())
    return tmp_path / "log.json"


def assert_as_drawn(figures, usual, turnout, weight, spread):
    rng, weight = np.random.default_rng(0), np.array(weight, float)
    at = rng.choice(len(weight), 300_000, p=weight / weight.sum())
    usual, turnout = np.array(usual)[at], np.array(turnout)[at]
    drawn = turnout + (usual - turnout) * rng.lognormal(-(spread**2) / 2, spread, len(at))
    assert figures["mean"] == pytest.approx(drawn.mean(), rel=0.005)
    assert figures["p90"] == pytest.approx(np.quantile(drawn, 0.9), rel=0.006)
    for target, share in figures["within"].items():
        assert share == pytest.approx((drawn <= float(target)).mean(), abs=0.003)


@pytest.mark.parametrize("spread", [0.05, 0.4, 1.0])
def test_each_call_scatters_around_its_own_vehicle_s_turn_out(town, spread):
    fleet = pd.read_csv(DATA / "fleet.csv").assign(turnout_min=[5, 5, 5, 1, 0, 4, 2, 1])
    options = {"target": [4, 7], "max_moves": 2, "calls": 50}
    plan = geomfl.plan(town, fleet, DATA / "demand.csv", scatter=spread, **options)
    demand = plan.demand.query("status == 'served'")
    turnout = demand.vehicle.map(plan.vehicles.set_index("id").turnout_used_min)
    assert turnout.nunique() > 2
    assert_as_drawn(plan.summary["after"], demand.after, turnout, demand.weight, spread)
    usual = geomfl.plan(town, fleet, DATA / "demand.csv", **options).summary["after"]
    assert [plan.summary["after"][name] for name in ("mean", "max")] == [
        usual["mean"],
        usual["max"],
    ]


def test_the_parts_of_a_split_point_scatter_each_by_itself(grid):
    plan = geomfl.evaluate(grid, MIXED, DEMAND, capacity=3.4, scatter=0.5, target=[1.5, 2.5])
    minutes, vehicles, parts = travel_table(grid), plan.vehicles.set_index("id"), []
    for point in plan.demand.itertuples():
        shared = isinstance(point.split, str)
        for name, amount in (
            json.loads(point.split) if shared else {point.vehicle: point.weight}
        ).items():
            node, turnout = vehicles.node[name], vehicles.turnout_used_min[name]
            parts.append((turnout + minutes.loc[node, point.node], turnout, amount))
    assert len(parts) > len(DEMAND)
    assert_as_drawn(plan.summary["after"], *zip(*parts, strict=True), 0.5)


def test_the_busy_formula_scatters_whichever_vehicle_is_free(grid):
    options = {"busy": 0.4, "direction": "from-demand", "scatter": 0.5, "target": [1.5, 2.5]}
    plan = geomfl.evaluate(grid, MIXED, DEMAND, **options)
    assert plan.summary["busy"]["basis"] == "formula"
    turnout = MIXED.turnout_min.to_numpy()
    usual = travel_table(grid).loc[plan.demand.node, plan.vehicles.node].to_numpy() + turnout
    weight = DEMAND.calls.to_numpy()[:, None] * 0.4 ** usual.argsort().argsort()
    turnouts = np.tile(turnout, len(DEMAND))
    assert_as_drawn(plan.summary["after"], usual.ravel(), turnouts, weight.ravel(), 0.5)


def test_a_simulated_fleet_that_is_hardly_ever_busy_has_the_figures_of_a_free_one(grid):
    options = {"scatter": 0.6, "target": [1.5, 2.5]}
    fleet = FLEET.assign(turnout_min=[1.0, 1.2, 1.0])
    free = geomfl.evaluate(grid, fleet, DEMAND, **options).summary["after"]
    busy = geomfl.evaluate(grid, fleet, DEMAND, rate=0.01, **options).summary
    assert busy["busy"]["after"]["all_free"]["within"] == pytest.approx(free["within"])
    assert busy["after"]["within"] == pytest.approx(free["within"], abs=0.015)
    assert busy["after"]["p90"] == pytest.approx(free["p90"], rel=0.03)


@pytest.mark.parametrize("turnouts", [1, 40])
@pytest.mark.parametrize("scatter", [LogNormal(0.3), PACES.each[1].scatter])
def test_a_city_s_calls_in_groups_have_the_figures_of_them_all(scatter, turnouts):
    rng, count = np.random.default_rng(1), 50_000
    turnout = rng.choice(rng.uniform(0, 3, turnouts), count)
    usual, weight = turnout + rng.gamma(3, 1.2, count), rng.pareto(1.5, count)
    calls = SingleCalls.of(scatter, usual, turnout, weight)

    def exactly(limit):
        return weight @ scatter.chance_within(usual - turnout, limit - turnout) / weight.sum()

    assert len(calls.share) < count / 4
    assert calls.within(6) == pytest.approx(exactly(6), abs=1e-7 if turnouts == 1 else 1e-4)
    assert exactly(calls.percentile(0.9)) == pytest.approx(0.9, abs=5e-4)


@pytest.mark.parametrize("own", [{}, {"turnout_min": [0, 3, 3, 3, 2, 2, 2, 2]}])
@pytest.mark.parametrize("change", [{"add": 2}, {"remove": 3}, {"add": 1, "remove": 2}])
def test_a_plan_s_moves_evaluated_again_give_its_figures(town, calibration, change, own):
    fleet = pd.read_csv(DATA / "fleet.csv").assign(kind="ENGINE", **own)
    planner = geomfl.Planner(town, DATA / "demand.csv", calibration=calibration, target=6, gap=0.05)
    plan = planner.plan(fleet, **change)
    now, again = (planner.evaluate(one).summary["after"] for one in (fleet, plan.vehicles))
    for got, wanted in ((plan.summary["before"], now), (plan.summary["after"], again)):
        assert got["within"] == pytest.approx(wanted["within"])
        assert [got[name] for name in FIGURES] == pytest.approx([wanted[name] for name in FIGURES])


def test_a_new_vehicle_has_the_calibration_s_turn_out_unless_another_is_given(town, calibration):
    planner = geomfl.Planner(town, DATA / "demand.csv", calibration=calibration, gap=0.05)
    sizing = planner.size(target=12, share=0.7)
    fitted = sizing.summary["minutes"]["calibration"]["turnout_min"][""]
    assert 1 < fitted < 3
    assert set(sizing.plan.vehicles.turnout_used_min) == {fitted}
    for options, turnout in (({}, fitted), ({"turnout": 0}, 0)):
        plan = planner.plan(DATA / "fleet.csv", add=1, max_moves=0, **options)
        assert set(plan.vehicles.turnout_used_min) == {turnout}


@pytest.mark.parametrize(
    ("flags", "words"),
    [([], "real 90th percentiles run higher"), (["--scatter", 0.4], "single calls")],
)
def test_every_output_says_whether_calls_scatter(flags, words, tmp_path):
    size, curve = tmp_path / "size", tmp_path / "curve"
    printed = command("size", *TOWN, *flags, "--target", 9, "--share", 0.8, "--out", size).out
    texts = [
        printed,
        command("tradeoff", *TOWN, *flags, "--steps", 2, "--out", curve).out,
        *((size / name).read_text("utf-8") for name in ("size.html", "map.html", "demand.geojson")),
        (curve / "tradeoff.html").read_text("utf-8"),
        str(pyogrio.read_info(size / "plan.gpkg", layer="demand")["layer_metadata"]),
    ]
    assert [words in text for text in texts] == [True] * len(texts)
    assert ["Longest usual" in text for text in (printed, *texts[2:4])] == [bool(flags)] * 3


def test_the_map_s_curve_passes_through_the_summary_s_figures(town):
    plan = geomfl.plan(
        town, DATA / "fleet.csv", DATA / "demand.csv", scatter=0.8, remove=4, turnout=1
    )
    page = plan.map().get_root().render()
    targets = [float(one) for one in re.findall(r'class="target" x1="([\d.]+)"', page)]
    for state in ("before", "after"):
        points = re.search(f'<polyline class="{state}" points="([^"]+)"', page)[1]
        x, y = np.array([pair.split(",") for pair in points.split()], float).T
        drawn = (110 - np.interp(targets, x, y)) / 102
        assert drawn == pytest.approx(list(plan.summary[state]["within"].values()), abs=0.004)

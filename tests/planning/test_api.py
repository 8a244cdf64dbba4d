import inspect
import json
import subprocess
import sys

import numpy as np
import pyproj
import pytest

import geomfl
from geomfl._core import memory
from tests.network.maps import Map
from tests.planning.towns import DEMAND, network_of, table

FLEET = table([(0, 100), (100, 0), (100, 100)], id=["007", "B", "C"], speed_kmh=[25, 50, 100])


def test_figures_are_weighted_by_demand(grid):
    summary = geomfl.evaluate(grid, FLEET[2:], DEMAND, metric="length", target=[0.45, 0.65]).summary
    after = summary["after"]
    assert summary["unit"] == "km"
    assert [after[name] for name in ("mean", "p90", "max")] == pytest.approx([0.73, 1.1, 1.1], 1e-3)
    assert after["within"] == pytest.approx({"0.45": 0.1, "0.65": 0.7})
    assert (summary["before"], summary["moved"], summary["gap"]) == (after, 0, None)


def test_speed_changes_the_cost_of_moving_only(tmp_path):
    plan = geomfl.plan(
        network_of(Map().grid(8), tmp_path, profile="free-flow"), FLEET, DEMAND, calls=500
    )
    moves = plan.vehicles
    assert moves.cost_factor.tolist() == [2, 1, 0.5]
    pace = moves.move_min / moves.move_km / moves.cost_factor
    assert pace.tolist() == pytest.approx([pace[0]] * 3)
    assert moves.demand_served.sum() == pytest.approx(500)
    lengths = [
        pyproj.Geod(ellps="sphere").geometry_length(line) / 1000 for line in plan.moves.geometry
    ]
    np.testing.assert_allclose(lengths, plan.moves.move_km, rtol=2e-3)


def test_a_saved_plan_feeds_the_next_run(grid, tmp_path):
    plan = geomfl.plan(grid, FLEET, DEMAND)
    folder = plan.save(tmp_path / "plan")
    assert json.loads((folder / "summary.json").read_text())["after"] == plan.summary["after"]
    again = geomfl.evaluate(grid, folder / "moves.csv", DEMAND)
    assert again.vehicles.id.tolist() == ["007", "B", "C"]
    assert again.vehicles.cost_factor.tolist() == [2, 1, 0.5]
    assert again.summary["before"]["service"] == pytest.approx(plan.summary["after"]["service"])
    assert set(plan.areas.id) <= set(plan.vehicles.id)
    assert type(plan.map()).__mro__[1].__module__.startswith("folium")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"max_movs": 2}, "Did you mean 'max_moves'"),
        ({"calls": 0}, "`calls` must be a number above 0, not 0"),
        ({"max_moves": 1.5}, "whole number"),
        ({"move_weight": float("nan")}, "`move_weight`"),
        ({"target": [4, -1]}, "`target`"),
        ({"metric": "miles"}, "one of time, length"),
        ({"tiles": "no such tiles"}, "tiles"),
    ],
)
def test_bad_options_are_named(grid, options, message):
    with pytest.raises(geomfl.GeomflError, match=message):
        geomfl.plan(grid, FLEET, **options)


def test_a_problem_that_would_not_fit_is_refused_with_a_remedy(grid, monkeypatch):
    monkeypatch.setattr(memory, "available_bytes", lambda: 10_000)
    with pytest.raises(geomfl.GeomflError, match=r"memory.*`candidates`"):
        geomfl.plan(grid, FLEET)


def test_the_public_names_are_few_and_all_there():
    assert all(getattr(geomfl, name) for name in geomfl.__all__)
    assert inspect.signature(geomfl.plan).parameters["max_snap"].default == 500
    code = "import geomfl, sys; assert 'numpy' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True)

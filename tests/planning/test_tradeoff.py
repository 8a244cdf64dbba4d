import numpy as np
import pytest

import geomfl
from tests.planning.towns import DEMAND, random_town, table

FLEET = table([(0, 100), (100, 0), (100, 100)], speed_kmh=[25, 50, 100])


@pytest.mark.parametrize("seed", range(4))
def test_each_plan_of_a_tradeoff_is_the_best_at_its_weight(seed, tmp_path):
    rng = np.random.default_rng(seed)
    network = random_town(rng, tmp_path, size=6)
    fleet, demand = (table(100 * rng.integers(span, size=(n, 2))) for span, n in ((2, 4), (6, 40)))
    tradeoff = geomfl.tradeoff(network, fleet, demand, steps=6)
    rows = tradeoff.table
    assert len(rows) == 6
    assert (rows.move_weight.iloc[[0, -1]].tolist(), rows.moved[0]) == ([np.inf, 0], 0)
    assert (rows.move.diff()[1:] > 0).all()
    assert (rows.service.diff()[1:] < 0).all()
    assert rows.move_weight[rows.knee].tolist() == [tradeoff.knee]
    for row in rows[1:].itertuples():
        best = geomfl.plan(network, fleet, demand, move_weight=row.move_weight, method="exact")
        total, optimum = row.service + row.move_weight * row.move, best.summary["after"]["total"]
        assert total * (1 - row.gap) - 1e-6 <= optimum <= total + 1e-6
        assert total <= 1.01 * optimum


def test_a_fleet_that_cannot_gain_has_a_tradeoff_of_one_plan(grid, tmp_path):
    tradeoff = geomfl.tradeoff(grid, FLEET, FLEET[["lat", "lon"]])
    assert (len(tradeoff.table), tradeoff.knee) == (1, np.inf)
    assert (tradeoff.save(tmp_path) / "tradeoff.html").is_file()


@pytest.mark.parametrize("weights", [[0, 1, 1], [0, 0, 1], [0, 0, 0]])
def test_vehicles_that_move_for_free_leave_the_row_in_which_nobody_moves(grid, weights):
    fleet = FLEET.assign(weight=weights)
    rows = geomfl.tradeoff(grid, fleet, DEMAND).table
    as_it_stands = geomfl.evaluate(grid, fleet, DEMAND).summary["after"]
    assert (rows.move_weight[0], rows.moved[0], rows.knee[0]) == (np.inf, 0, False)
    assert rows.service[0] == pytest.approx(as_it_stands["service"])
    (knee,) = rows[rows.knee].itertuples()
    recommended = geomfl.plan(grid, fleet, DEMAND, move_weight=knee.move_weight).summary
    assert knee.moved > 0
    assert recommended["after"]["total"] == pytest.approx(
        knee.service + knee.move_weight * knee.move
    )


def test_a_search_that_ran_out_of_time_is_marked_and_proves_nothing(grid):
    with pytest.warns(geomfl.GeomflWarning, match="Time ran out.*`time_limit`"):
        rows = geomfl.tradeoff(grid, FLEET, DEMAND, time_limit=0).table
    assert rows.stopped.tolist() == ["time_limit"]
    assert rows.gap[0] > 0.5
    assert "time_limit" not in set(
        geomfl.tradeoff(grid, FLEET, DEMAND, time_limit=60).table.stopped
    )


@pytest.mark.parametrize("options", [{"gap": 0.2}, {"method": "local"}, {"objective": "coverage"}])
@pytest.mark.parametrize("seed", range(3))
def test_the_knee_is_the_very_plan_that_its_weight_gives(seed, options, tmp_path):
    """With a loose search, one that starts from another plan ends elsewhere."""
    rng = np.random.default_rng(seed)
    network = random_town(rng, tmp_path, size=8)
    fleet, demand = (table(100 * rng.integers(span, size=(n, 2))) for span, n in ((3, 6), (8, 60)))
    tradeoff = geomfl.tradeoff(network, fleet, demand, steps=6, target=0.4, **options)
    (knee,) = tradeoff.table[tradeoff.table.knee].itertuples()
    plan = geomfl.plan(network, fleet, demand, move_weight=tradeoff.knee, target=0.4, **options)
    assert plan.summary["moved"] == knee.moved
    assert plan.summary["after"]["mean"] == pytest.approx(knee.mean)
    assert plan.vehicles.move_min.sum() == pytest.approx(knee.move_min)

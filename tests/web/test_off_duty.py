"""The desk under --when: a vehicle that is off duty is on the page, but in no figure or plan."""

import pandas as pd
import pytest

import geomfl
from tests.cli.running import DATA
from tests.web.desks import mean_of

pytestmark = pytest.mark.filterwarnings("ignore::geomfl.GeomflWarning")
FLEET, DEMAND = pd.read_csv(DATA / "fleet.csv"), DATA / "demand.csv"


def test_a_day_vehicle_is_not_counted_or_moved_at_night(start, town):
    fleet = FLEET.assign(shift=["", "08:00-20:00", *[""] * 6])
    desk = start(town, fleet, DEMAND, when="01:00-05:00")
    scenario = desk.scenario("set", option="max_moves", value=3)
    alone = geomfl.evaluate(town, FLEET.drop(index=1), DEMAND).summary["after"]["mean"]
    assert mean_of(scenario) == pytest.approx(alone)
    assert scenario["after"]["rows"] == [0, *range(2, 8)]
    assert scenario["vehicles"][1]["role"].startswith("Off duty")
    moves = desk.scenario("plan")["proposal"]["moves"]
    assert len(moves) == 3
    assert fleet.id[1] not in {move["id"] for move in moves}
    assert mean_of(desk.scenario("remove", id=fleet.id[1])) == pytest.approx(alone)

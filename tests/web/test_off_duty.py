"""The desk under --when and --needs. A vehicle that is set aside is in no figure or plan."""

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


def test_the_desk_scores_a_full_alarm_and_a_new_vehicle_is_of_its_first_kind(start, town):
    fleet, needs = pd.read_csv(DATA / "fire.csv"), "2 TRUCK + 1 ENGINE"
    new = {"lat": fleet.lat[3], "lon": fleet.lon[3]}
    scenario = start(town, fleet, DEMAND, needs=needs).scenario("add", **new)
    more = pd.concat([fleet, pd.DataFrame([{"id": "T3", "kind": "TRUCK", **new}])])
    expected = geomfl.evaluate(town, more, DEMAND, needs=needs).summary["after"]["mean"]
    assert mean_of(scenario) == pytest.approx(expected)
    assert scenario["after"]["measure"] == "driving time of a full alarm"

"""The desk with a calibration's turn-out and scatter, and with a scatter of the user's own."""

import pandas as pd
import pytest

import geomfl
from geomfl.web.page_words import in_page_words
from tests.cli.running import DATA
from tests.planning.test_single_calls import calibration  # noqa: F401
from tests.web.desks import minutes_in

pytestmark = pytest.mark.filterwarnings("ignore::geomfl.GeomflWarning")
FLEET, DEMAND = pd.read_csv(DATA / "fleet.csv")[["id", "lat", "lon"]], DATA / "demand.csv"


def assert_shows(scenario, summary):
    after = summary["after"]
    shown = {name: value for name, _, value, _ in scenario["after"]["figures"]}
    assert (shown["mean"], shown["p90"]) == pytest.approx((after["mean"], after["p90"]))
    assert shown["within_4"] == pytest.approx(100 * after["within"]["4"], abs=0.1)
    assert in_page_words(summary["minutes"]["note"]) in scenario["after"]["method"]


def test_the_calibration_holds_until_the_user_says_otherwise(start, town, calibration):  # noqa: F811
    desk = start(town, FLEET, DEMAND, calibration=calibration)
    planner = geomfl.Planner(town, DEMAND, calibration=calibration)
    new = {"lat": FLEET.lat[7], "lon": FLEET.lon[7] + 0.004}
    fleet = pd.concat([FLEET, pd.DataFrame([{"id": "new", **new}])], ignore_index=True)
    scenario = desk.scenario("add", **new)
    assert scenario["options"]["turnout"] is scenario["options"]["scatter"] is None
    assert_shows(scenario, planner.evaluate(fleet).summary)
    for name, value in (("scatter", 0), ("scatter", 0.6), ("turnout", 0)):
        scenario = desk.scenario("set", option=name, value=value)
        assert scenario["options"][name] == value
        assert f"--{name} {value}" in scenario["command"]
        assert_shows(scenario, planner.evaluate(fleet, **{name: value}).summary)
        desk.scenario("set", option=name, value=None)
    for options in ({}, {"scatter": 0.6}):
        body = {"fleet": fleet.to_dict("records"), "options": options}
        answer = desk.send("/api/evaluate", body)[1]["summary"]
        assert answer["after"] == planner.evaluate(fleet, **options).summary["after"]


@pytest.mark.parametrize("option", ["scatter", "turnout"])
def test_a_zero_beside_the_calibration_s_own_is_simulated_apart(start, town, calibration, option):  # noqa: F811
    desk = start(town, FLEET, DEMAND, calibration=calibration)
    desk.act("compare")
    desk.act("set", scenario=1, option=option, value=0)
    simulation = desk.act("simulate", rate=0.5, busy_min=30)["view"]["simulation"]
    assert "each was simulated by itself" in simulation["verdicts"][0]
    _, calibrated, without = next(row for row in simulation["rows"] if row[0].startswith("90th"))
    assert minutes_in(calibrated) > minutes_in(without)


def test_the_page_gives_no_change_between_two_scatters(start, town, visit):
    page = (user := visit(start(town, FLEET, DEMAND))).page
    assert "will be slower" in page.inner_text("#basis")
    user.press("Side by side")
    page.fill("[name=scatter]", "0.5")
    page.keyboard.press("Tab")
    page.wait_for_selector("#cut-off p")
    assert "differ in their scatter" in page.inner_text("#cut-off")
    assert set(page.locator("#figures tbody td:last-child").all_inner_texts()) == {"–"}
    assert "Longest usual" in page.inner_text("#figures")
    assert page.inner_text("#caption").startswith("Usual driving time")
    shared, own = page.locator("#basis p").all_inner_texts()
    assert own.startswith("A: ") and "will be slower" in own and "will be slower" not in shared
    assert "single calls" in page.text_content("#method")
    assert "some trips take longer" in page.inner_text(".legend")

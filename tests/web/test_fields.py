"""A field says what the figures rest on, and a typed number is read as it was meant."""

import pandas as pd
import pytest
from playwright.sync_api import expect

import geomfl
from geomfl.web.typed_numbers import typed_number
from tests.cli.running import DATA
from tests.web.desks import mean_of

pytestmark = pytest.mark.filterwarnings("ignore::geomfl.GeomflWarning")
TOWN = DATA / "town.osm.gz", DATA / "fleet.csv", DATA / "demand.csv"


@pytest.fixture
def user(visit, serving):
    return visit(serving(*TOWN))


@pytest.mark.parametrize(
    ("text", "unit", "number"),
    [
        ("1:30", "min", 1.5),
        ("90 s", "min", 1.5),
        (" 1,5 min", "min", 1.5),
        ("1.125", "min", 1.125),
        ("0,125", "km", 0.125),
        (",5", "", 0.5),
        ("10\N{NO-BREAK SPACE}000", "", 10_000),
        ("\N{FULLWIDTH DIGIT FIVE}", "", 5),
        ("40 %", "share", 0.4),
        ("1e-7", "", 1e-7),
    ],
)
def test_a_number_is_read_as_people_write_it(text, unit, number):
    assert typed_number(text, "Field", unit) == number


@pytest.mark.parametrize(
    ("text", "unit"),
    [
        *((text, "min") for text in ("2-3", "1:5", "1:75", "1,500", "1½", "1 5", "nan", "5 km")),
        *((text, "") for text in ("1:30", "10.000", "10,000", "1_0", "2²", "1.000,5", "40 %")),
        ("1:30", "km"),
    ],
)
def test_what_is_no_one_number_is_refused_by_field_and_value(text, unit):
    with pytest.raises(geomfl.GeomflError, match="“Field”") as error:
        typed_number(text, "Field", unit)
    assert text in str(error.value)


def test_a_value_that_is_retyped_follows_an_undo(user):
    first = user.mean
    user.type("turnout", "1", "Enter")
    assert user.mean == pytest.approx(first + 1, abs=0.011)
    user.type("turnout", "1")
    user.press("Undo")
    assert (user.mean, user.field("turnout").input_value()) == (first, "0")


def test_a_value_stays_with_the_scenario_that_it_was_typed_in(user):
    first = user.mean
    user.press("Side by side")
    user.type("turnout", "1", "Enter")
    user.type("turnout", "1")
    user.press("Scenario A")
    assert (user.mean, user.field("turnout").input_value()) == (first, "0")
    user.type("turnout", "2")
    user.page.locator("[data-vehicle]").last.click()
    expect(user.field("turnout")).to_have_value("1")
    user.press("Scenario A")
    expect(user.field("turnout")).to_have_value("2")
    assert user.mean == pytest.approx(first + 2, abs=0.011)


@pytest.mark.parametrize(("wrong", "delay"), [("-1", 0), ("-1", 400), ("2-3", 0)])
def test_a_wrong_value_stops_the_plan_and_stays_in_view(user, wrong, delay):
    user.type("max_moves", "2", "Enter")
    user.type("max_moves", wrong)
    user.page.click("[data-act=plan]", delay=delay)
    user.wait()
    assert user.page.locator("#proposal li").count() == 0
    assert wrong in user.page.inner_text("#refusal:visible")
    assert "Most moves" in user.page.inner_text("#wrong-values")
    expect(user.field("max_moves")).to_have_value("2")
    expect(user.field("max_moves")).to_be_focused()
    user.type("max_moves", "3")
    user.press("Plan")
    assert user.page.locator("#proposal input").count() == 3
    assert not user.page.inner_text("#wrong-values")


@pytest.mark.parametrize("typed", ["1:30", "1,5"])
def test_minutes_may_have_seconds_or_a_decimal_comma(user, typed):
    first = user.mean
    user.type("turnout", typed, "Tab")
    assert user.mean == pytest.approx(first + 1.5, abs=0.011)
    expect(user.field("turnout")).to_have_value("1.5")


def test_a_target_that_is_set_back_makes_no_difference(user):
    user.press("Side by side")
    user.type("target", "5", "Enter")
    user.type("target", "4", "Enter")
    user.page.click("#simulating summary")
    user.press("Simulate")
    said = user.page.inner_text("#simulation")
    assert "Scenario B" in said and "options differ" not in said


def test_plan_is_a_few_keys_from_the_options(user):
    page = user.page
    page.click("#listing summary")
    user.field("turnout").focus()
    for _ in range(4):
        page.keyboard.press("Tab")
        if page.evaluate("document.activeElement.textContent.startsWith('Plan')"):
            page.keyboard.press("Enter")
            break
    user.wait()
    assert page.locator("#proposal input").count() > 1
    user.type("max_moves", "1", "Control+Enter")
    expect(page.locator("#proposal input")).to_have_count(1)


@pytest.mark.parametrize(
    ("option", "other", "own"),
    [("target", "10", "4"), ("turnout", "1", "0"), ("rate", "1", ""), ("busy_min", "9", "45")],
)
def test_an_option_that_is_set_back_leaves_the_scenario_as_it_was(serving, option, other, own):
    desk = serving(*TOWN)
    first = desk.scenario("discard")
    assert desk.scenario("set", option=option, value=other)["options"] != first["options"]
    assert desk.scenario("set", option=option, value=own) == first


def test_a_turnout_that_no_vehicle_would_take_is_refused(start, town):
    fleet = pd.read_csv(TOWN[1]).assign(turnout_min=2)
    desk = start(town, fleet, TOWN[2])
    assert "its own turn-out" in desk.act("set", option="turnout", value="1")["refused"]
    scenario = desk.scenario("discard")
    assert (scenario["options"]["turnout"], scenario["blanks"]) == (
        None,
        {"turnout": "As in the fleet"},
    )
    wanted = geomfl.evaluate(town, fleet, TOWN[2]).summary["after"]["mean"]
    assert mean_of(scenario) == pytest.approx(wanted)


def test_the_focus_outlives_the_control_that_had_it(user):
    page, (x, y) = user.page, user.middle(user.page.get_attribute("[data-vehicle]", "data-vehicle"))
    user.press("Shut a road")
    page.mouse.click(x + 20, y + 20)
    for control in ("#closures button", "[data-act=compare]", *["[data-act=undo]"] * 3):
        page.locator(control).press("Enter")
        user.wait()
        expect(page.locator(":is(button, summary):focus:enabled, summary:focus")).to_be_visible()


def test_a_wrong_value_loses_no_later_edit(user):
    user.type("max_moves", "2-3", "Enter")
    user.page.get_by_label("Project name").fill("North")
    user.press("Side by side")
    assert user.page.get_by_label("Project name").input_value() == "North"
    assert user.page.locator("#tabs button").count() == 2
    user.press("Plan")
    assert "2-3" in user.page.inner_text("#refusal:visible")

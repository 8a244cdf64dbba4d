"""No bad change is green, and an overload or demand out of reach is as plain as in the commands."""

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

import geomfl
from geomfl.output.scales import CHANGE_COLOURS
from tests.cli.running import DATA
from tests.network.maps import Map
from tests.output.test_colours import pixels
from tests.planning.towns import random_town, table
from tests.web.desks import mean_of

pytestmark = pytest.mark.filterwarnings("ignore::geomfl.GeomflWarning")
TOWN, DEMAND = DATA / "town.osm.gz", DATA / "demand.csv"


def at(x, y):
    return table([(x, y)]).iloc[0].to_dict()


def changes(view):
    return {row["title"]: row["change"] for row in view["comparison"]["rows"] if row["change"]}


def verdicts(view):
    return {change["verdict"] for change in changes(view).values()}


@pytest.fixture
def islands(tmp_path):
    """Three vehicles for four fifths of the demand, and two on an island for the rest."""
    fleet = table([(0, 0), (100, 100), (200, 200), (2000, 0), (2100, 0)], id=list("ABCDE"))
    demand = table([(0, 200), (200, 0), (2200, 200)], population=[400, 400, 200])
    fleet.to_csv(tmp_path / "fleet.csv", index=False)
    demand.to_csv(tmp_path / "demand.csv", index=False)
    roads = Map().grid(3).grid(3, x=2000).write(tmp_path)
    return roads, tmp_path / "fleet.csv", tmp_path / "demand.csv"


def test_an_overloaded_fleet_is_called_so_and_has_no_response(serving, visit, islands):
    roads, fleet, demand = islands
    fewer = geomfl.Network.from_file(roads), pd.read_csv(fleet)[1:], demand
    assert geomfl.evaluate(*fewer, rate=3.6).summary["busy"]["overloaded"]
    page = (user := visit(serving(*islands, rate=3.6))).page
    user.marker("A").click()
    user.press("Busy")
    assert page.locator("#figures .better").count() == 0
    assert page.inner_text("[data-figure=mean]") == "overloaded"
    assert set(page.locator("#figures td:nth-child(3)").all_inner_texts()) == {"overloaded"}
    assert "cannot carry this load" in page.inner_text("#cut-off")
    assert "overloaded" in page.inner_text(".legend")
    user.press("Side by side")
    user.marker("A").last.click()
    user.press("Busy")
    first, second = page.locator(".pane .title").all_inner_texts()
    assert "Overloaded" in first and "verloaded" not in second
    assert "Scenario A: overloaded" in page.inner_text("#headline")
    assert "A: The fleet is overloaded" in page.inner_text(".legend")
    assert page.locator("#figures .better").count() == 0


def test_demand_out_of_reach_is_plain_whichever_scenario_is_edited(serving, visit, islands):
    desk = serving(*islands)
    desk.act("compare")
    for name in "DE":
        desk.act("remove", scenario=1, id=name)
    desk.act("simulate", rate=0.5, busy_min=10)
    page = (user := visit(desk)).page
    for scenario in "AB":
        user.press(f"Scenario {scenario}")
        assert "20.0 % is out of reach" in page.inner_text("#headline")
        assert "20.0 % is out of reach" in page.locator(".pane .title").last.inner_text()
        assert "B: No vehicle can reach 20.0 %" in page.inner_text("#cut-off")
    assert "Scenario B: No vehicle can reach 20.0 %" in page.text_content("#simulation")


def test_each_column_says_what_it_lacks(serving, islands):
    roads, fleet, demand = islands
    pd.read_csv(fleet)[:3].to_csv(fleet, index=False)
    far = table([(0, 200), (200, 0), (2200, 200), (0, 5000)], population=[3, 3, 2, 2])
    far.to_csv(demand, index=False)
    view = serving(roads, fleet, demand).act("add", **at(2000, 0))["view"]
    far_off, cut_off, unlike = view["comparison"]["cautions"]
    assert far_off.startswith("20.0 % of the demand could not be put on the roads")
    assert cut_off.startswith("At first: No vehicle can reach 25.0 %")
    assert "cannot be compared" in unlike
    assert view["scenarios"][0]["after"]["gaps"] == ["20.0 % is off the roads"]
    assert [one["text"] for one in changes(view).values()][:2] == ["+25.0", "–"]


def test_an_overload_is_said_in_the_simulation_and_for_the_fleet_at_first(serving, islands):
    desk = serving(*islands, rate=5.4)
    desk.act("add", **at(0, 100))
    view = desk.act("add", **at(100, 0))["view"]
    assert view["comparison"]["rows"][0]["cells"][0] == "overloaded"
    assert view["comparison"]["cautions"][0].startswith("At first: The fleet cannot carry")
    assert verdicts(view) == {""}
    desk.act("compare")
    for name in ("New 1", "New 2"):
        desk.act("remove", scenario=1, id=name)
    simulation = desk.act("simulate", rate=5.4, busy_min=45)["view"]["simulation"]
    assert simulation["rows"][0][2] == "overloaded" != simulation["rows"][0][1]
    assert simulation["cutOff"][0].startswith("Scenario B: The fleet cannot carry")


@pytest.mark.parametrize(
    ("option", "first", "second"),
    [("turnout", 2, 1), ("rate", 3, 1), ("busy", 0.4, 0.2), ("profile", "emergency", "free-flow")],
)
def test_a_kinder_assumption_is_no_gain(serving, islands, option, first, second):
    desk = serving(*islands)
    desk.act("set", option=option, value=first)
    desk.act("compare")
    view = desk.act("set", scenario=1, option=option, value=second)["view"]
    assert mean_of(view["scenarios"][1]) < mean_of(view["scenarios"][0])
    assert changes(view)["Mean"]["text"].startswith("\N{MINUS SIGN}")
    assert "better" not in verdicts(view)
    assert "assume different things" in view["comparison"]["remarks"][0]


@pytest.mark.parametrize("options", [{}, {"rate": 1}, {"busy": 0.2}])
def test_a_true_gain_is_green(start, town, options):
    view = start(town, DATA / "fleet.csv", DEMAND, **options).act("plan")["view"]
    assert changes(view)["Mean"]["verdict"] == "better"
    assert not view["scenarios"][0]["noGains"]


@pytest.mark.parametrize(
    ("seed", "options"),
    list(
        enumerate(
            [
                {},
                {"rate": 2},
                {"busy": 0.4},
                {"busy": 0.4, "direction": "from-demand"},
                {"rate": 2, "metric": "length"},
                {"capacity": 12},
                {"scatter": 0.5, "target": 1},
                {"needs": "2 ENGINE"},
            ]
        )
    ),
)
def test_fewer_vehicles_fewer_roads_and_more_calls_are_never_green(start, tmp_path, seed, options):
    rng = np.random.default_rng(seed)
    places = 100 * rng.integers(5, size=(27, 2))
    fleet = table(places[:7], id=list("ABCDEFG"), kind="ENGINE", turnout_min=rng.random(7) / 2)
    demand = table(places[7:], calls=rng.integers(1, 4, 20))
    desk, seen = start(random_town(rng, tmp_path), fleet, demand, **options), set()
    for step in range(14):
        if step == 4:
            desk.act("compare")
        name, spot = str(rng.choice(fleet.id)), 100 * rng.integers(4, size=2) + (50, 0)
        edits = [
            ("remove", {"id": name}),
            ("mark", {"id": name, "busy": True}),
            ("close", {"name": "", **at(*spot)}),
            ("set", {"option": "rate", "value": 2 + step / 50}),
        ]
        action, fields = edits[rng.integers(4 if "rate" in options else 3)]
        if view := desk.act(action, scenario=int(step >= 4), **fields).get("view"):
            seen |= verdicts(view)
            assert all(one["noGains"] for one in view["scenarios"] if one["before"])
    assert "better" not in seen and "worse" in seen


def test_removing_a_vehicle_that_the_formula_likes_to_lose_is_no_gain(serving, visit, tmp_path):
    roads = Map().grid(2).way((100, 100), (5000, 100)).write(tmp_path)
    table([(0, 0), (0, 100), (5000, 100)], id=list("ABC")).to_csv(fleet := tmp_path / "fleet.csv")
    table([(100, 0)]).to_csv(demand := tmp_path / "demand.csv", index=False)
    page = (user := visit(serving(roads, fleet, demand, busy=0.5, metric="length"))).page
    first = user.mean
    user.marker("C").click()
    user.press("Remove")
    assert user.mean < first
    assert page.locator("#figures .better").count() == 0
    assert "not counted as a gain" in page.inner_text("#basis")


def test_the_change_colours_show_no_gain_where_a_vehicle_was_only_removed(serving, visit, town):
    # Under capacities, some demand is handed on to a nearer vehicle.
    fleet = pd.read_csv(DATA / "fleet.csv")
    before, after = (
        geomfl.evaluate(town, one, DEMAND, capacity=20, calls=130).demand["after"]
        for one in (fleet, fleet[fleet.id != "Ambulance 4"])
    )
    assert (after < before - 0.5).any()
    desk = serving(TOWN, DATA / "fleet.csv", DEMAND, capacity=20, calls=130)
    desk.act("remove", id="Ambulance 4")
    page = (user := visit(desk)).page
    user.press("Change")
    page.wait_for_selector("[data-drawn=change]")
    painted = pixels(page, CHANGE_COLOURS)
    assert not painted[:2].any() and painted[3:].any()


def test_a_fleet_without_figures_says_why_and_the_desk_goes_on(serving, visit):
    page = (user := visit(serving(TOWN, DATA / "fire.csv", DEMAND, needs="2 TRUCK"))).page
    first = user.mean
    user.marker("T2").click()
    user.press("Busy")
    assert page.locator("[data-figure=mean]").count() == 0
    assert "2 of the kind 'TRUCK', but the fleet has 1" in page.inner_text("header")
    assert set(page.locator("#figures td:nth-child(3)").all_inner_texts()) == {"–"}
    expect(page.locator("#figures")).to_be_visible()
    user.press("Busy")
    assert user.mean == first


def test_too_few_for_the_load_are_overloaded_but_too_high_a_load_is_refused(serving, islands):
    desk = serving(*islands, rate=5.4)
    scenario = desk.scenario("mark", id="A", busy=True)
    assert scenario["overloaded"] and scenario["after"] is None
    assert "it has 4 vehicles" in scenario["problem"]
    desk.act("undo")
    assert "cannot carry" in desk.act("set", option="rate", value=99)["refused"]


def test_a_difference_reads_as_on_the_panel_of_a_map(serving, visit, tmp_path):
    roads = (
        Map().grid(2).way((100, 100), (1100, 100), (2100, 100), name="Long Lane").write(tmp_path)
    )
    table([(0, 0), (2100, 100)], id=["A", "B"]).to_csv(fleet := tmp_path / "fleet.csv")
    table([(2100, 100)]).to_csv(demand := tmp_path / "demand.csv", index=False)
    page = (user := visit(serving(roads, fleet, demand))).page
    place = user.middle("B")
    user.marker("B").click()
    user.press("Remove")
    alone = geomfl.evaluate(geomfl.Network.from_file(roads), table([(0, 0)]), demand)
    minutes, seconds = divmod(round(60 * alone.summary["after"]["mean"]), 60)
    assert minutes and page.inner_text("#figures .worse") == f"+{minutes}:{seconds:02}"
    page.mouse.move(*place)
    assert f"Change: +{minutes}:{seconds:02}" in page.inner_text(".tip")


def test_the_warning_of_too_large_an_area_names_a_remedy(serving, visit, tmp_path):
    roads = Map()
    for block in range(8):
        roads.grid(2, x=3000 * block).way((3000 * block + 100, 0), (3000 * block + 3000, 0))
    table([(0, 0), (3000, 0), (0, 100), (3000, 100)]).to_csv(fleet := tmp_path / "fleet.csv")
    warning = visit(serving(roads.write(tmp_path), fleet)).page.inner_text("#area-warning")
    assert "too large" in warning and "If the fleet serves less" in warning and "--" not in warning


def test_the_warnings_begin_where_their_heading_does(serving, visit):
    page = visit(serving(TOWN, DATA / "fire.csv", DEMAND)).page
    page.click("#warning-count")
    heading, first = (page.locator(one).first for one in ("#warning-count", "#warnings li"))
    assert first.bounding_box()["x"] == heading.bounding_box()["x"]

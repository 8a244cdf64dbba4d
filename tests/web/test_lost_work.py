"""An action that would drop work asks first, and other roads keep what lies on them."""

import pytest

import geomfl
from geomfl._core import demo
from geomfl.web import lost_work
from geomfl.web.actions import ACTIONS
from tests.cli.running import DATA
from tests.network.maps import Map
from tests.network.servers import serve
from tests.network.test_download import PLACE, ROADS
from tests.planning.towns import DEMAND, table
from tests.web.desks import mean_of
from tests.web.dropping import agreeing, answer, next_question, opened, pick
from tests.web.saving import at

pytestmark = pytest.mark.filterwarnings("ignore::geomfl.GeomflWarning")

FLEET = table([(0, 0), (100, 100), (700, 700)], id=["A", "B", "C"])
SMALL, FAR = Map().grid(4).xml(), Map().grid(3, x=90_000).xml()


@pytest.fixture
def desk(serving, tmp_path):
    (tmp_path / "grid.osm").write_text(Map().grid(8).xml())
    FLEET.to_csv(tmp_path / "fleet.csv", index=False)
    return serving(tmp_path / "grid.osm", tmp_path / "fleet.csv")


def vehicles_in(reply):
    return {one["id"]: one for one in reply["view"]["scenarios"][0]["vehicles"]}


def test_other_roads_ask_before_they_drop_a_vehicle_placed_by_hand(desk, visit):
    desk.act("add", **at(600, 0))
    user = visit(desk)
    pick(user, "roads", "far.osm", FAR)
    assert "1 vehicle that you placed: New 1" in next_question(user)
    user.page.keyboard.press("Enter")
    user.page.wait_for_selector("#unused:has-text('far.osm: You chose not to open it.')")
    assert user.marker("New 1").is_visible()
    pick(user, "roads", "far.osm", FAR)
    next_question(user)
    answer(user, "Go on")
    user.page.wait_for_selector("#unused:has-text('Put aside: fleet.csv')")
    assert user.marker("New 1").count() == 0
    assert "far.osm" not in user.page.inner_text("#unused")


def test_the_demo_s_price_fleet_and_demand_do_not_outlive_it(serving, visit):
    user = visit(serving())
    user.press("Try the demo town")
    assert float(user.page.input_value("[name=move_cost]")) == demo.MOVE_COST
    pick(user, "roads", "own.osm.gz", (DATA / "town.osm.gz").read_bytes())
    user.page.wait_for_selector("#place:has-text('own.osm.gz')")
    assert user.page.input_value("[name=move_cost]") in ("", "0")
    assert user.page.locator("[data-vehicle]").count() == 0
    assert user.page.text_content("[data-name=demand]") == "Estimated from the streets"


def test_what_lies_on_the_new_roads_is_kept_without_a_question(desk, tmp_path):
    desk.act("add", **at(300, 0))
    desk.act("move", id="A", **at(0, 200))
    desk.act("mark", id="B", busy=True)
    desk.act("close", name="Row 1", **at(150, 100))
    desk.act("compare")
    asked = []
    reply = opened(desk, "roads", "small.osm", SMALL, asked)
    first, _ = reply["view"]["scenarios"]
    assert (asked, [one["name"] for one in first["closures"]]) == ([], ["Row 1"])
    busy = {name: one["busy"] for name, one in vehicles_in(reply).items()}
    assert busy == {"A": False, "B": True, "C": True, "New 1": False}
    (tmp_path / "small.osm").write_text(SMALL)
    expected = geomfl.evaluate(
        geomfl.Network.from_file(tmp_path / "small.osm"),
        table([(0, 200), (300, 0)]),
        closures=table([(150, 100)]),
    )
    assert mean_of(first) == pytest.approx(expected.summary["after"]["mean"], abs=1e-3)
    # C was busy only for being off the small roads.
    again = opened(desk, "roads", "large.osm", Map().grid(8).xml())
    assert [one["busy"] for one in vehicles_in(again).values()] == [False, True, False, False]


EDITS = {
    "1 vehicle that you placed: New 1": ("add", at(600, 0)),
    "1 vehicle that you moved: A": ("move", {"id": "A", **at(600, 0)}),
    "1 vehicle that you marked or renamed: B": ("mark", {"id": "B", "fixed": True}),
    "1 vehicle that you marked or renamed: Z": ("rename", {"id": "B", "name": "Z"}),
    "1 removal that you made: C": ("remove", {"id": "C"}),
}


@pytest.mark.parametrize("line", EDITS)
def test_another_fleet_says_what_would_go(desk, line):
    asked, file = [], FLEET.to_csv(index=False)
    assert "view" in opened(desk, "fleet", "same.csv", file, asked)
    action, fields = EDITS[line]
    desk.act(action, **fields)
    assert list(vehicles_in(opened(desk, "fleet", "same.csv", file, asked))) == ["A", "B", "C"]
    assert [one["lines"] for one in asked] == [[line]]


def test_keeping_one_scenario_asks_only_if_the_other_has_work_of_its_own(desk):
    desk.act("compare")
    desk.act("close", scenario=1, name="Row 1", **at(150, 100))
    question = desk.act("keep", scenario=0)["question"]
    assert question["lines"] == ["Scenario B", "1 shut road: Row 1"]
    # An answer to an earlier list does not cover what has been done since.
    desk.act("set", scenario=1, option="turnout", value=2)
    desk.act("add", scenario=1, **at(600, 0))
    assert "question" in desk.act("keep", scenario=0, answers={"go_on": question["choices"][0][0]})
    assert len(desk.act("keep", scenario=1)["view"]["scenarios"]) == 1


def test_orders_and_the_files_that_the_demo_replaces_are_named(desk):
    opened(desk, "demand", "people.csv", DEMAND.to_csv(index=False))
    desk.act("plan")
    moved = len(desk.scenario("accept")["orders"])
    lines = desk.act("demo")["question"]["lines"]
    assert any(line.startswith(f"{moved} order") for line in lines)
    assert lines[-2:] == ["Your file fleet.csv", "Your file people.csv"]


def test_going_on_repeats_no_work(desk, monkeypatch, tmp_path):
    runs, city = [], ACTIONS["city"]
    monkeypatch.setitem(ACTIONS, "city", lambda request: runs.append(1) or city(request))
    desk.act("compare")
    desk.act("close", name="Row 7", **at(650, 700))
    with serve(search=[PLACE], overpass=[ROADS]) as server:
        for name, value in (server.env | {"GEOMFL_CACHE_DIR": str(tmp_path)}).items():
            monkeypatch.setenv(name, value)
        asked = []
        assert agreeing(desk, "city", asked, name="Town")["view"]["names"]["roads"] == "Town"
    assert (len(asked), len(runs), len(server.requests)) == (1, 1, 2)


def test_the_edits_that_are_not_checked_exist():
    assert set(lost_work.EDITS) <= ACTIONS.keys()


def test_a_calibration_is_recognised_counts_and_is_not_dropped_unasked(serving, town, tmp_path):
    fit = geomfl.calibrate(town, DATA / "trips.csv")
    fit.save(path := tmp_path / "fit.json")
    desk = serving(DATA / "town.osm.gz", DATA / "fleet.csv")
    key = desk.upload("any name.txt", path.read_bytes())
    assert desk.send("/api/desk/roles", {"upload": key})[1]["roles"]["likely"] == ["calibration"]
    expected = geomfl.evaluate(town, DATA / "fleet.csv", calibration=path).summary["after"]["mean"]
    shown = desk.scenario("open", role="calibration", upload=key)
    assert mean_of(shown) == pytest.approx(expected, abs=1e-3)
    question = desk.act("open", role="roads", upload=desk.upload("far.osm", FAR))["question"]
    assert question["lines"] == ["The calibration, any name.txt"]

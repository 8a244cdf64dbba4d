"""What leaves the desk: the download of what is shown, and the orders for the crews."""

import shutil

import pytest

import geomfl
from tests.cli.running import DATA, layer, summary_of
from tests.web.desks import mean_of
from tests.web.saving import at, desk_on, roads_in, view
from tests.web.seen import (
    assert_download_holds,
    assert_same_figures,
    repeated,
    result_in,
    seen_in,
    table_in,
    unpacked,
)
from tests.web.tabs import Tab, five_at_a_corner

pytestmark = pytest.mark.filterwarnings("ignore::geomfl.GeomflWarning")


@pytest.fixture
def files(tmp_path):
    return five_at_a_corner(tmp_path)


@pytest.fixture
def desk(serving, files):
    return serving(*files, max_moves=4)


def accept_two(tab):
    """Plan four moves, accept the first and the last, and return their vehicles."""
    tab.press("Plan")
    boxes = tab.page.locator("#proposal input").all()
    first, *_, last = (box.input_value() for box in boxes)
    for box in boxes[1:3]:
        box.click()
    tab.press("Accept 2")
    return [first, last]


def download_of(desk, folder, **fields):
    return unpacked(desk.send("/api/desk/download", fields)[1], folder)


def moved_in(download):
    return set(layer(result_in(download), "vehicles").query("moved").id)


def test_after_two_of_four_moves_the_download_holds_those_two(desk, visit, tmp_path):
    tab = Tab(visit(desk).page)
    names = accept_two(tab)
    download = tab.download(tmp_path)
    assert moved_in(download) == set(names)
    summary = summary_of(download / "plan")
    assert (round(summary["after"]["mean"], 2), summary["gap"]) == (tab.mean, None)
    assert "best possible" not in (download / "plan/map.html").read_text("utf-8")
    whole = tab.download(tmp_path, "Download the whole plan")
    assert (whole.name, len(moved_in(whole))) == ("whole-plan.zip", 4)
    assert summary_of(whole / "plan")["gap"] is not None


def test_the_downloaded_fleet_stands_where_it_is_shown(desk, files, visit, tmp_path):
    tab = Tab(visit(desk).page)
    accept_two(tab)
    fleet = tab.download(tmp_path) / "fleet.csv"
    own = geomfl.evaluate(geomfl.Network.from_file(files[0]), fleet, files[2])
    assert round(own.summary["after"]["mean"], 2) == tab.mean


def test_the_downloaded_fleet_has_the_busy_vehicles_and_restores_them(desk, visit, tmp_path):
    desk.act("move", id="B", **at(600, 600))
    desk.act("mark", id="B", busy=True)
    tab = Tab(visit(desk).page)
    download = tab.download(tmp_path)
    assert table_in(download / "fleet.csv").id.tolist() == list("ABCDE")
    assert round(summary_of(repeated(download))["after"]["mean"], 2) == tab.mean
    before = seen_in(view(desk)["scenarios"][0])
    for _ in range(2):
        desk.act("undo")
    key = desk.upload("fleet.csv", (download / "fleet.csv").read_bytes())
    assert seen_in(desk.scenario("open", role="fleet", upload=key, answers={})) == before
    again = download_of(desk, tmp_path / "again") / "fleet.csv"
    assert table_in(again).equals(table_in(download / "fleet.csv"))


def test_accepted_moves_stay_on_the_screen_as_orders(desk, visit, tmp_path):
    tab = Tab(visit(desk, permissions=["clipboard-read", "clipboard-write"]).page)
    page, names = tab.page, accept_two(tab)
    tab.type("target", "3", "Enter")
    page.reload()
    assert page.inner_text(".panel").count(" → ") == 2
    assert page.locator("#orders .name").all_inner_texts() == names

    tab.press("Copy the orders")
    page.wait_for_selector("#orders :text('Copied.')")
    copied = page.evaluate("navigator.clipboard.readText()").splitlines()
    assert [line.split(":")[0] for line in copied[1:]] == names
    page.evaluate("void (window.print = () => {})")
    tab.press("Print the orders")
    page.emulate_media(media="print")
    assert page.inner_text("body").splitlines()[:3] == copied
    page.emulate_media(media="screen")
    with page.expect_download() as saved:
        tab.press("Spreadsheet")
    assert table_in(saved.value.path()).id.tolist() == names
    tab.press("Clear the orders")
    assert page.is_hidden("#orders")


def test_the_keyboard_s_focus_goes_on_from_accept_to_the_orders(desk, visit):
    tab = Tab(visit(desk).page)
    tab.press("Plan")
    tab.page.get_by_role("button", name="Accept all").press("Enter")
    tab.wait()
    assert tab.page.evaluate("document.activeElement.tagName") != "BODY"
    assert tab.page.inner_text(":focus") == "Orders for the crews"


def test_side_by_side_the_download_says_whose_it_is(desk, visit, tmp_path):
    desk.act("compare")
    mean = mean_of(desk.scenario("move", scenario=1, id="A", **at(600, 600)))
    tab = Tab(visit(desk).page)
    tab.press("Scenario B")
    assert tab.page.get_attribute("#download", "data-letter") == "B"
    download = tab.download(tmp_path)
    assert download.name == "evaluation-scenario-B.zip"
    assert summary_of(download / "evaluation")["after"]["mean"] == pytest.approx(mean)


def test_orders_stay_true_whatever_becomes_of_their_vehicles(desk, tmp_path):
    desk.act("plan")
    first, second, third, last = desk.scenario("accept")["orders"]
    desk.act("rename", id=first["id"], name="=Renamed")
    desk.act("move", id=second["id"], **at(0, 0))
    desk.act("remove", id=third["id"])
    desk.act("rename", id=last["id"], name=third["id"])
    orders = desk.scenario("rename", id=third["id"], name="Last")["orders"]
    assert [(one["id"], one["lapse"]) for one in orders] == [
        ("=Renamed", ""),
        (second["id"], "It has been put elsewhere since"),
        (third["id"], "It has been removed since"),
        ("Last", ""),
    ]
    assert [one["end"] for one in orders] == [one["end"] for one in (first, second, third, last)]
    sheet = table_in(download_of(desk, tmp_path) / "orders.csv")
    assert (sheet.id[0], sheet.holds.tolist()) == ("'=Renamed", [True, False, False, True])
    desk.act("plan")
    assert desk.scenario("clear_orders")["proposal"]["moves"]
    later = desk.scenario("accept")
    assert len(later["orders"]) == len(later["proposal"]["moves"])


def test_an_order_says_so_while_a_road_is_shut_that_was_open_for_its_plan(desk, visit, tmp_path):
    desk.act("close", name="", **at(650, 700))
    desk.act("plan")
    assert {one["note"] for one in desk.scenario("accept")["orders"]} == {""}
    *_, later = desk.scenario("close", name="", **at(50, 100))["closures"]
    assert visit(desk).page.inner_text("#orders").count("has been shut since") == 4
    sheet = table_in(download_of(desk, tmp_path) / "orders.csv")
    assert sheet.holds.all() and sheet.note.str.contains("has been shut since").all()
    assert {one["note"] for one in desk.scenario("reopen", wkt=later["wkt"])["orders"]} == {""}


@pytest.mark.parametrize("closes", [False, True])
def test_a_study_is_offered_ticked_and_downloaded_like_a_plan(desk, files, tmp_path, closes):
    desk.act("plan")
    desk.act("accept")
    scenario = desk.scenario("station", closes=closes)
    (change,) = scenario["proposal"]["moves"]
    assert change["status"] == ("removed" if closes else "added")
    assert scenario["proposal"]["sections"]
    download = download_of(desk, tmp_path / "download")
    summary = summary_of(download / "plan")
    network = geomfl.Network.from_file(files[0])
    expected = geomfl.evaluate(network, download / "fleet.csv", files[2]).summary
    assert_download_holds(seen_in(scenario), download, expected)
    assert summary["alternatives"] and mean_of(scenario) == pytest.approx(summary["after"]["mean"])
    assert len(desk.scenario("tick", ids=[])["vehicles"]) == 5
    assert len(desk.scenario("accept", ids=[change["id"]])["vehicles"]) == (4 if closes else 6)


def test_a_new_station_has_the_figures_of_the_command(start, town, tmp_path):
    fleet = table_in(DATA / "fleet.csv").assign(turnout_min=2)
    desk = start(town, fleet, DATA / "demand.csv", turnout=1)
    shown = mean_of(desk.scenario("station", closes=False))
    own = geomfl.plan(town, fleet, DATA / "demand.csv", turnout=1, add=1, max_moves=0)
    assert shown == pytest.approx(own.summary["after"]["mean"])
    assert summary_of(download_of(desk, tmp_path) / "plan")["alternatives"]


@pytest.mark.parametrize(("target", "first", "size"), [(0.1, "added", 6), (1.5, "removed", 4)])
def test_part_of_a_sizing_is_a_plan_of_its_own(serving, files, tmp_path, target, first, size):
    desk = serving(*files, target=target)
    desk.act("mark", id="E", busy=True)
    desk.act("rename", id="E", name="new-1")
    desk.act("size", percent="100", stay=False)
    changes = desk.scenario("offer_size")["proposal"]["moves"]
    assert (changes[0]["status"], changes[-1]["status"]) == (first, "moved")
    scenario = desk.scenario("tick", ids=[changes[0]["id"], changes[-1]["id"]])
    download = download_of(desk, tmp_path / "download")
    network = geomfl.Network.from_file(files[0])
    expected = geomfl.evaluate(network, download / "fleet.csv", files[2], target=target).summary
    assert_download_holds(seen_in(scenario), download, expected)
    assert len(scenario["vehicles"]) == size


@pytest.mark.parametrize("finds_it", [True, False])
def test_a_reopened_plan_is_downloaded_as_it_was_shown(files, tmp_path, monkeypatch, finds_it):
    project = tmp_path / "work.geomfl"
    with desk_on(roads_in(files[0]), *files[1:], max_moves=2, project=project) as desk:
        scenario = desk.scenario("plan")
        expected = summary_of(download_of(desk, tmp_path / "first") / "plan")
    if not finds_it:
        plan = geomfl.web.workspace.Workspace.plan
        monkeypatch.setattr(
            "geomfl.web.workspace.Workspace.plan", lambda *given: plan(*given, max_moves=3)
        )
    with desk_on(project=project) as desk:
        download = download_of(desk, tmp_path / "second")
    assert_download_holds(seen_in(scenario), download, expected)
    assert (summary_of(download / "plan")["gap"] is not None) == finds_it


def test_a_reopened_sizing_is_downloaded_in_full_once_it_is_asked_for_again(files, tmp_path):
    def size(desk):
        desk.act("size", percent="100", stay=False)
        desk.act("offer_size")

    def downloaded(desk, name):
        summary = summary_of(download_of(desk, tmp_path / name) / "plan")
        return summary["settings"]["command"], summary["gap"] is not None

    project = tmp_path / "work.geomfl"
    with desk_on(roads_in(files[0]), *files[1:], target=1.5, project=project) as desk:
        size(desk)
    with desk_on(project=project) as desk:
        assert downloaded(desk, "reopened") == ("plan", False)
        size(desk)
        assert downloaded(desk, "again") == ("size", True)


def test_a_download_needs_no_file_that_it_lacks(start, town, tmp_path):
    given = shutil.copytree(DATA, tmp_path / "given")
    geomfl.calibrate(town, given / "trips.csv").save(given / "fit.json")
    desk = start(roads_in(given / "town.osm.gz"), given / "fleet.csv", given / "demand.csv")
    desk.act("plan")
    for role, name in [("calibration", "fit.json"), ("zones", "wards.geojson")]:
        key = desk.upload(name, (given / name).read_bytes())
        desk.scenario("open", role=role, upload=key, answers={})
    download = download_of(desk, tmp_path / "download")
    shutil.rmtree(given)
    assert " /" not in (download / "command.txt").read_text("utf-8")
    again = repeated(download)
    assert_same_figures(summary_of(again), summary_of(download / "evaluation"))
    assert (again / "zones.csv").read_bytes() == (download / "evaluation/zones.csv").read_bytes()

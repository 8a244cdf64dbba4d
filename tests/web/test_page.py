"""The desk in Chromium, as a new user meets it."""

import shlex
import zipfile
from pathlib import Path

import pandas as pd
import pytest
from playwright.sync_api import expect

from geomfl.output.scales import RESPONSE_COLOURS
from tests.cli.running import DATA, geomfl, summary_of
from tests.network.maps import Map
from tests.output.test_colours import pixels
from tests.planning.towns import network_of, table
from tests.web.desks import minutes_in, running
from tests.web.tabs import Tab

MARKUP = '<img src=x onerror="alert(1)">{{7*7}}</script>'


def test_a_new_user_uploads_edits_plans_reloads_and_downloads(visit, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    fleet = pd.read_csv(DATA / "fleet.csv")[["lat", "lon"]].assign(id=[*"ABCDEFG", MARKUP])
    fleet.to_csv("ours.csv", index=False)
    pd.read_csv(DATA / "demand.csv").assign(population=1).to_csv("calls.csv", index=False)
    with running() as desk:
        page = (user := visit(desk)).page
        user.press("Try the demo town")
        for role, name in (("fleet", "ours.csv"), ("demand", "calls.csv")):
            with page.expect_file_chooser() as chooser:
                user.press(f"Open {role}…")
            chooser.value.set_files(name)
            page.wait_for_selector("[data-vehicle=A]")
        user.press("calls")
        means = [user.mean]
        user.drag(
            "A", *(sum(pair) / 2 for pair in zip(user.middle("A"), user.middle("G"), strict=True))
        )
        means.append(user.mean)
        user.marker("G").click()
        user.press("Busy")
        means.append(user.mean)
        user.press("Shut a road")
        x, y = user.middle("A")
        page.mouse.click(x + 20, y + 20)
        page.wait_for_selector("#closures li")
        page.fill("[name=max_moves]", "3")
        user.press("Plan")
        assert page.locator("#proposal li").count() == 3
        assert "best possible" in page.inner_text("#proposal")
        planned = user.mean
        page.locator("#proposal input").last.uncheck()
        user.press("Accept 2")
        assert len(set(means)) == 3 and user.mean < planned
        user.press("Undo")
        page.reload()
        assert (user.mean, page.locator("#closures li").count()) == (planned, 1)
        assert "busy" in user.marker("G").get_attribute("class")
        assert page.locator("#proposal input:checked").count() == 2
        page.locator("#listing summary").click()
        page.locator("#vehicles button").last.click()
        page.locator("[data-vehicle].chosen").hover()
        assert page.input_value("#chosen input") == page.inner_text(".tip b") == MARKUP
        assert page.locator("img").count() == 0
        page.locator("#proposal input").last.check()
        with page.expect_download() as download:
            user.press("Download")
        zipfile.ZipFile(download.value.path()).extractall("unpacked")
        printed = page.inner_text("#downloads code")
    monkeypatch.chdir("unpacked")
    geomfl(*shlex.split(printed)[1:], "--out", "again")
    got, again = summary_of(Path("plan")), summary_of(Path("again"))
    assert got["after"]["total"] == pytest.approx(again["after"]["total"], rel=got["gap"] + 1e-9)
    assert (got["vehicles"], got["moved"], f"{got['before']['mean']:.2f}") == (
        7,
        3,
        f"{planned:.2f}",
    )


def test_by_keyboard_alone(start, town, visit):
    user = visit(start(town, DATA / "fleet.csv", DATA / "demand.csv"))
    page, keys = user.page, user.page.keyboard
    assert page.locator("[data-vehicle]").count() == 8
    first = user.mean

    def tab_to(selector):
        while not page.evaluate("selector => document.activeElement.matches(selector)", selector):
            keys.press("Tab")
        keys.press("Enter")

    tab_to("#listing summary")
    page.wait_for_selector("#vehicles button")
    tab_to("#vehicles li:nth-child(6) button")
    for _ in range(2):
        keys.press("Shift+ArrowLeft")
    page.wait_for_selector("[data-act=undo]:enabled")
    moved = user.mean
    keys.press("b")
    page.wait_for_selector("[data-vehicle].busy:focus")
    assert len({first, moved, user.mean}) == 3
    keys.press("Control+z")
    assert user.mean == moved
    page.focus("[data-tool=move]")
    tab_to("[data-tool=add]")
    keys.press("Enter")
    page.wait_for_selector('[data-vehicle="New 1"]:focus')
    keys.press("Delete")
    assert (user.mean, page.locator("[data-vehicle]").count()) == (moved, 8)


def test_on_a_tablet_by_touch_with_two_scenarios(start, town, visit):
    fleet = pd.read_csv(DATA / "fleet.csv").assign(id=list("ABCDEFGH"))
    user = visit(start(town, fleet, DATA / "demand.csv"), 820, 1180, has_touch=True, is_mobile=True)
    page, first, (x, y) = user.page, user.mean, user.middle("F")
    touches = page.context.new_cdp_session(page)
    path = [("touchStart", 0), *(("touchMove", step) for step in (15, 30, 45)), ("touchEnd", None)]
    for kind, step in path:
        points = [] if step is None else [{"x": x - step, "y": y}]
        touches.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
    page.wait_for_selector("[data-act=undo]:enabled")
    assert user.mean != first
    user.press("Side by side")
    user.marker("H").last.tap()
    user.press("Remove")
    assert (user.marker("H").count(), user.marker("A").count()) == (1, 2)
    page.locator("#simulating summary").tap()
    user.press("Simulate")
    assert "With Scenario B" in page.inner_text("#simulation")
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    user.press("Plan")
    plan, options = (page.locator(part).bounding_box() for part in ("#proposal", "#options"))
    assert plan["y"] + plan["height"] <= options["y"]


def test_shutting_a_bridge_shows_no_gain_and_says_who_is_cut_off(visit, start, tmp_path):
    roads = Map().grid(3).grid(3, x=2000).way((200, 100), (2000, 100), bridge="yes")
    demand = table([(0, 0), (2200, 200)], population=[800, 200])
    desk = start(network_of(roads, tmp_path), table([(100, 100)]), demand)
    assert visit(desk).page.locator(".cut-off:visible").count() == 0
    desk.act("close", name="The bridge", **table([(1000, 100)]).iloc[0].to_dict())
    page = visit(desk).page
    assert "20.0 % is out of reach" in page.inner_text("#headline")
    assert "No vehicle can reach 20.0 % of the demand" in page.inner_text("#cut-off")
    assert page.locator("#figures .better").count() == 0
    assert page.locator("#figures .worse").all_inner_texts() == ["\N{MINUS SIGN}20.0"]
    assert "Out of reach" in page.inner_text(".legend")
    desk.act("compare")
    desk.act("reopen", scenario=1, wkt=desk.scenario("discard")["closures"][0]["wkt"])
    desk.act("simulate", rate=0.5, busy_min=10)
    page = visit(desk).page
    assert page.inner_text("#cut-off").startswith("A: No vehicle can reach 20.0 %")
    assert "Scenario A: No vehicle can reach 20.0 %" in page.text_content("#simulation")


def test_each_scenario_is_coloured_by_its_own_target_as_on_the_map(visit, start, town):
    desk = start(town, DATA / "fleet.csv", DATA / "demand.csv", target=4.5, units="imperial")
    desk.act("compare")
    desk.act("set", scenario=1, option="target", value=20)
    page = (user := visit(desk)).page
    expect(page.locator("[data-drawn]")).to_have_count(2)
    first, second = (pixels(page, RESPONSE_COLOURS, f"canvas >> nth={one}") for one in (0, 1))
    assert first.all() and second[0] and not second[2:].any()
    assert page.locator(".sides b").all_inner_texts() == ["in time", "late"]
    assert "4:30" in page.inner_text("#scale")
    assert "target 20:00" in page.locator(".pane .title").last.inner_text()
    assert minutes_in(page.inner_text("#headline")) == pytest.approx(user.mean, abs=0.014)
    assert page.locator(".leaflet-control-scale").first.inner_text().endswith(("mi", "ft"))
    assert "--units imperial" in page.inner_text("#downloads code")


def test_a_hidden_tab_does_not_wait_for_work_whose_end_it_cannot_hear(visit, serving):
    desk = serving()
    tab = Tab(visit(desk).page)
    # The desk's own first news could follow this message, so it is sent until the tab is hidden.
    tell = (
        "name => setInterval(() => new BroadcastChannel(name).postMessage({ doing: 'Work' }), 20)"
    )
    tab.page.evaluate(tell, f"desk {desk.token}")
    tab.page.wait_for_selector("body[aria-busy=true]")
    tab.hide()
    assert tab.page.get_attribute("body", "aria-busy") == "false"

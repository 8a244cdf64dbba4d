"""Several tabs on one desk, and requests that wait behind others."""

import threading

import pytest
from playwright.sync_api import expect

import geomfl
from geomfl._core import progress
from geomfl.solver import methods
from tests.cli.running import summary_of
from tests.web.conftest import PATIENCE_MS
from tests.web.desks import Client, mean_of
from tests.web.saving import at, roads_in, view
from tests.web.seen import result_in, seen_in
from tests.web.tabs import Tab, five_at_a_corner

pytestmark = pytest.mark.filterwarnings("ignore::geomfl.GeomflWarning")


@pytest.fixture
def desk(serving, tmp_path):
    return serving(*five_at_a_corner(tmp_path), max_moves=1)


def test_a_stale_tab_accepts_no_plan_that_it_did_not_show(desk, visit):
    first, second = Tab(visit(desk).page), Tab(visit(desk).page)
    second.press("Plan")
    second.hide()
    first.page.reload()
    first.type("max_moves", "5", "Enter")
    first.press("Plan")
    assert [one.page.locator("#proposal input").count() for one in (first, second)] == [5, 1]
    second.press("Accept all")
    assert not view(desk)["scenarios"][0]["proposal"]["accepted"]
    assert "another tab" in second.page.inner_text("#refusal")
    assert second.page.locator("#proposal input").count() == 5
    second.press("Accept all")
    assert view(desk)["scenarios"][0]["proposal"]["accepted"]


def test_a_stale_tab_downloads_no_figures_that_it_does_not_show(desk, visit, tmp_path):
    tab, files = Tab(visit(desk).page), []
    tab.hide()
    old = tab.mean
    new = mean_of(desk.scenario("move", id="A", **at(500, 500)))
    tab.page.on("download", files.append)
    tab.press("Download")
    assert tab.mean == round(new, 2) != old
    assert "That was not done" in tab.page.inner_text("#refusal")
    assert summary_of(result_in(tab.download(tmp_path)))["after"]["mean"] == pytest.approx(new)
    assert len(files) == 1


def test_more_tabs_than_connections_follow_the_desk_to_its_end(browser, tmp_path, monkeypatch):
    roads, *files = five_at_a_corner(tmp_path)
    messages, searching = [], threading.Event()

    def endless(search, *_):
        progress.status("Searching: for ever")
        while not searching.wait(0.01):
            search.clock.check()

    monkeypatch.setitem(methods._METHODS, "auto", endless)
    with browser.new_context() as context, geomfl.serve(roads_in(roads), *files, port=0) as running:
        context.set_default_timeout(PATIENCE_MS)
        context.on("console", messages.append)
        desk, tabs = Client(running.url), [Tab(context.new_page()) for _ in range(7)]
        for tab in tabs:
            tab.page.goto(desk.url)
        # The first tab was the one that listened for all.
        tabs.pop(0).page.close()
        moved = desk.act("move", id="A", **at(500, 500))["view"]
        for tab in tabs:
            tab.wait_for_view(moved)
            assert tab.mean == round(mean_of(moved["scenarios"][0]), 2)

        first, second, hidden = (tab.page for tab in tabs[:3])
        first.click("[data-act=plan]")
        second.wait_for_selector("#doing:has-text('for ever')")
        second.click("#cancel")
        tabs[0].wait()

        tabs[2].hide()
        blank = desk.act("start_again")["view"]
        tabs[0].wait_for_view(blank)
        assert (first.is_visible(".welcome"), hidden.is_visible(".welcome")) == (True, False)
        tabs[2].unhide()
        hidden.wait_for_selector(".welcome")

        running.close()
        for tab in tabs:
            tab.page.wait_for_selector("#gone:has-text('This page is out of date')")
    assert messages == []


class Held:
    """Holds back a page's first action, so that the next ones wait behind it."""

    def __init__(self, page):
        self._page, self._routes = page, []
        page.route("**/api/desk", lambda route: self._routes.append(route), times=1)

    def release(self):
        while not self._routes:
            self._page.wait_for_timeout(10)
        self._routes[0].continue_()
        Tab(self._page).wait()


def test_quick_edits_in_a_row_all_go_through_even_behind_a_refused_one(desk, visit):
    tab = Tab(visit(desk).page)
    held = Held(tab.page)
    tab.marker("A").click()
    tab.page.get_by_label("Its name").fill("B")
    tab.page.keyboard.press("Enter")
    tab.marker("C").press("b")
    tab.marker("D").press("Delete")
    held.release()
    seen = seen_in(view(desk)["scenarios"][0])
    assert (list(seen.places), seen.busy) == (list("ABCE"), {"C"})


@pytest.mark.parametrize("button", ["Accept all", "Download", "Undo"])
def test_what_rests_on_a_refused_edit_is_not_done(desk, visit, button):
    tab, files = Tab(visit(desk).page), []
    tab.page.on("download", files.append)
    tab.press("Plan")
    before, held = view(desk), Held(tab.page)
    tab.marker("A").click()
    tab.page.get_by_label("Its name").fill("B")
    tab.page.get_by_role("button", name=button, exact=True).click()
    held.release()
    assert (view(desk), files) == (before, [])
    expect(tab.page.locator("#refusal")).to_contain_text("its own. What you asked for next was not")


def test_an_accept_behind_a_new_plan_does_not_take_that_unseen(desk, visit):
    tab = Tab(visit(desk).page)
    tab.press("Plan")
    tab.type("max_moves", "4", "Enter")
    tab.press("Plan")
    tab.press("Undo")
    tab.press("Undo")
    held = Held(tab.page)
    for name in ("Redo", "Redo", "Accept all"):
        tab.page.get_by_role("button", name=name, exact=True).click()
    held.release()
    plan = view(desk)["scenarios"][0]["proposal"]
    assert (len(plan["moves"]), plan["accepted"]) == (4, False)
    assert "That plan is out of date" in tab.page.inner_text("#refusal")


def test_an_action_that_changes_nothing_is_no_step_and_keeps_the_plan(desk):
    planned = desk.act("plan")["view"]
    for action, fields in [
        ("mark", {"id": "A", "fixed": False}),
        ("rename", {"id": "A", "name": "A"}),
        ("set", {"option": "target", "value": "4"}),
        ("plan", {}),
        ("redo", {}),
    ]:
        now = desk.act(action, revision=planned["revision"], **fields)["view"]
        assert (now["revision"], now["scenarios"]) == (planned["revision"], planned["scenarios"])
    assert not desk.act("undo")["view"]["canUndo"]


def test_a_name_that_is_being_typed_outlasts_an_edit_in_another_tab(desk, visit):
    tab = Tab(visit(desk).page)
    page = tab.page
    tab.marker("A").click()
    for label in ("Its name", "Project name"):
        page.get_by_label(label).fill("North")
        tab.wait_for_view(desk.act("add", **at(500, 500))["view"])
        page.keyboard.type(" 1\n")
        tab.wait()
    assert view(desk)["project"]["name"] == "North 1"
    desk.act("save_project", name="South")
    expect(page.get_by_label("Project name")).to_have_value("South", timeout=PATIENCE_MS)
    page.get_by_label("Its name").fill("A slip")
    page.keyboard.press("Escape")
    tab.marker("B").click()
    page.get_by_label("Its name").fill("West")
    tab.marker("C").click()
    tab.wait()
    assert page.get_by_label("Its name").input_value() == "C"
    assert list(seen_in(view(desk)["scenarios"][0]).places)[:3] == ["North 1", "West", "C"]

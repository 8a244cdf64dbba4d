"""Cancel frees the desk at once, and a browser that is turned away gets a page."""

import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest
from filelock import FileLock

from geomfl._core import progress
from geomfl.network.sources.fetch import cached_download
from tests.network.maps import Map
from tests.network.servers import Reply, serve
from tests.network.test_download import PLACE, ROADS
from tests.web.dropping import drop

PATIENCE_S = 30
"""Far less than any of the waits that are cancelled here."""
HANGS = {
    "before the headers": Reply(hang=True),
    "in the body": replace(ROADS, stall=True),
    "before a retry": Reply(status=429, headers={"Retry-After": 60}),
}


@pytest.fixture
def point_at(monkeypatch, tmp_path):
    def point_at(server):
        for name, value in (server.env | {"GEOMFL_CACHE_DIR": str(tmp_path)}).items():
            monkeypatch.setenv(name, value)

    return point_at


def test_the_download_after_a_cancelled_one_does_not_wait_for_it(serving, visit, point_at):
    with serve(search=[PLACE], overpass=[Reply(hang=True), ROADS]) as server:
        point_at(server)
        page = visit(serving()).page
        page.locator(".welcome [name=city]").fill("Town")
        page.keyboard.press("Enter")
        # `visit` lets a request through only while the test waits in Playwright.
        page.wait_for_selector("#doing:has-text('Downloading')")
        assert server.hanging.wait(PATIENCE_S)
        page.get_by_role("button", name="Cancel").click()
        page.wait_for_selector("body:not([aria-busy=true])")
        page.locator(".welcome [name=city]").press("Enter")
        page.wait_for_selector(".leaflet-container", timeout=1000 * PATIENCE_S)


@pytest.mark.parametrize("where", HANGS)
def test_cancel_hangs_up_wherever_a_download_waits(serving, point_at, monkeypatch, where):
    desk, pause = serving(), progress.pause
    with serve(search=[PLACE], overpass=[HANGS[where], ROADS]) as server:
        point_at(server)
        monkeypatch.setattr(progress, "pause", lambda s: (server.hanging.set(), pause(s)))
        with ThreadPoolExecutor() as pool:
            first = pool.submit(desk.act, "city", name="Town")
            assert server.hanging.wait(PATIENCE_S)
            desk.send("/api/desk/cancel", {})
            assert first.result(PATIENCE_S)["refused"] == "Cancelled."
            assert where == "before a retry" or server.hung_up.wait(PATIENCE_S)
            assert "view" in pool.submit(desk.act, "city", name="Town").result(PATIENCE_S)


def test_cancel_ends_the_wait_for_another_run_s_download(point_at, tmp_path):
    watcher, ended = progress.Watcher(), threading.Event()

    def download():
        with watcher.watching(), pytest.raises(progress.Cancelled):
            cached_download(tmp_path / "entry.json.gz", list)
        ended.set()

    with serve() as server, FileLock(tmp_path / "download.lock"):
        point_at(server)
        watcher.cancelled = True
        threading.Thread(target=download, daemon=True).start()
        assert ended.wait(PATIENCE_S)


def test_a_cancelled_upload_says_so_and_the_next_one_works(serving, visit):
    user = visit(serving())
    user.page.route("**/upload?*", lambda _: None, times=1)
    drop(user, {"slow.osm": Map().grid(3).xml(), "later.csv": "lat,lon\n1,2\n"})
    user.page.get_by_role("button", name="Cancel").click()
    user.page.wait_for_selector("#unused:has-text('later.csv: Cancelled.')")
    drop(user, {"slow.osm": Map().grid(3).xml()})
    user.page.wait_for_selector(".leaflet-container")
    assert "slow.osm" not in user.page.inner_text("#unused")


@pytest.mark.parametrize(
    ("address", "words"),
    [("/?token=old", "no longer opens"), ("/", "no longer opens"), ("/%3Cb%3Ex", "no page")],
)
def test_yesterday_s_tab_gets_a_page_that_reveals_nothing(serving, browser, address, words):
    desk = serving()
    with browser.new_context() as context:
        reply = (page := context.new_page()).goto(f"http://127.0.0.1:{desk.port}{address}")
        assert (reply.status, reply.headers["content-type"]) == (401, "text/html; charset=utf-8")
        assert words in page.inner_text("h1")
        assert desk.token not in page.content()
    status, refusal = desk.send(address, Authorization=None, Accept="*/*")
    assert (status, refusal["message"][:30]) == (401, "The token is missing or wrong.")

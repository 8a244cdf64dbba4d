"""simulation.html in Chromium, and the other files of a simulation."""

import json

import pandas as pd
import pytest

import geomfl
from tests.cli.running import DATA
from tests.output.outcomes import AWKWARD
from tests.output.reading import clock
from tests.simulation.mixed_service import FLEET, HOSPITALS, mixed_log

pytestmark = pytest.mark.filterwarnings("ignore::geomfl.GeomflWarning")
PIXELS = "(id) => document.querySelector(`#${id} canvas`).toDataURL()"


@pytest.fixture(scope="module")
def network():
    return geomfl.Network.from_file(DATA / "town.osm.gz")


@pytest.fixture(scope="module")
def week(network, tmp_path_factory):
    """Vehicles and calls with awkward names, at a load that makes calls wait."""
    log = pd.read_csv(DATA / "calls.csv")[:500].eval("busy_min = 4 * busy_min")
    log.loc[: len(AWKWARD) - 1, "id"] = AWKWARD
    fleet = (
        log[["lat", "lon"]][: len(AWKWARD)].assign(id=AWKWARD).assign(count=-(-16 // len(AWKWARD)))
    )
    result = geomfl.simulate(network, fleet, log=log, against=DATA / "fleet.csv", move_up=True)
    return result, result.save(tmp_path_factory.mktemp("week"))


@pytest.mark.parametrize("width", [1280, 360])
def test_the_page_says_what_the_summary_does_and_fits_the_screen(week, open_page, width):
    (result, folder), summary = week, week[0].summary
    page = open_page(folder / "simulation.html", width)
    assert page.inner_text("h1") == "The load is too much for fleet B, but not for fleet A"
    assert page.locator(".key-figures b").last.inner_text() == clock(summary["response"]["mean"])
    assert "overloaded" in page.inner_text(".figures")  # the second fleet is too small
    assert sorted(page.locator(".loads tbody th").all_text_contents()) == sorted(
        result.vehicles["id"]
    )
    late = [f"Over {n} min: {(result.calls['response_min'] > n).sum()} calls" for n in (4, 8)]
    assert page.locator("[data-target]").all_inner_texts() == late
    assert page.locator(".chart rect").count() == result.calls["time"].dt.hour.nunique()
    assert page.evaluate("document.documentElement.scrollWidth") <= width


def test_the_map_follows_the_target_and_zooms(week, open_page):
    page, views = open_page(week[1] / "simulation.html"), set()
    for button in ("[data-target='0']", "[data-target='1']", "[aria-label='Zoom in']"):
        page.click(f"#late {button}")
        views.add(page.evaluate(PIXELS, "late"))
    assert len(views) == 3


def test_the_day_played_back_agrees_with_the_calls(week, open_page):
    calls, page = week[0].calls, open_page(week[1] / "simulation.html")
    day = calls["time"].dt.floor("D").mode()[0]
    came = (calls["time"] - day).dt.total_seconds() / 60
    sent = came + calls["wait_min"]
    free = sent + calls["busy_min"].clip(lower=calls["response_min"] - calls["wait_min"])
    for hour in (0, 9, 15, 20):
        page.locator("#day input").fill(str(3600 * hour))
        busy, waiting = (
            ((a <= 60 * hour) & (60 * hour < b)).sum() for a, b in ((sent, free), (came, sent))
        )
        spare = len(week[0].vehicles) - busy
        assert (
            page.inner_text("output")
            == f"{hour:02}:00 · {spare} free, {busy} busy, {waiting} waiting"
        )
    before = page.evaluate(PIXELS, "day")
    page.click(".play")
    page.wait_for_function("document.querySelector('#day input').value > 20 * 3600 + 300")
    assert (page.inner_text(".play"), page.evaluate(PIXELS, "day") != before) == ("Pause", True)


@pytest.mark.parametrize("way_back", ["drive", "instant"])
def test_one_call_at_the_post_makes_a_page(network, open_page, tmp_path, way_back):
    log = pd.read_csv(DATA / "calls.csv")[:1]
    folder = geomfl.simulate(network, log[["lat", "lon"]], log=log, return_=way_back).save(tmp_path)
    answer = open_page(folder / "simulation.html").inner_text("h1")
    assert answer == "9 in 10 calls are reached within 0:00, and the mean response is 0:00"


def test_the_files_hold_the_result_and_calls_csv_replays_as_a_log(week, network):
    result, folder = week
    summary = json.loads((folder / "summary.json").read_text(encoding="utf-8"))
    assert (summary["format"], summary["response"]) == (1, result.summary["response"])
    written = pd.read_csv(folder / "calls.csv", dtype={"id": str})
    assert list(written)[:6] == ["id", "time", "node", "vehicle", "wait_min", "response_min"]
    assert not written["id"].str.match("[=+@]").any()
    again = geomfl.simulate(network, DATA / "fleet.csv", log=folder / "calls.csv").calls
    pd.testing.assert_frame_equal(
        again[["id", "time", "node"]], result.calls[["id", "time", "node"]]
    )


@pytest.mark.parametrize("width", [1280, 360])
def test_the_page_leads_with_the_records_beside_the_simulation(network, open_page, width, tmp_path):
    log, fleet = pd.read_csv(DATA / "dispatch.csv")[:400], pd.read_csv(DATA / "units.csv")
    log["Unit Type"] = log["Unit Type"].replace("AMBULANCE", "<b>{{7*7}}")
    result = geomfl.simulate(network, fleet.assign(kind="<b>{{7*7}}"), log=log)
    page, recorded = (
        open_page(result.save(tmp_path) / "simulation.html", width),
        result.summary["recorded"],
    )
    p90 = [clock(recorded[one]["p90"]) for one in ("replayed", "simulated")]
    assert page.inner_text("h1").endswith("{} as recorded, and {} as simulated".format(*p90))
    row = page.locator("#records tbody tr").nth(1)
    assert [one.strip() for one in row.locator("td").all_inner_texts()] == p90
    assert "quicker than the records" in page.inner_text("header")
    assert "'<b>{{7*7}}'" in page.inner_text("body")
    assert "real 90th percentiles run higher" in page.inner_text("body")
    assert page.locator(".curves polyline").count() == 2
    assert page.evaluate("document.documentElement.scrollWidth") <= width


@pytest.fixture(scope="module")
def service(network, tmp_path_factory):
    result = geomfl.simulate(
        network, FLEET, log=mixed_log(), hospitals=HOSPITALS, against=FLEET[:8]
    )
    return result, result.save(tmp_path_factory.mktemp("service")) / "simulation.html"


def test_the_kinds_stand_beside_the_headline_on_a_small_screen(service, open_page):
    page = open_page(service[1], 360)
    for kind in service[0].summary["by_kind"]:
        own, real = (clock(kind["recorded"][one]["mean"]) for one in ("simulated", "replayed"))
        assert f"{kind['kind']} {own} (recorded {real})" in page.inner_text("header")
        assert f"{real} / {own}" in page.inner_text("#recorded-parts")
    assert "can send no ENGINE to" in page.inner_text("header")
    assert "do not do the same work" in page.inner_text("h1")
    assert all("first arrival of any kind" in page.inner_text(one) for one in ("#late", ".hours"))
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_the_day_played_back_has_every_vehicle_sent_and_those_off_duty(service, open_page):
    page, sent, calls = open_page(service[1]), service[0].responses, service[0].calls
    day = calls.query("status == 'served'")["time"].dt.floor("D").mode()[0]
    today = sent[sent["dispatched"].dt.floor("D") == day]
    for moment in today["dispatched"].dt.ceil("min")[::8]:
        page.locator("#day input").fill(str((moment - day).seconds))
        busy = sent.query("dispatched <= @moment < available")["vehicle"].tolist()
        is_off = not (9 <= moment.hour < 21 or "A8" in busy)
        counts = f"{len(FLEET) - len(busy) - is_off} free, {len(busy)} busy"
        assert f"{counts}{', 1 off duty' if is_off else ''}, " in page.inner_text("output")
    to_hospital = page.evaluate(
        "scene.day.legs.filter((leg) => leg[1] === 3 && leg[2] >= 0).length"
    )
    assert to_hospital == (sent["leaves_scene"].dt.floor("D") == day).sum() > 0

"""What `geomfl baseline` prints and writes."""

import json
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import geomfl as library
from tests.cli.running import DATA, geomfl, summary_of
from tests.recorded.exports import made_up, runs

ROADS = ["--network", DATA / "town.osm.gz"]
DEMO = ["--log", DATA / "dispatch.csv", "--fleet", DATA / "units.csv", *ROADS]
OUT = Path("baseline")


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def baseline(rows, *arguments):
    rows.to_csv("log.csv", index=False)
    ran = geomfl("baseline", "--log", "log.csv", *arguments)
    return ran, (OUT / "baseline.html").read_text(encoding="utf-8")


def test_the_files_hold_what_python_gives_and_a_second_run_replaces_them():
    baseline(runs(5), "--quiet")
    (OUT / "notes.txt").write_text("mine")
    ran, _ = baseline(made_up(0), "--json", "--target", 5)
    past = library.baseline("log.csv", target=5)
    assert json.loads(ran.out) == summary_of(OUT)
    assert summary_of(OUT) | {"seconds": 0} == past.summary | {"seconds": 0}
    assert (OUT / "notes.txt").read_text() == "mine"
    for name in ("incidents", "by_kind", "by_priority", "by_hour", "by_unit", "at_work"):
        table, saved = getattr(past, name), pd.read_csv(OUT / f"{name}.csv")
        assert list(saved) == list(table)
        numbers = table.select_dtypes("number")
        pd.testing.assert_frame_equal(saved[list(numbers)], numbers, atol=1e-4, check_dtype=False)


def test_what_could_flatter_is_said_in_the_terminal_and_on_the_page():
    rows = runs(10)
    rows.loc[[1, 2], "on_scene"] = pd.NaT
    rows.loc[3, "on_scene"] = rows.dispatched[3]
    ran, page = baseline(rows.drop(columns="en_route"), "--target", 6)
    assert "9 in 10 first arrivals came within 6.00 min of dispatch" in ran.out
    assert "9 in 10 first arrivals came within 6:00 of dispatch" in page
    for said in (
        "leave out 3 incidents (30.0 %) with no response: 2 with no arrival on record and 1 with",
        "the share within 6 min down to 70.0 %",
        "only whole minutes",
        "100 % are recorded at exactly 6 min",
        "To give turn-out and travel, the log needs a column for en_route.",
    ):
        assert said in ran.out and said in page


def test_an_arrival_on_the_wrong_day_stays_in_and_is_pointed_out():
    rows = runs(100)
    rows.loc[5, ["on_scene", "available"]] += pd.Timedelta(days=1)
    ran, _ = baseline(rows)
    assert summary_of(OUT)["response"]["mean"] == pytest.approx(6 + 14.4)
    assert "the longest 24. If those times are wrong, the mean is 6.00 min" in ran.out


@pytest.mark.parametrize("count", [1, 30])
@pytest.mark.parametrize(
    "kept",
    [
        "received",
        "received dispatched",
        "received on_scene unit",
        "dispatched available kind",
        "dispatched on_scene priority",
        "received unit kind available lat lon",
    ],
)
def test_a_log_with_few_columns_or_rows_gets_what_it_can_give(kept, count):
    rows = made_up(4).dropna().drop_duplicates("incident")[:count][kept.split()]
    ran, page = baseline(rows)
    assert summary_of(OUT)["incidents"] == count
    assert ("gives no response times" in ran.err) == ("on_scene" not in kept)
    assert not re.search(r"\b(nan|None|inf)\b", ran.out + page)


def test_the_map_holds_every_late_call_or_says_that_it_does_not():
    rows = made_up(5)
    rows.loc[rows.incident % 10 == 0, "lat"] = None
    rows.loc[rows.incident % 10 == 1, "lat"] = 46.5
    _, page = baseline(rows, *ROADS, "--target", 5)
    late = pd.read_csv(OUT / "incidents.csv").query("response_min > 5")
    drawn = sum(map(int, re.findall(r"<title>(\d+) of \d+ late", page)))
    assert drawn == (late.lat < 46).sum() < len(late)
    assert f"Not shown: {len(late) - drawn} late calls" in page
    assert 'class="minor" d="M' in page


@pytest.mark.parametrize(
    ("rows", "arguments", "warning"),
    [
        (runs(5), ROADS, "has no coordinates, so the late calls cannot be mapped"),
        (
            runs(5).assign(lat=40.7, lon=-74.0),
            ROADS,
            "5 of the 5 incidents with a place lie outside",
        ),
        (runs(5), ["--refresh"], "--refresh had no effect: no area is named"),
        (runs(5).drop(columns="unit"), DEMO[2:4], "names no units"),
    ],
)
def test_what_cannot_be_used_is_warned_of(rows, arguments, warning):
    ran, page = baseline(rows, *arguments)
    assert warning in ran.err
    assert 'class="map"' not in page


def test_names_stay_text_on_the_page_and_in_a_spreadsheet():
    name = "=1+1<script>{{7*7}}"
    _, page = baseline(
        made_up(6).replace({"E1": name, "ENGINE": name}).replace({"priority": {"1": name}})
    )
    assert "<script>" not in page and "=1+1&lt;script&gt;{{7*7}}" in page
    for file in ("incidents", "by_kind", "by_priority", "by_unit", "at_work"):
        assert set(re.findall(r".?=1\+1", (OUT / f"{file}.csv").read_text("utf-8-sig"))) == {
            "'=1+1"
        }


def test_the_log_is_not_replaced_by_the_output():
    baseline(made_up(0))
    assert "is an input" in geomfl("baseline", "--log", OUT / "incidents.csv", status=2).err


def test_the_last_line_is_a_command_that_runs():
    last = geomfl("baseline", *DEMO, "--only", "Unit Type=AMBULANCE").out.splitlines()[-1]
    assert "Unit Type=AMBULANCE" in last
    geomfl(*shlex.split(last, posix=sys.platform != "win32")[1:], "--help")


def test_without_an_area_no_roads_or_kernels_are_loaded():
    script = (
        "import sys, geomfl; geomfl.baseline(*sys.argv[1:2], fleet=sys.argv[2]).save('out'); "
        "print({'numba', 'geomfl.network.graph'} & set(sys.modules))"
    )
    command = [sys.executable, "-c", script, DATA / "dispatch.csv", DATA / "units.csv"]
    assert subprocess.run(command, capture_output=True, text=True).stdout == "set()\n"


def test_the_page_fits_a_phone_and_prints_on_few_sheets(browser):
    geomfl("baseline", *DEMO)
    page = browser.new_page(viewport={"width": 380, "height": 700})
    page.goto((OUT / "baseline.html").resolve().as_uri())
    assert page.evaluate("document.documentElement.scrollWidth") == 380
    assert page.locator("#late .post").count() == len(pd.read_csv(DATA / "units.csv").lat.unique())
    assert "Call Received" in page.locator("#method").inner_text()
    for paper in ("A4", "Letter"):
        assert len(re.findall(rb"/Type\s*/Page\b", page.pdf(format=paper))) in (2, 3)

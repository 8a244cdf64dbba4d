"""The command's files, and its page as one sheet."""

import re

import pandas as pd
import pytest

import geomfl as library
from geomfl.planning import postings
from tests.cli.running import DATA, TOWN, geomfl, summary_of
from tests.output.outcomes import AWKWARD

pytestmark = pytest.mark.filterwarnings("ignore::geomfl.GeomflWarning")


@pytest.fixture(autouse=True)
def _short_simulations(monkeypatch):
    monkeypatch.setattr(postings, "_LEAST_CALLS", 1000)
    monkeypatch.setattr(postings, "_CALLS_PER_VEHICLE", 0)


def test_simulate_follows_the_file_that_the_command_writes(tmp_path):
    posts, out = DATA / "posts.csv", tmp_path / "table"
    ran = geomfl("postings", *TOWN, "--candidates", posts, "--rate", 4, "--out", out)
    table, summary = pd.read_csv(out / "postings.csv"), summary_of(out)
    assert list(table) == ["rank", "post", "lat", "lon"]
    assert len(table.rename(columns={"post": "name"}).merge(pd.read_csv(posts))) == 8
    assert (summary["format"], summary["gap"] <= 0.001) == (1, True)
    load = "--rate", 4, "--days", summary["simulated"]["days"]
    geomfl("simulate", *TOWN, *load, "--postings", out / "postings.csv", "--out", tmp_path / "run")
    mean = summary_of(tmp_path / "run")["response"]["mean"]
    assert f"The average response is {mean:.2f} min with this table" in ran.out
    again = geomfl("postings", *TOWN, "--rate", 4, "--out", tmp_path / "run", status=2)
    assert "nothing there is replaced" in again.err


def test_a_table_that_is_worse_than_the_present_posts_says_so_on_the_sheet(tmp_path):
    pd.read_csv(DATA / "posts.csv").tail(2).to_csv(tmp_path / "far.csv", index=False)
    geomfl("postings", *TOWN, "--candidates", tmp_path / "far.csv", "--rate", 3, "--out", tmp_path)
    page = (tmp_path / "postings.html").read_text(encoding="utf-8")
    assert re.search(r'class="answer alarm">[^<]*slower, so do not follow it', page)


@pytest.mark.parametrize("vehicles", [3, 60, 85])
def test_the_page_prints_whole_on_one_sheet(vehicles, open_page, tmp_path):
    places = pd.read_csv(DATA / "demand.csv")[["lat", "lon"]][::9]
    names = [f"{AWKWARD[at % len(AWKWARD)]} {at}" for at in range(len(places))]
    result = library.postings(
        library.Network.from_file(DATA / "town.osm.gz"),
        places.sample(vehicles, replace=True, random_state=0),
        DATA / "demand.csv",
        candidates=places.assign(name=names),
        busy=0.3,
        title=" ".join(AWKWARD * 9)[:200],
    )
    page = open_page(result.save(tmp_path) / "postings.html", width=703)
    assert page.locator("li b").all_inner_texts() == [str(n + 1) for n in range(vehicles)]
    assert result.table["post"][0] in page.locator("li bdi").first.text_content()
    for paper in ("A4", "Letter"):
        assert len(re.findall(rb"/Type /Page\b", page.pdf(format=paper))) == 1
    page.emulate_media(media="print")
    assert page.locator("body").evaluate("sheet => sheet.scrollHeight <= sheet.clientHeight + 1")
    assert page.locator("li").first.bounding_box()["height"] > 20

"""--title, --units and --zones in each command, and the pages of size and tradeoff."""

import re
import shlex

import pandas as pd
import pytest

import geomfl as library
from geomfl._core.checked_options import checked
from geomfl.options import PageOptions
from tests.cli.running import DATA, TOWN, geomfl, summary_of

TITLE = '-- <b>{{7*7}}</b> ${x}, "Пожарная" 消防 ' + "and cover " * 16 + "2027"
WARDS = DATA / "wards.geojson"


@pytest.mark.parametrize(
    ("given", "kept"),
    [("007", "007"), (2027, "2027"), (" a,\r\n'b'\t", "a, 'b'"), (" ", None), ("\udcff", "?")],
)
def test_a_title_is_one_line_of_any_text(given, kept):
    assert checked({"title": given}, PageOptions)["title"] == kept


def test_a_title_that_is_no_text_is_refused():
    with pytest.raises(library.GeomflError, match="`title` is a text, not list"):
        checked({"title": ["a"]}, PageOptions)


@pytest.mark.parametrize(
    ("commands", "flags"),
    [
        ("plan evaluate demo size", "title units zones"),
        ("tradeoff simulate postings baseline calibrate", "title units"),
        ("serve network batch", "units"),
        ("fleet", ""),
    ],
)
def test_a_command_lists_the_flags_that_it_has_a_use_for(commands, flags):
    for command in commands.split():
        listed = re.findall(r"--(title|units|zones) +[A-Z]", geomfl(command, "--help").out)
        assert listed == flags.split(), command


@pytest.mark.filterwarnings("ignore::geomfl.GeomflWarning")
def test_a_planner_hands_its_title_and_units_to_every_question(tmp_path):
    network, fleet = library.Network.from_file(DATA / "town.osm.gz"), DATA / "fleet.csv"
    planner = library.Planner(network, DATA / "demand.csv", title="007", units="imperial")
    for result in (planner.evaluate(fleet), planner.simulate(fleet, rate=1, days=2)):
        settings = result.summary["settings"]
        assert (settings["title"], settings["units"]) == ("007", "imperial")
    assert planner.evaluate(fleet, title=None).summary["settings"]["title"] is None
    page = (planner.tradeoff(fleet, steps=2).save(tmp_path) / "tradeoff.html").read_text("utf-8")
    assert "<bdi>007</bdi></h1>" in page
    assert " mi<" in page


def test_the_command_of_a_tradeoff_keeps_them_and_gives_its_plan(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    flags = "--title", TITLE, "--units", "imperial", "--zones", WARDS, "--metric", "length"
    ran = geomfl("tradeoff", *TOWN, *flags, "--steps", 4)
    assert "--zones had no effect" in ran.err
    said, closing = ran.out.split("How this was made")
    assert not re.search(r"knee|weight|\bkm\b", said)
    geomfl(*shlex.split(next(one for one in closing.splitlines() if "geomfl plan" in one))[1:])
    summary, table = summary_of(tmp_path / "plan"), pd.read_csv("tradeoff/tradeoff.csv")
    assert (summary["settings"]["title"], summary["settings"]["units"]) == (TITLE, "imperial")
    assert (tmp_path / "plan/zones.csv").is_file()
    before, after = (summary[state]["mean"] for state in ("before", "after"))
    share = int(100 * (before - after) / (before - table["mean"].min()))
    assert f"{TITLE}: moving {summary['moved']} of the 8 vehicles gives {share} % of all" in said
    assert f"from {before / 1.609344:.2f} mi to {after / 1.609344:.2f} mi" in said


@pytest.mark.parametrize("command", ["size", "tradeoff"])
def test_the_page_leads_with_the_answer_and_closes_with_the_flags(command, open_page, tmp_path):
    demand = pd.read_csv(DATA / "demand.csv")
    demand.loc[:40, "lat"] += 0.2
    demand.to_csv(tmp_path / "calls.csv", index=False)
    geomfl(
        command, *TOWN[:4], "--demand", tmp_path / "calls.csv", "--title", TITLE, "--out", tmp_path
    )
    page = open_page(tmp_path / f"{command}.html")
    assert page.inner_text("h1") == TITLE
    said, closing = page.inner_text("body").replace(TITLE, "").split("How this was made")
    assert re.search(r"vehicles .*\n+With .*9 in 10 calls are reached within \d:\d\d \(today", said)
    for caveat in ("taken to be free", "estimates", "too far from the roads"):
        assert caveat in page.inner_text("header")
    assert not re.search(r"--\w|\.csv|\.osm|knee|weight|\d\.\d\d min", said)
    assert "--max-snap" in closing
    assert "town.osm.gz" in closing
    assert len(re.findall(rb"/Type /Page\b", page.pdf(format="A4"))) == 1


def test_a_size_leads_with_the_fleet_that_is_enough_on_the_log(tmp_path):
    log = "--fleet", DATA / "units.csv", "--demand", DATA / "dispatch.csv", "--target", 5
    said = geomfl("size", *TOWN[:2], *log, "--out", tmp_path).out.splitlines()
    replay = summary_of(tmp_path)["replay"]
    enough = next(one for one in replay["sizes"] if one["vehicles"] == replay["needed"])
    assert said[1].startswith(f"It takes about {replay['needed']} vehicles, placed anew, to reach")
    assert said[1].endswith(f"{7 - replay['needed']} fewer than today's 7.")
    assert f"within {enough['p90']:.2f} min (today {replay['before']['p90']:.2f} min)" in said[2]


def test_a_tradeoff_says_beside_its_figures_that_kinds_stand_in_for_each_other(tmp_path):
    geomfl("tradeoff", *TOWN[:2], "--fleet", DATA / "fire.csv", "--steps", 2, "--out", tmp_path)
    said, closing = (tmp_path / "tradeoff.html").read_text("utf-8").split("How this was made")
    assert "kind" in said.split("<body>")[1]
    assert "--needs" in closing

"""A proof is quoted only for its own model, and no rounding turns a miss into a pass."""

import re

import numpy as np
import pandas as pd
import pytest

import geomfl
from geomfl._core import wording
from tests.cli.running import DATA, summary_of
from tests.cli.running import geomfl as command
from tests.network.maps import Map
from tests.planning.towns import network_of, table

TOWN = ["--network", DATA / "town.osm.gz", "--demand", DATA / "demand.csv"]
LOAD = ["--rate", 6, "--busy-min", 20]


@pytest.fixture
def depot(tmp_path, monkeypatch):
    """The demo's fleet, all at its first station."""
    monkeypatch.chdir(tmp_path)
    fleet = pd.read_csv(DATA / "fleet.csv")
    fleet.assign(lat=fleet.lat[0], lon=fleet.lon[0]).to_csv("depot.csv", index=False)
    fleet[:1][["lat", "lon"]].to_csv("site.csv", index=False)
    return tmp_path


def test_the_bound_for_free_vehicles_is_not_quoted_beside_a_simulated_share(depot):
    rules = ["--fleet", "depot.csv", "--objective", "coverage", "--max-moves", 0]
    said, summary = command("plan", *TOWN, *rules, *LOAD).out, summary_of(depot / "plan")
    free = summary["busy"]["after"]["all_free"]
    assert free["within"]["4"] < summary["after"]["within"]["4"] <= summary["within_at_most"]
    assert free["within_at_most"] == pytest.approx(free["within"]["4"])
    for text in (said, (depot / "plan/map.html").read_text(encoding="utf-8")):
        assert "plan reaches more" not in text
        assert "Nothing is proven of the simulated figures" in text
    assert "No move is allowed" in said
    assert "No plan reaches more than this one's" in command("plan", *TOWN, *rules).out


def test_size_under_a_load_finds_a_share_that_free_vehicles_cannot_reach(depot):
    """From one site, 10 % are in time. Vehicles on their way back reach more."""
    ran = command("size", *TOWN, "--candidates", "site.csv", "--share", 0.14, *LOAD)
    summary, sizes = summary_of(depot / "size"), pd.read_csv("size/size.csv")
    assert summary["highest_share"] >= summary["after"]["within"]["4"] >= 0.14
    assert (sizes["within_4"] <= sizes["within_at_most"]).all()
    assert summary["needed_at_least"] == 6 * 20 // 60 + 1
    assert "No fleet" not in ran.err
    for text in (ran.out, (depot / "size/size.html").read_text(encoding="utf-8")):
        assert "It is proven" not in text
        assert "At most" not in text


def test_a_share_that_no_simulated_fleet_reached_is_not_called_impossible(depot):
    ran = command("size", *TOWN, "--candidates", "site.csv", "--share", 0.9, *LOAD)
    assert "No fleet was found that reaches 90 %" in ran.err
    summary = summary_of(depot / "size")
    assert 0.14 < summary["highest_share"] <= summary["after"]["within"]["4"]
    assert summary["needed"] < 20


def test_each_headline_of_a_size_without_a_load_says_that_all_are_free(depot):
    said = command("size", *TOWN, "--fleet", "depot.csv", "--target", 9).out
    headlines = re.findall(".* reach(?:es)? 90 %.*", said) + re.findall("The plan for .*\n.*", said)
    for name in ("size.html", "map.html"):
        page = (depot / "size" / name).read_text(encoding="utf-8")
        headlines += re.findall("<h1[^>]*>(.*?)</h1>", page, re.DOTALL)
    assert [" every vehicle is always free" in line for line in headlines] == [True] * 4
    assert "always free" not in command("size", *TOWN, "--target", 9, *LOAD).out


def test_a_size_that_the_rules_set_is_not_called_a_proof(grid, tmp_path):
    fleet = table([(0, 0), (300, 300), (700, 700)], fixed=True)
    said = (geomfl.size(grid, fleet, target=30).save(tmp_path / "size") / "size.html").read_text(
        "utf-8"
    )
    assert "proven" not in said
    assert "cannot shrink below 3" in said


@pytest.mark.parametrize(("people", "share"), [(8996, 0.9), (9046, 0.905)])
def test_a_share_that_just_fails_is_not_printed_as_the_aim(tmp_path, monkeypatch, people, share):
    monkeypatch.chdir(tmp_path)
    roads = Map().way(*((x, 0) for x in range(0, 9001, 100))).write(tmp_path)
    demand = table([(0, 0), (9000, 0)], population=[people, 10_000 - people])
    demand.to_csv("demand.csv", index=False)
    table([(0, 0)]).to_csv("fleet.csv", index=False)
    files = ["--network", roads, "--demand", "demand.csv", "--fleet", "fleet.csv", "--target", 1]
    said = command("size", *files, "--share", share).out
    page = (tmp_path / "size/size.html").read_text(encoding="utf-8").replace("\xa0", " ")
    (row,) = re.findall(r"^ +1 \(as many as today\) +([\d.]+) % +([\d.]+) %", said, re.MULTILINE)
    assert float(row[0]) <= people / 100 <= float(row[1]) < 100 * share
    assert f"<td>{100 * share:.1f} %</td>" not in page
    assert "90.0 %" not in command("evaluate", *files).out


def test_rounding_never_crosses_a_whole_number_and_keeps_a_bound_true():
    for share in np.r_[np.random.default_rng(0).random(3000), np.arange(1001) / 1000]:
        shown = float(wording.percent(share).removesuffix(" %"))
        assert abs(shown - 100 * share) < 0.1 + 1e-9
        assert int(shown) == int(100 * share + 1e-7)
        at_most = float(wording.percent_at_most(share, 0.9).removesuffix(" %"))
        assert 100 * share - 1e-7 <= at_most < 100 * share + 0.1
        assert (at_most < 90) == (share < 0.9 - 1e-9)


def test_a_proof_that_keeps_new_vehicles_to_one_island_says_so(tmp_path):
    network = network_of(Map().grid(3).grid(3, x=2000), tmp_path)
    fleet = table([(0, 0), (2000, 0)])
    for options, confined in (({"busy": 0.3}, True), ({}, False)):
        warnings = geomfl.plan(network, fleet, add=1, **options).summary["warnings"]
        assert any("the proof does not cover" in text for text in warnings) == confined


def test_a_size_says_that_its_proof_keeps_the_present_fleet(depot):
    said = command("size", *TOWN, "--fleet", "depot.csv", "--max-moves", 0).out
    assert "That holds for fleets that keep the present 8" in said


@pytest.mark.parametrize(("far_ends", "needed"), [([3000], 2), ([3000, 6000], 3)])
def test_a_size_does_not_count_a_dropped_vehicle_among_those_kept(tmp_path, far_ends, needed):
    """The second vehicle is on an island with no demand, so a new one takes its place."""
    roads = Map().way(*((x, 0) for x in range(0, 6001, 100))).grid(3, x=9000)
    fleet, demand = table([(0, 0), (9000, 0)]), table([(x, 0) for x in (0, *far_ends)])
    sizing = geomfl.size(network_of(roads, tmp_path), fleet, demand, target=1, share=1)
    assert (sizing.needed, len(sizing.summary["removed"])) == (needed, 1)
    said = (sizing.save(tmp_path / "size") / "size.html").read_text("utf-8")
    assert "That holds for fleets that keep 1 of the present 2," in said


def test_a_size_speaks_of_keeping_the_fleet_only_if_it_both_keeps_and_adds(depot):
    fleet = ["--fleet", "depot.csv"]
    assert "That holds" not in command("size", *TOWN, "--target", 9).out
    assert "That holds" not in command("size", *TOWN, *fleet, "--target", 9).out
    assert "keep the present 8," in command("size", *TOWN, *fleet, "--max-moves", 0, *LOAD).out

"""What a plan's page and the terminal say, against the figures in its files."""

import html
import re

import pandas as pd
import pytest

from geomfl.output.basis_words import place_name
from tests.cli.running import DATA, TOWN, geomfl, layer, summary_of


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def told(folder, *arguments):
    """A plan's terminal text and summary, and its page's text before and in the closing part."""
    said = geomfl("plan", *arguments, "--out", folder).out
    page = (folder / "map.html").read_text("utf-8")
    panel = page[page.index('<aside class="panel">') : page.index("</aside>")]
    text = " ".join(html.unescape(re.sub("<[^>]+>", " ", panel)).split())
    return said, summary_of(folder), *text.split("How this was made")


def clock(minutes):
    return "{}:{:02}".format(*divmod(round(60 * minutes), 60))


def test_a_study_names_its_places_and_keeps_flags_and_files_for_the_end(tmp_path):
    demand = pd.read_csv(DATA / "demand.csv")
    demand.loc[len(demand)] = demand.iloc[0].to_dict() | {"id": "far", "lat": 45.3, "calls": 50}
    demand.to_csv("demand.csv", index=False)
    fleet = pd.read_csv(DATA / "fleet.csv").drop_duplicates(["lat", "lon"])
    fleet.to_csv("fleet.csv", index=False)
    files = [*TOWN[:2], "--fleet", "fleet.csv", "--demand", "demand.csv"]
    folder = tmp_path / "plan"
    said, summary, page, closing = told(folder, *files, "--add", 1, "--remove", 1, "--max-moves", 0)
    new, gone = layer(folder, "vehicles").iloc[-1], layer(folder, "removed").iloc[0]
    answer = f"Close the station of {gone.id} at {gone.street}, and open a station at {new.street}."
    assert said.strip().startswith(answer)
    before, after = (clock(summary[state]["p90"]) for state in ("before", "after"))
    assert (
        f"{answer} With this plan, 9 in 10 calls are reached within {after} (today {before})"
        in page
    )
    assert f"Left out of these figures: {5000 / demand.calls.sum():.1f} % of the demand" in page
    assert "could not be put on the roads" in page[: page.index("90th percentile")]
    assert not re.search(r"--\w|\.(csv|gz|json)|\brow \d|best possible|geomfl", page)
    for words in ("--max-snap", "row 602", "town.osm.gz", "best possible", "Another year's calls"):
        assert words in closing
    assert "costs" not in said + closing


def test_a_station_that_keeps_a_vehicle_is_not_said_to_close(tmp_path):
    said = told(tmp_path / "plan", *TOWN, "--remove", 1, "--max-moves", 0)[0]
    assert said.strip().startswith("Withdraw ")


def test_a_plan_that_lowers_the_mean_but_loses_calls_in_time_says_so_at_the_top(tmp_path):
    """The vehicle leaves the fewer calls on its doorstep for the many, which lie apart."""
    points = pd.read_csv(DATA / "demand.csv")
    home = points.nlargest(1, "lon").assign(calls=25)
    pd.concat([points, home.assign(id="home")]).to_csv("demand.csv", index=False)
    home[["id", "lat", "lon"]].to_csv("fleet.csv", index=False)
    files = [*TOWN[:2], "--fleet", "fleet.csv", "--demand", "demand.csv", "--target", 0.5]
    said, summary, page, _ = told(tmp_path / "plan", *files)
    before, after = summary["before"], summary["after"]
    assert after["mean"] < before["mean"]
    for text in (said, page):
        top = text[: text.index("90th percentile")]
        fall = re.search(r"Worse than today: the share within .* falls by ([\d.]+) points", top)[1]
        lost = before["within"]["0.5"] - after["within"]["0.5"]
        assert float(fall) == pytest.approx(100 * lost, abs=0.5)


@pytest.mark.parametrize(
    ("options", "unit", "scale"),
    [
        ([], "s", 60),
        (["--objective", "squared"], "s", 60),
        (["--objective", "coverage"], "points", 100),
        (["--metric", "length"], "m", 1000),
        (["--metric", "length", "--units", "imperial"], "ft", 1000 / 0.3048),
    ],
)
def test_the_gains_of_the_moves_add_up_to_the_plan_s(tmp_path, options, unit, scale):
    said, summary, page, _ = told(tmp_path / "plan", *TOWN, "--max-moves", 3, *options)
    before, after = summary["before"], summary["after"]
    shares = [next(iter(one["within"].values())) for one in (before, after)]
    whole = shares[1] - shares[0] if unit == "points" else before["mean"] - after["mean"]
    for text in (said, page):
        listed = text[text.index("All moves") :]
        gains = re.findall(rf" ([\d,.]+) {unit}\b", listed)
        assert len(gains) == 3
        total = sum(float(gain.replace(",", "")) for gain in gains)
        assert total == pytest.approx(scale * whole, abs=1.5)
        assert (" km" in text) != ("imperial" in options)


def test_a_title_heads_the_terminal_and_the_page(tmp_path):
    title = "<b>Which</b> {{7*7}} [bold]station?"
    said, _, page, _ = told(tmp_path / "plan", *TOWN, "--max-moves", 1, "--title", title)
    assert said.strip().splitlines()[:2] == [title, "Move 1 of 8 vehicles."]
    assert f"{title} Move 1 of 8 vehicles." in page


def test_warnings_that_flatter_stand_beside_the_figures_in_plain_words(tmp_path):
    kinds, shifts = ["PUMP"] * 7 + ["LADDER"], ["08:00-20:00"] + [""] * 7
    fleet = pd.read_csv(DATA / "fleet.csv").assign(kind=kinds, shift=shifts, fixed=[1] * 7 + [0])
    fleet.to_csv("fleet.csv", index=False)
    page = told(tmp_path / "plan", *TOWN[:2], "--fleet", "fleet.csv", "--remove", 1)[2]
    for words in ("leaves no LADDER", "Any kind of vehicle", "whatever its shift", "an estimate"):
        assert words in page
    assert "--" not in page


def test_only_a_real_place_may_head_a_result():
    for name in ("roads.gpkg", "Malta.osm.pbf", "-122.5,37.7,-122.3,37.8", "osmnx graph", "SF_1"):
        assert place_name(name) == ""
    for name in ("Monaco", "St. Louis, Missouri", "Washington, D.C.", "東京都, 日本"):
        assert place_name(name) == name

"""Where the demand is a log, a sizing and a plan that removes vehicles are replayed on it."""

import json
import re

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from shapely import box

import geomfl
from geomfl._core.records import as_json, from_json
from geomfl.output.plan_replay_words import replay_words
from geomfl.planning.outcome import PlanSummary
from geomfl.results import outcome_in
from tests.cli.running import DATA, summary_of
from tests.cli.running import geomfl as command
from tests.planning.test_single_calls import calibration  # noqa: F401
from tests.planning.towns import FLEET, table

EXPORT, UNITS = DATA / "dispatch.csv", DATA / "units.csv"


def log_of(rate, count=300, **columns):
    """Calls on the streets of the `grid` fixture, so many an hour."""
    rng = np.random.default_rng(0)
    hours = pd.to_timedelta(rng.exponential(1 / rate, count).cumsum(), "h").round("s")
    places = 100 * rng.integers(0, 8, (count, 2))
    return table(places, time=pd.Timestamp("2025-03-03") + hours, **columns)


def assert_same(figures, simulation):
    summary = simulation.summary
    for name in ("mean", "p90", "max", "within"):
        assert figures[name] == pytest.approx(summary["response"][name])
    assert figures["waiting"] == pytest.approx(summary["waiting"])


@pytest.mark.parametrize("options", [{}, {"scatter": 0.4, "seed": 3}, "calibrated", "at night"])
def test_removing_vehicles_gives_what_simulating_both_fleets_gives(town, calibration, options):  # noqa: F811
    if isinstance(options, str):
        options = {
            "calibration": calibration,
            "when": "20:00-08:00" if "night" in options else None,
        }
    plan = geomfl.plan(town, UNITS, EXPORT, remove=3, calls=100, gap=0.05, **options)
    replay = plan.summary["replay"]
    log = pd.read_csv(EXPORT)
    if options.get("when"):
        log = log[~pd.to_datetime(log["Call Received"]).dt.hour.between(8, 19)]
        assert "left out by --when" in replay["note"]
    now, after = (geomfl.simulate(town, one, log=log, **options) for one in (UNITS, plan.vehicles))
    assert_same(replay["before"], now)
    assert_same(replay["after"], after)
    for name in ("count", "mean", "p90", "within", "simulated"):
        assert replay["recorded"][name] == now.summary["recorded"][name]
    assert (replay["calls"], replay["after"]["vehicles"]) == (now.summary["calls"], 4)
    assert replay["after"]["waiting"]["calls"] > replay["before"]["waiting"]["calls"]
    assert "--calls does not change" in replay["note"]
    stored = json.loads(json.dumps(plan.summary))
    assert as_json(from_json(PlanSummary, stored))["replay"] == stored["replay"]


@pytest.mark.parametrize(
    ("rate", "fault"), [(1, "within 2 min, not 90 %"), (8, "queue keeps growing")]
)
def test_a_sizing_that_fails_on_the_log_says_so_first_and_finds_enough(grid, tmp_path, rate, fault):
    log, out = log_of(rate, busy_min=30), tmp_path / "size"
    log.to_csv(tmp_path / "log.csv", index=False)
    roads = grid.save(tmp_path / "roads.gpkg")
    flags = ["--network", roads, "--demand", tmp_path / "log.csv", "--target", 2, "--out", out]
    printed = command("size", *flags).out
    summary = summary_of(out)
    replay = summary["replay"]
    assert summary["after"]["within"]["2"] >= 0.9 > replay["after"]["within"]["2"]
    assert_same(replay["after"], geomfl.simulate(grid, out / "moves.csv", log=log, target=2))
    assert replay["before"] is replay["recorded"] is None
    assert printed.split("\n")[1].startswith(f"It takes about {replay['needed']} vehicles to reach")
    assert "but that falls short." in printed
    for text in (printed, *((out / name).read_text("utf-8") for name in ("size.html", "map.html"))):
        text = text.replace("\N{NO-BREAK SPACE}", " ")
        assert text.index("short on the log") < text.index("always free")
        assert fault in text and f"It takes about {replay['needed']}" in text
    by_size = {one["vehicles"]: one for one in replay["sizes"]}
    enough = by_size[replay["needed"]]
    assert enough["within"]["2"] >= 0.9 > by_size[replay["needed"] - 1]["within"]["2"]
    assert_same(enough, geomfl.simulate(grid, pd.DataFrame(replay["posts"]), log=log, target=2))


def test_a_share_that_is_out_of_reach_is_named_before_the_replay_s(grid, tmp_path):
    sites = table([(0, 0), (100, 0)])
    sizing = geomfl.size(grid, demand=log_of(1, busy_min=30), candidates=sites, target=1)
    replay = sizing.summary["replay"]
    assert (replay["needed"], len(replay["sizes"])) == (None, 1)
    page = (sizing.save(tmp_path / "size") / "size.html").read_text("utf-8")
    assert re.search(r"<h1[^>]*>90\s% is out of reach\. \d vehicles? falls? short on the log", page)


def test_a_sizing_that_holds_on_the_log_needs_no_more(grid):
    sizing = geomfl.size(grid, FLEET, log_of(0.01, busy_min=5), target=2, share=0.7)
    replay = sizing.summary["replay"]
    assert (replay["needed"], replay["posts"]) == (sizing.needed, [])
    assert replay["after"]["within"]["2"] >= 0.7


def test_a_fleet_is_overloaded_if_it_cannot_carry_the_hours_that_are_kept(grid):
    log = log_of(5, count=600, busy_min=30)
    replay = geomfl.plan(grid, FLEET, log, remove=1, when="08:00-14:00").summary["replay"]
    assert replay["calls"] == log.time.dt.hour.between(8, 13).sum()
    assert replay["after"]["load"] == pytest.approx(5 * 0.5 / 2, rel=0.25)
    assert (replay["before"]["overloaded"], replay["after"]["overloaded"]) == (False, True)


@pytest.mark.parametrize("options", [{"max_moves": 0}, {"rate": 0.1}, {"scatter": 0.2}])
def test_the_larger_fleet_keeps_the_present_one_s_rules(grid, options):
    fleet, log = FLEET.assign(id=[*"ABC"], fixed=[1, 0, 0]), log_of(4, busy_min=30)
    sites = table([(x, y) for x in (100, 400, 600) for y in (100, 400, 600)], id=[*"abcdefghi"])
    replay = geomfl.size(grid, fleet, log, target=2, candidates=sites, **options).summary["replay"]
    posts = pd.DataFrame(replay["posts"]).set_index("id")
    staying = fleet.set_index("id")[: 3 if "max_moves" in options else 1][["lat", "lon"]]
    assert posts.loc[staying.index, ["lat", "lon"]].to_numpy() == pytest.approx(staying.to_numpy())
    assert set(posts.street[3:]) <= set(sites.id)
    again = geomfl.simulate(grid, posts, log=log, target=2, scatter=options.get("scatter"))
    assert again.summary["response"]["within"]["2"] >= 0.9


def test_busy_min_counts_only_where_the_log_has_none(grid):
    def removing(log, minutes):
        summary = geomfl.plan(grid, FLEET, log, remove=1, busy_min=minutes).summary
        return summary["replay"], any("had no effect" in text for text in summary["warnings"])

    (short, idle), (long, _) = removing(log_of(1), 5), removing(log_of(1), 60)
    assert not idle and "last 60 minutes" in long["note"]
    assert long["after"]["mean"] > 2 * short["after"]["mean"]
    own, idle = removing(log_of(1, busy_min=5), 60)
    assert idle and own["after"] == short["after"]


@pytest.mark.parametrize("options", [{"metric": "length"}, {"direction": "round-trip"}])
def test_a_log_that_cannot_be_replayed_draws_a_warning(grid, options):
    summary = geomfl.plan(grid, FLEET, log_of(1), remove=1, **options).summary
    assert "replay" not in summary
    assert any("was not replayed" in text for text in summary["warnings"])


def test_an_evaluation_quotes_the_records_of_its_fleet_s_kinds(tmp_path):
    rows = pd.read_csv(EXPORT, parse_dates=["Dispatched", "On Scene"])
    first = (
        rows[rows["Unit Type"] == "AMBULANCE"]
        .groupby("Incident No")[["Dispatched", "On Scene"]]
        .min()
    )
    minutes = (first["On Scene"] - first["Dispatched"]).dt.total_seconds() / 60
    minutes = minutes[minutes > 0]
    files = ["--network", DATA / "town.osm.gz", "--fleet", UNITS, "--demand", EXPORT]
    printed = command("evaluate", *files, "--out", tmp_path).out
    recorded = summary_of(tmp_path)["recorded"]
    assert (recorded["count"], recorded["p90"], recorded["within"]["4"]) == pytest.approx(
        (len(minutes), minutes.quantile(0.9), (minutes <= 4).mean())
    )
    p90, page = minutes.quantile(0.9), (tmp_path / "map.html").read_text("utf-8")
    clock = "{}:{:02}".format(*divmod(round(60 * p90), 60))
    for text, time in ((printed, f"{p90:.2f} min"), (page, clock)):
        assert f"show 9 in 10 reached within {time}" in text
        assert "these figures flatter" in text
    assert "flatter" not in command("evaluate", *files, "--turnout", 9, "--out", tmp_path).out


def test_a_wide_scatter_and_a_kind_that_was_not_fitted_draw_warnings(town):
    fleet = pd.read_csv(UNITS)
    with pytest.warns(geomfl.GeomflWarning):
        fitted = geomfl.calibrate(town, log=EXPORT, fleet=fleet)
    usual = geomfl.evaluate(town, fleet, DATA / "demand.csv", calibration=fitted, scatter=0.5)
    assert not usual.summary["warnings"]
    with pytest.warns(geomfl.GeomflWarning, match="very wide"):
        geomfl.evaluate(town, fleet, scatter=1.5)
    with pytest.warns(geomfl.GeomflWarning, match="knows nothing of the kind 'Boat'"):
        geomfl.evaluate(town, fleet.assign(kind="Boat"), calibration=fitted)


def test_a_replay_says_that_it_leaves_out_what_is_cut_off_and_so_do_its_records(grid):
    log = log_of(0.1, busy_min=5).rename(columns={"time": "dispatched"})
    minutes = np.where(log.lon == log.lon.max(), 30, 2)
    log["on_scene"] = log.dispatched + pd.to_timedelta(minutes, "min")
    east, step = log.lon.max(), np.diff(np.unique(log.lon.round(6))).max()
    shut = gpd.GeoDataFrame(geometry=[box(east - step / 2, -90, east + step, 90)], crs=4326)
    with pytest.warns(geomfl.GeomflWarning):
        plan = geomfl.plan(grid, table([(0, 0), (100, 0)]), log, remove=1, closures=shut)
    words = replay_words(outcome_in(plan).summary)
    assert words.lead.endswith("not counting the demand that is cut off.")
    served = minutes[plan.demand.status == "served"].mean()
    assert served < minutes.mean() - 1
    assert words.rows[1][:2] == ["Mean", f"{served:.2f} min"]


def test_other_plans_and_other_demands_are_not_replayed(grid):
    assert "replay" not in geomfl.plan(grid, FLEET, log_of(1), add=1).summary
    assert "replay" not in geomfl.plan(grid, FLEET, log_of(1)[["lat", "lon"]], remove=1).summary


def test_incidents_of_other_kinds_count_as_demand_with_a_warning(grid):
    log, fleet = (
        log_of(1, unit_type=["ENGINE", "MEDIC", "MEDIC"] * 100),
        FLEET.assign(kind="Engine"),
    )
    summary = geomfl.plan(grid, fleet, log, remove=1).summary
    (warning,) = (text for text in summary["warnings"] if "count as demand" in text)
    assert "200 of them" in warning and "only" in warning and "ENGINE" in warning
    assert (summary["demand"], summary["replay"]["calls"]) == (300, 100)
    kept = geomfl.evaluate(grid, fleet, log, only={"unit_type": "ENGINE"}).summary
    assert kept["demand"] == 100 and not any("count as" in text for text in kept["warnings"])

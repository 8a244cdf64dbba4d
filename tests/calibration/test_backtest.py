"""The backtest of a calibration from a log: its figures, its verdict, and what users see of it."""

import json
import re
import shlex

import numpy as np
import pandas as pd
import pytest

import geomfl
from geomfl._core.checked_options import checked
from geomfl._core.records import as_json
from geomfl.calibration.backtest import backtest
from geomfl.calibration.backtest_figures import Responses
from geomfl.calibration.backtest_verdict import judge
from geomfl.inputs.fleet import read_fleet
from geomfl.inputs.records.call_log import read_log
from geomfl.inputs.table.hints import Hints
from geomfl.options import CalibrateOptions
from tests.cli.running import DATA, TOWN, summary_of
from tests.cli.running import geomfl as command

TIMES = ["Call Received", "Dispatched", "En Route", "On Scene", "Left Scene", "At Hospital"]
TIMES += ["Available"]
LOG, UNITS = pd.read_csv(DATA / "dispatch.csv", parse_dates=TIMES), pd.read_csv(DATA / "units.csv")
DAY = (LOG["Call Received"] - LOG["Call Received"].min().normalize()).dt.days


def backtest_of(town, log=LOG, fleet=UNITS):
    """The backtest alone, without the wait for the fit to all days."""
    options = checked({"target": 5}, CalibrateOptions)
    calls, vehicles = read_log(log, options), read_fleet(fleet, Hints.of(options))
    return as_json(backtest(town.graph, calls, vehicles, options))


def responses(log, kind="AMBULANCE"):
    firsts = log[log["Unit Type"] == kind].groupby("Incident No")[["Dispatched", "On Scene"]].min()
    minutes = (firsts["On Scene"] - firsts["Dispatched"]).dt.total_seconds() / 60
    return minutes[minutes > 0]


def flat(figures):
    return [figures["mean"], figures["p90"], figures["within"]["5"]]


def figures_of(minutes):
    return [minutes.mean(), minutes.quantile(0.9), (minutes <= 5).mean()]


@pytest.fixture(scope="module")
def right(town):
    return backtest_of(town)


def test_the_recorded_figures_are_those_of_pandas_and_the_true_fleet_is_trusted(right):
    parts = {one["name"]: one for one in (right["overall"], *right["halves"], *right["groups"])}
    chosen = {"All calls": DAY >= 0, "The last 14 days": DAY >= 14, "Priority 2": LOG.Priority == 2}
    for name, rows in chosen.items():
        minutes = responses(LOG[rows])
        assert parts[name]["calls"] == len(minutes)
        assert flat(parts[name]["recorded"]) == pytest.approx(figures_of(minutes), abs=1e-5)
    curve, minutes = right["curve"], responses(LOG)
    shares = [(minutes <= minute).mean() for minute in curve["minutes"]]
    assert curve["recorded"] == pytest.approx(shares, abs=0.004)
    for count in ("calls", "came_first", "sent"):
        assert sum(one[count] for one in right["stations"]) == len(minutes)
    assert [one["name"] for one in right["stations"]] == UNITS.station.unique().tolist()
    assert (right["trust"], right["dispatch"]["correlation"] > 0.9) == ("trusted", True)


def test_a_half_is_what_simulate_gives_with_a_calibration_on_the_other_half(town, right):
    calibration = geomfl.calibrate(town, log=LOG[DAY < 14], fleet=UNITS)
    replay = geomfl.simulate(town, UNITS, log=LOG[DAY >= 14], calibration=calibration, target=5)
    simulated = flat(replay.summary["recorded"]["simulated"])
    assert flat(right["halves"][1]["modelled"]) == pytest.approx(simulated, rel=0.03)


def test_a_slower_second_half_is_caught_though_the_two_errors_cancel(town, right):
    log, delay = LOG.copy(), (0.2 * (LOG["On Scene"] - LOG["Dispatched"])).dt.round("s")
    for column in TIMES[3:]:
        log[column] += delay.where(DAY >= 14).fillna(pd.Timedelta(0))
    found = backtest_of(town, log)
    assert found["verdict"].startswith("Do not rely on it: on the last 14 days")
    assert abs(found["overall"]["error"]["mean"]) < 0.02
    assert found["trust"] == "not trusted"
    assert "flatters the service on the last 14 days" in found["reasons"][0]
    # The slow days are modelled by a fit that never saw them.
    late, before = (one["halves"][1]["modelled"]["mean"] for one in (found, right))
    assert late == pytest.approx(before, rel=0.01)


@pytest.mark.parametrize(
    ("fleet", "said"),
    [
        (UNITS.assign(id=np.roll(UNITS.id, 3)), "not all vehicles answer from the posts"),
        (UNITS[::2], "the fleet lacks the first unit of 43 %"),
    ],
)
def test_a_wrong_fleet_is_not_trusted(town, fleet, said):
    found = backtest_of(town, fleet=fleet)
    assert found["trust"] == "not trusted"
    assert said in found["verdict"]


@pytest.mark.parametrize(("days", "why"), [(1, "a single day"), (3, "3 days")])
def test_a_thin_log_is_unproven_and_still_has_its_page(town, tmp_path, days, why):
    with pytest.warns(geomfl.GeomflWarning, match=f"not proven: .*{why}"):
        calibration = geomfl.calibrate(town, log=LOG[days > DAY], fleet=UNITS)
    assert calibration.summary["backtest"]["trust"] == "unproven"
    assert why in calibration.save(tmp_path / "thin.json").with_suffix(".html").read_text("utf-8")


def test_each_kind_answers_only_the_incidents_that_it_went_to(town):
    log = LOG.assign(**{"Unit Type": LOG["Unit Type"].mask(LOG.Unit == "A7", "CAR")})
    found = backtest_of(town, log, UNITS.drop(columns="kind"))
    cars = next(one for one in found["groups"] if one["name"] == "CAR")
    assert flat(cars["recorded"]) == pytest.approx(figures_of(responses(log, "CAR")), abs=1e-5)
    assert found["stations"][-1]["sent"] == len(responses(log, "CAR"))
    assert any("Give it a column kind" in note for note in found["notes"])


def made_up(count, seed, factor=1.0, rough=1.0):
    """Calls whose model is right but for a `factor`. It is `rough` times that at station 0."""
    rng = np.random.default_rng(seed)
    usual, station = rng.uniform(2, 6, count), np.arange(count) % 10
    minutes = usual[:, None] * rng.lognormal(0, 0.25, (count, 21))
    columns = {"recorded": minutes[:, 0], "uncalibrated": usual, "drive": usual, "has_unit": False}
    columns |= {"half": np.where(np.arange(count) < count / 2, "The first", "The last")}
    columns |= dict.fromkeys(["nearest", "came_first", "sent"], station)
    calls = pd.DataFrame(columns).assign(kind="", priority="")
    modelled = minutes[:, 1:] * factor * np.where(station == 0, rough, 1)[:, None]
    return Responses(calls, modelled, {"8": 8.0}).findings({at: f"S{at}" for at in range(10)})


def test_the_noise_is_how_much_the_error_varies_from_log_to_log():
    runs = [made_up(600, seed).overall for seed in range(60)]
    errors, noises = (
        [(one.mean, one.p90, one.within["8"]) for one in (getattr(run, name) for run in runs)]
        for name in ("error", "noise")
    )
    assert np.mean(noises, axis=0) == pytest.approx(np.std(errors, axis=0), rel=0.25)


def test_the_verdict_is_sterner_on_a_model_that_flatters_and_allows_for_chance():
    def trust(count, error):
        exact = 1 / (1 + made_up(count, 0).overall.error.mean)
        return judge(made_up(count, 0, exact * (1 + error)), days=14).trust

    assert [trust(2000, error) for error in (-0.043, -0.01, 0.01, 0.043, 0.08)] == [
        "not trusted",
        "trusted",
        "trusted",
        "unproven",
        "not trusted",
    ]
    assert [trust(100, error) for error in (0, -0.06, -0.3)] == [*["unproven"] * 2, "not trusted"]


def test_only_a_station_that_is_off_by_more_than_chance_is_named():
    found = made_up(3000, 0, rough=0.8)
    assert [one.area.name for one in found.stations if one.is_off] == ["S0"]
    assert re.search(r"near S0 \(\d+ % too low\)", judge(found, days=14).reasons[-1])


def test_the_command_leads_with_the_verdict_keeps_no_call_and_says_what_to_run(project):
    log = pd.read_csv("data/dispatch.csv", dtype=str).replace("AMBULANCE", "<i>AMB")
    log.loc[5, "Latitude"], log.loc[9, "Call Received"] = "91.98765", "2025-03-03 25:61:07"
    log.to_csv("my log.csv", index=False)
    UNITS.replace({"AMBULANCE": "<i>AMB", UNITS.station[0]: "<b>"}).to_csv("my.csv", index=False)
    files = ["--log", "my log.csv", "--fleet", "my.csv", "--only", "Unit Type=<i>AMB"]
    ran = command("calibrate", *TOWN[:2], *files, "--target", 5)
    assert re.match(r"\s*The model can be trusted\.\n", ran.out)
    assert re.search(r"Recorded +Modelled .*\n Mean.*\n 90th.*\n Within 5 min", ran.out)
    text, page = ((project / f"calibration.{one}").read_text("utf-8") for one in ("json", "html"))
    assert "91.98765" in ran.err
    for kept in (text, page):
        assert not re.search(r"2025-0|\d:\d\d:\d\d|91\.98|34\.9822", kept)
    assert ("<i>" in page, "<bdi><b>" in page, "<bdi>&lt;b&gt;" in page) == (False, False, True)
    order = ["be trusted</h1>", "within each time", "By station", "Turn-out by", "The columns"]
    assert [page.index(one) for one in order] == sorted(map(page.index, order))
    report = json.loads(text)["report"]
    assert (report["only"], report["columns"]["en_route"]) == (
        {"Unit Type": ["<i>AMB"]},
        "En Route",
    )
    plan, replay = (shlex.split(line) for line in re.findall(r"(?m)^  geomfl (.*)", ran.out))
    assert {*files[1:]} < {*plan}
    command(*plan, "--max-moves", 0)
    command(*replay)
    assert report["backtest"]["verdict"] in summary_of(project / "plan")["minutes"]["note"]
    assert summary_of(project / "simulation")["recorded"]["count"] > 1000


@pytest.mark.parametrize(
    ("given", "said"),
    [
        ({}, "in one way"),
        ({"fleet": UNITS}, "in one way"),
        ({"trips": DATA / "trips.csv", "log": LOG, "fleet": UNITS}, "in one way"),
        ({"log": LOG}, "Give `fleet` too"),
        ({"trips": DATA / "trips.csv", "fleet": UNITS}, "`fleet` goes with `log`"),
        ({"trips": DATA / "trips.csv", "only": {"a": "b"}}, "`only` cannot be used with `trips`"),
        ({"trips": DATA / "dispatch.csv"}, "give it as `log`, with `fleet`"),
        ({"log": LOG.drop(columns=TIMES[3:]), "fleet": UNITS}, "when its units arrived"),
    ],
)
def test_wrong_combinations_are_refused(town, given, said):
    with pytest.raises(geomfl.GeomflError, match=said):
        geomfl.calibrate(town, **given)


def test_an_option_of_responses_beside_trips_is_warned_of(town):
    with pytest.warns(geomfl.GeomflWarning, match="`busy_min` had no effect"):
        geomfl.calibrate(town, pd.read_csv(DATA / "trips.csv")[:20], busy_min=5)

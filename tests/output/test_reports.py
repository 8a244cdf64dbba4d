"""The pages of a simulation, a calibration and a baseline, as a councillor reads them."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import geomfl
from geomfl.output import held_out_words
from geomfl.output.notation import Notation
from geomfl.output.reports.charts import TimeAxis
from geomfl.output.simulation_changes import _give_or_take
from geomfl.results import fit_in
from tests.cli.running import DATA
from tests.cli.running import geomfl as command
from tests.output.reading import clock, parts_of

pytestmark = pytest.mark.filterwarnings("ignore::geomfl.GeomflWarning")
TITLE = "<b>{{7*7}} ${x} " + "Cover in Alderwick, " * 8 + "W" * 24
WORDED = {"title": TITLE, "units": "imperial"}
LOG = pd.read_csv(DATA / "dispatch.csv")[:400]
KM_PER_MILE = 1.609344


@pytest.fixture(scope="module")
def network():
    return geomfl.Network.from_file(DATA / "town.osm.gz")


@pytest.fixture(scope="module")
def made(network, tmp_path_factory):
    """Each kind of report, with a title and in miles: its result and its page."""
    folder, units = tmp_path_factory.mktemp("reports"), DATA / "units.csv"
    LOG.to_csv(log := folder / "log.csv", index=False)
    files = {"log": log, "fleet": units, "only": {"Unit Type": "AMBULANCE"}, **WORDED}
    results = {
        "simulation": geomfl.simulate(network, **files, hospitals=DATA / "hospitals.csv"),
        "compared": geomfl.simulate(network, **files, against=DATA / "units_12h.csv"),
        "baseline": geomfl.baseline(network=network, **files),
        "log.json": geomfl.calibrate(network, **files),
        "trips.json": geomfl.calibrate(network, DATA / "trips.csv", target=5, **WORDED),
    }
    saved = {name: one.save(folder / name) for name, one in results.items()}
    return {
        name: (results[name], next(path.glob("*.html"), path.with_suffix(".html")))
        for name, path in saved.items()
    }


@pytest.fixture(params=["simulation", "compared", "baseline", "log.json", "trips.json"])
def path(made, request):
    return made[request.param][1]


def test_flags_and_files_stand_only_in_the_closing_part(path):
    header, content, closing = parts_of(path)
    assert not re.search(r"--\w|`|\.(csv|json|gz)\b|geomfl|\brows? \d", header + content)
    assert not re.search(r"\d\.\d\d min|\bkm\b|\b(nan|None|inf)\b", header + content)
    assert header.count("minutes and seconds") == 1
    assert closing.startswith("How this was made") and ".csv" in closing


def test_a_long_title_stays_text_on_a_phone_and_on_paper(path, open_page):
    page = open_page(path, 360)
    assert page.inner_text("h1") == TITLE
    assert page.inner_text(".key-figures dt") == "9 in 10 within"
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    page.emulate_media(media="print")
    assert page.locator("#day:visible, input:visible, [aria-pressed=false]:visible").count() == 0
    assert len(re.findall(rb"/Type\s*/Page\b", page.pdf(format="Letter"))) in (2, 3)


def test_the_answers_are_those_of_the_calls(made):
    calls = made["simulation"][0].calls.dropna(subset=["response_min", "recorded_response_min"])
    real, own = (
        clock(calls[one].quantile(0.9)) for one in ("recorded_response_min", "response_min")
    )
    header = parts_of(made["simulation"][1])[0]
    assert f"within {real} as recorded, and {own} as simulated" in header
    assert f"within {real} of dispatch" in parts_of(made["baseline"][1])[0]
    assert f"9 in 10 calls were reached within {real}" in parts_of(made["log.json"][1])[0]
    calls = made["compared"][0].calls
    saved = 60 * (calls["response_min"] - calls["against_response_min"]).mean()
    assert (
        f"With fleet B, calls are reached {saved:.0f} s sooner" in parts_of(made["compared"][1])[0]
    )


def test_miles_are_miles(made, open_page):
    result, path = made["simulation"]
    assert f"Driving {result.summary['driving']['km'] / KM_PER_MILE:,.0f} mi" in parts_of(path)[1]
    scene = open_page(path).evaluate("({...scene, day: null, roads: null, places: null})")
    posts = pd.read_csv(DATA / "units.csv")
    north_miles = np.ptp(posts["lat"]) * 111.13 / KM_PER_MILE
    drawn = np.ptp([y for _, y in scene["posts"]]) / scene["perLength"]
    assert (scene["lengthUnit"], drawn) == ("mi", pytest.approx(north_miles, rel=0.1))
    assert re.search(r"Road class, mph .* residential 19 ", parts_of(made["trips.json"][1])[1])


def test_a_title_and_units_leave_the_calibration_s_file_as_it_was(made, network, tmp_path):
    plain = geomfl.calibrate(network, DATA / "trips.csv").save(tmp_path / "plain.json")
    assert plain.read_bytes() == made["trips.json"][1].with_suffix(".json").read_bytes()


def test_what_flatters_a_simulation_stands_beside_its_figures(network, tmp_path):
    log = LOG.assign(Latitude=LOG["Latitude"].mask(LOG.index < 20, 45.5), Available=np.nan)
    plan = pd.read_csv(geomfl.plan(network, DATA / "units.csv").save(tmp_path / "a") / "moves.csv")
    result = geomfl.simulate(network, plan, log=log, only={"Priority": "1"})
    header = parts_of(result.save(tmp_path / "b") / "simulation.html")[0]
    for said in (
        f"leave out {result.summary['left_out']['too_far']} calls",
        "time spent at the hospital is not on record",
        "only those where Priority is 1",
        "not checked against real trips",
        f"show 9 in 10 reached within {clock(result.summary['recorded']['replayed']['p90'])}",
        "is no measure of a gain",
    ):
        assert said in header
    assert "as recorded" not in header


def test_a_plan_leads_the_comparison_whichever_fleet_it_is(network, tmp_path):
    now, log = DATA / "fleet.csv", pd.read_csv(DATA / "calls.csv")[:300]
    plan = geomfl.plan(network, now, DATA / "demand.csv", max_moves=2).save(tmp_path) / "moves.csv"
    for at, (fleet, against) in enumerate([(plan, now), (now, plan)]):
        result = geomfl.simulate(network, fleet, log=log, against=against)
        header = parts_of(result.save(tmp_path / str(at)) / "simulation.html")[0]
        saved = 60 * abs(result.calls.eval("response_min - against_response_min").mean())
        assert (
            f"With the plan, calls are reached {saved // 60:.0f}:{saved % 60:02.0f} sooner"
            in header
        )


def test_a_difference_that_may_be_chance_is_no_answer(network, tmp_path):
    fleet, log = pd.read_csv(DATA / "fleet.csv"), pd.read_csv(DATA / "calls.csv")[:10]
    result = geomfl.simulate(network, fleet, log=log, against=fleet.assign(turnout_min=0.1))
    assert "show no sure difference" in parts_of(result.save(tmp_path) / "simulation.html")[0]


@pytest.mark.parametrize(
    ("model", "said"),
    [
        (lambda real: real, "The model's driving times can be trusted"),
        (lambda real: 0.9 * real, "10 % too short on average, so use them with care"),
        (lambda real: 0.7 * real + 0.3 * real.mean(), "but it flatters the slow ones"),
    ],
)
def test_trips_are_trusted_only_if_the_model_meets_their_mean_and_their_tail(made, model, said):
    fit = fit_in(made["trips.json"][0])
    tested = fit.tested.assign(after=model(fit.tested["recorded"]))
    verdict, is_trusted = held_out_words.verdict(replace(fit, tested=tested))
    assert verdict.endswith(said)
    assert is_trusted == said.endswith("can be trusted")


def test_few_trips_or_random_times_earn_no_trust(network):
    trips = pd.read_csv(DATA / "trips.csv")
    ends = trips.filter(regex="_(lat|lon)$")
    random = ends.assign(seconds=np.random.default_rng(0).uniform(100, 1200, len(ends)))
    for table, said in ((trips[:40], "It is not known"), (random, "cannot be trusted")):
        verdict, is_trusted = held_out_words.verdict(fit_in(geomfl.calibrate(network, table)))
        assert said in verdict and not is_trusted


def test_a_fleet_that_is_not_the_log_s_gets_a_page_that_says_not_to_trust_it(network, tmp_path):
    fleet = pd.read_csv(DATA / "fleet.csv")[:2]
    path = geomfl.calibrate(network, log=LOG, fleet=fleet).save(tmp_path / "fit.json")
    header = parts_of(path.with_suffix(".html"))[0]
    assert "The model cannot be trusted" in header and "unknown posts" in header


@pytest.mark.parametrize("high", [0, 0.01, 0.7, 1.9, 4.4, 23, 99, 101, 14_766])
def test_each_tick_of_a_time_axis_reads_as_its_value(high):
    axis = TimeAxis.covering(0, high, 0, 100)
    assert axis.high >= high and 2 <= len(axis.ticks) <= 8
    for tick in axis.ticks:
        label = axis.label(tick)
        if label.endswith(" h"):
            assert 60 * float(label[:-2]) == pytest.approx(tick)
        else:
            assert (label, 60 * tick) == (clock(tick), pytest.approx(round(60 * tick)))


def test_the_terminal_is_headed_by_the_title_and_keeps_decimal_minutes(tmp_path):
    files = ["--network", DATA / "town.osm.gz", "--fleet", DATA / "fleet.csv", "--out", tmp_path]
    said = command(
        "simulate", *files, "--rate", 2, "--days", 2, "--title", "A", "--units", "imperial"
    )
    assert re.match(r"\s*A: 9 in 10 calls are reached within \d+\.\d\d min", said.out)
    assert re.search(r"Driving +[\d,]+ mi", said.out) and " km" not in said.out


@pytest.mark.parametrize(
    ("on_page", "change", "margin", "text"),
    [
        (True, 0.2, 0.05, "+12 ± 3.0 s"),
        (True, 3, 1.2, "+3:00 ± 1:12"),
        (True, 0.5, 1.2, "+30 s ± 1:12"),
        (False, 20, 15, "+20.00 min ± 15.00 min"),
    ],
)
def test_a_change_never_takes_the_unit_of_a_wider_margin(on_page, change, margin, text):
    interval, written = [change - margin, change + margin], Notation(on_page=on_page).change
    assert _give_or_take(change, interval, 60, written) == text

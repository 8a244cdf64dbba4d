"""What a calibration recovers from a dispatch log, and how it copes with the log's faults."""

import json
import re

import numpy as np
import pandas as pd
import pytest

import geomfl
from geomfl._core.checked_options import checked
from geomfl._core.records import as_json
from geomfl.calibration.fit_log import fit_log, log_factors
from geomfl.calibration.fit_paces import Responses, fit_paces
from geomfl.calibration.fleet_rows import fleet_rows
from geomfl.calibration.trip_routes import SnappedTrips, trip_minutes
from geomfl.inputs.fleet import read_fleet
from geomfl.inputs.records.call_log import read_log
from geomfl.inputs.table.hints import Hints
from geomfl.network.paces import Work
from geomfl.options import CalibrateOptions
from tests.calibration import made_up
from tests.calibration.made_up import NIGHT, ROUTINE, TURNOUT_MIN, made_up_fleet, made_up_log

MOMENTS = ["dispatched", "en_route", "on_scene", "available"]


@pytest.fixture(scope="module")
def fleet(town):
    return made_up_fleet(town.graph)


@pytest.fixture(scope="module")
def log(town):
    return made_up_log(town.graph, 3000, seed=0)


@pytest.fixture(scope="module")
def plain(town):
    """Engines alone, on urgent calls."""
    return made_up_log(town.graph, 1200, seed=1, routine=0, trucks=0)


@pytest.fixture(scope="module")
def whole(town, log, fleet):
    return on(fit_log, town, log, fleet)


def on(function, town, log, fleet, **options):
    options = checked(options, CalibrateOptions)
    calls = read_log(log, options, ["place"])
    return function(town.graph, calls, read_fleet(fleet, Hints()), options)


def over_truth(town, factors, log, fleet):
    """The fitted minutes of the log's trips at their paces, over the true ones."""
    places = pd.MultiIndex.from_arrays([town.graph.nodes.lat, town.graph.nodes.lon])
    node = pd.Series(range(len(places)), places).groupby(level=[0, 1]).first()
    ends = fleet.set_index("id").node[log.unit], node[list(zip(log.lat, log.lon, strict=True))]
    hour = log.dispatched.dt.day_of_week * 24 + log.dispatched.dt.hour
    trips = SnappedTrips(*map(np.array, (*ends, hour, log.truth, hour * 0)))
    route = trip_minutes(town.graph, trips, factors) - factors.startup_min
    terms = np.array([(one.extra_min, one.drive) for one in factors.paces.each])
    pairs = pd.Series(list(zip(log.kind, log.priority.astype(str), strict=True)))
    own = {(k, p): factors.paces.shares(Work((k,), ((p, 1),))) @ terms for k, p in set(pairs)}
    extra_min, drive = np.transpose([own[pair] for pair in pairs])
    return (factors.startup_min + extra_min + drive * route) / log.truth.to_numpy()


def said(fit):
    return " ".join(fit.summary.warnings)


def test_known_speeds_are_recovered_for_each_priority(town, whole, fleet):
    others = made_up_log(town.graph, 500, seed=2)
    ratio = pd.Series(over_truth(town, whole.factors, others, fleet))
    assert ratio.groupby([others.kind, others.priority]).mean().to_numpy() == pytest.approx(
        1, abs=0.04
    )
    assert np.median(abs(ratio - 1)) < 0.05
    drive = {(one.kind, one.priority): one.drive for one in whole.summary.paces}
    assert drive["ENGINE", "2"] / drive["ENGINE", "1"] == pytest.approx(ROUTINE, rel=0.05)
    assert whole.summary.startup_min == pytest.approx(made_up.STARTUP_MIN, abs=0.15)


def test_known_turnouts_are_recovered_by_kind_and_hour(whole):
    hour = np.arange(24)
    shape = np.where((hour >= 6) & (hour < 22), 1, NIGHT)
    for pace in whole.factors.paces.each:
        ratio = pace.turnout_min / (TURNOUT_MIN[pace.kind] * shape)
        assert ratio.mean() == pytest.approx(1, abs=0.04)
        assert np.abs(ratio - 1).mean() < 0.06
    true = {kind: minutes * shape.mean() for kind, minutes in TURNOUT_MIN.items()}
    assert whole.summary.turnout_min.by_kind == pytest.approx(true, rel=0.03)
    by_hour = np.array(whole.summary.turnout_min.by_hour)
    assert by_hour[:5].mean() / by_hour[8:20].mean() == pytest.approx(NIGHT, rel=0.05)


def test_known_scatter_is_recovered_with_that_of_the_turnout(whole):
    assert whole.summary.scatter == pytest.approx(0.3, abs=0.015)
    scatter, rng = whole.factors.paces.each[0].scatter, np.random.default_rng(0)
    levels = np.array([0.1, 0.5, 0.9, 0.97])
    for trip in scatter.trip_min[1:-1:2]:
        turnout = rng.choice([1, 1, NIGHT], 100_000) * (rng.gamma(10, 0.1, 100_000) - 1)
        true = np.quantile(turnout + trip * rng.lognormal(-0.045, 0.3, 100_000), levels)
        assert scatter.single(np.full(4, trip), levels) == pytest.approx(true, abs=0.1 * trip)


@pytest.mark.parametrize("scatter", [0, 0.6])
def test_no_scatter_and_much_scatter_keep_the_mean(town, fleet, scatter):
    log = made_up_log(town.graph, 1500, seed=3, scatter=scatter, routine=0, trucks=0)
    factors = on(log_factors, town, log, fleet)
    assert factors.paces.each[0].scatter.spread == pytest.approx(scatter, abs=0.045)
    assert over_truth(town, factors, log, fleet).mean() == pytest.approx(1, abs=0.04)


def test_the_long_tail_counts_and_a_mistyped_time_does_not(town, plain, fleet):
    late = pd.to_timedelta(np.where(np.arange(len(plain)) % 40 == 7, 15, 0), "min")
    log = plain.assign(on_scene=plain.on_scene + late, available=plain.available + late)
    log.loc[[100, 200], ["on_scene", "available"]] += pd.Timedelta(hours=1)
    log.loc[300, ["en_route", "on_scene", "available"]] += pd.Timedelta(hours=12)
    fit = on(fit_log, town, log, fleet)
    minutes = over_truth(town, fit.factors, plain, fleet) * plain.truth
    assert minutes.mean() == pytest.approx(plain.truth.mean() + 15 / 40, rel=0.025)
    assert fit.summary.set_aside["mistyped"].rows == (100, 200, 300)
    assert fit.summary.turnout_min.mean == pytest.approx(1.2, rel=0.03)
    assert fit.factors.paces.each[0].scatter.single(np.array([3.0]), np.array([0.99])) > 15


def test_whole_minutes_are_not_taken_for_scatter(town, plain, fleet):
    log = plain.assign(**{name: plain[name].dt.floor("min") for name in MOMENTS})
    exact, factors = (on(log_factors, town, one, fleet) for one in (plain, log))
    (pace,), (true,) = factors.paces.each, exact.paces.each
    assert over_truth(town, factors, plain, fleet).mean() == pytest.approx(1, abs=0.03)
    assert np.mean(pace.turnout_min) == pytest.approx(1.2, rel=0.04)
    assert pace.scatter.spread == pytest.approx(0.3, abs=0.025)
    found, wanted = (one.scatter.single(np.full(2, 2.5), np.r_[0.1, 0.9]) for one in (pace, true))
    assert np.ptp(found) == pytest.approx(np.ptp(wanted), rel=0.06)


def test_with_no_time_en_route_the_turnout_is_in_the_startup(town, plain, fleet):
    fit = on(fit_log, town, plain.drop(columns=["en_route", "available"]), fleet)
    minutes = over_truth(town, fit.factors, plain, fleet) * plain.truth
    assert minutes.mean() == pytest.approx(plain.truth.mean() + 1.2, rel=0.025)
    assert fit.summary.turnout_min is None and not fit.factors.paces.each[0].turnout_min
    assert fit.summary.startup_min > 1.3 and "part of the start-up" in said(fit)


def test_with_no_units_the_nearest_post_is_taken(town, plain, fleet):
    stations = fleet[:6].drop(columns="kind")
    fit = on(fit_log, town, plain.drop(columns=["unit", "kind"]), stations)
    assert fit.summary.origins == "nearest post" and "from the nearest post" in said(fit)
    assert over_truth(town, fit.factors, plain, fleet).mean() == pytest.approx(1, abs=0.04)


def test_ids_match_forgivingly_but_not_by_accident(town, log, fleet):
    written = fleet.assign(id=fleet.id.str.lower().str.replace("0", " "))
    rows = on(fleet_rows, town, log, written.drop(columns="kind"))
    assert fleet.id[rows.vehicle].tolist() == log.unit.tolist()
    assert list(rows.kinds) == ["ENGINE", "TRUCK"] and not rows.warnings

    numbered = log.assign(unit=log.unit.replace({"T01": "2"}))
    stations = fleet[:6].assign(id=range(1, 7))
    rows = on(fleet_rows, town, numbered, stations)
    assert not rows.by_unit and (rows.ours == (log.kind == "ENGINE")).all()
    assert (fleet.id[rows.vehicle[rows.ours]].to_numpy() == log.unit[rows.ours]).mean() > 0.7
    rows = on(fleet_rows, town, numbered, stations.drop(columns="kind"))
    assert not rows.by_unit and rows.ours.all() and "all kinds" in " ".join(rows.warnings)
    with pytest.raises(geomfl.GeomflError, match="'ENGINE' and 'TRUCK' in the log and 'Boat'"):
        on(fleet_rows, town, log, stations.assign(kind="Boat"))


def test_strange_and_misplaced_units_are_named_and_do_not_spoil_the_fit(town, plain, fleet):
    listed = fleet[:5].copy()
    listed.loc[[0, 1], ["lat", "lon"]] = fleet.loc[[1, 0], ["lat", "lon"]].to_numpy()
    fit = on(fit_log, town, plain, listed)
    assert "another post: 'E01' and 'E02'" in said(fit) and "the unit 'E06'" in said(fit)
    aside, units = fit.summary.set_aside, plain.unit.value_counts()
    assert aside["posted_elsewhere"].trips == units[["E01", "E02"]].sum()
    assert aside["not_in_fleet"].trips == units["E06"]
    others = plain[plain.unit.isin(["E03", "E04", "E05"])]
    minutes = over_truth(town, fit.factors, others, fleet) * others.truth
    recorded = (others.on_scene - others.en_route).dt.total_seconds() / 60
    assert minutes.mean() == pytest.approx(recorded.mean(), rel=0.02)


def test_a_kind_that_roams_gives_no_trips(town, log, fleet):
    names = np.random.default_rng(0).choice(fleet.id[6:], len(log))
    fit = on(fit_log, town, log.assign(unit=log.unit.where(log.kind == "ENGINE", names)), fleet)
    assert "'TRUCK' evidently roam" in said(fit)
    assert fit.summary.trips < (log.kind == "ENGINE").sum()
    trucks = log[log.kind == "TRUCK"]
    assert over_truth(town, fit.factors, trucks, fleet).mean() == pytest.approx(1, abs=0.05)


def test_a_dispatcher_who_ignores_distance_does_not_slow_the_roads(town, fleet):
    log = made_up_log(town.graph, 600, seed=4, routine=0, trucks=0, nearest=False)
    fit = on(fit_log, town, log, fleet)
    assert "was not the nearest" in said(fit) and "roam" not in said(fit)
    assert over_truth(town, fit.factors, log, fleet).mean() == pytest.approx(1, abs=0.04)


def test_rare_priorities_share_a_pace_that_leans_on_their_kind(town, plain, fleet):
    rare = np.arange(len(plain)) % 200
    log = plain.assign(priority=np.where(rare < 2, rare + 2, 1))
    pooled, common = on(log_factors, town, log, fleet).paces.each
    assert (pooled.priority, pooled.calls, common.priority) == ("", 12, "1")
    assert pooled.drive == pytest.approx(common.drive, rel=0.2)
    assert pooled.turnout_min == pytest.approx(common.turnout_min, rel=0.25)


def test_every_row_is_fitted_or_counted_by_its_reason(town, log, fleet):
    log = log[:400].copy()
    log.loc[10, "on_scene"], log.loc[20, "en_route"] = pd.NaT, pd.NaT
    log.loc[30, "on_scene"] = log.en_route[30] + pd.Timedelta(seconds=1)
    log.loc[log.incident == log.incident[40], "lat"] += 0.2
    summary = on(fit_log, town, log, fleet).summary
    aside = summary.set_aside
    assert summary.trips + sum(one.trips for one in aside.values()) == summary.rows == 400
    faults = {"no_time": 10, "no_en_route": 20, "off_the_roads": 40}
    assert all(row in aside[name].rows for name, row in faults.items())
    idle = log.dispatched - log.groupby("unit").available.shift()
    assert set(aside["not_at_post"].rows) <= set(log.index[idle < pd.Timedelta(minutes=15)])
    assert aside["not_at_post"].trips > 20


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda log: log[:25], "usable trips.*at least 30"),
        (lambda log: log.drop(columns="on_scene"), "when its units arrived"),
        (lambda log: log.assign(lat=log.lat + 3), "another city"),
        (lambda log: log.assign(on_scene=log.en_route + pd.Timedelta(seconds=2)), "faster than"),
    ],
)
def test_a_log_that_cannot_be_fitted_is_refused(town, plain, fleet, change, message):
    with pytest.raises(geomfl.GeomflError, match=message):
        on(log_factors, town, change(plain), fleet)


def test_a_calibration_holds_no_time_of_a_call(town, plain, fleet):
    log = plain[:80].assign(**{name: plain[name][:80].dt.tz_localize("UTC") for name in MOMENTS})
    fit = on(fit_log, town, log, fleet, timezone="Europe/Berlin")
    assert {(moment % 86400, ahead) for moment, ahead in fit.factors.clock.offsets} == {(0, 3600)}
    weights = np.reshape(fit.factors.hour_weights, (7, 24))
    assert (weights[:5] == weights[0]).all() and weights[0].min() > 0.1
    assert not re.search(r"2025|\d\d:\d\d", json.dumps(as_json(fit.summary)))


def test_a_tail_that_is_longer_on_short_trips_does_not_flatter_the_bulk():
    rng, none = np.random.default_rng(0), np.zeros(20_000, int)
    route = rng.uniform(0.5, 4, len(none))
    late = (rng.random(len(none)) < 0.06 / route) * rng.exponential(12, len(none))
    response = (1 + route) * rng.lognormal(-0.045, 0.3, len(none)) + late
    calls = Responses(none, none, route, response, none * np.nan, none * 0.0)
    (pace,) = fit_paces(calls, [("", "")], np.zeros(1), 1.8, is_rounded=False).each
    for limit in (2, 3, 4, 6, 10):
        chance = pace.scatter.chance_within(1.8 + pace.drive * route, np.full(len(none), limit))
        assert chance.mean() == pytest.approx((response <= limit).mean(), abs=0.01)


@pytest.fixture(scope="module")
def san_francisco(shared):
    folder = shared / "dispatch"
    rows = pd.read_csv(folder / "san_francisco_2020.csv.gz", dtype=str)
    units = pd.read_csv(folder / "san_francisco_units.csv")
    return geomfl.Network.from_file(folder / "san_francisco_roads.zip"), units, rows


@pytest.mark.parametrize("only", [{"Unit Type": "ENGINE", "Final Priority": "3"}, {}])
@pytest.mark.parametrize("fitted_week", [0, 1])
def test_one_week_of_san_francisco_predicts_the_other(san_francisco, only, fitted_week):
    roads, units, rows = san_francisco
    is_fitted = (rows["Call Date"] > "04/13/2020") == fitted_week
    calibration = geomfl.Calibration(on(fit_log, roads, rows[is_fitted], units, only=only))

    rows = rows[~is_fitted & (rows["Unit Type"] == "ENGINE") & (rows["Final Priority"] == "3")]
    engines = units[units.kind == "ENGINE"]
    run = geomfl.simulate(roads, engines, log=rows, calibration=calibration, target=5)
    sent, arrived = (
        pd.to_datetime(rows[name], format="%m/%d/%Y %I:%M:%S %p").groupby(rows["Incident Number"])
        for name in ("Dispatch DtTm", "On Scene DtTm")
    )
    recorded = (arrived.min() - sent.min()).dt.total_seconds() / 60
    recorded, found = recorded[recorded > 0], run.calls["response_min"].dropna()
    assert found.mean() == pytest.approx(recorded.mean(), rel=0.04)
    assert found.quantile(0.9) == pytest.approx(recorded.quantile(0.9), rel=0.05)
    assert (found <= 5).mean() == pytest.approx((recorded <= 5).mean(), abs=0.03)
    calls = pd.concat([run.calls["vehicle"].value_counts(), rows["Unit ID"].value_counts()], axis=1)
    assert calls.reindex(engines.id).fillna(0).corr().iloc[0, 1] >= 0.9


def test_a_call_with_no_end_lasts_as_long_as_in_a_replay(town, plain, fleet):
    unended = plain.drop(columns=["unit", "available"])
    ended = unended.assign(available=plain.dispatched + pd.Timedelta(minutes=90))
    stated, given, in_column, assumed = (
        on(fit_log, town, one, fleet[:6], **options)
        for one, options in (
            (ended, {"busy_min": 5}),
            (unended, {"busy_min": 90}),
            (unended.assign(busy_min=90), {}),
            (unended, {}),
        )
    )

    def drive(fit):
        return over_truth(town, fit.factors, plain, fleet).mean()

    assert drive(given) == pytest.approx(drive(in_column))
    # With an end of its own, a call keeps its time on scene in a replay, and not its whole length.
    assert drive(given) == pytest.approx(drive(stated), rel=0.06)
    assert drive(assumed) > 1.05 * drive(stated)
    assert "had no effect" in said(stated)
    assert "45 minutes" in said(assumed)
    assert "busy_min" not in said(given) + said(in_column)

"""Ambulances that roam: from made-up posts, a fitted factor makes a replay meet the records."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy.sparse.csgraph import dijkstra

import geomfl
from geomfl.calibration import backtest
from geomfl.calibration.fit_log import fit_log
from tests.calibration import made_up
from tests.calibration.test_log_fit import MOMENTS, on, said
from tests.cli.running import DATA

pytestmark = pytest.mark.filterwarnings("ignore::geomfl.GeomflWarning")
ROUTINE, SERVICE = 2.0, {"priorities": "1,2", "hospitals": DATA / "hospitals.csv"}


def roaming(graph, count, seed):
    """Each call gets the nearest of four ambulances that are anywhere, and half go to hospital."""
    rng, nodes = np.random.default_rng(seed), graph.nodes
    places = rng.choice(np.flatnonzero(nodes.candidate), 100)
    routes = dijkstra(made_up.matrix_of(graph, made_up.true_minutes(graph)), indices=places)
    scene = rng.choice(np.flatnonzero(nodes.candidate & np.isfinite(routes[0])), count)
    route = routes[rng.integers(100, size=(4, count)), scene].min(axis=0)
    priority, has_patient = rng.integers(1, 3, count), rng.random(count) < 0.5
    trip = (0.5 + route * np.where(priority == 2, ROUTINE, 1)) * rng.lognormal(0, 0.25, count)
    steps = [rng.exponential(25, count).cumsum(), rng.gamma(10, 0.1, count), trip]
    steps += [np.full(count, 15), 6 * has_patient, 20 * has_patient]
    moments = [*MOMENTS[:3], "leaves_scene", "at_hospital", "available"]
    seconds = (60 * np.cumsum(steps, axis=0)).round().astype("timedelta64[s]")
    log = pd.DataFrame(dict(zip(moments, np.datetime64("2025-03-03") + seconds, strict=True)))
    log.loc[~has_patient, ["leaves_scene", "at_hospital"]] = pd.NaT
    units = [f"M{one % 12}" for one in range(count)]
    log = log.assign(incident=10**6 + log.index, unit=units, kind="MEDIC", priority=priority)
    return log.assign(lat=nodes.lat[scene], lon=nodes.lon[scene])


@pytest.fixture(scope="module")
def logs(town):
    engines = made_up.made_up_log(town.graph, 400, seed=0, routine=0, trucks=0)
    return pd.concat([engines, roaming(town.graph, 1500, 1)]), roaming(town.graph, 1500, 2)


@pytest.fixture(scope="module")
def fleet(town):
    engines = made_up.made_up_fleet(town.graph)[:6]
    shifts = ["", "", "", "", "", "08:00-20:00"]
    return pd.concat([engines, engines.assign(id=list("abcdef"), kind="MEDIC", shift=shifts)])


@pytest.fixture(scope="module")
def calibration(town, logs, fleet):
    # The backtest has tests of its own, and one draw of it is enough here.
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(backtest, "_MOST_DRAWS", 1)
        return geomfl.calibrate(town, log=logs[0], fleet=fleet, **SERVICE)


def over_records(town, fleet, log, calibration, **options):
    """The simulated mean and 90th percentile of each priority, over the recorded ones."""
    calls = geomfl.simulate(town, fleet, log=log, calibration=calibration, **options).calls
    recorded = (log.on_scene - log.dispatched).dt.total_seconds() / 60
    both = pd.DataFrame({"own": calls.response_min, "real": recorded}).groupby(log.priority)
    return pd.concat([both.mean(), both.quantile(0.9)]).eval("own / real").to_numpy()


def test_other_days_are_met_for_each_priority_and_fewer_ambulances_are_slower(
    town, logs, fleet, calibration
):
    assert over_records(town, fleet, logs[1], calibration, **SERVICE) == pytest.approx(1, abs=0.1)
    assert over_records(town, fleet[:-3], logs[1], calibration, **SERVICE).min() > 1.25


def test_units_that_roam_under_their_own_ids_answer_the_rows_of_unlisted_ones_too(
    town, logs, fleet
):
    medics = fleet[6:].assign(id=[f"M{one}" for one in range(6)])
    fit = on(fit_log, town, logs[0], medics)
    assert "evidently roam" in said(fit)
    assert sum(one.calls for one in fit.summary.paces) == 1500
    fitted_days = logs[0].query("kind == 'MEDIC'")
    means = over_records(town, medics, fitted_days, geomfl.Calibration(fit))[:2]
    assert means == pytest.approx(1, abs=0.04)


def test_trips_that_have_nothing_to_do_with_the_posts_leave_the_roads_as_they_are(
    town, logs, fleet
):
    log = logs[1].assign(lat=np.roll(logs[1].lat, 1), lon=np.roll(logs[1].lon, 1))
    fit = on(fit_log, town, log, fleet[6:])
    assert "roads keep their own minutes" in said(fit)
    assert fit.factors.minutes(town.graph.edges) == pytest.approx(town.graph.edges.minutes)
    calibration = geomfl.Calibration(fit)
    assert over_records(town, fleet[6:], log, calibration) == pytest.approx(1, abs=0.1)
    one_post = fleet[6:7].assign(count=6)
    assert over_records(town, one_post, log, calibration).min() > 1.2


def test_the_factor_is_marked_and_its_minutes_are_what_a_replay_loses_without_it(
    town, logs, fleet, calibration, tmp_path
):
    path = calibration.save(tmp_path / "fit.json")
    stored, paces = json.loads(path.read_text("utf-8")), calibration.summary["paces"]
    assert [(one["kind"], "stand_in" in one) for one in paces] == [
        ("ENGINE", False),
        *[("MEDIC", True)] * 2,
    ]
    assert "unknown posts of MEDIC" in stored["verdict"]
    assert "How much is a fitted factor" in path.with_suffix(".html").read_text("utf-8")

    # A file from before these fields still opens. With so many vehicles, the nearest is free.
    del stored["fitted_with"], stored["transport"]
    for pace in stored["paces"]:
        del pace["stand_in"], pace["extra_min"]
        pace["drive"] = 1
    (tmp_path / "plain.json").write_text(json.dumps(stored), "utf-8")
    medics, routine = fleet[6:].assign(count=3), logs[1].query("priority == 2")
    fitted, plain = (
        geomfl.simulate(town, medics, log=routine, calibration=one, scatter=0)
        for one in (path, tmp_path / "plain.json")
    )
    (part,) = fitted.summary["fitted"]
    lost = fitted.calls.response_min.mean() - plain.calls.response_min.mean()
    assert part["fitted_min"] == pytest.approx(lost, rel=0.15)
    assert "fitted" not in plain.summary
    assert "made with `priorities` and with `hospitals`" in " ".join(fitted.summary["warnings"])


def test_drives_to_hospital_last_as_recorded_and_longer_with_a_hospital_less(
    town, logs, fleet, calibration
):
    def busy_min(hospitals):
        run = geomfl.simulate(
            town, fleet, log=logs[1], calibration=calibration, hospitals=hospitals
        )
        return (run.responses.available - run.responses.on_scene).mean().total_seconds() / 60

    recorded = (logs[1].available - logs[1].on_scene).mean().total_seconds() / 60
    hospitals = pd.read_csv(SERVICE["hospitals"])
    assert calibration.summary["transport"]["recorded_min"] == 6
    assert busy_min(hospitals) == pytest.approx(recorded, abs=0.15)
    assert busy_min(hospitals[:1]) > recorded + 0.3


def test_a_plan_takes_the_same_minutes_as_a_replay_with_all_vehicles_free(
    town, logs, fleet, calibration
):
    medics = fleet[6:].assign(count=5, shift="")
    plan = geomfl.evaluate(town, medics, logs[1], calibration=calibration)
    run = geomfl.simulate(town, medics, log=logs[1], calibration=calibration, return_="instant")
    assert plan.summary["after"]["mean"] == pytest.approx(run.calls.response_min.mean(), rel=0.02)


def test_a_fleet_that_is_too_small_is_named_and_is_not_made_to_look_right(town, logs, fleet):
    fit = on(fit_log, town, logs[0], fleet[:8])
    assert "for a free vehicle of the kind 'MEDIC'" in said(fit)
    assert over_records(town, fleet[:8], logs[1], geomfl.Calibration(fit)).min() > 1.5


def test_a_vehicle_off_shift_does_not_make_the_others_seem_slow(town, fleet):
    engines = fleet[:6].assign(shift=["08:00-20:00"] * 3 + [""] * 3)
    log = made_up.made_up_log(town.graph, 800, seed=5, routine=0, trucks=0)
    truth = on(fit_log, town, log, engines.drop(columns="shift"))
    run = geomfl.simulate(town, engines, log=log, calibration=geomfl.Calibration(truth))
    rows = run.responses.dropna(subset="on_scene").astype({"id": int})
    rows = rows.merge(log[["incident", "lat", "lon"]], left_on="id", right_on="incident")
    worked = rows[["incident", "vehicle", "kind", "lat", "lon", *MOMENTS[::2], "available"]]
    fit = geomfl.Calibration(on(fit_log, town, worked.rename(columns={"vehicle": "unit"}), engines))
    figures = geomfl.simulate(town, engines, log=worked, calibration=fit).summary["recorded"]
    assert figures["simulated"]["mean"] == pytest.approx(figures["mean"], rel=0.04)


def test_options_that_a_calibration_cannot_use_are_refused_or_warned_of(town, logs, fleet):
    with pytest.raises(geomfl.GeomflError, match="names none of the priorities"):
        geomfl.calibrate(town, log=logs[0], fleet=fleet, priorities="A,B")
    with pytest.warns(geomfl.GeomflWarning, match="`hospitals` had no effect"):
        geomfl.calibrate(town, pd.read_csv(DATA / "trips.csv")[:20], **SERVICE)
    engines = logs[0].query("kind == 'ENGINE'")[:60]
    with pytest.warns(geomfl.GeomflWarning, match="lists '9', which none of these calls has"):
        geomfl.calibrate(town, log=engines, fleet=fleet[:6], priorities="1,9")

"""A dispatch export as the log: which rows are replayed, and the records beside the simulation."""

import json

import numpy as np
import pandas as pd
import pytest

import geomfl
from geomfl.output.plan_replay_words import replay_words
from geomfl.output.simulation_records import records_remarks, records_table, records_verdict
from geomfl.results import outcome_in
from geomfl.simulation.log_replay import replay_log
from tests.cli.running import DATA
from tests.planning.towns import table
from tests.simulation.logs import MONDAY, log_at

pytestmark = pytest.mark.filterwarnings("ignore::geomfl.GeomflWarning")
MOMENTS = ["received", "dispatched", "on_scene", "available"]
ROWS = [
    ("A", "M1", "MEDIC", 200, 0, 1, 3, 50),
    ("A", "E1", "ENGINE", 200, 0, 8, 12, 30),
    ("A", "E2", "ENGINE", 200, 0, 9, 14, 16),
    ("B", "E2", "ENGINE", 700, 2, 4, 9, 20),
    ("C", "M1", "MEDIC", 500, 60, 61, 70, 90),
    ("D", "E1", "ENGINE", 100, 100, 101, None, 101.5),
    ("E", "E1", "ENGINE", 90_000, 200, 201, 221, 230),
]
ENGINES = table([(0, 0), (900, 0)], id=["E1", "E2"], kind="Engine")


def export(rows=ROWS):
    """A log from rows of incident, unit, kind, metres east, and `MOMENTS` in minutes."""
    log = pd.DataFrame(rows, columns=["incident", "unit", "unit type", "x", *MOMENTS])
    log[MOMENTS] = log[MOMENTS].apply(lambda one: MONDAY + pd.to_timedelta(one, "min"))
    return log.join(table([(x, 0) for x in log.pop("x")]))


def with_spare(fleet):
    return pd.concat([fleet, table([(0, 0)], id="X")])


def steady(recorded_min):
    """Calls that are 4 minutes from the first engine, and were answered in these minutes."""
    starts = 60 * np.arange(len(recorded_min))
    return export(
        (f"N{at}", "E1", "ENGINE", 400, at, at + 1, at + 1 + minutes, at + 30)
        for at, minutes in zip(starts, recorded_min, strict=True)
    )


def test_an_incident_is_one_call_from_the_first_dispatch_of_the_fleets_kinds(street):
    result = geomfl.simulate(street, ENGINES, log=export(), target=4)
    calls, summary = result.calls, result.summary
    assert calls["id"].tolist() == ["B", "A", "D", "E"]
    assert ((calls["time"] - MONDAY).dt.total_seconds() / 60).tolist() == [4, 8, 101, 201]
    assert calls["busy_min"].tolist() == [16, 22, 0.5, 29]
    assert calls["recorded_unit"].tolist() == ["E2", "E1", "E1", "E1"]
    np.testing.assert_allclose(calls["recorded_response_min"], [5, 4, np.nan, 20])
    np.testing.assert_allclose(calls["response_min"], [2, 2, np.nan, np.nan], rtol=1e-3)
    assert calls["status"].tolist() == ["served", "served", "called_off", "too_far"]
    assert (summary["left_out"]["other_kinds"], summary["left_out"]["too_far"]) == (1, 1)
    assert [one["recorded_calls"] for one in summary["by_vehicle"]] == [2, 2]
    assert "kinds count here: 'ENGINE'" in summary["notes"][0]
    assert not any("only" in one for one in summary["warnings"])


def test_a_doubt_about_the_column_of_kinds_stops_only_a_fleet_with_kinds(street):
    log = export().assign(**{"vehicle type": ["Van", "Van", "Rig", "Rig", "Van", "Rig", "Van"]})
    with pytest.raises(geomfl.GeomflError, match="kind=NAME"):
        geomfl.simulate(street, ENGINES, log=log)
    result = geomfl.simulate(street, ENGINES.drop(columns="kind"), log=log)
    assert result.calls["id"].tolist() == ["A", "B", "C", "D", "E"]
    assert any("kind=NAME" in one for one in result.summary["warnings"])


def test_the_simulation_is_held_beside_the_records_of_just_the_same_incidents(street):
    result = geomfl.simulate(street, ENGINES, log=export(), target=4)
    recorded = result.summary["recorded"]
    assert [recorded[one] for one in ("count", "p90", "max")] == pytest.approx([3, 17, 20])
    assert recorded["within"] == {"4": 1 / 3}
    assert (recorded["replayed"]["count"], recorded["replayed"]["mean"]) == (2, 4.5)
    assert recorded["simulated"]["mean"] == pytest.approx(2, rel=1e-3)
    said = " ".join(records_remarks(result._simulated.summary))
    assert "With 1 more that could not be simulated, the recorded mean is 9.67 min" in said
    assert "whole minutes" in said


@pytest.mark.parametrize(
    ("recorded_min", "verdict"),
    [
        ([3.95, 4.05] * 10, "close"),
        ([4.5] * 20, "quicker"),
        ([3.5] * 20, "slower"),
        ([3.0] * 16 + [8.0] * 4, "quicker"),
    ],
)
def test_a_simulation_that_flatters_in_any_figure_is_said_to(street, recorded_min, verdict):
    result = geomfl.simulate(street, ENGINES, log=steady(recorded_min), target=6)
    assert result.summary["recorded"]["verdict"] == verdict
    said = records_verdict(result._simulated.summary)
    assert ("flatter" in said, "calibrate" in said) == (verdict == "quicker", verdict != "close")


def test_whole_minutes_neither_hide_a_flattering_share_nor_fault_a_true_one(street):
    rng, log = np.random.default_rng(0), steady([0] * 2000)
    log[MOMENTS] = log[MOMENTS].add(pd.to_timedelta(rng.random(2000), "min"), axis=0)
    minutes = 4 * rng.lognormal(-(0.3**2) / 2, 0.3, 2000)
    log["on_scene"] = log["dispatched"] + pd.to_timedelta(minutes, "min")
    log[MOMENTS] = log[MOMENTS].apply(lambda one: one.dt.floor("min"))
    true, wide = (
        geomfl.simulate(street, ENGINES, log=log, target=4, scatter=one).summary["recorded"]
        for one in (0.3, 0.6)
    )
    assert true["within"]["4"] > wide["simulated"]["within"]["4"] > true["simulated"]["within"]["4"]
    assert (true["verdict"], wide["verdict"]) == ("close", "quicker")


@pytest.mark.parametrize("change", [{}, {"remove": 1, "max_moves": 0}])
def test_the_records_test_the_fleet_as_it_was_and_never_a_plan(street, change):
    log = steady([3.95, 4.05] * 10)
    log.loc[:1, "unit"] = "E2"
    plan = geomfl.plan(street, ENGINES, log, **change).vehicles
    alone = geomfl.simulate(street, plan, log=log, target=6).summary
    assert alone["recorded"]["verdict"] is None
    assert "is a plan" in alone["notes"][0]
    assert not alone["warnings"]
    for first, second in ((plan, ENGINES), (ENGINES, plan)):
        result = geomfl.simulate(street, first, log=log, against=second, target=6)
        recorded = result.summary["recorded"]
        assert recorded["verdict"] == "close"
        assert recorded["simulated"]["mean"] == pytest.approx(4, rel=1e-3)
        assert ("fleet" in recorded) == (first is plan)
        assert recorded.get("fleet", "") in records_table(result._simulated.summary)[0][2]


def test_move_up_is_not_held_against_records_that_had_none(street):
    log = steady([3.95, 4.05] * 30)
    summary = geomfl.simulate(street, ENGINES, log=log, move_up=True, target=6).summary
    assert summary["response"]["mean"] < 3
    assert summary["recorded"]["simulated"]["mean"] == pytest.approx(4, rel=1e-3)
    assert summary["recorded"]["verdict"] == "close"


def test_the_records_are_those_of_the_days_and_rows_that_are_replayed(street):
    log = steady([5] * 24 + [9] * 24)
    log.loc[:3, "unit"] = "E2"
    summary = geomfl.simulate(street, ENGINES, log=log, days=1, only={"unit": "E1"}).summary
    assert (summary["recorded"]["count"], summary["recorded"]["mean"]) == (20, 5)
    assert summary["set_aside"] == {"only": 4}
    assert "Set aside in reading the log: 4 rows" in summary["notes"][-1]


@pytest.mark.parametrize(
    ("fleet", "log", "said"),
    [
        (ENGINES.drop(columns="kind"), export(), "`only='unit type=ENGINE'`"),
        (ENGINES.assign(kind="Pump", id=["a", "b"]), export(), "several kinds of unit"),
        (ENGINES[:1], export(), "not in the fleet table ('E2')"),
        (ENGINES.assign(kind=["ENGINE", "Ladder"]), export(), "kind 'Ladder', so those vehicles"),
        (ENGINES.assign(kind=["MEDIC", "ENGINE"]).pipe(with_spare), export(), "no kind for 'X'"),
        (ENGINES, export().drop(columns="dispatched"), "no time of dispatch"),
        (ENGINES, export().drop(columns="available"), "45 minutes"),
        (ENGINES, export([*ROWS, ("F", "E1", "ENGINE", 0, 300, 301, 303, 3301)]), "50 hours"),
    ],
)
def test_a_log_that_may_not_be_the_fleets_work_is_doubted(street, fleet, log, said):
    assert said in " ".join(geomfl.simulate(street, fleet, log=log).summary["warnings"])


def test_kinds_are_said_to_be_alike_unless_the_calls_ask_for_them(street):
    fleet = ENGINES.assign(kind=["ENGINE", "MEDIC"], id=["a", "b"])
    for calls in ({"log": export().drop(columns="unit type")}, {"rate": 0.1}):
        summary = geomfl.simulate(street, fleet, **calls).summary
        assert "'ENGINE' and 'MEDIC' are treated alike" in summary["notes"][0]
        assert "other_kinds" not in summary["left_out"]
    assert "alike" not in " ".join(geomfl.simulate(street, fleet, log=export()).summary["notes"])


@pytest.mark.parametrize(
    ("kinds", "log"),
    [
        (["ENGINE", "ENGINE", "medic"], export()),
        (["Pump", "Pump", "Ambulance"], export()),
        (["ENGINE", None, None], export()),
        (["Pump", "Pump", "Ambulance"], export().drop(columns="unit type")),
    ],
)
def test_a_kind_that_is_blank_or_spelled_otherwise_is_told_by_the_units_id(street, kinds, log):
    fleet = table([(0, 0), (500, 0), (900, 0)], id=["E1", "E2", "M1"], kind=kinds)
    calls = geomfl.simulate(street, fleet, log=log).calls.set_index("id")
    assert calls["vehicle"][["B", "C"]].tolist() == ["E2", "M1"]


def test_a_new_vehicle_does_the_work_of_the_others_whose_kind_is_spelled_like_its_own(street):
    fleet = table([(0, 0), (900, 0), (700, 0)], id=["E1", "E2", "New"], kind="Pump")
    result = geomfl.simulate(street, fleet, log=export())
    assert result.calls.set_index("id")["vehicle"]["B"] == "New"
    assert "never sent" not in " ".join(result.summary["warnings"])


def test_only_a_log_with_arrivals_adds_records_to_a_folder_of_the_same_format(street, tmp_path):
    plain = export(ROWS[3:])[["incident", "received", "lat", "lon"]]
    for log, has_records in ((plain, False), (export(), True), (plain, False)):
        folder = geomfl.simulate(street, ENGINES, log=log).save(tmp_path / "out")
        summary = json.loads((folder / "summary.json").read_text())
        assert (summary["format"], "recorded" in summary) == (1, has_records)
        assert ("recorded_calls" in summary["by_vehicle"][0]) == has_records
        assert ("recorded_response_min" in pd.read_csv(folder / "calls.csv")) == has_records


def test_san_franciscos_export_as_published_keeps_its_engines_busy_5_per_cent(shared):
    folder = shared / "dispatch"
    network = geomfl.Network.from_file(folder / "san_francisco_roads.zip")
    fleet, log = folder / "san_francisco_units.csv", folder / "san_francisco_2020.csv.gz"
    vehicles = geomfl.simulate(network, fleet, log=log).vehicles
    engines = vehicles[vehicles["id"].str.startswith("E")]
    assert 0.04 < engines["load"].mean() < 0.06
    assert engines["calls"].corr(engines["recorded_calls"]) > 0.9
    only = {"Unit Type": "ENGINE", "Final Priority": "3"}
    recorded = geomfl.simulate(network, fleet, log=log, only=only, target=5).summary["recorded"]
    figures = recorded["count"], recorded["mean"], recorded["p90"], 10 * recorded["within"]["5"]
    assert figures == pytest.approx((2270, 4.29, 6.02, 7.89), abs=0.005)
    assert recorded["verdict"] == "quicker"


def test_a_replay_for_a_plan_is_the_simulation_of_those_vehicles():
    network, fleet = geomfl.Network.from_file(DATA / "town.osm.gz"), pd.read_csv(DATA / "units.csv")
    asked = {"log": DATA / "dispatch.csv", "scatter": 0.3, "seed": 5}
    runs = geomfl.simulate(network, fleet, **asked)._simulated.runs
    inputs, source, node = runs.inputs, runs.source, runs.fleets[0].node.copy()
    scene, node[2] = source.table["node"].to_numpy()[np.argsort(source.incident)], -1
    replayed = replay_log(
        inputs.log, runs.fleets[0], runs.travel, inputs.edits, scene, inputs.options, node
    )
    calls = geomfl.simulate(network, fleet.drop(2), **asked).calls
    assert fleet["id"].reindex(replayed.vehicle).fillna("").tolist() == [
        *calls["vehicle"].fillna("")
    ]
    np.testing.assert_allclose(replayed.run.response_min, calls["response_min"])
    np.testing.assert_allclose(replayed.recorded_min, calls["recorded_response_min"])


def test_a_row_of_no_kind_takes_any_vehicle_and_work_that_is_left_out_is_named(street):
    log = export([*ROWS, ("F", None, None, 300, 300, 301, 304, 320)])
    result = geomfl.simulate(street, ENGINES, log=log)
    assert result.calls.set_index("id")["vehicle"]["F"] == "E1"
    assert "other kinds of vehicle went to them: 'MEDIC'" in " ".join(result.summary["warnings"])


def test_a_call_with_no_end_lasts_until_its_last_recorded_time(street):
    log = steady([4.5] * 3).drop(columns="available")
    log["at_hospital"] = log["on_scene"] + pd.Timedelta(minutes=52)
    result = geomfl.simulate(street, ENGINES, log=log)
    stay = result.responses["available"] - result.responses["on_scene"]
    np.testing.assert_allclose(stay.dt.total_seconds(), 52 * 60, atol=0.01)
    assert "handover at a hospital then counts as nothing" in " ".join(result.summary["warnings"])


def test_removing_the_last_of_a_kind_looks_bad_in_the_plans_replay(street):
    rows = [
        (f"N{at}", unit, kind, 100, 60 * at, 60 * at + 1, 60 * at + 4, 60 * at + 20)
        for at in range(20)
        for unit, kind in (("E1", "ENGINE"), ("L1", "LADDER"))
    ]
    fleet = table([(0, 0), (300, 0)], id=["E1", "L1"], kind=["ENGINE", "LADDER"])
    plan = geomfl.plan(street, fleet, export(rows), remove=1, max_moves=0)
    assert plan.summary["replay"]["by_kind"] == [
        {"kind": "ENGINE", "before": 1, "after": 1, "unmet": 0},
        {"kind": "LADDER", "before": 1, "after": 0, "unmet": 20},
    ]
    said = replay_words(outcome_in(plan).summary)
    assert said.is_bad
    assert "20 requests for LADDER can no longer be met" in said.lead


def flat_log(days, seed=0):
    """Two calls an hour at any time, along the street."""
    rng = np.random.default_rng(seed)
    minutes = np.sort(rng.uniform(0, 1440 * days, 48 * days))
    return log_at(minutes, [(100 * x, 0) for x in rng.integers(10, size=48 * days)], busy_min=30)


def test_chance_in_a_short_log_makes_no_peaks_when_its_calls_grow(street):
    fleet, log, asked = table([(400, 0)] * 6), flat_log(8), {"rate": 7, "days": 120}
    like, even = (
        geomfl.simulate(street, fleet, demand, **asked, **more).summary["waiting"]["share"]
        for demand, more in ((log, {}), (log[["lat", "lon"]], {"busy_min": 30}))
    )
    assert like == pytest.approx(even, abs=0.04)


def test_the_interval_of_calls_drawn_from_a_log_holds_the_truth_behind_the_log(street):
    """Nobody waits, and calls lie 0 to 9 minutes from the post, so the true mean is 4.5."""
    runs = (
        geomfl.simulate(street, table([(0, 0)] * 9), flat_log(3, seed), days=60, return_="instant")
        for seed in range(20)
    )
    low, high = np.transpose([run.summary["response"]["mean_interval"] for run in runs])
    assert ((low < 4.5) & (high > 4.5)).sum() >= 17
    assert (high - low).mean() < 1.3


def test_priorities_may_be_a_list_in_python(street):
    log = steady([4.5] * 4).assign(priority=[1, 2, 2, 1])
    summary = geomfl.simulate(street, ENGINES, log=log, priorities=[2, 1]).summary
    assert summary["settings"]["priorities"] == "2,1"


@pytest.mark.parametrize("header", ["Zipcode of Incident", "Incident Postal Code", "Call Zip"])
def test_a_postcode_is_never_a_time_of_day(street, header):
    log = table([(0, 0)] * 3, **{"Call Date": "2020-04-07", header: ["94112", "94102", "94103"]})
    with pytest.raises(geomfl.GeomflError, match="time"):
        geomfl.simulate(street, ENGINES, log=log)


def test_a_column_that_may_hold_the_kinds_is_pointed_out(street):
    fleet = table([(0, 0)] * 3, type=["ENGINE", "ENGINE", "TRUCK"])
    assert "name it kind" in " ".join(geomfl.evaluate(street, fleet).summary["warnings"])

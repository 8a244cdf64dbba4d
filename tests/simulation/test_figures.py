"""What a simulation says of kinds, priorities and shifts, and its two tables."""

import json

import numpy as np
import pandas as pd
import pytest

import geomfl
from geomfl.output import simulation_parts as parts
from geomfl.output import simulation_words as words
from geomfl.output.report_words import TERMINAL
from geomfl.output.simulation_changes import verdicts
from geomfl.output.simulation_records import records_verdict
from geomfl.output.spreadsheet import write_csv
from geomfl.simulation.figures import Doubt, _p90_change_interval
from tests.cli.running import DATA
from tests.output.outcomes import AWKWARD
from tests.planning.towns import table
from tests.simulation.logs import MONDAY, log_at
from tests.simulation.mixed_service import FLEET, HOSPITALS, mixed_log

pytestmark = pytest.mark.filterwarnings("ignore::geomfl.GeomflWarning")
TIMES = ["requested", "dispatched", "on_scene", "leaves_scene", "at_hospital", "available"]
MINUTE = pd.Timedelta(minutes=1)
PAIR = table([(0, 0), (900, 0)], id=["E1", "M1"], kind=["ENGINE", "MEDIC"])


@pytest.fixture(scope="module")
def network():
    return geomfl.Network.from_file(DATA / "town.osm.gz")


@pytest.fixture(scope="module")
def service(network, tmp_path_factory):
    """A simulation with all that a service has, and its two files as they are read back."""
    options = {"hospitals": HOSPITALS, "priorities": "1,2", "scatter": 0.3, "target": 6}
    result = geomfl.simulate(
        network, FLEET, log=mixed_log(), against=FLEET.drop(index=7), **options
    )
    folder = result.save(tmp_path_factory.mktemp("service"))
    sent = pd.read_csv(folder / "responses.csv", parse_dates=TIMES, dtype={"priority": str})
    return result, pd.read_csv(folder / "calls.csv", parse_dates=["time"]), sent


def responses_in(rows, start="requested", arrival="on_scene", incident="id"):
    firsts = rows.groupby(incident)[[start, arrival]].min()
    return ((firsts[arrival] - firsts[start]) / MINUTE).dropna()


def two_kinds(engine_min, medic_min, gap_min=60, busy_min=30):
    """Calls 2 minutes from the engine and 7 from the medic, which took these minutes."""
    rows = [
        (f"N{at}", kind, gap_min * at, gap_min * at + minutes, gap_min * at + own_busy_min)
        for at, both in enumerate(zip(engine_min, medic_min, strict=True))
        for kind, minutes, own_busy_min in zip(
            ("ENGINE", "MEDIC"), both, (10, busy_min), strict=True
        )
    ]
    log = pd.DataFrame(rows, columns=["incident", "kind", "dispatched", "on_scene", "available"])
    log[log.columns[2:]] = log.iloc[:, 2:].apply(lambda one: MONDAY + one * MINUTE)
    return log.join(table([(200, 0)] * len(log)))


def test_responses_csv_has_every_vehicle_sent_and_gives_back_each_response(service):
    result, calls, sent = service
    assert list(sent)[:6] == ["id", "vehicle", "kind", "dispatched", "on_scene", "available"]
    asked = mixed_log().query("`Unit Type` != 'SUPERVISOR'")
    assert (len(sent), sent["on_scene"].isna().sum()) == (
        len(asked),
        asked["On Scene"].isna().sum(),
    )
    assert (sent["kind"] == sent["vehicle"].map(FLEET.set_index("id")["kind"])).all()
    served = calls.set_index("id").query("status == 'served'")
    again = (sent.groupby("id")["on_scene"].min() - served["time"]).dropna() / MINUTE
    np.testing.assert_allclose(again[served.index], served["response_min"], atol=1e-4)
    patients = sent.dropna(subset="hospital")
    assert len(patients) == asked["At Hospital"].notna().sum()
    assert set(patients["hospital"]) == set(pd.read_csv(HOSPITALS)["id"])
    assert (patients[TIMES].diff(axis=1).iloc[:, 1:] >= 0 * MINUTE).all(axis=None)
    assert result.responses["on_scene"].dropna().tolist() == sent["on_scene"].dropna().tolist()


def test_each_kind_and_priority_has_the_figures_of_its_rows_and_of_its_records(service):
    result, _, sent = service
    summary, log = result.summary, mixed_log().rename(columns={"Unit Type": "kind"})
    log = log.assign(priority=log["Priority"].astype(str)).query("kind != 'SUPERVISOR'")
    found = {f"priority == '{one['priority']}'": one for one in summary["by_priority"]}
    for kind in summary["by_kind"]:
        own = f"kind == '{kind['kind']}'"
        found[own] = kind
        found |= {f"{own} and priority == '{one['priority']}'": one for one in kind["by_priority"]}
    assert len(found) == 2 + 3 * 3
    for query, part in found.items():
        own, rows = responses_in(sent.query(query)), sent.query(query).dropna(subset="on_scene")
        real = responses_in(log.query(query), "Dispatched", "On Scene", "Incident No")
        for figures, minutes, method in (
            (part["response"], own, "inverted_cdf"),
            (part["recorded"]["replayed"], real, "linear"),
            (part["recorded"]["simulated"], own[real.index], "linear"),
        ):
            p90, share = np.quantile(minutes, 0.9, method=method), (minutes <= 6).mean()
            assert [figures["count"], figures["mean"], figures["p90"], figures["within"]["6"]] == (
                pytest.approx([len(minutes), minutes.mean(), p90, share], abs=1e-4)
            )
        first = rows.sort_values("on_scene").drop_duplicates("id")
        assert part["waiting"]["calls"] == (first["dispatched"] > first["requested"]).sum()


def test_incidents_that_were_called_off_are_not_out_of_reach(service):
    result, calls, _ = service
    summary, log = result.summary, mixed_log().query("`Unit Type` != 'SUPERVISOR'")
    called_off = (log.groupby("Incident No")["On Scene"].count() == 0).sum()
    assert (
        summary["left_out"]["called_off"] == (calls["status"] == "called_off").sum() == called_off
    )
    assert (called_off > 0, summary["reached"], summary["left_out"]["unreachable"]) == (True, 1, 0)
    assert not any("reach by road" in one for one in summary["warnings"])


def test_load_is_of_the_time_on_duty_and_overtime_is_the_rest(street):
    fleet = table([(0, 0), (900, 0)], id=["Day", "Night"], shift=["08:00-20:00", "20:00-08:00"])
    log = log_at([600, 1170, 1860], [(100, 0)] * 3, busy_min=[60, 90, 60])
    result = geomfl.simulate(street, fleet, log=log)
    # The period runs from 10:00 to 08:00, and the call of 19:30 lasts until 21:00.
    figures = result.vehicles[["unit_hours", "unit_hours_per_week", "load", "overtime_min"]]
    np.testing.assert_allclose(figures, [[10, 84, 1.5 / 10, 60], [12, 84, 1 / 12, 0]])
    totals = [result.summary[name] for name in figures]
    assert totals == pytest.approx([22, 168, 2.5 / 22, 60])
    assert result.responses["overtime_min"].tolist() == [0, 60, 0]


def test_the_unit_hours_of_a_peak_unit_are_set_against_what_they_buy(service):
    result, calls, _ = service
    against, served = result.summary["against"], calls.query("status == 'served'")
    assert result.summary["unit_hours_per_week"] - against["unit_hours_per_week"] == 84
    before, after = served["response_min"], served["against_response_min"]
    p90 = np.diff(np.quantile([before, after], 0.9, axis=1, method="inverted_cdf"))[0]
    change, by_kind = (
        against["difference"],
        {one["kind"]: one for one in against["difference"]["by_kind"]},
    )
    assert change["p90_interval"][0] < change["p90"] == pytest.approx(p90, abs=1e-6)
    assert (by_kind["ENGINE"]["mean"], by_kind["AMBULANCE"]["more_than_chance"]) == (0, True)
    saved = by_kind["AMBULANCE"]["mean"]
    said = verdicts(result._simulated.summary)[-1]
    assert said.startswith("the first fleet has 84 more unit hours of AMBULANCE a week (1,260 ")
    assert f"take {60 * saved:.0f} s off the mean" in said
    assert f"100 unit hours a week, that is {60 * saved / 0.84:.0f} s" in said


@pytest.mark.parametrize(("calls", "changed"), [(100, 0.05), (1000, 0.3)])
def test_the_interval_of_a_change_in_the_90th_percentile_holds_the_truth(calls, changed):
    rng = np.random.default_rng(0)
    own = rng.lognormal(1.4, 0.45, (200, calls))
    others = np.where(rng.random(own.shape) < changed, 0.6 * own, own)
    truth = np.quantile(others, 0.9) - np.quantile(own, 0.9)
    low, high = np.transpose(
        [_p90_change_interval(*pair, Doubt(5, 1)) for pair in zip(own, others, strict=True)]
    )
    assert ((low <= truth) & (truth <= high)).mean() > 0.9
    assert changed < 0.1 or (high < 0).mean() > 0.5


@pytest.mark.parametrize(("medic_min", "verdict"), [(7, "close"), (9, "quicker"), (5, "slower")])
def test_quick_engines_do_not_hide_a_kind_that_is_off_its_records(street, medic_min, verdict):
    wobble = np.tile([-0.05, 0.05], 15)
    result = geomfl.simulate(street, PAIR, log=two_kinds(2 + wobble, medic_min + wobble))
    summary, recorded = result._simulated.summary, result.summary["recorded"]
    assert recorded["simulated"]["mean"] == pytest.approx(recorded["replayed"]["mean"], rel=1e-3)
    assert recorded["verdict"] == verdict
    assert ("than the records, in at least one figure, for MEDIC." in records_verdict(summary)) == (
        verdict != "close"
    )
    assert f"MEDIC 7.00 min (recorded {medic_min:.2f})" in parts.kinds_sentence(summary, TERMINAL)


def test_a_kind_that_is_off_its_records_by_chance_gets_no_verdict(street):
    log = two_kinds(2 + np.tile([-0.05, 0.05], 5), np.tile([3.1, 12.1], 5))
    summary = geomfl.simulate(street, PAIR, log=log).summary
    assert [one["recorded"]["verdict"] for one in summary["by_kind"]] == ["close", None]


def test_an_overloaded_kind_is_named_and_leaves_the_others_their_figures(street):
    fleet = PAIR.assign(shift=["", "00:00-12:00"])
    result = geomfl.simulate(street, fleet, log=two_kinds([2] * 72, [7] * 72, busy_min=50))
    engines, medics = result.summary["by_kind"]
    assert (engines["overloaded"], medics["overloaded"]) == (False, True)
    assert engines["load"] == pytest.approx(10 / 60, rel=0.02)
    assert (bool(engines["response"]["mean_interval"]), medics["response"]["mean_interval"]) == (
        True,
        None,
    )
    assert "1 vehicle of the kind 'MEDIC', with 0.5 on duty" in result.summary["overload"]
    assert words.headline(result._simulated.summary).endswith("for want of MEDIC vehicles")
    medics = result.responses.query("kind == 'MEDIC'")
    longest = (medics["dispatched"] - medics["requested"]).max().total_seconds() / 60
    waits = words.key_figures(result._simulated.summary, TERMINAL)
    assert waits[1] == ("Longest wait", TERMINAL.time(longest), "for MEDIC")


@pytest.mark.parametrize("way", ["log", "demand"])
def test_a_fleet_that_lacks_a_kind_gets_no_verdict_and_its_calls_count_as_late(street, way):
    calls = {way: two_kinds([2] * 48, [7] * 48)}
    result = geomfl.simulate(street, PAIR, against=PAIR[:1], **calls)
    against, summary = result.summary["against"], result._simulated.summary
    assert (against["difference"]["more_than_chance"], against["unmet"]) == (None, against["calls"])
    assert "can send no MEDIC to" in words.cut_off_sentences(summary)[0]
    assert "cannot be compared" in verdicts(summary)[0]
    assert verdicts(summary)[1].endswith("and the second fleet 0 %.")


def test_a_fleet_that_leaves_second_vehicles_unsent_gets_no_verdict(street):
    log, engines = two_kinds([2] * 30, [7] * 30).assign(kind="ENGINE"), PAIR.assign(kind="ENGINE")
    result = geomfl.simulate(street, engines, against=engines[:1], log=log)
    assert result.summary["against"]["difference"]["more_than_chance"] is None
    assert "the second fleet fails to send 30 vehicles" in verdicts(result._simulated.summary)[0]


def test_a_fleet_whose_vehicles_do_all_kinds_of_work_gets_no_verdict(street):
    log, alike = two_kinds([2] * 30, [7] * 30), PAIR.drop(columns="kind")
    result = geomfl.simulate(street, PAIR, against=alike, log=log)
    assert result.summary["against"]["difference"]["more_than_chance"] is None
    assert [one[:33] for one in verdicts(result._simulated.summary)] == [
        "In the second fleet, any vehicle "
    ]


def test_a_posting_table_is_set_against_fixed_posts(street):
    fleet, log = table([(0, 0), (0, 0)]), log_at(np.arange(40) * 60, [(800, 0)] * 40, busy_min=10)
    result = geomfl.simulate(
        street, fleet, log=log, postings=table([(700, 0), (0, 0)], rank=[1, 2])
    )
    postings, fixed = result.summary["postings"], geomfl.simulate(street, fleet, log=log).summary
    assert (result.summary["move_up"], "postings" in fixed) == (None, False)
    assert postings["without"]["response"] == fixed["response"]
    assert postings["difference"]["mean"] == pytest.approx(-7, rel=0.05)
    assert postings["moves"] == result.vehicles["moves"].sum() > 0


def test_calls_csv_carries_the_first_units_row_and_reads_back_as_a_log(service, network, tmp_path):
    result, calls, _ = service
    log = mixed_log().query("`Unit Type` != 'SUPERVISOR'").sort_values(["On Scene", "Dispatched"])
    first = log.drop_duplicates("Incident No").set_index("Incident No").loc[calls["id"]]
    for name in ("Call Type", "Priority", "Unit", "Longitude"):
        assert calls[name].tolist() == first[name].tolist()
    again = geomfl.simulate(
        network, FLEET, log=result.save(tmp_path) / "calls.csv", priorities="1,2"
    )
    same = ["id", "time", "node", *mixed_log().columns.drop(["Latitude", "Longitude"])[:5]]
    assert again.calls[same].to_numpy().tolist() == result.calls[same].to_numpy().tolist()
    assert not [one for one in again.calls if "_input" in one or "against" in one]


def test_own_columns_keep_their_text_and_give_way_to_ours(street, tmp_path):
    count = len(AWKWARD)
    own = {"Status": "open", "status_input": "x", "=note": AWKWARD, "zip": "01234", "x": -1.5}
    log = log_at(60 * np.arange(count), [(100, 0)] * count, busy_min=5, **own)
    log.sample(frac=1, random_state=0).to_csv(tmp_path / "log.csv", index=False)
    folder = geomfl.simulate(street, PAIR, log=tmp_path / "log.csv").save(tmp_path / "out")
    written = pd.read_csv(folder / "calls.csv", dtype=str)
    assert list(written)[9:] == ["status", "Status_input", "status_input", "'=note", "zip", "x"]
    assert written["'=note"].tolist() == [one.replace("=1", "'=1") for one in AWKWARD]
    assert written.iloc[0, [9, 10, 13, 14]].tolist() == ["served", "open", "01234", "-1.5"]
    again = geomfl.simulate(street, PAIR, log=folder / "calls.csv").calls
    assert again["=note"].tolist() == AWKWARD


def test_a_folder_of_the_release_is_replaced_but_not_a_users_responses_csv(street, tmp_path):
    result = geomfl.simulate(street, PAIR, log=log_at([0], [(100, 0)]))
    summary = json.loads((result.save(tmp_path) / "summary.json").read_text(encoding="utf-8"))
    assert (summary.pop("by_kind"), summary.pop("by_priority")) == ([], [])
    (tmp_path / "summary.json").write_text(json.dumps(summary))
    (tmp_path / "responses.csv").write_text("A survey of mine")
    with pytest.raises(geomfl.GeomflError, match=r"responses\.csv is not geomfl's"):
        result.save(tmp_path)
    (tmp_path / "responses.csv").unlink()
    assert len(pd.read_csv(result.save(tmp_path) / "responses.csv")) == 1


def test_a_table_is_written_as_pandas_would(tmp_path):
    texts = ["a,b", 'say "x"', "two\nlines", "cr\rhere", "", None, " é ", "a-b"]
    numbers = [0.1, 1e-7, 1e22, -3.0, np.nan, np.inf, 1 / 3, 0.1]
    frame = pd.DataFrame(
        {
            "text, or not": texts,
            "mixed": [1, -2.5, "x", None, True, np.nan, (1, 2), pd.NA],
            "kind": pd.Categorical(texts),
            "float": numbers,
            "short": np.float32(numbers),
            "count": pd.array([1, None, -(2**60), 4] * 2, "Int64"),
            "flag": [True, False] * 4,
            "time": pd.to_datetime(["1969-12-31 23:59:59", None, "2025-03-01 00:00:01", None] * 2),
            "exact": MONDAY + pd.to_timedelta([0, 1, 59_999, 3_600_000] * 2, "ms"),
        }
    )
    for one in (frame, frame[["text, or not"]], frame[:0], pd.concat([frame] * 2600)):
        write_csv(one, tmp_path / "table.csv")
        expected = one.to_csv(index=False, lineterminator="\r\n").encode("utf-8-sig")
        assert (tmp_path / "table.csv").read_bytes() == expected

"""A baseline's figures equal those of plain pandas, and of counting minute by minute."""

import numpy as np
import pandas as pd
import pytest

import geomfl
from geomfl.inputs.fleet import on_duty, read_fleet
from geomfl.inputs.records.incidents import INTERVALS
from geomfl.inputs.table.hints import Hints
from tests.recorded.exports import made_up, runs

pytestmark = pytest.mark.filterwarnings("ignore::geomfl.GeomflWarning")
TARGETS = (5, 7.5)
URGENT_ENGINES = {"Unit Type": "ENGINE", "Final Priority": "3"}


def by_pandas(rows):
    """The count, mean, 90th percentile and shares of each interval."""
    earliest = rows.groupby("incident")[["received", "dispatched", "on_scene"]].min()
    arrived = rows.dropna(subset="on_scene").sort_values(["on_scene", "dispatched"], kind="stable")
    first = arrived.drop_duplicates("incident")
    spans = {
        "call_handling": earliest.dispatched - earliest.received,
        "turnout": first.en_route - first.dispatched,
        "travel": first.on_scene - first.en_route,
        "response": earliest.on_scene - earliest.dispatched,
        "total": earliest.on_scene - earliest.received,
    }
    figures = {"incidents": len(earliest)}
    for name, span in spans.items():
        minutes = span.dt.total_seconds() / 60
        kept = minutes[minutes >= 0 if name in ("call_handling", "turnout") else minutes > 0]
        figures |= {f"{name}_count": len(kept), f"{name}_mean": kept.mean()}
        figures |= {f"{name}_p90": kept.quantile(0.9)}
        figures |= {f"{name}_within_{target}": (kept <= target).mean() for target in TARGETS}
    return figures


@pytest.mark.parametrize(
    ("file", "only", "right"),
    [
        ("san_francisco_2020.csv.gz", None, (5292, 5019, 7.20, 14.75, 51.3, False)),
        ("san_francisco_2020.csv.gz", URGENT_ENGINES, (2530, 2270, 4.29, 6.02, 78.9, False)),
        ("san_jose_2015.csv", None, (600, 482, 6.32, 9.00, 35.1, True)),
        ("raleigh.csv", None, (300, 233, 5.47, 7.00, 68.7, True)),
    ],
)
def test_real_exports_give_the_values_of_pandas(shared, file, only, right):
    summary = geomfl.baseline(shared / "dispatch" / file, target=5, only=only).summary
    count, mean, p90, within = (
        summary["response"][one] for one in ("count", "mean", "p90", "within")
    )
    figures = round(mean, 2), round(p90, 2), round(100 * within["5"], 1)
    assert (summary["incidents"], count, *figures, summary["whole_minutes"]) == right


def test_san_franciscos_engines_and_ambulances_are_as_busy_as_their_rows_say(shared):
    path = shared / "dispatch/san_francisco_2020.csv.gz"
    rows, past = pd.read_csv(path), geomfl.baseline(path)
    out, back = (
        pd.to_datetime(rows[f"{one} DtTm"], format="%m/%d/%Y %I:%M:%S %p")
        for one in ("Dispatch", "Available")
    )
    shares = (back - out).groupby(rows["Unit ID"]).sum() / pd.Timedelta(days=14)
    units = past.by_unit.set_index("unit")
    assert units.busy.to_dict() == pytest.approx(shares.to_dict(), abs=0.01)
    ambulances = past.at_work.query("kind in ('MEDIC', 'PRIVATE')").groupby("hour").on_duty.sum()
    assert ambulances[4] < 16 and 30 < ambulances[15] < 35


@pytest.mark.parametrize("seed", range(2))
def test_every_figure_of_a_messy_log_equals_that_of_pandas(seed):
    rows = made_up(seed)
    past = geomfl.baseline(rows, target=TARGETS)
    right = by_pandas(rows)
    assert past.summary["incidents"] == right["incidents"]
    for name in INTERVALS:
        own = past.summary[name]
        found = [own["count"], own["mean"], own["p90"], *own["within"].values()]
        assert found == pytest.approx([right[key] for key in right if key.startswith(name)])
        assert own["count"] + own["missing"] + own["set_aside"] == right["incidents"]
        assert own["set_aside"] > 0
        assert past.incidents[f"{name}_min"].mean() == pytest.approx(own["mean"])
    rows["hour"] = rows.received.dt.hour
    for by in ("kind", "priority", "unit", "hour"):
        table = getattr(past, f"by_{by}").set_index(by)
        assert set(table.index) == set(rows[by])
        for name, part in list(rows.groupby(by))[:6]:
            right = by_pandas(part)
            assert table.loc[name, list(right)].to_dict() == pytest.approx(right, nan_ok=True)


def test_a_kinds_row_is_the_baseline_of_only_that_kind():
    rows = made_up(2)
    for kind in geomfl.baseline(rows).summary["by_kind"]:
        alone = geomfl.baseline(rows, only={"kind": kind["kind"]}).summary
        assert {name: kind[name] for name in INTERVALS} == {name: alone[name] for name in INTERVALS}


@pytest.mark.parametrize("seed", range(2))
def test_busy_shares_and_units_at_work_equal_a_count_of_each_second(seed):
    rows = made_up(seed, incidents=40)
    past = geomfl.baseline(rows)
    clock = pd.date_range(rows.received.min(), rows.available.max(), freq="s")
    busy, on_duty = {}, {}
    for unit, own in rows.groupby("unit"):
        busy[unit] = np.zeros(len(clock), bool)
        for start, end in zip(own.dispatched, own.available, strict=True):
            busy[unit][clock.searchsorted(start) : clock.searchsorted(end)] = True
        on_duty[unit], seconds = busy[unit].copy(), np.flatnonzero(busy[unit])
        for at in np.flatnonzero((np.diff(seconds) > 1) & (np.diff(seconds) <= 6 * 3600)):
            on_duty[unit][seconds[at] : seconds[at + 1]] = True
    clock = clock[clock < rows.received.max()]
    busy, on_duty = ({unit: one[unit][: len(clock)] for unit in one} for one in (busy, on_duty))
    for one in past.by_unit.itertuples():
        assert one.busy == pytest.approx(busy[one.unit].mean())
        assert one.busy_on_duty == pytest.approx(busy[one.unit].sum() / on_duty[one.unit].sum())
    for kind, table in past.at_work.groupby("kind"):
        for name, states in (("busy", busy), ("on_duty", on_duty)):
            units = sum(states[unit] for unit in rows.unit[rows.kind == kind].unique())
            right = pd.Series(units).groupby(clock.hour).mean()
            assert table[name].tolist() == pytest.approx(right.tolist())
    summed = (rows.available - rows.dispatched).sum().total_seconds()
    assert summed > 1.02 * sum(one.sum() for one in busy.values()), "no runs overlap"


@pytest.mark.parametrize("end", [pd.NaT, pd.Timestamp("2025-09-01"), pd.Timestamp("2025-03-01")])
def test_a_run_that_nobody_closed_takes_the_usual_time_and_is_counted(end):
    rows = runs(49)
    rows.loc[10, "available"] = end
    summary = geomfl.baseline(rows).summary
    assert summary["by_unit"][0]["busy"] == pytest.approx(0.5)
    assert summary["runs_without_end"] == 1


def test_months_without_records_do_not_thin_out_the_busy_share():
    rows = pd.concat([runs(1, "2019-01-01"), runs(49), runs(49, "2025-03-20")], ignore_index=True)
    summary = geomfl.baseline(rows.assign(incident=rows.index)).summary
    assert (summary["incidents"], summary["period"]["days"]) == (99, 4)
    assert summary["by_unit"][0]["busy"] == pytest.approx(0.5)


def test_the_quiet_days_of_a_small_service_do_count():
    rows = runs(200).iloc[::50]
    assert geomfl.baseline(rows).summary["by_unit"][0]["busy"] == pytest.approx(0.5 / 50)


def test_hours_are_those_of_the_local_clock_on_both_sides_of_a_change():
    days = pd.date_range("2025-03-01 09:10", periods=20, tz="America/New_York").tz_convert("UTC")
    times = {"dispatched": 0, "on_scene": 5, "available": 30}
    rows = pd.DataFrame({name: days + pd.Timedelta(minutes=after) for name, after in times.items()})
    past = geomfl.baseline(rows.assign(unit="E1"), timezone="America/New_York")
    assert past.by_hour.incidents[9] == 20
    assert past.at_work.query("busy > 0").hour.tolist() == [9]
    assert past.at_work.busy[9] == pytest.approx(0.5, abs=0.01)


def test_an_interval_that_the_log_cannot_give_has_no_figures():
    summary = geomfl.baseline(runs(9).drop(columns=["dispatched", "en_route"]), target=5).summary
    nothing = {"count": 0, "mean": None, "p90": None, "within": {"5": None}}
    for name in ("call_handling", "turnout", "travel", "response"):
        assert summary[name] == nothing | {"missing": 9, "set_aside": 0}
    assert (summary["judged_by"], summary["total"]["mean"]) == ("total", 6)


def test_a_fleet_lends_its_kinds_and_is_compared_with_the_log():
    rows = made_up(3)
    fleet = pd.DataFrame({"id": ["e-1", "E2", "E9"], "kind": "PUMP", "lat": 45.0, "lon": -35.0})
    summary = geomfl.baseline(rows.drop(columns="kind"), fleet=fleet).summary
    assert summary["fleet"] == {"vehicles": 3, "only_in_log": ["M1", "M2"], "only_in_fleet": ["E9"]}
    (pumps,) = (one for one in summary["by_kind"] if one["kind"] == "PUMP")
    assert pumps["response"] == geomfl.baseline(rows, only={"kind": "ENGINE"}).summary["response"]
    with pytest.warns(geomfl.GeomflWarning, match="No id of the fleet table, such as 'X'"):
        geomfl.baseline(rows, fleet=fleet[:1].assign(id="X"))


def test_the_roster_is_a_fleet_with_the_units_on_duty_in_each_hour(tmp_path):
    def unit(name, kind, hours):
        rows = runs(24 * 7).assign(unit=name, kind=kind)
        return rows[rows.dispatched.dt.hour.isin(hours)]

    night, split = [*range(20, 24), *range(6)], [7, 8, 9, 17, 18, 19]
    hours = {"M1": range(24), "M2": range(8, 20), "M3": range(8, 20), "C1": night, "P1": split}
    log = pd.concat([unit(name, name[0], own) for name, own in hours.items()], ignore_index=True)
    log["available"] += pd.Timedelta(minutes=29)
    folder = geomfl.baseline(log.assign(incident=log.index)).save(tmp_path / "past")
    roster = pd.read_csv(folder / "roster.csv")
    assert roster.fillna("").to_numpy().tolist() == [
        ["C", "20:00-06:00", 1],
        ["M", "", 1],
        ["M", "08:00-20:00", 2],
        ["P", "07:00-10:00", 1],
        ["P", "17:00-20:00", 1],
    ]
    fleet = read_fleet(roster.assign(lat=45, lon=-35), Hints())
    true = [sum(hour in own for own in hours.values()) for hour in range(24)]
    assert on_duty(fleet).sum(axis=0)[30:1440:60].tolist() == true
    assert "It is a floor" in (folder / "baseline.html").read_text("utf-8")
    assert not geomfl.baseline(runs(48).drop(columns="unit")).summary["roster"]

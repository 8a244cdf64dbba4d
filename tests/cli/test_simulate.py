"""`geomfl simulate`, and plans for busy vehicles, as a planner runs them."""

import json
import re
import shutil

import pandas as pd

from tests.cli.running import DATA, TOWN, geomfl, summary_of
from tests.simulation.mixed_service import FLEET, mixed_log

ROADS, LOG = TOWN[:2], ["--log", DATA / "calls.csv"]


def test_from_a_busy_plan_to_its_simulation(tmp_path):
    planned = geomfl("plan", *TOWN, "--rate", 3.6, "--out", tmp_path / "plan")
    assert "Simulated response" in planned.out
    assert re.search(r"under the busy formula.* is within [\d.]+ % of the best", planned.out)
    assert "with all vehicles free" in (tmp_path / "plan/map.html").read_text(encoding="utf-8")
    shutil.copy(DATA / "fleet.csv", tmp_path / "moves.csv")
    fleets = ["--fleet", tmp_path / "plan/moves.csv", "--against", tmp_path / "moves.csv"]
    ran = geomfl("simulate", *ROADS, *fleets, *LOG, "--target", 5, "--out", tmp_path / "out")
    summary = summary_of(tmp_path / "out")
    saved = 60 * summary["against"]["difference"]["mean"]
    assert f"calls are reached {saved:.0f} s sooner on average than with" in ran.out
    assert f"{summary['response']['mean']:.2f} min" in ran.out
    assert f"With {tmp_path.name}/moves.csv, the mean response is" in ran.out
    assert "That is more than chance." in ran.out
    assert (list(summary["response"]["within"]), summary["warnings"]) == (["5"], [])


def test_json_alone_and_the_flags_that_python_spells_otherwise(tmp_path):
    flags = ["--rate", 4, "--days", 2, "--return", "instant", "--move-up", "--json"]
    summary = json.loads(geomfl("simulate", *TOWN, *flags, "--out", tmp_path).out)
    assert (summary["settings"]["return"], summary["move_up"]["moves"] > 0) == ("instant", True)
    refused = geomfl("simulate", *TOWN, "--rate", 4, "--return", "fly", "--out", tmp_path, status=2)
    assert "--return is one of drive, instant" in refused.err


def test_a_log_that_is_too_much_for_the_fleet_gets_no_averages(tmp_path):
    pd.read_csv(DATA / "fleet.csv")[:2].to_csv(tmp_path / "two.csv", index=False)
    ran = geomfl(
        "simulate", *ROADS, "--fleet", tmp_path / "two.csv", *LOG, "--out", tmp_path / "out"
    )
    assert "The fleet cannot carry this load" in ran.out
    assert f"{summary_of(tmp_path / 'out')['response']['mean']:,.0f} min" not in ran.out


def test_an_ambiguous_date_names_the_flag(tmp_path):
    (tmp_path / "log.csv").write_text("Datum;Zeit;lat;lon\n03/04/2025;17:45;45,0;-35,0\n")
    command = ["simulate", *TOWN[:4], "--log", tmp_path / "log.csv", "--out", tmp_path / "out"]
    assert "--date-order dmy or --date-order mdy" in geomfl(*command, status=2).err
    geomfl(*command, "--date-order", "dmy")
    assert summary_of(tmp_path / "out")["first_call"] == "2025-04-03 17:45:00"


def test_neither_a_plan_nor_the_log_is_overwritten(tmp_path):
    geomfl("evaluate", *TOWN, "--out", tmp_path / "plan")
    ran = geomfl("simulate", *TOWN[:4], *LOG, "--out", tmp_path / "plan", status=2)
    assert "no simulation that geomfl wrote" in ran.err
    log = shutil.copy(DATA / "calls.csv", tmp_path)
    ran = geomfl("simulate", *TOWN[:4], "--log", log, "--out", tmp_path, status=2)
    assert "is an input of this run" in ran.err


def test_a_batch_takes_the_load_as_columns(tmp_path):
    files = dict(zip(("network", "fleet", "demand"), TOWN[1::2], strict=True))
    loads = {"busy": [None, 0.3, None], "rate": [None, None, 4], "max_moves": 1}
    pd.DataFrame(files | loads).to_csv(tmp_path / "loads.csv", index=False)
    geomfl("batch", tmp_path / "loads.csv", "--out", tmp_path / "out")
    table = pd.read_csv(tmp_path / "out/comparison.csv")
    assert table["measure"].tolist() == ["driving time", *["simulated response"] * 2]
    assert table["mean_after"].is_monotonic_increasing


def test_calls_drawn_from_a_log_are_reported_by_kind_with_the_rate_that_it_has(tmp_path):
    FLEET.to_csv(tmp_path / "fleet.csv", index=False)
    mixed_log().to_csv(tmp_path / "log.csv", index=False)
    files = ["--fleet", tmp_path / "fleet.csv", "--demand", tmp_path / "log.csv"]
    ran = geomfl("simulate", *ROADS, *files, "--days", 7, "--out", tmp_path / "out")
    summary = summary_of(tmp_path / "out")
    assert (summary["settings"]["rate"], summary["rate"]) == (None, summary["logged_rate"])
    assert f"drawn at {round(summary['rate'], 2):g} an hour for 7 days" in ran.out
    assert [one["kind"] for one in summary["by_kind"]] == ["AMBULANCE", "ENGINE", "TRUCK"]
    assert all(
        f"{one['kind']} {one['response']['mean']:.2f} min" in ran.out for one in summary["by_kind"]
    )
    assert all(one in ran.out for one in ("AMBULANCE, priority 1", "Unit hours a week", "Overtime"))

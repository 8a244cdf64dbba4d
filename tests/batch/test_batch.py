import json
import re
import shutil
import subprocess
import sys
import time
from contextlib import ExitStack

import pandas as pd
import pytest

from geomfl.output.plan_folder import LATER_FILES
from tests.cli.running import DATA, PROGRAM, geomfl, summary_of
from tests.network.servers import piedmont


@pytest.fixture
def folder(tmp_path):
    """The scenarios' own folder, which is not the current one."""
    for name in ("town.osm.gz", "fleet.csv", "demand.csv"):
        shutil.copy(DATA / name, tmp_path)
    return tmp_path


def write(folder, *rows):
    usual = {"network": "town.osm.gz", "fleet": "fleet.csv", "demand": "demand.csv"}
    pd.DataFrame([usual | row for row in rows], dtype=object).to_csv(
        folder / "runs.csv", index=False
    )
    return ["batch", folder / "runs.csv", "--out", folder / "out"]


def comparison(folder):
    return pd.read_csv(folder / "comparison.csv", index_col="name")


def test_a_scenario_is_the_plan_with_those_options(folder):
    geomfl(*write(folder, {"name": "night", "calls": 20, "--max-moves": 2, "target": "2 3"}))
    area = ["--network", folder / "town.osm.gz", "--fleet", folder / "fleet.csv"]
    options = ["--calls", 20, "--max-moves", 2, "--target", 2, "--target", 3]
    geomfl("plan", *area, "--demand", folder / "demand.csv", *options, "--out", folder / "plan")
    after = summary_of(folder / "plan")["after"]
    assert summary_of(folder / "out/night")["after"] == after
    assert comparison(folder / "out").within_2_after["night"] == pytest.approx(after["within"]["2"])


def test_a_failure_stops_no_other_and_a_rerun_does_only_what_changed(folder):
    rows = [{"name": "bad", "calls": -1}, {"name": "gone", "fleet": "own.csv"}, {"name": "good"}]
    ran = geomfl(*write(folder, *rows), status=2)
    assert "runs.csv, row 2: --calls" in ran.err
    assert comparison(folder / "out").status.tolist() == ["failed", "failed", "done"]

    shutil.copy(folder / "fleet.csv", folder / "own.csv")
    command = write(folder, {"name": "bad", "calls": 5}, *rows[1:])
    geomfl(*command)
    assert comparison(folder / "out").status.tolist() == ["done", "done", "skipped"]

    pd.read_csv(folder / "fleet.csv")[1:].to_csv(folder / "own.csv", index=False)
    (folder / "out/good/map.html").unlink()
    geomfl(*command)
    assert comparison(folder / "out").status.tolist() == ["skipped", "done", "done"]


def test_titles_stay_text_and_a_changed_file_of_zones_runs_again(folder):
    wards = json.loads((DATA / "wards.geojson").read_bytes())
    (folder / "wards.geojson").write_text(json.dumps(wards))
    rows = {
        "a": {"title": "007", "zones": "wards.geojson", "metric": "length"},
        "b": {"title": "1,50", "units": "metric", "metric": "length"},
    }
    command = write(folder, *({"name": name, "max_moves": 1} | rows[name] for name in rows))
    said = geomfl(*command, "--units", "imperial").out
    assert re.search(r"a +done .* mi .*\n b +done .* km ", said)
    titles = [summary_of(folder / "out" / name)["settings"]["title"] for name in rows]
    assert titles == ["007", "1,50"]
    zones = len(pd.read_csv(folder / "out/a/zones.csv"))
    (folder / "wards.geojson").write_text(json.dumps(wards | {"features": wards["features"][:2]}))
    geomfl(*command, "--units", "imperial")
    assert comparison(folder / "out").status.tolist() == ["done", "skipped"]
    assert len(pd.read_csv(folder / "out/a/zones.csv")) == 3 < zones


def test_a_scenario_from_before_titles_and_zones_is_still_finished(folder):
    geomfl(*(command := write(folder, {"name": "old", "share": 0.8})))
    summary = summary_of(old := folder / "out/old")
    for name in ("title", "units", "zones"):
        del summary["settings"][name]
    later = ("losses", "first_moves", "alternatives", "resampling")
    (old / "summary.json").write_text(json.dumps({k: summary[k] for k in summary.keys() - later}))
    for name in LATER_FILES:
        (old / name).unlink(missing_ok=True)
    assert "reach 80 %" in geomfl(*command).out
    assert comparison(folder / "out").status.tolist() == ["skipped"]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([{"cals": 5}], "Did you mean 'calls'"),
        ([{"name": "Day"}, {"name": "day"}], "would share a folder"),
    ],
)
def test_a_faulty_table_is_refused_before_any_work(folder, rows, message):
    assert message in geomfl(*write(folder, *rows), status=2).err
    assert not (folder / "out").exists()


def test_a_name_cannot_lead_out_of_the_folder(folder):
    geomfl(*write(folder, {"name": "../../=x"}))
    assert {path.name for path in (folder / "out").iterdir()} == {"=x", "comparison.csv"}
    assert comparison(folder / "out").folder.tolist() == ["'=x"]


def test_an_area_is_downloaded_once(folder, shared, monkeypatch):
    monkeypatch.setenv("GEOMFL_CACHE_DIR", str(folder / "cache"))
    city = {"city": "Piedmont, California, USA", "network": "", "demand": ""}
    city["fleet"] = shared / "points/piedmont_fleet.csv"
    with piedmont(shared / "recorded") as server:
        for name, value in server.env.items():
            monkeypatch.setenv(name, value)
        geomfl(*write(folder, city, {}, city | {"calls": 9}))
    asked = [request.endpoint for request in server.requests]
    assert (asked.count("search"), asked.count("interpreter")) == (1, 1)


def started(stack, *arguments, folder):
    process = subprocess.Popen(
        [sys.executable, "-m", "dask", *arguments, "--host", "127.0.0.1", "--no-dashboard"],
        cwd=folder,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    stack.callback(process.wait)
    stack.callback(process.kill)
    return process


def until(condition):
    deadline = time.monotonic() + 200
    while not (result := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return result


def test_a_cluster_gives_the_local_results_even_if_a_worker_dies(folder, tmp_path_factory):
    from distributed import Client

    command = write(folder, *({"calls": calls} for calls in (10, 30, 90, 270, 810)), {"fleet": "x"})
    geomfl(*command, status=2)
    elsewhere = tmp_path_factory.mktemp("cluster")
    with ExitStack() as stack:
        where = ["--scheduler-file", "scheduler.json", "--dashboard-address", "127.0.0.1:0"]
        started(stack, "scheduler", "--port", "0", *where, folder=elsewhere)
        options = ["--nthreads", "1", "--no-nanny", *where]
        workers = [started(stack, "worker", *options, "--name", n, folder=elsewhere) for n in "ab"]
        file = elsewhere / "scheduler.json"
        address = json.loads(until(lambda: file.exists() and file.read_text()))["address"]
        client = stack.enter_context(Client(address))
        client.wait_for_workers(2, timeout=200)
        (victim,) = (
            key
            for key, worker in client.scheduler_info()["workers"].items()
            if worker["name"] == "a"
        )
        # The paths are relative, so they mean nothing in the workers' folder.
        arguments = ["batch", "runs.csv", "--out", "remote", "--scheduler", address]
        batch = subprocess.Popen([*PROGRAM, *arguments], cwd=folder)
        stack.callback(batch.kill)
        until(lambda: client.processing()[victim])
        workers[0].kill()
        assert batch.wait(timeout=200) == 2
    local, remote = (comparison(folder / name).drop(columns="error") for name in ("out", "remote"))
    pd.testing.assert_frame_equal(local, remote)
    assert local.status.tolist() == ["done"] * 5 + ["failed"]
    for name in ("moves.csv", "demand.geojson"):
        assert (
            len({(folder / run / "scenario-3" / name).read_bytes() for run in ("out", "remote")})
            == 1
        )

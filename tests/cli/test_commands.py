import json
import re
import shlex
import signal
import subprocess
import sys
import time

import geopandas as gpd
import pandas as pd
import pytest
import shapely

from geomfl import read_points
from tests.cli.running import DATA, PROGRAM, TOWN, Export, geomfl, layer, summary_of

FILES = {
    *(f"{name}.geojson" for name in ("vehicles", "moves", "demand", "areas")),
    *(f"{name}.geojson" for name in ("removed", "bands_before", "bands_after")),
    *("plan.gpkg", "moves.csv", "map.html", "summary.json"),
}


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_demo_reports_a_plan_and_writes_its_files(tmp_path):
    ran = geomfl("demo")
    assert {path.name for path in (tmp_path / "demo").iterdir()} == FILES
    summary = summary_of(tmp_path / "demo")
    assert summary["after"]["total"] < summary["before"]["total"]
    for words in ("made-up", "90th percentile", "Within 4 min", "best possible", "map.html"):
        assert words in ran.out
    assert f"{summary['after']['mean']:.2f} min" in ran.out
    assert "Searching" in ran.err


def test_json_is_alone_on_standard_output_and_quiet_is_quiet(tmp_path):
    ran = geomfl("plan", *TOWN, "--json", "--target", 2, "--target", 3.5)
    assert json.loads(ran.out) == summary_of(tmp_path / "plan")
    assert list(json.loads(ran.out)["after"]["within"]) == ["2", "3.5"]
    assert geomfl("plan", *TOWN, "--quiet") == (0, "", "")


def test_evaluate_scores_what_plan_starts_from(tmp_path):
    geomfl("plan", *TOWN)
    assert "where they stand" in geomfl("evaluate", *TOWN, "--max-moves", 2).out
    assert summary_of(tmp_path / "evaluation")["after"] == summary_of(tmp_path / "plan")["before"]


def test_the_command_for_the_knee_gives_the_knees_plan(tmp_path):
    ran = geomfl("tradeoff", *TOWN, "--calls", 90)
    table = pd.read_csv(tmp_path / "tradeoff/tradeoff.csv")
    assert len(table) == 10
    command = next(line for line in ran.out.splitlines() if "geomfl plan" in line)
    geomfl(*shlex.split(command)[1:])
    (knee,) = table[table.knee].itertuples()
    total = summary_of(tmp_path / "plan")["after"]["total"]
    assert total == pytest.approx(knee.service + knee.move_weight * knee.move, rel=0.003)


def test_two_commands_lead_from_no_data_to_a_plan(tmp_path):
    ran = geomfl("fleet", *TOWN[:2])
    geomfl(*shlex.split(ran.out.splitlines()[-1])[1:])
    fire_stations = (tmp_path / "fleet.csv").read_bytes()
    assert layer(tmp_path / "plan", "vehicles").id.tolist() == pd.read_csv("fleet.csv").id.tolist()
    assert "kept as fleet.old1.csv" in geomfl("fleet", *TOWN[:2], "--from", "hospital").err
    assert (tmp_path / "fleet.old1.csv").read_bytes() == fire_stations


def test_layer_chooses_among_the_boundaries_of_a_file(tmp_path):
    west, south, east, north = read_points(DATA / "demand.csv").total_bounds
    for name, edge in {"town": east, "west": (west + east) / 2}.items():
        area = gpd.GeoSeries([shapely.box(west, south, edge, north)], crs=4326)
        area.to_file("areas.gpkg", layer=name)
    command = ["network", *TOWN[:2], "--boundary", "areas.gpkg"]
    assert "--layer" in geomfl(*command, status=2).err
    sites = []
    for name in ("west", "town"):
        geomfl(*command, "--layer", name)
        sites.append(Export("roads.gpkg").candidate.sum())
    assert 0 < sites[0] < sites[1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (TOWN[2:], "Name the area"),
        ([*TOWN, "--city", "X"], "each name an area"),
        (TOWN[:2], "--fleet"),
        ([*TOWN[:2], "--fleet", "none.csv"], "none.csv"),
        ([*TOWN, "--calls", "many"], "--calls must be a number above 0, not 'many'"),
        ([*TOWN, "--out", DATA / "fleet.csv"], "fleet.csv"),
        ([*TOWN, "--method", "local", "--swaps", 4], "would take too long"),
    ],
)
def test_bad_input_ends_with_status_2_and_writes_nothing(tmp_path, arguments, message):
    ran = geomfl("plan", *arguments, status=2)
    assert message in ran.err
    assert (ran.out, list(tmp_path.iterdir())) == ("", [])


def test_no_network_ends_with_status_3(monkeypatch):
    monkeypatch.setattr(time, "sleep", lambda _: None)
    assert "--network" in geomfl("plan", "--city", "Nowhere", *TOWN[2:], status=3).err


def test_a_plan_does_not_overwrite_the_fleet_that_it_starts_from(tmp_path):
    geomfl("plan", *TOWN)
    moves = (tmp_path / "plan/moves.csv").read_bytes()
    assert "--out" in geomfl("plan", *TOWN[:2], "--fleet", "plan/moves.csv", status=2).err
    assert (tmp_path / "plan/moves.csv").read_bytes() == moves


def test_names_reach_the_terminal_as_text(tmp_path):
    names = ["[bold]a[/x]", "\x1b[2Jb", ":smile:"]
    pd.read_csv(DATA / "fleet.csv")[:3].assign(id=names).to_csv("fleet.csv", index=False)
    out = geomfl("plan", *TOWN[:2], "--fleet", "fleet.csv", "--calls", 1000).out
    assert all(text in out for text in (names[0], "[2Jb", names[2]))
    assert "\x1b" not in out


@pytest.mark.parametrize("command", [[], ["plan"], ["batch"]])
def test_help_links_the_policy_and_imports_nothing_scientific(command):
    ran = subprocess.run(
        [sys.executable, "-X", "importtime", *PROGRAM[1:], *command, "--help"],
        capture_output=True,
        text=True,
        check=True,
    )
    assert "operations.osmfoundation.org/policies/nominatim" in ran.stdout
    imported = {line.split("|")[-1].strip() for line in ran.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numpy", "pandas", "scipy", "numba", "shapely", "networkx"}


def test_ctrl_c_writes_the_best_plan_so_far_and_ends_with_130(tmp_path):
    slow = ["--method", "local", "--swaps", "4", "--time-limit", "200"]
    with subprocess.Popen(
        [*PROGRAM, "plan", *TOWN, *slow],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        assert any("Searching" in line for line in iter(process.stderr.readline, ""))
        time.sleep(1)
        process.send_signal(signal.SIGINT)
        out, err = process.communicate(timeout=100)
    assert (process.returncode, "Traceback" in err) == (130, False)
    assert "You stopped the search" in out
    assert summary_of(tmp_path / "plan")["stopped"] == "interrupted"


def test_a_tradeoff_without_time_says_so_and_recommends_nothing(tmp_path):
    ran = geomfl("tradeoff", *TOWN, "--time-limit", 0)
    assert "Time ran out" in ran.err
    assert "--time-limit" in ran.err
    assert "time ran out" in ran.out
    assert "geomfl plan" not in ran.out
    assert pd.read_csv(tmp_path / "tradeoff/tradeoff.csv").stopped.tolist() == ["time_limit"]


def test_a_plan_without_time_does_not_call_every_move_worthless():
    ran = geomfl("plan", *TOWN, "--time-limit", 0)
    assert "No move was found in time" in ran.out
    assert "Time ran out" in ran.err


@pytest.mark.parametrize(
    "command", ["", "plan", "demo", "evaluate", "tradeoff", "fleet", "network", "batch"]
)
def test_help_shows_no_python_type(command):
    shown = geomfl(*command.split(), "--help").out
    assert "--help" in shown
    assert not re.search(r"<(bool|str|int|float)", shown, re.I)

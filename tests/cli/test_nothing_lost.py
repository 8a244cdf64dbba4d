"""Each writer replaces only what geomfl wrote, and says when the disk is full."""

import gzip
import shutil
import sqlite3
import subprocess
import sys
import zipfile
from contextlib import closing, contextmanager
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pytest
import shapely
import typer

import geomfl as library
from geomfl_cli.commands import app
from tests.cli.running import PROGRAM, geomfl, layer
from tests.released.record import HERE

NO_ROADS = ["--network", "missing.osm"]
"""A refusal that names the output, and not this file, came before any work."""
FLEET = ["--fleet", "fleet.csv"]
WRITERS = {
    "plan": ([*NO_ROADS, *FLEET, "--out", "mine"], "moves.csv"),
    "evaluate": ([*NO_ROADS, *FLEET, "--out", "mine"], "plan.gpkg"),
    "demo": (["--out", "mine"], "map.html"),
    "size": ([*NO_ROADS, "--target", 5, "--out", "mine"], "size.csv"),
    "tradeoff": ([*NO_ROADS, *FLEET, "--out", "mine"], "tradeoff.html"),
    "simulate": ([*NO_ROADS, *FLEET, "--rate", 1, "--out", "mine"], "calls.csv"),
    "postings": ([*NO_ROADS, *FLEET, "--busy", 0.3, "--out", "mine"], "postings.csv"),
    "baseline": (["--log", "missing.csv", "--out", "mine"], "by_unit.csv"),
    "calibrate": ([*NO_ROADS, "--trips", "trips.csv", "--out", "mine/a.json"], "a.json"),
    "fleet": ([*NO_ROADS, "--out", "mine/a.csv"], "a.csv"),
    "network": ([*NO_ROADS, "--out", "mine/a.gpkg"], "a.gpkg"),
    "batch": (["scenarios.csv", "--out", "mine"], "comparison.csv"),
}
WARDS = gpd.GeoDataFrame({"ward": ["North"]}, geometry=[shapely.Point(-35, 45)], crs=4326)


@pytest.fixture(autouse=True)
def _among_the_files_of_a_release(tmp_path, monkeypatch):
    with zipfile.ZipFile(HERE / "04cd074.zip") as archive:
        archive.extractall(tmp_path)
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def roads():
    return library.Network.from_file("roads.gpkg")


def everything():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def refusal(*arguments):
    before = everything()
    error = geomfl(*arguments, status=2).err
    assert everything() == before
    assert "another --out" in error
    return error


def execute(path, statement):
    with closing(sqlite3.connect(path)) as database, database:
        database.execute(statement)


@contextmanager
def disk_full_at(size):
    resource = pytest.importorskip("resource")
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, usual[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)


def test_every_command_that_writes_is_tried_here():
    commands = typer.main.get_command(app).commands
    writers = [name for name in commands if any("--out" in p.opts for p in commands[name].params)]
    assert set(writers) == set(WRITERS)


@pytest.mark.parametrize(
    "text", ["name,status\r\nmine,open\r\n", '{"format": 1}', "[" * 100_000], ids=len
)
@pytest.mark.parametrize("command", WRITERS)
def test_a_users_own_file_is_spared_before_any_work(command, text):
    arguments, name = WRITERS[command]
    Path("mine").mkdir()
    Path("mine", name).write_text(text)
    assert name in refusal(command, *arguments)


@pytest.mark.parametrize(
    ("command", "out", "spared"),
    [
        (["network"], "plan/plan.gpkg", "plan.gpkg"),
        (["fleet"], "plan/moves.csv", "moves.csv"),
        (["fleet"], "batch/comparison.csv", "comparison.csv"),
        (["fleet"], "fleet.csv", "fleet.csv"),
        (["calibrate", "--trips", "trips.csv"], "plan/summary.json", "summary.json"),
        (["calibrate", "--trips", "trips.csv"], "plan/map.json", "map.html"),
        (["calibrate", "--trips", "trips.csv"], "tradeoff/tradeoff.json", "tradeoff.html"),
        (["plan", *FLEET], "simulation", "summary.json"),
        (["baseline", "--log", "calls.csv"], "simulation", "summary.json"),
        (["baseline", "--log", "calls.csv"], "plan", "summary.json"),
        (["plan", *FLEET], "size", "summary.json"),
    ],
)
def test_one_commands_output_is_not_replaced_by_anothers(command, out, spared):
    assert spared in refusal(*command, "--network", "town.osm.gz", "--out", out)


@pytest.mark.parametrize(
    ("command", "file"),
    [
        (["network"], "roads.gpkg"),
        (["plan", *FLEET], "plan/plan.gpkg"),
        (["size", "--target", 5], "size/plan.gpkg"),
    ],
)
def test_a_layer_or_project_that_was_added_to_a_geopackage_is_spared(command, file):
    WARDS.to_file(file, layer="wards")
    execute(file, "CREATE TABLE qgis_projects (name TEXT)")
    error = refusal(*command, "--network", "town.osm.gz")
    assert "holds 'qgis_projects' and 'wards', which geomfl did not write" in error


def test_a_layer_that_lies_only_in_the_log_of_an_open_geopackage_is_spared():
    with closing(sqlite3.connect("plan/plan.gpkg")) as database:
        database.executescript("PRAGMA journal_mode=WAL; CREATE TABLE notes (note TEXT)")
        assert "'notes'" in geomfl("plan", "--network", "roads.gpkg", *FLEET, status=2).err


def test_a_users_own_nodes_and_edges_are_no_export():
    for name in ("nodes", "edges"):
        WARDS.to_file("mine.gpkg", layer=name)
    assert "not geomfl's export" in refusal(
        "network", "--network", "town.osm.gz", "--out", "mine.gpkg"
    )


@pytest.mark.parametrize(
    "edit", ["DELETE FROM edges WHERE fid = 7", "ALTER TABLE nodes ADD COLUMN note TEXT"]
)
def test_an_export_is_replaced_once_it_was_opened_but_not_once_it_was_edited(roads, edit):
    execute(roads.save("mine.gpkg"), "PRAGMA journal_mode=WAL")
    execute(roads.save("mine.gpkg"), edit)
    with pytest.raises(library.GeomflError, match="has been changed since geomfl wrote it"):
        roads.save("mine.gpkg")


def test_a_releases_export_that_was_edited_later_is_spared():
    later = "strftime('%Y-%m-%dT%H:%M:%fZ', last_change, '+1 hour')"
    execute(
        "roads.gpkg", f"UPDATE gpkg_contents SET last_change = {later} WHERE table_name = 'edges'"
    )
    assert "has been changed" in refusal("network", "--network", "town.osm.gz")


def test_a_comparison_with_a_column_of_the_users_is_spared():
    table = pd.read_csv("batch/comparison.csv")
    table.assign(verdict="build it").to_csv("batch/comparison.csv", index=False)
    assert "comparison.csv" in refusal("batch", "scenarios.csv")


def test_a_comparison_of_every_kind_of_question_can_be_replaced():
    Path("scenarios.csv").write_text(
        "network,fleet,demand,max_moves,add,remove,objective,target,share\n"
        "roads.gpkg,fleet.csv,demand.csv,0,1,1,,2.5,\n"
        "roads.gpkg,fleet.csv,demand.csv,0,,,worst,,\n"
        "roads.gpkg,fleet.csv,demand.csv,,,,,9,0.5\n"
    )
    for _ in range(2):
        geomfl("batch", "scenarios.csv")
    assert set(pd.read_csv("batch/comparison.csv").status) == {"skipped"}


def test_a_batch_says_which_scenario_cuts_demand_off(tmp_path):
    places = pd.read_csv("demand.csv")[["lat", "lon"]]
    ring = shapely.Point(places.lon[0], places.lat[0]).buffer(0.004).boundary
    gpd.GeoSeries([ring], crs=4326).to_file("ring.geojson")
    files = "roads.gpkg,fleet.csv,demand.csv,0"
    Path("scenarios.csv").write_text(
        f"name,network,fleet,demand,max_moves,closures\nopen,{files},\nshut,{files},ring.geojson\n"
    )
    said = geomfl("batch", "scenarios.csv").out
    assert "shut: No vehicle can reach" in said
    assert "open: No vehicle" not in said
    demand = layer(tmp_path / "batch/shut", "demand")
    served = demand.weight[demand.status == "served"].sum() / demand.weight.sum()
    assert pd.read_csv("batch/comparison.csv").reached.tolist() == pytest.approx([1, served])


def test_python_spares_the_same_files_and_takes_an_empty_one(roads):
    WARDS.to_file("mine.gpkg", layer="wards")
    shutil.copy("plan/summary.json", "mine.json")
    calibration, before = library.calibrate(roads, "trips.csv"), everything()
    for result, name in ((roads, "mine.gpkg"), (calibration, "mine.json")):
        with pytest.raises(library.GeomflError, match=f"{name} is not .* another path"):
            result.save(name)
        assert everything() == before
        Path(f"empty-{name}").touch()
        assert result.save(f"empty-{name}").stat().st_size
        before = everything()


def test_wherever_the_disk_fills_under_an_export_it_says_so_and_the_old_one_stays(roads):
    size, before = roads.save("mine.gpkg").stat().st_size, everything()
    # The last two fall where GDAL builds the index and closes the file, and reports nothing.
    for room in (0, 20_000, size // 2, size - 100_000, size - 1):
        with pytest.raises(library.GeomflError, match="the disk is full"), disk_full_at(room):
            roads.save("mine.gpkg")
        assert everything() == before


def test_wherever_the_disk_fills_under_a_plan_it_says_so_and_the_old_one_stays(roads):
    plan = library.evaluate(roads, "fleet.csv", "demand.csv")
    size, before = (plan.save("plan") / "plan.gpkg").stat().st_size, everything()
    for room in (0, 20_000, size // 2, size - 1):
        with pytest.raises(library.GeomflError, match="the disk is full"), disk_full_at(room):
            plan.save("plan")
        assert everything() == before


def test_a_full_disk_under_temporary_files_is_not_called_a_damaged_input(monkeypatch):
    monkeypatch.setenv("GEOMFL_CACHE_DIR", "empty")
    WARDS.to_file("wards.gpkg")
    with zipfile.ZipFile("town.osm.zip", "w") as archive:
        archive.writestr("town.osm", "<osm>" + " " * 50_000 + "</osm>")
    for read, name in (
        (library.read_points, "wards.gpkg"),
        (library.Network.from_file, "town.osm.zip"),
        (library.Network.from_file, "town.osm.gz"),
    ):
        with pytest.raises(library.GeomflError, match="the disk is full"), disk_full_at(1000):
            read(name)


def test_a_full_disk_under_osmium_does_not_abort_the_process(monkeypatch):
    monkeypatch.setenv("GEOMFL_CACHE_DIR", "empty")
    Path("town.osm").write_bytes(gzip.decompress(Path("town.osm.gz").read_bytes()))
    with disk_full_at(100_000):
        command = [*PROGRAM, "network", "--network", "town.osm"]
        ran = subprocess.run(command, capture_output=True, text=True)
    assert ran.returncode == 2
    assert "the disk is full" in ran.stderr


def test_a_full_disk_under_the_cache_is_told_and_the_work_goes_on(monkeypatch, caplog):
    monkeypatch.setenv("GEOMFL_CACHE_DIR", "empty")
    Path("town.osm").write_bytes(gzip.decompress(Path("town.osm.gz").read_bytes()))
    with caplog.at_level("INFO", "geomfl"), disk_full_at(800_000):
        assert len(library.Network.from_file("town.osm").graph.edges)
    assert "The disk is full" in caplog.text
    assert not list(Path("empty").iterdir())


def test_a_trade_off_does_not_replace_a_calibrations_page():
    shutil.copy("calibration.html", "tradeoff/tradeoff.html")
    assert "tradeoff.html" in refusal("tradeoff", "--network", "roads.gpkg", *FLEET)


def test_a_kernel_that_cannot_be_kept_still_runs_and_no_older_one_takes_its_place(monkeypatch):
    pytest.importorskip("resource")
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(Path("numba").absolute()))

    def write_kernel(value):
        Path("one.py").write_text(
            "import resource, sys\n"
            "from geomfl._core.compiled import kernel\n"
            "resource.setrlimit(resource.RLIMIT_FSIZE, (int(sys.argv[1]),) * 2)\n"
            f"@kernel\ndef answer():\n    return {value}\n"
            "print(answer())\n"
        )

    def answer(room=10**9):
        ran = subprocess.run([sys.executable, "one.py", str(room)], capture_output=True, text=True)
        return ran.stdout.strip() + ran.stderr

    write_kernel(1)
    assert answer() == "1"
    # There is room for numba's index, but not for the code.
    (index,) = Path("numba").rglob("*.nbi")
    write_kernel(22)
    assert answer(index.stat().st_size + 100) == "22"
    assert answer() == "22"


def test_a_kept_kernel_whose_argument_has_been_renamed_is_compiled_again(monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(Path("numba").absolute()))
    for name in ("Old", "Renamed"):
        Path("one.py").write_text(
            "from collections import namedtuple\n"
            "from geomfl._core.compiled import kernel\n"
            f"{name} = namedtuple('{name}', 'value')\n"
            "@kernel\ndef answer(record):\n    return record.value\n"
        )
        script = f"import one; print(one.answer(one.{name}(7)))"
        ran = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
        assert ran.stdout.strip() + ran.stderr == "7"


def test_a_file_in_the_home_of_no_user_is_refused_by_name():
    assert "~nobody123" in geomfl("serve", "--port", "0", "--fleet", "~nobody123/x", status=2).err

import errno
import json
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

from geomfl._core.own_files import starts_with
from geomfl._core.publish import Bundle, FileKind, check_bundle, publish_bundle, publish_file
from geomfl.errors import GeomflError
from geomfl.output.gis import geojson_writer
from geomfl.output.plan_folder import plan_bundle, save_plan

PAIR = Bundle("pair", ("data", "mark"), lambda text: text.startswith("run"))
KILLED_AT_A_RENAME = """
import os, sys
from pathlib import Path
from geomfl._core.publish import Bundle, publish_bundle

renames, rename = iter(range(int(sys.argv[2]), -1, -1)), Path.replace
Path.replace = lambda *paths: rename(*paths) if next(renames) else os._exit(9)
with publish_bundle(Bundle("pair", ("data", "mark"), bool), Path(sys.argv[1])) as stage:
    for name in ("data", "mark"):
        (stage / name).write_text("run 2")
"""


def contents(folder):
    return {path.name: path.is_file() and path.read_bytes() for path in folder.iterdir()}


def write_pair(folder, text):
    with publish_bundle(PAIR, folder) as stage:
        for name in PAIR.files:
            (stage / name).write_text(text)


@pytest.fixture
def folder(saved, tmp_path):
    return shutil.copytree(saved, tmp_path / "plan")


def test_the_summary_gains_the_time_spent_writing(saved, outcome):
    summary = json.loads((saved / "summary.json").read_text())
    seconds = summary["seconds"]
    assert seconds["total"] == pytest.approx(1 + seconds["write"], abs=0.002)
    assert summary["warnings"] == list(outcome.summary.warnings)


def test_a_rerun_leaves_other_files(outcome, folder):
    (folder / "notes.txt").write_text("mine")
    save_plan(outcome, folder)
    assert set(contents(folder)) == {*plan_bundle(has_zones=False).files, "notes.txt"}
    assert (folder / "notes.txt").read_text() == "mine"


def test_a_full_disk_is_explained_and_leaves_the_old_plan(outcome, folder, monkeypatch):
    def fail(table, shapes, path, description):
        path.write_text("half")
        raise OSError(errno.ENOSPC, "No space left on device")

    old = contents(folder)
    monkeypatch.setattr(geojson_writer, "write_geojson", fail)
    with pytest.raises(GeomflError, match="Free some space"):
        save_plan(outcome, folder)
    assert contents(folder) == old


def test_an_input_is_never_overwritten_under_any_name(outcome, folder):
    old, inputs = contents(folder), (folder / ".." / "plan" / "moves.csv",)
    with pytest.raises(GeomflError, match=r"moves.csv is an input.*another path"):
        check_bundle(plan_bundle(has_zones=False), folder, inputs)
    with pytest.raises(GeomflError, match="is an input"):
        save_plan(replace(outcome, inputs=inputs), folder)
    assert contents(folder) == old


def test_a_users_own_file_with_one_of_our_names_is_not_replaced(tmp_path):
    (tmp_path / "summary.json").write_text('{"mine": 1}')
    with pytest.raises(GeomflError, match=r"holds summary.json but no plan"):
        check_bundle(plan_bundle(has_zones=False), tmp_path)


@pytest.mark.parametrize("name", ["file", "file/below", "x" * 300])
def test_a_folder_that_cannot_be_made_is_refused(tmp_path, name):
    (tmp_path / "file").touch()
    with pytest.raises(GeomflError, match="another path"):
        check_bundle(plan_bundle(has_zones=False), tmp_path / name)
    assert list(contents(tmp_path)) == ["file"]


def test_the_check_makes_nothing_and_loads_no_heavy_library(tmp_path):
    script = (
        "import sys, pathlib; from geomfl.output.plan_folder import plan_bundle;"
        "from geomfl._core.publish import check_bundle;"
        "check_bundle(plan_bundle(False), pathlib.Path(sys.argv[1]));"
        "sys.exit(bool({'numpy', 'pandas', 'folium'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", script, tmp_path / "a" / "b"]).returncode == 0
    assert contents(tmp_path) == {}


@pytest.mark.parametrize("step", range(4))
def test_a_kill_at_any_rename_mixes_nothing_and_the_next_run_recovers(tmp_path, step):
    write_pair(tmp_path, "run 1")
    killed = subprocess.run([sys.executable, "-c", KILLED_AT_A_RENAME, tmp_path, str(step)])
    assert killed.returncode == 9
    left = {name: text for name, text in contents(tmp_path).items() if text}
    assert len(set(left.values())) <= 1
    assert "mark" not in left or "data" in left
    write_pair(tmp_path, "run 3")
    assert contents(tmp_path) == {"data": b"run 3", "mark": b"run 3"}


@pytest.mark.parametrize("step", range(4))
def test_ctrl_c_at_any_rename_puts_the_old_files_back(tmp_path, monkeypatch, step):
    def interrupted(source, target):
        if next(renames) == step:
            raise KeyboardInterrupt
        return rename(source, target)

    write_pair(tmp_path, "run 1")
    renames, rename = iter(range(99)), Path.replace
    monkeypatch.setattr(Path, "replace", interrupted)
    with pytest.raises(KeyboardInterrupt):
        write_pair(tmp_path, "run 2")
    assert contents(tmp_path) == {"data": b"run 1", "mark": b"run 1"}


def test_a_single_file_is_replaced_whole_or_not_at_all(tmp_path):
    kind = FileKind("fleet", starts_with("whole"))
    with publish_file(kind, tmp_path / "fleet.csv") as new:
        new.write_text("whole")
    with pytest.raises(RuntimeError), publish_file(kind, tmp_path / "fleet.csv") as new:
        new.write_text("half")
        raise RuntimeError
    assert contents(tmp_path) == {"fleet.csv": b"whole"}

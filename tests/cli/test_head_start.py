"""The processes that build roads and compile beside a command change nothing but its time."""

import json
import logging
import subprocess
import sys

import pytest

from geomfl._core import compiled, processes, progress
from geomfl.network.sources import extract
from geomfl_cli import head_start
from tests.cli.running import DATA, TOWN, geomfl, summary_of


@pytest.fixture
def started(monkeypatch, tmp_path):
    """The helpers that were started, on a machine with two cores and an empty cache."""
    helpers, start = [], processes.start
    monkeypatch.setenv("GEOMFL_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(head_start, "_LEAST_BYTES", 0)
    monkeypatch.setattr(head_start, "_builders", [])
    monkeypatch.setattr(progress, "before_compiling", [])
    monkeypatch.setattr(processes, "cores", lambda: 2)
    monkeypatch.setattr(
        processes, "start", lambda *a, **k: helpers.append(start(*a, **k)) or helpers[-1]
    )
    return helpers


def with_helpers(*words, status=0):
    with head_start.helpers_for([str(word) for word in words]):
        return geomfl(*words, status=status)


def test_the_roads_that_a_helper_builds_are_those_of_the_options(started, tmp_path, monkeypatch):
    words = ["evaluate", *TOWN, "--profile", "emergency", "--height", "4"]
    with monkeypatch.context() as patch:
        patch.delattr(extract, "read_extract")
        with_helpers(*words, "--out", tmp_path / "helped")
    monkeypatch.setenv("GEOMFL_CACHE_DIR", str(tmp_path / "other"))
    geomfl(*words, "--out", tmp_path / "alone")
    helped, alone = ({**summary_of(tmp_path / one), "seconds": 0} for one in ("helped", "alone"))
    assert helped == alone
    assert [helper.returncode for helper in started] == [0]


def test_the_command_itself_reports_a_damaged_extract(started, tmp_path):
    (cut := tmp_path / "cut.osm.gz").write_bytes((DATA / "town.osm.gz").read_bytes()[:3000])
    ran = with_helpers("evaluate", "--network", cut, *TOWN[2:], "--out", tmp_path / "out", status=2)
    assert "cut.osm.gz" in ran.err
    assert "Traceback" not in ran.err
    assert started[0].returncode


def test_no_helper_outlives_a_command_that_ends_early(started, tmp_path):
    with_helpers("plan", *TOWN, "--gap", "much", "--out", tmp_path / "out", status=2)
    assert started[0].returncode is not None


@pytest.mark.parametrize("more", [["--threads", "1"], ["--threads=1"], ["--bbox=0,0,1,1"]])
def test_none_is_started_for_a_limit_on_threads_or_a_clipped_extract(started, more):
    with head_start.helpers_for(["evaluate", *map(str, TOWN), *more]):
        assert not started


def test_compiling_shows_its_progress_and_starts_one_helper(monkeypatch, caplog):
    calls = []
    monkeypatch.setattr(progress, "before_compiling", [lambda: calls.append(1)])
    caplog.set_level(logging.DEBUG, "geomfl")
    for step in (1, 2):

        def add(number, step=step):
            return number + step

        add.__module__ = "geomfl.made_up"
        assert compiled.numba.njit(add)(1) == 1 + step
    parts = [int(text.split()[-1]) for text in caplog.messages if "solver: part" in text]
    assert (calls, parts) == ([1], [parts[0], parts[0] + 1])


COMPILED = """
import json, sys
from numba.core.dispatcher import Dispatcher

def compiled():
    return sorted({
        f"{kernel.py_func.__module__}.{kernel.__name__}{signature}"
        for name, module in list(sys.modules.items()) if name.startswith("geomfl")
        for kernel in vars(module).values() if isinstance(kernel, Dispatcher)
        for signature in kernel.signatures if kernel.stats.cache_path
    })

import geomfl
from geomfl.planning.warm_up import compile_solver, routing_steps

compile_solver()
ahead = compiled()
list(routing_steps())
geomfl.plan(geomfl.Network.from_file(sys.argv[1]), *sys.argv[2:], calls=40)
print(json.dumps([ahead, compiled()]))
"""


def test_the_helper_compiles_the_very_kernels_that_a_plan_needs():
    ran = subprocess.run(
        [sys.executable, "-c", COMPILED, *TOWN[1::2]], capture_output=True, check=True
    )
    ahead, needed = json.loads(ran.stdout)
    assert len(ahead) > 10
    assert [kernel for kernel in needed if kernel.startswith("geomfl.solver")] == ahead
    assert len({kernel.split("(")[0] for kernel in needed}) == len(needed), "one is compiled twice"

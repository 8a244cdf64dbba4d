"""The simulator's kernels check no index, so its tests run once more with numba's checks on."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import geomfl
from geomfl.simulation import replay
from geomfl.simulation.state import first_state
from tests.planning.towns import table
from tests.simulation.logs import log_at

HERE = Path(__file__).parent
IS_CHECKED = os.environ.get("NUMBA_BOUNDSCHECK") == "1"
CHECKED = ("service", "move_up", "postings_followed", "single_calls")


def test_an_index_past_the_end_is_caught_if_and_only_if_the_checks_are_on(street, monkeypatch):
    def short_state(crews, calls):
        """It is a view of the whole array, so a write past its end does no harm."""
        state = first_state(crews, calls)
        return state._replace(ways=state.ways._replace(km_left=state.ways.km_left[:-1]))

    monkeypatch.setattr(replay, "first_state", short_state)
    try:
        geomfl.simulate(street, table([(0, 0)]), log=log_at([0], [(900, 0)], busy_min=20))
    except IndexError:
        assert IS_CHECKED
    else:
        assert not IS_CHECKED


@pytest.mark.skipif(IS_CHECKED, reason="this run has the checks on already")
def test_the_simulators_tests_pass_with_bounds_checks(tmp_path):
    """The cache is a new one, since numba would load a kernel that was compiled without checks."""
    checks = {"NUMBA_BOUNDSCHECK": "1", "NUMBA_CACHE_DIR": str(tmp_path / "kernels")}
    options = ["-q", "-x", "-p", "no:cacheprovider", "--basetemp", tmp_path / "tests"]
    files = [__file__, *(HERE / f"test_{one}.py" for one in CHECKED)]
    ran = subprocess.run(
        [sys.executable, "-m", "pytest", *options, *files],
        env=os.environ | checks,
        cwd=HERE.parents[1],
        capture_output=True,
        text=True,
    )
    assert ran.returncode == 0, ran.stdout + ran.stderr

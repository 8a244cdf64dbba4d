"""Today's code beside the last release, which is taken from git and run with the same libraries."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd

import geomfl
from benchmarks.common import DATA, table, timed
from benchmarks.process import FLEET_100, PORTO, Run, median_run, run
from benchmarks.tenfold import write_tenfold

RELEASE = "04cd074"
_REPEATS, _REPLANS = 5, 7
_FREE_FLOW = ["--profile", "free-flow"]
_MANHATTAN = DATA / "osm/manhattan.osm.gz"


def installed(folder: Path) -> dict[str, str]:
    """The environment in which `geomfl` is the release."""
    source, root = folder / "source", Path(__file__).parents[1]
    source.mkdir()
    archive = subprocess.run(["git", "archive", RELEASE], cwd=root, capture_output=True, check=True)
    subprocess.run(["tar", "-x", "-C", source], input=archive.stdout, check=True)
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps"]
    subprocess.run([*pip, "--target", folder / "release", source], check=True)
    return {"PYTHONPATH": str(folder / "release")}


def _in_turns(release: dict[str, str], arguments: list[Any], times: int) -> list[Run]:
    """The median run of the release, and that of today's code."""
    rounds = [(run("plan", arguments, **release), run("plan", arguments)) for _ in range(times)]
    assert rounds[0][0].result["version"] != rounds[0][1].result["version"]
    return [median_run(runs) for runs in zip(*rounds, strict=True)]


def _first_run(arguments: list[Any], **environment: str) -> tuple[Run, float]:
    """A run with no compiled kernels, and how much longer it takes than the one right after."""
    with tempfile.TemporaryDirectory() as empty:
        first, next_one = (
            run("plan", arguments, **environment, NUMBA_CACHE_DIR=empty) for _ in range(2)
        )
    return first, first.seconds - next_one.seconds


def _first_runs(release: dict[str, str], arguments: list[Any]) -> list[list[str]]:
    rounds = [(*_first_run(arguments, **release), *_first_run(arguments)) for _ in range(3)]
    then_runs, then_waits, now_runs, now_waits = zip(*rounds, strict=True)
    before, after = median(then_waits), median(now_waits)
    return [
        _row("Porto, the first run after installing", median_run(then_runs), median_run(now_runs)),
        ["Of that, compiling", f"{before:.1f} s", f"{after:.1f} s", f"{before / after:.1f}"],
    ]


def _row(name: str, then: Run, now: Run) -> list[str]:
    cells = [
        f"{one.seconds:.1f} s, {100 * one.result['gap']:.3f} %, {one.gigabytes:.2f} GB"
        for one in (then, now)
    ]
    return [name, *cells, f"{then.seconds / now.seconds:.1f}"]


def _thousand(path: Path) -> Path:
    nodes = geomfl.Network.from_file(_MANHATTAN, profile="free-flow").graph.nodes
    at = np.random.default_rng(0).choice(np.flatnonzero(nodes.candidate), 1000, replace=False)
    pd.DataFrame({"lat": nodes.lat[at], "lon": nodes.lon[at]}).to_csv(path, index=False)
    return path


def _replan(name: str, after_its_moves: bool) -> list[str]:
    """Each time a new planner, with no cached index, plans the fleet and then one vehicle fewer."""
    network, fleet = geomfl.Network.from_file(PORTO[1], profile="free-flow"), pd.read_csv(FLEET_100)
    firsts, seconds, gaps = [], [], []
    for leaving in np.linspace(0, len(fleet) - 1, _REPLANS, dtype=int):
        with tempfile.TemporaryDirectory() as empty, patch.dict(os.environ, GEOMFL_CACHE_DIR=empty):
            planner = geomfl.Planner(network, gap=0.003)
            plan, first = timed(planner.plan, fleet)
            standing = fleet.assign(**plan.vehicles[["lat", "lon"]]) if after_its_moves else fleet
            again, second = timed(planner.plan, standing.drop(index=leaving))
        firsts, seconds = [*firsts, first], [*seconds, second]
        gaps.append(again.summary["gap"])
    first, second = median(firsts), median(seconds)
    today = f"{second:.2f} s ({min(seconds):.2f} to {max(seconds):.2f}), {100 * max(gaps):.3f} %"
    return [name, f"Its first plan: {first:.2f} s", f"{today} at most", f"{first / second:.1f}"]


def _growth(release: dict[str, str], tenfold: list[Any], porto: list[Any]) -> list[list[str]]:
    then, now = zip(*(_in_turns(release, one, 3) for one in (tenfold, porto)), strict=True)
    times = [f"{large.seconds / small.seconds:.1f} times" for large, small in (then, now)]
    return [
        _row("Ten times Porto, 1,000 vehicles", then[0], now[0]),
        ["Its time over Porto's", *times, ""],
    ]


def _rows(folder: Path) -> Iterator[list[str]]:
    release, by_car = installed(folder), [*PORTO, "--fleet", FLEET_100]
    porto = by_car + _FREE_FLOW
    limited = [*porto, "--max-moves", 3]
    dense = ["--network", _MANHATTAN, "--fleet", _thousand(folder / "thousand.csv"), *_FREE_FLOW]
    _in_turns(release, limited, 1)  # fills numba's caches
    yield _row("Porto, 100 vehicles", *_in_turns(release, porto, _REPEATS))
    yield _row("The same under `car`", *_in_turns(release, by_car, _REPEATS))
    yield _replan("A re-plan: the fleet made its moves, and one vehicle leaves", True)
    yield _replan("A re-plan: one vehicle leaves before the moves", False)
    yield _row("Porto, `--max-moves 3`", *_in_turns(release, limited, 3))
    yield _row("Manhattan, 1,000 vehicles", *_in_turns(release, dense, 3))
    yield from _first_runs(release, porto)
    yield from _growth(release, write_tenfold(folder) + _FREE_FLOW, porto)


def beside_the_release() -> None:
    with tempfile.TemporaryDirectory() as folder:
        table(
            f"Beside {RELEASE}",
            ["Work", f"At {RELEASE}", "Today", "Times sooner"],
            _rows(Path(folder)),
        )

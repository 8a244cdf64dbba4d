"""Whole `geomfl` processes beside the distance matrix that a matrix-based peer needs first."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import dijkstra

import geomfl
from benchmarks.common import DATA, minutes_matrix, table, timed
from benchmarks.tenfold import write_tenfold

PORTO = ["--network", DATA / "osm/porto_metro.osm.pbf"]
FLEET_100 = DATA / "points/porto_metro_fleet_100.csv"
MANHATTAN = [
    *("--network", DATA / "osm/manhattan.osm.gz", "--calls", 300),
    *("--fleet", DATA / "points/manhattan_firehouses.csv"),
    *("--demand", DATA / "points/manhattan_population_2020.csv"),
]
_SAMPLE, _REPEATS = 300, 3
_STAGES = ("roads", "read", "snap", "distances", "solve", "routes", "write")
# A child's peak memory includes its parent's, so a small process starts the one that is measured.
_MEASURE = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True); "
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss, file=sys.stderr)"
)


class Run(NamedTuple):
    seconds: float
    gigabytes: float
    result: Any


def run(command: str, arguments: list[Any], **environment: str) -> Run:
    """One process with a cold network cache."""
    with tempfile.TemporaryDirectory() as folder:
        words = [sys.executable, "-m", "geomfl_cli", command, *map(str, arguments)]
        words += [
            "--out",
            f"{folder}/out" + ".json" * (command == "calibrate"),
            "--json",
            "--quiet",
        ]
        started = time.perf_counter()
        ran = subprocess.run(
            [sys.executable, "-c", _MEASURE, *words],
            env={
                **os.environ,
                "PYTHONDONTWRITEBYTECODE": "",
                "GEOMFL_CACHE_DIR": folder,
                **environment,
            },
            cwd=folder,
            capture_output=True,
            check=True,
        )
        seconds = time.perf_counter() - started
    peak = int(ran.stderr.split()[-1]) * (1 if sys.platform == "darwin" else 1024)
    return Run(seconds, peak / 1e9, json.loads(ran.stdout))


def median_run(runs: Sequence[Run]) -> Run:
    return sorted(runs, key=lambda one: one.seconds)[len(runs) // 2]


def typical(*commands: tuple[str, list[Any]]) -> list[Run]:
    """The median run of each command. They take turns, since a machine's speed drifts."""
    rounds = [[run(*command) for command in commands] for _ in range(_REPEATS)]
    return [median_run(runs) for runs in zip(*rounds, strict=True)]


def baseline(arguments: list[Any]) -> float:
    """Seconds for scipy's Dijkstra from every demand node, scaled up from a sample."""
    given = dict(zip(arguments[::2], arguments[1::2], strict=True))
    network = geomfl.Network.from_file(given["--network"])
    demand = geomfl.evaluate(network, given["--fleet"], given.get("--demand")).demand
    ids = demand["node"][demand["status"] == "served"].unique()
    sample = np.random.default_rng(0).choice(
        pd.Index(network.graph.nodes.osm_id).get_indexer(ids), _SAMPLE
    )
    matrix = minutes_matrix(network.graph)
    times = [timed(dijkstra, matrix, indices=sample)[1] for _ in range(_REPEATS)]
    return float(np.median(times)) * len(ids) / _SAMPLE


def _cases(folder: Path) -> Iterator[tuple[str, Run, str]]:
    fleet = pd.read_csv(FLEET_100)
    fleet.assign(lat=fleet["lat"][0], lon=fleet["lon"][0]).to_csv(folder / "depot.csv", index=False)
    tenfold, porto = write_tenfold(folder), [*PORTO, "--fleet", FLEET_100]
    on_porto = {
        "Greater Porto, 100 vehicles": porto,
        "The same, free moves": [*porto, "--move-weight", 0],
        "The same, one depot": [*PORTO, "--fleet", folder / "depot.csv"],
        "Greater Porto, 10 vehicles": [*PORTO, "--fleet", DATA / "points/porto_metro_fleet_10.csv"],
    }
    peer = baseline(porto)
    largest, *runs = typical(*(("plan", one) for one in (tenfold, *on_porto.values())))
    for name, ran in zip(on_porto, runs, strict=True):
        yield name, ran, f"{peer / ran.seconds:.0f} times faster than {peer:.0f} s"
    peer, (ran,) = baseline(MANHATTAN), typical(("plan", MANHATTAN))
    yield "Manhattan, 47 vehicles", ran, f"{ran.seconds / peer:.2f} times as long as {peer:.1f} s"
    times = largest.seconds / runs[0].seconds
    yield "Ten times Porto, 1,000 vehicles", largest, f"{times:.1f} times the first row"


def whole_plans() -> None:
    run("plan", MANHATTAN)  # fills numba's cache
    with tempfile.TemporaryDirectory() as folder:
        cases = list(_cases(Path(folder)))
    table(
        "Whole plans",
        ["Case", "Nodes", "Seconds", "Against the baseline", "Peak GB", "Certified gap"],
        (
            [
                *(name, f"{summary['network']['nodes']:,}", f"{seconds:.1f}", ratio),
                *(f"{gigabytes:.2f}", f"{100 * summary['gap']:.3f} %"),
            ]
            for name, (seconds, gigabytes, summary), ratio in cases
        ),
    )
    table(
        "Seconds by stage",
        ["Case", "start and exit", *_STAGES],
        (_stages(*case[:2]) for case in cases),
    )


def _stages(name: str, ran: Run) -> list[str]:
    stages = [ran.result["seconds"][stage] for stage in _STAGES]
    return [name, *(f"{seconds:.2f}" for seconds in (ran.seconds - sum(stages), *stages))]


def other_commands() -> None:
    run("plan", MANHATTAN)
    plan, tradeoff = typical(("plan", MANHATTAN), ("tradeoff", MANHATTAN))
    with tempfile.TemporaryDirectory() as empty:
        first = run("plan", MANHATTAN, NUMBA_CACHE_DIR=empty)
    runs = {
        "One plan": plan,
        f"A trade-off of {len(tradeoff.result)} plans": tradeoff,
        "The first plan after installing": first,
    }
    rows = (
        [name, f"{ran.seconds:.1f}", f"{ran.seconds / plan.seconds:.1f}"]
        for name, ran in runs.items()
    )
    table("Manhattan", ["Command", "Seconds", "Times one plan"], rows)

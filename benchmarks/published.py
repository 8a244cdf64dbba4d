"""p-median instances with published optima: OR-Library and TSPLIB."""

from collections.abc import Iterator
from itertools import count
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import shortest_path
from scipy.spatial.distance import cdist

import geomfl
from benchmarks.common import DATA, table, timed
from geomfl._core.arrays import Floats


def _median(distance: Floats, p: int, **options: Any) -> geomfl.Solution:
    return geomfl.solve(distance, np.zeros((p, len(distance))), **options)


def _fasterpam(distance: Floats, p: int, seconds: float) -> tuple[float, float, float]:
    """The cost and time of one run, and the best cost of restarts for that many seconds."""
    import kmedoids

    costs, times = [], []
    for seed in count():
        result, spent = timed(kmedoids.fasterpam, distance, p, random_state=seed)
        costs.append(result.loss)
        times.append(spent)
        if sum(times) >= seconds:
            break
    return costs[0], times[0], min(costs)


def _orlib_instance(name: str) -> tuple[Floats, int]:
    header, *edges = np.array((DATA / f"orlib/{name}.txt").read_text().split(), int).reshape(-1, 3)
    lengths = np.zeros((header[0], header[0]))
    for one, other, length in edges:
        lengths[one - 1, other - 1] = lengths[other - 1, one - 1] = length
    return shortest_path(lengths), int(header[2])


def orlib() -> None:
    _median(*_orlib_instance("pmed2"), gap=0)  # loads the compiled kernels
    runs = []
    for line in filter(str.strip, (DATA / "orlib/pmedopt.txt").read_text().splitlines()[1:]):
        (name, optimum), (distance, p) = line.split(), _orlib_instance(line.split()[0])
        solution, seconds = timed(_median, distance, p, gap=0)
        once, once_seconds, restarted = _fasterpam(distance, p, seconds)
        assert solution.lower_bound <= int(optimum), name
        found = [cost == int(optimum) for cost in (solution.cost, once, restarted)]
        runs.append([*found, solution.gap == 0, seconds, once_seconds])
    ours, once, restarted, proven, seconds, once_seconds = np.sum(runs, axis=0)
    table(
        f"OR-Library, {len(runs)} instances",
        ["Solver", "Optima found", "Proven", "Seconds for all"],
        [
            ["geomfl, `gap=0`", int(ours), int(proven), f"{seconds:.1f}"],
            ["FasterPAM, one run", int(once), 0, f"{once_seconds:.1f}"],
            ["FasterPAM, restarted", int(restarted), 0, "the same as geomfl"],
        ],
    )


def _tsplib_distances(name: str) -> Floats:
    lines = (DATA / f"tsplib/{name}.tsp").read_text().split("NODE_COORD_SECTION")[1]
    places = np.array(lines.replace("EOF", "").split(), float).reshape(-1, 3)[:, 1:]
    return np.floor(cdist(places, places))


def _tsplib_rows() -> Iterator[list[object]]:
    published = pd.read_csv(DATA / "tsplib/published_values.csv").query("p <= 500")
    every = []
    for name, cases in published.groupby("instance", sort=False):
        distance, runs = _tsplib_distances(name), []
        for case in cases.itertuples():
            solution, seconds = timed(_median, distance, case.p)
            once, once_seconds, restarted = _fasterpam(distance, case.p, seconds)
            assert solution.lower_bound <= case.value, (name, case.p)
            above = 100 * (np.array([solution.cost, once, restarted]) / case.value - 1)
            runs.append([*above, seconds, once_seconds])
        every += runs
        yield _tsplib_row(name, runs)
    yield _tsplib_row("**All**", every)


def _tsplib_row(name: str, runs: list[list[float]]) -> list[object]:
    mean, worst = np.mean(runs, axis=0), np.max(runs, axis=0)
    above = [f"{mean[solver]:.3f} / {worst[solver]:.3f}" for solver in range(3)]
    return [name, len(runs), *above, f"{mean[3]:.2f}", f"{mean[4]:.2f}"]


def tsplib() -> None:
    solvers = ["geomfl", "FasterPAM, one run", "FasterPAM, restarted"]
    header = ["Points", "Cases", *solvers, "geomfl, s", "One run, s"]
    table("TSPLIB, p ≤ 500: mean / worst % above the published value", header, _tsplib_rows())

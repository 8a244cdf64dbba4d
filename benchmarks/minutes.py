"""How true the minutes are, and what a calibration costs."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import geomfl
from benchmarks.common import DATA, table
from benchmarks.process import FLEET_100, PORTO, run, typical
from tests.calibration.made_up import made_up_trips

_SPLITS = 10


def _errors(minutes: np.ndarray, recorded: pd.Series) -> list[float]:
    return [minutes.sum() / recorded.sum(), float(np.median(np.abs(minutes / recorded - 1)))]


def _cells(runs: list[list[float]]) -> list[str]:
    totals, errors = np.transpose(runs)
    cells = [f"{totals.mean():.2f}", f"{100 * errors.mean():.1f} %"]
    if len(runs) > 1:
        cells[0] += f" ({totals.min():.2f} to {totals.max():.2f})"
        cells[1] += f" ({100 * errors.min():.1f} to {100 * errors.max():.1f})"
    return cells


def _rows() -> Iterator[list[str]]:
    taxis = pd.read_csv(DATA / "trips/manhattan_taxi_2016.csv", parse_dates=["start", "end"])
    taxis["recorded"] = (taxis["end"] - taxis["start"]).dt.total_seconds() / 60
    east = np.cos(np.radians(taxis["from_lat"])) * (taxis["to_lon"] - taxis["from_lon"])
    km = 111.2 * np.hypot(taxis["to_lat"] - taxis["from_lat"], east)
    scored = taxis[taxis["recorded"].between(1, 60) & (km > 0.3)]
    peer = pd.read_csv(DATA / "trips/liechtenstein_valhalla.csv").eval("recorded = seconds / 60")
    for name, extract, trips in (
        ("Liechtenstein, Valhalla", "liechtenstein.osm.pbf", peer),
        ("Manhattan, taxis", "manhattan.osm.gz", scored),
    ):
        for profile in ("free-flow", "emergency", "car"):
            network = geomfl.Network.from_file(DATA / "osm" / extract, profile=profile)
            errors = _errors(geomfl.travel_times(network, trips), trips["recorded"])
            yield [name, f"`{profile}`", *_cells([errors])]
    for count in (75, 300, len(taxis) // 2, 4 * len(taxis) // 5):
        runs = []
        for seed in range(_SPLITS):
            fitted = taxis.sample(count, random_state=seed)
            rest = scored.drop(fitted.index, errors="ignore")
            minutes = geomfl.travel_times(network, rest, geomfl.calibrate(network, fitted))
            runs.append(_errors(minutes, rest["recorded"]))
        yield [name, f"`car`, fitted on {count:,}", *_cells(runs)]


def true_minutes() -> None:
    header = ["Trips", "Minutes", "Share of their total", "Median error"]
    table("Minutes against other people's", header, _rows())


def many_trips() -> None:
    network = geomfl.Network.from_file(PORTO[1])
    trips = made_up_trips(network.graph, 101_000, seed=0, origins=20_000)
    plan = [*PORTO, "--fleet", FLEET_100]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "trips.csv"
        trips[:100_000].drop(columns="truth").to_csv(path, index=False)
        run("calibrate", [*PORTO, "--trips", path])  # fills numba's cache
        runs = typical(("plan", plan), ("calibrate", [*PORTO, "--trips", path]))
        others = trips[100_000:]
        minutes = geomfl.travel_times(network, others, geomfl.calibrate(network, path))
    rows = (
        [name, f"{ran.seconds:.1f}", f"{ran.seconds / runs[0].seconds:.1f}", f"{ran.gigabytes:.2f}"]
        for name, ran in zip(("One plan", "Calibrating 100,000 trips"), runs, strict=True)
    )
    table("Greater Porto", ["Command", "Seconds", "Times one plan", "Peak GB"], rows)
    total, error = _cells([_errors(minutes, others["truth"])])
    print(f"\nOther trips get {total} of their true minutes, with a median error of {error}.")

"""Busy vehicles: python -m benchmarks.busy [gaps] [gains] [speed]"""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

import geomfl
from benchmarks import process
from benchmarks.cities import city
from benchmarks.common import DATA, run_parts, table, timed
from benchmarks.postings import postings

_CALLS = 40_000


def _case(name: str, profile: str = "car") -> tuple[geomfl.Network, Any, Any]:
    if name.startswith("Greater Porto"):
        fleet = DATA / f"points/porto_metro_fleet_{name.split()[-1]}.csv"
        return (
            geomfl.Network.from_file(DATA / "osm/porto_metro.osm.pbf"),
            geomfl.read_points(fleet),
            None,
        )
    if name == "Malta":
        network = geomfl.Network.from_file(DATA / "osm/malta.osm.pbf", bbox="14.32,35.8,14.58,36.0")
        return network, geomfl.starter_fleet(network)[["lat", "lon"]].iloc[[0] * 12], None
    network, fleet, demand = city(name, profile)
    if name == "Liechtenstein":
        fleet = fleet[["lat", "lon"]].iloc[[row % len(fleet) for row in range(10)]]
    return network, fleet, demand


def _gaps() -> Iterator[list[object]]:
    geomfl.plan(*_case("Liechtenstein"), busy=0.5)  # loads the compiled kernels
    for name in (
        "Liechtenstein",
        "Porto Alegre",
        "Manhattan",
        "Greater Porto 10",
        "Greater Porto 100",
    ):
        case = _case(name)
        plain = timed(geomfl.plan, *case)[1]
        runs = [timed(geomfl.plan, *case, busy=share) for share in (0.3, 0.5)]
        cells = [
            f"{100 * run.summary['gap']:.2f} % in {took / plain:.1f} times" for run, took in runs
        ]
        yield [name.rstrip(" 01"), len(case[1]), f"{plain:.1f} s", *cells]


def gaps() -> None:
    header = ["City", "Vehicles", "Plain plan", "`--busy 0.3`", "`--busy 0.5`"]
    table("Certified gap with busy vehicles, and time beside a plain plan's", header, _gaps())


def _gains(name: str, network: geomfl.Network, fleet: Any, seen: Any, unseen: Any) -> list[object]:
    planner, rate = geomfl.Planner(network, seen, move_weight=0), len(fleet) * 30 / 45
    plain, busy = (planner.plan(fleet, busy=share).vehicles for share in (0, 0.5))
    calls = {"rate": rate, "days": _CALLS / 24 / rate, "seed": 7}
    both = geomfl.simulate(network, plain, unseen, against=busy, **calls)
    # Given as a log, so that move-up knows only the demand that the plans were made for.
    log = both.calls[["id", "time", "lat", "lon", "busy_min"]]
    moving = geomfl.simulate(network, busy, seen, log=log, move_up=True).summary
    mean, others = both.summary["response"]["mean"], (both.summary["against"], moving)
    cells = [
        f"{one['response']['mean']:.2f} ({100 * (one['response']['mean'] / mean - 1):+.1f} %)"
        for one in others
    ]
    return [name, len(fleet), f"{mean:.2f}", *cells, f"{moving['move_up']['moves_per_call']:.2f}"]


def _all_gains() -> Iterator[list[object]]:
    network, fleet, _ = _case("Porto Alegre")
    year = pd.read_csv(DATA / "points/porto_alegre_collisions_2016.csv", usecols=range(7))
    halves = (
        half[["LATITUDE", "LONGITUDE"]] for _, half in year.groupby(year["DATA_HORA"] >= "2016-07")
    )
    yield _gains("Porto Alegre, collisions", network, fleet, *halves)
    for name, profile in [
        ("Porto Alegre", "car"),
        ("Porto Alegre", "emergency"),
        ("Porto Alegre", "free-flow"),
        ("Liechtenstein", "car"),
        ("Manhattan", "car"),
        ("Malta", "car"),
    ]:
        network, fleet, demand = _case(name, profile)
        yield _gains(name + f", `{profile}`" * (profile != "car"), network, fleet, demand, demand)


def gains() -> None:
    header = ["City", "Vehicles", "Plain plan", "Busy plan", "With move-up", "Moves per call"]
    table("Simulated mean response at 50 % load, in minutes", header, _all_gains())


def _speeds(folder: Path) -> Iterator[list[object]]:
    network, fleet, demand = _case("Manhattan")
    rate, files = 200_000 / 8760, DATA / "points/manhattan_firehouses.csv"
    geomfl.plan(network, fleet, demand)  # these two load the compiled kernels
    geomfl.simulate(network, fleet, demand, rate=rate, days=1, move_up=True)
    plan = timed(geomfl.plan, network, fleet, demand)[1]
    drawn = {"demand": demand, "rate": rate}
    geomfl.simulate(network, fleet, days=365, **drawn).save(folder / "year")
    for title, options in {
        "A tenth of a year": drawn | {"days": 36.5},
        "A year": drawn | {"days": 365},
        "A year, from a log": {"log": folder / "year/calls.csv"},
        "A month with move-up": drawn | {"days": 30.4, "move_up": True},
    }.items():
        result, took = timed(geomfl.simulate, network, fleet, **options)
        flags = [
            f"--{name}={one}".replace("move_up=True", "move-up") for name, one in options.items()
        ]
        area = f"--network={DATA / 'osm/manhattan.osm.gz'}", f"--fleet={files}"
        peak = 1000 * process.run("simulate", [*area, *flags]).gigabytes
        yield [
            title,
            f"{result.summary['calls']:,}",
            f"{took:.1f} s",
            f"{took / plan:.1f}",
            f"{peak:.0f} MB",
        ]


def speed() -> None:
    header = ["Manhattan, 47 vehicles", "Calls", "Time", "In plans", "The command's peak memory"]
    with tempfile.TemporaryDirectory() as folder:
        table("Simulating", header, _speeds(Path(folder)))


if __name__ == "__main__":
    run_parts({"gaps": gaps, "gains": gains, "postings": postings, "speed": speed})

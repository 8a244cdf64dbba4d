"""A year of a service like San Francisco's, beside as many plain calls in the last release."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
import pandas as pd

import geomfl
from benchmarks.common import DATA, table
from benchmarks.process import Run, run
from benchmarks.release import RELEASE, installed

_FOLDER = DATA / "dispatch"
_EXPORT, _ROADS = _FOLDER / "san_francisco_2020.csv.gz", _FOLDER / "san_francisco_roads.zip"
_SERVICE = {"hospitals": _FOLDER / "san_francisco_hospitals.csv", "priorities": "3,2"}
_INCIDENTS, _WEEKS, _REPEATS = 160_000, 52, 3
_GROWTH = 1.25
"""So many times the roster's ambulances answer the calls, of which the year has a sixth more."""
_CLOCK = "%m/%d/%Y %I:%M:%S %p"


def _fleet() -> pd.DataFrame:
    """The engines and trucks, and ambulances on the roster's shifts at random stations."""
    roster = geomfl.baseline(_EXPORT).roster.query("kind in ('MEDIC', 'PRIVATE')")
    made_up = roster.loc[roster.index.repeat(roster["count"]), ["kind", "shift"]]
    made_up = pd.concat([made_up, made_up.sample(frac=_GROWTH - 1, random_state=0)])
    stations = geomfl.read_points(_FOLDER / "san_francisco_stations.csv")[["lat", "lon"]]
    lat, lon = np.resize(stations.sample(frac=1, random_state=0), (len(made_up), 2)).T
    made_up = made_up.assign(id=[f"Made up {at}" for at in range(len(lat))], lat=lat, lon=lon)
    return pd.concat([pd.read_csv(_FOLDER / "san_francisco_units.csv"), made_up])


def _year(kinds: pd.Series) -> pd.DataFrame:
    """Random incidents of the export with all their rows and columns, each moved by whole weeks
    and up to half an hour. Each has a unit of one of these kinds."""
    rng, rows = np.random.default_rng(0), pd.read_csv(_EXPORT, dtype=str)
    ours = rows.loc[rows["Unit Type"].isin(kinds), "Incident Number"].unique()
    copies = pd.DataFrame({"Incident Number": rng.choice(ours, _INCIDENTS)})
    copies["later_s"] = 7 * 86_400 * rng.integers(_WEEKS, size=_INCIDENTS)
    copies["later_s"] += rng.integers(1800, size=_INCIDENTS)
    times = [name for name in rows if name.endswith("DtTm")]
    rows[times] = rows[times].apply(pd.to_datetime, format=_CLOCK)
    received = rows.groupby("Incident Number")["Received DtTm"].transform("min")
    week = (received - received.min().normalize()).dt.days // 7
    rows[times] = rows[times].sub(pd.to_timedelta(7 * week, "D"), axis=0)
    year = copies.reset_index().merge(rows)
    year[times] = year[times].add(pd.to_timedelta(year["later_s"], "s"), axis=0)
    year = year.sort_values("Received DtTm", kind="stable")
    year["Incident Number"] = year["Call Number"] = 20_000_000 + pd.factorize(year["index"])[0]
    year["Call Date"] = year["Watch Date"] = year["Received DtTm"].dt.strftime("%m/%d/%Y")
    year[times] = year[times].apply(lambda column: column.dt.strftime(_CLOCK))
    return year[rows.columns]


def _flags(**options: Any) -> list[str]:
    return [f"--{name}={value}" for name, value in {"network": _ROADS, **options}.items()]


def write_cases(folder: Path) -> dict[str, tuple[list[str], list[str]]]:
    """For each case, the flags of the plain calls and those of the service."""
    network, fleet = geomfl.Network.from_file(_ROADS), _fleet()
    path = {name: folder / f"{name}.csv" for name in ("fleet", "alike", "year", "calls", "places")}
    fleet.to_csv(path["fleet"], index=False)
    fleet[["id", "lat", "lon"]].to_csv(path["alike"], index=False)
    _year(fleet["kind"]).to_csv(path["year"], index=False)
    calls = geomfl.simulate(network, fleet, log=path["year"], **_SERVICE).calls
    calls[["id", "time", "lat", "lon", "busy_min"]].to_csv(path["calls"], index=False)
    geomfl.read_points(_EXPORT)[["lat", "lon"]].dropna().to_csv(path["places"], index=False)
    calibration = geomfl.calibrate(network, log=_EXPORT, fleet=fleet, **_SERVICE)
    calibrated = [f"--calibration={calibration.save(folder / 'calibration.json')}"]

    drawn = {"rate": _INCIDENTS / (168 * _WEEKS), "days": 7 * _WEEKS}
    plain_log = _flags(fleet=path["alike"], log=path["calls"])
    plain_drawn = _flags(fleet=path["alike"], demand=path["places"], **drawn)
    logged = _flags(fleet=path["fleet"], log=path["year"], **_SERVICE)
    redrawn = _flags(fleet=path["fleet"], demand=_EXPORT, **drawn, **_SERVICE)
    return {
        "Plain calls, from a log": (plain_log, plain_log),
        "The service, from a log": (plain_log, logged),
        "The same, calibrated": (plain_log, logged + calibrated),
        "Plain calls, drawn": (plain_drawn, plain_drawn),
        "The service, drawn from two weeks": (plain_drawn, redrawn),
        "The same, with the calibration": (plain_drawn, redrawn + calibrated),
    }


def _seconds(runs: list[Run]) -> list[float]:
    """The median seconds of the whole command, of all that follows the roads, and of dispatch."""
    stages = [one.result["seconds"] for one in runs]
    return [
        median(one.seconds for one in runs),
        median(one["total"] - one["roads"] for one in stages),
        median(one["simulate"] for one in stages),
    ]


def _rows(folder: Path) -> Iterator[list[str]]:
    release, cases = installed(folder), write_cases(folder)
    run("simulate", cases["Plain calls, drawn"][0], **release)  # fills numba's cache
    for name, (plain, service) in cases.items():
        turns = [
            (run("simulate", plain, **release), run("simulate", service)) for _ in range(_REPEATS)
        ]
        then, now = map(list, zip(*turns, strict=True))
        summary = now[0].result
        assert then[0].result["version"] != summary["version"]
        assert not summary["overloaded"]
        pairs = zip(_seconds(then), _seconds(now), strict=True)
        yield [
            name,
            f"{sum(one['calls'] for one in summary['by_vehicle']):,}",
            *(f"{after:.1f} s, {after / before:.1f} times" for before, after in pairs),
            f"{max(one.gigabytes for one in now):.2f}",
        ]


def year_of_a_service() -> None:
    header = ["Calls", "Vehicles sent", "Whole command", "Without the roads", "Dispatch", "Peak GB"]
    with tempfile.TemporaryDirectory() as folder:
        title = f"{_INCIDENTS:,} incidents, beside as many plain calls at {RELEASE}"
        table(title, header, _rows(Path(folder)))

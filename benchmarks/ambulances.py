"""San Francisco's whole export, with made-up posts for its ambulances, on a week not fitted."""

from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

import geomfl
from benchmarks.common import DATA, table

_FOLDER, _SEEDS = DATA / "dispatch", 5
_AMBULANCES, _PRIORITIES = ("MEDIC", "PRIVATE"), ("3", "2")
_SERVICE = {"hospitals": _FOLDER / "san_francisco_hospitals.csv", "priorities": "3,2"}
_CASES: dict[str, dict[str, Any]] = {
    "At random stations": {},
    "At other random stations": {"seed": 1},
    "At the places of random calls": {"posts": "calls"},
    "At the hospitals": {"posts": "hospitals"},
    "All on 24 hours": {"shifts": False},
    "Only MEDIC": {"kinds": ("MEDIC",)},
    "Calibrated without `--hospitals`": {"left_out": ("hospitals",)},
    "Calibrated without either option": {"left_out": tuple(_SERVICE)},
}


@cache
def _city() -> tuple[geomfl.Network, dict[str, tuple[pd.DataFrame, pd.DataFrame]]]:
    """The roads; and for each week that is held out, the rows to fit and those to replay."""
    log = pd.read_csv(_FOLDER / "san_francisco_2020.csv.gz", dtype=str)
    first, second = (log[(log["Call Date"] < "04/14/2020") == one] for one in (True, False))
    weeks = {"First": (second, first), "Second": (first, second)}
    return geomfl.Network.from_file(_FOLDER / "san_francisco_roads.zip"), weeks


def _fleet(
    log: pd.DataFrame,
    posts: str = "stations",
    seed: int = 0,
    shifts: bool = True,
    kinds: tuple[str, ...] = _AMBULANCES,
) -> pd.DataFrame:
    """The engines and trucks, and the ambulances of this log's roster, each at a random post."""
    roster = geomfl.baseline(log).roster.query("kind in @kinds")
    vehicles = roster.loc[roster.index.repeat(roster["count"]), ["kind", "shift"]]
    source = log if posts == "calls" else _FOLDER / f"san_francisco_{posts}.csv"
    places = geomfl.read_points(source)[["lat", "lon"]].dropna().sample(frac=1, random_state=seed)
    lat, lon = np.resize(places.to_numpy(), (len(vehicles), 2)).T
    vehicles = vehicles.assign(id=[f"Made up {at}" for at in range(len(lat))], lat=lat, lon=lon)
    units = pd.read_csv(_FOLDER / "san_francisco_units.csv")
    fleet = pd.concat([units, vehicles], ignore_index=True)
    return fleet if shifts else fleet.drop(columns="shift")


def _responses(rows: pd.DataFrame) -> pd.Series:
    """For each incident, the minutes from the first dispatch of these rows to the first arrival."""
    firsts = rows.groupby("id")[["dispatched", "on_scene"]].min()
    minutes = (firsts["on_scene"] - firsts["dispatched"]).dt.total_seconds() / 60
    return minutes[minutes > 0]


def _figures(log: pd.DataFrame, fleet: pd.DataFrame, calibration: geomfl.Calibration) -> np.ndarray:
    """An array (recorded and simulated, priorities, mean and 90th percentile) for the ambulances.

    A simulated response includes any wait: it runs from the recorded dispatch.
    """
    rows = log[log["Unit Type"].isin(set(fleet["kind"]) & set(_AMBULANCES))]
    times = {
        name: pd.to_datetime(rows[column], format="%m/%d/%Y %I:%M:%S %p")
        for name, column in (("dispatched", "Dispatch DtTm"), ("on_scene", "On Scene DtTm"))
    }
    real = pd.DataFrame({"id": rows["Incident Number"], **times})
    recorded, asked = _responses(real), real.groupby("id")["dispatched"].min()
    priority = rows.groupby("Incident Number")["Final Priority"].first()
    runs = []
    for seed in range(_SEEDS):
        run = geomfl.simulate(
            _city()[0], fleet, log=log, calibration=calibration, seed=seed, **_SERVICE
        )
        sent = run.responses[run.responses["kind"].isin(_AMBULANCES)]
        simulated = _responses(sent.assign(dispatched=sent["id"].map(asked)))
        both = pd.concat([recorded, simulated], axis=1).dropna().groupby(priority)
        figures = [one.loc[list(_PRIORITIES)] for one in (both.mean(), both.quantile(0.9))]
        runs.append(np.transpose(figures))
    return np.mean(runs, axis=0)


def _cells(figures: np.ndarray) -> list[str]:
    pairs = zip(*(one.ravel() for one in figures), strict=True)
    return [f"{own:.2f} ({100 * (own / real - 1):+.1f} %)" for real, own in pairs]


def _rows() -> Iterator[list[str]]:
    network, weeks = _city()
    for week, (fitted, held_out) in weeks.items():
        for at, (name, case) in enumerate(_CASES.items()):
            fleet = _fleet(fitted, **{key: one for key, one in case.items() if key != "left_out"})
            given = {
                key: one for key, one in _SERVICE.items() if key not in case.get("left_out", ())
            }
            calibration = geomfl.calibrate(network, log=fitted, fleet=fleet, **given)
            figures = _figures(held_out, fleet, calibration)
            if not at:
                yield [week, "Recorded", *(f"{one:.2f}" for one in figures[0].ravel())]
            yield [week, name, *_cells(figures)]
            if not at:
                fewer = fleet.drop(fleet.index[fleet["kind"].isin(_AMBULANCES)][4::5])
                cells = _cells(_figures(held_out, fewer, calibration))
                yield [week, "The same calibration, with a fifth fewer ambulances", *cells]


def roaming_ambulances() -> None:
    figures = [f"Priority {one}: {name}" for one in _PRIORITIES for name in ("mean", "90th")]
    title = "San Francisco's first ambulance from made-up posts, fitted on the other week"
    table(title, ["Week", "Ambulances", *figures], _rows())

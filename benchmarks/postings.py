"""A posting table for 16 ambulances on San Francisco's stations, beside the plan for that load."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

import geomfl
from benchmarks.common import DATA, table, timed

_FOLDER = DATA / "dispatch"
_STATIONS, _LOG = _FOLDER / "san_francisco_stations.csv", _FOLDER / "san_francisco_2020.csv.gz"
_KINDS = ["MEDIC", "PRIVATE"]
_VEHICLES, _BUSY, _DAYS, _SEEDS = 16, 0.5, 182, (1, 2, 3)
"""The table's own simulation has the seed 0, so these calls are others."""


def _demands() -> dict[str, tuple[Any, dict[str, Any]]]:
    """The export's calls to ambulances, as places alone and as the log that they are."""
    rows = pd.read_csv(_LOG, dtype=str).query("`Unit Type` in @_KINDS")
    places = geomfl.read_points(rows.drop_duplicates("Call Number"))[["lat", "lon"]].dropna()
    return {"Plain points": (places, {}), "The log": (_LOG, {"only": {"Unit Type": _KINDS}})}


def _rows() -> Iterator[list[str]]:
    network = geomfl.Network.from_file(_FOLDER / "san_francisco_roads.zip")
    fleet = pd.read_csv(_STATIONS).head(_VEHICLES)
    for name, (demand, reading) in _demands().items():
        planner = geomfl.Planner(network, demand, candidates=_STATIONS, busy=_BUSY, **reading)
        plan = planner.plan(fleet, move_weight=0).vehicles[["id", "lat", "lon"]]
        posts, seconds = timed(planner.postings, plan)
        same_calls = {"rate": posts.summary["rate"], "days": _DAYS, "postings": posts.table}
        runs = [planner.simulate(plan, seed=seed, **same_calls).summary for seed in _SEEDS]
        found = pd.json_normalize(runs)
        own, planned = found["response.mean"], found["postings.without.response.mean"]
        gains = 100 * (1 - own / planned)
        yield [
            name,
            f"{100 * found['load'].mean():.1f} %",
            f"{100 * posts.summary['gap']:.2f} %",
            f"{posts.summary['formula_mean']:.2f}",
            f"{planned.mean():.2f}",
            f"{own.mean():.2f}",
            f"{gains.mean():.1f} % ({gains.min():.1f} to {gains.max():.1f})",
            f"{found['postings.moves_per_call'].mean():.2f}",
            f"{(found['postings.minutes'] / found['postings.moves']).mean():.1f}",
            f"{seconds:.1f}",
        ]


def postings() -> None:
    header = ["Demand", "Load", "Gap", "Model's mean", "Plan's mean", "Table's mean", "Quicker by"]
    table("A posting table", [*header, "Moves a call", "Minutes a move", "Seconds"], _rows())

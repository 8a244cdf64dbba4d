"""Plans for San Francisco's full alarm."""

from collections.abc import Iterator
from typing import Any

import geomfl
from benchmarks.common import DATA, table, timed

_NEEDS = "3 ENGINE + 2 TRUCK"
_QUESTIONS: dict[str, dict[str, Any]] = {
    "": {},
    "`--gap 0.05`": {"gap": 0.05},
    "`--calls 640`": {"calls": 640},
    "`--max-moves 10`": {"max_moves": 10},
    "`--max-moves 1`": {"max_moves": 1},
}


def _rows() -> Iterator[list[object]]:
    folder = DATA / "dispatch"
    network = geomfl.Network.from_file(folder / "san_francisco_roads.zip")
    planner = geomfl.Planner(network, folder / "san_francisco_2020.csv.gz", needs=_NEEDS)
    fleet = folder / "san_francisco_units.csv"
    planner.plan(fleet, max_moves=2)  # loads the kernels
    for sites, candidates in (("Any", None), ("Stations", folder / "san_francisco_stations.csv")):
        for flags, options in _QUESTIONS.items():
            plan, seconds = timed(planner.plan, fleet, candidates=candidates, **options)
            summary, alarm = plan.summary, plan.summary["alarm"]
            states, engine = ("before", "after"), alarm["kinds"][0]
            yield [
                sites,
                flags,
                summary["moved"],
                " to ".join(f"{summary[state]['mean']:.2f}" for state in states),
                " to ".join(f"{engine[state]['first_mean']:.2f}" for state in states),
                f"{100 * summary['gap']:.2f} % ({alarm['proof']})",
                f"{100 * alarm['last_gap']:.1f} %",
                f"{seconds:.1f}",
            ]


def full_alarm() -> None:
    header = ["Sites", "Options", "Moves", "Full alarm, min", "First engine, min"]
    table(f"San Francisco, {_NEEDS}", [*header, "`gap`", "`last_gap`", "Seconds"], _rows())

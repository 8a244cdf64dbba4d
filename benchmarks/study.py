"""Studies of San Francisco with their runners-up, beside the plain plan of the same files."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from benchmarks.common import DATA, table
from benchmarks.process import typical

_STUDIES = (
    "--remove 1 --max-moves 0",
    "--add 1 --max-moves 0",
    "--add 1 --remove 1 --max-moves 0",
    "--add 3 --remove 3 --max-moves 0",
    "--add 1 --remove 1",
    "--add 1 --remove 1 --max-moves 0 --rate 8",
    "--add 1 --remove 1 --max-moves 0 --objective coverage --scatter 0.3",
)


def _rows(engines: Path) -> Iterator[list[str]]:
    folder = DATA / "dispatch"
    units = pd.read_csv(folder / "san_francisco_units.csv")
    units[units["kind"] == "ENGINE"].to_csv(engines, index=False)
    files = [
        *("--network", folder / "san_francisco_roads.zip", "--fleet", engines),
        *("--demand", folder / "san_francisco_2020.csv.gz", "--only", "Unit Type=ENGINE"),
    ]
    plain, *studies = typical(*(("plan", files + flags.split()) for flags in ("", *_STUDIES)))
    yield ["The plain plan", f"{plain.seconds:.1f}", "", "1.0", ""]
    for flags, study in zip(_STUDIES, studies, strict=True):
        wins = ", ".join(f"{100 * one['wins']:.0f}" for one in study.result["alternatives"])
        own, ratio = study.result["seconds"]["runners_up"], study.seconds / plain.seconds
        yield [f"`{flags}`", f"{study.seconds:.1f}", f"{own:.1f}", f"{ratio:.1f}", wins]


def studies() -> None:
    header = ["Options", "Seconds", "Of that, runners-up", "Times the plain plan", "Wins, %"]
    with tempfile.TemporaryDirectory() as folder:
        table("San Francisco's 44 engines", header, _rows(Path(folder) / "engines.csv"))

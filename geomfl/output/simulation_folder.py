"""The output folder of a simulation."""

from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from geomfl._core import progress
from geomfl._core.progress import Stopwatch
from geomfl._core.publish import Bundle, FileKind, check_bundle, check_file, publish_bundle
from geomfl.output.summary_file import summary_with, write_summary

if TYPE_CHECKING:
    import pandas as pd

    from geomfl.simulation.summary import Simulated

SIMULATION = Bundle(
    "simulation",
    ("calls.csv", "responses.csv", "simulation.html", "summary.json"),
    summary_with("response", "by_vehicle"),
)
_DECIMALS = 7


def _is_beside_its_summary(responses: Path) -> bool:
    """Release 04cd074 wrote no responses.csv, so one in a folder of that release is the user's."""
    mark = responses.with_name("summary.json")
    # Without a mark, the whole folder is refused, unless a run was killed while it wrote there.
    return not mark.is_file() or summary_with("by_kind")(mark.read_text("utf-8", errors="replace"))


def check_folder(folder: Path, inputs: Collection[Path]) -> None:
    """Refuse a folder that cannot be written, or where writing would destroy the user's files."""
    check_bundle(SIMULATION, folder, inputs)
    check_file(FileKind("table of responses", _is_beside_its_summary), folder / "responses.csv")


def save_simulation(simulated: "Simulated", folder: Path) -> Path:
    """Write all files of the simulation, or none, and return the folder."""
    from geomfl.output.reports.simulation_report import simulation_page
    from geomfl.output.spreadsheet import write_csv
    from geomfl.simulation.tables import call_table, response_table

    runs = simulated.runs
    inputs = runs.inputs.paths + runs.travel.graph.sources
    watch = Stopwatch(**simulated.summary.seconds)
    progress.status("Writing the page and the calls")
    check_folder(folder, inputs)
    with publish_bundle(SIMULATION, folder, inputs) as stage:
        # Each table is made afresh, so that only one of them is in memory at a time.
        write_csv(_rounded(call_table(runs)), stage / "calls.csv")
        write_csv(_rounded(response_table(runs)), stage / "responses.csv")
        (stage / "simulation.html").write_bytes(simulation_page(simulated).encode("utf-8"))
        watch.lap("write")
        write_summary(replace(simulated.summary, seconds=watch.seconds()), stage)
    return folder


def _rounded(table: "pd.DataFrame") -> "pd.DataFrame":
    return table.assign(**table.filter(regex="_min$").round(_DECIMALS))

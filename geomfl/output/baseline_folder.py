"""The output folder of a baseline."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from geomfl._core import progress
from geomfl._core.progress import Stopwatch
from geomfl._core.publish import Bundle, publish_bundle
from geomfl.output.summary_file import summary_with, write_summary

if TYPE_CHECKING:
    from geomfl.recorded.account import Account

_TABLES = ("by_kind", "by_priority", "by_hour", "by_unit", "at_work", "roster")
BASELINE = Bundle(
    "baseline",
    ("incidents.csv", *(f"{name}.csv" for name in _TABLES), "baseline.html", "summary.json"),
    summary_with("incidents", "call_handling", "at_work"),
)
_DECIMALS = 4


def save_baseline(account: "Account", folder: Path) -> Path:
    """Write all files of the baseline, or none, and return the folder."""
    from geomfl.output.baseline_tables import incident_table, table_of
    from geomfl.output.reports.baseline_report import baseline_page
    from geomfl.output.spreadsheet import write_csv

    summary = account.summary
    watch = Stopwatch(**summary.seconds)
    progress.status("Writing the page and the tables")
    with publish_bundle(BASELINE, folder, account.inputs) as stage:
        incidents = incident_table(account).round(
            {f"{one}_min": _DECIMALS for one in account.minutes}
        )
        write_csv(incidents.assign(time=incidents["time"].astype(str)), stage / "incidents.csv")
        for name in _TABLES:
            write_csv(table_of(summary, name).round(_DECIMALS), stage / f"{name}.csv")
        (stage / "baseline.html").write_bytes(baseline_page(account).encode("utf-8"))
        watch.lap("write")
        write_summary(replace(summary, seconds=watch.seconds()), stage)
    return folder

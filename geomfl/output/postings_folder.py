"""The output folder of a posting table."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from geomfl._core.progress import Stopwatch
from geomfl._core.publish import Bundle, publish_bundle
from geomfl.output.summary_file import summary_with, write_summary

if TYPE_CHECKING:
    from geomfl.planning.postings_summary import PostingTable

POSTINGS = Bundle(
    "postings",
    ("postings.csv", "postings.html", "summary.json"),
    summary_with("table", "posts_from"),
)


def save_postings(made: "PostingTable", folder: Path) -> Path:
    """Write all files of the table, or none, and return the folder."""
    from geomfl.output.reports.postings_report import postings_page
    from geomfl.output.spreadsheet import write_csv

    watch = Stopwatch(**made.summary.seconds)
    with publish_bundle(POSTINGS, folder, made.inputs) as stage:
        write_csv(made.table, stage / "postings.csv")
        (stage / "postings.html").write_bytes(postings_page(made).encode("utf-8"))
        watch.lap("write")
        write_summary(replace(made.summary, seconds=watch.seconds()), stage)
    return folder

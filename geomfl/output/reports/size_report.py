"""The curve of vehicles against response, as a CSV and a page."""

from pathlib import Path
from typing import Any

import pandas as pd

from geomfl._core.wording import measure_of
from geomfl.output.plan_words import aim_of, changes_of, size_sentences
from geomfl.output.scales import Axis
from geomfl.output.spreadsheet import write_csv
from geomfl.output.templates import asset, render


def write_size(table: pd.DataFrame, summary: dict[str, Any], folder: Path) -> None:
    targets = list(summary["after"]["within"])
    shares, vehicles = 100 * table[f"within_{targets[0]}"], table["vehicles"]
    low, high = min(shares.min(), 100 * summary["share"]), max(shares.max(), 100 * summary["share"])
    first, last = min(vehicles.min(), max(0, vehicles.max() - 4)), max(vehicles.max(), 4)
    charts = [
        (
            size,
            Axis.covering(first, last, 46, width),
            Axis.covering(min(low, high - 5), high, height, 34),
        )
        for size, width, height in (("wide", 800, 330), ("narrow", 340, 260))
    ]
    page = render(
        "size.html",
        rows=table.assign(share=shares).to_dict("records"),
        summary=summary,
        aim=aim_of(summary),
        sentences=size_sentences(summary),
        changes=changes_of(summary),
        measure=measure_of(summary),
        targets=targets,
        charts=charts,
        **{key: summary[key] for key in ("unit", "place", "version", "credit")},
        styles=[asset("base.css"), asset("report.css"), asset("curve.css")],
    )
    write_csv(table, folder / "size.csv")
    (folder / "size.html").write_text(page, encoding="utf-8")

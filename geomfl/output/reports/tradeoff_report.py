"""The trade-off between driving and response, as a CSV and a page."""

from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from geomfl import __version__
from geomfl._core.publish import Bundle, publish_bundle
from geomfl._core.wording import CUT_SHORT
from geomfl.output.scales import Axis
from geomfl.output.spreadsheet import write_csv
from geomfl.output.templates import asset, is_report, render

TRADEOFF = Bundle("trade-off", ("tradeoff.csv", "tradeoff.html"), is_report)


def gives_advice(table: pd.DataFrame) -> bool:
    """A search that was cut short before it found a move is no reason to stay put."""
    return len(table) > 1 or table["stopped"].iloc[0] not in CUT_SHORT


def save_tradeoff(
    table: pd.DataFrame,
    folder: Path,
    *,
    unit: str,
    place: str,
    command: str,
    note: str,
    credit: str = "",
    inputs: Iterable[Path] = (),
) -> None:
    """Write tradeoff.csv and tradeoff.html. The rows run from nobody moving to free moves."""
    rows = table.to_dict("records")
    driving = f"move_{unit}"
    knee = next((row for row in rows if row["knee"]), None)
    staying, possible = rows[0]["service"], rows[0]["service"] - table["service"].min()
    charts = [
        (
            size,
            Axis.covering(0, table[driving].max(), 46, width),
            Axis.covering(table["mean"].min(), table["mean"].max(), height, 34),
        )
        for size, width, height in (("wide", 800, 330), ("narrow", 340, 260))
    ]
    page = render(
        "tradeoff.html",
        rows=rows,
        knee=knee,
        advises=gives_advice(table),
        cut_short=CUT_SHORT,
        gain_share=(staying - knee["service"]) / possible if knee and possible > 0 else None,
        targets=[name.removeprefix("within_") for name in table if name.startswith("within_")],
        driving=driving,
        charts=charts,
        unit=unit,
        measure=table["measure"].iloc[0],
        note=note,
        credit=credit,
        place=place,
        command=command,
        version=__version__,
        styles=[asset("base.css"), asset("report.css"), asset("curve.css")],
    )
    with publish_bundle(TRADEOFF, Path(folder), inputs) as stage:
        write_csv(table, stage / "tradeoff.csv")
        (stage / "tradeoff.html").write_text(page, encoding="utf-8")

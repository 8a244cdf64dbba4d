"""The curves of a trade-off and of a sizing, each as a CSV and a page."""

from pathlib import Path
from typing import Any

import pandas as pd

from geomfl._core.publish import Bundle, publish_bundle
from geomfl._core.records import Figures
from geomfl._core.wording import percent
from geomfl.output import size_words
from geomfl.output.basis_words import TIME_HINT, notation_of, plan_caveats, plan_method
from geomfl.output.loss_words import area_warning, losses
from geomfl.output.notation import Notation
from geomfl.output.plan_answer import cautions_of
from geomfl.output.plan_replay_words import replay_words
from geomfl.output.plan_words import (
    changes_of,
    cut_off_in,
    cut_off_sentence,
    reached_in,
    records_alarm,
)
from geomfl.output.report_words import NINE_IN_TEN, KeyFigure, capital
from geomfl.output.reports.charts import TimeAxis
from geomfl.output.reports.frame import report
from geomfl.output.scales import Axis
from geomfl.output.spreadsheet import write_csv
from geomfl.output.tradeoff_words import TradeoffWords
from geomfl.planning.outcome import PlanSummary


def _is_tradeoff(page: str) -> bool:
    """Whether geomfl wrote this page, from tradeoff.html."""
    return '<meta name="generator" content="geomfl ' in page and "<title>Trade-off" in page


TRADEOFF = Bundle("trade-off", ("tradeoff.csv", "tradeoff.html"), _is_tradeoff)


def save_tradeoff(
    table: pd.DataFrame,
    folder: Path,
    *,
    unit: str,
    place: str,
    command: str,
    note: str,
    credit: str = "",
    inputs: tuple[Path, ...] = (),
    today: PlanSummary | None = None,
) -> None:
    """Write tradeoff.csv and tradeoff.html. The rows run from nobody moving to free moves.

    `today` is the evaluation of the fleet. A table of the user's own has only its `note`.
    """
    notation = notation_of(today) if today else Notation(unit)
    words = TradeoffWords(table, today, notation)
    if today:
        basis = _basis(today, notation)
    else:
        basis = {"title": None, "caveats": [note], "details": [], "warnings": []}
        basis["alarms"] = [cut_off_sentence(reached_in(table))]
    name, scale, axis, y_title = "mean", 1.0, Axis, "Average response"
    if words.aims_at_share:
        name, scale, y_title = "share", 100, f"Within {notation.target(words.targets[0])}, %"
    elif unit == "min":
        axis = TimeAxis
    else:
        scale, y_title = notation.per_km, f"Average distance, {notation.length_unit}"
    heights = [scale * row[name] for row in words.rows]
    page = report(
        "tradeoff.html",
        "curve.css",
        place=place,
        notation=notation,
        hint=TIME_HINT,
        **basis,
        words=words,
        is_bad=not words.advises,
        figures=_key_figures(*words.figures, notation),
        height=lambda row: scale * row[name],
        y_title=y_title,
        charts=_charts((0, max(4, table["moved"].max())), (min(heights), max(heights)), 200, axis),
        credit=credit,
        command=command,
    )
    with publish_bundle(TRADEOFF, Path(folder), inputs) as stage:
        write_csv(table, stage / "tradeoff.csv")
        (stage / "tradeoff.html").write_text(page, encoding="utf-8")


def write_size(table: pd.DataFrame, summary: PlanSummary, folder: Path) -> None:
    """Add size.csv and size.html to the folder in which the plan is being written."""
    size, notation, replay = summary.size, notation_of(summary), summary.replay
    assert size is not None
    shares = 100 * table[f"within_{summary.after.target}"]
    replayed = replay.sizes if replay else ()
    heights = [*shares, 100 * summary.aim, *(100 * one.share for one in replayed)]
    vehicles = [*table["vehicles"], *(one.vehicles for one in replayed)]
    low, high = min(heights), max(heights)
    first, last = min(*vehicles, max(0, max(vehicles) - 4)), max(*vehicles, 4)
    lost, basis = losses(summary, notation), _basis(summary, notation)
    needed, own, today = size_words.leading_fleet(summary)
    if needed != summary.vehicles:  # what gets worse with the plan's fleet is not of that one
        basis["alarms"] = [cut_off_in(summary), records_alarm(summary)]
    if today is None:  # the lead says so of today's fleet, and the warning would read as of this
        basis["alarms"] = [one for one in basis["alarms"] if "cannot carry" not in one]
    count = ("Vehicles", f"{needed:,}", f"today {size.present:,}" if size.present else "")
    page = report(
        "size.html",
        "curve.css",
        place=summary.place,
        notation=notation,
        hint=TIME_HINT if summary.unit == "min" else "",
        **basis,
        summary=summary,
        words=size_words,
        is_bad=size.falls_short or bool(replay and not replay.needed),
        figures=[count, *_key_figures(own, today, notation, summary.aim)] if own else [],
        rows=table.assign(share=shares).to_dict("records"),
        sizes=size_words.size_table(table, summary, notation),
        replay=replay_words(summary, notation),
        replayed=replayed,
        changes=changes_of(summary),
        losers=lost.lead if lost else "",
        charts=_charts((first, last), (min(low, high - 5), high), 320 if replay else 240),
        version=summary.version,
        credit=summary.credit,
    )
    write_csv(table, folder / "size.csv")
    (folder / "size.html").write_text(page, encoding="utf-8")


def _key_figures(
    own: Figures | None, today: Figures | None, notation: Notation, aim: float = 1.0
) -> list[KeyFigure]:
    """The 90th percentile, the share in time and the mean, each above today's if there is one."""
    if own is None:
        return []

    def cells(one: Figures) -> list[str]:
        p90, mean = (notation.response(time, float(one.target)) for time in (one.p90, one.mean))
        return [p90, percent(one.share, aim), mean]

    labels = NINE_IN_TEN, f"Within {notation.target(own.target)}", "Average"
    below = [f"today {cell}" for cell in cells(today)] if today else [""] * 3
    return list(zip(labels, cells(own), below, strict=True))


def _basis(summary: PlanSummary, notation: Notation) -> dict[str, Any]:
    """What curve.html says of any figures that rest on the same as this summary's."""
    files = {name: summary.settings.get(name) for name in ("fleet", "demand", "closures")}
    if summary.size and not summary.size.present:
        del files["fleet"]
    named = (f"{role}: {name}." for role, name in {"roads": summary.place, **files}.items() if name)
    return {
        "title": summary.settings["title"],
        "above": area_warning(summary.far_demand, notation),
        "alarms": cautions_of(summary, notation),
        "caveats": list(plan_caveats(summary, notation)),
        "details": [*plan_method(summary), *map(capital, named)],
        "warnings": summary.warnings,
    }


def _charts(
    x: tuple[float, float], y: tuple[float, float], tall: int, y_axis: type[Axis] = Axis
) -> list[tuple[str, Axis, Axis]]:
    """Axes that cover these ranges, for a wide screen that is so `tall`, and for a narrow one."""
    return [
        (size, Axis.covering(*x, 46, width), y_axis.covering(*y, height, 34))
        for size, width, height in (("wide", 800, tall), ("narrow", 340, 260))
    ]

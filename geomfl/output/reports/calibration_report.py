"""A calibration as its file, and as a page that shows how well it fits and where roads are slow."""

import re
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from geomfl._core.arrays import Floats, Ints
from geomfl._core.own_files import starts_with
from geomfl._core.publish import FileKind, check_file, publish_file
from geomfl._core.records import as_json
from geomfl._core.wording import listing, rows_named
from geomfl.calibration.backtest_figures import Backtest
from geomfl.calibration.fit_summary import TripFit
from geomfl.errors import GeomflError
from geomfl.network.calibration_file import FORMAT_KEY, calibration_text
from geomfl.network.earth import Plane
from geomfl.network.graph import Graph
from geomfl.network.paces import Paces, Work
from geomfl.network.streets import distinct_streets
from geomfl.output import backtest_words, held_out_words
from geomfl.output.basis_words import TIME_HINT
from geomfl.output.command_line import as_typed
from geomfl.output.notation import Notation
from geomfl.output.reports import charts
from geomfl.output.reports.charts import Chart, TimeAxis
from geomfl.output.reports.frame import report
from geomfl.output.scales import Axis

_MOST_DOTS, _MOST_LINES = 1500, 4
_FAN = {"Median": 0.5, "90th percentile": 0.9, "99th": 0.99, "10th": 0.1}
_FILE = FileKind("calibration", starts_with(rf'\s*{{\s*"{FORMAT_KEY}"\s*:'))
_PAGE = FileKind(
    "page of a calibration",
    starts_with(r'(?s).*<meta name="generator" content="geomfl .*<title>Calibration\b'),
)
_ADVICE = re.compile(r"--[a-z]|`|fleet's file")
"""What shows that a sentence is for the planner: a flag, a keyword or a file."""
_WIDTH, _HEIGHT = 1600, 2000
_MOST_STREETS = 40_000
_SHADES = 5
_FEWEST_PASSING, _PASSING_TO_NAME = 3, 30
"""The trips that must pass near a street for it to be coloured, and to be named."""
_STREETS_NAMED, _LEAST_STREET_KM = 6, 0.5
_LEAST_CLASS_SHARE = 0.005


def page_of(path: Path) -> Path:
    return path.with_suffix(".html")


def check_calibration(path: Path, inputs: tuple[Path, ...]) -> None:
    """Raise now what `save_calibration` would raise about these files."""
    if path.suffix.lower() != ".json":
        name = f"{path.stem or 'calibration'}.json"
        raise GeomflError(f"A calibration is a JSON file. Give --out {name}.")
    check_file(_FILE, path, inputs)
    check_file(_PAGE, page_of(path), inputs)


def save_calibration(fit: TripFit, path: Path) -> Path:
    """Write the calibration's file and its page: both, or neither. Return the file."""
    check_calibration(path, fit.inputs)
    page = _page(fit, path.name)
    with publish_file(_FILE, path) as new, publish_file(_PAGE, page_of(path)) as new_page:
        new.write_text(calibration_text(fit.factors, as_json(fit.summary)), encoding="utf-8")
        new_page.write_text(page, encoding="utf-8")
    return path


def _page(fit: TripFit, name: str) -> str:
    """The page of the calibration whose file has this name."""
    summary, paces = fit.summary, fit.factors.paces
    return report(
        "backtest.html" if summary.backtest else "calibration.html",
        "calibration.css",
        fit.title,
        summary.place,
        **{key: value for key, value in vars(summary).items() if key != "place"},
        **(_backtest(summary.backtest) if summary.backtest else _held_out(fit)),
        area=summary.place,
        notation=Notation(units=fit.units),
        words=backtest_words,
        time_hint=TIME_HINT,
        turnout=_turnout(paces),
        fan=_fan(paces),
        rows_kept=as_typed(summary.only or {}),
        terms=listing(summary.fitted),
        rows_named=rows_named,
        week=_week(fit.factors.hours, fit.factors.hour_weights),
        roads=slow_roads(fit),
        name=name,
        credit=fit.graph.credit,
    )


def _backtest(backtest: Backtest) -> dict[str, Any]:
    """What the page of a log's calibration leads with. Advice is kept for its closing part."""
    sentences = (*backtest.reasons, *backtest.notes)
    values: dict[str, Any] = {
        "is_bad": backtest.trust != "trusted",
        "advice": [one for one in sentences if _ADVICE.search(one) or "a column kind" in one],
    }
    if found := backtest.findings:
        names = "recorded", "modelled", "uncalibrated"
        shares = {name.capitalize(): np.array(getattr(found.curve, name)) for name in names}
        target = float(next(iter(found.overall.recorded.within)))
        values["curves"] = charts.shares_by_time(np.array(found.curve.minutes), shares, target)
    return values


def _held_out(fit: TripFit) -> dict[str, Any]:
    """What the page of a calibration on trips leads with."""
    verdict, is_trusted = held_out_words.verdict(fit)
    return {
        "verdict": verdict,
        "is_bad": not is_trusted,
        "both": [held_out_words.figures_of(fit, one) for one in ("recorded", "after")],
        "basis": held_out_words.basis_sentence(fit.summary),
        "trip_words": held_out_words,
        "dots": _dots(fit.tested),
    }


def _dots(tested: pd.DataFrame) -> dict[str, Any]:
    """A chart of predicted against recorded minutes, with an SVG path of dots before and after."""
    top = float(tested.quantile(0.98).max())
    x, y = TimeAxis.covering(0, top, charts.LEFT, 376), TimeAxis.covering(0, top, 240, 28)
    shown, paths = tested[:_MOST_DOTS], {}
    for state in ("before", "after"):
        pairs = shown[["recorded", state]].to_numpy()
        paths[state] = "".join(f"M{x.at(a)} {y.at(b)}h0" for a, b in pairs if max(a, b) <= x.high)
    return {"x": x, "y": y, "dots": paths, "size": 3.5 if len(shown) > 200 else 6}


def _week(hours: tuple[float, ...], trips: tuple[float, ...]) -> Chart | None:
    """The hours' factors on a weekday and at the weekend."""
    if not hours:
        return None
    factor, weight = np.reshape(hours, (7, 24)), np.reshape(trips, (7, 24))
    curves = {
        name: dict(enumerate(np.average(factor[days], axis=0, weights=weight[days])))
        for name, days in (("Monday to Friday", slice(5)), ("Saturday and Sunday", slice(5, 7)))
    }
    return charts.by_hour(curves, Axis, (0.9, 1.1))


def _turnout(paces: Paces) -> Chart | None:
    """The turn-out of the busiest kinds in each hour of the day, if the log told it."""
    calls = Counter[str]()
    for one in (one for one in paces.each if one.turnout_min):
        calls[one.kind] += int(one.calls)
    curves = {
        kind or "All vehicles": dict(enumerate(paces.turnout_by_hour(Work((kind,)))[:24]))
        for kind, _ in calls.most_common(_MOST_LINES)
    }
    return charts.by_hour(curves) if curves else None


def _fan(paces: Paces) -> Chart | None:
    """How the single calls of the commonest pace spread around their usual response."""
    if not paces:
        return None
    pace = max(paces.each, key=lambda one: one.calls)
    scatter, turnout = pace.scatter, float(pace.turnout_by_hour.mean())
    trips = scatter.trip_min[0], max(scatter.trip_min[-1], scatter.trip_min[0] + 1)
    usual = turnout + np.linspace(*trips, 40)
    curves = {
        name: np.maximum(turnout + scatter.single(usual - turnout, np.array(luck)), 0)
        for name, luck in _FAN.items()
    }
    x = TimeAxis.covering(usual[0], usual[-1], charts.LEFT, charts.RIGHT)
    y = TimeAxis.covering(0, float(np.max([*curves.values()])), charts.BOTTOM, charts.TOP)
    return Chart(x, y, {name: list(zip(usual, own, strict=True)) for name, own in curves.items()})


def slow_roads(fit: TripFit) -> dict[str, Any]:
    """The tables and the map of the page. Only streets near which trips passed are judged."""
    edges = fit.graph.edges
    edge = distinct_streets(fit.graph, np.flatnonzero(edges.public & (edges.minutes > 0)))
    table = pd.DataFrame(
        {
            "name": edges.name[edge],
            "class": [name.removesuffix("_link") for name in edges.highway[edge]],
            "km": edges.km[edge],
            "limit": np.maximum(edges.minutes - edges.delay_min, 1e-9)[edge],
            "before": edges.minutes[edge],
            "after": fit.factors.minutes(edges)[edge],
        }
    )
    seen = fit.passing[edge] >= min(_FEWEST_PASSING, fit.passing[edge].max(initial=0))
    classes = _speeds(table[seen], "class")
    streets = _speeds(table[fit.passing[edge] >= _PASSING_TO_NAME], "name")
    classes = classes[classes["km"] >= _LEAST_CLASS_SHARE * classes["km"].sum()]
    streets = streets[(streets["km"] >= _LEAST_STREET_KM) & (streets.index != "")]
    slowness = (table["after"] / table["limit"]).where(seen).to_numpy()
    # Without factors by place, a street is only as slow as its class.
    named = _STREETS_NAMED if fit.factors.places else 0
    return {
        "classes": classes[::-1].reset_index().to_dict("records"),
        "streets": streets[:named].reset_index().to_dict("records"),
        "map": _drawing(fit.graph, edge, slowness) if seen.any() else None,
    }


def _speeds(table: pd.DataFrame, by: str) -> pd.DataFrame:
    """The km/h of each group at the limit, before and after, with the slowest first."""
    sums = table.groupby(by)[["km", "limit", "before", "after"]].sum()
    speeds = {name: 60 * sums["km"] / sums[name] for name in ("limit", "before", "after")}
    return sums.assign(**speeds).sort_values("after")


def _drawing(graph: Graph, edge: Ints, slowness: Floats) -> dict[str, Any]:
    """A path of straight strokes for each shade, and one for the streets that are not judged."""
    nodes, seen = graph.nodes, np.isfinite(slowness)
    xy = np.column_stack([nodes.lon, -nodes.lat]) * Plane(float(np.median(nodes.lat))).scale
    ends = xy[np.stack([graph.edges.tail[edge], graph.edges.head[edge]])]
    low, high = np.quantile(ends[:, seen], [0.002, 0.998], axis=(0, 1))
    span = (high - low) + 0.1 * (high - low).max() + 200
    scale = min(np.array([_WIDTH, _HEIGHT]) / span)
    size = np.rint(span * scale).astype(int)
    tail, head = np.rint((ends - (low + high - span) / 2) * scale).astype(int)
    inside = np.flatnonzero(((tail >= 0) & (tail <= size)).all(axis=1) & (tail != head).any(axis=1))
    worth = graph.edges.km[edge] * (1 + 3 * seen)
    drawn = inside[np.argsort(-worth[inside], kind="stable")[:_MOST_STREETS]]
    breaks = np.unique(np.quantile(slowness[seen], np.arange(1, _SHADES) / _SHADES).round(1))
    first = (_SHADES - 1 - len(breaks)) // 2
    shade = np.where(seen, first + np.searchsorted(breaks, slowness), -1)
    strokes, shade = np.hstack([tail, head - tail])[drawn], shade[drawn]
    paths = {
        int(one): "".join("M{} {}l{} {}".format(*row) for row in strokes[shade == one])
        for one in np.unique(shade)
    }
    labels = [f"up to {limit:g}" for limit in breaks] + [f"over {breaks[-1]:g}"]
    return {"size": size.tolist(), "paths": paths, "legend": list(enumerate(labels, first))}

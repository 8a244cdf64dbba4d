"""A baseline as one page: the answer, its charts and tables, a map, and how the log was read."""

from typing import Any

import numpy as np

from geomfl._core.arrays import Floats, totals
from geomfl._core.checked_options import TARGET_SLACK
from geomfl._core.wording import round_step
from geomfl.output import baseline_words as words
from geomfl.output.basis_words import TIME_HINT
from geomfl.output.notation import Notation
from geomfl.output.reports import charts
from geomfl.output.reports.frame import report
from geomfl.output.scales import Axis
from geomfl.recorded.account import Account, BaselineSummary, OfUnit

_MOST_UNITS = 200
"""So many fit on one printed sheet."""
_SQUARES = 36
"""The late calls are gathered in squares, of which so many span the map."""
_FEWEST_LATE = 3


def baseline_page(account: Account) -> str:
    summary, notation = account.summary, Notation(units=account.units)
    work = {"On duty, at least": "on_duty", "Busy": "busy"}
    return report(
        "baseline.html",
        "baseline.css",
        account.title,
        account.graph.name if account.graph else "",
        account=account,
        summary=summary,
        notation=notation,
        time_hint=TIME_HINT,
        credit=account.graph.credit if account.graph else "",
        words=words,
        priorities=[(one.priority, one.steps) for one in summary.by_priority],
        kinds=[(one.kind, one.steps) for one in summary.by_kind],
        curves=_curves(account),
        hours=_hour_chart(summary),
        work=charts.by_hour(
            {name: words.by_hour_of(summary, one) for name, one in work.items()}, Axis
        ),
        at_work={(one.kind, one.hour): one for one in summary.at_work},
        units=_units_shown(summary),
        map=late_map(account, notation),
    )


def _curves(account: Account) -> charts.Chart | None:
    """The share of the first arrivals that came within each time."""
    summary = account.summary
    if not summary.judged_by:
        return None
    names = (one for one in (summary.judged_by, "total") if summary.steps.of(one).count)
    responses = {words.SPANS[name].capitalize(): account.minutes[name] for name in names}
    return charts.responses_by_time(responses, float(next(iter(summary.steps.response.within))))


def _hour_chart(summary: BaselineSummary) -> charts.Chart:
    """The lines of the response and the bars of the incidents."""
    intervals = {one.hour: one.steps.of(summary.judged_by or "response") for one in summary.by_hour}
    lines = {
        name: {hour: getattr(one, figure) for hour, one in intervals.items() if one.count}
        for name, figure in (("90th percentile", "p90"), ("Mean", "mean"))
    }
    return charts.by_hour(lines, counts={one.hour: one.steps.incidents for one in summary.by_hour})


def _units_shown(summary: BaselineSummary) -> dict[str, list[OfUnit]]:
    """The units with most runs, by kind, and in each kind the busiest first."""
    shown = sorted(summary.by_unit, key=lambda one: -one.steps.incidents)[:_MOST_UNITS]
    kinds: dict[str, list[OfUnit]] = {one.kind: [] for one in summary.by_kind}
    for one in sorted(shown, key=lambda one: -(one.busy or 0)):
        kinds.setdefault(one.kind, []).append(one)
    return {kind: units for kind, units in kinds.items() if units}


def late_map(account: Account, notation: Notation) -> dict[str, Any] | None:
    """The streets, the posts and a circle for the late calls of each square, if there is a map."""
    summary, graph, shown = account.summary, account.graph, account.on_map
    if not (summary.judged_by and shown.any()):
        return None
    from geomfl.output.reports.street_map import Grid, road_paths

    minutes = account.minutes[summary.judged_by]
    target = next(iter(summary.steps.response.within))
    late = minutes > float(target) * TARGET_SLACK
    places = np.column_stack(account.log.points.lat_lon[::-1])
    posts = np.column_stack(account.fleet.lat_lon[::-1]) if account.fleet else places[:0]
    # A few places far away would shrink the town to a dot.
    low, high = np.quantile(places[shown], [0.002, 0.998], axis=0, method="nearest")
    wanted = np.vstack([places[shown], posts])
    near = (np.abs(wanted - (low + high) / 2) <= 0.8 * (high - low)).all(axis=1)
    grid = Grid(np.vstack([low, high, wanted[near]]))

    def inside(lon_lat: Floats) -> Any:
        return ((grid.of(lon_lat) >= 0) & (grid.of(lon_lat) <= grid.size)).all(axis=1)

    chosen = np.flatnonzero(shown & ~np.isnan(minutes))
    chosen = chosen[inside(places[chosen])]
    xy, side = grid.of(places[chosen]), grid.size.max() / _SQUARES
    _, square = np.unique((xy // side) @ [1, _SQUARES + 1], return_inverse=True)
    calls = np.bincount(square)
    count, x, y = (totals(square, late[chosen] * one, len(calls)) for one in (1.0, *xy.T))
    usual, most = late.sum() / (~np.isnan(minutes)).sum(), count.max(initial=1)
    # Two standard deviations above what the usual share would give, so seldom by chance.
    worse = count > usual * calls + 2 * np.sqrt(usual * (1 - usual) * calls)
    worse &= count >= _FEWEST_LATE
    circles = [
        {
            "x": round(x[at] / count[at]),
            "y": round(y[at] / count[at]),
            "r": round(side * max(0.65 * (count[at] / max(most, 4)) ** 0.5, 0.11)),
            "late": int(count[at]),
            "calls": int(calls[at]),
            "worse": worse[at],
        }
        for at in np.argsort(-count, kind="stable")[: np.count_nonzero(count)]
    ]
    per_length = 1000 * grid.per_metre / notation.per_km
    bar = round_step(grid.size[0] / per_length / 10)
    return {
        "size": grid.size.tolist(),
        "side": side,
        "roads": road_paths(graph, grid) if graph else [],
        "circles": circles,
        "posts": np.unique(grid.of(posts[inside(posts)]), axis=0).tolist(),
        "posts_off": int((~inside(posts)).sum()),
        "target": target,
        "late": int(late.sum()),
        "late_off": int(late.sum() - count.sum()),
        "usual": usual,
        "bar": (bar, round(bar * per_length)),
    }

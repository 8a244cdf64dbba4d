"""A simulation as one page: figures, charts, and maps of the late calls and the busiest day."""

from copy import copy
from typing import Any

import numpy as np

from geomfl._core.arrays import Ints, owners, totals
from geomfl._core.checked_options import targets_of
from geomfl._core.compiled import Workers
from geomfl.network.graph import shapes_of
from geomfl.output import simulation_changes as changes
from geomfl.output import simulation_parts as parts
from geomfl.output import simulation_records as records
from geomfl.output import simulation_words as words
from geomfl.output.loss_words import area_warning
from geomfl.output.notation import Notation
from geomfl.output.reports import charts
from geomfl.output.reports.frame import report
from geomfl.output.reports.street_map import Grid, lon_lat_of, road_paths, thinned
from geomfl.output.templates import asset
from geomfl.simulation.calls import DAY_S, WEEK_S
from geomfl.simulation.replay import Replay
from geomfl.simulation.summary import Simulated

_MOST_BARS = 10
_MOST_CALLS, _MOST_SENT = 3000, 12_000
_ROUTE_STEP = 16
"""A route keeps one point in each square of so many steps of the grid."""


def simulation_page(simulated: Simulated) -> str:
    summary, vehicles = simulated.summary, simulated.summary.busiest_first
    notation, hours = Notation(units=summary.settings["units"]), summary.by_hour
    lines = {
        "90th percentile": {one.hour: one.p90 for one in hours},
        "Mean": {one.hour: one.mean for one in hours},
    }
    return report(
        "simulation.html",
        "simulation.css",
        summary.settings["title"],
        summary.provenance.place,
        summary=summary,
        notation=notation,
        is_bad=summary.fleet.overloaded,
        above=area_warning(summary.provenance.far_demand, notation),
        credit=summary.provenance.credit,
        words=words,
        parts=parts,
        changes=changes,
        records=records,
        caveats=list(dict.fromkeys(words.caveats(summary, notation))),
        curves=_curves(simulated, notation),
        hours=charts.by_hour(lines, counts={one.hour: one.calls for one in hours}),
        busiest=vehicles[:_MOST_BARS],
        others=vehicles[_MOST_BARS:],
        scene=call_map(simulated, notation),
        script=asset("simulation.js"),
    )


def _curves(simulated: Simulated, notation: Notation) -> charts.Chart | None:
    """The share reached within each time, in the runs that can be compared and in the records.

    All lines are of the same calls.
    """
    summary, runs, log = simulated.summary, simulated.runs, simulated.runs.inputs.log
    if summary.fleet.overloaded:
        return None
    replays = filter(None, (runs.replays[0], runs.without_move_up, *runs.replays[1:]))
    fleets, lines = parts.fleets_in(summary, notation), {}
    if log and summary.recorded and summary.recorded.simulated:
        lines["Recorded"] = log.response_min[runs.source.incident[runs.source.placed]]
    for (name, fleet), run in zip(fleets, replays, strict=True):
        if summary.fleet.compares_with(fleet) and not fleet.overloaded:
            lines[name if fleets[1:] else "Simulated"] = run.response_min
    if not (in_all := np.isfinite([*lines.values()]).all(axis=0)).any():
        return None
    same = {name: minutes[in_all] for name, minutes in lines.items()}
    return charts.responses_by_time(same, float(summary.fleet.response.target))


def call_map(simulated: Simulated, notation: Notation) -> dict[str, Any]:
    """All that the page's script draws, for the first fleet."""
    runs = simulated.runs
    run, graph, targets = runs.replays[0], runs.travel.graph, targets_of(runs.inputs.options)
    nodes, place = np.unique(run.calls.node[run.answered], return_inverse=True)
    unreached = run.calls.node[run.wanted & ~run.answered]
    if demand := runs.drawn_from:
        unreached = np.r_[
            unreached, demand.node[(demand.node >= 0) & ~demand.served & (demand.weight > 0)]
        ]
    hospitals = runs.hospitals.node if runs.hospitals else np.empty(0, np.int64)
    in_use = np.intersect1d(hospitals, run.calls.requests.hospital)
    grid = Grid(lon_lat_of(graph, np.r_[run.calls.node, run.crews.post, unreached, in_use]))
    at = grid.of(lon_lat_of(graph, np.arange(len(graph.nodes))))
    late = [run.response_min[run.answered] > limit for limit in targets.values()]
    counts = [np.bincount(place), *(totals(place, 1.0 * one, len(nodes)) for one in late)]
    return {
        "size": grid.size.tolist(),
        "perLength": 1000 * grid.per_metre / notation.per_km,
        "lengthUnit": notation.length_unit,
        "roads": road_paths(graph, grid),
        "targets": list(targets),
        "late": [int(one.sum()) for one in late],
        "places": np.column_stack([at[nodes], *counts]).astype(int).tolist(),
        "unreached": at[np.unique(unreached)].tolist(),
        "posts": at[run.crews.post].tolist(),
        "hospitals": at[hospitals].tolist(),
        "ids": simulated.vehicles["id"].tolist(),
        "day": _busiest_day(simulated, grid, at),
    }


def _busiest_day(simulated: Simulated, grid: Grid, at: Ints) -> dict[str, Any]:
    """The calls and drives of the day with most calls, in seconds since its midnight."""
    runs = simulated.runs
    run, travel = runs.replays[0], copy(runs.travel)
    # Another thread may be planning on the same roads, and its time limit stops their workers.
    travel.workers = Workers(travel.workers.threads)
    calls, requests, sent = run.calls, run.calls.requests, run.sent
    days, counts = np.unique(calls.clock[run.answered] // DAY_S, return_counts=True)
    chosen = np.flatnonzero(run.answered & (calls.clock // DAY_S == days[counts.argmax()]))
    start = calls.second[chosen[0]] - calls.clock[chosen[0]] % DAY_S
    end = calls.second[chosen[_MOST_CALLS]] if len(chosen) > _MOST_CALLS else start + DAY_S
    shown = np.flatnonzero((sent.free_s > start) & (requests.second < end))[-_MOST_SENT:]
    # One that is called off is awaited until then.
    there_s = np.fmin(sent.sent_s + 60 * sent.drive_min, sent.free_s)
    columns = [
        *(one[shown] - start for one in (requests.second, sent.sent_s, there_s, sent.free_s)),
        sent.vehicle[shown],
        at[calls.node[requests.call[shown]]],
    ]
    # Where each vehicle is next, so that one that does not drive back can be seen to be home.
    legs = run.legs.assign(then=run.legs.groupby("vehicle")["origin"].shift(-1, fill_value=-1))
    legs["then"] = np.where(legs["then"] < 0, run.last_posts[legs["vehicle"]], legs["then"])
    earlier = legs[legs["start"] < start].groupby("vehicle").tail(1).index
    legs = legs[legs.index.isin(earlier) | legs["start"].between(start, end)]
    routes = travel.routes(legs["origin"].to_numpy(), legs["goal"].to_numpy())
    lines = [
        np.vstack([origin, grid.of(shapes_of(travel.graph.edges, route)[0]), goal])
        for origin, route, goal in zip(at[legs["origin"]], routes, at[legs["goal"]], strict=True)
    ]
    paths = thinned(np.vstack(lines), owners(np.array(list(map(len, lines)))), _ROUTE_STEP)
    facts = [legs["vehicle"], legs["purpose"], legs["start"] - start, legs["end"] - start]
    rows = np.column_stack([*facts, at[legs["then"]]]).round().astype(int).tolist()
    date = runs.source.table["time"][runs.source.placed].iloc[chosen[0]]
    name = f"{date:%A}, {date.day} {date:%B %Y}"
    return {
        "name": name if runs.inputs.log else f"day {start // DAY_S + 1:.0f}",
        "count": len(chosen),
        "end": float(end - start),
        "calls": np.column_stack(columns).round().astype(int).tolist(),
        "offDuty": _off_duty(run, calls.clock[chosen[0]] // DAY_S * DAY_S),
        "legs": [[*row, path] for row, path in zip(rows, paths, strict=True)],
    }


def _off_duty(run: Replay, midnight: float) -> list[list[int]]:
    """For each vehicle, the seconds of that day at which it goes off duty and on again, in turn."""
    shifts, first = run.crews.shifts, int(midnight % WEEK_S // 60)
    day = shifts.minutes_left.take(first + np.arange(DAY_S // 60 + 1), axis=1, mode="wrap")
    turns = [(60 * np.flatnonzero(np.diff(left < 0, prepend=False))).tolist() for left in day]
    return [turns[shift] if shift >= 0 else [] for shift in shifts.of_vehicle]

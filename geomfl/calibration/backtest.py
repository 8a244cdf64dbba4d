"""Fit on one half of a log's days and replay the other half, each way round.

backtest_figures.py compares the replays with the records, and backtest_verdict.py judges that.
"""

from collections.abc import Iterator
from dataclasses import replace
from math import ceil

import numpy as np
import pandas as pd

from geomfl._core import progress
from geomfl._core.arrays import Bools, Floats, Ints
from geomfl._core.checked_options import targets_of
from geomfl._core.wording import counted, listing
from geomfl.calibration.backtest_figures import Backtest, Findings, Responses
from geomfl.calibration.backtest_verdict import Verdict, judge, untested
from geomfl.calibration.bench import Bench
from geomfl.calibration.fit_log import fit_log, log_factors
from geomfl.calibration.fit_summary import TripFit
from geomfl.calibration.fleet_rows import with_kinds
from geomfl.errors import GeomflError, spelled
from geomfl.inputs.cells.dates import DAY_S
from geomfl.inputs.points import Points
from geomfl.inputs.records.incidents import CallLog
from geomfl.inputs.records.unit_ids import vehicle_of_rows
from geomfl.inputs.table import names
from geomfl.network.graph import Graph
from geomfl.network.paces import Paces
from geomfl.options import CalibrateOptions
from geomfl.simulation.against_records import is_in_whole_minutes, spread_over_minute
from geomfl.simulation.kinds import Kinds, match_kinds
from geomfl.snapping.duty import has_shifts
from geomfl.snapping.snapper import Snapper

_RESPONSES_DRAWN, _MOST_DRAWS = 40_000, 20
"""A log is replayed with new luck until so many responses are drawn, so that no seed decides."""
_STATION = names.vocabulary("station station_name post base")


def fit_and_backtest(
    graph: Graph, log: CallLog, fleet: Points, options: CalibrateOptions, hospitals: Points | None
) -> tuple[TripFit, list[str]]:
    """A fit to all the days, with the verdict of its backtest; and the warnings to issue.

    The log's own warnings may quote a call's place or time, so the fit only counts them.
    """
    fit = fit_log(graph, log, fleet, options, hospitals)
    tested, kept = backtest(graph, log, fleet, options, hospitals), options["only"]
    tested = _with_stand_ins(tested, fit.factors.paces)
    warnings = [*fleet.warnings, *fit.summary.warnings]
    if hospitals or options["priorities"] or has_shifts(fleet):
        given = log, with_kinds(fleet, log), fit.factors, options, hospitals
        warnings += Bench(Snapper(graph, options["max_snap"]), *given).doubts()
    stored = [*map(spelled, warnings)]
    if count := len(log.points.warnings):
        stored.append(
            f"Reading {log.points.label} drew {counted(count, 'warning')}, not kept here in case "
            "of a call's place or time. A baseline of the log shows them."
        )
    summary = replace(
        fit.summary,
        warnings=tuple(stored),
        columns=log.columns,
        only={name: list(values) for name, values in kept.items()} if kept else None,
        backtest=tested,
    )
    if tested.trust != "trusted":
        warnings.append(f"The calibration on {log.points.label} was backtested. {tested.verdict}")
    fit = replace(fit, summary=summary, factors=replace(fit.factors, verdict=tested.verdict))
    return fit, [*log.points.warnings, *warnings]


def backtest(
    graph: Graph,
    log: CallLog,
    fleet: Points,
    options: CalibrateOptions,
    hospitals: Points | None = None,
) -> Backtest:
    """Test the way of fitting on days that it did not see, and judge the result.

    The rows of units that the fleet lacks stay, since a plan would have to answer their calls too.
    """
    snapper, vehicles = Snapper(graph, options["max_snap"]), with_kinds(fleet, log)
    kinds = match_kinds(log, [vehicles])
    ours = replace(kinds.log, sent=kinds.log.sent.assign(vehicle=vehicle_of_rows(kinds.log, fleet)))
    dates, calls = np.unique(days := _days(ours), return_counts=True)

    def result(verdict: Verdict, found: Findings | None = None, *notes: str) -> Backtest:
        reasons = tuple(map(spelled, verdict.reasons))
        sentence = verdict.sentence + _scope(log, kinds, options)
        return Backtest(verdict.trust, sentence, reasons, notes, len(dates), found)

    if len(dates) < 2:
        return result(untested("the log has a single day, and so no other to test it on"))
    early_days = 1 + int(np.abs(calls.cumsum()[:-1] - len(days) / 2).argmin())
    halves = {
        f"The first {counted(early_days, 'day')}": dates[:early_days],
        f"The last {counted(len(dates) - early_days, 'day')}": dates[early_days:],
    }
    draws, replays = min(ceil(_RESPONSES_DRAWN / len(days)), _MOST_DRAWS), []
    for name, held_out in halves.items():
        progress.status(f"Backtesting {name.lower()}")
        others = log.of_incidents(~np.isin(_days(log), held_out))
        with progress.hushed():
            try:
                factors = log_factors(graph, others, fleet, options, hospitals)
            except GeomflError:
                return result(untested("half of the log's days hold too few trips to fit"))
            half = ours.of_incidents(np.isin(days, held_out))
            plain, fitted = (
                Bench(snapper, half, vehicles, one, options, hospitals) for one in (None, factors)
            )
            replays += [(name, *one) for one in _responses(plain, fitted, draws)]
    if len({name for name, *_ in replays}) < 2:
        return result(untested("half of the log's days hold no response to test it on"))
    table = pd.concat([one.assign(half=name) for name, one, _ in replays], ignore_index=True)
    drawn = np.concatenate([minutes for *_, minutes in replays])
    is_compared = table[["recorded", "uncalibrated"]].notna().all(axis=1).to_numpy()
    is_compared = is_compared & (table["nearest"] >= 0).to_numpy() & np.isfinite(drawn).all(axis=1)
    if (compared := table[is_compared])["half"].nunique() < 2:
        return result(untested("half of the log's days hold no response to test it on"))
    if is_coarse := is_in_whole_minutes(recorded := compared["recorded"].to_numpy()):
        compared = compared.assign(recorded=spread_over_minute(recorded))
    responses = Responses(compared, drawn[is_compared], targets_of(options))
    found = responses.findings(_station_names(fleet, snapper))
    notes = _notes(log, kinds, None if vehicles is fleet else fleet.label, len(compared), is_coarse)
    return result(judge(found, len(dates)), found, *notes)


def _days(log: CallLog) -> Floats:
    return log.times.local // DAY_S


def _teams(kinds: Kinds) -> Iterator[tuple[str, Bools, Ints]]:
    """Each kind's name, rows and vehicles. If the vehicles have no kinds, all rows are of one."""
    own = kinds.of_vehicles[0]
    asked = kinds.of_rows if (own >= 0).any() else np.full(len(kinds.of_rows), -1)
    for one in pd.unique(np.r_[own[np.isin(own, asked)], asked]):
        members = np.flatnonzero((own == one) | (own < 0) | (one < 0))
        yield kinds.names[one] if one >= 0 else "", asked == one, members


def _responses(plain: Bench, fitted: Bench, draws: int) -> Iterator[tuple[pd.DataFrame, Floats]]:
    """For each kind, its calls as `Responses` takes them, and the minutes that were drawn.

    The whole fleet is replayed at once. The column `vehicle` of the log says who each unit is.
    """
    if (plain.scene < 0).all():
        return
    before, runs = plain.replay(), [fitted.replay(seed).run for seed in range(draws)]
    post, requests = np.r_[plain.fleet.node, -1], before.run.calls.requests
    for name, rows, members in _teams(before.kinds):
        log, chosen = before.log.of_units(rows), rows[requests.row]
        call = np.unique(requests.call[chosen])
        own = np.searchsorted(np.unique(before.log.sent["incident"][rows]), before.incident[call])
        first, node = log.sent.iloc[log.first_unit[own]], before.run.calls.node[call]
        nearest = plain.travel.service(post[members], "to-demand", np.zeros(len(members)))
        came_first, parts = first["vehicle"].to_numpy(), [one.part(chosen) for one in runs]
        columns = {
            "kind": name,
            "priority": np.asarray(log.priority)[own],
            "recorded": log.response_min[own],
            "uncalibrated": before.run.part(chosen).response_min[call],
            "drive": nearest.cost[node],
            "nearest": post[np.r_[members, -1][nearest.vehicle[node]]],
            "has_unit": (first["unit"] != "").to_numpy() & (came_first >= 0).any(),
            "came_first": post[came_first],
            "sent": post[parts[0].vehicle[call]],
        }
        yield pd.DataFrame(columns), np.column_stack([one.response_min[call] for one in parts])


def _station_names(fleet: Points, snapper: Snapper) -> dict[int, str]:
    """For each node at which vehicles stand, the station that the fleet names, or their ids."""
    column = next((one for one in fleet.extras if names.key(str(one)) in _STATION), None)
    named = fleet.table["id"].astype(str).to_numpy(object)
    if column is not None:
        stated = fleet.extras[column].to_numpy(object)
        named = np.where(pd.isna(stated) | (stated.astype(str) == ""), named, stated)
    by_node = pd.Series(named).astype(str).groupby(snapper.snap_points(fleet).node, sort=False)
    return {node: "/".join(one.unique()) for node, one in by_node}


def _untested_kinds(log: CallLog, kinds: Kinds) -> list[str]:
    return sorted(set(log.sent["kind"].unique()) - set(kinds.log.sent["kind"].unique()) - {""})


def _scope(log: CallLog, kinds: Kinds, options: CalibrateOptions) -> str:
    """A sentence on which rows and vehicles the verdict is about, unless it is about all."""
    kept = [f"{name} {' or '.join(values)}" for name, values in (options["only"] or {}).items()]
    parts = [f"the rows with {listing(kept)}"] if kept else []
    tested = [name for name, *_ in _teams(kinds) if name]
    if tested and (_untested_kinds(log, kinds) or (len(tested) < len(kinds.names) and not kept)):
        parts.insert(0, f"the kind{'s' if len(tested) > 1 else ''} {listing(tested)}")
    return f" It was fitted only on {', in '.join(parts)}." if parts else ""


def _with_stand_ins(tested: Backtest, paces: Paces) -> Backtest:
    """The backtest with a word on the kinds whose posts were not known, if there are any."""
    if not paces.stand_ins:
        return tested
    kinds = listing([one or "the vehicles" for one in paces.stand_ins])
    verdict = f"{tested.verdict} A fitted factor stands in for the unknown posts of {kinds}."
    advice = f"For a verdict on the other kinds alone, calibrate with a fleet without {kinds}."
    if tested.trust == "trusted" or all(one.stand_in for one in paces.each):
        return replace(tested, verdict=verdict)
    return replace(tested, verdict=verdict, reasons=(*tested.reasons, advice))


def _notes(
    log: CallLog, kinds: Kinds, kindless: str | None, compared: int, is_coarse: bool
) -> list[str]:
    """What the backtest compared, and what it left out. `kindless` names a fleet without kinds."""
    others, teams = _untested_kinds(log, kinds), list(_teams(kinds))
    responses = np.concatenate([kinds.log.of_units(rows).response_min for _, rows, _ in teams])
    unrecorded = int(np.isnan(responses).sum())
    unreached = len(responses) - unrecorded - compared
    notes = [
        (
            len(kinds.names) > 1 and any(name for name, *_ in teams),
            "Each kind answered the incidents that it went to, and counts for its own first "
            "arrival. A plan treats all vehicles alike, unless it is given --needs.",
        ),
        (
            kindless and (others or len(teams) > 1),
            f"{kindless} does not say which vehicles are {listing(kinds.names)}, so their ids "
            "told. Give it a column kind, or a simulation sends them to every incident.",
        ),
        (unrecorded, f"Not compared: {counted(unrecorded, 'call')} with no recorded response."),
        (unreached, f"Not compared: {counted(unreached, 'call')} that no road leads to."),
        (others, f"Not tested, since the fleet has none: {listing(others[:8], len(others))}."),
        (
            is_coarse,
            "The log keeps whole minutes, so each recorded response is spread over the minute "
            "around it. The recorded figures differ from the baseline's for that reason.",
        ),
    ]
    return [text for holds, text in notes if holds]

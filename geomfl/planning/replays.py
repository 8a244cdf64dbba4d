"""A plan tried on the calls of its own log, as they came, with vehicles that get busy.

The search takes the calls for a demand without times. A smaller fleet leans on that most, so a
sizing and a plan that removes vehicles are judged by the replay.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from geomfl._core import progress
from geomfl._core.arrays import Floats, Ints
from geomfl._core.checked_options import targets_of
from geomfl._core.latest import Latest, remembered
from geomfl._core.wording import counted, listing
from geomfl.inputs.points import Points
from geomfl.inputs.records.incidents import CallLog, LoggedDemand
from geomfl.inputs.table.names import key
from geomfl.network.week import minutes_named
from geomfl.options import PlanOptions
from geomfl.planning.outcome import KindChange, Replayed, ReplayFigures
from geomfl.planning.problem import PlanInputs, Problem
from geomfl.simulation.against_records import Counted, counted_figures
from geomfl.simulation.calls import DAY_S, WEEK_S
from geomfl.simulation.figures import overload_of, response_figures, unmet_in, waiting_figures
from geomfl.simulation.kinds import match_kinds
from geomfl.simulation.log_replay import LogReplay, replay_log

ONLY_DRIVING = "Only driving to the demand, in minutes, can be simulated."


def can_simulate(options: PlanOptions) -> bool:
    return options["metric"] == "time" and options["direction"] == "to-demand"


def warnings_on_log(inputs: PlanInputs, wants_replay: bool) -> list[str]:
    """Warn of a log that cannot be replayed, and of incidents that are other vehicles' work."""
    if not isinstance(demand := inputs.demand, LoggedDemand):
        return []
    warnings, log = [], demand.log
    if wants_replay and not can_simulate(inputs.options):
        warnings.append(f"{demand.label} was not replayed with this fleet. {ONLY_DRIVING}")
    elif wants_replay:
        warnings += [text for text in log.points.warnings if text not in demand.warnings]
    kinds, responses = _work_of(log, inputs.fleet)
    if others := len(log) - len(responses):
        warnings.append(
            f"{demand.label}: all {counted(len(log), 'incident')} count as demand, though no "
            f"vehicle of the fleet's kinds ({listing(kinds)}) was sent to {others:,} of them. To "
            f'leave those out, give --only="{log.columns["kind"]}={"|".join(kinds)}".'
        )
    return warnings


def recorded_in(inputs: PlanInputs) -> Counted | None:
    """What the demand's log recorded of the fleet's kinds, if a plan's figures are of the same."""
    if not (isinstance(inputs.demand, LoggedDemand) and can_simulate(inputs.options)):
        return None
    minutes = _work_of(inputs.demand.log, inputs.fleet)[1]
    return counted_figures(minutes[~np.isnan(minutes)], targets_of(inputs.options))


def _work_of(log: CallLog, fleet: Points) -> tuple[list[str], Floats]:
    """The fleet's kinds as the log writes them, and their recorded response to each incident."""

    def work() -> tuple[list[str], Floats]:
        ours = match_kinds(log, [fleet]).log
        return sorted(set(ours.sent["kind"].unique()) - {""}), ours.response_min

    return _latest_work(log).get(fleet.table[["id", "kind"]].to_numpy().tolist(), work)


@remembered
def _latest_work(log: CallLog) -> Latest[tuple[list[str], Floats]]:
    """The desk asks at every drag, and a log may have a million rows."""
    return Latest(2)


def replay_at(problem: Problem, node: Ints) -> LogReplay:
    """The log, answered from these nodes. Every plan of a fleet meets the same calls and luck."""
    logged, fleet, options = problem.logged, problem.fleet, problem.options
    assert logged is not None
    progress.status(f"Replaying the log with {counted(int((node >= 0).sum()), 'vehicle')}")
    edits = problem.inputs.edits.on_clock_of_calls(options["timezone"], drawn=False)
    scene = problem.demand.node[logged.of_log]
    return replay_log(logged.log, fleet, problem.travel, edits, scene, options, node)


def replay_figures(problem: Problem, replay: LogReplay) -> ReplayFigures:
    run = replay.run
    figures, intervals = response_figures(
        run, targets_of(problem.options), problem.basis("simulated")
    )
    when, vehicles = problem.options["when"], len(run.crews.post)
    kept = float(minutes_named(when).mean()) if when else 1.0
    span_s = kept * max(float(np.ptp(run.calls.second)), DAY_S)
    on_duty = 1.0 if when else float(run.duty_s(np.arange(vehicles), 0, WEEK_S).mean()) / WEEK_S
    load = float((run.busy_s - run.overtime_s)[run.went].sum() / span_s / vehicles / on_duty)
    return ReplayFigures(
        **vars(figures),
        intervals=intervals,
        vehicles=vehicles,
        load=load,
        waiting=waiting_figures(run),
        overloaded=load >= 1 or overload_of(run) is not None,
    )


def replayed(problem: Problem, node: Ints) -> Replayed | None:
    """The replay of the plan at `node` and of the present fleet, if the problem calls for one."""
    if problem.logged is None or not (after := replay_at(problem, node)).run.answered.any():
        return None
    before = None if problem.fleet.added.all() else replay_at(problem, problem.fleet.standing)
    recorded = (before or after).beside_records(targets_of(problem.options))
    if recorded and not before:  # the records are no test of a fleet that does not exist yet
        recorded = replace(recorded, simulated=None, verdict=None)
    return Replayed(
        calls=int(after.run.answered.sum()),
        recorded=recorded,
        before=replay_figures(problem, before) if before else None,
        after=replay_figures(problem, after),
        note=_note(problem, after),
        by_kind=tuple(_by_kind(problem, before, after)) if before else (),
    )


def _by_kind(problem: Problem, before: LogReplay, after: LogReplay) -> Iterator[KindChange]:
    """The change for each kind that the present fleet sends. A call that gets none is late."""
    kind, limit = after.run.calls.requests.kind, next(iter(targets_of(problem.options).values()))
    kinds = np.intersect1d(before.run.crews.kind, kind[kind >= 0])
    for one in kinds if len(kinds) > 1 else ():
        was, now = (replay.run.part(kind == one) for replay in (before, after))
        if was.answered.any():
            shares = (float((run.response_min[was.answered] <= limit).mean()) for run in (was, now))
            unmet = int(unmet_in(now).sum() - unmet_in(was).sum())
            yield KindChange(after.kinds.names[one], next(shares), next(shares), max(unmet, 0))


def _note(problem: Problem, replay: LogReplay) -> str:
    """What the replay rests on."""
    options, answered = problem.options, replay.run.answered
    calls, unknown = int(answered.sum()), np.isnan(replay.log.busy_min[replay.incident[answered]])
    is_part = problem.logged and len(replay.log) < len(problem.logged.log)
    whose = " for the fleet's kinds" if is_part else ""
    sentences = [
        f"The replay answers the log's {counted(calls, 'call')}{whose} as they came, with the "
        "vehicles that each took, and counts the wait for a free one. The plan was made for "
        "these same calls, so other days will tend to be worse."
    ]
    if unknown.any():
        sentences.append(
            f"The log does not say how long {'they' if unknown.all() else f'{unknown.sum():,}'} "
            f"kept a vehicle busy, so each is taken to last {options['busy_min']:g} minutes; "
            "--busy-min sets that."
        )
    # Rows of other kinds are no work of this fleet.
    by_only = {*map(key, options["only"] or ())} - {key(replay.log.columns.get("kind", ""))}
    if flags := [flag for flag, used in (("--when", options["when"]), ("--only", by_only)) if used]:
        sentences.append(
            f"Calls left out by {listing(flags)} keep no vehicle busy here, so the real service "
            "would be slower."
        )
    if options["calls"] is not None:
        sentences.append("--calls does not change their number.")
    return " ".join(sentences)

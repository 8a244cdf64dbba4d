"""A simulation by kind of vehicle and by priority. Quick engines must not hide late ambulances."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import pandas as pd

from geomfl._core.arrays import Floats
from geomfl._core.checked_options import Targets, targets_of
from geomfl._core.records import INLINE, UNLESS_NONE
from geomfl.simulation import against_records, figures
from geomfl.simulation.against_records import Counted, Recorded
from geomfl.simulation.figures import Intervals, Waiting, Work
from geomfl.simulation.kinds import Kinds
from geomfl.simulation.log_notes import is_plan
from geomfl.simulation.replay import Replay
from geomfl.simulation.runs import Runs
from geomfl.simulation.tables import on_rows, priorities_of


@dataclass(frozen=True)
class PartResponse(Intervals, Counted):
    """The response to the incidents of a part that were answered."""


@dataclass(frozen=True)
class Part:
    """Some incidents. If none of them was answered, there is no response and no waiting."""

    incidents: int
    """Those on the roads to which a vehicle was to come."""
    response: PartResponse | None
    waiting: Waiting | None
    recorded: Recorded | None = field(default=None, metadata=UNLESS_NONE)

    @property
    def unanswered(self) -> int:
        return self.incidents - (self.response.count if self.response else 0)


@dataclass(frozen=True)
class OfPriority:
    priority: str
    part: Part = field(metadata=INLINE)


@dataclass(frozen=True)
class OfKind:
    """The first vehicle of one kind at each incident, and the work of all that are of that kind."""

    kind: str
    vehicles: int
    load: float | None
    work: Work = field(metadata=INLINE)
    overloaded: bool
    unmet: int
    """How many were asked for that the fleet could never send."""
    part: Part = field(metadata=INLINE)
    by_priority: tuple[OfPriority, ...]

    def compares_with(self, other: "OfKind") -> bool:
        """Whether two fleets did the same work, so that one can be called better."""
        return self.part.unanswered == other.part.unanswered and figures.is_same_work(
            self.unmet, other.unmet, self.part.incidents
        )


class NamedPart(NamedTuple):
    """A part with its kind and its priority, each of which is None if it holds all."""

    kind: OfKind | None
    priority: str | None
    part: Part


def kinds_asked_for(runs: Runs) -> list[tuple[int, str]]:
    """The number and the name of each kind, the one with most requests first."""
    names, asked = (*runs.kind_names, ""), pd.Series(runs.source.calls.requests.kind).value_counts()
    return [(kind, names[kind]) for kind in asked.index] if asked.index.max() >= 0 else []


def of_kind(run: Replay, kind: int) -> Replay:
    return run.part(run.calls.requests.kind == kind)


def by_priority(runs: Runs, run: Replay) -> tuple[OfPriority, ...]:
    """The first arrival of any kind at the incidents of each priority."""
    if not priorities_of(runs).categories.any():
        return ()
    return _Answers(runs, run, None).by_priority()


def by_kind(runs: Runs, run: Replay, vehicles: pd.DataFrame) -> tuple[OfKind, ...]:
    """The figures of each kind. `vehicles` is the run's table of them."""
    kinds = []
    for kind, name in kinds_asked_for(runs):
        answers, own = _Answers(runs, run, kind), vehicles[run.crews.kind == kind]
        kinds.append(
            OfKind(
                kind=name,
                vehicles=len(own),
                load=figures.load_of(own) if len(own) else None,
                work=figures.work_of(own),
                overloaded=not answers.is_steady,
                unmet=int(figures.unmet_in(of_kind(run, kind)).sum()),
                part=answers.whole(),
                by_priority=answers.by_priority(),
            )
        )
    return tuple(kinds)


class _Answers:
    """What each call got of one kind, or of any. The first fleet's also hold the log's records."""

    def __init__(self, runs: Runs, run: Replay, kind: int | None) -> None:
        source, inputs = runs.source, runs.inputs
        own = run if kind is None else of_kind(run, kind)
        self._targets: Targets = targets_of(inputs.options)
        self._doubt, self.is_steady = figures.doubt_of(run), figures.overload_of(own) is None
        self._can_be_judged = False
        columns = {
            "wanted": on_rows(source, own.wanted, False),
            "minutes": on_rows(source, own.response_min),
            "asked_s": on_rows(source, run.calls.requests.second[own.first]),
            "sent_s": on_rows(source, own.sent_s),
            "priority": priorities_of(runs),
        }
        if inputs.log and inputs.kinds and run is runs.replays[0]:
            tested = runs.as_it_was
            tested = own if tested is run else tested if kind is None else of_kind(tested, kind)
            real = inputs.log.response_min if kind is None else _recorded_min(inputs.kinds, kind)
            columns["real"] = real[source.incident]
            columns["tested"] = on_rows(source, tested.response_min)
            self._can_be_judged = is_testable(runs) and figures.overload_of(tested) is None
        self._table = pd.DataFrame(columns)

    def whole(self) -> Part:
        return self._part(self._table)

    def by_priority(self) -> tuple[OfPriority, ...]:
        if not self._table["priority"].cat.categories.any():
            return ()
        groups = self._table.groupby("priority", observed=True)
        return tuple(
            OfPriority(str(name), self._part(rows)) for name, rows in groups if rows["wanted"].any()
        )

    def _part(self, rows: pd.DataFrame) -> Part:
        recorded, response, waiting = None, None, None
        if "real" in rows:
            real, tested = rows["real"].to_numpy(), rows["tested"].to_numpy()
            recorded = against_records.beside_records(real, tested, self._targets, is_part=True)
        if recorded and not self._can_be_judged:
            recorded = replace(recorded, verdict=None)
        minutes, asked_s, sent_s = rows[["minutes", "asked_s", "sent_s"]].dropna().to_numpy().T
        if len(minutes):
            doubt = self._doubt if self.is_steady else None
            own, intervals = figures.with_intervals(minutes, self._targets, doubt)
            response = PartResponse(**vars(own), count=len(minutes), **vars(intervals))
            waiting = figures.waiting_of(asked_s, sent_s)
        return Part(int(rows["wanted"].sum()), response, waiting, recorded)


def _recorded_min(kinds: Kinds, kind: int) -> Floats:
    """Each incident's recorded response, as if only the units of this kind had been sent."""
    sent = kinds.log.sent[["dispatched", "on_scene"]].where(
        pd.Series(kinds.of_rows == kind), axis=0
    )
    return replace(kinds.log, sent=sent.assign(incident=kinds.log.sent["incident"])).response_min


def is_testable(runs: Runs) -> bool:
    """No record can test a plan, nor --when, which gives a few hours' minutes to all calls."""
    inputs, fit = runs.inputs, runs.travel.graph.calibrated
    fleet = inputs.fleets[-1 if runs.as_it_was is runs.replays[-1] else 0]
    return inputs.log is not None and not (is_plan(fleet, inputs.log) or (fit and fit.when))

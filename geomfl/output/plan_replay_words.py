"""What the terminal and the pages say about a plan that was replayed on its log."""

import re
from collections.abc import Iterator
from typing import TYPE_CHECKING

from geomfl._core.records import Figures
from geomfl._core.wording import NOTHING, counted, listing, percent
from geomfl.output.notation import Notation
from geomfl.output.plan_words import promise_of
from geomfl.output.section import Section
from geomfl.output.size_words import reach_clause, size_headline

if TYPE_CHECKING:
    from geomfl.planning.outcome import PlanSummary, Replayed


def replay_words(summary: "PlanSummary", notation: Notation | None = None) -> Section | None:
    """The words on the plan's replay, if it has one, by default as the terminal has them.

    It is bad if the fleet misses a sizing's share, cannot carry the load, or lacks a kind.
    """
    if (replay := summary.replay) is None:
        return None
    notation = notation or Notation(on_page=False)
    target = float(replay.after.target)
    fleets = {"Before": replay.before, "After" if replay.before else "Replayed": replay.after}
    recorded = replay.recorded and replay.recorded.replayed
    columns: dict[str, Figures] = {
        name: one for name, one in {"Recorded": recorded, **fleets}.items() if one
    }
    unknown, run = [NOTHING] if recorded else [], list(filter(None, fleets.values()))
    rows = [
        ["Vehicles", *unknown, *(f"{one.vehicles:,}" for one in run)],
        ["Mean", *(notation.time(one.mean, target) for one in columns.values())],
        ["90th percentile", *(notation.time(one.p90, target) for one in columns.values())],
        *(
            [
                f"Within {notation.target(to)}",
                *(percent(one.within[to], summary.aim) for one in columns.values()),
            ]
            for to in replay.after.within
        ),
        ["Calls that wait", *unknown, *(percent(one.waiting.share) for one in run)],
    ]
    size = summary.size
    lead = (
        f"{size_headline(summary, size, notation)}." if size else _change(summary, replay, notation)
    )
    falls_short = not replay.after.reaches(size.share if size else 0.0)
    return Section(
        heading="",
        lead=" ".join([lead, *_of_kinds(replay)]),
        is_bad=falls_short or any(one.unmet for one in replay.by_kind),
        header=["The log's calls", *columns],
        rows=rows,
        remarks=list(_remarks(summary, replay)),
        method=list(_method(summary, replay)),
    )


def _change(summary: "PlanSummary", replay: "Replayed", notation: Notation) -> str:
    """What removing vehicles does to the calls."""
    after = replay.after
    if after.overloaded:
        return (
            f"{counted(after.vehicles, 'vehicle')} cannot carry the log's own calls: the queue "
            "keeps growing."
        )
    promise = promise_of(replay.before, after, notation, summary.aim)
    return f"On the log's own calls, {promise.replace(' calls', '', 1)}{reach_clause(summary)}."


def _of_kinds(replay: "Replayed") -> Iterator[str]:
    """What the first arrival hides: the share of each kind, and vehicles that never come."""
    if kinds := replay.by_kind:
        shares = [f"{one.kind} {percent(one.before)} to {percent(one.after)}" for one in kinds]
        yield f"That is the first arrival of any kind. By kind: {listing(shares)}."
    for one in kinds:
        if one.unmet:
            yield f"{counted(one.unmet, 'request')} for {one.kind} can no longer be met at all."


def _remarks(summary: "PlanSummary", replay: "Replayed") -> Iterator[str]:
    before, recorded = replay.before, replay.recorded
    if before and before.overloaded:
        yield "The present fleet cannot carry these calls, so its figures grow with their number."
    if recorded and recorded.verdict == "quicker":
        yield (
            "The present fleet is quicker in the replay than in the records, so expect the plan "
            "to do worse than this too."
        )
    if replay.posts:
        yield (
            f"Placed for the load, {len(replay.posts):,} vehicles reach the share in the replay. "
            f"That is not proven to be the least. The map is for the {summary.vehicles:,}."
        )
    elif replay.needed is None and len(replay.sizes) > 1:
        most = replay.sizes[-1]
        yield (
            f"No larger fleet was found that reaches the share in the replay: {most.vehicles:,} "
            f"reach {percent(most.share, summary.aim)}."
        )
    yield _without_flags(replay.note)


def _without_flags(note: str) -> str:
    """A replay's note as a reader needs it: all that flatters, but no flag."""
    note = re.sub(r"; --busy-min sets that| --calls does not change their number\.", "", note)
    return re.sub(r"Calls left out by --\w+( and --\w+)?", "Calls that were filtered out", note)


def _method(summary: "PlanSummary", replay: "Replayed") -> Iterator[str]:
    """The files and the flags that go with the remarks."""
    if replay.posts:
        yield (
            f"The posts of the {len(replay.posts):,} are in size.html and summary.json; the map "
            f"and moves.csv are for the {summary.vehicles:,}."
        )
    yield from (one for one in re.split(r"(?<=\.) ", replay.note) if "--" in one)

"""What the terminal and the pages say about a plan that was replayed on its log."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

from geomfl._core.records import Figures
from geomfl._core.wording import NOTHING, amount, counted, listing, percent
from geomfl.output.plan_words import reach_clause, size_headline

if TYPE_CHECKING:
    from geomfl.planning.outcome import PlanSummary, Replayed


class ReplayWords(NamedTuple):
    """A replay as people read it."""

    lead: str
    is_bad: bool
    """Whether the fleet misses a sizing's share, cannot carry the load, or lacks a kind."""
    header: list[str]
    rows: list[list[str]]
    remarks: list[str]


def replay_words(summary: "PlanSummary") -> ReplayWords | None:
    """The words on the plan's replay, if it has one."""
    if (replay := summary.replay) is None:
        return None
    fleets = {"Before": replay.before, "After" if replay.before else "Replayed": replay.after}
    recorded = replay.recorded and replay.recorded.replayed
    columns: dict[str, Figures] = {
        name: one for name, one in {"Recorded": recorded, **fleets}.items() if one
    }
    unknown, run = [NOTHING] if recorded else [], list(filter(None, fleets.values()))
    rows = [
        ["Vehicles", *unknown, *(f"{one.vehicles:,}" for one in run)],
        ["Mean", *(f"{amount(one.mean)} min" for one in columns.values())],
        ["90th percentile", *(f"{amount(one.p90)} min" for one in columns.values())],
        *(
            [
                f"Within {to} min",
                *(percent(one.within[to], summary.aim) for one in columns.values()),
            ]
            for to in replay.after.within
        ),
        ["Calls that wait", *unknown, *(percent(one.waiting.share) for one in run)],
    ]
    size = summary.size
    lead = f"{size_headline(summary, size)}." if size else _change(summary, replay)
    falls_short = not replay.after.reaches(size.share if size else 0.0)
    return ReplayWords(
        lead=" ".join([lead, *_of_kinds(replay)]),
        is_bad=falls_short or any(one.unmet for one in replay.by_kind),
        header=["The log's calls", *columns],
        rows=rows,
        remarks=list(_remarks(summary, replay)),
    )


def _change(summary: "PlanSummary", replay: "Replayed") -> str:
    """What removing vehicles does to the calls."""
    before, after = replay.before or replay.after, replay.after
    if after.overloaded:
        return (
            f"{counted(after.vehicles, 'vehicle')} cannot carry the log's own calls: the queue "
            "keeps growing."
        )
    return (
        f"On the log's own calls, the share within {after.target} min goes from "
        f"{percent(before.share)} to {percent(after.share)}, and the 90th percentile from "
        f"{amount(before.p90)} to {amount(after.p90)} min{reach_clause(summary)}."
    )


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
            "That is not proven to be the least. Their posts are in size.html and summary.json; "
            f"the map and moves.csv are for the {summary.vehicles:,}."
        )
    elif replay.needed is None and len(replay.sizes) > 1:
        most = replay.sizes[-1]
        yield (
            f"No larger fleet was found that reaches the share in the replay: {most.vehicles:,} "
            f"reach {percent(most.share, summary.aim)}."
        )
    yield replay.note

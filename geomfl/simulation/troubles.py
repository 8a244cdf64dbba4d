"""Warnings on how a run went: overload, a backlog, and calls that nobody can reach."""

from collections.abc import Iterator

from geomfl._core.wording import counted, overload_sentence, quote
from geomfl.simulation import figures, parts
from geomfl.simulation.caveat import Caveat
from geomfl.simulation.replay import Replay
from geomfl.simulation.runs import Runs

_BACKLOG = 5
"""A wait as long as so many calls take is no longer bad luck."""


def troubles_in(runs: Runs) -> Iterator[str]:
    """The warnings on each fleet, and on each of its kinds."""
    kinds = parts.kinds_asked_for(runs)
    for fleet, run in zip(runs.fleets, runs.replays, strict=True):
        label, are_apart = fleet.points.label, len(kinds) > 1 and run.crews.kind.max() >= 0
        for kind, name in kinds if are_apart else ():
            yield from _of_load(label, parts.of_kind(run, kind), runs.kind_names, name)
        if not are_apart:
            yield from _of_load(label, run, runs.kind_names)
        lost = run.wanted & ~run.answered
        if cut_off := int((lost & ~run.has_road).sum()):
            yield f"{label}: left out {counted(cut_off, 'call')} that no vehicle can reach by road."
        if lacking := int((lost & run.has_road).sum()):
            yield (
                f"{label}: left out {counted(lacking, 'call')} that no vehicle of the kinds asked "
                "for can reach. They count as out of reach."
            )


def _of_load(label: str, run: Replay, kind_names: tuple[str, ...], kind: str = "") -> Iterator[str]:
    if overload := figures.overload_of(run, kind_names):
        yield (
            f"{label}: {overload_sentence(*overload)} Its response figures only tell how long "
            "these calls went on. Add vehicles, or check the busy minutes."
        )
    elif run.answered.any():
        waiting = figures.waiting_figures(run)
        if 60 * waiting.max > _BACKLOG * run.busy_s[run.went].mean():
            where = "a simulation's " + ("responses.csv" if kind else "calls.csv")
            queue = (
                f"Up to {counted(waiting.longest_queue, 'call')} waited at once"
                f"{f' for the kind {quote(kind)}' if kind else ''}, and one for "
                f"{waiting.max:,.0f} minutes. The mean hides that"
            )
            yield Caveat(
                f"{label}: at times the fleet cannot carry the load. {queue}: see {where}.",
                f"At times there are too few vehicles for the calls. {queue}.",
            )

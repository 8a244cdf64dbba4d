"""What the terminal and the map say about a full alarm, kind by kind."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from geomfl._core.wording import listing, ordinal, percent
from geomfl.output.notation import Notation
from geomfl.output.section import Section

if TYPE_CHECKING:
    from geomfl.planning.outcome import Alarm, KindInAlarm, PlanSummary

_NOTABLY_SLOWER = 1.01


def by_kind(summary: "PlanSummary", notation: Notation, compared: bool) -> Section | None:
    """When each kind arrives, if the figures are of a full alarm. `compared` asks for before."""
    if (alarm := summary.alarm) is None:
        return None
    rows = []
    for kind in alarm.kinds:
        states, last = [kind.before, kind.after] if compared else [kind.after], _last_of(kind)
        if kind.needed > 1:
            firsts = (notation.response(one.first_mean) for one in states)
            rows.append([f"1st {kind.kind}, mean", *firsts])
        if len(alarm.kinds) > 1:
            rows.append([f"{last}, mean", *(notation.response(one.mean) for one in states)])
            rows += [
                [
                    f"{last} within {notation.target(target)}",
                    *(percent(one.within[target]) for one in states),
                ]
                for target in kind.after.within
            ]
    header = ["By kind", *(["Before", "After"] if compared else ["Now"])]
    return Section("The full alarm", _late_kind(alarm), header, rows)


def slowest_places(summary: "PlanSummary", notation: Notation) -> Section | None:
    """Where a full alarm is slowest, and which vehicle it waits for."""
    if (alarm := summary.alarm) is None:
        return None
    rows = [
        [
            one.street or "unnamed road",
            f"{one.lat:.5f}, {one.lon:.5f}",
            f"{one.kind} ({one.vehicle})",
            notation.response(one.response),
        ]
        for one in alarm.slowest
    ]
    return Section("", "", ["Slowest at", "", "Waits for", "Usual wait"], rows, text_columns=3)


def _last_of(kind: "KindInAlarm") -> str:
    """The last vehicle of a kind that is needed, as "3rd ENGINE"."""
    return f"{ordinal(kind.needed)} {kind.kind}"


def _late_kind(alarm: "Alarm") -> str:
    if len(alarm.kinds) == 1:
        return ""
    kinds = sorted(alarm.kinds, key=lambda kind: -kind.after.last_share)
    shares = [f"the {_last_of(kind)} for {percent(kind.after.last_share)}" for kind in kinds]
    has_ties = sum(kind.after.last_share for kind in kinds) > 1.001
    together = " Where kinds arrive together, each counts." if has_ties else ""
    return f"The last to arrive is {listing(shares)} of the demand.{together}"


def alarm_losses(summary: "PlanSummary", notation: Notation) -> Iterator[str]:
    """Say what a plan for a full alarm makes worse."""
    if (alarm := summary.alarm) is None:
        return
    before, after, said = summary.before, summary.after, notation.response
    if after.mean > before.mean * (1 + 1e-9):
        yield (
            f"This plan makes the full alarm slower than it is now: {said(after.mean)} instead "
            f"of {said(before.mean)} on average. It is not worth carrying out."
        )
    if later := [
        f"the first {kind.kind} takes {said(kind.after.first_mean)} instead of "
        f"{said(kind.before.first_mean)}"
        for kind in alarm.kinds
        if kind.after.first_mean > max(_NOTABLY_SLOWER * kind.before.first_mean, 0.01)
    ]:
        yield f"Calls that need one vehicle lose by this plan: on average {listing(later)}."

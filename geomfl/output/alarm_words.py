"""What the terminal and the map say about a full alarm, kind by kind."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

from geomfl._core.wording import amount, listing, ordinal, percent

if TYPE_CHECKING:
    from geomfl.planning.outcome import Alarm, KindInAlarm, PlanSummary

_NOTABLY_SLOWER = 1.01


class AlarmWords(NamedTuple):
    """A full alarm as people read it."""

    header: list[str]
    rows: list[list[str]]
    late_kind: str
    """A sentence on the kind that calls mostly wait for."""
    losses: list[str]
    """Sentences on what the plan makes worse."""
    slowest: list[list[str]]
    """For each of the slowest places: its street, its position, the last vehicle and the wait."""


def alarm_words(summary: "PlanSummary", compared: bool) -> AlarmWords | None:
    """The words on the full alarm, if the figures are of one. `compared` asks for both states."""
    if (alarm := summary.alarm) is None:
        return None
    unit, rows = summary.unit, []
    for kind in alarm.kinds:
        states, last = [kind.before, kind.after] if compared else [kind.after], _last_of(kind)
        if kind.needed > 1:
            firsts = (f"{amount(one.first_mean)} {unit}" for one in states)
            rows.append([f"1st {kind.kind}, mean", *firsts])
        if len(alarm.kinds) > 1:
            rows.append([f"{last}, mean", *(f"{amount(one.mean)} {unit}" for one in states)])
            rows += [
                [f"{last} within {to} {unit}", *(percent(one.within[to]) for one in states)]
                for to in kind.after.within
            ]
    slowest = [
        [
            one.street or "unnamed road",
            f"{one.lat:.5f}, {one.lon:.5f}",
            f"{one.kind} ({one.vehicle})",
            f"{amount(one.response)} {unit}",
        ]
        for one in alarm.slowest
    ]
    header = ["By kind", *(["Before", "After"] if compared else ["Now"])]
    return AlarmWords(header, rows, _late_kind(alarm), list(_losses(summary, alarm)), slowest)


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


def _losses(summary: "PlanSummary", alarm: "Alarm") -> Iterator[str]:
    before, after, unit = summary.before, summary.after, summary.unit
    if after.mean > before.mean * (1 + 1e-9):
        yield (
            f"This plan makes the full alarm slower than it is now: {amount(after.mean)} instead "
            f"of {amount(before.mean)} {unit} on average. It is not worth carrying out."
        )
    if later := [
        f"the first {kind.kind} takes {amount(kind.after.first_mean)} instead of "
        f"{amount(kind.before.first_mean)} {unit}"
        for kind in alarm.kinds
        if kind.after.first_mean > max(_NOTABLY_SLOWER * kind.before.first_mean, 0.01)
    ]:
        yield (f"Calls that need one vehicle lose by this plan: on average {listing(later)}.")

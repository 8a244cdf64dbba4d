"""How a second fleet, move-up or a posting table changes a simulation, in words."""

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, NamedTuple

from geomfl._core.wording import counted, percent, percent_cut_off
from geomfl.output.notation import Notation, points, small_figure
from geomfl.output.report_words import TERMINAL, Table, within_titles
from geomfl.output.simulation_parts import name_of, names_in, opening

if TYPE_CHECKING:
    from geomfl.simulation.figures import Difference, Work
    from geomfl.simulation.summary import Against, FleetFigures, SimulationSummary

_UNIT_HOURS = 100
"""A gain is stated for so many unit hours a week, whatever shift brought it."""


class _Change(NamedTuple):
    """A difference between figures that can be compared."""

    kind: str | None
    """None for the first arrival of any kind."""
    difference: "Difference"
    before: "Work"
    after: "Work"


def whole_of(summary: "SimulationSummary") -> str:
    return "the calls" if summary.source == "log" else "the demand"


def comparison(summary: "SimulationSummary", notation: Notation) -> str | None:
    """What a second fleet changes or else what the moves do, if the runs can be compared."""
    fleet, sign = summary.fleet, 1
    if against := summary.against:
        changes = _changes(fleet, against.fleet, against.difference)
        base, subject = names_in(summary, notation)
        if against.are_plans == (True, False):
            base, subject, sign = subject, base, -1
    elif moving := summary.moving:
        changes = _changes(moving.without, fleet, moving.difference)
        base, subject = "fixed posts", _moves(summary, notation)
    else:
        return None
    # One kind's figures are no answer if the fleets differ in the work of another.
    if not changes or changes[0].kind is not None:
        return None
    clear = [one for one in changes if one.difference.more_than_chance and one.difference.mean]
    if not clear:
        both = f"between {subject} and {base}"
        if all(one.difference.mean == 0 for one in changes):
            return f"There is no difference in the mean response {both}"
        return f"These calls show no sure difference in the mean response {both}"

    def shift(change: _Change) -> str:
        minutes = sign * change.difference.mean
        whole = "the first vehicle arrives" if fleet.has_kinds else "calls are reached"
        who = f"{change.kind} arrives" if change.kind else whole
        return f"{who} {notation.change(abs(minutes))} {'later' if minutes > 0 else 'sooner'}"

    # A gain for one kind must not hide a loss for another.
    largest, *others = sorted(clear, key=lambda one: -abs(one.difference.mean))
    opposite = [one for one in others if one.difference.mean * largest.difference.mean < 0]
    but = f", but {shift(opposite[0])}" if opposite else ""
    # Nor may a shorter mean hide a share in time that is clearly smaller.
    target, interval = next(iter(largest.difference.within_interval.items()))
    is_sooner = sign * largest.difference.mean < 0
    if not but and is_sooner and interval and max(sign * end for end in interval) < 0:
        but = f", but fewer within {notation.target(target)}"
    return f"With {subject}, {shift(largest)} on average than with {base}{but}"


def verdicts(summary: "SimulationSummary", notation: Notation = TERMINAL) -> list[str]:
    """The verdicts on the second fleet, and on move-up or the posting table."""
    lines = list(_against(summary, summary.against, notation)) if summary.against else []
    if moving := summary.moving:
        changes = _changes(moving.without, summary.fleet, moving.difference)
        lines += _on_means(_moves(summary, notation), changes, summary.fleet.has_kinds, notation)
        day = "in 24 hours on duty" if summary.in_shifts(summary.fleet) else "in a day"
        lines.append(
            f"The crews make {counted(moving.moves, 'move')} for that, of "
            f"{moving.minutes:,.0f} min in all: {moving.moves_per_call:.2f} for each call, "
            f"and {moving.moves_per_vehicle_day:.1f} for each vehicle {day}."
        )
    return lines


def change_tables(summary: "SimulationSummary", notation: Notation) -> list[Table]:
    """For each comparison, the change in every figure with its interval."""
    comparisons, fleet, tables = [], summary.fleet, []
    if against := summary.against:
        name = names_in(summary, notation)[1]
        comparisons.append((name, fleet, against.fleet, against.difference))
    if moving := summary.moving:
        comparisons.append((_moves(summary, notation), moving.without, fleet, moving.difference))
    whole = "Change, any kind" if fleet.has_kinds else "Change"
    for name, before, after, difference in comparisons:
        rows = [
            [
                f"Change, {kind}" if kind else whole,
                _give_or_take(one.mean, one.mean_interval, 60, notation.change),
                _give_or_take(one.p90, one.p90_interval, 60, notation.change),
                *(_give_or_take(one.within[at], one.within_interval[at]) for at in one.within),
            ]
            for kind, one, *_ in _changes(before, after, difference)
            if kind is None or one.mean
        ]
        shares = within_titles(fleet.response.within, notation)
        tables += [([f"With {name}", "Mean", "90th pct.", *shares], rows)] if rows else []
    return tables


def _moves(summary: "SimulationSummary", notation: Notation) -> str:
    if summary.postings and summary.postings.file:
        return "the posting table" if notation.on_page else summary.postings.file
    return "move-up"


def _changes(
    before: "FleetFigures", after: "FleetFigures", difference: "Difference | None"
) -> list[_Change]:
    """The differences that mean something: of the same work, and with no queue that grows."""
    if difference is None or before.keeps_kinds_apart != after.keeps_kinds_apart:
        return []
    changes, by_kind = [], {one.kind: one.difference for one in difference.by_kind}
    if before.compares_with(after) and not (before.overloaded or after.overloaded):
        changes.append(_Change(None, difference, before.work, after.work))
    for one, other in zip(before.by_kind, after.by_kind, strict=True):
        is_steady = not (one.overloaded or other.overloaded)
        if one.kind in by_kind and one.compares_with(other) and is_steady:
            changes.append(_Change(name_of(one), by_kind[one.kind], one.work, other.work))
    return changes


def _against(summary: "SimulationSummary", against: "Against", notation: Notation) -> Iterator[str]:
    """The verdict on the second fleet, or why there is none."""
    own, other, names = summary.fleet, against.fleet, names_in(summary, notation)
    if against.difference is None:
        yield f"{opening(names[1], notation)} reaches none of the same calls."
    elif own.keeps_kinds_apart != other.keeps_kinds_apart:
        yield (
            f"In {names[own.keeps_kinds_apart]}, any vehicle does the work of every kind, which "
            "flatters. So the fleets cannot be compared. Give both a column kind."
        )
    elif not own.compares_with(other):
        yield from _unlike(summary, against, notation)
    elif other.overloaded or own.overloaded:
        yield "The two fleets are not compared, since a queue keeps growing."
    changes = _changes(own, other, against.difference)
    yield from _on_means(names[1], changes, own.has_kinds, notation)
    # Where the vehicles have kinds, their hours are set against the response of their own kind.
    for change in changes:
        if (change.kind is not None) == own.keeps_kinds_apart:
            yield from _on_hours(names, change, 7 / max(summary.days, 1), notation)


def _on_means(
    name: str, changes: list[_Change], has_kinds: bool, notation: Notation
) -> Iterator[str]:
    for kind, difference, *_ in changes:
        if kind is None:
            what = "the first arrival's mean" if has_kinds else "the mean response"
            yield _compared(f"With {name}, {what}", difference, notation)
        elif difference.mean:
            yield _compared(f"With {name}, the mean response of {kind}", difference, notation)


def _on_hours(
    names: tuple[str, str], change: _Change, per_week: float, notation: Notation
) -> Iterator[str]:
    """What the fleet with more unit hours gets for them, in all and for a round number of them."""
    difference, hours = change.difference, [one.unit_hours_per_week for one in change[2:]]
    if (extra := abs(hours[1] - hours[0])) < 0.5:
        return
    larger, sign = (1, 1) if hours[1] > hours[0] else (0, -1)
    of_kind = f" of {change.kind}" if change.kind else ""
    fact = (
        f"{opening(names[larger], notation)} has {extra:,.0f} more unit hours{of_kind} a week "
        f"({hours[larger]:,.0f} against {hours[1 - larger]:,.0f})"
    )
    if (saved := -sign * difference.mean) <= 0:
        yield f"{fact}, and its mean response is no shorter for them."
        return
    target = list(difference.within)[-1]
    in_time = sign * difference.within[target] * difference.calls * per_week
    doubt = "" if difference.more_than_chance else " That may be chance."
    yield (
        f"{fact}. They take {notation.change(saved)} off the mean, and bring {_more(in_time)} "
        f"calls a week within {notation.target(target)}. For each {_UNIT_HOURS} unit hours a week, "
        f"that is {notation.change(saved * _UNIT_HOURS / extra)} and "
        f"{_more(in_time * _UNIT_HOURS / extra)} calls.{doubt}"
    )


def _more(calls: float) -> str:
    return f"{abs(calls):,.1f} {'fewer' if calls < 0 else 'more'}"


def _unlike(summary: "SimulationSummary", against: "Against", notation: Notation) -> list[str]:
    """What is said in place of a verdict, if two fleets do not do the same work."""
    names, whole = names_in(summary, notation), whole_of(summary)
    fleets = summary.fleet, against.fleet
    lines = [
        f"{opening(other, notation)} cannot reach {percent_cut_off(1 - share)} of {whole}, which "
        f"{one} does reach."
        for share, (one, other) in (
            (against.reach_lost, names),
            (against.reach_gained, names[::-1]),
        )
        if share
    ]
    if not lines and fleets[0].unmet != fleets[1].unmet:
        (fewer, _), (more, name) = sorted(zip((one.unmet for one in fleets), names, strict=True))
        lines.append(
            f"{opening(name, notation)} fails to send {counted(more - fewer, 'vehicle')} that the "
            "calls ask for and the other fleet does send. So it does less of the work, and they "
            "cannot be compared."
        )
    else:
        lines = lines or [f"The fleets differ in a tiny part of {whole}."]
        lines[-1] += " So their means are of different calls, and cannot be compared."
    target = list(fleets[0].response.within)[-1]
    limit = notation.target(target)
    differ_in_reach = fleets[0].response.basis != fleets[1].response.basis
    if differ_in_reach and not any(one.overloaded for one in fleets):
        shares = [one.reached * one.response.within[target] for one in fleets]
        lines.append(_as_late("a call out of reach", names, shares, limit))
    for pair in zip(*(one.by_kind for one in fleets), strict=True) if fleets[0].has_kinds else ():
        own, its = (one.part for one in pair)
        if own.unanswered != its.unanswered and not any(one.overloaded for one in pair):
            shares = [
                one.response.within[target] * one.response.count / one.incidents
                if one.response
                else 0
                for one in (own, its)
            ]
            lines.append(_as_late(f"a call that gets no {name_of(pair[0])}", names, shares, limit))
    return lines


def _as_late(what: str, names: tuple[str, str], shares: list[float], limit: str) -> str:
    return (
        f"If {what} counts as late, {names[0]} answers {percent(shares[0])} within "
        f"{limit}, and {names[1]} {percent(shares[1])}."
    )


def _compared(subject: str, difference: "Difference", notation: Notation) -> str:
    """A sentence on the change in the mean, and on whether it is more than chance."""
    change, interval = difference.mean, difference.mean_interval
    if change == 0:
        return f"{subject} is the same."
    fact = f"{subject} is {notation.change(abs(change))} {'longer' if change > 0 else 'shorter'}"
    if interval is None:
        return f"{fact}. These calls are too few to say whether that is more than chance."
    margin = notation.change((interval[1] - interval[0]) / 2)
    verdict = "is more than" if difference.more_than_chance else "may be"
    return f"{fact}, give or take {margin}. That {verdict} chance."


def _give_or_take(
    change: float,
    interval: list[float] | None,
    scale: int = 100,
    written: Callable[[float, bool], str] = points,
) -> str:
    """Such as "+12 ± 3.1 s". `scale` turns the change into the unit in which it is `written`."""
    if interval is None:
        return written(change, True)
    margin = written(max(abs(end - change) for end in interval), False)
    # A wide margin is written in minutes, and cannot lend the change its unit.
    shares_unit = margin.endswith((" s", " points"))
    first = small_figure(scale * change, signed=True) if shares_unit else written(change, True)
    return f"{first} ± {margin}"

"""How a second fleet, move-up or a posting table changes a simulation, in words."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

from geomfl._core.wording import counted, percent, percent_cut_off
from geomfl.output.simulation_parts import Table, name_of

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


def verdicts(summary: "SimulationSummary") -> list[str]:
    """The verdicts on the second fleet, and on move-up or the posting table."""
    lines = list(_against(summary, summary.against)) if summary.against else []
    if moving := summary.moving:
        changes = _changes(moving.without, summary.fleet, moving.difference)
        lines += _on_means(_with_moves(summary), changes, summary.fleet.has_kinds)
        day = "in 24 hours on duty" if summary.in_shifts(summary.fleet) else "in a day"
        lines.append(
            f"It costs the crews {counted(moving.moves, 'move')} of "
            f"{moving.minutes:,.0f} min in all: {moving.moves_per_call:.2f} for each call, "
            f"and {moving.moves_per_vehicle_day:.1f} for each vehicle {day}."
        )
    return lines


def change_tables(summary: "SimulationSummary") -> list[Table]:
    """For each comparison, the change in every figure with its interval."""
    comparisons, fleet, tables = [], summary.fleet, []
    if against := summary.against:
        comparisons.append((f"With {against.file}", fleet, against.fleet, against.difference))
    if moving := summary.moving:
        comparisons.append((_with_moves(summary), moving.without, fleet, moving.difference))
    whole = "Change, any kind" if fleet.has_kinds else "Change"
    for name, before, after, difference in comparisons:
        rows = [
            [
                f"Change, {kind}" if kind else whole,
                _give_or_take(one.mean, one.mean_interval),
                _give_or_take(one.p90, one.p90_interval),
                *(_give_or_take(one.within[at], one.within_interval[at], 100) for at in one.within),
            ]
            for kind, one, *_ in _changes(before, after, difference)
            if kind is None or one.mean
        ]
        shares = (f"% in {target} min" for target in fleet.response.within)
        tables += [([name, "Mean, min", "90th pct.", *shares], rows)] if rows else []
    return tables


def span(interval: list[float] | None, scale: int = 1) -> str:
    decimals = 2 if scale == 1 else 1
    return (
        " ({:,.{d}f}–{:,.{d}f})".format(*(scale * end for end in interval), d=decimals)
        if interval
        else ""
    )


def _with_moves(summary: "SimulationSummary") -> str:
    return f"With {summary.postings.file if summary.postings else 'move-up'}"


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


def _against(summary: "SimulationSummary", against: "Against") -> Iterator[str]:
    """The verdict on the second fleet, or why there is none."""
    own, other, names = summary.fleet, against.fleet, (summary.settings["fleet"], against.file)
    if against.difference is None:
        yield f"{against.file} reaches none of the same calls."
    elif own.keeps_kinds_apart != other.keeps_kinds_apart:
        yield (
            f"In {names[own.keeps_kinds_apart]}, any vehicle does the work of every kind, which "
            "flatters. So the fleets cannot be compared. Give both a column kind."
        )
    elif not own.compares_with(other):
        yield from _unlike(summary, against)
    elif other.overloaded or own.overloaded:
        yield "The two fleets are not compared, since a queue keeps growing."
    changes = _changes(own, other, against.difference)
    yield from _on_means(f"With {against.file}", changes, own.has_kinds)
    # Where the vehicles have kinds, their hours are set against the response of their own kind.
    for change in changes:
        if (change.kind is not None) == own.keeps_kinds_apart:
            yield from _on_hours(names, change, 7 / max(summary.days, 1))


def _on_means(opening: str, changes: list[_Change], has_kinds: bool) -> Iterator[str]:
    for kind, difference, *_ in changes:
        if kind is None:
            what = "the first arrival's mean" if has_kinds else "the mean response"
            yield _compared(f"{opening}, {what}", difference)
        elif difference.mean:
            yield _compared(f"{opening}, the mean response of {kind}", difference)


def _on_hours(names: tuple[str, str], change: _Change, per_week: float) -> Iterator[str]:
    """What the fleet with more unit hours gets for them, in all and for a round number of them."""
    difference, hours = change.difference, [one.unit_hours_per_week for one in change[2:]]
    if (extra := abs(hours[1] - hours[0])) < 0.5:
        return
    larger, sign = (1, 1) if hours[1] > hours[0] else (0, -1)
    of_kind = f" of {change.kind}" if change.kind else ""
    fact = (
        f"{names[larger]} has {extra:,.0f} more unit hours{of_kind} a week "
        f"({hours[larger]:,.0f} against {hours[1 - larger]:,.0f})"
    )
    if (saved := -sign * difference.mean) <= 0:
        yield f"{fact}, and its mean response is no shorter for them."
        return
    target = list(difference.within)[-1]
    in_time = sign * difference.within[target] * difference.calls * per_week
    doubt = "" if difference.more_than_chance else " That may be chance."
    yield (
        f"{fact}. They buy {saved:,.2f} min off the mean, and {_more(in_time)} calls a week within "
        f"{target} min. For each {_UNIT_HOURS} unit hours a week, that is "
        f"{saved * _UNIT_HOURS / extra:,.2f} min and {_more(in_time * _UNIT_HOURS / extra)} "
        f"calls.{doubt}"
    )


def _more(calls: float) -> str:
    return f"{abs(calls):,.1f} {'fewer' if calls < 0 else 'more'}"


def _unlike(summary: "SimulationSummary", against: "Against") -> list[str]:
    """What is said in place of a verdict, if two fleets do not do the same work."""
    names, whole = (summary.settings["fleet"], against.file), whole_of(summary)
    fleets = summary.fleet, against.fleet
    lines = [
        f"{other} cannot reach {percent_cut_off(1 - share)} of {whole}, which {one} does reach."
        for share, (one, other) in (
            (against.reach_lost, names),
            (against.reach_gained, names[::-1]),
        )
        if share
    ]
    if not lines and fleets[0].unmet != fleets[1].unmet:
        (fewer, _), (more, name) = sorted(zip((one.unmet for one in fleets), names, strict=True))
        lines.append(
            f"{name} fails to send {counted(more - fewer, 'vehicle')} that the calls ask for and "
            "the other fleet does send. So it does less of the work, and they cannot be compared."
        )
    else:
        lines = lines or [f"The fleets differ in a tiny part of {whole}."]
        lines[-1] += " So their means are of different calls, and cannot be compared."
    target = list(fleets[0].response.within)[-1]
    differ_in_reach = fleets[0].response.basis != fleets[1].response.basis
    if differ_in_reach and not any(one.overloaded for one in fleets):
        shares = [one.reached * one.response.within[target] for one in fleets]
        lines.append(_as_late("a call out of reach", names, shares, target))
    for pair in zip(*(one.by_kind for one in fleets), strict=True) if fleets[0].has_kinds else ():
        own, its = (one.part for one in pair)
        if own.unanswered != its.unanswered and not any(one.overloaded for one in pair):
            shares = [
                one.response.within[target] * one.response.count / one.incidents
                if one.response
                else 0
                for one in (own, its)
            ]
            lines.append(_as_late(f"a call that gets no {name_of(pair[0])}", names, shares, target))
    return lines


def _as_late(what: str, names: tuple[str, str], shares: list[float], target: str) -> str:
    return (
        f"If {what} counts as late, {names[0]} answers {percent(shares[0])} within "
        f"{target} min, and {names[1]} {percent(shares[1])}."
    )


def _compared(subject: str, difference: "Difference") -> str:
    """A sentence on the change in the mean, and on whether it is more than chance."""
    change, interval = difference.mean, difference.mean_interval
    if change == 0:
        return f"{subject} is the same."
    fact = f"{subject} is {abs(change):,.2f} min {'longer' if change > 0 else 'shorter'}"
    if interval is None:
        return f"{fact}. These calls are too few to say whether that is more than chance."
    if not difference.more_than_chance:
        margin = (interval[1] - interval[0]) / 2
        return f"{fact}, give or take {margin:,.2f}. That may be chance."
    return f"{fact}{span(sorted(map(abs, interval)))}. That is more than chance."


def _give_or_take(change: float, interval: list[float] | None, scale: int = 1) -> str:
    decimals = 2 if scale == 1 else 1
    value = f"{scale * change:+z,.{decimals}f}".replace("-", "\N{MINUS SIGN}")
    margin = scale * max(abs(end - change) for end in interval) if interval else None
    return value if margin is None else f"{value} ± {margin:,.{decimals}f}"

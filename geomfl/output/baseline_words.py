"""What the terminal and the page say about a baseline."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import TYPE_CHECKING

import numpy as np

from geomfl._core.arrays import Floats
from geomfl._core.wording import counted, listing, percent, quote, quote_all, rows_named
from geomfl.output.basis_words import conditions
from geomfl.output.notation import Notation
from geomfl.output.report_words import (
    KeyFigure,
    Table,
    bare_cells,
    key_figures_of,
    time_of,
    within_titles,
)
from geomfl.recorded.intervals import MAY_BE_ZERO, NEEDS, Steps
from geomfl.recorded.workload import LONGEST_RUN_H, ON_DUTY_H

if TYPE_CHECKING:
    from geomfl.recorded.account import Account, BaselineSummary

TITLES = {
    "call_handling": "Call handling",
    "turnout": "Turn-out",
    "travel": "Travel",
    "response": "Response",
    "total": "Total",
}
SPANS = {
    "call_handling": "call to first dispatch",
    "turnout": "dispatch to en route",
    "travel": "en route to arrival",
    "response": "first dispatch to first arrival",
    "total": "call to first arrival",
}
_SINCE = {"response": "dispatch", "total": "the call", "travel": "setting out"}
_NAMED = 8
_MOST_GROUPS = 12
_VERY_LONG_H = 4


def headline(summary: "BaselineSummary", notation: Notation) -> str:
    if not (name := summary.judged_by):
        return f"{counted(summary.steps.incidents, 'incident')}, but no response can be measured"
    p90 = time_of(summary.steps.of(name).p90, summary.steps.response.within, notation)
    return f"9 in 10 first arrivals came within {p90} of {_SINCE[name]}"


def scope(summary: "BaselineSummary") -> str:
    """Which incidents the figures are of."""
    dates = "without dates"
    if summary.period:
        first, last = (_day(one) for one in (summary.period.start, summary.period.end))
        dates = f"on {first}" if first == last else f"from {first} to {last}"
    only = f", only where {conditions(summary.only)}" if summary.only else ""
    return f"{counted(summary.steps.incidents, 'incident')} {dates}{only}."


def answer(summary: "BaselineSummary", notation: Notation) -> str:
    """The shares in time, and the wait as a caller feels it."""
    if not (name := summary.judged_by):
        return ""
    own, total = summary.steps.of(name), summary.steps.total
    shares = [f"{percent(share)} within {notation.target(at)}" for at, share in own.within.items()]
    said = f"The mean was {notation.time(own.mean)}, with {listing(shares)}."
    if name != "total" and total.count:
        said += f" Counted from the call, 9 in 10 came within {notation.time(total.p90)}."
    return said


def key_figures(summary: "BaselineSummary", notation: Notation) -> list[KeyFigure]:
    """The figures of the interval that is judged, and below them those that a caller feels."""
    if not (name := summary.judged_by):
        return []
    since, has_total = f"from {_SINCE[name]}", name != "total" and summary.steps.total.count
    felt = bare_cells(summary.steps.total, notation)
    below = (f"{since}\n{cell} from the call" if has_total else since for cell in felt)
    return key_figures_of(summary.steps.of(name), below, notation)


def cautions(account: "Account", notation: Notation) -> Iterator[str]:
    """Why the truth may differ from the figures."""
    summary = account.summary
    if not (name := summary.judged_by):
        return
    own, incidents = summary.steps.of(name), summary.steps.incidents
    target, share = next(iter(own.within.items()))
    limit = notation.target(target)
    if left := incidents - own.count:
        unreached = int(np.isnan(account.log.earliest("on_scene")).sum())
        counts = {
            "no arrival on record": unreached,
            f"no time of {_SINCE[name]}": own.missing - unreached,
            f"an arrival no later than {_SINCE[name]}": own.set_aside,
        }
        reasons = [f"{count:,} with {why}" for why, count in counts.items() if count]
        yield (
            f"These figures leave out {counted(left, 'incident')} ({percent(left / incidents)}) "
            f"with no {'response' if name == 'response' else f'{name} time'}: "
            f"{listing(reasons)}. Counted as late, they would bring the share "
            f"within {limit} down to {percent((share or 0) * own.count / incidents)}."
        )
    if very_long := _very_long(account.minutes[name], notation):
        yield very_long
    if summary.whole_minutes:
        on_line = (account.minutes[name] == float(target)).sum() / own.count
        doubt = (
            f" {percent(on_line)} are recorded at exactly {limit} and count as in time, "
            "though about half of those were probably late."
        )
        yield (
            "The log keeps only whole minutes, so each interval may be up to a minute out."
            f"{doubt if on_line else ''}"
        )


def _very_long(minutes: Floats, notation: Notation) -> str:
    """A word on the times that are probably wrong, if they move the mean."""
    long, rest = minutes[minutes > 60 * _VERY_LONG_H], minutes[minutes <= 60 * _VERY_LONG_H]
    if not (len(long) and len(rest)) or np.nanmean(minutes) < 1.05 * rest.mean():
        return ""
    return (
        f"{counted(len(long), 'incident')} took over {_VERY_LONG_H} hours, and the longest "
        f"{long.max() / 60:,.0f}. If those times are wrong, the mean is "
        f"{notation.time(rest.mean())}.{'' if notation.on_page else ' They are in incidents.csv.'}"
    )


def mixture(summary: "BaselineSummary", notation: Notation) -> str:
    """A reminder, if the headline pools what a standard would keep apart."""
    pooled = [
        what
        for what, groups in (
            ("priorities", [one.priority for one in summary.by_priority]),
            ("kinds of unit", [one.kind for one in summary.by_kind]),
        )
        if len(list(filter(None, groups))) > 1
    ]
    if not (pooled and summary.judged_by):
        return ""
    remedy = "" if notation.on_page else ": --only keeps just its rows"
    return (
        f"This counts all {' and '.join(pooled)} together. A standard is often for one of "
        f"them{remedy}."
    )


def given(summary: "BaselineSummary") -> list[str]:
    """The intervals that have figures."""
    return [name for name in TITLES if summary.steps.of(name).count]


def interval_table(summary: "BaselineSummary", notation: Notation) -> Table:
    steps = summary.steps
    first = "Step" if notation.on_page else "Minutes"
    return [first, "", *_titles(steps, notation)], [
        [title, SPANS[name], f"{steps.of(name).count:,}", *bare_cells(steps.of(name), notation)]
        for name, title in TITLES.items()
    ]


def interval_remarks(summary: "BaselineSummary") -> Iterator[str]:
    """What the table of intervals leaves out."""
    steps = summary.steps
    aside = [
        f"{title.lower()} {count:,} ({'negative' if name in MAY_BE_ZERO else 'zero or less'})"
        for name, title in TITLES.items()
        if (count := steps.of(name).set_aside)
    ]
    if steps.turnout.count or steps.travel.count:
        yield "Turn-out and travel are those of the unit that arrived first."
    if aside:
        yield f"Incidents set aside: {listing(aside)}. Long times all stay in."


def lacking_columns(summary: "BaselineSummary") -> Iterator[str]:
    """The columns that would fill the gaps in the table of intervals."""
    lacking: dict[tuple[str, ...], list[str]] = {}
    for name, title in TITLES.items():
        if absent := tuple(one for one in NEEDS[name] if one not in summary.columns):
            lacking.setdefault(absent, []).append(title.lower())
    for absent, titles in lacking.items():
        columns = "a column" if len(absent) == 1 else "columns"
        yield f"To give {listing(titles)}, the log needs {columns} for {listing(absent)}."
    if lacking:
        example = next(iter(lacking))[0]
        yield f'If it has such a column, name it, as in --columns "{example}=HEADER".'


def group_table(
    summary: "BaselineSummary", title: str, groups: Sequence[tuple[str, Steps]], notation: Notation
) -> Table:
    """The interval that is judged, for the largest groups."""
    name = summary.judged_by
    figures = _titles(summary.steps, notation)
    return [title, "Incidents", *(figures if name else [])], [
        [
            label or "(not stated)",
            f"{steps.incidents:,}",
            *([f"{steps.of(name).count:,}", *bare_cells(steps.of(name), notation)] if name else []),
        ]
        for label, steps in largest(groups)
    ]


def largest(groups: Sequence[tuple[str, Steps]]) -> list[tuple[str, Steps]]:
    """As many groups as a table has room for, in their own order."""
    sizes = sorted(range(len(groups)), key=lambda at: -groups[at][1].incidents)
    return [groups[at] for at in sorted(sizes[:_MOST_GROUPS])]


def work_sentence(summary: "BaselineSummary") -> str:
    """The busiest unit and the busiest hour."""
    if not summary.at_work:
        if not summary.period:
            return "To say how busy the units were, the log needs dates."
        if {"available", "busy_min"} & set(summary.columns):
            return "The log has too few finished runs to say how busy the units were."
        return "To say how busy the units were, the log needs a column for available."
    busy = by_hour_of(summary, "busy")
    low, high = min(busy, key=busy.__getitem__), max(busy, key=busy.__getitem__)
    digits = 1 if busy[high] >= 1 else 2
    what = "units were busy" if "unit" in summary.columns else "runs were under way"
    said = (
        f"On average {busy[high]:.{digits}f} {what} in the hour from {high:02}:00, and "
        f"{busy[low]:.{digits}f} in that from {low:02}:00."
    )
    if not summary.by_unit:
        return f"{said} For each unit's figures, the log needs a column for unit."
    most = max(summary.by_unit, key=lambda one: one.busy or 0)
    return f"{said} The busiest unit, {quote(most.unit)}, was out {percent(most.busy)} of the time."


def by_hour_of(summary: "BaselineSummary", figure: str) -> dict[int, float]:
    """The units of all kinds that were `busy`, or `on_duty`, in each hour that has a figure."""
    sums: dict[int, float] = {}
    for one in summary.at_work:
        if (units := getattr(one, figure)) is not None:
            sums[one.hour] = sums.get(one.hour, 0) + units
    return sums


def work_remarks(account: "Account") -> Iterator[str]:
    """What the busy shares rest on."""
    summary, period = account.summary, account.summary.period
    if not (summary.at_work and period):
        return
    breaks = period.days_without_records
    less = f", less {breaks:,.0f} days in which the log is silent" if breaks else ""
    yield (
        "A unit is busy from dispatch until available. Shares are of the "
        f"{period.days:,.1f} days from the first incident to the last{less}."
    )
    if summary.only:
        yield "Only the rows that were kept count, so the units may have been busier."
    elif len(account.log.sent) == len(account.log):
        yield "The log has one row for each incident, so any other units that went do not count."
    if endless := summary.runs_without_end:
        yield (
            f"{counted(endless, 'run')} had no end within {LONGEST_RUN_H} hours of dispatch, and "
            "got the median length."
        )


def roster_remark(summary: "BaselineSummary") -> str:
    text = (
        "roster.csv has shifts for the units that were evidently on duty: give each row a post, "
        "and it is a fleet. It is a floor, close for busy ambulances and far too low for engines "
        "with a few calls a day."
    )
    return text if summary.roster else ""


def duty_remark() -> str:
    return (
        f"A unit counts as on duty during its runs, and between two that are under {ON_DUTY_H} "
        "hours apart. That is a floor: a unit with few calls is on duty unseen."
    )


def fleet_sentences(summary: "BaselineSummary") -> Iterator[str]:
    if not (fleet := summary.fleet):
        return
    idle, others = fleet.only_in_fleet, fleet.only_in_log
    sent = fleet.vehicles - len(idle)
    rows = "The rows that were kept have" if summary.only else "The log has"
    yield f"{rows} runs for {sent:,} of the fleet's {counted(fleet.vehicles, 'vehicle')}."
    if idle:
        yield f"With none: {quote_all(idle, _NAMED)}."
    if others:
        named = quote_all(others, _NAMED)
        yield f"The fleet lacks {counted(len(others), 'unit')} of the log: {named}."


def row_sentences(account: "Account") -> Iterator[str]:
    """The rows that were used, and why the others were not."""
    summary = account.summary
    yield f"Rows used: {len(account.log.sent):,} of {summary.rows:,}."
    for one in summary.set_aside.values():
        yield f"{counted(one.count, 'row')} {one.why}: {rows_named(one.rows, one.count)}."


def _day(moment: str) -> str:
    date = datetime.fromisoformat(moment)
    return f"{date.day} {date:%B %Y}"


def _titles(steps: Steps, notation: Notation) -> list[str]:
    return ["Measured", "Mean", "90th percentile", *within_titles(steps.response.within, notation)]

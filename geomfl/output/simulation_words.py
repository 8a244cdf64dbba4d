"""What the terminal and the page both say of a simulation."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from geomfl._core.wording import counted, listing, percent, percent_cut_off
from geomfl.output import simulation_parts as parts
from geomfl.output.basis_words import TIME_HINT, conditions, minutes_caveats
from geomfl.output.notation import Notation
from geomfl.output.plan_words import REACHED, cut_off_sentence
from geomfl.output.report_words import (
    KEY_TARGETS,
    NINE_IN_TEN,
    TERMINAL,
    KeyFigure,
    Table,
    bare,
    capital,
    cells_of,
    time_of,
)
from geomfl.output.simulation_changes import comparison, whole_of
from geomfl.output.simulation_records import (
    records_remedy,
)

if TYPE_CHECKING:
    from geomfl._core.records import Figures
    from geomfl.simulation.summary import FleetFigures, SimulationSummary

_FITTED_NAMED = 6
_UNUSABLE = "too_far", "no_coordinates", "damaged"
"""The causes for which a call is in no figure, though it may have been slow to reach."""


def headline(summary: "SimulationSummary", notation: Notation = TERMINAL) -> str:
    """The answer, without a full stop."""
    fleet, against = summary.fleet, summary.against
    first, second = parts.names_in(summary, notation)
    if fleet.overloaded:
        kinds = [one.kind for one in fleet.by_kind if one.overloaded and one.vehicles]
        which = f", for want of {listing(kinds)} vehicles" if fleet.has_kinds and kinds else ""
        if against is None:
            return f"The fleet cannot carry this load{which}"
        if against.fleet.overloaded:
            return f"Neither fleet can carry this load{which}"
        return f"The load is too much for {first}{which}, but not for {second}"
    if against and against.fleet.overloaded:
        answer = f"The load is too much for {second}, but not for {first}"
    elif compared := comparison(summary, notation):
        answer = compared
    elif against:
        return "The two fleets do not do the same work, so neither can be called quicker"
    else:
        answer = _nine_in_ten(summary, notation)
    if fleet.reached == 1:
        return answer
    cut_off = percent_cut_off(fleet.reached)
    return f"{answer}, but {cut_off} of {whole_of(summary)} cannot be reached at all"


def _nine_in_ten(summary: "SimulationSummary", notation: Notation) -> str:
    (name, own), *others = _leading(summary, notation)
    reached = "get their first vehicle" if summary.fleet.has_kinds else "are reached"
    calls = "calls" if summary.fleet.reached == 1 else "calls in reach"
    fact = f"9 in 10 {calls} {reached} within {time_of(own.p90, own.within, notation)}"
    if others and not summary.moving:
        other_name, other = others[0]
        return f"{fact} as {name}, and {time_of(other.p90, own.within, notation)} as {other_name}"
    return f"{fact}, and the mean response is {time_of(own.mean, own.within, notation)}"


def _leading(summary: "SimulationSummary", notation: Notation) -> list[tuple[str, "Figures"]]:
    """The figures that the answer is about, and then any that can stand beside them."""
    fleet, recorded = summary.fleet, summary.recorded
    runs: list[tuple[str, Figures]]
    if against := summary.against:
        named = zip(parts.names_in(summary, notation), (fleet, against.fleet), strict=True)
        runs = [(f"with {name}", one.response) for name, one in named if not one.overloaded]
        if not fleet.compares_with(against.fleet):
            return runs[:1]
        return runs[::-1] if against.are_plans != (True, False) else runs
    if fleet.overloaded:
        return []
    if moving := summary.moving:
        can_compare = fleet.compares_with(moving.without) and not moving.without.overloaded
        still = [("with fixed posts", moving.without.response)] if can_compare else []
        return [("with the moves" if still else "", fleet.response), *still]
    if recorded and recorded.simulated and recorded.replayed and recorded.verdict:
        runs = [("simulated", recorded.simulated), ("recorded", recorded.replayed)]
        return runs[::-1] if recorded.verdict == "quicker" else runs
    return [("", fleet.response)]


def key_figures(summary: "SimulationSummary", notation: Notation) -> list[KeyFigure]:
    """The 90th percentile, the shares in time and the mean. An overload has its waits instead."""
    if not (runs := _leading(summary, notation)):
        return _waits(summary, notation)
    names, columns = [name for name, _ in runs], [cells_of(one, notation) for _, one in runs]
    mean, p90, *shares = columns[0]
    is_cut_off = any(one.reached < 1 for _, one in parts.fleets_in(summary, notation))
    among = ", of those reached" if is_cut_off else ""
    figures = []
    for title in (p90, *shares[:KEY_TARGETS], mean):
        own, *others = (column[title] for column in columns)
        beside = (f"{cell} {name}" for cell, name in zip(others, names[1:], strict=True))
        label = NINE_IN_TEN if title == p90 else title
        figures.append((label + among, own, "\n".join([names[0], *beside])))
    return figures


def _waits(summary: "SimulationSummary", notation: Notation) -> list[KeyFigure]:
    """The waits for an overloaded kind, which a quick first arrival of another would hide."""
    fleet, waiting, whose = summary.fleet, summary.fleet.waiting, []
    for kind in fleet.by_kind if fleet.has_kinds else ():
        if kind.overloaded and kind.part.waiting and kind.part.waiting.share >= waiting.share:
            waiting, whose = kind.part.waiting, [f"for {parts.name_of(kind)}"]
    whose += [f"with {parts.names_in(summary, notation)[0]}"] if summary.against else []
    figures = {
        "Calls that waited": percent(waiting.share),
        "Longest wait": notation.time(waiting.max),
        "Most calls waiting at once": f"{waiting.longest_queue:,}",
    }
    return [(label, value, ", ".join(whose)) for label, value in figures.items()]


def cut_off_sentences(summary: "SimulationSummary", notation: Notation = TERMINAL) -> list[str]:
    """Sentences for each fleet that cannot reach all the demand, or not with every kind."""
    return [
        name + sentence
        for name, fleet in _prefixed(summary, notation)
        if (
            sentence := parts.missing_kinds(fleet)
            or cut_off_sentence(fleet.reached, whole_of(summary))
        )
    ]


def caveats(summary: "SimulationSummary", notation: Notation) -> Iterator[str]:
    """What a page sets beside the figures, of all that the terminal says in warnings."""
    fleets = _prefixed(summary, notation)
    yield from (name + fleet.overload for name, fleet in fleets if fleet.overload)
    if lost := sum(summary.left_out.get(cause, 0) for cause in _UNUSABLE):
        yield (
            f"The figures leave out {counted(lost, 'call')} "
            f"({percent(lost / (lost + summary.fleet.calls))}) with no usable record, or no place "
            "on these roads. They keep no vehicle busy here, so the figures may look too good."
        )
    if (recorded := summary.recorded) and (real := recorded.replayed) and not recorded.verdict:
        yield (
            f"The records of {counted(real.count, 'incident')} show 9 in 10 reached within "
            f"{time_of(real.p90, real.within, notation)}."
        )
    labels = dict(zip(parts.names_in(summary, TERMINAL), fleets, strict=False))
    for warning, plain in summary.caveats:
        whose = (name for file, (name, _) in labels.items() if warning.startswith(file))
        yield next(whose, "") + plain


def _prefixed(summary: "SimulationSummary", notation: Notation) -> list[tuple[str, "FleetFigures"]]:
    """Each fleet, with what stands before a sentence about it."""
    if summary.against is None:
        return [("", summary.fleet)]
    names = (f"{parts.opening(name, notation)}: " for name in parts.names_in(summary, notation))
    return list(zip(names, (summary.fleet, summary.against.fleet), strict=True))


def calls_sentence(summary: "SimulationSummary", notation: Notation = TERMINAL) -> str:
    fleet, first, last = summary.fleet, summary.first_call[:10], summary.last_call[:10]
    source = "on record, " if notation.on_page else f"of {summary.settings['log']}, "
    source += f"{first} to {last}" if first != last else f"on {first}"
    if summary.rate:
        rate = summary.settings["rate"] or round(summary.rate, 2)
        source = f"drawn at {rate:g} an hour for {summary.days:g} days"
    time = "their time on duty" if summary.in_shifts(fleet) else "the time"
    said = (
        f"Simulated: {counted(fleet.calls, 'call')} {source}, and "
        f"{counted(fleet.vehicles, 'vehicle')}, busy {100 * fleet.load:.0f} % of {time}."
    )
    if not (notation.on_page and summary.against):
        return said
    own, other = parts.names_in(summary, notation)
    return (
        f"{said} That is {own}; {other} has {counted(summary.against.fleet.vehicles, 'vehicle')}."
    )


def fitted_sentence(summary: "SimulationSummary", notation: Notation) -> str | None:
    """How much of the response is a fitted factor, if any is."""
    if not (fitted := summary.fitted):
        return None
    phrases = [
        f"{'adds' if one.share >= 0 else 'takes off'} {notation.change(abs(one.fitted_min))} "
        f"({percent(abs(one.share))} of the mean) for {one.kind or 'the vehicles'}"
        + (f" at priority {one.priority}" if one.priority else "")
        for one in fitted[:_FITTED_NAMED]
    ]
    return (
        "The calibration's log did not show where these vehicles set off, so a factor was fitted "
        f"that stands in for their posts. It {listing(phrases, len(fitted))}. It is no measured "
        "speed, so the gain from other posts is less sure than the totals."
    )


def figure_table(
    summary: "SimulationSummary", cut_off: bool = False, notation: Notation = TERMINAL
) -> Table:
    """A header and rows, with a column for each fleet. One that is overloaded gets no averages.

    `cut_off` asks for the rows of a fleet that misses some demand, even if these miss none.
    """
    names, fleets = zip(*parts.fleets_in(summary, notation), strict=True)
    cut_off = cut_off or any(fleet.reached < 1 for fleet in fleets)
    columns = [_column(fleet, cut_off, notation) for fleet in fleets]
    rows = [[title, *(column[title] for column in columns)] for title in columns[0]]
    if any(fleet.unmet for fleet in fleets):
        rows.append(["Vehicles asked for in vain", *(f"{one.unmet:,}" for one in fleets)])
    if summary.against or summary.has_shifts:
        rows.append(
            ["Unit hours a week", *(f"{one.work.unit_hours_per_week:,.0f}" for one in fleets)]
        )
    if summary.has_shifts:
        rows.append(["Overtime in all", *(parts.hours(one.work.overtime_min) for one in fleets)])
    return [
        "First arrival, simulated" if summary.fleet.has_kinds else "Simulated response",
        *names,
    ], rows


def interval_remark(summary: "SimulationSummary") -> str:
    if summary.fleet.response.mean_interval is None:
        return ""
    signs = "In brackets, and after ±" if summary.against or summary.moving else "In brackets"
    return f"{signs}: the margin of error (the 95 % confidence interval)."


def basis_sentences(summary: "SimulationSummary") -> Iterator[str]:
    """What the times rest on, in words that can stand beside them."""
    provenance, settings = summary.provenance, summary.settings
    if kept := settings["only"]:
        yield f"The calls are only those where {conditions(kept)}."
    if summary.rate and summary.logged_rate:
        yield f"The calls copy real ones, which came at {summary.logged_rate:.3g} an hour."
    if settings["when"] and (summary.rate or provenance.minutes.calibration):
        yield f"The hours are {settings['when']}."
    if "turn-out" in provenance.measure:
        yield "A response counts any wait for a vehicle, turn-out and driving, not call handling."
    else:
        yield "A response counts any wait for a vehicle and driving, not call handling or turn-out."
    yield from minutes_caveats(provenance.minutes)
    if kinds := list(dict.fromkeys(one.kind or "the vehicles" for one in summary.fitted or ())):
        yield (
            f"The records do not show where {listing(kinds)} set off, so their times rest on a "
            "fitted factor, and a gain from other posts is less sure."
        )
    if summary.rate and not summary.logged_rate:
        yield "Calls come at a constant rate here, with no busy hours, which flatters."
        if settings["demand"] is None:
            yield "The calls' places are an estimate from the streets."
    yield TIME_HINT


def source_sentences(summary: "SimulationSummary", notation: Notation) -> Iterator[str]:
    """The files behind a page, and what to do if it does not match the records."""
    settings, minutes = summary.settings, summary.provenance.minutes
    names, labels = (parts.names_in(summary, one) for one in (notation, TERMINAL))
    # A fleet that has no file is called by its label, which would then be said twice.
    fleets = ((name, label) for name, label in zip(names, labels, strict=True) if name != label)
    files = {
        "roads": summary.provenance.place,
        **{name.removeprefix("the "): label for name, label in fleets},
        "calls": settings["log"],
        **{name: settings.get(name) for name in ("demand", "hospitals", "postings")},
        "calibration": minutes.calibration and minutes.calibration.file,
    }
    yield " ".join(f"{capital(name)}: {file}." for name, file in files.items() if file)
    if summary.recorded and summary.recorded.verdict in ("quicker", "slower"):
        yield f"To match the records, {records_remedy(summary)}."


def remarks(summary: "SimulationSummary", notation: Notation = TERMINAL) -> list[str]:
    """What the figures rest on, and what they leave out."""
    provenance, left_out = summary.provenance, summary.left_out
    lost = sum(left_out.values()) - left_out.get("other_kinds", 0) - left_out.get("called_off", 0)
    startup = provenance.startup_min
    with_startup = f", with {notation.time(startup)} for getting up to speed"
    with_startup = with_startup if startup and not summary.fitted else ""
    lines = [f"A response is waiting for a free vehicle + {provenance.measure}{with_startup}."]
    lines += filter(None, [interval_remark(summary)])
    lines += [*parts.remarks(summary), provenance.minutes.note]
    if summary.has_shifts:
        lines.append(
            "Busy is a share of the time on duty. Overtime is time on a call after a shift."
        )
    if called_off := left_out.get("called_off"):
        lines.append(
            f"At {counted(called_off, 'incident')} every unit was called off. That keeps vehicles "
            "busy, but gives no response."
        )
    return [*lines, *([f"Left out of these figures: {counted(lost, 'call')}."] if lost else [])]


def _column(fleet: "FleetFigures", cut_off: bool, notation: Notation) -> dict[str, str]:
    """One fleet's cells, by the title of their row."""
    response, waiting = fleet.response, fleet.waiting
    times = response.mean_interval, response.p90_interval
    ends = [[bare(end, notation) for end in interval or ()] for interval in times]
    ends += [[f"{100 * end:.1f}" for end in one or ()] for one in response.within_interval.values()]
    averages = {}
    for (title, cell), both in zip(cells_of(response, notation).items(), ends, strict=True):
        among = ", of those reached" if cut_off and title.startswith("Within") else ""
        averages[title + among] = f"{cell} ({'–'.join(both)})" if both else cell
    return {
        **({REACHED: percent(fleet.reached)} if cut_off else {}),
        **(dict.fromkeys(averages, "overloaded") if fleet.overloaded else averages),
        "Calls that waited": percent(waiting.share),
        "Longest wait": notation.time(waiting.max),
        "Vehicles busy": percent(fleet.load),
        "Driving": f"{fleet.driving.km * notation.per_km:,.0f} {notation.length_unit}",
    }

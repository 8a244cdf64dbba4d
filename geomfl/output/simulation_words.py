"""What the terminal and the page both say of a simulation."""

from typing import TYPE_CHECKING

from geomfl._core.wording import amount, counted, listing, percent, percent_cut_off
from geomfl.output import simulation_parts as parts
from geomfl.output.plan_words import REACHED, cut_off_sentence
from geomfl.output.simulation_changes import span, whole_of
from geomfl.output.simulation_changes import verdicts as verdicts
from geomfl.output.simulation_parts import Table

if TYPE_CHECKING:
    from geomfl._core.records import Figures
    from geomfl.simulation.summary import FleetFigures, SimulationSummary

_FEW_INCIDENTS = 100
_MOST_NAMED, _FITTED_NAMED = 4, 6


def headline(summary: "SimulationSummary") -> str:
    fleet = summary.fleet
    if fleet.overloaded:
        kinds = [one.kind for one in fleet.by_kind if one.overloaded and one.vehicles]
        which = f", for want of {listing(kinds)} vehicles" if fleet.has_kinds and kinds else ""
        return f"The fleet cannot carry this load{which}"
    mean, recorded = f"The mean response is {amount(fleet.response.mean)} min", summary.recorded
    if recorded and recorded.simulated and recorded.replayed and summary.tested is fleet:
        own, real = amount(recorded.simulated.mean), amount(recorded.replayed.mean)
        mean = f"The mean response is {own} min as simulated and {real} as recorded"
    if fleet.reached == 1:
        return mean
    cut_off = percent_cut_off(fleet.reached)
    return f"{mean}, but {cut_off} of {whole_of(summary)} cannot be reached at all"


def cut_off_sentences(summary: "SimulationSummary") -> list[str]:
    """Sentences for each fleet that cannot reach all the demand, or not with every kind."""
    fleets, lines = [("", summary.fleet)], []
    if against := summary.against:
        fleets = [
            (f"{summary.settings['fleet']}: ", summary.fleet),
            (f"{against.file}: ", against.fleet),
        ]
    for name, fleet in fleets:
        sentence = parts.missing_kinds(fleet) or cut_off_sentence(fleet.reached, whole_of(summary))
        lines += [name + sentence] if sentence else []
    return lines


def calls_sentence(summary: "SimulationSummary") -> str:
    fleet, first, last = summary.fleet, summary.first_call[:10], summary.last_call[:10]
    source = f"of {summary.settings['log']}, "
    source += f"{first} to {last}" if first != last else f"on {first}"
    if summary.rate:
        rate = summary.settings["rate"] or round(summary.rate, 2)
        source = f"drawn at {rate:g} an hour for {summary.days:g} days"
    time = "their time on duty" if summary.in_shifts(fleet) else "the time"
    return (
        f"Simulated: {counted(fleet.calls, 'call')} {source}, and "
        f"{counted(fleet.vehicles, 'vehicle')}, busy {100 * fleet.load:.0f} % of {time}."
    )


def records_table(summary: "SimulationSummary") -> Table | None:
    """A header and rows that hold the simulation beside the records of the same incidents."""
    if not ((recorded := summary.recorded) and recorded.replayed and recorded.simulated):
        return None
    name = f"Simulated, {recorded.fleet}" if recorded.fleet else "Simulated"
    if summary.moving:
        name = "Simulated, no move-up" if summary.move_up else "Simulated, fixed posts"
    real, own = cells_of(recorded.replayed), cells_of(recorded.simulated)
    own = dict.fromkeys(own, "overloaded") if summary.tested.overloaded else own
    header = [f"The same {counted(recorded.replayed.count, 'incident')}", "Recorded", name]
    return header, [[title, real[title], own[title]] for title in real]


def records_verdict(summary: "SimulationSummary") -> str | None:
    """Whether the simulation matches the records, and what to do if it does not."""
    if not ((recorded := summary.recorded) and recorded.replayed and recorded.verdict):
        return None
    few = recorded.replayed.count < _FEW_INCIDENTS
    doubt = " So few incidents say little, though." if few else ""
    subject = f"The simulation of {recorded.fleet}" if recorded.fleet else "The simulation"
    if summary.moving:
        subject = f"{'Without move-up' if summary.move_up else 'With fixed posts'}, the simulation"
    if recorded.verdict == "close":
        slower = _at_fault(summary, "slower")
        return f"{subject} is close to the records{slower and f', though slower{slower}'}.{doubt}"
    fault = "its figures flatter" if recorded.verdict == "quicker" else "its figures are too gloomy"
    remedy = (
        "calibrate again on this log and fleet, and read the backtest"
        if summary.provenance.minutes.calibration
        else "run geomfl calibrate with this --log and --fleet, then give --calibration"
    )
    parts_named = _at_fault(summary, recorded.verdict)
    return (
        f"{subject} is {recorded.verdict} than the records"
        f"{parts_named and f', in at least one figure,{parts_named}'}."
        f"{doubt} If this is the service as it was, {fault}: {remedy}."
    )


def _at_fault(summary: "SimulationSummary", verdict: str) -> str:
    """Name the kinds and priorities that have this verdict. A kind stands for its priorities."""
    fleet = summary.fleet
    same = [
        one for one in fleet.parts if one.part.recorded and one.part.recorded.verdict == verdict
    ]
    whole_kinds = [one.kind for one in same if one.priority is None]
    same = [one for one in same if one.priority is None or one.kind not in whole_kinds]
    same = [one for one in same if one.kind] or same
    if not same or (not fleet.has_kinds and len(same) == len(fleet.parts)):
        return ""
    labels = [parts.label_of(one, fleet.has_kinds).replace(", ", " at ") for one in same]
    labels = [one.replace("any kind", "the first arrival") for one in labels]
    return f" for {listing(labels[:_MOST_NAMED], len(labels))}"


def fitted_sentence(summary: "SimulationSummary") -> str | None:
    """How much of the response is a fitted factor, if any is."""
    if not (fitted := summary.fitted):
        return None
    phrases = [
        f"{'adds' if one.share >= 0 else 'takes off'} {amount(abs(one.fitted_min))} min "
        f"({percent(abs(one.share))} of the mean) for {one.kind or 'the vehicles'}"
        + (f" at priority {one.priority}" if one.priority else "")
        for one in fitted[:_FITTED_NAMED]
    ]
    return (
        "The calibration's log did not show where these vehicles set off, so a factor was fitted "
        f"that stands in for their posts. It {listing(phrases, len(fitted))}. It is no measured "
        "speed, so the gain from other posts is less sure than the totals."
    )


def records_remarks(summary: "SimulationSummary") -> list[str]:
    """What the recorded figures rest on."""
    if (recorded := summary.recorded) is None:
        return []
    lines = ["A recorded response runs from the first dispatch to the first arrival."]
    if more := recorded.count - (recorded.replayed.count if recorded.replayed else 0):
        lines.append(
            f"With {more:,} more that could not be simulated, the recorded mean is "
            f"{amount(recorded.mean)} min and the 90th percentile {amount(recorded.p90)}."
        )
    if recorded.whole_minutes:
        allowed = " The verdict allows for that." if recorded.verdict else ""
        lines.append(f"The log keeps whole minutes, which raises its shares in time.{allowed}")
    if (fit := summary.provenance.minutes.calibration) and fit.when:
        lines.append(f"The records are of all hours, but the simulated minutes of {fit.when}.")
    elif fit and recorded.verdict == "close":
        lines.append("If the calibration was fitted on these same days, go by its backtest.")
    return lines


def cells_of(figures: "Figures") -> dict[str, str]:
    """The mean, the 90th percentile and the shares in time, by the title of their row."""
    return {
        "Mean": f"{amount(figures.mean)} min",
        "90th percentile": f"{amount(figures.p90)} min",
        **{f"Within {target} min": percent(share) for target, share in figures.within.items()},
    }


def figure_table(summary: "SimulationSummary", cut_off: bool = False) -> Table:
    """A header and rows, with a column for each fleet. One that is overloaded gets no averages.

    `cut_off` asks for the rows of a fleet that misses some demand, even if these miss none.
    """
    names, fleets = zip(*parts.fleets_in(summary), strict=True)
    cut_off = cut_off or any(fleet.reached < 1 for fleet in fleets)
    columns = [_column(fleet, cut_off) for fleet in fleets]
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


def remarks(summary: "SimulationSummary") -> list[str]:
    """What the figures rest on, and what they leave out."""
    provenance, left_out = summary.provenance, summary.left_out
    lost = sum(left_out.values()) - left_out.get("other_kinds", 0) - left_out.get("called_off", 0)
    startup = provenance.startup_min
    with_startup = f", with {startup:.2f} min for getting up to speed"
    with_startup = with_startup if startup and not summary.fitted else ""
    lines = [f"A response is waiting for a free vehicle + {provenance.measure}{with_startup}."]
    if summary.fleet.response.mean_interval is not None:
        signs = "In brackets, and after ±" if summary.against or summary.moving else "In brackets"
        lines.append(f"{signs}: the 95 % confidence interval.")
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


def _column(fleet: "FleetFigures", cut_off: bool) -> dict[str, str]:
    """One fleet's cells, by the title of their row."""
    response, waiting = fleet.response, fleet.waiting
    among = ", of those reached" if cut_off else ""
    averages = {
        "Mean": f"{amount(response.mean)} min{span(response.mean_interval)}",
        "90th percentile": f"{amount(response.p90)} min{span(response.p90_interval)}",
        **{
            f"Within {target} min{among}": percent(share)
            + span(response.within_interval[target], 100)
            for target, share in response.within.items()
        },
    }
    return {
        **({REACHED: percent(fleet.reached)} if cut_off else {}),
        **(dict.fromkeys(averages, "overloaded") if fleet.overloaded else averages),
        "Calls that waited": percent(waiting.share),
        "Longest wait": f"{waiting.max:,.0f} min",
        "Vehicles busy": percent(fleet.load),
        "Driving": f"{fleet.driving.km:,.0f} km",
    }

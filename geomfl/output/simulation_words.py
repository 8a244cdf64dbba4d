"""What the terminal and the page both say of a simulation."""

from typing import TYPE_CHECKING

from geomfl._core.wording import amount, counted, percent, percent_cut_off
from geomfl.output.plan_words import REACHED, cut_off_sentence

if TYPE_CHECKING:
    from geomfl.simulation.figures import Counted, Difference
    from geomfl.simulation.summary import Against, FleetFigures, SimulationSummary

_FEW_INCIDENTS = 100


def headline(summary: "SimulationSummary") -> str:
    if summary.fleet.overloaded:
        return "The fleet cannot carry this load"
    mean = f"The mean response is {amount(summary.fleet.response.mean)} min"
    recorded = None if summary.move_up else summary.recorded
    if recorded and recorded.simulated and recorded.replayed and not recorded.fleet:
        own, real = amount(recorded.simulated.mean), amount(recorded.replayed.mean)
        mean = f"The mean response is {own} min as simulated and {real} as recorded"
    if (reached := summary.fleet.reached) == 1:
        return mean
    return f"{mean}, but {percent_cut_off(reached)} of {_whole(summary)} cannot be reached at all"


def cut_off_sentences(summary: "SimulationSummary") -> list[str]:
    """A sentence for each fleet that cannot reach all the demand."""
    if not (against := summary.against):
        return list(filter(None, [cut_off_sentence(summary.fleet.reached, _whole(summary))]))
    return [
        f"{name}: {cut_off_sentence(fleet.reached, _whole(summary))}"
        for name, fleet in (
            (summary.settings["fleet"], summary.fleet),
            (against.file, against.fleet),
        )
        if fleet.reached < 1
    ]


def calls_sentence(summary: "SimulationSummary") -> str:
    settings, calls = summary.settings, counted(summary.fleet.calls, "call")
    first, last = summary.first_call[:10], summary.last_call[:10]
    source = f"of {settings['log']}, " + (f"{first} to {last}" if first != last else f"on {first}")
    if summary.source == "drawn":
        rate = settings["rate"] or summary.fleet.calls / summary.days / 24
        source = f"drawn at {rate:g} an hour for {summary.days:g} days"
    fleet, busy = counted(summary.fleet.vehicles, "vehicle"), 100 * summary.fleet.load
    return f"Simulated: {calls} {source}, and {fleet}, busy {busy:.0f} % of the time."


def records_table(summary: "SimulationSummary") -> tuple[list[str], list[list[str]]] | None:
    """A header and rows that hold the simulation beside the records of the same incidents."""
    if not ((recorded := summary.recorded) and recorded.replayed and recorded.simulated):
        return None
    name, fleet = "Simulated", summary.fleet
    if summary.move_up:
        name, fleet = "Simulated, no move-up", summary.move_up.without
    elif summary.against and recorded.fleet:
        name, fleet = f"Simulated, {recorded.fleet}", summary.against.fleet
    real, own = _cells(recorded.replayed), _cells(recorded.simulated)
    own = dict.fromkeys(own, "overloaded") if fleet.overloaded else own
    header = [f"The same {counted(recorded.replayed.count, 'incident')}", "Recorded", name]
    return header, [[title, real[title], own[title]] for title in real]


def records_verdict(summary: "SimulationSummary") -> str | None:
    """Whether the simulation matches the records, and what to do if it does not."""
    if not ((recorded := summary.recorded) and recorded.replayed and recorded.verdict):
        return None
    few = recorded.replayed.count < _FEW_INCIDENTS
    doubt = " So few incidents say little, though." if few else ""
    subject = "Without move-up, the simulation" if summary.move_up else "The simulation"
    subject += f" of {recorded.fleet}" if recorded.fleet else ""
    if recorded.verdict == "close":
        return f"{subject} is close to the records.{doubt}"
    fault = "its figures flatter" if recorded.verdict == "quicker" else "its figures are too gloomy"
    remedy = (
        "calibrate again on this log and fleet, and read the backtest"
        if summary.provenance.minutes.calibration
        else "run geomfl calibrate with this --log and --fleet, then give --calibration"
    )
    return (
        f"{subject} is {recorded.verdict} than the records.{doubt} If this is the service as "
        f"it was, {fault}: {remedy}."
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


def _cells(figures: "Counted") -> dict[str, str]:
    return {
        "Mean": f"{amount(figures.mean)} min",
        "90th percentile": f"{amount(figures.p90)} min",
        **{f"Within {target} min": percent(share) for target, share in figures.within.items()},
    }


def figure_table(
    summary: "SimulationSummary", cut_off: bool = False
) -> tuple[list[str], list[list[str]]]:
    """A header and rows, with a column for each fleet. One that is overloaded gets no averages.

    `cut_off` asks for the rows of a fleet that misses some demand, even if these miss none.
    """
    fleets = [(summary.settings["fleet"], summary.fleet)]
    if move_up := summary.move_up:
        fleets = [("With move-up", summary.fleet), ("Without", move_up.without)]
    if against := summary.against:
        fleets.append((against.file + (", with move-up" if move_up else ""), against.fleet))
    cut_off = cut_off or any(fleet.reached < 1 for _, fleet in fleets)
    columns = [_column(fleet, cut_off) for _, fleet in fleets]
    rows = [[title, *(column[title] for column in columns)] for title in columns[0]]
    return ["Simulated response", *(name for name, _ in fleets)], rows


def verdicts(summary: "SimulationSummary") -> list[str]:
    """The verdicts on the second fleet and on move-up."""
    lines = _against(summary, summary.against) if summary.against else []
    if move_up := summary.move_up:
        if move_up.difference and not (summary.fleet.overloaded or move_up.without.overloaded):
            lines.append(_compared("With move-up", move_up.difference))
        lines.append(
            f"It costs the crews {counted(move_up.moves, 'move')} of "
            f"{move_up.minutes:,.0f} min in all: {move_up.moves_per_call:.2f} for each call, "
            f"and {move_up.moves_per_vehicle_day:.1f} for each vehicle in a day."
        )
    return lines


def remarks(summary: "SimulationSummary") -> list[str]:
    """What the figures rest on, and what they leave out."""
    provenance = summary.provenance
    left_out = sum(count for cause, count in summary.left_out.items() if cause != "other_kinds")
    startup = provenance.startup_min
    with_startup = f", with {startup:.2f} min for getting up to speed" if startup else ""
    has_intervals = summary.fleet.response.mean_interval is not None
    return [
        f"A response is waiting for a free vehicle + {provenance.measure}{with_startup}.",
        *(["In brackets: the 95 % confidence interval."] if has_intervals else []),
        provenance.minutes.note,
        *([f"Left out of these figures: {counted(left_out, 'call')}."] if left_out else []),
    ]


def _whole(summary: "SimulationSummary") -> str:
    return "the calls" if summary.source == "log" else "the demand"


def _against(summary: "SimulationSummary", against: "Against") -> list[str]:
    """The verdict on the second fleet, or why there is none."""
    if against.difference is None:
        return [f"{against.file} reaches none of the same calls."]
    if not summary.fleet.compares_with(against.fleet):
        return _unlike(summary, against)
    if against.fleet.overloaded or summary.fleet.overloaded:
        return ["The two fleets are not compared, since a queue keeps growing."]
    return [_compared(f"With {against.file}", against.difference)]


def _unlike(summary: "SimulationSummary", against: "Against") -> list[str]:
    """What is said in place of a verdict, if two fleets do not reach the same demand."""
    names, whole = (summary.settings["fleet"], against.file), _whole(summary)
    lines = [
        f"{other} cannot reach {percent_cut_off(1 - share)} of {whole}, which {one} does reach."
        for share, (one, other) in (
            (against.reach_lost, names),
            (against.reach_gained, names[::-1]),
        )
        if share
    ] or [f"The fleets differ in a tiny part of {whole}."]
    lines[-1] += " So their means are of different calls, and cannot be compared."
    if not (summary.fleet.overloaded or against.fleet.overloaded):
        target = list(summary.fleet.response.within)[-1]
        own, its = (
            one.reached * one.response.within[target] for one in (summary.fleet, against.fleet)
        )
        lines.append(
            f"If a call out of reach counts as late, {names[0]} answers {percent(own)} within "
            f"{target} min, and {names[1]} {percent(its)}."
        )
    return lines


def _column(fleet: "FleetFigures", cut_off: bool) -> dict[str, str]:
    """One fleet's cells, by the title of their row."""
    response, waiting = fleet.response, fleet.waiting
    among = ", of those reached" if cut_off else ""
    averages = {
        "Mean": f"{amount(response.mean)} min{_span(response.mean_interval)}",
        "90th percentile": f"{amount(response.p90)} min{_span(response.p90_interval)}",
        **{
            f"Within {target} min{among}": percent(share)
            + _span(response.within_interval[target], 100)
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


def _span(interval: list[float] | None, scale: int = 1) -> str:
    decimals = 2 if scale == 1 else 1
    return (
        " ({:,.{d}f}–{:,.{d}f})".format(*(scale * end for end in interval), d=decimals)
        if interval
        else ""
    )


def _compared(opening: str, difference: "Difference") -> str:
    """A sentence on the change in the mean, and on whether it is more than chance."""
    change, interval = difference.mean, difference.mean_interval
    if change == 0:
        return f"{opening}, the mean response is the same."
    way = "longer" if change > 0 else "shorter"
    fact = f"{opening}, the mean response is {abs(change):,.2f} min {way}"
    if interval is None:
        return f"{fact}. These calls are too few to say whether that is more than chance."
    if not difference.more_than_chance:
        margin = (interval[1] - interval[0]) / 2
        return f"{fact}, give or take {margin:,.2f}. That may be chance."
    return f"{fact}{_span(sorted(map(abs, interval)))}. That is more than chance."

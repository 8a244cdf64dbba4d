"""How a simulation compares with the records of the same incidents, in words."""

from typing import TYPE_CHECKING

from geomfl._core.wording import counted, listing
from geomfl.output import simulation_parts as parts
from geomfl.output.notation import Notation
from geomfl.output.report_words import TERMINAL, Table, cells_of

if TYPE_CHECKING:
    from geomfl.simulation.summary import SimulationSummary

_FEW_INCIDENTS = 100
_MOST_NAMED = 4


def records_table(summary: "SimulationSummary", notation: Notation = TERMINAL) -> Table | None:
    """A header and rows that hold the simulation beside the records of the same incidents."""
    if not ((recorded := summary.recorded) and recorded.replayed and recorded.simulated):
        return None
    name = f"Simulated, {tested}" if (tested := _tested(summary, notation)) else "Simulated"
    if summary.moving:
        name = "Simulated, no move-up" if summary.move_up else "Simulated, fixed posts"
    real, own = cells_of(recorded.replayed, notation), cells_of(recorded.simulated, notation)
    own = dict.fromkeys(own, "overloaded") if summary.tested.overloaded else own
    header = [f"The same {counted(recorded.replayed.count, 'incident')}", "Recorded", name]
    return header, [[title, real[title], own[title]] for title in real]


def _tested(summary: "SimulationSummary", notation: Notation) -> str:
    """Of two fleets, the one that stands beside the records. The terminal names only the second."""
    is_second = bool(summary.recorded and summary.recorded.fleet)
    is_named = is_second or (summary.against and notation.on_page)
    return parts.names_in(summary, notation)[is_second] if is_named else ""


def records_verdict(summary: "SimulationSummary", notation: Notation = TERMINAL) -> str | None:
    """Whether the simulation matches the records. In the terminal, the remedy follows."""
    if not ((recorded := summary.recorded) and recorded.replayed and recorded.verdict):
        return None
    few = recorded.replayed.count < _FEW_INCIDENTS
    doubt = " So few incidents say little, though." if few else ""
    tested = _tested(summary, notation)
    subject = f"The simulation of {tested}" if tested else "The simulation"
    if summary.moving:
        subject = f"{'Without move-up' if summary.move_up else 'With fixed posts'}, the simulation"
    if recorded.verdict == "close":
        slower = _at_fault(summary, "slower")
        return f"{subject} is close to the records{slower and f', though slower{slower}'}.{doubt}"
    fault = "its figures flatter" if recorded.verdict == "quicker" else "its figures are too gloomy"
    remedy = "" if notation.on_page else f": {records_remedy(summary)}"
    parts_named = _at_fault(summary, recorded.verdict)
    return (
        f"{subject} is {recorded.verdict} than the records"
        f"{parts_named and f', in at least one figure,{parts_named}'}."
        f"{doubt} If this is the service as it was, {fault}{remedy}."
    )


def records_remedy(summary: "SimulationSummary") -> str:
    """What to do about a simulation that does not match the records."""
    if summary.provenance.minutes.calibration:
        return "calibrate again on this log and fleet, and read the backtest"
    return "run geomfl calibrate with this --log and --fleet, then give --calibration"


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


def records_remarks(summary: "SimulationSummary", notation: Notation = TERMINAL) -> list[str]:
    """What the recorded figures rest on."""
    if (recorded := summary.recorded) is None:
        return []
    lines = ["A recorded response runs from the first dispatch to the first arrival."]
    if more := recorded.count - (recorded.replayed.count if recorded.replayed else 0):
        lines.append(
            f"With {more:,} more that could not be simulated, the recorded mean is "
            f"{notation.time(recorded.mean)} and the 90th percentile {notation.time(recorded.p90)}."
        )
    if recorded.whole_minutes:
        allowed = " The verdict allows for that." if recorded.verdict else ""
        lines.append(f"The log keeps whole minutes, which raises its shares in time.{allowed}")
    if (fit := summary.provenance.minutes.calibration) and fit.when:
        lines.append(f"The records are of all hours, but the simulated minutes of {fit.when}.")
    elif fit and recorded.verdict == "close":
        lines.append("If the model was fitted on these same days, go by its test on other days.")
    return lines

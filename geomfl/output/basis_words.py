"""What heads a result, and what its figures rest on.

A caveat is whatever makes a figure look better than the service is. It stands beside the figures,
and names no flag or file. Those are for the method, which a page keeps for its closing part.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

from geomfl._core.wording import SHARE_ROUNDING, counted, listing, percent
from geomfl.output.notation import Notation

if TYPE_CHECKING:
    from geomfl.planning.outcome import PlanSummary
    from geomfl.snapping.provenance import Minutes

TIME_HINT = "Times such as 4:30 are minutes and seconds."
_NOT_A_PLACE = re.compile(r"\.[^\W_]+$|^[-\d.,e ]+$|_")
"""A file's ending, the corners of a box, or what stands for a space in a file's name."""
_WARNED_OF = {
    "They are treated alike": "Any kind of vehicle is taken to answer any call, which flatters.",
    "all its vehicles count as on duty": (
        "Every vehicle is taken to be on duty, whatever its shift, which flatters."
    ),
}
"""The caveat that goes with a warning that has these words."""
_STOPPED = {
    "time_limit": "The time limit stopped the search",
    "interrupted": "You stopped the search",
}


def place_name(place: str) -> str:
    """The `place` of a summary if it is a real one. It is empty if it names a file or a box."""
    return "" if _NOT_A_PLACE.search(place) or place[:1].islower() else place


def heading_of(title: str | None, place: str) -> str:
    """What a result is called: the user's title, or else a real place. It may be empty."""
    return title or place_name(place)


def notation_of(summary: "PlanSummary", on_page: bool = True) -> Notation:
    return Notation(summary.unit, summary.settings.get("units", "metric"), on_page)


def nine_in_ten(p90: float, notation: Notation, target: str = "inf") -> str:
    """The 90th percentile in a chief's words. It never reads as a `target` that it misses."""
    return f"9 in 10 calls are reached within {notation.response(p90, float(target))}"


def conditions(only: Mapping[str, Sequence[str]]) -> str:
    """The rows that --only keeps, as "Unit Type is MEDIC or PRIVATE and Priority is 3"."""
    return listing([f"{column} is {' or '.join(values)}" for column, values in only.items()])


def minutes_caveats(minutes: "Minutes") -> Iterator[str]:
    """What the times rest on, in plain words. `minutes.note` says it in full, for the method."""
    if (fit := minutes.calibration) is None:
        yield "Times are estimates from the road map, not checked against real trips."
    elif (verdict := fit.verdict or "").startswith("Do not rely"):
        yield "Times are fitted to real trips, but failed a test against the records."
    elif verdict.startswith("It is not proven"):
        yield "Times are fitted to real trips, but not proven against the records."
    elif ", except " in verdict:
        yield "Times are fitted to real trips, but missed the records on some of the calls."
    else:
        yield f"Times are fitted to {counted(fit.trips, 'real trip')}."
    if "That test does not hold" in minutes.note:
        yield "The turn-out or the spread of trips is an assumption, which was not tested."
    if not minutes.scatter:
        yield "Every trip takes its usual time here, so the slowest real calls will be slower."


def plan_caveats(summary: "PlanSummary", notation: Notation) -> Iterator[str]:
    """What a plan's own figures rest on, and what they leave out."""
    if summary.selected:
        yield summary.selected.note
    for words, caveat in _WARNED_OF.items():
        if any(words in warning for warning in summary.warnings):
            yield caveat
    if summary.unit == "min" and "turn-out" not in summary.measure:
        yield "Call handling and turn-out are not counted, only the drive."
    yield from _load_caveats(summary)
    if summary.unit == "min":
        yield from minutes_caveats(summary.minutes)
    if summary.alarm and summary.minutes.calibration:
        yield "No full alarm was tested against the records."
    if summary.estimated_demand:
        yield "The demand is an estimate from the streets, not real calls."
    elif kept := summary.settings.get("only"):
        yield f"The demand is only that where {conditions(kept)}."
    yield from _left_out(summary)
    if summary.stopped in _STOPPED:
        yield f"{_STOPPED[summary.stopped]}, so there may be a better plan."
    if (recorded := summary.recorded) and not summary.replay:
        yield (
            f"The records of {counted(recorded.count, 'incident')} show 9 in 10 reached within "
            f"{notation.time(recorded.p90)}, and {percent(recorded.share)} within "
            f"{Notation(on_page=notation.on_page).target(recorded.target)}."
        )


def _load_caveats(summary: "PlanSummary") -> Iterator[str]:
    if (busy := summary.busy) is None:
        every = "Outside the replay, every" if summary.replay else "Every"
        yield f"{every} vehicle is taken to be free."
        return
    counts = (
        "and the wait for a free one is counted"
        if summary.is_simulated
        else "but no call waits for a free one here, which flatters"
    )
    yield f"Vehicles are busy {100 * busy.share:.0f} % of the time, {counts}."
    if "constant rate" in busy.note:
        yield "Calls come at a constant rate here, with no busy hours, which flatters."


def share_off_roads(summary: "PlanSummary") -> float:
    """The share of all demand that could not be put on the roads."""
    return 1 - summary.demand / summary.reached / (summary.demand + summary.left_out.weight)


def _left_out(summary: "PlanSummary") -> Iterator[str]:
    """The demand that is in no figure, but for what is cut off, which has its own sentence."""
    out, share, parts = summary.left_out, share_off_roads(summary), []
    causes = {"too far from the roads": out.too_far, "without a position": out.no_coordinates}
    if share > SHARE_ROUNDING and (why := [cause for cause, count in causes.items() if count]):
        parts.append(f"{small_share(share)} of the demand, {' or '.join(why)}")
    if out.damaged:
        parts.append(counted(out.damaged, "damaged record"))
    if parts:
        yield f"Left out of these figures: {'; and '.join(parts)}."


def small_share(share: float) -> str:
    return "under 0.1 %" if share < 0.0005 else percent(share)


def plan_method(summary: "PlanSummary") -> Iterator[str]:
    """The details and the flags that go with the `plan_caveats`."""
    timed, assumed = summary.unit == "min", summary.network.assumed_speed_share
    if summary.busy:
        yield summary.busy.note
    elif summary.outruns_records and summary.minutes.calibration and not summary.replay:
        yield "To count busy vehicles, run geomfl simulate --log."
    if timed:
        yield summary.minutes.note
    if summary.alarm and summary.minutes.scatter:
        yield (
            "Each vehicle's trip is taken to scatter apart from the others', and any of them may "
            "be the late one. So the mean, too, lies above the usual times of the map."
        )
    if minutes := summary.startup_min - (summary.stand_in_min or 0):
        yield f"Each response includes {Notation().change(minutes)} for getting up to speed."
    if summary.stand_in_min:
        yield "Kinds whose posts the log did not show have a fitted time that no move shortens."
    if assumed >= 0.01 and timed and summary.minutes.basis != "calibrated":
        yield f"Speeds are assumed on {assumed * 100:.0f} % of the roads; --speeds sets your own."

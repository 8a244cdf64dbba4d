"""What the colours and the symbols of a map mean. The desk has the same scales."""

from collections.abc import Iterable
from typing import Any

from geomfl._core.wording import percent_cut_off
from geomfl.output.basis_words import notation_of
from geomfl.output.map.marks import marks_of
from geomfl.output.notation import Notation
from geomfl.output.plan_answer import is_compared
from geomfl.output.scales import change_steps, response_steps
from geomfl.output.templates import render
from geomfl.planning.losses import NOISE
from geomfl.planning.outcome import Outcome, PlanSummary


def breaks_of(targets: Iterable[float | str], unit: str) -> dict[str, list[float]]:
    """The limits between the colours, as the scripts take them."""
    limits = list(map(float, targets))
    return {"cost": response_steps(limits), "change": change_steps(limits[0], NOISE[unit])}


def notation_for_scripts(notation: Notation) -> dict[str, Any]:
    return {"unit": notation.unit, "lengthUnit": notation.length_unit, "perKm": notation.per_km}


def scale_keys(summary: PlanSummary, notation: Notation) -> dict[str, dict[str, list[str]]]:
    """The words on each of the two scales, and the limits below it."""
    breaks = breaks_of(summary.after.within, summary.unit)
    is_time = summary.unit == "min"
    return {
        "cost": {
            "sides": ["in time", "late"] if is_time else ["in range", "too far"],
            "limits": list(map(notation.time if is_time else notation.target, breaks["cost"])),
        },
        "change": {
            "sides": ["quicker", "same", "slower"] if is_time else ["nearer", "same", "further"],
            "limits": [
                notation.change(limit, True).replace(".0 ", " ") for limit in breaks["change"]
            ],
        },
    }


def colours_caveat(summary: PlanSummary) -> str:
    """Why the colours look better than the share in time, if they do."""
    scatters, is_loaded = bool(summary.minutes.scatter), bool(summary.busy or summary.replay)
    if not (scatters or is_loaded):
        return ""
    shown = "usual times" if summary.unit == "min" else "distances"
    if summary.is_overloaded:
        return (
            f"The fleet is overloaded. The colours are {shown} with all vehicles free, which under "
            "this load they are not, so calls can be late anywhere."
        )
    reasons = [
        *(["some trips take longer"] if scatters else []),
        *(["the nearest vehicle may be busy"] if is_loaded else []),
    ]
    return (
        f"The colours are {shown} with all vehicles free. Even where those meet the target, "
        f"calls can be late, since {' and '.join(reasons)}."
    )


def legend_html(outcome: Outcome) -> str:
    summary, demand = outcome.summary, outcome.demand
    moved, added = outcome.vehicles["moved"], outcome.vehicles["added"]
    notation = notation_of(summary)
    return render(
        "legend.html",
        keys=scale_keys(summary, notation),
        measure=f"usual {summary.measure}" if summary.minutes.scatter else summary.measure,
        caveat=colours_caveat(summary),
        compared=is_compared(summary),
        is_alarm=summary.alarm is not None,
        any_moves=moved.any(),
        any_stays=not (moved | added).all(),
        any_added=added.any(),
        any_removed=len(outcome.removed) > 0,
        marks={mark["kind"] for mark in marks_of(summary, notation)},
        any_zones=outcome.zones is not None,
        estimated_demand=summary.estimated_demand,
        cut_off=percent_cut_off(summary.reached) if summary.reached < 1 else "",
        any_cut_off=(demand["status"] == "unreachable").any(),
        any_too_far=((demand["status"] == "too_far") & demand["lat"].notna()).any(),
    )

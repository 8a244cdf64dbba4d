"""What the terminal and the pages say about a plan: its changes, its reach and its proof."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

from geomfl._core.records import Figures
from geomfl._core.wording import (
    counted,
    listing,
    percent,
    percent_at_most,
    percent_cut_off,
)
from geomfl.output.basis_words import nine_in_ten
from geomfl.output.notation import Notation

if TYPE_CHECKING:
    import pandas as pd

    from geomfl.planning.outcome import PlanSummary

REACHED = "Reached at all"
"""The title of `reached` in a table of figures."""
FLATTER = "these figures flatter"
"""What is said wherever the records are slower than the model."""
_NO_PROOF = 0.99
_MEASURES = {"coverage": "the late calls", "squared": "the responses (long ones weigh more)"}
"""What a plan's total is of, where that is not plainly the responses."""


def changes_of(summary: "PlanSummary") -> str:
    """What a plan changes, as "add 1 vehicle and move 3 of 8"; empty if nothing does."""
    added, removed = len(summary.added), len(summary.removed)
    moved, present = summary.moved, summary.vehicles - added
    if not present:
        return f"place {counted(added, 'vehicle')}"
    parts = [f"add {counted(added, 'vehicle')}"] if added else []
    if removed:
        parts.append(f"remove {removed:,}" if added else f"remove {counted(removed, 'vehicle')}")
    if moved:
        of = f"the other {present:,}" if parts else counted(present, "vehicle")
        every = of if parts else f"all {of}" if present > 1 else "the vehicle"
        parts.append(f"move {every}" if moved == present else f"move {moved:,} of {of}")
    return listing(parts) if parts else ""


def promise_of(before: Figures | None, after: Figures, notation: Notation, aim: float) -> str:
    """The 90th percentile and the share in time in a chief's words, against any `before`."""
    p90, share = nine_in_ten(after.p90, notation, after.target), percent(after.share, aim)
    within = f"{share} within {notation.target(after.target)}"
    if before is None or not math.isfinite(before.p90):
        return f"{p90}, and {within}"
    today = notation.response(before.p90, float(after.target))
    return f"{p90} (today {today}), and {within} (today {percent(before.share, aim)})"


def cut_off_sentence(reached: float, of: str = "the demand", by: str = "vehicle") -> str:
    """What must stand beside the figures if some demand is out of reach. It is empty otherwise."""
    if reached == 1:
        return ""
    return (
        f"No {by} can reach {percent_cut_off(reached)} of {of} by road. The figures leave that "
        "part out, so they look better than the service is."
    )


def cut_off_in(summary: "PlanSummary") -> str:
    """A plan's `cut_off_sentence`, with the amount if the demand is in the user's own unit."""
    whole = summary.demand / summary.reached
    of = demand_named(whole - summary.demand, whole, summary)
    return cut_off_sentence(summary.reached, of, "full alarm" if summary.alarm else "vehicle")


def demand_named(part: float, whole: float, summary: "PlanSummary") -> str:
    """What follows a share and "of": "the demand (12 of 600)", if that is the user's own unit."""
    if summary.estimated_demand or summary.settings["calls"] or part < 0.95:
        return "the demand"
    return f"the demand ({part:,.0f} of {whole:,.0f})"


def reached_in(table: "pd.DataFrame") -> float:
    """The share that the plans of a trade-off reach. A table of the user's own may not say."""
    return float(table["reached"].iloc[0]) if "reached" in table else 1.0


def records_alarm(summary: "PlanSummary") -> str:
    """What must stand beside figures that the records belie. A replay has its own words."""
    if summary.replay or not summary.outruns_records:
        return ""
    return (
        "The present fleet is quicker here than in the records. Unless it has changed since, "
        f"{FLATTER}."
    )


def measure_all_free(summary: "PlanSummary") -> str:
    """What a map's colours and a layer's responses are of. They know of no load or luck."""
    usual = f"usual {summary.measure}" if summary.minutes.scatter else summary.measure
    return f"{usual} with all vehicles free" if summary.busy or summary.replay else usual


def proof_sentences(summary: "PlanSummary", notation: Notation) -> Iterator[str]:
    """Say what is proven of a plan, and of what. Figures are rounded so that they stay true."""
    proven = list(_proven(summary, notation))
    yield from proven
    if proven and (summary.worst or (summary.gap or 0) < _NO_PROOF):
        yield (
            "The proof holds for this demand, these roads and these rules only. Another year's "
            "calls may favour another plan."
        )


def _proven(summary: "PlanSummary", notation: Notation) -> Iterator[str]:
    if worst := summary.worst:
        longest = notation.response(summary.after.max)
        yield (
            f"No plan has a {summary.longest} response shorter than this one's ({longest})."
            if worst.at_least >= summary.after.max
            else f"The {summary.longest} response is {longest}, and no plan's is below "
            f"{_at_least(worst.at_least, notation)}."
        )
    if summary.size or summary.gap is None:
        return
    if (share := summary.within_at_most) is not None and share <= 0.999:
        own = summary.after.share
        most = f"this one's {percent(own)}" if share <= own else percent_at_most(share)
        opening = "By the busy formula, no" if summary.busy else "No"
        within = f"within {notation.target(summary.after.target)}"
        yield f"{opening} plan reaches more than {most} {within}."
    yield _gap_sentence(summary, summary.gap)
    if summary.alarm and summary.gap < (gap := summary.alarm.last_gap or 0) < _NO_PROOF:
        yield (
            "By the arrival of the last, which the figures show, the proof is weaker: "
            f"within {_above(gap)}."
        )
    if summary.is_simulated:
        yield "Nothing is proven of the simulated figures."


def _at_least(response: float, notation: Notation) -> str:
    """A lower bound, rounded down to the last digit that is shown."""
    steps = 100 * notation.per_km if notation.unit != "min" else 60 if notation.on_page else 100
    steps = 1 if steps == 60 and response >= 60 else steps
    return notation.response(math.floor(steps * response) / steps)


def _gap_sentence(summary: "PlanSummary", gap: float) -> str:
    """Say what the lower bound proves, and by what measure."""
    if gap >= _NO_PROOF:
        return "The search ended before it could prove how close to the best possible this plan is."
    measure = _MEASURES.get(summary.settings["objective"], "the responses")
    if summary.alarm and summary.alarm.proof == "last arrival":
        measure = "the arrival of the last vehicle"
    elif summary.alarm:
        vehicles = sum(kind.needed for kind in summary.alarm.kinds)
        measure = f"the mean arrival of a full alarm's {vehicles} vehicles"
    if summary.busy:
        measure += " under the busy formula"
    elif summary.replay:
        measure += " when every vehicle is free"
    rules = summary.settings
    if rules["max_moves"] != 0 and (rules["move_weight"] or rules["move_cost"]):
        measure += ", with an allowance for each move"
    verdict = "proven to be" if gap <= 0 else f"within {_above(gap)} of"
    among = " of those with no longer one" if summary.worst else ""
    return f"Judged by {measure}, this plan is {verdict} the best possible{among}."


def _above(gap: float) -> str:
    """How far a total is above its lower bound, rounded up."""
    percent = 100 * gap / (1 - gap)
    decimals = 2 if percent < 1 else 1
    return f"{math.ceil(percent * 10**decimals) / 10**decimals:,.{decimals}f} %"


def remarks_of(summary: "PlanSummary") -> Iterator[str]:
    """Say what decides the longest response, and what the capacities do."""
    if points := summary.worst.points if summary.worst else ():
        named = [f"{one.id} ({one.lat:.5f}, {one.lon:.5f})" for one in points]
        yield (
            f"The {summary.longest} response is decided at demand "
            f"point{'s' if len(points) > 1 else ''} {listing(named)}. "
            "If that is a place that should not count, leave it out of the demand."
        )
    if capacity := summary.capacity:
        full, split = capacity.full, capacity.split_points
        yield (
            f"{full:,} of {counted(summary.vehicles, 'vehicle')} {'is' if full == 1 else 'are'} "
            f"full, and {counted(split, 'demand point')} {'is' if split == 1 else 'are'} split."
        )

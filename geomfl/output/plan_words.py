"""What the terminal and the pages say about a plan's moves, its proof and its size."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

from geomfl._core.checked_options import targets_in
from geomfl._core.wording import (
    amount,
    counted,
    listing,
    percent,
    percent_at_most,
    percent_cut_off,
)

if TYPE_CHECKING:
    import pandas as pd

    from geomfl.planning.outcome import FleetSize, PlanSummary

REACHED = "Reached at all"
"""The title of `reached` in a table of figures."""
_ALWAYS_FREE = ", if every vehicle is always free"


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
        parts.append(f"move {of}" if parts and moved == present else f"move {moved:,} of {of}")
    return listing(parts) if parts else ""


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
    reached, whole = summary.reached, summary.demand / summary.reached
    lost, scaled = whole - summary.demand, summary.settings["calls"]
    by = "full alarm" if summary.alarm else "vehicle"
    if summary.estimated_demand or scaled or lost < 0.95:
        return cut_off_sentence(reached, by=by)
    return cut_off_sentence(reached, f"the demand ({lost:,.0f} of {whole:,.0f})", by)


def reached_in(table: "pd.DataFrame") -> float:
    """The share that the plans of a trade-off reach. A table of the user's own may not say."""
    return float(table["reached"].iloc[0]) if "reached" in table else 1.0


def load_note(summary: "PlanSummary") -> str:
    """Which vehicles the figures count, what they take the load to be, and what records show."""
    every = "Outside the replay, every" if summary.replay else "Every"
    load = summary.busy.note if summary.busy else f"{every} vehicle is taken to be free."
    if summary.selected:
        load = f"{summary.selected.note} {load}"
    if summary.alarm and summary.minutes.scatter:
        load += (
            " Each vehicle's trip is taken to scatter apart from the others', and any of them may "
            "be the late one. So the mean, too, lies above the usual times of the map."
        )
    if (recorded := summary.recorded) is None or summary.replay:
        return load
    return (
        f"{load} The records of {counted(recorded.count, 'incident')} show a 90th percentile of "
        f"{amount(recorded.p90)} min, and {percent(recorded.share)} within {recorded.target} min."
    )


def startup_note(summary: "PlanSummary") -> str:
    """What a response holds beside its turn-out and its route; empty if nothing."""
    minutes = summary.startup_min - (summary.stand_in_min or 0)
    note = f"Each response includes {minutes:.2f} min for getting up to speed." if minutes else ""
    fitted = "Kinds whose posts the log did not show also have a fitted time that no move shortens."
    return f"{note} {fitted}".strip() if summary.stand_in_min else note


def records_alarm(summary: "PlanSummary") -> str:
    """What must stand beside figures that the records belie. A replay has its own words."""
    if summary.replay or not summary.outruns_records:
        return ""
    is_fitted = summary.minutes.calibration and not summary.busy
    remedy = " To count busy vehicles, run geomfl simulate --log." if is_fitted else ""
    return (
        "The present fleet is quicker here than in the records. Unless it has changed since, these "
        f"figures flatter.{remedy}"
    )


def figures_title(summary: "PlanSummary") -> str:
    """The title of a plan's own figures, which sets them apart from those of a replay."""
    all_free = ", all free" if summary.replay and not summary.busy else ""
    return f"{summary.figured.capitalize()}{all_free}"


def measure_all_free(summary: "PlanSummary") -> str:
    """What a map's colours and a layer's responses are of. They know of no load or luck."""
    usual = f"usual {summary.measure}" if summary.minutes.scatter else summary.measure
    return f"{usual} with all vehicles free" if summary.busy or summary.replay else usual


def gain_shown(gain: float, summary: "PlanSummary") -> tuple[str, str]:
    """A gain as it shows in the mean or in the share in time: the figure, and its unit."""
    objective, demand = summary.settings["objective"], summary.demand
    if not demand or objective == "squared":
        return "", ""
    scale, unit = (60.0, "s a call") if summary.unit == "min" else (1000.0, "m a call")
    if objective == "coverage":
        scale, unit = 100 / targets_in(summary.settings)[0], "points in time"
    return _figure(scale * gain / demand) if math.isfinite(gain) else "", unit


def gain_words(gain: float, summary: "PlanSummary") -> str:
    """A gain as "12 s a call"; empty if it has no such meaning."""
    figure, unit = gain_shown(gain, summary)
    return figure and f"{figure} {unit}"


def gain_sentences(
    summary: "PlanSummary", best: tuple[str, float] | None, least: float = math.inf
) -> Iterator[str]:
    """Say what the moves gain. `best` is the id and the gain of the one that gains most."""
    if best and best[1] > 0:
        words, cost = gain_words(best[1], summary), f"{amount(best[1])} {summary.unit}"
        plain = summary.settings["objective"] in ("mean", "worst")
        saves = (
            f"{cost} of response over {_figure(summary.demand)} calls"
            if plain
            else f"{cost} in the total"
        )
        yield (
            f"Moving {best[0]} gains most: with its own cost paid, it saves {saves}"
            + (f", or {words}." if words else ".")
        )
    if summary.worst:
        yield "A move that gains little or less than nothing is for the longest response."
    if summary.alarm and least <= 0:
        yield "A move that gains nothing, or less, is for the vehicles that arrive before the last."
    if slight := summary.slight_moves:
        count, words = slight.moves, gain_words(max(slight.most, 0), summary)
        yield (
            f"{counted(count, 'move')} {'gains' if count == 1 else 'gain'} next to nothing: "
            f"{words or amount(slight.most)}{' at most' if count > 1 else ''}. To keep such "
            f"vehicles where they are, give --move-cost {slight.move_cost:.10g}."
        )


def _gap_sentence(summary: "PlanSummary") -> str:
    """Say what the lower bound proves. The figure is rounded up, so that it stays true."""
    gap, subject = summary.gap, "By the busy formula, this" if summary.busy else "This"
    if summary.alarm and summary.alarm.proof == "last arrival":
        subject = "By the arrival of the last vehicle, this"
    elif summary.alarm:
        vehicles = sum(kind.needed for kind in summary.alarm.kinds)
        subject = f"By the mean arrival of a full alarm's {vehicles} vehicles, this"
    if gap is None:
        return ""
    if gap <= 0:
        return f"{subject} plan is proven to be the best possible."
    if gap >= 0.99:
        return "The search ended before it could prove how close to the best possible this plan is."
    return f"{subject} plan costs at most {_above(gap)} above the best possible."


def _above(gap: float) -> str:
    percent = 100 * gap / (1 - gap)
    decimals = 2 if percent < 1 else 1
    return f"{math.ceil(percent * 10**decimals) / 10**decimals:,.{decimals}f} %"


def proof_sentences(summary: "PlanSummary") -> Iterator[str]:
    """Say what is proven of a plan. Figures are rounded so that they stay true."""
    unit, total = summary.unit, _gap_sentence(summary)
    if worst := summary.worst:
        longest = f"{amount(summary.after.max)} {unit}"
        yield (
            f"No plan has a {summary.longest} response below this one's {longest}."
            if worst.at_least >= summary.after.max
            else f"The {summary.longest} response is {longest}, and no plan's is below "
            f"{math.floor(100 * worst.at_least) / 100:,.2f} {unit}."
        )
        total = total.replace("This plan", "Of those with no longer one, this plan")
    if summary.size or not total:
        return
    if (share := summary.within_at_most) is not None and share <= 0.999:
        target, own = summary.after.target, summary.after.share
        most = f"this one's {percent(own)}" if share <= own else percent_at_most(share)
        opening = "By the busy formula, no" if summary.busy else "No"
        yield f"{opening} plan reaches more than {most} within {target} {unit}."
    yield total
    if summary.alarm and (summary.gap or 0) < (gap := summary.alarm.last_gap or 0) < 0.99:
        yield (
            "By the arrival of the last, which the figures show, the proof is weaker: "
            f"at most {_above(gap)} above."
        )
    if summary.is_simulated:
        yield "Nothing is proven of the simulated figures."


def remarks_of(summary: "PlanSummary") -> Iterator[str]:
    """Say what decides the longest response, and what the capacities do."""
    if points := summary.worst.points if summary.worst else ():
        named = [f"{one.id} ({one.lat:.5f}, {one.lon:.5f})" for one in points]
        yield (
            f"It is decided at demand point{'s' if len(points) > 1 else ''} {listing(named)}. "
            "If that is a place that should not count, leave it out of the demand."
        )
    if capacity := summary.capacity:
        full, split = capacity.full, capacity.split_points
        yield (
            f"{full:,} of {counted(summary.vehicles, 'vehicle')} {'is' if full == 1 else 'are'} "
            f"full, and {counted(split, 'demand point')} {'is' if split == 1 else 'are'} split."
        )


def replay_clause(summary: "PlanSummary") -> str:
    """What one line on a plan must add if the plan was replayed, whose figure has the say."""
    if (replay := summary.replay) is None:
        return ""
    share = f"{percent(replay.after.share, summary.aim)} within {replay.after.target} min"
    premise = _ALWAYS_FREE if summary.size and not summary.busy else ""
    return f"{premise}; {'overloaded' if replay.after.overloaded else share} on the log's own calls"


def aim_of(summary: "PlanSummary", size: "FleetSize") -> str:
    """The aim of a sizing, as "90 % within 4 min"."""
    asked = f"{100 * size.share:.10g} %"
    share = percent(size.goal, size.share) if size.falls_short else asked
    return f"{share} within {summary.after.target} {summary.unit}"


def premise_of(summary: "PlanSummary") -> str:
    """The clause that a headline needs if it is of a sizing that a load may belie, or did."""
    if summary.size and summary.replay:
        return "" if summary.replay.after.reaches(summary.size.share) else ", but that falls short"
    return _ALWAYS_FREE if summary.size and not summary.busy else ""


def size_headline(summary: "PlanSummary", size: "FleetSize") -> str:
    """The answer of a sizing, as "6 vehicles reach 90 % within 4 min". A replay has the say."""
    vehicles, asked = counted(size.needed, "vehicle"), f"{100 * size.share:.10g} %"
    opening = f"{asked} is out of reach. " if size.falls_short else ""
    if (replay := summary.replay) is None:
        return opening + _size_claim(summary, size, premise_of(summary))
    after, ending = replay.after, "s" if size.needed == 1 else ""
    share = f"{percent(after.share, size.share)} within {after.target} min{reach_clause(summary)}"
    if after.reaches(size.share):
        return f"{vehicles} reach{ending and 'es'} {share} on the log's own calls"
    fault = "the queue keeps growing" if after.overloaded else f"{share}, not {asked}"
    enough = f". It takes about {replay.needed:,}" if replay.needed else ""
    return f"{opening}{vehicles} fall{ending} short on the log's own calls: {fault}{enough}"


def _size_claim(summary: "PlanSummary", size: "FleetSize", premise: str) -> str:
    needed, aim = size.needed, aim_of(summary, size)
    reach = "reaches" if needed == 1 else "reach"
    return f"{counted(needed, 'vehicle')} {reach} {aim}{reach_clause(summary)}{premise}"


def reach_clause(summary: "PlanSummary") -> str:
    """What a sentence on a share must add if some demand is out of reach."""
    return ", not counting the demand that is cut off" if summary.reached < 1 else ""


def size_sentences(summary: "PlanSummary", size: "FleetSize") -> Iterator[str]:
    """The proof of a sizing, what it means for the present fleet, and what is out of reach."""
    needed, present = size.needed, size.present
    if summary.replay:
        premise = " on calls drawn at random" if summary.busy else _ALWAYS_FREE
        yield f"{_size_claim(summary, size, premise)}."
    yield from _size_proof(summary, size)
    if present:
        more = f"{abs(needed - present):,} {'more' if needed > present else 'fewer'} than"
        now = percent(summary.before.share, size.share)
        reach = f", which reach {now} from where they stand" if now[0].isdigit() else ""
        yield (
            f"That is {more if needed != present else 'as many as'} the present {present:,}{reach}."
        )
    elif summary.reached < 1:
        yield (
            "Only the largest road system is served. To size for an island too, give a --fleet "
            "with a vehicle on it."
        )
    if not summary.busy and not summary.replay:
        yield (
            "In practice some vehicles are out on calls, so expect to need more. Give --rate and "
            "--busy-min to count that."
        )
    if size.falls_short and (lost := size.out_of_reach).points:
        usually = "usually " if summary.minutes.scatter else ""
        places = [
            f"{one.street or 'unnamed roads'} ({one.lat:.5f}, {one.lon:.5f})" for one in lost.places
        ]
        yield (
            f"No site {usually}reaches {counted(lost.points, 'demand point')} in time, with "
            f"{percent(lost.weight / summary.demand)} of the demand. Most of that is at "
            f"{listing(places)}."
        )


def _size_proof(summary: "PlanSummary", size: "FleetSize") -> Iterator[str]:
    """Say how sure it is that fewer vehicles would not do."""
    needed, least, allowed = size.needed, size.needed_at_least, size.fewest_allowed
    if summary.is_simulated:
        yield "That is by simulation, so chance may shift it by a vehicle or so. It is not proven."
    elif summary.busy:
        yield f"That is by {summary.figured}, which runs low."
    elif least > allowed:
        fewer = "fewer" if least == needed else f"{least - 1:,}"
        yield f"It is proven that {fewer} cannot."
    if least < needed and not summary.busy:
        yield f"For {needed - 1:,}, no plan was found."
    # A growing fleet may still drop a vehicle, on an island that has no demand.
    if summary.added and (kept := size.present - len(summary.removed)):
        some = f"{kept:,} of " if summary.removed else ""
        yield (
            f"That holds for fleets that keep {some}the present {size.present:,}, under the same "
            "rules. Replacing some of them may need fewer."
        )
    if allowed > 1:
        yield (
            f"The fleet cannot shrink below {allowed:,}, since fixed vehicles stay, and so does "
            "one on each island."
        )


def _figure(value: float) -> str:
    return f"{value:z,.{0 if abs(value) >= 9.95 else 1 if abs(value) >= 0.1 else 2}f}"

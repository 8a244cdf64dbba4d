"""What the terminal and the sheet both say of a posting table."""

import math
from collections import Counter
from typing import TYPE_CHECKING

from geomfl._core.wording import CUT_SHORT, amount, counted, listing, ordinal, percent
from geomfl.output.simulation_words import cells_of

if TYPE_CHECKING:
    from geomfl.planning.postings_summary import PostingsSummary
    from geomfl.simulation.summary import FleetFigures

_STAYING_NAMED = 12


def title(summary: "PostingsSummary") -> str:
    noun = f"{summary.kind} vehicle" if summary.kind else "vehicle"
    when = f", {summary.settings['when']}" if summary.settings["when"] else ""
    return f"Posting table for {counted(len(summary.table), noun)}{when}"


def post_names(summary: "PostingsSummary") -> list[str]:
    """Each rank's post. One that takes several vehicles says which this is."""
    names, seen = [], Counter[tuple[float, float]]()
    for one in summary.table:
        seen[one.lat, one.lon] += 1
        count = seen[one.lat, one.lon]
        name = f"Post {one.post}" if one.post.isdecimal() else one.post
        names.append(f"{name} ({ordinal(count)} vehicle)" if count > 1 else name)
    return names


def part_title(summary: "PostingsSummary", part: int) -> str:
    """The heading of one road system's ranks, if there are several."""
    if summary.table[-1].part == 1:
        return ""
    return "Main area" if part == 1 else f"Area {part}, cut off by road: count its vehicles apart"


def instruction(summary: "PostingsSummary") -> str:
    most = min(max(one.free for one in summary.table), 3)
    example = f"With {most} free, fill the posts of lines 1 to {most}, and so on."
    return f"Count the free vehicles. {example}" if most > 1 else "A free vehicle fills line 1."


def staying_sentence(summary: "PostingsSummary") -> str:
    if not (ids := summary.staying):
        return ""
    stay = "stays at its own post" if len(ids) == 1 else "stay at their own posts"
    return f"Do not count {listing(ids[:_STAYING_NAMED], len(ids))}, which {stay}."


def is_no_gain(summary: "PostingsSummary") -> bool:
    """Whether the simulation gives no reason to follow the table."""
    trial = summary.simulated
    if trial.table.overloaded or not trial.difference:
        return True
    return not (trial.difference.mean < 0 and trial.difference.more_than_chance)


def verdict(summary: "PostingsSummary") -> str:
    """The simulated mean beside that of the present posts, and what it costs the crews."""
    trial = summary.simulated
    if trial.table.overloaded or trial.present_posts.overloaded:
        return "The fleet cannot carry this load, with this table or any other."
    own, other = trial.table.response.mean, trial.present_posts.response.mean
    means = (
        f"Simulated, the mean response is {amount(own)} min with this table, and {amount(other)} "
        "if each vehicle keeps its present post."
    )
    if not (trial.difference and trial.difference.more_than_chance):
        judged = "The difference may be chance."
    elif own < other:
        judged = f"That is {percent(1 - own / other)} quicker."
    else:
        judged = f"The table is {percent(own / other - 1)} slower, so do not follow it."
    moves = (
        f"It costs the crews {trial.moves_per_call:.2f} moves for each call, of "
        f"{trial.move_min:.1f} min on average: {trial.moves_per_vehicle_day:.1f} for each vehicle "
        "in a day."
    )
    return f"{means} {judged} {moves}" if trial.moves_per_call else f"{means} {judged}"


def figure_table(summary: "PostingsSummary") -> tuple[list[str], list[list[str]]]:
    own, other = _cells(summary.simulated.table), _cells(summary.simulated.present_posts)
    header = ["Simulated response", "This table", "Present posts"]
    return header, [[name, own[name], other[name]] for name in own]


def proof_sentence(summary: "PostingsSummary") -> str:
    gap = math.ceil(1e4 * summary.gap - 1e-6) / 100
    proven = f"within {gap:g} % of the best" if gap else "the best"
    cut_short = (
        f" The search was cut short: {why}." if (why := CUT_SHORT.get(summary.stopped)) else ""
    )
    return (
        f"The order is proven {proven} for these {counted(summary.posts, 'post')}, in a model "
        "where free vehicles are at their posts at once and no call waits. That model's mean is "
        f"{amount(summary.formula_mean)} min. Nothing is proven of the simulated figures."
        + cut_short
    )


def remarks(summary: "PostingsSummary") -> list[str]:
    """What the figures rest on."""
    trial, provenance = summary.simulated, summary.provenance
    posts = "the fleet's present ones" if summary.posts_from == "fleet" else None
    return [
        f"The posts are {posts or 'those of ' + summary.settings['candidates']}. The simulation "
        f"drew {counted(trial.table.calls, 'call')} from "
        f"{summary.settings['demand'] or 'a demand estimated from the streets'}, "
        f"{summary.rate:.3g} an hour of {summary.busy_min:.0f} minutes each, which kept the "
        f"vehicles busy {100 * trial.table.load:.0f} % of the time. The table was made for this "
        "same demand.",
        *([f"The roads of {shut} are shut."] if (shut := summary.settings["closures"]) else []),
        f"A response is waiting for a free vehicle + {provenance.measure}.",
        provenance.minutes.note,
    ]


def _cells(fleet: "FleetFigures") -> dict[str, str]:
    averages = cells_of(fleet.response)
    return {
        **(dict.fromkeys(averages, "overloaded") if fleet.overloaded else averages),
        "Calls that waited": percent(fleet.waiting.share),
        "Driving a call": f"{fleet.driving.km / fleet.calls:,.1f} km",
    }

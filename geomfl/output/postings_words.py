"""What the terminal and the sheet both say of a posting table."""

import math
from collections import Counter
from collections.abc import Iterator
from typing import TYPE_CHECKING

from geomfl._core.wording import CUT_SHORT, counted, listing, ordinal, percent
from geomfl.output.basis_words import minutes_caveats
from geomfl.output.notation import Notation
from geomfl.output.plan_words import promise_of
from geomfl.output.report_words import Table, cells_of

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


def notation_of(summary: "PostingsSummary", on_page: bool = True) -> Notation:
    return Notation("min", summary.settings["units"], on_page)


def verdict(summary: "PostingsSummary", notation: Notation) -> str:
    """The simulated mean beside that of the present posts."""
    trial = summary.simulated
    if trial.table.overloaded or trial.present_posts.overloaded:
        return "The fleet cannot carry this load, with this table or any other."
    own, other = trial.table.response.mean, trial.present_posts.response.mean
    change = notation.change(abs(own - other))
    if not (trial.difference and trial.difference.more_than_chance):
        judged = "the difference may be chance"
    else:
        judged = f"{change} quicker" if own < other else f"{change} slower, so do not follow it"
    return (
        f"The average response is {notation.time(own)} with this table, and "
        f"{notation.time(other)} if each vehicle keeps its present post: {judged}."
    )


def figures_sentences(summary: "PostingsSummary", notation: Notation) -> Iterator[str]:
    """The 90th percentile, the share in time, and what the table costs the crews."""
    trial = summary.simulated
    own, other = trial.table.response, trial.present_posts.response
    if not (trial.table.overloaded or trial.present_posts.overloaded):
        yield f"With it, {promise_of(other, own, notation, 1)}."
        if trial.moves_per_call:
            yield (
                f"It costs the crews {trial.moves_per_call:.2f} moves for each call, of "
                f"{notation.time(trial.move_min)} on average: {trial.moves_per_vehicle_day:.1f} "
                "for each vehicle in a day."
            )


def caveats(summary: "PostingsSummary") -> Iterator[str]:
    """What the figures rest on and what flatters them, in plain words."""
    yield (
        f"The figures are simulated, with vehicles busy {100 * summary.simulated.table.load:.0f} % "
        "of the time, on the very demand that the table was made for."
    )
    if summary.posts_from == "candidates":
        yield "Part of any gain may come from better posts alone."
    if "turn-out" not in summary.provenance.measure:
        yield "Times are without call handling and turn-out."
    yield from minutes_caveats(summary.provenance.minutes)
    if not summary.settings["demand"]:
        yield "The demand is an estimate from the streets, not real calls."
    yield from summary.caveats


def figure_table(summary: "PostingsSummary", notation: Notation) -> Table:
    trial = summary.simulated
    own, other = (_cells(fleet, notation) for fleet in (trial.table, trial.present_posts))
    header = ["Simulated response", "This table", "Present posts"]
    return header, [[name, own[name], other[name]] for name in own]


def proof_sentence(summary: "PostingsSummary", notation: Notation) -> str:
    gap = math.ceil(1e4 * summary.gap - 1e-6) / 100
    proven = f"within {gap:g} % of the best" if gap else "the best"
    cut_short = (
        f" The search was cut short: {why}." if (why := CUT_SHORT.get(summary.stopped)) else ""
    )
    return (
        f"The order is proven {proven} for these {counted(summary.posts, 'post')}, in a model "
        "where free vehicles are at their posts at once and no call waits. That model's mean is "
        f"{notation.time(summary.formula_mean)}. Nothing is proven of the simulated figures."
        + cut_short
    )


def remarks(summary: "PostingsSummary") -> list[str]:
    """The files and the details that go with the `caveats`."""
    trial, provenance = summary.simulated, summary.provenance
    posts = "the fleet's present ones"
    if summary.posts_from != "fleet":
        posts = f"those of {summary.settings['candidates']}"
    return [
        f"The roads are those of {provenance.place}, and the posts are {posts}. The simulation "
        f"drew {counted(trial.table.calls, 'call')} from "
        f"{summary.settings['demand'] or 'a demand estimated from the streets'}, "
        f"{summary.rate:.3g} an hour of {summary.busy_min:.0f} minutes each.",
        *([f"The roads of {shut} are shut."] if (shut := summary.settings["closures"]) else []),
        f"A response is waiting for a free vehicle + {provenance.measure}.",
        provenance.minutes.note,
    ]


def _cells(fleet: "FleetFigures", notation: Notation) -> dict[str, str]:
    averages = cells_of(fleet.response, notation)
    return {
        **(dict.fromkeys(averages, "overloaded") if fleet.overloaded else averages),
        "Calls that waited": percent(fleet.waiting.share),
        "Driving a call": notation.distance(fleet.driving.km / fleet.calls),
    }

"""What the terminal and the pages say about a sizing: its answer, and how sure that is."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

from geomfl._core.records import Figures
from geomfl._core.wording import NOTHING, counted, listing, percent, percent_at_most
from geomfl.output.notation import Notation
from geomfl.output.plan_words import promise_of
from geomfl.output.report_words import NINE_IN_TEN
from geomfl.output.section import Section

if TYPE_CHECKING:
    import pandas as pd

    from geomfl.planning.outcome import FleetSize, PlanSummary

_ALWAYS_FREE = ", if every vehicle is always free"


def replay_clause(summary: "PlanSummary") -> str:
    """What one line on a plan must add if the plan was replayed, whose figure has the say."""
    if (replay := summary.replay) is None:
        return ""
    share = f"{percent(replay.after.share, summary.aim)} within {replay.after.target} min"
    premise = _ALWAYS_FREE if summary.size and not summary.busy else ""
    return f"{premise}; {'overloaded' if replay.after.overloaded else share} on the log's own calls"


def reach_clause(summary: "PlanSummary") -> str:
    """What a sentence on a share must add if some demand is out of reach."""
    return ", not counting the demand that is cut off" if summary.reached < 1 else ""


def premise_of(summary: "PlanSummary") -> str:
    """The clause that a headline needs if it is of a sizing that a load may belie, or did."""
    if summary.size and summary.replay:
        return "" if summary.replay.after.reaches(summary.size.share) else ", but that falls short"
    return _ALWAYS_FREE if summary.size and not summary.busy else ""


def aim_of(summary: "PlanSummary", size: "FleetSize", notation: Notation | None = None) -> str:
    """The aim of a sizing, as "90 % within 4 min", by default as the files have it."""
    notation = notation or Notation(summary.unit, on_page=False)
    share = percent(size.goal, size.share) if size.falls_short else _asked(size)
    return f"{share} {_within(summary, notation)}"


def size_headline(summary: "PlanSummary", size: "FleetSize", notation: Notation) -> str:
    """What the plan's fleet does: "6 vehicles reach 90 % within 4 min". A replay has the say."""
    vehicles, asked = counted(size.needed, "vehicle"), _asked(size)
    opening = f"{asked} is out of reach. " if size.falls_short else ""
    if (replay := summary.replay) is None:
        return opening + _claim(summary, size, premise_of(summary), notation)
    after, ending = replay.after, "s" if size.needed == 1 else ""
    within = f"{_within(summary, notation)}{reach_clause(summary)}"
    share = f"{percent(after.share, size.share)} {within}"
    if after.reaches(size.share):
        return f"{vehicles} reach{ending and 'es'} {share} on the log's own calls"
    fault = "the queue keeps growing" if after.overloaded else f"{share}, not {asked}"
    enough = f". It takes about {replay.needed:,}" if replay.needed else ""
    return f"{opening}{vehicles} fall{ending} short on the log's own calls: {fault}{enough}"


def size_answer(summary: "PlanSummary", size: "FleetSize", notation: Notation) -> str:
    """How many vehicles keep the promise, against today's, without a last full stop.

    Unlike the headline, it leads with the fleet that is enough in a replay, which has no map.
    """
    replay, present = summary.replay, size.present
    if replay and replay.needed and replay.posts:
        aim = f"{_asked(size)} of the log's own calls {_within(summary, notation)}"
        today = f": {_against(replay.needed, present)}" if present else ""
        anew = ", placed anew," if present and summary.settings["max_moves"] != 0 else ""
        return (
            f"It takes about {counted(replay.needed, 'vehicle')}{anew} to reach "
            f"{aim}{reach_clause(summary)}{today}"
        )
    headline = size_headline(summary, size, notation)
    if not present or (replay and not replay.needed):
        return headline
    moved = f", with {summary.moved:,} moved" if summary.moved else ""
    return f"{headline}: {_against(size.needed, present)}{moved}"


def leading_fleet(summary: "PlanSummary") -> tuple[int, Figures | None, Figures | None]:
    """The vehicles of the `size_answer`, their figures, and today's on the same basis.

    A fleet that does not exist, or cannot carry the load, has no figures.
    """
    if (replay := summary.replay) is None:
        is_there = summary.size and summary.size.present and math.isfinite(summary.before.mean)
        return summary.vehicles, summary.after, summary.before if is_there else None
    own = next((one for one in replay.sizes if one.vehicles == replay.needed), replay.after)
    today = replay.before if replay.before and not replay.before.overloaded else None
    return own.vehicles, None if own.overloaded else own, today


def figures_sentence(summary: "PlanSummary", notation: Notation) -> str:
    """The 90th percentile and the share in time of the `leading_fleet`, and of today's."""
    vehicles, own, today = leading_fleet(summary)
    sentences = []
    if own:
        sentences.append(f"With {vehicles:,}, {promise_of(today, own, notation, summary.aim)}.")
    if not today and summary.size and summary.size.present:
        sentences.append(f"Today's {summary.size.present:,} cannot carry this load.")
    return " ".join(sentences)


def size_sentences(summary: "PlanSummary", size: "FleetSize", notation: Notation) -> Iterator[str]:
    """What a reader must know beside the number: how sure it is, and what is out of reach."""
    if summary.replay:
        premise = " on calls drawn at random" if summary.busy else _ALWAYS_FREE
        yield f"{_claim(summary, size, premise, notation)}."
    yield from _proof(summary, size)
    if not size.present and summary.reached < 1:
        yield "Only the largest road system is served."
    if not summary.busy and not summary.replay:
        yield "In practice some vehicles are out on calls, so expect to need more."
    if size.falls_short and (lost := size.out_of_reach).points:
        usually = "usually " if summary.minutes.scatter else ""
        places = dict.fromkeys(one.street or "unnamed roads" for one in lost.places)
        yield (
            f"No site {usually}reaches {counted(lost.points, 'demand point')} in time, with "
            f"{percent(lost.weight / summary.demand)} of the demand. Most of that is at "
            f"{listing(list(places))}."
        )


def size_method(summary: "PlanSummary", size: "FleetSize") -> Iterator[str]:
    """The flags and coordinates that go with the `size_sentences`."""
    if not size.present and summary.reached < 1:
        yield "To size for an island too, give a --fleet with a vehicle on it."
    if not summary.busy and not summary.replay:
        yield "Give --rate and --busy-min to count the vehicles that are out on calls."
    if size.falls_short and size.out_of_reach.points:
        places = [
            f"{one.street or 'unnamed roads'} ({one.lat:.5f}, {one.lon:.5f})"
            for one in size.out_of_reach.places
        ]
        yield f"The places that are out of reach in time: {listing(places)}."


def own_calls(summary: "PlanSummary") -> str:
    """What a sizing's own figures rest on, to set them apart from those of a replay."""
    return "on drawn calls" if summary.busy else "if always free"


def size_table(table: "pd.DataFrame", summary: "PlanSummary", notation: Notation) -> Section:
    """The rows of size.csv. A simulated share has no bound."""
    targets, aim = list(summary.after.within), summary.aim
    bounded, present = not summary.is_simulated, summary.size.present if summary.size else 0
    needed = f"needed {own_calls(summary)}" if summary.replay else "needed"
    shares = [f"Within {notation.target(target)}" for target in targets]
    bound = [f"At most{', all free' if summary.busy else ''}"] if bounded else []
    rows = []
    for row in table.to_dict("records"):
        first, *others = (percent(row[f"within_{target}"], aim) for target in targets)
        tags = {needed: row["needed"], "as many as today": row["vehicles"] == present}
        rows.append(
            [
                _tagged(row["vehicles"], tags),
                first,
                *([percent_at_most(row["within_at_most"], aim)] if bounded else []),
                *others,
                *(notation.response(row[one], float(targets[0])) for one in ("p90", "mean", "max")),
            ]
        )
    longest = summary.longest.capitalize()
    remarks = [
        f"Each row places its vehicles to reach as much as they can "
        f"{_within(summary, notation)} whatever the moves cost, so its average is not the least "
        "possible. The row that is needed is that of the plan."
    ]
    if bounded:
        remarks.append(
            '"At most" is a share that no plan of that size can exceed on this demand, under the '
            "same rules and with all vehicles free."
        )
    return Section(
        own_calls(summary).capitalize() if summary.replay else "What other numbers would reach",
        "",
        ["Vehicles", shares[0], *bound, *shares[1:], NINE_IN_TEN, "Average", longest],
        rows,
        remarks=remarks,
        method=[f"The figures are of {summary.figured}."],
    )


def replay_table(summary: "PlanSummary", notation: Notation) -> Section | None:
    """The records, today's fleet and each that was tried on the log's calls, if there is a log."""
    if (replay := summary.replay) is None:
        return None

    def cells(one: Figures) -> list[str]:
        times = (notation.time(time, float(one.target)) for time in (one.p90, one.mean))
        return [*(percent(share, summary.aim) for share in one.within.values()), *times]

    recorded = replay.recorded and replay.recorded.replayed
    rows = [["As recorded", *cells(recorded), NOTHING]] if recorded else []
    for one in filter(None, (replay.before, *(replay.sizes or [replay.after]))):
        tags = {
            "today's": one is replay.before,
            "enough": one is not replay.before and one.vehicles == replay.needed,
            "overloaded": one.overloaded,
        }
        rows.append([_tagged(one.vehicles, tags), *cells(one), percent(one.waiting.share)])
    shares = (f"Within {notation.target(target)}" for target in replay.after.within)
    header = ["Vehicles", *shares, NINE_IN_TEN, "Average", "Calls that wait"]
    return Section("On the log's own calls", "", header, rows)


def _tagged(vehicles: int, tags: dict[str, bool]) -> str:
    said = ", ".join(tag for tag, holds in tags.items() if holds)
    return f"{vehicles:,} ({said})" if said else f"{vehicles:,}"


def _asked(size: "FleetSize") -> str:
    return f"{100 * size.share:.10g} %"


def _within(summary: "PlanSummary", notation: Notation) -> str:
    return f"within {notation.target(summary.after.target)}"


def _against(needed: int, present: int) -> str:
    if needed == present:
        return "as many as today"
    more = "more" if needed > present else "fewer"
    return f"{abs(needed - present):,} {more} than today's {present:,}"


def _claim(summary: "PlanSummary", size: "FleetSize", premise: str, notation: Notation) -> str:
    needed, aim = size.needed, aim_of(summary, size, notation)
    reach = "reaches" if needed == 1 else "reach"
    return f"{counted(needed, 'vehicle')} {reach} {aim}{reach_clause(summary)}{premise}"


def _proof(summary: "PlanSummary", size: "FleetSize") -> Iterator[str]:
    """Say how sure it is that fewer vehicles would not do."""
    needed, least, allowed = size.needed, size.needed_at_least, size.fewest_allowed
    if summary.is_simulated:
        yield "That is by simulation, so chance may shift it by a vehicle or so. It is not proven."
    elif summary.busy:
        yield f"That is by {summary.figured}, which runs low."
    elif least > allowed:
        fewer = "fewer" if least == needed else f"{least - 1:,}"
        yield f"It is proven that {fewer} cannot, on this same demand. Other calls may need more."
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

"""What a plan's page and the terminal lead with: the answer, its figures, and what gets worse."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

from geomfl._core.records import Figures
from geomfl._core.wording import CUT_SHORT, NOTHING, counted, listing, percent
from geomfl.output.alarm_words import alarm_losses
from geomfl.output.basis_words import nine_in_ten, share_off_roads, small_share
from geomfl.output.notation import Notation, points
from geomfl.output.plan_words import REACHED, changes_of, cut_off_in, promise_of, records_alarm
from geomfl.output.report_words import capital
from geomfl.output.section import Section
from geomfl.output.size_words import premise_of, reach_clause

if TYPE_CHECKING:
    import pandas as pd

    from geomfl.planning.outcome import PlanSummary

_MOST_NAMED = 3
"""An answer names the places of so many new and removed vehicles, and counts any more."""
_PLURALS = {
    "add a vehicle": "add vehicles",
    "open a station": "open stations",
    "close the station of": "close the stations of",
}
_MUCH_LEFT_OUT = 0.05
_LEAST_SHARE, _LEAST_RISE = 0.0005, 0.002
"""A smaller fall of a share, or rise as a part of the mean, is left to the table."""
_FLATTERING = ("The fleet cannot carry", "This plan leaves no", "The present vehicles' capacities")
"""How the warnings begin that must stand beside the figures."""


def is_compared(summary: "PlanSummary") -> bool:
    """Whether there is a before, and it is not the after."""
    is_changed = summary.moved or summary.added or summary.removed
    return bool(is_changed) and summary.has_present_fleet


def answer_of(
    summary: "PlanSummary",
    notation: Notation,
    vehicles: "pd.DataFrame",
    removed: "pd.DataFrame | None",
) -> str:
    """The answer as one sentence, without its capital and its full stop."""
    if summary.settings["command"] == "evaluate":
        return _as_it_stands(summary, notation)
    is_few = 0 < len(summary.added) + len(summary.removed) <= _MOST_NAMED
    if is_few and not summary.size and removed is not None:
        return _by_name(summary, vehicles, removed)
    return f"{changes_of(summary) or _why_nobody_moves(summary)}{premise_of(summary)}"


def as_sentence(words: str) -> str:
    return f"{capital(words)}."


def _as_it_stands(summary: "PlanSummary", notation: Notation) -> str:
    after, count = summary.after, summary.vehicles
    fleet = (
        f"{count:,} vehicles, where they stand," if count > 1 else "the vehicle, where it stands,"
    )
    if summary.is_overloaded:
        return f"{fleet} cannot carry these calls"
    reach = "bring a full alarm to" if summary.alarm else "reach" if count > 1 else "reaches"
    within = f"within {notation.target(after.target)}{reach_clause(summary)}"
    return f"{fleet} {reach} {percent(after.share)} of calls {within}"


def _by_name(summary: "PlanSummary", vehicles: "pd.DataFrame", removed: "pd.DataFrame") -> str:
    """A station closes only if no vehicle is left at it, and opens only if it has none today."""
    gone = removed.to_dict("records")
    present = vehicles[~vehicles["added"]]
    kept, stations = set(vehicles["node"]), {*present["from_node"], *(one["node"] for one in gone)}
    places: dict[str, list[str]] = defaultdict(list)
    # Vehicles that are set aside have no node, and any of them may share the station.
    may_share = summary.selected and (summary.selected.off_duty or summary.selected.not_needed)
    for one in gone:
        step = "withdraw" if may_share or one["node"] in kept else "close the station of"
        is_named = (one["site"] or one["street"]) and str(one["id"]) not in place_of(one)
        places[step].append(f"{one['id']} {_at(one)}" if is_named else one["id"])
    for one in vehicles[vehicles["added"]].to_dict("records"):
        step = "add a vehicle" if one["node"] in stations else "open a station"
        places[step].append(_at(one))
        stations.add(one["node"])
    steps = [
        f"{_PLURALS.get(step, step) if len(own) > 1 else step} {listing(own)}"
        for step, own in places.items()
    ]
    if summary.moved:
        some = "" if summary.moved == len(present) else f"{summary.moved:,} of "
        others = f"{len(present):,} vehicles" if len(present) > 1 else "vehicle"
        steps.append(f"move {some}the other {others}")
    *first, last = steps
    return f"{', '.join(first)}, and {last}" if first else last


def place_of(vehicle: Mapping[Any, Any]) -> str:
    """Where the plan puts a vehicle: its site, its street, or else its coordinates."""
    name = vehicle["site"] or vehicle["street"]
    return name or f"{vehicle['lat']:.5f}, {vehicle['lon']:.5f}"


def _at(vehicle: Mapping[Any, Any]) -> str:
    return place if (place := place_of(vehicle)).startswith("near ") else f"at {place}"


def _why_nobody_moves(summary: "PlanSummary") -> str:
    if summary.size:
        return "no move is needed"
    if summary.settings["max_moves"] == 0:
        return "no move is allowed"
    if summary.stopped in CUT_SHORT:
        return "no move was found in time"
    if worst := summary.worst:
        proven = worst.at_least >= summary.after.max
        return (
            f"no move {'' if proven else 'was found that '}shortens the {summary.longest} response"
        )
    return "no move is worth its drive"


def lede_of(summary: "PlanSummary", notation: Notation) -> str:
    """The plan's own 90th percentile and share in time. A replay has its own words."""
    if summary.is_overloaded:
        return (
            f"With {counted(summary.vehicles, 'vehicle')}, the queue of calls keeps growing, so no "
            "response time can be promised."
        )
    before = summary.before if is_compared(summary) else None
    promise = promise_of(before, summary.after, notation, summary.aim)
    if summary.settings["command"] == "evaluate":  # its answer has the share
        promise = nine_in_ten(summary.after.p90, notation, summary.after.target)
    if summary.alarm:
        promise = promise.replace("are reached", "have their full alarm")
    lede = f"{'With this plan, ' if before else ''}{promise}{reach_clause(summary)}."
    if before and summary.worst:
        now, then = (notation.response(one.max) for one in (before, summary.after))
        lede += f" The {summary.longest} {summary.figured} goes from {now} to {then}."
    return lede


def balance_of(summary: "PlanSummary", notation: Notation) -> str:
    """What the average call gains, and who pays for it. It is empty if nothing is compared."""
    sentences = []
    if summary.size and summary.replay:  # its lead has only the share
        replayed = summary.replay.after
        sentences.append(f"In that replay, {nine_in_ten(replayed.p90, notation, replayed.target)}.")
    if not is_compared(summary) or summary.is_overloaded:
        return " ".join(sentences)
    before, after = _deciding(summary)
    if gains := _shows(gain := before.mean - after.mean, notation):
        what = "full alarm" if summary.alarm else "response"
        way = "quicker" if notation.unit == "min" else "shorter"
        sentences.append(f"The average {what} is {notation.change(gain)} {way}.")
    is_queueing = (summary.busy or summary.replay) and len(summary.removed) > len(summary.added)
    if is_queueing and not gains:
        sentences.append("The other vehicles are busier, so calls anywhere may wait longer.")
    elif (lost := summary.losses) and lost.share:
        share = small_share(lost.share)
        free = ", even with every vehicle free" if summary.busy or summary.replay else ""
        some = f"But {share}" if gains else share.capitalize()
        sentences.append(
            f"{some} of the demand is worse off{free}: by {notation.change(lost.mean)} on "
            f"average, and by up to {notation.change(lost.most)}."
        )
    return " ".join(sentences)


def _shows(change: float, notation: Notation) -> bool:
    """Whether a change is above nothing, also as it is printed."""
    return 0 < change < math.inf and not notation.change(change).startswith("0 ")


def _deciding(summary: "PlanSummary") -> tuple[Figures, Figures]:
    """The figures before and after that have the say: a replay's, if there is one."""
    if (replay := summary.replay) and replay.before:
        return replay.before, replay.after
    return summary.before, summary.after


def cautions_of(summary: "PlanSummary", notation: Notation) -> list[str]:
    """What no reader of the answer may miss: what gets worse, and what the figures hide."""
    # The terminal prints all warnings anyway. A page keeps the others for its closing part.
    whose = "Today's fleet" if math.isnan(summary.before.mean) else "The fleet"
    warnings = [
        text.partition(" To prevent that")[0].replace("The fleet", whose, 1)
        for text in summary.warnings
        if notation.on_page and text.startswith(_FLATTERING)
    ]
    cautions = [
        _setbacks(summary, notation),
        *alarm_losses(summary, notation),
        cut_off_in(summary),
        much_left_out(summary),
        records_alarm(summary),
        *warnings,
    ]
    return list(filter(None, cautions))


def much_left_out(summary: "PlanSummary") -> str:
    """What must stand beside the figures if much demand is off the roads; or else nothing."""
    if (share := share_off_roads(summary)) < _MUCH_LEFT_OUT:
        return ""
    return (
        f"{percent(share)} of the demand could not be put on the roads. The figures leave that "
        "part out, so they may look better than the service is."
    )


def _setbacks(summary: "PlanSummary", notation: Notation) -> str:
    """Name each of the leading figures that is worse than today's."""
    before, after = _deciding(summary)
    is_overloaded = summary.is_overloaded or (summary.replay and summary.replay.after.overloaded)
    if not is_compared(summary) or is_overloaded:
        return ""
    worse = [
        f"the share within {notation.target(target)} falls by {points(fall)}"
        for target, share in after.within.items()
        if (fall := before.within[target] - share) >= _LEAST_SHARE
    ]
    rises = {"90th percentile": after.p90 - before.p90, "mean": after.mean - before.mean}
    worse += [
        f"the {name} rises by {notation.change(rise)}"
        for name, rise in rises.items()
        if _LEAST_RISE * before.mean <= rise < math.inf
    ]
    return f"Worse than today: {listing(worse)}." if worse else ""


def figures_of(summary: "PlanSummary", notation: Notation) -> Section:
    """The table of the plan's own figures, before and after."""
    compared, target = is_compared(summary), float(summary.after.target)
    states = [summary.before, summary.after] if compared else [summary.after]
    all_free = ", all free" if summary.replay and not summary.busy else ""
    header = [f"{summary.figured.capitalize()}{all_free}"]
    header += ["Before", "After", "Change"] if compared else ["Planned" if summary.added else "Now"]

    def rows() -> Iterator[list[str]]:
        if summary.reached < 1:
            yield [REACHED, *(percent(summary.reached) for _ in states), ""]
        titles = {"mean": "Mean", "p90": "90th percentile", "max": summary.longest.capitalize()}
        for name, title in titles.items():
            values = [getattr(one, name) for one in states]
            change = notation.change(values[-1] - values[0], signed=True)
            yield [title, *(notation.response(value, target) for value in values), change]
        among = ", of those reached" if summary.reached < 1 else ""
        for limit in summary.after.within:
            shares = [one.within[limit] for one in states]
            yield [
                f"Within {notation.target(limit)}{among}",
                *(percent(share, summary.aim) for share in shares),
                points(shares[-1] - shares[0], signed=True),
            ]

    if summary.is_overloaded:  # the formula knows of no queue
        return Section(
            "",
            "",
            header,
            [
                [row[0], NOTHING, "overloaded", ""] if compared else [row[0], "overloaded"]
                for row in rows()
                if row[0] != REACHED
            ],
        )
    return Section("", "", header, [row[: len(header)] for row in rows()])

"""What the terminal and the pages say about a plan's runners-up and its first moves."""

import math
from collections.abc import Callable, Iterator, Sequence
from string import ascii_uppercase
from typing import TYPE_CHECKING

from geomfl._core.wording import NOTHING, counted, listing, percent
from geomfl.output.notation import Notation, points
from geomfl.output.report_words import capital
from geomfl.output.section import Section

if TYPE_CHECKING:
    from geomfl.planning.outcome import PlanSummary
    from geomfl.planning.study import Alternative, Placed, Resampling

_CLEAR, _STEADY = 0.95, 0.8
_NEAR_MEAN, _NEAR_SHARE, _CLEARLY_QUICKER = 0.03, 0.02, 0.005
_NAMED = 3
_FEW, _FIRST_ROWS, _MILESTONES = 3, 5, (0.5, 0.75, 0.9)
_NUMBERS = {2: "two", 3: "three", 4: "four", 5: "five", 6: "six"}
_AIMS = {
    "mean": "the mean",
    "squared": "a mean in which long waits count more",
    "coverage": "the share in time",
    "worst": "the longest response, then by the mean",
}


def runners_up(summary: "PlanSummary", notation: Notation) -> Section | None:
    """How sure the choice of --add or --remove is, and what each other choice would cost."""
    choices, drawn, heading = summary.alternatives, summary.resampling, "How sure is this choice?"
    if not choices or drawn is None or summary.is_overloaded:
        return None
    if len(choices) == 1:
        return Section(heading, "The rules leave no other choice that really differs.")
    plan, target = choices[0], summary.after.target
    times: dict[str, Callable[[Alternative], float]] = {"Mean": lambda one: one.mean}
    if summary.worst:
        times = {"Longest": lambda one: one.max, **times}
    if summary.replay:
        times["Mean, replayed"] = lambda one: one.replay.mean if one.replay else math.nan
    rows = []
    for letter, one in zip(ascii_uppercase, choices, strict=False):
        if one is plan:
            figures = [notation.response(of(one)) for of in times.values()]
            figures.append(percent(one.within[target]))
        else:
            figures = [notation.change(of(one) - of(plan), signed=True) for of in times.values()]
            figures.append(points(one.within[target] - plan.within[target], signed=True))
        choice = choice_of(one, plan) + standing_of(one, plan)
        rows.append([letter, choice, *figures, share_of_trials(one.wins)])
    header = ["", "Choice", *times, f"Within {notation.target(target)}", "Best in"]
    remarks, method = list(_caveats(summary, choices, drawn)), list(_method(summary, drawn))
    lead = _belied(choices, notation) or _verdict(choices, drawn)
    return Section(heading, lead, header, rows, 2, remarks, method)


def standing_of(choice: "Alternative", plan: "Alternative") -> str:
    """What follows the name of a choice, if it is the plan or is not ruled out."""
    if choice.tied:
        return " (tied)" if _is_near(choice, plan) else " (not ruled out)"
    return " (the plan)" if choice is plan else ""


def _is_near(choice: "Alternative", plan: "Alternative") -> bool:
    """Whether a reader would call their figures about the same."""
    own, planned = (next(iter(one.within.values())) for one in (choice, plan))
    return choice.mean <= plan.mean * (1 + _NEAR_MEAN) and own >= planned - _NEAR_SHARE


def choice_of(choice: "Alternative", plan: "Alternative") -> str:
    """What a choice removes and adds. Of many, a runner-up names only those that are its own."""
    parts = []
    for verb, own, planned, name in (
        ("remove", choice.removed_from, plan.removed_from, _vehicle_name),
        ("add at", choice.added, plan.added, _place_name),
    ):
        names, usual = list(map(name, own)), list(map(name, planned))
        if len(own) > _NAMED and choice is not plan:
            new, dropped = (
                [one for one in some if one not in others]
                for some, others in ((names, usual), (usual, names))
            )
            parts += [f"{verb} {_some(new)}, not {_some(dropped)}"] if new and dropped else []
        elif own:
            parts.append(f"{verb} {_some(names)}")
    return capital("; ".join(parts) or "other places along the same streets")


def _vehicle_name(one: "Placed") -> str:
    return one.id


def _place_name(one: "Placed") -> str:
    return one.site or one.street or f"{one.lat:.4f}, {one.lon:.4f}"


def _some(names: Sequence[str]) -> str:
    return listing(names[:_NAMED], len(names))


def share_of_trials(share: float) -> str:
    """A whole per cent, which says 100 or 0 only if it is so."""
    if 0 < share < 1 and round(100 * share) in (0, 100):
        return "under 1 %" if share < 0.5 else "over 99 %"
    return f"{100 * share:.0f} %"


def _belied(choices: "Sequence[Alternative]", notation: Notation) -> str:
    """What must be said first if a runner-up is clearly quicker on the log's own calls."""
    means = [one.replay.mean if one.replay else math.nan for one in choices]
    best = choices[means.index(min(means))]
    if not (gain := means[0] - min(means)) > means[0] * _CLEARLY_QUICKER:
        return ""
    other = choice_of(best, choices[0])
    return (
        "This choice is in doubt. On the log's own calls, which count the wait for a free "
        f"vehicle, another is {notation.change(gain)} quicker on average: "
        f"{other[0].lower()}{other[1:]}."
    )


def _verdict(choices: "Sequence[Alternative]", drawn: "Resampling") -> str:
    """How sure the choice is. It must read well without the table."""
    plan, rivals = choices[0], [one for one in choices if one.tied]
    trials = (
        f"{drawn.samples:,} trials with other demand like this, the plan was the best of "
        f"{_NUMBERS[len(choices)]} choices in {share_of_trials(plan.wins)}"
    )
    if near := [one for one in rivals if _is_near(one, plan)]:
        # A lead that is steady may still be too small to matter, or within what the proof leaves.
        slight = ", but by too little to count" if plan.wins >= _STEADY else ""
        return f"{_tie_among([plan, *near])}, so other reasons may decide. Of {trials}{slight}."
    if drawn.drawn == 1:
        return "The demand is a single row, so nothing says how sure this choice is."
    if rivals:
        return (
            "This choice is not certain. It is well ahead on this demand, but that is too little "
            f"to rule out {_others(len(rivals))}. Of {trials}."
        )
    is_clear = plan.wins >= _CLEAR
    return f"This choice is {'clear' if is_clear else 'likely, but not certain'}. Of {trials}."


def _others(count: int) -> str:
    return "one other choice" if count == 1 else f"{_NUMBERS[count]} other choices"


def _tie_among(tied: "Sequence[Alternative]") -> str:
    """Name what is tied, if the choices differ in just one vehicle or in just one site."""
    removed, added = ({getattr(one, name) for one in tied} for name in ("removed", "added"))
    if len(added) == len(tied[0].removed) == 1 < len(removed):
        names = listing(list(dict.fromkeys(one.removed[0] for one in tied)))
        return f"Which to remove is a tie: {names} are missed about equally"
    if len(removed) == len(tied[0].added) == 1:
        names = listing([_place_name(one.added[0]) for one in tied])
        return f"Where to add is a tie: {names} do about equally well"
    return f"This is a tie: the plan and {_others(len(tied) - 1)} do about equally well"


def _caveats(
    summary: "PlanSummary", choices: "Sequence[Alternative]", drawn: "Resampling"
) -> Iterator[str]:
    plan, target = choices[0], summary.after.target
    moving = any(one.moves for one in choices)
    aim = _AIMS[summary.settings["objective"]]
    aim += ", as a formula for busy vehicles has it" if summary.busy else ""
    yield (
        f"The runners-up show how they differ from the plan. They are ranked by {aim}."
        + (" Driving counts too: in each, the other vehicles move to suit it." if moving else "")
        + _basis(summary, "But for the replayed mean,")
    )
    if plan.alike:
        yield f"At the same post, {_some(plan.alike)} could as well go instead."
    quicker = [
        letter
        for letter, one in zip(ascii_uppercase, choices, strict=False)
        if one.within[target] > plan.within[target] + 0.001
    ]
    if quicker and not summary.is_simulated:
        yield (
            f"{listing(quicker)} reach{'es' if len(quicker) == 1 else ''} more of the demand in "
            "time than the plan."
        )
    if any(math.isnan(one.mean) for one in choices):
        yield "A choice with no figures cannot carry its calls: its queue keeps growing."
    if summary.estimated_demand:
        yield "The demand is only an estimate from the streets. Real calls may favour any of them."
    else:
        luck = (
            "which days were recorded"
            if drawn.by == "days"
            else "where the demand happened to fall"
        )
        yield f"The trials test only the luck of {luck}, not the travel times or future growth."


def _basis(summary: "PlanSummary", where: str = "Here") -> str:
    """What the figures of a table rest on, where a reader might take them for others."""
    if summary.is_simulated:
        return " The figures are simulated, so a difference of a second or two may be chance."
    is_free = summary.replay and not summary.busy
    return f" {where} every vehicle is taken to be free." if is_free else ""


def _method(summary: "PlanSummary", drawn: "Resampling") -> Iterator[str]:
    units = counted(drawn.drawn, "whole day" if drawn.by == "days" else "row")
    priced = " by the busy formula" if summary.busy else ""
    yield (
        f"Each trial draws {units} at random from those of the demand, with replacement, and "
        f"prices the listed choices{priced}. They were found on this same demand, and no others "
        "are tried."
    )
    if summary.replay and not summary.busy:
        yield "To choose with busy vehicles in view, give your calls an hour as --rate."
    if summary.moved:
        yield "To compare the choices with all other vehicles where they are, give --max-moves 0."


def first_moves(summary: "PlanSummary", notation: Notation) -> Section | None:
    """What the first few moves give. A sizing needs all of its moves, and so has no such part."""
    steps, after, moved = summary.first_moves, summary.after, summary.moved
    if not steps or moved < 2 or summary.is_overloaded or summary.settings["command"] == "size":
        return None
    objective, target = summary.settings["objective"], after.target
    # The figures by the number of moves that are made.
    states = {0: (steps[0].mean + steps[0].gain, steps[0].within[target] - steps[0].gain_within)}
    states |= {count: (one.mean, one.within[target]) for count, one in enumerate(steps, 1)}
    states[moved], (first_mean, first_share) = (after.mean, after.share), states[0]
    gains = {
        count: share - first_share if objective == "coverage" else first_mean - mean
        for count, (mean, share) in states.items()
    }
    # The other objectives are not after a gain of which these would be parts.
    whole = gains[moved] if objective in ("mean", "coverage") and gains[moved] > 0 else math.nan
    half, *others = (
        next((count for count, gain in gains.items() if gain >= part * whole), moved)
        for part in _MILESTONES
    )
    rows = [
        [
            f"All {count:,}" if count == moved else f"{count:,}",
            steps[count - 1].id if 0 < count <= min(len(steps), _FIRST_ROWS) else "",
            notation.response(mean),
            notation.change(mean - first_mean, signed=True) if count else "",
            percent(share),
            *([_part(gains[count] / whole) if count else ""] if whole > 0 else []),
        ]
        for count, (mean, share) in states.items()
        if count <= _FIRST_ROWS or count in (half, *others, moved)
    ]
    header = ["Moves", "Vehicle", "Mean", "Change", f"Within {notation.target(target)}"]
    few = half if half < moved else min(_FEW, moved - 1)
    order = "Each next move is the one that gains most, given those before it."
    if summary.added or summary.removed:
        order += " The vehicles are added or removed before the first."
    stop = (
        f"To stop at {counted(few, 'move')}, give --max-moves {few}. That plans for just so many, "
        "and may pick other vehicles or sites."
    )
    named = {count: gains[count] for count in sorted({1, min(_FEW, few), few, moved})}
    lead = _gains_sentence(named, objective == "coverage", notation)
    header += ["Of the gain"] if whole > 0 else []
    return Section("The first few moves", lead, header, rows, 2, [order + _basis(summary)], [stop])


def _gains_sentence(gains: dict[int, float], of_share: bool, notation: Notation) -> str:
    """Say what so many moves gain, the last number being all of them."""
    first, *later = (points(one) if of_share else notation.change(one) for one in gains.values())
    *some, every = list(gains)[1:]
    counts = [
        *(f"the first {count:,}" for count in some),
        f"all {every:,}" if every > 2 else "both",
    ]
    rest = [f"{count} gain {gain}" for count, gain in zip(counts, later, strict=True)]
    measure = "the share in time" if of_share else "the mean"
    return f"In {measure}, {listing([f'the first move gains {first}', *rest])}."


def _part(part: float) -> str:
    return f"{100 * part:z.0f} %" if math.isfinite(part) else NOTHING

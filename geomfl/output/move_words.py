"""What the terminal and the pages say about each move: its place in the order, and its gain."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

from geomfl._core.wording import counted
from geomfl.output.notation import Notation, points

if TYPE_CHECKING:
    import pandas as pd

    from geomfl.planning.outcome import PlanSummary


def gains_in_order(
    summary: "PlanSummary", vehicles: "pd.DataFrame", notation: Notation
) -> dict[int, str]:
    """The gain of each move in words, by the vehicle's row, in the order in which to make them.

    Where the summary has first moves, theirs is the only gain that is shown. The moves after
    those then have none, since a gain of another kind could not be compared with theirs.
    """
    ids, gain = list(map(str, vehicles["id"])), vehicles["gain"].tolist()
    moved = sorted(map(int, vehicles["moved"].to_numpy().nonzero()[0]), key=lambda row: -gain[row])
    if not summary.first_moves:
        return {row: gain_alone(gain[row], summary, notation) for row in moved}
    row_of, by_share = {ids[row]: row for row in moved}, _is_by_share(summary)
    first = {
        row_of[one.id]: points(one.gain_within) if by_share else notation.change(one.gain)
        for one in summary.first_moves
    }
    return first | {row: "" for row in moved if row not in first}


def gain_alone(gain: float, summary: "PlanSummary", notation: Notation) -> str:
    """A `gain` of the files for each call, as "12 s" or "1.2 points". It is empty if unknown."""
    if not summary.demand or not math.isfinite(gain):
        return ""
    if _is_by_share(summary):
        return points(gain / summary.demand / float(summary.after.target))
    return notation.change(gain / summary.demand)


def _is_by_share(summary: "PlanSummary") -> bool:
    return summary.settings["objective"] == "coverage"


def _gained(summary: "PlanSummary", notation: Notation, alone: bool) -> str:
    """What a gain is in. The gains of the files are in the objective's own cost."""
    free = " with every vehicle free" if summary.replay and not summary.busy else ""
    if _is_by_share(summary):
        return f"in the share within {notation.target(summary.after.target)}{free}"
    if alone and summary.settings["objective"] == "squared":
        return (
            f"for the average call{free}, weighted towards long responses: a saving at half the "
            "target counts once, at the target twice, and at double the target four times"
        )
    return f"for the average {'full alarm' if summary.alarm else 'call'}{free}"


def new_vehicles_remark(summary: "PlanSummary", notation: Notation) -> str:
    gained = _gained(summary, notation, alone=True)
    return f"A new vehicle's gain is what the plan would lose without it, {gained}."


def gain_remarks(summary: "PlanSummary", notation: Notation) -> Iterator[str]:
    """Say what the gains of the moves are, and why some are no gain."""
    first = summary.first_moves or ()
    gained = _gained(summary, notation, alone=not first)
    if first:
        yield f"A move's gain is what it adds to the moves above it, {gained}."
    else:
        yield (
            "A move's gain is what would be lost if that vehicle alone stayed, less the cost of "
            f"the move, {gained}. So the gains do not add up."
        )
    if first and (rest := summary.moved - len(first)):
        last, after = first[-1], summary.after
        together = (
            points(after.share - last.within[after.target])
            if _is_by_share(summary)
            else notation.change(last.mean - after.mean)
        )
        others = f"{rest:,} moves together gain" if rest > 1 else "move gains"
        yield f"The last {others} {together}."
    if summary.worst:
        yield "A move that gains little or less than nothing is for the longest response."
    elif summary.alarm:
        yield "A move may gain nothing here, and serve the vehicles that arrive before the last."
    elif first and summary.settings["objective"] == "squared":
        yield "The plan weighs long responses more, so a move may gain little on average."


def slight_advice(summary: "PlanSummary") -> Iterator[str]:
    """The flag that drops the moves which gain next to nothing, if there are any."""
    if slight := summary.slight_moves:
        gain = "gains" if slight.moves == 1 else "gain"
        yield (
            f"{counted(slight.moves, 'move')} {gain} next to nothing once the others are made. To "
            f"keep such vehicles where they are, give --move-cost {slight.move_cost:.10g}."
        )


def driving_sentence(moves: "pd.DataFrame", notation: Notation) -> str:
    minutes, km = moves["move_min"].sum(), moves["move_km"].sum()
    return f"In all that is {notation.time(minutes)} and {notation.distance(km)} of driving."

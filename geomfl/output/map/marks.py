"""What a study marks on the map: the runners-up, and the places that lose most."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from string import ascii_uppercase
from typing import Any

from geomfl.output.basis_words import small_share
from geomfl.output.map.roster import UNNAMED
from geomfl.output.notation import Notation, points
from geomfl.output.study_words import share_of_trials, standing_of
from geomfl.planning.outcome import PlanSummary
from geomfl.planning.study import Alternative, Placed

_MOST_SHARED = 4
"""Places that all the choices share are lettered only if there are no more than these."""


def marks_of(summary: PlanSummary, notation: Notation) -> list[dict[str, Any]]:
    """Each mark, with its `rows` in the panel's table and the `vehicles` that it points at."""
    choices = () if summary.is_overloaded else summary.alternatives or ()
    return [*_choices(choices, notation), *_losers(summary, notation)]


def _choices(choices: Sequence[Alternative], notation: Notation) -> Iterator[dict[str, Any]]:
    """One mark for each new site and each station to close, with the letters of all who pick it."""
    picks: dict[tuple[str, float, float], list[tuple[int, Placed]]] = defaultdict(list)
    for row, choice in enumerate(choices if len(choices) > 1 else ()):
        for kind, places in (("site", choice.added), ("closing", choice.removed_from)):
            for place in places:
                picks[kind, round(place.lat, 6), round(place.lon, 6)].append((row, place))
    rows_at = {key: sorted({row for row, _ in own}) for key, own in picks.items()}
    shared = {key for key, rows in rows_at.items() if len(rows) == len(choices)}
    for key, own in picks.items():
        if key in shared and len(shared) > _MOST_SHARED:
            continue
        (kind, lat, lon), rows, place = key, rows_at[key], own[0][1]
        where = place.site or place.street or UNNAMED
        ids = list(dict.fromkeys(one.id for _, one in own))
        title = f"New site: {where}" if kind == "site" else f"Remove {', '.join(ids)}: {where}"
        yield {
            "kind": kind,
            "at": [lat, lon],
            "label": _letters(rows),
            "rows": rows,
            # The new vehicles of the runners-up are not on the map.
            "vehicles": ids if kind == "closing" else [one.id for row, one in own if not row],
            "tip": [title, *(_standing(choices, row, notation) for row in rows)],
        }


def _letters(rows: list[int]) -> str:
    """The letters of these choices, as "B" or "A C", or as a range from three in a row."""
    if len(rows) > 2 and rows[-1] - rows[0] == len(rows) - 1:
        return f"{ascii_uppercase[rows[0]]}\N{EN DASH}{ascii_uppercase[rows[-1]]}"
    return " ".join(ascii_uppercase[row] for row in rows)


def _standing(choices: Sequence[Alternative], row: int, notation: Notation) -> str:
    """What a choice costs against the plan, and how often it wins."""
    plan, choice = choices[0], choices[row]
    wins = f"Best in {share_of_trials(choice.wins)} of the trials."
    if not row:
        return f"A, the plan. {wins}"
    if math.isnan(choice.mean):
        return f"{ascii_uppercase[row]} cannot carry its calls."
    target = next(iter(plan.within))
    mean = notation.change(choice.mean - plan.mean, signed=True)
    share = points(choice.within[target] - plan.within[target], signed=True)
    return (
        f"{ascii_uppercase[row]}{standing_of(choice, plan)}: "
        f"{mean} on average, {share} within {notation.target(target)}. {wins}"
    )


def _losers(summary: PlanSummary, notation: Notation) -> Iterator[dict[str, Any]]:
    for row, place in enumerate(summary.losses.places if summary.losses else ()):
        yield {
            "kind": "loser",
            "at": [round(place.lat, 6), round(place.lon, 6)],
            "label": str(row + 1),
            "rows": [row],
            "vehicles": [],
            "tip": [
                f"Worse off around {place.street or UNNAMED}",
                f"{small_share(place.share).capitalize()} of the demand goes from "
                f"{notation.response(place.before)} to {notation.response(place.after)}.",
                f"The most that any of it loses is {notation.change(place.most)}.",
            ],
        }

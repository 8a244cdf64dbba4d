"""Words and figures that the terminal, the map and Python must say alike."""

import math
from collections.abc import Sequence
from difflib import get_close_matches
from typing import Any

NOTHING = "–"
CUT_SHORT = {"time_limit": "time ran out", "interrupted": "interrupted"}
"""The values of `stopped` for a search that did not end by itself, in words."""

SHARE_ROUNDING = 1e-9
"""Shares that differ by less are the same."""


def did_you_mean(name: str, known: list[str]) -> str:
    """A remedy for a name that is not known."""
    close = get_close_matches(name, known, 1)
    return f"Did you mean {close[0]!r}?" if close else f"There are {', '.join(known)}."


def counted(count: int, noun: str) -> str:
    """Return "1 vehicle" or "1,200 vehicles"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listing(items: Sequence[str], total: int | None = None) -> str:
    """Join items as "a, b and c", or as "a, b and 7 more" when there are `total` in all."""
    rest = (total or len(items)) - len(items)
    *first, last = [*items, f"{rest:,} more"] if rest else items or ["none"]
    return f"{', '.join(first)} and {last}" if first else last


def rows_named(rows: Any, total: int | None = None) -> str:
    """Return "row 7" or "rows 2, 3 and 5", naming eight at most of `total`.

    A row that has a name in place of a number, such as "vehicle 'E1'", is called by that.
    """
    first = [str(row) for row in rows[:8]]
    if any(isinstance(row, str) for row in rows[:1]):
        return listing(first, total or len(rows))
    return f"row{'s' if len(rows) > 1 else ''} {listing(first, total or len(rows))}"


def overload_sentence(
    vehicles: int, needed: float, on_duty: float | None = None, kind: str = ""
) -> str:
    """`on_duty` is how many of the vehicles are on duty on average, if they have shifts."""
    whose = f" of the kind {quote(kind)}" if kind else ""
    duty = "" if on_duty is None else f", with {on_duty:,.1f} on duty on average"
    return (
        f"The fleet cannot carry this load: calls that keep {needed:,.1f} vehicles busy all the "
        f"time fall to {counted(vehicles, 'vehicle')}{whose}{duty}, so the queue keeps growing."
    )


def round_step(least: float) -> float:
    """The smallest round number that is at least `least`."""
    if not 0 < least < math.inf:
        return 1.0
    power = 10.0 ** math.floor(math.log10(least))
    return next(m * power for m in (1, 2, 5, 10) if m * power >= least * (1 - 1e-9))


def amount(value: float | None) -> str:
    """A figure with two decimals, or with none from 100 up."""
    if value is None or not math.isfinite(value):
        return NOTHING
    return f"{value:,.{0 if abs(value) >= 100 else 2}f}"


def per_cent(share: float, aim: float = math.inf) -> float:
    """The share in per cent, to one decimal. Only nothing is 0.

    A miss must not read as a pass, so it is never rounded up to the `aim` or to a whole number.
    """
    if not SHARE_ROUNDING < share < 1 - SHARE_ROUNDING:
        return round(100 * share, 0) if math.isnan(share) else round(100 * share)
    tenths = round(1000 * share)
    if share < tenths / 1000 - SHARE_ROUNDING and (
        tenths % 10 == 0 or share + SHARE_ROUNDING < aim <= tenths / 1000
    ):
        tenths -= 1
    return max(tenths, 1) / 10


def percent(share: float | None, aim: float = math.inf) -> str:
    return NOTHING if share is None or not math.isfinite(share) else f"{per_cent(share, aim)} %"


def percent_at_most(share: float, aim: float = math.inf, decimals: int = 1) -> str:
    """An upper bound, rounded up so that it stays true; but not up to an `aim` that it misses."""
    if not SHARE_ROUNDING < share < 1 - SHARE_ROUNDING:
        return percent(share)
    while True:
        steps = 10 ** (decimals + 2)
        rounded = math.ceil((share - SHARE_ROUNDING) * steps) / steps
        if not share + SHARE_ROUNDING < aim <= rounded:
            return f"{100 * rounded:.{decimals}f} %"
        decimals += 1


def percent_cut_off(reached: float) -> str:
    """What is left of the share that is `reached`, so that the two figures add up to 100."""
    return "under 0.1 %" if 0.9995 < reached < 1 else f"{100 - per_cent(reached):.1f} %"


def ordinal(number: int) -> str:
    """Such as "1st", "12th" or "23rd"."""
    is_teen = number % 100 in (11, 12, 13)
    return f"{number}{'th' if is_teen else {1: 'st', 2: 'nd', 3: 'rd'}.get(number % 10, 'th')}"


def quote(value: str) -> str:
    """A user's text, short and free of control characters, for a message."""
    value = " ".join(value.split())
    return repr(value if len(value) <= 60 else value[:57] + "...")


def quote_all(values: Sequence[str], most: int = 40) -> str:
    """List the first so many of a user's texts, and count the rest."""
    return listing([quote(value) for value in values[:most]], len(values))

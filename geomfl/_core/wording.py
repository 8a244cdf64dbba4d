"""Sentences that the terminal and the map must say alike."""

import math
from collections.abc import Mapping
from typing import Any

NOTHING = "–"


def counted(count: int, noun: str) -> str:
    """Return "1 vehicle" or "1,200 vehicles"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def proof_sentence(summary: Mapping[str, Any]) -> str:
    """Say what the lower bound proves. The figure is rounded up, so that it stays true."""
    gap = summary["gap"]
    if gap is None:
        return ""
    if gap <= 0:
        return "This plan is proven to be the best possible."
    if gap >= 0.99:
        return "The search ended before it could prove how close to the best possible this plan is."
    percent = 100 * gap / (1 - gap)
    decimals = 2 if percent < 1 else 1
    rounded = math.ceil(percent * 10**decimals) / 10**decimals
    return f"This plan costs at most {rounded:,.{decimals}f} % above the best possible."


def measure_name(unit: str) -> str:
    return "distance" if unit == "km" else "response time"


def amount(value: float | None) -> str:
    """Two decimals, or none from 100 up."""
    if value is None or not math.isfinite(value):
        return NOTHING
    return f"{value:,.{0 if abs(value) >= 100 else 2}f}"


def points(share: float) -> float:
    """The share in per cent. Only everything is 100, and only nothing is 0."""
    if not 1e-9 < share < 1 - 1e-9:
        return round(100 * share)
    return min(max(round(100 * share, 1), 0.1), 99.9)


def percent(share: float | None) -> str:
    return NOTHING if share is None or not math.isfinite(share) else f"{points(share)} %"

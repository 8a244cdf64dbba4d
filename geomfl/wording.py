"""Sentences that the terminal and the map must say alike."""

import math
from collections.abc import Mapping
from typing import Any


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

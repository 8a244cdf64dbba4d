"""The vehicles as the map's markers and lists show them."""

import math
import re
from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from geomfl._core.wording import percent
from geomfl.output.basis_words import notation_of
from geomfl.output.move_words import gain_alone, gains_in_order
from geomfl.planning.outcome import Outcome

UNNAMED = "unnamed road"
_LONGEST_LABEL = 6


def roster(outcome: Outcome) -> list[dict[str, Any]]:
    """A record for each vehicle, the removed last.

    Moves are numbered from 1 in the order in which to make them, and any other vehicle has 0.
    """
    vehicles = (
        pd.concat([outcome.vehicles, outcome.removed]) if len(outcome.removed) else outcome.vehicles
    )
    moved = vehicles["moved"].to_numpy(dtype=bool)
    summary, notation = outcome.summary, notation_of(outcome.summary)
    gains = gains_in_order(summary, outcome.vehicles, notation)
    numbers = np.zeros(len(vehicles), dtype=int)
    numbers[list(gains)] = 1 + np.arange(len(gains))
    statuses = np.where(moved, "moved", np.where(vehicles["added"], "added", "stays")).astype(
        object
    )
    statuses[len(outcome.vehicles) :] = "removed"
    total = vehicles["demand_served"].sum() or 1.0
    labels = labels_of(list(map(str, vehicles["id"])))
    return [
        {
            "row": row,
            "id": str(one.id),
            "label": labels[row],
            "status": statuses[row],
            "number": int(numbers[row]),
            "start": _place(one.from_lat, one.from_lon, one.from_node, one.from_street),
            "end": _place(one.lat, one.lon, one.node, one.site or one.street),
            "minutes": float(one.move_min),
            "km": float(one.move_km),
            "gain": float(one.gain) if math.isfinite(one.gain) else None,
            "worth": gain_alone(one.gain, summary, notation)
            if statuses[row] == "added"
            else gains.get(row, ""),
            "share": float(one.demand_served / total),
        }
        | (role_in_alarm(one.demand_served / total) if summary.alarm else {})
        for row, one in enumerate(vehicles.itertuples())
    ]


def role_in_alarm(share: float) -> dict[str, str]:
    return {"role": f"The last to arrive for {percent(share)} of demand"}


def labels_of(ids: list[str]) -> list[str]:
    """What fits on a marker: the id, or else its initials and numbers, as E7 for "Engine 7".

    More of a name is shown until no two labels are the same.
    """
    labels, unclear = list(ids), list(range(len(ids)))
    for letters, parts in ((1, 2), (2, 2), (1, 4), (2, 4), (4, 8)):
        for row in unclear:
            labels[row] = _shortened(ids[row], letters, parts)
        counts = Counter(labels)
        unclear = [row for row, label in enumerate(labels) if counts[label] > 1]
    return [ids[row] if counts[label] > 1 else label for row, label in enumerate(labels)]


def _shortened(name: str, letters: int, most: int) -> str:
    """A name cut to its first `most` words and numbers, with so many `letters` of each word."""
    parts = re.findall(r"\d+|[^\W\d_]+", name)
    if len(name) <= _LONGEST_LABEL or name.isdigit() or not parts:
        return name
    first = next((at for at, part in enumerate(parts) if part.isdigit()), 0)
    # The first number is kept, however many words come before it.
    parts = parts[:most] if first < most else [*parts[:most], parts[first]]
    kept = max(letters, 3) if len(parts) == 1 else letters
    short = [part if part.isdigit() else part[:kept].title() for part in parts]
    return re.sub(r"(?<!\d) | (?!\d)", "", " ".join(short)).replace(" ", "-")


def _place(lat: float, lon: float, node: int, name: str) -> dict[str, Any]:
    return {"at": [round(lat, 6), round(lon, 6)], "node": str(node), "name": name or UNNAMED}

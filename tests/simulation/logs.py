"""Logs of calls on the maps that are drawn in metres."""

import numpy as np
import pandas as pd

from tests.planning.towns import table

MONDAY = pd.Timestamp("2025-03-03")


def log_at(minutes, points, **columns):
    time = MONDAY + pd.to_timedelta(np.rint(60 * np.array(minutes)), "s")
    return table(points, id=[str(n + 1) for n in range(len(points))], time=time, **columns)


def random_log(rng, calls, gap_min, busy_min, size):
    minutes, points = (
        rng.exponential(gap_min, calls).cumsum(),
        100 * rng.integers(size, size=(calls, 2)),
    )
    return log_at(minutes, points, busy_min=rng.exponential(busy_min, calls).round(3))


def export(rows, start=MONDAY, columns=("dispatched", "on_scene", "available")):
    """A dispatch export. A row has an incident, a kind, metres along the street, and minutes."""
    log = pd.DataFrame(rows, columns=["incident", "kind", "x", *columns])
    for name in columns:
        log[name] = start + pd.to_timedelta(np.rint(60 * log[name].astype(float)), "s")
    log["unit"] = [f"U{row}" for row in log.index]
    return table([(x, 0) for x in log.pop("x")]).join(log)


def seconds(times):
    return (times - MONDAY) / pd.Timedelta(seconds=1)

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

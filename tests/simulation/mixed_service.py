"""The demo town's ambulances and its fire service as one fleet, with one dispatch export."""

from functools import cache

import pandas as pd

from tests.cli.running import DATA

FLEET = pd.concat(map(pd.read_csv, (DATA / "units_12h.csv", DATA / "fire.csv")), ignore_index=True)
HOSPITALS = DATA / "hospitals.csv"
_TIMES = ["Call Received", "Dispatched", "En Route", "On Scene", "Left Scene", "At Hospital"]


@cache
def mixed_log():
    """Two weeks of the ambulances' export, with an engine and a truck sent to some incidents."""
    log = pd.read_csv(DATA / "dispatch.csv", parse_dates=[*_TIMES, "Available"])[:650]
    firsts, rows = log.dropna(subset="On Scene").drop_duplicates("Incident No"), [log]
    for every, unit, kind, later_s in ((2, "E1", "ENGINE", 7), (5, "T1", "TRUCK", 50)):
        own = firsts[::every].drop(columns=["En Route", "Left Scene", "At Hospital"])
        own[["Dispatched", "On Scene"]] += pd.Timedelta(seconds=later_s)
        own["Available"] = own["On Scene"] + pd.Timedelta(minutes=15)
        rows.append(own.assign(**{"Unit": unit, "Unit Type": kind}))
    return pd.concat(rows, ignore_index=True)

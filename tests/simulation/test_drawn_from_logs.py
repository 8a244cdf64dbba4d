"""Calls that are drawn from a log have its hours, kinds and lengths, and --rate scales them."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import chi2

import geomfl
from tests.planning.towns import table
from tests.simulation.logs import export, log_at

pytestmark = pytest.mark.filterwarnings("ignore::geomfl.GeomflWarning")

WEEKS = 20
DAY = np.repeat([1, 2, 6, 3], 6)
WEEK = np.outer([1, 1, 1, 1, 2, 3, 1], DAY).ravel()
"""The calls in each hour."""


def log_of(days, rates):
    """A log that has just these calls in each hour of a day or of a week."""
    hours = (24 * day + hour for day in days for hour in range(24))
    counts = {hour: rates[hour % len(rates)] for hour in hours}
    minutes = [60 * (hour + (at + 0.5) / n) for hour, n in counts.items() for at in range(n)]
    return log_at(minutes, [(0, 0)] * len(minutes), busy_min=1)


def assert_poisson(times, rates):
    """Check the calls in each hour of the week against these rates, by Pearson's test."""
    counts = np.bincount(24 * times.dt.day_of_week + times.dt.hour, minlength=168)
    means = WEEKS * np.resize(rates, 168)
    assert not counts[means == 0].any()
    counts, means = counts[means > 0], means[means > 0]
    assert chi2.sf(((counts - means) ** 2 / means).sum(), len(means)) > 1e-3
    assert abs(counts.sum() - means.sum()) < 3.5 * means.sum() ** 0.5


CASES = {
    "two weeks": (log_of(range(14), WEEK), {}, WEEK),
    "ten days": (log_of(range(3, 13), WEEK), {}, WEEK),
    "three days": (log_of(range(3), DAY), {}, DAY),
    "no weekends": (log_of([*range(5), *range(7, 12)], DAY), {}, np.r_[np.tile(DAY, 5), [0] * 48]),
    "no nights": (log_of(range(3), DAY * (DAY > 1)), {}, DAY * (DAY > 1)),
    "a break of four weeks": (log_of([*range(7), *range(35, 42)], WEEK), {}, WEEK),
    "a break of six days": (log_of([*range(7), *range(13, 20)], WEEK), {}, WEEK),
    "a break of ten days": (log_of([*range(7), *range(17, 24)], WEEK), {}, WEEK),
    "growth": (log_of(range(7), WEEK), {"rate": 1.5 * WEEK.mean()}, 1.5 * WEEK),
    "when": (log_of(range(14), WEEK), {"when": "Fri,Sat 12:00-18:00"}, [15]),
    "when and a rate": (log_of(range(14), WEEK), {"when": "Sat", "rate": 2}, [2]),
}


@pytest.mark.parametrize("case", CASES)
def test_calls_come_at_the_logs_rate_in_each_hour(street, case):
    log, options, rates = CASES[case]
    result = geomfl.simulate(street, table([(0, 0)] * 3), log, days=7 * WEEKS, **options)
    assert_poisson(result.calls["time"], rates)


def test_each_call_is_a_copy_of_an_incident_of_its_hour(street):
    """By night a medic stays 10 minutes. By day two engines come, and a truck turns back."""
    rows = []
    for hour in range(7 * 24):
        at = 60 * hour + 20
        if hour % 24 < 8:
            rows += [(hour, "MEDIC", 900, at, at + 2, at + 12)]
        else:
            rows += [(hour, "ENGINE", 200, at + n, at + 5 + n, at + 8 + 2 * n) for n in (0, 1)]
            rows += [(hour, "TRUCK", 200, at, None, at + 1), (hour, "CHIEF", 200, at, at + 1, None)]
    log = export(rows).assign(priority=lambda log: np.where(log["kind"] == "MEDIC", "2", "3"))
    fleet = table([(0, 0)] * 3, kind=["MEDIC", "ENGINE", "TRUCK"], count=10)
    result = geomfl.simulate(street, fleet, log, days=14, return_="instant")
    sent = result.responses.merge(result.calls[["id", "time", "response_min"]])

    def minutes(start, end):
        return ((sent[end] - sent[start]) / pd.Timedelta(minutes=1)).round(2).fillna(-1)

    sent["copy"] = list(
        zip(
            *(sent["time"].dt.hour < 8, sent["kind"], sent["priority"]),
            *(minutes("time", "dispatched"), minutes("time", "on_scene")),
            minutes("time", "available"),
            strict=True,
        )
    )
    assert set(sent.groupby("id")["copy"].agg(frozenset)) == {
        frozenset([(True, "MEDIC", "2", 0, 9, 19)]),
        frozenset(
            [
                (False, "ENGINE", "3", 0, 2, 5),
                (False, "ENGINE", "3", 1, 3, 7),
                (False, "TRUCK", "3", 0, -1, 1),
            ]
        ),
    }


def test_with_when_only_the_vehicles_on_duty_then_take_part_but_all_the_time(street):
    fleet = table([(0, 0), (900, 0)], id=["day", "night"], shift=["06:00-18:00", "18:00-06:00"])
    result = geomfl.simulate(street, fleet, log_of(range(7), DAY), when="00:00-06:00", days=7)
    assert set(result.calls["vehicle"]) == {"night"}
    assert result.calls["time"].dt.hour.nunique() == 24
    assert result.calls["wait_min"].max() < 60

import numpy as np
import pandas as pd
import pytest

from geomfl import GeomflError
from geomfl.network.week import hour_of_week, hours_named


def test_hours_count_from_monday_as_pandas_has_it():
    moments = pd.date_range("1969-12-20", periods=500, freq="37h")
    assert hour_of_week(moments.to_numpy()).tolist() == list(
        24 * moments.day_of_week + moments.hour
    )
    assert hour_of_week(np.array(["NaT"], "datetime64[s]")).tolist() == [-1]


@pytest.mark.parametrize(
    ("text", "hours"),
    [
        ("Mon-Fri 07:00-10:00", [24 * day + hour for day in range(5) for hour in (7, 8, 9)]),
        ("Sat,Sun", range(120, 168)),
        ("weekends", range(120, 168)),
        ("Sun 23:00-01:00", [0, 167]),
        ("Su-Mo 5pm to 6 pm; Tuesday 8", [17, 32, 161]),
        ("00:00-24:00", range(168)),
    ],
)
def test_when_names_days_and_times(text, hours):
    assert np.flatnonzero(hours_named(text)).tolist() == list(hours)


def test_part_of_an_hour_counts_in_part():
    assert hours_named("Mon 07:30-08:15")[6:10].tolist() == [0, 0.5, 0.25, 0]


@pytest.mark.parametrize("text", ["", "rush", "Mon 25:00-26:00", "S", "Mon-Tue-Wed", "7-8 Mon"])
def test_anything_else_is_refused_with_an_example(text):
    with pytest.raises(GeomflError, match=r"names no hours.*Mon-Fri"):
        hours_named(text)

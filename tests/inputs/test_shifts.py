import datetime

import numpy as np
import pandas as pd
import pytest

import geomfl
from geomfl import GeomflError
from geomfl.inputs.cells.week_hours import WEEK_MIN, minutes_named, write_week
from geomfl.inputs.fleet import no_fleet, on_duty, read_fleet
from geomfl.inputs.table.hints import Hints
from tests.cli.running import DATA

DAY = "08:00-20:00"


def table(**columns):
    rows = len(next(iter(columns.values())))
    ids = [f"M{row}" for row in range(rows)]
    return pd.DataFrame({"id": ids, "lat": 40.71, "lon": -73.99, **columns})


def fleet_with(**columns):
    return read_fleet(table(**columns), Hints())


def test_vehicles_are_on_duty_as_a_calendar_has_it():
    fleet = fleet_with(shift=["", DAY, "Sun 22:00-06:30"], count=[1, 2, 1])
    week = pd.date_range("2024-01-01", periods=WEEK_MIN, freq="min")
    day = (week.hour >= 8) & (week.hour < 20)
    night = (week >= "2024-01-07 22:00") | (week < "2024-01-01 06:30")
    assert np.array_equal(on_duty(fleet), [np.ones(WEEK_MIN), day, day, night])
    assert on_duty(no_fleet()).shape == (0, WEEK_MIN)


@pytest.mark.parametrize(
    ("cells", "hours"),
    [
        ("24/7|24h|24 Hours|24-hour|H24|24x7|always|24|07:00-07:00|0000-2359|0-24|-|n/a", ""),
        ("0800-2000|8am-8pm|8 a.m. to 8 p.m.|8-20|8h-20h|08.00 – 20.00 Uhr|800-2000 hrs", DAY),
        ("08:00:00-20:00:00|Day (08:00-20:00)|8a-8p|every day 8:00 AM - 8:00 PM", DAY),
        ("M-F 8-20|weekdays: 08:00-20:00|8am-8pm Mon-Fri|Monday to Friday 8-20", f"Mon-Fri {DAY}"),
        ("Sat,Sun|weekends 24h|Sat & Sun|Sat/Sun all day", "Sat-Sun 00:00-24:00"),
        ("noon-midnight|12h-24h|12:00-00:00|12pm-12am", "12:00-24:00"),
        ("Mon 8-20, Sat 9-13|Mon 8-20\nSat 9am-1pm", f"Mon {DAY}; Sat 09:00-13:00"),
        (
            "Sat 08:00 - Mon 08:00|Saturday 8am to Monday 8am",
            "Sat 08:00-24:00; Sun 00:00-24:00; Mon 00:00-08:00",
        ),
        ("Fri 07:00-07:00", "Fri 07:00-24:00; Sat 00:00-07:00"),
    ],
)
def test_the_usual_spellings_are_read(cells, hours):
    fleet = fleet_with(shift=[*cells.split("|"), DAY])
    assert fleet.table["shift"].tolist() == [hours] * len(cells.split("|")) + [DAY]
    assert not fleet.warnings


@pytest.mark.parametrize("cell", ["12", "8", "12h", "08:00", "Night", "F", "8-25", "Mon 8", "8-"])
def test_a_cell_without_a_start_and_an_end_is_refused(cell):
    with pytest.raises(GeomflError, match=f"row 1: '{cell}' in 'shift' is not a shift. Write"):
        fleet_with(shift=[DAY, cell])


def test_faulty_hours_are_refused_even_if_no_others_are_sound():
    with pytest.raises(GeomflError, match="row 0: 'until 20:00'"):
        fleet_with(shift=["until 20:00", ""])
    with pytest.raises(GeomflError, match="row 1: '08:00-26:00'"):
        fleet_with(shift=["", "08:00-26:00"])


@pytest.mark.parametrize("cell", ["20-Aug", "2025-08-20", "8/20/2025"])
def test_hours_that_a_spreadsheet_made_a_date_are_refused_as_that(cell):
    with pytest.raises(GeomflError, match="is a date, which a spreadsheet makes"):
        fleet_with(shift=["19-7", cell])


@pytest.mark.parametrize("cells", [list("ABCDEF"), [1, 2, 3], [24, 12], ["Day", "Night"]])
def test_a_column_that_names_no_hours_only_draws_a_warning(cells):
    fleet = fleet_with(shift=cells)
    assert on_duty(fleet).all()
    assert "every vehicle counts as always on duty" in fleet.warnings[0]


@pytest.mark.parametrize("cell", ["9-5", "7-7", "1-9pm", "9:00-5:00"])
def test_hours_that_may_lack_their_pm_draw_a_warning(cell):
    assert "24-hour clock" in fleet_with(shift=[cell]).warnings[0]


@pytest.mark.parametrize(
    "columns",
    [
        {"Duty Hours": [DAY, None]},
        {"Shift": ["A", "B"], "Hours": [DAY, "24h"]},
        {"Shift": ["12h", "24h"], "Start": ["08:00", "07:00"], "End": ["20:00", "07:00"]},
        {"shift_start": [800, None], "shift_end": [2000, None]},
        {"ShiftStart": [8, 0], "ShiftEnd": [20, 24]},
        {"On duty": ["8:00 AM", ""], "Off duty": ["8:00 PM", ""]},
        {"Start time": [1 / 3, 0], "End time": [5 / 6, 0]},
        {
            "From": [datetime.time(8), datetime.time(0)],
            "To": [datetime.time(20), datetime.timedelta(1)],
        },
    ],
)
@pytest.mark.parametrize("name", ["fleet.csv", "fleet.xlsx"])
def test_other_headers_and_two_columns_are_read(columns, name, tmp_path):
    write = table(**columns).to_csv if name.endswith("csv") else table(**columns).to_excel
    write(tmp_path / name, index=False)
    fleet = read_fleet(tmp_path / name, Hints())
    assert fleet.table["shift"].tolist() == [DAY, ""]
    assert not fleet.warnings


def test_days_may_have_their_own_column():
    fleet = fleet_with(days=["Mon-Fri", "Sat", ""], start=["8:00", "", ""], end=["20:00", "", ""])
    assert fleet.table["shift"].tolist() == [f"Mon-Fri {DAY}", "Sat 00:00-24:00", ""]


def test_columns_that_only_look_like_a_shift_are_left_alone():
    fleet = fleet_with(**{"from": [2, 8], "to": [6, 20], "start": ["2020-01-01", ""], "days": 7})
    assert on_duty(fleet).all()
    assert not fleet.warnings


def test_written_hours_are_read_back():
    rng = np.random.default_rng(0)
    for _ in range(100):
        changes = np.isin(np.arange(WEEK_MIN), 30 * rng.choice(336, 2 * rng.integers(1, 6), False))
        chosen = np.roll(changes.cumsum() % 2 == 1, 30 * rng.integers(336))
        assert np.array_equal(minutes_named(write_week(chosen)), chosen)


@pytest.mark.parametrize(
    "columns",
    [
        {"shift": ["8am-8pm", "", "24/7"]},
        {"Start": [800, None, 700], "Shift end": [2000, None, 700]},
    ],
)
def test_shifts_come_back_from_a_plans_moves(columns, tmp_path):
    town = geomfl.Network.from_file(DATA / "town.osm.gz")
    fleet = pd.read_csv(DATA / "fleet.csv")[["id", "lat", "lon"]][:3].assign(**columns)
    folder = geomfl.plan(town, fleet, DATA / "demand.csv", add=1).save(tmp_path / "plan")
    assert read_fleet(folder / "moves.csv", Hints()).table["shift"].tolist() == [DAY, "", "", ""]

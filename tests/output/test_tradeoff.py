import numpy as np
import pandas as pd
import pytest

from geomfl.output.reports.curve_reports import save_tradeoff
from tests.output.outcomes import AWKWARD

TABLE = pd.DataFrame(
    {
        "move_weight": [np.inf, 2.5, 0],
        "moved": [0, 2, 7],
        "move_min": [0, 5.0, 40.0],
        "move_km": [0, 4.0, 30.0],
        "move": [0, 5.0, 40.0],
        "service": [300.0, 225.0, 200.0],
        "mean": [3, 2.25, 2],
        "p90": [6, 4.0, 3.5],
        "within_4": [0.7, 0.9, 1],
        "gain_per_move": [np.nan, 15, 25 / 35],
        "gap": [0, 0.001, 0.002],
        "knee": [False, True, False],
        "stopped": [np.nan, "gap", "converged"],
        "measure": "driving time",
    }
)
COMMAND = " ".join(AWKWARD)


def save(table, folder):
    save_tradeoff(table, folder, unit="min", place=AWKWARD[0], command=COMMAND, note="Estimates.")
    return folder / "tradeoff.html"


def test_the_csv_holds_the_table_and_a_rerun_replaces_it(tmp_path):
    save(TABLE[:2], tmp_path)
    save(TABLE, tmp_path)
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "tradeoff.csv"), TABLE)


@pytest.mark.parametrize("width", [360, 1280])
def test_the_page_marks_the_knee_and_gives_its_command(open_page, tmp_path, width):
    page = open_page(save(TABLE, tmp_path), width=width)
    assert page.inner_text("h1") == "2 moves buy 75\xa0% of the possible gain"
    assert page.locator("circle:visible").count() == 3
    assert page.inner_text("tr.knee").startswith("2.5")
    assert page.inner_text("pre") == COMMAND
    assert page.evaluate("document.documentElement.scrollWidth") == width


def test_a_fleet_that_cannot_improve_says_so(open_page, tmp_path):
    assert (
        open_page(save(TABLE[:1].assign(knee=True), tmp_path)).inner_text("h1") == "No move helps"
    )


def test_the_page_marks_searches_that_were_cut_short(open_page, tmp_path):
    page = open_page(save(TABLE.assign(stopped=[None, "gap", "time_limit"]), tmp_path))
    marked = ["time ran out" in row for row in page.locator("tbody tr").all_inner_texts()]
    assert marked == [False, False, True]
    page = open_page(save(TABLE[:1].assign(knee=True, stopped="time_limit"), tmp_path))
    assert (page.inner_text("h1"), page.locator("pre").count()) == ("The search was cut short", 0)

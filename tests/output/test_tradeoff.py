import re

import numpy as np
import pandas as pd
import pytest

from geomfl.output.notation import Notation
from geomfl.output.reports.curve_reports import save_tradeoff
from geomfl.output.tradeoff_words import TradeoffWords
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


def words_of(table):
    return TradeoffWords(table, None, Notation())


def test_the_page_of_the_first_release_is_replaced(tmp_path):
    (tmp_path / "tradeoff.csv").write_text("move_weight")
    (tmp_path / "tradeoff.html").write_text(
        '<meta name="generator" content="geomfl 0.7.0">\n<title>Trade-off · town.osm.gz</title>'
    )
    assert "How this was made" in save(TABLE, tmp_path).read_text("utf-8")


@pytest.mark.parametrize("width", [360, 1280])
def test_the_page_tells_the_recommended_plan_in_moves(open_page, tmp_path, width):
    page = open_page(save(TABLE, tmp_path), width=width)
    assert page.inner_text("h1") == (
        "Moving 2 of the vehicles gives 75\xa0% of all that moving can gain: the average response "
        "goes from 3:00 to 2:15, about 45 s less."
    )
    assert "9 in 10 calls are reached within 4:00 (today 6:00)" in page.inner_text("header")
    circles = page.locator("circle:visible")
    xs = sorted(circles.evaluate_all("all => all.map(one => one.cx.baseVal.value)"))
    assert (xs[1] - xs[0]) / (xs[2] - xs[0]) == pytest.approx(2 / 7, abs=0.01)
    rows = page.locator("tbody th").all_inner_texts()
    assert rows == ["0 (as today)", "2 (recommended)", "7"]
    assert page.inner_text("#method pre") == COMMAND
    assert not re.search("knee|weight|gap|--", page.inner_text("body").split("How this was")[0])
    assert page.evaluate("document.documentElement.scrollWidth") == width


@pytest.mark.parametrize("seed", range(30))
def test_claims_in_moves_hold_though_moves_do_not_rise_with_the_driving(seed):
    rng = np.random.default_rng(seed)
    mean, moved = np.sort(rng.uniform(2, 6, 6))[::-1], np.r_[0, rng.integers(1, 7, 5)]
    knee = rng.integers(1, 6)
    table = TABLE.iloc[[0] + [1] * 5].assign(mean=mean, moved=moved, knee=np.arange(6) == knee)
    words, gain = words_of(table), (mean[0] - mean) / (mean[0] - mean[-1])
    part = "" if knee == 5 else f"{int(100 * gain[knee])} % of " if gain[knee] > 0.01 else "under"
    assert words.answer().startswith(f"Moving {moved[knee]} of the vehicles gives {part}")
    unbeaten = [m for m, n in zip(mean, moved, strict=True) if m == mean[moved <= n].min()]
    assert [row["mean"] for row in words.best_by_moves] == unbeaten
    rival = re.search(r"a plan with (\d) gains more", " ".join(words.comparisons()))
    better = moved[knee + 1 :][moved[knee + 1 :] <= moved[knee]]
    assert (int(rival[1]) if rival else None) == min(better, default=None)


def test_a_plan_whose_figures_show_no_gain_is_not_recommended(tmp_path):
    """The formula picks the plans of a busy fleet, and a simulation gives their figures."""
    table = TABLE.assign(mean=[3, 3.1, 2.9], measure="simulated response")
    assert "shows no gain: the average response goes from 3:00 to 3:06" in words_of(table).answer()
    assert "<pre>" not in save(table, tmp_path).read_text("utf-8")


def test_a_fleet_that_cannot_improve_says_so():
    answer = words_of(TABLE[:1].assign(knee=True)).answer()
    assert answer == "No move helps: the average response stays at 3:00"


def test_the_page_marks_searches_that_were_cut_short(open_page, tmp_path):
    page = open_page(save(TABLE.assign(stopped=[None, "gap", "time_limit"]), tmp_path))
    marked = ["time ran out" in row for row in page.locator("tbody tr").all_inner_texts()]
    assert marked == [False, False, True]
    assert "of the most that was found" in page.inner_text("h1")
    page = open_page(save(TABLE[:1].assign(knee=True, stopped="time_limit"), tmp_path))
    assert page.inner_text("h1").startswith("The search was cut short")
    assert page.locator("pre").count() == 0

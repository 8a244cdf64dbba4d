"""Runners-up and how sure a choice is, by brute force."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest

import geomfl
from geomfl.output.notation import Notation
from geomfl.output.plan_answer import cautions_of
from geomfl.output.study_words import runners_up
from geomfl.results import outcome_in
from tests.cli.running import DATA
from tests.network.maps import Map
from tests.planning.budget import question
from tests.planning.studies import (
    TOWN,
    figures_at,
    figures_in,
    service_of,
    total_of,
    waits_at,
    words,
)
from tests.planning.towns import network_of, table


def sites_in(asked, choice):
    """Every vehicle's site in one of the alternatives, from its coordinates alone."""
    at = dict(zip(asked.fleet.id, asked.home, strict=True))
    at |= dict.fromkeys(choice["removed"], len(asked.nodes))
    if placed := [*choice["moves"], *choice["added"]]:
        places = pd.DataFrame(placed)[["id", "lat", "lon"]]
        nodes = geomfl.evaluate(asked.network, places).vehicles.node
        at |= dict(zip(places.id, asked.nodes.get_indexer(nodes), strict=True))
    return np.array(list(at.values()))


@pytest.mark.parametrize(
    ("seed", "model"),
    list(
        enumerate([{}, {}, {"objective": "squared"}, {"objective": "coverage"}, {"busy": 0.3}] * 3)
    ),
    ids=str,
)
def test_the_runners_up_for_one_removal_are_exactly_the_next_best(seed, model, tmp_path):
    asked = question(seed, tmp_path, vehicles=8, size=5)
    choices = asked.ask(remove=1, max_moves=0, **model).summary["alternatives"]
    after = model | ({"busy": 0.3 * 8 / 7} if "busy" in model else {})
    without = {
        name: np.where(asked.fleet.id == name, len(asked.nodes), asked.home)
        for name in asked.fleet.id[~asked.fleet.fixed]
    }
    cost = {name: service_of(asked, at, **after) for name, at in without.items()}
    removed = [name for one in choices for name in one["removed"]]
    assert len(set(removed)) == 5
    assert [cost[name] for name in removed] == pytest.approx(sorted(cost.values())[:5], rel=1e-5)
    assert sum(one["wins"] for one in choices) == pytest.approx(1)
    if "busy" not in model:
        for name, one in zip(removed, choices, strict=True):
            assert figures_at(asked, without[name]) == figures_in(one)


@pytest.mark.parametrize("seed", range(18))
def test_every_alternative_obeys_the_rules_and_has_the_figures_of_its_own_sites(seed, tmp_path):
    add, remove = [(1, 0), (1, 1), (0, 2), (2, 1), (0, 1), (2, 0)][seed % 6]
    objective = ["mean", "squared", "coverage", "worst"][seed % 4]
    asked = question(seed, tmp_path, vehicles=5, size=7).resized(add, remove)
    plan = asked.ask(objective=objective)
    summary, choices = plan.summary, plan.summary["alternatives"]
    sites = [sites_in(asked, one) for one in choices]
    assert (sites[0] == asked.sites_of(plan)).all()
    assert choices[0]["mean"] == summary["after"]["mean"]
    assert (
        len({(*one["removed"], *sorted(at[5:])) for one, at in zip(choices, sites, strict=True)})
        == len(choices)
        > 1
    )
    for one, at in zip(choices, sites, strict=True):
        assert figures_at(asked, at) == figures_in(one)
        assert (len(one["added"]), len(one["removed"])) == (add, remove)
        assert len(one["moves"]) <= asked.options.get("max_moves", 5)
    totals = [total_of(asked, at, objective=objective) for at in sites]
    assert np.isfinite(totals).all()
    longest = [waits_at(asked, at)[0][asked.weight > 0].max() for at in sites]
    assert (np.diff(longest if objective == "worst" else totals) > -1e-4).all()


@pytest.mark.parametrize("seed", range(1, 4))
def test_the_second_choice_of_two_removals_is_the_second_best_pair(seed, tmp_path):
    asked = question(seed, tmp_path, vehicles=7, size=9)
    assert len(set(asked.home)) == 7
    choices = asked.ask(remove=2, max_moves=0).summary["alternatives"]
    means = sorted(
        figures_at(asked, np.where(np.isin(range(7), pair), len(asked.nodes), asked.home))[0]
        for pair in combinations(np.flatnonzero(~asked.fleet.fixed), 2)
    )
    assert [one["mean"] for one in choices[:2]] == pytest.approx(means[:2])


def test_other_new_sites_lie_in_other_districts(town):
    choices = geomfl.plan(town, *TOWN, add=1, max_moves=0).summary["alternatives"]
    places = np.array([[one["added"][0][name] for name in ("lat", "lon")] for one in choices])
    km = places * 111.2 * [1, np.cos(np.radians(45))]
    assert len(choices) == 5
    assert min(np.hypot(*(one - other)) for one, other in combinations(km, 2)) > 0.4


def test_both_questions_get_a_second_answer(town):
    choices = geomfl.plan(town, *TOWN, add=1, remove=1, max_moves=0).summary["alternatives"]
    assert len({tuple(one["removed"]) for one in choices}) > 1
    assert len({one["added"][0]["lat"] for one in choices}) > 1
    depot = {"Ambulance 1", "Ambulance 2", "Ambulance 3", "Response car"}
    assert len({one["removed"][0] for one in choices} & depot) == 1


@pytest.fixture
def street(tmp_path):
    """One street from 0 to 4,000 m, with a junction every 100."""
    roads = Map()
    for at in range(0, 4000, 100):
        roads.way((at, 0), (at + 100, 0), name="High Street")
        roads.way((at, 0), (at, 30))
    roads.way((4000, 0), (4000, 30))
    return network_of(roads, tmp_path)


ENDS = table([(500, 0), (3500, 0)], id=["West", "East"])
MIRRORED = [(at, 0) for at in range(0, 4001, 100)] * 4


@pytest.mark.parametrize("load", [{}, {"rate": 0.2}], ids=str)
def test_two_stations_that_are_equal_by_design_win_half_each(street, load):
    plan = geomfl.plan(street, ENDS, table(MIRRORED), remove=1, max_moves=0, **load)
    first, second = plan.summary["alternatives"]
    assert first["wins"] == pytest.approx(0.5, abs=0.06)
    assert (first["tied"], second["tied"]) == (False, True)
    assert words(runners_up, plan).lead.startswith("Which to remove is a tie: ")


def test_two_listed_sites_that_are_equal_win_half_each_however_near(street):
    sites = table([(1900, 0), (2100, 0)], name=["School", "Yard"])
    plan = geomfl.plan(street, ENDS, table(MIRRORED), add=1, max_moves=0, candidates=sites)
    wins = {one["added"][0]["site"]: one["wins"] for one in plan.summary["alternatives"]}
    assert wins == pytest.approx({"School": 0.5, "Yard": 0.5}, abs=0.06)


def test_a_clear_case_wins_nearly_always(street):
    demand = table([*MIRRORED, *[(3500, 0)] * 60])
    plan = geomfl.plan(street, ENDS, demand, remove=1, max_moves=0)
    first, second = plan.summary["alternatives"]
    assert (first["removed"], second["tied"]) == (["West"], False)
    assert first["wins"] > 0.95
    assert words(runners_up, plan).lead.startswith("This choice is clear")


def test_a_log_is_drawn_by_whole_days_so_one_wild_day_proves_nothing(street):
    days = [f"2026-03-{day:02}" for day in range(1, 15)]
    calls = [(day, at) for day in days for at in (500, 500, 3500)] + [(days[6], 3500)] * 40
    times = [f"{day} {n // 60:02}:{n % 60:02}" for n, (day, _) in enumerate(calls)]
    demand = table([(at, 0) for _, at in calls])
    by_row, by_day = (
        geomfl.plan(street, ENDS, one, remove=1, max_moves=0).summary
        for one in (demand, demand.assign(time=times))
    )
    assert by_day["resampling"] == {"samples": 1000, "by": "days", "drawn": 14}
    # East is worth keeping if the wild day is drawn at all.
    assert by_day["alternatives"][0]["wins"] == pytest.approx(1 - (13 / 14) ** 14, abs=0.05)
    assert by_row["alternatives"][0]["wins"] > 0.98


def test_the_longest_response_is_not_sure_if_one_row_decides_it(street):
    demand = table([(0, 0), *[(3500, 0), (3900, 0), (1500, 0)] * 30])
    plan = geomfl.plan(street, ENDS, demand, remove=1, max_moves=0, objective="worst")
    first, second = plan.summary["alternatives"]
    assert (first["removed"], second["tied"]) == (["East"], True)
    assert first["wins"] == pytest.approx(1 - 1 / np.e, abs=0.05)


def test_with_no_other_choice_nothing_is_called_clear(street):
    plan = geomfl.plan(street, ENDS.assign(fixed=[True, False]), table(MIRRORED), remove=1)
    assert len(plan.summary["alternatives"]) == 1
    assert "no other choice" in words(runners_up, plan).lead


def test_a_search_that_ran_out_of_time_claims_no_certainty(town):
    summary = geomfl.plan(town, *TOWN, add=1, time_limit=0).summary
    assert "alternatives" not in summary
    assert any("nothing says how sure" in text for text in summary["warnings"])


def test_where_vehicles_may_move_a_runner_up_is_the_best_plan_without_its_vehicle(town):
    fleet = pd.read_csv(TOWN[0])
    plan = geomfl.plan(town, fleet, TOWN[1], remove=1)
    choices = plan.summary["alternatives"]
    for one in choices:
        alone = geomfl.plan(town, fleet[fleet.id != one["removed"][0]], TOWN[1]).summary
        assert one["mean"] == pytest.approx(alone["after"]["mean"], rel=0.01)
    assert "is a tie" in words(runners_up, plan).lead


def test_like_vehicles_at_one_post_are_one_choice_and_all_are_named(town):
    plan = geomfl.plan(town, *TOWN, add=1, remove=1, max_moves=0)
    first = plan.summary["alternatives"][0]
    depot = {"Ambulance 1", "Ambulance 2", "Ambulance 3", "Response car"}
    assert {*first["removed"], *first["alike"]} == depot
    assert any(first["alike"][0] in text for text in words(runners_up, plan).remarks)


def test_a_choice_that_loses_on_the_logs_own_calls_is_not_called_clear(town):
    units, log = pd.read_csv(DATA / "units.csv"), DATA / "dispatch.csv"
    plan = geomfl.plan(town, units, log, remove=2, max_moves=0, target=8)
    first, second = plan.summary["alternatives"][:2]
    for one in (first, second):
        run = geomfl.simulate(town, units[~units.id.isin(one["removed"])], log=log, target=8)
        assert one["replay"]["mean"] == pytest.approx(run.summary["response"]["mean"])
    assert second["replay"]["mean"] < first["replay"]["mean"]
    assert (first["wins"] > 0.95, second["tied"]) == (True, True)
    assert words(runners_up, plan).lead.startswith("This choice is in doubt")


def test_a_much_worse_choice_is_not_called_equal_because_rows_are_few(street):
    demand = table([(500, 0), (3500, 0), (3600, 0)], people=[9000, 10_000, 10_000])
    plan = geomfl.plan(street, ENDS, demand, remove=1, max_moves=0)
    section = words(runners_up, plan)
    assert plan.summary["alternatives"][1]["tied"]
    assert section.lead.startswith("This choice is not certain")
    assert section.rows[1][1].endswith("(not ruled out)")


def test_replacing_the_whole_fleet_is_compared_with_today(street):
    asked = {"add": 1, "remove": 1, "candidates": table([(0, 30)])}
    summary = outcome_in(geomfl.plan(street, table([(2000, 0)]), table(MIRRORED), **asked)).summary
    assert cautions_of(summary, Notation())[0].startswith("Worse than today")

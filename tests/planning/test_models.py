"""A model is known only to its own code, and the solver's instances are values."""

import ast
import gc
import re
import weakref
from pathlib import Path

import numpy as np
import pytest

import geomfl
from geomfl._core.checked_options import checked
from geomfl._core.progress import Stopwatch
from geomfl.options import PlanOptions
from geomfl.planning.costs import Costs
from geomfl.planning.posing import pose_problem, read_inputs
from geomfl.planning.searches import search
from geomfl.snapping.on_roads import PreparedRoads
from geomfl.solver.clock import Clock
from tests.planning.towns import DEMAND, FLEET

ROOT = Path(geomfl.__file__).parent
MODELS = {
    "busy": (["solver/busy/", "planning/busy_vehicles.py"], {"busy", "rate", "busy_min"}),
    "capacity": (["solver/capacity/", "planning/capacities.py"], {"capacity"}),
    "alarm": (["solver/alarm/", "planning/full_alarm.py", "planning/alarm_figures.py"], set()),
}
"""Each model's own code, and its options."""
MAY_NAME = {
    ("solver/matrices.py", "_model_of"),
    ("planning/posing.py", "model_of"),
    # These two need the name of a column in the fleet's file.
    ("planning/posing.py", "read_inputs"),
    ("planning/posing.py", "_with_new"),
    # A log that does not say how long its calls took is replayed with --busy-min.
    ("planning/replays.py", "_note"),
}
OWN_QUESTIONS = ("planning/postings",)
"""A posting table is no plan under some model, and reads the load for itself."""
INTERFACES = r"Instance|Search|ModelSearch|MatrixModel|Model"


def names_of_a_model(path, source, own, options):
    """The top-level definitions that use the model's code or options, or test for a class."""
    modules = tuple("geomfl." + one.removesuffix(".py").strip("/").replace("/", ".") for one in own)
    tree, imported, found = ast.parse(source), set(), set()
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom) and node.module.startswith(modules):
            imported |= {alias.asname or alias.name for alias in node.names}
    asks = rf"(isinstance\(.*, |type\(\w+\) (is|in|==) (not )?)({INTERFACES})\b"
    for top in tree.body:
        for node in ast.walk(top):
            is_option = (
                isinstance(node, ast.Subscript)
                and ast.unparse(node.value).endswith("options")
                and getattr(node.slice, "value", None) in options
            )
            is_class_test = isinstance(node, ast.Call | ast.Compare) and re.match(
                asks, ast.unparse(node)
            )
            if is_option or is_class_test or getattr(node, "id", None) in imported:
                found.add((path, getattr(top, "name", "")))
    return found


@pytest.mark.parametrize("model", MODELS)
def test_only_the_line_that_picks_a_model_names_it(model):
    own, options = MODELS[model]
    found = set()
    for file in (*ROOT.glob("solver/**/*.py"), *ROOT.glob("planning/**/*.py")):
        if not (path := file.relative_to(ROOT).as_posix()).startswith((*own, *OWN_QUESTIONS)):
            found |= names_of_a_model(path, file.read_text("utf-8"), own, options)
    assert ("planning/posing.py", "model_of") in found
    assert found - MAY_NAME == set()


@pytest.mark.parametrize(
    "source",
    [
        "from geomfl.solver.busy.busy_model import BusySearch\ndef f(): return BusySearch",
        "def f(problem): return problem.options['rate']",
        "def f(instance): return type(instance) is Instance",
        "def f(search): return isinstance(search, ModelSearch)",
    ],
)
def test_that_check_sees_each_way_to_ask(source):
    assert names_of_a_model("", source, *MODELS["busy"]) == {("", "f")}


def costs_of(network, **options):
    inputs = read_inputs(FLEET, DEMAND, checked(options, PlanOptions), network)
    return Costs(pose_problem(PreparedRoads(network), inputs, Stopwatch()))


def test_an_instance_keeps_its_moves_when_another_is_made(grid):
    costs = costs_of(grid)
    first = costs.instance()
    moves = first.move.copy()
    assert costs.instance().move is first.move
    assert moves.any()
    assert not costs.free_instance().move.any()
    np.testing.assert_array_equal(first.move, moves)


def test_the_search_for_the_longest_wait_leaves_the_costs_as_they_were(grid):
    costs = costs_of(grid, objective="worst")
    service = costs.service
    search(costs, Clock(None))
    assert costs.service is service


@pytest.mark.parametrize(
    ("ask", "options"),
    [
        (geomfl.plan, {}),
        (geomfl.plan, {"move_weight": 0}),
        (geomfl.plan, {"method": "local"}),
        (geomfl.plan, {"method": "exact"}),
        (geomfl.plan, {"max_moves": 2}),
        (geomfl.plan, {"busy": 0.3}),
        (geomfl.plan, {"objective": "worst"}),
        (geomfl.plan, {"objective": "coverage", "target": 0.5}),
        (geomfl.tradeoff, {}),
        (geomfl.tradeoff, {"capacity": 4}),
        (geomfl.size, {"target": 0.5, "share": 0.65, "move_weight": 50}),
    ],
    ids=lambda one: getattr(one, "__name__", str(one)),
)
def test_a_table_of_moves_is_gone_before_the_next_is_made(grid, ask, options, monkeypatch):
    tables, make = [], Costs._moves

    def watched(costs, *prices):
        assert [table for table in tables if table() is not None] == []
        tables.append(weakref.ref(table := make(costs, *prices)))
        return table

    monkeypatch.setattr(Costs, "_moves", watched)
    gc.disable()
    try:
        ask(grid, FLEET, DEMAND, **options, threads=1)
    finally:
        gc.enable()
    assert len(tables) > 1

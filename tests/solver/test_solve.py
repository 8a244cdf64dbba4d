import os
import signal
import threading

import numpy as np
import pytest

import geomfl
from tests.solver.oracles import sized_case

INF = np.inf
GOOD = {"service": [[0, 9], [9, 0]], "move": [[0, 5], [0, 2]]}


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"service": [[0, np.nan], [1, 1]]}, r"service\[0, 1\] is nan"),
        ({"move": [[0, 1], [-2, 1]]}, r"move\[1, 0\] is -2"),
        ({"move": [[0, 1, 2]]}, "2 columns and move has 3"),
        ({"service": [1, 2]}, r"\(points, sites\)"),
        ({"service": [[1, 2], [3]]}, "rectangular"),
        ({"move": np.zeros((0, 2))}, "at least one"),
        ({"demand": [1]}, "one weight for each of the 2"),
        ({"demand": [1, INF]}, r"demand\[1\] is inf"),
        ({"start": [0, 2]}, r"start\[1\] is 2.*0 to 1"),
        ({"start": [0, 0.5]}, r"start\[1\] is 0.5"),
        ({"start": [0]}, "one site for each of the 2"),
        ({"method": "best"}, "one of auto, local, exact"),
        ({"swaps": 0}, "whole number of 1 or more"),
        ({"gap": -1}, "from 0 to 1"),
        ({"time_limit": np.nan}, "`time_limit`"),
        ({"move": [[0, 1], [INF, INF]]}, "vehicle 1 may go to no site"),
        ({"service": [[1, 1], [INF, INF]]}, "point 1 can be served from no site"),
        ({"service": [[0, INF], [INF, 0]], "move": [[0, 0]]}, "1 vehicle cannot.*point"),
    ],
)
def test_bad_arguments_are_named(given, message):
    with pytest.raises(geomfl.GeomflError, match=message):
        geomfl.solve(**(GOOD | given))


def test_a_point_without_demand_need_not_be_served():
    solution = geomfl.solve([[3, 1], [INF, INF]], [[0, 1]], demand=[1, 0])
    assert (solution.cost, solution.assignment.tolist()) == (2, [0, -1])


def test_the_arguments_are_left_as_they_were():
    case = sized_case(1, vehicles=3, sites=6, points=9)
    copies = {name: value.copy() for name, value in case.arguments.items()}
    for value in case.arguments.values():
        value.flags.writeable = False
    geomfl.solve(**case.arguments)
    assert all((copies[name] == value).all() for name, value in case.arguments.items())


@pytest.mark.parametrize("scale", [1e-12, 1e-3, 1e6, 1e40])
def test_the_unit_of_cost_does_not_matter(scale):
    case = sized_case(2, vehicles=3, sites=9, points=20)
    solution = geomfl.solve(scale * case.service, scale * case.move, case.demand, method="exact")
    assert solution.cost / scale == pytest.approx(case.optimum())


def test_ctrl_c_returns_the_best_plan_so_far():
    case = sized_case(1, vehicles=12, sites=150, points=300)
    geomfl.solve(**case.arguments, gap=0.5)
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    timer = threading.Timer(1.5, os.kill, (os.getpid(), signal.SIGINT))
    try:
        timer.start()
        solution = geomfl.solve(**case.arguments, method="exact")
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, handler)
    assert solution.stopped == "interrupted"
    assert solution.lower_bound < solution.cost == pytest.approx(case.cost(solution.sites))

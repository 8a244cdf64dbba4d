"""The constructions and claims of Ahmadian, Friggstad and Swamy."""

from functools import partial
from itertools import combinations, product

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import geomfl
from geomfl.solver.search.swaps import WorkingSet
from tests.solver.oracles import Case, plane_case


@pytest.mark.parametrize("seed", range(5))
def test_k_median_reduces_to_it_when_clients_outweigh_every_move(seed):
    case = plane_case(seed, vehicles=3, sites=14)
    median = min(map(case.service_cost, combinations(range(14), 3)))
    free = geomfl.solve(case.service, np.zeros((3, 14)), case.demand, method="exact")
    heavy = geomfl.solve(case.service, case.move, 1e7 * case.demand, method="exact")
    assert free.cost == pytest.approx(median)
    assert case.service_cost(heavy.sites) == pytest.approx(median)


def on_graph(edges, sites, points, start, weight, demand=1.0):
    """Moves and service in one symmetric metric: the shortest paths along these edges."""
    graph = nx.Graph()
    graph.add_weighted_edges_from(edges)
    distance = pd.DataFrame(nx.floyd_warshall_numpy(graph), *[list(graph)] * 2)
    move = np.reshape(weight, (-1, 1)) * distance.loc[start, sites].to_numpy()
    service, demand = distance.loc[points, sites].to_numpy(), np.ones(len(points)) * demand
    return Case(service, move, demand, np.array([sites.index(site) for site in start]))


def crossing(far, size=20):
    """Point (i, j) lies `far` from row site i, where a vehicle stands, and 1 from column site j.

    Swapping P rows for P columns gains P * size * (far - 1) and loses 2 * P * (size - P). So the
    start, which costs about `far` times the optimum, is a local optimum up to 3 - 2 * P / size.
    """
    pairs = list(product(range(size), repeat=2))
    rows, columns = ([f"{kind} {n}" for n in range(size)] for kind in ("row", "column"))
    edges = [(f"{i},{j}", rows[i], far) for i, j in pairs]
    edges += [(f"{i},{j}", columns[j], 1) for i, j in pairs]
    weight = np.linspace(0.001, 0.01, size)
    return on_graph(edges, rows + columns, [f"{i},{j}" for i, j in pairs], rows, weight)


def star_and_pairs(pairs=6):
    """The trap for single swaps of Arya and others: no swap gains, at nearly 5 times the optimum.

    A vehicle stands 2 from both points of each pair, and 1 beyond each ray's point of a star.
    """
    ends = [f"{side} {n}" for n in range(pairs) for side in ("left", "right")]
    rays = [f"ray {n}" for n in range(pairs + 1)]
    start = [f"between {n}" for n in range(pairs)] + [f"beyond {ray}" for ray in rays]
    edges = [(end, start[n // 2], 2) for n, end in enumerate(ends)]
    edges += [(ray, other, 1) for ray in rays for other in ("hub", f"beyond {ray}")]
    edges += [("hub", between, 50) for between in start[:pairs]]
    return on_graph(edges, [*start, *ends, "hub"], ends + rays, start, np.full(len(start), 1e-4))


def relay():
    """The light vehicle should drive far, but only if the heavy one takes over its place."""
    places = ["depot", "town", "village"]
    edges = [("depot", "town", 1), ("town", "village", 100)]
    return on_graph(edges, places, places[1:], places[:2], [1, 0.01], demand=[1000, 0.5])


def ratio_of_search(case, **options):
    solution = geomfl.solve(**case.arguments, method="local", **options)
    assert solution.cost == pytest.approx(case.rematched_cost(solution.sites))
    return solution.cost / case.optimum_by_highs()


@pytest.mark.parametrize("swaps", [1, 2])
def test_the_factor_of_three_is_nearly_tight(swaps):
    threshold = 3 - 2 * swaps / 20
    assert threshold - 0.02 < ratio_of_search(crossing(threshold - 0.01), swaps=swaps) < 3
    assert ratio_of_search(crossing(threshold + 0.01), swaps=swaps) == pytest.approx(1)


STARTS_BEYOND_THREE = {"crossing": partial(crossing, 3.05), "star": star_and_pairs, "relay": relay}


@pytest.mark.parametrize("name", STARTS_BEYOND_THREE)
def test_a_start_beyond_three_times_the_optimum_is_left(name):
    case = STARTS_BEYOND_THREE[name]()
    assert case.cost(case.start) > 3 * case.optimum_by_highs()
    assert ratio_of_search(case, swaps=2) <= 3


def test_a_search_that_scorns_gains_of_one_percent_breaks_the_factor():
    assert ratio_of_search(crossing(3.05), swaps=2, epsilon=0.01) > 3


def test_a_search_of_single_swaps_breaks_the_factor():
    assert ratio_of_search(star_and_pairs(), swaps=1) > 4


def test_a_search_that_does_not_rematch_breaks_the_factor(monkeypatch):
    assert ratio_of_search(relay()) == pytest.approx(1)
    swaps = WorkingSet.swaps
    monkeypatch.setattr(WorkingSet, "swaps", lambda *args, **_: swaps(*args, rematch=False))
    assert ratio_of_search(relay()) > 20


def test_the_light_vehicle_makes_the_long_move():
    line = np.abs(np.arange(3.0)[:, None] - np.arange(3)) * 10
    solution = geomfl.solve(line[1:], [[5], [1]] * line[[1, 0]], [100, 100], [1, 0], method="local")
    assert (solution.sites.tolist(), solution.cost) == ([1, 2], 20)


def locality_gap(swaps, ratio):
    """Sites 0..p are the facilities' origins i, and the rest are the clients j.

    Client k is served from its own place for 0, or from i_k for 1. Facility k stays for 0, or
    moves to j_(k+1) for D. Everything else is forbidden.
    """
    size = swaps + 1
    each = np.arange(size)
    service, move = np.full((2, size, 2 * size), np.inf)
    service[each, size + each], service[each, each] = 0, 1
    moved = size + (each + 1) % size
    move[each, each], move[each, moved] = 0, ratio
    return Case(service, move, np.ones(size), moved)


@pytest.mark.parametrize("ratio", [7.5, 1000])
@pytest.mark.parametrize("swaps", [1, 2, 3])
def test_unrelated_costs_trap_local_search_but_not_auto(swaps, ratio):
    case = locality_gap(swaps, ratio)
    assert case.optimum() == swaps + 1
    stuck = geomfl.solve(**case.arguments, method="local", swaps=swaps)
    assert stuck.cost == ratio * (swaps + 1)
    assert stuck.lower_bound <= swaps + 1
    assert geomfl.solve(**case.arguments, method="local", swaps=swaps + 1).cost == swaps + 1
    assert geomfl.solve(**case.arguments).cost == swaps + 1

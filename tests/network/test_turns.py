"""Turn restrictions, against a search over sequences of edges."""

from collections import deque
from functools import cache, partial
from itertools import product

import networkx as nx
import numpy as np
import pytest

from tests.network.maps import Map, assert_valid, digraph

LEFT = (100, 0), (100, 100), (0, 100)
SIZE = 5


def blocks_from(graph, roads, start):
    """The fewest blocks to each junction, arriving at it or at any copy of it."""
    lengths = nx.single_source_dijkstra_path_length(digraph(graph), roads.ids[start])
    junction = dict(zip(graph.nodes.osm_id.tolist(), graph.nodes.copy_of.tolist(), strict=True))
    point, found = {node: xy for xy, node in roads.ids.items()}, {}
    for node, km in lengths.items():
        found.setdefault(point[junction[node]], round(10 * km))
    return found


def corner(**tags):
    """The turn, or else round the block."""
    roads = Map().way(*LEFT[:2]).way(*LEFT[1:]).way((100, 100), (200, 100))
    return roads.way((200, 100), (200, 200), (0, 200), (0, 100)).restrict(*LEFT, **tags)


@pytest.mark.parametrize(
    ("tags", "binds"),
    [
        ({"restriction": "no_left_turn"}, [True, True]),
        ({"restriction:motorcar": "no_left_turn"}, [True, True]),
        ({"restriction": "no_left_turn", "except": "psv;emergency"}, [True, False]),
        ({"restriction": "no_left_turn", "except": "motorcar"}, [False, False]),
        ({"restriction": "no_left_turn", "except": "bicycle"}, [True, True]),
        ({"restriction:hgv": "no_left_turn"}, [False, False]),
        ({"type": "restriction:hgv", "restriction": "no_left_turn"}, [False, False]),
        ({"restriction:conditional": "no_left_turn @ (07:00-09:00)"}, [False, False]),
    ],
)
def test_a_restriction_binds_only_whom_it_names(tmp_path, tags, binds):
    roads = corner(**tags).way((0, 100), (-100, 100))
    graphs = [roads.graph(tmp_path, profile=one) for one in ("car", "emergency", "free-flow")]
    ends = roads.ids[LEFT[0]], roads.ids[-100, 100]
    lengths = [nx.dijkstra_path_length(digraph(graph), *ends) for graph in graphs]
    assert [km > 0.31 for km in lengths] == [*binds, False]


def test_a_restriction_whose_members_are_absent_or_apart_is_passed_over(tmp_path):
    roads = Map().blocks(3).restrict(*LEFT, restriction="only_left_turn")
    for ref in (999, len(roads.ways)):
        roads.relations[0]["members"][0]["ref"] = ref
        nodes = roads.graph(tmp_path).nodes
        assert (nodes.copy_of == nodes.osm_id).all()


def neighbours(point):
    steps = ((100, 0), (-100, 0), (0, 100), (0, -100))
    around = ((point[0] + x, point[1] + y) for x, y in steps)
    return [one for one in around if min(one) >= 0 and max(one) < 100 * SIZE]


def is_lawful(path, rules):
    """Whether the last step of a path of junctions obeys the rules."""
    for only, turn in rules:
        if not only and path[-len(turn) :] == turn:
            return False
        for length in range(2, len(turn)):
            if path[-length - 1 : -1] == turn[:length]:
                required = {t[length] for o, t in rules if o and t[:-1][:length] == turn[:length]}
                if required and path[-1] not in required:
                    return False
    # Nobody turns round where their approach is restricted.
    restricted = any(
        path[-length - 1 : -1] == turn[:length]
        for _, turn in rules
        for length in range(2, len(turn))
    )
    return not (restricted and path[-1] == path[-3])


def brute_force(start, lawful):
    found, seen, waiting = {}, set(), deque([((start,), 0)])
    while waiting:
        path, blocks = waiting.popleft()
        found.setdefault(path[-1], blocks)
        for longer in ((*path[-4:], point) for point in neighbours(path[-1])):
            if longer not in seen and lawful(longer):
                seen.add(longer)
                waiting.append((longer, blocks + 1))
    return found


@pytest.mark.parametrize("seed", range(12))
def test_shortest_paths_obey_random_restrictions_as_a_brute_force_search_does(tmp_path, seed):
    rng, roads, rules = np.random.default_rng(seed), Map().blocks(SIZE), []
    points = list(product(range(0, 100 * SIZE, 100), repeat=2))
    # A stub makes every corner a junction, at which a vehicle may turn round.
    for x, y in product((0, 100 * SIZE - 100), repeat=2):
        roads.way((x, y), (x + (30 if x else -30), y), oneway="yes")
    while len(rules) < 25:
        turn = [points[rng.integers(len(points))]]
        for _ in range(rng.choice([2, 2, 3, 4])):
            turn.append(tuple(rng.choice(neighbours(turn[-1])).tolist()))
        if len(set(turn)) == len(turn):
            rules.append((only := rng.random() < 0.3, tuple(turn)))
            roads.restrict(*turn, restriction="only_straight_on" if only else "no_left_turn")
    assert_valid(graph := roads.graph(tmp_path))
    nodes = graph.nodes
    assert not nodes.stop[nodes.copy_of != nodes.osm_id].any()
    lawful = cache(partial(is_lawful, rules=rules))
    for start in points[:: 1 + seed % 3]:
        found, expected = blocks_from(graph, roads, start), brute_force(start, lawful)
        assert {point: found[point] for point in points if point in found} == expected

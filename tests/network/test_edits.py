import logging

import numpy as np
import pytest
import shapely
from shapely import LineString, MultiPoint, Point

import geomfl
from geomfl.errors import GeomflError
from geomfl.network.closures import with_closures
from geomfl.network.edits import with_speeds
from geomfl.network.network import Network
from tests.network.maps import Map, assert_valid, cost, digraph, in_degrees, village
from tests.planning.towns import table


def shut(town, folder, *shapes):
    """The edges that go, as pairs of points."""
    graph = town.graph(folder)
    closed = with_closures(graph, in_degrees(np.array(shapes)), "closures.csv")
    assert closed.nodes is graph.nodes
    assert_valid(closed)
    point = {node: point for point, node in town.ids.items()}
    return {(point[u], point[v]) for u, v in digraph(graph).edges - digraph(closed).edges}


def both_ways(*pairs):
    return {*pairs, *(pair[::-1] for pair in pairs)}


def test_own_speeds_replace_those_of_their_classes_alone(tmp_path):
    graph = village().way((0, 0), (0, -90), highway="primary_link").graph(tmp_path)
    changed = with_speeds(graph, {"primary": 20, "living_street": 5}, "speeds.csv")
    edges, primary = changed.edges, graph.edges.highway == "primary"
    assert changed.nodes is graph.nodes
    assert edges.minutes[primary] == pytest.approx(3 * edges.km[primary])
    assert (edges.minutes[~primary] == graph.edges.minutes[~primary]).all()
    assert not edges.assumed_speed[primary].any()


@pytest.mark.parametrize(
    ("speeds", "message"),
    [
        ({"residental": 20}, "'residental' is not a road class.*residential"),
        ({"primary": 0}, "speed of zero"),
        ({"primary": np.nan}, "gives no speeds"),
    ],
)
def test_a_bad_speed_is_named(tmp_path, speeds, message):
    with pytest.raises(GeomflError, match=message):
        Network.from_file(village().write(tmp_path)).edited(speeds=speeds)


@pytest.mark.parametrize("name", ["service", "footway"])
def test_a_speed_for_an_unrouted_class_is_flagged(tmp_path, name):
    graph = with_speeds(village().graph(tmp_path), {name: 15}, "speeds.csv")
    assert f"{name} roads are not routed" in graph.warnings[0]


@pytest.mark.parametrize(
    ("shape", "pairs"),
    [
        (Point(150, 110), [((100, 100), (200, 100))]),
        (
            MultiPoint([(150, 110), (290, 250)]),
            [((100, 100), (200, 100)), ((300, 200), (300, 300))],
        ),
        (
            Point(200, 200),
            [
                ((200, 200), (200 + x, 200 + y))
                for x, y in [(-100, 0), (100, 0), (0, -100), (0, 100)]
            ],
        ),
        (LineString([(150, 60), (150, 240)]), [((100, y), (200, y)) for y in (100, 200)]),
        (LineString([(95, 104), (305, 97)]), [((x, 100), (x + 100, 100)) for x in (100, 200)]),
        (shapely.box(130, 60, 170, 240), [((100, y), (200, y)) for y in (100, 200)]),
    ],
    ids=["point", "points", "junction", "line across", "line along", "polygon"],
)
def test_a_shape_shuts_the_roads_that_it_marks(tmp_path, shape, pairs):
    assert shut(Map().grid(5), tmp_path, shape) == both_ways(*pairs)


def test_a_point_shuts_both_halves_of_a_dual_carriageway(tmp_path):
    town = Map().way((0, -90), (0, 0), (0, 20), (0, 90))
    town.way((200, -90), (200, 0), (200, 20), (200, 90))
    halves = {((0, 0), (200, 0)), ((200, 20), (0, 20))}
    for half in sorted(halves):
        town.way(*half, oneway="yes", name="Avenue")
    assert shut(town, tmp_path, Point(100, 2)) == halves


def test_a_closure_that_shuts_nothing_is_flagged(tmp_path, caplog):
    caplog.set_level(logging.INFO, "geomfl")
    graph = Map().grid(5).graph(tmp_path)
    hit, miss = in_degrees([Point(150, 100), Point(900, 900)])
    assert "closure 2 shuts no road" in with_closures(graph, [hit, miss], "c.csv").warnings[0]
    assert "Shut by c.csv: Row 1" in caplog.text
    with pytest.raises(GeomflError, match="closure 1 shuts no road"):
        with_closures(graph, [miss], "c.csv")
    with pytest.raises(GeomflError, match="shuts every road"):
        with_closures(graph, [hit.buffer(1)], "c.csv")


def test_closing_the_valley_road_in_liechtenstein_forces_a_detour(shared):
    graph = Network.from_file(shared / "osm" / "liechtenstein.osm.pbf").graph
    nodes, edges = graph.nodes, graph.edges
    main = np.flatnonzero((edges.name == "Feldkircher Strasse") & (edges.km > 0.2))[0]
    line = LineString(edges.shape[edges.shape_start[main] : edges.shape_start[main + 1]])
    closed = with_closures(graph, [line.interpolate(0.5, normalized=True)], "closures")
    ends = nodes.osm_id[edges.tail[main]], nodes.osm_id[edges.head[main]]
    assert len(closed.edges) == len(edges) - 2
    assert 2 * cost(graph, *ends) < cost(closed, *ends) < np.inf


def test_an_edited_network_plans_as_its_edits_do_and_leaves_the_first_alone(tmp_path):
    network = Network.from_file(Map().grid(4).write(tmp_path), profile="free-flow")
    edits = {"speeds": {"residential": 6}, "closures": table([(150, 100)])}
    fleet, demand = table([(100, 100)]), table([(200, 100)])
    saved = Network.from_file(network.edited(**edits).save(tmp_path / "roads.gpkg"))
    plans = [
        geomfl.evaluate(saved, fleet, demand),
        geomfl.evaluate(network, fleet, demand, **edits),
        geomfl.evaluate(network, fleet, demand),
    ]
    assert [one.summary["after"]["mean"] for one in plans] == pytest.approx([3, 3, 0.2], rel=1e-3)

"""The road rules of car and emergency, each on a map drawn for it."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import geomfl
from tests.cli.running import Export, summary_of
from tests.cli.running import geomfl as command
from tests.network.maps import Map, assert_same, assert_valid, box, cost, digraph
from tests.network.servers import json_reply, serve
from tests.planning.towns import network_of, table

pytestmark = pytest.mark.filterwarnings("ignore::geomfl.GeomflWarning")
BOTH = ("car", "emergency")
SHORT, LONG = 0.4, 1.0


def answer(network, start, end, **options):
    return geomfl.evaluate(network, table([start]), table([end]), **options).summary["after"][
        "mean"
    ]


def short_cut(node=None, **way):
    """From (0, 0) to (400, 0) straight, or by a detour."""
    roads = Map().way((-100, 0), (0, 0), (0, 300), (400, 300), (400, 0), (500, 0))
    roads.way((0, 0), (200, 0), (400, 0), **way).node(200, 0, **(node or {}))
    return roads


def km_across(roads, folder, **options):
    return answer(network_of(roads, folder, **options), (0, 0), (400, 0), metric="length")


@pytest.mark.parametrize(
    ("name", "call", "kms"),
    [
        *[
            (n, (50, 8.0083945), (2.6, 0.6))
            for n in ("emergency_yes", "emergency_access", "busway")
        ],
        *[(n, (50, 8.0083945), (2.6, 2.6)) for n in ("bollard", "low_bridge")],
        ("no_left_turn", (50.0017986, 8.0027982), (2.4, 2.4)),
        *[(n, (50, 8.0195873), (1.4, 1.4)) for n in ("service_lane", "private_estate", "ferry")],
    ],
)
def test_the_shared_cases_give_their_values(shared, name, call, kms):
    fleet, demand = (pd.DataFrame([one], columns=["lat", "lon"]) for one in ((50, 8), call))
    for profile, km in zip(BOTH, kms, strict=True):
        options = {"profile": profile, "ferries": 5 if name == "ferry" else None}
        network = geomfl.Network.from_file(shared / f"cases/{name}.osm", **options)
        found = geomfl.evaluate(network, fleet, demand, metric="length").summary["after"]["mean"]
        assert found == pytest.approx(km, abs=0.02)


@pytest.mark.parametrize(
    ("tags", "car", "emergency"),
    [
        ({}, SHORT, SHORT),
        *[({key: "2.2"}, LONG, LONG) for key in ("maxheight", "maxheight:physical")],
        ({"maxheight": "7'6\""}, LONG, LONG),
        *[({"maxheight": text}, SHORT, SHORT) for text in ("12'6\"", "2.5", "default", "none")],
        ({"maxweight": "1"}, SHORT, SHORT),
        ({"hgv": "no", "maxheight:hgv": "2"}, SHORT, SHORT),
        ({"smoothness": "impassable"}, LONG, LONG),
        ({"highway": "busway"}, LONG, SHORT),
        ({"access": "emergency"}, LONG, SHORT),
        *[({"access": "no", "emergency": yes}, LONG, SHORT) for yes in ("yes", "designated")],
        ({"highway": "pedestrian", "emergency": "yes"}, LONG, SHORT),
        ({"highway": "pedestrian"}, LONG, LONG),
        ({"access": "no", "emergency": "yes", "maxheight": "2"}, LONG, LONG),
        ({"access": "private"}, LONG, LONG),
        ({"highway": "service"}, LONG, LONG),
        ({"highway": "track", "surface": "asphalt"}, LONG, LONG),
    ],
)
def test_the_tags_of_a_way_decide_who_may_pass(tmp_path, tags, car, emergency):
    found = [km_across(short_cut(**tags), tmp_path, profile=profile) for profile in BOTH]
    assert found == pytest.approx([car, emergency], abs=0.005)


@pytest.mark.parametrize(
    ("tags", "car", "emergency"),
    [
        *[({"barrier": kind}, LONG, LONG) for kind in ("bollard", "gate", "block", "novel")],
        *[({"barrier": kind}, SHORT, SHORT) for kind in ("cattle_grid", "toll_booth")],
        ({"barrier": "gate", "access": "yes"}, SHORT, SHORT),
        ({"barrier": "bollard", "motor_vehicle": "yes"}, SHORT, SHORT),
        ({"barrier": "toll_booth", "access": "no"}, LONG, LONG),
        ({"barrier": "bollard", "emergency": "yes"}, LONG, SHORT),
        ({"barrier": "gate", "access": "emergency"}, LONG, SHORT),
        ({"barrier": "height_restrictor", "maxheight": "2.1"}, LONG, LONG),
    ],
)
def test_a_barrier_shuts_unless_its_tags_open_it(tmp_path, tags, car, emergency):
    found = [km_across(short_cut(tags), tmp_path, profile=p) for p in (*BOTH, "free-flow")]
    assert found == pytest.approx([car, emergency, SHORT], abs=0.005)


@pytest.mark.parametrize(
    ("tags", "fits", "too_large"),
    [
        ({"maxheight": "11 ft"}, {"height": 3.3}, {"height": 3.4}),
        ({"maxheight": "320 cm"}, {"height": 3.2}, {"height": 3.3}),
        ({"maxweight": "7,5"}, {"tonnes": 7.5}, {"tonnes": 8}),
        ({"maxweight": "10 st"}, {"tonnes": 9}, {"tonnes": 9.1}),
        ({"maxweight": "12,000 lbs"}, {"tonnes": 5.4}, {"tonnes": 5.5}),
    ],
)
def test_the_vehicle_s_size_is_held_against_limits_in_any_unit(tmp_path, tags, fits, too_large):
    found = [km_across(short_cut(**tags), tmp_path, **size) for size in (fits, too_large)]
    assert found == pytest.approx([SHORT, LONG], abs=0.005)


def test_each_side_of_a_bollard_is_driven_right_up_to_it(tmp_path):
    network = network_of(short_cut({"barrier": "bollard"}), tmp_path)
    found = [answer(network, (0, 0), (x, 0), metric="length") for x in (195, 205)]
    assert found == pytest.approx([0.2, 1.2], abs=0.005)


@pytest.mark.parametrize(
    "tags",
    [{"highway": "service"}, {"access": "private"}, {"highway": "track", "tracktype": "grade1"}],
)
def test_a_local_road_reaches_its_places_and_is_never_a_site(tmp_path, tags):
    roads = Map().grid(3).way((200, 200), (1200, 200), **tags)
    network = network_of(roads, tmp_path)
    assert answer(network, (100, 200), (1200, 200), metric="length") == pytest.approx(
        1.1, abs=0.005
    )
    plan = geomfl.plan(network, table([(0, 0)]), table([(1200, 200)]), move_weight=0)
    assert plan.vehicles.node.tolist() == [roads.ids[200, 200]]
    # A vehicle that is stationed there sets off from there.
    assert answer(network, (1200, 200), (100, 200), metric="length") == pytest.approx(
        1.1, abs=0.005
    )


@pytest.mark.parametrize("seed", range(8))
def test_no_tangle_of_local_roads_shortens_a_route_between_streets(tmp_path, seed):
    rng, roads = np.random.default_rng(seed), Map().blocks(5)
    before = digraph(roads.graph(tmp_path))
    spots = [*roads.ids, *map(tuple, rng.integers(1, 400, (12, 2)).tolist())]
    for _ in range(25):
        ends = (spots[at] for at in rng.choice(len(spots), 3, replace=False))
        roads.way(*ends, highway="service", oneway=rng.choice(["no", "yes"]))
    assert_valid(graph := roads.graph(tmp_path))
    after = dict(nx.all_pairs_dijkstra_path_length(digraph(graph)))
    for start, lengths in nx.all_pairs_dijkstra_path_length(before):
        assert {end: after[start][end] for end in lengths} == pytest.approx(lengths)


def islands(**tags):
    roads = Map().grid(4).grid(4, x=2000)
    ferry = {"highway": None, "route": "ferry", "motorcar": "yes", "duration": "00:10"} | tags
    return roads.way((300, 100), (1000, 150), (2000, 100), **ferry)


def test_a_ferry_takes_its_duration_and_one_wait_if_it_is_asked_for(tmp_path):
    roads = islands()
    piers = roads.ids[300, 100], roads.ids[2000, 100]
    assert cost(roads.graph(tmp_path), *piers) == np.inf
    for wait in (0, 15):
        graph = roads.graph(tmp_path, ferries=wait)
        assert [cost(graph, *ends, "minutes") for ends in (piers, piers[::-1])] == pytest.approx(
            [10 + wait] * 2
        )
    assert cost(islands(motorcar="no").graph(tmp_path, ferries=0), *piers) == np.inf


def test_signs_junctions_and_towns_each_cost_time_and_less_under_sirens(tmp_path):
    def minutes(roads, profile="car"):
        ends = roads.ids[0, 0], roads.ids[600, 0]
        return cost(roads.graph(tmp_path, profile=profile), *ends, "minutes")

    def lane(**sign):
        roads = Map().way((0, 0), (300, 0), (600, 0), maxspeed="60")
        roads.node(300, 0, **sign)
        return roads

    assert minutes(lane()) == pytest.approx(0.6, abs=1e-3)
    signs = [minutes(lane(highway=sign)) for sign in ("traffic_signals", "stop", "give_way")]
    assert signs == pytest.approx([0.6 + seconds / 60 for seconds in (7, 6, 2)], abs=1e-3)
    assert minutes(lane(highway="stop", direction="backward")) == pytest.approx(0.6, abs=1e-3)
    crossing = lane().way((300, -50), (300, 0), (300, 50), highway="primary")
    assert minutes(crossing) == pytest.approx(0.6 + 8 / 60, abs=1e-3)
    town = lane().grid(20, x=-650, y=-950).way((0, 0), (50, 50))
    assert minutes(town) > minutes(town, "emergency") > minutes(town, "free-flow") + 0.1


def every_rule():
    roads = islands().way((0, 0), (100, 100), highway="busway")
    roads.way((300, 300), (700, 300), highway="service").way((0, 100), (-100, 100))
    roads.way((0, 300), (0, 400), maxheight="2").way((-100, 100), (-200, 100))
    roads.way((-100, 100), (-100, 200)).way((-100, 200), (0, 200))
    roads.node(100, 200, barrier="bollard")
    roads.node(200, 200, highway="traffic_signals")
    return roads.restrict((0, 100), (-100, 100), (-100, 200), restriction="no_right_turn")


@pytest.mark.parametrize("profile", BOTH)
def test_a_download_follows_the_same_rules_as_an_extract(tmp_path, use, profile):
    roads, area, options = (
        every_rule(),
        box(-300, -100, 2400, 500),
        {"profile": profile, "ferries": 5},
    )
    use(serve(overpass=[json_reply({"elements": roads.elements()})]))
    graph = geomfl.Network.from_bbox(area, **options).graph
    assert (graph.nodes.copy_of != graph.nodes.osm_id).sum() == 1
    assert_same(graph, roads.graph(tmp_path, bbox=area, **options))


def test_one_download_serves_every_profile_until_it_is_refreshed(use):
    replies = [json_reply({"elements": Map().grid(size).elements()}) for size in (4, 5)]
    server, area = use(serve(overpass=replies)), box(-100, -100, 500, 500)
    asked = [{}, {"profile": "emergency"}, {"refresh": True}, {"profile": "emergency"}]
    sizes = [len(geomfl.Network.from_bbox(area, **one).graph.nodes) for one in asked]
    assert (sizes, len(server.requests)) == ([12, 12, 21, 21], 2)


@pytest.mark.parametrize("simplify", [True, False])
@pytest.mark.parametrize(("tags", "km"), [({"highway": "busway"}, SHORT), ({"access": "no"}, LONG)])
def test_an_osmnx_graph_follows_the_rules_that_it_holds_tags_for(tmp_path, simplify, tags, km):
    import osmnx

    source = osmnx.graph_from_xml(short_cut(**tags).write(tmp_path), simplify=simplify)
    networks = (geomfl.Network.from_osmnx(source, profile=profile) for profile in BOTH)
    found = [answer(network, (0, 0), (400, 0), metric="length") for network in networks]
    assert found == pytest.approx([LONG, km], abs=0.005)


def test_an_export_keeps_its_rules_and_says_so_to_another_profile(tmp_path):
    network = network_of(every_rule(), tmp_path, profile="emergency", ferries=5)
    path = network.save(tmp_path / "roads.gpkg")
    for again in (geomfl.Network.from_file(path), geomfl.Network.from_osmnx(network.to_networkx())):
        assert_same(network.graph, again.graph)
        assert (again.graph.profile, again.graph.warnings) == (network.graph.profile, ())
    (warning,) = geomfl.Network.from_file(path, profile="car").graph.warnings
    assert "--profile had no effect" in warning


def test_plain_dijkstra_on_the_export_gives_a_plan_s_total(tmp_path):
    area = ["--network", every_rule().write(tmp_path), "--ferries", 5]
    table([(0, 100), (0, 0)]).to_csv(tmp_path / "fleet.csv")
    table([(-100, 200), (700, 300), (2300, 300), (100, 300)]).to_csv(tmp_path / "demand.csv")
    files = ["--fleet", tmp_path / "fleet.csv", "--demand", tmp_path / "demand.csv"]
    command("network", *area, "--out", tmp_path / "roads.gpkg")
    command("plan", *area, *files, "--calls", 40, "--out", tmp_path / "plan")
    summary = summary_of(tmp_path / "plan")
    totals = [summary[state]["total"] for state in ("before", "after")]
    assert Export(tmp_path / "roads.gpkg").totals(tmp_path / "plan") == pytest.approx(totals)
    assert (summary["moved"], summary["left_out"]["points"]) == (2, 0)

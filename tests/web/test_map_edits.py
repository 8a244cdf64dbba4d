"""Adding a vehicle and shutting a road, by mouse, finger and keyboard."""

import io
import zipfile

import numpy as np
import pandas as pd
import pytest
import shapely
from playwright.sync_api import expect
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

import geomfl
from geomfl.network.closures import with_closures
from geomfl.network.graph import edge_lines
from geomfl.output.map.packing import pack_lines
from tests.cli.running import DATA
from tests.network.maps import Map, in_degrees
from tests.planning.towns import table
from tests.web.desks import mean_of

pytestmark = pytest.mark.filterwarnings("ignore::geomfl.GeomflWarning")
TOWN, DEMAND = DATA / "town.osm.gz", DATA / "demand.csv"
TABLET = {"width": 768, "height": 1024, "has_touch": True, "is_mobile": True}
SPOT = {"lat": 44.98356, "lon": -34.99308}


def at(x, y):
    return table([(x, y)]).iloc[0].to_dict()


def downloaded(desk, name, folder):
    zipfile.ZipFile(io.BytesIO(desk.send("/api/desk/download", {"plan": False})[1])).extract(
        name, folder
    )
    return folder / name


def test_an_added_vehicle_has_the_fleet_s_turn_out(serving, visit, town, tmp_path):
    fleet = pd.read_csv(DATA / "fleet.csv").assign(turnout_min=2)
    fleet.to_csv(tmp_path / "fleet.csv", index=False)
    desk = serving(TOWN, tmp_path / "fleet.csv", DEMAND)
    desk.act("add", **SPOT)
    more = pd.concat([fleet, pd.DataFrame([{"id": "new", "turnout_min": 2, **SPOT}])])
    user = visit(desk)
    assert user.mean == round(geomfl.evaluate(town, more, DEMAND).summary["after"]["mean"], 2)
    assert "New 1 is like the fleet's usual vehicle: turn-out 2:00" in user.page.inner_text(
        "#basis"
    )


def test_a_new_vehicle_takes_the_worse_of_its_kind_s_middle_values(start, town, visit, tmp_path):
    day, night = ("08:00", "20:00"), ("22:00", "06:00")
    starts, ends = zip(day, day, day, night, night, day, night, strict=True)
    fleet = pd.read_csv(DATA / "fire.csv").assign(
        turnout_s=[30, 60, 60, 90, 600, 120, 180],
        speed_kmh=[50, 50, 50, 90, 20, 40, 30],
        weight=[1, 1, 1, 1, 5, 2, 3],
        seats=[900, 900, 800, 900, 10, 700, 600],
        shift_start=starts,
        shift_end=ends,
    )
    desk = start(town, fleet, DEMAND, capacity="seats")
    names = ["kind", "turnout_min", "speed_kmh", "weight", "seats", "shift_start", "shift_end"]

    def last():
        return pd.read_csv(downloaded(desk, "fleet.csv", tmp_path)).iloc[-1]

    desk.act("add", **SPOT)
    assert last()[names].tolist() == ["ENGINE", 1, 50, 1, 900, *day]
    assert pd.isna(last().station)
    user = visit(desk)
    user.marker("New 1").click()
    user.page.get_by_label("Its kind").select_option("TRUCK")
    expect(user.page.locator("#basis")).to_contain_text("kind TRUCK, turn-out 3:00")
    assert last()[names].tolist() == ["TRUCK", 3, 30, 3, 600, *night]
    desk.act("remove", id="New 1")
    desk.act("kind", id="T2", kind="engine")
    assert last()[["kind", "turnout_min"]].tolist() == ["ENGINE", 3]
    assert "Its kinds are ENGINE and TRUCK" in desk.act("kind", id="T2", kind="BOAT")["refused"]


def test_a_fleet_that_has_lost_a_kind_gets_it_back_as_it_was(start, town):
    fleet = pd.read_csv(DATA / "fire.csv").assign(turnout_min=[0] * 5 + [2, 2])
    desk = start(town, fleet, DEMAND, needs="1 TRUCK")
    for name in ("T1", "T2"):
        assert desk.scenario("remove", id=name)
    new = pd.DataFrame([{"turnout_min": 2, **SPOT}])
    expected = geomfl.evaluate(town, new, DEMAND).summary["after"]["mean"]
    assert mean_of(desk.scenario("add", **SPOT)) == pytest.approx(expected)


@pytest.fixture
def river(tmp_path):
    """A bridge of four decks, over a street that crosses and one that runs along beneath it.

    A lane far to the north is the only other way across.
    """
    roads = Map().grid(3, y=-100).grid(3, x=2000, y=-100)
    decks = {-12: "Lower Level", -4: "Upper Level", 4: "Upper Level", 12: "Outer Roadway"}
    for y, name in decks.items():
        line = [(200, 0), (400, y), (1800, y), (2000, 0)]
        tags = {"oneway": "yes", "bridge": "yes", "name": f"Queen's Bridge {name}"}
        roads.way(*line[:: 1 if y < 0 else -1], highway="motorway", **tags)
    roads.way((200, 100), (200, 900), (600, 900), (2000, 900), (2000, 100), name="North Lane")
    roads.way((600, 900), (600, 30), (600, -300), name="Cross Street")
    roads.way((600, 30), (800, 30), name="Quay")
    table([(0, 0), (100, 0)], id=["A", "B"]).to_csv(tmp_path / "fleet.csv", index=False)
    table([(2200, 0), (600, -300)]).to_csv(tmp_path / "demand.csv", index=False)
    return roads.write(tmp_path), tmp_path / "fleet.csv", tmp_path / "demand.csv"


def pixel_of(user, x, y):
    """Where a place is on the screen, going by the two vehicles of `river`, once they are apart."""
    box = user.page.locator(".folium-map").bounding_box()
    (left, level), centre = user.middle("A"), box["x"] + box["width"] / 2
    scale = (centre - left) / 1100
    return left + scale * x, level - scale * y


def without_bridge(river):
    roads, fleet, demand = river
    cut = {"closures": pd.DataFrame({"wkt": [in_degrees(shapely.box(1200, -50, 1210, 50)).wkt]})}
    return geomfl.evaluate(geomfl.Network.from_file(roads), fleet, demand, **cut).summary["after"]


@pytest.mark.parametrize(("x", "y"), [(1300, 12), (600, -4)])
def test_a_click_shuts_every_deck_and_no_road_beneath(serving, visit, river, tmp_path, x, y):
    user = visit(desk := serving(*river))
    user.press("Shut a road")
    user.page.mouse.click(*pixel_of(user, x, y))
    user.page.wait_for_selector("#closures li")
    expected = without_bridge(river)["mean"]
    assert user.mean == round(expected, 2)
    listed = user.page.inner_text("#closures")
    assert "4 stretches of Queen's Bridge" in listed and "Cross Street" not in listed
    closures = downloaded(desk, "closures.csv", tmp_path / "out")
    again = geomfl.evaluate(geomfl.Network.from_file(river[0]), *river[1:], closures=closures)
    assert again.summary["after"]["mean"] == pytest.approx(expected)


def test_a_point_where_the_decks_have_fanned_out_shuts_them_all(tmp_path):
    roads = Map().way((0, -200), (0, 0), (0, 200)).way((2000, -200), (2000, 0), (2000, 200))
    for side, name in enumerate(
        ["Low Bridge", "Low Bridge upper deck", "Low Bridge outer deck"], -1
    ):
        line = [(0, 200 * side), (400, 9 * side), (1600, 9 * side), (2000, 200 * side)]
        roads.way(*line, highway="primary", bridge="yes", name=name)
    edges = with_closures(roads.graph(tmp_path), [in_degrees(shapely.Point(50, 0))], "").edges
    assert set(edges.name) == {""}


def test_what_is_painted_is_what_is_shut_and_what_stays_open_is_named(serving, river):
    desk, graph = serving(*river), geomfl.Network.from_file(river[0]).graph
    (closure,) = desk.scenario("close", name="", **at(700, 4))["closures"]
    left = set(edge_lines(with_closures(graph, [shapely.from_wkt(closure["wkt"])], "").edges))
    gone = [line for line in edge_lines(graph.edges) if line not in left]
    painted = pack_lines(shapely.get_coordinates(gone), shapely.get_num_coordinates(gone))
    assert len(gone) == 4 and closure["lines"] == painted
    assert closure["stillOpen"].startswith("Still open alongside: Quay.")
    assert "shut already" in desk.act("close", name="", **at(1500, -12))["refused"]
    assert "no road there" in desk.act("close", name="", **at(1500, 400))["refused"]
    assert not desk.scenario("close", name="", **at(700, 30))["closures"][0]["stillOpen"]


@pytest.mark.parametrize(
    ("file", "roads"),
    [
        (
            "manhattan.osm.gz",
            [
                "Ed Koch Queensboro Bridge Lower Level",
                "Ed Koch Queensboro Bridge Outer Roadway",
                "Manhattan Bridge",
                "Williamsburg Bridge",
                "George Washington Bridge (upper level)",
                "Holland Tunnel",
                "Pulaski Bridge",
            ],
        ),
        ("malta.osm.pbf", ["Mriehel Bypass"]),
    ],
)
def test_no_way_leads_past_a_point_on_a_real_bridge_or_divided_road(shared, file, roads):
    graph = geomfl.Network.from_file(shared / "osm" / file).graph
    lines, count = edge_lines(graph.edges), len(graph.nodes)
    for name in roads:
        own = np.flatnonzero(graph.edges.name == name)
        edge = own[graph.edges.km[own].argmax()]
        point = lines[edge].interpolate(0.5, normalized=True)
        edges = with_closures(graph, [point], name).edges
        # The roads that cross here are of a lower class.
        alike = edges.highway == graph.edges.highway[edge]
        assert not shapely.dwithin(edge_lines(edges)[alike], point, 3e-4).any(), name
        ends = graph.edges.tail[edge], graph.edges.head[edge]
        km = dijkstra(csr_array((edges.km, (edges.tail, edges.head)), (count, count)), indices=ends)
        assert min(km[0, ends[1]], km[1, ends[0]]) > 1.3 * graph.edges.km[edge], name


def test_enter_shuts_a_road_and_opens_it_again_and_the_focus_stays(serving, visit, tmp_path):
    table([(0, 0)]).to_csv(fleet := tmp_path / "fleet.csv")
    page = (user := visit(serving(Map().grid(3).write(tmp_path), fleet))).page
    keys, signs = page.keyboard, page.locator(".folium-map .sign")
    page.focus("[data-tool=shut]")
    keys.press("Enter")
    for count in (1, 0, 1):
        keys.press("Enter")
        user.wait()
        assert signs.count() == count
    signs.focus()
    keys.press("Enter")
    expect(signs).to_have_count(0)
    expect(page.locator(".folium-map")).to_be_focused()
    user.press("Side by side")
    page.locator(".folium-map").last.focus()
    keys.press("Control+z")
    expect(page.locator(".folium-map")).to_have_count(1)
    expect(page.locator(".folium-map")).to_be_focused()


MIDDLES = """pins => pins.map(pin => {
    const { x, y, width, height } = pin.getBoundingClientRect();
    return [pin.dataset.vehicle, x + width / 2, y + height / 2];
})"""


def test_a_finger_takes_the_nearest_of_manhattan_s_engines(serving, visit, shared):
    roads, fleet = shared / "osm/manhattan.osm.gz", shared / "points/manhattan_firehouses.csv"
    page = (user := visit(serving(roads, fleet), **TABLET)).page
    page.wait_for_selector("[data-drawn]")
    pins, missed = page.eval_on_selector_all("[data-vehicle]", MIDDLES), 0
    for name, x, y in pins:
        page.touchscreen.tap(x, y)
        missed += page.input_value("#chosen input") != name
    assert (missed, len(pins)) == (0, 47)
    touches, (name, x, y) = page.context.new_cdp_session(page), pins[20]
    for kind, step in (("Start", 0), ("Move", 10), ("Move", 20), ("End", None)):
        points = [] if step is None else [{"x": x, "y": y - step}]
        touches.send("Input.dispatchTouchEvent", {"type": f"touch{kind}", "touchPoints": points})
    page.wait_for_selector("[data-act=undo]:enabled")
    assert page.input_value("#chosen input") == name
    user.press("Side by side")
    expect(page.locator("[data-drawn]")).to_have_count(2)
    found = """pins => pins.filter(pin => {
        const { x, y, width, height } = pin.getBoundingClientRect();
        return document.elementFromPoint(x + width / 2, y + height / 2) === pin;
    }).length"""
    page.wait_for_function(f"({found})([...document.querySelectorAll('[data-vehicle]')]) === 94")


def test_a_finger_that_is_a_little_off_hits_a_road_and_its_sign(serving, visit, river):
    page = (user := visit(serving(*river), **TABLET)).page
    user.press("Shut a road")
    x, y = pixel_of(user, 1300, 900)
    page.touchscreen.tap(x, y + 19)
    expect(page.locator("#closures")).to_contain_text("North Lane")
    user.press("Move")
    box = page.locator(".folium-map .sign").bounding_box()
    page.touchscreen.tap(box["x"] + 8, box["y"] + 8 + 18)
    expect(page.locator("#closures li")).to_have_count(0)

"""What the page asks of the server, without a browser."""

import io
import shlex
import threading
import zipfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pytest

import geomfl
from geomfl._core import progress
from geomfl.solver import methods
from geomfl.web import uploads
from tests.cli.running import geomfl as command
from tests.cli.running import summary_of
from tests.network.maps import Map, degrees
from tests.network.servers import json_reply, serve
from tests.network.test_download import PLACE, ROADS
from tests.network.test_own_lines import RING, layer
from tests.planning.towns import DEMAND, FLEET, network_of, table
from tests.web.desks import Client, mean_of, minutes_in

pytestmark = pytest.mark.filterwarnings("ignore::geomfl.GeomflWarning")

VEHICLES = FLEET.assign(id=["A", "B", "C"], crew=["x", "y", "z"], speed_kmh=[50, 40, None])


def at(x, y):
    return dict(zip(("lon", "lat"), degrees(x, y), strict=True))


@pytest.fixture
def grid(tmp_path):
    return network_of(Map().grid(8), tmp_path)


@pytest.fixture
def desk(start, grid):
    return start(grid, VEHICLES, DEMAND)


def evaluated(network, points, **options):
    return pytest.approx(
        geomfl.evaluate(network, table(points), DEMAND, **options).summary["after"]["mean"]
    )


def test_each_edit_gives_the_library_s_figures_and_undo_retraces_them(desk, grid):
    a, b, c, shut = (600, 600), (100, 0), (100, 100), table([(650, 100)])
    steps = [
        ("move", {"id": "A", **at(*a)}, evaluated(grid, [a, b, c])),
        ("mark", {"id": "C", "busy": True}, evaluated(grid, [a, b])),
        ("remove", {"id": "B"}, evaluated(grid, [a])),
        ("add", at(500, 100), evaluated(grid, [a, (500, 100)])),
        ("close", {"name": "", **at(650, 100)}, evaluated(grid, [a, (500, 100)], closures=shut)),
        (
            "set",
            {"option": "turnout", "value": 1},
            evaluated(grid, [a, (500, 100)], closures=shut, turnout=1),
        ),
    ]
    means = [mean_of(desk.scenario(action, **fields)) for action, fields, _ in steps]
    assert means == [expected for *_, expected in steps]
    assert len(set(means)) == len(means)
    assert [mean_of(desk.scenario("undo")) for _ in means[1:]] == means[-2::-1]
    assert mean_of(desk.scenario("redo")) == means[1]


def test_an_edit_that_cannot_be_is_refused_in_the_page_s_words_and_changes_nothing(desk):
    before = desk.send("/api/desk")
    assert "from any road" in desk.act("move", id="A", **at(9000, 0))["refused"]
    assert "a name of its own" in desk.act("rename", id="A", name=" B ")["refused"]
    assert "lower “Calls an hour”" in desk.act("set", option="rate", value=99)["refused"]
    assert desk.act("set", option="target", value=-1)["refused"].startswith("“Target” must be")
    assert "out of date" in desk.act("accept")["refused"]
    assert desk.send("/api/desk") == before


def test_a_plan_spares_the_pinned_and_the_busy_and_some_of_its_moves_can_be_accepted(start, grid):
    desk = start(grid, table([(0, 100)] * 4, id=list("ABCD")), DEMAND, calls=100)
    desk.act("mark", id="A", fixed=True)
    desk.act("mark", id="B", busy=True)
    first, second = desk.scenario("plan")["proposal"]["moves"]
    assert {first["id"], second["id"]} == {"C", "D"} and first["gain"] >= second["gain"]
    preview = desk.scenario("tick", ids=[first["id"]])
    accepted = desk.scenario("accept")
    places = {one["id"]: one["end"]["at"] for one in accepted["vehicles"]}
    assert places[first["id"]] == pytest.approx(first["end"]["at"], abs=1e-6)
    assert places[second["id"]] == places["A"]
    assert mean_of(accepted) == mean_of(preview) < preview["before"]["figures"][0][2]
    assert not desk.scenario("undo")["proposal"]["accepted"]


@pytest.mark.parametrize("plan", [True, False])
def test_the_command_in_a_download_gives_the_same_from_a_program_s_own_tables(
    start, grid, tmp_path, monkeypatch, plan
):
    options = {"closures": table([(650, 100)]), "speeds": {"residential": 20}, "max_moves": 2}
    desk = start(grid, VEHICLES.assign(id=["=A", "007", "C"]), DEMAND, **options)
    desk.act("close", name="Row 3", **at(250, 300))
    desk.act("plan")
    content = desk.send("/api/desk/download", {"plan": plan})[1]
    zipfile.ZipFile(io.BytesIO(content)).extractall(tmp_path / "unpacked")
    monkeypatch.chdir(tmp_path / "unpacked")
    command(*shlex.split(Path("command.txt").read_text())[1:], "--out", "again")
    folders = Path("plan" if plan else "evaluation"), Path("again")
    assert summary_of(folders[0])["after"] == summary_of(folders[1])["after"]
    assert len({(folder / "moves.csv").read_bytes() for folder in folders}) == 1
    assert pd.read_csv("fleet.csv").crew.tolist() == ["x", "y", "z"]


def test_two_scenarios_are_edited_apart_and_simulated_on_the_same_calls(desk, grid):
    desk.act("compare")
    first, second = desk.act("move", scenario=1, id="A", **at(600, 600))["view"]["scenarios"]
    assert mean_of(second) < mean_of(first)
    shown = desk.act("simulate", rate=1, busy_min=30)["view"]["simulation"]
    other = table([(600, 600), (100, 0), (100, 100)])
    own = geomfl.simulate(grid, FLEET, DEMAND, rate=1, busy_min=30, against=other).summary
    means = [round(60 * one["response"]["mean"]) for one in (own, own["against"])]
    assert [round(60 * minutes_in(cell)) for cell in shown["rows"][0][1:]] == means
    assert "With Scenario B" in shown["verdicts"][0]
    assert desk.act("close", scenario=1, name="", **at(650, 100))["view"]["simulation"] is None
    apart = desk.act("simulate", rate=1, busy_min=30)["view"]["simulation"]
    assert apart["rows"][0][1] == shown["rows"][0][1] and "by itself" in apart["verdicts"][0]
    assert len(desk.act("keep", scenario=1)["view"]["scenarios"][0]["closures"]) == 1


def test_a_search_shows_its_progress_and_can_be_cancelled(desk, monkeypatch):
    begun, ended = threading.Event(), threading.Event()

    def endless(search, *_):
        progress.status("Searching: for ever")
        begun.set()
        try:
            while not ended.wait(0.01):
                search.clock.check()
        finally:
            ended.set()

    with monkeypatch.context() as patch, ThreadPoolExecutor(1) as pool:
        patch.setitem(methods._METHODS, "auto", endless)
        reply = pool.submit(desk.act, "plan")
        assert begun.wait(100)
        assert desk.send("/api/desk/progress")[1] == {"doing": "Searching: for ever"}
        desk.send("/api/desk/cancel", {})
        assert (reply.result(), ended.wait(60)) == ({"refused": "Cancelled."}, True)
    assert desk.scenario("plan")["proposal"]["moves"]


PROJECTED = gpd.points_from_xy(DEMAND.lon, DEMAND.lat + 1e-5, crs=4326).to_crs(32632)
DOUBTS = {
    "demand_column": ("demand", DEMAND.assign(population=7).to_csv(), "population"),
    "decimal": ("demand", "lat,lon,calls\n0°0'3\"N,10°0'3\"E,1.234\n", "comma"),
    "coordinates": ("fleet", FLEET.set_axis(["p", "q"], axis=1).to_csv(index=False), "q"),
    "crs": ("fleet", pd.DataFrame({"x": PROJECTED.x, "y": PROJECTED.y}).to_csv(), "EPSG:32632"),
    "encoding": ("fleet", "id,lat,lon\nSüd,0.001,10.001\n".encode("cp1252"), "cp1252"),
    "road_oneway": ("roads", layer(RING, oneway=["FT", "B"]).to_json(), "oneway"),
    "spread": ("demand", layer(RING).convex_hull.iloc[1:].to_json(), "yes"),
}


@pytest.mark.parametrize("option", DOUBTS)
def test_a_doubt_about_a_file_is_a_question_with_choices(desk, option):
    role, content, choice = DOUBTS[option]
    key = desk.upload("own.txt", content)
    question = desk.act("open", role=role, upload=key, answers={})["question"]
    assert (question["option"], "--" in question["text"]) == (option, False)
    assert choice in dict(question["choices"])
    answers = {option: "q,p" if question["picks"] == 2 else choice}
    view = desk.act("open", role=role, upload=key, answers=answers)["view"]
    assert view["names"][role] == "own.txt"
    flag = f"--{option.replace('_', '-')}"
    assert (flag in view["scenarios"][0]["command"]) == (role != "fleet")


def test_a_shapefile_arrives_in_parts_and_vehicles_off_the_roads_are_set_aside(desk, tmp_path):
    fleet, key = table([(0, 100), (5000, 0)], id=["near", "far"]), ""
    gpd.GeoDataFrame(
        fleet[["id"]], geometry=gpd.points_from_xy(fleet.lon, fleet.lat, crs=4326)
    ).to_file(tmp_path / "a.shp")
    for part in tmp_path.glob("a.*"):
        key = desk.upload(part.name, part.read_bytes(), key)
    view = desk.act("open", role="fleet", upload=key, answers={})["view"]
    assert [one["busy"] for one in view["scenarios"][0]["vehicles"]] == [False, True]
    assert "1 vehicle (far)" in view["notes"]["fleet"][-1]
    assert "from any road" in desk.act("mark", id="far", busy=False)["refused"]


def test_uploads_stay_in_their_folder_and_within_their_limit_and_go_at_the_end(
    tmp_path, monkeypatch
):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    monkeypatch.setattr(uploads, "MAX_KEPT_BYTES", 100)
    with geomfl.serve(port=0) as running:
        desk = Client(running.url)
        for name in ("../../a.csv", "C:\\b.csv", "..", "NUL.csv"):
            desk.upload(name, "x")
        assert "at most" in desk.send("/api/desk/upload?name=large", b"x" * 100)[1]["refused"]
        files = [path for path in tmp_path.rglob("*/*/*") if path.is_file()]
        assert sorted(path.name for path in files) == ["_NUL.csv", "a.csv", "b.csv", "file"]
        assert {len(path.relative_to(tmp_path).parts) for path in files} == {3}
    assert list(tmp_path.iterdir()) == []


def test_roads_by_a_city_s_name_its_stations_and_another_profile(start, monkeypatch, tmp_path):
    station = {"type": "node", "id": 1, **at(0, 100), "tags": {"amenity": "fire_station"}}
    with serve(search=[PLACE], overpass=[ROADS, json_reply({"elements": [station]})]) as server:
        for name, value in (server.env | {"GEOMFL_CACHE_DIR": str(tmp_path)}).items():
            monkeypatch.setenv(name, value)
        desk = start(None, None, DEMAND[:1])
        assert desk.scenario("city", name="Town")["after"] is None
        by_car = desk.scenario("stations", kind="fire_station")
        free = desk.scenario("set", option="profile", value="free-flow")
    assert mean_of(free) < mean_of(by_car)
    assert free["command"] == (
        "geomfl evaluate --city Town --profile free-flow --fleet fleet.csv --demand demand.csv"
    )
    assert [request.endpoint for request in server.requests] == ["search", *["interpreter"] * 2]
    assert "could not be reached" in desk.act("around")["refused"]
    other = desk.upload("far.osm", Map().grid(3, x=90_000).xml())
    view = desk.act("open", role="roads", upload=other, answers={})["view"]
    assert (view["scenarios"][0]["vehicles"], view["notes"]["fleet"][0][:9]) == ([], "Put aside")


def test_a_turn_out_alone_leaves_two_simulated_scenarios_comparable(start, grid):
    desk = start(grid, FLEET, DEMAND, rate=1)
    desk.act("compare")
    table = desk.act("set", scenario=1, option="turnout", value=1)["view"]["comparison"]
    assert table["rows"][0]["change"]["verdict"] == "worse"
    table = desk.act("set", scenario=1, option="rate", value=None)["view"]["comparison"]
    assert table["rows"][0]["change"]["text"] == "–"
    assert "how they count the load" in table["cautions"][0]

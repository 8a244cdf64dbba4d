"""Each dropped file is recognised, asked about, and used, or else says why not."""

import io
import zipfile

import geopandas as gpd
import pandas as pd
import pyproj
import pytest

import geomfl
from geomfl.inputs.coordinates.likely_systems import systems_fitting
from geomfl.web.files.file_roles import roles_of
from tests.cli.running import DATA
from tests.network.maps import Map
from tests.web.desks import mean_of
from tests.web.dropping import agreeing, answer, drop, next_question, opened, pick

pytestmark = pytest.mark.filterwarnings("ignore::geomfl.GeomflWarning")

TOWN = (DATA / "town.osm.gz").read_bytes()
FLEET, DEMAND, LOG = (pd.read_csv(DATA / f"{name}.csv") for name in ("fleet", "demand", "dispatch"))


def swapped(frame):
    lat, lon = (next(one for one in frame if one.lower().startswith(x)) for x in ("lat", "lon"))
    return frame.assign(**{lat: frame[lon], lon: frame[lat]}).to_csv(index=False)


def projected(frame, code):
    x, y = pyproj.Transformer.from_crs(4326, code, always_xy=True).transform(frame.lon, frame.lat)
    return frame.drop(columns=["lat", "lon"]).assign(x=x, y=y).to_csv(index=False)


def mean_in(reply):
    return pytest.approx(mean_of(reply["view"]["scenarios"][0]), abs=1e-3)


@pytest.fixture(scope="module")
def expected(town):
    return geomfl.evaluate(town, FLEET, DEMAND).summary["after"]["mean"]


def test_swapped_axes_get_the_question(serving, visit, expected):
    user = visit(serving(DATA / "town.osm.gz", None, DATA / "demand.csv"))
    pick(user, "fleet", "own.csv", swapped(FLEET))
    assert "Swap them?" in next_question(user)
    answer(user, "Swap them")
    user.page.wait_for_selector("[data-vehicle]")
    assert user.mean == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize(
    ("role", "roads_first"),
    [
        *((role, False) for role in ("fleet", "demand", "log", "zones")),
        ("log", True),
        ("hospitals", True),
    ],
)
def test_swapping_gives_the_figures_of_the_right_file(serving, town, role, roads_first):
    wards = gpd.read_file(DATA / "wards.geojson")
    wrong = {
        "fleet": ("fleet.csv", swapped(FLEET)),
        "demand": ("demand.csv", swapped(DEMAND)),
        "log": ("log.csv", swapped(LOG[:300])),
        "hospitals": ("hospitals.csv", swapped(FLEET[:2])),
        "zones": ("z.json", wards.set_geometry(wards.transform(lambda xy: xy[:, ::-1])).to_json()),
    }[role]
    steps = [("roads", "town.osm.gz", TOWN), (role, *wrong)][:: 1 if roads_first else -1]
    steps += [("fleet", "fleet.csv", FLEET.to_csv(index=False))] if role != "fleet" else []
    desk, asked = serving(), []
    view = [opened(desk, *step, asked) for step in steps][-1]
    assert [one["text"].endswith("Swap them?") for one in asked] == [True]
    assert (bool(view["view"]["names"][role]), view["view"]["aside"]) == (True, [])
    right = geomfl.evaluate(town, FLEET, {"demand": DEMAND, "log": LOG[:300]}.get(role))
    assert right.summary["after"]["mean"] == mean_in(view)


def test_a_latitude_beyond_the_pole_is_asked_about_before_there_are_roads(serving):
    asked = []
    reply = opened(serving(), "fleet", "sf.csv", "id;lat;lon\nE1;-122,41;37,77\n", asked)
    assert reply["view"]["scenarios"][0]["vehicles"][0]["end"]["at"] == [37.77, -122.41]
    assert [one["option"] for one in asked] == ["swap"]


@pytest.mark.parametrize(
    ("lon", "lat", "code"),
    [
        *((8.68, 50.11, code) for code in (25832, 31467, 3857)),
        *((-122.43, 37.76, code) for code in (26910, 2227, 26943)),
        (5.32, 60.39, 25833),
        (-1.5, 53.1, 27700),
        (-73.97, 40.78, 2263),
        (2.35, 48.85, 2154),
        (18.07, 59.33, 3006),
        (151.2, -33.87, 7856),
        (-51.2, -30.03, 31982),
        (36.8, -1.29, 32737),
        (-58.4, -34.6, 5347),
    ],
)
def test_the_usual_code_comes_first_and_no_two_give_one_place(lon, lat, code):
    place = pyproj.Transformer.from_crs(4326, code, always_xy=True).transform(lon, lat)
    first, *others = systems_fitting(place, (lon - 0.1, lat - 0.1, lon + 0.1, lat + 0.1))
    assert first == f"EPSG:{code}"
    for other in others:
        there = pyproj.Transformer.from_crs(other, 4326, always_xy=True).transform(*place)
        assert pyproj.Geod(ellps="WGS84").inv(lon, lat, *there)[2] > 25


def test_the_page_offers_25832_first(serving, visit, tmp_path):
    streets = gpd.GeoSeries.from_wkt(
        ["LINESTRING (8.6 50.1, 8.7 50.1)", "LINESTRING (8.7 50.1, 8.7 50.2)"], crs=4326
    )
    streets.to_file(tmp_path / "roads.geojson")
    user = visit(serving(tmp_path / "roads.geojson"))
    pick(user, "fleet", "w.csv", projected(pd.DataFrame({"lon": [8.69], "lat": [50.11]}), 25832))
    next_question(user)
    assert "EPSG:25832" in user.page.locator("#choices > button").first.inner_text()


def test_projected_points_can_wait_for_the_roads(serving, visit):
    user = visit(serving())
    pick(user, "fleet", "grid.csv", projected(FLEET, 3857))
    assert "EPSG:3857" in next_question(user)
    answer(user, "Wait for the roads")
    user.page.wait_for_selector("#unused:has-text('grid.csv: It will be opened')")
    drop(user, {"town.osm.gz": TOWN})
    assert "on your roads" in next_question(user)
    answer(user, "EPSG:3857")
    user.page.wait_for_selector("[data-vehicle]")
    user.page.wait_for_selector("#unused", state="hidden")


def test_each_dropped_file_is_used_or_says_why_not(serving, visit):
    document = io.BytesIO()
    with zipfile.ZipFile(document, "w") as archive:
        archive.writestr("word/document.xml", "<w/>")
    user, fleet = visit(serving()), FLEET.to_csv(index=False)
    fleets = {"fleet.csv": fleet, "old fleet.csv": fleet, "x.csv": fleet}
    drop(user, {"town.osm.gz": TOWN, **fleets, "far.csv": "lat,lon\n-40,-70\n"})
    for name, label in {
        "fleet.csv": "The fleet",
        "old fleet.csv": "The fleet",
        "x.csv": "Do not open it",
        "far.csv": "The demand",
    }.items():
        user.page.wait_for_selector(f"dialog[open]:has-text('does {name} hold')")
        answer(user, label)
    user.page.wait_for_selector("[data-vehicle]", timeout=30_000)
    for name in ("old fleet.csv", "x.csv"):
        assert name in user.page.inner_text("body")
    drop(user, {"a.prj": "GEOGCS[]", "notes.docx": document.getvalue(), "empty.csv": ""})
    user.page.wait_for_selector("#unused:has-text('empty.csv is empty')")
    user.press("Side by side")
    lines = user.page.locator("#unused li:visible").all_inner_texts()
    named = ["old fleet.csv", "x.csv", "far.csv", "a.prj", "notes.docx", "empty.csv"]
    assert [line[: len(name)] for line, name in zip(lines, named, strict=True)] == named
    user.press("Clear this list")
    assert not user.page.is_visible("#unused")


@pytest.mark.parametrize(
    ("path", "role", "evidence"),
    [
        ("dispatch/san_francisco_2020.csv.gz", "log", "content"),
        ("dispatch/san_francisco_roads.zip", "roads", "content"),
        ("dispatch/san_francisco_units.csv", "fleet", "content"),
        ("dispatch/san_francisco_hospitals.csv", "hospitals", "clue"),
        ("dispatch/san_francisco_stations.csv", "fleet", ""),
        ("dispatch/raleigh.csv", "log", "content"),
        ("osm/piedmont.graphml", "roads", "content"),
        ("points/manhattan_density_2000.tif.zip", "demand", "content"),
        ("points/manhattan_island.geojson", "zones", ""),
        ("points/porto_alegre_hexgrid.csv", "demand", ""),
    ],
)
def test_real_files_are_recognised(shared, path, role, evidence):
    found = roles_of(shared / path)
    assert (found["likely"][0], found["evidence"]) == (role, evidence)


@pytest.mark.parametrize("header", ["address", "Location 1"])
def test_a_file_of_addresses_is_refused_at_once(serving, header):
    desk = serving()
    content = f"name,zipCode,district,built,{header}\nE1,21215,5,1962,2700 Glenn Ave\n"
    key = desk.upload("stations.csv", content)
    dropped = desk.send("/api/desk/roles", {"upload": key})[1]
    for reply in (dropped, desk.act("open", role="fleet", upload=key)):
        assert reply["refused"].startswith("stations.csv holds no coordinates.")
        assert "does not look up addresses" in reply["refused"]


def test_a_log_with_addresses_and_strange_headers_may_still_be_a_log(tmp_path):
    content = "nr,zip,T1,T2,Location\n1,21215,2025-03-31 17:45,2025-03-31 17:50,2 Upland Rd\n"
    (path := tmp_path / "export.csv").write_text(content)
    assert roles_of(path)["likely"][0] == "log"


@pytest.mark.parametrize("place", ["476210;5551020", "8,68;50,11", "8.68123;50.11234"])
@pytest.mark.parametrize("other", ["plz;60311", "speed;50"])
def test_only_columns_that_may_be_coordinates_are_offered_as_such(serving, place, other):
    desk, (header, cell) = serving(), other.split(";")
    key = desk.upload("own.csv", f"{header};p;q\n{cell};{place}\n")
    assert desk.send("/api/desk/roles", {"upload": key})[1]["roles"]["likely"][0] == "fleet"
    question = desk.act("open", role="fleet", upload=key)["question"]
    assert list(dict(question["choices"])) == ["p", "q"]


def test_other_files_count_keep_their_own_hints_and_can_be_taken_off(serving, town, expected):
    desk = serving(DATA / "town.osm.gz", DATA / "fleet.csv")
    # Each file has a system of its own.
    zone = pyproj.CRS(gpd.points_from_xy(DEMAND.lon, DEMAND.lat, crs=4326).estimate_utm_crs())
    assert expected == mean_in(opened(desk, "demand", "d.csv", projected(DEMAND, zone)))
    sites = DEMAND[["lat", "lon"]][::40]
    opened(desk, "candidates", "sites.csv", projected(sites, 3857))
    planned = geomfl.plan(town, FLEET, DEMAND, candidates=sites).summary["after"]["mean"]
    assert planned == mean_in(desk.act("plan"))
    speeds = pd.DataFrame({"highway": ["residential"], "speed_kmh": [10]})
    slow = geomfl.evaluate(town, FLEET, DEMAND, speeds=speeds).summary["after"]["mean"]
    assert slow == mean_in(opened(desk, "speeds", "speeds.csv", speeds.to_csv(index=False)))
    assert expected == mean_in(desk.act("take_off", role="speeds"))
    shut = FLEET[["lat", "lon"]][:2] + 0.0002
    closed = geomfl.evaluate(town, FLEET, DEMAND, closures=shut).summary["after"]["mean"]
    assert closed == mean_in(opened(desk, "closures", "shut.csv", shut.to_csv(index=False)))
    assert expected == mean_in(agreeing(desk, "take_off", role="closures"))
    assert "far from" in opened(desk, "hospitals", "h.csv", "lat,lon\n-40,-70\n")["refused"]
    view = opened(desk, "roads", "far.osm", Map().grid(3, x=90_000).xml())["view"]
    assert sorted(line.split()[2] for line in view["aside"]) == [
        "d.csv.",
        "fleet.csv.",
        "sites.csv.",
    ]
    assert desk.act("forget_aside")["view"]["aside"] == []


def test_a_downloaded_fleet_brings_its_busy_marks_back(serving):
    desk = serving(DATA / "town.osm.gz", DATA / "fleet.csv", DATA / "demand.csv")
    shown = desk.act("mark", id=FLEET.id[5], busy=True)
    _, content = desk.send("/api/desk/download", {"name": "shown"})
    file, asked = zipfile.ZipFile(io.BytesIO(content)).read("fleet.csv"), []
    again = opened(desk, "fleet", "fleet.csv", file, asked)
    marks = [one["busy"] for one in again["view"]["scenarios"][0]["vehicles"]]
    assert (marks, asked) == ([at == 5 for at in range(len(FLEET))], [])
    assert mean_of(shown["view"]["scenarios"][0]) == mean_in(again)
    assert mean_of(desk.scenario("mark", id=FLEET.id[5], busy=False)) != mean_in(again)


def test_a_swapped_fleet_does_not_lose_a_damaged_row(serving):
    first, second, *rest = swapped(FLEET).splitlines()
    damaged = "\n".join([first, *rest, f"{second},1,2,3"])
    assert "row 9" in opened(serving(DATA / "town.osm.gz"), "fleet", "f.csv", damaged)["refused"]


def test_times_in_utc_get_the_question_of_the_time_zone(serving, visit):
    user = visit(serving())
    log = "id,received,on_scene\n1,2025-03-31T17:45:00Z,2025-03-31T17:50:00Z\n"
    drop(user, {"log.csv": log})
    assert "time zone" in next_question(user)
    user.page.get_by_label("The time zone").select_option("America/New_York")
    answer(user, "Use")
    user.page.wait_for_selector("#other-sources:has-text('log.csv')", state="attached")
    assert "UTC" not in user.page.text_content(".panel")


def test_zones_leave_a_plan_on_offer(serving):
    desk = serving(DATA / "town.osm.gz", DATA / "fleet.csv", max_moves=1)
    moves = desk.scenario("plan")["proposal"]["moves"]
    view = opened(desk, "zones", "wards.json", (DATA / "wards.geojson").read_bytes())["view"]
    assert view["scenarios"][0]["proposal"]["moves"] == moves


def test_a_log_s_strange_headers_are_asked_about_in_turn(serving):
    names = {"Dispatched": "T1", "On Scene": "T2", "Available": "T3"}
    desk, answers = serving(), {}
    key = desk.upload("log.csv", LOG[:100].rename(columns=names).to_csv(index=False))
    for column in names.values():
        question = desk.act("open", role="log", upload=key, answers=answers)["question"]
        answers = {"columns": next(value for value, text in question["choices"] if text == column)}
    (note, *_) = desk.act("open", role="log", upload=key, answers=answers)["view"]["notes"]["log"]
    for field, column in {"dispatched": "T1", "on_scene": "T2", "available": "T3"}.items():
        assert f"{field} from '{column}'" in note


def test_a_swapped_file_is_downloaded_as_corrected(serving, town, expected, tmp_path):
    desk = serving(DATA / "town.osm.gz", DATA / "fleet.csv")
    opened(desk, "demand", "own.csv", swapped(DEMAND))
    for name in ("shown", "project"):
        archive = zipfile.ZipFile(io.BytesIO(desk.send("/api/desk/download", {"name": name})[1]))
        (own,) = (one for one in archive.namelist() if one.endswith("own.csv"))
        again = geomfl.evaluate(town, FLEET, archive.extract(own, tmp_path / name))
        assert again.summary["after"]["mean"] == pytest.approx(expected)

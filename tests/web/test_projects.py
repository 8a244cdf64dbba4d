"""Work is saved as it is done, and reopens with the same figures wherever it is taken."""

import errno
import io
import shutil
import zipfile
from datetime import date
from decimal import Decimal

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

import geomfl
from geomfl.errors import GeomflError, GeomflWarning
from geomfl.web.projects import project_file, project_values
from tests.cli.running import DATA, summary_of
from tests.network.maps import Map
from tests.network.servers import serve
from tests.network.test_download import PLACE, ROADS
from tests.network.test_own_lines import RING, layer
from tests.planning.towns import DEMAND, FLEET, network_of, table
from tests.web.desks import mean_of
from tests.web.saving import agreed, at, copy_of, desk_on, roads_in, shown, view
from tests.web.seen import repeated, unpacked

pytestmark = pytest.mark.filterwarnings("ignore::geomfl.GeomflWarning")
VEHICLES = FLEET.assign(id=["A", "B", "C"])


@pytest.fixture
def grid(tmp_path):
    return network_of(Map().grid(8), tmp_path)


@pytest.fixture
def elsewhere(tmp_path, monkeypatch):
    """Open a mailed project on a desk with an empty cache."""

    def elsewhere(content):
        monkeypatch.setenv("GEOMFL_CACHE_DIR", str(tmp_path / "another cache"))
        (path := tmp_path / "mailed.geomfl").write_bytes(content)
        return desk_on(project=path)

    return elsewhere


def repeated_mean(desk, folder):
    """The mean that the command in the desk's download gives."""
    download = unpacked(desk.send("/api/desk/download", {"name": "shown"})[1], folder / "unpacked")
    return pytest.approx(summary_of(repeated(download))["after"]["mean"])


def test_a_day_s_work_reopens_the_same_after_its_files_are_gone(tmp_path, elsewhere):
    own = shutil.copytree(DATA, tmp_path / "own")
    points = pd.read_csv(own / "demand.csv")
    gpd.GeoDataFrame(
        points.drop(columns=["lat", "lon"]), geometry=gpd.points_from_xy(points.lon, points.lat)
    ).set_crs(4326).to_crs(3857).to_file(own / "people.shp")
    (own / "speeds.csv").write_text("highway,speed_kmh\nresidential,22\n")
    options = {"speeds": own / "speeds.csv", "turnout": 1, "move_cost": 3}
    files = roads_in(own / "town.osm.gz"), own / "fleet.csv", own / "people.shp"
    with desk_on(*files, **options) as desk:
        first, second, third, *_ = view(desk)["scenarios"][0]["vehicles"]
        lat, lon = third["start"]["at"]
        desk.scenario("mark", id=first["id"], busy=True)
        desk.scenario("mark", id=second["id"], fixed=True)
        desk.scenario("add", lat=lat, lon=lon)
        desk.scenario("close", name="", lat=lat, lon=lon)
        desk.scenario("set", option="target", value=5)
        desk.scenario("compare")
        desk.scenario("set", scenario=1, option="profile", value="emergency")
        desk.scenario("plan", scenario=1)
        desk.scenario("accept", scenario=1)
        moves = desk.scenario("plan")["proposal"]["moves"]
        desk.scenario("tick", ids=[moves[0]["id"]])
        shutil.rmtree(own)
        before, content = shown(desk), copy_of(desk)
    assert str(tmp_path).encode() not in zipfile.ZipFile(io.BytesIO(content)).read("project.json")
    with elsewhere(content) as desk:
        assert shown(desk) == before
        mean = mean_of(desk.scenario("accept"))
        assert mean == mean_of(before["scenarios"][0]) == repeated_mean(desk, tmp_path)
        assert mean_of(desk.scenario("set", option="profile", value="free-flow")) < mean
        assert "fire station" in agreed(desk, "stations", kind="fire_station")["names"]["fleet"]


def test_a_program_s_own_network_and_tables_reopen_the_same(grid, elsewhere):
    fleet = VEHICLES.assign(code=["007", "1", None], crew=[1, 2, 3], since=pd.Timestamp("2020-1-2"))
    demand = gpd.GeoDataFrame(geometry=gpd.points_from_xy(DEMAND.lon, DEMAND.lat), crs=4326)
    options = {"closures": table([(650, 100)]), "speeds": {"residential": 20}}
    question = {"fleet": FLEET.to_dict("records")}
    with desk_on(grid, fleet, demand.to_crs(3857), **options, candidates=DEMAND) as desk:
        desk.scenario("move", id="A", **at(600, 600))
        before, content = shown(desk), copy_of(desk)
        answer = desk.send("/api/plan", question)[1]["vehicles"]
    with elsewhere(content) as desk:
        assert shown(desk) == before
        assert desk.send("/api/plan", question)[1]["vehicles"] == answer


def test_tables_and_values_keep_their_types():
    times = pd.to_datetime(["2024-03-31 00:30", "2024-03-31 03:00", None])
    frame = pd.DataFrame(
        {
            "exact": [0.1 + 0.2, np.inf, np.nan],
            "text": ["007", "=A", None],
            "whole": pd.array([1, None, 2**60], "Int64"),
            "kind": pd.Categorical(["a", "b", "a"]),
            "naive": times,
            "zoned": times.tz_localize("Europe/Lisbon"),
            3: [date(2024, 1, 2), Decimal("1.10"), (1, b"x")],
        },
        index=pd.Index(["x", "y", "z"], name="id"),
    )
    again = project_values.table_from(project_values.table_members(frame).__getitem__)
    pd.testing.assert_frame_equal(again, frame, check_exact=True)


def test_a_downloaded_city_reopens_with_no_server(elsewhere, monkeypatch, tmp_path):
    with serve(search=[PLACE], overpass=[ROADS]) as server, monkeypatch.context() as patch:
        for name, value in (server.env | {"GEOMFL_CACHE_DIR": str(tmp_path / "cache")}).items():
            patch.setenv(name, value)
        with desk_on() as desk:
            desk.scenario("city", name="Testville")
            desk.scenario("add", **at(100, 100))
            before, content = shown(desk), copy_of(desk)
    with elsewhere(content) as desk:
        assert shown(desk) == before
        assert mean_of(before["scenarios"][0]) == repeated_mean(desk, tmp_path)


def test_roads_too_large_to_mail_are_kept_as_built_and_the_page_says_so(
    tmp_path, elsewhere, monkeypatch
):
    monkeypatch.setattr(project_file, "MOST_ROAD_SOURCE_BYTES", 10)
    layer(RING).to_file(roads := tmp_path / "roads.shp")
    with desk_on(roads_in(roads), table([(0, 0)])) as desk:
        mean, content = mean_of(view(desk)["scenarios"][0]), copy_of(desk)
    with elsewhere(content) as desk:
        assert mean_of(view(desk)["scenarios"][0]) == mean and not view(desk)["hasProfiles"]
        assert "“Driving”" in view(desk)["project"]["remarks"][0]


def test_a_desk_that_nobody_edits_leaves_nothing_behind(grid, saved_work):
    with desk_on(grid, VEHICLES, DEMAND) as desk:
        assert desk.send("/api/plan", {"fleet": FLEET.to_dict("records")})[0] == 200
        assert "refused" in desk.act("remove", id="nobody")
    assert not saved_work.parent.exists()


def test_work_is_offered_until_it_is_deleted_and_starting_again_resets_the_options(
    grid, saved_work
):
    with desk_on(grid, VEHICLES, DEMAND, target=7) as desk:
        desk.scenario("move", id="A", **at(600, 600))
        desk.act("save_project", name="North")
        before, empty = shown(desk), desk.act("start_again")["view"]
        with desk_on() as fresh:
            assert empty["scenarios"] == view(fresh)["scenarios"] and not empty["canUndo"]
    with desk_on() as desk, desk_on() as other:
        (offer,) = view(desk)["project"]["offered"]
        assert (offer["name"], offer["place"]) == ("North", grid.graph.name)
        desk.act("resume_project", key=offer["key"])
        assert shown(desk) == before
        for action in ("resume_project", "forget_project"):
            assert "open in another desk" in other.act(action, key=offer["key"])["refused"]
        desk.act("start_again")
        assert other.act("forget_project", key=offer["key"])["view"]["project"]["offered"] == []
    assert list(saved_work.iterdir()) == []


def test_the_same_flags_reopen_a_project_and_others_are_refused(tmp_path):
    VEHICLES.to_csv(fleet := tmp_path / "fleet.csv", index=False)
    layer(RING).to_file(roads := tmp_path / "roads.shp")
    path = tmp_path / "new" / "study.geomfl"
    with desk_on(roads_in(roads), fleet, project=path, target=5) as desk:
        desk.scenario("set", option="target", value=6)
        before = shown(desk)
        with pytest.raises(GeomflError, match="open in another desk"):
            geomfl.serve(port=0, project=path)
    content = path.read_bytes()
    for flags in ({"target": 7}, {"demand": DEMAND}, {"fleet": VEHICLES}, {"turnout": 1}):
        with pytest.raises(GeomflError, match=rf"`{next(iter(flags))}` cannot be used with study"):
            geomfl.serve(port=0, project=path, **flags)
    fleet.write_text("changed")
    with (
        pytest.warns(GeomflWarning, match="`fleet` has changed"),
        desk_on(roads_in(roads), fleet, project=path, target=5) as desk,
    ):
        assert shown(desk) == before and "Reopened" in view(desk)["project"]["notices"][0]
    with desk_on(project=path, units="imperial") as desk:
        assert view(desk)["notation"] != before["notation"]
        (offer,) = desk.act("start_again")["view"]["project"]["offered"]
        desk.act("forget_project", key=offer["key"])
    assert path.read_bytes() == content and list(path.parent.iterdir()) == [path]


def test_bad_flags_make_no_project(grid, tmp_path):
    (bad := tmp_path / "fit.json").write_text("{")
    with pytest.raises(GeomflError) as raised:
        geomfl.serve(grid, VEHICLES, port=0, project=tmp_path / "a.geomfl", calibration=bad)
    assert str(bad) in str(raised.value) and not list(tmp_path.glob("*a.geomfl*"))


def test_a_failure_to_save_is_shown_and_asked_about_until_it_is_mended(grid, tmp_path, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    with desk_on(grid, VEHICLES, project=(path := tmp_path / "study.geomfl")) as desk:
        content = path.read_bytes()
        with monkeypatch.context() as patch:
            patch.setattr("os.fsync", full)
            assert "disk is full" in desk.act("remove", id="A")["view"]["project"]["failure"]
            assert "not saved" in desk.act("start_again")["question"]["text"]
            assert path.read_bytes() == content and not list(tmp_path.glob("*.draft"))
        assert desk.act("save_project", name="")["view"]["project"]["failure"] == ""
        before = shown(desk)
    with desk_on(project=path) as desk:
        assert shown(desk) == before


def test_a_file_that_someone_else_has_replaced_is_left_alone(grid, tmp_path, saved_work):
    with desk_on(grid, VEHICLES, project=(path := tmp_path / "study.geomfl")) as desk:
        path.write_bytes(b"a colleague's")
        assert "someone else" in desk.act("remove", id="A")["view"]["project"]["notices"][0]
        before = shown(desk)
    assert path.read_bytes() == b"a colleague's"
    with desk_on(project=next(saved_work.glob("*.geomfl"))) as desk:
        assert shown(desk) == before


def test_a_log_that_is_the_demand_is_held_once_and_reopens_the_same(elsewhere):
    with desk_on(roads_in(DATA / "town.osm.gz"), DATA / "units.csv") as desk:
        upload = desk.upload("dispatch.csv", (DATA / "dispatch.csv").read_bytes())
        assert agreed(desk, "open", role="log", upload=upload)["names"]["demand"] == "dispatch.csv"
        before, content = shown(desk), copy_of(desk)
    names = zipfile.ZipFile(io.BytesIO(content)).namelist()
    assert sum(name.endswith("dispatch.csv") for name in names) == 1
    with elsewhere(content) as desk:
        assert shown(desk) == before


def test_a_project_that_is_dropped_on_an_empty_one_is_kept_in_that_file(grid, tmp_path):
    with desk_on(grid, VEHICLES) as desk:
        before, content = shown(desk), copy_of(desk)
    with desk_on(project=tmp_path / "mine.geomfl", target=5) as desk:
        desk.act("open_project", upload=desk.upload("sent.geomfl", content))
    with desk_on(project=tmp_path / "mine.geomfl", target=5) as desk:
        assert shown(desk) == before

"""However the real command ends, its work can be reopened and its temporary files go."""

import random
import signal
import subprocess
import threading
from contextlib import contextmanager, suppress
from http.client import HTTPException
from itertools import count

import pytest

import geomfl
from geomfl.web.projects.project_file import read_project
from tests.cli.running import DATA
from tests.web import desks
from tests.web.desks import mean_of
from tests.web.saving import at, desk_on, roads_in, view
from tests.web.tabs import five_at_a_corner

pytestmark = pytest.mark.filterwarnings("ignore::geomfl.GeomflWarning")
TOWN = ("--network", DATA / "town.osm.gz", "--fleet", DATA / "fleet.csv")


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    """The command's folder of temporary files."""
    (folder := tmp_path / "scratch").mkdir()
    monkeypatch.setenv("TMPDIR", str(folder))
    return folder


@contextmanager
def started(*arguments):
    command = [*desks.PROGRAM, "serve", "--port", "0", "--quiet", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process, desks.Client(process.stdout.readline().strip())
        finally:
            process.kill()


def first_id(path, tmp_path):
    return read_project(path, tmp_path).board.scenarios[0].vehicles[0].id


def test_killed_at_any_moment_the_desk_reopens_with_every_edit_it_answered(tmp_path, scratch):
    chance, path, numbers = random.Random(29), tmp_path / "study.geomfl", count()
    possible = None
    for _ in range(3):
        with started(*TOWN, "--project", path) as (process, desk):
            told = view(desk)["scenarios"][0]["vehicles"][0]["id"]
            assert possible is None or told in possible
            assert len(list(scratch.iterdir())) == 1
            names, killer = [told], threading.Timer(chance.uniform(0, 0.3), process.kill)
            with suppress(OSError, HTTPException):
                for step in count():
                    if step == 3:
                        killer.start()
                    if step % 3 == 2:
                        possible = names.pop(), names[-1]
                        desk.scenario("undo")
                    else:
                        names.append(f"V{next(numbers)}")
                        possible = names[-2:]
                        desk.scenario("rename", id=names[-2], name=names[-1])
                    assert first_id(path, tmp_path) == names[-1]
            killer.join()
    with desk_on(project=path) as desk:
        scenario = view(desk)["scenarios"][0]
    assert scenario["vehicles"][0]["id"] in possible
    right = geomfl.evaluate(geomfl.Network.from_file(TOWN[1]), TOWN[3]).summary["after"]["mean"]
    assert mean_of(scenario) == pytest.approx(right)
    assert [one.name for one in tmp_path.glob("*.geomfl*")] == [path.name]


def test_the_page_offers_the_work_of_a_desk_that_was_killed(visit, scratch):
    with started(*TOWN) as (_, desk):
        user = visit(desk)
        name = user.page.locator("[data-vehicle]").first.get_attribute("data-vehicle")
        desk.scenario("mark", id=name, busy=True)
        desk.scenario("set", option="turnout", value=1)
        user.page.reload()
        mean = user.mean
        user.page.close()
    with started() as (_, desk):
        user = visit(desk)
        assert "town.osm.gz" in user.page.inner_text("main")
        user.page.get_by_role("button", name="town.osm.gz").first.click()
        user.marker(name).wait_for()
        assert user.mean == mean
        user.page.close()


@pytest.mark.skipif(not hasattr(signal, "SIGHUP"), reason="Windows has no such signal")
def test_closing_the_terminal_removes_the_dropped_files(visit, scratch, request):
    # Tests that run under nohup would hand that on to the desk. A handler is not handed on.
    if signal.getsignal(signal.SIGHUP) == signal.SIG_IGN:
        signal.signal(signal.SIGHUP, lambda *_: None)
        request.addfinalizer(lambda: signal.signal(signal.SIGHUP, signal.SIG_IGN))
    with started() as (process, desk):
        page = visit(desk).page
        page.set_input_files("[data-role=fleet]", DATA / "fleet.csv")
        page.wait_for_function("document.body.textContent.includes('fleet.csv')")
        page.close()
        assert list(scratch.rglob("fleet.csv"))
        process.send_signal(signal.SIGHUP)
        process.send_signal(signal.SIGHUP)
        process.wait(60)
    assert list(scratch.iterdir()) == []


def test_a_project_is_named_mailed_put_away_and_opened_on_the_page(visit, serving, tmp_path):
    user = visit(serving(DATA / "town.osm.gz", DATA / "fleet.csv", turnout=1))
    page, mean = user.page, user.mean
    assert "Start again" in page.inner_text("body")
    page.get_by_label("Project name").fill("<b>North</b> 2027")
    with page.expect_download() as download:
        user.press("Save a copy to mail")
    download.value.save_as(path := tmp_path / download.value.suggested_filename)
    assert path.name == "_b_North__b_ 2027.geomfl"
    user.press("Start again")
    page.get_by_role("button", name="Delete <b>North</b> 2027").click()
    user.press("Delete it")
    page.locator("#saved-work").wait_for(state="hidden")
    (cut := tmp_path / "cut.geomfl").write_bytes(path.read_bytes()[:5000])
    for file, outcome in ((cut, "text=damaged or cut short"), (path, "[data-vehicle]")):
        with page.expect_file_chooser() as chooser:
            page.click("#open-project")
        chooser.value.set_files(file)
        page.locator(outcome).first.wait_for()
    assert user.mean == mean and page.input_value("#project-name") == "<b>North</b> 2027"
    user.press("Start again")
    page.set_input_files("[data-role=roads]", path.rename(tmp_path / "renamed.zip"))
    page.locator("[data-vehicle]").first.wait_for()
    assert user.mean == mean


def test_a_desk_that_is_started_with_the_same_files_offers_the_work_on_them(
    visit, serving, tmp_path
):
    files = five_at_a_corner(tmp_path)
    with desk_on(roads_in(files[0]), *files[1:]) as desk:
        assert view(desk)["project"]["offered"] == []
        mean = mean_of(desk.scenario("move", id="A", **at(600, 600)))
    assert view(serving(files[0].rename(tmp_path / "other.osm")))["project"]["offered"] == []
    user = visit(serving((tmp_path / "other.osm").rename(files[0]), *files[1:]))
    assert user.mean != round(mean, 2)
    user.press("Go on with your work")
    assert user.mean == round(mean, 2)
    assert "fresh start" not in user.page.inner_text("header")

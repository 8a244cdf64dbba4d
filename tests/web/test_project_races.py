"""Cancelled work gives up its turn at once and ends later. It must not touch the open project."""

import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from geomfl.web import desk_state
from geomfl.web.projects import project_keeper
from tests.web.saving import copy_of, desk_on, roads_in, shown, view
from tests.web.tabs import five_at_a_corner

pytestmark = pytest.mark.filterwarnings("ignore::geomfl.GeomflWarning")
PATIENCE_S = 120


@pytest.fixture
def given(tmp_path):
    roads, *files = five_at_a_corner(tmp_path)
    return roads_in(roads), *files


def cancelled_once_read(desk, monkeypatch, action, **fields):
    """Cancel an opening that has read its project. Return a function that lets its thread end."""
    threads, has_read, may_end = [], threading.Event(), threading.Event()
    read = project_keeper.Keeper.read

    def slow_read(*arguments):
        project = read(*arguments)
        threads.append(threading.current_thread())
        has_read.set()
        may_end.wait(PATIENCE_S)
        return project

    with monkeypatch.context() as patch, ThreadPoolExecutor(1) as tab:
        patch.setattr(project_keeper.Keeper, "read", slow_read)
        reply = tab.submit(desk.act, action, **fields)
        assert has_read.wait(PATIENCE_S)
        desk.send("/api/desk/cancel", {})
        assert reply.result() == {"refused": "Cancelled."}

    def let_end():
        may_end.set()
        threads[0].join()

    return let_end


def test_a_project_whose_opening_was_cancelled_is_not_held(given, monkeypatch, saved_work):
    with desk_on(*given) as desk:
        desk.act("remove", id="A")
        (offer,) = desk.act("start_again")["view"]["project"]["offered"]
        cancelled_once_read(desk, monkeypatch, "resume_project", key=offer["key"])()
        assert view(desk)["project"]["isBlank"]
        assert "view" in desk.act("forget_project", key=offer["key"])
        assert list(saved_work.iterdir()) == []


def test_a_cancelled_opening_that_ends_during_the_next_overwrites_no_work(
    given, monkeypatch, tmp_path
):
    with desk_on(*given, project=(path := tmp_path / "study.geomfl")) as desk:
        before, upload = shown(desk), desk.upload("sent.geomfl", copy_of(desk))
        let_end = cancelled_once_read(desk, monkeypatch, "open_project", upload=upload)
        view_of = desk_state.view_of
        with monkeypatch.context() as patch:
            patch.setattr(desk_state, "view_of", lambda *asked: let_end() or view_of(*asked))
            assert desk.act("start_again")["view"]["project"]["isBlank"]
    with desk_on(project=path) as desk:
        assert shown(desk) == before

"""Slots, queues, several addresses, proxies and downloads that break off, all on loopback."""

import logging
import os
import re
import socket
import threading

import pytest

from geomfl.errors import DownloadError
from geomfl.network.network import Network
from geomfl.network.sources import overpass
from tests.network.maps import assert_same, assert_valid, box, village
from tests.network.servers import Reply, json_reply, serve
from tests.network.test_download import BBOX, ROADS, entries

FOUR_TILES, SEA = box(-50, -50, 170_000, 400), json_reply({"elements": []})


def interrupt(_):
    raise KeyboardInterrupt


def outlines(server):
    return [request.fields["data"].split("'")[1] for request in server.requests]


def test_a_failure_on_the_fourth_tile_keeps_the_first_three(use, tmp_path, cache_dir, caplog):
    caplog.set_level(logging.INFO, "geomfl")
    broken = use(serve(overpass=[ROADS, SEA, SEA, Reply(status=400)]))
    with pytest.raises(DownloadError):
        Network.from_bbox(FOUR_TILES)
    assert "3 of 4 parts are kept" in caplog.text
    mended = use(serve(overpass=[SEA]))
    graph = Network.from_bbox(FOUR_TILES).graph
    assert outlines(mended) == outlines(broken)[3:]
    assert sorted(name.split("-")[0] for name in entries(cache_dir)) == ["graph", "roads"]
    assert_same(village().graph(tmp_path, bbox=FOUR_TILES), graph)


def test_ctrl_c_keeps_the_tiles_too(use, monkeypatch):
    busy = Reply(b"Rate limit: 2\nSlot available after: soon, in 9 seconds.\n")
    server = use(serve(overpass=[ROADS, SEA], status=[Reply(), Reply(), busy, Reply()]))
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr("time.sleep", interrupt)
        Network.from_bbox(FOUR_TILES)
    assert_valid(Network.from_bbox(FOUR_TILES).graph)
    assert len(outlines(server)) == len(set(outlines(server))) == 4


@pytest.mark.parametrize("why", ["refresh", "old", "no roads"])
def test_tiles_that_may_be_stale_or_wrong_are_asked_for_again(use, cache_dir, why):
    use(serve(overpass=[SEA] if why == "no roads" else [ROADS, Reply(status=400)]))
    with pytest.raises(DownloadError):
        Network.from_bbox(FOUR_TILES)
    for path in cache_dir.glob("tile-*") if why == "old" else ():
        os.utime(path, (0, 0))
    server = use(serve(overpass=[ROADS, SEA]))
    Network.from_bbox(FOUR_TILES, refresh=why == "refresh")
    assert len(server.requests) == 4


@pytest.mark.parametrize(
    ("states", "expected"),
    [
        (["2 slots available now."], []),
        (["Slot available after: x, in 40 seconds.\nSlot available after: y, in 7 seconds."], [8]),
        (["Currently running queries", "1 slots available now."], [5]),
        (["Currently running queries"], [5] * 60),
    ],
)
def test_a_query_waits_for_a_free_slot_but_not_for_ever(use, waits, states, expected):
    status = [Reply(f"Connected as: 1\nRate limit: 2\n{state}\n".encode()) for state in states]
    use(serve(overpass=[ROADS], status=status))
    assert_valid(Network.from_bbox(BBOX).graph)
    assert [wait for wait in waits if wait] == expected


def test_a_query_that_queues_is_waited_for_beyond_its_own_time(use, monkeypatch):
    def after_a_queue(request):
        assert re.match(r"\[out:json\]\[timeout:1\]", request.fields["data"])
        threading.Event().wait(0.3)
        return ROADS

    monkeypatch.setenv("GEOMFL_DOWNLOAD_TIMEOUT", "0.1")
    use(serve(overpass=[after_a_queue]))
    assert_valid(Network.from_bbox(BBOX).graph)
    assert overpass.QUEUE_S > 15


def test_the_second_address_of_a_server_is_tried(use, monkeypatch):
    server = use(serve(overpass=[ROADS]))
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        places = deaf.getsockname(), server.server_address
        found = [(socket.AF_INET, socket.SOCK_STREAM, 6, "", place) for place in places]
        monkeypatch.setattr(socket, "getaddrinfo", lambda *_: found)
        monkeypatch.setenv("no_proxy", "*")
        monkeypatch.setenv("GEOMFL_OVERPASS_URL", "http://twins.invalid/api")
        assert_valid(Network.from_bbox(BBOX).graph)


@pytest.mark.parametrize(
    ("scheme", "proxy", "status", "said"),
    [
        ("http", "http", 407, r"user name and password \(HTTP 407\). Set HTTPS_PROXY"),
        ("https", "http", 407, r"user name and password \(HTTP 407\). Set HTTPS_PROXY"),
        ("https", "http", 403, r"the proxy refused it \(HTTP 403\). Check HTTPS_PROXY"),
        ("https", "http", None, "the proxy cannot be reached. Check HTTPS_PROXY"),
        ("https", "socks5", None, "HTTPS_PROXY.*SOCKS proxy.*pip install|proxy cannot be reached"),
    ],
)
def test_a_proxy_is_named_and_its_password_is_not(use, monkeypatch, scheme, proxy, status, said):
    server = use(serve(overpass=[Reply(status=status)]))
    if status is None:
        server.server_close()
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)
    place = f"127.0.0.1:{server.server_port}"
    monkeypatch.setenv(f"{scheme}_proxy", f"{proxy}://me:secret@{place}")
    monkeypatch.setenv("GEOMFL_OVERPASS_URL", f"{scheme}://{place}/api")
    with pytest.raises(DownloadError, match=said) as caught:
        Network.from_bbox(BBOX)
    assert not re.search("secret|again later", str(caught.value))


@pytest.mark.parametrize(("content", "said"), [(None, "is missing"), ("junk", "not trusted")])
def test_a_missing_or_useless_file_of_certificates_is_named(
    use, monkeypatch, tmp_path, content, said
):
    server = use(serve(overpass=[ROADS]))
    if content:
        (tmp_path / "ca.pem").write_text(content)
    monkeypatch.setenv("REQUESTS_CA_BUNDLE", str(tmp_path / "ca.pem"))
    monkeypatch.setenv("no_proxy", "*")
    monkeypatch.setenv("GEOMFL_OVERPASS_URL", server.url.replace("http", "https"))
    with pytest.raises(DownloadError, match=f"{said}.*REQUESTS_CA_BUNDLE"):
        Network.from_bbox(BBOX)

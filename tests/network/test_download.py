import gzip
import json
import logging
import os
import socket
import subprocess
import sys
from dataclasses import replace

import networkx as nx
import osmnx
import pytest
import shapely

from geomfl.errors import DownloadError, GeomflError
from geomfl.network.network import Network
from geomfl.network.sources import fetch, overpass
from geomfl.network.sources.nominatim import find_place
from tests.network.maps import assert_same, assert_valid, box, digraph, village
from tests.network.servers import Reply, json_reply, piedmont, serve

BBOX = box(-50, -50, 1400, 400)
ELEMENTS = village().elements()
ROADS = json_reply({"elements": ELEMENTS})
TOWN = {"display_name": "Town", "importance": 0.3, "geojson": shapely.box(*BBOX).__geo_interface__}
PLACE = json_reply([TOWN])
PIEDMONT = "Piedmont, California, USA"


def entries(cache_dir):
    return [path.name for path in cache_dir.glob("*") if path.suffix != ".lock"]


def test_a_city_is_downloaded_once_and_then_needs_no_server(shared, monkeypatch, waits, caplog):
    caplog.set_level(logging.INFO, "geomfl")
    with piedmont(shared / "recorded") as server:
        for name, value in server.env.items():
            monkeypatch.setenv(name, value)
        first = Network.from_city(PIEDMONT).graph
    assert [request.endpoint for request in server.requests] == ["search", "interpreter"]
    assert all(request.headers["User-Agent"].startswith("geomfl/") for request in server.requests)
    assert "Place: Piedmont, Alameda County" in caplog.text
    assert_valid(first)
    assert 0 < first.nodes.candidate.sum() < first.nodes.stop.sum()
    second = Network.from_city(PIEDMONT).graph
    assert_same(first, second)
    assert (second.name, second.area) == (first.name, first.area)


def test_path_lengths_agree_with_osmnx_on_the_same_reply(shared, use, monkeypatch):
    server = use(piedmont(shared / "recorded"))
    graph = Network.from_city(PIEDMONT).graph
    settings = {"overpass_url": server.url, "use_cache": False, "overpass_rate_limit": False}
    for name, value in (settings | {"doh_url_template": None}).items():
        monkeypatch.setattr(osmnx.settings, name, value)
    monkeypatch.setattr(socket, "getaddrinfo", socket.getaddrinfo)
    oracle = osmnx.graph_from_polygon(
        graph.area.buffer(0.03), network_type="drive", simplify=False, retain_all=True
    )
    barred = [
        (u, v, key)
        for u, v, key, data in oracle.edges(keys=True, data=True)
        if data.get("access") == "no" or data["highway"] == "busway"
    ]
    oracle.remove_edges_from(barred)
    ours = digraph(graph)
    sites = graph.nodes.osm_id[graph.nodes.candidate].tolist()
    for start in sites[::40]:
        expected = nx.single_source_dijkstra_path_length(oracle, start, weight="length")
        found = nx.single_source_dijkstra_path_length(ours, start)
        assert [1000 * found[v] for v in sites] == pytest.approx([expected[v] for v in sites])


def test_a_download_gives_the_same_graph_as_an_extract(tmp_path, use):
    use(serve(search=[PLACE], overpass=[ROADS]))
    expected = village().graph(tmp_path, bbox=BBOX)
    assert_same(expected, Network.from_bbox(BBOX).graph)
    assert_same(expected, Network.from_boundary(shapely.box(*BBOX)).graph)
    assert_same(expected, Network.from_city("Town").graph)


def test_a_packed_reply_is_read_after_a_redirect(tmp_path, use):
    moved = Reply(status=307, headers={"Location": "/mirror/interpreter"})
    packed = Reply(gzip.compress(ROADS.body), headers={"Content-Encoding": "gzip"})
    use(serve(overpass=[moved, packed]))
    assert_same(village().graph(tmp_path, bbox=BBOX), Network.from_bbox(BBOX).graph)


FAULTS = {
    "429": (Reply(status=429), r"limiting requests: HTTP 429 \(3 tries\)", 3),
    "long wait": (Reply(status=429, headers={"Retry-After": 3600}), "wait of 3,600 s", 1),
    "504": (Reply(b"<html>busy</html>", 504), r"too busy: HTTP 504 \(3 tries\)", 3),
    "403": (Reply(b"<html><p>Too &amp; many\x1b</p>", 403), '403, with the words "Too & many"', 1),
    "404": (Reply(status=404), "HTTP 404. Check the address in GEOMFL_OVERPASS_URL", 1),
    "406": (Reply(b"Name your app", 406), '"Name your app". Waiting does not lift a block', 1),
    "hang": (Reply(hang=True), "timed out", 1),
    "trickle": (replace(ROADS, trickle=True), "timed out", 1),
    "cut": (replace(ROADS, cut=True), "cut the connection", 3),
    "half": (Reply(ROADS.body[:500]), "damaged or cut short", 3),
    "html": (Reply(b"<html>Log in</html>"), r"web page \(HTML\)", 1),
    "bad gzip": (Reply(b"plain", headers={"Content-Encoding": "gzip"}), "could not be read", 1),
    "no body": (Reply(), "empty reply", 1),
    "other json": (json_reply({"error": "x"}), "not map data|no list of places", 1),
}
OVERPASS_FAULTS = {
    "remark": (json_reply({"elements": ELEMENTS, "remark": "out of memory"}), '"out of memory"', 1),
    "empty": (json_reply({"elements": []}), "empty reply", 1),
    "partial": (json_reply({"elements": ELEMENTS[5:]}), "partial reply", 1),
    "bad node": (json_reply({"elements": [{"type": "node", "id": 1}]}), "not map data", 1),
}


@pytest.mark.parametrize(
    ("endpoint", "fault"),
    [("search", fault) for fault in ("429", "hang", "html", "other json")]
    + [("overpass", fault) for fault in FAULTS | OVERPASS_FAULTS],
)
def test_a_failing_server_is_explained_and_leaves_nothing_behind(
    use, monkeypatch, cache_dir, endpoint, fault
):
    reply, message, tries = (FAULTS | OVERPASS_FAULTS)[fault]
    server = use(serve(**{endpoint: [reply]}))
    with monkeypatch.context() as patch:
        if message == "timed out":
            patch.setenv("GEOMFL_DOWNLOAD_TIMEOUT", "0.2")
            patch.setattr(overpass, "QUEUE_S", 0)
        with pytest.raises(DownloadError, match=f"({message}).*from_file") as caught:
            Network.from_city("Town") if endpoint == "search" else Network.from_bbox(BBOX)
    assert "<html" not in str(caught.value)
    assert ("again later" in str(caught.value)) != (fault in ("403", "404", "406"))
    assert len(server.requests) <= tries if fault == "hang" else len(server.requests) == tries
    assert entries(cache_dir) == []
    use(serve(search=[PLACE], overpass=[ROADS]))
    assert_valid(Network.from_city("Town").graph)


def test_a_busy_server_is_asked_again_after_a_visible_wait(use, waits, caplog):
    caplog.set_level(logging.INFO, "geomfl")
    use(serve(overpass=[Reply(status=429), Reply(status=503, headers={"Retry-After": 7}), ROADS]))
    assert_valid(Network.from_bbox(BBOX).graph)
    assert [wait for wait in waits if wait] == [30, 7]
    assert "Waiting 30 s for try 2 of 3" in caplog.text


def test_with_no_server_the_user_is_sent_to_extracts(use):
    use(serve()).server_close()
    with pytest.raises(DownloadError, match=r"could not be reached.*geofabrik.*from_file"):
        Network.from_city("Town")


def test_a_reply_past_the_limit_is_refused(use, monkeypatch):
    use(serve(overpass=[ROADS]))
    monkeypatch.setattr(fetch, "MAX_REPLY_BYTES", 1000)
    with pytest.raises(DownloadError, match="the limit"):
        Network.from_bbox(BBOX)


def test_a_reply_about_another_place_is_not_kept(use, cache_dir):
    use(serve(overpass=[ROADS]))
    with pytest.raises(GeomflError, match="inside the area"):
        Network.from_bbox("20,20,20.1,20.1")
    assert entries(cache_dir) == []


def test_a_server_that_a_program_has_set_for_osmnx_is_used(use, monkeypatch):
    server = use(serve(overpass=[ROADS]))
    monkeypatch.setattr(osmnx.settings, "overpass_url", f"{server.url}/own/")
    monkeypatch.delenv("GEOMFL_OVERPASS_URL")
    assert fetch.OVERPASS.url == f"{server.url}/own"
    assert_valid(Network.from_bbox(BBOX).graph)


def test_a_place_name_stays_text(use):
    name = 'São "Tomé"&limit=1#];out;'
    server = use(serve(search=[PLACE], overpass=[ROADS]))
    Network.from_city(name)
    search, roads = server.requests
    assert search.fields["q"] == name
    assert "Tom" not in roads.fields["data"]


def test_a_place_without_an_outline_is_named(shared, use):
    reply = Reply((shared / "recorded" / "empire_state_nominatim_no_polygon.json").read_bytes())
    use(serve(search=[reply]))
    with pytest.raises(GeomflError, match=r"Empire State Building.*no outline.*`bbox`"):
        find_place("Empire State")


def test_a_place_may_have_several_parts(shared, use):
    use(serve(search=[Reply((shared / "recorded" / "san_francisco_nominatim.json").read_bytes())]))
    assert len(find_place("San Francisco").area.geoms) > 1


def test_an_unknown_place_is_bad_input_and_is_not_cached(use, cache_dir):
    use(serve(search=[json_reply([])]))
    with pytest.raises(GeomflError, match='No place called "Nowhere"') as caught:
        find_place("Nowhere")
    assert not isinstance(caught.value, DownloadError)
    assert entries(cache_dir) == []


def test_a_lower_ranked_match_comes_with_a_warning(use):
    point = {"display_name": "Inn", "importance": 0.9, "geojson": {"type": "Point"}}
    use(serve(search=[json_reply([TOWN, point])], overpass=[ROADS]))
    for _ in ("downloaded", "cached"):
        (warning,) = Network.from_city("Town").graph.warnings
        assert "is Inn, which has no outline" in warning


@pytest.mark.parametrize(
    ("bbox", "message"),
    [("0,0,5,5", "limit is 25,000 km²"), ("0,0,40,0.01", "tiles"), ("179.9,0,180,1", "180th")],
)
def test_an_area_past_a_limit_is_refused_without_a_request(use, bbox, message):
    server = use(serve(overpass=[ROADS]))
    with pytest.raises(GeomflError, match=message):
        Network.from_bbox(bbox)
    assert server.requests == []


def test_a_large_area_is_asked_for_in_tiles_that_cover_it(use, tmp_path):
    bbox = box(-50, -50, 70_000, 400)
    server = use(serve(overpass=[ROADS, json_reply({"elements": []})]))
    assert_same(village().graph(tmp_path, bbox=bbox), Network.from_bbox(bbox).graph)
    corners = [request.fields["data"].split("'")[1].split() for request in server.requests]
    tiles = [shapely.Polygon(zip(c[1::2], c[::2], strict=True)) for c in corners]
    assert len(tiles) == 2
    assert shapely.union_all(tiles).contains(shapely.box(*box(-1400, -1400, 71_400, 1800)))


@pytest.mark.parametrize(
    ("name", "value"),
    [("GEOMFL_OVERPASS_URL", "127.0.0.1:9"), ("GEOMFL_DOWNLOAD_TIMEOUT", "soon")],
)
def test_a_bad_setting_is_named(monkeypatch, name, value):
    monkeypatch.setenv(name, value)
    with pytest.raises(GeomflError, match=name):
        Network.from_bbox(BBOX)


def test_a_download_works_without_a_cache(use, tmp_path, monkeypatch):
    use(serve(overpass=[ROADS]))
    monkeypatch.setenv("GEOMFL_CACHE_DIR", str(village().write(tmp_path) / "cache"))
    assert_valid(Network.from_bbox(BBOX).graph)


def test_two_runs_at_once_share_one_download():
    code = (
        f"from geomfl.network.network import Network; print(Network.from_bbox({json.dumps(BBOX)}))"
    )
    with serve(overpass=[ROADS]) as server:
        options = {"env": os.environ | server.env, "stdout": subprocess.PIPE}
        runs = [subprocess.Popen([sys.executable, "-c", code], **options) for _ in range(2)]
        first, second = (run.communicate()[0] for run in runs)
    assert first == second
    assert b"nodes" in first
    assert len(server.requests) == 1

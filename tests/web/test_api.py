"""The JSON API, and all that stands guard before it."""

import json
import re
import socket
import threading
from concurrent.futures import ThreadPoolExecutor

import jsonschema
import pandas as pd
import psutil
import pytest

import geomfl
from geomfl._core import progress
from geomfl._core.declared_options import EVERY
from geomfl.web import guard, queueing
from geomfl.web.workspace import Workspace
from tests.cli.running import DATA
from tests.cli.running import geomfl as command
from tests.network.maps import Map
from tests.planning import towns
from tests.web.desks import Client, running

pytestmark = pytest.mark.filterwarnings("ignore::geomfl.GeomflWarning")

FLEET = pd.read_csv(DATA / "fleet.csv")[["id", "lat", "lon"]].to_dict("records")
QUESTION = {"fleet": FLEET, "options": {"max_moves": 2}}


@pytest.fixture(scope="module")
def api(town):
    with geomfl.serve(town, None, DATA / "demand.csv", port=0, calls=40) as desk:
        yield Client(desk.url)


def assert_refused(reply, status, field):
    assert (reply[0], reply[1]["field"]) == (status, field), reply
    assert reply[1].keys() == {"field", "value", "remedy", "message"}
    assert reply[1]["remedy"]


def fits(api, content, name):
    document = api.send("/openapi.json", Authorization=None)[1]
    jsonschema.validate(content, document | {"$ref": f"#/components/schemas/{name}"})
    return True


@pytest.mark.parametrize("question", ["plan", "evaluate"])
def test_an_answer_is_the_library_s_and_is_as_described(api, town, question):
    fleet = [FLEET[0] | {"id": "<b>007</b>", "fixed": True, "speed_kmh": 40}, *FLEET[1:]]
    body = {"fleet": fleet, "options": {"max_moves": 2, "target": [3, 5], "turnout": None}}
    status, answer = api.send(f"/api/{question}", body)
    ask = getattr(geomfl, question)
    own = ask(town, pd.DataFrame(fleet), DATA / "demand.csv", calls=40, **body["options"])
    assert (status, answer["summary"]["after"]) == (200, own.summary["after"])
    sent = pd.DataFrame(answer["vehicles"])
    assert (
        sent[["id", "node", "moved"]].to_dict() == own.vehicles[["id", "node", "moved"]].to_dict()
    )
    assert fits(api, body, "Question") and fits(api, answer, "Answer")


@pytest.mark.parametrize(
    "token", [None, "", "Bearer", "Bearer wrong", "Basic {}", "Bearer {}x", "Bearer é"]
)
def test_without_the_token_nothing_is_told_or_done(api, token):
    for path, body in (("/api/plan", QUESTION), ("/api/desk", None), ("/api/desk/upload", b"x")):
        reply = api.send(
            f"{path}?token={api.token}", body, Authorization=token and token.format(api.token)
        )
        assert_refused(reply, 401, "Authorization")
    assert_refused(api.send("/?token=wrong"), 401, "token")
    assert fits(api, reply[1], "Error")


@pytest.mark.parametrize(
    ("header", "value"),
    [
        *(
            ("Host", host)
            for host in ("elsewhere.invalid:{}", "127.0.0.1.invalid:{}", "127.0.0.1:1")
        ),
        *(
            ("Origin", origin)
            for origin in ("null", "http://elsewhere.invalid:{}", "http://127.0.0.1:1")
        ),
    ],
)
def test_a_foreign_host_or_origin_is_refused_even_with_the_token(api, header, value):
    for path, body in (("/api/plan", QUESTION), (f"/?token={api.token}", None)):
        assert_refused(api.send(path, body, **{header: value.format(api.port)}), 403, header)
    own = {"Host": f"localhost:{api.port}", "Origin": f"http://localhost:{api.port}"}
    assert api.send("/api/desk", **own)[0] == 200


def test_it_listens_on_loopback_alone_and_says_if_its_port_is_taken(api):
    listening = [one.laddr for one in psutil.Process().net_connections() if one.status == "LISTEN"]
    assert [address.ip for address in listening if address.port == api.port] == ["127.0.0.1"]
    assert f"Port {api.port} cannot be used" in command("serve", "--port", api.port, status=2).err


def test_no_request_can_name_a_file_or_an_address(api):
    """The file is a sound one, so a server that opened it would answer."""
    path = str(DATA / "fleet.csv")
    names = [name for name, option in EVERY.items() if option.is_file]
    for name in [*names, "tiles", "crs", "city", "demand", "fleet", "out"]:
        reply = api.send("/api/plan", {"fleet": FLEET, "options": {name: path}})
        assert_refused(reply, 422, f"options.{name}")
    for name in ("fleet", "demand"):
        assert_refused(api.send("/api/plan", QUESTION | {name: path}), 422, name)
    opening = {"action": "open", "role": "fleet", "answers": {}, "upload": path[-200:]}
    assert "That file is not here" in api.send("/api/desk", opening)[1]["refused"]
    assert_refused(
        api.send("/api/desk", {"action": "set", "option": "closures", "value": path}), 422, "option"
    )
    key = api.upload("a.csv", "lat,lon\n1.5,2.5\n")
    assert (
        "by its code"
        in api.act("open", role="fleet", upload=key, answers={"crs": "+init=/a:1"})["refused"]
    )


@pytest.mark.parametrize(
    ("change", "field", "value"),
    [
        ({"fleet": []}, "fleet", 0),
        ({"fleet": [FLEET[0], "A"]}, "fleet[1]", "A"),
        ({"fleet": [{"lat": 45}]}, "fleet[0].lon", None),
        ({"fleet": [{"lat": "north", "lon": 1}]}, "fleet[0].lat", "north"),
        ({"fleet": [{"lat": 95, "lon": 1}]}, "fleet[0].lat", 95),
        ({"fleet": [{"lat": float("nan"), "lon": 1}]}, "fleet[0].lat", None),
        ({"fleet": [FLEET[0], {"lat": 1, "lon": 1}]}, "fleet[1]", {"lat": 1, "lon": 1}),
        ({"fleet": [FLEET[0] | {"speed_kmh": -4}]}, "fleet[0].speed_kmh", -4),
        ({"fleet": [FLEET[0] | {"id": ["A"]}]}, "fleet[0].id", ["A"]),
        ({"options": []}, "options", []),
        ({"options": {"max_movs": 2}}, "options.max_movs", 2),
        ({"options": {"max_moves": -1}}, "options.max_moves", -1),
        ({"options": {"max_moves": True}}, "options.max_moves", True),
        ({"options": {"target": [[4]]}}, "options.target", [[4]]),
        ({"options": {"rate": 500}}, "options.rate", 500),
    ],
)
def test_an_error_names_field_value_and_remedy(api, change, field, value):
    assert_refused(reply := api.send("/api/plan", QUESTION | change), 422, field)
    assert reply[1]["value"] == value


@pytest.mark.parametrize(
    "body",
    [
        b"",
        b"{",
        b"[1]",
        b"\xff",
        b'{"\\ud800": 1}',
        b"[" * 100_000,
        b'{"a":' * 50 + b"1" + b"}" * 50,
    ],
    ids=len,
)
def test_a_body_that_is_no_question_is_refused(api, body):
    assert_refused(api.send("/api/plan", body), 400, "body")


def test_an_oversized_body_is_refused_whether_or_not_it_states_its_size(api):
    large = json.dumps(QUESTION).encode() + b" " * guard.MAX_BODY_BYTES
    for body in (large, iter([large[:99], large[99:]])):
        assert_refused(api.send("/api/plan", body), 413, "body")
    assert_refused(
        api.send("/api/desk/upload", b"", **{"Content-Length": str(10**10)}), 413, "body"
    )
    assert_refused(api.send("/api/plan"), 405, "path")
    assert api.send("/api/plan", QUESTION)[0] == 200


def test_with_no_roads_the_api_says_so(start):
    assert_refused(start().send("/api/plan", QUESTION), 409, "network")


@pytest.mark.parametrize("room", [32, 4])
def test_twenty_at_once_each_get_their_own_answer_or_a_refusal(api, town, monkeypatch, room):
    monkeypatch.setattr(queueing, "MAX_WAITING", room)
    planner = geomfl.Planner(town, DATA / "demand.csv", calls=40)
    fleets = [FLEET[: 1 + number % 5] for number in range(20)]
    expected = [planner.evaluate(pd.DataFrame(fleet)).summary["after"] for fleet in fleets[:5]]
    with ThreadPoolExecutor(20) as pool:
        replies = list(pool.map(lambda fleet: api.send("/api/evaluate", {"fleet": fleet}), fleets))
    for number, (status, reply) in enumerate(replies):
        if status == 200:
            assert reply["summary"]["after"] == expected[number % 5]
        else:
            assert_refused((status, reply), 503, "queue")
    assert sum(status == 200 for status, _ in replies) >= min(room, 20)


def test_work_ends_when_its_caller_hangs_up(api, monkeypatch):
    begun, ended = threading.Event(), threading.Event()

    def endless(*_):
        begun.set()
        try:
            while not ended.wait(0.01):
                progress.status("Searching")
        finally:
            ended.set()

    monkeypatch.setattr(Workspace, "answer", endless)
    body = json.dumps(QUESTION)
    head = f"Host: 127.0.0.1:{api.port}\r\nAuthorization: Bearer {api.token}\r\n"
    head += f"Content-Length: {len(body)}"
    with socket.create_connection(("127.0.0.1", api.port)) as caller:
        caller.sendall(f"POST /api/plan HTTP/1.1\r\n{head}\r\n\r\n{body}".encode())
        assert begun.wait(60)
    assert ended.wait(60)


def test_memory_is_level_over_500_requests_and_ctrl_c_ends_the_command(tmp_path):
    towns.DEMAND.to_csv(tmp_path / "demand.csv")
    with running(
        "--network", Map().grid(8).write(tmp_path), "--demand", tmp_path / "demand.csv"
    ) as api:
        assert re.fullmatch(r"http://127\.0\.0\.1:\d+/\?token=[\w-]{32}", api.url)
        process, sizes = psutil.Process(api.pid), []
        for number in range(550):
            vehicle = {"id": f"v{number}", "lat": number / 1e5, "lon": 10.001}
            options = {"turnout": -1 if number % 2 else number / 100}
            question = "plan" if number % 50 == 0 else "evaluate"
            status = api.send(f"/api/{question}", {"fleet": [vehicle], "options": options})[0]
            assert status == (422 if number % 2 else 200)
            sizes += [process.memory_info().rss] * (number in (50, 549))
    assert sizes[1] < 1.02 * sizes[0]

"""A loopback stand-in for Nominatim and Overpass, healthy or failing.

with piedmont(shared / "recorded") as server:
    subprocess.run([...], env=os.environ | server.env)
"""

import json
import select
import threading
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlsplit


@dataclass(frozen=True)
class Reply:
    body: bytes = b""
    status: int = 200
    headers: dict = field(default_factory=dict)
    cut: bool = False
    """Send half of the body, then close the connection."""
    hang: bool = False
    """Send nothing until the client hangs up or the server stops."""
    stall: bool = False
    """Send the headers and half of the body, then nothing."""
    trickle: bool = False
    """Send the body a byte at a time, twenty bytes a second."""


@dataclass(frozen=True)
class Request:
    endpoint: str
    fields: dict
    """The query string or the form: `q` for a search, `data` for an Overpass query."""
    headers: dict


def json_reply(value, **options):
    return Reply(json.dumps(value).encode(), **options)


class Server(ThreadingHTTPServer):
    """Plays each endpoint's replies in turn, and repeats the last one.

    A reply is a Reply, or a function from the Request to one.
    """

    def __init__(self, replies):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.replies = replies
        self.requests, self.polls = [], []
        self.stopping, self.hanging, self.hung_up = (threading.Event() for _ in range(3))
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.env = {"GEOMFL_NOMINATIM_URL": self.url, "GEOMFL_OVERPASS_URL": f"{self.url}/api"}

    def reply_to(self, request):
        (self.polls if request.endpoint == "status" else self.requests).append(request)
        waiting = self.replies.get(request.endpoint) or [Reply(status=404)]
        reply = waiting.pop(0) if len(waiting) > 1 else waiting[0]
        return reply(request) if callable(reply) else reply


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self._answer(urlsplit(self.path).query)

    def do_POST(self):
        self._answer(self.rfile.read(int(self.headers["Content-Length"])).decode())

    def do_CONNECT(self):
        """As a proxy, it lets nobody through."""
        self.send_response(self.server.replies["interpreter"][0].status)
        self.end_headers()

    def _answer(self, query):
        endpoint = urlsplit(self.path).path.rpartition("/")[2]
        fields = {name: values[0] for name, values in parse_qs(query).items()}
        reply = self.server.reply_to(Request(endpoint, fields, dict(self.headers)))
        if reply.hang:
            self._hang()
            return
        with suppress(ConnectionError):
            self.send_response(reply.status)
            for name, value in ({"Content-Length": len(reply.body)} | reply.headers).items():
                self.send_header(name, str(value))
            self.end_headers()
            self._send_body(reply)
            if reply.stall:
                self._hang()

    def _hang(self):
        """Wait until the client hangs up, or the server stops."""
        self.server.hanging.set()
        while not self.server.stopping.is_set():
            if select.select([self.connection], [], [], 0.05)[0]:
                self.server.hung_up.set()
                return

    def _send_body(self, reply):
        body = reply.body[: len(reply.body) // 2] if reply.cut or reply.stall else reply.body
        while reply.trickle and body and not self.server.stopping.wait(0.05):
            self.wfile.write(body[:1])
            body = body[1:]
        self.wfile.write(body)

    def log_message(self, *_):
        pass


@contextmanager
def serve(*, search=(), overpass=(), status=()):
    """Run a Server with these replies. Its `env` points geomfl at it.

    Its log is in `requests`, apart from those for the status, which are in `polls`.
    """
    replies = {"search": list(search), "interpreter": list(overpass), "status": list(status)}
    with Server(replies) as server:
        thread = threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True)
        thread.start()
        try:
            yield server
        finally:
            server.stopping.set()
            server.shutdown()
            thread.join()


def piedmont(recorded):
    """Replay "Piedmont, California, USA" from the folder of recorded replies."""
    return serve(
        search=[Reply((recorded / "piedmont_nominatim.json").read_bytes())],
        overpass=[Reply((recorded / "piedmont_overpass_drive.json").read_bytes())],
    )

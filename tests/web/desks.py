"""Starting a desk, and asking it as a program or as its page does."""

import json
import re
import signal
import subprocess
from contextlib import contextmanager
from http.client import HTTPConnection
from urllib.parse import quote, urlsplit

from tests.cli.running import PROGRAM


class Client:
    def __init__(self, url):
        parts = urlsplit(url)
        self.url, self.port, self.token = url, parts.port, parts.query.removeprefix("token=")

    def send(self, path, body=None, **headers):
        """The status, and the reply as JSON if it is. A header of None is left out."""
        headers = {"Authorization": f"Bearer {self.token}"} | headers
        data = json.dumps(body) if isinstance(body, dict | list) else body
        connection = HTTPConnection("127.0.0.1", self.port, timeout=120)
        sent = {name: value for name, value in headers.items() if value is not None}
        connection.request("GET" if body is None else "POST", path, data, sent)
        with connection.getresponse() as reply:
            content = reply.read()
        connection.close()
        is_json = reply.headers["Content-Type"] == "application/json"
        return reply.status, json.loads(content) if is_json else content

    def act(self, action, **fields):
        status, reply = self.send("/api/desk", {"action": action, **fields})
        assert status == 200, reply
        return reply

    def scenario(self, action, **fields):
        reply = self.act(action, **fields)
        assert "view" in reply, reply
        return reply["view"]["scenarios"][fields.get("scenario", 0)]

    def upload(self, name, content, key=""):
        data = content.encode() if isinstance(content, str) else content
        return self.send(f"/api/desk/upload?name={quote(name)}&upload={key}", data)[1]["upload"]


def mean_of(scenario):
    return scenario["after"]["figures"][0][2]


def minutes_in(text):
    """The first time in a text, such as 4:30, in decimal minutes."""
    minutes, seconds = re.search(r"(\d+):(\d\d)", text).groups()
    return int(minutes) + int(seconds) / 60


@contextmanager
def running(*arguments):
    """The real command. Ctrl-C must end it with no complaint."""
    command = [*PROGRAM, "serve", "--port", "0", "--quiet", *map(str, arguments)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, **pipes) as process:
        try:
            client = Client(process.stdout.readline().strip())
            client.pid = process.pid
            yield client
            process.send_signal(signal.SIGINT)
            assert (process.communicate(timeout=60), process.returncode) == (("", ""), 0)
        finally:
            process.kill()

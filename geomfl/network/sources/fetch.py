"""Ask a server in bounded time, try again where that can help, and cache the good replies.

osmnx is not used for this: it retries without end, trusts a partial reply, and pins one of a
server's addresses. A program that has set osmnx's servers or proxies still gets those.
"""

import math
import os
import socket
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from geomfl._core import __version__, progress
from geomfl.errors import DownloadError, GeomflError
from geomfl.network import cache
from geomfl.network.sources.faults import (
    LATER,
    FaultError,
    fault_of_error,
    fault_of_status,
    json_in,
)

ATTEMPTS = 3
CONNECT_S = 10.0
"""The time allowed for each of a server's addresses, so that a silent one leaves time for the
next."""
MAX_REPLY_BYTES = 500_000_000
SLOWEST_BYTES_PER_S = 50_000
"""A reply earns more time at this rate, so that a large one finishes and a trickle does not."""
_OFFLINE = (
    "work offline: get an extract from https://download.geofabrik.de or "
    "https://extract.bbbike.org and pass it with --network."
)
_in_this_process = threading.Lock()


@dataclass(frozen=True)
class Server:
    """A server that geomfl asks, and the ways in which a user can name another."""

    name: str
    default_url: str
    setting: str
    """The setting of osmnx that names another address."""
    variable: str
    """The environment variable that names another address, and outranks the setting."""

    @property
    def url(self) -> str:
        url = os.environ.get(self.variable) or osmnx_setting(self.setting, self.default_url)
        with suppress(ValueError):
            parts = urlsplit(url)
            if parts.scheme in ("http", "https") and parts.hostname and parts.port != 0:
                parts.hostname.encode("idna")
                return url.rstrip("/")
        raise GeomflError(
            f"{self.variable} is not a web address. Start it with http:// or https://."
        )

    def __str__(self) -> str:
        return f"{self.name} at {urlsplit(self.url).netloc.rpartition('@')[2]}"

    def failed(self, fault: str, remedy: str = LATER) -> DownloadError:
        remedy = remedy.format(variable=self.variable)
        return DownloadError(f"{self} {fault}. {remedy}, or {_OFFLINE}")


NOMINATIM = Server(
    "The place search (Nominatim)",
    "https://nominatim.openstreetmap.org",
    "nominatim_url",
    "GEOMFL_NOMINATIM_URL",
)
OVERPASS = Server(
    "The map server (Overpass)",
    "https://overpass-api.de/api",
    "overpass_url",
    "GEOMFL_OVERPASS_URL",
)


def osmnx_setting(name: str, default: Any) -> Any:
    return getattr(sys.modules.get("osmnx.settings"), name, default)


def cached_download(entry: Path, download: Callable[[], Any], refresh: bool = False) -> Any:
    """The cached value, or else download and cache it. Runs that share a cache take turns.

    With `refresh` it is downloaded in any case, and the old value stays if that fails.
    """
    if not refresh and (value := cache.read_json(entry)) is not None:
        return value
    with _our_turn():
        if refresh or (value := cache.read_json(entry)) is None:
            value = download()
            cache.write_json(entry, value)
    return value


@contextmanager
def _our_turn() -> Iterator[None]:
    """Wait until no other thread or run that shares the cache is downloading."""
    from filelock import FileLock, Timeout

    with ExitStack() as held:
        while not _in_this_process.acquire(timeout=progress.POLL_S):
            progress.watcher().check()
        held.callback(_in_this_process.release)
        with suppress(OSError, NotImplementedError):
            cache.cache_dir().mkdir(parents=True, exist_ok=True)
            lock = FileLock(cache.cache_dir() / "download.lock")
            try:
                held.enter_context(lock.acquire(timeout=0))
            except Timeout:
                progress.note("Waiting for another geomfl run to finish its download")
            while not lock.is_locked:
                progress.watcher().check()
                with suppress(Timeout):
                    held.enter_context(lock.acquire(timeout=progress.POLL_S))
        yield


def fetch(server: Server, ask: Callable[[], bytearray]) -> Any:
    """The JSON that `ask` brings from the server, in a few tries."""
    attempt = 1
    while True:
        try:
            return json_in(ask())
        except FaultError as fault:
            if fault.wait_s is None or attempt == ATTEMPTS:
                tries = f" ({attempt} tries)" if attempt > 1 else ""
                raise server.failed(f"{fault}{tries}", fault.remedy) from None
            wait_s = min(fault.wait_s, patience_s() or math.inf)
            attempt += 1
            progress.note(
                f"{server} {fault}. Waiting {wait_s:.3g} s for try {attempt} of {ATTEMPTS}."
            )
            progress.pause(wait_s)


def patience_s() -> float | None:
    """The seconds that the user allows a server, in place of each default."""
    text = os.environ.get("GEOMFL_DOWNLOAD_TIMEOUT")
    if not text:
        return None
    with suppress(ValueError):
        if 0 < float(text) <= 86_400:
            return float(text)
    raise GeomflError(f"GEOMFL_DOWNLOAD_TIMEOUT is {text!r}. Set it to seconds, such as 300.")


def request(server: Server, endpoint: str, limit_s: float, **fields: Any) -> bytearray:
    """The body of a good reply, or a `FaultError`. With `data` among the fields it is a POST."""
    from urllib3.exceptions import HTTPError

    agent = f"geomfl/{__version__} (fleet relocation planner)"
    options = {
        **osmnx_setting("requests_kwargs", {}),
        **fields,
        "headers": {
            "User-Agent": agent,
            "Referer": agent,
            "Accept-Language": osmnx_setting("http_accept_language", "en"),
        },
        "stream": True,
        "timeout": (min(CONNECT_S, limit_s), limit_s),
    }
    method, url = "POST" if "data" in fields else "GET", f"{server.url}/{endpoint}"

    def ask(session: Any) -> bytearray:
        body = bytearray()
        with session.request(method, url, **options) as response:
            if response.status_code == 200:
                _read_into(body, response, limit_s, MAX_REPLY_BYTES)
                return body
            # The words of a refusal are a help, but its status is enough.
            with suppress(FaultError, OSError, HTTPError):
                _read_into(body, response, min(limit_s, CONNECT_S), 20_000)
            raise fault_of_status(
                response.status_code, response.headers.get("Retry-After", ""), bytes(body)
            )

    try:
        with _session() as session:
            return progress.unless_cancelled(lambda: ask(session))
    # The errors of requests are OSErrors, and a missing file of certificates is a bare one.
    except (OSError, HTTPError, ValueError) as error:
        raise fault_of_error(error, limit_s) from None


@contextmanager
def _session() -> Iterator[Any]:
    """A session that hangs up at its end, even on a reply that another thread still waits for."""
    from requests import Session
    from requests.adapters import HTTPAdapter

    sockets, ended = [], threading.Event()

    class Adapter(HTTPAdapter):
        def cert_verify(self, conn: Any, *about: Any) -> None:
            """Requests shows its pool of connections only here."""
            super().cert_verify(conn, *about)

            class Connection(type(conn).ConnectionCls):  # type: ignore[misc]
                def connect(self) -> None:
                    super().connect()
                    sockets.append(self.sock)
                    if ended.is_set():
                        raise ConnectionAbortedError

            conn.ConnectionCls = Connection

    with Session() as session:
        for scheme in ("http://", "https://"):
            session.mount(scheme, Adapter())
        try:
            yield session
        finally:
            ended.set()
            for one in sockets:
                # TLS within a proxy's TLS has no such method.
                with suppress(OSError, AttributeError):
                    one.shutdown(socket.SHUT_RDWR)


def _read_into(body: bytearray, response: Any, limit_s: float, most_bytes: int) -> None:
    deadline = time.monotonic() + limit_s
    # read1 returns what has arrived, so that a trickle cannot hold us past the deadline.
    while block := response.raw.read1(1 << 16, decode_content=True):
        body += block
        if len(body) > most_bytes:
            raise FaultError(f"sent more than {most_bytes / 1e6:g} MB, the limit")
        if time.monotonic() > deadline + len(body) / SLOWEST_BYTES_PER_S:
            raise FaultError(f"timed out: it was too slow to answer in {limit_s:.3g} s")

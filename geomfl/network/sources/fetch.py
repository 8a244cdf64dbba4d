"""Make one request through osmnx, in bounded time, and get its reply as JSON.

The request goes out with the settings of osmnx. A response hook takes the reply away, because osmnx
would retry without end, trust a partial reply and apply road rules of its own.
"""

import json
import math
import os
import re
import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from email.utils import parsedate_to_datetime
from functools import partial
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from geomfl import __version__
from geomfl._core import progress
from geomfl.errors import DownloadError, GeomflError
from geomfl.network import cache

ATTEMPTS = 3
WAIT_S = {429: 30.0, 500: 5.0, 502: 5.0, 503: 10.0, 504: 10.0}
WAIT_AFTER_CUT_S = 2.0
MAX_WAIT_S = 60.0
MAX_REPLY_BYTES = 500_000_000
SLOWEST_BYTES_PER_S = 50_000
"""A reply earns more time at this rate, so that a large one finishes and a trickle does not."""
REMEDY = (
    "Try again later, or work offline: get an extract from https://download.geofabrik.de or "
    "https://extract.bbbike.org and pass it with --network."
)
_in_this_process = threading.Lock()


@dataclass(frozen=True)
class Server:
    name: str
    setting: str
    variable: str


NOMINATIM = Server("The place search (Nominatim)", "nominatim_url", "GEOMFL_NOMINATIM_URL")
OVERPASS = Server("The map server (Overpass)", "overpass_url", "GEOMFL_OVERPASS_URL")


class _FaultError(Exception):
    """What the server did, and how long to wait if another try is worth while."""

    def __init__(self, text: str, wait_s: float | None = None) -> None:
        super().__init__(text)
        self.wait_s = wait_s


class _TakenError(Exception):
    """Carries the reply out of osmnx."""

    def __init__(self, body: bytearray) -> None:
        super().__init__()
        self.body = body


def remembered(entry: Path, download: Callable[[], Any], refresh: bool = False) -> Any:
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
    from filelock import FileLock, Timeout

    with _in_this_process, ExitStack() as held:
        with suppress(OSError, NotImplementedError):
            cache.cache_dir().mkdir(parents=True, exist_ok=True)
            lock = FileLock(cache.cache_dir() / "download.lock")
            try:
                held.enter_context(lock.acquire(timeout=0))
            except Timeout:
                progress.note("Waiting for another geomfl run to finish its download")
                held.enter_context(lock.acquire())
        yield


def fetch(server: Server, call: Callable[[Any], object], timeout_s: float) -> Any:
    """The JSON reply to the one request that `call(osmnx)` makes."""
    limit_s = _timeout_setting()
    import osmnx

    url = os.environ.get(server.variable) or getattr(osmnx.settings, server.setting)
    who = f"{server.name} at {_host(url, server)}"
    attempt = 1
    while True:
        try:
            return _attempt(osmnx, {server.setting: url}, call, limit_s or timeout_s)
        except _FaultError as fault:
            if fault.wait_s is None or attempt == ATTEMPTS:
                tries = f" ({attempt} tries)" if attempt > 1 else ""
                raise DownloadError(f"{who} {fault}{tries}. {REMEDY}") from None
            wait_s = min(fault.wait_s, limit_s or math.inf)
            attempt += 1
            progress.note(f"{who} {fault}. Waiting {wait_s:.3g} s for try {attempt} of {ATTEMPTS}.")
            time.sleep(wait_s)


def _timeout_setting() -> float | None:
    text = os.environ.get("GEOMFL_DOWNLOAD_TIMEOUT")
    if not text:
        return None
    with suppress(ValueError):
        if 0 < float(text) <= 86_400:
            return float(text)
    raise GeomflError(f"GEOMFL_DOWNLOAD_TIMEOUT is {text!r}. Set it to seconds, such as 300.")


def _host(url: str, server: Server) -> str:
    with suppress(ValueError):
        parts = urlsplit(url)
        if parts.scheme in ("http", "https") and parts.hostname and parts.port != 0:
            parts.hostname.encode("idna")
            return parts.netloc.rpartition("@")[2]
    raise GeomflError(f"{server.variable} is not a web address. Start it with http:// or https://.")


def _attempt(osmnx: Any, url: dict[str, str], call: Callable[[Any], object], limit_s: float) -> Any:
    from requests import RequestException
    from urllib3.exceptions import HTTPError

    hooks = {"hooks": {"response": partial(_take_reply, limit_s)}}
    try:
        with _settings(osmnx.settings, url, hooks, limit_s):
            call(osmnx)
    except _TakenError as taken:
        return _parsed(taken.body)
    except (RequestException, HTTPError) as error:
        raise _explained(error, limit_s) from None
    raise _FaultError("was not asked by osmnx")


def _take_reply(limit_s: float, response: Any, **_: Any) -> None:
    if response.is_redirect:
        return
    body, deadline = bytearray(), time.monotonic() + limit_s
    with response:
        if response.status_code != 200:
            raise _refusal(response)
        # read1 returns what has arrived, so that a trickle cannot hold us past the deadline.
        while block := response.raw.read1(1 << 16, decode_content=True):
            body += block
            if len(body) > MAX_REPLY_BYTES:
                raise _FaultError(f"sent more than {MAX_REPLY_BYTES / 1e6:g} MB, the limit")
            if time.monotonic() > deadline + len(body) / SLOWEST_BYTES_PER_S:
                raise _FaultError(f"timed out: it was too slow to answer in {limit_s:.3g} s")
    raise _TakenError(body)


@contextmanager
def _settings(
    settings: Any, url: dict[str, str], hooks: dict[str, Any], limit_s: float
) -> Iterator[None]:
    """Set up osmnx, and afterwards undo that and its change to the socket module."""
    agent = f"geomfl/{__version__} (fleet relocation planner; uses OSMnx)"
    changes = url | {
        "use_cache": False,
        "cache_only_mode": False,
        "doh_url_template": None,
        "overpass_rate_limit": False,
        "overpass_settings": f"[out:json][timeout:{math.ceil(limit_s)}]",
        "max_query_area_size": 1e15,
        "http_user_agent": agent,
        "http_referer": agent,
        "requests_timeout": limit_s,
        "requests_kwargs": settings.requests_kwargs | hooks,
    }
    before = {name: getattr(settings, name) for name in changes}
    getaddrinfo = socket.getaddrinfo
    vars(settings).update(changes)
    try:
        yield
    finally:
        vars(settings).update(before)
        socket.getaddrinfo = getaddrinfo


def _refusal(response: Any) -> _FaultError:
    status = response.status_code
    meaning = {429: "is limiting requests", 503: "is too busy", 504: "is too busy"}
    text = f"{meaning.get(status, 'refused the request')}: HTTP {status}"
    asked_s = _retry_after_s(response.headers.get("Retry-After", ""))
    if status not in WAIT_S or asked_s is None:
        return _FaultError(text, WAIT_S.get(status))
    if asked_s > MAX_WAIT_S:
        return _FaultError(f"{text}, and asks for a wait of {asked_s:,.0f} s")
    return _FaultError(text, max(asked_s, 1.0))


def _retry_after_s(text: str) -> float | None:
    if re.fullmatch(r"\s*[0-9]+(\.[0-9]*)?\s*", text):
        return float(text)
    with suppress(ValueError, OverflowError):
        return parsedate_to_datetime(text).timestamp() - time.time()
    return None


def _explained(error: Exception, limit_s: float) -> _FaultError:
    from requests import exceptions
    from urllib3.exceptions import ProtocolError

    if isinstance(error, exceptions.Timeout) or "timed out" in str(error):
        return _FaultError(f"timed out: no answer in {limit_s:.3g} s")
    if isinstance(error, exceptions.SSLError):
        return _FaultError("could not be reached securely: its certificate or a proxy is at fault")
    if isinstance(error, ProtocolError) or "aborted" in str(error):
        return _FaultError("cut the connection before its reply was complete", WAIT_AFTER_CUT_S)
    if isinstance(error, exceptions.ConnectionError):
        return _FaultError("could not be reached. Check the network connection")
    return _FaultError(f"sent a reply that could not be read ({type(error).__name__})")


def _parsed(body: bytearray) -> Any:
    with suppress(ValueError, RecursionError):
        return json.loads(body)
    start = body[:1000].strip()
    if not start:
        raise _FaultError("sent an empty reply")
    if start.startswith(b"<"):
        raise _FaultError("sent a web page (HTML) instead of JSON data, as a login page would")
    raise _FaultError("sent JSON that is damaged or cut short", WAIT_AFTER_CUT_S)

"""What every request must pass before any of it is read.

Any page in the user's browser can send requests to a port on loopback, and by pointing its own
name at 127.0.0.1 it could read the replies too. Other users of the machine can reach the port.
"""

import secrets
from collections.abc import AsyncIterator

from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from geomfl.web.refusal import RefusalError

MAX_BODY_BYTES = 4_000_000
_HEADERS = {
    "Cache-Control": "no-store",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
    "Cross-Origin-Resource-Policy": "same-origin",
}


class Guard:
    """Middleware that refuses a foreign host, a foreign origin and a wrong token."""

    def __init__(self, app: ASGIApp, port: int, token: str) -> None:
        self._app, self._token = app, token.encode()
        names = ("127.0.0.1", "localhost")
        self._hosts = [*(f"{name}:{port}" for name in names), *(names if port == 80 else ())]

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        try:
            self._check(request := Request(scope))
        except RefusalError as refusal:
            await refusal.response_to(request)(scope, receive, with_headers)
        else:
            await self._app(scope, receive, with_headers)

    def _check(self, request: Request) -> None:
        headers, path, own = request.headers, request.scope["path"], self._hosts
        if (host := ",".join(headers.getlist("host"))).lower() not in own:
            raise RefusalError(403, "Host", host, "That is not this server.", f"Ask {own[0]}.")
        for origin in headers.getlist("origin"):
            if origin.lower() not in [f"http://{host}" for host in own]:
                remedy = "Call the API from a program, or use the desk's own page."
                raise RefusalError(403, "Origin", origin, "Other pages may not ask.", remedy)
        scheme, _, token = headers.get("authorization", "").partition(" ")
        field, remedy = "Authorization", "Send 'Bearer ' and the token that geomfl serve printed."
        if path == "/":
            scheme, token = "bearer", request.query_params.get("token", "")
            field, remedy = "token", "Open the whole address that geomfl serve printed."
        is_right = secrets.compare_digest(token.strip().encode(errors="replace"), self._token)
        if path != "/openapi.json" and not (is_right and scheme.lower() == "bearer"):
            raise RefusalError(401, field, None, "The token is missing or wrong.", remedy)


async def chunks_of(request: Request, limit: int, remedy: str) -> AsyncIterator[bytes]:
    """Yield the body, refusing more than `limit` bytes even if it does not state its size."""

    def check(size: int) -> None:
        if size > limit:
            problem = f"That is more than the limit of {limit / 1e6:,.0f} MB."
            raise RefusalError(413, "body", f"{size:,} bytes", problem, remedy)

    check(int(request.headers.get("content-length", 0)))
    size = 0
    async for chunk in request.stream():
        check(size := size + len(chunk))
        yield chunk

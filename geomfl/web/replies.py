"""The replies that are not JSON: a page that may run only its own scripts, and a file to save."""

import base64
import hashlib
from collections.abc import Iterable
from urllib.parse import quote

from starlette.responses import HTMLResponse, Response


def page_response(
    page: str, scripts: Iterable[str], status: int = 200, *, may_ask: bool = False
) -> HTMLResponse:
    """A page that runs these `scripts` alone. Only one that `may_ask` can send requests here."""
    # A browser changes the line ends before it checks a script's digest.
    digests = (hashlib.sha256(one.replace("\r\n", "\n").encode()).digest() for one in scripts)
    allowed = " ".join(f"'sha256-{base64.b64encode(one).decode()}'" for one in digests)
    requests = "connect-src 'self'; " if may_ask else ""
    # No page evaluates anything itself; the programs that drive a browser do.
    policy = (
        f"default-src 'none'; script-src {allowed} 'unsafe-eval'; {requests}"
        "style-src 'unsafe-inline'; img-src data:; base-uri 'none'; form-action 'none'"
    )
    return HTMLResponse(page, status, {"Content-Security-Policy": policy})


def file_response(name: str, content: bytes) -> Response:
    """A file that the browser saves under this name."""
    headers = {"Content-Disposition": f"attachment; filename*=UTF-8''{quote(name, safe='')}"}
    return Response(content, headers=headers, media_type="application/octet-stream")

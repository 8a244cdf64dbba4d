"""A request that is not answered: which field, which value, and what to do."""

import json
import re
from collections.abc import Mapping
from typing import Any, Self

from starlette.requests import Request
from starlette.responses import HTMLResponse, Response

from geomfl._core.records import as_json
from geomfl.errors import DownloadError, GeomflError
from geomfl.output.templates import render

_HEADERS = {401: {"WWW-Authenticate": "Bearer"}, 503: {"Retry-After": "1"}}
_OLD_TAB = (
    "This address no longer opens the desk",
    "The desk gets a new address each time that it is started. This one is from an earlier "
    "time, or was not copied whole.",
)
_NO_PAGE = (
    "The desk has no page at this address",
    "The address may be mistyped, or be that of a page from an earlier time.",
)
_TYPES = {str: "text", float: "a number", bool: "true or false", list: "a list", dict: "an object"}


def json_response(content: Any, status: int = 200) -> Response:
    text = json.dumps(content, allow_nan=False)
    return Response(text, status, _HEADERS.get(status), "application/json")


class RefusalError(Exception):
    """A refused request, which becomes a JSON reply with this HTTP status."""

    def __init__(self, status: int, field: str, value: Any, problem: str, remedy: str) -> None:
        super().__init__(f"{problem} {remedy}".strip())
        self.status, self.field, self.value, self.remedy = status, field, value, remedy or problem

    @classmethod
    def of(cls, error: GeomflError, field: str, value: Any) -> Self:
        """The refusal for an error of the library, whose first sentence gives the fault."""
        problem, *remedy = re.split(r"(?<=\.) (?=[A-Z])", str(error), maxsplit=1)
        return cls(
            502 if isinstance(error, DownloadError) else 422, field, value, problem, "".join(remedy)
        )

    def response_to(self, request: Request) -> Response:
        """A page for a browser that has been sent to this address, and else the JSON."""
        if request.method != "GET" or "text/html" not in request.headers.get("accept", ""):
            return self.response()
        is_old_tab = self.status == 401 and request.scope["path"] == "/"
        title, text = _OLD_TAB if is_old_tab else _NO_PAGE
        policy = {"Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'"}
        page = render("no_desk.html", title=title, text=text)
        return HTMLResponse(page, self.status, _HEADERS.get(self.status, {}) | policy)

    def response(self) -> Response:
        value = as_json(self.value, strict=True)
        if len(text := json.dumps(value)) > 500:
            value = f"{text[:500]}..."
        named = {"field": self.field, "value": value, "remedy": self.remedy, "message": str(self)}
        return json_response(named, self.status)


def field_of(body: Mapping[str, Any], name: str, wanted: type, within: str = "") -> Any:
    """A field that must be in the body, and be of the `wanted` type."""
    value = body.get(name)
    if type(value) is wanted or (wanted is float and type(value) is int and abs(value) < 1e300):
        return value
    problem = f"{within}{name} is {'missing' if value is None else 'of the wrong kind'}."
    raise RefusalError(422, within + name, value, problem, f"Give {_TYPES[wanted]}.")


def place_of(body: Mapping[str, Any], within: str = "") -> tuple[float, float]:
    """The body's latitude and longitude, checked."""
    lat, lon = (field_of(body, name, float, within) for name in ("lat", "lon"))
    for name, value, most in (("lat", lat, 90), ("lon", lon, 180)):
        if not abs(value) <= most:
            remedy = f"Give degrees from -{most} to {most}."
            raise RefusalError(
                422, within + name, value, f"{within}{name} is off the Earth.", remedy
            )
    return float(lat), float(lon)

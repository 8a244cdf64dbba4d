"""The desk's one page, with all that it needs inside it."""

from functools import cache
from typing import Any

from starlette.responses import HTMLResponse

from geomfl.output.map.page import leaflet_text, script_json
from geomfl.output.scales import colour_variables
from geomfl.output.templates import asset, render
from geomfl.web.controls import CONTROLS
from geomfl.web.replies import page_response
from geomfl.web.uploads import MAX_UPLOAD_BYTES

_STYLES = ("base.css", "panel.css", "map.css")
_OWN_STYLES = ("pane.css", "files.css", "proposal.css", "projects.css", "studies.css", "desk.css")
_SHARED = ("data.js", "sheet.js", "paint.js", "tips.js", "fleet.js", "marks.js", "view.js")
_OWN = (
    "elements.js",
    "server.js",
    "news.js",
    "pane.js",
    "files.js",
    "figures.js",
    "proposal.js",
    "orders.js",
    "options.js",
    "projects.js",
    "studies.js",
    "sidebar.js",
    "desk.js",
)


@cache
def _script() -> str:
    """Leaflet and the page's own scripts, as one text."""
    own = "\n".join(map(asset, (*_SHARED, *_OWN)))
    return f'{leaflet_text("leaflet.js")}\n;(() => {{\n"use strict";\n{own}\n}})();'


def desk_page(state: dict[str, Any]) -> HTMLResponse:
    """The page, holding the `state` that it shows first so that it need not ask for it."""
    page = render(
        "desk.html",
        styles=[
            leaflet_text("leaflet.css"),
            colour_variables(),
            *map(asset, (*_STYLES, *_OWN_STYLES)),
        ],
        script=_script(),
        opening=script_json(state | {"mostBytes": MAX_UPLOAD_BYTES}),
        labels=CONTROLS,
    )
    return page_response(page, [_script()], may_ask=True)

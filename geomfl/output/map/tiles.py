"""The optional background tiles."""

import html
import re
from typing import Any
from urllib.parse import urlsplit

from geomfl.errors import GeomflError

_EXAMPLES = (
    'Give a name such as "OpenTopoMap" or "Esri WorldStreetMap", or an address such as '
    "https://tiles.example.org/{z}/{x}/{y}.png."
)


def tile_layer(tiles: str | None) -> dict[str, Any] | None:
    """Leaflet's address and options for a provider's name or an address. It makes no request."""
    if tiles is None:
        return None
    return _from_address(tiles) if re.match("https?://", tiles, re.I) else _from_name(tiles)


def _from_address(url: str) -> dict[str, Any]:
    fields = {field.replace("-y", "y") for field in re.findall(r"\{([^{}]*)\}", url)}
    try:
        host = urlsplit(url).hostname
    except ValueError:
        host = None
    if not host or fields - {"s", "r"} != {"x", "y", "z"}:
        raise GeomflError(
            f"--tiles {url!r} must have a server and the fields {{z}}, {{x}} and {{y}}, and no "
            f"others but {{s}} and {{r}}. {_EXAMPLES}"
        )
    credit = "Tiles: " + html.escape(host.removeprefix("{s}."))
    return {"url": url, "options": {"attribution": credit}}


def _from_name(name: str) -> dict[str, Any]:
    from xyzservices import providers

    plain_osm = name.strip().lower() in ("osm", "openstreetmap")
    try:
        provider = providers.query_name("OpenStreetMap Mapnik" if plain_osm else name)
    except ValueError:
        raise GeomflError(f"--tiles {name!r} is not a known provider. {_EXAMPLES}") from None
    if provider.requires_token():
        keys = {field: "YOUR_KEY" for field, value in provider.items() if "<insert" in str(value)}
        url = provider.build_url(fill_subdomain=False, scale_factor="{r}", **keys)
        raise GeomflError(
            f'--tiles {name!r} needs a key. Choose one that needs none, such as "OpenTopoMap", or '
            f"give its address with your key in it: {url}"
        )
    return {
        "url": provider.build_url(fill_subdomain=False, scale_factor="{r}"),
        "options": {
            "attribution": provider.html_attribution,
            "subdomains": provider.get("subdomains", "abc"),
            "maxNativeZoom": provider.get("max_zoom", 18),
            "tms": provider.get("tms", False),
        },
    }

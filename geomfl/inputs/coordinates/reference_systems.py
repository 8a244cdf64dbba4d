"""Coordinate systems as files state them."""

import re
from typing import Any

from geomfl.errors import Doubt, GeomflError

_NAMES_A_FILE = re.compile(
    r"((grids|file|init|model)\s*=\s*[^\s\"]*|(PARAMETERFILE|PROJ4_GRIDS)[^\]]*)[/\\]",
    re.IGNORECASE,
)


def parse_system(code: Any) -> Any:
    """A system that places points on the Earth, or None: also if it names a path or an address."""
    import pyproj

    if isinstance(code, str) and _NAMES_A_FILE.search(code):
        return None
    try:
        system = pyproj.CRS.from_user_input(code)
        names_a_file = _NAMES_A_FILE.search(system.to_wkt())
    except (pyproj.exceptions.CRSError, ValueError):
        return None
    known = (system.is_geographic or system.is_projected) and "undefined" not in system.name.lower()
    return system if known and not names_a_file else None


def transformer_to_degrees(system: Any, failure: str) -> Any:
    """pyproj's transformer from a system to WGS 84. If it has none, `failure` is the error."""
    import pyproj

    try:
        return pyproj.Transformer.from_crs(system, "EPSG:4326", always_xy=True)
    except pyproj.exceptions.ProjError:
        raise GeomflError(failure) from None


def system_asked(label: str, message: str, place: tuple[float, float] | None = None) -> Doubt:
    """A message that asks for a file's system. `place` holds coordinates from the file."""
    return Doubt(message).asking("crs", f"Which coordinate system does {label} use?", place=place)

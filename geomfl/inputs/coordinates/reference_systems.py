"""Coordinate systems as files state them."""

import re
from typing import Any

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

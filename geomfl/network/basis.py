"""What a graph's minutes rest on, as text that goes with the graph wherever it is stored."""

import json
import math
from dataclasses import asdict
from typing import Any

from geomfl.errors import GeomflError
from geomfl.network.graph import Calibrated, Graph
from geomfl.network.rules.profile import Profile


def basis_text(graph: Graph) -> str:
    calibrated = graph.calibrated and asdict(graph.calibrated)
    return json.dumps({**graph.profile.as_options(), "calibrated": calibrated})


def basis_from(text: str | None, source: str) -> dict[str, Any]:
    """The graph's `profile` and `calibrated`. Without a text, both keep their defaults."""
    if text is None:
        return {}
    try:
        stated = json.loads(text)
        calibrated = (fields := stated.pop("calibrated")) and Calibrated(**fields)
        if calibrated and not 0 <= calibrated.startup_min < math.inf:
            raise ValueError
        return {"profile": Profile.of(stated), "calibrated": calibrated}
    except (ValueError, TypeError, LookupError, AttributeError, GeomflError):
        raise GeomflError(
            f"{source}: its note of the profile and calibration is damaged. Write it again."
        ) from None

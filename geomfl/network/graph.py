"""The routed graph, as arrays."""

import json
import math
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from shapely import MultiPolygon, Polygon

from geomfl._core.arrays import Bools, Floats, Ints, Objects
from geomfl.errors import GeomflError
from geomfl.network.rules.profile import FREE_FLOW, Profile


@dataclass(frozen=True, eq=False)
class Nodes:
    """Junctions, road ends and stops along long roads. Near nodes have near indices."""

    osm_id: Ints
    lon: Floats
    lat: Floats
    stop: Bools
    """Points may snap here: a vehicle can stop, leave and return. Includes the margin."""
    candidate: Bools
    """A vehicle may be sent here: a stop inside the area."""
    street_km: Floats
    """The length of public street that this node stands for."""
    copy_of: Ints
    """The id of the junction that this node stands in for, on an approach with restricted turns.
    Any other node has its own id here."""

    def __len__(self) -> int:
        return len(self.osm_id)


@dataclass(frozen=True, eq=False)
class Edges:
    """One row per direction of travel, sorted by tail. `tail` and `head` index the nodes."""

    tail: Ints
    head: Ints
    minutes: Floats
    km: Floats
    highway: Objects
    name: Objects
    """The street's name, or else its number, or else an empty string."""
    stop: Bools
    """A vehicle can stop along it: not a motorway, ramp, tunnel or bridge."""
    assumed_speed: Bools
    """Most of it has no mapped limit, and is driven at the speed of its class."""
    public: Bools
    """Not a service road, track, private road, ferry or way for emergency vehicles alone."""
    delay_min: Floats
    """The part of `minutes` that is lost to junctions, signals and the traffic of a town."""
    shape_start: Ints
    """Edge e runs through `shape[shape_start[e]:shape_start[e + 1]]`, both ends included."""
    shape: Floats
    """Rows of longitude and latitude."""

    def __len__(self) -> int:
        return len(self.tail)

    @property
    def attributes(self) -> dict[str, Any]:
        """Every column but the ends and the shape, as other formats hold them."""
        apart = ("tail", "head", "shape_start", "shape")
        return {name: column for name, column in vars(self).items() if name not in apart}


@dataclass(frozen=True)
class Calibrated:
    """The calibration that a graph's minutes were given."""

    file: str
    when: str | None
    startup_min: float
    trips: int
    median_error: float
    """On trips that were not fitted, as a share."""


@dataclass(frozen=True, eq=False)
class Graph:
    """Roads after the road rules, and the area that is planned on them."""

    nodes: Nodes
    edges: Edges
    area: Polygon | MultiPolygon | None = None
    """In WGS 84. None when the whole network is the area."""
    name: str = ""
    """The place that matched, or the name of the file."""
    warnings: tuple[str, ...] = ()
    sources: tuple[Path, ...] = ()
    """The files that it was read from, which saving must not destroy."""
    file: Path | None = None
    """The one that holds the roads, if they were not downloaded."""
    profile: Profile = FREE_FLOW
    calibrated: Calibrated | None = None
    refresh: bool = False
    """Whatever else is downloaded for this area must not come from the cache either."""
    of_lines: bool = False
    """The roads are the user's own layer of lines."""
    of_osm: bool = True
    """They are OpenStreetMap's, which must be credited."""

    @property
    def credit(self) -> str:
        return "Roads © OpenStreetMap contributors." * self.of_osm

    @property
    def startup_min(self) -> float:
        """The constant in every response, for getting up to speed."""
        return (self.calibrated or self.profile).startup_min


def basis_text(graph: Graph) -> str:
    """What the minutes rest on, as text that goes with the graph wherever it is stored."""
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

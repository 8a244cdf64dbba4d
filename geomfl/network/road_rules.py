"""The road rules: what the tags of a way mean for a vehicle."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

SPEED_KMH = {
    "motorway": 100.0,
    "motorway_link": 60.0,
    "trunk": 70.0,
    "trunk_link": 45.0,
    "primary": 50.0,
    "primary_link": 40.0,
    "secondary": 45.0,
    "secondary_link": 35.0,
    "tertiary": 40.0,
    "tertiary_link": 30.0,
    "unclassified": 35.0,
    "residential": 30.0,
    "road": 30.0,
    "living_street": 10.0,
}
"""The classes that are routed, and the speed assumed where no limit is mapped."""

UNROUTED = ("service", "track")
"""Never driven, but they show that a cut-off street is not an island."""

_MODES = ("motorcar", "motor_vehicle", "vehicle", "access")
_ONEWAY = ("oneway:motorcar", "oneway:motor_vehicle", "oneway:vehicle", "oneway")
_DIRECTIONS = ("forward", "backward")
KEYS = (
    *("highway", "junction", "area", "bridge", "tunnel", "motorroad"),
    *_ONEWAY,
    *(key + end for key in (*_MODES, "maxspeed") for end in ("", ":forward", ":backward")),
)
"""Every tag that the rules look at."""

_BARRED = {
    *("no", "private", "permit", "restricted", "military", "emergency"),
    *("agricultural", "forestry", "psv", "bus", "taxi"),
}
_NO = ("no", "false", "0")
_KMH_PER_UNIT = {"mph": 1.609344, "knots": 1.852}
_SLOWEST_KMH, _FASTEST_KMH = 3, 160
_NAMED_KMH = {
    "walk": 7.0,
    "living_street": 10.0,
    "bicycle_road": 30.0,
    "urban": 50.0,
    "rural": 80.0,
    "trunk": 100.0,
    "motorway": 120.0,
    "nsl_restricted": 48.0,
    "nsl_single": 97.0,
    "nsl_dual": 113.0,
    "ru:urban": 60.0,
    "by:urban": 60.0,
}


@dataclass(frozen=True)
class Road:
    """How a way is driven. A speed of 0 means that this direction is shut."""

    highway: str
    forward_kmh: float
    backward_kmh: float
    stop: bool
    assumed_speed: bool


def road_from_tags(tags: Mapping[str, str]) -> Road:
    """Apply the road rules to one way."""
    tags = {key: tags[key].strip().lower() for key in KEYS if key in tags}
    highway = tags.get("highway", "")
    if highway not in SPEED_KMH or tags.get("area") == "yes":
        return Road(highway, 0.0, 0.0, stop=False, assumed_speed=False)
    limits = {
        direction: limit_kmh(tags.get(f"maxspeed:{direction}", tags.get("maxspeed", "")))
        for direction in _directions(tags)
        if _has_access(tags, direction)
    }
    forward, backward = (
        (limits[direction] or SPEED_KMH[highway]) if direction in limits else 0.0
        for direction in _DIRECTIONS
    )
    off_limits = any(tags.get(key, "no") not in _NO for key in ("bridge", "tunnel", "motorroad"))
    stop = can_stop_on(highway) and not off_limits
    return Road(highway, forward, backward, stop, assumed_speed=not all(limits.values()))


def can_stop_on(highway: str) -> bool:
    """Whether a class of road is neither a motorway nor a ramp."""
    return highway != "motorway" and not highway.endswith("_link")


def limit_kmh(text: str) -> float | None:
    """The lowest usable limit in a `maxspeed` value, or None if it holds none."""
    limits = [_single_limit(part.strip()) for part in re.split(r"[;|]", text.lower())]
    return min((kmh for kmh in limits if _SLOWEST_KMH <= kmh <= _FASTEST_KMH), default=None)


def _single_limit(text: str) -> float:
    if number := re.fullmatch(r"(\d+(?:[.,]\d+)?)\s*(mph|knots|km/?h|kph|kmph)?", text):
        return float(number[1].replace(",", ".")) * _KMH_PER_UNIT.get(number[2], 1.0)
    if zone := re.fullmatch(r"([a-z-]+):(?:zone:?)?(\d+)", text):
        return float(zone[2]) * (_KMH_PER_UNIT["mph"] if zone[1] in ("gb", "uk", "us") else 1.0)
    return _NAMED_KMH.get(text) or _NAMED_KMH.get(text.rpartition(":")[2], 0.0)


def _directions(tags: Mapping[str, str]) -> tuple[str, ...]:
    oneway = next((tags[key] for key in _ONEWAY if key in tags), "")
    if oneway == "reversible":
        return ()
    if oneway in ("-1", "reverse"):
        return ("backward",)
    if oneway in (*_NO, "alternating"):
        return _DIRECTIONS
    implied = tags["highway"] == "motorway" or tags.get("junction") in ("roundabout", "circular")
    return ("forward",) if implied or oneway in ("yes", "true", "1") else _DIRECTIONS


def _has_access(tags: Mapping[str, str], direction: str) -> bool:
    """The most specific access tag decides."""
    keys = (key for mode in _MODES for key in (f"{mode}:{direction}", mode))
    value = next((tags[key] for key in keys if key in tags), "yes")
    return any(part.strip() not in _BARRED for part in value.split(";"))

"""Summaries as frozen records: the figures that they share, and the one way to and from JSON.

A record is a frozen dataclass, and each of its fields is a key of its JSON.
"""

import math
from dataclasses import dataclass, field, fields, is_dataclass
from typing import Any, Literal, get_args, get_origin, get_type_hints

INLINE, UNLESS_NONE, HIDDEN = ({"json": how} for how in ("inline", "unless none", "hidden"))
"""The metadata of a field whose own keys stand beside those of its record; of one that has a key
only if it has a value; and of one that is no part of the JSON."""
LoadBasis = Literal["all free", "formula", "simulated"]


@dataclass(frozen=True)
class Basis:
    """What response figures rest on. Figures can be compared only if all of it is the same."""

    load: LoadBasis
    measure: str
    """Driving time, turn-out + driving time, or distance."""
    minutes: Literal["estimated", "calibrated"]
    demand: str
    """Names the demand, and the part of it that is out of reach."""
    scatter: float = 0.0
    """The spread of single trips, or 0 if each takes its usual time."""


@dataclass(frozen=True)
class Figures:
    """The response to the demand that is served."""

    mean: float
    p90: float
    max: float
    within: dict[str, float]
    """The share in time, by target."""
    basis: Basis | None = field(default=None, kw_only=True, metadata=HIDDEN)
    """Figures that were read back from JSON have none, and compare with nothing."""

    @property
    def target(self) -> str:
        """The first target, at which the objectives aim."""
        return next(iter(self.within))

    @property
    def share(self) -> float:
        """The share within the first target."""
        return self.within[self.target]

    def __sub__(self, other: "Figures") -> "Figures":
        """The change from the `other` figures to these."""
        if self.basis is None or self.basis != other.basis:
            raise ValueError(f"Figures on {self.basis} and {other.basis} have no difference.")
        within = {target: share - other.within[target] for target, share in self.within.items()}
        return Figures(self.mean - other.mean, self.p90 - other.p90, self.max - other.max, within)


def as_json(value: Any, strict: bool = False) -> Any:
    """Records, arrays and tuples as plain dicts and lists.

    JSON text has no NaN or infinity, so for that ask for `strict`, which makes them None.
    """
    if value is None or type(value) in (str, int, bool):
        return value
    if is_dataclass(value):
        value = _keys_of(value)
    elif hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): as_json(item, strict) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [as_json(item, strict) for item in value]
    if isinstance(value, float):
        return None if strict and not math.isfinite(value) else value
    return value if isinstance(value, int | str) else str(value)


def _keys_of(record: Any) -> dict[str, Any]:
    keys: dict[str, Any] = {}
    for one in fields(record):
        value = getattr(record, one.name)
        if one.metadata == HIDDEN or (one.metadata and value is None):
            continue
        keys |= _keys_of(value) if one.metadata == INLINE else {one.name: value}
    return keys


def from_json(declared: Any, value: Any) -> Any:
    """Read back a record that `as_json` wrote. It raises KeyError if a key is missing."""
    if value is None:
        return None
    if get_origin(declared) is tuple:
        return tuple(from_json(get_args(declared)[0], item) for item in value)
    record: Any = next(filter(is_dataclass, (declared, *get_args(declared))), None)
    if record is None:
        return value
    hints, values = get_type_hints(record), {}
    for one in fields(record):
        hint = hints[one.name]
        if one.metadata == INLINE:
            is_there = fields(get_args(hint)[0])[0].name in value
            values[one.name] = from_json(hint, value if is_there else None)
        elif not one.metadata or (one.metadata == UNLESS_NONE and one.name in value):
            values[one.name] = from_json(hint, value[one.name])
    return record(**values)

"""Moments on the local clock and in real time, and the zones that relate the two."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pandas as pd

from geomfl._core.arrays import Bools, Floats, Ints
from geomfl._core.wording import quote
from geomfl.errors import GeomflError
from geomfl.inputs.cells.dates import DAY_S, offset_written
from geomfl.inputs.table import names

UTC = "UTC"
_BREAK_TIMES = 10
"""A silence is a break in the records if it lasts over a day, and so many times as long as nine in
ten of the pauses between incidents. By chance, fewer than one pause in a billion is that long."""


@dataclass(frozen=True, eq=False)
class Times:
    """A moment for each row, in seconds since 1970. NaN stands for one that is not known."""

    local: Floats
    """The moments as the local clock shows them."""
    real: Floats
    """The moments on a clock that is never put forward or back."""
    zone: str | None = None
    """The local clock's name, if it is known."""
    is_absolute: bool = False
    """Whether `real` is UTC. If not, nothing says how the file's clock stands to UTC."""
    doubt: str = ""
    """A warning about the local clock, which naming its zone would settle."""

    def take(self, chosen: Bools | Ints) -> "Times":
        return replace(self, local=self.local[chosen], real=self.real[chosen])

    def in_zone(self, zone: str) -> "Times":
        """The same absolute moments on another local clock."""
        return Times(self.real + utc_offsets(self.real, zone), self.real, zone, is_absolute=True)

    def settled(self, warnings: Sequence[str], moved: "Times") -> list[str]:
        """The file's warnings, without a `doubt` that no longer holds for the `moved` times."""
        return [text for text in warnings if text != self.doubt or moved.doubt]


def longest_pause_s(moments: Floats) -> float:
    """The time without an incident from which on it is a break in the records."""
    pauses = np.diff(np.sort(moments))
    return max(DAY_S, _BREAK_TIMES * float(np.quantile(pauses, 0.9))) if len(pauses) else DAY_S


def zone_named(name: str | None) -> str | None:
    """The usual spelling of a --timezone."""
    if name is None:
        return None
    if names.key(name) not in _zones() or re.search(r"[+-]\d", name):
        raise GeomflError(
            f"--timezone {quote(name)} is not a known time zone. Name it by its region and a "
            "large city, as in --timezone=America/New_York or Europe/Lisbon."
        )
    return _zones()[names.key(name)]


def utc_offsets(real: Floats, zone: str) -> Floats:
    """The seconds by which a zone's clock is ahead of UTC at these moments."""
    clock = pd.DatetimeIndex(np.nan_to_num(real).astype("datetime64[s]"))
    local = clock.tz_localize(UTC).tz_convert(ZoneInfo(zone)).tz_localize(None)
    return (local - clock).total_seconds().to_numpy()


def local_offsets(local: Floats, zone: str) -> Floats:
    """The offsets from UTC at these readings of a zone's clock; around a change, the earlier."""
    before, after = (utc_offsets(local + days * DAY_S, zone) for days in (-1, 1))
    has_changed = utc_offsets(local - np.maximum(before, after), zone) == after
    return np.where(has_changed, after, before)


def stated_offsets(local: Floats, text: str) -> Floats | float:
    """The offsets from UTC that a cell such as +02:00 or Europe/Lisbon states; else NaN."""
    zone = _zones().get(names.key(text)) if "/" in text else None
    return local_offsets(local, zone) if zone else offset_written(text)


@cache
def _zones() -> dict[str, str]:
    return {names.key(zone): zone for zone in available_timezones() if not zone.startswith("Etc")}

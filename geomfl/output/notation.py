"""How times and lengths are written for people. Files keep decimal minutes and km."""

import math
from dataclasses import dataclass

from geomfl._core.checked_options import TARGET_SLACK
from geomfl._core.wording import NOTHING, amount

_KM_PER_MILE, _METRES_PER_FOOT = 1.609344, 0.3048
_MINUS = "\N{MINUS SIGN}"


@dataclass(frozen=True)
class Notation:
    """A page writes four and a half minutes as 4:30, and the terminal as the files have them."""

    unit: str = "min"
    """What a response is in: min or km."""
    units: str = "metric"
    """The value of --units."""
    on_page: bool = True

    @property
    def length_unit(self) -> str:
        return "mi" if self.units == "imperial" else "km"

    @property
    def per_km(self) -> float:
        """How many of the `length_unit` make a km."""
        return 1 / _KM_PER_MILE if self.units == "imperial" else 1.0

    def response(self, value: float | None, target: float = math.inf) -> str:
        """A response, as "4:30", "4.50 min" or "2.80 mi". A miss never reads as its `target`."""
        if self.unit == "min":
            return self.time(value, target)
        if value is None or not math.isfinite(value):
            return NOTHING
        shown = _clear_of(value * self.per_km, target * self.per_km, 100)
        return f"{amount(shown)} {self.length_unit}"

    def time(self, minutes: float | None, target: float = math.inf) -> str:
        """Any minutes, as "4:30" or "4.50 min". From an hour on, a page says "1 h 05 min"."""
        if minutes is None or not math.isfinite(minutes):
            return NOTHING
        if not self.on_page:
            return f"{amount(_clear_of(minutes, target, 100))} min"
        seconds = round(60 * _clear_of(abs(minutes), target, 60))
        sign = _MINUS if minutes < 0 and seconds else ""
        if seconds < 3600:
            return f"{sign}{seconds // 60}:{seconds % 60:02}"
        hours, rest = divmod(round(seconds / 60), 60)
        return f"{sign}{hours:,} h {rest:02} min"

    def target(self, limit: float | str) -> str:
        """What follows "within": "4 min", "4:30" or "1.24 mi". `limit` may be a target's name."""
        value = float(limit)
        if self.unit != "min" and self.units == "imperial":
            return f"{value * self.per_km:.3g} mi"
        in_seconds = abs(60 * value - round(60 * value)) < 0.1 and value < 60
        if self.unit == "min" and self.on_page and in_seconds and not value.is_integer():
            return self.time(value)
        return f"{value:.10g} {self.unit}"

    def change(self, value: float | None, signed: bool = False) -> str:
        """A difference of two responses, as "0.4 s", "45 s", "1:35" or "120 ft"."""
        if value is None or not math.isfinite(value):
            return NOTHING
        if self.unit == "min" and abs(value) >= (1 if self.on_page else 5):
            return ("+" if signed and value > 0 else "") + self.time(value)
        if self.unit == "min":
            return f"{small_figure(60 * value, signed)} s"
        if self.units == "imperial":
            return f"{small_figure(1000 * value / _METRES_PER_FOOT, signed)} ft"
        return f"{small_figure(1000 * value, signed)} m"

    def distance(self, km: float) -> str:
        """The length of a drive, as "2.3 km" or "1.4 mi"."""
        return f"{km * self.per_km:,.1f} {self.length_unit}"

    def speed(self, kmh: float) -> str:
        return f"{kmh * self.per_km:,.0f} {'mph' if self.units == 'imperial' else 'km/h'}"


def points(change: float | None, signed: bool = False) -> str:
    """A difference of two shares, as "1.2 points"."""
    if change is None or not math.isfinite(change):
        return NOTHING
    return f"{small_figure(100 * change, signed)} points"


def small_figure(value: float, signed: bool = False) -> str:
    """A number with the decimals that its size needs: 0.04, 0.4, 4.2 or 42."""
    size = f"{abs(value):,.{0 if abs(value) >= 9.95 else 1 if abs(value) >= 0.095 else 2}f}"
    if size == "0.00":
        return "0"
    return f"{_MINUS if value < 0 else '+' if signed else ''}{size}"


def _clear_of(value: float, target: float, steps: int) -> float:
    """The value to so many steps a unit: rounded up, where the nearest would meet the target."""
    nearest = round(value * steps) / steps
    return nearest + 1 / steps if nearest <= target * TARGET_SLACK < value else nearest

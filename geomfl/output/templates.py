"""The HTML, CSS and JavaScript files in assets/, and how numbers read in them."""

import math
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np
from jinja2 import Environment, FunctionLoader, StrictUndefined

from geomfl.wording import counted

_NONE = "–"


def asset(name: str) -> str:
    return (files("geomfl.output") / "assets" / name).read_text(encoding="utf-8")


def render(template: str, **values: Any) -> str:
    """Fill a template. Values are escaped, and are never read as template text themselves."""
    text = _environment().get_template(template).render(**values)
    # A file name that is not valid Unicode would otherwise fail when the page is saved.
    return text.encode("utf-8", errors="replace").decode("utf-8")


def measure_name(unit: str) -> str:
    return "distance" if unit == "km" else "response time"


def _amount(value: float | None) -> str:
    """Two decimals, or none from 100 up."""
    if value is None or not math.isfinite(value):
        return _NONE
    return f"{value:,.{0 if abs(value) >= 100 else 2}f}"


def _short(value: float) -> str:
    return f"{value:,.{2 if 0 < value < 0.1 else 1 if value < 100 else 0}f}"


def _significant(value: float | None, otherwise: str = _NONE) -> str:
    """Three digits, and never an exponent."""
    if value is None or not math.isfinite(value):
        return otherwise
    return np.format_float_positional(value, precision=3, fractional=False, trim="-")


def _signed(value: float, decimals: int) -> str:
    if not round(value, decimals):
        return _NONE
    return f"{value:+,.{decimals}f}".replace("-", "\N{MINUS SIGN}")


def _verdict(gain: float, least: float) -> str:
    return "better" if gain >= least else "worse" if gain <= -least else ""


def _points(share: float) -> float:
    """The share in per cent. Only everything is 100, and only nothing is 0."""
    if not 1e-9 < share < 1 - 1e-9:
        return round(100 * share)
    return min(max(round(100 * share, 1), 0.1), 99.9)


def _percent(share: float | None) -> str:
    if share is None or not math.isfinite(share):
        return _NONE
    return f"{_points(share)}\N{NO-BREAK SPACE}%"


def _exact(value: float) -> str:
    return f"{value:,.10f}".rstrip("0").rstrip(".")


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=FunctionLoader(asset),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    styles = _amount, _short, _significant, _signed, _verdict, _points, _percent, _exact, counted
    for style in styles:
        environment.filters[style.__name__.lstrip("_")] = style
    return environment

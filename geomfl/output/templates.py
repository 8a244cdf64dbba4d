"""The HTML, CSS and JavaScript files in assets/, and how numbers read in them."""

import math
import re
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np
from jinja2 import Environment, FunctionLoader, StrictUndefined

from geomfl._core import __version__
from geomfl._core.wording import NOTHING, amount, counted, percent, percent_at_most


def asset(name: str) -> str:
    """The text of the file of this name in any of the assets folders."""
    parts = ("output", "output/map", "output/reports", "web")
    paths = (files("geomfl") / part / "assets" / name for part in parts)
    return next(path for path in paths if path.is_file()).read_text(encoding="utf-8")


def render(template: str, **values: Any) -> str:
    """Fill a template, in which `version` is geomfl's unless one is given.

    Values are escaped, and are never read as template text themselves.
    """
    text = _environment().get_template(template).render({"version": __version__, **values})
    # A file name that is not valid Unicode would otherwise fail when the page is saved.
    return text.encode("utf-8", errors="replace").decode("utf-8")


def load_templates(*names: str) -> None:
    """Compile these templates ahead of their first `render`."""
    for name in names:
        _environment().get_template(name)


def _short(value: float) -> str:
    return f"{value:,.{2 if 0 < value < 0.1 else 1 if value < 100 else 0}f}"


def _significant(value: float | None, otherwise: str = NOTHING) -> str:
    """A number to three digits, and never with an exponent."""
    if value is None or not math.isfinite(value):
        return otherwise
    return np.format_float_positional(value, precision=3, fractional=False, trim="-")


def _signed(value: float, decimals: int) -> str:
    if not math.isfinite(value) or not round(value, decimals):
        return NOTHING
    return f"{value:+,.{decimals}f}".replace("-", "\N{MINUS SIGN}")


def _verdict(gain: float, least: float) -> str:
    return "better" if gain >= least else "worse" if gain <= -least else ""


def _percent(share: float | None, aim: float = math.inf) -> str:
    return percent(share, aim).replace(" ", "\N{NO-BREAK SPACE}")


def _exact(value: float) -> str:
    return f"{value:,.10f}".rstrip("0").rstrip(".")


def _around_figures(sentence: str) -> list[str]:
    """A sentence in parts, of which every second is a time, a length or a share, but not today's."""
    return re.split(r"(?<!today )(?<![\d.,:])(\d+:\d\d|[\d.]+ %|[\d,]+\.\d\d (?:km|mi))", sentence)


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=FunctionLoader(asset),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        amount=amount,
        around_figures=_around_figures,
        counted=counted,
        exact=_exact,
        percent=_percent,
        percent_at_most=percent_at_most,
        short=_short,
        signed=_signed,
        significant=_significant,
        verdict=_verdict,
    )
    return environment

"""The HTML, CSS and JavaScript files in assets/, and how numbers read in them."""

import math
from functools import cache
from importlib.resources import files
from typing import Any

from jinja2 import Environment, FunctionLoader, StrictUndefined

from geomfl._core import __version__
from geomfl._core.wording import amount, counted, percent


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


def _percent(share: float | None, aim: float = math.inf) -> str:
    return _unbroken(percent(share, aim))


def _unbroken(text: str) -> str:
    """Text in which no line can end between a figure and its per cent sign."""
    return text.replace(" %", "\N{NO-BREAK SPACE}%")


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
    environment.filters.update(
        amount=amount,
        counted=counted,
        exact=_exact,
        percent=_percent,
        unbroken=_unbroken,
    )
    return environment

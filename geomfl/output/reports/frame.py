"""A report in the frame of report.html."""

from typing import Any

from geomfl.output.basis_words import place_name
from geomfl.output.scales import colour_variables
from geomfl.output.templates import asset, render


def report(template: str, css: str, title: str | None, place: str, **values: Any) -> str:
    """Fill a template that has this style sheet. The `place` is shown only if it is a real one."""
    styles = [colour_variables(), *map(asset, ("base.css", "report.css", css))]
    return render(template, heading=title, place=place_name(place), styles=styles, **values)

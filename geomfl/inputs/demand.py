"""Demand points and their weights."""

from dataclasses import replace

from geomfl.inputs.hints import Hints
from geomfl.inputs.points import Points, Source, load


def read_demand(source: Source, hints: Hints, column: str | None = None) -> Points:
    points = load(source, hints)
    names = [column] if column else ["weight", "demand", "population", "calls"]
    found = [name for name in names if name in points.extras]
    weight = points.extras[found[0]].astype(float) if found else 1.0
    return replace(points, table=points.table.assign(weight=weight))

"""The closure that a click makes, and what each closure shuts, by the rules of the commands."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import shapely

from geomfl._core.arrays import Ints
from geomfl.errors import GeomflError
from geomfl.network.closures import POINT_REACH_M, RoadLines, roads_named
from geomfl.network.graph import Graph, shapes_of
from geomfl.output.map.packing import pack_lines
from geomfl.output.map.roster import UNNAMED
from geomfl.web.board import Closure

_DRAWN_M = 3.0
"""How far the page's line of a road may stray from the road."""


class _Effect(NamedTuple):
    """What one closure does."""

    shut: Ints
    beside: Ints
    """The edges that run alongside a shut road, and that this closure leaves open."""
    view: dict[str, Any]


class ShutRoads:
    """The closures on one network."""

    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self._effects: dict[str, _Effect] = {}

    @cached_property
    def _lines(self) -> RoadLines:
        return RoadLines(self._graph)

    def closure_at(self, lat: float, lon: float, name: str, others: Sequence[Closure]) -> Closure:
        """The closure of the road at a place. Where roads cross, `name` says which is meant."""
        point, names = shapely.Point(lon, lat), self._graph.edges.name
        near, gap_m = self._lines.near(point, POINT_REACH_M)
        if not len(near):
            raise GeomflError("There is no road there. Click on one.")
        edge = near[(gap_m - _DRAWN_M * (names[near] == name)).argmin()]
        spot = self._lines.point_on(edge, point)
        closure = Closure(f"POINT ({spot.x:.8f} {spot.y:.8f})", names[edge] or name or UNNAMED)
        if np.isin(self._effect(closure).shut, self._shut_by(others)).all():
            raise GeomflError("That road is shut already. Click its sign to open it.")
        return closure

    def views(self, closures: Sequence[Closure]) -> list[dict[str, Any]]:
        """Each closure for the page: its sign, the lines to paint, and what it leaves open."""
        shut, views = self._shut_by(closures), []
        for closure in closures:
            effect = self._effect(closure)
            beside = np.setdiff1d(effect.beside, shut) if len(effect.beside) else effect.beside
            still_open = (
                f"Still open alongside: {roads_named(self._graph.edges, beside)}. To shut that "
                "too, zoom in and click it."
                if len(beside)
                else ""
            )
            views.append(vars(closure) | effect.view | {"stillOpen": still_open})
        return views

    def _shut_by(self, closures: Sequence[Closure]) -> Ints:
        return np.concatenate([np.arange(0), *(self._effect(one).shut for one in closures)])

    def _effect(self, closure: Closure) -> _Effect:
        if closure.wkt not in self._effects:
            shape, edges = shapely.from_wkt(closure.wkt), self._graph.edges
            shut, point = self._lines.shut_by(shape), shape.representative_point()
            beside, count = shut[:0], len(self._lines.stretches(shut))
            if count and isinstance(shape, shapely.Point):
                beside = self._lines.open_beside(shape, shut)
            many = "One stretch" if count == 1 else f"{count:,} stretches"
            what = f"{many} of {roads_named(edges, shut)}" if count else "It shuts no road."
            lines = pack_lines(*shapes_of(edges, shut))
            view = {"at": [point.y, point.x], "what": what, "lines": lines}
            self._effects[closure.wkt] = _Effect(shut, beside, view)
        return self._effects[closure.wkt]

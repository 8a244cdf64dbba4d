"""What a calibration says about the roads' minutes, and how that is applied to a graph.

    minutes of an edge = hour * place * heading * (class * free-flow minutes + delay * delay_min)

Factors go by road class, place and compass heading, never by node, so they also fit a newer map.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import shapely

from geomfl._core.arrays import Floats, Ints, find, owners
from geomfl._core.wording import counted
from geomfl.errors import GeomflError
from geomfl.inputs.records.times import UTC
from geomfl.network.earth import Plane
from geomfl.network.graph import Calibrated, Edges, Graph
from geomfl.network.paces import ANY, Paces, Work
from geomfl.network.rules.road_rules import FERRY
from geomfl.network.scatter import Measured, Part
from geomfl.network.week import HOURS, HoursClock, hours_named, shifted

HEADINGS = ("N", "NE", "E", "SE", "S", "SW", "W", "NW")
_OUTLINE_M = 1000.0
_FEW_IN_HOURS = 10
_SAME_AREA, _MOSTLY_INSIDE = 0.5, 0.8


@dataclass(frozen=True)
class Grid:
    """Squares on a flat map that is true to scale at one latitude. A key names a square."""

    lat: float
    side_m: float

    def squares(self, edges: Edges) -> Ints:
        """The square that holds the middle of each edge."""
        counts = np.diff(edges.shape_start)
        middle = np.column_stack([np.bincount(owners(counts), one) for one in edges.shape.T])
        metres = middle / counts[:, None] * Plane(self.lat).scale
        return self.key(*np.floor(metres / self.side_m).astype(np.int64).T)

    def headings(self, edges: Edges) -> Ints:
        """Which of `HEADINGS` each edge runs nearest to, from end to end."""
        step = edges.shape[edges.shape_start[1:] - 1] - edges.shape[edges.shape_start[:-1]]
        turns = np.arctan2(*(step * Plane(self.lat).scale).T) / (2 * np.pi)
        return np.rint(turns * len(HEADINGS)).astype(np.int64) % len(HEADINGS)

    @staticmethod
    def key(column: Ints, row: Ints) -> Ints:
        """One number for each square. The offsets make room for negative columns and rows."""
        return ((column + (1 << 24)) << 26) + row + (1 << 24)

    @staticmethod
    def column_and_row(key: Ints) -> Ints:
        return np.column_stack(np.divmod(key, 1 << 26)) - (1 << 24)


@dataclass(frozen=True)
class TimeFactors:
    """The terms of this module's formula. Equal factors give equal minutes."""

    profile: str
    place: str
    """The name of the roads that were calibrated."""
    outline: shapely.Polygon
    """A polygon around the roads that were calibrated."""
    startup_min: float
    classes: Mapping[str, float]
    other_classes: float
    delay: float
    grid: Grid
    places: Mapping[int, float]
    """The factors by the key of a square. Any other square has the factor 1."""
    headings: tuple[float, ...] = ()
    """A factor for each of `HEADINGS`, or none. In a grid, the avenues outrun the cross streets."""
    hours: tuple[float, ...] = ()
    """A factor for each hour of the week, or none. Their mean by `hour_weights` is 1."""
    hour_weights: tuple[float, ...] = ()
    """About how many trips began in each hour."""
    trips: int = 0
    median_error: float = 0.0
    clock: HoursClock = HoursClock()  # noqa: RUF009 (it is frozen)
    """The clock that `hours` go by."""
    paces: Paces = Paces()  # noqa: RUF009 (it is frozen)
    """What a dispatch log told beyond the roads: turn-out and scatter. Trips alone give none."""
    verdict: str | None = None
    """What the backtest found, in a sentence that every output repeats."""

    def minutes(self, edges: Edges) -> Floats:
        """The minutes of each edge, in the week's mean. A ferry keeps its timetable."""
        road_class, names = pd.factorize(edges.highway)
        by_class = np.array([self.classes.get(name, self.other_classes) for name in names])[
            road_class
        ]
        keys = np.array(sorted(self.places), np.int64)
        by_place = np.array([*map(self.places.__getitem__, keys.tolist()), 1.0])
        driving = by_class * (edges.minutes - edges.delay_min) + self.delay * edges.delay_min
        minutes = by_place[find(keys, self.grid.squares(edges))] * driving
        if self.headings:
            minutes *= np.array(self.headings)[self.grid.headings(edges)]
        return np.where(edges.highway == FERRY, edges.minutes, minutes)

    def in_zone(self, zone: str | None, label: str) -> tuple["TimeFactors", list[str]]:
        """The factors with their hours on the clock of a --timezone, and any warnings."""
        if zone is None or not (self.hours or self.paces):
            return self, []
        shift, warnings = self.clock.shift_to(zone, label)
        hours, weights = (shifted(one, shift) for one in (self.hours, self.hour_weights))
        moved = replace(self, hours=hours, hour_weights=weights, paces=self.paces.shifted(shift))
        return replace(moved, clock=HoursClock(zone)), warnings

    def hour_factor(self, when: str | None, label: str) -> float:
        """The mean factor of the hours that `when` names, weighted by their trips."""
        if when is None:
            return 1.0
        chosen = hours_named(when)
        if not self.hours:
            raise GeomflError(
                f"{label} does not tell the hours apart: too few of its trips had a start. "
                "Leave out --when, or calibrate on more trips with their date and time."
            )
        return float(np.average(self.hours, weights=chosen * self.hour_weights))

    def apply(self, graph: Graph, when: str | None, label: str, work: Work = Work()) -> Graph:  # noqa: B008
        """The same graph with the calibrated minutes of this work, in these hours."""
        warnings, edges = self.check(graph, label), graph.edges
        fit = Calibrated(label, when, self.startup_min, self.trips, self.median_error)
        fit = self._with_paces(fit, work) if self.paces else fit
        hour = np.where(edges.highway == FERRY, 1.0, fit.drive * self.hour_factor(when, label))
        if when is not None and (seen := hours_named(when) @ self.hour_weights) < _FEW_IN_HOURS:
            warnings.append(
                f"{label} rests on {counted(int(seen), 'trip')} in the hours {when!r}, so their "
                "minutes are mostly inferred from other hours."
            )
        if when is not None and self.clock.zone == UTC:
            warnings.append(
                f"The hours of {label} go by UTC, so --when {when!r} does too. If the local clock "
                "differs, calibrate again with --timezone."
            )
        minutes = hour * self.minutes(edges)
        delay = np.maximum(minutes - (edges.minutes - edges.delay_min), 0)
        edges = replace(edges, minutes=minutes, delay_min=delay)
        return replace(graph, edges=edges, calibrated=fit).with_warnings(*warnings)

    def _with_paces(self, fit: Calibrated, work: Work) -> Calibrated:
        """The turn-out and scatter of a call that may come in any of the hours.

        One usual time stands for all those hours, so their differences add to the scatter.
        """
        calls = np.array(self.hour_weights or np.ones(HOURS))
        calls *= 1.0 if fit.when is None else hours_named(fit.when)
        pace = self.paces.blend(work, self.startup_min)
        hours = zip(calls, self.hours or np.ones(HOURS), pace.turnout_by_hour, strict=True)
        parts = [Part(pace.scatter, *hour) for hour in hours if hour[0] > 0]
        kinds = {one.kind: (one.kind,) for one in self.paces.each} | {ANY: work.kinds}
        by_hour = {
            kind: self.paces.turnout_by_hour(work._replace(kinds=own))
            for kind, own in kinds.items()
        }
        startup_min = self.startup_min + pace.extra_min
        return replace(
            fit,
            startup_min=startup_min,
            turnout_min={
                k: round(float(one @ calls / calls.sum()), 4) for k, one in by_hour.items()
            },
            scatter=Measured.mixed(parts, np.array(pace.scatter.trip_min), startup_min),
            drive=pace.drive,
            verdict=self.verdict,
        )

    def check(self, graph: Graph, label: str) -> list[str]:
        """Refuse other roads than were calibrated, and warn if they reach well beyond those."""
        refuse_calibrated(graph)
        own = outline_of(graph)
        if own.intersection(self.outline).area < _SAME_AREA * min(own.area, self.outline.area):
            there, here = (
                f"({one.y:.2f}, {one.x:.2f})" for one in shapely.centroid([self.outline, own])
            )
            raise GeomflError(
                f"{label} is for another area: it was fitted on {self.place!r}, around {there}, "
                f"and these roads lie around {here}. Calibrate on trips in this area."
            )
        if graph.profile.name != self.profile:
            raise GeomflError(
                f"{label} was fitted under the profile {self.profile}, and these roads follow "
                f"{graph.profile.name}. Open them with --profile={self.profile}, or calibrate "
                "again."
            )
        inside = shapely.intersects_xy(self.outline, _sites(graph)).mean()
        warning = (
            f"{label} was fitted on {self.place!r}, which holds {inside:.0%} of these streets. "
            "The others get its factors for their road class, which may not suit them."
        )
        return [warning] if inside < _MOSTLY_INSIDE else []


def refuse_calibrated(graph: Graph) -> None:
    if graph.calibrated:
        raise GeomflError(
            f"{graph.name} is already calibrated, by {graph.calibrated.file}. Start from roads "
            "that were made without --calibration."
        )


def outline_of(graph: Graph) -> shapely.Polygon:
    """A convex shape of few corners around the graph's sites."""
    hull = shapely.multipoints(_sites(graph)).convex_hull
    plane = Plane(hull.centroid.y)
    wider = plane.to_metres(hull).buffer(_OUTLINE_M, quad_segs=2).simplify(_OUTLINE_M / 4)
    return shapely.transform(plane.to_degrees(wider), lambda xy: xy.round(4))


def _sites(graph: Graph) -> Floats:
    """The longitude and latitude of the candidates or, if there are none, of the stops."""
    nodes = graph.nodes
    sites = nodes.candidate if nodes.candidate.any() else nodes.stop
    return np.column_stack([nodes.lon[sites], nodes.lat[sites]])

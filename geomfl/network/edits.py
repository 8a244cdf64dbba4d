"""A planner's changes to the roads: a calibration, speeds of their own, and closures."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd
import shapely

from geomfl._core.publish import files_of
from geomfl.errors import GeomflError
from geomfl.inputs.cells.units import UNLIKELY_KMH
from geomfl.inputs.points import Points
from geomfl.inputs.records.incidents import CallLog
from geomfl.inputs.records.times import UTC, zone_named
from geomfl.inputs.shapes import read_closures
from geomfl.inputs.speeds import read_speeds, road_class
from geomfl.inputs.table.hints import Hints
from geomfl.inputs.table.names import key
from geomfl.network.calibration_file import factors_of
from geomfl.network.closures import with_closures
from geomfl.network.graph import Graph
from geomfl.network.paces import ANY, Pace, Work
from geomfl.network.rules.road_rules import CLASS_KMH, PUBLIC_KMH
from geomfl.network.time_factors import TimeFactors
from geomfl.options import EditOptions

_NEVER_DRIVEN = ("bus_guideway", "steps")
"""A speed for one of these classes gets a warning, whereas an unknown class is an error."""


@dataclass(frozen=True)
class RoadEdits:
    """The user's calibration, speeds and closures, as read. Equal edits give equal roads."""

    speeds: dict[str, float] | None = None
    speeds_label: str = "the speeds"
    """Each label is what messages call that input."""
    closures: tuple[shapely.Geometry, ...] | None = None
    closures_label: str | None = None
    factors: TimeFactors | None = None
    factors_label: str | None = None
    when: str | None = None
    work: Work = Work()  # noqa: RUF009 (it is frozen)
    """Whose turn-out, speed and scatter a calibration from a log is to give."""
    paths: tuple[Path, ...] = ()
    warnings: tuple[str, ...] = ()

    @classmethod
    def read(cls, options: EditOptions, when_is_used: bool = False) -> Self:
        """Read the files. `when_is_used` says that a demand's times or shifts need --when."""
        hints, when = Hints.of(options), options["when"]
        edits = cls(paths=files_of(options["speeds"], options["calibration"]))
        if options["calibration"] is not None:
            factors, label = factors_of(options["calibration"])
            when = None if when_is_used and not factors.hours else when
            factors.hour_factor(when, label)  # so as to refuse it before any download
            edits = replace(edits, factors=factors, factors_label=label, when=when)
        elif when is not None and not when_is_used:
            raise GeomflError(
                "--when picks hours of a calibration, of a demand that has times, or of a fleet "
                "that has shifts. These roads' own minutes are the same all week. Give "
                "--calibration as well, or leave it out."
            )
        if options["speeds"] is not None:
            label = next((path.name for path in files_of(options["speeds"])), edits.speeds_label)
            edits = replace(edits, speeds=read_speeds(options["speeds"], hints), speeds_label=label)
        if options["closures"] is None:
            return edits
        shut = read_closures(options["closures"], hints)
        edits = replace(edits, closures=tuple(shut.table["shape"]), closures_label=shut.label)
        return replace(edits, paths=edits.paths + files_of(shut.path), warnings=shut.warnings)

    def for_work(self, fleet: Points, log: CallLog | None) -> Self:
        """The edits for the priorities of this log, and the kinds of the fleet or else the log."""
        if not (self.factors and self.factors.paces):
            return self
        fitted = self.factors.paces.kinds.keys() - {ANY}
        stated = fleet.table["kind"].fillna(ANY), log.sent["kind"] if log else pd.Series([])
        own, logged = (sorted(fitted & set(map(key, one.unique()))) for one in stated)
        kinds = tuple(own or logged)
        counts = log.priority.value_counts() if log else {}
        priorities = tuple((str(name), float(count)) for name, count in counts.items() if count)
        return replace(self, work=Work(kinds, priorities))

    def pace(self, kind: str, priority: str) -> Pace | None:
        """The calibration's pace, if it has any. A blank kind or priority is the work's own mix."""
        if not (self.factors and (paces := self.factors.paces)):
            return None
        kinds = (kind,) if key(kind) in paces.kinds else self.work.kinds
        work = Work(kinds, ((priority, 1.0),) if priority else self.work.priorities)
        return paces.blend(work, self.factors.startup_min)

    def on_clock_of_calls(self, timezone: str | None, *, drawn: bool) -> Self:
        """The edits with their hours in a log's zone. Drawn calls keep the calibration's clock."""
        if (factors := self.factors) is None:
            return self
        warnings: list[str] = []
        if not drawn:
            factors, warnings = factors.in_zone(zone_named(timezone), self.factors_label or "")
        elif factors.hours and factors.clock.zone == UTC and not self.when:
            warnings.append(
                f"The hours of {self.factors_label} go by UTC, and so do those of the calls that "
                "are drawn. If the local clock differs, calibrate again with --timezone."
            )
        return replace(self, factors=factors, warnings=(*warnings, *self.warnings))

    def apply(self, graph: Graph) -> Graph:
        """The graph with these edits. Its nodes stay the same."""
        if self.factors is not None:
            graph = self.factors.apply(graph, self.when, self.factors_label or "", self.work)
        if self.speeds is not None:
            graph = with_speeds(graph, self.speeds, self.speeds_label)
        if self.closures is not None:
            graph = with_closures(graph, self.closures, self.closures_label or "")
        return replace(graph, sources=graph.sources + self.paths).with_warnings(*self.warnings)


def with_speeds(graph: Graph, speeds: Mapping[str, float], source: str) -> Graph:
    """Drive these classes at these speeds, as `read_speeds` gives them, with no delay on top."""
    edges = graph.edges
    known = [*PUBLIC_KMH, *sorted(set(edges.highway) - set(PUBLIC_KMH))]
    spelling = {road_class(name): name for name in (*CLASS_KMH, *_NEVER_DRIVEN, *known)}
    for given in speeds:
        if given not in spelling:
            raise GeomflError(
                f"{source}: {given!r} is not a road class. The classes are {', '.join(known)}."
            )
    table = {spelling[given]: kmh for given, kmh in speeds.items()}
    warnings = [
        f"{source}: {name} roads are not routed, so their speed has no effect."
        for name in table
        if name not in known
    ] + [
        f"{source}: no vehicle keeps up {kmh:g} km/h on {name} roads. Check its unit."
        for name, kmh in table.items()
        if kmh > UNLIKELY_KMH
    ]
    edge_kmh = np.array([table.get(name, np.nan) for name in edges.highway])
    unchanged = np.isnan(edge_kmh)
    minutes = np.where(unchanged, edges.minutes, 60 * edges.km / edge_kmh)
    assumed, delay = edges.assumed_speed & unchanged, edges.delay_min * unchanged
    edges = replace(edges, minutes=minutes, assumed_speed=assumed, delay_min=delay)
    if (fit := graph.calibrated) and fit.verdict:
        fit = replace(fit, verdict=f"{fit.verdict} That test was without your own speeds.")
    return replace(graph, edges=edges, calibrated=fit).with_warnings(*warnings)

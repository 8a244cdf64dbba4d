"""The user's files, read but not yet put on the roads."""

from dataclasses import dataclass, fields
from os import PathLike
from pathlib import Path
from typing import Any

from geomfl.inputs.demand import read_demand
from geomfl.inputs.fleet import read_fleet
from geomfl.inputs.points import Points, Source
from geomfl.inputs.shapes import read_candidates, read_shapes
from geomfl.inputs.speeds import read_speeds
from geomfl.inputs.table.hints import Hints
from geomfl.network.edits import with_closures, with_speeds
from geomfl.network.graph import Graph
from geomfl.options import Options


@dataclass(frozen=True, eq=False)
class RoadEdits:
    """The user's own speeds and closures."""

    speeds: dict[str, float] | None
    speeds_path: Path | None
    closures: Points | None

    @property
    def paths(self) -> tuple[Path, ...]:
        return tuple(
            filter(None, (self.speeds_path, self.closures.path if self.closures else None))
        )

    def apply(self, graph: Graph) -> Graph:
        """The same nodes, with changed edges."""
        if self.speeds is not None:
            label = self.speeds_path.name if self.speeds_path else "the speeds"
            graph = with_speeds(graph, self.speeds, label)
        if self.closures is not None:
            graph = with_closures(graph, self.closures.table["shape"], self.closures.label)
        return graph


@dataclass(frozen=True, eq=False)
class Given:
    """All that a plan needs beside the roads. It holds no open file, so it can be sent away."""

    options: Options
    fleet: Points
    demand: Points | None
    candidates: Points | None
    edits: RoadEdits

    @property
    def tables(self) -> list[Points]:
        tables = (self.fleet, self.demand, self.candidates, self.edits.closures)
        return [points for points in tables if points is not None]

    @property
    def paths(self) -> tuple[Path, ...]:
        return (*filter(None, (points.path for points in self.tables)), *self.edits.paths)

    def settings(self) -> dict[str, Any]:
        """The options for summary.json. Files appear by name: a plan is often passed on."""
        options, speeds = self.options, self.edits.speeds
        tables = {
            "fleet": self.fleet,
            "demand": self.demand,
            "candidates": self.candidates,
            "closures": self.edits.closures,
        }
        return {
            **{option.name: getattr(options, option.name) for option in fields(options)},
            **{name: points and points.label for name, points in tables.items()},
            "speeds": speeds,
            "target": list(options.target),
        }


def read_given(fleet: Source, demand: Source | None, options: Options) -> Given:
    hints, candidates = hints_of(options), options.candidates
    return Given(
        options,
        read_fleet(fleet, hints, options.unit),
        None if demand is None else read_demand(demand, hints, options.demand_column),
        None if candidates is None else read_candidates(candidates, hints),
        read_edits(options),
    )


def read_edits(options: Options) -> RoadEdits:
    hints, speeds, closures = hints_of(options), options.speeds, options.closures
    return RoadEdits(
        None if speeds is None else read_speeds(speeds, hints),
        Path(speeds).expanduser().resolve() if isinstance(speeds, str | PathLike) else None,
        None if closures is None else read_shapes(closures, hints),
    )


def hints_of(options: Options) -> Hints:
    return Hints(**{hint.name: getattr(options, hint.name) for hint in fields(Hints)})

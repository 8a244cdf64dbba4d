"""A question's files, read and then put on the roads: where plans and simulations begin."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from geomfl._core import progress
from geomfl._core.arrays import Ints
from geomfl._core.checked_options import in_full, only, targets_in, without, without_effect
from geomfl._core.compiled import Workers
from geomfl._core.latest import Latest
from geomfl._core.progress import Stopwatch
from geomfl._core.publish import files_of
from geomfl._core.wording import quote_all
from geomfl.errors import GeomflError
from geomfl.inputs.demand import read_demand
from geomfl.inputs.fleet import read_fleet
from geomfl.inputs.points import Points, Source
from geomfl.inputs.rasters import raster_at, read_raster
from geomfl.inputs.records.incidents import LoggedDemand
from geomfl.inputs.shapes import read_candidates
from geomfl.inputs.table.hints import Hints
from geomfl.inputs.table.names import key
from geomfl.network import week
from geomfl.network.area import area_in_reach
from geomfl.network.edits import RoadEdits
from geomfl.network.graph import Graph
from geomfl.network.network import Network
from geomfl.options import LogOptions, QuestionOptions, RunOptions
from geomfl.routing.travel import NodeService, Travel
from geomfl.snapping.demand_points import Demand, estimate_demand, snap_demand
from geomfl.snapping.far_demand import far_demand
from geomfl.snapping.sites import Sites, snap_sites
from geomfl.snapping.snapper import Snapper
from geomfl.snapping.vehicles import Fleet, Measure, snap_fleet
from geomfl.snapping.zoning import zoning_of

Options = TypeVar("Options", bound=QuestionOptions)
Options_co = TypeVar("Options_co", bound=QuestionOptions, covariant=True)
_WIDEST_SCATTER = 0.7
_KEPT = 2
"""Two are enough to ask with a closure and without it in turn, and to keep the memory bounded."""
_OF_SOME_DEMAND = {
    "spread": "the demand has no polygons or large cells",
    "raster_values": "the demand is no raster",
}


@dataclass(frozen=True, eq=False)
class Inputs(Generic[Options_co]):
    """All that a question needs beside the roads. It holds no open file, so it can be sent away."""

    options: Options_co
    fleet: Points
    demand: Points | None
    candidates: Points | None
    edits: RoadEdits
    zones: Points | None = field(default=None, kw_only=True)

    @property
    def fleets(self) -> list[Points]:
        return [self.fleet]

    @property
    def tables(self) -> list[Points]:
        """Every table of points that was read."""
        return list(filter(None, (self.fleet, self.demand, self.candidates, self.zones)))

    @property
    def paths(self) -> tuple[Path, ...]:
        return files_of(*(points.path for points in self.tables))

    def settings(self, declared: type[QuestionOptions]) -> dict[str, Any]:
        """The `declared` options for summary.json. Files appear by name, as it gets passed on."""
        tables = {"fleet": self.fleet, "demand": self.demand, "candidates": self.candidates}
        tables |= {"zones": self.zones} if "zones" in declared.__annotations__ else {}
        return {
            **in_full(self.options, declared),
            **{name: points and points.label for name, points in tables.items()},
            "calibration": self.edits.factors_label,
            "closures": self.edits.closures_label,
            "speeds": self.edits.speeds and dict(self.edits.speeds),
            "target": list(targets_in(self.options)),
        }


def read_files(
    fleet: Source | Points,
    demand: Source | Points | None,
    options: Options,
    network: Network,
    unit: str = "min",
    capacity: float | str | None = None,
    *,
    beside_log: bool = False,
) -> Inputs[Options]:
    """Read the files of a question. The fleet and the demand may have been read before.

    `beside_log`, the options of a log apply to the demand only if they fit it.
    """
    hints, candidates = Hints.of(options), options["candidates"]
    if not isinstance(fleet, Points):
        fleet = read_fleet(fleet, hints, unit, capacity)
    if not isinstance(demand, Points):
        try:
            demand = demand_points(demand, options, network)
        except GeomflError:
            if not (beside_log and only(options, LogOptions)):
                raise
            demand = demand_points(demand, without(options, LogOptions.__annotations__), network)
    sites = None if candidates is None else read_candidates(candidates, hints)
    has_hours = any("when" in one.hints_used for one in filter(None, (fleet, demand)))
    has_hours |= bool(fleet.table["shift"].ne("").any())
    if has_hours and options["when"] is not None:
        week.minutes_named(options["when"])  # refused now, if it names no hours
    edits = RoadEdits.read(options, when_is_used=has_hours)
    log = demand.log if isinstance(demand, LoggedDemand) else None
    return Inputs(options, fleet, demand, sites, edits.for_work(fleet, log))


def demand_points(
    source: Source | None, options: QuestionOptions, network: Network
) -> Points | None:
    """Read the demand. The roads are opened only for a raster, of which they choose the window."""
    if source is None:
        return None
    if path := raster_at(source, Hints.of(options)):
        return read_raster(path, options, lambda: area_in_reach(network.graph, options["max_snap"]))
    if options["when"] is None:
        return read_demand(source, options)
    chosen = week.minutes_named(options["when"])
    return read_demand(source, options, lambda local: chosen[week.minute_of_week(local)])


class PreparedRoads:
    """A network, and the indices of it that the latest questions needed.

    Each index is found by all that it was made from.
    """

    def __init__(self, network: Network) -> None:
        self.network = network
        self.in_use = threading.Lock()
        """The indices hold work space, so questions take turns."""
        self._snappers: Latest[Snapper] = Latest(_KEPT)
        self._travels: Latest[Travel] = Latest(_KEPT)

    def __reduce__(self) -> tuple[Any, ...]:
        return PreparedRoads, (self.network,)

    def snapper(self, options: QuestionOptions) -> Snapper:
        """The snapper of the roads before any closure, so that no point jumps across one."""
        key = options["max_snap"], Workers(options["threads"]).threads
        return self._snappers.get(key, lambda: Snapper(self.network.graph, *key))

    def travel(self, edits: RoadEdits, metric: str, options: RunOptions) -> Travel:
        """The shortest paths on the edited roads."""
        key = edits, metric, options["threads"]

        def travel() -> Travel:
            graph = edits.apply(self.network.graph)
            return Travel(
                graph, metric, options["threads"], lasting=graph.edges is self.network.graph.edges
            )

        return self._travels.get(key, travel)


@dataclass(frozen=True, eq=False)
class OnRoads:
    """The inputs on the nodes of the edited roads, whose shortest paths `travel` finds."""

    travel: Travel
    fleets: list[Fleet]
    demand: Demand
    sites: Sites
    service: NodeService
    """How all the vehicles together serve every node from where they stand."""


class Serving(NamedTuple):
    """How a fleet serves the nodes, if that takes more than its nearest vehicle."""

    by: str
    """What must reach a point, for messages."""
    service: Callable[[Fleet], NodeService]


def put_on_roads(
    roads: PreparedRoads,
    inputs: Inputs[QuestionOptions],
    measure: Measure,
    watch: Stopwatch,
    estimated_calls: float,
    calls: float | None = None,
    serving: Serving | None = None,
) -> OnRoads:
    """Snap the inputs. A demand is scaled to `calls`; without one, `estimated_calls` are spread."""
    graph, options = roads.network.graph, inputs.options
    watch.lap("roads")
    progress.status("Putting the points on the roads")
    travel, snapper = roads.travel(inputs.edits, measure.metric, options), roads.snapper(options)
    fleets = [snap_fleet(snapper, one, options, measure, travel.graph) for one in inputs.fleets]
    sites = snap_sites(snapper, inputs.candidates)
    if serving:
        service = serving.service(fleets[0])
    elif len(posts := np.concatenate([fleet.node for fleet in fleets])):
        offset = np.concatenate([fleet.offset for fleet in fleets])
        service = travel.service(posts, measure.direction, offset)
    else:
        service = travel.service(site_on_main_roads(travel, sites), measure.direction, np.zeros(1))
    in_reach, by = np.isfinite(service.cost), serving.by if serving else "vehicle"
    if inputs.demand is None:
        demand = estimate_demand(graph, in_reach, estimated_calls, by)
        served = demand.weight * demand.served
        far = far_demand(demand.points, served, inputs.fleets, inputs.candidates)
        demand = replace(demand, far=far)
    else:
        demand = snap_demand(snapper, inputs.demand, in_reach, calls, options["spread"], by)
    if inputs.zones:
        zoning = zoning_of(inputs.zones, demand.points, demand.weight * (demand.node >= 0))
        demand = replace(demand, zoning=zoning, warnings=demand.warnings + zoning.warnings)
    return OnRoads(travel, fleets, demand, sites, service)


def site_on_main_roads(travel: Travel, sites: Sites) -> Ints:
    """One site of the largest road system that has any. With no fleet, only that one is served."""
    allowed = np.flatnonzero(sites.allowed)
    return allowed[[np.bincount(travel.system)[travel.system[allowed]].argmax()]]


def _doubts_of_minutes(inputs: Inputs[QuestionOptions]) -> list[str]:
    """Warn of a scatter that cannot be meant, and of kinds that the calibration does not know."""
    edits, scatter, doubts = inputs.edits, inputs.options["scatter"], []
    if scatter > _WIDEST_SCATTER:
        doubts.append(
            f"--scatter {scatter:g} is very wide: it is no number of minutes, and 0.3 is usual. "
            "Scatter keeps the mean, so most trips are then far quicker than usual, and the shares "
            "in time may flatter."
        )
    fitted = edits.factors.paces.kinds if edits.factors else {}
    stated = inputs.fleet.table["kind"].dropna().unique()
    if fitted and (others := [one for one in stated if key(one) not in {*fitted, ""}]):
        doubts.append(
            f"{edits.factors_label} knows nothing of the kind {quote_all(others)} in "
            f"{inputs.fleet.label}. Those vehicles take the turn-out, speed and scatter fitted to "
            f"{quote_all(list(fitted.values()))}, and its backtest does not hold for them."
        )
    return doubts


def options_without_effect(
    graph: Graph, inputs: Inputs[QuestionOptions], measure: Measure, may_add: bool = False
) -> list[str]:
    """Warn of options that these files leave nothing to do, or that cannot be meant."""
    options, warnings = inputs.options, []
    if inputs.demand is None:
        warnings += without_effect(
            options, ["demand_column", *_OF_SOME_DEMAND], "there is no --demand"
        )
    else:
        for name in sorted(_OF_SOME_DEMAND.keys() - inputs.demand.hints_used):
            warnings += without_effect(options, [name], _OF_SOME_DEMAND[name])
    idle = set(LogOptions.__annotations__).difference(*(one.hints_used for one in inputs.tables))
    warnings += without_effect(options, idle & {"only"}, "there is no --log, nor a table of demand")
    warnings += without_effect(
        options, idle - {"only"}, "there is no --log, nor a demand with times"
    )
    if inputs.fleet.table["speed_kmh"].isna().all():
        warnings += without_effect(options, ["reference_speed"], "no vehicle has a speed_kmh")
    if measure.metric != "time":
        warnings += without_effect(options, ["turnout", "scatter"], "the metric is length")
    elif inputs.fleet.table["turnout_min"].notna().all() and not may_add:
        warnings += without_effect(options, ["turnout"], "every vehicle has a turnout_min")
    if measure.metric == "time":
        warnings += _doubts_of_minutes(inputs)
    # Otherwise they may have been meant for the roads, the boundary, the speeds or the closures.
    has_others = graph.of_lines or set(graph.sources) - {graph.file}
    if inputs.edits.speeds is None and inputs.edits.closures is None and not has_others:
        unused = {"coordinates", "layer"}.difference(*(one.hints_used for one in inputs.tables))
        warnings += without_effect(options, unused, "no file has what was named")
    return warnings

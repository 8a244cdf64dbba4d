"""Roads, fleet, demand and sites, fitted together: one question, ready to be answered."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from geomfl._core import progress
from geomfl._core.progress import Stopwatch
from geomfl.inputs.points import Points
from geomfl.network.graph import Graph
from geomfl.options import Options
from geomfl.planning.busy.load import Load, load_of
from geomfl.planning.outcome import NodeService
from geomfl.planning.plan_inputs import PlanInputs
from geomfl.planning.snapping.demand_points import (
    ESTIMATED_CALLS_PER_VEHICLE,
    Demand,
    estimate_demand,
    snap_demand,
)
from geomfl.planning.snapping.far_points import vehicles_named
from geomfl.planning.snapping.sites import Sites, snap_sites
from geomfl.planning.snapping.vehicles import Fleet, snap_fleet
from geomfl.planning.travel import PreparedRoads, Travel


@dataclass(frozen=True, eq=False)
class Problem:
    inputs: PlanInputs
    travel: Travel
    fleet: Fleet
    demand: Demand
    sites: Sites
    before: NodeService
    """How the fleet serves every node from where it stands."""
    warnings: tuple[str, ...]
    load: Load | None
    """None if the vehicles are always free."""

    @property
    def options(self) -> Options:
        return self.inputs.options

    @property
    def round_trip(self) -> bool:
        return self.options.direction == "round-trip"


def pose_problem(roads: PreparedRoads, inputs: PlanInputs, watch: Stopwatch) -> Problem:
    load = load_of(inputs.options, len(inputs.fleet.table))
    graph, options = roads.network.graph, inputs.options
    watch.lap("roads")
    progress.status("Putting the points on the roads")
    travel, snapper = roads.travel(inputs.edits, options), roads.snapper(options)
    fleet = snap_fleet(snapper, inputs.fleet, options, travel.graph.startup_min)
    before = travel.service(fleet.node, options.direction, fleet.offset)
    in_reach = np.isfinite(before.cost)
    if inputs.demand is None:
        calls = options.calls or ESTIMATED_CALLS_PER_VEHICLE * len(fleet.node)
        demand = estimate_demand(graph, in_reach, calls)
    else:
        demand = snap_demand(snapper, inputs.demand, in_reach, options.calls)
    sites = snap_sites(snapper, inputs.candidates)
    warnings = (
        *travel.graph.warnings,
        *(warning for points in inputs.tables for warning in points.warnings),
        *fleet.warnings,
        *_stranded(travel, fleet, demand),
        *demand.warnings,
        *sites.warnings,
        *options_without_effect(graph, inputs),
        *_idle_busy_min(inputs.options),
    )
    watch.lap("snap")
    return Problem(inputs, travel, fleet, demand, sites, before, warnings, load)


def _stranded(travel: Travel, fleet: Fleet, demand: Demand) -> list[str]:
    """Warn of vehicles that are alone at their node, or whose roads have no demand."""
    system = travel.system[fleet.node]
    idle = ~np.isin(system, travel.system[demand.node[demand.served]])
    idle |= np.bincount(travel.system)[system] == 1
    ids = fleet.points.table["id"][idle].tolist()
    text = f"{fleet.points.label}: {vehicles_named(ids)} on roads that are cut off from the demand."
    return [text] * bool(ids)


def _idle_busy_min(options: Options) -> list[str]:
    idle = not options.busy and options.rate is None
    return options.without_effect(["busy_min"] * idle, "there is no --rate and no --busy")


def options_without_effect(
    graph: Graph, inputs: PlanInputs, others: Sequence[Points] = ()
) -> list[str]:
    """Warn of options that were given and that these files leave nothing to do."""
    options, warnings = inputs.options, []
    if inputs.demand is None:
        warnings += options.without_effect(["demand_column"], "there is no --demand")
    if inputs.fleet.table["speed_kmh"].isna().all():
        warnings += options.without_effect(["reference_speed"], "no vehicle has a speed_kmh")
    if options.metric != "time":
        warnings += options.without_effect(["turnout"], "the metric is length")
    elif inputs.fleet.table["turnout_min"].notna().all():
        warnings += options.without_effect(["turnout"], "every vehicle has a turnout_min")
    # Otherwise they may have been meant for the boundary, the speeds or the closures.
    if options.speeds is None and options.closures is None and set(graph.sources) <= {graph.file}:
        used = (points.hints_used for points in (*inputs.tables, *others))
        unused = {"coordinates", "layer"}.difference(*used)
        warnings += options.without_effect(unused, "no file has what was named")
    return warnings

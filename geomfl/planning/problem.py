"""Roads, fleet, demand and sites, fitted together."""

from dataclasses import dataclass

import numpy as np

from geomfl._core import progress
from geomfl.network.graph import Graph
from geomfl.options import Options
from geomfl.planning.outcome import NodeService
from geomfl.planning.plan_inputs import Given
from geomfl.planning.snapping.demand_points import (
    ESTIMATED_CALLS_PER_VEHICLE,
    Demand,
    estimate_demand,
    place_demand,
)
from geomfl.planning.snapping.far_points import vehicles_named
from geomfl.planning.snapping.sites import Sites, place_sites
from geomfl.planning.snapping.snapper import Snapper
from geomfl.planning.snapping.vehicles import Fleet, place_fleet
from geomfl.planning.travel import Travel


@dataclass(frozen=True, eq=False)
class Problem:
    given: Given
    travel: Travel
    fleet: Fleet
    demand: Demand
    sites: Sites
    before: NodeService
    warnings: tuple[str, ...]

    @property
    def options(self) -> Options:
        return self.given.options


def fit(graph: Graph, given: Given) -> Problem:
    """Points snap to the roads as they were before any closure, so that none jumps across one."""
    progress.status("Putting the points on the roads")
    options = given.options
    travel = Travel(given.edits.apply(graph), options)
    snapper = Snapper(graph, options.max_snap, travel.workers.threads)
    fleet = place_fleet(snapper, given.fleet, options)
    before = travel.service(fleet.node)
    in_reach = np.isfinite(before.cost)
    if given.demand is None:
        calls = options.calls or ESTIMATED_CALLS_PER_VEHICLE * len(fleet.node)
        demand = estimate_demand(graph, in_reach, calls)
    else:
        demand = place_demand(snapper, given.demand, in_reach, options.calls)
    sites = place_sites(snapper, given.candidates)
    warnings = (
        *travel.graph.warnings,
        *(warning for points in given.tables for warning in points.warnings),
        *fleet.warnings,
        *_stranded(travel, fleet, demand),
        *demand.warnings,
        *sites.warnings,
    )
    return Problem(given, travel, fleet, demand, sites, before, warnings)


def _stranded(travel: Travel, fleet: Fleet, demand: Demand) -> list[str]:
    """Warn of vehicles that are alone at their node, or whose roads have no demand."""
    system = travel.system[fleet.node]
    idle = ~np.isin(system, travel.system[demand.node[demand.served]])
    idle |= np.bincount(travel.system)[system] == 1
    ids = fleet.points.table["id"][idle].tolist()
    text = f"{fleet.points.label}: {vehicles_named(ids)} on roads that are cut off from the demand."
    return [text] * bool(ids)

"""The tables and the summary of an `Outcome`, made from the positions before and after."""

from typing import cast

import numpy as np
import pandas as pd

from geomfl._core.arrays import Bools, Floats, Ints, totals
from geomfl._core.progress import Stopwatch
from geomfl._core.records import Figures
from geomfl.errors import spelled
from geomfl.inputs.table.sheet import objects
from geomfl.network.streets import junction_of, street_names
from geomfl.options import PlanOptions
from geomfl.planning.losses import change_of, losses_of
from geomfl.planning.needs import Selection
from geomfl.planning.outcome import (
    Findings,
    Losses,
    NetworkSize,
    Outcome,
    PlanFigures,
    PlanSettings,
    PlanSummary,
    SetAside,
    Zone,
)
from geomfl.planning.problem import Problem, ScoredPlan
from geomfl.planning.replays import recorded_in, replayed
from geomfl.planning.zone_figures import zones_of
from geomfl.routing.travel import NodeService
from geomfl.snapping.duty import part_of


def outcome_of(
    problem: Problem,
    command: str,
    states: tuple[ScoredPlan, ScoredPlan],
    gain: Floats,
    findings: Findings,
    warnings: list[str],
    watch: Stopwatch,
) -> Outcome:
    """The outcome of the `states` before and after, with the `findings` of the search."""
    inputs, graph = problem.inputs, problem.travel.graph
    before, after = states
    report = problem.model.report(problem, states)
    if report.stage:
        watch.lap(report.stage)
    if replay := replayed(problem, after.node):
        watch.lap("replay")
    every, kept = _vehicle_table(problem, after, gain), after.node >= 0
    vehicles, removed = (every[rows].reset_index(drop=True) for rows in (kept, ~kept))
    demand, row = _demand_table(problem, before, after), np.argsort(~kept, kind="stable").argsort()
    edges = graph.edges
    km = edges.km * edges.public * (junction_of(graph.nodes)[edges.tail] == edges.tail)
    assumed = float(km[edges.assumed_speed].sum() / (km.sum() or 1))
    losses, zones = _who_loses(problem, command, states)
    watch.lap("routes")
    settings = {"command": command, **graph.profile.as_options(), **inputs.settings(PlanOptions)}
    about, factors = problem.provenance, inputs.edits.factors
    stand_in_min = about.startup_min - factors.startup_min if factors else 0.0
    summary = PlanSummary(
        **vars(about),
        **vars(findings),
        before=_with_totals(problem, before, report.figures[0]),
        after=_with_totals(problem, after, report.figures[1]),
        stand_in_min=stand_in_min if stand_in_min > 0 else None,
        selected=inputs.selection.selected,
        recorded=recorded_in(inputs),
        replay=replay,
        losses=losses,
        zones=zones,
        vehicles=len(vehicles),
        moved=int(vehicles["moved"].sum()),
        added=tuple(vehicles["id"][vehicles["added"]]),
        removed=tuple(removed["id"]),
        demand=float(problem.demand.by_node[1].sum()),
        reached=problem.demand.reached,
        estimated_demand=inputs.demand is None,
        left_out=problem.demand.left_out((demand["status"] != "served").to_numpy(bool)),
        network=NetworkSize(len(graph.nodes), len(edges), assumed),
        warnings=tuple(map(spelled, (*problem.warnings, *warnings, *report.warnings))),
        settings=cast(PlanSettings, settings),
        seconds=watch.seconds(),
    )
    outcome = Outcome(
        graph,
        vehicles,
        problem.fleet.points.extras[kept].reset_index(drop=True),
        tuple(route for route, stays in zip(after.routes, kept, strict=True) if stays),
        demand,
        problem.demand.points.extras,
        _renumbered(before.service, row),
        _renumbered(after.service, row),
        summary,
        inputs=(*graph.sources, *inputs.paths),
        removed=removed,
        scatter=problem.fleet.scatter,
        set_aside=_set_aside(inputs.selection, kept),
        zones=_outlines(problem),
        removed_extras=problem.fleet.points.extras[~kept].reset_index(drop=True),
    )
    return report.amend(outcome)


def _who_loses(
    problem: Problem, command: str, states: tuple[ScoredPlan, ScoredPlan]
) -> tuple[Losses | None, tuple[Zone, ...] | None]:
    """The losses, if there is a fleet before the plan; and the figures of any zones."""
    zoning = problem.demand.zoning
    compared = command != "evaluate" and not problem.fleet.added.all()
    if not (compared or zoning):
        return None, None
    before = problem.model.waits(problem, states[0])
    after = before if states[1] is states[0] else problem.model.waits(problem, states[1])
    change = change_of(problem, before, after)
    losses = losses_of(problem, before, after, change) if compared else None
    return losses, zones_of(problem, zoning, before, after, change) if zoning else None


def _outlines(problem: Problem) -> pd.DataFrame | None:
    zones, zoning = problem.inputs.zones, problem.demand.zoning
    if zones is None or zoning is None:
        return None
    shapes = objects([*zones.table["shape"], None][: len(zoning.names)])
    return pd.DataFrame({"zone": zoning.names, "shape": shapes})


def _set_aside(selection: Selection, kept: Bools) -> SetAside | None:
    """`kept` marks those of the other vehicles that the plan has. New ones come last."""
    if not (aside := selection.set_aside != "").any():
        return None
    fleet = part_of(selection.fleet, aside)
    vehicles = fleet.table[["id", "lat", "lon"]].assign(
        from_lat=fleet.table["lat"],
        from_lon=fleet.table["lon"],
        **dict.fromkeys(("moved", "added"), False),
        **dict.fromkeys(("street", "from_street", "site"), ""),
        **dict.fromkeys(("move_min", "move_km", "move_cost", "demand_served", "gain"), 0.0),
        set_aside=selection.set_aside[aside],
    )
    others = np.r_[np.flatnonzero(~aside), len(aside) + np.arange(len(kept) - (~aside).sum())]
    return SetAside(vehicles, fleet.extras, np.argsort(np.r_[others[kept], np.flatnonzero(aside)]))


def _with_totals(problem: Problem, plan: ScoredPlan, figures: Figures) -> PlanFigures:
    weight = problem.options["move_weight"]
    return PlanFigures(
        plan.total(weight), plan.move_cost(weight), plan.service_cost, **vars(figures)
    )


def _renumbered(service: NodeService, row: Ints) -> NodeService:
    return NodeService(service.cost, np.r_[row, -1][service.vehicle])


def _vehicle_table(problem: Problem, after: ScoredPlan, gain: Floats) -> pd.DataFrame:
    """A row for each vehicle. One that stays keeps the coordinates that it was given."""
    fleet, demand, graph = problem.fleet, problem.demand, problem.travel.graph
    given, nodes, moved = fleet.points.table, graph.nodes, fleet.moved(after.node)
    end = np.where(after.node < 0, fleet.node, after.node)
    start = np.where(fleet.added, end, fleet.node)
    from_lat, from_lon = (
        np.where(fleet.added, getattr(nodes, name)[end], given[name]) for name in ("lat", "lon")
    )
    points, weight = demand.by_node
    street, from_street = np.split(street_names(graph, np.r_[end, start]), 2)
    return pd.DataFrame(
        {
            "id": given["id"].to_numpy(),
            "moved": moved,
            "lat": np.where(moved, nodes.lat[end], from_lat),
            "lon": np.where(moved, nodes.lon[end], from_lon),
            "from_lat": from_lat,
            "from_lon": from_lon,
            "node": nodes.osm_id[end],
            "from_node": nodes.osm_id[start],
            "street": street,
            "from_street": from_street,
            "site": problem.sites.name[end],
            "snap_m": fleet.snap_m.round(1),
            "turnout_used_min": fleet.turnout_min,
            "cost_factor": fleet.cost_factor,
            "move_min": after.move_min,
            "move_km": after.move_km,
            "move_cost": problem.options["move_weight"] * after.driving + after.fees,
            "demand_served": totals(after.service.vehicle[points], weight, len(moved)),
            "gain": np.where(np.isfinite(gain), gain, np.nan),
            "added": fleet.added,
        }
    )


def _demand_table(problem: Problem, before: ScoredPlan, after: ScoredPlan) -> pd.DataFrame:
    demand, ids = problem.demand, problem.fleet.points.table["id"].to_numpy(dtype=object)
    node, served, osm_id = demand.node, demand.served, problem.travel.graph.nodes.osm_id
    statuses = pd.Series(["too_far", "unreachable", "served"]).array
    vehicle = np.where(served, after.service.vehicle[node], -1)
    # Points of weight 0 keep no vehicle on their island, so --remove may leave them unreachable.
    reached = vehicle >= 0
    return demand.points.table[["id", "lat", "lon"]].assign(
        weight=demand.weight,
        node=pd.arrays.IntegerArray(osm_id[node].astype(np.int64), node < 0),
        snap_m=demand.snap_m.round(1),
        status=statuses.take((node >= 0).astype(int) + reached),
        vehicle=pd.Series(np.array([*ids, None], object)).array.take(vehicle),
        before=np.where(served, before.service.cost[node], np.nan),
        after=np.where(reached, after.service.cost[node], np.nan),
    )

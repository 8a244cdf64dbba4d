"""Posing a `Problem` from the user's files and options: its model, and the size of its fleet."""

from collections import Counter
from dataclasses import fields, replace
from typing import Any

import numpy as np
import pandas as pd

from geomfl._core.arrays import Floats, Ints, totals
from geomfl._core.checked_options import unit_of, without_effect
from geomfl._core.progress import Stopwatch
from geomfl._core.wording import counted
from geomfl.errors import GeomflError
from geomfl.inputs.fleet import KIND
from geomfl.inputs.points import Points, Source
from geomfl.inputs.records.incidents import LoggedDemand
from geomfl.inputs.table.hints import Hints
from geomfl.inputs.table.names import best_match, key
from geomfl.inputs.table.sheet import made_distinct
from geomfl.inputs.zones import read_zones
from geomfl.network.network import Network
from geomfl.options import PlanOptions
from geomfl.planning.busy_vehicles import BusyVehicles
from geomfl.planning.capacities import Capacities
from geomfl.planning.full_alarm import FullAlarm
from geomfl.planning.needs import Selection, kinds_of, selection_of
from geomfl.planning.problem import Model, PlanInputs, Problem, with_options
from geomfl.planning.replays import can_simulate, warnings_on_log
from geomfl.routing.travel import Travel
from geomfl.snapping.demand_points import Demand
from geomfl.snapping.duty import part_of
from geomfl.snapping.on_roads import (
    PreparedRoads,
    options_without_effect,
    put_on_roads,
    read_files,
    site_on_main_roads,
)
from geomfl.snapping.snapper import vehicles_named
from geomfl.snapping.vehicles import Fleet, Measure, usual_turnout

_ESTIMATED_CALLS_PER_VEHICLE = 10


def model_of(options: PlanOptions, selection: Selection | None = None) -> Model:
    """The model that the options ask for. It refuses those that it cannot be used with."""
    if selection and selection.is_alarm:
        return FullAlarm(options, selection.needs)
    if options["busy"] or options["rate"] is not None:
        return BusyVehicles(options)
    if options["capacity"] is not None:
        return Capacities(options)
    return Model(options)


def read_inputs(
    fleet: Source | Points, demand: Source | Points | None, options: PlanOptions, network: Network
) -> PlanInputs:
    """Read every file of a plan, once its options are known to go together."""
    model_of(options)
    files = read_files(fleet, demand, options, network, unit_of(options), options["capacity"])
    model_of(options, selection := selection_of(files.fleet, options))
    if options["zones"] is not None:
        files = replace(files, zones=read_zones(options["zones"], Hints.of(options)))
    inputs = PlanInputs(**vars(files), selection=selection)
    if (counts := selection.set_aside == "").all():
        return inputs
    fleet = part_of(files.fleet, counts)
    return replace(inputs, fleet=fleet, edits=inputs.edits.for_work(fleet, inputs.log))


def pose_problem(roads: PreparedRoads, inputs: PlanInputs, watch: Stopwatch) -> Problem:
    """The problem of a plan, with the vehicles that --add and --remove ask for."""
    options, vehicles = inputs.options, len(inputs.fleet.table)
    if options["remove"] >= vehicles + bool(options["add"]):
        in_question = " in question" if inputs.selection.selected else ""
        raise GeomflError(
            f"--remove={options['remove']} is too many: {inputs.fleet.label} has "
            f"{counted(vehicles, 'vehicle')}{in_question}, and a plan needs at least one."
        )
    add, remove = options["add"], options["remove"]
    model_of(options).for_fleet(vehicles + add - remove)  # refused before the roads are read
    return resized(as_it_stands(roads, inputs, watch, bool(add), bool(remove)), add, remove)


def as_it_stands(
    roads: PreparedRoads, inputs: PlanInputs, watch: Stopwatch, may_add: bool, replay: bool = True
) -> Problem:
    """The problem before any vehicle is added or removed. `replay` asks for that of a log."""
    options = inputs.options
    model = model_of(options, inputs.selection).on_roads(roads, inputs)
    logged = inputs.demand if isinstance(inputs.demand, LoggedDemand) else None
    logged = logged if replay and can_simulate(options) else None
    measure = Measure(options["metric"], options["direction"], options["reference_speed"])
    estimated = options["calls"] or _ESTIMATED_CALLS_PER_VEHICLE * (len(inputs.fleet.table) or 10)
    placed = put_on_roads(roads, inputs, measure, watch, estimated, options["calls"], model.serving)
    travel, fleet, demand = placed.travel, placed.fleets[0], placed.demand
    warnings = (
        *demand.first_warnings,
        *travel.graph.warnings,
        *(warning for points in inputs.tables for warning in points.warnings),
        *inputs.selection.warnings,
        *fleet.warnings,
        *_stranded(travel, fleet, demand),
        *demand.warnings,
        *placed.sites.warnings,
        *options_without_effect(roads.network.graph, inputs, measure, may_add),
        *warnings_on_log(inputs, replay),
        *([] if model.workload else _idle_busy_min(options, logged)),
    )
    watch.lap("snap")
    return Problem(
        inputs, travel, fleet, demand, placed.sites, placed.service, warnings, model, logged
    )


def _idle_busy_min(options: PlanOptions, replayed: LoggedDemand | None) -> list[str]:
    """Warn of --busy-min in a question with no load, unless a replay has a use for it."""
    if replayed is None:
        return without_effect(options, ["busy_min"], "there is no --rate and no --busy")
    idle = [] if np.isnan(replayed.log.busy_min).any() else ["busy_min"]
    return without_effect(options, idle, "every call has its own busy_min")


def _stranded(travel: Travel, fleet: Fleet, demand: Demand) -> list[str]:
    """Warn of vehicles that are alone at their node, or whose roads have no demand."""
    system = travel.system[fleet.node]
    idle = ~np.isin(system, travel.system[demand.node[demand.served]])
    idle |= np.bincount(travel.system)[system] == 1
    ids = fleet.points.table["id"][idle].tolist()
    text = f"{fleet.points.label}: {vehicles_named(ids)} on roads that are cut off from the demand."
    return [text] if ids else []


def resized(problem: Problem, add: int, remove: int) -> Problem:
    """The problem of a fleet as it stands, with so many vehicles more or fewer."""
    fleet = _with_new(problem, add) if add else problem.fleet
    model = problem.model.for_fleet(len(fleet.node) - remove)
    return replace(with_options(problem, add=add, remove=remove), fleet=fleet, model=model)


def keeping(problem: Problem, node: Ints) -> Problem:
    """The problem for just the vehicles that have a `node`, each new one on the island of that."""
    fleet = replace(problem.fleet, node=np.where(problem.fleet.added, node, problem.fleet.node))
    values, kept = {field.name: getattr(fleet, field.name) for field in fields(fleet)}, node >= 0
    arrays: dict[str, Any] = {
        name: one[kept] for name, one in values.items() if isinstance(one, np.ndarray)
    }
    fleet = replace(fleet, points=part_of(fleet.points, kept), **arrays)
    return replace(with_options(problem, remove=0), fleet=fleet)


def _with_new(problem: Problem, count: int) -> Fleet:
    """The fleet with so many new vehicles.

    Their turn-out, their capacity and their kind are also written in the user's own
    columns, so that the plan's moves.csv is the same fleet.
    """
    fleet, node, usual = problem.fleet, _first_site(problem), _usual(problem)
    capacity = problem.options["capacity"]
    new: dict[str, Any] = {
        "node": node,
        "snap_m": 0.0,
        "slowness": 1.0,
        "cost_factor": 0.0,
        "fixed": False,
        "reach": np.inf,
        "added": True,
        **usual,
    }
    arrays = {name: np.r_[getattr(fleet, name), np.full(count, new[name])] for name in new}
    table, extras, rows = fleet.points.table, fleet.points.extras, range(len(arrays["node"]))
    selection = problem.inputs.selection
    ids, taken = (one["id"].to_numpy(object) for one in (table, selection.fleet.table))
    ids = np.r_[ids, np.array(made_distinct((f"new-{n + 1}" for n in range(count)), taken), object)]
    # Whole numbers and truth values would turn into decimals beside a blank.
    extras = extras.astype(
        {
            name: {"b": "boolean", "i": "Int64"}.get(dtype.kind, dtype)
            for name, dtype in extras.dtypes.items()
        }
    ).reindex(rows)
    if "turnout_min" in extras:
        extras.loc[len(table) :, "turnout_min"] = usual["turnout_min"]
    for name in extras:
        if isinstance(capacity, str) and key(name) == key(capacity):
            cell = fleet.points.extras[name][fleet.capacity == usual["capacity"]].iloc[0]
            extras.loc[len(table) :, name] = cell
    table = table.reindex(rows).assign(id=pd.Series(ids, dtype=object))
    if kind := _new_kind(problem):
        table.loc[len(fleet.node) :, "kind"] = kind
        if column := best_match(list(extras), KIND):
            alike = table["kind"].fillna("").map(key) == key(kind)
            extras.loc[len(fleet.node) :, column] = extras[column][alike].iloc[0]
    return replace(fleet, points=replace(fleet.points, table=table, extras=extras), **arrays)


def _new_kind(problem: Problem) -> str:
    """The kind of a new vehicle: that in --needs, or else the commonest of several.

    With none it would do the work of every kind in a replay, which no real vehicle does.
    """
    if needs := problem.inputs.selection.needs:
        return needs[0].kind
    if len(kinds := kinds_of(points := problem.fleet.points)) < 2:
        return ""
    counts = Counter(map(key, points.table["kind"].fillna("")))
    return kinds[max(kinds, key=counts.__getitem__)]


def _first_site(problem: Problem) -> int:
    """A site for new vehicles, in the road system with the most demand that has one."""
    system, (nodes, weight) = problem.travel.system, problem.demand.by_node
    if not len(problem.fleet.node):
        return int(site_on_main_roads(problem.travel, problem.sites)[0])
    sites = np.flatnonzero(problem.sites.allowed & np.isin(system, system[problem.fleet.node]))
    if not len(sites):
        raise GeomflError(
            "There is no site for a new vehicle on the roads that the fleet stands on. Check "
            "--candidates, and any --closures."
        )
    return int(sites[totals(system[nodes], weight, len(system))[system[sites]].argmax()])


def _usual(problem: Problem) -> dict[str, float]:
    """The turn-out and capacity of a new vehicle.

    Where the fleet states its own they are the median ones, unless --turnout is given.
    """
    fleet, options, timed = problem.fleet, problem.options, unit_of(problem.options) == "min"
    turnout = usual_turnout(problem.travel.graph, options, _new_kind(problem))
    if "turnout" not in options and fleet.points.table["turnout_min"].notna().any():
        turnout = _median_of(fleet.turnout_min)
    return {
        "turnout_min": turnout if timed else 0.0,
        "offset": turnout + problem.travel.graph.startup_min if timed else 0.0,
        "capacity": _median_of(fleet.capacity) if len(fleet.node) else np.inf,
    }


def _median_of(values: Floats) -> float:
    """The median, as a value that some vehicle has: of two middle ones, the lower."""
    return float(np.sort(values)[(len(values) - 1) // 2])

"""Answering a problem: the search and its proof, or the fleet as it stands, as an `Outcome`."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from geomfl import __version__
from geomfl._core import progress
from geomfl._core.arrays import Ints
from geomfl._core.progress import Stopwatch
from geomfl._core.wording import spelled
from geomfl.network.streets import junction_of, street_names
from geomfl.planning.busy.plan_figures import with_busy_figures
from geomfl.planning.costs import Costs
from geomfl.planning.outcome import Outcome
from geomfl.planning.problem import Problem
from geomfl.planning.provenance import provenance
from geomfl.planning.scoring import Scored, score
from geomfl.planning.ties import least_driving
from geomfl.solver.clock import Clock
from geomfl.solver.instance import Instance
from geomfl.solver.methods import SearchResult, run

SUMMARY_FORMAT = 1
_NEARLY_FREE = 300
"""Calls per vehicle, for each unit that a minute of moving costs."""


def make_plan(problem: Problem, watch: Stopwatch) -> Outcome:
    costs, weight = Costs(problem), problem.options.move_weight
    instance = costs.instance(weight * problem.fleet.cost_factor)
    watch.lap("distances")
    progress.status("Searching")
    after, found = search_at(costs, instance, weight, costs.home, report=_show_search)
    watch.lap("solve")
    before, warnings = score(problem, problem.fleet.node), [*found.warnings, *_nearly_free(problem)]
    # The search works in single precision, so a gain of next to nothing may be none.
    if after.total(weight) >= before.total(weight):
        after = before
    if after is before and found.stopped == "time_limit":
        warnings.append("Time ran out before any move was found. Raise --time-limit.")
    proof = {**proof_of(found, after.total(weight)), "stopped": found.stopped}
    return _outcome(problem, "plan", (before, after), proof, warnings, watch)


def search_at(
    costs: Costs, instance: Instance, weight: float, start: Ints, **how: Any
) -> tuple[Scored, SearchResult]:
    """The best plan found at this move weight. `how` is passed on to the solver's `run`."""
    options = costs.problem.options
    with Clock(options.time_limit).catching_ctrl_c() as clock:
        found = run(instance, start, options, clock, **how)
        plan = least_driving(costs, instance, weight, found, clock)
    return plan, replace(found, stopped="interrupted") if clock.interrupted else found


def evaluate_positions(problem: Problem, watch: Stopwatch, warnings: list[str]) -> Outcome:
    as_it_stands = score(problem, problem.fleet.node)
    proof = dict.fromkeys(("lower_bound", "gap", "stopped"))
    return _outcome(problem, "evaluate", (as_it_stands, as_it_stands), proof, warnings, watch)


def proof_of(found: SearchResult, total: float) -> dict[str, float]:
    """The solver's bound beside the total as it is reported."""
    bound = total if found.bound == found.cost else min(found.bound, total)
    return {"lower_bound": bound, "gap": (total - bound) / total if total else 0.0}


def _show_search(cost: float, bound: float) -> None:
    if bound > cost / 2:
        progress.status(f"Searching: within {max(100 * (cost / bound - 1), 0):.2f} % of the best")


def _nearly_free(problem: Problem) -> list[str]:
    demand, options = problem.demand, problem.options
    calls, factors = demand.weight[demand.served].sum(), problem.fleet.cost_factor
    if not 0 < _NEARLY_FREE * options.move_weight * factors.sum() < calls:
        return []
    return [
        f"Moves are nearly free: the demand sums to {calls:,.0f}, and each unit counts as one "
        f"call, {calls / len(factors):,.0f} for each vehicle. Give --calls=N, the calls that you "
        "expect while the plan holds, so that a move has to be worth its drive."
    ]


def _outcome(
    problem: Problem,
    command: str,
    states: tuple[Scored, Scored],
    proof: dict[str, Any],
    warnings: list[str],
    watch: Stopwatch,
) -> Outcome:
    inputs, graph = problem.inputs, problem.travel.graph
    (before, after), busy, overload = with_busy_figures(problem, states)
    if busy:
        watch.lap("simulate")
    vehicles, demand = _vehicle_table(problem, after), _demand_table(problem, after)
    edges = graph.edges
    km = edges.km * edges.public * (junction_of(graph.nodes)[edges.tail] == edges.tail)
    assumed = float(km[edges.assumed_speed].sum() / (km.sum() or 1))
    watch.lap("routes")
    summary = {
        "format": SUMMARY_FORMAT,
        "unit": inputs.options.unit,
        **provenance(problem),
        "place": graph.name,
        "before": before.figures(inputs.options.move_weight),
        "after": after.figures(inputs.options.move_weight),
        "busy": busy,
        "vehicles": len(vehicles),
        "moved": int(vehicles["moved"].sum()),
        **proof,
        "estimated_demand": inputs.demand is None,
        "left_out": problem.demand.left_out(),
        "network": {"nodes": len(graph.nodes), "edges": len(edges), "assumed_speed_share": assumed},
        "warnings": [spelled(text) for text in (*problem.warnings, *warnings, *overload)],
        "settings": {"command": command, **graph.profile.as_options(), **inputs.settings()},
        "seconds": watch.seconds(),
        "version": __version__,
    }
    return Outcome(
        graph,
        vehicles,
        inputs.fleet.extras,
        after.routes,
        demand,
        problem.demand.points.extras,
        before.service,
        after.service,
        summary,
        inputs=(*graph.sources, *inputs.paths),
    )


def _vehicle_table(problem: Problem, after: Scored) -> pd.DataFrame:
    """A vehicle that stays keeps the coordinates that it was given."""
    fleet, demand, graph = problem.fleet, problem.demand, problem.travel.graph
    given, nodes, moved = fleet.points.table, graph.nodes, after.node != fleet.node
    server = after.service.vehicle[demand.node[demand.served]]
    street, from_street = np.split(street_names(graph, np.r_[after.node, fleet.node]), 2)
    return pd.DataFrame(
        {
            "id": given["id"].to_numpy(),
            "moved": moved,
            "lat": np.where(moved, nodes.lat[after.node], given["lat"]),
            "lon": np.where(moved, nodes.lon[after.node], given["lon"]),
            "from_lat": given["lat"].to_numpy(),
            "from_lon": given["lon"].to_numpy(),
            "node": nodes.osm_id[after.node],
            "from_node": nodes.osm_id[fleet.node],
            "street": street,
            "from_street": from_street,
            "site": problem.sites.name[after.node],
            "snap_m": fleet.snap_m.round(1),
            "turnout_used_min": fleet.turnout_min,
            "cost_factor": fleet.cost_factor,
            "move_min": after.move_min,
            "move_km": after.move_km,
            "move_cost": problem.options.move_weight * after.driving,
            "demand_served": np.bincount(server, demand.weight[demand.served], len(moved)),
        }
    )


def _demand_table(problem: Problem, after: Scored) -> pd.DataFrame:
    demand, ids = problem.demand, problem.fleet.points.table["id"].to_numpy(dtype=object)
    node, served, osm_id = demand.node, demand.served, problem.travel.graph.nodes.osm_id
    statuses = np.array(["too_far", "unreachable", "served"], dtype=object)
    return demand.points.table[["id", "lat", "lon"]].assign(
        weight=demand.weight,
        node=pd.arrays.IntegerArray(osm_id[node].astype(np.int64), node < 0),
        snap_m=demand.snap_m.round(1),
        status=statuses[(node >= 0).astype(int) + served],
        vehicle=np.where(served, ids[after.service.vehicle[node]], None),
        before=np.where(served, problem.before.cost[node], np.nan),
        after=np.where(served, after.service.cost[node], np.nan),
    )

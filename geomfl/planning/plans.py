"""From roads and the user's files to a finished plan."""

from typing import Any

import numpy as np
import pandas as pd

from geomfl import __version__
from geomfl._core import progress
from geomfl._core.arrays import Ints, Objects
from geomfl._core.progress import Stopwatch
from geomfl.network.graph import Graph
from geomfl.planning.costs import Costs
from geomfl.planning.outcome import Outcome
from geomfl.planning.plan_inputs import Given
from geomfl.planning.problem import Problem, fit
from geomfl.planning.scoring import Scored, score
from geomfl.planning.ties import tidy
from geomfl.solver.methods import Found, run

SUMMARY_FORMAT = 1
_NEARLY_FREE = 300
"""Calls per vehicle, for each unit that a minute of moving costs."""


def make_plan(graph: Graph, given: Given, watch: Stopwatch) -> Outcome:
    problem, options = fit(graph, given), given.options
    watch.lap("snap")
    costs = Costs(problem)
    instance = costs.instance(options.move_weight, last=True)
    watch.lap("distances")
    progress.status("Searching")
    found = run(instance, costs.home, options, _show_search)
    watch.lap("solve")
    progress.status("Finding the routes")
    before = score(problem, problem.fleet.node)
    after = score(problem, costs.nodes[tidy(problem, costs.nodes, instance, found.sites)])
    # The search works in single precision, so a gain of next to nothing may be none.
    if after.figures(options.move_weight)["total"] >= before.response["service"]:
        after = before
    total = after.figures(options.move_weight)["total"]
    proof = {**proof_of(found, total), "stopped": found.stopped}
    warnings = [*found.warnings, *_nearly_free(problem)]
    return _outcome(problem, "plan", (before, after), proof, warnings, watch)


def evaluate_positions(graph: Graph, given: Given, watch: Stopwatch) -> Outcome:
    problem = fit(graph, given)
    watch.lap("snap")
    as_it_stands = score(problem, problem.fleet.node)
    proof = dict.fromkeys(("lower_bound", "gap", "stopped"))
    return _outcome(problem, "evaluate", (as_it_stands, as_it_stands), proof, [], watch)


def proof_of(found: Found, total: float) -> dict[str, float]:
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
        f"call, {calls / len(factors):,.0f} for each vehicle. Give --calls N, the calls that you "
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
    (before, after), given, graph = states, problem.given, problem.travel.graph
    vehicles, demand = vehicle_table(problem, after), demand_table(problem, after)
    watch.lap("routes")
    summary = {
        "format": SUMMARY_FORMAT,
        "unit": given.options.unit,
        "place": graph.name,
        "before": before.figures(given.options.move_weight),
        "after": after.figures(given.options.move_weight),
        "vehicles": len(vehicles),
        "moved": int(vehicles["moved"].sum()),
        **proof,
        "estimated_demand": given.demand is None,
        "left_out": problem.demand.left_out(),
        "network": _network(graph),
        "warnings": [*problem.warnings, *warnings],
        "settings": {"command": command, **given.settings()},
        "seconds": watch.seconds(),
        "version": __version__,
    }
    return Outcome(
        graph,
        vehicles,
        given.fleet.extras,
        after.routes,
        demand,
        problem.demand.points.extras,
        before.service,
        after.service,
        summary,
        inputs=(*graph.sources, *given.paths),
    )


def _network(graph: Graph) -> dict[str, Any]:
    edges = graph.edges
    return {
        "nodes": len(graph.nodes),
        "edges": len(edges),
        "assumed_speed_share": float(edges.km[edges.assumed_speed].sum() / (edges.km.sum() or 1)),
    }


_STEPS_TO_A_NAME = 4


def vehicle_table(problem: Problem, after: Scored) -> pd.DataFrame:
    """A vehicle that stays keeps the coordinates that it was given."""
    fleet, demand, graph = problem.fleet, problem.demand, problem.travel.graph
    given, nodes, moved = fleet.points.table, graph.nodes, after.node != fleet.node
    server = after.service.vehicle[demand.node[demand.served]]
    street, from_street = np.split(_street_names(graph, np.r_[after.node, fleet.node]), 2)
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
            "cost_factor": fleet.cost_factor,
            "move_min": after.move_min,
            "move_km": after.move_km,
            "move_cost": problem.options.move_weight * after.driving,
            "demand_served": np.bincount(server, demand.weight[demand.served], len(moved)),
        }
    )


def demand_table(problem: Problem, after: Scored) -> pd.DataFrame:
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


def _street_names(graph: Graph, nodes: Ints) -> Objects:
    """Return "A Street / B Road" at a junction, and "near C Lane" on roads with no name."""
    edges = graph.edges
    end, other = np.r_[edges.tail, edges.head], np.r_[edges.head, edges.tail]
    order = np.argsort(end, kind="stable")
    start = np.searchsorted(end[order], np.arange(len(graph.nodes) + 1))

    def name_at(node: int) -> str:
        around = [node]
        for step in range(_STEPS_TO_A_NAME):
            found = np.concatenate([order[start[one] : start[one + 1]] for one in around])
            edge = found % len(edges)
            # A bridge or tunnel that begins here is no address.
            names = list(dict.fromkeys(filter(None, edges.name[edge[edges.stop[edge]]])))
            if names:
                return f"near {names[0]}" if step else " / ".join(names[:2])
            around = np.union1d(around, other[found]).tolist()
        return ""

    return np.array([name_at(node) for node in nodes], dtype=object)

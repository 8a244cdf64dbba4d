"""From roads and the user's files to a finished plan."""

from typing import Any

from geomfl import progress
from geomfl.network.graph import Graph
from geomfl.outcome import Outcome
from geomfl.planning.costs import Costs
from geomfl.planning.given import Given
from geomfl.planning.problem import Problem, fit
from geomfl.planning.scoring import Scored, score
from geomfl.planning.stopwatch import Stopwatch
from geomfl.planning.tables import demand_table, vehicle_table
from geomfl.planning.tidy import tidy
from geomfl.solver.driver import Found, run
from geomfl.version import __version__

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

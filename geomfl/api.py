"""The functions of the Python API."""

import inspect
import warnings
from collections.abc import Callable, Iterable
from dataclasses import fields
from typing import Any, TypeVar

from geomfl._core.progress import Stopwatch
from geomfl.errors import GeomflError, GeomflWarning
from geomfl.inputs.points import Source
from geomfl.network.network import Network
from geomfl.options import STEPS, Options, checked_steps
from geomfl.output.map.tiles import check_tiles
from geomfl.planning.plan_inputs import Given, read_given
from geomfl.planning.plans import evaluate_positions, make_plan
from geomfl.planning.problem import fit
from geomfl.planning.tradeoff import knee_weight, trace_tradeoff
from geomfl.results import About, Plan, Tradeoff

Function = TypeVar("Function", bound=Callable[..., Any])


def _takes_options(function: Function) -> Function:
    """Spell `**options` out in the signature, for `help` and for completion in notebooks."""
    signature, keyword = inspect.signature(function), inspect.Parameter.KEYWORD_ONLY
    named = list(signature.parameters.values())[:-1]
    named += [inspect.Parameter(one.name, keyword, default=one.default) for one in fields(Options)]
    function.__signature__ = signature.replace(parameters=named)  # type: ignore[attr-defined]
    return function


@_takes_options
def plan(network: Network, fleet: Source, demand: Source | None = None, **options: Any) -> Plan:
    """Find who should drive where.

    `fleet` and `demand` are paths, DataFrames or GeoDataFrames. Without `demand`, it is estimated
    from the streets. The keywords are the flags of `geomfl plan`: `--max-moves 3` is `max_moves=3`.
    Ctrl-C ends the search and returns the best plan so far.
    """
    watch = Stopwatch()
    given = _read(network, fleet, demand, options)
    watch.lap("read")
    result = Plan(make_plan(network.graph, given, watch))
    _warn(result.summary["warnings"])
    return result


@_takes_options
def evaluate(network: Network, fleet: Source, demand: Source | None = None, **options: Any) -> Plan:
    """Score the fleet as it stands: a plan in which nobody moves. The arguments are `plan`'s."""
    watch = Stopwatch()
    given = _read(network, fleet, demand, options)
    watch.lap("read")
    result = Plan(evaluate_positions(network.graph, given, watch))
    _warn(result.summary["warnings"])
    return result


@_takes_options
def tradeoff(
    network: Network,
    fleet: Source,
    demand: Source | None = None,
    *,
    steps: int = STEPS,
    **options: Any,
) -> Tradeoff:
    """Find up to `steps` plans, from nobody moving to free moves.

    The other arguments are `plan`'s. `move_weight` is what varies, so it has no effect here.
    """
    steps, given = checked_steps(steps), _read(network, fleet, demand, options)
    problem, graph = fit(network.graph, given), network.graph
    table, interrupted = trace_tradeoff(problem, steps)
    _warn([*problem.warnings, *["Interrupted: the trade-off has fewer plans."] * interrupted])
    at_knee = f"move_weight={knee_weight(table):g}" if len(table) > 1 else "max_moves=0"
    call = f"geomfl.plan(..., {at_knee})"
    return Tradeoff(
        table, About(given.options.unit, graph.name, call, (*graph.sources, *given.paths))
    )


def _read(network: Network, fleet: Source, demand: Source | None, given: dict[str, Any]) -> Given:
    if not isinstance(network, Network):
        raise GeomflError(
            f"The network must be a geomfl.Network, not {type(network).__name__}. Make one with "
            "Network.from_city, Network.from_file or Network.from_osmnx."
        )
    options = Options.of(given)
    check_tiles(options.tiles)
    return read_given(fleet, demand, options)


def _warn(texts: Iterable[str]) -> None:
    for text in texts:
        warnings.warn(text, GeomflWarning, stacklevel=3)

"""`--objective coverage` with free moves, beside spopt's maximal covering model (MCLP)."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import dijkstra

import geomfl
from benchmarks.cities import city
from benchmarks.common import minutes_matrix, table, timed
from geomfl._core.arrays import Floats

_SITES = 400
_TARGET_MIN = {"Manhattan": 1.5, "Porto Alegre": 4, "Liechtenstein": 2}


def _spopt_share(minutes: Floats, people: Floats, target: float, vehicles: int) -> float:
    import pulp
    from spopt.locate import MCLP

    model = MCLP.from_cost_matrix(minutes, people, target, p_facilities=vehicles)
    solved = model.solve(pulp.HiGHS(msg=False, gapRel=0), results=False)
    return solved.problem.objective.value() / people.sum()


def _row(name: str, target: float) -> list[object]:
    network, fleet, demand = city(name)
    now, nodes = geomfl.evaluate(network, fleet, demand), network.graph.nodes
    index = pd.Index(nodes.osm_id)
    chosen = np.random.default_rng(0).choice(np.flatnonzero(nodes.candidate), _SITES, replace=False)
    candidates = pd.DataFrame({"lat": nodes.lat[chosen], "lon": nodes.lon[chosen]})
    # Where a vehicle stands is always a site.
    sites = np.union1d(chosen, index.get_indexer(now.vehicles.node))
    people = now.demand.query("status == 'served'").groupby("node").weight.sum()
    minutes = dijkstra(minutes_matrix(network.graph), indices=sites)
    minutes = minutes[:, index.get_indexer(people.index)].T
    best, seconds = timed(_spopt_share, minutes, people.to_numpy(), target, len(fleet))
    rules = {"candidates": candidates, "objective": "coverage", "target": target, "move_weight": 0}
    row: list[object] = [name, f"{target:g} min", f"{100 * best:.3f} % in {seconds:.1f} s"]
    for method in ("auto", "exact"):
        plan, seconds = timed(geomfl.plan, network, fleet, demand, method=method, **rules)
        share = plan.summary["after"]["within"][f"{target:g}"]
        row.append(f"{100 * share:.3f} % in {seconds:.1f} s")
    return row


def _rows() -> Iterator[list[object]]:
    geomfl.plan(*city("Liechtenstein"), objective="coverage")  # loads the compiled kernels
    for name, target in _TARGET_MIN.items():
        yield _row(name, target)


def maximal_covering() -> None:
    header = ["City", "Target", "spopt's MCLP", "geomfl, `auto`", "geomfl, `exact`"]
    table(f"Demand covered from {_SITES} random sites, with free moves", header, _rows())

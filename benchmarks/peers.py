"""geomfl beside integer programs, on Porto Alegre."""

from collections.abc import Iterator
from statistics import median

import numpy as np
import pandas as pd
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import block_array, eye_array, kron
from scipy.sparse.csgraph import connected_components, dijkstra

import geomfl
from benchmarks.cities import city
from benchmarks.common import minutes_matrix, table, timed
from geomfl._core.arrays import Floats

_SIZE, _CALLS, _WITHIN = 500, 200, 1e-4


def _instance() -> tuple[Floats, Floats, Floats]:
    """Random points with people, and random sites beside those where the vehicles stand."""
    (network, fleet, demand), rng = city("Porto Alegre"), np.random.default_rng(0)
    now, nodes = geomfl.evaluate(network, fleet, demand), network.graph.nodes
    index = pd.Index(nodes.osm_id)
    people = now.demand.query("status == 'served' and weight > 0").groupby("node").weight.sum()
    people = people.sample(_SIZE, random_state=rng)
    home = index.get_indexer(now.vehicles.node)
    roads = minutes_matrix(network.graph)
    system = connected_components(roads, connection="strong")[1]
    # The peers take no infinite costs, so every site lies on the fleet's own roads.
    usable = np.flatnonzero(nodes.candidate & (system == system[home[0]]))
    others = rng.permutation(np.setdiff1d(usable, home))
    sites = np.r_[home, others][:_SIZE]
    minutes = dijkstra(roads, indices=sites)
    move = now.vehicles[["cost_factor"]].to_numpy() * minutes[: len(home), sites]
    service = minutes[:, index.get_indexer(people.index)].T
    return service, move, people.to_numpy() * _CALLS / people.sum()


def _spopt_median(service: Floats, move: Floats, demand: Floats) -> float:
    import pulp
    from spopt.locate import PMedian

    model = PMedian.from_cost_matrix(service, demand, p_facilities=len(move))
    return model.solve(pulp.HiGHS(msg=False), results=False).problem.objective.value()


def _full_model(service: Floats, move: Floats, demand: Floats) -> float:
    """Vehicle to site, the count y at each site, and point to site, at most y."""
    vehicles, (points, sites) = len(move), service.shape
    each, every = eye_array(sites), np.ones((1, sites))
    rows = block_array(
        [
            [kron(eye_array(vehicles), every), None, None],
            [None, None, kron(eye_array(points), every)],
            [kron(np.ones((1, vehicles)), each), -each, None],
            [None, -kron(np.ones((points, 1)), each), eye_array(points * sites)],
        ]
    )
    counts = [vehicles + points, sites, points * sites]
    result = milp(
        np.r_[move.ravel(), np.zeros(sites), (demand[:, None] * service).ravel()],
        constraints=LinearConstraint(
            rows, np.repeat([1, 0, -np.inf], counts), np.repeat([1, 0, 0], counts)
        ),
        integrality=np.repeat([0, 1, 0], [move.size, sites, service.size]),
        bounds=Bounds(0, vehicles),
    )
    return result.fun


def _rows() -> Iterator[list[object]]:
    service, move, demand = _instance()
    peers = {"Free, spopt's p-median": (_spopt_median, 0), "Weighted, HiGHS": (_full_model, 1)}
    for name, (peer, weight) in peers.items():
        problem = (service, weight * move, demand)
        optimum, peer_seconds = timed(peer, *problem)
        geomfl.solve(*problem)  # loads the compiled kernels
        runs = [timed(geomfl.solve, *problem, gap=_WITHIN, seed=seed) for seed in range(5)]
        above = max(solution.cost for solution, _ in runs) / optimum - 1
        seconds = median(seconds for _, seconds in runs)
        ratio = peer_seconds / seconds
        yield [
            name,
            f"{peer_seconds:.1f}",
            f"{seconds:.3f}",
            f"{100 * above:z.4f} %",
            f"{ratio:,.0f}",
        ]


def integer_programs() -> None:
    header = ["Moves and peer", "Peer, s", "geomfl, s", "Above the optimum", "Times sooner"]
    table(f"{_SIZE} points, {_SIZE} sites and 20 vehicles", header, _rows())

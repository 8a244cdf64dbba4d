"""The budget questions: `python -m benchmarks.budget [PART ...]`."""

from collections.abc import Callable, Iterator, Sequence
from statistics import median
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import connected_components, dijkstra

import geomfl
from benchmarks.cities import city
from benchmarks.common import DATA, minutes_matrix, run_parts, table, timed
from benchmarks.process import FLEET_100
from geomfl._core.arrays import Floats

_POINTS, _VEHICLES, _SPARE = 500, 20, 1.1
_PEER_SECONDS = 300
_TARGETS = {
    "Manhattan": (3, 4, 4.5, 5),
    "Porto Alegre": (4, 5),
    "Liechtenstein": (3, 4),
    "Greater Porto": (4,),
}


def _case() -> tuple[geomfl.Network, pd.DataFrame, Floats]:
    """Random places where people live, which are also the sites; and the minutes between them."""
    network, fleet, demand = city("Porto Alegre")
    now, nodes = geomfl.evaluate(network, fleet, demand), network.graph.nodes
    roads, index = minutes_matrix(network.graph), pd.Index(nodes.osm_id)
    people = now.demand.query("status == 'served' and weight > 0").groupby("node").weight.sum()
    system, node = (
        connected_components(roads, connection="strong")[1],
        index.get_indexer(people.index),
    )
    usable = nodes.candidate[node] & (system[node] == np.bincount(system).argmax())
    people = people[usable].sample(_POINTS, random_state=0)
    node = index.get_indexer(people.index)
    places = pd.DataFrame(
        {"lat": nodes.lat[node], "lon": nodes.lon[node], "weight": people.to_numpy()}
    )
    return network, places, dijkstra(roads, indices=node)[:, node].T


def _peer(make: Callable[[], Any]) -> tuple[float, float, bool]:
    """spopt's best value, its seconds, and whether it finished."""
    import pulp

    def solved() -> Any:
        solver = pulp.HiGHS(msg=False, timeLimit=_PEER_SECONDS)
        return make().solve(solver, results=False).problem

    problem, seconds = timed(solved)
    return problem.objective.value(), seconds, problem.sol_status == pulp.LpSolutionOptimal


def _row(
    name: str,
    peer: tuple[float, float, bool],
    own: Callable[[int], tuple[float, float]],
    curves: Sequence[float] = (),
) -> list[object]:
    """A sizing also traces a curve, which spopt does not: its last runs took `curves` for that."""
    own(0)  # loads the compiled kernels
    runs, (value, peer_seconds, finished) = [timed(own, seed) for seed in range(3)], peer
    (worst, bound), seconds = max(found for found, _ in runs), median(one for _, one in runs)
    curve = median(curves[-len(runs) :] or [0.0])
    seconds, with_curve = seconds - curve, f" ({seconds:.2f})" * bool(curves)
    over = "" if finished else "over "
    times = (
        f"{over}{peer_seconds:.1f}",
        f"{seconds:.2f}{with_curve}",
        f"{over}{peer_seconds / seconds:,.0f}",
    )
    return [name, f"{value:.5g}", f"{worst:.5g}", f"{bound:.5g}", *times]


def _peer_rows() -> Iterator[list[object]]:
    from spopt.locate import LSCP, PCenter, PMedian

    network, places, minutes = _case()
    people, free = places.weight.to_numpy(), np.zeros((_VEHICLES, _POINTS))
    planner = geomfl.Planner(network, places, candidates=places[["lat", "lon"]])
    curves: list[float] = []
    for target in (4, 4.5, 5, 5.5, 6, 8):

        def size(seed: int, target: float = target) -> tuple[float, float]:
            sizing = planner.size(target=target, share=1, seed=seed)
            curves.append(sizing.summary["seconds"]["curve"])
            return sizing.needed, sizing.needed_at_least

        peer = _peer(lambda target=target: LSCP.from_cost_matrix(minutes, target))
        yield _row(f"Set covering at {target} min: vehicles", peer, size, curves)

    def worst(seed: int) -> tuple[Any, Any]:
        solution = geomfl.solve(minutes, free, people, objective="worst", seed=seed)
        return solution.longest, solution.longest_at_least

    peer = _peer(lambda: PCenter.from_cost_matrix(minutes, _VEHICLES))
    yield _row("p-center: longest, min", peer, worst)
    share, room = people / people.sum(), _SPARE / _VEHICLES

    def limited(seed: int) -> tuple[float, float]:
        solution = geomfl.solve(minutes, free, share, capacity=room, seed=seed)
        return solution.cost, solution.lower_bound

    rooms = np.full(_POINTS, room * people.sum())
    cost, *rest = _peer(
        lambda: PMedian.from_cost_matrix(minutes, people, _VEHICLES, facility_capacities=rooms)
    )
    yield _row("Capacitated p-median: mean, min", (cost / people.sum(), *rest), limited)


def beside_spopt() -> None:
    header = ["Model", "spopt", "geomfl", "Its bound", "spopt, s", "geomfl, s", "Times sooner"]
    table(f"{_POINTS} points and sites, with free moves", header, _peer_rows())


def _roads_and_fleet(name: str) -> tuple[geomfl.Network, Any]:
    if name != "Greater Porto":
        return city(name)[:2]
    network = geomfl.Network.from_file(DATA / "osm/porto_metro.osm.pbf")
    return network, geomfl.read_points(FLEET_100)


def _city_rows() -> Iterator[list[object]]:
    for name, targets in _TARGETS.items():
        network, fleet = _roads_and_fleet(name)
        planner = geomfl.Planner(network, move_weight=0)
        for target in targets:
            plan, seconds = timed(planner.plan, fleet, objective="coverage", target=target)
            share, most = (
                plan.summary["after"]["within"][f"{target}"],
                plan.summary["within_at_most"],
            )
            sizing, size_seconds = timed(planner.size, fleet, target=target, share=0.9)
            covered = f"{100 * share:.2f} %", f"{100 * (most - share):.2f}", f"{seconds:.0f}"
            sized = sizing.needed, sizing.needed_at_least, f"{size_seconds:.0f}"
            yield [name, f"{target} min", len(fleet), *covered, *sized]


def proofs() -> None:
    header = ["City", "Target", "Vehicles", "Covered", "Bound, points above", "s"]
    header += ["Needed for 90 %", "At least", "s"]
    table("Coverage and size on every street node, with free moves", header, _city_rows())


if __name__ == "__main__":
    run_parts({"spopt": beside_spopt, "proofs": proofs})

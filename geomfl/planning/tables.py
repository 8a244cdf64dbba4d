"""A scored plan as the tables of an outcome."""

import numpy as np
import pandas as pd

from geomfl.arrays import Ints, Objects
from geomfl.network.graph import Graph
from geomfl.planning.problem import Problem
from geomfl.planning.scoring import Scored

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

"""Trips whose true minutes are known: scipy's shortest paths on speeds that we choose."""

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

KMH = {"motorway": 80, "primary": 42, "secondary": 33, "tertiary": 28}
OTHER_KMH, STARTUP_MIN, RUSH, WEST = 18, 0.5, 1.4, 1.3


def true_minutes(graph):
    """Speeds by class, and a slower west."""
    edges, lon = graph.edges, graph.nodes.lon
    kmh = np.array([KMH.get(name.removesuffix("_link"), OTHER_KMH) for name in edges.highway])
    return 60 * edges.km / kmh * np.where(lon[edges.tail] < np.median(lon), WEST, 1)


def matrix_of(graph, minutes):
    edges = pd.DataFrame({"u": graph.edges.tail, "v": graph.edges.head, "t": minutes + 1e-12})
    edges = edges.sort_values("t").drop_duplicates(["u", "v"])
    ends = edges.u.to_numpy(np.int32), edges.v.to_numpy(np.int32)
    return csr_array((edges.t, ends), shape=(len(graph.nodes),) * 2)


def made_up_trips(graph, count, seed, *, origins=200, noise=0.2, wild=0.05):
    """`truth` is in minutes. `seconds` adds noise, and outliers three to ten times off."""
    rng, nodes = np.random.default_rng(seed), graph.nodes
    sites = np.flatnonzero(nodes.candidate)
    sources, source = rng.choice(sites, origins), rng.integers(origins, size=count)
    origin, end, driving = sources[source], rng.choice(sites, count), np.zeros(count)
    matrix = matrix_of(graph, true_minutes(graph))
    for first in range(0, origins, 200):
        own = (source >= first) & (source < first + 200)
        found = dijkstra(matrix, indices=sources[first : first + 200])
        driving[own] = found[source[own] - first, end[own]]
    start = pd.Timestamp("2025-03-03") + pd.to_timedelta(rng.integers(28 * 1440, size=count), "min")
    is_rush = (start.day_of_week < 5) & (start.hour >= 7) & (start.hour < 10)
    truth = STARTUP_MIN + driving * np.where(is_rush, RUSH, 1)
    luck = rng.lognormal(-(noise**2) / 2, noise, count)
    fault = rng.uniform(3, 10, count) ** rng.choice([-1, 1, 1], count)
    seconds = 60 * truth * luck * np.where(rng.random(count) < wild, fault, 1)
    ends = {"from_lat": nodes.lat[origin], "from_lon": nodes.lon[origin]}
    ends |= {"to_lat": nodes.lat[end], "to_lon": nodes.lon[end]}
    trips = pd.DataFrame(ends | {"start": start, "seconds": seconds.round(), "truth": truth})
    return trips[np.isfinite(truth)].reset_index(drop=True)

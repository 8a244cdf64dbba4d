"""Service areas: the land beside the streets and demand points that each vehicle reaches first."""

import geopandas as gpd
import numpy as np
import pandas as pd

from geomfl.arrays import Floats, Ints
from geomfl.network.ragged import ranges
from geomfl.outcome import Outcome
from geomfl.output.layers import as_layer
from geomfl.output.regions import NOBODY, regions
from geomfl.output.streets import (
    Streets,
    metres_per_degree,
    served_demand,
    shapes_of,
    streets_of,
    vehicle_rows,
)

# How far an area reaches beyond its streets, between a town's blocks and a region's fields.
_MARGIN_M = (80.0, 300.0)
_MARGINS_ACROSS = 160


def areas_layer(outcome: Outcome, streets: Streets | None = None) -> gpd.GeoDataFrame:
    """A MultiPolygon for each vehicle that serves demand after the moves. No two overlap."""
    nodes, vehicles = outcome.graph.nodes, outcome.vehicles
    scale = metres_per_degree(outcome.graph)
    side_m = np.sqrt(np.ptp(nodes.lon) * np.ptp(nodes.lat) * scale.prod())
    margin_m = float(np.clip(side_m / _MARGINS_ACROSS, *_MARGIN_M))

    serving = np.flatnonzero(vehicles["demand_served"].to_numpy() > 0)
    demand = served_demand(outcome)
    road_places, road_owners = _along_streets(outcome, streets or streets_of(outcome), margin_m)
    given = pd.concat([vehicles.iloc[serving][["lon", "lat"]], demand[["lon", "lat"]]])
    places = np.vstack([given.to_numpy(dtype=np.float64), road_places])
    owners = np.concatenate([serving, vehicle_rows(outcome, demand["vehicle"]), road_owners])
    owners[~np.isin(owners, serving)] = NOBODY

    shapes = regions(places, owners, scale, margin_m) if len(serving) else {}
    table = vehicles.iloc[list(shapes)][["id", "demand_served"]].reset_index(drop=True)
    return as_layer(table, np.array(list(shapes.values()), dtype=object))


def _along_streets(outcome: Outcome, streets: Streets, step_m: float) -> tuple[Floats, Ints]:
    """Places at most a step apart on the streets in play, each with the nearer end's vehicle."""
    nodes, edges, owner = outcome.graph.nodes, outcome.graph.edges, outcome.after.vehicle
    chosen = streets.edge[streets.in_play]
    is_end = np.zeros(len(nodes), dtype=bool)
    is_end[edges.tail[chosen]] = is_end[edges.head[chosen]] = True
    places, owners = np.column_stack([nodes.lon, nodes.lat])[is_end], owner[is_end]

    long = chosen[edges.km[chosen] * 1000 > step_m]
    if not len(long):
        return places, owners
    points, counts = shapes_of(edges, long)
    steps = np.diff(points, axis=0, prepend=points[:1]) * metres_per_degree(outcome.graph)
    along = np.cumsum(np.hypot(*steps.T))
    last = np.cumsum(counts) - 1
    start, end = along[last - counts + 1], along[last]
    inner = (edges.km[long] * 1000 // step_m).astype(np.int64)
    street = np.repeat(np.arange(len(long)), inner)
    share = ranges(np.ones_like(inner), inner) / (inner[street] + 1)
    at = start[street] + share * (end - start)[street]
    between = np.column_stack([np.interp(at, along, axis) for axis in points.T])
    nearer = np.where(share <= 0.5, edges.tail[long[street]], edges.head[long[street]])
    return np.vstack([places, between]), np.concatenate([owners, owner[nearer]])

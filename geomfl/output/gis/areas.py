"""Service areas and bands of response: the land beside the streets and the demand points.

Each such place has a vehicle, and a band before and after the plan. All are drawn from one tiling.
"""

from itertools import pairwise
from typing import Literal, NamedTuple, Self

import geopandas as gpd
import numpy as np
import pandas as pd

from geomfl._core.arrays import Floats, Ints, ranges
from geomfl._core.checked_options import TARGET_SLACK
from geomfl.inputs.table.sheet import objects
from geomfl.network.build.assemble import touched
from geomfl.network.graph import shapes_of
from geomfl.network.streets import at_junctions
from geomfl.output.gis.layers import as_layer
from geomfl.output.gis.tiling import NOBODY, Tiling
from geomfl.output.scales import AT_TARGET, response_steps
from geomfl.output.streets_in_play import metres_per_degree, streets_of, vehicle_rows
from geomfl.planning.outcome import Outcome

State = Literal["before", "after"]
STATES: tuple[State, State] = ("before", "after")

# How far an area reaches beyond its streets, between a town's blocks and a region's fields.
_MARGIN_M = (80.0, 300.0)
_MARGINS_ACROSS = 160


class Land:
    """The land of a plan, which is tiled once for its areas and its bands."""

    def __init__(self, outcome: Outcome) -> None:
        nodes, vehicles = outcome.graph.nodes, outcome.vehicles
        # Demand that is cut off has no vehicle and no response, so nothing claims its land.
        demand = outcome.demand[outcome.demand["node"].notna()]
        scale = metres_per_degree(outcome.graph)
        side_m = np.sqrt(np.ptp(nodes.lon) * np.ptp(nodes.lat) * scale.prod())
        margin_m = float(np.clip(side_m / _MARGINS_ACROSS, *_MARGIN_M))
        self._outcome, self._steps = outcome, response_steps(outcome.summary.after.within)

        serving = np.flatnonzero(vehicles["demand_served"].to_numpy() > 0)
        posts = pd.Index(nodes.osm_id).get_indexer(vehicles["node"].iloc[serving])
        roads = _along_streets(outcome, margin_m)
        given = pd.concat([vehicles.iloc[serving][["lon", "lat"]], demand[["lon", "lat"]]])
        places = np.vstack([given.to_numpy(dtype=np.float64), roads.places])
        owner = outcome.after.vehicle[at_junctions(nodes, outcome.after.cost)]
        nearer = np.where(roads.share <= 0.5, roads.tail, roads.head)
        owners = np.concatenate([serving, vehicle_rows(outcome, demand["vehicle"]), owner[nearer]])
        labels = {"vehicle": np.where(np.isin(owners, serving), owners, NOBODY)}
        for state in STATES:
            cost = getattr(outcome, state).cost
            cost = cost[at_junctions(nodes, cost)]
            waits = np.r_[cost[posts], demand[state].to_numpy(np.float64), roads.waits(cost)]
            band = np.searchsorted(np.multiply(self._steps, TARGET_SLACK), waits)
            labels[state] = np.where(np.isfinite(waits), band, NOBODY)
        self._tiling = Tiling(places, labels, scale, margin_m)
        self.is_unchanged = np.array_equal(labels["before"], labels["after"])
        """Whether the bands are the same in both states, as in an evaluation."""

    def tiled(self) -> Self:
        """The land, once its slow step is done. That holds no GIL, so it suits a side thread."""
        _ = self._tiling.borders
        return self

    def areas(self) -> gpd.GeoDataFrame:
        """A MultiPolygon for each vehicle that serves demand after the moves. No two overlap."""
        shapes = self._tiling.regions("vehicle")
        table = self._outcome.vehicles.iloc[list(shapes)][["id", "demand_served"]]
        return as_layer(table.reset_index(drop=True), objects(shapes.values()))

    def bands(self, state: State) -> gpd.GeoDataFrame:
        """A MultiPolygon for each of the map's colours that occurs."""
        shapes, unit = self._tiling.regions(state), self._outcome.summary.unit
        band, limits = np.array(list(shapes), np.int64), np.r_[0, self._steps, np.nan]
        names = [
            f"up to {limits[1]:g}",
            *(f"{low:g} to {high:g}" for low, high in pairwise(self._steps)),
            f"over {limits[-2]:g}",
        ]
        columns = {
            "band": objects(f"{names[one]} {unit}" for one in band),
            "above": limits[band],
            "up_to": limits[band + 1],
            "in_time": band <= AT_TARGET,
        }
        return as_layer(pd.DataFrame(columns), objects(shapes.values()))


def areas_layer(outcome: Outcome) -> gpd.GeoDataFrame:
    return Land(outcome).areas()


class _OnStreets(NamedTuple):
    """Places that each lie a `share` of the way from one node to another."""

    places: Floats
    tail: Ints
    head: Ints
    share: Floats
    length: Floats
    """That of the whole way, in the unit of a response."""

    def waits(self, cost: Floats) -> Floats:
        """The response at each place, from those at the nodes. A street's middle may be slowest."""
        tail, head, rest = cost[self.tail], cost[self.head], 1 - self.share
        driven = np.minimum(tail + self.share * self.length, head + rest * self.length)
        with np.errstate(invalid="ignore"):
            return np.maximum(driven, rest * tail + self.share * head)


def _along_streets(outcome: Outcome, step_m: float) -> _OnStreets:
    """Places on the streets in play, such that all of a street is within a step of one."""
    nodes, edges = outcome.graph.nodes, outcome.graph.edges
    chosen = streets_of(outcome).edge[streets_of(outcome).in_play]
    ends = np.flatnonzero(touched(edges, chosen, len(nodes)))
    places = np.column_stack([nodes.lon, nodes.lat])[ends]
    at_ends = _OnStreets(places, ends, ends, *np.zeros((2, len(ends))))

    long = chosen[edges.km[chosen] * 1000 > 2 * step_m]
    if not len(long):
        return at_ends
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
    edge, length = long[street], edges.minutes if outcome.summary.unit == "min" else edges.km
    inside = between, edges.tail[edge], edges.head[edge], share, length[edge]
    return _OnStreets._make(map(np.concatenate, zip(at_ends, inside, strict=True)))

"""The demand on the roads: which points are served, and what each weighs."""

import hashlib
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from geomfl._core.arrays import Bools, Floats, Ints, totals
from geomfl._core.latest import remembered
from geomfl._core.wording import counted, rows_named
from geomfl.errors import GeomflError
from geomfl.inputs.points import Points
from geomfl.network.graph import Graph, Nodes
from geomfl.snapping.far_demand import FarDemand
from geomfl.snapping.polygons import as_points
from geomfl.snapping.snapper import (
    Snapped,
    Snapper,
    looks_swapped,
    on_through_roads,
    outside_area,
    too_far,
)
from geomfl.snapping.zoning import Zoning

_NOTABLE = 0.005
"""A smaller share of the demand may lie on a motorway by chance, as the centre of a block does."""


@dataclass(frozen=True)
class LeftOut:
    """The demand points that are in no figure, counted by cause."""

    points: int
    weight: float
    too_far: int
    unreachable: int
    no_coordinates: int
    damaged: int


@dataclass(frozen=True, eq=False)
class Demand:
    """A demand on the roads. The arrays have an entry for each row of `points`."""

    points: Points
    node: Ints
    """The node is -1 for a point that is too far from the roads, or has no coordinates."""
    snap_m: Floats
    served: Bools
    weight: Floats
    """The weights, scaled to the calls. Points that are left out are scaled like the rest."""
    warnings: tuple[str, ...]
    far: FarDemand | None = None
    """Set if the demand is an estimate that lies mostly far beyond the fleet."""
    zoning: Zoning | None = None

    @property
    def first_warnings(self) -> tuple[str, ...]:
        """What must be said before all other warnings."""
        return (self.far.warning(),) if self.far else ()

    @cached_property
    def by_node(self) -> tuple[Ints, Floats]:
        """The nodes that have demand which is served, and how much."""
        weight = totals(self.node[self.served], self.weight[self.served], 0)
        return np.flatnonzero(weight), weight[weight > 0]

    @property
    def reached(self) -> float:
        """The share of the demand on the roads that some vehicle can reach."""
        return self.share_of(self.served)

    @cached_property
    def served_part(self) -> str:
        """A name that two demands share only if they are of one file, and equally cut off."""
        return name_of_part(self.points, (self.node >= 0) & ~self.served & (self.weight > 0))

    def share_of(self, chosen: Bools) -> float:
        """The share that these points have of the demand on the roads: exactly 1 if it is all."""
        on_roads = self.node >= 0
        return float(1 - self.weight[on_roads & ~chosen].sum() / self.weight[on_roads].sum())

    def left_out(self, out: Bools) -> LeftOut:
        """The points that are `out` of a plan, counted by cause."""
        unplaced = np.isnan(self.snap_m)
        return LeftOut(
            points=int(out.sum()),
            weight=float(self.weight[out].sum()),
            too_far=int(((self.node < 0) & ~unplaced).sum()),
            unreachable=int((out & (self.node >= 0)).sum()),
            no_coordinates=int(unplaced.sum()),
            damaged=len(self.points.damaged),
        )


def name_of_part(points: Points, cut_off: Bools) -> str:
    """The name by which a `Basis` knows these points, less those that are cut off."""
    digest = hashlib.sha256(np.flatnonzero(cut_off).tobytes()).hexdigest()
    return f"{points.label} less {digest[:16]}"


def snap_demand(
    snapper: Snapper,
    points: Points,
    in_reach: Bools,
    calls: float | None,
    spread: bool,
    by: str = "vehicle",
) -> Demand:
    """`in_reach` marks the nodes that can be served, `by` some vehicle or a full alarm."""
    points, warnings = as_points(snapper, points, in_reach, spread)
    snapped = snapper.snap_points(points).as_demand()
    weight = points.table["weight"].to_numpy(float)
    far = (snapped.node < 0) & ~np.isnan(snapped.metres)
    if not weight[snapped.node >= 0].any() and far.any():
        remedy = "No demand is near enough to be served. Take a larger area, or raise --max-snap."
        raise too_far(snapper, points, snapped, remedy)
    rows = points.table["row"].to_numpy()
    if far.any():
        warnings.append(
            f"{points.label}: left out {_part(far, weight)} more than {snapper.max_snap:g} m from "
            f"the roads ({rows_named(pd.unique(rows[far]))}). A larger area or --max-snap would "
            "take them in."
        )
    if (swapped := looks_swapped(snapper, points, snapped)).any():
        warnings.append(
            f"{points.label}, {rows_named(rows[swapped])}: latitude and longitude look swapped."
        )
    if weight[margin := outside_area(snapper, points) & (snapped.node >= 0)].any():
        warnings.append(
            f"{points.label}: the plan also serves {_part(margin, weight)} just outside the area."
        )
    if weight[passed := snapped.on_through_road].sum() >= _NOTABLE * weight.sum():
        warnings.append(on_through_roads(points, passed, _part(passed, weight)))
    return _served(points, snapped, in_reach, calls, warnings, by)


def estimate_demand(graph: Graph, in_reach: Bools, calls: float, by: str = "vehicle") -> Demand:
    """Every street node in the area, weighted by the length of public street that it stands for."""
    node, table = _street_nodes(graph.nodes)
    table = table if graph.nodes.street_km[node[in_reach[node]]].any() else table.assign(weight=1.0)
    points = Points("The estimated demand", None, table, table[[]], ())
    estimate = (
        f"The demand is an estimate: {calls:,.10g} calls, spread evenly along the public streets. "
        "Give --demand=FILE to plan for the real one."
    )
    snapped = Snapped(node, np.zeros(len(node)), np.zeros(len(node), bool), np.full(len(node), -1))
    return _served(points, snapped, in_reach, calls, [estimate], by)


@remembered
def _street_nodes(nodes: Nodes) -> tuple[Ints, pd.DataFrame]:
    node = np.flatnonzero(nodes.candidate)
    ids = {"id": list(map(str, nodes.osm_id[node].tolist())), "row": np.arange(len(node))}
    places = {"lat": nodes.lat[node], "lon": nodes.lon[node], "weight": nodes.street_km[node]}
    return node, pd.DataFrame(ids | places)


def _served(
    points: Points,
    snapped: Snapped,
    in_reach: Bools,
    calls: float | None,
    warnings: list[str],
    by: str,
) -> Demand:
    weight, on_roads = points.table["weight"].to_numpy(float), snapped.node >= 0
    served = on_roads & in_reach[snapped.node]
    if not weight[served].any():
        raise GeomflError(
            f"{points.label}: no {by} can reach any of the demand by road. The vehicles stand on "
            "roads that do not connect, or that closures cut off. Check both files, and any "
            "--closures."
        )
    if (cut_off := on_roads & ~served).any():
        warnings.append(
            f"{points.label}: left out {_part(cut_off, weight)} that no {by} can reach by road. "
            "They are marked as unreachable."
        )
    scale = 1.0 if calls is None else calls / weight[served].sum()
    return Demand(points, snapped.node, snapped.metres, served, weight * scale, tuple(warnings))


def _part(chosen: Bools, weight: Floats) -> str:
    share = 100 * weight[chosen].sum() / weight.sum()
    shown = "under 0.1" if 0 < share < 0.1 else f"{share:.1f}"
    return f"{counted(int(chosen.sum()), 'point')} ({shown} % of the demand)"

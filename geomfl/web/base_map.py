"""The streets and the demand as the page draws them: their shapes once, their colours each time."""

import secrets
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from geomfl.network.streets import at_junctions
from geomfl.output.map import drawing
from geomfl.output.map.packing import SCALES, pack, pack_costs, pack_polygons
from geomfl.output.scales import response_steps
from geomfl.output.streets_in_play import Streets, streets_of, vehicle_rows
from geomfl.planning.outcome import Outcome, PlanSummary
from geomfl.web.shut_roads import ShutRoads


@dataclass(frozen=True, eq=False)
class ShownEvaluation:
    """What the page shows of one evaluation. It is far smaller than the `Outcome`."""

    summary: PlanSummary
    places: dict[str, str]
    """The street where each vehicle stands, by its id."""
    shares: dict[str, float]
    """Each vehicle's share of the demand, by its id."""
    streets: tuple[str, str]
    demand: tuple[str, str]
    """The streets and the demand each have their costs and their vehicles' rows, packed."""
    left_out: dict[str, Any]


class BaseMap:
    """The shapes of the streets and the demand. The page fetches `content` once, by `key`."""

    def __init__(self, probe: Outcome) -> None:
        """Take the shapes from `probe`, an evaluation of any fleet with no road shut."""
        self.graph, self.key = probe.graph, secrets.token_hex(8)
        self.shut_roads = ShutRoads(probe.graph)
        self._streets, streets = drawing.street_shapes(probe.graph, streets_of(probe))
        demand, nodes = probe.demand, probe.graph.nodes
        # Estimated demand is the streets themselves.
        placed = demand[demand["node"].notna() & (not probe.summary.estimated_demand)]
        points = drawing.weighted_sample(placed, drawing.MOST_DEMAND_POINTS)
        self._rows = points.index.to_numpy()
        shown = placed[placed["weight"] > 0][["lon", "lat"]].to_numpy(float)
        if probe.graph.area is not None or len(shown) < 20:
            shown = np.column_stack([nodes.lon, nodes.lat])[nodes.candidate]
        self.content = {
            **SCALES,
            "key": self.key,
            "ofOsm": probe.graph.of_osm,
            "bounds": drawing.corners(shown),
            "outline": pack_polygons(np.array([probe.graph.area], dtype=object), np.zeros(1, int)),
            "streets": streets,
            "demand": drawing.demand_discs(probe.graph, points),
        }

    def showing(self, outcome: Outcome) -> ShownEvaluation:
        """An evaluation as colours for these shapes."""
        vehicles, demand = outcome.vehicles, outcome.demand
        points, served = demand.iloc[self._rows], vehicles["demand_served"]
        lost = demand[(demand["status"] != "served") & demand["lat"].notna()]
        limits = response_steps(outcome.summary.after.within)
        return ShownEvaluation(
            outcome.summary,
            dict(zip(vehicles["id"], vehicles["street"], strict=True)),
            dict(zip(vehicles["id"], served / (served.sum() or 1), strict=True)),
            drawing.street_values(
                self.graph, self._reached(outcome), outcome.after, demand, limits
            ),
            (
                pack_costs(points["after"].to_numpy(float), limits),
                pack(vehicle_rows(outcome, points["vehicle"])),
            ),
            drawing.left_out_points(drawing.weighted_sample(lost, drawing.MOST_LEFT_OUT)),
        )

    def _reached(self, outcome: Outcome) -> Streets:
        """The streets, with no colour for those of which a closure has cut off one end.

        Judged by its other end alone, such a street could look quicker than before.
        """
        edges, streets, cost = self.graph.edges, self._streets, outcome.after.cost
        if len(outcome.graph.edges) == len(edges):
            return streets
        reached = np.isfinite(cost[at_junctions(self.graph.nodes, cost)])
        is_whole = reached[edges.tail[streets.edge]] == reached[edges.head[streets.edge]]
        return replace(streets, in_play=streets.in_play & is_whole)

"""Travel on the roads, in the plan's metric and direction."""

from functools import cached_property

import numpy as np

from geomfl._core import progress
from geomfl._core.arrays import Floats, Ints
from geomfl._core.compiled import Workers
from geomfl.network.build.systems import components
from geomfl.network.graph import Graph
from geomfl.options import Options
from geomfl.planning.outcome import NodeService
from geomfl.routing.dijkstra import Arcs, arcs_by_tail, route, shortest_paths
from geomfl.routing.distances import Closure

_CELLS_AT_ONCE = 64_000_000


class Travel:
    def __init__(self, graph: Graph, options: Options) -> None:
        self.graph, self.direction = graph, options.direction
        self.round_trip = options.direction == "round-trip"
        self.workers = Workers(options.threads)
        edges = graph.edges
        self.length: Floats = np.array(edges.minutes if options.unit == "min" else edges.km, float)
        self._forward = arcs_by_tail(len(graph.nodes), edges.tail, edges.head, self.length)

    @cached_property
    def closure(self) -> Closure:
        progress.status("Preparing shortest paths")
        edges = self.graph.edges
        return Closure(len(self.graph.nodes), edges.tail, edges.head, self.length, self.workers)

    @cached_property
    def system(self) -> Ints:
        """Nodes with the same number can reach each other, both ways."""
        return components(
            self.graph.edges.tail, self.graph.edges.head, len(self.graph.nodes), "strong"
        )

    def service(self, positions: Ints) -> NodeService:
        """How vehicles at these nodes serve every node."""
        if self.round_trip:
            return self._round_trip_service(positions)
        arcs = self._backward if self.direction == "from-demand" else self._forward
        tree = shortest_paths(arcs, positions)
        return NodeService(tree.distance, np.where(np.isfinite(tree.distance), tree.source, -1))

    def routes(self, origins: Ints, destinations: Ints) -> tuple[Ints, ...]:
        """For each pair of nodes, the edges of a shortest path."""
        routes = [np.empty(0, np.int64)] * len(origins)
        moving = np.flatnonzero(origins != destinations)

        def find(task: int, _: int) -> None:
            at = moving[task]
            routes[at] = route(self._forward, self.graph.edges.tail, origins[at], destinations[at])

        self.workers.each(find, len(moving))
        return tuple(routes)

    @cached_property
    def _backward(self) -> Arcs:
        edges = self.graph.edges
        return arcs_by_tail(len(self.graph.nodes), edges.head, edges.tail, self.length)

    def _round_trip_service(self, positions: Ints) -> NodeService:
        """The nearest vehicle there and back need not be the nearest either way alone."""
        nodes = np.arange(len(self.graph.nodes))
        cost, vehicle = np.full(len(nodes), np.inf), np.full(len(nodes), -1)
        step = max(64, _CELLS_AT_ONCE // len(nodes))
        for first in range(0, len(positions), step):
            table = self.closure.table(positions[first : first + step], nodes, round_trip=True)
            nearest = table.argmin(axis=1)
            better = table[nodes, nearest] < cost
            cost[better], vehicle[better] = table[nodes, nearest][better], first + nearest[better]
        return NodeService(cost, vehicle)

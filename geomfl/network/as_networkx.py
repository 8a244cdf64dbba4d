"""The routed graph in the style of osmnx, which sources/osmnx_graph.py reads back."""

from typing import Any

from geomfl.network.basis import basis_text
from geomfl.network.edge_shapes import edge_lines
from geomfl.network.graph import Graph
from geomfl.network.sources.osmnx_graph import BASIS_KEY


def to_networkx(graph: Graph) -> Any:
    """A MultiDiGraph as osmnx makes them, keyed by OSM id."""
    import networkx as nx

    nodes, edges = graph.nodes, graph.edges
    result = nx.MultiDiGraph(crs="epsg:4326", name=graph.name, simplified=True)
    result.graph[BASIS_KEY] = basis_text(graph)
    node_data = _records(
        x=nodes.lon, y=nodes.lat, stop=nodes.stop, candidate=nodes.candidate, copy_of=nodes.copy_of
    )
    result.add_nodes_from(zip(nodes.osm_id.tolist(), node_data, strict=True))
    edge_data = _records(
        **edges.attributes,
        length=1000 * edges.km,
        travel_time=60 * edges.minutes,
        geometry=edge_lines(edges),
    )
    ends = (nodes.osm_id[end].tolist() for end in (edges.tail, edges.head))
    result.add_edges_from(zip(*ends, edge_data, strict=True))
    return result


def _records(**columns: Any) -> list[dict[str, Any]]:
    rows = zip(*(column.tolist() for column in columns.values()), strict=True)
    return [dict(zip(columns, row, strict=True)) for row in rows]

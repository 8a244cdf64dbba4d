"""Built roads as a project holds them, so that later road rules cannot change a study."""

import json
from collections.abc import Callable
from dataclasses import fields, replace

import numpy as np
import shapely

from geomfl.inputs.formats.well_known import check_wkb
from geomfl.network import cache
from geomfl.network.graph import Edges, Graph, Nodes
from geomfl.web.projects.project_values import require

_WHOLE = ("osm_id", "copy_of", "tail", "head", "shape_start")
_TRUTHS = ("stop", "candidate", "assumed_speed", "public")
_TEXTS = ("highway", "name")
_DEGREES = {"lon": 180, "lat": 90, "shape": (180, 90)}
_MOST_AMOUNT = 1e12
GRAPH_MEMBERS = (
    "about.json",
    *(f"nodes/{one.name}.npy" for one in fields(Nodes)),
    *(f"edges/{one.name}.npy" for one in fields(Edges)),
)


def graph_members(graph: Graph) -> dict[str, bytes]:
    """The members of a cache entry, with what the cache leaves to the graph's reader."""
    members = cache.members_of(graph)
    origin = {"of_lines": graph.of_lines, "of_osm": graph.of_osm}
    return members | {"about.json": json.dumps(json.loads(members["about.json"]) | origin).encode()}


def checked_graph(member: Callable[[str], bytes]) -> Graph:
    """The graph that `graph_members` wrote. Kernels check no index, so all are checked here."""
    members = {name: member(name) for name in GRAPH_MEMBERS}
    about = json.loads(members["about.json"])
    check_wkb([about["area"]])
    texts = [about["name"], *about["warnings"], *about["highways"], *about["names"]]
    require(all(type(text) is str for text in texts))
    graph = cache.graph_from(members)
    require(graph.area is None or isinstance(graph.area, shapely.Polygon | shapely.MultiPolygon))
    _check_columns(graph.nodes, graph.edges)
    _check_indices(graph.nodes, graph.edges)
    return replace(graph, of_lines=about["of_lines"] is True, of_osm=about["of_osm"] is True)


def _check_columns(nodes: Nodes, edges: Edges) -> None:
    shapes = {"shape_start": (len(edges) + 1,), "shape": (len(edges.shape), 2)}
    for table in (nodes, edges):
        for name, column in vars(table).items():
            require(column.shape == shapes.get(name, (len(table),)))
            if name in _WHOLE:
                require(column.dtype in (np.int32, np.int64))
            elif name in _TRUTHS:
                require(column.dtype == bool and (column.view(np.uint8) <= 1).all())
            elif name not in _TEXTS:
                require(column.dtype in (np.float32, np.float64))
                require((np.abs(column) <= _DEGREES.get(name, _MOST_AMOUNT)).all())
                require(name in _DEGREES or (column >= 0).all())


def _check_indices(nodes: Nodes, edges: Edges) -> None:
    ends, starts = np.concatenate([edges.tail, edges.head]), edges.shape_start
    require(len(edges) and ends.min() >= 0 and ends.max() < len(nodes))
    require((np.diff(edges.tail) >= 0).all())
    require(starts.min() == 0 and starts.max() == len(edges.shape) and (np.diff(starts) >= 2).all())
    require(nodes.candidate.any() and len(np.unique(nodes.osm_id)) == len(nodes))

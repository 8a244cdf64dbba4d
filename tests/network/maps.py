"""Small maps drawn in metres, and independent ways to measure a graph."""

from itertools import pairwise, product
from xml.sax.saxutils import quoteattr

import networkx as nx
import numpy as np
import shapely

from geomfl.network.network import Network

METRES_PER_DEGREE = 6_371_009 * np.pi / 180
WEST = 10.0
"""The maps lie on the equator, where a degree is as long either way."""


def degrees(x, y):
    return round(WEST + x / METRES_PER_DEGREE, 7), round(y / METRES_PER_DEGREE, 7)


def in_degrees(shape):
    return shapely.transform(shape, lambda xy: xy / METRES_PER_DEGREE + (WEST, 0))


def box(west, south, east, north):
    return (*degrees(west, south), *degrees(east, north))


class Map:
    """Ways that share a node wherever they have the same point."""

    def __init__(self):
        self.ids = {}
        self.ways = []
        self.relations = []
        self.node_tags = {}
        self.absent = set()

    def node(self, x, y, **tags):
        osm_id = self.ids.setdefault((x, y), len(self.ids) + 1)
        self.node_tags.setdefault(osm_id, {}).update(tags)
        return osm_id

    def way(self, *points, highway="residential", **tags):
        tags |= {"highway": highway} if highway else {}
        self.ways.append(([self.node(*point) for point in points], tags))
        return self

    def blocks(self, size, **tags):
        """As `grid`, with a way for each block, so that turns can be restricted."""
        for line, at in product(range(0, 100 * size, 100), range(0, 100 * size - 100, 100)):
            self.way((at, line), (at + 100, line), **tags).way((line, at), (line, at + 100), **tags)
        return self

    def restrict(self, *points, **tags):
        """A restriction along these points, each two of which are the ends of a way."""
        ways = {frozenset((refs[0], refs[-1])): i for i, (refs, _) in enumerate(self.ways, 1)}
        first, *via, last = (ways[frozenset(self.ids_of(*ends))] for ends in pairwise(points))
        via = [("way", way, "via") for way in via] or [("node", self.ids[points[1]], "via")]
        members = [("way", first, "from"), *via, ("way", last, "to")]
        members = [dict(zip(("type", "ref", "role"), one, strict=True)) for one in members]
        self.relations.append({"members": members, "tags": {"type": "restriction"} | tags})
        return self

    def grid(self, size, x=0, y=0):
        """Two-way streets 100 m apart."""
        for i in range(size):
            self.way(*((x + 100 * j, y + 100 * i) for j in range(size)), name=f"Row {i}")
            self.way(*((x + 100 * i, y + 100 * j) for j in range(size)), name=f"Column {i}")
        return self

    def elements(self):
        """As Overpass sends them."""
        nodes = [
            {"type": "node", "id": i, "tags": self.node_tags[i]}
            | dict(zip(("lon", "lat"), degrees(*point), strict=True))
            for point, i in self.ids.items()
            if point not in self.absent
        ]
        ways = [
            {"type": "way", "id": i, "nodes": refs, "tags": tags}
            for i, (refs, tags) in enumerate(self.ways, 1)
        ]
        relations = [{"type": "relation", "id": i} | r for i, r in enumerate(self.relations, 1)]
        return nodes + ways + relations

    def xml(self):
        """One element to a line, between the first line and the last."""
        lines = []
        for item in self.elements():
            tags = "".join(f'<tag k="{k}" v={quoteattr(v)}/>' for k, v in item["tags"].items())
            if item["type"] == "node":
                place = f'lat="{item["lat"]:.7f}" lon="{item["lon"]:.7f}"'
                lines.append(f'<node id="{item["id"]}" {place}>{tags}</node>')
            elif item["type"] == "relation":
                member = '<member type="{type}" ref="{ref}" role="{role}"/>'
                members = "".join(member.format(**one) for one in item["members"])
                lines.append(f'<relation id="{item["id"]}">{members}{tags}</relation>')
            else:
                refs = "".join(f'<nd ref="{ref}"/>' for ref in item["nodes"])
                lines.append(f'<way id="{item["id"]}">{refs}{tags}</way>')
        return "\n".join(['<osm version="0.6">', *lines, "</osm>"])

    def write(self, folder):
        path = folder / "map.osm"
        path.write_text(self.xml(), encoding="utf-8")
        return path

    def graph(self, folder, **options):
        return Network.from_file(self.write(folder), **options).graph

    def ids_of(self, *points):
        return {self.ids[point] for point in points}


def village():
    """A grid with a one-way street, a bridge, a motorway and a long winding lane."""
    lane = [(300 + 70 * i, 300 + 40 * (i % 2)) for i in range(16)]
    return (
        Map()
        .grid(4)
        .way(*lane, highway="tertiary", name="Löng Lane, 5% = a@b")
        .way((0, 0), (100, 100), oneway="yes", maxspeed="20 mph", name="Short Cut")
        .way((300, 0), (400, -20), (500, 0), bridge="yes", highway="primary", ref="B1")
        .way((500, 0), (600, 0), highway="primary", maxspeed="70", ref="B1")
        .way((600, 0), (1000, 0), lane[-1], highway="motorway")
    )


def digraph(graph, weight="km"):
    """The cheapest edge between each pair of OSM ids."""
    ids, edges = graph.nodes.osm_id, graph.edges
    result = nx.DiGraph()
    result.add_nodes_from(ids.tolist())
    rows = zip(getattr(edges, weight), ids[edges.tail], ids[edges.head], strict=True)
    result.add_weighted_edges_from((u, v, cost) for cost, u, v in sorted(rows, reverse=True))
    return result


def cost(graph, start, end, weight="km"):
    return nx.single_source_dijkstra_path_length(digraph(graph, weight), start).get(end, np.inf)


def stops(graph):
    return set(graph.nodes.osm_id[graph.nodes.stop].tolist())


def assert_same(graph, other):
    for part in ("nodes", "edges"):
        for field, column in vars(getattr(graph, part)).items():
            found = getattr(getattr(other, part), field)
            if column.dtype.kind == "f":
                np.testing.assert_allclose(found, column, rtol=1e-9, atol=1e-9, err_msg=field)
            else:
                np.testing.assert_array_equal(found, column, err_msg=field)


def assert_valid(graph):
    """All that the rest of geomfl relies on."""
    nodes, edges = graph.nodes, graph.edges
    assert len(set(nodes.osm_id)) == len(nodes)
    assert nodes.stop.any()
    assert not (nodes.candidate & ~nodes.stop).any()
    assert (np.diff(edges.tail) >= 0).all()
    assert (edges.tail != edges.head).all()
    for column in (edges.minutes, edges.km, nodes.street_km):
        assert ((column >= 0) & np.isfinite(column)).all()
    assert (np.abs(edges.shape) <= (180, 90)).all()
    assert all(isinstance(text, str) for text in (*edges.name, *edges.highway))
    xy = np.column_stack([nodes.lon, nodes.lat])
    assert all(end - start >= 2 for start, end in pairwise(edges.shape_start))
    np.testing.assert_array_equal(edges.shape[edges.shape_start[:-1]], xy[edges.tail])
    np.testing.assert_array_equal(edges.shape[edges.shape_start[1:] - 1], xy[edges.head])

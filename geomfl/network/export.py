"""The routed graph as a GeoPackage, to inspect, to edit and to read back."""

import hashlib
import tempfile
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from geomfl.arrays import Floats, Ints
from geomfl.errors import GeomflError
from geomfl.network import build
from geomfl.network.area import Area
from geomfl.network.earth import in_space
from geomfl.network.graph import Edges, Graph, Nodes
from geomfl.network.layer import Layer, read_layer
from geomfl.network.ragged import find, run_starts
from geomfl.network.rules import SPEED_KMH, can_stop_on
from geomfl.network.systems import in_road_system

FORMAT = "1"
FORMAT_KEY = "GEOMFL_NETWORK_FORMAT"
_DIGEST_KEY = "GEOMFL_NETWORK_DIGEST"
JOIN_M = 20.0
"""How near to a node a drawn edge must end, when its `u` or `v` is left blank."""


def write_export(graph: Graph, path: Path) -> None:
    """Write a new file beside the target, then rename it, so that no old layer survives."""
    from pyogrio.errors import DataLayerError, DataSourceError

    try:
        _check_target(graph, path)
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=path.parent, prefix=".geomfl-") as folder:
            draft = Path(folder) / "network.gpkg"
            _write_layers(graph, draft)
            draft.replace(path)
    except (OSError, DataSourceError, DataLayerError) as error:
        reason = getattr(error, "strerror", None) or error
        raise GeomflError(f"{path} cannot be written: {reason}. Choose another place.") from error


def _check_target(graph: Graph, path: Path) -> None:
    if path.exists() and any(file.exists() and path.samefile(file) for file in graph.sources):
        raise GeomflError(f"{path} is a file that the network was read from. Choose another name.")
    if path.suffix.lower() != ".gpkg" or path.is_dir():
        raise GeomflError(f"{path}: the network is saved as a GeoPackage. Name a .gpkg file.")
    # SQLite would replay the old file's journal into the new one.
    journal = path.with_name(path.name + "-wal")
    if journal.exists() and journal.stat().st_size:
        raise GeomflError(f"{path} is open in another program. Close it, or choose another name.")


def _write_layers(graph: Graph, path: Path) -> None:
    import pyogrio.raw

    nodes, edges = graph.nodes, graph.edges
    node_fields = {
        "node": nodes.osm_id,
        "candidate": nodes.candidate,
        "stop": nodes.stop,
        "cut_off": build.touched(edges, edges.stop, len(nodes)) & ~nodes.stop,
        "street_km": nodes.street_km,
    }
    plain = ("minutes", "km", "highway", "name", "stop", "assumed_speed")
    edge_fields = {"u": nodes.osm_id[edges.tail], "v": nodes.osm_id[edges.head]}
    edge_fields |= {field: getattr(edges, field) for field in plain}
    layers: list[tuple[str, str, Any, dict[str, Any]]] = [
        ("nodes", "Point", shapely.points(nodes.lon, nodes.lat), node_fields),
        ("edges", "LineString", build.edge_lines(edges), edge_fields),
    ]
    if graph.area is not None:
        name = np.array([graph.name], dtype=object)
        layers.append(("area", graph.area.geom_type, [graph.area], {"name": name}))
    for layer, kind, geometry, fields in layers:
        pyogrio.raw.write(
            path,
            shapely.to_wkb(geometry),
            list(fields.values()),
            list(fields),
            layer=layer,
            driver="GPKG",
            geometry_type=kind,
            crs="EPSG:4326",
            dataset_metadata={FORMAT_KEY: FORMAT, _DIGEST_KEY: _digest(graph)},
            # Older GDAL warns about the newest version of GeoPackage.
            dataset_options={"VERSION": "1.2"},
        )


def _digest(graph: Graph) -> str:
    """Changes when an edit may have changed where vehicles can stop, leave and return."""
    columns = np.concatenate([graph.nodes.stop, graph.edges.tail, graph.edges.head])
    return hashlib.sha256(columns.astype("<i8").tobytes()).hexdigest()[:16]


def read_export(path: Path) -> Graph:
    """The graph as the file holds it. After an edit, its stops are checked afresh."""
    node_layer, edge_layer, area, digest = _layers(path)
    osm_id, xy = _points(node_layer)
    order = build.curve_order(osm_id, xy[:, 0], xy[:, 1])
    edges, notes = _edges(edge_layer, osm_id, xy)
    edges = build.renumbered(build.useful_edges(edges), order, len(order))

    on_street = np.empty(len(order), dtype=bool)
    on_street[order] = build.touched(edges, edges.stop, len(order))
    candidate = node_layer.flags("candidate", node_layer.flags("stop", on_street))
    stop = (node_layer.flags("stop", on_street) | candidate)[order]
    street_km = node_layer.amounts("street_km")[order]
    street_km = np.where(np.isnan(street_km), build.street_km(edges, len(order)), street_km)
    nodes = Nodes(osm_id[order], xy[order, 0], xy[order, 1], stop, candidate[order], street_km)
    graph = Graph(nodes, edges, area, path.name, notes)
    if _digest(graph) == digest:
        return graph

    # A street that was cut off gains stops if an edit has joined it to a road system.
    rejoined = node_layer.flags("cut_off", default=False)[order]
    return build.with_stops(graph, (stop | rejoined) & in_road_system(graph, stop))


def _layers(path: Path) -> tuple[Layer, Layer, Area | None, str | None]:
    import pyogrio
    from pyogrio.errors import DataLayerError, DataSourceError

    try:
        with warnings.catch_warnings(action="ignore"):
            names = {name.lower(): name for name in pyogrio.list_layers(path)[:, 0]}
            if not {"nodes", "edges"} <= set(names):
                raise GeomflError(
                    f"{path} is not a network from `geomfl network`: it needs the layers nodes and "
                    f"edges, and has {', '.join(names.values()) or 'none'}."
                )
            metadata = pyogrio.read_info(path, layer=names["nodes"])["dataset_metadata"] or {}
            if (version := metadata.get(FORMAT_KEY, FORMAT)) != FORMAT:
                raise GeomflError(f"{path} has network format {version}. Upgrade geomfl.")
            nodes = read_layer(path, names["nodes"], ("node",))
            edges = read_layer(path, names["edges"], ("u", "v", "minutes", "km"))
            area = _area(read_layer(path, names["area"])) if "area" in names else None
    except (DataSourceError, DataLayerError, ValueError, IndexError) as error:
        raise GeomflError(
            f"{path} is damaged, cut short or not a GeoPackage ({str(error)[:150]}). "
            "Write it again with `geomfl network`."
        ) from error
    if not len(nodes.fid) or not len(edges.fid):
        raise build.no_roads(path.name)
    return nodes, edges, area, metadata.get(_DIGEST_KEY)


def _area(layer: Layer) -> Area | None:
    polygons = layer.geometry[shapely.get_dimensions(layer.geometry) == 2]
    if len(polygons) == 1 and isinstance(polygons[0], Area) and polygons[0].is_valid:
        return polygons[0]
    area = shapely.union_all(shapely.buffer(polygons, 0))
    return area if isinstance(area, Area) and not area.is_empty else None


def _points(layer: Layer) -> tuple[Ints, Floats]:
    osm_id, blank = layer.ids("node")
    order = np.argsort(osm_id, kind="stable")
    repeated = np.isin(np.arange(len(order)), order[~run_starts(osm_id[order])])
    layer.refuse(blank | repeated, "node", "Give every node an id of its own.")
    is_point = shapely.get_num_coordinates(layer.geometry) == 1
    layer.refuse(~is_point, "geometry", "Every node must be a point.")
    return osm_id, shapely.get_coordinates(layer.geometry)


def _edges(layer: Layer, osm_id: Ints, xy: Floats) -> tuple[Edges, tuple[str, ...]]:
    tail, head = (
        _end_nodes(layer, field, drawn, osm_id, xy)
        for field, drawn in zip("uv", build.line_ends(layer.geometry), strict=True)
    )
    shapes = build.shapes_between(layer.geometry, xy[tail], xy[head])
    highway = layer.texts("highway", "road")
    edges = Edges(
        tail=tail,
        head=head,
        minutes=layer.amounts("minutes"),
        km=layer.amounts("km"),
        highway=highway,
        name=layer.texts("name", ""),
        stop=layer.flags("stop", np.array([can_stop_on(name) for name in highway])),
        assumed_speed=layer.flags("assumed_speed", default=False),
        **shapes,
    )
    return _with_blanks_filled(edges, layer)


def _end_nodes(layer: Layer, field: str, drawn: Floats, osm_id: Ints, xy: Floats) -> Ints:
    ids, blank = layer.ids(field)
    order = np.argsort(osm_id)
    position = find(osm_id[order], ids)
    remedy = "The layer nodes has no such node. Add it, or delete this edge."
    layer.refuse((position < 0) & ~blank, field, remedy)
    node = order[position]
    if blank.any():
        from scipy.spatial import KDTree

        gap_m = np.where(blank, np.inf, 0)
        rows = blank & ~np.isnan(drawn[:, 0])
        gap_m[rows], node[rows] = KDTree(in_space(*xy.T)).query(in_space(*drawn[rows].T))
        remedy = f"Fill in a node's id, or end the line within {JOIN_M:g} m of a node."
        layer.refuse(gap_m > JOIN_M, field, remedy)
    return node


def _with_blanks_filled(edges: Edges, layer: Layer) -> tuple[Edges, tuple[str, ...]]:
    untimed = np.isnan(edges.minutes)
    blank = untimed | np.isnan(edges.km)
    if not blank.any():
        return edges, ()
    km = np.where(np.isnan(edges.km), build.shape_km(edges.shape_start, edges.shape), edges.km)
    kmh = np.array([SPEED_KMH.get(name, SPEED_KMH["road"]) for name in edges.highway])
    minutes = np.where(untimed, 60 * km / kmh, edges.minutes)
    warning = (
        f"{layer.where}: minutes or km is blank in {blank.sum():,} of the edges (the first is "
        f"feature {layer.fid[blank][0]}). They were worked out from the line and the road class."
    )
    assumed = edges.assumed_speed | untimed
    return replace(edges, km=km, minutes=minutes, assumed_speed=assumed), (warning,)

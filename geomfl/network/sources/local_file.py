"""Read a network file of any kind."""

from dataclasses import replace
from pathlib import Path

from geomfl._core import progress
from geomfl.network import cache
from geomfl.network.area import Area, clip
from geomfl.network.build.ways import graph_from_ways
from geomfl.network.export import read_export
from geomfl.network.graph import Graph
from geomfl.network.rules.profile import Profile
from geomfl.network.sources.extract import read_extract
from geomfl.network.sources.osm_file import check_network_file, network_kind
from geomfl.network.sources.osmnx_graph import read_graphml


def load_graph(path: Path, area: Area | None, profile: Profile) -> Graph:
    """The roads of an OSM extract, a GraphML file or an export, clipped to the area if given.

    An export keeps the profile that it was made with.
    """
    check_network_file(path)
    progress.status(f"Reading the roads in {path.name}")
    kind = network_kind(path)
    # An export is never cached: while QGIS has it open, edits lie in a second file beside it.
    graph = read_export(path) if kind == "gpkg" else _built(path, kind, area, profile)
    graph = replace(graph, name=path.name, sources=(path.resolve(),), file=path.resolve())
    return graph if area is None else clip(graph, area)


def _built(path: Path, kind: str, area: Area | None, profile: Profile) -> Graph:
    def build() -> Graph:
        if kind == "graphml":
            return read_graphml(path, profile)
        return graph_from_ways(read_extract(path, area, profile), path.name, profile)

    content, window = cache.digest_of(path), b"" if area is None else area.wkb
    if not content:
        return build()
    return cache.cached_graph(cache.graph_entry(profile, content, window), build)

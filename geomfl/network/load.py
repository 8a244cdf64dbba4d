"""Read a network file of any kind."""

import hashlib
from dataclasses import replace
from pathlib import Path

from geomfl import progress
from geomfl.network import cache
from geomfl.network.area import Area, clip
from geomfl.network.extract import read_extract
from geomfl.network.graph import Graph
from geomfl.network.osmfile import check_file
from geomfl.network.ways import graph_from_ways


def load_graph(path: Path, area: Area | None = None) -> Graph:
    """The roads of an OSM extract, a GraphML file or an export, clipped to the area if given."""
    check_file(path)
    progress.status(f"Reading the roads in {path.name}")
    with path.open("rb") as file:
        content = hashlib.file_digest(file, "sha256").digest()
    entry = cache.entry("graph", content, cache.rules_key())
    graph = replace(cache.cached_graph(entry, lambda: _read(path)), name=path.name)
    return graph if area is None else clip(graph, area)


def _read(path: Path) -> Graph:
    return graph_from_ways(read_extract(path), path.name)

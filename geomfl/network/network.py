"""The road network, as users of the library see it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any, Self

from geomfl.errors import GeomflError
from geomfl.network.area import Area, bbox_area
from geomfl.network.export import write_export
from geomfl.network.graph import Graph
from geomfl.network.sources.download import download_graph, find_place
from geomfl.network.sources.local_file import load_graph
from geomfl.network.sources.osmnx_graph import graph_from_osmnx, to_networkx

__all__ = ["Network"]


@dataclass(frozen=True, repr=False)
class Network:
    """Roads after the road rules. Roads reach a margin beyond the area; sites stay inside it."""

    graph: Graph

    @classmethod
    def from_city(cls, name: str) -> Self:
        """Look a place up with Nominatim and download its roads. Both are cached.

        Nominatim's usage policy: https://operations.osmfoundation.org/policies/nominatim/
        """
        place = find_place(name)
        graph = download_graph(place.area, place.name)
        return cls(replace(graph, warnings=(*place.warnings, *graph.warnings)))

    @classmethod
    def from_bbox(cls, bbox: str | Sequence[float]) -> Self:
        """Download the roads in a box: west, south, east, north, in degrees."""
        area = bbox_area(bbox)
        return cls(download_graph(area, ",".join(f"{value:.10g}" for value in area.bounds)))

    @classmethod
    def from_boundary(
        cls, boundary: Any, *, crs: str | None = None, layer: str | None = None
    ) -> Self:
        """Download the roads in a polygon: a file, a shapely geometry or a GeoDataFrame.

        `crs` is for a boundary that states no coordinate system, and `layer` for one with several.
        """
        files = _files(boundary)
        area = _boundary(boundary, crs, layer)
        graph = download_graph(area, files[0].name if files else "boundary")
        return cls(replace(graph, sources=files))

    @classmethod
    def from_file(
        cls,
        path: str | PathLike[str],
        *,
        bbox: str | Sequence[float] | None = None,
        boundary: Any = None,
        crs: str | None = None,
        layer: str | None = None,
    ) -> Self:
        """Read an OSM extract, osmnx GraphML or a saved network. A box or a boundary clips it.

        `crs` and `layer` are about the boundary, as in `from_boundary`.
        """
        if bbox is not None and boundary is not None:
            raise GeomflError("Give either a box or a boundary to clip the network, not both.")
        area: Area | None = None if bbox is None else bbox_area(bbox)
        if boundary is not None:
            area = _boundary(boundary, crs, layer)
        graph = load_graph(Path(path).expanduser(), area)
        return cls(replace(graph, sources=graph.sources + _files(boundary)))

    @classmethod
    def from_osmnx(cls, graph: Any) -> Self:
        """Apply the road rules to an osmnx graph, simplified or not, projected or not."""
        return cls(graph_from_osmnx(graph))

    def to_networkx(self) -> Any:
        """A MultiDiGraph in the style of osmnx.

        Edges carry `minutes` and `km`, and the same as `travel_time` (s) and `length` (m).
        """
        return to_networkx(self.graph)

    def save(self, path: str | PathLike[str]) -> Path:
        """Write a GeoPackage with the layers `nodes` and `edges`, which `from_file` reads back."""
        target = Path(path).expanduser()
        write_export(self.graph, target)
        return target

    def __repr__(self) -> str:
        graph = self.graph
        return f"<Network {graph.name!r}: {len(graph.nodes):,} nodes, {len(graph.edges):,} edges>"


def _boundary(source: Any, crs: str | None, layer: str | None) -> Area:
    from geomfl.inputs.shapes import read_boundary

    return read_boundary(source, crs, layer=layer)


def _files(source: Any) -> tuple[Path, ...]:
    return (Path(source).expanduser().resolve(),) if isinstance(source, str | PathLike) else ()

"""The roads and the mapped stations of a place, from a file or a download."""

from pathlib import Path

import pandas as pd

from geomfl.errors import GeomflError
from geomfl.network.network import Network
from geomfl.network.sources.stations import download_stations, stations_from_file
from geomfl.options import Options, Place
from geomfl.planning.snapping.far_points import vehicles_named
from geomfl.planning.snapping.snapper import Snapper


def open_network(place: Place, options: Options) -> Network:
    hints = {"crs": options.crs, "layer": options.layer}
    if place.network is not None:
        return Network.from_file(place.network, bbox=place.bbox, boundary=place.boundary, **hints)
    if place.city is not None:
        return Network.from_city(place.city)
    if place.bbox is not None:
        return Network.from_bbox(place.bbox)
    return Network.from_boundary(place.boundary, **hints)


def starter_fleet(
    place: Place, kinds: list[str], options: Options
) -> tuple[pd.DataFrame, list[str]]:
    """A vehicle at each mapped station that `plan` would accept, and warnings."""
    graph = open_network(place, options).graph
    if place.network is not None:
        table = stations_from_file(Path(place.network).expanduser(), kinds, graph.area)
    else:
        assert graph.area is not None
        table = download_stations(graph.area, kinds)
    snapped = Snapper(graph, options.max_snap).snap(
        table["lat"].to_numpy(), table["lon"].to_numpy()
    )
    far = table["id"][snapped.node < 0].tolist()
    distance = f"more than {options.max_snap:g} m from the roads"
    if len(far) == len(table):
        raise GeomflError(f"Every mapped station is {distance}. Raise --max-snap.")
    warnings = [f"Left out {vehicles_named(far)} at stations {distance}."] * bool(far)
    return table[snapped.node >= 0], [*graph.warnings, *warnings]

"""`geomfl network`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from geomfl.options import Options, Place, files_of
from geomfl_cli import arguments as flag
from geomfl_cli.terminal import progress_shown, say, warn


@flag.with_flags(only=("speeds", "closures", "crs", "coordinates", "encoding", "decimal", "layer"))
def network(
    place: Place,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The GeoPackage to write.")] = Path(
        "roads.gpkg"
    ),
    *,
    options: Options,
    quiet: flag.Quiet = False,
) -> None:
    """Export the routed graph, to inspect or edit. --network reads it back."""
    with progress_shown(quiet):
        from geomfl._core.publish import check_file
        from geomfl.network.network import Network
        from geomfl.planning.place import open_network
        from geomfl.planning.plan_inputs import read_edits

        check_file(out.expanduser(), files_of(place, options))
        edits = read_edits(options)
        graph = edits.apply(open_network(place, options).graph)
        Network(replace(graph, sources=(*graph.sources, *edits.paths))).save(out)
    warn([*graph.warnings, *(edits.closures.warnings if edits.closures else ())])
    if not quiet:
        say(f"{graph.name}: {len(graph.nodes):,} nodes and {len(graph.edges):,} edges.")
        say(f"File: {out}", "bold")

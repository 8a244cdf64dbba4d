"""`geomfl network`."""

from geomfl._core.publish import check_file, files_of
from geomfl.errors import warn
from geomfl.options import EditOptions, Options
from geomfl_cli.flags import Output, with_flags
from geomfl_cli.terminal import progress_shown, say


@with_flags("roads.gpkg", EditOptions, switches=["quiet"])
def network(area: Options, options: Options, output: Output) -> None:
    """Export the routed graph, to inspect or edit. --network reads it back."""
    with progress_shown(output.quiet):
        from geomfl.network.network import DeferredNetwork

        check_file(output.path, files_of(*area.sources, *options.sources))
        roads = DeferredNetwork(area, options).edited(**options.changed)
        roads.save(output.path)
    warn((graph := roads.graph).warnings)
    if not output.quiet:
        say(f"{graph.name}: {len(graph.nodes):,} nodes and {len(graph.edges):,} edges.")
        say(f"File: {output.path}", "bold")

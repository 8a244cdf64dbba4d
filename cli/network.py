"""`geomfl network`."""

from typing import TYPE_CHECKING

from geomfl._core.checked_options import only, without_effect
from geomfl.errors import warn
from geomfl.options import AreaOptions, EditOptions, ExportOptions
from geomfl.output.notation import Notation
from geomfl_cli.flags import Output, with_flags
from geomfl_cli.terminal import progress_shown, say, show_table

if TYPE_CHECKING:
    from geomfl.network.graph import Graph

_FRAGMENTS_SHOWN = 10


@with_flags("roads.gpkg", ExportOptions, switches=["quiet"])
def network(area: AreaOptions, options: ExportOptions, output: Output) -> None:
    """Export the routed graph, to inspect or edit. --network reads it back."""
    with progress_shown(output.quiet):
        from geomfl.network.export import check_export
        from geomfl.network.network import DeferredNetwork

        check_export(output.path, output.inputs)
        roads = DeferredNetwork(area, options).edited(**only(options, EditOptions))
        roads.save(output.path)
    graph = roads.graph
    idle = [] if graph.of_lines else ["units"]
    warn([*graph.warnings, *without_effect(options, idle, "the export keeps km")])
    if not output.quiet:
        say(f"{graph.name}: {len(graph.nodes):,} nodes and {len(graph.edges):,} edges.")
        if graph.of_lines:
            _show_fragments(graph, Notation("km", options["units"], on_page=False))
        say(f"File: {output.path}", style="bold")


def _show_fragments(graph: "Graph", notation: Notation) -> None:
    from geomfl.network.fragments import fragments_of

    table = fragments_of(graph).table
    if table.empty:
        return
    rows = [
        [
            str(number),
            one.street,
            one.why,
            f"{one.lat:.6f}, {one.lon:.6f}",
            f"{one.km * notation.per_km:,.2f}",
            notation.change(one.gap_m / 1000),
        ]
        for number, one in enumerate(table[:_FRAGMENTS_SHOWN].itertuples(), 1)
    ]
    header = ["Fragment", "Street", "Fault", "At", notation.length_unit, "Gap"]
    show_table(header, rows, left=4, spaced=False)
    say(f"The layer fragments has all {len(table):,}. Open it in a GIS program beside your lines.")

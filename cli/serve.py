"""`geomfl serve`."""

import gc
import signal
import sys
import webbrowser
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

import geomfl
from geomfl.options import AreaOptions, ServeOptions
from geomfl_cli.flags import Demand, Output, path_flag, with_flags
from geomfl_cli.terminal import progress_shown, show_warnings, warnings_shown

Fleet = Annotated[Path | None, path_flag("FILE", "Where the vehicles stand: id, lat, lon.")]
Port = Annotated[
    int | None,
    typer.Option(metavar="N", help="By default 8470, if it is free. 0 picks a free one."),
]
Project = Annotated[
    Path | None,
    path_flag("FILE", "Open this project, or make it from the other flags, and keep it saved."),
]
_USUAL_THRESHOLD = 2000


@with_flags("", ServeOptions, switches=["quiet", "open"])
def serve(
    area: AreaOptions,
    options: ServeOptions,
    output: Output,
    fleet: Fleet = None,
    demand: Demand = None,
    project: Project = None,
    port: Port = None,
) -> None:
    """Open a planning desk in the browser, with a JSON API, on this machine alone."""
    _end_tidily()
    with warnings_shown(), progress_shown(output.quiet):
        from geomfl.network.network import DeferredNetwork

        network = DeferredNetwork(area, options) if area else None
        desk = geomfl.serve(network, fleet, demand, port=port, project=project, **options)
    # Unlike the other commands, this one lives long enough for its garbage to matter.
    gc.freeze()
    gc.set_threshold(_USUAL_THRESHOLD)
    with desk, suppress(KeyboardInterrupt):
        print(desk.url, flush=True)
        if not output.quiet:
            print("The desk is at that address. Ctrl-C closes it.", file=sys.stderr)
        if output.open and not webbrowser.open(desk.url):
            show_warnings(["No browser could be started. Open the address yourself."])
        desk.wait()


def _end_tidily() -> None:
    """Make each way of ending the desk act as Ctrl-C does, so that its temporary files go."""

    def hang_up(number: int, _: object) -> None:
        # A closing terminal may signal twice, which must not cut the tidying short.
        signal.signal(number, lambda *_: None)
        raise KeyboardInterrupt

    for ending in (signal.SIGINT, signal.SIGTERM):
        signal.signal(ending, signal.default_int_handler)
    closed = getattr(signal, "SIGBREAK" if sys.platform == "win32" else "SIGHUP")
    # Under nohup the desk is meant to outlive its terminal.
    if signal.getsignal(closed) != signal.SIG_IGN:
        signal.signal(closed, hang_up)

"""The `geomfl` program: its commands, and how errors end it."""

import gc
import io
import os
import sys
from typing import Annotated

import typer

from geomfl import __version__
from geomfl.errors import DownloadError, GeomflError
from geomfl_cli.batch import batch
from geomfl_cli.demo import demo
from geomfl_cli.evaluate import evaluate
from geomfl_cli.fleet import fleet
from geomfl_cli.network import network
from geomfl_cli.plan import plan
from geomfl_cli.terminal import fail
from geomfl_cli.tradeoff import tradeoff

_POLICY = (
    "Roads are © OpenStreetMap contributors. --city asks the public Nominatim server once, and "
    "caches the answer. Please keep to its usage policy:\n\n"
    "https://operations.osmfoundation.org/policies/nominatim/"
)

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["--help", "-h"]},
    epilog=_POLICY,
)
for _command in (plan, demo, evaluate, tradeoff, fleet, network, batch):
    app.command(epilog=None if _command is demo else _POLICY)(_command)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"geomfl {__version__}")
        raise typer.Exit


@app.callback()
def _geomfl(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_show_version)
    ] = False,
) -> None:
    """My vehicles stand here and the demand is there: who should drive where?"""


def run(arguments: list[str] | None = None) -> None:
    """Run a command. It always ends in SystemExit."""
    try:
        app(arguments, prog_name="geomfl")
    except GeomflError as error:
        fail(str(error))
        sys.exit(3 if isinstance(error, DownloadError) else 2)
    except MemoryError:
        fail("The memory ran out. Plan a smaller area, or name fewer sites with --candidates.")
        sys.exit(2)


def main() -> None:
    """The entry point, with the settings that only the owner of the process may change."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    # BLAS does no work here, but its idle threads would spin on the cores that the solver needs.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Collecting among the libraries' many small objects slows the start and the end.
    gc.set_threshold(200_000)
    try:
        run()
    finally:
        gc.freeze()

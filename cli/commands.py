"""The `geomfl` program: its commands, and how errors end it."""

import sys
from collections.abc import Sequence
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

from geomfl import __version__
from geomfl._core.publish import is_full
from geomfl.errors import DownloadError, GeomflError, in_terminal
from geomfl_cli.baseline import baseline
from geomfl_cli.batch import batch
from geomfl_cli.calibrate import calibrate
from geomfl_cli.flags import Command
from geomfl_cli.fleet import fleet
from geomfl_cli.network import network
from geomfl_cli.plan import demo, evaluate, plan
from geomfl_cli.postings import postings
from geomfl_cli.serve import serve
from geomfl_cli.simulate import simulate
from geomfl_cli.size import size
from geomfl_cli.terminal import show_error, warnings_shown
from geomfl_cli.tradeoff import tradeoff

_POLICY = (
    "Roads are © OpenStreetMap contributors. --city asks the public Nominatim server once, and "
    "caches the answer. Please keep to its usage policy:\n\n"
    "https://operations.osmfoundation.org/policies/nominatim/"
)
_COMMANDS = (
    *(plan, serve, demo, evaluate, size, tradeoff, simulate, postings, baseline, calibrate),
    *(fleet, network, batch),
)


class _Command(TyperCommand):
    def get_help_option(self, ctx: Any) -> Any:
        """The flag --help, without the type <bool> that typer would list beside it."""
        option: Any = TyperCommand.get_help_option(self, ctx)
        option.metavar = ""
        return option


class _Program(TyperGroup):
    get_help_option = _Command.get_help_option


def _show_version(asked: bool) -> None:
    if asked:
        print(f"geomfl {__version__}")
        raise typer.Exit


_VERSION = typer.Option("--version", help="Show the version.", metavar="", callback=_show_version)


def _geomfl(version: Annotated[bool, _VERSION] = False) -> None:
    """My vehicles stand here and the demand is there: who should drive where?"""


def _program(commands: Sequence[Command]) -> typer.Typer:
    program = typer.Typer(
        cls=_Program,
        callback=_geomfl,
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["--help", "-h"]},
        epilog=_POLICY,
    )
    for command in commands:
        program.command(cls=_Command, epilog=None if command is demo else _POLICY)(command)
    return program


app = _program(_COMMANDS)


@in_terminal()
def run(arguments: list[str] | None = None) -> None:
    """Run a command. It always ends in SystemExit."""
    words = sys.argv[1:] if arguments is None else arguments
    # Typer would prepare the hundreds of flags of all the other commands too.
    named = [command for command in _COMMANDS if [command.__name__] == words[:1]]
    try:
        with warnings_shown():
            (_program(named) if named else app)(arguments, prog_name="geomfl")
    except GeomflError as error:
        show_error(str(error))
        sys.exit(3 if isinstance(error, DownloadError) else 2)
    except OSError as error:
        if not is_full(error):
            raise
        show_error(
            "The disk is full. Free some space, also where temporary files are kept, and run again."
        )
        sys.exit(2)
    except MemoryError:
        show_error(
            "The memory ran out. Plan a smaller area, or name fewer sites with --candidates."
        )
        sys.exit(2)

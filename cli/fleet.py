"""`geomfl fleet`."""

import shutil
from itertools import count
from pathlib import Path
from typing import Annotated

import typer

from geomfl._core.wording import counted
from geomfl.errors import GeomflError
from geomfl.options import Options, Place, files_of
from geomfl_cli import arguments as flag
from geomfl_cli.commands import plan_command
from geomfl_cli.terminal import progress_shown, say, warn

Kinds = Annotated[
    list[str] | None,
    typer.Option(
        "--from",
        metavar="KIND",
        help="fire_station (the default), ambulance_station or hospital. Repeat it for several.",
    ),
]


@flag.with_flags(only=("crs", "layer", "max_snap"))
def fleet(
    place: Place,
    kinds: Kinds = None,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The CSV to write.")] = Path(
        "fleet.csv"
    ),
    *,
    options: Options,
    quiet: flag.Quiet = False,
) -> None:
    """Write a starter fleet: a vehicle at each station mapped in OpenStreetMap."""
    path, inputs = out.expanduser(), files_of(place)
    with progress_shown(quiet):
        from geomfl._core.publish import check_file, publish_file
        from geomfl.output.spreadsheet import write_csv
        from geomfl.planning.place import starter_fleet

        if path.suffix.lower() != ".csv":
            raise GeomflError(f"A starter fleet is a CSV file. Give --out {path.stem}.csv.")
        check_file(path, inputs)
        table, warnings = starter_fleet(place, kinds or ["fire_station"], options)
        with publish_file(path, inputs) as new:
            write_csv(table, new)
            if path.exists() and path.read_bytes() != new.read_bytes():
                warnings.append(f"The earlier {path.name} is kept as {_keep_copy(path).name}.")
    warn(warnings)
    if not quiet:
        say(f"{path}: {counted(len(table), 'vehicle')}, one at each mapped station.", "bold")
        say("Check it against your real fleet, then plan:")
        say(f"  {plan_command(place, path, None, options)}")


def _keep_copy(path: Path) -> Path:
    """A fleet file is often edited by hand, so it is never just replaced."""
    names = (path.with_stem(f"{path.stem}.old{number}") for number in count(1))
    return Path(shutil.copy2(path, next(name for name in names if not name.exists())))

"""`geomfl demo`."""

from importlib.resources import files
from pathlib import Path

from geomfl.options import Options, Place
from geomfl_cli import arguments as flag
from geomfl_cli.plan import Output, write_plan

_NAME = "Alderwick, a made-up town"


@flag.with_flags(hidden=("Input",))
def demo(
    out: flag.Out = Path("demo"),
    *,
    options: Options,
    json: flag.Json = False,
    quiet: flag.Quiet = False,
    open: flag.Open = False,
) -> None:
    """Plan a made-up town that comes with geomfl. Needs no internet."""
    data = Path(str(files("geomfl_data")))
    place, output = Place(network=data / "town.osm.gz"), Output(out, json, quiet, open)
    write_plan(place, data / "fleet.csv", data / "demand.csv", options, output, name=_NAME)

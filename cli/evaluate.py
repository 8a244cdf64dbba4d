"""`geomfl evaluate`."""

from pathlib import Path

from geomfl.options import Options, Place
from geomfl_cli import arguments as flag
from geomfl_cli.plan import Output, write_plan

_ABOUT_MOVES = ("Search", "move_weight", "reference_speed", "candidates", "max_move", "max_moves")


@flag.with_flags(hidden=_ABOUT_MOVES)
def evaluate(
    place: Place,
    fleet: flag.Fleet,
    demand: flag.Demand = None,
    out: flag.Out = Path("evaluation"),
    *,
    options: Options,
    json: flag.Json = False,
    quiet: flag.Quiet = False,
    open: flag.Open = False,
) -> None:
    """Score and map the fleet as it stands."""
    write_plan(place, fleet, demand, options, Output(out, json, quiet, open), search=False)

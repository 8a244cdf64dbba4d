"""`geomfl plan`, `evaluate` and `demo`, and a plan as a planner reads it in the terminal."""

from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING, Any

import geomfl
from geomfl._core.progress import Stopwatch
from geomfl._core.publish import files_of
from geomfl._core.wording import CUT_SHORT, amount, counted, measure_of, percent, proof_sentence
from geomfl.options import ABOUT_MOVES, AreaOptions, FileOptions, Options, ProfileOptions
from geomfl.output.plan_folder import check_folder
from geomfl_cli.flags import Demand, Fleet, Output, with_flags
from geomfl_cli.terminal import finish, progress_shown, say, show_table

if TYPE_CHECKING:
    import pandas as pd

_MOVES_SHOWN = 20
_STOPPED = {
    "time_limit": "The time limit stopped the search.",
    "interrupted": "You stopped the search.",
}


@with_flags("plan")
def plan(
    area: Options, options: Options, output: Output, fleet: Fleet, demand: Demand = None
) -> None:
    """Find who should drive where, and write a map and GIS files."""
    _answer("plan", area, (fleet, demand), options, output)


@with_flags("evaluation", hidden=[*ABOUT_MOVES, "reference_speed"])
def evaluate(
    area: Options, options: Options, output: Output, fleet: Fleet, demand: Demand = None
) -> None:
    """Score and map the fleet as it stands."""
    _answer("evaluate", area, (fleet, demand), options, output)


@with_flags(
    "demo", hidden=[*FileOptions.__annotations__, "demand_column", "max_snap"], area=ProfileOptions
)
def demo(area: Options, options: Options, output: Output) -> None:
    """Plan a made-up town that comes with geomfl. Needs no internet."""
    data = Path(str(files("geomfl_data")))
    area = Options.of({**area.changed, "network": data / "town.osm.gz"}, AreaOptions)
    tables = data / "fleet.csv", data / "demand.csv"
    _answer("plan", area, tables, options, output, name="Alderwick, a made-up town")


def _answer(
    question: str,
    area: Options,
    tables: tuple[Any, ...],
    options: Options,
    output: Output,
    name: str = "",
) -> None:
    with progress_shown(output.quiet):
        watch = Stopwatch()
        check_folder(output.path, files_of(*area.sources, *options.sources, *tables))
        from geomfl.network.network import DeferredNetwork

        ask, network = getattr(geomfl, question), DeferredNetwork(area, options, name)
        watch.lap("start")
        result = ask(network, *tables, **options.changed)
        result.summary["seconds"] = Stopwatch(**watch.stages, **result.summary["seconds"]).seconds()
        result.save(output.path)
    if output.json:
        print((output.path / "summary.json").read_text(encoding="utf-8"), end="")
    elif not output.quiet:
        _show_plan(result, output.path)
    finish(output.open and output.path / "map.html", result.summary["stopped"] == "interrupted")


def _show_plan(result: "geomfl.Plan", folder: Path) -> None:
    summary, vehicles = result.summary, result.vehicles
    is_plan = summary["settings"]["command"] == "plan"
    fleet, moved = counted(summary["vehicles"], "vehicle"), summary["moved"]
    idle = "was found in time" if summary["stopped"] in CUT_SHORT else "is worth its drive"
    verdict = f"move {moved:,} of {fleet}" if moved else f"no move {idle}"
    say()
    say(f"{summary['place']}: {verdict if is_plan else fleet + ' where they stand'}.", "bold")
    say()
    _show_response(summary, ("before", "after") if is_plan else ("after",))
    if moved:
        say()
        _show_moves(vehicles[vehicles["moved"]])
    say()
    for line in filter(None, _remarks(summary)):
        say(line)
    say(f"Map:   {folder / 'map.html'}", "bold")
    say(f"Files: {folder} (moves.csv, GeoJSON, plan.gpkg, summary.json)")


def _show_response(summary: dict[str, Any], states: tuple[str, ...]) -> None:
    unit, figures = summary["unit"], [summary[state] for state in states]
    rows = [
        [title, *(f"{amount(state[key])} {unit}" for state in figures)]
        for title, key in (("Mean", "mean"), ("90th percentile", "p90"), ("Longest", "max"))
    ]
    rows += [
        [f"Within {target} {unit}", *(percent(state["within"][target]) for state in figures)]
        for target in summary["after"]["within"]
    ]
    measure = measure_of(summary).capitalize()
    show_table([measure, *(["Before", "After"] if len(states) > 1 else ["Now"])], rows)


def _show_moves(moves: "pd.DataFrame") -> None:
    longest = moves.sort_values("move_min", ascending=False, kind="stable")[:_MOVES_SHOWN]
    rows = [
        [
            move.id,
            move.from_street or f"{move.from_lat:.5f}, {move.from_lon:.5f}",
            move.site or move.street or f"{move.lat:.5f}, {move.lon:.5f}",
            f"{move.move_min:,.1f}",
            f"{move.move_km:,.1f}",
        ]
        for move in longest.itertuples()
    ]
    show_table(["Vehicle", "From", "To", "min", "km"], rows, left=3)
    if len(moves) > len(rows):
        say(f" ... and {counted(len(moves) - len(rows), 'shorter move')} in moves.csv")
    minutes, km = moves["move_min"].sum(), moves["move_km"].sum()
    say(f" In all {minutes:,.1f} min and {km:,.1f} km of driving.")


def _remarks(summary: dict[str, Any]) -> list[str]:
    left_out, assumed = summary["left_out"]["points"], summary["network"]["assumed_speed_share"]
    timed, startup = summary["unit"] == "min", summary["startup_min"]
    return [
        summary["busy"]["note"] if summary["busy"] else "",
        summary["minutes"]["note"] * timed,
        f"Each response includes {startup:.2f} min for getting up to speed." * bool(startup),
        _STOPPED.get(summary["stopped"], ""),
        proof_sentence(summary),
        "The demand is an estimate from the streets." * summary["estimated_demand"],
        f"Left out of these figures: {counted(left_out, 'demand point')}." * bool(left_out),
        f"Speeds are assumed on {assumed * 100:.0f} % of the roads; --speeds sets your own."
        * (assumed >= 0.01 and timed and summary["minutes"]["basis"] != "calibrated"),
    ]

"""A plan, as a planner reads it in the terminal."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from geomfl._core.wording import amount, counted, measure_name, percent, proof_sentence
from geomfl_cli.terminal import say, show_table

if TYPE_CHECKING:
    import pandas as pd

_MOVES_SHOWN = 20
_STOPPED = {
    "time_limit": "The time limit stopped the search.",
    "interrupted": "You stopped the search.",
}


def show_plan(summary: dict[str, Any], vehicles: "pd.DataFrame", folder: Path) -> None:
    is_plan = summary["settings"]["command"] == "plan"
    fleet, moved = counted(summary["vehicles"], "vehicle"), summary["moved"]
    verdict = f"move {moved:,} of {fleet}" if moved else "no move is worth its drive"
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
    measure = measure_name(unit).capitalize()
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
    return [
        _STOPPED.get(summary["stopped"], ""),
        proof_sentence(summary),
        "The demand is an estimate from the streets." * summary["estimated_demand"],
        f"Left out of these figures: {counted(left_out, 'demand point')}." * bool(left_out),
        f"Speeds are assumed on {assumed * 100:.0f} % of the roads; --speeds sets your own."
        * (assumed >= 0.01 and summary["unit"] == "min"),
    ]

"""A simulation as one page: its figures, two charts, and a map."""

from typing import Any

from geomfl import __version__
from geomfl.output import simulation_words as words
from geomfl.output.reports.call_map import call_map
from geomfl.output.scales import Axis
from geomfl.output.templates import asset, render
from geomfl.planning.busy.simulation_summary import Simulated

_MOST_BARS = 12


def simulation_page(simulated: Simulated) -> str:
    summary, scene = simulated.summary, call_map(simulated)
    vehicles = sorted(summary["by_vehicle"], key=lambda one: -one["load"])
    return render(
        "simulation.html",
        summary=summary,
        place=summary["place"],
        credit=summary["credit"],
        words=words,
        hours=_hours(summary),
        busiest=vehicles[:_MOST_BARS],
        others=vehicles[_MOST_BARS:],
        scene=scene,
        script=asset("simulation.js"),
        version=__version__,
        styles=[asset(name) for name in ("base.css", "report.css", "simulation.css")],
    )


def _hours(summary: dict[str, Any]) -> dict[str, Any]:
    hours = summary["by_hour"]
    top = max(max(hour["p90"], hour["mean"]) for hour in hours)
    x, y = Axis(0, 24, 3, 34, 384), Axis.covering(0, top, 170, 14)
    most = max(hour["calls"] for hour in hours)
    lines = {
        name: [(x.at(hour["hour"] + 0.5), y.at(hour[name])) for hour in hours]
        for name in ("mean", "p90")
    }
    bars = [(x.at(hour["hour"] + 0.1), round(44 * hour["calls"] / most, 1), hour) for hour in hours]
    return {"x": x, "y": y, "lines": lines, "bars": bars}

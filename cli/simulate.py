"""`geomfl simulate`."""

from pathlib import Path
from typing import Annotated

import geomfl
from geomfl._core.wording import NOTHING, counted, percent
from geomfl.options import AreaOptions, SimulateOptions
from geomfl.output import simulation_changes as changes
from geomfl.output import simulation_parts as parts
from geomfl.output import simulation_records as records
from geomfl.output import simulation_words as words
from geomfl.output.notation import Notation
from geomfl.output.report_words import headed
from geomfl.output.simulation_folder import check_folder
from geomfl_cli.flags import Output, path_flag, with_flags
from geomfl_cli.head_start import network_of
from geomfl_cli.terminal import finish, progress_shown, say, show_table

_VEHICLES_SHOWN = 10
Posts = Annotated[Path, path_flag("FILE", "The vehicles' posts: a fleet, or a plan's moves.csv.")]
Log = Annotated[
    Path | None, path_flag("FILE", "The calls to replay: a dispatch export, or time, lat, lon.")
]
Demand = Annotated[
    Path | None, path_flag("FILE", "Where --rate draws its calls, and move-up expects them.")
]
Against = Annotated[Path | None, path_flag("FILE", "A second fleet, to meet the same calls.")]


@with_flags("simulation", SimulateOptions)
def simulate(
    area: AreaOptions,
    options: SimulateOptions,
    output: Output,
    fleet: Posts,
    log: Log = None,
    demand: Demand = None,
    against: Against = None,
) -> None:
    """Answer a log of calls, or random ones, with vehicles that get busy."""
    with progress_shown(output.quiet):
        check_folder(output.path, output.inputs)
        network = network_of(area, options)
        result = geomfl.simulate(network, fleet, demand, log=log, against=against, **options)
        result.save(output.path)
    finish(output, output.path / "simulation.html", lambda: _show(result, output.path))


def _show(simulation: "geomfl.Simulation", folder: Path) -> None:
    from geomfl.output.loss_words import area_warning
    from geomfl.results import simulated_in

    summary = simulated_in(simulation).summary
    provenance, notation = summary.provenance, Notation("min", summary.settings["units"], False)
    if far := area_warning(provenance.far_demand, notation):
        say("", far, style="bold red")
    answer = words.headline(summary, notation)
    say("", headed(summary.settings["title"], provenance.place, answer), style="bold")
    say(*filter(None, [parts.kinds_sentence(summary, notation)]), style="bold")
    if beside := records.records_table(summary, notation):
        for table in filter(None, (beside, parts.records_table(summary, notation))):
            show_table(*table)
        say("")
    if verdict := records.records_verdict(summary, notation):
        flatters = summary.recorded and summary.recorded.verdict == "quicker"
        say(verdict, style="bold red" if flatters else "bold")
    say(*filter(None, [words.fitted_sentence(summary, notation)]), style="bold")
    if summary.recorded:
        say(*records.records_remarks(summary, notation), "")
    say(words.calls_sentence(summary, notation), *(summary.notes or ()))
    for table in (
        words.figure_table(summary, notation=notation),
        *changes.change_tables(summary, notation),
    ):
        show_table(*table)
    alarms = words.cut_off_sentences(summary, notation)
    verdicts = changes.verdicts(summary, notation)
    if alarms or verdicts:
        say("")
    say(*alarms, style="bold red")
    say(*verdicts, style="bold")
    for table in filter(
        None, (parts.figure_table(summary, notation), parts.work_table(summary, notation))
    ):
        show_table(*table)
    vehicles = summary.busiest_first
    recorded = ["Recorded"] if vehicles[0].recorded_calls is not None else []
    shifts = ["Hours a week", "Overtime"] if summary.in_shifts(summary.fleet) else []
    rows = [
        [
            one.id,
            percent(one.load),
            f"{one.calls:,}",
            *([f"{one.recorded_calls:,}" if one.recorded_calls else NOTHING] if recorded else []),
            *(f"{total:,.0f}" for total in (one.drive_min, one.drive_km * notation.per_km)),
            *([f"{one.unit_hours_per_week:.0f}", parts.hours(one.overtime_min)] if shifts else []),
        ]
        for one in vehicles[:_VEHICLES_SHOWN]
    ]
    driving = "Driving min", notation.length_unit
    show_table(["Vehicle", "Busy", "Calls", *recorded, *driving, *shifts], rows)
    if len(vehicles) > len(rows):
        say(f" ... and {counted(len(vehicles) - len(rows), 'less busy vehicle')} on the page")
    say("", *words.remarks(summary, notation))
    say(f"Page:  {folder / 'simulation.html'}", style="bold")
    say(f"Files: {folder} (calls.csv, responses.csv, summary.json)")

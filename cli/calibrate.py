"""`geomfl calibrate`."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import geomfl
from geomfl._core.checked_options import only, without
from geomfl._core.wording import counted, listing, rows_named
from geomfl.options import AreaOptions, CalibrateOptions, PageOptions, TargetOptions
from geomfl.output.command_line import plan_command
from geomfl.output.notation import Notation
from geomfl.output.report_words import headed
from geomfl_cli.flags import Output, path_flag, with_flags
from geomfl_cli.terminal import finish, progress_shown, say, show_table

if TYPE_CHECKING:
    from geomfl.calibration.backtest_figures import Backtest
    from geomfl.calibration.fit_summary import CalibrationSummary, TripFit
    from geomfl.output.backtest_words import Row

_TRIPS = "In place of a log: from_lat, from_lon, to_lat, to_lon, and seconds or start and end."
Log = Annotated[Path | None, path_flag("FILE", "Your dispatch system's export, as it comes.")]
Posts = Annotated[
    Path | None, path_flag("FILE", "Where the log's units stood: id, kind, lat, lon, shift.")
]
Trips = Annotated[Path | None, path_flag("FILE", _TRIPS)]


@with_flags("calibration.json", CalibrateOptions)
def calibrate(
    area: AreaOptions,
    options: CalibrateOptions,
    output: Output,
    log: Log = None,
    fleet: Posts = None,
    trips: Trips = None,
) -> None:
    """Fit the minutes to your dispatch export or your trips, and test the fit."""
    with progress_shown(output.quiet):
        from geomfl.network.network import DeferredNetwork
        from geomfl.output.reports.calibration_report import check_calibration, page_of
        from geomfl.results import fit_in

        check_calibration(output.path, output.inputs)
        network = DeferredNetwork(area, options)
        result = geomfl.calibrate(network, trips, log=log, fleet=fleet, **options)
        result.save(output.path)
    page = page_of(output.path)

    def show() -> None:
        fit = fit_in(result)
        summary, notation = fit.summary, Notation(units=fit.units, on_page=False)
        if summary.backtest:
            _show_backtest(fit, summary.backtest, notation)
            _show_factors(summary, notation)
        else:
            _show_held_out(fit, notation)
        _show_fit(summary)
        say(f"Page: {page}", style="bold")
        say(f"File: {output.path}. To plan with it:")
        if log is None:
            kept = {**only(options, TargetOptions), **only(options, PageOptions)}
            command = plan_command(area, kept, fleet=Path("fleet.csv"), calibration=output.path)
            say(f"  {command}")
            return
        # Both commands read the log again, and so need all that it took to read it here.
        files = {"fleet": fleet, "demand": log, "calibration": output.path}
        for_plan = without(options, ["busy_min", "hospitals", "priorities"])
        say(f"  {plan_command(area, for_plan, 'plan', **files)}")
        files |= {"fleet": Path("plan/moves.csv"), "against": fleet, "demand": None, "log": log}
        say("That takes every vehicle to be free. To hold the plan to the real calls:")
        say(f"  {plan_command(area, options, 'simulate', **files)}")

    finish(output, page, show, json=json.dumps(result.summary, indent=2))


def _show_backtest(fit: "TripFit", backtest: "Backtest", notation: Notation) -> None:
    from geomfl.output import backtest_words as words

    style = "bold" if backtest.trust == "trusted" else "bold red"
    say("", headed(fit.title, fit.summary.place, words.HEADLINES[backtest.trust]), style=style)
    say(backtest.verdict, *backtest.reasons)
    if (found := backtest.findings) is None:
        return
    header, figures = words.figure_table(found, notation)
    show_table(header, ([row.name, *_marked(row)] for row in figures))
    parts, rows = words.part_rows(found.halves + found.groups, notation), []
    for part in parts:
        calls, *cells = _marked(part)
        rows.append([part.name, calls, *map(" / ".join, zip(cells[::2], cells[1::2], strict=True))])
    show_table(["Recorded / modelled", "Calls", *words.part_titles(found, notation)], rows)
    say("", *([words.MARK] if any(row.beyond for row in (*figures, *parts)) else []))
    say(words.basis_sentence(backtest, found), words.dispatch_sentence(found), *backtest.notes)


def _show_factors(summary: "CalibrationSummary", notation: Notation) -> None:
    from geomfl.output import backtest_words as words

    header, rows = words.stand_in_table(summary.paces or (), notation)
    if rows:
        say("", words.STAND_INS)
        show_table(header, ([row.name, *row.cells] for row in rows))
    if summary.transport:
        say("", words.transport_sentence(summary.transport, notation))


def _marked(row: "Row") -> list[str]:
    return [f"! {cell}" if at in row.beyond else cell for at, cell in enumerate(row.cells)]


def _show_held_out(fit: "TripFit", notation: Notation) -> None:
    from geomfl.output import backtest_words
    from geomfl.output import held_out_words as words

    (verdict, is_trusted), summary = words.verdict(fit), fit.summary
    say("", headed(fit.title, summary.place, verdict), style="bold" if is_trusted else "bold red")
    recorded, modelled = (words.figures_of(fit, one) for one in ("recorded", "after"))
    say(backtest_words.answer(recorded, modelled, notation, "trips"), words.DRIVING_ALONE)
    show_table(*words.accuracy_table(summary.held_out, notation))


def _show_fit(summary: "CalibrationSummary") -> None:
    aside = summary.set_aside.values()
    count = sum(one.trips for one in aside)
    if summary.backtest:
        fitted = f"The roads were fitted on {counted(summary.trips, 'trip')}."
        say("", f"{fitted} Set aside from that: {counted(count, 'row')}.")
    else:
        fitted = f"Calibrated on {counted(summary.trips, 'trip')}."
        say("", f"{fitted} Set aside: {counted(count, 'trip')}.")
    for one in aside:
        say(f"  {one.trips:,} {one.why}: {rows_named(one.rows, one.trips)}")
    say(f"Fitted: {listing(summary.fitted)}.")

"""The questions about trips: how long the roads say that they take, and how long they did take."""

from dataclasses import replace
from os import PathLike
from typing import Unpack

import numpy as np
from numpy.typing import NDArray

from geomfl._core.checked_options import checked, refuse, targets_of, without_effect
from geomfl._core.declared_options import spell_out_options
from geomfl._core.wording import rows_named
from geomfl.calibration.fit_summary import TripFit
from geomfl.calibration.fit_trips import fit_trips
from geomfl.calibration.trip_routes import snap_trips, trip_minutes
from geomfl.errors import GeomflError, warn
from geomfl.inputs.fleet import read_fleet
from geomfl.inputs.points import Points, Source
from geomfl.inputs.records.call_log import read_log
from geomfl.inputs.records.times import zone_named
from geomfl.inputs.records.trip_table import read_trips
from geomfl.inputs.table.hints import Hints
from geomfl.network.calibration_file import factors_of
from geomfl.network.network import Network, require_network
from geomfl.options import CalibrateOptions, TripOptions
from geomfl.results import Calibration

_TO_FIT = "place", "period", "dispatched", "on_scene", "unit", "kind"
_OF_RESPONSES = "busy_min", "hospitals", "priorities"


@spell_out_options
def calibrate(
    network: Network,
    trips: Source | None = None,
    *,
    log: Source | None = None,
    fleet: Source | None = None,
    **options: Unpack[CalibrateOptions],
) -> Calibration:
    """Fit the minutes to a dispatch export, or to recorded trips.

    A log gives the roads' minutes, the turn-out and the scatter of single calls, and is backtested
    on days that were not fitted. Trips give the roads' minutes alone, and their error is measured
    on trips that were held out. Either way, what cannot have happened is set aside and counted.

    Parameters
    ----------
    network : Network
        The roads, under the profile that the plans will use.
    trips : str | PathLike | DataFrame, optional
        ``from_lat``, ``from_lon``, ``to_lat`` and ``to_lon``; either ``seconds``, or ``start`` and
        ``end``. With a ``start``, the hours of the week are told apart. If the times are in UTC,
        name the local clock with ``timezone``.
    log : str | PathLike | DataFrame, optional
        In place of ``trips``: a dispatch export, with places and times of dispatch and arrival.
    fleet : str | PathLike | DataFrame, optional
        With a ``log``: where its units stood. An ``id`` and a ``kind`` are as the log has them.
    **options
        The keywords of `CalibrateOptions`.

    Returns
    -------
    Calibration
        Pass it, or the file that it saves, as ``calibration`` to any question. From a log, its
        ``summary["backtest"]`` has the verdict. Any but "trusted" is also a `GeomflWarning`.

    Raises
    ------
    GeomflError
        If a file cannot be read or has too few usable trips on these roads, or unless there are
        either ``trips``, or a ``log`` and a ``fleet``.

    Examples
    --------
    >>> network = geomfl.Network.from_file("data/town.osm.gz")
    >>> calibration = geomfl.calibrate(network, "data/trips.csv")
    >>> now = geomfl.evaluate(network, "data/fleet.csv", calibration=calibration)
    >>> now.summary["minutes"]["basis"]
    'calibrated'
    >>> calibration = geomfl.calibrate(network, log="data/dispatch.csv", fleet="data/units.csv")
    >>> calibration.summary["backtest"]["trust"]
    'trusted'
    """
    require_network(network)
    options = checked(options, CalibrateOptions)
    if (trips is None) == (log is None):
        raise GeomflError(
            "Give the records in one way: --log with --fleet for a dispatch export, or --trips "
            "for a table of trips with both their ends."
        )
    if log is not None:
        calibration, warnings = calibrate_on_log(network, log, fleet, options)
        warn(warnings)
        return calibration
    if fleet is not None:
        raise GeomflError(
            "--fleet goes with --log, since trips say where they began. Leave it out or, if the "
            "file is a dispatch export, give it as --log."
        )
    remedy = "They are for a dispatch export, given as --log."
    refuse(options, ["only", "columns", "time_column"], "--trips", remedy)
    assert trips is not None
    table = read_trips(trips, options, starts=True, minutes=True)
    fit = fit_trips(network.graph, table, options["max_snap"])
    idle = without_effect(options, _OF_RESPONSES, "only a --log has responses")
    warn([*fit.summary.warnings, *idle])
    return _worded(fit, options)


def calibrate_on_log(
    network: Network, log: Source, fleet: Source | Points | None, options: CalibrateOptions
) -> tuple[Calibration, list[str]]:
    """Fit and backtest. The warnings are handed back, not issued."""
    from geomfl.calibration.backtest import fit_and_backtest
    from geomfl.simulation.hospitals import read_hospitals
    from geomfl.simulation.log_requests import ranks_in

    if fleet is None:
        raise GeomflError(
            "A log does not say where its units stood. Give --fleet too: a file with the id, lat "
            "and lon of each unit, or of each station."
        )
    hints, places, order = Hints.of(options), options["hospitals"], options["priorities"]
    vehicles = fleet if isinstance(fleet, Points) else read_fleet(fleet, hints)
    hospitals = None if places is None else read_hospitals(places, hints)
    calls = read_log(log, options, _TO_FIT if order is None else (*_TO_FIT, "priority"))
    ranks_in(calls, order)  # so as to refuse them before any download
    fit, warnings = fit_and_backtest(network.graph, calls, vehicles, options, hospitals)
    return _worded(fit, options), warnings


def _worded(fit: TripFit, options: CalibrateOptions) -> Calibration:
    title, units = options["title"], options["units"]
    return Calibration(replace(fit, targets=targets_of(options), title=title, units=units))


@spell_out_options
def travel_times(
    network: Network,
    trips: Source,
    calibration: Calibration | str | PathLike[str] | None = None,
    **options: Unpack[TripOptions],
) -> NDArray[np.float64]:
    """The minutes of driving for each row of a table, with the start-up and without any turn-out.

    Parameters
    ----------
    network : Network
        The roads.
    trips : str | PathLike | DataFrame
        ``from_lat``, ``from_lon``, ``to_lat`` and ``to_lon``, and optionally ``start``.
    calibration : Calibration | str | PathLike, optional
        With one, each trip has the minutes of the hour of its ``start``, or else the week's mean.
    **options
        The keywords of `TripOptions`.

    Returns
    -------
    numpy.ndarray
        One value for each row. It is NaN, with a `GeomflWarning`, where there is no route.

    Raises
    ------
    GeomflError
        If a file cannot be read, or the calibration is for other roads.

    Examples
    --------
    >>> network = geomfl.Network.from_file("data/town.osm.gz")
    >>> geomfl.travel_times(network, "data/trips.csv").shape
    (400,)
    """
    require_network(network)
    options = checked(options, TripOptions)
    factors, label = (None, "") if calibration is None else factors_of(calibration)
    by_hour = bool(factors and factors.hours)
    table, graph = read_trips(trips, options, starts=by_hour, minutes=False), network.graph
    about_clock: list[str] = []
    about_file = list(table.origins.warnings)
    if not (factors and by_hour):
        about_clock = without_effect(
            options, ["date_order", "timezone"], "the minutes are the same all week"
        )
    elif options["timezone"]:
        factors, about_clock = factors.in_zone(zone_named(options["timezone"]), label)
    elif np.isfinite(table.times.local).any():
        times, about_clock = factors.clock.meet(table.times, label)
        about_file, table = table.times.settled(about_file, times), replace(table, times=times)
    warnings = [
        *graph.warnings,
        *about_file,
        *(factors.check(graph, label) if factors else []),
        *about_clock,
    ]
    minutes = trip_minutes(
        graph, snap_trips(graph, table, options["max_snap"], strict=False), factors
    )
    if len(rows := table.origins.table["row"].to_numpy()[np.isnan(minutes)]):
        warnings.append(
            f"{table.origins.label}, {rows_named(rows)}: no route. An end "
            "is blank, is further than --max-snap from the roads, or is cut off."
        )
    warn(warnings)
    return np.asarray(minutes, np.float64)

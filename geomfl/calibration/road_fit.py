"""Fit time factors to usable trips, and measure their error on trips that were held out."""

from dataclasses import replace

import numpy as np
import pandas as pd

from geomfl._core import progress
from geomfl._core.arrays import Bools, Floats, Ints
from geomfl.calibration.fit_summary import (
    Accuracy,
    CalibrationSummary,
    HeldOut,
    TripFit,
    TripsSetAside,
)
from geomfl.calibration.regression import Regression, spreads_of
from geomfl.calibration.terms import Terms
from geomfl.calibration.trip_routes import (
    RoadParts,
    RouteParts,
    SnappedTrips,
    trip_minutes,
)
from geomfl.network.time_factors import TimeFactors

_FEW_TRIPS, MOST_TRIPS = 50, 200_000
_FOLDS, _ENOUGH_TESTED, _MOST_TESTED = 5, 1000, 5000
_TRIPS_FOR_THE_TOTAL = 5000
_WILD_SPREADS = 3.5
"""The standard deviations from the median beyond which a trip's residual makes it an outlier."""
_TRIPS_FOR_STARTUP, _SHARE_OF_DRIVING = 200, 0.3
_LOG_SCALES = (0.5, 5.0)
"""The limits of the factor that takes a log's routes from the median to the mean."""
LOWEST_RATIO, HIGHEST_RATIO = 0.2, 2.5
"""The limits within which traffic can explain the ratio of estimated minutes to recorded ones."""
LITTLE_DRIVEN = 0.5
"""The share of the streets that the trips must pass near, or else there is a warning."""


class RoadFit:
    """Fits the roads to usable trips, which are `shuffled` and routed.

    A log's trips keep their long tail in the total, and leave no trace of their hours.
    """

    def __init__(
        self, roads: RoadParts, trips: SnappedTrips, routes: RouteParts, *, is_log: bool = False
    ) -> None:
        self._roads, self.trips, self._routes, self._is_log = roads, trips, routes, is_log
        self._terms, self._none = Terms.of(roads, trips), np.zeros(len(trips), bool)

    def untested(self) -> TimeFactors:
        """The factors alone."""
        progress.status("Fitting the minutes")
        return self._scaled_to_total(self._fit_and_reroute(~self._none)[0], self._none)[0]

    def tested(
        self, label: str, rows: int, set_aside: dict[str, TripsSetAside], left_over: int = 0
    ) -> TripFit:
        """Measure the error on trips held out, and then fit them all. The caller adds the clock."""
        graph, used, routes = self._roads.graph, self.trips, self._routes
        before = graph.startup_min + routes.driving.sum(axis=1) + routes.ferry_min
        after = np.full(len(used), np.nan)
        for held_out in _folds(used):
            progress.status("Fitting the minutes, and testing them on other trips")
            regression, rerouted = self._fit_and_reroute(~held_out)
            after[held_out] = self._scaled_to_total(regression, held_out)[1]
        progress.status("Fitting the minutes to all trips")
        regression.improve(used, rerouted)
        factors = self._scaled_to_total(regression, self._none)[0]

        tested = pd.DataFrame({"recorded": used.minutes, "before": before, "after": after}).dropna()
        accuracy = HeldOut(len(tested), _accuracy(tested, "before"), _accuracy(tested, "after"))
        factors = replace(factors, median_error=accuracy.after.median_error)
        passing = _trips_through_squares(self._roads, rerouted)
        streets = graph.edges.km * graph.edges.public * graph.nodes.candidate[graph.edges.tail]
        driven = float(streets[passing > 0].sum() / (streets.sum() or 1))
        summary = CalibrationSummary(
            place=graph.name,
            profile=graph.profile.name,
            file=label,
            rows=rows,
            trips=len(used),
            set_aside=set_aside,
            fitted=("one factor", *self._terms.names),
            timezone=None,
            startup_min=factors.startup_min,
            streets_driven=round(driven, 4),
            held_out=accuracy,
            warnings=tuple(_warnings(label, len(used), left_over, driven, accuracy, self._is_log)),
        )
        return TripFit(graph, factors, summary, tested, passing, ())

    def _fit_and_reroute(self, chosen: Bools) -> tuple[Regression, RouteParts]:
        """Fit the chosen trips, route all again under that fit, and fit the chosen ones again."""
        regression, trips, routes = Regression(self._roads, self._terms), self.trips, self._routes
        regression.improve(trips.take(chosen), routes.take(chosen))
        if self._terms.classes:
            routes = self._roads.along(trips, regression.factors())
        regression.improve(trips.take(chosen), routes.take(chosen))
        return regression, routes

    def _scaled_to_total(
        self, regression: Regression, held_out: Bools
    ) -> tuple[TimeFactors, Floats]:
        """Factors that give the fitted trips their total, and the minutes of those held out.

        The fit aims at the median, and delays are lopsided. Outliers stay out of the total, unless
        the trips are a log's.
        """
        trips, factors = self.trips, regression.factors()
        fitted = np.flatnonzero(~held_out)[: None if self._is_log else _TRIPS_FOR_THE_TOTAL]
        chosen = trips.take(np.r_[fitted, np.flatnonzero(held_out)])
        minutes = trip_minutes(self._roads.graph, chosen, factors)
        (predicted, unseen), recorded = np.split(minutes, [len(fitted)]), trips.minutes[fitted]
        was = factors.startup_min
        if self._is_log:
            startup_min = _mean_startup(regression, trips.take(fitted), predicted - was)
            scale = (recorded - startup_min).sum() / max((predicted - was).sum(), 1e-6)
            scale = float(np.clip(scale, *_LOG_SCALES))
            factors = replace(regression.factors(scale, blurred=True), startup_min=startup_min)
            return replace(factors, trips=len(trips)), startup_min + scale * (unseen - was)
        # A start-up that was not fitted is not scaled either.
        fixed, typical = 0.0 if self._terms.startup_min else was, _is_typical(recorded, predicted)
        scale = (recorded[typical] - fixed).sum() / max((predicted[typical] - fixed).sum(), 1e-6)
        scale = float(np.clip(scale, 0.5, 2))
        factors = replace(regression.factors(scale), trips=len(trips))
        return factors, fixed + scale * (unseen - fixed)


def _is_typical(recorded: Floats, predicted: Floats) -> Bools:
    residual = np.log(np.maximum(predicted, 1e-6) / recorded)
    return np.abs(residual - np.median(residual)) <= _WILD_SPREADS * spreads_of(residual, predicted)


def _mean_startup(regression: Regression, trips: SnappedTrips, route_min: Floats) -> float:
    """The start-up of the mean trip, long tail included, given a fit that aims at the median.

    A button that is pressed late adds as much to a short trip as to a long one. So the tail's
    minutes go to the start-up, except as far as they grow with the trip by more than chance.

    All paces share the start-up, and it is that of the commonest. But it may take only a share
    of another's driving, or distance would hardly matter to the quickest pace.
    """
    counts, (startups, drives), limits = np.bincount(trips.pace), regression.by_pace, []
    for pace in np.flatnonzero(counts >= min(_TRIPS_FOR_STARTUP, counts.max())):
        own = trips.pace == pace
        recorded, usual = trips.minutes[own], startups[pace] + drives[pace] * route_min[own]
        typical = _is_typical(recorded, usual)
        scale = recorded[typical].sum() / usual[typical].sum()
        tail = np.where(typical, 0, recorded - scale * usual)
        # The slope is taken by rank, so that a few very long trips do not decide it.
        rank = usual.argsort().argsort() - (len(usual) - 1) / 2
        surplus, growth = max(tail.mean(), 0), tail * rank / (np.mean(rank * usual) + 1e-9)
        slope = growth.mean() - 2 * growth.std() / np.sqrt(len(growth))
        slope = np.clip(slope, 0, surplus / usual.mean())
        startup = (scale + slope) * startups[pace] + surplus - slope * usual.mean()
        spare = 0 if pace == counts.argmax() else _SHARE_OF_DRIVING * (recorded.mean() - startup)
        limits.append(startup + spare)
    return round(max(float(min(limits)), 0.0), 3)


def shuffled(trips: SnappedTrips, among: Ints) -> Ints:
    """The trips `among`, in an order that looks random and does not depend on that of the file."""
    return among[np.argsort(_fingerprints(trips.take(among)), kind="stable")]


def _fingerprints(trips: SnappedTrips) -> Ints:
    """A hash of each trip, which is the same for copies of a row."""
    table = pd.DataFrame(vars(trips) | {"minutes": trips.minutes.round(4)}).drop(columns="pace")
    return pd.util.hash_pandas_object(table, index=False).to_numpy()


def _folds(trips: SnappedTrips) -> list[Bools]:
    """The trips to hold out in turn: a fifth at a time, until enough are tested.

    Copies of a row share a fold, or the fit would have seen the trip that it is tested on.
    """
    distinct, trip = np.unique(_fingerprints(trips), return_inverse=True)
    if len(distinct) < _FOLDS:
        distinct = trip = np.arange(len(trips))
    fold = trip * max(_FOLDS, len(distinct) // _MOST_TESTED) // len(distinct)
    enough = int(np.searchsorted(np.bincount(fold).cumsum(), _ENOUGH_TESTED))
    return [fold == number for number in range(min(enough + 1, _FOLDS))]


def _accuracy(tested: pd.DataFrame, column: str) -> Accuracy:
    predicted, recorded = tested[column], tested["recorded"]
    error = (predicted / recorded - 1).abs()
    return Accuracy(
        total_ratio=round(float(predicted.sum() / recorded.sum()), 4),
        median_error=round(float(error.median()), 4),
        median_error_min=round(float((predicted - recorded).abs().median()), 4),
        within_a_quarter=round(float((error <= 0.25).mean()), 4),
    )


def _trips_through_squares(roads: RoadParts, routes: RouteParts) -> Floats:
    """How many trips passed each edge's square, taken as the most on any one part of it."""
    trips = np.zeros(len(roads.keys))
    np.maximum.at(
        trips, roads.square, np.bincount(routes.driving.indices, minlength=len(roads.square))
    )
    return trips[roads.edge_square]


def _warnings(
    label: str, used: int, left_over: int, driven: float, accuracy: HeldOut, is_log: bool
) -> list[str]:
    """The warnings about a fit that may mislead."""
    before, after = accuracy.before, accuracy.after
    checks = [
        (
            not LOWEST_RATIO <= before.total_ratio <= HIGHEST_RATIO,
            f"the roads' own minutes are {before.total_ratio:.0%} of the recorded ones, which "
            "traffic hardly explains. Check the unit of the times, and what they count from.",
        ),
        (
            used < _FEW_TRIPS,
            f"{used} trips give only a rough factor. Some hundreds also tell the roads and "
            "the hours apart.",
        ),
        (
            left_over > 0,
            f"a random {MOST_TRIPS:,} trips were taken, and {left_over:,} more were not needed.",
        ),
        (
            driven < LITTLE_DRIVEN,
            f"the trips pass near {driven:.0%} of the streets. Elsewhere the minutes are "
            "carried over from those, and may not suit.",
        ),
        (
            # A log's fit aims at the mean, well above most trips. Its backtest judges it.
            after.median_error > before.median_error + 0.02 and not is_log,
            "the calibration predicts other trips worse than the estimates do, with a median "
            f"error of {after.median_error:.0%} against {before.median_error:.0%}. "
            "Check the trips, or add more.",
        ),
    ]
    return [f"{label}: {text}" for holds, text in checks if holds]

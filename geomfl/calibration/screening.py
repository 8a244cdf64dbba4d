"""Which trips cannot have happened as they were recorded, and why."""

import numpy as np

from geomfl._core.arrays import Bools, Floats, Ints
from geomfl.calibration.trip_routes import RouteParts, SnappedTrips
from geomfl.inputs.trips.trip_table import Trips

REASONS = {
    "damaged": "in a damaged row",
    "no_place": "with an end that is blank or no place",
    "no_time": "with no recorded time",
    "unreadable_time": "with a time that cannot be read",
    "not_positive": "with a time of 0 or less",
    "off_the_roads": "with an end too far from the roads",
    "same_place": "with both ends in one place",
    "no_route": "with no road between the ends",
    "too_fast": "faster than a vehicle drives",
    "too_slow": "slower than walking",
}
"""A trip is counted under the first of these that holds."""

_SAME_PLACE_KM = 0.1
_FASTEST_KMH, _WALKING_KMH = 200.0, 3.0
_STANDSTILL_MIN = 10.0
"""Allowed on top of the walk, so that a short trip in a jam is kept."""


def faults_of_record(trips: Trips, snapped: SnappedTrips) -> dict[str, Bools]:
    """Those that show before any route is sought."""
    return {
        "damaged": trips.damaged,
        "no_place": np.isnan(trips.crow_km),
        "no_time": np.isnan(trips.minutes) & ~trips.unreadable,
        "unreadable_time": trips.unreadable,
        "not_positive": trips.minutes <= 0,
        "off_the_roads": ~snapped.on_roads,
        "same_place": (trips.crow_km < _SAME_PLACE_KM) | (snapped.origin == snapped.destination),
    }


def faults_of_route(recorded: Floats, routes: RouteParts) -> dict[str, Bools]:
    walk = 60 * routes.km / _WALKING_KMH + routes.ferry_min + _STANDSTILL_MIN
    return {
        "no_route": ~routes.found,
        "too_fast": recorded < 60 * routes.km / _FASTEST_KMH,
        "too_slow": recorded > walk,
    }


def first_fault(faults: dict[str, Bools]) -> Ints:
    """For each trip the place of its reason in `REASONS`, or -1 if it is sound."""
    return np.select(list(faults.values()), [list(REASONS).index(name) for name in faults], -1)

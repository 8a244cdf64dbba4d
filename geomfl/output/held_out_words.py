"""A calibration on trips, as tested on those that its fit did not see."""

from typing import TYPE_CHECKING

from geomfl._core.wording import counted, percent
from geomfl.calibration.backtest_figures import Response
from geomfl.calibration.road_fit import HIGHEST_RATIO, LITTLE_DRIVEN, LOWEST_RATIO
from geomfl.output.backtest_words import HEADLINES
from geomfl.output.notation import Notation
from geomfl.output.report_words import Table, bare, titled
from geomfl.simulation.against_records import (
    MEAN_TOLERANCE,
    P90_TOLERANCE,
    SHARE_TOLERANCE,
    counted_figures,
)

if TYPE_CHECKING:
    from geomfl.calibration.fit_summary import CalibrationSummary, HeldOut, TripFit

DRIVING_ALONE = (
    "Trips test the driving alone, at its usual time. They tell nothing of turn-out or of waits "
    "for a vehicle, so real responses are slower, and the slowest much more so."
)
_FEWEST_TRIPS = 100
_MOST_ERROR = 0.3
"""A fit to trips that have nothing to do with the roads still meets their total."""


def figures_of(fit: "TripFit", minutes: str) -> Response:
    """The figures of the trips that were held out: as recorded, before or after."""
    found = counted_figures(fit.tested[minutes].to_numpy(), fit.targets)
    assert found is not None
    return Response(found.mean, found.p90, found.within)


def verdict(fit: "TripFit") -> tuple[str, bool]:
    """Whether the times can be trusted, by a backtest's tolerances: a sentence, and yes or no."""
    held_out, real, own = fit.summary.held_out, *(figures_of(fit, n) for n in ("recorded", "after"))
    unknown = HEADLINES["unproven"]
    if held_out.trips < _FEWEST_TRIPS:
        return f"{unknown}: only {counted(held_out.trips, 'trip')} could test it", False
    if not LOWEST_RATIO <= held_out.before.total_ratio <= HIGHEST_RATIO:
        return f"{unknown}: the recorded times are far from any that these roads allow", False
    doubt = "The model's driving times cannot be trusted"
    if (error := held_out.after.median_error) > _MOST_ERROR:
        return f"{doubt}: half of the trips are off by over {100 * error:.0f} %", False
    if abs(off := own.mean / real.mean - 1) > MEAN_TOLERANCE:
        size = f"{100 * abs(off):.0f} % too {'long' if off > 0 else 'short'}"
        return f"The model's driving times are {size} on average, so use them with care", False
    surplus = max(own.within[target] - share for target, share in real.within.items())
    if own.p90 < (1 - P90_TOLERANCE) * real.p90 or surplus > SHARE_TOLERANCE:
        return "The model can be trusted for the average trip, but it flatters the slow ones", False
    if fit.summary.streets_driven < LITTLE_DRIVEN:
        return "The model's driving times can be trusted only where the trips went", False
    return "The model's driving times can be trusted", True


def basis_sentence(summary: "CalibrationSummary") -> str:
    aside = sum(one.trips for one in summary.set_aside.values())
    return (
        f"Measured on {counted(summary.held_out.trips, 'trip')}, each predicted by a fit that left "
        f"it out. The trips passed near {percent(summary.streets_driven)} of the streets."
        + (f" Set aside as incomplete or impossible: {counted(aside, 'trip')}." if aside else "")
    )


def accuracy_table(held_out: "HeldOut", notation: Notation) -> Table:
    both = held_out.before, held_out.after
    return [f"On {counted(held_out.trips, 'trip')} held out", "Before", "After"], [
        ["Share of the recorded total", *(f"{100 * one.total_ratio:.1f} %" for one in both)],
        ["Median error", *(f"{100 * one.median_error:.1f} %" for one in both)],
        [
            titled("Median error in time", notation),
            *(bare(one.median_error_min, notation) for one in both),
        ],
        ["Right to within a quarter", *(percent(one.within_a_quarter) for one in both)],
    ]

"""What the responses of a fleet on some roads measure, and what their minutes rest on."""

from dataclasses import dataclass, field
from typing import Literal

from geomfl._core.records import UNLESS_NONE, Basis, LoadBasis
from geomfl._core.wording import counted
from geomfl.network.graph import Calibrated, Graph
from geomfl.network.scatter import Measured, Scatter
from geomfl.snapping.far_demand import FarDemand
from geomfl.snapping.vehicles import Fleet


@dataclass(frozen=True)
class Minutes:
    """What the roads' minutes rest on."""

    basis: Literal["estimated", "calibrated"]
    note: str
    calibration: Calibrated | None
    scatter: float | None = field(default=None, metadata=UNLESS_NONE)
    """The spread of single trips, if the figures are those of single calls."""


@dataclass(frozen=True)
class Provenance:
    """The part of a summary that plans and simulations share."""

    unit: str
    measure: str
    credit: str
    startup_min: float
    minutes: Minutes
    place: str
    far_demand: FarDemand | None = field(default=None, kw_only=True, metadata=UNLESS_NONE)

    def basis_of(self, load: LoadBasis, demand: str) -> Basis:
        """The basis of figures for this demand on these roads."""
        return Basis(load, self.measure, self.minutes.basis, demand, self.minutes.scatter or 0.0)


def provenance_of(
    graph: Graph, fleet: Fleet, unit: str, hourly: bool = False, far: FarDemand | None = None
) -> Provenance:
    """What the fleet's responses are. If `hourly`, each call has the minutes of its hour."""
    driving = "turn-out + driving time" if fleet.turnout_min.any() else "driving time"
    fit, timed = graph.calibrated, unit == "min"
    about_calls = (_replaced_note(fit, fleet), _scatter_note(fleet.scatter)) if timed else ()
    note = " ".join(filter(None, (_note(graph, hourly), *about_calls)))
    spread = fleet.scatter.spread if fleet.scatter else None
    return Provenance(
        unit=unit,
        measure=driving if timed else "distance",
        credit=graph.credit,
        startup_min=graph.startup_min if timed else 0.0,
        minutes=Minutes("calibrated" if fit else "estimated", note, fit, spread),
        place=graph.name,
        far_demand=far,
    )


def _note(graph: Graph, hourly: bool) -> str:
    if (fit := graph.calibrated) is None:
        return (
            f"Minutes are estimates ({graph.profile.name} profile). "
            "To fit them to your own trips, run geomfl calibrate."
        )
    hours = fit.when or ("each call's hour" if hourly else "the week's mean")
    tested = fit.verdict or f"Median error: {100 * fit.median_error:.0f} % on trips held out."
    return f"Minutes are calibrated on {counted(fit.trips, 'trip')}, for {hours}. {tested}"


def _replaced_note(fit: Calibrated | None, fleet: Fleet) -> str:
    """A backtest says nothing of a turn-out or a scatter that the user has put in."""
    if not (fit and fit.turnout_min):
        return ""
    is_replaced = {
        "turn-out": not set(fleet.turnout_min) <= set(fit.turnout_min.values()),
        "scatter": fleet.scatter != fit.scatter,
    }
    replaced = " and ".join(name for name, holds in is_replaced.items() if holds)
    return f"That test does not hold for your own {replaced}, used here." if replaced else ""


def _scatter_note(scatter: Scatter | None) -> str:
    if scatter is None:
        return (
            "Each trip takes its usual time here, so real 90th percentiles run higher: calibrate "
            "on a dispatch export, or give --scatter."
        )
    how = "as calibrated" if isinstance(scatter, Measured) else f"by an assumed {scatter.spread:g}"
    return f"The 90th percentile and the shares are those of single calls, which scatter {how}."

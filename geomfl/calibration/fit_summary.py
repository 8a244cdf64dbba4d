"""A finished calibration, and the records of its summary."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

import pandas as pd

from geomfl._core.arrays import Floats
from geomfl._core.checked_options import Targets
from geomfl._core.records import UNLESS_NONE
from geomfl._core.wording import rows_named
from geomfl.calibration.backtest_figures import Backtest
from geomfl.network.graph import Graph
from geomfl.network.time_factors import TimeFactors


@dataclass(frozen=True)
class TripsSetAside:
    """The trips that were not fitted for one reason."""

    trips: int
    why: str
    rows: tuple[int, ...]
    """The first of their rows in the file."""


def reasons_in(set_aside: dict[str, TripsSetAside]) -> str:
    """For an error, a sentence on each reason. Each begins with a space."""
    return "".join(
        f" Set aside, {one.why}: {rows_named(one.rows, one.trips)}." for one in set_aside.values()
    )


@dataclass(frozen=True)
class Accuracy:
    """How well some minutes predict those that were recorded."""

    total_ratio: float
    """The sum of the predicted minutes over that of the recorded ones."""
    median_error: float
    """The median error, as a share of a trip's recorded minutes."""
    median_error_min: float
    within_a_quarter: float
    """The share of the trips that are right to within 25 %."""


@dataclass(frozen=True)
class HeldOut:
    """The accuracy before and after calibration, on trips that were left out of the fit."""

    trips: int
    before: Accuracy
    after: Accuracy


@dataclass(frozen=True)
class TurnoutSummary:
    """The fitted minutes from dispatch to rolling."""

    mean: float
    by_kind: dict[str, float]
    by_hour: tuple[float, ...]
    """For each hour of the day, from midnight."""


@dataclass(frozen=True)
class TransportSummary:
    """The recorded drives to hospital, beside those to the nearest on the fitted roads."""

    drives: int
    recorded_min: float
    nearest_min: float
    factor: float


@dataclass(frozen=True)
class StandIn:
    """What was fitted in place of unknown posts, so that a replay meets the records."""

    fitted_min: float
    """The minutes of the mean response that the roads alone would not give."""
    share: float
    extra_min: float
    """Those of them that are the same on every trip."""


@dataclass(frozen=True)
class PaceSummary:
    """How one kind answers one priority. A priority of "" stands for all that are rare."""

    kind: str
    priority: str
    calls: int
    drive: float
    """The factor on the minutes of the nearest free vehicle's route."""
    turnout_min: float | None
    scatter: float
    stand_in: StandIn | None = field(default=None, metadata=UNLESS_NONE)
    """If the posts were not known, what `drive` makes up for."""


@dataclass(frozen=True)
class CalibrationSummary:
    """What was fitted and how well. As JSON it is `Calibration.summary` and the file's `report`."""

    place: str
    profile: str
    file: str
    rows: int
    trips: int
    """How many of the file's rows were fitted."""
    set_aside: dict[str, TripsSetAside]
    """The trips that were not, by the name of the reason."""
    fitted: tuple[str, ...]
    """The names of the terms that were fitted."""
    timezone: str | None
    startup_min: float
    streets_driven: float
    """The share of the streets' length that trips passed near."""
    held_out: HeldOut
    warnings: tuple[str, ...]
    origins: Literal["unit", "nearest post"] | None = field(default=None, metadata=UNLESS_NONE)
    """How the posts of a log's trips were found. This and the fields below need a log."""
    turnout_min: TurnoutSummary | None = field(default=None, metadata=UNLESS_NONE)
    """If the log has no times en route, there is none, and the start-up holds the turn-out."""
    scatter: float | None = field(default=None, metadata=UNLESS_NONE)
    """The spread of single trips, without the turn-out's, as --scatter would give it."""
    paces: tuple[PaceSummary, ...] | None = field(default=None, metadata=UNLESS_NONE)
    transport: TransportSummary | None = field(default=None, metadata=UNLESS_NONE)
    """It needs --hospitals, and a log that times the drives there."""
    columns: dict[str, str] | None = field(default=None, metadata=UNLESS_NONE)
    """The header that was taken for each field."""
    only: dict[str, list[str]] | None = field(default=None, metadata=UNLESS_NONE)
    backtest: Backtest | None = field(default=None, metadata=UNLESS_NONE)


@dataclass(frozen=True, eq=False)
class TripFit:
    """A finished calibration: all that its file, its page and the terminal are made from."""

    graph: Graph
    factors: TimeFactors
    summary: CalibrationSummary
    tested: pd.DataFrame
    """The minutes of the trips that were held out: recorded, before and after."""
    passing: Floats
    """How many trips passed through each edge's square."""
    inputs: tuple[Path, ...]
    targets: Targets = field(default_factory=dict)
    title: str | None = None
    units: str = "metric"
    """These three word the page and the terminal. The calibration's file does not hold them."""

"""What a plan's summary says of the choices around it: its runners-up and its first moves."""

from dataclasses import dataclass, field
from typing import Literal

from geomfl._core.records import UNLESS_NONE, Figures


@dataclass(frozen=True)
class Placed:
    """Where a vehicle stands in one of the choices."""

    id: str
    street: str
    site: str
    lat: float
    lon: float


@dataclass(frozen=True)
class Alternative:
    """One answer to --add and --remove. The first is the plan, and all share its basis."""

    added: tuple[Placed, ...]
    removed: tuple[str, ...]
    removed_from: tuple[Placed, ...]
    """Where the removed vehicles stand today."""
    alike: tuple[str, ...]
    """Vehicles that are kept, though they could as well go in the place of a removed one."""
    moves: tuple[Placed, ...]
    """Where those of the other vehicles go that do not stay."""
    mean: float
    p90: float
    max: float
    within: dict[str, float]
    wins: float
    """The share of the resampled demands on which it is the best of the alternatives."""
    tied: bool
    """Whether it cannot be ruled out beside the plan. The plan itself is not tied."""
    replay: Figures | None = field(default=None, metadata=UNLESS_NONE)
    """Its figures on the log's own calls, if the plan was replayed."""


@dataclass(frozen=True)
class Resampling:
    """How the demand was drawn anew, to find the `wins` of the alternatives."""

    samples: int
    by: Literal["days", "rows"]
    """What is drawn: whole days of a log, or rows of the demand."""
    drawn: int
    """How many of those make one sample."""


@dataclass(frozen=True)
class FirstMove:
    """The figures if only this move and those before it are made, on the basis of the plan's."""

    id: str
    mean: float
    within: dict[str, float]
    gain: float
    """How much this move lowers the mean."""
    gain_within: float
    """How much it raises the share within the first target."""

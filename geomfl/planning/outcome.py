"""A finished plan as plain tables and a summary: all that the output formats are made from.

The manual says what each key of the summary means.
"""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, NamedTuple

import pandas as pd

from geomfl._core import __version__
from geomfl._core.arrays import Ints
from geomfl._core.records import INLINE, UNLESS_NONE, Figures
from geomfl._core.wording import SHARE_ROUNDING
from geomfl.network.graph import Graph
from geomfl.network.scatter import Scatter
from geomfl.options import PlanOptions, ShareOptions
from geomfl.planning.single_calls import LastArrivals
from geomfl.planning.study import Alternative, FirstMove, Resampling
from geomfl.routing.travel import NodeService
from geomfl.simulation.against_records import Counted, Recorded, verdict_on
from geomfl.simulation.figures import Intervals, Waiting
from geomfl.snapping.demand_points import LeftOut
from geomfl.snapping.provenance import Provenance

SUMMARY_FORMAT = 1


@dataclass(frozen=True)
class Totals:
    total: float
    move: float
    service: float


@dataclass(frozen=True)
class PlanFigures(Figures, Totals):
    """The costs and the response of one set of positions."""


@dataclass(frozen=True)
class FreeFigures(Figures):
    """The response of a plan for busy vehicles, if all were free."""

    within_at_most: float | None = field(default=None, metadata=UNLESS_NONE)


@dataclass(frozen=True)
class BusyFigures:
    """What one set of positions has beside its `PlanFigures`, when vehicles are busy."""

    intervals: Intervals | None = field(metadata=INLINE)
    waiting: Waiting | None = field(default=None, kw_only=True, metadata=UNLESS_NONE)
    formula_mean: float
    all_free: FreeFigures


@dataclass(frozen=True)
class Busy:
    """The load on the vehicles."""

    share: float
    rate: float
    busy_min: float
    basis: Literal["formula", "simulated"]
    note: str
    before: BusyFigures
    after: BusyFigures
    overloaded: bool | None = field(default=None, metadata=UNLESS_NONE)
    """True if the plan's queue keeps growing. The formula's figures then mean nothing."""


@dataclass(frozen=True)
class SlowPoint:
    id: str
    lat: float
    lon: float
    response: float


@dataclass(frozen=True)
class Worst:
    """The bound on the longest response, and the points that decide it."""

    at_least: float
    points: tuple[SlowPoint, ...]


@dataclass(frozen=True)
class SlightMoves:
    """The moves that gain next to nothing, and a price that they are not worth."""

    moves: int
    most: float
    move_cost: float


@dataclass(frozen=True, kw_only=True)
class Findings:
    """What a search proved and noticed. An evaluation has none of it."""

    lower_bound: float | None = None
    gap: float | None = None
    stopped: str | None = None
    within_at_most: float | None = None
    worst: Worst | None = None
    slight_moves: SlightMoves | None = None
    alternatives: tuple[Alternative, ...] | None = field(default=None, metadata=UNLESS_NONE)
    resampling: Resampling | None = field(default=None, metadata=UNLESS_NONE)
    first_moves: tuple[FirstMove, ...] | None = field(default=None, metadata=UNLESS_NONE)


@dataclass(frozen=True)
class CapacityUse:
    total: float
    full: int
    split_points: int


@dataclass(frozen=True)
class Selected:
    """Which vehicles the figures are of, under --needs or --when."""

    needs: str | None
    """The needs as they were understood."""
    off_duty: tuple[str, ...]
    not_needed: tuple[str, ...]
    note: str


@dataclass(frozen=True)
class Arrivals(Figures):
    """When a call has all that it needs of one kind."""

    first_mean: float
    """The mean response of the kind's nearest vehicle."""
    last_share: float
    """The share of the demand for which this kind is usually the last, alone or with another."""


@dataclass(frozen=True)
class KindInAlarm:
    kind: str
    needed: int
    vehicles: int
    before: Arrivals
    after: Arrivals


@dataclass(frozen=True)
class SlowPlace:
    """A place where the full alarm is among the slowest, and the vehicle that it waits for."""

    street: str
    lat: float
    lon: float
    response: float
    kind: str
    vehicle: str


@dataclass(frozen=True)
class Alarm:
    """A full alarm, kind by kind."""

    kinds: tuple[KindInAlarm, ...]
    slowest: tuple[SlowPlace, ...]
    proof: Literal["last arrival", "mean arrival"] | None
    """What a plan's totals and its gap are of."""
    last_gap: float | None
    """The gap that is proven for the last arrival."""


@dataclass(frozen=True)
class NetworkSize:
    nodes: int
    edges: int
    assumed_speed_share: float


@dataclass(frozen=True)
class FarStreet:
    street: str
    lat: float
    lon: float
    share: float


@dataclass(frozen=True)
class OutOfReach:
    """The demand that no site reaches in time, and the streets that have most of it."""

    points: int
    weight: float
    ids: tuple[str, ...]
    places: tuple[FarStreet, ...]


@dataclass(frozen=True)
class FleetSize:
    """The answer of a sizing."""

    needed: int
    needed_at_least: int
    share: float
    highest_share: float
    fewest_allowed: int
    present: int
    out_of_reach: OutOfReach
    planned_share: float | None = field(default=None, metadata=UNLESS_NONE)
    """The share that `needed` and the plan are for. The first release did not store it."""

    @property
    def goal(self) -> float:
        """The share that the answer is for."""
        return self.planned_share or min(self.share, self.highest_share)

    @property
    def falls_short(self) -> bool:
        """Whether the answer is for a lower share than was asked for."""
        return self.goal < self.share - SHARE_ROUNDING


@dataclass(frozen=True)
class ReplayFigures(Figures):
    """What one fleet makes of the calls of a log."""

    intervals: Intervals | None = field(metadata=INLINE)
    vehicles: int
    load: float
    """The share of the time that the calls would keep a vehicle busy."""
    waiting: Waiting
    overloaded: bool

    def reaches(self, share: float) -> bool:
        return self.share >= share - SHARE_ROUNDING and not self.overloaded


@dataclass(frozen=True)
class Post:
    id: str
    street: str
    lat: float
    lon: float


@dataclass(frozen=True)
class KindChange:
    """The share of the calls for one kind that it reaches in time, in the two replays."""

    kind: str
    before: float
    after: float
    unmet: int
    """How many more of its requests the plan's fleet can never meet."""


@dataclass(frozen=True)
class Replayed:
    """The demand's log, replayed with the present fleet and with the plan's."""

    calls: int
    recorded: Recorded | None
    before: ReplayFigures | None
    after: ReplayFigures
    note: str
    needed: int | None = None
    """For a sizing, how many vehicles reach its share in the replay, if any number was found."""
    sizes: tuple[ReplayFigures, ...] = ()
    """The fleets that were replayed to find that number, the plan's own first."""
    posts: tuple[Post, ...] = ()
    """Where they stand, if they are more than the plan's."""
    by_kind: tuple[KindChange, ...] = ()
    """If there are several kinds: how each fares, since the first arrival hides the others."""


@dataclass(frozen=True)
class SlowerPlace:
    """A neighbourhood that loses, at the demand point that stands for it best."""

    street: str
    zone: str | None
    lat: float
    lon: float
    share: float
    """Its demand that gets slower, as a share of all that is served."""
    before: float
    after: float
    """The mean responses of that demand."""
    most: float


@dataclass(frozen=True)
class Losses:
    """The demand that a plan makes slower, with all vehicles free. Shares are of all served."""

    threshold: float
    """A response that changes by no more than this counts as unchanged."""
    demand: float
    share: float
    mean: float
    most: float
    """How much slower that demand gets, on average and at most."""
    quicker: float
    """The share that gets quicker."""
    out_of_time: float
    into_time: float
    """The shares that leave the first target, and that come within it, by however little."""
    places: tuple[SlowerPlace, ...]


@dataclass(frozen=True)
class ZoneFigures:
    """The response in a zone, with all vehicles free."""

    mean: float
    """Of the demand that is reached. It is infinite if none is."""
    p90: float
    within: dict[str, float]
    """Here and in `p90`, demand that is cut off counts as late."""

    @property
    def share(self) -> float:
        """The share within the first target."""
        return next(iter(self.within.values()))


@dataclass(frozen=True)
class Zone:
    """One of --zones. Without demand on the roads it has no figures."""

    zone: str
    is_rest: bool
    """Whether this is the demand that lies in no zone."""
    demand: float
    """Its demand on the roads, with any that is cut off."""
    off_roads: float
    """Its demand that is too far from the roads to be in any figure."""
    reached: float | None
    slower: float | None
    """The share of its `demand` that gets slower."""
    before: ZoneFigures | None
    after: ZoneFigures | None


class PlanSettings(PlanOptions, ShareOptions):
    """Every option, with files by their names, and the command."""

    command: str


@dataclass(frozen=True, kw_only=True)
class PlanSummary(Findings, Provenance):
    """The content of summary.json."""

    format: int = SUMMARY_FORMAT
    size: FleetSize | None = field(default=None, metadata=INLINE)
    before: PlanFigures
    after: PlanFigures
    busy: Busy | None = None
    stand_in_min: float | None = field(default=None, metadata=UNLESS_NONE)
    """The part of `startup_min` that was fitted for kinds whose posts a log did not show."""
    selected: Selected | None = field(default=None, metadata=UNLESS_NONE)
    alarm: Alarm | None = field(default=None, metadata=UNLESS_NONE)
    recorded: Counted | None = field(default=None, metadata=UNLESS_NONE)
    replay: Replayed | None = field(default=None, metadata=UNLESS_NONE)
    losses: Losses | None = field(default=None, metadata=UNLESS_NONE)
    zones: tuple[Zone, ...] | None = field(default=None, metadata=UNLESS_NONE)
    vehicles: int
    moved: int
    added: tuple[str, ...]
    removed: tuple[str, ...]
    demand: float
    reached: float
    capacity: CapacityUse | None = None
    estimated_demand: bool
    left_out: LeftOut
    network: NetworkSize
    warnings: tuple[str, ...]
    settings: PlanSettings
    seconds: dict[str, float]
    version: str = __version__
    fingerprint: str | None = field(default=None, metadata=UNLESS_NONE)
    """By this a batch knows that a scenario is finished."""

    @property
    def is_simulated(self) -> bool:
        """Whether the responses come from a simulation, of which no bound proves anything."""
        return self.busy is not None and self.busy.basis == "simulated"

    @property
    def is_overloaded(self) -> bool:
        return bool(self.busy and self.busy.overloaded)

    @property
    def has_present_fleet(self) -> bool:
        return self.vehicles + len(self.removed) > len(self.added)

    @property
    def outruns_records(self) -> bool:
        """Whether the present fleet is clearly quicker here than the demand's log shows it."""
        recorded = self.recorded if self.has_present_fleet else None
        return recorded is not None and verdict_on(self.before, recorded) == "quicker"

    @property
    def figured(self) -> str:
        """What the mean, p90 and within are of, in words."""
        return measure_under(self.busy, self.measure)

    @property
    def longest(self) -> str:
        """What `max` is, in words. Single calls may take longer than any usual response."""
        return "longest usual" if self.minutes.scatter and not self.is_simulated else "longest"

    @property
    def aim(self) -> float:
        """The share in time that was asked for, which no rounding may pretend to reach."""
        return self.size.share if self.size else 1.0


def measure_under(busy: Busy | None, measure: str) -> str:
    """What a plan's responses are under this load, in words."""
    if busy is None:
        return measure
    return "simulated response" if busy.basis == "simulated" else f"expected {measure}"


class SetAside(NamedTuple):
    """The vehicles that are in no figure. They stay, and are listed with the others."""

    vehicles: pd.DataFrame
    """Those columns of `Outcome.vehicles` that need no roads, and the reason in set_aside."""
    extras: pd.DataFrame
    order: Ints
    """The rows of the others and then these, in the order of the fleet's file."""


@dataclass(frozen=True, eq=False)
class Outcome:
    """Who goes where, and what that does for the demand."""

    graph: Graph
    vehicles: pd.DataFrame
    """One row per vehicle: id, moved, lat, lon, from_lat, from_lon, node, from_node, street,
    from_street, site, snap_m, turnout_used_min, cost_factor, move_min, move_km, move_cost,
    demand_served, gain, added; and with capacities, capacity_limit."""
    vehicle_extras: pd.DataFrame
    """The fleet file's other columns, row for row, with speed_kmh, weight, fixed, max_move and
    turnout_min under those names where it had them."""
    routes: tuple[Ints, ...]
    """For each vehicle the edges that it drives, in order; empty if it stays."""
    demand: pd.DataFrame
    """One row per demand point: id, lat, lon, weight, node, snap_m, status, vehicle, before,
    after; with capacities, split; and for a full alarm, last_kind."""
    demand_extras: pd.DataFrame
    """The demand file's other columns, row for row."""
    before: NodeService
    after: NodeService
    summary: PlanSummary
    inputs: tuple[Path, ...] = ()
    """The files that the plan was made from, which saving must not destroy."""
    removed: pd.DataFrame = field(default_factory=pd.DataFrame)
    """The removed vehicles, as in `vehicles`. In `before`, their rows follow those."""
    scatter: Scatter | None = None
    """How single calls differ from the usual responses in `before`, `after` and `demand`."""
    last_arrivals: dict[str, LastArrivals] | None = None
    """For a full alarm with scatter, its single calls "before" and "after"."""
    set_aside: SetAside | None = None
    zones: pd.DataFrame | None = None
    """The zone and the shape of each of the summary's zones. The demand in none has no shape."""
    removed_extras: pd.DataFrame = field(default_factory=pd.DataFrame)
    """The fleet file's other columns for the `removed` vehicles."""

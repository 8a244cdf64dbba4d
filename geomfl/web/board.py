"""All that the user has put on the desk, as values that never change. An edit makes new ones."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import count
from typing import Any, Self

import pandas as pd

from geomfl._core.arrays import Floats
from geomfl.errors import GeomflError
from geomfl.web.board_files import InputFile, RoadSource

Pairs = tuple[tuple[str, Any], ...]
"""The items of a dict. Unlike the dict, they let a scenario be the key of a cache."""


@dataclass(frozen=True)
class Vehicle:
    """A vehicle where the user has put it."""

    id: str
    lat: float
    lon: float
    fixed: bool = False
    busy: bool = False
    """A busy vehicle is out on a call, and so no part of any question."""
    columns: Pairs = ()
    """The rest of its row in the fleet's file."""


@dataclass(frozen=True)
class Closure:
    """A point, line or polygon that shuts roads."""

    wkt: str
    name: str


@dataclass(frozen=True, eq=False)
class Proposal:
    """A plan on the page. The user ticks the moves that are to be made."""

    asked: "Scenario"
    """The scenario that was planned."""
    moves: tuple[dict[str, Any], ...]
    """The moves as the map's roster has them, in the order in which to make them."""
    ends: Mapping[str, tuple[float, float]]
    """Each vehicle's latitude and longitude after the plan, by its id."""
    routes: Mapping[str, Floats]
    sentences: tuple[str, ...]
    warnings: tuple[str, ...]
    ticked: frozenset[str]
    accepted: bool = False

    def applied(self) -> "Scenario":
        """The scenario once the ticked vehicles have driven."""
        vehicles = (
            replace(one, lat=self.ends[one.id][0], lon=self.ends[one.id][1])
            if one.id in self.ticked
            else one
            for one in self.asked.vehicles
        )
        return replace(self.asked, vehicles=tuple(vehicles))


@dataclass(frozen=True)
class Scenario:
    """A fleet with its closures and options. The page shows one, or two side by side."""

    vehicles: tuple[Vehicle, ...] = ()
    closures: tuple[Closure, ...] = ()
    options: Pairs = ()
    """The options that the page has set, over the desk's own."""
    profile: str | None = None
    proposal: Proposal | None = field(default=None, compare=False)

    def but(self, **changes: Any) -> Self:
        """A copy with these changes and no plan, since that was for the scenario as it was."""
        return replace(replace(self, proposal=None), **changes)

    @property
    def offer(self) -> Proposal | None:
        """The plan, while it has yet to be accepted."""
        return self.proposal if self.proposal and not self.proposal.accepted else None

    @property
    def shown(self) -> "Scenario":
        """The scenario whose figures are shown: with the ticked moves, if a plan is on offer."""
        return self.offer.applied() if self.offer else self

    @property
    def free(self) -> list[Vehicle]:
        return [one for one in self.vehicles if not one.busy]

    def fleet_table(self) -> pd.DataFrame:
        """The free vehicles, as the table that a fleet's file would hold."""
        rows = (
            {"id": one.id, "lat": one.lat, "lon": one.lon, "fixed": one.fixed, **dict(one.columns)}
            for one in self.free
        )
        return pd.DataFrame(rows)

    def closures_table(self) -> pd.DataFrame | None:
        return pd.DataFrame(map(vars, self.closures)) if self.closures else None

    def with_vehicle(self, name: str, **changes: Any) -> Self:
        """A copy with this vehicle changed or, if there are no changes, removed."""
        if name not in {one.id for one in self.vehicles}:
            raise GeomflError(f"There is no vehicle {name!r} any more.")
        if "id" in changes and changes["id"] in {one.id for one in self.vehicles} - {name} | {""}:
            raise GeomflError("Give each vehicle a name of its own.")
        kept = (one for one in self.vehicles if one.id != name or changes)
        return self.but(
            vehicles=tuple(replace(one, **changes) if one.id == name else one for one in kept)
        )

    def with_new(self, lat: float, lon: float, columns: Pairs) -> Self:
        """A copy with one more vehicle, under the first free name."""
        taken = {one.id for one in self.vehicles}
        name = next(name for number in count(1) if (name := f"New {number}") not in taken)
        return self.but(vehicles=(*self.vehicles, Vehicle(name, lat, lon, columns=columns)))


@dataclass(frozen=True, eq=False)
class Board:
    """The whole state of the page. Each step that can be undone is one board."""

    roads: RoadSource | None = None
    demand: InputFile = field(default_factory=InputFile)
    files: Mapping[str, InputFile] = field(default_factory=dict)
    """The other files, by role: the log, and those of options such as the calibration."""
    start: Scenario = field(default_factory=Scenario)
    """The fleet and the closures as they were opened, to compare with."""
    fleet_name: str = ""
    scenarios: tuple[Scenario, ...] = (Scenario(),)
    notes: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """How the roads, the fleet and the demand were read."""
    simulation: Mapping[str, Any] | None = None

    def but(self, **changes: Any) -> Self:
        """A copy with these changes and no simulation, since that was of the board as it was."""
        return replace(replace(self, simulation=None), **changes)

    def with_scenario(self, at: int, scenario: Scenario) -> Self:
        return self.but(scenarios=(*self.scenarios[:at], scenario, *self.scenarios[at + 1 :]))

    def with_fleet(self, vehicles: tuple[Vehicle, ...], name: str) -> Self:
        """A copy in which the start and every scenario have this fleet."""
        scenarios = tuple(one.but(vehicles=vehicles) for one in self.scenarios)
        return self.but(
            start=self.start.but(vehicles=vehicles), fleet_name=name, scenarios=scenarios
        )

    def with_demand(self, demand: InputFile) -> Self:
        return self.but(demand=demand, scenarios=tuple(one.but() for one in self.scenarios))

    def noting(self, role: str, notes: list[str]) -> Self:
        """A copy with these notes on how the roads, the fleet or the demand was read."""
        return self.but(notes={**self.notes, role: tuple(notes)})

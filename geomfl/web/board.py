"""All that the user has put on the desk, as values that never change. An edit makes new ones."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from itertools import count
from pathlib import Path
from typing import Any, Literal, Self

import pandas as pd

from geomfl.errors import GeomflError
from geomfl.inputs.formats.frames import known_by
from geomfl.output.section import Section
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


@dataclass(frozen=True)
class Place:
    """A position, with its street or its site."""

    lat: float
    lon: float
    name: str

    def as_marker(self) -> dict[str, Any]:
        """The place as the map's roster has it."""
        at = [round(self.lat, 6), round(self.lon, 6)]
        return {"at": at, "node": f"{self.lat:.5f},{self.lon:.5f}", "name": self.name}


@dataclass(frozen=True)
class Task:
    """What one vehicle is to do. A new or a removed one starts where it ends."""

    id: str
    kind: Literal["moved", "added", "removed"]
    start: Place
    end: Place
    minutes: float
    km: float


@dataclass(frozen=True)
class Change(Task):
    """A part of a plan, which the user may tick."""

    gain: float | None
    worth: str
    """The gain in words."""
    route: tuple[tuple[float, float], ...]
    """The longitude and the latitude of each bend."""
    columns: Pairs = ()
    """A new vehicle's values in the fleet's other columns."""


@dataclass(frozen=True)
class Order(Task):
    """A change that was accepted, for a crew to carry out."""

    is_void: bool = False
    """Whether its vehicle has been removed since. Another may then take the name."""
    closures: tuple[Closure, ...] = ()
    """The roads that were shut when its drive was worked out."""


@dataclass(frozen=True)
class Proposal:
    """A plan on the page. The user ticks the changes that are to be made."""

    asked: "Scenario"
    """The scenario that was planned."""
    changes: tuple[Change, ...]
    """In the order in which to make them."""
    ticked: frozenset[str]
    title: str = ""
    """The answer, if it is more than a number of moves."""
    sentences: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    sections: tuple[Section, ...] = ()
    rivals: tuple[Place, ...] = ()
    """The places of the runners-up, each named by its letter."""
    question: Literal["plan", "size"] = "plan"
    options: Pairs = ()
    """The options of this one question, such as `add`."""
    accepted: bool = False

    @property
    def chosen(self) -> list[Change]:
        return [one for one in self.changes if one.id in self.ticked]

    @property
    def is_whole(self) -> bool:
        return len(self.chosen) == len(self.changes)

    @cached_property
    def key(self) -> str:
        """By this the page names the plan that its user has seen."""
        return str(hash(tuple((one.id, one.kind, one.start, one.end) for one in self.changes)))

    @cached_property
    def moves(self) -> list[dict[str, Any]]:
        """The changes as the map's roster has them. Only a drive has a number."""
        numbers = count(1)
        return [
            {
                **{name: getattr(one, name) for name in ("id", "minutes", "km", "gain", "worth")},
                "status": one.kind,
                "number": next(numbers) if one.kind == "moved" else 0,
                "start": one.start.as_marker(),
                "end": one.end.as_marker(),
            }
            for one in self.changes
        ]

    @cached_property
    def routes(self) -> dict[str, tuple[tuple[float, float], ...]]:
        return {one.id: one.route for one in self.changes}

    def applied(self) -> "Scenario":
        """The scenario once the ticked changes are made."""
        vehicles = {one.id: one for one in self.asked.vehicles}
        for one in self.chosen:
            if one.kind == "removed":
                vehicles.pop(one.id, None)
            else:
                own = vehicles.get(one.id, Vehicle(one.id, 0, 0, columns=one.columns))
                vehicles[one.id] = replace(own, lat=one.end.lat, lon=one.end.lon)
        return replace(self.asked, vehicles=tuple(vehicles.values()))


@dataclass(frozen=True)
class Scenario:
    """A fleet with its closures and options. The page shows one, or two side by side."""

    vehicles: tuple[Vehicle, ...] = ()
    closures: tuple[Closure, ...] = ()
    options: Pairs = ()
    """The options that the page has set, over the desk's own."""
    profile: str | None = None
    proposal: Proposal | None = field(default=None, compare=False)
    orders: tuple[Order, ...] = field(default=(), compare=False)
    """The changes that were accepted, until the user clears them. No figure depends on them."""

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

    def fleet_table(self, with_busy: bool = False) -> pd.DataFrame:
        """The free vehicles, or all, as the table that a fleet's file would hold."""
        rows = (
            {"id": one.id, "lat": one.lat, "lon": one.lon, "fixed": one.fixed, **dict(one.columns)}
            for one in (self.vehicles if with_busy else self.free)
        )
        return known_by(pd.DataFrame(rows), "id", "vehicle")

    def closures_table(self) -> pd.DataFrame | None:
        if not self.closures:
            return None
        return known_by(pd.DataFrame(map(vars, self.closures)), "name", "closure")

    def with_vehicle(self, name: str, **changes: Any) -> Self:
        """A copy with this vehicle changed or, if there are no changes, removed."""
        if name not in {one.id for one in self.vehicles}:
            raise GeomflError(f"There is no vehicle {name!r} any more.")
        if "id" in changes and changes["id"] in {one.id for one in self.vehicles} - {name} | {""}:
            raise GeomflError("Give each vehicle a name of its own.")
        kept = (one for one in self.vehicles if one.id != name or changes)
        orders = (
            replace(one, id=changes.get("id", name), is_void=not changes)
            if one.id == name and one.kind != "removed" and not one.is_void
            else one
            for one in self.orders
        )
        return self.but(
            vehicles=tuple(replace(one, **changes) if one.id == name else one for one in kept),
            orders=tuple(orders),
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
    made_up: tuple[str, ...] = ()
    """What is the demo's own: "fleet", "demand" and "move_cost"."""
    title: str = ""
    """The heading of the pages."""
    priorities: tuple[str, ...] = ()
    """The log's priorities, most urgent first."""
    units: str = ""
    """How lengths are shown, if the page has chosen that in place of the desk's option."""

    @property
    def upload_folders(self) -> list[Path]:
        """The folders in which the desk holds its own copies of this board's files."""
        sources = (self.roads, self.demand, *self.files.values())
        return [one.upload for one in sources if one and one.upload]

    def adds_to(self, earlier: "Board") -> bool:
        """Whether this differs from an earlier board by more than a lost plan or simulation."""
        names = (one.name for one in fields(self) if one.name != "simulation")
        return (
            any(getattr(self, name) != getattr(earlier, name) for name in names)
            or self.simulation not in (None, earlier.simulation)
            or any(
                new.orders != old.orders or new.proposal not in (None, old.proposal)
                for new, old in zip(self.scenarios, earlier.scenarios, strict=True)
            )
        )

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

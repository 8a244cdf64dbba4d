"""The engines behind a board, and the latest of their answers."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from geomfl._core import progress
from geomfl._core.arrays import Floats
from geomfl._core.checked_options import changed, unit_of
from geomfl._core.declared_options import declared_in
from geomfl._core.latest import Latest
from geomfl._core.progress import Stopwatch
from geomfl._core.publish import files_of
from geomfl.api.engine import Engine
from geomfl.errors import GeomflError
from geomfl.inputs.fleet import read_fleet
from geomfl.inputs.points import Points
from geomfl.inputs.table.hints import Hints
from geomfl.inputs.table.names import key
from geomfl.network.build.systems import components
from geomfl.network.calibration_file import CalibrationFile, read_calibration
from geomfl.network.network import Network
from geomfl.options import PlanOptions, SimulateOptions
from geomfl.output.notation import Notation
from geomfl.planning.outcome import Outcome
from geomfl.planning.problem import PlanInputs
from geomfl.simulation.summary import Simulated, SimulationSummary
from geomfl.web.base_map import BaseMap, ShownEvaluation
from geomfl.web.board import Board, Scenario
from geomfl.web.board_files import RoadSource
from geomfl.web.fleet_kinds import kinds_among

Result = TypeVar("Result", Outcome, Simulated)
_PROBES = 100
_NOT_FOR_PROBES = dict.fromkeys(
    ("closures", "needs", "rate", "busy", "capacity", "candidates", "objective")
)
"""Options that the probes go without, since they could refuse such a fleet or shut roads."""
_OF_PAGES: dict[str, Any] = {"zones": None, "title": None}
"""Options that change no figure of the desk, so that an edit need not wait for them."""


@dataclass(frozen=True, eq=False)
class Region:
    """One network with one demand."""

    engine: Engine
    base_map: BaseMap


class Workspace:
    """Answers questions about boards. It keeps two of each large thing, as two are on show."""

    def __init__(self, options: PlanOptions) -> None:
        self.options = options
        """The command's own options, but for those that say how to read the demand."""
        self.fleet_hints: frozenset[str] = frozenset()
        """The command's hints that its fleet had a use for."""
        self.records: Latest[Any] = Latest(10)
        """What has been read from a log, or worked out from it alone."""
        self.answers: Latest[Any] = Latest(6)
        """The answers to the page's longer questions, each by all that it rests on."""
        self.pages: Latest[Mapping[str, bytes]] = Latest(8)
        """The files of each page that was made, by the key in its address."""
        self._networks: Latest[Network] = Latest(2)
        # Each scenario may have hours of its own, beside the desk's.
        self._regions: Latest[Region] = Latest(3)
        self._calibrations: Latest[CalibrationFile] = Latest(2)
        self._shifts: Latest[bool] = Latest(4)
        self._plans: Latest[Outcome] = Latest(2)
        self._sizings: Latest[tuple[Outcome, pd.DataFrame]] = Latest(2)
        self._evaluations: Latest[ShownEvaluation] = Latest(12)

    def notation(self, board: Board) -> Notation:
        return Notation(unit_of(self.options), board.units or self.options["units"])

    def options_of(self, board: Board, scenario: Scenario) -> PlanOptions:
        """All that a command needs for this scenario, but for its closures and its demand."""
        return changed(self.options, **self._changes(board, scenario))

    def _changes(self, board: Board, scenario: Scenario) -> dict[str, Any]:
        """The options that the board and the scenario set, over the desk's own."""
        changes = _files_of(board) | dict(scenario.options)
        if board.title:
            changes["title"] = board.title
        if board.units:
            changes["units"] = board.units
        given = {**self.options, **changes}
        if not given.get("needs") and (kind := _kind_called(board, scenario)):
            changes["needs"] = f"1 {kind}"
        if given.get("when") and self._was_for_shifts(board) and not self._has_shifts(scenario):
            changes["when"] = None
        return changes

    def _was_for_shifts(self, board: Board) -> bool:
        """Whether hours have only the opened fleet's shifts to choose from.

        A fleet without those may then do without the hours, which the library would refuse.
        """
        if board.roads is None or "calibration" in board.files or self.options["calibration"]:
            return False
        return not _has_times(self.region(board)) and self._has_shifts(board.start)

    def _has_shifts(self, scenario: Scenario) -> bool:
        cells = [one.columns for one in scenario.free]
        return bool(cells) and self._shifts.get(
            cells, lambda: _names_shifts(self.fleet(scenario, ""))
        )

    def calibration(self, board: Board) -> CalibrationFile | None:
        """The board's calibration, if it has one as a file."""
        if not (file := board.files.get("calibration")) or not (paths := files_of(file.source)):
            return None
        return self._calibrations.get(file, lambda: read_calibration(Path(paths[0])))

    def is_calibrated(self, board: Board, scenario: Scenario) -> bool:
        """Whether a calibration holds, beside which a turn-out or scatter of 0 is not none."""
        if self.options_of(board, scenario)["calibration"] is not None:
            return True
        return bool(board.roads and self.network(board.roads, scenario.profile).graph.calibrated)

    def network(
        self, roads: RoadSource, profile: str | None = None, ready: Network | None = None
    ) -> Network:
        """The opened roads. `ready` is their network, if the caller has it already."""
        return self._networks.get(
            (roads, profile), lambda: Network((ready or roads.opened(profile)).graph)
        )

    def region(self, board: Board, profile: str | None = None) -> Region:
        """The engine and the base map for the board's roads and demand."""
        return self._region(board, profile, self.options["when"])

    def region_of(self, board: Board, scenario: Scenario) -> Region:
        """The region of a scenario. Of a demand with times, it has the calls of its own hours."""
        region = self.region(board, scenario.profile)
        when = dict(scenario.options).get("when", self.options["when"])
        return self._region(board, scenario.profile, when) if _has_times(region) else region

    def _region(self, board: Board, profile: str | None, when: str | None) -> Region:
        if (roads := board.roads) is None:
            raise GeomflError("There are no roads yet. Choose a city, or drop a file of roads.")

        def make() -> Region:
            network, demand = self.network(roads, profile), board.demand
            engine = Engine(network, demand.source, {**self.options, **demand.hints, "when": when})
            # The probes are on duty in just those hours, which may be meant for a fleet's shifts.
            probes = _probes(network).assign(**{"shift": when} if when else {})
            with progress.hushed():
                asked = engine.read(self._fleet(probes, _NOT_FOR_PROBES, ""), _NOT_FOR_PROBES)
            progress.status("Drawing the streets")
            return Region(engine, BaseMap(engine.evaluate(*asked, set())))

        return self._regions.get((roads, profile, board.demand, when), make)

    def _fleet(
        self, table: pd.DataFrame, options: dict[str, Any], label: str, hints: Hints | None = None
    ) -> Points:
        """Read a fleet from the page or the API. `label` is what messages call it."""
        own = changed(self.options, **options)
        points = read_fleet(table, hints or Hints(), unit_of(own), own["capacity"])
        return replace(points, label=label or points.label, hints_used=self.fleet_hints)

    def fleet(self, scenario: Scenario, label: str) -> Points:
        """A scenario's free vehicles, as they would be read from a file with this name."""
        if not scenario.free:
            raise GeomflError("No vehicle is free. Add one, or open a fleet.")
        with progress.hushed():
            return self._fleet(scenario.fleet_table(), {}, label, Hints(coordinates="lon,lat"))

    def answer(
        self, board: Board, question: str, fleet: pd.DataFrame, options: dict[str, Any]
    ) -> Outcome:
        """Answer a question of the API, which knows nothing of the page's edits."""
        engine, changes = self.region(board).engine, self._as_read(board, _files_of(board))
        with progress.hushed():
            points = self._fleet(fleet, options, "")
            if self.options["when"] and self._was_for_shifts(board) and not _names_shifts(points):
                changes["when"] = None
            asked = engine.read(points, changes | _OF_PAGES | options)
        return engine.plan(*asked) if question == "plan" else engine.evaluate(*asked, set(options))

    def _as_read(self, board: Board, changes: dict[str, Any]) -> dict[str, Any]:
        calibration = self.calibration(board)
        return changes | {"calibration": calibration} if calibration else changes

    def changes_of(self, board: Board, scenario: Scenario) -> dict[str, Any]:
        """What an engine is told of a scenario beside its fleet."""
        changes = self._as_read(board, self._changes(board, scenario))
        return changes | {"closures": scenario.closures_table()}

    def inputs(
        self, board: Board, scenario: Scenario, label: str = "", **more: Any
    ) -> tuple[Engine, PlanInputs, Stopwatch]:
        """A scenario's engine, and its question as read, with `more` options."""
        engine = self.region_of(board, scenario).engine
        fleet = self.fleet(scenario, label or board.fleet_name or "The fleet")
        with progress.hushed():
            return engine, *engine.read(fleet, self.changes_of(board, scenario) | more)

    def evaluation(self, board: Board, scenario: Scenario, label: str = "", **more: Any) -> Outcome:
        engine, inputs, watch = self.inputs(board, scenario, label, **more)
        return engine.evaluate(inputs, watch, set())

    def plan(self, board: Board, scenario: Scenario, **more: Any) -> Outcome:
        """The scenario's plan. One with `more` options does not go on from earlier plans."""

        def make() -> Outcome:
            engine, inputs, watch = self.inputs(board, scenario, **more)
            return engine.plan(inputs, watch, afresh=bool(more))

        key = grounds_of(board, scenario), board.files.get("zones"), more
        return titled(self._plans.get(key, make), board)

    def sizing(
        self, board: Board, scenario: Scenario, share: float, **more: Any
    ) -> tuple[Outcome, pd.DataFrame]:
        """The plan for the fewest vehicles that reach this share, and the curve."""
        from geomfl.planning.sizing.fewest import check_size_options

        def make() -> tuple[Outcome, pd.DataFrame]:
            engine, inputs, watch = self.inputs(board, scenario, objective=None, **more)
            check_size_options(inputs.options)
            return engine.size(inputs, watch, share)

        key = grounds_of(board, scenario), board.files.get("zones"), share, more
        outcome, curve = self._sizings.get(key, make)
        return titled(outcome, board), curve

    def simulation(
        self, board: Board, named: dict[str, Scenario], load: dict[str, float]
    ) -> SimulationSummary:
        """Simulate the first scenario, against the fleet of the second if there is one."""
        first = next(iter(named.values()))
        engine, changes = self.region_of(board, first).engine, self.changes_of(board, first)
        own = {name: changes[name] for name in changes.keys() & declared_in(SimulateOptions)}
        fleet, *others = (self.fleet(one, name) for name, one in named.items())
        with progress.hushed():
            asked = engine.read_simulation(fleet, own | load, against=others[0] if others else None)
        return engine.simulate(*asked).summary

    def shown_evaluation(self, board: Board, scenario: Scenario) -> ShownEvaluation | None:
        """What the page shows of a scenario, or None if no vehicle is free."""
        base_map = self.region_of(board, scenario).base_map
        if not scenario.free:
            return None
        return self._evaluations.get(
            (base_map.key, grounds_of(board, scenario)),
            lambda: base_map.showing(self.evaluation(board, scenario, **_OF_PAGES)),
        )

    def metres_to_roads(
        self, board: Board, profile: str | None, lat: ArrayLike, lon: ArrayLike
    ) -> Floats:
        """How far each place is from a road where a vehicle can stop."""
        roads = self.region(board, profile).engine.roads
        return roads.snapper(self.options).snap(np.array(lat, float), np.array(lon, float)).metres


def grounds_of(board: Board, scenario: Scenario) -> tuple[Any, ...]:
    """All that the figures of a scenario rest on, as the key of a cache."""
    files = {role: board.files[role] for role in _files_of(board).keys() - _OF_PAGES}
    own = scenario.vehicles, scenario.closures, scenario.options, scenario.profile, board.units
    return board.roads, board.demand, board.fleet_name, files, _kind_called(board, scenario), *own


def log_is_demand(board: Board) -> bool:
    log = board.files.get("log")
    return log is not None and files_of(log.source) == files_of(board.demand.source)


def _kind_called(board: Board, scenario: Scenario) -> str | None:
    """The one kind, of several in the fleet, that went to the calls chosen from the log.

    Were the others to answer too, engines' calls would be reached by engines and trucks.
    """
    if not (log_is_demand(board) and (chosen := board.demand.hints.get("only"))):
        return None
    kinds = kinds_among([*scenario.vehicles, *board.start.vehicles])
    called = kinds.keys() & {key(value) for values in chosen.values() for value in values}
    return kinds[called.pop()][0] if len(called) == 1 < len(kinds) else None


def _names_shifts(fleet: Points) -> bool:
    return bool(fleet.table["shift"].ne("").any())


def _has_times(region: Region) -> bool:
    return bool((demand := region.engine.demand) and "when" in demand.hints_used)


def titled(result: Result, board: Board) -> Result:
    """A result under the board's title, which is no reason to work it out again."""
    settings = result.summary.settings | {"title": board.title or None}
    return replace(result, summary=replace(result.summary, settings=settings))


def _files_of(board: Board) -> dict[str, Any]:
    """The board's files that are options of a plan."""
    options = declared_in(PlanOptions)
    return {role: file.source for role, file in board.files.items() if role in options}


def _probes(network: Network) -> pd.DataFrame:
    """A vehicle on each of the larger road systems, so that the demand is seen without a fleet."""
    nodes, edges = network.graph.nodes, network.graph.edges
    stops = np.flatnonzero(nodes.stop)
    system = components(edges.tail, edges.head, len(nodes), "strong")[stops]
    _, first, size = np.unique(system, return_index=True, return_counts=True)
    chosen = stops[first[np.argsort(-size, kind="stable")[:_PROBES]]]
    return pd.DataFrame({"lat": nodes.lat[chosen], "lon": nodes.lon[chosen]})

"""The engines behind a board, and the latest of their answers."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from geomfl._core import progress
from geomfl._core.arrays import Floats
from geomfl._core.checked_options import changed, unit_of
from geomfl._core.declared_options import declared_in
from geomfl._core.latest import Latest
from geomfl._core.progress import Stopwatch
from geomfl.api.engine import Engine
from geomfl.errors import GeomflError
from geomfl.inputs.fleet import read_fleet
from geomfl.inputs.points import Points
from geomfl.inputs.table.hints import Hints
from geomfl.network.build.systems import components
from geomfl.network.network import Network
from geomfl.options import PlanOptions, SimulateOptions
from geomfl.output.notation import Notation
from geomfl.planning.outcome import Outcome
from geomfl.planning.problem import PlanInputs
from geomfl.simulation.summary import SimulationSummary
from geomfl.web.base_map import BaseMap, ShownEvaluation
from geomfl.web.board import Board, Scenario
from geomfl.web.board_files import RoadSource

_PROBES = 100
_NOT_FOR_PROBES = dict.fromkeys(
    ("closures", "needs", "rate", "busy", "capacity", "candidates", "objective")
)
"""Options that the probes go without, since they could refuse such a fleet or shut roads."""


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
        self.notation = Notation(unit_of(options), options["units"])
        self._networks: Latest[Network] = Latest(2)
        self._regions: Latest[Region] = Latest(2)
        self._plans: Latest[Outcome] = Latest(2)
        self._evaluations: Latest[ShownEvaluation] = Latest(12)

    def options_of(self, board: Board, scenario: Scenario) -> PlanOptions:
        return changed(self.options, **_files_of(board), **dict(scenario.options))

    def network(
        self, roads: RoadSource, profile: str | None = None, ready: Network | None = None
    ) -> Network:
        """The opened roads. `ready` is their network, if the caller has it already."""
        return self._networks.get(
            (roads, profile), lambda: Network((ready or roads.opened(profile)).graph)
        )

    def region(self, board: Board, profile: str | None = None) -> Region:
        """The engine and the base map for the board's roads and demand."""
        if (roads := board.roads) is None:
            raise GeomflError("There are no roads yet. Choose a city, or drop a file of roads.")

        def make() -> Region:
            network, demand = self.network(roads, profile), board.demand
            engine = Engine(network, demand.source, {**self.options, **demand.hints})
            with progress.hushed():
                probes = self._fleet(_probes(network), _NOT_FOR_PROBES, "")
                # --when may be meant for the shifts of a fleet that is yet to come.
                probes = replace(probes, hints_used=probes.hints_used | {"when"})
                asked = engine.read(probes, _NOT_FOR_PROBES)
            progress.status("Drawing the streets")
            return Region(engine, BaseMap(engine.evaluate(*asked, set())))

        return self._regions.get((roads, profile, board.demand), make)

    def _read(
        self, engine: Engine, fleet: pd.DataFrame, options: dict[str, Any], label: str = ""
    ) -> tuple[PlanInputs, Stopwatch]:
        """Read a question's inputs. `label` is what messages call the fleet."""
        with progress.hushed():
            return engine.read(self._fleet(fleet, options, label), options)

    def _fleet(self, table: pd.DataFrame, options: dict[str, Any], label: str) -> Points:
        """Read a fleet from the page or the API. `label` is what messages call it."""
        own = changed(self.options, **options)
        points = read_fleet(table, Hints(), unit_of(own), own["capacity"])
        return replace(points, label=label or points.label, hints_used=self.fleet_hints)

    def answer(
        self, board: Board, question: str, fleet: pd.DataFrame, options: dict[str, Any]
    ) -> Outcome:
        """Answer a question of the API, which knows nothing of the page's edits."""
        engine = self.region(board).engine
        asked = self._read(engine, fleet, options)
        return engine.plan(*asked) if question == "plan" else engine.evaluate(*asked, set(options))

    def _question(
        self, board: Board, scenario: Scenario
    ) -> tuple[Engine, pd.DataFrame, dict[str, Any]]:
        """A scenario's engine, its free vehicles, and its changes to the options."""
        engine = self.region(board, scenario.profile).engine
        if not scenario.free:
            raise GeomflError("No vehicle is free. Add one, or open a fleet.")
        options = dict(scenario.options, **_files_of(board), closures=scenario.closures_table())
        return engine, scenario.fleet_table(), options

    def evaluation(self, board: Board, scenario: Scenario, label: str = "fleet.csv") -> Outcome:
        engine, fleet, options = self._question(board, scenario)
        return engine.evaluate(*self._read(engine, fleet, options, label), set())

    def plan(self, board: Board, scenario: Scenario) -> Outcome:
        def make() -> Outcome:
            engine, fleet, options = self._question(board, scenario)
            return engine.plan(*self._read(engine, fleet, options, "fleet.csv"))

        return self._plans.get(
            (board.roads, board.demand, *board.files.values(), scenario.but()), make
        )

    def simulation(
        self, board: Board, named: dict[str, Scenario], load: dict[str, float]
    ) -> SimulationSummary:
        """Simulate the first scenario, against the fleet of the second if there is one."""
        engine, _, options = self._question(board, next(iter(named.values())))
        own = {name: options[name] for name in options.keys() & declared_in(SimulateOptions)}
        with progress.hushed():
            fleet, *others = (
                self._fleet(*self._question(board, one)[1:], name) for name, one in named.items()
            )
            asked = engine.read_simulation(fleet, own | load, against=others[0] if others else None)
        return engine.simulate(*asked).summary

    def shown_evaluation(self, board: Board, scenario: Scenario) -> ShownEvaluation | None:
        """What the page shows of a scenario, or None if no vehicle is free."""
        base_map = self.region(board, scenario.profile).base_map
        if not scenario.free:
            return None
        return self._evaluations.get(
            (base_map.key, *board.files.values(), scenario.but()),
            lambda: base_map.showing(self.evaluation(board, scenario)),
        )

    def metres_to_roads(
        self, board: Board, profile: str | None, lat: ArrayLike, lon: ArrayLike
    ) -> Floats:
        """How far each place is from a road where a vehicle can stop."""
        roads = self.region(board, profile).engine.roads
        return roads.snapper(self.options).snap(np.array(lat, float), np.array(lon, float)).metres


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

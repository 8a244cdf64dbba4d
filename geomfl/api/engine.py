"""What stands behind a `Planner`, a batch and the desk: roads and a demand, kept ready.

A question has two steps. Reading needs the user's files, and the step that answers does not, so a
batch can take that one on another machine. Warnings are handed back, not issued.

The search is imported by the questions that need it, so that a simulation does not wait for it.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import pandas as pd

from geomfl._core.checked_options import (
    checked,
    idle_in_evaluation,
    in_full,
    only,
    refuse,
    unit_of,
    without,
    without_effect,
)
from geomfl._core.progress import Stopwatch
from geomfl.errors import spelled
from geomfl.inputs.points import Points, Source
from geomfl.network.network import Network
from geomfl.options import (
    DemandOptions,
    PlanOptions,
    PostingsOptions,
    QuestionOptions,
    SimulateOptions,
    SnapOptions,
)
from geomfl.output.map.tiles import tile_layer
from geomfl.planning.outcome import Outcome
from geomfl.planning.problem import PlanInputs
from geomfl.results import Tradeoff, tradeoff_of
from geomfl.simulation.runs import ABOUT_MOVE_UP, SimulationInputs, read_simulation, run_simulation
from geomfl.simulation.summary import Simulated, sum_up
from geomfl.snapping.on_roads import PreparedRoads, demand_points

if TYPE_CHECKING:
    from geomfl.planning.postings_summary import PostingTable
    from geomfl.planning.replanning import PlanMemory


class Engine:
    """Answers the questions about one network and one demand, one question at a time."""

    def __init__(self, network: Network, demand: Source | None, options: Mapping[str, Any]) -> None:
        """Read the demand. The `options` are the defaults of every question."""
        self.roads, self._options = PreparedRoads(network), checked(options, PlanOptions)
        self._watch = Stopwatch()
        self._memory: PlanMemory | None = None
        self._source = demand.copy() if isinstance(demand, pd.DataFrame) else demand
        self.demand = demand_points(self._source, self._options, network)
        self._watch.lap("read")

    def read(
        self, fleet: Source | Points, changes: Mapping[str, Any]
    ) -> tuple[PlanInputs, Stopwatch]:
        """Read the files of a plan, with these `changes` to the default options."""
        from geomfl.planning.posing import read_inputs

        watch, options = self._next_watch(), checked({**self._options, **changes}, PlanOptions)
        tile_layer(options["tiles"])  # refused now, not after the search
        inputs = read_inputs(fleet, self._demand_for(options), options, self.roads.network)
        watch.lap("read")
        return inputs, watch

    def read_simulation(
        self,
        fleet: Source | Points,
        changes: Mapping[str, Any],
        log: Source | None = None,
        against: Source | Points | None = None,
        demand: Source | Points | None = None,
    ) -> tuple[SimulationInputs, Stopwatch]:
        """Read the files of a simulation. It takes of the defaults only what it has a use for."""
        watch, asked = self._next_watch(), checked(changes, SimulateOptions)
        unused = [
            *([] if log is None else ["rate"]),
            *([] if asked["move_up"] else ABOUT_MOVE_UP),
            # These would be in km, and a simulation is in minutes.
            *([] if unit_of(self._options) == "min" else ["target", "max_move"]),
        ]
        defaults = only(without(self._options, unused), SimulateOptions)
        options = checked({**defaults, **changes}, SimulateOptions)
        if demand is None and (log is None or asked["move_up"]):
            demand = self._demand_for(options)
        inputs = read_simulation(fleet, demand, log, against, options, asked, self.roads.network)
        watch.lap("read")
        return inputs, watch

    def postings(self, fleet: Source, changes: Mapping[str, Any]) -> "PostingTable":
        """Read the files of a posting table, and make it. A load takes the default one's place."""
        from geomfl.planning.postings import make_table, read_postings

        watch = self._next_watch()
        unused = [
            "max_move",
            *(["busy", "rate"] if changes.get("busy") or changes.get("rate") else []),
            *([] if unit_of(self._options) == "min" else ["target"]),
        ]
        defaults = only(without(self._options, unused), PostingsOptions)
        options = checked({**defaults, **changes}, PostingsOptions)
        inputs = read_postings(fleet, self._demand_for(options), options, self.roads.network)
        watch.lap("read")
        with self.roads.in_use:
            return make_table(self.roads, inputs, watch)

    def _next_watch(self) -> Stopwatch:
        """A question's stopwatch. The first question is also charged for reading the demand."""
        watch, self._watch = Stopwatch(**self._watch.stages), Stopwatch()
        return watch

    def _demand_for(self, options: QuestionOptions) -> Source | Points | None:
        """The demand as it was read, or its source if these options read it differently."""
        # The snapping distance sets a raster's window.
        same = all(
            in_full(options, group) == in_full(self._options, group)
            for group in (DemandOptions, SnapOptions)
        )
        if self.demand and "when" in self.demand.hints_used:
            same &= options["when"] == self._options["when"]
        return self.demand if same else self._source

    def plan(self, inputs: PlanInputs, watch: Stopwatch, afresh: bool = False) -> Outcome:
        """Make a plan. One that is made `afresh` does not depend on those before it."""
        from geomfl.planning import plans, posing, replanning

        with self.roads.in_use:
            self._memory = self._memory or replanning.PlanMemory()
            problem = posing.pose_problem(self.roads, inputs, watch)
            return plans.make_plan(problem, watch, None if afresh else self._memory)

    def evaluate(self, inputs: PlanInputs, watch: Stopwatch, given: set[str]) -> Outcome:
        """Score the fleet. `given` names the options of this very question, not the defaults."""
        from geomfl.planning import plans, posing

        options = inputs.options
        remedy = "Use plan, with --max-moves=0 if the others are to stay."
        refuse(options, given & {"add", "remove"}, "evaluate", remedy)
        inputs = replace(inputs, options=without(options, ["add", "remove"]))
        idle = without_effect(options, given & idle_in_evaluation(options), "evaluate moves nobody")
        with self.roads.in_use:
            problem = posing.pose_problem(self.roads, inputs, watch)
            return plans.evaluate_positions(problem, watch, idle)

    def tradeoff(
        self, inputs: PlanInputs, watch: Stopwatch, steps: int
    ) -> tuple[Tradeoff, list[str]]:
        """Trace the curve, and hand back its warnings too."""
        from geomfl.planning import plans, posing, tradeoff

        with self.roads.in_use:
            problem = posing.pose_problem(self.roads, inputs, watch)
            table, note, warnings = tradeoff.trace_tradeoff(problem, steps)
            today = plans.evaluate_positions(problem, watch, [])
        every = dict.fromkeys([*today.summary.warnings, *map(spelled, warnings)])
        summary = replace(today.summary, warnings=tuple(every))
        return tradeoff_of(table, note, summary, today.inputs), warnings

    def size(
        self, inputs: PlanInputs, watch: Stopwatch, share: float
    ) -> tuple[Outcome, pd.DataFrame]:
        """The plan for the fewest vehicles that reach the share, and the curve."""
        from geomfl.planning.posing import as_it_stands
        from geomfl.planning.sizing.fewest import size_fleet

        with self.roads.in_use:
            return size_fleet(as_it_stands(self.roads, inputs, watch, may_add=True), share, watch)

    def simulate(self, inputs: SimulationInputs, watch: Stopwatch) -> Simulated:
        """Answer the calls one by one with each fleet."""
        with self.roads.in_use:
            return sum_up(run_simulation(self.roads, inputs, watch), watch)

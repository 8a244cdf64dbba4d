"""`geomfl plan`, `evaluate` and `demo`."""

from dataclasses import replace
from pathlib import Path

import geomfl
from geomfl._core import demo as town
from geomfl._core.checked_options import checked
from geomfl._core.progress import Stopwatch
from geomfl._core.publish import check_bundle
from geomfl.options import ABOUT_DEMAND, ABOUT_MOVES, AreaOptions, PlanOptions, ProfileOptions
from geomfl.output.plan_folder import plan_bundle
from geomfl_cli.flags import Demand, Fleet, Output, with_flags
from geomfl_cli.head_start import network_of
from geomfl_cli.plan_text import show_plan
from geomfl_cli.terminal import finish, progress_shown


@with_flags("plan")
def plan(
    area: AreaOptions, options: PlanOptions, output: Output, fleet: Fleet, demand: Demand = None
) -> None:
    """Find who should drive where, and write a map and GIS files."""
    _answer("plan", area, (fleet, demand), options, output)


@with_flags("evaluation", hidden=[*ABOUT_MOVES, "reference_speed", "add", "remove"])
def evaluate(
    area: AreaOptions, options: PlanOptions, output: Output, fleet: Fleet, demand: Demand = None
) -> None:
    """Score and map the fleet as it stands."""
    _answer("evaluate", area, (fleet, demand), options, output)


@with_flags(
    "demo",
    hidden=[*ABOUT_DEMAND, "max_snap"],
    area=ProfileOptions,
    defaults={"move_cost": town.MOVE_COST},
)
def demo(area: ProfileOptions, options: PlanOptions, output: Output) -> None:
    """Plan a made-up town that comes with geomfl. Needs no internet."""
    roads, fleet, demand = town.town_files()
    town_area = checked({**area, "network": roads}, AreaOptions)
    output = output._replace(inputs=(*output.inputs, roads, fleet, demand))
    _answer("plan", town_area, (fleet, demand), options, output, name=town.NAME)


def _answer(
    question: str,
    area: AreaOptions,
    tables: tuple[Path, Path | None],
    options: PlanOptions,
    output: Output,
    name: str = "",
) -> None:
    """Ask the library's function `question`, then save and print the plan.

    `tables` are the fleet and the demand, and `name` is that of the place.
    """
    with progress_shown(output.quiet):
        watch = Stopwatch()
        check_bundle(plan_bundle(options["zones"] is not None), output.path, output.inputs)
        network, ask = network_of(area, options, name), getattr(geomfl, question)
        watch.lap("start")
        from geomfl.results import outcome_in

        outcome = outcome_in(ask(network, *tables, **options))
        # The saved times include the start, of which the library knows nothing.
        seconds = Stopwatch(**watch.stages, **outcome.summary.seconds).seconds()
        summary = replace(outcome.summary, seconds=seconds)
        result = geomfl.Plan(replace(outcome, summary=summary))
        result.save(output.path)
    finish(
        output,
        output.path / "map.html",
        lambda: show_plan(summary, outcome.vehicles, output.path, outcome.removed),
        interrupted=summary.stopped == "interrupted",
    )

"""A posting table from the user's files: whose it is, its best order, and a simulation of it."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from geomfl._core import progress
from geomfl._core.arrays import Floats, Ints
from geomfl._core.checked_options import changed, only, without, without_effect
from geomfl._core.declared_options import EVERY
from geomfl._core.progress import Stopwatch
from geomfl._core.wording import counted, quote, quote_all
from geomfl.errors import GeomflError, spelled
from geomfl.inputs.fleet import kinds_in, on_duty, read_fleet
from geomfl.inputs.points import Points, Source
from geomfl.inputs.posting_table import POST
from geomfl.inputs.records.incidents import LoggedDemand
from geomfl.inputs.table.hints import Hints
from geomfl.inputs.table.names import best_match
from geomfl.inputs.table.sheet import as_text
from geomfl.network.network import Network
from geomfl.network.streets import street_names
from geomfl.options import PlanOptions, PostingsOptions, SimulateOptions
from geomfl.planning.needs import NOT_NEEDED, selection_of
from geomfl.planning.postings_model import Part, Week, best_tables
from geomfl.planning.postings_summary import PostingsSummary, PostingTable, Rank, TableTrial
from geomfl.simulation.runs import SimulationInputs, read_simulation, run_simulation
from geomfl.simulation.summary import SimulationSummary, sum_up
from geomfl.snapping.duty import has_shifts, part_of
from geomfl.snapping.on_roads import OnRoads, PreparedRoads, put_on_roads
from geomfl.snapping.snapper import Snapper, vehicles_named
from geomfl.snapping.vehicles import Measure
from geomfl.solver.clock import Clock

_LEAST_CALLS, _CALLS_PER_VEHICLE = 20_000, 100
_STEP_MIN = 15
"""The week is looked at every so many minutes."""
_ANY_RATE = 1e-9
"""It stands for the rate while the files are read from which --busy gives the real one."""


@dataclass(frozen=True, eq=False)
class PostingsInputs:
    """The files of a table, as those of the simulation that will try it."""

    options: PostingsOptions
    simulation: SimulationInputs
    kind: str | None
    """The kind that --needs has picked."""
    off_duty: list[str]
    """The vehicles of that kind that --when leaves out."""


def read_postings(
    fleet: Source, demand: Source | Points | None, options: PostingsOptions, network: Network
) -> PostingsInputs:
    """Read every file, and keep of the fleet those of one kind that are on duty at --when."""
    busy = options["busy"]
    if busy is not None and options["rate"] is not None:
        raise GeomflError("--busy and --rate each say how busy the fleet is. Give one of them.")
    if busy is not None and not (busy and options["busy_min"]):
        raise GeomflError(
            "A posting table is for vehicles that get busy. Give --busy and --busy-min above 0."
        )
    whole = read_fleet(fleet, Hints.of(options), "min")
    own, kind = _of_one_kind(whole, options)
    asked = without(only(options, SimulateOptions), ["candidates", "max_move"])
    settings = changed(only(options, SimulateOptions), rate=options["rate"] or _ANY_RATE)
    inputs = read_simulation(own, demand, None, None, settings, asked, network)
    if busy is None and options["rate"] is None and inputs.kinds is None:
        raise GeomflError(
            "The table depends on how busy the fleet is. Give --busy, the share of the time that a "
            "vehicle is out, as 0.4; or --rate, the calls an hour; or a log as the --demand."
        )
    if sites := inputs.candidates:  # a post is one place, so a polygon counts as a point in it
        inputs = replace(inputs, candidates=replace(sites, table=sites.table.assign(polygon=None)))
    ids = own.table["id"]
    return PostingsInputs(options, inputs, kind, ids[~ids.isin(inputs.fleet.table["id"])].tolist())


def _of_one_kind(fleet: Points, options: PostingsOptions) -> tuple[Points, str | None]:
    if options["needs"] is None:
        if len(kinds := sorted(kinds_in(fleet).values())) > 1:
            raise GeomflError(
                f"{fleet.label} has the kinds {quote_all(kinds)}, and a posting table is for one. "
                f'Pick it, as in --needs="1 {kinds[-1]}". If all are to stand in for each other, '
                "remove the column of kinds."
            )
        return fleet, None
    selection = selection_of(fleet, only(options, PlanOptions))
    kind = selection.needs[0].kind
    if selection.is_alarm:
        raise GeomflError(
            f"--needs {quote(options['needs'])} asks for several vehicles, but a posting table is "
            f'for the first to arrive, of one kind. Give --needs="1 {kind}".'
        )
    return part_of(fleet, selection.set_aside != NOT_NEEDED), kind


def make_table(roads: PreparedRoads, given: PostingsInputs, watch: Stopwatch) -> PostingTable:
    """Find the best order under the model, and then simulate it beside the present posts."""
    options = given.options
    inputs, week, busy_min = _under_load(roads, given, watch)
    placed = _of_own_calls(put_on_roads(roads, inputs, Measure(), watch, 1), inputs)
    posts = _approved_posts(inputs, roads.snapper(options))
    progress.status("Ordering the posts")
    with Clock(options["time_limit"]).catching_ctrl_c() as clock:
        parts = best_tables(placed, posts["node"].to_numpy(), week, options["gap"], clock)
    if not parts:
        raise GeomflError(
            f"{inputs.fleet.label}: no vehicle can follow a table. Each is fixed, or on roads that "
            "lead to no post or to no demand. Check the fleet, and any --candidates and --closures."
        )
    watch.lap("solve")
    graph, ranks = placed.travel.graph, _ranks(parts, posts, placed)
    table = ranks[["rank", "post", "lat", "lon", *(["part"] if len(parts) > 1 else [])]]
    table = table.assign(kind=given.kind) if given.kind else table
    followed = ranks.assign(id=ranks["post"], row=ranks["rank"], kind="")
    trial = replace(inputs, postings=Points("the table", None, followed, ranks[[]], ()))
    simulated = sum_up(run_simulation(roads, trial, watch), watch).summary
    demand = np.array([part.demand for part in parts]) / sum(part.demand for part in parts)
    mean, bound = demand @ [(part.order.cost, part.order.bound) for part in parts]
    stops = {part.order.stopped for part in parts}
    moving = np.concatenate([part.vehicles for part in parts])
    idle = without_effect(options, ["max_move"], "a table may send any vehicle to any post")
    own_warnings = [*placed.demand.first_warnings, *_unused(posts, placed, parts), *idle]
    summary = PostingsSummary(
        provenance=simulated.provenance,
        vehicles=len(inputs.fleet.table),
        kind=given.kind,
        staying=tuple(np.delete(inputs.fleet.table["id"].to_numpy(object), moving)),
        posts=len(posts),
        posts_from="candidates" if inputs.candidates else "fleet",
        busy=float(week.busy.mean() / week.on_duty.sum(axis=0).mean()),
        rate=inputs.options["rate"] or 0.0,
        busy_min=busy_min,
        reached=simulated.fleet.reached,
        table=tuple(Rank(*row) for row in ranks.itertuples(index=False)),
        formula_mean=float(mean),
        lower_bound=float(bound),
        gap=float(1 - bound / mean) if mean else 0.0,
        stopped=next(
            one for one in ("interrupted", "time_limit", "converged", "gap") if one in stops
        ),
        simulated=_trial(simulated),
        notes=(*map(spelled, _notes(given, parts, len(posts))), *(simulated.notes or ())),
        warnings=tuple(dict.fromkeys([*map(spelled, own_warnings), *simulated.warnings])),
        caveats=tuple(plain for _, plain in simulated.caveats if plain),
        settings={
            "command": "postings",
            **graph.profile.as_options(),
            **replace(inputs, options=options).settings(PostingsOptions),  # type: ignore[arg-type]
            "hospitals": inputs.hospitals and inputs.hospitals.label,
        },
        seconds=watch.seconds(),
    )
    return PostingTable(summary, table, graph, placed.demand, inputs.paths + graph.sources)


def _under_load(
    roads: PreparedRoads, given: PostingsInputs, watch: Stopwatch
) -> tuple[SimulationInputs, Week, float]:
    """The simulation at its rate, the week, and the minutes that a call keeps vehicles busy.

    The calls of a log last longer where the drive does, so their minutes are simulated. With
    --busy that is done twice, since the rate follows from the minutes and changes them.
    """
    options, inputs = given.options, given.simulation
    duty, minutes = on_duty(inputs.fleet)[:, ::_STEP_MIN], options["busy_min"]
    kept_busy = (options["busy"] or 0) * duty.sum(axis=0).mean()
    rate = options["rate"]
    hourly: Floats = np.ones(1)
    for _ in range(0 if inputs.kinds is None else 2 if kept_busy else 1):
        probe = _at_rate(inputs, 60 * kept_busy / minutes if kept_busy else rate)
        runs = run_simulation(roads, probe, watch)
        run, rate, hourly = runs.replays[0], runs.source.rate, runs.source.hourly_rate
        minutes = float(run.busy_s[run.went].sum() / 60 / len(run.calls.node))
    rate = 60 * kept_busy / minutes if kept_busy else rate or 0.0
    shape = np.resize(np.repeat(hourly / hourly.mean(), 60 // _STEP_MIN), duty.shape[1])
    return (
        _at_rate(inputs, rate),
        Week(shape / shape.sum(), shape * rate * minutes / 60, duty),
        minutes,
    )


def _at_rate(inputs: SimulationInputs, rate: float | None) -> SimulationInputs:
    """The simulation with days enough for steady figures: whole weeks, if the hours differ."""
    calls = max(_LEAST_CALLS, _CALLS_PER_VEHICLE * len(inputs.fleet.table))
    step = 7 if inputs.kinds or has_shifts(inputs.fleet) else 1
    days = (
        min(step * np.ceil(calls / (24 * step * rate)), EVERY["days"].spec.most) if rate else None
    )
    return replace(inputs, options=changed(inputs.options, rate=rate, days=days))


def _of_own_calls(placed: OnRoads, inputs: SimulationInputs) -> OnRoads:
    """The same with only those incidents of a log that are the fleet's work."""
    if not (inputs.kinds and isinstance(inputs.demand, LoggedDemand)):
        return placed
    is_own = np.zeros(len(placed.demand.node), bool)
    is_own[inputs.demand.of_log[inputs.kinds.kept]] = True
    return replace(placed, demand=replace(placed.demand, served=placed.demand.served & is_own))


def _approved_posts(inputs: SimulationInputs, snapper: Snapper) -> pd.DataFrame:
    """The candidates, or else the fleet's own places: post, lat, lon, and a node for each."""
    points = inputs.candidates or inputs.fleet
    table = points.table
    name = table["name"] if inputs.candidates else "Post of " + table["id"]
    if column := best_match(list(points.extras), POST[:1] if inputs.candidates else POST):
        name = name.where((own := as_text(points.extras[column])) == "", own)
    posts = table[["lat", "lon"]].assign(post=name, node=snapper.snap_points(points).node)
    return posts[posts["node"] >= 0].drop_duplicates("node")


def _ranks(parts: list[Part], posts: pd.DataFrame, placed: OnRoads) -> pd.DataFrame:
    """A row for each rank, with the fields of `Rank`."""
    ranks = pd.concat(
        posts.iloc[part.post].assign(
            part=number, free=range(1, len(part.post) + 1), share=part.share, mean=part.mean
        )
        for number, part in enumerate(parts, 1)
    ).reset_index(drop=True)
    street = street_names(placed.travel.graph, ranks["node"].to_numpy())
    ranks = ranks.assign(rank=ranks.index + 1, street=street)
    return ranks[["rank", "post", "lat", "lon", "street", "part", "free", "share", "mean"]]


def _trial(simulated: SimulationSummary) -> TableTrial:
    moving = simulated.postings
    assert moving is not None
    return TableTrial(
        days=simulated.days,
        table=simulated.fleet,
        present_posts=moving.without,
        difference=moving.difference,
        moves_per_call=moving.moves_per_call,
        moves_per_vehicle_day=moving.moves_per_vehicle_day,
        move_min=moving.minutes / max(moving.moves, 1),
    )


def _notes(given: PostingsInputs, parts: list[Part], posts: int) -> list[str]:
    inputs, notes = given.simulation, []
    if given.off_duty:
        notes.append(f"Left out, as not on duty throughout: {vehicles_named(given.off_duty)}.")
    if inputs.candidates is None:
        notes.append(
            f"The table uses only the {counted(posts, 'place')} where the fleet stands now. To "
            "choose among more, list the approved posts in --candidates."
        )
    else:
        notes.append(
            "Part of any gain may come from better posts alone. To see which part, plan for the "
            "same load and candidates, and simulate that plan's moves.csv with this table."
        )
    if any(len(part.post) > len(part.order.sites) for part in parts):
        notes.append(
            "There are more vehicles than posts, so the last ranks are further vehicles at posts "
            "that are filled already. The proof says nothing of their order."
        )
    if has_shifts(inputs.fleet):
        notes.append(
            "This one table is for all hours, and counts each vehicle during its shift. For a "
            "table for the day or for the night, give --when."
        )
    return notes


def _unused(posts: pd.DataFrame, placed: OnRoads, parts: list[Part]) -> list[str]:
    """Warn of posts that no vehicle of the table can use."""
    system, node = placed.travel.system, posts["node"].to_numpy()
    used: Ints = np.array([system[node[part.post[0]]] for part in parts])
    if not (names := posts["post"][~np.isin(system[node], used)].tolist()):
        return []
    return [
        f"{counted(len(names), 'post')} ({quote_all(names, 5)}) could not be used: no vehicle that "
        "may move can drive there and back, or those roads have no demand."
    ]

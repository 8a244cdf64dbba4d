"""The questions that users ask: `Planner`, and a function for asking it just once."""

from typing import Any, Unpack

from geomfl._core.checked_options import checked, only, without_effect
from geomfl._core.declared_options import spell_out_options
from geomfl.api.engine import Engine
from geomfl.errors import warn
from geomfl.inputs.fleet import no_fleet
from geomfl.inputs.points import Source
from geomfl.network.network import Network, require_network
from geomfl.options import (
    NOT_IN_TRADEOFF,
    PlanOptions,
    PostingsOptions,
    ShareOptions,
    SimulateOptions,
    SizeOptions,
    StepOptions,
    TradeoffOptions,
)
from geomfl.results import Plan, Postings, Simulation, Sizing, Tradeoff


class Planner:
    """A network, its demand and their distances, which answer many questions.

    An answer is that of the function of the same name with the same arguments. It comes sooner,
    since the demand is read and the roads are indexed only once. In a city, a plan for nearly the
    same fleet as one of the last three goes on from that one. It has a proof of its own, and may
    differ from a fresh plan within its gap. Threads may share a planner, and take turns.
    """

    @spell_out_options
    def __init__(
        self, network: Network, demand: Source | None = None, **options: Unpack[PlanOptions]
    ) -> None:
        """Read the demand, and keep the options as the defaults of every question.

        The demand is read again only for a question that reads it differently, as with another
        ``demand_column``. The other files are read for each question.

        Parameters
        ----------
        network : Network
            The roads.
        demand : str | PathLike | DataFrame, optional
            Where the demand is, with a weight or with a row for each call. Without it, the demand
            is estimated from the streets.
        **options
            The keywords of `PlanOptions`.

        Raises
        ------
        GeomflError
            If the demand or an option is at fault.

        Examples
        --------
        >>> network = geomfl.Network.from_file("data/town.osm.gz")
        >>> planner = geomfl.Planner(network, "data/demand.csv", calls=40)
        >>> [planner.plan("data/fleet.csv", max_moves=n).summary["moved"] for n in (1, 2)]
        [1, 2]
        """
        require_network(network)
        self._engine = Engine(network, demand, options)

    @spell_out_options
    def plan(self, fleet: Source, **options: Unpack[PlanOptions]) -> Plan:
        """Find who should drive where.

        An option that is not given is the planner's own, and ``None`` restores the default.

        Parameters
        ----------
        fleet : str | PathLike | DataFrame
            Where the vehicles stand: ``id``, ``lat`` and ``lon``, and optionally ``speed_kmh``,
            ``weight``, ``fixed``, ``max_move``, ``turnout_min``, ``kind``, ``shift`` and ``count``.
        **options
            The keywords of `PlanOptions`.

        Returns
        -------
        Plan
            The moves, the response before and after, and the proof.

        Raises
        ------
        GeomflError
            If a file or an option is at fault, or the problem would not fit in memory.

        Examples
        --------
        >>> network = geomfl.Network.from_file("data/town.osm.gz")
        >>> planner = geomfl.Planner(network, "data/demand.csv", calls=40)
        >>> planner.plan("data/fleet.csv", max_moves=2)
        <Plan: 2 of 8 vehicles moved, mean ... min>
        """
        outcome = self._engine.plan(*self._engine.read(fleet, options))
        warn(outcome.summary.warnings)
        return Plan(outcome)

    @spell_out_options
    def evaluate(self, fleet: Source, **options: Unpack[PlanOptions]) -> Plan:
        """Score the fleet as it stands.

        An option that is not given is the planner's own. Those about moves and the search have no
        effect, and giving one here draws a warning.

        Parameters
        ----------
        fleet : str | PathLike | DataFrame
            Where the vehicles stand: ``id``, ``lat`` and ``lon``, and optionally ``speed_kmh``,
            ``weight``, ``fixed``, ``max_move``, ``turnout_min``, ``kind``, ``shift`` and ``count``.
        **options
            The keywords of `PlanOptions`.

        Returns
        -------
        Plan
            One in which nobody moves. It has no ``lower_bound`` and no ``gap``.

        Raises
        ------
        GeomflError
            If a file or an option is at fault, or the problem would not fit in memory.

        Examples
        --------
        >>> network = geomfl.Network.from_file("data/town.osm.gz")
        >>> planner = geomfl.Planner(network, "data/demand.csv", calls=40)
        >>> planner.evaluate("data/fleet.csv")
        <Plan: 0 of 8 vehicles moved, mean ... min>
        """
        outcome = self._engine.evaluate(*self._engine.read(fleet, options), set(options))
        warn(outcome.summary.warnings)
        return Plan(outcome)

    @spell_out_options
    def tradeoff(self, fleet: Source, **options: Unpack[TradeoffOptions]) -> Tradeoff:
        """Find plans from nobody moving to free moves.

        An option that is not given is the planner's own. ``move_weight``, ``tiles`` and ``zones``
        have no effect, and giving one here draws a warning.

        Parameters
        ----------
        fleet : str | PathLike | DataFrame
            Where the vehicles stand: ``id``, ``lat`` and ``lon``, and optionally ``speed_kmh``,
            ``weight``, ``fixed``, ``max_move``, ``turnout_min``, ``kind``, ``shift`` and ``count``.
        **options
            The keywords of `TradeoffOptions`.

        Returns
        -------
        Tradeoff
            A row for each plan, and the knee: the plan past which more driving buys little.

        Raises
        ------
        GeomflError
            If a file or an option is at fault, or the problem would not fit in memory.

        Examples
        --------
        >>> network = geomfl.Network.from_file("data/town.osm.gz")
        >>> planner = geomfl.Planner(network, "data/demand.csv", calls=40)
        >>> planner.tradeoff("data/fleet.csv", steps=4)
        <Tradeoff: 4 plans, knee at move_weight=...>
        """
        steps = checked({"steps": options.pop("steps", None)}, StepOptions)["steps"]
        inputs, watch = self._engine.read(fleet, {**options, "zones": None})
        reason = "a trade-off varies the move weight, and has no map and no zones"
        idle = without_effect(checked(options, PlanOptions), NOT_IN_TRADEOFF, reason)
        result, warnings = self._engine.tradeoff(inputs, watch, steps)
        warn([*warnings, *idle])
        return result

    @spell_out_options
    def size(self, fleet: Source | None = None, **options: Unpack[SizeOptions]) -> Sizing:
        """Find the fewest vehicles that reach a share of the demand within the first target.

        An option that is not given is the planner's own.

        Parameters
        ----------
        fleet : str | PathLike | DataFrame, optional
            Where the vehicles stand now. Without it, all are new.
        **options
            The keywords of `SizeOptions`.

        Returns
        -------
        Sizing
            The number, the proof that fewer cannot, the curve, and the plan for that number.

        Raises
        ------
        GeomflError
            If a file or an option is at fault, or the problem would not fit in memory.

        Examples
        --------
        >>> network = geomfl.Network.from_file("data/town.osm.gz")
        >>> planner = geomfl.Planner(network, "data/demand.csv")
        >>> planner.size(target=4, share=0.9)
        <Sizing: ... vehicles for 90 % within 4 min, and no fewer than ...>
        """
        from geomfl.planning.sizing.fewest import check_size_options

        share = checked({"share": options.pop("share", None)}, ShareOptions)["share"]
        inputs, watch = self._engine.read(no_fleet() if fleet is None else fleet, options)
        check_size_options(inputs.options)
        outcome, curve = self._engine.size(inputs, watch, share)
        warn(outcome.summary.warnings)
        return Sizing(outcome, curve)

    @spell_out_options
    def simulate(
        self,
        fleet: Source,
        *,
        log: Source | None = None,
        against: Source | None = None,
        **options: Unpack[SimulateOptions],
    ) -> Simulation:
        """Answer calls one by one on the roads, with vehicles that get busy.

        The calls are those of a `log`, or are drawn from the planner's demand at a ``rate``. An
        option that is not given is the planner's own, if this simulation has a use for it: a log
        takes the place of the planner's ``rate``, and its demand then only guides move-up. A
        simulation is in minutes, so it takes no ``target`` or ``max_move`` from a planner that
        measures length. Only the options that are given here draw a warning if they have no effect.

        Parameters
        ----------
        fleet : str | PathLike | DataFrame
            The vehicles' posts, as for `plan`. A plan's ``vehicles`` or its moves.csv will do.
        log : str | PathLike | DataFrame, optional
            A dispatch export, with a row for each incident or for each unit sent. It needs a time
            and a place. If it has arrivals, ``summary["recorded"]`` holds the recorded figures.
        against : str | PathLike | DataFrame, optional
            A second fleet, which meets the same calls under the same rules.
        **options
            The keywords of `SimulateOptions`.

        Returns
        -------
        Simulation
            Each call's response, each vehicle's load, and the figures with their intervals.

        Raises
        ------
        GeomflError
            If a file or an option is at fault, or the ``rate`` is more than a fleet can carry.

        Examples
        --------
        >>> network = geomfl.Network.from_file("data/town.osm.gz")
        >>> planner = geomfl.Planner(network, "data/demand.csv", calls=40)
        >>> posts = planner.plan("data/fleet.csv").vehicles
        >>> planner.simulate(posts, against="data/fleet.csv", rate=4, days=7)
        <Simulation: ... calls, 8 vehicles, mean ... min>
        """
        inputs, watch = self._engine.read_simulation(fleet, options, log, against)
        simulated = self._engine.simulate(inputs, watch)
        warn(simulated.summary.warnings)
        return Simulation(simulated)

    @spell_out_options
    def postings(self, fleet: Source, **options: Unpack[PostingsOptions]) -> Postings:
        """Find the order of posts of which the first n are filled when n vehicles are free.

        An option that is not given is the planner's own, if a table has a use for it.

        Parameters
        ----------
        fleet : str | PathLike | DataFrame
            The vehicles, as for `plan`. Without ``candidates``, their places are the posts.
        **options
            The keywords of `PostingsOptions`.

        Returns
        -------
        Postings
            The table, its proof, and its simulated response beside that of the present posts.

        Raises
        ------
        GeomflError
            If a file or an option is at fault, or the fleet has several kinds and ``needs`` picks
            none.

        Examples
        --------
        >>> network = geomfl.Network.from_file("data/town.osm.gz")
        >>> planner = geomfl.Planner(network, "data/demand.csv", candidates="data/posts.csv")
        >>> planner.postings("data/fleet.csv", busy=0.4)
        <Postings: 8 ranks, simulated mean ... min>
        """
        made = self._engine.postings(fleet, options)
        warn(made.summary.warnings)
        return Postings(made)


@spell_out_options
def plan(
    network: Network, fleet: Source, demand: Source | None = None, **options: Unpack[PlanOptions]
) -> Plan:
    """Find who should drive where.

    Ctrl-C ends the search and returns the best plan so far. To ask more than once, use a `Planner`.

    With ``scatter``, or a calibration from a log, ``p90`` and ``within`` are those of single calls.
    With ``remove`` and a demand that is a log, ``summary["replay"]`` has what both fleets make of
    its calls.

    Parameters
    ----------
    network : Network
        The roads.
    fleet : str | PathLike | DataFrame
        Where the vehicles stand: ``id``, ``lat`` and ``lon``, and optionally ``speed_kmh``,
        ``weight``, ``fixed``, ``max_move``, ``turnout_min``, ``kind``, ``shift`` and ``count``.
    demand : str | PathLike | DataFrame, optional
        Where the demand is, with a weight or with a row for each call. Without it, the demand is
        estimated from the streets.
    **options
        The keywords of `PlanOptions`.

    Returns
    -------
    Plan
        The moves, the response before and after, and the proof.

    Raises
    ------
    GeomflError
        If a file or an option is at fault, or the problem would not fit in memory.

    Examples
    --------
    >>> network = geomfl.Network.from_file("data/town.osm.gz")
    >>> plan = geomfl.plan(network, "data/fleet.csv", "data/demand.csv", calls=40, max_moves=3)
    >>> plan.summary["moved"], plan.summary["after"]["mean"] < plan.summary["before"]["mean"]
    (3, True)
    """
    return Planner(network, demand, **options).plan(fleet)


@spell_out_options
def evaluate(
    network: Network, fleet: Source, demand: Source | None = None, **options: Unpack[PlanOptions]
) -> Plan:
    """Score the fleet as it stands.

    It takes the options of `plan`. Those about moves and the search have no effect, and draw a
    warning.

    Parameters
    ----------
    network : Network
        The roads.
    fleet : str | PathLike | DataFrame
        Where the vehicles stand: ``id``, ``lat`` and ``lon``, and optionally ``speed_kmh``,
        ``weight``, ``fixed``, ``max_move``, ``turnout_min``, ``kind``, ``shift`` and ``count``.
    demand : str | PathLike | DataFrame, optional
        Where the demand is, with a weight or with a row for each call. Without it, the demand is
        estimated from the streets.
    **options
        The keywords of `PlanOptions`.

    Returns
    -------
    Plan
        One in which nobody moves. It has no ``lower_bound`` and no ``gap``.

    Raises
    ------
    GeomflError
        If a file or an option is at fault, or the problem would not fit in memory.

    Examples
    --------
    >>> network = geomfl.Network.from_file("data/town.osm.gz")
    >>> now = geomfl.evaluate(network, "data/fleet.csv", "data/demand.csv", target=[3, 5])
    >>> list(now.summary["after"]["within"])
    ['3', '5']
    """
    return Planner(network, demand, **options).evaluate(fleet, **options)


@spell_out_options
def tradeoff(
    network: Network,
    fleet: Source,
    demand: Source | None = None,
    **options: Unpack[TradeoffOptions],
) -> Tradeoff:
    """Find plans from nobody moving to free moves, to see what each minute of driving buys.

    It takes the options of `plan`. ``move_weight``, ``tiles`` and ``zones`` have no effect, and
    draw a warning. Each search has the whole ``time_limit``; if one runs out, its row is marked.

    Parameters
    ----------
    network : Network
        The roads.
    fleet : str | PathLike | DataFrame
        Where the vehicles stand: ``id``, ``lat`` and ``lon``, and optionally ``speed_kmh``,
        ``weight``, ``fixed``, ``max_move``, ``turnout_min``, ``kind``, ``shift`` and ``count``.
    demand : str | PathLike | DataFrame, optional
        Where the demand is, with a weight or with a row for each call. Without it, the demand is
        estimated from the streets.
    **options
        The keywords of `TradeoffOptions`.

    Returns
    -------
    Tradeoff
        A row for each plan, and the knee: the plan past which more driving buys little.

    Raises
    ------
    GeomflError
        If a file or an option is at fault, or the problem would not fit in memory.

    Examples
    --------
    >>> network = geomfl.Network.from_file("data/town.osm.gz")
    >>> curve = geomfl.tradeoff(network, "data/fleet.csv", "data/demand.csv", steps=4)
    >>> len(curve.table), int(curve.table["moved"][0])
    (4, 0)
    """
    shared: Any = {name: value for name, value in options.items() if name != "steps"}
    return Planner(network, demand, **shared).tradeoff(fleet, **options)


@spell_out_options
def size(
    network: Network,
    fleet: Source | None = None,
    demand: Source | None = None,
    **options: Unpack[SizeOptions],
) -> Sizing:
    """Find the fewest vehicles that reach a share of the demand within the first target.

    It takes the options of `plan`, but for ``add``, ``remove``, ``capacity``, ``objective`` and
    those of the paper's search. With ``rate`` or ``busy``, the share is a simulated one. Each
    search has the whole ``time_limit``.

    If the demand is a log, ``summary["replay"]`` has what the fleet makes of its calls as they
    came. That share may be far lower, and then it also has the number of vehicles that reach it.

    Parameters
    ----------
    network : Network
        The roads.
    fleet : str | PathLike | DataFrame, optional
        Where the vehicles stand now. Their rules hold, and the plan pays for their moves. Without
        it, all vehicles are new.
    demand : str | PathLike | DataFrame, optional
        Where the demand is, with a weight or with a row for each call. Without it, the demand is
        estimated from the streets.
    **options
        The keywords of `SizeOptions`.

    Returns
    -------
    Sizing
        The number, the proof that fewer cannot, the curve, and the plan for that number. If no
        fleet reaches the share, they are for the highest share that one can, with a warning.

    Raises
    ------
    GeomflError
        If a file or an option is at fault, or the problem would not fit in memory.

    Examples
    --------
    >>> network = geomfl.Network.from_file("data/town.osm.gz")
    >>> sizing = geomfl.size(network, "data/fleet.csv", "data/demand.csv", target=4, share=0.9)
    >>> sizing.needed == sizing.needed_at_least == len(sizing.plan.vehicles)
    True
    """
    shared: Any = {name: value for name, value in options.items() if name != "share"}
    return Planner(network, demand, **shared).size(fleet, **options)


@spell_out_options
def simulate(
    network: Network,
    fleet: Source,
    demand: Source | None = None,
    *,
    log: Source | None = None,
    against: Source | None = None,
    **options: Unpack[SimulateOptions],
) -> Simulation:
    """Answer calls one by one on the roads, with vehicles that get busy.

    The calls are those of a `log`, or are drawn from the demand at a ``rate``. If the demand is a
    log, they follow its hours, kinds and lengths, and need no ``rate``. An incident gets the kinds
    and numbers of vehicles that its rows show: of those that are free and on shift, the first to
    arrive. If none is free, calls wait by their ``priorities``, and then in order. To ask more than
    once, use a `Planner`.

    Parameters
    ----------
    network : Network
        The roads.
    fleet : str | PathLike | DataFrame
        The vehicles' posts, as for `plan`. A plan's ``vehicles`` or its moves.csv will do.
    demand : str | PathLike | DataFrame, optional
        Where calls are drawn, and where move-up expects them. Without it, they are drawn along
        the streets, and move-up learns from the log's calls so far.
    log : str | PathLike | DataFrame, optional
        A dispatch export, with a row for each incident or for each unit sent. It needs a time and
        a place. If it has arrivals, ``summary["recorded"]`` holds the recorded figures.
    against : str | PathLike | DataFrame, optional
        A second fleet, which meets the same calls under the same rules.
    **options
        The keywords of `SimulateOptions`.

    Returns
    -------
    Simulation
        Each call's response, each vehicle's load, and the figures with their intervals.

    Raises
    ------
    GeomflError
        If a file or an option is at fault, or the ``rate`` is more than a fleet can carry.

    Examples
    --------
    >>> network = geomfl.Network.from_file("data/town.osm.gz")
    >>> month = geomfl.simulate(network, "data/fleet.csv", log="data/calls.csv")
    >>> low, high = month.summary["response"]["mean_interval"]
    >>> low < float(month.calls["response_min"].mean()) < high
    True
    """
    require_network(network)
    # The demand belongs to this one question, so it draws a warning if a log leaves it idle.
    engine = Engine(network, None, {})
    simulated = engine.simulate(*engine.read_simulation(fleet, options, log, against, demand))
    warn(simulated.summary.warnings)
    return Simulation(simulated)


@spell_out_options
def postings(
    network: Network,
    fleet: Source,
    demand: Source | None = None,
    **options: Unpack[PostingsOptions],
) -> Postings:
    """Find the order of posts of which the first n are filled when n vehicles are free.

    The load is ``busy`` or ``rate``, or that of a demand that is a log. With ``when``, the table is
    for those hours. Of a fleet of several kinds, ``needs`` picks one, as ``"1 MEDIC"``.

    The ``gap`` is proven of a model in which free vehicles are at their posts at once. The figures
    to quote are those under ``summary["simulated"]``.

    Parameters
    ----------
    network : Network
        The roads.
    fleet : str | PathLike | DataFrame
        The vehicles, as for `plan`. Without ``candidates``, their places are the posts.
    demand : str | PathLike | DataFrame, optional
        Where the demand is, with a weight or with a row for each call. Without it, the demand is
        estimated from the streets.
    **options
        The keywords of `PostingsOptions`.

    Returns
    -------
    Postings
        The table, its proof, and its simulated response beside that of the present posts.

    Raises
    ------
    GeomflError
        If a file or an option is at fault, or the fleet has several kinds and ``needs`` picks none.

    Examples
    --------
    >>> network = geomfl.Network.from_file("data/town.osm.gz")
    >>> files = "data/fleet.csv", "data/demand.csv"
    >>> posts = geomfl.postings(network, *files, candidates="data/posts.csv", busy=0.4)
    >>> list(posts.table.columns), posts.summary["gap"] < 0.01
    (['rank', 'post', 'lat', 'lon'], True)
    >>> geomfl.simulate(network, *files, rate=4, postings=posts.table)
    <Simulation: ... calls, 8 vehicles, mean ... min>
    """
    of_plans = only(checked(options, PostingsOptions), PlanOptions)
    return Planner(network, demand, **of_plans).postings(fleet, **options)

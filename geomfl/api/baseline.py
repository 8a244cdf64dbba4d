"""The question that needs no roads: what do the records show?"""

from dataclasses import replace
from typing import TYPE_CHECKING, Unpack

import numpy as np

from geomfl._core import progress
from geomfl._core.checked_options import checked, targets_of, without_effect
from geomfl._core.declared_options import spell_out_options
from geomfl._core.progress import Stopwatch
from geomfl._core.publish import files_of
from geomfl._core.wording import counted, quote
from geomfl.errors import spelled, warn
from geomfl.inputs.fleet import read_fleet
from geomfl.inputs.points import Points, Source
from geomfl.inputs.records.call_log import read_log
from geomfl.inputs.records.incidents import CallLog
from geomfl.inputs.table.hints import Hints
from geomfl.options import BaselineOptions
from geomfl.recorded.account import Account, account_of
from geomfl.results import Baseline

if TYPE_CHECKING:
    from geomfl.network.network import Network


@spell_out_options
def baseline(
    log: Source,
    network: "Network | None" = None,
    fleet: Source | None = None,
    **options: Unpack[BaselineOptions],
) -> Baseline:
    """Say what really happened, from a dispatch export as it comes.

    It gives call handling, turn-out, travel, response and total time: in all, and by kind,
    priority, hour and unit. It also says how busy the units were.

    Parameters
    ----------
    log : str | PathLike | DataFrame
        A row for each incident, or for each unit sent. Its columns are found by their usual names.
    network : Network, optional
        The roads, on which the page then maps the late calls. No figure depends on them.
    fleet : str | PathLike | DataFrame, optional
        The vehicles' posts, for the map. Its ids are compared with the log's units, and its kinds
        serve if the log has none.
    **options
        The keywords of `BaselineOptions`.

    Returns
    -------
    Baseline

    Raises
    ------
    GeomflError
        If a file cannot be read, or leaves a doubt. The message names the row and the remedy.

    Examples
    --------
    >>> past = geomfl.baseline("data/dispatch.csv", target=8, only={"Priority": "1"})
    >>> sorted(past.summary["response"])
    ['count', 'mean', 'missing', 'p90', 'set_aside', 'within']
    """
    if network is not None:
        from geomfl.network.network import require_network

        require_network(network)
    options, watch = checked(options, BaselineOptions), Stopwatch()
    posts = None if fleet is None else read_fleet(fleet, Hints.of(options))
    account, warnings = draw_up(read_records(log, options), posts, network, options, watch)
    warn(warnings)
    return Baseline(replace(account, inputs=files_of(log, fleet) + account.inputs))


def read_records(log: Source, options: BaselineOptions) -> CallLog:
    """A log as a baseline reads it: with no need of places, and with every incident."""
    return read_log(log, options, needs=("dispatched", "on_scene"))


def draw_up(
    records: CallLog,
    posts: Points | None,
    network: "Network | None",
    options: BaselineOptions,
    watch: Stopwatch,
) -> tuple[Account, list[str]]:
    """The baseline of files that have been read. Its warnings are handed back, not issued."""
    watch.lap("read")
    progress.status("Working out the figures")
    account = account_of(records, posts, targets_of(options), dict(options["only"] or {}))
    watch.lap("figures")
    graph = None if network is None else network.graph
    watch.lap("roads")
    inputs = graph.sources if graph else ()
    title, units = options["title"], options["units"]
    account = replace(account, graph=graph, inputs=inputs, title=title, units=units)
    tables = [records.points, *([posts] if posts else [])]
    warnings = [text for one in tables for text in one.warnings] + _doubts(account)
    if graph is None:
        unused = {"coordinates", "layer"}.difference(*(one.hints_used for one in tables))
        warnings += without_effect(options, unused, "no file has what was named")
    summary = replace(
        account.summary, warnings=tuple(map(spelled, warnings)), seconds=watch.seconds()
    )
    return replace(account, summary=summary), warnings


def _doubts(account: Account) -> list[str]:
    """Warnings about what the log cannot give, and about roads or a fleet that do not fit it."""
    summary, graph, fleet = account.summary, account.graph, account.fleet
    label, warnings = summary.file, []
    placed = int((~np.isnan(account.log.points.lat_lon[0])).sum())
    if not summary.judged_by:
        warnings.append(
            f"{label} has no arrival that follows a call or a dispatch, so it gives no response "
            f"times{' and no map' if graph else ''}. If it has a column of arrivals, name it with "
            '--columns="on_scene=HEADER".'
        )
    elif graph and not placed:
        warnings.append(
            f"{label} has no coordinates, so the late calls cannot be mapped and the roads were "
            "not used. If it has such columns, name them with --coordinates."
        )
    elif graph and 2 * (off := placed - int(account.on_map.sum())) > placed:
        warnings.append(
            f"{label}: {off:,} of the {counted(placed, 'incident')} with a place lie outside the "
            f"roads of {graph.name}, and are not mapped. They count in the figures all the same. "
            "Check that the area is the right one."
        )
    if (handling := summary.steps.call_handling).count > 2 and not handling.mean:
        warnings.append(
            f"{label}: {quote(summary.columns['received'])} never comes before the dispatch, so it "
            "is probably not when the call came, and the total is too short. Name the right "
            'column, or say that there is none with --columns="received=".'
        )
    if fleet and not summary.by_unit:
        warnings.append(
            f"{label} names no units, so they cannot be compared with those of {fleet.label}."
        )
    elif fleet and summary.fleet and len(summary.fleet.only_in_fleet) == summary.fleet.vehicles:
        warnings.append(
            f"No id of {fleet.label}, such as {quote(summary.fleet.only_in_fleet[0])}, is a unit "
            f"of {label}, such as {quote(summary.fleet.only_in_log[0])}. Give the vehicles the "
            "names that the log has for them."
        )
    return warnings

"""A posting table on the roads: which vehicles follow which of its posts."""

from typing import NamedTuple

import numpy as np

from geomfl._core.arrays import Ints, starts_of
from geomfl._core.wording import counted, quote, quote_all, rows_named
from geomfl.errors import GeomflError
from geomfl.inputs.fleet import kinds_in, on_duty
from geomfl.inputs.points import Points
from geomfl.inputs.records.unit_ids import keys_of
from geomfl.snapping.snapper import Snapper, too_far, vehicles_named
from geomfl.snapping.vehicles import Fleet


class Orders(NamedTuple):
    """An order of posts for each kind and road system. Order o is `post[start[o]:start[o + 1]]`."""

    post: Ints
    start: Ints
    of_vehicle: Ints
    """The order that each vehicle follows, or -1 if it keeps its own post."""


def check_kinds(table: Points, fleet: Points) -> None:
    """Refuse a table that does not say which of the fleet's vehicles it is for."""
    own, stated = kinds_in(fleet), kinds_in(table)
    kinds = quote_all(sorted(own.values()))
    if "" in stated and len(own) > 1:
        raise GeomflError(
            f"{fleet.label} has the kinds {kinds}, and {table.label} does not say which fills each "
            "post. Give it a column kind; a kind with no rows keeps its own posts. If all are to "
            "stand in for each other, remove the fleet's column of kinds."
        )
    if "" not in stated and not stated.keys() & own and (list(own) != [""] or len(stated) > 1):
        theirs = "states no kinds" if list(own) == [""] else f"has {kinds}"
        raise GeomflError(
            f"{table.label} is for {quote_all(sorted(stated.values()))}, but {fleet.label} "
            f"{theirs}. Give both files a column kind, with the same names."
        )


def orders_of(
    table: Points, fleet: Fleet, snapper: Snapper, system: Ints
) -> tuple[Orders, list[str]]:
    """The orders that the fleet follows, and warnings of posts and vehicles that are in none."""
    snapped = snapper.snap_points(table)
    if ((node := snapped.node) < 0).any():
        remedy = "Correct the post's coordinates, take a larger area, or raise --max-snap."
        raise too_far(snapper, table, snapped, remedy)
    stated, own = (keys_of(one.table["kind"]) for one in (table, fleet.points))
    duty = on_duty(fleet.points)
    if not (any(stated) and any(own)):
        stated[:] = own[:] = ""
    of_vehicle, rows, warnings = np.full(len(own), -1), list[Ints](), []
    for kind, part in sorted({*zip(stated, system[node], strict=True)}):
        if (follows := (own == kind) & (system[fleet.node] == part) & ~fleet.fixed).any():
            of_vehicle[follows] = len(rows)
            rows.append(np.flatnonzero((stated == kind) & (system[node] == part)))
            if (at_once := int(duty[follows].sum(axis=0).max())) > len(rows[-1]):
                warnings.append(_too_few(table, fleet.points, rows[-1], at_once))
    if not rows:
        raise GeomflError(
            f"No vehicle of {fleet.points.label} can follow {table.label}: each is fixed, or of "
            "another kind, or on roads that do not lead to its posts. Check both files, and any "
            "--closures."
        )
    used, row = np.concatenate(rows), table.table["row"].to_numpy()
    if len(idle := np.setdiff1d(np.arange(len(node)), used)):
        warnings.append(
            f"{table.label}, {rows_named(np.sort(row[idle]))}: never filled, and passed over. No "
            f"vehicle of {fleet.points.label} that may move, and is of that kind, can drive there "
            "and back."
        )
    if (stranded := (of_vehicle < 0) & np.isin(own, stated) & ~fleet.fixed).any():
        ids = vehicles_named(fleet.points.table["id"][stranded].tolist())
        warnings.append(
            f"{fleet.points.label}: {ids} on roads that lead to no post of {table.label}. Such a "
            "vehicle keeps its own post."
        )
    if np.isfinite(fleet.points.table["max_move"].to_numpy(float)[of_vehicle >= 0]).any():
        warnings.append(
            f"{fleet.points.label}: max_move had no effect: a posting table may send any vehicle "
            "to any of its posts. Only a fixed one stays."
        )
    start = starts_of(np.array([len(one) for one in rows]))
    return Orders(node[used].astype(np.int64), start, of_vehicle), warnings


def _too_few(table: Points, fleet: Points, rows: Ints, at_once: int) -> str:
    first = quote(table.table["post"].iloc[rows[0]])
    return (
        f"{table.label} has {counted(len(rows), 'post')} (from {first} on) for "
        f"{counted(at_once, 'vehicle')} of {fleet.label}. When more than "
        f"{len(rows):,} are free, the others wait at their own posts."
    )

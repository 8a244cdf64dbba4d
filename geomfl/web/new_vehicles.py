"""What an added vehicle takes from the fleet, so that it is no better than the others."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from geomfl._core import progress
from geomfl._core.checked_options import unit_of
from geomfl._core.wording import listing, quote
from geomfl.errors import GeomflError
from geomfl.inputs.cells.duty_hours import read_shifts
from geomfl.inputs.fleet import on_duty, read_fleet
from geomfl.inputs.formats.frames import read_frame
from geomfl.inputs.table.hints import Hints
from geomfl.inputs.table.names import key
from geomfl.output.notation import Notation
from geomfl.web.board import Board, Pairs, Scenario, Vehicle
from geomfl.web.fleet_kinds import kind_column, kind_of, kinds_on
from geomfl.web.workspace import Workspace

_MOST_NAMED = 4


def usual_columns(workspace: Workspace, board: Board, scenario: Scenario, kind: str = "") -> Pairs:
    """The columns of a new vehicle: what is usual among the vehicles of its kind.

    By default that is the first kind that a call needs, or else the commonest. Of two middle
    values it takes the worse. Other columns, such as an address, stay blank.
    """
    options = workspace.options_of(board, scenario)
    if not (peers := _peers(board, scenario, kind, options["needs"] or "")):
        return ()
    cells = [dict(one.columns) for one in peers]
    frame = pd.DataFrame(cells)
    with progress.hushed():
        table = frame.assign(id=[one.id for one in peers], lat=peers[0].lat, lon=peers[0].lon)
        fleet = read_fleet(table, Hints(), unit_of(options), options["capacity"])
        shift_columns = read_shifts(read_frame(table, fleet.label), list(frame))[1]
    read = fleet.table
    # Each of these grows as a vehicle gets worse. A blank cell stands for the option's value.
    badness: dict[Any, pd.Series] = {
        "turnout_min": read["turnout_min"].fillna(options["turnout"]),
        "speed_kmh": -read["speed_kmh"].fillna(options["reference_speed"]),
        "weight": read["weight"],
        "max_move": -read["max_move"],
        **{name: -read["capacity"] for name in frame if key(name) == key(str(options["capacity"]))},
    }
    rows = {name: np.argsort(own.to_numpy())[len(peers) // 2] for name, own in badness.items()}
    alike = read["shift"].map(read["shift"].value_counts())
    rows |= dict.fromkeys(shift_columns, np.lexsort((on_duty(fleet).sum(axis=1), -alike))[0])
    rows = {kind_column(peers[0]): 0, **rows}
    taken = ((name, cells[row].get(name)) for name, row in rows.items())
    return tuple((name, cell) for name, cell in taken if cell not in (None, ""))


def _peers(board: Board, scenario: Scenario, kind: str, needs: str) -> Sequence[Vehicle]:
    """The vehicles of the kind. If the scenario has none left, those that were opened serve."""
    if not (kinds := kinds_on(board, scenario)) and not kind:
        return scenario.vehicles or board.start.vehicles
    if kind and key(kind) not in map(key, kinds):
        raise GeomflError(f"The fleet has no kind {quote(kind)}. Its kinds are {listing(kinds)}.")
    needed = [one for one in kinds if key(one) in key(needs)]
    # "TRUCK" is also found in "TRUCK 2", so the longer name goes first.
    needed.sort(key=lambda one: (key(needs).index(key(one)), -len(one)))
    wanted = key(kind or (needed or kinds)[0])
    now, at_first = (
        [one for one in fleet.vehicles if key(kind_of(one)) == wanted]
        for fleet in (scenario, board.start)
    )
    return now or at_first


def columns_as_kind(
    workspace: Workspace, board: Board, scenario: Scenario, vehicle: Vehicle, kind: str
) -> Pairs:
    """A vehicle's columns under another kind. A new one also takes what is usual for that kind."""
    usual = usual_columns(workspace, board, scenario, kind)
    return usual if _is_new(board, vehicle) else tuple(dict([*vehicle.columns, usual[0]]).items())


def _is_new(board: Board, vehicle: Vehicle) -> bool:
    return bool(re.fullmatch(r"New \d+", vehicle.id)) and all(
        one.id != vehicle.id for one in board.start.vehicles
    )


def taken_sentences(board: Board, scenario: Scenario, notation: Notation) -> Iterator[str]:
    """Say what the new vehicles took from the fleet."""
    alike = defaultdict(list)
    for one in scenario.vehicles:
        if one.columns and _is_new(board, one):
            alike[one.columns].append(one.id)
    for columns, ids in alike.items():
        who = f"{listing(ids[:_MOST_NAMED], len(ids))} {'is' if len(ids) == 1 else 'are'}"
        traits = [_trait(name, cell, notation) for name, cell in columns]
        yield f"{who} like the fleet's usual vehicle: {listing(traits)}."


def _trait(column: str, cell: Any, notation: Notation) -> str:
    if column == "turnout_min":
        return f"turn-out {notation.time(cell)}"
    if column == "speed_kmh":
        return f"speed {notation.speed(cell)}"
    if column == "max_move":
        return f"longest move {notation.response(cell)}"
    return f"{column} {cell:g}" if isinstance(cell, float) else f"{column} {cell}"

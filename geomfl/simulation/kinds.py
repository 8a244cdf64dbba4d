"""Which rows of a log are a fleet's work, and which of its vehicles may answer each."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import mode

import numpy as np
import pandas as pd

from geomfl._core.arrays import Bools, Ints, Objects
from geomfl.inputs.points import Points
from geomfl.inputs.records.incidents import MOMENTS, CallLog
from geomfl.inputs.records.unit_ids import keys_of, vehicle_of_rows
from geomfl.inputs.table.names import key


@dataclass(frozen=True, eq=False)
class Kinds:
    """A log and some fleets, with their kinds numbered alike. The number -1 is any kind."""

    log: CallLog
    """The rows that are the fleets' work, and the incidents that have any."""
    kept: Ints
    """The places of those incidents in the whole log."""
    names: tuple[str, ...]
    of_rows: Ints
    """The kind that each row of `log.sent` asks for."""
    of_vehicles: tuple[Ints, ...]
    """For each fleet, the kind of each vehicle."""
    left_out: dict[str, int]
    """The other incidents, counted by the kind that was first there, the commonest first."""


def match_kinds(log: CallLog, fleets: Sequence[Points]) -> Kinds:
    """Match by the name of the kind, and where that is blank or unknown, by the unit's id.

    If the fleets state no kind, or none that the log asks for, any vehicle answers any row.
    """
    stated, row_keys = log.sent["kind"], keys_of(log.sent["kind"])
    known, own = set(row_keys) - {""}, [keys_of(one.table["kind"]) for one in fleets]
    if any(one.any() for one in own):
        for at, fleet in enumerate(fleets):
            vehicle = vehicle_of_rows(log, fleet)
            own[at] = _as_logged(own[at], known, vehicle, keys_of(stated))
            is_told = (row_keys == "") & (vehicle >= 0)
            row_keys[is_told] = own[at][vehicle[is_told]]
    ours = {name for one in own for name in one} - {""}
    is_ours, kept = pd.Index(row_keys).isin(ours), np.arange(len(log))
    left_out = {}
    if not is_ours.any():
        own, ours = [np.full(len(one), "", object) for one in own], known
    elif known and not (is_ours := is_ours | _is_for_any(log, row_keys)).all():
        kept, row_keys = np.unique(log.sent["incident"][is_ours]), row_keys[is_ours]
        others = stated.iloc[np.delete(log.first_unit, kept)].value_counts()
        log, left_out = log.of_units(is_ours), others[others > 0].to_dict()
    spellings = [*(name for one in fleets for name in one.table["kind"].dropna()), *stated.unique()]
    spelled, keys = {key(name): name for name in spellings}, pd.Index(sorted(ours))
    names, numbers = tuple(spelled[one] for one in keys), map(keys.get_indexer, (row_keys, *own))
    return Kinds(log, kept, names, next(numbers), tuple(numbers), left_out)


def _is_for_any(log: CallLog, row_keys: Objects) -> Bools:
    """The rows that state no kind, though a unit went. To drop them would lighten the load."""
    return (row_keys == "") & log.sent[list(MOMENTS[1:])].notna().any(axis=1).to_numpy()


def _as_logged(own: Objects, known: set[str], vehicle: Ints, row_keys: Objects) -> Objects:
    """The vehicles' kinds. One that is blank is that of the unit's rows.

    So is one that the log does not know, unless the fleet has both and so tells them apart.
    """
    is_told = (vehicle >= 0) & (row_keys != "")
    pairs = pd.DataFrame({"vehicle": vehicle[is_told], "kind": row_keys[is_told]})
    usual = dict(pairs.value_counts(ascending=True).index.tolist())
    matched, stated = own.copy(), set(own)
    for at, logged in usual.items():
        if not own[at] or (own[at] not in known and logged not in stated):
            matched[at] = logged
    # A vehicle that the log lacks, such as a new one, goes with the others of its kind.
    for name in stated - known - {""}:
        if renamed := [one for one in matched[own == name] if one != name]:
            matched[matched == name] = mode(renamed)
    return matched

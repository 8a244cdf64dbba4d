"""What a reader must know of how the fleets and a log fit together."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from geomfl._core.wording import counted, listing, percent, quote_all, rows_named
from geomfl.inputs.points import Points
from geomfl.inputs.records.incidents import CallLog
from geomfl.inputs.records.unit_ids import vehicle_of_rows
from geomfl.inputs.table.names import is_result, key
from geomfl.simulation.caveat import Caveat
from geomfl.simulation.kinds import Kinds

_FEW_INCIDENTS = 0.01
"""Every log has a few incidents that a spare or a neighbour's unit answered."""
_SEVERAL_UNITS = 1.05
_NEVER_CLOSED_MIN = 960


def is_plan(fleet: Points, log: CallLog | None) -> bool:
    """Whether the fleet is a moves.csv that moves or adds a vehicle, or drops some of the log's."""
    if not is_result(fleet.extras.columns):
        return False
    changes = fleet.extras.filter(["moved", "added"]).astype(str).map(key, "ignore")
    gone = (vehicle_of_rows(log, fleet)[log.first_unit] < 0).mean() if log else 0
    return bool((changes == "true").any(axis=None) or _FEW_INCIDENTS < gone < 1)


def notes_on(fleets: Sequence[Points], kinds: Kinds | None, other_kinds: int | None) -> list[str]:
    """How the kinds and the rows were taken. `other_kinds` is as in `SimulationInputs`."""
    notes, log = [], kinds.log if kinds else None
    if log and other_kinds is not None:
        rest = f" That leaves out {counted(other_kinds, 'incident')} to which none was sent."
        notes.append(
            f"Only the log's rows of the fleet's kinds count here: {quote_all(_kinds_in(log))}."
            + (rest if other_kinds else "")
        )
    for at, fleet in enumerate(fleets):
        if len(several := _kinds_of(fleet)) > 1 and not (
            kinds and kinds.of_vehicles[at].max() >= 0
        ):
            notes.append(
                Caveat(
                    f"The kinds {quote_all(several)} are treated alike, since the calls do not ask "
                    "for any of them: any vehicle takes any call.",
                    "Here a vehicle of any kind can take any call.",
                )
            )
    if log and (sent := len(log.sent) / len(log)) > _SEVERAL_UNITS:
        notes.append(f"Each incident gets the vehicles that the log shows: {sent:.1f} on average.")
    if log and log.set_aside:
        reasons = [f"{counted(one.count, 'row')} {one.why}" for one in log.set_aside.values()]
        notes.append(f"Set aside in reading the log: {listing(reasons)}.")
    return list(dict.fromkeys(notes))


def notes_on_plans(fleets: Sequence[Points], log: CallLog) -> list[str]:
    if "on_scene" not in log.columns or not all(is_plan(one, log) for one in fleets):
        return []
    return [
        Caveat(
            f"{fleets[0].label} is a plan, so the records are no test of its figures. To test the "
            "model, give the fleet of the log as --against.",
            "The records are of another fleet, so they do not test these figures. The gap "
            "between the two may be the model's error, and is no measure of a gain.",
        )
    ]


def doubts_of(fleets: Sequence[Points], kinds: Kinds, busy_min: float) -> list[str]:
    """Warnings on a dispatch export. A call of unknown length takes `busy_min`."""
    return [*_of_kinds(fleets, kinds), *_of_units(fleets, kinds), *_of_moments(kinds.log, busy_min)]


def _of_moments(log: CallLog, busy_min: float) -> list[str]:
    """Warn where the log's times leave a call's length or its response in doubt."""
    label, columns, doubts = log.points.label, log.columns, []
    rows, unknown = log.sent["row"].to_numpy()[log.first_unit], np.isnan(log.busy_min)
    if "on_scene" in columns and "dispatched" not in columns:
        doubts.append(
            f"{label} has arrivals but no time of dispatch, so no recorded response stands beside "
            'the simulated one. If a column holds it, name it, as in --columns="dispatched=NAME".'
        )
    if "busy_min" in columns or not columns.keys() & {"on_scene", "available"}:
        return doubts
    if unknown.mean() > _FEW_INCIDENTS:
        incidents = counted(int(unknown.sum()), "incident")
        opening = (
            f"{label}: for {incidents} it does not say when the unit was available again. Each "
            f"takes --busy-min, {busy_min:g} minutes"
        )
        handover = Caveat(
            f"{opening}, or until its last recorded time. The handover at a hospital then counts "
            "as nothing, which flatters: export that column too, or raise --busy-min.",
            f"For {incidents} the time spent at the hospital is not on record and counts as "
            "nothing, so vehicles are free sooner than they were.",
        )
        has_patients = columns.keys() & {"leaves_scene", "at_hospital"}
        doubts.append(handover if has_patients else f"{opening}.")
    if (endless := log.busy_min > _NEVER_CLOSED_MIN).any():
        doubts.append(
            f"{label}, {rows_named(np.sort(rows[endless]))}: the unit stays busy for up to "
            f"{np.nanmax(log.busy_min) / 60:,.0f} hours. If the call was never closed, empty the "
            f"cell in {quote_all([columns['available']])}."
        )
    return doubts


def _of_kinds(fleets: Sequence[Points], kinds: Kinds) -> Iterator[str]:
    """Warn of work that is left out, of idle kinds, and of vehicles that stand in for any."""
    asked, lost = np.unique(kinds.of_rows), sum(kinds.left_out.values())
    if (share := lost / (lost + len(kinds.log))) > _FEW_INCIDENTS:
        yield Caveat(
            f"{kinds.log.points.label}: {percent(share)} of the incidents are in no figure, since "
            f"just other kinds of vehicle went to them: {quote_all(list(kinds.left_out))}. If "
            "they are these vehicles' work, the figures flatter: add those kinds, or spell the "
            "kinds alike.",
            f"{percent(share)} of the incidents are in no figure, since only other kinds of "
            "vehicle went to them.",
        )
    for fleet, own in zip(fleets, kinds.of_vehicles, strict=True):
        if asked[0] >= 0 and (idle := [kinds.names[at] for at in np.setdiff1d(own, [-1, *asked])]):
            yield (
                f"{fleet.label}: no row of {kinds.log.points.label} asks for the kind "
                f"{quote_all(idle)}, so those vehicles are never sent. If they answer calls, give "
                f"them one of the log's kinds, such as {quote_all(_kinds_in(kinds.log))}."
            )
        if len(asked[asked >= 0]) > 1 and own.max() >= 0 and (own < 0).any():
            yield Caveat(
                f"{fleet.label} states no kind for {quote_all(list(fleet.table['id'][own < 0]))}. "
                "Such a vehicle does the work of every kind, which flatters. Give each its kind.",
                "Some vehicles have no stated kind and do the work of every kind here, which "
                "flatters the figures.",
            )


def _of_units(fleets: Sequence[Points], matched: Kinds) -> list[str]:
    """Warn where the log seems to hold the work of other vehicles than these."""
    log = matched.log
    label, kinds, fleet = log.points.label, _kinds_in(log), fleets[0]
    is_ours = np.any([vehicle_of_rows(log, one) >= 0 for one in fleets], axis=0)
    are_alike = any(own.max() < 0 for own in matched.of_vehicles)
    others = ~is_ours[log.first_unit]
    if len(kinds) > 1 and are_alike and others.mean() > _FEW_INCIDENTS:
        likely = _distinct(log.sent["kind"][is_ours].unique()) or kinds[:1]
        example = "|".join(likely if len(likely) < len(kinds) else kinds[:1])
        return [
            f"{label} holds the work of several kinds of unit ({quote_all(kinds)}), and all of it "
            f"falls to {fleet.label} here. If that is not meant, give the fleet a column kind with "
            f'these names, or keep its rows, as in --only="{log.columns["kind"]}={example}".'
        ]
    doubts: list[str] = []
    first = log.sent["unit"].iloc[log.first_unit]
    if all(is_plan(one, log) for one in fleets):  # they lack the units that they remove
        return doubts
    # A kind of which no id matches is not named as in the log, and so nothing shows what it lacks.
    is_named = np.isin(matched.of_rows, matched.of_rows[is_ours])[log.first_unit]
    if (others := others & is_named & (first != "").to_numpy()).mean() > _FEW_INCIDENTS:
        units = [str(unit) for unit, count in first[others].value_counts().items() if count]
        example = "|".join(_distinct(log.sent["unit"][is_ours].unique())[:2])
        doubts.append(
            f"{label}: {percent(others.mean())} of the incidents were answered by units that are "
            f"not in {fleet.label} ({quote_all(units)}), and fall to it here. If that is not "
            f"meant, add them, or keep the fleet's rows, as in --only=\"{log.columns['unit']}="
            f'{example}".'
        )
    return doubts


def _kinds_in(log: CallLog) -> list[str]:
    """The kinds of the log's rows, the commonest first."""
    counts = log.sent["kind"].value_counts()
    return _distinct(counts.index[counts > 0])


def _kinds_of(fleet: Points) -> list[str]:
    return _distinct(fleet.table["kind"].dropna())


def _distinct(names: Iterable[str]) -> list[str]:
    """The names that are not blank, each in one spelling."""
    return list({key(name): name for name in names if key(name)}.values())

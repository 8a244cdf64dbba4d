"""What a reader must know of how priorities, shifts and hospitals entered a simulation."""

from collections.abc import Iterator

import numpy as np

from geomfl._core.wording import amount, counted, percent, quote, quote_all
from geomfl.inputs.fleet import on_duty
from geomfl.inputs.points import Points
from geomfl.inputs.table.names import key
from geomfl.simulation.call_source import CallSource
from geomfl.simulation.caveat import Caveat
from geomfl.simulation.figures import unmet_in
from geomfl.simulation.kinds import Kinds
from geomfl.simulation.log_requests import Service, listed_in, patients_in
from geomfl.simulation.replay import Replay

_MUCH_SHORTER = 0.8
FEW_PATIENTS = 0.01
"""If a smaller share of the vehicles sent take a patient, their drives change no figure."""


def service_notes(kinds: Kinds | None, source: CallSource, service: Service) -> Iterator[str]:
    """The rules that the figures rest on."""
    columns, hospitals = kinds.log.columns if kinds else {}, service.hospitals
    if kinds and source.rate and source.logged_rate:
        growth = source.rate / source.logged_rate
        yield (
            f"The calls are drawn from {kinds.log.points.label}, with its hours, places and "
            f"lengths. It has {amount(source.logged_rate)} an hour"
            + ("." if growth == 1 else f", so these are {growth:.2f} times as many.")
            + f" All are copies of its {counted(round(len(source.table) / source.copies), 'call')}"
            ", and the intervals allow for that."
        )
    if kinds and service.priorities:
        order = ", then ".join(part.strip() for part in service.priorities.split(",") if part)
        yield f"When calls have to wait, they are answered by priority: {order}."
    elif kinds and len(named := _priorities_in(kinds)) > 1:
        yield (
            f"Calls that have to wait are answered in turn, whatever their priority "
            f"({quote_all(named)}). To put urgent ones first, list them in --priorities."
        )
    if hospitals and (takes := source.calls.requests.hospital >= 0).any():
        whose = f"{counted(int(takes.sum()), 'patient')} went"
        if not columns.keys() & {"at_hospital", "leaves_scene"}:
            whose = "Nothing says which calls had a patient, so every vehicle went on"
        elif "at_hospital" not in columns:
            whose = f"Every vehicle with a time in {quote(columns['leaves_scene'])} went on"
        yield f"{whose} to the nearest hospital of {hospitals.points.label}."
    elif not hospitals and "at_hospital" in columns:
        yield (
            "Without --hospitals, a vehicle with a patient is busy for as long as the log says, "
            "and then comes free at the scene."
        )


def service_doubts(kinds: Kinds | None, service: Service, run: Replay) -> Iterator[str]:
    """Warnings on --priorities and --hospitals."""
    if kinds and service.priorities:
        listed, logged = list(listed_in(service.priorities)), _priorities_in(kinds)
        if unlisted := [one for one in logged if key(one) not in map(key, listed)]:
            yield f"--priorities does not list {quote_all(unlisted)}, so those calls wait longest."
        if unknown := [one for one in listed if key(one) not in map(key, logged)]:
            yield f"--priorities lists {quote_all(unknown)}, which none of these calls has."
    if not service.hospitals:
        return
    requests, label = run.calls.requests, service.hospitals.points.label
    has_patient = np.isinf(requests.called_off_s)
    has_patient &= patients_in(kinds)[requests.row] if kinds else True
    if not has_patient.any():
        yield (
            "--hospitals had no effect: the log does not show that any vehicle took a patient. If "
            'a column does, name it, as in --columns="at_hospital=NAME".'
        )
    elif stranded := int((has_patient & (requests.hospital < 0) & run.went).sum()):
        yield (
            f"{label}: no hospital can be reached by road for {counted(stranded, 'patient')}. "
            "Their vehicles are busy for the call's own time, and come free at the scene."
        )
    if kinds:
        rows = kinds.log.sent.iloc[requests.row]
        real = (rows["at_hospital"] - rows["leaves_scene"]).to_numpy() / 60
        if (both := (real > 0) & np.isfinite(run.sent.transport_min)).mean() >= FEW_PATIENTS:
            real_min, own_min = real[both].mean(), run.sent.transport_min[both].mean()
            if own_min < _MUCH_SHORTER * real_min:
                yield Caveat(
                    f"The drive to the nearest hospital takes {amount(own_min)} min here, and "
                    f"took {amount(real_min)} in the log. So vehicles are free sooner than they "
                    f"were, which flatters. Keep in {label} only those that take your patients, "
                    "and give it to geomfl calibrate too, which then fits these drives. Or leave "
                    "out --hospitals to use the recorded times.",
                    f"The drives to hospital are {100 * (1 - own_min / real_min):.0f} % shorter "
                    "here than on record, so vehicles are free sooner than they were.",
                )


def fleet_doubts(fleet: Points, run: Replay, names: tuple[str, ...]) -> Iterator[str]:
    """Warn of hours with nobody on duty, and of vehicles that were asked for in vain."""
    kind, requests, duty = run.crews.kind, run.calls.requests, on_duty(fleet)
    reaches, group = run.crews.reaches, run.crews.group
    for first in np.unique(group, return_index=True)[1]:
        own, is_near = kind[first], reaches[group, run.crews.post[first]]
        covers = ((kind == own) | (kind < 0)) & is_near
        if hours := float((~duty[covers].any(axis=0)).sum()) / 60:
            which = f" of the kind {quote(names[own])}" if own >= 0 else ""
            where = (
                "" if is_near.all() else f" on the roads of {quote(fleet.table['id'].iloc[first])}"
            )
            yield (
                f"{fleet.label}: for {hours:.3g} hours of the week no vehicle{which} is on duty"
                f"{where}. Calls then wait until a shift begins."
            )
    if (unmet := unmet_in(run) & run.answered[requests.call]).any():
        lacking = [names[one] for one in np.unique(requests.kind[unmet]) if one >= 0]
        calls = len(np.unique(requests.call[unmet]))
        text = (
            f"{counted(calls, 'incident')} ({percent(calls / run.answered.sum())}) "
            f"asked for more vehicles{f' of {quote_all(lacking)}' if lacking else ''} than can "
            "reach them. They got those that can, and count as answered."
        )
        yield Caveat(f"{fleet.label}: {text}", text)


def _priorities_in(kinds: Kinds) -> list[str]:
    return [one for one in kinds.log.priority.remove_unused_categories().categories if one]

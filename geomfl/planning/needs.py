"""Which vehicles a question is about: those of the kinds in --needs that are on duty at --when."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from geomfl._core.arrays import Objects
from geomfl._core.wording import listing, quote, quote_all
from geomfl.errors import GeomflError
from geomfl.inputs.fleet import kinds_in
from geomfl.inputs.points import Points
from geomfl.inputs.table.names import key
from geomfl.options import PlanOptions
from geomfl.planning.outcome import Selected
from geomfl.snapping.duty import has_shifts, on_duty_throughout, part_of
from geomfl.snapping.snapper import vehicles_named

OFF_DUTY, NOT_NEEDED = "off duty", "not needed"
_BETWEEN = re.compile(r"([+,;&]|\band\b)", re.IGNORECASE)
_COUNTED = (
    re.compile(r"(?P<count>\d{1,9})\s*(?P<kind>[^\d.].*)"),
    re.compile(r"(?P<count>\d{1,9})\s*[x×*]\s*(?P<kind>.+)", re.IGNORECASE),
    re.compile(r"(?P<kind>.+?)\s*[x×*:=]\s*(?P<count>\d{1,9})", re.IGNORECASE),
)
_KINDS_NAMED = 6
_EXAMPLE = 'Write numbers and kinds with + between them, as in --needs="3 ENGINE + 2 TRUCK".'


class Need(NamedTuple):
    """So many vehicles of one kind, which is spelt as in the fleet."""

    kind: str
    vehicles: int


class Selection(NamedTuple):
    """What --needs and --when make of a fleet."""

    fleet: Points
    """The whole fleet."""
    set_aside: Objects
    """For each vehicle, why it is in no figure; or an empty text if it counts."""
    needs: tuple[Need, ...]
    warnings: tuple[str, ...]

    @property
    def is_alarm(self) -> bool:
        """Whether a call needs more than one vehicle."""
        return sum(need.vehicles for need in self.needs) > 1

    @property
    def selected(self) -> Selected | None:
        """The summary's record of it, unless the question is about all vehicles alike."""
        ids, needs = self.fleet.table["id"], " + ".join(f"{n} {kind}" for kind, n in self.needs)
        off_duty, others = (tuple(ids[self.set_aside == one]) for one in (OFF_DUTY, NOT_NEEDED))
        if not (needs or off_duty):
            return None
        sentences = []
        if self.is_alarm:
            sentences.append(f"A full alarm is {needs}, and its response is that of the last.")
        elif needs:
            sentences.append(f"The response is that of the first {self.needs[0].kind}.")
        reasons = {"off duty in some or all of these hours": off_duty, "of other kinds": others}
        if aside := [f"{vehicles_named(list(own))} {why}" for why, own in reasons.items() if own]:
            sentences.append(f"Neither counted nor moved: {', and '.join(aside)}.")
        return Selected(needs or None, off_duty, others, " ".join(sentences))


def selection_of(fleet: Points, options: PlanOptions) -> Selection:
    """Refuse needs that the vehicles on duty cannot meet."""
    text = options["needs"]
    needs = () if text is None else needs_in(text, kinds_of(fleet), fleet.label)
    kinds = fleet.table["kind"].map(key).to_numpy(object)
    wanted = np.isin(kinds, [key(need.kind) for need in needs]) | (not needs)
    set_aside = np.where(wanted, "", NOT_NEEDED).astype(object)
    on_duty, warnings = on_duty_throughout(part_of(fleet, wanted), options["when"])
    set_aside[np.flatnonzero(wanted)[~on_duty]] = OFF_DUTY
    for kind, vehicles in needs:
        if (present := int(((kinds == key(kind)) & (set_aside == "")).sum())) < vehicles:
            is_fewer = present < (kinds == key(kind)).sum()
            then = f" on duty in all of the hours {options['when']!r}" if is_fewer else ""
            raise GeomflError(
                f"--needs asks for {vehicles:,} of the kind {quote(kind)}, but {fleet.label} has "
                f"{present:,}{then}. Ask for fewer, or add to the fleet any that come from a "
                "neighbour."
            )
    warnings += _not_told_apart(part_of(fleet, set_aside == ""), options)
    return Selection(fleet, set_aside, needs, tuple(warnings))


def _not_told_apart(fleet: Points, options: PlanOptions) -> Iterator[str]:
    """Warn of the kinds and the shifts that the options make no use of."""
    if options["needs"] is None and len(kinds := list(kinds_of(fleet).values())) > 1:
        yield (
            f"{fleet.label} has the kinds {listing(kinds[:_KINDS_NAMED], len(kinds))}. They are "
            "treated alike: the nearest vehicle answers, whatever its kind. To tell them apart, "
            f'name what a call needs, as in --needs="1 {kinds[0]}".'
        )
    if options["when"] is None and has_shifts(fleet):
        yield (
            f"{fleet.label} has shifts, but all its vehicles count as on duty, so the figures are "
            'too good for the hours in which some are off. Give those, as in --when="02:00-05:00".'
        )


def refuse_alarm(selection: Selection, command: str) -> None:
    """Refuse a full alarm in a command that is about the first vehicle."""
    if selection.is_alarm:
        raise GeomflError(
            f"--needs for more than one vehicle cannot be used with {command}. Use plan or "
            f'evaluate, or ask about the first vehicle with --needs="1 {selection.needs[0].kind}".'
        )


def kinds_of(fleet: Points) -> dict[str, str]:
    """The kinds that the fleet states, by their `key`, each as it is first spelt."""
    return {name: kind for name, kind in kinds_in(fleet).items() if name}


def needs_in(text: str, kinds: dict[str, str], label: str) -> tuple[Need, ...]:
    """Read --needs for a fleet's `kinds`. A kind's name may hold a digit, a comma or an "and"."""
    if not kinds:
        raise GeomflError(
            f"--needs names kinds of vehicle, but {label} states none. Give the fleet a "
            "column kind, with values such as ENGINE and TRUCK."
        )
    pieces, counts = _BETWEEN.split(unicodedata.normalize("NFKC", text)), Counter[str]()
    while pieces:
        if not pieces[0].strip():
            pieces = pieces[2:]
            continue
        readings = (
            (end, need)
            for end in range(len(pieces), 0, -2)
            if (need := _need_in("".join(pieces[:end]).strip(), kinds))
            and len(_BETWEEN.split(need.kind)) >= end
        )
        end, need = next(readings, (0, None))
        if need is None or not need.vehicles:
            fault = "asks for no vehicle" if need else f"is no kind of vehicle in {label}"
            raise GeomflError(
                f"--needs: {quote(pieces[0])} {fault}. Its kinds are "
                f"{quote_all(list(kinds.values()))}. {_EXAMPLE}"
            )
        counts[need.kind] += need.vehicles
        pieces = pieces[end + 1 :]
    if not counts:
        raise GeomflError(f"--needs {quote(text)} names no vehicle. {_EXAMPLE}")
    return tuple(Need(*one) for one in counts.items())


def _need_in(text: str, kinds: dict[str, str]) -> Need | None:
    """One term, such as "ENGINE", "3 engines" or "3x ENGINE". A kind's whole name comes first."""
    found = filter(None, (pattern.fullmatch(text) for pattern in _COUNTED))
    terms = [
        (text, 1),
        (re.sub(r"(?i)^(an?|one)\s", "", text), 1),
        *((one["kind"], int(one["count"])) for one in found),
    ]
    for ending in ("", "s", "es"):
        for name, count in terms:
            if kind := kinds.get(key(name).removesuffix(ending)):
                return Need(kind, count)
    return None

"""What the terminal and the pages say about who loses, about zones, and about the area."""

import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

from geomfl._core.wording import counted, listing, percent, percent_cut_off
from geomfl.output.basis_words import small_share
from geomfl.output.notation import Notation
from geomfl.output.plan_answer import is_compared
from geomfl.output.plan_words import demand_named
from geomfl.output.report_words import NINE_IN_TEN, capital
from geomfl.output.section import Section
from geomfl.snapping.far_demand import REMEDY, FarDemand

if TYPE_CHECKING:
    from geomfl.planning.outcome import Losses, PlanSummary, Zone, ZoneFigures

_ZONES_IN_TERMINAL, _ZONES_ON_PAGE, _ZONES_NAMED = 12, 60, 3
_CUT_OFF = "cut off"


def area_warning(far: FarDemand | None, notation: Notation) -> str:
    """What must be said before all else if the demand lies far beyond the fleet; or nothing."""
    if far is None:
        return ""
    distance = notation.distance(far.km)
    return far.sentence(distance) if notation.on_page else far.warning(distance)


def area_remedy(far: FarDemand | None) -> str:
    """The flags that answer an `area_warning`, for a page's closing part."""
    return REMEDY if far else ""


def losses(summary: "PlanSummary", notation: Notation) -> Section | None:
    """Who gets slower, by how much and where. None if the plan changes nothing.

    There is a row for each of the summary's places. A page marks them on its map.
    """
    if (lost := _changed(summary)) is None:
        return None
    noise = _threshold(lost, notation)
    if lost.share:
        lead = (
            f"{_some(lost.share, lost.demand, summary)} gets slower: by "
            f"{notation.change(lost.mean)} on average, and by {notation.change(lost.most)} at most."
        )
    else:
        lead = (
            f"Nobody gets slower{f' by more than {noise}' if lost.most else ''}{_if_free(summary)}."
        )
    if lost.share or lost.quicker:
        lead += f" {capital(_share(lost.quicker))} of the demand gets quicker."
    streets = [
        (one.street or "Unnamed roads") + (f" ({_called(one.zone)})" if one.zone else "")
        for one in lost.places
    ]
    spots = [f"{one.lat:.5f}, {one.lon:.5f}" for one in lost.places]
    rows = [
        [
            *([street] if notation.on_page else [street, spot]),
            _share(one.share),
            notation.response(one.before),
            notation.response(one.after),
            notation.change(one.most, signed=True),
        ]
        for one, street, spot in zip(lost.places, streets, spots, strict=True)
    ]
    words = ["Slower around"] if notation.on_page else ["Slower around", ""]
    remarks = [*_crossings(lost, summary, notation), _losing_zones(summary)]
    remarks += [f"A change of {noise} or less counts as none."] if lost.share else []
    method = (
        "Who loses is found from the mean response at each demand point. A place's figures are "
        "those of the slower demand around it. "
        f"They are centred on {listing([f'({spot})' for spot in spots])}."
    )
    return Section(
        f"Who loses{_if_free(summary)}",
        f"{_all_free(summary)} {lead}".strip(),
        [*words, "Demand", "Before", "After", "At most"] if rows else (),
        rows,
        text_columns=len(words),
        remarks=[*filter(None, remarks)],
        method=[method] if rows and notation.on_page else (),
    )


def _changed(summary: "PlanSummary") -> "Losses | None":
    """The losses, if there is a fleet before the plan and the plan changes it."""
    return summary.losses if is_compared(summary) else None


def _threshold(lost: "Losses", notation: Notation) -> str:
    return notation.change(lost.threshold).replace(".0 ", " ")


def _share(share: float) -> str:
    return small_share(share) if share else "none"


def _some(share: float, amount: float, summary: "PlanSummary") -> str:
    """A share of the demand, with the amount if that is in the user's own unit."""
    return f"{capital(_share(share))} of {demand_named(amount, summary.demand, summary)}"


def _crossings(lost: "Losses", summary: "PlanSummary", notation: Notation) -> Iterator[str]:
    """Say how much demand crosses the first target, each way."""
    if lost.share or lost.out_of_time or lost.into_time:
        target = notation.target(summary.after.target)
        yield (
            f"{capital(_share(lost.out_of_time))} of the demand falls out of the target of "
            f"{target}, and {_share(lost.into_time)} comes within it."
        )


def _if_free(summary: "PlanSummary") -> str:
    return ", if every vehicle is free" if summary.busy or summary.replay else ""


def _all_free(summary: "PlanSummary") -> str:
    """What must stand beside figures by place if the plan's own count a load."""
    if not (summary.busy or summary.replay):
        return ""
    shrinks = len(summary.removed) > len(summary.added)
    fewer = " With fewer vehicles, that happens more often everywhere." if shrinks else ""
    return (
        "These figures take every vehicle to be free, so they flatter: calls wait longer when the "
        f"nearest is out.{fewer}"
    )


def _losing_zones(summary: "PlanSummary") -> str:
    """Name the zones that have most of the demand that gets slower."""
    losing = [one for one in summary.zones or () if one.slower]
    losing.sort(key=lambda one: -(one.slower or 0) * one.demand)
    named = [f"{_name(one)} ({_share(one.slower or 0)} of its demand)" for one in losing]
    return f"Slower by zone: {_named(named)}." if named else ""


class _Figured(NamedTuple):
    """A zone that has demand on the roads."""

    at: int
    zone: "Zone"
    before: "ZoneFigures"
    after: "ZoneFigures"

    @property
    def rise(self) -> float:
        return self.after.mean - self.before.mean if self.zone.reached else 0.0


def _ranked(summary: "PlanSummary") -> list[_Figured]:
    """The zones that are cut off, then those that lose most, then the slowest."""
    figured = (
        _Figured(at, one, one.before, one.after)
        for at, one in enumerate(summary.zones or ())
        if one.before and one.after
    )
    return sorted(figured, key=lambda one: (one.zone.reached, -round(one.rise, 6), -one.after.mean))


def _shown(summary: "PlanSummary", notation: Notation) -> list[_Figured]:
    return _ranked(summary)[: _ZONES_ON_PAGE if notation.on_page else _ZONES_IN_TERMINAL]


def zone_rows(summary: "PlanSummary", notation: Notation) -> list[int]:
    """For each row of the table of `zones`, its place among the summary's zones."""
    return [one.at for one in _shown(summary, notation)]


def zones(summary: "PlanSummary", notation: Notation) -> Section | None:
    """The figures of each zone, those that fare worst first. None without zones."""
    if summary.zones is None:
        return None
    ranked, shown, compared = _ranked(summary), _shown(summary, notation), bool(_changed(summary))
    rows = [_row(one, summary, notation) for one in shown]
    more = len(ranked) - len(shown)
    return Section(
        f"By zone{_if_free(summary)}",
        " ".join([_all_free(summary), *_findings(ranked, summary, notation)]).strip(),
        [title for title, _ in rows[0]],
        [[cell for _, cell in row] for row in rows],
        remarks=[*filter(None, _zone_remarks(summary, more, compared))],
        method=["The figures of all zones are in zones.csv."] if more or notation.on_page else (),
    )


def _cut_off(zone: "Zone") -> str:
    return f"{percent_cut_off(zone.reached)} {_CUT_OFF}" if zone.reached else _CUT_OFF


def _part(zone: "Zone", summary: "PlanSummary") -> str:
    return _share(zone.demand * summary.reached / summary.demand)


def _row(one: _Figured, summary: "PlanSummary", notation: Notation) -> list[tuple[str, str]]:
    """The title and the text of each cell. A page has room for four figures."""

    def response(value: float) -> str:
        return notation.response(value) if math.isfinite(value) else _CUT_OFF

    _, zone, before, after = one
    name = "Zone", _called(zone.zone) + ("" if zone.reached in (0, 1) else f" ({_cut_off(zone)})")
    part, within = (
        ("Demand", _part(zone, summary)),
        f"Within {notation.target(summary.after.target)}",
    )
    if not _changed(summary):
        times = ("Mean", response(after.mean)), (NINE_IN_TEN, response(after.p90))
        return [name, part, *times, (within, percent(after.share))]
    times = ("Mean before", response(before.mean)), ("after", response(after.mean))
    shares = (f"{within} before", percent(before.share)), ("after", percent(after.share))
    return [name, *([] if notation.on_page else [part]), *times, *shares]


def _findings(ranked: list[_Figured], summary: "PlanSummary", notation: Notation) -> Iterator[str]:
    """Say which zones are cut off, which lose, and which is served worst."""
    if cut_off := [
        _name(one.zone) for one in ranked if not one.zone.reached and not one.zone.is_rest
    ]:
        by = "full alarm" if summary.alarm else "vehicle"
        yield f"No {by} can reach the demand in {_named(cut_off)} by road."
    if not (real := [one for one in ranked if one.zone.reached and not one.zone.is_rest]):
        return
    if lost := _changed(summary):
        worse = sum(one.rise > lost.threshold for one in real)
        better = sum(one.rise < -lost.threshold for one in real)
        yield (
            f"Of {counted(len(real), 'zone')}, {worse or 'none'} {'get' if worse > 1 else 'gets'} "
            f"slower and {better or 'none'} quicker by more than {_threshold(lost, notation)} on "
            "average."
        )
        if (loser := max(real, key=lambda one: one.rise)).rise > lost.threshold / 10:
            yield (
                f"{_name(loser.zone)}, with {_part(loser.zone, summary)} of the demand, loses "
                f"most: {notation.change(loser.rise)}."
            )
    if len(real) + len(cut_off) == 1:
        return
    _, zone, _, after = min(real, key=lambda one: (round(one.after.share, 9), -one.after.mean))
    yield (
        f"{'After the plan, ' if lost else ''}{_name(zone)} is served worst"
        f"{' of the rest' if cut_off else ''}: {percent(after.share)} within "
        f"{notation.target(summary.after.target)}, and a mean of {notation.response(after.mean)}."
    )


def _called(zone: str) -> str:
    """A zone's name, such that a bare number is not read as a figure."""
    return f"Zone {zone}" if zone.isdigit() else zone


def _name(zone: "Zone") -> str:
    """A zone's name within a sentence."""
    return "the land outside the zones" if zone.is_rest else _called(zone.zone)


def _named(names: Sequence[str]) -> str:
    return listing(names[:_ZONES_NAMED], len(names))


def _zone_remarks(summary: "PlanSummary", more: int, compared: bool) -> Iterator[str]:
    """Say what the table leaves out, and what flatters in it."""
    every = summary.zones or ()
    if more:
        order = "lose most" if compared else "are slowest"
        yield f"These are the zones that {order}. The table leaves out {more:,} more."
    if any(0 < (one.reached or 0) < 1 for one in every):
        yield "Demand that is cut off counts as late in a zone's share, but its mean leaves it out."
    if off := [_name(one) for one in every if one.off_roads]:
        yield f"Some demand in {_named(off)} is too far from the roads, and is in no figure."
    if empty := [_name(one) for one in every if not one.demand and not one.off_roads]:
        yield f"There is no demand in {_named(empty)}."
    if sum(one.demand for one in every) > summary.demand / summary.reached * (1 + 1e-9):
        yield "Some zones overlap, and the demand there counts in each."


def zone_note(zone: "Zone", summary: "PlanSummary") -> str:
    """What must stand beside a zone's figures in a file; empty if nothing."""
    notes = []
    if zone.reached == 0:
        notes.append("Cut off: none of its demand can be reached by road.")
    elif zone.reached and zone.reached < 1:
        notes.append(f"{capital(_cut_off(zone))}, which counts as late but is not in the mean.")
    if zone.off_roads:
        notes.append("Demand too far from the roads is left out.")
    elif not zone.demand:
        notes.append("No demand.")
    if zone.demand and (summary.busy or summary.replay):
        notes.append("With all vehicles free, which flatters.")
    return " ".join(notes)

"""What the terminal and the pages say about who loses, about zones, and about the area."""

import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from geomfl._core.wording import NOTHING, counted, listing, percent, percent_cut_off
from geomfl.output.notation import Notation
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
    """Who gets slower, by how much and where. None if the plan changes nothing."""
    lost = summary.losses
    if lost is None or not (summary.moved or summary.added or summary.removed):
        return None
    noise = _threshold(lost, notation)
    if lost.share:
        lead = (
            f"{_some(lost.share, lost.demand, summary)} gets slower: by "
            f"{notation.change(lost.mean)} on average, and by {notation.change(lost.most)} at "
            f"most. {_capital(_share(lost.quicker))} gets quicker."
        )
    elif lost.most:
        lead = f"Nobody gets slower by more than {noise}."
    else:
        lead = "Nobody gets slower."
    if not lost.share and (summary.busy or summary.replay):
        lead = f"With every vehicle free, {lead[0].lower()}{lead[1:]}"
    rows = [
        [
            (one.street or "Unnamed roads") + (f" ({one.zone})" if one.zone else ""),
            f"{one.lat:.5f}, {one.lon:.5f}",
            percent(one.share),
            notation.response(one.before),
            notation.response(one.after),
            notation.change(one.most, signed=True),
        ]
        for one in lost.places
    ]
    remarks = [*_crossings(lost, summary, notation), _losing_zones(summary), _all_free(summary)]
    remarks += [f"A change of {noise} or less counts as none."] if lost.share else []
    return Section(
        "Who loses",
        lead,
        ["Slower around", "", "Demand", "Before", "After", "At most"] if rows else (),
        rows,
        text_columns=2,
        remarks=[*filter(None, remarks)],
        method=[
            "Who loses is found from the usual response at each demand point, which is in "
            "demand.geojson. A place's figures are those of the slower demand around it."
        ]
        if rows and notation.on_page
        else (),
    )


def _threshold(lost: "Losses", notation: Notation) -> str:
    return notation.change(lost.threshold).replace(".0 ", " ")


def _share(share: float) -> str:
    return "none" if not share else "under 0.1 %" if share < 0.0005 else percent(share)


def _capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def _some(share: float, amount: float, summary: "PlanSummary") -> str:
    """A share of the demand, with the amount if that is in the user's own unit."""
    is_own = not (summary.estimated_demand or summary.settings["calls"]) and amount >= 0.95
    own = f" ({amount:,.0f} of {summary.demand:,.0f})" if is_own else ""
    return f"{_capital(_share(share))} of the demand{own}"


def _crossings(lost: "Losses", summary: "PlanSummary", notation: Notation) -> Iterator[str]:
    """Say how much demand crosses the first target, each way."""
    if lost.share or lost.out_of_time or lost.into_time:
        target = notation.target(summary.after.target)
        yield (
            f"{_capital(_share(lost.out_of_time))} of the demand falls out of the target of "
            f"{target}, and {_share(lost.into_time)} comes within it."
        )


def _all_free(summary: "PlanSummary") -> str:
    """What must stand beside figures by place if the plan's own count a load."""
    if not (summary.busy or summary.replay):
        return ""
    fewer = " With fewer vehicles, the others are busier too." if summary.removed else ""
    return (
        "These figures take every vehicle to be free, so they flatter: calls wait longer when the "
        f"nearest is out.{fewer}"
    )


def _losing_zones(summary: "PlanSummary") -> str:
    """Name the zones that have most of the demand that gets slower."""
    losing = [one for one in summary.zones or () if one.slower]
    losing.sort(key=lambda one: -(one.slower or 0) * one.demand)
    named = [f"{one.zone} ({_share(one.slower or 0)} of its demand)" for one in losing]
    return f"Slower by zone: {listing(named[:_ZONES_NAMED], len(named))}." if named else ""


def zones(summary: "PlanSummary", notation: Notation) -> Section | None:
    """The figures of each zone, those that fare worst first. None without zones."""
    if summary.zones is None:
        return None
    compared = bool(summary.losses and (summary.moved or summary.added or summary.removed))
    figured = [(one, one.before, one.after) for one in summary.zones if one.before and one.after]
    figured.sort(key=lambda one: (one[0].reached, -_rise(*one[1:]), -one[2].mean))
    shown = figured[: _ZONES_ON_PAGE if notation.on_page else _ZONES_IN_TERMINAL]
    within = f"Within {notation.target(summary.after.target)}"
    header = ["Mean before", "after", "Change", f"{within} before", "after"]
    header = header if compared else ["Mean", "9 in 10 within", within]
    whole = summary.demand / summary.reached
    rows = [
        [
            zone.zone if zone.reached in (0, 1) else f"{zone.zone} ({_cut_off(zone)})",
            percent(zone.demand / whole),
            *_cells(before, after, compared, notation),
        ]
        for zone, before, after in shown
    ]
    more = len(figured) - len(shown)
    return Section(
        "By zone",
        " ".join(_findings(figured, compared, summary, notation)),
        ["Zone", "Demand", *header],
        rows,
        remarks=[*filter(None, _zone_remarks(summary, more, compared))],
        method=["The figures of all zones are in zones.csv."] if more or notation.on_page else (),
    )


def _rise(before: "ZoneFigures", after: "ZoneFigures") -> float:
    return after.mean - before.mean if math.isfinite(after.mean) else 0.0


def _cut_off(zone: "Zone") -> str:
    return f"{percent_cut_off(zone.reached)} {_CUT_OFF}" if zone.reached else _CUT_OFF


def _cells(
    before: "ZoneFigures", after: "ZoneFigures", compared: bool, notation: Notation
) -> list[str]:
    def response(value: float) -> str:
        return notation.response(value) if math.isfinite(value) else _CUT_OFF

    if not compared:
        return [response(after.mean), response(after.p90), percent(after.share)]
    is_reached = math.isfinite(after.mean)
    change = notation.change(_rise(before, after), signed=True) if is_reached else NOTHING
    shares = percent(before.share), percent(after.share)
    return [response(before.mean), response(after.mean), change, *shares]


def _findings(
    figured: Sequence[tuple["Zone", "ZoneFigures", "ZoneFigures"]],
    compared: bool,
    summary: "PlanSummary",
    notation: Notation,
) -> Iterator[str]:
    """Say which zones are cut off, which lose, and which is served worst."""
    if cut_off := [zone.zone for zone, *_ in figured if zone.reached == 0]:
        by = "full alarm" if summary.alarm else "vehicle"
        yield f"No {by} can reach {listing(cut_off[:_ZONES_NAMED], len(cut_off))} by road."
    real = [one for one in figured if not one[0].is_rest and one[0].reached]
    if not real:
        return
    if compared and summary.losses:
        rises, noise = [_rise(*one[1:]) for one in real], summary.losses.threshold
        worse, better = sum(one > noise for one in rises), sum(one < -noise for one in rises)
        most = f"{real[rises.index(max(rises))][0].zone} loses most: {notation.change(max(rises))}"
        yield (
            f"The mean changes by more than {_threshold(summary.losses, notation)} for the worse "
            f"in {worse or 'none'} of {counted(len(real), 'zone')}, and for the better in "
            f"{better or 'none'}.{f' {most}.' if worse else ''}"
        )
    zone, _, after = min(real, key=lambda one: (round(one[2].share, 9), -one[2].mean))
    yield (
        f"{'After the plan, ' if compared else ''}{zone.zone} is served worst"
        f"{' of the rest' if cut_off else ''}: {percent(after.share)} within "
        f"{notation.target(summary.after.target)}, and a mean of {notation.response(after.mean)}."
    )


def _zone_remarks(summary: "PlanSummary", more: int, compared: bool) -> Iterator[str]:
    """Say what the table leaves out, and what flatters in it."""
    every = summary.zones or ()
    if more:
        order = "lose most" if compared else "are slowest"
        yield f"These are the zones that {order}. The table leaves out {more:,} more."
    yield _all_free(summary)
    if any(0 < (one.reached or 0) < 1 for one in every):
        yield "Demand that is cut off counts as late in a zone's share, but its mean leaves it out."
    if off := [one.zone for one in every if one.off_roads]:
        yield (
            f"Some demand in {listing(off[:_ZONES_NAMED], len(off))} is too far from the roads, "
            "and is in no figure."
        )
    if empty := [one.zone for one in every if not one.demand and not one.off_roads]:
        yield f"There is no demand in {listing(empty[:_ZONES_NAMED], len(empty))}."
    if sum(one.demand for one in every) > summary.demand / summary.reached * (1 + 1e-9):
        yield "Some zones overlap, and the demand there counts in each."


def zone_note(zone: "Zone", summary: "PlanSummary") -> str:
    """What must stand beside a zone's figures in a file; empty if nothing."""
    notes = []
    if zone.reached == 0:
        notes.append("Cut off: none of its demand can be reached by road.")
    elif zone.reached and zone.reached < 1:
        notes.append(f"{_capital(_cut_off(zone))}, which counts as late but is not in the mean.")
    if zone.off_roads:
        notes.append("Demand too far from the roads is left out.")
    elif not zone.demand:
        notes.append("No demand.")
    if zone.demand and (summary.busy or summary.replay):
        notes.append("With all vehicles free, which flatters.")
    return " ".join(notes)

"""What the terminal and the page say of a simulation's kinds, priorities and shifts."""

from typing import TYPE_CHECKING

from geomfl._core.wording import NOTHING, counted, listing, per_cent, percent
from geomfl.output.notation import Notation
from geomfl.output.report_words import Table, bare, capital, titled

if TYPE_CHECKING:
    from geomfl._core.records import Figures
    from geomfl.simulation.parts import NamedPart, OfKind
    from geomfl.simulation.summary import FleetFigures, SimulationSummary

_MOST_PRIORITIES, _MOST_KINDS = 6, 4


def name_of(kind: "OfKind") -> str:
    return kind.kind or "no stated kind"


def label_of(named: "NamedPart", has_kinds: bool) -> str:
    """Such as "ENGINE", "ENGINE, priority 3", "any kind, priority 3" or "priority 3"."""
    kind, priority, _ = named
    words = [name_of(kind)] if kind else ["any kind"] if has_kinds else []
    if priority is not None:
        is_spelled_out = "priorit" in priority.lower()
        words.append(priority if is_spelled_out else f"priority {priority or 'not stated'}")
    return ", ".join(words)


def names_in(summary: "SimulationSummary", notation: Notation) -> tuple[str, str]:
    """What the first fleet and the second are called. On a page, that is not by their files."""
    against = summary.against
    labels = summary.settings["fleet"], against.file if against else ""
    if not (notation.on_page and "." in "".join(labels)):
        return labels
    if against is None:
        return "the fleet", ""
    other = "the present fleet" if summary.recorded else "the other fleet"
    roles: dict[tuple[bool, ...], tuple[str, str]] = {
        (True, False): ("the plan", other),
        (False, True): (other, "the plan"),
        (True, True): ("plan A", "plan B"),
        (False, False): ("fleet A", "fleet B"),
    }
    return roles[against.are_plans]


def opening(name: str, notation: Notation) -> str:
    """A fleet's name at the start of a sentence. A file keeps its spelling."""
    return capital(name) if notation.on_page else name


def fleets_in(summary: "SimulationSummary", notation: Notation) -> list[tuple[str, "FleetFigures"]]:
    """Each run, with the name that it has in a table."""
    first, second = (opening(name, notation) for name in names_in(summary, notation))
    fleets, how = [(first, summary.fleet)], ""
    if moving := summary.moving:
        how = "move-up" if summary.move_up else "postings"
        fleets = [(f"With {how}", summary.fleet), ("Without", moving.without)]
    if against := summary.against:
        if how and notation.on_page:
            fleets = [(f"{first}, {name.lower()}", fleet) for name, fleet in fleets]
        fleets.append((second + (f", with {how}" if how else ""), against.fleet))
    return fleets


def kinds_sentence(summary: "SimulationSummary", notation: Notation) -> str | None:
    """The mean of each kind, which must stand beside that of the first arrival."""
    if not summary.fleet.has_kinds:
        return None
    means, beside_records = [], summary.tested is summary.fleet
    for kind in (one for one in summary.fleet.by_kind if one.part.incidents):
        own, recorded = kind.part.response, kind.part.recorded
        if kind.overloaded or own is None:
            means.append(f"{name_of(kind)} {'is overloaded' if own else 'never comes'}")
        elif beside_records and recorded and recorded.simulated and recorded.replayed:
            mean, real = notation.time(recorded.simulated.mean), recorded.replayed.mean
            means.append(f"{name_of(kind)} {mean} (recorded {bare(real, notation)})")
        else:
            means.append(f"{name_of(kind)} {notation.time(own.mean)}")
    first = "" if summary.fleet.overloaded else "The figures are of the first arrival of any kind. "
    whose = f", with {names_in(summary, notation)[0]}" if summary.against else ""
    return f"{first}The mean of each kind{whose}: {listing(means)}."


def missing_kinds(fleet: "FleetFigures") -> str | None:
    """Name the kinds that never came to some incidents."""
    missing = [
        f"no {name_of(one)} to {one.part.unanswered:,} of the "
        f"{counted(one.part.incidents, 'incident')} that ask for one"
        for one in fleet.by_kind
        if one.part.unanswered and fleet.has_kinds
    ]
    if not missing:
        return None
    return (
        f"The fleet can send {listing(missing)}. The figures leave that out, so they look better "
        "than the service is."
    )


def records_table(summary: "SimulationSummary", notation: Notation) -> Table | None:
    """Each kind and priority as it was recorded, and as simulated for the same incidents."""
    rows, tested = [], summary.tested
    for label, (kind, _, part) in _shown(summary.fleet):
        if part.recorded and (real := part.recorded.replayed) and (own := part.recorded.simulated):
            cells = _cells(own, notation)
            if _is_overloaded(tested, kind):
                cells = ["overloaded"] * len(cells)
            both = map(" / ".join, zip(_cells(real, notation), cells, strict=True))
            rows.append([label, f"{real.count:,}", *both])
    header = ["Recorded / simulated", "Incidents", *titles_of(summary, notation)]
    return (header, rows) if rows else None


def figure_table(summary: "SimulationSummary", notation: Notation) -> Table | None:
    """Each kind and priority as simulated, with a row for each run."""
    # The records' table has shown the response of a single run, and leaves only its waits to tell.
    fleets = fleets_in(summary, notation)
    is_shown = len(fleets) == 1 and records_table(summary, notation)
    titles = [] if is_shown else titles_of(summary, notation)

    def row_of(fleet: "FleetFigures", label: str, named: "NamedPart") -> list[str]:
        part, cells = named.part, [NOTHING] * (len(titles) + 2)
        if part.response and part.waiting:
            cells = _cells(part.response, notation)[: len(titles)]
            cells = ["overloaded"] * len(cells) if _is_overloaded(fleet, named.kind) else cells
            cells += [percent(part.waiting.share), notation.time(part.waiting.max)]
        asked = f" of {part.incidents:,}" if part.unanswered else ""
        return [label, f"{part.incidents - part.unanswered:,}{asked}", *cells]

    by_run = {name: [row_of(fleet, *one) for one in _shown(fleet)] for name, fleet in fleets}
    rows = [row for row in _interleaved(by_run) if titles or row[2] != percent(0)]
    title = "Simulated" if titles else "Where calls waited"
    return ([title, "Calls", *titles, "Waited", "Longest wait"], rows) if rows else None


def work_table(summary: "SimulationSummary", notation: Notation) -> Table | None:
    """The vehicles of each kind, their hours and their load."""
    if not summary.fleet.keeps_kinds_apart:
        return None
    overtime = ["Overtime"] if summary.has_shifts else []

    def row_of(kind: "OfKind") -> list[str]:
        work = kind.work
        cells = [f"{kind.vehicles:,}", f"{work.unit_hours_per_week:,.0f}", percent(kind.load)]
        return [name_of(kind), *cells, *([hours(work.overtime_min)] if overtime else [])]

    fleets = fleets_in(summary, notation)
    by_run = {name: list(map(row_of, fleet.by_kind)) for name, fleet in fleets}
    return ["Kind", "Vehicles", "Unit hours a week", "Busy", *overtime], _interleaved(by_run)


def _interleaved(by_run: dict[str, list[list[str]]]) -> list[list[str]]:
    """Each row of every run in turn, with the run's name. One that they share is given once."""
    rows = []
    for same in zip(*by_run.values(), strict=True):
        named = dict(zip(by_run, same, strict=True))
        if all(row == same[0] for row in same):
            named = {"no change" if same[1:] else "": same[0]}
        rows += [
            [f"{row[0]} · {name}" if name else row[0], *row[1:]] for name, row in named.items()
        ]
    return rows


def remarks(summary: "SimulationSummary") -> list[str]:
    """What a reader must know of the tables by kind and priority."""
    fleet, lines = summary.fleet, []
    if fleet.has_kinds:
        lines.append("A kind's response runs from its own first request to its own first arrival.")
    if len(_shown(fleet)) < sum(1 for one in fleet.parts if one.part.incidents):
        lines.append("The rarer priorities are only in summary.json.")
    return lines


def hours(minutes: float) -> str:
    return f"{minutes / 60:,.1f} h"


def _shown(fleet: "FleetFigures") -> list[tuple[str, "NamedPart"]]:
    """The parts that a table has room for, with their labels. They are the same for every run."""
    commonest = sorted(fleet.by_priority, key=lambda one: -one.part.incidents)[:_MOST_PRIORITIES]
    priorities, kinds = {one.priority for one in commonest}, (None, *fleet.by_kind[:_MOST_KINDS])
    shown = []
    for one in fleet.parts:
        has_room = one.priority is None or (one.priority in priorities and one.kind in kinds)
        if has_room and one.part.incidents:
            label = label_of(one, fleet.has_kinds)
            shown.append((label if one.kind else capital(label), one))
    return shown


def _is_overloaded(fleet: "FleetFigures", kind: "OfKind | None") -> bool:
    if kind is None:
        return fleet.overloaded
    return any(one.overloaded for one in fleet.by_kind if one.kind == kind.kind)


def titles_of(summary: "SimulationSummary", notation: Notation) -> list[str]:
    """The titles of the columns for the mean, the 90th percentile and the shares in time."""
    shares = (f"% in {notation.target(one)}" for one in summary.fleet.response.within)
    return [titled("Mean", notation), "90th pct.", *shares]


def _cells(figures: "Figures", notation: Notation) -> list[str]:
    times = (bare(one, notation, figures.within) for one in (figures.mean, figures.p90))
    return [*times, *(f"{per_cent(one):.1f}" for one in figures.within.values())]

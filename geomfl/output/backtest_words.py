"""A backtest in the words and tables that the terminal and the page share."""

from collections.abc import Sequence
from typing import NamedTuple

from geomfl._core.wording import amount, counted, percent
from geomfl.calibration.backtest_figures import Backtest, Comparison, Findings, Response
from geomfl.calibration.backtest_verdict import Check, checks_of
from geomfl.calibration.fit_summary import PaceSummary, TransportSummary
from geomfl.output.notation import Notation
from geomfl.output.report_words import (
    KeyFigure,
    bare,
    bare_cells,
    key_figures_of,
    time_of,
    titled,
    within_titles,
)

HEADLINES = {
    "trusted": "The model can be trusted",
    "not trusted": "The model cannot be trusted",
    "unproven": "It is not known whether the model can be trusted",
}
MARK = "! marks a figure that is beyond its tolerance. Among few calls, chance alone can do that."
STAND_INS = (
    "The log does not show where these vehicles set off. So a factor on their driving was fitted "
    "until a replay from the fleet's posts met the recorded mean. It is no measured speed: it "
    "stands in for where they really were, and holds only for posts and shifts like these."
)


class Row(NamedTuple):
    """A row of a table."""

    name: str
    cells: list[str]
    beyond: frozenset[int] = frozenset()
    """The places of the cells that are beyond their tolerance."""


def answer(recorded: Response, modelled: Response, notation: Notation, what: str) -> str:
    """The 90th percentile and the share in time on unseen data. `what` is "calls" or "trips"."""
    target = next(iter(recorded.within))
    real, own = (time_of(one.p90, one.within, notation) for one in (recorded, modelled))
    opening = (
        "On days that the fit did not see, 9 in 10 calls were reached"
        if what == "calls"
        else "Of the trips that the fit did not see, 9 in 10 ended"
    )
    return (
        f"{opening} within {real}, and the model says {own}. The records have "
        f"{percent(recorded.within[target])} within {notation.target(target)}, and the model "
        f"{percent(modelled.within[target])}."
    )


def key_figures(recorded: Response, modelled: Response, notation: Notation) -> list[KeyFigure]:
    below = (f"recorded\n{own} in the model" for own in bare_cells(modelled, notation))
    return key_figures_of(recorded, below, notation)


def basis_sentence(backtest: Backtest, found: Findings) -> str:
    return (
        f"From dispatch to first arrival, on {counted(found.overall.calls, 'call')} in "
        f"{counted(backtest.days, 'day')}. Each half of the days was replayed with a fit to the "
        "other half."
    )


def figure_table(found: Findings, notation: Notation) -> tuple[list[str], list[Row]]:
    """A row for each figure, on all the calls."""
    whole = found.overall
    header = ["", "Recorded", "Modelled", "Difference", "Worse half", "Tolerance", "Uncalibrated"]
    names = _titles(whole.recorded, notation)
    sources = whole.recorded, whole.modelled, found.uncalibrated
    recorded, modelled, before = (bare_cells(one, notation) for one in sources)
    rows = []
    for at, check in enumerate(checks_of(whole)):
        halves = (checks_of(one)[at] for one in found.halves)
        worse = max(halves, key=lambda one: (one.flatters and one.is_beyond(), one.severity))
        cells = [recorded[at], modelled[at], _difference(check), _difference(worse)]
        cells += [_sized(check.tolerance, check, 0), before[at]]
        beyond = [place for place, one in ((2, check), (3, worse)) if one.is_beyond()]
        rows.append(Row(names[at], cells, frozenset(beyond)))
    return header, rows


def part_titles(found: Findings, notation: Notation) -> list[str]:
    """The figures of `part_rows`. Each has two cells: recorded, then modelled."""
    return _titles(found.overall.recorded, notation)[:3]


def part_rows(parts: Sequence[Comparison], notation: Notation) -> list[Row]:
    """A row for each part of the calls: their number, and the pairs that `part_titles` names."""
    rows = []
    for part in parts:
        both = (bare_cells(one, notation)[:3] for one in (part.recorded, part.modelled))
        pairs = zip(*both, strict=True)
        beyond = [2 + 2 * at for at, one in enumerate(checks_of(part)[:3]) if one.is_beyond()]
        cells = [f"{part.calls:,}", *(cell for pair in pairs for cell in pair)]
        rows.append(Row(part.name, cells, frozenset(beyond)))
    return rows


def station_rows(found: Findings, notation: Notation) -> list[Row]:
    """As `part_rows`, and then the calls that each station answered, if the log tells."""
    rows = part_rows([one.area for one in found.stations], notation)
    return [
        Row(
            row.name,
            row.cells + ([f"{one.came_first:,}", f"{one.sent:,}"] if found.dispatch else []),
            frozenset([2] if one.is_off else []),
        )
        for row, one in zip(rows, found.stations, strict=True)
    ]


def stand_in_table(paces: Sequence[PaceSummary], notation: Notation) -> tuple[list[str], list[Row]]:
    """How much of the mean response is fitted, for each pace whose posts were not known."""
    times = (titled(one, notation) for one in ("Constant", "Both add"))
    header = ["Unknown posts", "Factor", *times, "Of the mean"]
    rows = [
        Row(
            (pace.kind or "Any kind") + (f", priority {pace.priority}" if pace.priority else ""),
            [
                amount(pace.drive),
                *(bare(one, notation) for one in (own.extra_min, own.fitted_min)),
                f"{100 * own.share:.1f} %",
            ],
        )
        for pace in paces
        if (own := pace.stand_in)
    ]
    return header, rows


def transport_sentence(fit: TransportSummary, notation: Notation) -> str:
    return (
        f"The {counted(fit.drives, 'drive')} to hospital took {notation.time(fit.recorded_min)} on "
        f"average, and the way to the nearest takes {notation.time(fit.nearest_min)}. So in a "
        f"simulation with --hospitals, each takes {amount(fit.factor)} times as long as the roads "
        "say."
    )


def dispatch_sentence(found: Findings) -> str:
    """How well the model knows who answers."""
    if (dispatch := found.dispatch) is None:
        return "The log does not name the fleet's vehicles, so who answered could not be checked."
    text = (
        f"On {percent(dispatch.same_post)} of the calls, the model sends the post that came first."
    )
    if dispatch.correlation is None:
        return text
    return (
        f"{text} The calls of each post correlate with the records at {dispatch.correlation:.2f}."
    )


def _titles(figures: Response, notation: Notation) -> list[str]:
    shares = within_titles(figures.within, notation)
    return [titled("Mean", notation), titled("90th percentile", notation), *shares]


def _difference(check: Check) -> str:
    if not round(check.error, 3):
        return _sized(0, check, 1)
    return ("+" if check.error > 0 else "\N{MINUS SIGN}") + _sized(abs(check.error), check, 1)


def _sized(size: float, check: Check, decimals: int) -> str:
    return f"{100 * size:.{decimals}f} {'points' if check.is_share else '%'}"

"""The desk's table of figures: which columns can be compared, and what counts as a gain.

Two columns have a change only if their figures are on one `Basis`. A change for the better is
called a gain only if the fleet or the roads have earned it, and not an assumption or luck.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

from geomfl._core.records import Basis
from geomfl._core.wording import NOTHING, amount, listing, per_cent, percent, percent_cut_off
from geomfl.output.basis_words import plan_caveats, share_off_roads
from geomfl.output.notation import Notation
from geomfl.output.plan_answer import much_left_out
from geomfl.output.plan_words import FLATTER, REACHED, cut_off_in
from geomfl.output.report_words import capital
from geomfl.planning.outcome import PlanSummary
from geomfl.web.base_map import ShownEvaluation
from geomfl.web.board import Board, Scenario
from geomfl.web.controls import CONTROLS
from geomfl.web.page_words import page_sentences
from geomfl.web.workspace import Workspace

OVERLOADED = "overloaded"
_CANNOT_CARRY = "The fleet cannot carry this load"
"""How the warning of an overload begins, and the refusal of one that needs no simulation."""
_LEAST_POINTS, _LEAST_COST = 0.05, 0.05 / 60
"""A smaller change of a share, or of minutes or km, is none."""
_UNLIKE = {
    "demand": "the demand that they reach",
    "load": "how they count the load",
    "measure": "what their times include",
    "minutes": "what their times rest on",
    "scatter": "their scatter",
}
"""Each part of a `Basis`, in words."""


class Figure(NamedTuple):
    """One cell of the table. Shares are in per cent, rounded as they are shown."""

    name: str
    title: str
    value: float | None
    text: str

    @property
    def is_share(self) -> bool:
        return self.name not in ("mean", "p90", "max")


@dataclass(frozen=True, eq=False)
class Column:
    """A scenario with its figures, or with the reason why it has none."""

    title: str
    scenario: Scenario
    assumptions: dict[str, Any]
    notation: Notation
    evaluation: ShownEvaluation | None = None
    problem: str = ""

    @property
    def summary(self) -> PlanSummary | None:
        return self.evaluation.summary if self.evaluation else None

    @property
    def is_overloaded(self) -> bool:
        summary = self.summary
        return summary.is_overloaded if summary else self.problem.startswith(_CANNOT_CARRY)

    @property
    def decimal_mean(self) -> str:
        summary = self.summary
        return OVERLOADED if self.is_overloaded else amount(summary.after.mean if summary else None)

    @cached_property
    def figures(self) -> list[Figure]:
        """The mean comes first. Under an overload none has a value: the formula knows no queue."""
        if (summary := self.summary) is None:
            return []
        after, notation = summary.after, self.notation
        titles = {"mean": "Mean", "p90": "90th percentile", "max": summary.longest.capitalize()}
        costs = ((name, title, getattr(after, name)) for name, title in titles.items())
        figures = [Figure(*one, notation.response(one[2], float(after.target))) for one in costs]
        figures += [
            Figure(f"within_{at}", f"Within {notation.target(at)}", per_cent(share), percent(share))
            for at, share in after.within.items()
        ]
        if summary.is_overloaded:
            return [one._replace(value=None, text=OVERLOADED) for one in figures]
        return figures

    def figure(self, name: str) -> Figure | None:
        if name == "reached" and (summary := self.summary):
            return Figure(name, REACHED, per_cent(summary.reached), percent(summary.reached))
        return next((one for one in self.figures if one.name == name), None)

    @property
    def gaps(self) -> list[str]:
        """The demand that the figures leave out, in the few words that fit in a heading."""
        if (summary := self.summary) is None:
            return []
        cut_off = summary.reached < 1 and f"{percent_cut_off(summary.reached)} is out of reach"
        far = much_left_out(summary) and f"{percent(share_off_roads(summary))} is off the roads"
        return [one for one in (cut_off, far) if one]

    @property
    def cautions(self) -> list[str]:
        """What no reader of these figures may miss."""
        if (summary := self.summary) is None:
            return [self.problem]
        overload = (text for text in summary.warnings if text.startswith(_CANNOT_CARRY))
        return [
            *(f"{one.partition(' The formula')[0]} No response can be given." for one in overload),
            cut_off_in(summary),
            much_left_out(summary),
        ]


def assumptions_of(workspace: Workspace, board: Board, scenario: Scenario) -> dict[str, Any]:
    """By their labels, the choices that change a figure though no vehicle and no road changes."""
    options = workspace.options_of(board, scenario)
    is_calibrated = workspace.is_calibrated(board, scenario)
    values: dict[str, Any] = {
        "turnout": options.get("turnout") if is_calibrated else options["turnout"],
        "scatter": options.get("scatter") if is_calibrated else options["scatter"],
        "rate": options["rate"],
        "busy": options["busy"],
        "busy_min": options["busy_min"] if options["rate"] or options["busy"] else None,
        "calls": options["calls"] if options["capacity"] else None,
        "when": options["when"],
        "needs": options["needs"],
    }
    return {CONTROLS[name]: value for name, value in values.items()} | {"Driving": scenario.profile}


def comparison_of(columns: Sequence[Column], more_cautions: Sequence[list[str]]) -> dict[str, Any]:
    """The table of one column or two, and what must stand beside it."""
    summaries = [one.summary for one in columns if one.summary]
    if not summaries:
        return {
            "header": [],
            "rows": [],
            "cautions": [],
            "remarks": [],
            "bases": [],
            "flatters": False,
        }
    notation, is_cut_off = columns[0].notation, any(one.reached < 1 for one in summaries)
    titles = {"reached": REACHED} if is_cut_off else {}
    # With scatter the longest response is the longest usual one, and that title must prevail.
    for column in sorted(
        columns, key=lambda one: bool(one.summary and one.summary.minutes.scatter)
    ):
        for one in column.figures:
            titles[one.name] = one.title + (
                ", of those reached" if is_cut_off and one.is_share else ""
            )
    pair = Pair(*columns) if len(columns) > 1 else None
    rows = [
        {
            "title": title,
            "cells": [_cell(one, name) for one in columns],
            "change": pair and pair.change(name),
        }
        for name, title in titles.items()
    ]
    unit = "min:sec" if notation.unit == "min" else notation.length_unit
    measures = {one.figured for one in summaries if not one.is_overloaded}
    header = [f"{capital(measures.pop())}, {unit}" if len(measures) == 1 else unit]
    cautions = [[*one.cautions, *more] for one, more in zip(columns, more_cautions, strict=True)]
    said = (whose + text for whose, own in _attributed(columns, cautions) for text in own)
    caveats = [_caveats(one) for one in columns]
    return {
        "header": [*header, *(one.title for one in columns), *(["Change"] if pair else [])],
        "rows": rows,
        "cautions": [*said, *([pair.unlike] if pair and pair.unlike else [])],
        "flatters": any(FLATTER in text.lower() for own in more_cautions for text in own),
        "remarks": list(pair.remarks()) if pair else [],
        "bases": [whose + " ".join(own) for whose, own in _attributed(columns, caveats) if own],
    }


def _cell(column: Column, name: str) -> str:
    if figure := column.figure(name):
        return figure.text
    return OVERLOADED if column.is_overloaded and name != "reached" else NOTHING


def _caveats(column: Column) -> list[str]:
    """What a column's figures rest on. What is said of a load does not hold for an overload."""
    if (summary := column.summary) is None:
        return []
    caveats = plan_caveats(summary, column.notation)
    return [one for one in caveats if not (summary.is_overloaded and "are busy" in one)]


def _attributed(
    columns: Sequence[Column], texts: Sequence[list[str]]
) -> Iterator[tuple[str, list[str]]]:
    """The texts that hold for all columns, and then each column's own, after its title."""
    shared = [text for text in texts[0] if all(text in own for own in texts)]
    yield "", page_sentences(shared)
    for column, own in zip(columns, texts, strict=True):
        yield f"{column.title}: ", page_sentences(text for text in own if text not in shared)


@dataclass(frozen=True, eq=False)
class Pair:
    """Two columns, and the change from the first to the second."""

    first: Column
    second: Column

    @cached_property
    def _summaries(self) -> tuple[PlanSummary, PlanSummary] | None:
        """Both summaries, if both have responses."""
        one, other = self.first.summary, self.second.summary
        return (
            (one, other)
            if one and other and not (one.is_overloaded or other.is_overloaded)
            else None
        )

    @cached_property
    def unlike(self) -> str:
        """Why the responses have no difference, if both columns have some."""
        if not self._summaries:
            return ""
        one, other = map(_basis_of, self._summaries)
        parts = [name for name in _UNLIKE if getattr(one, name) != getattr(other, name)]
        ways = [_UNLIKE[name] for name in parts if not (name == "measure" and "load" in parts)]
        said = f"The two columns differ in {listing(ways)}, so their responses cannot be compared."
        return said if ways else ""

    @cached_property
    def doubt(self) -> str:
        """Why no change for the better is a gain, if none is."""
        first, second = self.first, self.second
        if not (one := first.summary) or not (other := second.summary) or other.is_overloaded:
            return "One of the columns has no responses."
        own = first.assumptions.items()
        if names := [f"“{name}”" for name, value in own if value != second.assumptions[name]]:
            return f"The columns assume different things ({listing(names)})."
        if _pace_of(one) != _pace_of(other):
            return "The calibration's speeds follow the kinds in a fleet, and so differ."
        if one.busy and other.busy and other.busy.rate < one.busy.rate:
            return f"Under “{CONTROLS['busy']}”, fewer vehicles are taken to get fewer calls."
        if _only_loses(first.scenario, second.scenario):
            return "Vehicles or roads were only taken away."
        if other.busy and not other.is_simulated and other.vehicles < one.vehicles:
            return "By the formula no call waits, so a smaller fleet can look quicker."
        return ""

    def change(self, name: str) -> dict[str, Any]:
        """The cell of one figure's change. Its verdict is "better", "worse" or empty."""
        cell = {"text": NOTHING, "verdict": "", "isPoints": False}
        if name != "reached" and self.second.is_overloaded and self.first.evaluation:
            return (
                cell if self.first.is_overloaded else cell | {"text": "worse", "verdict": "worse"}
            )
        if not (step := self._step(name)):
            return cell
        change, is_share = step
        if is_share:
            text = f"{change:+.1f}".replace("-", "\N{MINUS SIGN}")
        else:
            text = self.first.notation.change(change, signed=True)
        verdict = "worse" if (change < 0) == is_share else "better"
        if verdict == "better" and (self.doubt or self._may_be_luck(name, change)):
            verdict = ""
        return {"text": text, "verdict": verdict, "isPoints": is_share}

    def _step(self, name: str) -> tuple[float, bool] | None:
        """A figure's change and whether it is a share, if there is a change that can be shown."""
        one, other = self.first.figure(name), self.second.figure(name)
        if not (one and other) or one.value is None or other.value is None:
            return None
        change = other.value - one.value
        is_shown = abs(change) >= (_LEAST_POINTS if one.is_share else _LEAST_COST)
        return (
            (change, one.is_share) if is_shown and (name == "reached" or not self.unlike) else None
        )

    def _may_be_luck(self, name: str, change: float) -> bool:
        """Whether a simulated gain is within the margin, and the means do not bear it out."""
        if name == "reached" or not self._summaries or not self._summaries[1].is_simulated:
            return False
        one, other = self._summaries
        assert one.busy and other.busy and other.busy.after.intervals
        by_formula = other.busy.after.formula_mean < one.busy.after.formula_mean
        if by_formula and other.after.mean < one.after.mean and name != "max":
            return False
        known = other.busy.after.intervals
        intervals = {"mean": known.mean_interval, "p90": known.p90_interval} | {
            f"within_{at}": own and [100 * end for end in own]
            for at, own in known.within_interval.items()
        }
        ends = intervals.get(name)
        return not ends or abs(change) <= ends[1] - ends[0]

    def remarks(self) -> Iterator[str]:
        """Say why a change for the better is not shown as a gain."""
        cells = map(self.change, ["reached", *(one.name for one in self.second.figures)])
        if any(one["text"] != NOTHING and not one["verdict"] for one in cells):
            why = self.doubt or "The calls are simulated, and some figures differ by chance."
            yield f"{why} So a change in grey is not counted as a gain."


def _basis_of(summary: PlanSummary) -> Basis:
    assert summary.after.basis is not None
    return replace(summary.after.basis, measure=summary.figured)


def _pace_of(summary: PlanSummary) -> tuple[float, float]:
    fit = summary.minutes.calibration
    return fit.drive if fit else 1.0, summary.startup_min


def _only_loses(first: Scenario, second: Scenario) -> bool:
    """Whether the second has no free vehicle and no open road that the first lacks."""
    had, has = (
        Counter((one.lat, one.lon, one.columns) for one in scenario.free)
        for scenario in (first, second)
    )
    return has <= had and {one.wkt for one in first.closures} <= {
        one.wkt for one in second.closures
    }

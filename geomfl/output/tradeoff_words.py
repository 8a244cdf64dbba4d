"""What the terminal and the page say about a trade-off. They tell it in moves.

The plans are the best for their driving, so one that gains more need not have more moves.
"""

import math
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import pandas as pd

from geomfl._core.records import Figures
from geomfl._core.wording import CUT_SHORT, counted, percent, percent_at_most
from geomfl.output.notation import Notation, points
from geomfl.output.plan_words import promise_of
from geomfl.output.report_words import NINE_IN_TEN, bare, titled
from geomfl.output.section import Section

if TYPE_CHECKING:
    from geomfl.planning.outcome import PlanSummary

Row = dict[Any, Any]
_RULES = ("max_moves", "max_move", "candidates")
_NOTABLE = 0.1
"""A share of the gain that is worth a mention, if the fewest moves give it."""


class TradeoffWords:
    """The rows of tradeoff.csv as people read them. `today` is the fleet as it stands, if known."""

    def __init__(
        self, table: pd.DataFrame, today: "PlanSummary | None", notation: Notation
    ) -> None:
        self._today, self._notation = today, notation
        self.targets = [name.removeprefix("within_") for name in table if "within_" in name]
        self._objective = today.settings["objective"] if today else "mean"
        self.aims_at_share = self._objective == "coverage"
        table = table.assign(share=table[f"within_{self.targets[0]}"])
        cost = table[{"coverage": "share", "squared": "service"}.get(self._objective, "mean")]
        gain = (cost.iloc[0] - cost) * (-1 if self.aims_at_share else 1)
        table = table.assign(gain=gain / gain.max() if gain.max() > 0 else 0.0)
        self.rows: list[Row] = table.to_dict("records")
        """With `share` in time, and `gain` as a share of the greatest. In the order of driving."""
        self.by_moves = sorted(self.rows, key=lambda row: row["moved"])
        self.first = self.rows[0]
        self.chosen = next((row for row in self.rows if row["knee"]), self.rows[-1])
        self.is_unfinished = any(row["stopped"] in CUT_SHORT for row in self.rows)
        self.advises = self.chosen["gain"] > 0 or not (self.chosen["moved"] or self.is_unfinished)
        """A search cut short before any move is no advice, nor a plan that shows no gain."""

    @property
    def best_by_moves(self) -> list[Row]:
        """The plans that gain more than any with no more moves."""
        best: list[Row] = []
        for row in sorted(self.rows, key=lambda row: (row["moved"], -row["gain"])):
            if not best or row["gain"] > best[-1]["gain"]:
                best.append(row)
        return best

    def answer(self) -> str:
        """What the recommended plan gains, as a sentence without its full stop."""
        moved, gain, today = self.chosen["moved"], self.chosen["gain"], self._today
        given: Mapping[str, Any] = today.settings if today else {}
        has_rules = given.get("move_cost") or any(given.get(name) is not None for name in _RULES)
        rules = " under the rules given" if has_rules else ""
        if not moved:
            cut_short = "The search was cut short before it found a move that helps"
            opening = cut_short if self.is_unfinished else f"No move helps{rules}"
            return f"{opening}: {self._subject} stays at {self.figure(self.first)}"
        fleet = f"the {counted(today.vehicles, 'vehicle')}" if today else "the vehicles"
        moving = fleet if today and moved == today.vehicles else f"{moved:,} of {fleet}"
        most = "the most that was found" if self.is_unfinished else "all that moving can gain"
        part = "" if gain == 1 else f"{_gain_shown(gain)} of "
        weighed = ", if long waits count more" if self._objective == "squared" else ""
        gives = f"gives {part}{most}{rules}{weighed}" if gain > 0 else "shows no gain"
        before, after = self.figure(self.first), self.figure(self.chosen)
        change = f"goes from {before} to {after}" if before != after else f"stays at {after}"
        return f"Moving {moving} {gives}: {self._subject} {change}{self._difference()}"

    @property
    def figures(self) -> tuple[Figures, Figures | None]:
        """Those of the recommended plan, and today's if it moves anyone."""
        own, today = (
            Figures(row["mean"], row["p90"], math.nan, {self.targets[0]: row["share"]})
            for row in (self.chosen, self.first)
        )
        return own, today if self.chosen["moved"] else None

    def figures_sentence(self) -> str:
        own, today = self.figures
        return f"{'With that plan, ' if today else ''}{promise_of(today, own, self._notation, 1)}."

    def comparisons(self) -> Iterator[str]:
        """What the other plans offer beside the recommended one."""
        if not (chosen := self.chosen)["moved"]:
            return
        best = max(self.rows, key=lambda row: row["gain"])
        if chosen["gain"] > 0 and best is not chosen:
            yield (
                f"That takes {self._driving(chosen)} of driving in all, and more driving "
                f"buys ever less: the best plan found reaches {self.figure(best)}, with "
                f"{counted(best['moved'], 'move')} and {self._driving(best)} of driving."
            )
        rivals = (row for row in self.best_by_moves if row["gain"] > max(chosen["gain"], 0))
        if (rival := next(rivals, None)) and rival["moved"] <= chosen["moved"]:
            yield (
                f"If only the number of moves matters, a plan with {rival['moved']:,} gains "
                f"more than the one above, but takes {self._driving(rival)} of driving."
            )
        fewest = next(iter(self.best_by_moves[1:]), chosen)
        if _NOTABLE <= fewest["gain"] < chosen["gain"]:
            gives = "gives" if fewest["moved"] == 1 else "give"
            part = _gain_shown(fewest["gain"])
            yield f"Just {counted(fewest['moved'], 'move')} {gives} {part} of the gain."
        if len(self.rows) > 2:
            yield "These plans keep the drives short. With longer drives, as many moves gain more."

    def cautions(self) -> Iterator[str]:
        if self.is_unfinished:
            yield "Not every search was finished, so better plans than the marked ones may exist."

    def plans(self) -> Section:
        """A row for each plan, by its number of moves."""
        notation, targets = self._notation, self.targets
        in_time = notation.unit == "min"
        header = [
            "Moves",
            "Share of the gain",
            *(titled(one, notation) if in_time else one for one in ("Average", NINE_IN_TEN)),
            *(f"Within {notation.target(target)}" for target in targets),
            titled("Driving", notation),
            "Distance driven",
        ]
        rows = [
            [
                self._label(row),
                _gain_shown(row["gain"]),
                *(
                    bare(row[name], notation, targets) if in_time else notation.response(row[name])
                    for name in ("mean", "p90")
                ),
                *(percent(row[f"within_{target}"]) for target in targets),
                bare(row["move_min"], notation),
                notation.distance(row["move_km"]),
            ]
            for row in self.by_moves
        ]
        return Section("The plans that were found", "", header, rows)

    def method(self) -> Iterator[str]:
        """How the plans were found, and what is proven of each."""
        notation, measure = self._notation, self.first["measure"]
        unit = "minute" if notation.unit == "min" else notation.length_unit
        yield (
            f"The figures are of {measure}. Each plan is the one for a --move-weight. The "
            "recommended one is the knee of the curve of service against driving. For the most "
            "that N moves of any length gain, plan with --max-moves N --move-weight 0."
        )
        each = [
            f"{counted(row['moved'], 'move')}: {row['move_weight']:g}, "
            f"{_rate(row['gain_per_move'])}, {percent_at_most(row['gap'])}"
            for row in self.rows[1:]
        ]
        if each:
            yield (
                f"In the order of their driving, each plan's move weight, the service cost that "
                f"each further {unit} of driving saves, and the gap by which its total might "
                f"still be lowered: {'; '.join(each)}."
            )
        if each and measure == "simulated response":
            yield "Those are by the busy formula: nothing is proven of the simulated figures."

    def figure(self, row: Row) -> str:
        """What the plans aim at: the mean, or the share in time."""
        return percent(row["share"]) if self.aims_at_share else self._notation.response(row["mean"])

    @property
    def _subject(self) -> str:
        if self.aims_at_share:
            return f"the share within {self._notation.target(self.targets[0])}"
        return f"the average {'response' if self._notation.unit == 'min' else 'distance'}"

    def _difference(self) -> str:
        name = "share" if self.aims_at_share else "mean"
        change = self.chosen[name] - self.first[name]
        shown = points(abs(change)) if self.aims_at_share else self._notation.change(abs(change))
        return f", about {shown} {'more' if change > 0 else 'less'}" if change else ""

    def _driving(self, row: Row) -> str:
        notation = self._notation
        in_time = notation.unit == "min"
        return notation.time(row["move_min"]) if in_time else notation.distance(row["move_km"])

    def _label(self, row: Row) -> str:
        tags = [
            "" if row["moved"] else "as today",
            "recommended" if row is self.chosen and self.advises else "",
            CUT_SHORT.get(row["stopped"], ""),
        ]
        said = ", ".join(filter(None, tags))
        return f"{row['moved']:,} ({said})" if said else f"{row['moved']:,}"


def _gain_shown(gain: float) -> str:
    """A share of the gain in whole per cent, never rounded up."""
    if gain < 0:
        return "a loss"
    return "under 1 %" if 0 < gain < 0.01 else f"{math.floor(100 * gain + 1e-9)} %"


def _rate(gain: float) -> str:
    return f"{gain:,.{0 if gain >= 100 else 2}f}" if math.isfinite(gain) else "free"

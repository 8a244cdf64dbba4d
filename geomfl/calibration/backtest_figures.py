"""The figures of a backtest: recorded beside modelled, and how far chance moves the difference."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import pandas as pd

from geomfl._core.arrays import Bools, Floats
from geomfl._core.checked_options import Targets
from geomfl._core.records import INLINE
from geomfl._core.wording import round_step
from geomfl.simulation.against_records import MEAN_TOLERANCE, counted_figures

Trust = Literal["trusted", "not trusted", "unproven"]
OF_CHANCE = 3
"""The standard errors beyond the tolerance that chance does not explain, even in one of many."""
_FEWEST_IN_PART, _MOST_GROUPS = 20, 16
_SELDOM = 0.25
_CURVE_STEPS, _CURVE_SHARE = 80, 0.98
_STATION_TOLERANCE = 2 * MEAN_TOLERANCE
"""Crews differ in their turn-out, which is not fitted by station."""


@dataclass(frozen=True)
class Response:
    """The three figures by which a service is judged."""

    mean: float
    p90: float
    within: dict[str, float]


@dataclass(frozen=True)
class Comparison:
    """The records and the model on the same calls."""

    name: str
    calls: int
    recorded: Response
    modelled: Response
    error: Response
    """Modelled less recorded. For the minutes it is a share of the recorded ones."""
    noise: Response
    """The standard error of each `error`."""


@dataclass(frozen=True)
class Station:
    """A place where vehicles stand, and the calls to which it is the nearest of its kind."""

    area: Comparison = field(metadata=INLINE)
    came_first: int | None
    """On how many calls, anywhere, its vehicles are recorded first. None without units."""
    sent: int
    """To how many the model sent them. Kinds that the log names no units of count in neither."""
    is_off: bool
    """Whether its mean is wrong by more than a station's tolerance and chance together."""


@dataclass(frozen=True)
class Dispatch:
    """Whether the model sends the vehicles that came first. Those of one post count as one."""

    correlation: float | None
    """Between the recorded and the modelled calls of each post. It takes three posts."""
    load_error: float
    """The share of the calls that would have to change post for those two to agree."""
    same_post: float
    """The share of the calls on which both have the same post."""
    unlisted: float
    """The share of the calls on which a unit came first that the fleet does not list."""
    misplaced: tuple[str, ...]
    """The posts from which the model seldom answers the calls that their vehicles went to."""
    misplaced_share: float


@dataclass(frozen=True)
class Curve:
    """The share of the calls that were answered by each minute."""

    minutes: tuple[float, ...]
    recorded: tuple[float, ...]
    modelled: tuple[float, ...]
    uncalibrated: tuple[float, ...]


@dataclass(frozen=True)
class Findings:
    """What the replays showed. Each call is modelled by a fit that did not see its day."""

    overall: Comparison
    uncalibrated: Response
    halves: tuple[Comparison, ...]
    groups: tuple[Comparison, ...]
    """By kind and priority, where there are several, and for the calls furthest from a post."""
    stations: tuple[Station, ...]
    dispatch: Dispatch | None
    """None if the log does not name the fleet's vehicles."""
    distance_correlation: float | None
    """The rank correlation of the recorded responses with the drive from the nearest post."""
    curve: Curve


@dataclass(frozen=True)
class Backtest:
    """The verdict on a calibration, and what it rests on."""

    trust: Trust
    verdict: str
    """One sentence, which every plan repeats."""
    reasons: tuple[str, ...]
    notes: tuple[str, ...]
    """What was compared, and what was not."""
    days: int
    findings: Findings | None = field(metadata=INLINE)
    """None if the log could not be split into days to fit and days to replay."""


@dataclass(frozen=True, eq=False)
class Responses:
    """The calls that have a recorded response, and what the replays made of them."""

    calls: pd.DataFrame
    """`half`, `kind`, `priority`, the `recorded` and `uncalibrated` minutes, the `drive` from the
    `nearest` post, whether the log `has_unit`, and the posts that `came_first` and were `sent`.
    A post is a node, or -1."""
    modelled: Floats
    """An array (calls, draws) of minutes."""
    targets: Targets

    def findings(self, station_names: dict[int, str]) -> Findings:
        calls = self.calls
        dispatch = _dispatch(calls[calls["has_unit"]], station_names)
        ranks = calls.groupby(["kind", "priority"])[["drive", "recorded"]].rank(pct=True)
        return Findings(
            overall=self._compare("All calls", np.ones(len(calls), bool)),
            uncalibrated=_response_of(calls["uncalibrated"].to_numpy(), self.targets),
            halves=tuple(
                self._compare(one, calls["half"] == one) for one in calls["half"].unique()
            ),
            groups=tuple(
                self._compare(name, chosen)
                for name, chosen in _groups(calls)
                if _FEWEST_IN_PART <= chosen.sum() < len(calls)
            ),
            stations=tuple(
                self._station(node, name, dispatch is not None)
                for node, name in station_names.items()
                if (calls["nearest"] == node).any()
            ),
            dispatch=dispatch,
            distance_correlation=_correlation(ranks["drive"], ranks["recorded"]),
            curve=self._curve(),
        )

    def _station(self, node: int, name: str, has_units: bool) -> Station:
        area = self._compare(name, self.calls["nearest"] == node)
        told = self.calls[self.calls["has_unit"]] if has_units else self.calls
        came_first, sent = (int((told[one] == node).sum()) for one in ("came_first", "sent"))
        is_off = abs(area.error.mean) > _STATION_TOLERANCE + OF_CHANCE * area.noise.mean
        is_off = is_off and area.calls >= _FEWEST_IN_PART
        return Station(area, came_first if has_units else None, sent, is_off)

    def _compare(self, name: str, chosen: "Bools | pd.Series[bool]") -> Comparison:
        recorded, modelled = self.calls["recorded"].to_numpy()[chosen], self.modelled[chosen]
        real, model = _response_of(recorded, self.targets), _response_of(modelled, self.targets)

        def noise(of_calls: Floats, of_draws: Bools | Floats) -> float:
            return float(np.std(of_calls - of_draws.mean(axis=1)) / len(recorded) ** 0.5)

        # Woodruff's way: the noise of the share up to the percentile, read off the sorted calls.
        share = noise(1.0 * (recorded <= real.p90), modelled <= model.p90)
        low, high = np.quantile(modelled, [0.9 - share, min(0.9 + share, 1)])
        error = _rounded(
            model.mean / real.mean - 1,
            model.p90 / real.p90 - 1,
            {one: model.within[one] - real.within[one] for one in self.targets},
        )
        noises = _rounded(
            noise(recorded, modelled) / real.mean,
            (high - low) / 2 / real.p90,
            {
                one: noise(1.0 * (recorded <= at), modelled <= at)
                for one, at in self.targets.items()
            },
        )
        return Comparison(name, len(recorded), real, model, error, noises)

    def _curve(self) -> Curve:
        each = self.calls["recorded"], self.modelled.ravel(), self.calls["uncalibrated"]
        top = max(float(np.quantile(one, _CURVE_SHARE)) for one in each[:2])
        step = round_step(top / _CURVE_STEPS)
        minutes = (step * np.arange(top // step + 2)).round(4)
        shares = (np.searchsorted(np.sort(one), minutes, "right") / len(one) for one in each)
        return Curve(tuple(minutes.tolist()), *(tuple(one.round(4).tolist()) for one in shares))


def _groups(calls: pd.DataFrame) -> Iterator[tuple[str, "pd.Series[bool]"]]:
    """Each kind, the commonest priorities of each, and the calls that have the longest drives."""
    commonest = calls.value_counts(["kind", "priority"]).index[:_MOST_GROUPS]
    has_kinds = calls["kind"].nunique() > 1
    for kind in calls["kind"].unique():
        is_kind = calls["kind"] == kind
        yield kind, is_kind
        priorities = sorted(calls["priority"][is_kind].unique())
        for priority in priorities if len(priorities) > 1 else ():
            if priority and (kind, priority) in commonest:
                name = f"{kind}, priority {priority}" if has_kinds else f"Priority {priority}"
                yield name, is_kind & (calls["priority"] == priority)
    yield "The fifth furthest from a post", calls.groupby("kind")["drive"].rank(pct=True) > 0.8


def _dispatch(calls: pd.DataFrame, station_names: dict[int, str]) -> Dispatch | None:
    if not len(listed := calls[calls["came_first"] >= 0]):
        return None
    counts = pd.concat(
        [calls[calls[one] >= 0].groupby(["kind", one]).size() for one in ("came_first", "sent")],
        axis=1,
    ).fillna(0)
    is_same = listed["came_first"] == listed["sent"]
    by_post = is_same.groupby(listed["came_first"]).agg(["mean", "size"])
    misplaced = by_post[(by_post["mean"] < _SELDOM) & (by_post["size"] >= _FEWEST_IN_PART)]
    return Dispatch(
        correlation=_correlation(counts[0], counts[1]) if len(counts) > 2 else None,
        load_error=round(float((counts[0] - counts[1]).abs().sum() / 2 / len(calls)), 4),
        same_post=round(float(is_same.sum() / len(calls)), 4),
        unlisted=round(1 - len(listed) / len(calls), 4),
        misplaced=tuple(station_names[node] for node in misplaced.index),
        misplaced_share=round(float(misplaced["size"].sum() / len(calls)), 4),
    )


def _correlation(one: "pd.Series[float]", other: "pd.Series[float]") -> float | None:
    return round(float(one.corr(other)), 4) if min(one.nunique(), other.nunique()) > 1 else None


def _response_of(minutes: Floats, targets: Targets) -> Response:
    figures = counted_figures(minutes, targets)
    assert figures is not None
    return _rounded(figures.mean, figures.p90, figures.within)


def _rounded(mean: float, p90: float, within: dict[str, float]) -> Response:
    shares = {name: round(float(share), 6) for name, share in within.items()}
    return Response(round(float(mean), 6), round(float(p90), 6), shares)

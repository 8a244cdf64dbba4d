"""A replay beside the responses that its log recorded, and the verdict on how they compare."""

from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from geomfl._core.arrays import Floats, Ints
from geomfl._core.checked_options import Targets
from geomfl._core.records import UNLESS_NONE, Figures
from geomfl.simulation.figures import FEWEST_BATCHES, in_time, overload_of
from geomfl.simulation.replay import Replay

MEAN_TOLERANCE, P90_TOLERANCE, SHARE_TOLERANCE = 0.04, 0.05, 0.03
"""A simulation matches the records if it is within these parts of them, and these points."""
Verdict = Literal["quicker", "slower", "close"]
_MOSTLY = 0.99
_SURE = 0.995
"""A service has many parts, so one differs from its records only if chance is ruled out so far."""


@dataclass(frozen=True)
class Counted(Figures):
    """The response to so many incidents."""

    count: int


@dataclass(frozen=True)
class Recorded(Counted):
    """The response as a log recorded it, and how a replay compares with that."""

    replayed: Counted | None
    """The same for only those incidents that the replay answered, if there are any."""
    simulated: Counted | None
    """What the replay gave just those."""
    verdict: Verdict | None
    """The replay is quicker if any of its figures clearly is. An overloaded one has no verdict."""
    whole_minutes: bool
    fleet: str | None = field(default=None, metadata=UNLESS_NONE)
    """The file of the fleet that was `simulated`, if that is a simulation's second one."""


def recorded_figures(
    recorded_min: Floats, incident: Ints, run: Replay, targets: Targets
) -> Recorded | None:
    """Hold a replay beside the recorded responses, of which its calls are those at `incident`."""
    own_min = np.full(len(recorded_min), np.nan)
    own_min[incident] = run.response_min
    recorded = beside_records(recorded_min, own_min, targets)
    return replace(recorded, verdict=None) if recorded and overload_of(run) else recorded


def beside_records(
    recorded_min: Floats, own_min: Floats, targets: Targets, *, is_part: bool = False
) -> Recorded | None:
    """Compare the two responses of each incident. A part gets no verdict that may be chance."""
    known = recorded_min[np.isfinite(recorded_min)]
    if (whole := counted_figures(known, targets)) is None:
        return None
    both, whole_minutes = np.isfinite(recorded_min + own_min), is_in_whole_minutes(known)
    real_min, own_min, verdict = recorded_min[both], own_min[both], None
    real, own = counted_figures(real_min, targets), counted_figures(own_min, targets)
    exact_min = spread_over_minute(real_min) if whole_minutes else real_min
    if own and (exact := counted_figures(exact_min, targets)):
        verdict = verdict_on(own, exact)
        if is_part and verdict != "close":
            limits = exact.p90, *targets.values()
            pairs = [
                own_min - exact_min,
                *(1.0 * (own_min <= x) - (exact_min <= x) for x in limits),
            ]
            verdict = _verdict(_gains(own, exact)[list(map(_is_beyond_chance, pairs))])
            verdict = None if verdict == "close" else verdict
    return Recorded(
        **vars(whole), replayed=real, simulated=own, verdict=verdict, whole_minutes=whole_minutes
    )


def verdict_on(own: Figures, real: Figures) -> Verdict:
    """How a model's figures compare with the real ones. It is quicker if any clearly is."""
    return _verdict(_gains(own, real))


def _gains(own: Figures, real: Figures) -> Floats:
    """By how many tolerances the mean, the 90th percentile and each share are better than real."""
    mean = (1 - own.mean / real.mean) / MEAN_TOLERANCE
    shares = ((own.within[name] - one) / SHARE_TOLERANCE for name, one in real.within.items())
    return np.array([mean, (1 - own.p90 / real.p90) / P90_TOLERANCE, *shares])


def _verdict(gains: Floats) -> Verdict:
    return "quicker" if (gains > 1).any() else "slower" if (gains < -1).any() else "close"


def _is_beyond_chance(changes: Floats) -> bool:
    if (count := len(changes)) < FEWEST_BATCHES:
        return False
    return bool(abs(changes.mean()) > stdtrit(count - 1, _SURE) * changes.std(ddof=1) / count**0.5)


def is_in_whole_minutes(recorded_min: Floats) -> bool:
    return bool((recorded_min.round(6) % 1 == 0).mean() > _MOSTLY)


def spread_over_minute(recorded_min: Floats) -> Floats:
    """Whole minutes, with the calls of each spread evenly over the minute around it.

    As they are recorded, every call of 4 minutes is within 4, though half of them took longer.
    """
    alike = pd.Series(np.random.default_rng(0).random(len(recorded_min))).groupby(recorded_min)
    return recorded_min + ((alike.rank() - 0.5) / alike.transform("size")).to_numpy() - 0.5


def counted_figures(minutes: Floats, targets: Targets) -> Counted | None:
    """The figures as a baseline has them, whose percentile may lie between two calls."""
    if not len(minutes):
        return None
    within = {name: float(one.mean()) for name, one in in_time(minutes, targets).items()}
    p90 = float(np.quantile(minutes, 0.9))
    return Counted(float(minutes.mean()), p90, float(minutes.max()), within, len(minutes))

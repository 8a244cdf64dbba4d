"""The turn-out, drive factor and scatter of each kind and priority, once the roads are fitted.

Each is fitted to all calls first, then to each kind, and then to each of its priorities. Every step
departs from the one before only as far as its own calls justify.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import isotonic_regression, least_squares
from scipy.special import ndtr, ndtri

from geomfl._core.arrays import Bools, Floats, Ints
from geomfl.network.graph import ArrayTable
from geomfl.network.paces import ANY, Pace, Paces
from geomfl.network.scatter import LEVELS, Measured
from geomfl.simulation.against_records import spread_over_minute

ROUNDING_VARIANCE = 1 / 6
"""What whole minutes add to the variance of the time between two moments."""
_LONGEST_TRIP_MIN, _LONGEST_TURNOUT_MIN, _TIMES_THE_P90 = 45.0, 10.0, 5.0
_DRIVE_SD = 0.4
_DRIVE_LIMITS = (0.1, 10.0)
_LEVEL_SD, _DAILY_SD, _HOUR_SD, _OWN_HOURS = 0.5, 0.25, 0.08, 0.4
"""The priors of the turn-out, as shares of its mean. The hours of one kind or priority may stray
from those of the rest by the share `_OWN_HOURS` of these."""
_SMOOTH_HOURS = 3.0
_CALLS_FOR_SCATTER, _CALLS_FOR_LENGTH, _CALLS_BEYOND = 150, 1500, 15
_LENGTHS = (0.02, 0.15, 0.35, 0.55, 0.75, 0.9, 0.98)
"""The quantiles of the usual trips at which the scatter is stored."""
_LEAST_STEP_MIN = 0.1
_MATCHED = np.r_[0.01, np.arange(1, 20) / 20, 0.99]
"""The quantiles of all calls that are matched to the records. The outer two stay as they are."""
_JUDGED = np.array([0.1, 0.25, 0.5, 0.75, 0.85, 0.9, 0.95, 0.98])
_WEIGHT = np.where(_JUDGED == 0.9, 3, 1)
"""The quantiles by which a scatter around guessed routes is fitted, and how much each counts."""
_LEAST_DEVIATION, _MOST_CONSTANT, _PRICE_OF_CONSTANT = 0.1, 0.5, 0.2
"""A constant makes distance matter less, so it has a price, and takes half the driving at most."""
_FEW_DRAWS = 8000
_DRAWS, _GOLDEN = 40_000, (5**0.5 - 1) / 2


@dataclass(frozen=True, eq=False)
class Responses(ArrayTable):
    """The first arrival of each kind at each incident, in minutes."""

    pace: Ints
    hour: Ints
    """The hour of the day."""
    route_min: Floats
    """The fitted route, in the traffic of its hour, of the vehicle that a replay would send."""
    response_min: Floats
    turnout_min: Floats
    """It is NaN where the log does not tell."""
    wait_min: Floats
    """The part of the response that a replay spends waiting for a free vehicle."""


def is_mistyped(minutes: Floats, group: Ints, longest: float = _LONGEST_TRIP_MIN) -> Bools:
    """The times that are above `longest`, and far beyond the long tail of their group."""
    limit = np.full(group.max(initial=0) + 1, longest)
    for one in np.unique(group[minutes > longest]):
        tail = np.nanquantile(minutes[group == one], 0.9, method="lower")
        limit[one] = max(longest, _TIMES_THE_P90 * tail)
    return minutes > limit[group]


def log_variance(recorded: Floats, usual: Floats) -> float:
    """The variance of the logarithm in the log-normal that has these trips' outer deciles."""
    low, high = np.quantile(np.log(recorded / np.maximum(usual, 1e-6)), [0.1, 0.9])
    return float((high - low) / (2 * ndtri(0.9))) ** 2


def fit_paces(
    calls: Responses,
    names: list[tuple[str, str]],
    spreads: Floats,
    startup_min: float,
    *,
    is_rounded: bool,
    is_guessed: bool = False,
) -> Paces:
    """The paces that give these calls their recorded mean, and scatter as they did.

    `names` has the kind and priority of each pace, and `spreads` the spread of its trips. If
    each route `is_guessed`, it need not be the one that was driven.
    """
    is_odd = is_mistyped(calls.turnout_min, calls.pace, _LONGEST_TURNOUT_MIN)
    calls = replace(calls, turnout_min=np.where(is_odd, np.nan, calls.turnout_min))
    fit = _PaceFit(calls, startup_min, is_rounded, is_guessed)
    of_all, paces = fit.pace(calls, None), []
    kind = np.array([kind for kind, _ in names], object)[calls.pace]
    for name in dict.fromkeys(kind for kind, _ in names):
        own = calls.take(kind == name)
        of_kind = fit.pace(own, of_all) if 0 < len(own) < len(calls) else of_all
        for at in np.unique(own.pace):
            chosen = own.pace == at
            pace = of_kind if chosen.all() else fit.pace(own.take(chosen), of_kind)
            scatter = replace(
                pace.scatter, spread=pace.scatter.spread or round(float(spreads[at]), 4)
            )
            paces.append(replace(pace, kind=name, priority=names[at][1], scatter=scatter))
    return Paces(tuple(paces))


class _PaceFit:
    """Fits a pace to some of the calls, leaning on that of a wider group."""

    def __init__(
        self, calls: Responses, startup_min: float, is_rounded: bool, is_guessed: bool
    ) -> None:
        self._startup_min, self._is_rounded, self._is_guessed = startup_min, is_rounded, is_guessed
        known = calls.turnout_min[np.isfinite(calls.turnout_min)]
        self._turnout_min = float(known.mean()) if len(known) else None
        self._turnout_variance = float(known.var()) + 1e-4 if len(known) else 0.0

    def pace(self, calls: Responses, wider: Pace | None) -> Pace:
        turnout = self._turnout(calls, wider)
        turnout_min = turnout[calls.hour] if len(turnout) else np.zeros(len(calls))
        trip_min = calls.response_min - turnout_min - calls.wait_min.mean()
        extra_min = wider.extra_min if wider else 0.0
        drive = _drive(trip_min - self._startup_min - extra_min, calls.route_min, wider)
        by_hour = tuple(turnout.round(3).tolist())
        if wider and len(calls) < _CALLS_FOR_SCATTER:
            return replace(wider, calls=len(calls), drive=drive, turnout_min=by_hour)
        drive = round(drive + extra_min / max(float(calls.route_min.mean()), 0.1), 4)
        usual = self._startup_min + drive * calls.route_min
        scatter = _scatter(usual, trip_min - usual, self._is_rounded)
        rest, recorded = turnout_min + calls.wait_min, calls.response_min
        if self._is_rounded:
            recorded = spread_over_minute(recorded)
        else:
            scatter = _true_overall(scatter, usual, rest, recorded)
        pace = Pace(ANY, ANY, len(calls), drive, by_hour, scatter)
        if self._is_guessed:
            return _around_guesses(pace, self._startup_min, calls.route_min, rest, recorded)
        return pace

    def _turnout(self, calls: Responses, wider: Pace | None) -> Floats:
        """The mean for each hour: that of a Gaussian process around the wider group's."""
        if self._turnout_min is None:
            return np.empty(0)
        prior = np.array(wider.turnout_min) if wider else np.full(24, self._turnout_min)
        known = calls.take(np.isfinite(calls.turnout_min))
        counts = np.bincount(known.hour, minlength=24)
        excess = np.bincount(known.hour, known.turnout_min, 24) - counts * prior
        apart = 24 / np.pi * np.sin(np.pi * (np.arange(24)[:, None] - np.arange(24)) / 24)
        hours = _DAILY_SD**2 * np.exp(-((apart / _SMOOTH_HOURS) ** 2) / 2)
        hours = (hours + _HOUR_SD**2 * np.eye(24)) * (_OWN_HOURS**2 if wider else 1)
        covariance = self._turnout_min**2 * (_LEVEL_SD**2 + hours)
        weighted = counts[:, None] * covariance + self._turnout_variance * np.eye(24)
        return np.maximum(prior + covariance @ np.linalg.solve(weighted, excess), 0)


def _drive(driving_min: Floats, route_min: Floats, wider: Pace | None) -> float:
    """The factor that gives the routes their recorded total, pulled towards the wider group's."""
    prior, total = wider.drive if wider else 1.0, max(route_min.sum(), 1e-6)
    own = driving_min.sum() / total
    variance = np.var(driving_min - own * route_min)
    if wider and len(route_min) < _CALLS_FOR_SCATTER:
        # A few calls seldom show the long tail, and so seem surer than they are.
        trip, luck = np.full(500, np.median(wider.scatter.trip_min)), np.arange(0.5, 500) / 500
        variance = max(variance, wider.scatter.single(trip, luck).var())
    trust = 1 / (1 + len(route_min) * variance / (total * _DRIVE_SD * prior) ** 2)
    return round(float(np.clip(prior + trust * (own - prior), *_DRIVE_LIMITS)), 4)


def _lengths(usual: Floats) -> Floats:
    steps = np.unique(np.ceil(np.quantile(usual, _LENGTHS) / _LEAST_STEP_MIN).clip(1))
    return np.asarray(steps * _LEAST_STEP_MIN)


def _scatter(usual: Floats, residual: Floats, is_rounded: bool) -> Measured:
    """Quantiles at some lengths, each from the calls that are nearest in length."""
    lengths, calls, rows = _lengths(usual), max(_CALLS_FOR_LENGTH, len(usual) // 4), []
    for length in lengths:
        near = np.argsort(np.abs(usual - length), kind="stable")[:calls]
        rows.append(length + _quantiles_at_zero(usual[near] - length, residual[near]))
    table = np.sort([_unrounded(row) for row in rows] if is_rounded else rows)
    # A quantile must not fall as the trip grows. To lift the later ones would fatten the tail, at
    # the cost of the bulk, so those that fall are averaged.
    calls_near = np.bincount(np.abs(usual[:, None] - lengths).argmin(axis=1), None, len(lengths))
    rising = [isotonic_regression(column, weights=calls_near + 1).x for column in table.T]
    return Measured.of(0.0, lengths, np.column_stack(rising))


def _true_overall(scatter: Measured, usual: Floats, turnout: Floats, recorded: Floats) -> Measured:
    """The scatter, bent so that all these calls together get the quantiles that were recorded.

    Quantiles that are right for each length leave those of the whole a per cent or two out.
    """
    call = np.arange(_DRAWS) * len(usual) // _DRAWS
    luck, lengths = np.arange(_DRAWS) * _GOLDEN % 1, np.array(scatter.trip_min)
    for _ in range(2):
        drawn = np.quantile(turnout[call] + scatter.single(usual[call], luck), _MATCHED)
        gap = np.where(abs(_MATCHED - 0.5) < 0.48, np.quantile(recorded, _MATCHED) - drawn, 0)
        rows = np.array(scatter.single_min)
        scatter = Measured.of(0.0, lengths, rows + np.interp(rows + turnout.mean(), drawn, gap))
    return scatter


def _around_guesses(
    pace: Pace, startup_min: float, route_min: Floats, rest: Floats, recorded: Floats
) -> Pace:
    """The pace with which these routes and the `rest` of each response give the recorded quantiles.

    Where the routes are not those that were driven, the scatter that was measured holds their error
    as well, and a replay would count it twice. A random factor on the trip then does better. Its
    logarithm has one deviation below the median, one above it, and one more for the slowest tenth.
    If the calls still spread too widely, a share of the driving gives way to a constant.
    """
    call = np.arange(_FEW_DRAWS) * len(route_min) // _FEW_DRAWS
    luck, driving = np.arange(_FEW_DRAWS) * _GOLDEN % 1, pace.drive * route_min
    normal, wanted = ndtri(LEVELS.clip(0.001, 0.999)), np.quantile(recorded, _JUDGED)
    parts = np.array([normal.clip(max=0), normal.clip(0), (normal - ndtri(0.9)).clip(0)])

    def usual(share: float) -> Floats:
        return np.asarray(startup_min + share * driving.mean() + (1 - share) * driving)

    def factors(deviations: Floats) -> Floats:
        each = np.exp(deviations @ parts)
        return np.asarray(each / np.trapezoid(each, LEVELS))

    def errors(trip_min: Floats, share: float) -> Floats:
        found = np.quantile(rest[call] + trip_min, _JUDGED)
        return np.r_[_WEIGHT * (found / wanted - 1), _PRICE_OF_CONSTANT * share]

    best = least_squares(
        lambda x: errors(usual(x[0])[call] * np.interp(luck, LEVELS, factors(x[1:])), x[0]),
        np.full(4, 0.2),
        bounds=([0, _LEAST_DEVIATION, _LEAST_DEVIATION, 0], [_MOST_CONSTANT, 1.5, 1.5, 1.5]),
        diff_step=0.1,
        max_nfev=15,
    )
    if np.square(errors(pace.scatter.single(usual(0)[call], luck), 0)).sum() <= 2 * best.cost:
        return pace
    share, lengths = round(float(best.x[0]), 2), _lengths(usual(best.x[0]))
    return replace(
        pace,
        drive=round((1 - share) * pace.drive, 4),
        extra_min=round(share * float(driving.mean()), 4),
        scatter=Measured.of(
            float(best.x[1:3].mean()), lengths, np.outer(lengths, factors(best.x[1:]))
        ),
    )


def _unrounded(quantiles: Floats) -> Floats:
    """The quantiles without what whole minutes add. They widen the bulk, and hardly the tail."""
    low, median, high = np.interp(ndtr([-1, 0, 1]), LEVELS, np.sort(quantiles))
    deviation = max((high - low) / 2, 1e-6)
    surplus = 1 - np.sqrt(max(1 - ROUNDING_VARIANCE / deviation**2, 0))
    return quantiles - surplus * np.clip(quantiles - median, -2 * deviation, 2 * deviation)


def _quantiles_at_zero(x: Floats, y: Floats) -> Floats:
    """For each of `LEVELS`, where the line that has that share of the points below it meets x = 0.

    Its slope joins the quantiles of the outer thirds, as in Tukey's resistant line. A level with
    few points beyond it takes the slope of one further in.
    """
    order, third = np.argsort(x, kind="stable"), max(len(x) // 3, 1)
    low, high, edge = order[:third], order[-third:], min(_CALLS_BEYOND / third, 0.5)
    inner = np.clip(LEVELS, edge, 1 - edge)
    run = max(x[high].mean() - x[low].mean(), _LEAST_STEP_MIN)
    slopes = (np.quantile(y[high], inner) - np.quantile(y[low], inner)) / run
    lines = zip(slopes, LEVELS, strict=True)
    return np.array([np.quantile(y - slope * x, level, method="hazen") for slope, level in lines])

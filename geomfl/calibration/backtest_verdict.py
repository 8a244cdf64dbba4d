"""Whether a backtest shows that the model can be trusted, and why, in plain words."""

from collections.abc import Iterator
from typing import NamedTuple

from geomfl._core.wording import counted, listing
from geomfl.calibration.backtest_figures import OF_CHANCE, Comparison, Findings, Trust
from geomfl.simulation.against_records import MEAN_TOLERANCE, P90_TOLERANCE, SHARE_TOLERANCE

FEWEST_CALLS, FEWEST_DAYS = 500, 4
_SMALL_PART, _LARGE_PART = 0.1, 0.25
_SOME_DISTANCE, CLEAR_DISTANCE = 0.1, 0.2
"""Rank correlations of response and distance. With the right posts, a dense city has about 0.3."""
_MISPLACED, _LOAD_ERROR, _LEAST_CORRELATION = 0.05, 0.15, 0.9
_STATIONS_NAMED = 8


class Check(NamedTuple):
    """The error of one figure, beside its tolerance."""

    figure: str
    error: float
    noise: float
    tolerance: float
    is_share: bool = False

    @property
    def flatters(self) -> bool:
        return (self.error > 0) == self.is_share

    @property
    def severity(self) -> float:
        """The error in tolerances."""
        return abs(self.error) / self.tolerance

    def is_beyond(self, standard_errors: float = 0) -> bool:
        """Whether the error is more than the tolerance and so many standard errors."""
        return abs(self.error) > self.tolerance + standard_errors * self.noise

    def __str__(self) -> str:
        size = f"{100 * abs(self.error):.1f} {'points' if self.is_share else '%'}"
        return f"{self.figure} was {size} too {'high' if self.error > 0 else 'low'}"


class Verdict(NamedTuple):
    trust: Trust
    sentence: str
    reasons: tuple[str, ...] = ()


def checks_of(one: Comparison) -> list[Check]:
    """The mean, the 90th percentile, and the share within each target."""
    error, noise = one.error, one.noise
    return [
        Check("mean", error.mean, noise.mean, MEAN_TOLERANCE),
        Check("90th percentile", error.p90, noise.p90, P90_TOLERANCE),
        *(
            Check(f"share within {target} min", share, noise.within[target], SHARE_TOLERANCE, True)
            for target, share in error.within.items()
        ),
    ]


def misses(one: Comparison, is_part: bool) -> list[Check]:
    """The figures that count against the model, with the worst of those that flatter first.

    Chance excuses no error that flatters all the calls. It excuses one standard error in a part
    of them, and one more where the model is too slow. Among few calls it excuses most.
    """

    def excused(check: Check) -> int:
        if one.calls < FEWEST_CALLS:
            return OF_CHANCE - (check.flatters and not is_part)
        return is_part + (not check.flatters)

    found = [check for check in checks_of(one) if check.is_beyond(excused(check))]
    return sorted(found, key=lambda check: (not check.flatters, -check.severity))


def untested(why: str) -> Verdict:
    return Verdict("unproven", f"It is not proven: {why}.")


def judge(found: Findings, days: int) -> Verdict:
    """The verdict. Each half must pass alone, since their errors tend to cancel."""
    whole, parts = found.overall, _parts_missed(found)
    large = [one for one in parts if one.part.calls >= _SMALL_PART * whole.calls]
    off = [one.area for one in found.stations if one.is_off]
    of_fleet = _faults_of_fleet(found)
    faults = [brief for brief, _ in of_fleet]
    faults += [f"{one.where}, its {one.missed[0]}" for one in large]
    if sum(one.calls for one in off) > _LARGE_PART * whole.calls:
        faults.append(f"it is off at {len(off)} of the {len(found.stations)} stations")
    reasons = (
        *(remedy for _, remedy in of_fleet),
        *map(str, parts),
        *_drift(found),
        *_stations_named(found, off),
    )
    if faults:
        return Verdict("not trusted", f"Do not rely on it: {faults[0]}.", reasons)
    if doubt := _doubt_of_size(whole, days):
        advice = "Calibrate on a longer log to settle it."
        return untested(doubt)._replace(reasons=(*reasons, advice))
    if doubt := _doubt_of_posts(found):
        advice = "Check that the fleet's file has every post, and has each in its place."
        return untested(doubt)._replace(reasons=(*reasons, advice))
    but = f", except {listing([one.where for one in parts])}" if parts else ""
    sentence = f"It matched the records on days that it did not fit{but}."
    return Verdict("trusted", sentence, (_leaning(found), *reasons))


class _Miss(NamedTuple):
    """Some calls on which the model is wrong."""

    part: Comparison
    where: str
    missed: list[Check]

    def __str__(self) -> str:
        leaning = "flatters the service" if self.missed[0].flatters else "is too slow"
        return f"The model {leaning} {self.where}: its {listing([*map(str, self.missed)])}."


def _parts_missed(found: Findings) -> list[_Miss]:
    """Where the model is wrong: on all the calls, and on parts that this does not account for."""
    parts = [
        _Miss(part, f"on {_in_a_sentence(part)}", missed)
        for part in (*found.halves, *found.groups)
        if (missed := misses(part, is_part=True))
    ]
    parts.sort(key=lambda one: not one.missed[0].flatters)
    if not (missed := misses(found.overall, is_part=False)):
        return parts
    others = [one for one in parts if one.missed[0].flatters != missed[0].flatters]
    return [_Miss(found.overall, "on days that it did not fit", missed), *others]


def _in_a_sentence(part: Comparison) -> str:
    """A part's name, as "the first 7 days" or "the calls of ENGINE"."""
    if part.name.startswith("The "):
        return f"the {part.name.removeprefix('The ')}"
    return f"the calls of {part.name.replace('Priority ', 'priority ')}"


def _doubt_of_size(whole: Comparison, days: int) -> str:
    """Why the log is too short to trust a model that has no clear fault, if it is."""
    if days < FEWEST_DAYS:
        return f"the log has {counted(days, 'day')}, and a verdict takes {FEWEST_DAYS}"
    if whole.calls < FEWEST_CALLS:
        return f"it was tested on {whole.calls} calls, and a verdict takes {FEWEST_CALLS}"
    for check in checks_of(whole):
        if check.is_beyond():
            return f"its {check}, which chance may explain"
        if check.noise > check.tolerance:
            return f"chance alone moves the recorded {check.figure} by more than the tolerance"
    return ""


def _doubt_of_posts(found: Findings) -> str:
    """Why figures that match may do so with the wrong posts, if they may."""
    if (found.distance_correlation or 0) < CLEAR_DISTANCE:
        return "the distance from a post explains little of the recorded responses"
    dispatch = found.dispatch
    if dispatch is None or dispatch.correlation is None or dispatch.load_error <= _LOAD_ERROR:
        return ""
    doubt = f"the calls of each post correlate with the records at only {dispatch.correlation:.2f}"
    return doubt if dispatch.correlation < _LEAST_CORRELATION else ""


def _leaning(found: Findings) -> str:
    """The largest error of either half. Those of both together are smaller than users will meet."""
    pairs = [(check, half) for half in found.halves for check in checks_of(half)]
    check, half = max(pairs, key=lambda pair: pair[0].severity)
    side = "flatters the service" if check.flatters else "errs on the safe side"
    size = (
        "beyond the tolerance, though chance may explain it"
        if check.is_beyond()
        else "within the tolerance"
    )
    return f"At worst, on {_in_a_sentence(half)}, its {check}. That {side}, and is {size}."


def _drift(found: Findings) -> list[str]:
    """A remark if the service itself changed, which no single calibration can follow."""
    first, last = found.halves
    if not any(misses(one, is_part=True) for one in found.halves):
        return []
    if first.error.mean * last.error.mean > 0 or misses(found.overall, is_part=False):
        return []
    seconds = 60 * (last.recorded.mean - first.recorded.mean)
    return [
        f"The recorded mean was {abs(seconds):.0f} s {'longer' if seconds > 0 else 'shorter'} on "
        f"{_in_a_sentence(last)} than on {_in_a_sentence(first)}. If the service changed, "
        "calibrate on the days since then."
    ]


def _stations_named(found: Findings, off: list[Comparison]) -> Iterator[str]:
    """Remarks on the posts that look wrong, and on the stations that are off, flattered first."""
    if misplaced := found.dispatch.misplaced if found.dispatch else ():
        yield (
            f"The vehicles placed at {listing(misplaced[:_STATIONS_NAMED], len(misplaced))} mostly "
            "went to calls that lie nearer to other posts."
        )
    errors = sorted((one.error.mean, one.name) for one in off)[:_STATIONS_NAMED]
    names = [
        f"{name} ({100 * abs(error):.0f} % too {'high' if error > 0 else 'low'})"
        for error, name in errors
    ]
    if off:
        yield f"Its mean is off by more than chance near {listing(names, len(off))}."


def _faults_of_fleet(found: Findings) -> list[tuple[str, str]]:
    """Signs that the fleet's file is not the fleet of the log, in brief and with their remedy.

    A fit can match the totals even so, by making distance matter less than it does.
    """
    faults, dispatch = [], found.dispatch
    if dispatch and dispatch.unlisted > _SMALL_PART:
        brief = f"the fleet lacks the first unit of {100 * dispatch.unlisted:.0f} % of the calls"
        remedy = "Add those units to the fleet's file, or leave out their rows with --only."
        faults.append((brief, remedy))
    if dispatch and dispatch.misplaced_share > _MISPLACED:
        remedy = "Check the coordinates in the fleet's file. Units that roam have no post to give."
        faults.append(("not all vehicles answer from the posts that the fleet gives", remedy))
    correlation = found.distance_correlation or 0
    if found.overall.calls >= FEWEST_CALLS and correlation < _SOME_DISTANCE:
        brief = "calls far from a post took hardly longer than those beside one"
        remedy = "If distance does not tell, no move can be judged. Check the posts' coordinates."
        faults.append((brief, remedy))
    return faults

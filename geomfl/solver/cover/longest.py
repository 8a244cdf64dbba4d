"""The least longest wait that the rules allow, whatever the moves cost."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from geomfl._core import progress
from geomfl._core.arrays import Ints
from geomfl._core.wording import CUT_SHORT
from geomfl.options import SearchOptions
from geomfl.solver.bound.certificate import checked_bound
from geomfl.solver.clock import Clock, StopSearch
from geomfl.solver.cover.critical import PROOF_WORK, CriticalPoints, steps_for
from geomfl.solver.instance import Instance
from geomfl.solver.methods import SearchResult
from geomfl.solver.search.rounds import first_plan
from geomfl.solver.search.search_state import Search

_FIRST_CUT, _LAST_CUT = 0.1, 0.002
"""The share by which a search tries to shorten the wait. It falls with each failure."""
_MOST_PROOFS = 14


@dataclass(eq=False)
class Longest:
    """A plan's longest wait, and what is proven about it."""

    sites: Ints
    wait: float
    at_least: float
    """No plan has a shorter longest wait. It equals `wait` if that is proven the least."""
    rounding: float
    """The relative error of a wait."""
    warnings: tuple[str, ...] = ()
    finished: bool = False

    @property
    def limit(self) -> float:
        """Waits up to this are as long but for rounding."""
        return self.wait * (1 + self.rounding)

    @property
    def shorter(self) -> float:
        """Waits up to this are truly shorter."""
        return self.wait * (1 - self.rounding)

    def bound_for(self, wait: float) -> float:
        """The bound to report with this longest wait, which was measured in double precision."""
        bound = checked_bound(self.at_least, wait)
        return wait if self.at_least == self.wait else bound

    def followed_by(self, found: SearchResult) -> SearchResult:
        """The result of the search for the least total, with how this one ended."""
        stopped = found.stopped if self.finished or found.stopped in CUT_SHORT else "time_limit"
        return replace(found, warnings=(*self.warnings, *found.warnings), stopped=stopped)


def least_longest(
    instance: Instance, start: Ints, options: SearchOptions, clock: Clock, proving: bool = True
) -> Longest:
    """Shorten the longest wait of a feasible `start`, for two thirds of any time limit.

    Unless it is `proving`, only a small problem gets a bound.
    """
    rng, weight = np.random.default_rng(options["seed"]), instance.service.weight
    search = Search(instance, clock, rng, instance.priced(start), 0.0, lambda cost, bound: None)
    wait = float((search.best.nearest[:, 0] / weight).max(initial=0))
    best = Longest(start, wait, 0.0, 2 * instance.service.precision)
    with suppress(StopSearch), clock.share(2 / 3):
        if wait > 0:
            _shorten(search, best, options, proving)
        best.finished = True
    return best


def _shorten(search: Search, best: Longest, options: SearchOptions, proving: bool) -> None:
    first_plan(search)
    critical = CriticalPoints(search.instance, best.wait, search.clock, options["seed"])

    def adopt(sites: Ints | None) -> bool:
        if sites is not None and (wait := float(critical.waits(sites)[0].max())) < best.wait:
            best.sites, best.wait, critical.top = sites, wait, wait
            progress.status(f"Shortening the longest response: {wait:,.2f}")
            return True
        return False

    adopt(search.best.sites)
    cut, steps = _FIRST_CUT, steps_for(search.instance)
    while best.wait > 0:
        radius = min(best.shorter, best.wait * (1 - cut))
        if adopt(critical.find(radius, best.sites, steps if cut < 4 * _LAST_CUT else steps // 8)):
            continue
        if not cut:
            break
        cut = cut / 3 if cut > 3 * _LAST_CUT else 0.0
    if not (proving or critical.few):
        return
    proven = best.wait == 0 or critical.impossible(best.shorter, best.sites, PROOF_WORK)
    if not proven:
        _raise_bound(critical, best)
    while (options["method"] == "exact" or critical.few) and not proven and not best.warnings:
        sites, warnings = critical.decide(best.shorter, best.sites)
        best.warnings = tuple(warnings)
        proven = not (adopt(sites) and best.wait > 0) and not warnings
    if proven:
        checked_bound(best.at_least, best.wait)
        best.at_least = best.wait


def _raise_bound(critical: CriticalPoints, best: Longest) -> None:
    """Go down until a radius is impossible, and then halve the distance."""
    high, step = best.wait, 0.01
    for _ in range(_MOST_PROOFS):
        radius = max((best.at_least + high) / 2, high * (1 - step))
        if critical.impossible(radius, best.sites, PROOF_WORK / 5):
            best.at_least = critical.above(radius) * (1 - best.rounding)
        else:
            high, step = radius, 3 * step
        if high - best.at_least < 0.002 * high:
            return

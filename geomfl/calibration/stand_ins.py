"""The paces of kinds whose posts are not known, fitted so that a replay meets the records.

Such vehicles roam, or their posts are made up. Their factor on driving is then no speed: it stands
in for where they really were. It changes how long they are busy, and so who goes and who waits. So
the log is replayed, the paces are fitted to the routes and waits of that replay, and so on until
they settle.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from geomfl._core.arrays import Floats
from geomfl._core.wording import amount, quote
from geomfl.calibration.bench import Bench
from geomfl.calibration.fit_paces import Responses
from geomfl.calibration.fit_summary import StandIn
from geomfl.network.paces import Pace, Paces

_MOST_ROUNDS, _SETTLED = 6, 0.01
_SOME_WAIT, _MOST_WAIT = 0.1, 0.25
"""Shares of the recorded response. Waits beyond the first draw a warning. The factor does not make
up for those beyond the second, or a fleet that is too small would pass for a quick one."""


class StandIns:
    """The fit of these `calls`, whose places are in the column `response` of the bench's log.

    The bench was made with paces that have no `extra_min`. `names` has the kind and priority of
    each pace. `reference` is what is known of a trip without the fit: its start-up, and a factor
    on the fitted route.
    """

    def __init__(
        self,
        bench: Bench,
        calls: Responses,
        names: list[tuple[str, str]],
        reference: tuple[float, float],
    ) -> None:
        self._bench, self._calls, self._names, self._reference = bench, calls, names, reference
        self._startup_min = bench.travel.graph.startup_min
        self.warnings: list[str] = []
        self.summaries: dict[tuple[str, str], StandIn] = {}

    def settled(self, paces: Paces, fit: Callable[[Responses], Paces]) -> Paces:
        """The paces that `fit` gives for a replay with those very paces, starting from these."""
        for turn in range(_MOST_ROUNDS):
            calls = self._replayed(paces)
            found = fit(replace(calls, wait_min=calls.wait_min * self._made_up_for(calls)))
            was, now = (
                np.array([self._means(one, calls)[1] for one in each.each])
                for each in (paces, found)
            )
            change = np.average(np.abs(now / was - 1), weights=[one.calls for one in found.each])
            if turn and change < _SETTLED:
                break
            # Slower vehicles are busier, and so come from further away: a full step overshoots.
            paces = Paces(tuple(map(_halfway, paces.each, found.each))) if turn else found
        self._warn_of_waits(calls)
        return Paces(tuple(self._marked(one, calls) for one in found.each))

    def _replayed(self, paces: Paces) -> Responses:
        """The calls with the routes and waits of a replay. Those it leaves open keep theirs."""
        done, calibrated = self._bench.replay(paces=paces), self._bench.travel.graph.calibrated
        run, pacing, requests = done.run, done.pacing, done.run.calls.requests
        assert calibrated is not None
        response = done.log.sent["response"].to_numpy()[requests.row]
        request = np.flatnonzero((response >= 0) & np.isfinite(run.sent.drive_min))
        call, vehicle = requests.call[request], run.sent.vehicle[request]
        trip_min = run.sent.usual_min[request] - pacing.turnouts(run.calls, call, vehicle)
        drive = calibrated.drive * pacing.drive[pacing.pace[call, pacing.kind[vehicle]]]
        route_min, wait_min = self._calls.route_min.copy(), np.zeros(len(self._calls))
        route_min[response[request]] = np.maximum(trip_min - self._startup_min, 0) / drive
        wait_min[response[request]] = (run.sent.sent_s - requests.second)[request] / 60
        return replace(self._calls, route_min=route_min, wait_min=wait_min)

    def _made_up_for(self, calls: Responses) -> Floats:
        """The share of each call's wait that the factor is to make up for."""
        waits, whole = (
            np.bincount(calls.pace, one) for one in (calls.wait_min, calls.response_min)
        )
        return np.minimum(_MOST_WAIT * whole / np.maximum(waits, 1e-9), 1)[calls.pace]

    def _of(self, pace: Pace, calls: Responses) -> Responses:
        return calls.take(calls.pace == self._names.index((pace.kind, pace.priority)))

    def _means(self, pace: Pace, calls: Responses) -> tuple[float, float]:
        """The mean route of this pace's calls, and their mean trip."""
        route_min = float(self._of(pace, calls).route_min.mean())
        return route_min, max(self._startup_min + pace.extra_min + pace.drive * route_min, 0.01)

    def _marked(self, pace: Pace, calls: Responses) -> Pace:
        """The pace with its `stand_in`, which also enters the `summaries`."""
        (route_min, trip_min), (startup_min, factor) = self._means(pace, calls), self._reference
        known = max(startup_min + factor * route_min, trip_min / 100)
        share = (trip_min - known) / self._of(pace, calls).response_min.mean()
        figures = (round(float(one), 3) for one in (trip_min - known, share, pace.extra_min))
        self.summaries[pace.kind, pace.priority] = StandIn(*figures)
        return replace(pace, stand_in=max(round(float(trip_min / known), 4), 0.01))

    def _warn_of_waits(self, calls: Responses) -> None:
        kind = np.array([kind for kind, _ in self._names], object)[calls.pace]
        means = pd.DataFrame({"wait": calls.wait_min, "whole": calls.response_min}).groupby(kind)
        for name, (wait, whole) in means.mean().iterrows():
            if wait > _SOME_WAIT * whole:
                self.warnings.append(
                    f"{self._bench.fleet.points.label}: in a replay, calls wait {amount(wait)} min "
                    f"on average for a free vehicle{f' of the kind {quote(name)}' if name else ''}"
                    f", and the whole recorded response is {amount(whole)} min. The fit makes up "
                    "for that with quicker driving, which flatters a larger fleet. Check that it "
                    "has all the vehicles and shifts that were on duty."
                )


def _halfway(was: Pace, now: Pace) -> Pace:
    drive, extra_min = (was.drive + now.drive) / 2, (was.extra_min + now.extra_min) / 2
    return replace(now, drive=drive, extra_min=extra_min)

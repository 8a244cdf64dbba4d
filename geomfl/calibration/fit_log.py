"""Fit the roads and the paces to a dispatch log.

The roads are fitted to the trips whose origin is known. The paces are fitted to what a replay
will be held against: each incident's first arrival, by the route of the nearest free vehicle.
Where the posts are a guess, stand_ins.py takes that route from a replay.
"""

from dataclasses import replace
from functools import cached_property, partial

import numpy as np
import pandas as pd

from geomfl._core import progress
from geomfl._core.arrays import Bools, Floats, Ints
from geomfl._core.checked_options import without_effect
from geomfl._core.publish import files_of
from geomfl._core.wording import counted, quote
from geomfl.calibration.bench import Bench
from geomfl.calibration.fit_paces import (
    ROUNDING_VARIANCE,
    Responses,
    fit_paces,
    is_mistyped,
    log_variance,
)
from geomfl.calibration.fit_summary import (
    PaceSummary,
    StandIn,
    TransportSummary,
    TripFit,
    TripsSetAside,
    TurnoutSummary,
    reasons_in,
)
from geomfl.calibration.fit_transport import fit_transport
from geomfl.calibration.fit_trips import FASTEST_KMH, REASONS, ROWS_LISTED
from geomfl.calibration.fleet_rows import (
    RESTED_MIN,
    distance_tells,
    fleet_rows,
    free_again,
    is_rested,
    trips_of,
)
from geomfl.calibration.road_fit import RoadFit, shuffled
from geomfl.calibration.stand_ins import StandIns
from geomfl.calibration.trip_routes import RoadParts, SnappedTrips
from geomfl.errors import GeomflError, spelled
from geomfl.inputs.cells.dates import DAY_S
from geomfl.inputs.fleet import on_duty
from geomfl.inputs.points import Points
from geomfl.inputs.records.incidents import CallLog
from geomfl.inputs.records.times import Times
from geomfl.network.graph import Graph
from geomfl.network.paces import ANY, Paces, Work
from geomfl.network.time_factors import TimeFactors, refuse_calibrated
from geomfl.network.week import HOURS, HoursClock, hour_of_week, minute_of_week
from geomfl.options import CalibrateOptions, ServiceOptions
from geomfl.snapping.duty import part_of

_REASONS = REASONS | {
    "not_in_fleet": "of a unit that is not in the fleet",
    "posted_elsewhere": "of a unit that roams, or stands at another post",
    "no_time": "with no time of dispatch or of arrival",
    "no_place": "with no place",
    "off_the_roads": "too far from the roads",
    "mistyped": "with a time far too long to be true",
    "no_en_route": "with no time en route",
    "same_place": "at the unit's own post",
    "no_route": "with no road from the post",
    "unknown_post": "of a unit whose post is not known",
    "not_at_post": f"of a unit that had not been free for {RESTED_MIN} minutes",
    "not_needed": "beyond the random sample that the roads need",
}
_FEWEST_TRIPS, _ENOUGH_TRIPS, _MOST_TRIPS = 30, 50, 50_000
_CALLS_FOR_PACE, _TRIPS_FOR_SPREAD = 20, 50
_NEARLY_NEAREST, _SOME = 1.1, 0.1


def log_factors(
    graph: Graph,
    log: CallLog,
    fleet: Points,
    options: CalibrateOptions,
    hospitals: Points | None = None,
) -> TimeFactors:
    """Factors as `fit_log` finds them, but sooner, since no trips are held out."""
    fit = _LogFit(graph, log, fleet, options, hospitals)
    factors = fit.roads.untested()
    return fit.with_paces(factors if fit.trips_tell else _hours_alone(factors, graph))


def fit_log(
    graph: Graph,
    log: CallLog,
    fleet: Points,
    options: CalibrateOptions,
    hospitals: Points | None = None,
) -> TripFit:
    """Fit the roads, and the turn-out, drive factor and scatter of each kind and priority."""
    fit = _LogFit(graph, log, fleet, options, hospitals)
    found = fit.roads.tested(log.points.label, log.rows, fit.set_aside())
    if fit.trips_tell:
        factors = fit.with_paces(found.factors, found.tested)
    else:
        found = _without_roads(found)
        factors = fit.with_paces(found.factors)
    hourly = np.array([one.turnout_by_hour[:24] for one in factors.paces.each])
    calls = np.array([one.calls for one in factors.paces.each])
    means = hourly @ fit.calls_by_hour / fit.calls_by_hour.sum()
    summary = replace(
        found.summary,
        fitted=(
            *found.summary.fitted,
            *fit.terms,
            *(["drives to hospital"] if fit.transport else []),
        ),
        transport=fit.transport,
        timezone=factors.clock.zone,
        origins="unit" if fit.rows.by_unit else "nearest post",
        turnout_min=_turnout(factors.paces, means, calls @ hourly / calls.sum()),
        scatter=round(fit.spread, 3),
        paces=tuple(
            PaceSummary(
                one.kind,
                one.priority,
                int(one.calls),
                round(one.drive, 3),
                round(float(mean), 3) if one.turnout_min else None,
                round(one.scatter.spread, 3),
                fit.stand_ins.get((one.kind, one.priority)),
            )
            for one, mean in zip(factors.paces.each, means, strict=True)
        ),
        warnings=tuple(map(spelled, (*graph.warnings, *fit.warnings, *found.summary.warnings))),
    )
    inputs = (*graph.sources, *files_of(log.points.path), *files_of(fleet.path))
    return replace(found, factors=factors, summary=summary, inputs=inputs)


def _hours_alone(factors: TimeFactors, graph: Graph) -> TimeFactors:
    """The roads' own minutes and start-up, with only the factors of the hours."""
    plain = replace(factors, classes={}, other_classes=1.0, delay=1.0, places={}, headings=())
    return replace(plain, startup_min=graph.startup_min)


def _without_roads(found: TripFit) -> TripFit:
    """The fit with `_hours_alone`, and so with the error of the roads' own minutes."""
    summary, before = found.summary, found.summary.held_out.before
    summary = replace(
        summary,
        fitted=("hours",) if found.factors.hours else (),
        startup_min=found.graph.startup_min,
        held_out=replace(summary.held_out, after=before),
    )
    factors = replace(_hours_alone(found.factors, found.graph), median_error=before.median_error)
    return replace(found, factors=factors, summary=summary)


def _turnout(paces: Paces, means: Floats, by_hour: Floats) -> TurnoutSummary | None:
    if not paces.each[0].turnout_min:
        return None
    kinds = dict.fromkeys(one.kind for one in paces.each if one.kind)
    by_kind = {kind: round(float(paces.shares(Work((kind,))) @ means), 3) for kind in kinds}
    mean = round(float(paces.shares(Work()) @ means), 3)
    return TurnoutSummary(mean, by_kind, tuple(by_hour.round(3).tolist()))


class _LogFit:
    """A log on its way to a calibration. An array has an entry for each unit sent."""

    def __init__(
        self,
        graph: Graph,
        log: CallLog,
        fleet: Points,
        options: CalibrateOptions,
        hospitals: Points | None,
    ) -> None:
        refuse_calibrated(graph)
        progress.status("Routing the trips")
        self.log, self.rows = log, fleet_rows(graph, log, fleet, options)
        self._fleet, self._options, self._hospitals = fleet, options, hospitals
        self.warnings = [*self.rows.warnings, *_of_own_turnouts(fleet)]
        self._incident = incident = log.sent["incident"].to_numpy()
        self._sent, arrived = (log.sent[one].to_numpy() for one in ("dispatched", "on_scene"))
        ahead = (log.times.local - log.times.real)[incident]
        self._hour = hour_of_week(np.floor(self._sent + ahead).astype("datetime64[s]"))
        self._minute = minute_of_week(np.nan_to_num(self._sent + ahead))
        self._turnout_min, self._trip_min = trips_of(log, self.rows.ours)
        self._is_rounded = bool((((arrived - self._sent) % 60) > 0)[self.rows.ours].mean() < 0.01)

        # A response runs from the first dispatch of a kind to its first arrival.
        call = np.where(self.rows.ours, incident * len(self.rows.kinds) + self.rows.kind, -1)
        order = np.lexsort((self._sent, arrived, call))
        self._is_first = np.zeros(len(call), bool)
        self._is_first[order] = np.diff(call[order], prepend=-1) > 0
        self._alarm = pd.Series(self._sent).groupby(call).transform("min").to_numpy()
        self._response_min = (arrived - self._alarm) / 60
        self._pace, self._names = self._paces()
        self._until = self._busy_until(options)

        self._fault = np.full(len(call), -1, np.int8)
        self._is_response = self._first_faults()
        self.roads = self._trips(RoadParts(graph))
        self.trips_tell = self._trips_tell()
        self.calls_by_hour = np.bincount(self._hour[self._is_response] % 24, minlength=24)
        self.spread = 0.0
        self.transport: TransportSummary | None = None
        self.stand_ins: dict[tuple[str, str], StandIn] = {}
        self.terms = ["drive factors", "scatter"]
        if self._turnout_min is None:
            self.warnings.append(
                f"{log.points.label} has no times en route, or too few, so the turn-out is part "
                "of the start-up and of the scatter. Give no --turnout with this calibration: it "
                "would count twice."
            )
        else:
            self.terms.insert(0, "turn-out")

    def _busy_until(self, options: CalibrateOptions) -> Floats:
        """When each unit came free. If the log does not say, a first one does as in a replay."""
        log, minutes = self.log, self.log.busy_min[self._incident]
        is_open = self._is_first & log.sent["available"].isna().to_numpy()
        unknown = is_open & np.isnan(minutes)
        if not unknown.any():
            self.warnings += without_effect(options, ["busy_min"], "the log says when calls end")
        elif "busy_min" not in options and unknown.sum() > _SOME * self._is_first.sum():
            self.warnings.append(
                f"{log.points.label}: for {counted(int(unknown.sum()), 'call')} it does not say "
                f"when the unit was available again, so each was taken to last "
                f"{options['busy_min']:g} minutes. If they are shorter, the fitted driving may be "
                "too quick. Give the true mean as --busy-min, here and to simulations."
            )
        minutes = np.where(unknown, options["busy_min"], minutes)
        return np.where(is_open, self._alarm + 60 * minutes, free_again(log))

    def _paces(self) -> tuple[Ints, list[tuple[str, str]]]:
        """Each row's pace, and their kinds and priorities. A kind's rare priorities share one."""
        kind, priorities = np.maximum(self.rows.kind, 0), [ANY, *self.log.priority.categories]
        priority = self.log.priority.codes[self._incident].astype(np.int64) + 1
        priority[np.array([not one for one in priorities])[priority]] = 0
        pair = kind * len(priorities) + priority
        calls = np.bincount(pair, self._is_first & (self._response_min > 0))
        pairs, pace = np.unique(
            np.where(calls[pair] < _CALLS_FOR_PACE, pair - priority, pair), return_inverse=True
        )
        kinds, parts = list(self.rows.kinds), zip(*np.divmod(pairs, len(priorities)), strict=True)
        return pace, [(str(kinds[one]), str(priorities[other])) for one, other in parts]

    def _set_aside(self, **faults: Bools | Ints) -> None:
        """Give each row that has no fault so far the first of these that it has."""
        for name, rows in faults.items():
            so_far = self._fault[rows]
            self._fault[rows] = np.where(so_far < 0, list(_REASONS).index(name), so_far)

    def _first_faults(self) -> Bools:
        """Set aside the rows that are of no use at all. Return the responses among the others."""
        rows, incident = self.rows, self._incident
        self._set_aside(
            not_in_fleet=~rows.ours,
            posted_elsewhere=rows.is_misplaced,
            no_time=np.isnan(self._sent + self._response_min),
            no_place=np.isnan(self.log.points.lat_lon[0])[incident],
            off_the_roads=rows.posts.call_node[incident] < 0,
            no_route=rows.vehicle < 0,
            not_positive=self._response_min <= 0,
        )
        response_min = np.where(self._fault < 0, self._response_min, np.nan)
        self._set_aside(mistyped=is_mistyped(response_min, self._pace))
        return self._is_first & (self._fault < 0)

    def _trips(self, roads: RoadParts) -> RoadFit:
        """Choose and route the trips to which the roads are fitted."""
        rows, minutes = self.rows, self._trip_min
        if self._is_rounded:
            # Two moments in the same minute are a third of a minute apart on average.
            minutes = np.where(minutes == 0, 1 / 3, minutes)
        ends = rows.posts.node[rows.vehicle], rows.posts.call_node[self._incident]
        trips = SnappedTrips(*ends, self._hour, minutes, self._pace)
        self._set_aside(
            no_en_route=np.isnan(minutes),
            not_positive=minutes <= 0,
            mistyped=is_mistyped(np.where(self._fault < 0, minutes, np.nan), self._pace),
            same_place=trips.origin == trips.destination,
            unknown_post=rows.is_guessed & ~self._is_first,
        )
        # Doubtful origins serve only if there are too few others.
        rested = is_rested(self.log, np.where(rows.is_guessed & ~self._is_first, -1, rows.vehicle))
        if ((self._fault < 0) & ~rows.is_guessed).sum() >= _ENOUGH_TRIPS:
            self._set_aside(unknown_post=rows.is_guessed)
        usable = self._fault < 0
        if (usable & rested).sum() >= min(_ENOUGH_TRIPS, usable.sum()):
            self._set_aside(not_at_post=~rested)
        else:
            self.warnings.append(
                f"{self.log.points.label}: few units had been free for {RESTED_MIN} minutes, so "
                "all were taken to start from their posts."
            )
        sample, left_over = np.split(
            shuffled(trips, np.flatnonzero(self._fault < 0)), [_MOST_TRIPS]
        )
        routes = roads.along(trips.take(sample))
        longest = minutes[sample] + (1 if self._is_rounded else 0)
        self._set_aside(
            not_needed=left_over,
            no_route=sample[~routes.found],
            too_fast=sample[longest < 60 * routes.km / FASTEST_KMH],
        )
        kept = self._fault[sample] < 0
        self._used = sample[kept]
        if len(self._used) < max(_FEWEST_TRIPS, (~kept).sum()):
            raise self._too_few()
        return RoadFit(roads, trips.take(self._used), routes.take(kept), is_log=True)

    def _trips_tell(self) -> bool:
        """Whether the trips say anything of the roads. Those from made-up posts do not.

        A fit to them would put all the minutes into the start-up, and then no post would matter.
        """
        rows, used = self.rows, self._used
        if not rows.is_guessed[used].any():
            return True
        # Ranks within each pace, so that slow priorities do not blur the effect of distance.
        trips = pd.DataFrame({"route": self._plain_min, "trip": self._trip_min}).iloc[used]
        if distance_tells(*trips.groupby(self._pace[used]).rank(pct=True).to_numpy().T):
            return True
        self.warnings.append(
            f"{self.log.points.label}: trips took hardly longer to calls far from a post of "
            f"{self._fleet.label}, so the roads keep their own minutes. To fit them, add vehicles "
            "that have fixed posts, such as engines, under the ids that they have in the log."
        )
        return False

    @cached_property
    def _plain_min(self) -> Floats:
        """Each row's route from its post, on the roads' own minutes."""
        posts = self.rows.posts
        return posts.routes(posts.graph.edges.minutes)[posts.place, self.rows.vehicle]

    def set_aside(self) -> dict[str, TripsSetAside]:
        """The rows of the file to which the roads were not fitted."""
        log, row = self.log, self.log.sent["row"].to_numpy()
        found = {"damaged": (len(log.damaged), _REASONS["damaged"], log.damaged)}
        found |= {name: (one.count, one.why, one.rows) for name, one in log.set_aside.items()}
        for at, (name, why) in enumerate(_REASONS.items()):
            count, _, rows = found.get(name, (0, "", ()))
            own = np.sort(row[self._fault == at])
            if len(own):
                found[name] = count + len(own), why, (*rows, *own[:ROWS_LISTED].tolist())
        return {
            name: TripsSetAside(count, why, tuple(sorted(rows)[:ROWS_LISTED]))
            for name, (count, why, rows) in found.items()
            if count
        }

    def _too_few(self) -> GeomflError:
        reasons = reasons_in(self.set_aside())
        remedy = f"A calibration needs at least {_FEWEST_TRIPS}, and is better with some hundreds."
        if len(self._used) >= _FEWEST_TRIPS:
            remedy = "Most trips are impossible. Check the posts, and the columns of the times."
        trips = counted(len(self._used), "usable trip")
        return GeomflError(f"{self.log.points.label} has {trips}.{reasons} {remedy}")

    def with_paces(self, factors: TimeFactors, tested: pd.DataFrame | None = None) -> TimeFactors:
        """The roads' factors, with the paces and the log's clock."""
        progress.status("Fitting the turn-out and the scatter")
        posts, vehicle = self.rows.posts, self.rows.vehicle
        routes = posts.routes(factors.minutes(posts.graph.edges))
        traffic = np.resize(factors.hours or 1.0, HOURS)[self._hour]
        own = routes[posts.place, vehicle]
        route_min = traffic * self._replayed(routes, own)
        turnout = np.full(len(own), np.nan) if self._turnout_min is None else self._turnout_min
        # A time en route that was entered only on arrival tells nothing about the turn-out.
        is_told = (turnout >= 0) & (self._trip_min >= 0 if self._is_rounded else self._trip_min > 0)
        calls = Responses(
            self._pace,
            self._hour % 24,
            route_min,
            self._response_min,
            np.where(is_told, turnout, np.nan),
            np.zeros(len(own)),
        )
        spreads = self._spreads((traffic * own)[self._used], factors.startup_min, tested)

        fitted = partial(
            fit_paces,
            names=self._names,
            spreads=spreads,
            startup_min=factors.startup_min,
            is_rounded=self._is_rounded,
        )
        factors = replace(factors, clock=_clock(self.log.times))
        if self._hospitals:
            self.transport = fit_transport(self.log, self.rows, self._hospitals, factors, traffic)
        transport = self.transport.factor if self.transport else None
        counts, is_guessed = self._is_response & np.isfinite(route_min), self.rows.is_guessed
        paces = fitted(calls.take(known)) if (known := counts & ~is_guessed).any() else Paces()
        if len(chosen := np.flatnonzero(counts & is_guessed)):
            first = replace(fitted(calls.take(chosen)), transport=transport)
            stand_ins = self._stand_ins(replace(factors, paces=first), calls, chosen, own)
            found = stand_ins.settled(first, partial(fitted, is_guessed=True))
            given = tuple(name for name in ServiceOptions.__annotations__ if name in self._options)
            paces = Paces(paces.each + found.each, given)
            self.warnings += stand_ins.warnings
            self.stand_ins = stand_ins.summaries
        return replace(factors, paces=replace(paces, transport=transport))

    def _stand_ins(
        self, factors: TimeFactors, calls: Responses, chosen: Ints, route_min: Floats
    ) -> StandIns:
        """The kinds whose posts are a guess, of which the `chosen` rows are the responses."""
        rows, table = self.rows, self._fleet.table
        kind = np.full(len(table), None)
        for at, (name, members) in enumerate(rows.kinds.items()):
            kind[members] = name if rows.is_guessed[rows.kind == at].any() else None
        fleet = replace(self._fleet, table=table.assign(kind=kind, turnout_min=np.nan))
        sent = self.log.sent.assign(response=-1)
        sent.loc[sent.index[chosen], "response"] = np.arange(len(chosen))
        log = replace(self.log, sent=sent).of_units(rows.is_guessed)
        given = part_of(fleet, pd.notna(kind)), factors, self._options, self._hospitals
        graph, reference = rows.posts.graph, (factors.startup_min, 1.0)
        if rows.is_guessed[self._used].any():
            # The roads too were fitted to guessed trips, so only their own minutes are known.
            ratio = self._plain_min[chosen].sum() / max(route_min[chosen].sum(), 1e-6)
            reference = graph.startup_min, ratio
        bench = Bench(rows.posts.snapper, log, *given)
        return StandIns(bench, calls.take(chosen), self._names, reference)

    def _replayed(self, routes: Floats, own: Floats) -> Floats:
        """For each first unit, the route of the vehicle that a replay would send in its place.

        That is the nearest of its kind that was free. Units are busy when the log says so.
        """
        rows, least = self.rows, np.full(len(own), np.inf)
        duty = on_duty(self._fleet)
        for at, (name, members) in enumerate(rows.kinds.items()):
            chosen = (rows.kind == at) & (rows.vehicle >= 0) & ~rows.is_misplaced
            chosen &= np.isfinite(self._sent) & (self._is_first | ~rows.is_guessed)
            alarm = np.where(self._is_first, self._alarm, self._sent)
            order = np.flatnonzero(chosen)
            order = order[np.lexsort((~self._is_first[order], alarm[order]))]
            known = np.where(rows.is_guessed, -1, np.searchsorted(members, rows.vehicle))
            least[order] = _nearest_free(
                routes[:, members],
                rows.posts.place[order],
                known[order],
                alarm[order],
                self._until[order],
                duty[members].T,
                self._minute[order],
            )
            first = chosen & self._is_response & ~rows.is_guessed
            if first.any() and (own[first] > _NEARLY_NEAREST * least[first]).mean() > 0.5:
                least[first] = own[first]
                self.warnings.append(
                    f"{self.log.points.label}: at most calls, the first unit"
                    f"{f' of the kind {quote(name)}' if name else ''} to arrive was not the "
                    "nearest that was free. Plans and simulations send the nearest, so they will "
                    "be quicker than the records."
                )
        return least

    def _spreads(
        self, route_min: Floats, startup_min: float, tested: pd.DataFrame | None
    ) -> Floats:
        """The spread of each pace's own trips. That of all is kept as `spread`."""
        pace, recorded, hidden = self.roads.trips.pace, self.roads.trips.minutes, 0.0
        driven, routed = (np.bincount(pace, one) for one in (recorded - startup_min, route_min))
        usual = startup_min + np.maximum(driven / np.maximum(routed, 1e-6), 0.1)[pace] * route_min
        if tested is not None:
            # A fit hides about as much of its own trips' scatter as its errors add to other trips'.
            seen, unseen = startup_min + route_min[tested.index], tested["after"].to_numpy()
            taken = recorded[tested.index]
            hidden = max(log_variance(taken, unseen) - log_variance(taken, seen), 0) / 2

        def spread(own: Bools) -> float:
            rounding = ROUNDING_VARIANCE / np.median(usual[own]) ** 2 if self._is_rounded else 0
            return max(log_variance(recorded[own], usual[own]) + hidden - rounding, 0) ** 0.5

        self.spread = spread(pace >= 0)
        trips = np.bincount(pace, minlength=len(self._names))
        return np.array(
            [
                spread(pace == at) if count >= _TRIPS_FOR_SPREAD else self.spread
                for at, count in enumerate(trips)
            ]
        )


def _nearest_free(
    routes: Floats, place: Ints, known: Ints, sent: Floats, until: Floats, duty: Bools, minute: Ints
) -> Floats:
    """The route to each call, in their order, of the nearest vehicle that is free and on duty.

    The vehicle that is `known` to have gone is then busy. Where that is -1, the nearest is. `duty`
    has a row for each `minute` of the week.
    """
    free_at, nearest = np.full(routes.shape[1], -np.inf), routes.argmin(axis=1)[place]
    until = np.fmin(until, sent + DAY_S / 2)
    columns = place, nearest, known, sent, until, duty[minute, nearest]
    calls = zip(*(one.tolist() for one in columns), strict=True)
    for at, (where, best, went, now, end, is_on) in enumerate(calls):
        if best != went and (free_at[best] > now or not is_on):
            is_free = (free_at <= now) & duty[minute[at]]
            is_free[went if went >= 0 else free_at.argmin()] = True
            best = nearest[at] = int(np.where(is_free, routes[where], np.inf).argmin())
        free_at[went if went >= 0 else best] = end
    return routes[place, nearest]


def _clock(times: Times) -> HoursClock:
    """The log's clock, told by the ends of its days, so that no call's time is kept."""
    ahead = pd.Series(times.local - times.real).groupby(np.ceil(times.real / DAY_S) * DAY_S).last()
    ends = ahead.index.to_numpy()
    return HoursClock.of(replace(times, real=ends, local=ends + ahead.to_numpy()))


def _of_own_turnouts(fleet: Points) -> list[str]:
    warning = (
        f"{fleet.label}: the vehicles' own turn-outs play no part in the fit, and they will "
        "replace the fitted ones. Remove the column to get the times that the log shows."
    )
    return [warning] if fleet.table["turnout_min"].notna().any() else []

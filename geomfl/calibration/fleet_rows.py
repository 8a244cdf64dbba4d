"""Which rows of a dispatch log are the fleet's, and at which post each unit stood."""

from dataclasses import dataclass, replace
from statistics import mode

import numpy as np
import pandas as pd

from geomfl._core.arrays import Bools, Floats, Ints, Objects
from geomfl._core.wording import counted, quote, quote_all
from geomfl.calibration.backtest_verdict import CLEAR_DISTANCE
from geomfl.errors import GeomflError
from geomfl.inputs.points import Points
from geomfl.inputs.records.incidents import MOMENTS, CallLog
from geomfl.inputs.records.unit_ids import keys_of, vehicle_of_rows
from geomfl.network.graph import Graph
from geomfl.network.paces import ANY
from geomfl.options import SnapOptions
from geomfl.routing.dijkstra import arcs_by_tail, shortest_paths
from geomfl.simulation.kinds import match_kinds
from geomfl.snapping.snapper import Snapper, too_far

RESTED_MIN = 15
"""A unit that has been free for so long is most likely at its post."""
_USUAL_STAY_MIN = 20
"""How long a unit is taken to stay after its arrival, if the log does not say."""
_FAR = 1.25
"""A call is far from a post if the trip is this many times as long as from the nearest."""
_NAMED = 8


class Posts:
    """The fleet's vehicles and the log's incidents on the roads."""

    def __init__(self, graph: Graph, log: CallLog, fleet: Points, max_snap: float) -> None:
        self.snapper = snapper = Snapper(graph, max_snap)
        posts, calls = snapper.snap_points(fleet), snapper.snap_points(log.points)
        remedy = "Correct the coordinates, take a larger area, or raise --max-snap."
        if (posts.node < 0).any():
            raise too_far(snapper, fleet, posts, remedy)
        if np.isnan(calls.metres).all():
            raise GeomflError(
                f"{log.points.label} has no coordinates, so its calls cannot be routed. Export "
                "the latitude and longitude too, or name their columns with --coordinates."
            )
        if (calls.node < 0).all():
            raise too_far(snapper, log.points, calls, remedy)
        self.graph, self.node, self.call_node = graph, posts.node, calls.node
        self._places, place = np.unique(calls.node, return_inverse=True)
        self.place: Ints = place[log.sent["incident"].to_numpy()]
        """For each unit sent, the row of its call in `routes`."""

    def routes(self, minutes: Floats) -> Floats:
        """An array (places, vehicles) of the routes' minutes, infinite where there is none."""
        edges, (posts, post) = self.graph.edges, np.unique(self.node, return_inverse=True)
        arcs = arcs_by_tail(len(self.graph.nodes), edges.tail, edges.head, minutes)
        table = np.empty((len(self._places), len(posts)), np.float32)
        for at in range(len(posts)):
            table[:, at] = shortest_paths(arcs, posts[[at]]).distance[self._places]
        table[self._places < 0] = np.inf
        return table[:, post]


@dataclass(frozen=True, eq=False)
class FleetRows:
    """The fleet's part in a log. An array has an entry for each row of `CallLog.sent`."""

    kind: Ints
    """The row's place in `kinds`, or -1 if it is not the fleet's."""
    vehicle: Ints
    """The place in the fleet of the row's unit or, if that `is_guessed`, of the nearest vehicle of
    its kind. It is -1 if there is none."""
    is_guessed: Bools
    is_misplaced: Bools
    """The unit's times show that it does not stand where the fleet file says."""
    kinds: dict[str, Ints]
    """The vehicles of each kind that answered. If kinds cannot be told apart, all are of `ANY`."""
    posts: Posts
    warnings: tuple[str, ...]

    @property
    def ours(self) -> Bools:
        return self.kind >= 0

    @property
    def by_unit(self) -> bool:
        """Whether the log tells, for any kind, from which post its units came."""
        return bool((self.ours & ~self.is_guessed).any())


def fleet_rows(graph: Graph, log: CallLog, fleet: Points, options: SnapOptions) -> FleetRows:
    """Match the log's units to the fleet by id, or else by kind, and check them by their times."""
    require_times(log)
    posts, ids = Posts(graph, log, fleet, options["max_snap"]), fleet.table["id"].to_numpy(object)
    vehicle = vehicle_of_rows(log, fleet)
    kind, kinds = _by_kind(log, with_kinds(fleet, log), vehicle)
    routes = posts.routes(graph.edges.minutes)
    is_misplaced, is_guessed = np.zeros((2, len(kind)), bool)
    trip_min, known, warnings = trips_of(log, kind >= 0)[1], vehicle.copy(), []
    is_telling = (trip_min > 0) & is_rested(log, vehicle)
    for at, (name, members) in enumerate(kinds.items()):
        rows, of_kind = np.flatnonzero(kind == at), f" of the kind {quote(name)}" if name else ""
        nearest = members[routes[:, members].argmin(axis=1)][posts.place[rows]]
        own, least = (routes[posts.place[rows], one] for one in (vehicle[rows], nearest))
        if not (is_listed := np.isin(vehicle[rows], members)).any():
            cause = f"no unit{of_kind} matches an id in {fleet.label}"
            cause = cause if "unit" in log.columns else "the log names no units"
        else:
            told = is_listed & is_telling[rows] & np.isfinite(own)
            away = _not_at_post(vehicle[rows][told], own[told], least[told], trip_min[rows][told])
            if away is not None:
                # Where the units are known, the fleet's rows are those of its own units.
                kind[rows[~is_listed]], rows = -1, rows[is_listed]
                is_misplaced[rows] = np.isin(vehicle[rows], away)
                kinds[name] = np.setdiff1d(vehicle[rows], away)
                continue
            cause = f"the units{of_kind} evidently roam, or do not stand where {fleet.label} says"
        is_guessed[rows], vehicle[rows] = True, np.where(np.isfinite(least), nearest, -1)
        warnings.append(
            f"{log.points.label}: {cause}, so each call was taken to be answered from the "
            "nearest post that was free. A fitted factor makes up the difference from the records."
        )
    warnings = [*_left_out(log, fleet, known, kind), *warnings]
    if is_misplaced.any():
        warnings.append(
            f"{fleet.label}: to judge by their times, some units roam or stand at another post: "
            f"{_named(ids[np.unique(vehicle[is_misplaced])])}. Their rows were not fitted. Check "
            "their coordinates."
        )
    warnings = list(dict.fromkeys(warnings))
    return FleetRows(kind, vehicle, is_guessed, is_misplaced, kinds, posts, tuple(warnings))


def require_times(log: CallLog) -> None:
    """Refuse a log that shows no response."""
    for name, what in (("dispatched", "were sent"), ("on_scene", "arrived")):
        if log.sent[name].isna().all():
            raise GeomflError(
                f"{log.points.label} does not say when its units {what}, which a calibration "
                f'needs. If a column does, name it: --columns="{name}=HEADER".'
            )


def trips_of(log: CallLog, among: Bools) -> tuple[Floats | None, Floats]:
    """The minutes of each row's turn-out and trip.

    If too few of the rows `among` tell the two apart, the trip holds both, and the first is None.
    """
    sent, rolling, arrived = (log.sent[one].to_numpy() for one in MOMENTS[1:4])
    if 4 * ((rolling < arrived) & among).sum() <= ((sent < arrived) & among).sum():
        return None, (arrived - sent) / 60
    return (rolling - sent) / 60, (arrived - rolling) / 60


def free_again(log: CallLog) -> Floats:
    """When each row's unit came free. Where the log does not say, this is a guess."""
    last = log.sent[list(MOMENTS[1:])].max(axis=1)
    guess = last + 60 * _USUAL_STAY_MIN * log.sent["on_scene"].notna()
    return log.sent["available"].fillna(guess).to_numpy()


def is_rested(log: CallLog, vehicle: Ints) -> Bools:
    """Whether each row's vehicle had been free for long enough to be at its post."""
    sent = log.sent["dispatched"].to_numpy()
    order = np.lexsort((sent, vehicle))
    earlier, later = order[:-1], order[1:]
    rested = np.ones(len(sent), bool)
    is_soon = sent[later] - free_again(log)[earlier] < 60 * RESTED_MIN
    rested[later] = ~is_soon | (vehicle[earlier] != vehicle[later])
    return rested


def with_kinds(fleet: Points, log: CallLog) -> Points:
    """The fleet with the kinds that the log gives its units, if it states none itself.

    A vehicle that has no row there is then of the commonest kind.
    """
    if keys_of(fleet.table["kind"]).any():
        return fleet
    pairs = log.sent[["kind"]].assign(vehicle=vehicle_of_rows(log, fleet))
    counts = pairs[(pairs["vehicle"] >= 0) & (pairs["kind"] != "")].value_counts(ascending=True)
    if not (told := {at: kind for kind, at in counts[counts > 0].index}):
        return fleet
    kinds = [told.get(at, mode(told.values())) for at in range(len(fleet.table))]
    return replace(fleet, table=fleet.table.assign(kind=kinds))


def _by_kind(log: CallLog, fleet: Points, vehicle: Ints) -> tuple[Ints, dict[str, Ints]]:
    """The `kind` and `kinds` of `FleetRows`, given the vehicles that were matched by id.

    Kinds are matched as in a replay. Vehicles of no kind have only the rows of their own units.
    """
    stated, kind = fleet.table["kind"].fillna("").to_numpy(object), np.full(len(vehicle), -1)
    found = match_kinds(replace(log, sent=log.sent.assign(place=np.arange(len(kind)))), [fleet])
    place, (own,) = found.log.sent["place"].to_numpy(), found.of_vehicles
    kinds: dict[str, Ints] = {}
    for one in pd.unique(own):
        members = np.flatnonzero(own == one)
        rows = place[found.of_rows == one if one >= 0 else np.isin(vehicle[place], members)]
        if len(rows):
            spellings, name = set(keys_of(pd.Series(stated[members]))), stated[members[0]]
            # A pace goes by the fleet's own name for a kind, if it has only one.
            if one >= 0 and not (name and len(spellings) == 1):
                name = found.names[one]
            elif one < 0 and len(spellings) > 1:
                name = ANY
            kind[rows], kinds[name] = len(kinds), members
    if kinds:
        return kind, kinds
    ours, theirs = sorted(set(stated) - {ANY}), sorted(set(log.sent["kind"].unique()) - {ANY})
    if ours and theirs and all(stated):
        raise GeomflError(
            f"No unit of {log.points.label} is in {fleet.label}: the ids differ, and so do the "
            f"kinds, which are {quote_all(theirs)} in the log and {quote_all(ours)} in the fleet. "
            "Give the vehicles the ids or the kinds that they have in the log."
        )
    name = (theirs or ours)[0] if len(theirs or ours) == 1 else ANY
    return np.zeros(len(vehicle), np.int64), {name: np.arange(len(stated))}


def distance_tells(route_min: Floats, trip_min: Floats, other_min: Floats | None = None) -> bool:
    """Whether trips may well rise with these routes, clearly more than with any others."""
    trips = pd.DataFrame({"trip": trip_min, "route": route_min, "other": other_min}, dtype=float)
    _, own, other = trips.corr("spearman")["trip"]
    return not own + len(trips) ** -0.5 < np.fmax(other, 0) + CLEAR_DISTANCE


def _not_at_post(vehicle: Ints, own: Floats, least: Floats, trip_min: Floats) -> Ints | None:
    """The vehicles that often reach far calls as quickly as near ones; None if the kind does.

    The trips are of one kind, with the route from the vehicle's `own` post and from the nearest.
    """
    if not len(vehicle):
        return vehicle
    # The roads are not yet fitted, so take half of a middling trip to be its start-up.
    own, least = own + np.median(least) + 0.1, least + np.median(least) + 0.1
    is_far = own > _FAR * least
    if 3 * is_far.sum() > 2 * len(is_far) and not distance_tells(own, trip_min, least):
        return None
    slowness = np.median((trip_min / least)[~is_far | (is_far.mean() > 0.95)])
    is_quick = is_far & (trip_min < slowness * np.sqrt(own * least))

    def is_evident(group: Ints) -> Bools:
        trips, far, quick = (np.bincount(group, one, 2) for one in (None, is_far, is_quick))
        return (3 * far > trips) & (2 * quick - far >= 2 * np.sqrt(far))

    away = np.flatnonzero(is_evident(vehicle))
    # The others may have too few trips each to be judged, but enough together.
    others_roam = is_evident(np.isin(vehicle, away).astype(int))[0]
    return None if others_roam or 2 * len(away) > len(np.unique(vehicle)) else away


def _left_out(log: CallLog, fleet: Points, vehicle: Ints, kind: Ints) -> list[str]:
    """Warnings that name the units that the fleet lacks, and the vehicles that the log lacks."""
    sent, label, warnings = log.sent, log.points.label, []
    is_alike = sent["kind"].isin(sent["kind"][kind >= 0].unique()).to_numpy()
    others, units = (
        [name for name, rows in sent[column][chosen].value_counts().items() if rows and name]
        for column, chosen in (("kind", ~is_alike), ("unit", is_alike & (kind < 0)))
    )
    lacking = [
        f"the {noun if len(names) == 1 else noun + 's'} {_named(names)}"
        for noun, names in (("unit", units), ("kind", others))
        if names
    ]
    if lacking:
        warnings.append(
            f"{fleet.label} lacks {', and '.join(lacking)}. Those rows of {label} were not fitted, "
            "and the calibration says nothing about them."
        )
    stated, known = keys_of(fleet.table["kind"]), vehicle[vehicle >= 0]
    is_idle = np.isin(stated, stated[known]) & ~np.isin(np.arange(len(stated)), known)
    if is_idle.any():
        warnings.append(
            f"{fleet.label}: {label} has no row for {counted(int(is_idle.sum()), 'vehicle')}: "
            f"{_named(fleet.table['id'][is_idle])}."
        )
    if not (vehicle >= 0).any() and (kind == 0).all() and sent["kind"].nunique() > 1:
        warnings.append(
            f"{label}: units of all kinds were taken for the fleet's. Give {fleet.label} a column "
            "kind, or keep one kind with --only."
        )
    return warnings


def _named(names: Objects | list[str]) -> str:
    return quote_all([*map(str, names)], _NAMED)

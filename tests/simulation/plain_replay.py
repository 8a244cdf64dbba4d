"""The rules of docs/reference/simulation.md, written out plainly with networkx.

Times are seconds from `MONDAY`. A vehicle's whole job is worked out when it is sent, so the replay
needs no events: at each moment at which something may have changed, it looks at every request.
"""

import heapq
from collections import Counter
from dataclasses import dataclass, field
from math import inf

import networkx as nx
import numpy as np
import pandas as pd

import geomfl
from tests.simulation.logs import seconds

ALWAYS = ((-inf, inf),)


@dataclass
class Vehicle:
    id: str
    post: int
    turnout_min: float = 0
    kind: str = ""
    duty: tuple = ALWAYS
    """The start and end of each of its shifts."""
    free: float = -inf
    way: list = field(default_factory=list)
    """The nodes of its way back, and when it is at each."""
    incidents: set = field(default_factory=set)
    """Those at which it has been."""

    def is_on_duty(self, now):
        return any(start <= now < end for start, end in self.duty)


@dataclass
class Request:
    id: str
    node: int
    made: float
    kind: str = ""
    rank: int = 0
    busy: float = 0
    """The least time from the dispatch until the vehicle is free."""
    on_scene: float = 0
    """The time from the arrival until it is free, unless it drives to a hospital."""
    patient: tuple | None = None
    """The stay at the scene, and that at the hospital."""
    called_off: float = inf


def plain_vehicles(network, fleet, turnout_min):
    """Vehicles of any kind that are always on duty, numbered as geomfl numbers them."""
    posts = zip(nodes_of(network, fleet), turnout_min, strict=True)
    return [Vehicle(str(row + 1), *post) for row, post in enumerate(posts)]


def nodes_of(network, places):
    return geomfl.evaluate(network, places[["lat", "lon"]]).vehicles["node"].tolist()


def plain_requests(calls):
    """One request for each row of `Simulation.calls`, as from a log that has only `busy_min`."""
    rows = zip(calls["id"], calls["node"], seconds(calls["time"]), calls["busy_min"], strict=True)
    return [Request(id, node, made, busy=60 * busy_min) for id, node, made, busy_min in rows]


def next_node(way, now):
    """Where a vehicle can first turn, and when."""
    node, due = next((step for step in way if step[1] >= now), way[-1])
    return node, max(due, now)


class PlainReplay:
    """Override `usual_min` and `real_min` to give each call a pace and luck of its own."""

    def __init__(self, graph, vehicles, hospitals=(), way_back="drive"):
        shortest = dict(nx.all_pairs_dijkstra(graph, weight="minutes"))
        self.minutes = {node: found[0] for node, found in shortest.items()}
        self.paths = {node: found[1] for node, found in shortest.items()}
        self.vehicles, self.hospitals, self.way_back = vehicles, hospitals, way_back
        self.seen = Counter()
        """How often each rule came into play, so that a test can tell what it has tested."""

    def usual_min(self, vehicle, origin, request):
        return vehicle.turnout_min + self.minutes[origin].get(request.node, inf)

    def real_min(self, vehicle, usual_min, request):
        return usual_min

    def run(self, requests):
        """A row for each vehicle sent. Requests of one second and urgency keep their order."""
        coming, waiting, sent = sorted(requests, key=lambda one: (one.made, one.rank)), [], []
        starts = {start for one in self.vehicles for start, _ in one.duty if start > -inf}
        moments = sorted({one.made for one in coming} | starts)
        while moments and (coming or waiting):
            now = heapq.heappop(moments)
            line, waiting = sorted(waiting, key=lambda one: (one.rank, one.made)), []
            while coming and coming[0].made == now:
                line.append(coming.pop(0))
            for request in line:
                if request.called_off <= now:
                    self.seen["called off in the queue"] += 1
                elif row := self.answer(request, now):
                    sent.append(row)
                    heapq.heappush(moments, row["available"])
                    self.seen["waited"] += request.made < now
                    self.seen["waited for a shift"] += request.made < now and now in starts
                    self.seen["went before an older one"] += any(
                        (one.kind, one.made < request.made, one.rank > request.rank)
                        == (request.kind, True, True)
                        for one in line
                    )
                else:
                    waiting.append(request)
        served = {row["id"] for row in sent}
        self.seen["more than the fleet has"] += sum(one.id in served for one in waiting)
        called = pd.DataFrame(map(vars, requests)).groupby("id")["made"].min()
        return pd.DataFrame(sent).join(called.rename("called"), on="id")

    def answer(self, request, now):
        """Send the vehicle that usually arrives first, if any can go."""
        offers = []
        for row, vehicle in enumerate(self.vehicles):
            fits = not vehicle.kind or not request.kind or vehicle.kind == request.kind
            is_free = vehicle.free <= now and vehicle.is_on_duty(now)
            if fits and is_free and request.id not in vehicle.incidents:
                origin, due = next_node(vehicle.way or [(vehicle.post, now)], now)
                usual_min = (due - now) / 60 + self.usual_min(vehicle, origin, request)
                offers.append((round(usual_min, 9), row, usual_min, origin, due))
        _, row, usual_min, origin, due = min(offers, default=(inf,) * 5)
        if usual_min == inf:
            self.seen["free only on another island"] += bool(offers)
            return None
        vehicle = self.vehicles[row]
        arrival = now + 60 * self.real_min(vehicle, usual_min, request)
        if request.called_off < inf:
            arrival, free = np.nan, request.called_off
            place, since = self.turning_point(vehicle, origin, due, request)
        else:
            vehicle.incidents.add(request.id)
            place, free = self.end_of_job(request, arrival)
            free = since = max(free, now + request.busy)
        self.seen["sent on its way back"] += due > now
        self.seen["sent with no kind"] += bool(request.kind) and not vehicle.kind
        self.seen["overtime"] += not vehicle.is_on_duty(free)
        vehicle.free, vehicle.way = free, []
        if self.way_back == "drive":
            vehicle.way = self.way(place, vehicle.post, since)
            self.seen["no road back"] += not vehicle.way
        times = {"made": request.made, "dispatched": now, "on_scene": arrival, "available": free}
        return {"id": request.id, "vehicle": vehicle.id, "kind": request.kind} | times

    def turning_point(self, vehicle, origin, due, request):
        """Where and when a vehicle that is called off starts back."""
        rolls = due + 60 * vehicle.turnout_min
        if request.called_off < rolls:
            self.seen["called off while turning out"] += 1
            return origin, max(due, request.called_off)
        way = self.way(origin, request.node, rolls)
        self.seen["called off on the way"] += request.called_off < way[-1][1]
        return next_node(way, request.called_off)

    def end_of_job(self, request, arrival):
        """Where and when a vehicle that has arrived comes free."""
        minutes = self.minutes[request.node]
        reached = [one for one in self.hospitals if one in minutes]
        if request.patient and self.hospitals:
            self.seen["taken to hospital" if reached else "no hospital in reach"] += 1
        if not (request.patient and reached):
            return request.node, arrival + request.on_scene
        place = min(reached, key=minutes.get)
        return place, arrival + 60 * minutes[place] + sum(request.patient)

    def way(self, origin, goal, start):
        path = self.paths[origin].get(goal, [])
        return [(node, start + 60 * self.minutes[origin][node]) for node in path]


def assert_same_answers(calls, sent):
    """Check that each of the `calls` has the first arrival among the vehicles `sent`."""
    arrived = sent.dropna().set_index(["id", "vehicle"])
    calls = calls.query("status == 'served'").set_index(["id", "vehicle"])
    first, own = arrived.groupby("id")["on_scene"].min(), arrived.loc[calls.index]
    assert sorted(calls.index.get_level_values("id")) == first.index.tolist()
    np.testing.assert_allclose(own["on_scene"].sort_index(), first, atol=1e-6, rtol=0)
    np.testing.assert_allclose(calls["wait_min"], own.eval("dispatched - made") / 60, atol=1e-7)
    np.testing.assert_allclose(calls["response_min"], own.eval("on_scene - called") / 60, atol=1e-7)

"""Random services: what geomfl is given, and the same in the terms of the plain replay."""

from dataclasses import dataclass
from functools import cached_property
from math import inf

import numpy as np
import pandas as pd

import geomfl
from tests.planning.towns import table
from tests.simulation.logs import MONDAY, seconds
from tests.simulation.plain_replay import ALWAYS, PlainReplay, Request, Vehicle, nodes_of

SIZE = 7
SUNDAY_NIGHT = -3 * 3600
"""The logs begin then and last some six hours, so that they pass midnight and the week's end."""
SHIFTS = {
    "22:10-00:40": [(range(7), "22:10", "24:40")],
    "01:20-21:30": [(range(7), "01:20", "21:30")],
    "Sun 23:00-02:00": [([6], "23:00", "26:00")],
    "Mon-Fri 00:15-01:45": [(range(5), "00:15", "01:45")],
    "Sat,Sun": [([5, 6], "00:00", "24:00")],
    "Sun 21:20-22:30; Sun 22:35-23:30; Mon 02:00-09:00": [
        ([6], "21:20", "22:30"),
        ([6], "22:35", "23:30"),
        ([0], "02:00", "09:00"),
    ],
}
"""Each shift's text, and its days, start and end."""
PRIORITIES = {None: {}, "3,2,1": {"3": 0, "2": 1, "1": 2}, "1|E,3": {"1": 0, "E": 0, "3": 1}}
TIMES = ["dispatched", "on_scene", "leaves_scene", "at_hospital", "available"]


def duty_of(shift):
    def second(day, clock):
        return 86400 * day + pd.Timedelta(f"{clock}:00").total_seconds()

    spans = [
        (second(7 * week + day, start), second(7 * week + day, end))
        for days, start, end in SHIFTS.get(shift, [])
        for week in range(-2, 6)
        for day in days
    ]
    return spans or ALWAYS


def random_fleet(rng, shifts):
    """Engines, medics, one truck, and at times a vehicle with no kind."""
    kinds = ["ENGINE"] * rng.integers(2, 5) + ["MEDIC"] * rng.integers(3, 6) + ["TRUCK"]
    kinds = rng.permutation(kinds + [""] * (rng.random() < 0.3))
    posts = 100 * rng.integers(SIZE, size=(len(kinds), 2))
    posts[-2:] = posts[:2]
    fleet = table(posts, id=[f"V{at}" for at in range(len(kinds))], kind=kinds)
    fleet["turnout_min"] = rng.choice([0, 0.51, 1.27], len(kinds))
    if shifts:
        fleet["shift"] = rng.choice([*SHIFTS, "", "", "", ""], len(kinds))
    return fleet


def random_rows(rng, start):
    """The units of one incident. No two arrive in the same second, so their order is clear."""
    units = rng.choice([1, 2, 3, 6], p=[0.5, 0.3, 0.15, 0.05])
    kinds = rng.choice(["ENGINE", "MEDIC", "TRUCK", "CHIEF"], units, p=[0.35, 0.45, 0.12, 0.08])
    later = np.r_[0, rng.choice([0, 0, 200], units - 1)].cumsum()
    for unit, (kind, sent) in enumerate(zip(kinds, start + later, strict=True)):
        row = {"unit": f"U{unit}", "kind": kind, "dispatched": sent}
        arrives = 8 * ((sent + rng.integers(60, 400)) // 8) + unit
        leaves, drive, handover = arrives + rng.integers(1, 400), *rng.integers(60, 300, 2)
        if rng.random() < 0.22:
            ends = sent + rng.integers(10, 200) if rng.random() < 0.9 else None
            yield row | {"dispatched": sent + unit, "available": ends}
        elif kind == "MEDIC" and rng.random() < 0.6:
            times = [sent, arrives, leaves, leaves + drive, leaves + drive + handover]
            yield row | dict(zip(TIMES, times, strict=True))
        else:
            yield row | {"on_scene": arrives, "available": leaves if rng.random() < 0.9 else None}


def random_export(rng, incidents):
    """A dispatch export with a row for each unit sent, shuffled."""
    starts = SUNDAY_NIGHT + 10 * rng.geometric(1 / 14, incidents).cumsum()
    places = table(100 * rng.integers(SIZE, size=(incidents, 2)))
    places["priority"] = rng.choice(["1", "2", "3", "E"], incidents)
    log = pd.DataFrame(
        {"incident": f"{at + 100}", **place, **row}
        for at, (start, place) in enumerate(zip(starts, places.to_dict("records"), strict=True))
        for row in random_rows(rng, start)
    )
    log[TIMES] = log[TIMES].apply(lambda column: MONDAY + pd.to_timedelta(column, "s"))
    return log.sample(frac=1, random_state=0, ignore_index=True)


def river(network, has_bridge):
    """Closures that cut the town in two. The bridge, if one can be had, is a one-way street."""
    rows, graph = range(0, 100 * SIZE, 100), network.to_networkx()
    banks = [nodes_of(network, table([(x, y) for y in rows])) for x in (300, 400)]
    one_way = [
        y
        for y, west, east in zip(rows, *banks, strict=True)
        if graph.has_edge(west, east) != graph.has_edge(east, west)
    ]
    return table([(350, y) for y in rows if not (has_bridge and y in one_way[:1])])


@dataclass
class Service:
    network: geomfl.Network
    fleet: pd.DataFrame
    log: pd.DataFrame
    options: dict

    @classmethod
    def random(cls, seed, network, incidents=160):
        """The seed's remainders choose the features, so that a few seeds mix them all."""
        rng = np.random.default_rng(seed)
        options = {"return_": "instant" if seed % 4 == 3 else "drive", "busy_min": 4}
        options["priorities"] = list(PRIORITIES)[seed % 3]
        if seed % 5:
            options["hospitals"] = table(100 * rng.integers(SIZE, size=(2, 2)))
        if seed % 6 in (1, 2):
            options["closures"] = river(network, has_bridge=seed % 6 == 2)
        fleet = random_fleet(rng, shifts=seed % 7 > 1)
        fleet = fleet.assign(kind="") if seed % 11 == 10 else fleet
        return cls(network, fleet, random_export(rng, incidents), options)

    def simulated(self, **options):
        return geomfl.simulate(self.network, self.fleet, log=self.log, **self.options | options)

    def plain(self):
        fleet, hospitals = self.fleet, self.options.get("hospitals")
        vehicles = [
            Vehicle(one["id"], post, one["turnout_min"], one["kind"], duty_of(one.get("shift")))
            for one, post in zip(
                fleet.to_dict("records"), nodes_of(self.network, fleet), strict=True
            )
        ]
        graph = self.network.edited(closures=self.options.get("closures")).to_networkx()
        hospitals = [] if hospitals is None else nodes_of(self.network, hospitals)
        return PlainReplay(graph, vehicles, hospitals, self.options["return_"])

    @cached_property
    def requests(self):
        """One for each row of the fleet's kinds, in the order in which their units arrived."""
        rows = self.log.assign(node=nodes_of(self.network, self.log))
        rows[TIMES] = rows[TIMES].apply(seconds)
        if self.fleet["kind"].any():
            rows = rows[rows["kind"].isin(self.fleet["kind"])]
        rows = rows.sort_values(["incident", "on_scene", "dispatched"])
        of_kind = rows.groupby(["incident", "kind"])["dispatched"]
        rows["made"] = rows["dispatched"].where(of_kind.cumcount() > 0, of_kind.transform("min"))
        first_arrival = rows.groupby("incident")["on_scene"].transform("min")
        rows["stood_down"] = rows["available"].fillna(first_arrival).where(rows["on_scene"].isna())
        return [self._request(row) for row in rows.itertuples()]

    def _request(self, row):
        rank = PRIORITIES[self.options["priorities"]].get(row.priority, inf)
        request = Request(row.incident, row.node, row.made, row.kind, rank)
        if not np.isnan(row.stood_down):
            request.called_off = row.stood_down
        elif np.isnan(row.available):
            request.busy = 60 * self.options["busy_min"]
        else:
            request.on_scene = row.available - row.on_scene
        if not np.isnan(row.at_hospital):
            request.patient = row.leaves_scene - row.on_scene, row.available - row.at_hospital
        return request

"""Generate the files of Alderwick, the made-up demo town: `python data/make_town.py [FOLDER]`."""

import gzip
import json
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
import shapely
from numpy.random import Generator
from shapely import Point

from geomfl_data.town_roads import STATIONS, Street, make_streets, on_the_globe, osm_xml

SEED = 7
TRUE_KMH = {"motorway": 95, "residential": 26, "living_street": 12}
"""The speeds behind the recorded trips, which a calibration should find."""
FLEET = (
    ("Ambulance 1", -2000, 1500, 50),
    ("Ambulance 2", -2000, 1500, 50),
    ("Ambulance 3", -2000, 1500, 50),
    ("Response car", -2000, 1500, 65),
    ("Ambulance 4", -700, 900, 50),
    ("Ambulance 5", 250, 350, 50),
    ("Heavy rescue", -2300, 500, 35),
    ("Motorcycle", -3900, 2900, 70),
)
"""The id, east, north and km/h."""
UNITS = {"A1": 4, "A2": 4, "A3": 5, "A4": 5, "A5": 6, "A6": 0, "A7": 1}
"""The ambulances of the dispatch export, and which of `STATIONS` each stands at."""
FIRE_UNITS = {"E1": 0, "E2": 0, "E3": 1, "E4": 2, "E5": 3, "T1": 0, "T2": 1}
"""The same for the engines and the trucks."""
STANDBY_POINTS = (
    ("East Village", 4900, 650),
    ("North Park", 300, 2000),
    ("Riverside", -1700, -1700),
    ("West Village", -4000, 2950),
    ("South Village", 800, -4100),
)
"""Where ambulances may wait beside the stations: the name, east and north."""
WARDS = (
    ("Old Town", 0, 200),
    ("Minster", 500, 2100),
    ("Eastgate", 2400, 500),
    ("East Village", 5000, 650),
    ("Southbank", 900, -2300),
    ("Riverside", -1900, -1800),
    ("Westgate", -2100, 800),
    ("Moorside", -3900, 2900),
)
"""The name of each ward, and east and north of its middle."""
EXPORT_HEADER = (
    "Incident No,Call Type,Priority,Unit,Unit Type,Call Received,Dispatched,En Route,On Scene,"
    "Left Scene,At Hospital,Available,Latitude,Longitude"
)
CALL_TYPES = (
    ("Breathing problem", "Chest pain", "Road collision", "Unconscious"),
    ("Fall", "Sick person", "Minor injury"),
)
"""Those of priority 1, which are driven under sirens, and those of priority 2."""
HOT_SPOTS = (
    (0, 100, 450, 5),
    (2300, 900, 450, 3),
    (600, -2000, 450, 3),
    (-1700, -1700, 400, 2),
    (300, 2000, 400, 2),
    (-2200, 600, 400, 1.5),
    (4900, 650, 300, 3),
)
"""East, north, spread and strength of each cluster of calls."""


def fleet_csv() -> str:
    places = on_the_globe([vehicle[1:3] for vehicle in FLEET])
    rows = [
        f"{name},{lat:.5f},{lon:.5f},{speed}\n"
        for (name, _, _, speed), (lon, lat) in zip(FLEET, places, strict=True)
    ]
    return "id,lat,lon,speed_kmh\n" + "".join(rows)


def demand_csv(streets: list[Street], rng: Generator) -> str:
    homes = [street.line for street in streets if street.tags["highway"] == "residential"]
    xy = shapely.get_coordinates(shapely.centroid(homes))
    heat = 0.25 + sum(
        strength * np.exp(-((xy - (x, y)) ** 2).sum(axis=1) / (2 * spread**2))
        for x, y, spread, strength in HOT_SPOTS
    )
    chosen = rng.choice(len(xy), 600, replace=False, p=heat / np.sum(heat))
    calls = rng.gamma(3, size=len(chosen))
    places = on_the_globe(xy[chosen] + rng.normal(0, 15, (len(chosen), 2)))
    rows = [
        f"D{number:03},{lat:.5f},{lon:.5f},{150 * share:.2f}\n"
        for number, ((lon, lat), share) in enumerate(
            zip(places, calls / calls.sum(), strict=True), 1
        )
    ]
    return "id,lat,lon,calls\n" + "".join(rows)


def true_roads(streets: list[Street]) -> nx.Graph:
    """The streets with the seconds that they really take, which are more in the centre."""
    roads = nx.Graph()
    for street in streets:
        is_central = street.line.distance(Point(0, 0)) < 900
        kmh = TRUE_KMH.get(street.tags["highway"], 42) * (0.7 if is_central else 1)
        ends = street.line.coords[0], street.line.coords[-1]
        roads.add_edge(*ends, seconds=3.6 * street.line.length / kmh)
    return roads


def rush_factor(minute: int) -> float:
    return 1.35 if minute // 1440 % 7 < 5 and minute // 60 % 24 in (7, 8, 16, 17) else 1


def trips_csv(streets: list[Street], rng: Generator) -> str:
    """Trips that are slower in the centre and at rush hours, by luck, and by a forgotten clock."""
    roads = true_roads(streets)
    homes = [street.line.coords[0] for street in streets if street.tags["highway"] == "residential"]
    homes = sorted(set(homes) & max(nx.connected_components(roads), key=len))
    rows = []
    for minute in np.sort(rng.integers(28 * 1440, size=400)):
        ends = tuple(homes[at] for at in rng.choice(len(homes), 2, replace=False))
        seconds = nx.bidirectional_dijkstra(roads, *ends, "seconds")[0] * rush_factor(minute)
        seconds = (25 + seconds) * rng.lognormal(0, 0.12) + 36_000 * (rng.random() < 0.01)
        start = np.datetime64("2025-03-03 00:00:00") + 60 * minute
        places = [f"{lat:.5f},{lon:.5f}" for lon, lat in on_the_globe(ends)]
        rows.append(f"{','.join(places)},{start},{start + round(seconds)}\n".replace("T", " "))
    return "from_lat,from_lon,to_lat,to_lon,start,end\n" + "".join(rows)


def calls_csv(demand: str, rng: Generator) -> str:
    """Four weeks of calls at the places of the demand, with few by night and most by day."""
    points = [line.split(",") for line in demand.splitlines()[1:]]
    weight = np.array([float(point[3]) for point in points])
    second = np.sort(rng.integers(28 * 86_400, size=3600))
    by_hour = 0.68 - 0.32 * np.cos((second / 3600 - 4) * np.pi / 12)
    rows = []
    for number, moment in enumerate(second[rng.random(len(second)) < by_hour], 1):
        _, lat, lon, _ = points[rng.choice(len(points), p=weight / weight.sum())]
        time = str(np.datetime64("2025-03-03 00:00:00") + moment).replace("T", " ")
        rows.append(f"C{number:04},{time},{lat},{lon},{10 + rng.gamma(3, 35 / 3):.0f}\n")
    return "id,time,lat,lon,busy_min\n" + "".join(rows)


def located_csv(header: str, rows: Sequence[tuple[Any, ...]]) -> str:
    """A table with the place of each row, which is its cells, east and north."""
    places = on_the_globe([row[1:] for row in rows])
    lines = (
        f"{row[0]},{lat:.5f},{lon:.5f}\n" for row, (lon, lat) in zip(rows, places, strict=True)
    )
    return f"{header},lat,lon\n" + "".join(lines)


def station_tables() -> dict[str, str]:
    """The fleets that stand at stations, the hospitals and the posts, by the name of the file."""

    def fleet(header: str, units: dict[str, int]) -> str:
        rows = [(f"{cells},{STATIONS[at][2]}", *STATIONS[at][3:]) for cells, at in units.items()]
        return located_csv(f"{header},station", rows)

    def with_one_more(shift: str) -> str:
        units = {f"{unit},AMBULANCE,": at for unit, at in UNITS.items()}
        return fleet("id,kind,shift", units | {f"A8,AMBULANCE,{shift}": 3})

    fire = {f"{one},{'ENGINE' if one[0] == 'E' else 'TRUCK'}": at for one, at in FIRE_UNITS.items()}
    return {
        "units.csv": fleet("id,kind", {f"{unit},AMBULANCE": at for unit, at in UNITS.items()}),
        "units_12h.csv": with_one_more("09:00-21:00"),
        "units_24h.csv": with_one_more(""),
        "fire.csv": fleet("id,kind", fire),
        "hospitals.csv": located_csv("id", [one[2:] for one in STATIONS if one[1] == "hospital"]),
        "posts.csv": located_csv("name", [*(one[2:] for one in STATIONS), *STANDBY_POINTS]),
    }


def wards_geojson(streets: list[Street]) -> str:
    """The town, cut into the land that is nearest to the middle of each ward."""
    town = shapely.multilinestrings([street.line for street in streets]).convex_hull
    town = town.buffer(250, join_style="mitre").simplify(100)
    middles = shapely.multipoints([ward[1:] for ward in WARDS])
    cells = shapely.voronoi_polygons(middles, extend_to=town, ordered=True).geoms
    features = []
    for (name, *_), cell in zip(WARDS, cells, strict=True):
        ring = shapely.orient_polygons((cell & town).normalize()).exterior.coords
        corners = np.round(on_the_globe(list(ring)), 5).tolist()
        geometry = {"type": "Polygon", "coordinates": [corners]}
        feature = {"type": "Feature", "properties": {"name": name}, "geometry": geometry}
        features.append(json.dumps(feature))
    return '{"type": "FeatureCollection", "features": [\n' + ",\n".join(features) + "\n]}\n"


def unit_times(alarm: float, usual_s: float, urgent: bool, rng: Generator) -> list[float]:
    """When a unit is dispatched, en route, on scene, leaves it, is at hospital and is available."""
    is_night = not 7 <= alarm // 3600 % 24 < 23
    en_route = alarm + rng.gamma(8, (105 if is_night else 65) / 8)
    usual_s = 20 + usual_s * rush_factor(int(alarm // 60)) * (0.75 if urgent else 1)
    # One trip in twenty is held up, or its button is pressed late.
    held_up = rng.exponential(150) * (rng.random() < 0.05)
    on_scene = en_route + usual_s * rng.lognormal(0, 0.22) + held_up
    leaves = on_scene + rng.gamma(4, 240)
    if (outcome := rng.random()) < 0.03:
        return [alarm, en_route, np.nan, np.nan, np.nan, (en_route + on_scene) / 2]
    if outcome < 0.45:
        return [alarm, en_route, on_scene, np.nan, np.nan, leaves]
    hospital = leaves + rng.gamma(5, 70)
    return [alarm, en_route, on_scene, leaves, hospital, hospital + rng.gamma(4, 270)]


def dispatch_csv(streets: list[Street], demand: str, rng: Generator) -> str:
    """Four weeks as a dispatch system exports them, with a row for each unit sent.

    The free ambulance whose station is nearest goes. A supervisor follows to some urgent calls.
    """
    roads = true_roads(streets)
    homes = {street.line.coords[0] for street in streets if street.tags["highway"] != "motorway"}
    nodes = sorted(homes & max(nx.connected_components(roads), key=len))
    nearest = shapely.STRtree(shapely.points(on_the_globe(nodes))).nearest
    posts = nearest(shapely.points(on_the_globe([STATIONS[at][3:] for at in UNITS.values()])))
    drives = [nx.shortest_path_length(roads, nodes[post], weight="seconds") for post in posts]
    points = np.array([line.split(",")[1:] for line in demand.splitlines()[1:]], float)
    second = np.sort(rng.integers(28 * 86_400, size=1900))
    second = second[
        rng.random(len(second)) < 0.68 - 0.32 * np.cos((second / 3600 - 4) * np.pi / 12)
    ]
    rows, free_at = [], np.zeros(len(UNITS))
    for number, received in enumerate(second, 1):
        lat, lon, _ = rng.choice(points, p=points[:, 2] / points[:, 2].sum())
        usual_s = np.array([drive[nodes[nearest(Point(lon, lat))]] for drive in drives])
        urgent, alarm = rng.random() < 0.7, max(received + rng.gamma(4, 20), free_at.min())
        unit = np.where(free_at <= alarm, usual_s, np.inf).argmin()
        sent = {f"{list(UNITS)[unit]},AMBULANCE": unit_times(alarm, usual_s[unit], urgent, rng)}
        free_at[unit] = next(iter(sent.values()))[-1]
        if urgent and rng.random() < 0.08:
            own = unit_times(alarm + rng.gamma(3, 60), usual_s[0], urgent, rng)
            sent["S1,SUPERVISOR"] = [*own[:3], np.nan, np.nan, np.fmin(own[3], own[5])]
        call = f"25-{number:05},{rng.choice(CALL_TYPES[not urgent])},{1 if urgent else 2}"
        for who, times in sent.items():
            moments = np.datetime64("2025-03-03") + np.array([received, *times]).astype(
                "timedelta64[s]"
            )
            cells = ",".join(map(str, moments)).replace("NaT", "").replace("T", " ")
            rows.append(f"{call},{who},{cells},{lat:.5f},{lon:.5f}\n")
    return f"{EXPORT_HEADER}\n" + "".join(rows)


def write_town(folder: Path) -> None:
    """Write the roads and the tables that README.md lists."""
    rng = np.random.default_rng(SEED)
    streets = make_streets(rng)
    (folder / "town.osm.gz").write_bytes(gzip.compress(osm_xml(streets).encode(), mtime=0))
    (folder / "fleet.csv").write_bytes(fleet_csv().encode())
    (folder / "demand.csv").write_bytes((demand := demand_csv(streets, rng)).encode())
    (folder / "trips.csv").write_bytes(trips_csv(streets, rng).encode())
    (folder / "calls.csv").write_bytes(calls_csv(demand, rng).encode())
    for name, text in station_tables().items():
        (folder / name).write_bytes(text.encode())
    (folder / "wards.geojson").write_bytes(wards_geojson(streets).encode())
    (folder / "dispatch.csv").write_bytes(dispatch_csv(streets, demand, rng).encode())


if __name__ == "__main__":
    write_town(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent)

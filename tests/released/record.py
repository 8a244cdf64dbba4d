"""Record what the installed geomfl offers and stores: `python -m tests.released.record NAME`.

Run it once for each release, with that release installed. It writes NAME.json, the surface, and
NAME.zip, with what each command stores and a cache, all made from the demo town.
"""

import inspect
import json
import os
import re
import shutil
import sys
import tempfile
import warnings
import zipfile
from contextlib import chdir
from pathlib import Path

import osmium
import pandas as pd
import pyogrio
import shapely
import typer

import geomfl as library
from geomfl_cli.commands import app
from tests.cli.running import DATA, geomfl
from tests.network.servers import json_reply, serve
from tests.web.desks import Client

HERE = Path(__file__).parent
INPUTS = ("town.osm.gz", "fleet.csv", "demand.csv", "trips.csv")
FILES = ["--fleet", "fleet.csv", "--demand", "demand.csv"]
TOWN = ["--network", "town.osm.gz"]
CITY = ["--city", "Alderwick"]
SCENARIOS = "name,network,fleet,demand,calls\nday,town.osm.gz,fleet.csv,demand.csv,60\n"
SIZE = [*FILES, "--target", 5, "--share", 0.9]
REPLAY = ["--fleet", "fleet.csv", "--log", "calls.csv", "--against", "plan/moves.csv"]
RUSH = [*FILES, "--calibration", "calibration.json", "--when", "Mon-Fri 07:00-10:00"]
_CALLS = 300
_QUESTIONS = {
    "busy": {"rate": 4},
    "capacity": {"capacity": 1e6},
    "coverage": {"objective": "coverage"},
    "worst": {"objective": "worst"},
}
"""Each of these adds fields of its own."""
_TABLES = (
    *("plan/moves.csv", "tradeoff/tradeoff.csv", "batch/comparison.csv", "stations.csv"),
    *("size/size.csv", "simulation/calls.csv"),
)
_SUMMARIES = ("plan", "batch/day", "size", "simulation", "rush")
_OF_THE_DATA = re.compile(r"(classes|set_aside)\.|seconds\.(?!total)")
"""Keys that depend on the roads, the trips or the run."""
_FIGURES_ONLY = ("batch/day", "evaluation", "rush")


def write_outputs():
    """Run every command that writes, in the current folder."""
    for name in INPUTS:
        shutil.copy(DATA / name, name)
    Path("calls.csv").write_text(
        "".join((DATA / "calls.csv").read_text().splitlines(True)[:_CALLS])
    )
    Path("scenarios.csv").write_text(SCENARIOS)
    geomfl("plan", *TOWN, *FILES)
    geomfl("tradeoff", *TOWN, *FILES, "--steps", 3)
    geomfl("network", *TOWN)
    geomfl("fleet", *TOWN, "--out", "stations.csv")
    geomfl("batch", "scenarios.csv")
    geomfl("size", *TOWN, *SIZE)
    geomfl("simulate", *TOWN, *REPLAY)
    geomfl("calibrate", *TOWN, "--trips", "trips.csv")
    geomfl("evaluate", *TOWN, *RUSH, "--out", "rush")


def surface():
    """One line for each thing that a user's program may rely on. Call `write_outputs` first."""
    network = library.Network.from_file("town.osm.gz")
    with warnings.catch_warnings(action="ignore"), library.serve(network, port=0) as desk:
        return sorted({*_flags(), *_names(network, desk), *_fields(), *_api(desk)})


def _flags():
    program = typer.main.get_command(app)
    for name, command in {"": program, **program.commands}.items():
        for parameter in command.params:
            traits = [trait for trait in ("multiple", "required") if getattr(parameter, trait)]
            default = f"= {parameter.default}" if isinstance(parameter.default, Path) else ""
            for flag in parameter.opts:
                yield " ".join(filter(None, ["geomfl", name, flag, *traits, default]))


def _names(network, desk):
    planner = library.Planner(network, "demand.csv")
    examples = {
        "Network": network,
        "Plan": library.evaluate(network, "fleet.csv", "demand.csv"),
        "Tradeoff": library.tradeoff(network, "fleet.csv", "demand.csv", steps=2),
        "Solution": library.solve([[0]], [[0]]),
        "Planner": planner,
        "Sizing": planner.size("fleet.csv", target=5),
        "Simulation": library.simulate(network, "fleet.csv", rate=4, days=1, move_up=True),
        "Postings": library.postings(network, "fleet.csv", "demand.csv", busy=0.4),
        "Calibration": library.calibrate(network, "trips.csv"),
        "Baseline": library.baseline(DATA / "dispatch.csv"),
        "Desk": desk,
    }
    yield from _keys("Simulation.summary: ", examples["Simulation"].summary)
    yield from (f"Simulation.vehicles: {name}" for name in examples["Simulation"].vehicles)
    for question, options in _QUESTIONS.items():
        plan = planner.plan("fleet.csv", max_moves=0, **options)
        yield from _keys(f"Plan.summary under {question}: ", plan.summary)
        for table in ("vehicles", "demand"):
            yield from (f"Plan.{table} under {question}: {name}" for name in getattr(plan, table))
    for name in library.__all__:
        value = getattr(library, name)
        yield from _signature(name, value)
        if isinstance(value, type) and issubclass(value, Exception):
            yield from (f"{name} is a {base.__name__}" for base in value.__mro__[1:-2])
        elif isinstance(value, type):
            example = examples.get(name, value)
            for member in (member for member in dir(example) if not member.startswith("_")):
                yield from _signature(f"{name}.{member}", getattr(example, member))


def _signature(name, value):
    yield name
    if inspect.isroutine(value) or value is library.Planner:
        for position, parameter in enumerate(inspect.signature(value).parameters.values()):
            default = "" if parameter.default is parameter.empty else f"={parameter.default!r}"
            yield f"{name}({parameter.name}{default})"
            if parameter.kind is parameter.POSITIONAL_OR_KEYWORD:
                yield f"{name}({parameter.name}) at position {position}"


def _fields():
    for path in (*Path("plan").iterdir(), *Path("tradeoff").iterdir(), Path("roads.gpkg")):
        yield path.as_posix()
        if path.suffix in (".gpkg", ".geojson"):
            for layer, _ in pyogrio.list_layers(path):
                info = pyogrio.read_info(path, layer=layer)
                for field, kind in zip(info["fields"], info["dtypes"], strict=True):
                    yield f"{path.as_posix()} {layer}: {field} ({kind})"
    for folder in ("size", "simulation"):
        yield from (path.as_posix() for path in Path(folder).iterdir())
    for name in _TABLES:
        yield from (f"{name}: {column}" for column in pd.read_csv(name))
    for name in (*(f"{folder}/summary.json" for folder in _SUMMARIES), "calibration.json"):
        yield from _keys(f"{name}: ", json.loads(Path(name).read_text(encoding="utf-8")))


def _keys(prefix, value):
    """The path to each key, also in lists of records."""
    if isinstance(value, list):
        for item in value:
            yield from _keys(prefix, item)
    elif isinstance(value, dict):
        for key, item in value.items():
            yield f"{prefix}{key}"
            yield from _keys(f"{prefix}{key}.", item)


def _api(desk):
    client = Client(desk.url)
    description = client.send("/openapi.json")[1]
    for path, methods in description["paths"].items():
        yield from (f"POST {path} {status}" for status in methods["post"]["responses"])
    question = description["components"]["schemas"]["Question"]["properties"]
    yield from (f"API option: {name}" for name in question["options"]["properties"])
    fleet = pd.read_csv("fleet.csv")[["id", "lat", "lon"]].to_dict("records")
    yield from _keys("API answer: ", client.send("/api/evaluate", {"fleet": fleet})[1]["vehicles"])
    yield from _keys("API error: ", client.send("/api/plan", {"fleet": []})[1])


def _download():
    """Fill the cache from a loopback server that holds the demo town."""
    elements = []
    for item in osmium.FileProcessor("town.osm.gz", osmium.osm.NODE | osmium.osm.WAY):
        if item.is_node():
            element = {"type": "node", "lon": item.lon, "lat": item.lat}
        else:
            element = {"type": "way", "nodes": [node.ref for node in item.nodes]}
        elements.append(element | {"id": item.id, "tags": dict(item.tags)})
    nodes = [(one["lon"], one["lat"]) for one in elements if one["type"] == "node"]
    outline = shapely.MultiPoint(nodes).envelope.__geo_interface__
    place = json_reply([{"display_name": "Alderwick", "geojson": outline}])
    with serve(search=[place], overpass=[json_reply({"elements": elements})]) as server:
        os.environ.update(server.env)
        geomfl("evaluate", *CITY, *FILES)
        geomfl("fleet", *CITY, "--out", "downloaded_stations.csv")


def record(name):
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        os.environ["GEOMFL_CACHE_DIR"] = str(Path(folder, "cache"))
        write_outputs()
        promised = [line for line in surface() if not _OF_THE_DATA.search(line)]
        (HERE / f"{name}.json").write_text(json.dumps(promised, indent=0) + "\n")
        # One built graph is enough: that of the download.
        shutil.rmtree("cache")
        _download()
        skipped = {path for one in _FIGURES_ONLY for path in Path(one).iterdir()}
        skipped |= {*Path().glob("*.aux.xml"), *Path().glob("cache/*.lock")}
        with zipfile.ZipFile(HERE / f"{name}.zip", "w", zipfile.ZIP_LZMA) as archive:
            for path in sorted(Path().rglob("*.*")):
                if path not in skipped or path.name == "summary.json":
                    content = path.read_bytes()
                    # A page's head says who wrote it. Leaflet, further on, is not ours to keep.
                    if path.suffix == ".html":
                        content = content.partition(b"<style")[0]
                    assert os.fsencode(folder) not in content, path
                    archive.writestr(path.as_posix(), content)


if __name__ == "__main__":
    record(sys.argv[1])

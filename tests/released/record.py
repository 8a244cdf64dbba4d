"""Record what the installed geomfl offers and stores: `python -m tests.released.record NAME`.

Run it once for each release, with that release installed. It writes NAME.json, the surface, and
NAME.zip, with a plan folder, a trade-off, a batch, an export and a cache made from the demo town.
"""

import inspect
import json
import os
import shutil
import sys
import tempfile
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

HERE = Path(__file__).parent
INPUTS = ("town.osm.gz", "fleet.csv", "demand.csv")
FILES = ["--fleet", "fleet.csv", "--demand", "demand.csv"]
TOWN = ["--network", "town.osm.gz"]
CITY = ["--city", "Alderwick"]
SCENARIOS = "name,network,fleet,demand,calls\nday,town.osm.gz,fleet.csv,demand.csv,60\n"


def write_outputs():
    """Run every command that writes, in the current folder."""
    for name in INPUTS:
        shutil.copy(DATA / name, name)
    Path("scenarios.csv").write_text(SCENARIOS)
    geomfl("plan", *TOWN, *FILES)
    geomfl("tradeoff", *TOWN, *FILES, "--steps", 3)
    geomfl("network", *TOWN)
    geomfl("fleet", *TOWN, "--out", "stations.csv")
    geomfl("batch", "scenarios.csv")


def surface():
    """One line for each thing that a user's program may rely on. Call `write_outputs` first."""
    return sorted({*_flags(), *_names(), *_fields()})


def _flags():
    program = typer.main.get_command(app)
    for name, command in {"": program, **program.commands}.items():
        for parameter in command.params:
            traits = [trait for trait in ("multiple", "required") if getattr(parameter, trait)]
            default = f"= {parameter.default}" if isinstance(parameter.default, Path) else ""
            for flag in parameter.opts:
                yield " ".join(filter(None, ["geomfl", name, flag, *traits, default]))


def _names():
    network = library.Network.from_file("town.osm.gz")
    examples = {
        "Network": network,
        "Plan": library.evaluate(network, "fleet.csv", "demand.csv"),
        "Tradeoff": library.tradeoff(network, "fleet.csv", "demand.csv", steps=2),
        "Solution": library.solve([[0]], [[0]]),
    }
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
    if inspect.isroutine(value):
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
    for name in ("plan/moves.csv", "tradeoff/tradeoff.csv", "batch/comparison.csv", "stations.csv"):
        yield from (f"{name}: {column}" for column in pd.read_csv(name))
    for name in ("plan/summary.json", "batch/day/summary.json"):
        summary = pd.json_normalize(json.loads(Path(name).read_text(encoding="utf-8")))
        yield from (f"{name}: {key}" for key in summary)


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
        (HERE / f"{name}.json").write_text(json.dumps(surface(), indent=0) + "\n")
        _download()
        # Of the batch's plan and the evaluation, the figures are enough.
        skipped = {*Path("batch/day").iterdir(), *Path("evaluation").iterdir()}
        skipped |= {*Path().glob("*.aux.xml"), *Path().glob("cache/*.lock")}
        with zipfile.ZipFile(HERE / f"{name}.zip", "w", zipfile.ZIP_LZMA) as archive:
            for path in sorted(Path().rglob("*.*")):
                if path not in skipped or path.name == "summary.json":
                    # The maps hold a copy of Leaflet, which is not ours to keep.
                    is_map = path.name == "map.html"
                    archive.writestr(path.as_posix(), b"" if is_map else path.read_bytes())


if __name__ == "__main__":
    record(sys.argv[1])

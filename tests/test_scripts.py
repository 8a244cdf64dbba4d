"""What `make lint` is told about the pages, in jslint/, is true of the real pages."""

import json
import re
from pathlib import Path

import pytest

import geomfl
from tests.cli.running import DATA
from tests.web.desks import Client

pytestmark = pytest.mark.filterwarnings("ignore::geomfl.GeomflWarning")
ROOT = Path(__file__).parents[1]
DECLARED = [ROOT / "jslint/pages.d.ts", *sorted(ROOT.glob("jslint/desk/*.d.ts"))]
TYPES = "".join(path.read_text(encoding="utf-8") for path in DECLARED)
INTERFACES = re.findall(r"^interface (\w+)([^}]*?)\{$(.*?)^\}", TYPES, re.M | re.S)


def fields_of(type_text):
    """By name, each field of the interfaces that a type names: whether it is optional, its type."""
    fields = {}
    named = re.findall(r"\w+", type_text)
    # An interface may be declared in several parts.
    for _, bases, body in (one for one in INTERFACES if one[0] in named):
        fields |= fields_of(bases)
        for name, mark, own in re.findall(r"^  (\w+)(\??): (.*)", body, re.M):
            fields[name] = bool(mark), own
    return fields


def assert_declared(value, type_text):
    if isinstance(value, list):
        for item in value:
            assert_declared(item, type_text)
    elif isinstance(value, dict) and type_text.startswith("Record<string, "):
        assert_declared(list(value.values()), type_text)
    elif isinstance(value, dict) and (fields := fields_of(type_text)):
        required = {name for name, (optional, _) in fields.items() if not optional}
        assert required <= value.keys() <= fields.keys(), type_text
        for name, inner in value.items():
            assert_declared(inner, fields[name][1])


def json_after(pattern, page):
    return json.JSONDecoder().raw_decode(page, re.search(pattern, page).end())[0]


@pytest.fixture(scope="module")
def pages(tmp_path_factory):
    inputs = (
        geomfl.Network.from_file(DATA / "town.osm.gz"),
        DATA / "fleet.csv",
        DATA / "demand.csv",
    )
    plan = geomfl.plan(*inputs, max_moves=1).save(tmp_path_factory.mktemp("plan"))
    simulation = geomfl.simulate(*inputs, rate=1).save(tmp_path_factory.mktemp("simulation"))
    with geomfl.serve(*inputs, port=0) as desk:
        client = Client(desk.url)
        lat, lon = client.scenario("compare")["vehicles"][0]["end"]["at"]
        client.scenario("close", lat=lat, lon=lon, name="A road")
        client.scenario("plan", scenario=1)
        client.scenario("simulate", rate=1, busy_min=30)
        desk_page = client.send(f"/?token={client.token}")[1].decode()
    return {
        "map": (plan / "map.html").read_text(encoding="utf-8"),
        "simulation": (simulation / "simulation.html").read_text(encoding="utf-8"),
        "desk": desk_page,
    }


@pytest.mark.parametrize("name", ["map", "desk", "simulation"])
def test_a_page_holds_just_the_scripts_that_are_checked_together(pages, name):
    listed = json.loads((ROOT / f"jslint/tsconfig.{name}.json").read_text(encoding="utf-8"))
    checked = {Path(file).name for file in listed["files"] if file.endswith(".js")}
    scripts = (ROOT / "geomfl").rglob("*.js")
    held = {path.name for path in scripts if path.read_text(encoding="utf-8")[:100] in pages[name]}
    assert held == checked


@pytest.mark.parametrize(
    ("name", "before_json", "interface"),
    [
        ("map", r"geomfl\.show\(map_plan, ", "PackedPlan"),
        ("desk", 'id="opening">', "Opening"),
        ("simulation", 'id="scene">', "Scene"),
    ],
)
def test_a_page_is_sent_just_the_fields_that_are_declared(pages, name, before_json, interface):
    assert_declared(json_after(before_json, pages[name]), interface)

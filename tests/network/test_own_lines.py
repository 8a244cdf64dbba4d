"""Roads from a layer of lines."""

import gzip
import os
from itertools import pairwise

import geopandas as gpd
import networkx as nx
import numpy as np
import osmium
import pyogrio
import pytest
import shapely

import geomfl
from geomfl import GeomflError, Network
from geomfl.network.fragments import fragments_of
from geomfl.network.sources import osm_file
from tests.cli.running import geomfl as command
from tests.inputs.saving import saved, zipped, zipped_folder
from tests.network.maps import assert_same, assert_valid, box, digraph, in_degrees, village
from tests.planning.towns import table

pytestmark = pytest.mark.filterwarnings("ignore::geomfl.GeomflWarning")

RING = [[(0, 0), (1000, 0)], [(1000, 0), (1000, 500), (0, 500), (0, 0)]]


def layer(lines, **columns):
    shapes = [in_degrees(shapely.LineString(line)) for line in lines]
    return gpd.GeoDataFrame(columns, geometry=shapes, crs=4326)


@pytest.fixture
def roads(tmp_path):
    def roads(lines, columns=None, **options):
        layer(lines, **columns or {}).to_crs(32632).to_file(tmp_path / "roads.shp")
        return Network.from_file(tmp_path / "roads.shp", **{"profile": "free-flow"} | options)

    return roads


def drive(network, start, end, metric="length"):
    result = geomfl.evaluate(network, table([start]), table([end]), metric=metric)
    return pytest.approx(result.summary["after"]["mean"], rel=1e-3)


def test_lines_join_at_a_shared_vertex_and_not_where_they_cross(roads):
    # Each long line gets a stop at its middle, just where the other crosses it.
    across, down = [(0, 200), (400, 200)], [(200, 0), (200, 400)]
    detour = [(400, 200), (400, 400), (200.01, 400.01)]
    assert drive(roads([across, down, detour]), (0, 200), (200, 0)) == 1.2
    shared = [[line[0], (200, 200), line[1]] for line in (across, down)]
    assert drive(roads([*shared, detour]), (0, 200), (200, 0)) == 0.4


@pytest.mark.parametrize("seed", range(3))
def test_routes_are_those_of_networkx_on_the_same_lines(roads, seed):
    rng, oracle = np.random.default_rng(seed), nx.DiGraph()
    places = [tuple(place) for place in rng.integers(0, 2000, (12, 2)).tolist()]
    lines = [
        [*places, places[0]],
        *([places[i] for i in rng.permutation(12)[:3]] for _ in range(9)),
    ]
    ways, speeds = ["B", *rng.choice(["FT", "TF", "B"], 9)], rng.integers(10, 90, 10)
    for line, way, kmh in zip(lines, ways, speeds, strict=True):
        for a, b in pairwise(line):
            minutes = 0.06 * np.hypot(*np.subtract(a, b)) / kmh
            for ends in [(a, b)] * (way != "TF") + [(b, a)] * (way != "FT"):
                known = oracle.get_edge_data(*ends, {"weight": np.inf})["weight"]
                oracle.add_edge(*ends, weight=min(minutes, known))
    graph = roads(lines, {"dir": ways, "v": speeds}, road_oneway="dir", road_speed="v").graph
    assert_valid(graph)
    points = shapely.points(graph.nodes.lon, graph.nodes.lat)
    gaps = {place: shapely.distance(in_degrees(shapely.Point(place)), points) for place in places}
    node = {
        place: graph.nodes.osm_id[gap.argmin()] for place, gap in gaps.items() if gap.min() < 1e-7
    }
    ours = dict(nx.all_pairs_dijkstra_path_length(digraph(graph, "minutes")))
    assert len(node) > 6
    for a in node:
        expected = nx.single_source_dijkstra_path_length(oracle, a)
        assert [ours[node[a]][node[b]] for b in node] == pytest.approx(
            [expected[b] for b in node], 1e-3
        )


@pytest.mark.parametrize(
    ("values", "there", "back"),
    [
        *(([way, None], 1, 2) for way in ("yes", "FT", " Y", 1)),
        *(([way, None], 2, 1) for way in ("tf", -1)),
        (["no", "B"], 1, 1),
        ([True, False], 1, 2),
        (["T", "B"], 2, 1),
    ],
)
def test_directions(roads, values, there, back):
    network = roads(RING, {"OneWay": values}, road_oneway="oneway")
    assert (drive(network, (0, 0), (1000, 0)), drive(network, (1000, 0), (0, 0))) == (there, back)


@pytest.mark.parametrize(
    ("column", "value", "kmh"),
    [
        ("v", 60, 60),
        ("SPEED_MPH", 50, 80.47),
        ("mph_limit", 50, 80.47),
        ("v", "50 mph", 80.47),
        ("v", 0, 30),
    ],
)
def test_speeds(roads, column, value, kmh):
    network = roads(RING[:1], {column: [value]}, road_speed=column)
    assert drive(network, (0, 0), (1000, 0), "time") == 60 / kmh
    assert network.graph.edges.assumed_speed.all() == (value == 0)
    assert ("gives no speed" in str(network.graph.warnings)) == (value == 0)


@pytest.mark.parametrize(
    ("values", "options", "said"),
    [
        (["B", "up"], {"road_oneway": "c"}, "row 2: 'up' in column 'c' is no direction. Write"),
        (["T", "F"], {"road_oneway": "c"}, "row 1: 'T' in column 'c' is no direction"),
        ([50, 999], {"road_speed": "c"}, "row 2: '999' in column 'c' is over 250 km/h"),
        (["50", "fast"], {"road_speed": "c"}, "row 2: 'fast' in column 'c' is not a number"),
        ([1, 1], {"road_speed": "kmh"}, "no column 'kmh'. Give `road_speed` one of 'c'"),
    ],
)
def test_a_faulty_column_is_named(roads, values, options, said):
    with pytest.raises(GeomflError, match=said):
        roads(RING, {"c": values}, **options)


def test_the_flags_are_refused_for_other_roads(tmp_path):
    with pytest.raises(GeomflError, match=r"`road_speed` cannot be used with map\.osm"):
        village().graph(tmp_path, road_speed="v")
    ran = command("network", "--bbox", "1,1,1.1,1.1", "--road-oneway", "c", status=2)
    assert "--road-oneway cannot be used with --bbox" in ran.err


def test_what_was_assumed_is_said_and_classes_are_recognised(roads):
    columns = {"ONE_WAY": ["FT", ""], "SPEED": [9, 9], "MTFCC": ["S1820", "S1200"]}
    network = roads(RING, columns, height=4)
    said = " ".join(network.graph.warnings)
    assert "both ways. If 'ONE_WAY' holds" in said and "assumed. If 'SPEED' holds" in said
    assert "--height had no effect" in said
    assert drive(network, (0, 0), (1000, 0), "time") == 2 * 60 / 50


def test_the_command_shows_the_fragments_and_the_lines_that_nearly_join(tmp_path):
    loose = [[(500, 1), (500, 301)], [(1000, 0), (1100, 0)]]
    names = ["Ring", "Ring", "Near Miss", "No Way Back"]
    layer(RING + loose, name=names, dir=["", "", "", "FT"]).to_file(tmp_path / "roads.geojson")
    flags = "--network", tmp_path / "roads.geojson", "--road-oneway", "dir"
    ran = command("network", *flags, "--out", out := tmp_path / "out.gpkg")
    assert "88.2 % of the 3.4 km of road hang together. The rest lies in 2 fragments" in ran.err
    assert "row 3: a line ends within 2 m of another" in ran.err
    assert ran.out.index("Near Miss") < ran.out.index("No Way Back")
    shown = pyogrio.read_dataframe(out, layer="fragments").groupby("fragment").first()
    assert shown.why.tolist() == ["not joined", "one-way in or out"]
    assert shown.km.tolist() == pytest.approx([0.3, 0.1], 1e-3)
    assert geomfl.evaluate(Network.from_file(out), table([(0, 0)])).summary["credit"] == ""


@pytest.mark.parametrize("kind", ["kml", "fgb", "gdb", "tab", "parquet", "gpkg", "csv", "gz"])
def test_any_layer_of_lines_is_a_network(tmp_path, kind):
    frame, path = layer(RING).dissolve(), tmp_path / "in" / f"roads.{kind}"
    frame["name"], frame["description"] = "Ring", "<html><osm>"
    path.parent.mkdir()
    if kind == "gpkg":
        frame.to_crs(3857).to_file(path, layer="lines")
        frame.set_geometry(frame.representative_point()).to_file(path, layer="stations")
    elif kind in ("csv", "gz"):
        path.write_bytes(
            frame.to_csv().encode() if kind == "csv" else gzip.compress(frame.to_json().encode())
        )
    else:
        saved(frame, path, 32632)
    for source in [path, *[zipped_folder(path.parent)] * (kind != "gz")]:
        graph = Network.from_file(source, bbox=box(-9, -9, 200, 200)).graph
        assert fragments_of(graph).sentence() == "All 3.0 km of road hang together."
        assert set(graph.edges.name) == {"Ring"}


def test_virginia_beach_is_planned_on_its_census_lines(shared):
    network = Network.from_file(shared / "agency" / "virginia_beach_roads.zip")
    result = geomfl.evaluate(network, shared / "agency" / "virginia_beach_bases.zip").summary
    assert fragments_of(network.graph).share < 0.01
    assert (result["vehicles"], 3 < result["after"]["mean"] < 10) == (40, True)


def test_liechtenstein_s_export_as_bare_lines_gives_its_distances(shared, tmp_path):
    export = Network.from_file(shared / "osm" / "liechtenstein.osm.pbf").save(tmp_path / "a.gpkg")
    edges = pyogrio.read_dataframe(export, layer="edges", columns=[]).to_crs(2056)
    edges.assign(oneway="yes").to_file(tmp_path / "lines.shp")
    homes = geomfl.read_points(shared / "points" / "liechtenstein_osm_buildings.csv")
    networks = (
        Network.from_file(export),
        Network.from_file(tmp_path / "lines.shp", road_oneway="oneway"),
    )
    ask = {"fleet": homes.sample(8, random_state=1), "demand": homes, "metric": "length"}
    first, second = (geomfl.evaluate(one, **ask).summary["after"]["mean"] for one in networks)
    assert second == pytest.approx(first, rel=0.05)


def test_a_zipped_extract_is_a_network(tmp_path):
    text, expected = village().xml(), village().graph(tmp_path)
    path = zipped(tmp_path / "a.zip", {"town/map.osm": text, "__MACOSX/._map.osm": "x"})
    assert_same(expected, Network.from_file(path).graph)
    with pytest.raises(GeomflError, match="several extracts"):
        Network.from_file(zipped(path, {"a.osm": text, "b.osm": text}))
    path.write_bytes(path.read_bytes()[:-50])
    with pytest.raises(GeomflError, match="cut short"):
        Network.from_file(path)


def test_osmium_gets_only_ascii_paths_in_a_folder_that_is_not(tmp_path, monkeypatch):
    (home := tmp_path / "Åsa Łukasz 消防").mkdir()
    expected, seen, real = village().graph(tmp_path), [], osmium.io.File
    monkeypatch.setattr(osm_file, "gettempdir", lambda: str(home))
    monkeypatch.setenv("PUBLIC", str(tmp_path))
    monkeypatch.setenv("GEOMFL_CACHE_DIR", str(home / "缓存"))
    monkeypatch.setattr(osmium.io.File, "__init__", _spy(real.__init__, seen))
    command("network", "--network", village().write(home), "--out", home / "é" / "道.gpkg")
    assert_same(expected, Network.from_file(home / "é" / "道.gpkg").graph)
    assert seen and all(map(str.isascii, seen))


def _spy(method, seen):
    return lambda self, path, *rest: seen.append(path) or method(self, path, *rest)


def test_a_saved_file_is_never_made_in_a_folder_for_its_owner_alone(tmp_path, monkeypatch):
    """On Windows it would keep those rights."""
    network, modes, real = Network.from_file(village().write(tmp_path)), [], os.mkdir
    monkeypatch.setattr("os.mkdir", lambda path, mode=0o777: modes.append(mode) or real(path, mode))
    network.save(tmp_path / "a.gpkg")
    assert set(modes) == {0o777}

"""Damaged network files give a valid graph or a GeomflError, never a traceback."""

import bz2
import gzip
import re
from contextlib import suppress

import numpy as np
import osmium
import osmnx
import pytest

from geomfl.errors import GeomflError
from geomfl.network.network import Network
from tests.network.maps import assert_valid, village

KINDS = ["osm", "osm.gz", "osm.bz2", "osm.pbf", "graphml", "gpkg"]
ODD_VALUES = [b"", b"nan", b"inf", b"-1", b"0", b"1e400", b"9" * 30, b"x", b"[]", b"['a', 1]"]
TRIALS = 15


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sound")
    path = village().write(folder)
    (folder / "map.osm.gz").write_bytes(gzip.compress(path.read_bytes(), mtime=0))
    (folder / "map.osm.bz2").write_bytes(bz2.compress(path.read_bytes()))
    with osmium.SimpleWriter(str(folder / "map.osm.pbf")) as writer:
        osmium.apply(str(path), writer)
    osmnx.save_graphml(osmnx.graph_from_xml(path), folder / "map.graphml")
    Network.from_file(path).save(folder / "map.gpkg")
    return {kind: (folder / f"map.{kind}").read_bytes() for kind in KINDS}


def load(folder, kind, content):
    (folder / f"map.{kind}").write_bytes(content)
    return Network.from_file(folder / f"map.{kind}").graph


@pytest.mark.parametrize("kind", KINDS)
def test_a_truncated_file_is_an_error_and_not_a_smaller_city(sound, tmp_path, kind):
    content = sound[kind].rstrip(b"\n") if kind == "graphml" else sound[kind]
    for size in np.linspace(1, len(content) - 1, TRIALS).astype(int):
        with pytest.raises(GeomflError, match=r"map\."):
            load(tmp_path, kind, content[:size])


def long_road(path, ways):
    with osmium.SimpleWriter(str(path)) as writer:
        for node in range(1, ways + 2):
            writer.add_node(osmium.osm.mutable.Node(id=node, location=(node * 1e-5, 0)))
        for way in range(1, ways + 1):
            tags = {"highway": "residential"}
            writer.add_way(osmium.osm.mutable.Way(id=way, nodes=[way, way + 1], tags=tags))
    return path.read_bytes()


def test_a_pbf_that_ends_between_two_blocks_is_an_error(tmp_path):
    content = long_road(tmp_path / "whole.osm.pbf", 9000)
    cuts = [found.start() - 6 for found in re.finditer(b"OSMData", content)]
    assert len(cuts) == 4
    for cut in cuts[:-1]:
        with pytest.raises(GeomflError, match="no roads"):
            load(tmp_path, "osm.pbf", content[:cut])
    with pytest.raises(GeomflError, match="is cut short"):
        load(tmp_path, "osm.pbf", content[: cuts[-1]])


def test_a_whole_pbf_may_end_in_a_full_block(tmp_path):
    assert_valid(load(tmp_path, "osm.pbf", long_road(tmp_path / "whole.osm.pbf", 8000)))


@pytest.mark.parametrize("kind", KINDS)
def test_random_bytes_cause_no_traceback(sound, tmp_path, kind):
    rng = np.random.default_rng(0)
    for _ in range(TRIALS):
        content = np.frombuffer(sound[kind], np.uint8).copy()
        spots = rng.choice(np.flatnonzero(content), rng.integers(1, 6))
        content[spots] = rng.integers(0, 256, len(spots))
        with suppress(GeomflError):
            assert_valid(load(tmp_path, kind, content.tobytes()))


@pytest.mark.parametrize("kind", ["osm", "graphml"])
def test_odd_values_in_well_formed_xml_cause_no_traceback(sound, tmp_path, kind):
    rng = np.random.default_rng(0)
    values = list(re.finditer(rb'(?<==")[^"]*|(?<=">)[^<\n]+', sound[kind]))
    for _ in range(2 * TRIALS):
        start, end = values[rng.integers(len(values))].span()
        content = sound[kind][:start] + ODD_VALUES[rng.integers(len(ODD_VALUES))]
        with suppress(GeomflError):
            assert_valid(load(tmp_path, kind, content + sound[kind][end:]))

import shutil
from pathlib import Path

import pytest

import geomfl
from geomfl.network import cache
from geomfl.network.network import Network
from geomfl.network.sources import extract
from tests.network.maps import Map, assert_same, box, village


@pytest.fixture
def reads(monkeypatch):
    """The extracts that were really read."""
    paths, read = [], extract.read_extract

    def counted(path, *how):
        paths.append(path)
        return read(path, *how)

    monkeypatch.setattr(extract, "read_extract", counted)
    return paths


def test_the_same_content_is_built_once_under_any_name(tmp_path, reads):
    first = village().graph(tmp_path)
    second = Network.from_file((tmp_path / "map.osm").rename(tmp_path / "other.osm")).graph
    assert len(reads) == 1
    assert_same(first, second)
    assert second.name == "other.osm"


def test_other_content_another_area_or_other_rules_are_built_afresh(tmp_path, reads, monkeypatch):
    assert len(Map().grid(4).graph(tmp_path).nodes) == 12
    assert len(Map().grid(5).graph(tmp_path).nodes) == 21
    Map().grid(5).graph(tmp_path, bbox=box(-10, -10, 210, 210))
    monkeypatch.setattr(cache, "rules_key", lambda: b"other rules")
    Map().grid(5).graph(tmp_path)
    monkeypatch.setattr(cache, "FORMAT", cache.FORMAT + 1)
    Map().grid(5).graph(tmp_path)
    assert len(reads) == 5


@pytest.mark.parametrize(
    "damage",
    [
        lambda content: b"",
        lambda content: content[: len(content) // 2],
        lambda content: content.replace(b"Short Cut", b"Short Cat"),
    ],
)
def test_a_damaged_entry_is_rebuilt(tmp_path, cache_dir, reads, damage):
    first = village().graph(tmp_path)
    (entry,) = cache_dir.iterdir()
    entry.write_bytes(damage(entry.read_bytes()))
    assert_same(first, village().graph(tmp_path))
    village().graph(tmp_path)
    assert len(reads) == 2


def test_a_cache_that_cannot_be_written_is_no_error(tmp_path, monkeypatch):
    expected = village().graph(tmp_path)
    monkeypatch.setenv("GEOMFL_CACHE_DIR", str(tmp_path / "map.osm" / "cache"))
    assert_same(expected, village().graph(tmp_path))


def test_the_fingerprint_of_the_road_rules_covers_every_subfolder(tmp_path):
    keys = []
    for name in ("network/graph.py", "network/build/ways.py", "network/sources/a/b.py"):
        package = shutil.copytree(
            Path(geomfl.__file__).parent,
            tmp_path / str(len(keys)),
            ignore=shutil.ignore_patterns("__pycache__"),
        )
        (package / name).parent.mkdir(exist_ok=True)
        with (package / name).open("a") as file:
            file.write("# changed")
        keys.append(cache.rules_key(package))
    assert len({*keys, cache.rules_key()}) == 4

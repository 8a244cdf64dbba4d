"""Recognise a network file, and open an OSM one for osmium, within the limits on size."""

import bz2
import gzip
import re
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from geomfl._core import memory
from geomfl.errors import GeomflError

MAX_FILE_BYTES = 2 * 10**9
MAX_UNPACKED_BYTES = 4 * 10**9
MAX_PACKING_RATIO = 200
"""OSM XML packs about 10 to 20 times. Small files are let off."""
SMALL_FILE_BYTES = 10**8
_INDEX_BYTES_PER_PBF_BYTE = 3
_CUT_IT = "Cut your area out of it first, for example with `osmium extract`."
_FULL_BLOCK = 8000
"""The objects in each block but the last, as osmium and osmosis write them."""
_DATA_SIZE = re.compile(rb"\x18([\x80-\xff]{0,4}[\x00-\x7f])\Z")
_MOST_HEADER_BYTES, _MOST_BLOCK_BYTES = 1 << 16, 1 << 25


def check_network_file(path: Path) -> None:
    """Refuse a network file that is missing, empty or too large."""
    try:
        if path.is_dir():
            raise GeomflError(f"{path} is a folder. Name a network file inside it.")
        if not path.is_file():
            raise GeomflError(f"{path}: no such file. Check the path of the network file.")
        with path.open("rb") as file:
            size = file.seek(0, 2)
    except OSError as error:
        raise GeomflError(f"{path} cannot be read: {error.strerror}.") from error
    if size == 0:
        raise GeomflError(f"{path} is empty. Download or export it again.")
    if size > MAX_FILE_BYTES:
        raise GeomflError(
            f"{path} is {size / 1e9:.1f} GB; the limit is {MAX_FILE_BYTES / 1e9:g} GB. {_CUT_IT}"
        )


@contextmanager
def opened(path: Path) -> Iterator[tuple[Any, Path]]:
    """An osmium file and a scratch folder. Faults in reading it become a GeomflError."""
    import osmium

    try:
        with tempfile.TemporaryDirectory(prefix="geomfl-", ignore_cleanup_errors=True) as scratch:
            plain = _unpacked(path, Path(scratch))
            yield osmium.io.File(str(plain.resolve()), _format(plain, path)), Path(scratch)
    except (
        *(RuntimeError, ValueError, IndexError, OverflowError, EOFError, OSError),
        *(zlib.error, osmium.InvalidLocationError),
    ) as error:
        raise GeomflError(
            f"{path} could not be read as OSM data ({str(error)[:150]}). "
            "If it is damaged or cut short, download it again."
        ) from error


def location_index() -> Any:
    """An osmium handler that remembers the nodes it sees, and locates the ways that follow."""
    import osmium

    index = osmium.NodeLocationsForWays(osmium.index.create_map("flex_mem"))
    index.ignore_errors()
    return index


def new_nodes(file: Any) -> dict[int, tuple[float, float]]:
    """Locate nodes with negative ids, as editors give to new ones. osmium's index skips them."""
    import osmium

    nodes: Any = osmium.FileProcessor(file, osmium.osm.NODE)
    return {
        node.id: (node.lon, node.lat) for node in nodes if node.id < 0 and node.location.valid()
    }


def network_kind(path: Path) -> str:
    """`gpkg`, `graphml` or `osm`. The content decides, and failing that the ending."""
    head, ending = _head(path), path.suffix.lower()
    if head.startswith(b"SQLite format 3"):
        return "gpkg"
    if b"<graphml" in head:
        return "graphml"
    if ending in (".gpkg", ".graphml") and b"<osm" not in head and b"OSMHeader" not in head:
        return ending[1:]
    return "osm"


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(4096)


def _unpacked(path: Path, scratch: Path) -> Path:
    head = _head(path)
    if not head.startswith((b"\x1f\x8b", b"BZh")):
        return path
    limit = max(SMALL_FILE_BYTES, MAX_PACKING_RATIO * path.stat().st_size)
    limit = min(limit, MAX_UNPACKED_BYTES)
    target = scratch / "unpacked"
    packed = bz2.BZ2File(path) if head.startswith(b"BZh") else gzip.GzipFile(path)
    with packed, target.open("wb") as plain:
        while block := packed.read(1 << 20):
            plain.write(block)
            if plain.tell() > limit:
                raise GeomflError(
                    f"{path} unpacks to more than {limit / 1e6:,.0f} MB, the limit for a file of "
                    f"its size. Use the .osm.pbf form of a smaller extract."
                )
    return target


def _format(plain: Path, path: Path) -> str:
    """The content decides, since downloads often carry the wrong ending."""
    head = _head(plain)
    if b"OSMHeader" in head[:32]:
        memory.require(_INDEX_BYTES_PER_PBF_BYTE * plain.stat().st_size, f"Reading {path}", _CUT_IT)
        if _is_cut_between_blocks(plain):
            raise GeomflError(
                f"{path} is cut short: it has nodes for ways that are missing from its end. "
                "Download or write it again."
            )
        return "pbf"
    text = head.replace(b"\0", b"")
    if b"<osm" in text and b"<osmChange" not in text:
        _refuse_remark(plain, path)
        return "osm"
    page = " It looks like a web page." if b"<html" in text.lower() else ""
    raise GeomflError(
        f"{path} is not an OSM extract.{page} A network is an .osm.pbf, .osm, .osm.gz or .osm.bz2 "
        "extract, an osmnx .graphml file, or a .gpkg from `geomfl network`."
    )


def _refuse_remark(plain: Path, path: Path) -> None:
    """When Overpass gives up part way, it ends a well-formed file with a remark."""
    with plain.open("rb") as file:
        file.seek(max(plain.stat().st_size - 4096, 0))
        remark = re.search(r"<remark>([^<]*error[^<]*)<", file.read().decode(errors="replace"))
    if remark:
        raise GeomflError(
            f'{path} is incomplete: the server that wrote it gave up, with the remark "'
            f'{" ".join(remark[1].split())[:300]}". Download it again, or a smaller area.'
        )


def _is_cut_between_blocks(path: Path) -> bool:
    """Whether the file ends in a full block of ways, and has nodes that no way is left to use.

    The format has no end mark, so a file whose writer was killed reads without a fault.
    """
    import osmium

    ends = _first_and_last_block(path)
    if not ends:
        return False
    kinds = [item.type_str() for item in osmium.FileProcessor(osmium.io.FileBuffer(ends, "pbf"))]
    if len(kinds) != _FULL_BLOCK or kinds[-1] != "w":
        return False
    file, used = osmium.io.File(str(path.resolve()), "pbf"), osmium.IdTracker()
    for way in osmium.FileProcessor(file, osmium.osm.WAY):
        used.add_references(way)
    nodes = used.node_ids()
    return any(
        node.id > 0 and node.id not in nodes and not len(node.tags)
        for node in osmium.FileProcessor(file, osmium.osm.NODE)
    )


def _first_and_last_block(path: Path) -> bytes:
    """These two make a file of their own. Empty if the blocks cannot be told apart."""
    starts = [0]
    with path.open("rb") as file:
        while header := file.read(min(int.from_bytes(file.read(4)), _MOST_HEADER_BYTES)):
            if not (size := _DATA_SIZE.search(header)):
                return b""
            length = sum((byte & 127) << 7 * at for at, byte in enumerate(size[1]))
            starts.append(file.seek(length, 1))
        if len(starts) < 3 or starts[-1] != path.stat().st_size:
            return b""
        file.seek(0)
        first = file.read(starts[1])
        file.seek(starts[-2])
        return first + file.read(_MOST_BLOCK_BYTES)

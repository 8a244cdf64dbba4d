"""Notice a .pbf file that ends between two of its blocks, as when its writer was killed.

The format has no end mark, so such a file reads without a fault.
"""

import re
from pathlib import Path

_FULL_BLOCK = 8000
"""The objects in each block but the last, as osmium and osmosis write them."""
_DATA_SIZE = re.compile(rb"\x18([\x80-\xff]{0,4}[\x00-\x7f])\Z")
_MOST_HEADER_BYTES, _MOST_BLOCK_BYTES = 1 << 16, 1 << 25


def is_cut_between_blocks(path: Path) -> bool:
    """Whether the file ends in a full block of ways, and has nodes that no way is left to use."""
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

"""Keep built graphs, their indices and good replies. A cache that fails is never an error."""

import hashlib
import io
import json
import math
import os
import time
import uuid
import zipfile
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from geomfl._core import progress
from geomfl._core.publish import is_full
from geomfl.network.graph import Edges, Graph, Nodes, basis_from, basis_text
from geomfl.network.rules.profile import Profile

FORMAT = 1
_TEXT_COLUMNS = ("highway", "name")
# A zip file reports damage in many ways, and all of them mean the same: build the entry again.
_DAMAGE = Exception


def cache_dir() -> Path:
    if folder := os.environ.get("GEOMFL_CACHE_DIR"):
        return Path(folder).expanduser()
    import platformdirs

    return platformdirs.user_cache_path("geomfl", appauthor=False)


def is_writable() -> bool:
    with suppress(OSError):
        cache_dir().mkdir(parents=True, exist_ok=True)
    return os.access(cache_dir(), os.W_OK)


def entry(content_type: str, *key: bytes) -> Path:
    """The path of the entry with this key. Its name starts with the `content_type`."""
    digest = hashlib.sha256(b"".join(hashlib.sha256(part).digest() for part in key))
    return cache_dir() / f"{content_type}-v{FORMAT}-{digest.hexdigest()[:32]}.zip"


@cache
def rules_key(package: Path = Path(__file__).parents[1]) -> bytes:
    """The source of the road rules, as a key, so that no graph outlives the rules that built it."""
    paths = [*(package / "network").rglob("*.py"), package / "_core/arrays.py"]
    return b"".join(path.read_bytes() for path in sorted(paths))


def cached_graph(path: Path, build: Callable[[], Graph]) -> Graph:
    """The graph in this entry. If there is none, or it is damaged, build it and keep it."""
    with suppress(_DAMAGE):
        return graph_from(_read(path))
    graph = build()
    _write(path, members_of(graph), zipfile.ZIP_STORED)
    return graph


def cached_arrays(path: Path, make: Callable[[], dict[str, Any]]) -> dict[str, Any]:
    """The named arrays in this entry. If there are none, make them and keep them."""
    with suppress(_DAMAGE):
        return {name: array_from(content) for name, content in _read(path).items()}
    arrays = make()
    _write(path, {name: bytes_of(array) for name, array in arrays.items()}, zipfile.ZIP_STORED)
    return arrays


def file_entry(path: Path, area: shapely.Geometry | None, profile: Profile) -> Path | None:
    """Where the graph of this file is kept, as built by these rules. None if it cannot be read."""
    content = digest_of(path)
    where = b"" if area is None else area.wkb
    return entry("graph", content, where, repr(profile).encode(), rules_key()) if content else None


def graph_of_file(
    path: Path, area: shapely.Geometry | None, profile: Profile, build: Callable[[], Graph]
) -> Graph:
    """The cached graph of this file's content, which is built if there is none."""
    place = file_entry(path, area, profile)
    return cached_graph(place, build) if place else build()


def digest_of(path: Path) -> bytes:
    """A key for the content of a file; empty if it cannot be read."""
    with suppress(OSError, ValueError), path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").digest()
    return b""


def read_json(path: Path, oldest_s: float = math.inf) -> Any:
    """The value in this entry, or None if there is none, or it is damaged or too old."""
    with suppress(_DAMAGE):
        if time.time() - path.stat().st_mtime <= oldest_s:
            return json.loads(_read(path)["value.json"])
    return None


def write_json(path: Path, value: Any) -> None:
    _write(path, {"value.json": json.dumps(value).encode()}, zipfile.ZIP_DEFLATED)


def remove(paths: Iterable[Path]) -> None:
    for path in paths:
        with suppress(OSError):
            path.unlink()


def _read(path: Path) -> dict[str, bytes]:
    """The members of an entry, each checked against its checksum."""
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def _write(path: Path, members: dict[str, bytes], packing: int) -> None:
    """Write an entry in one step, so that no other run reads half of it."""
    draft = path.with_name(f"{uuid.uuid4().hex}.tmp")
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with zipfile.ZipFile(draft, "w", packing, compresslevel=1) as archive:
                for name, content in members.items():
                    archive.writestr(name, content)
            draft.replace(path)
        except OSError as error:
            if is_full(error):
                progress.note(f"The disk is full, so this run's work is not kept in {path.parent}.")
        finally:
            draft.unlink(missing_ok=True)


def bytes_of(array: Any) -> bytes:
    np.save(buffer := io.BytesIO(), array, allow_pickle=False)
    return buffer.getvalue()


def array_from(content: bytes) -> Any:
    return np.load(io.BytesIO(content), allow_pickle=False)


def members_of(graph: Graph) -> dict[str, bytes]:
    """The graph as the files of an entry: one for each column, and about.json."""
    about: dict[str, Any] = {
        "area": None if graph.area is None else graph.area.wkb_hex,
        "name": graph.name,
        "warnings": graph.warnings,
        "basis": basis_text(graph),
    }
    members = {}
    for part, table in (("nodes", graph.nodes), ("edges", graph.edges)):
        for field, column in vars(table).items():
            if field in _TEXT_COLUMNS:
                texts = column.tolist()
                codes = {text: code for code, text in enumerate(dict.fromkeys(texts))}
                column = np.fromiter(map(codes.get, texts), np.int32, len(texts))
                about[f"{field}s"] = list(codes)
            members[f"{part}/{field}.npy"] = bytes_of(column)
    return members | {"about.json": json.dumps(about).encode()}


def graph_from(members: dict[str, bytes]) -> Graph:
    about = json.loads(members.pop("about.json"))
    tables: dict[str, dict[str, Any]] = {"nodes": {}, "edges": {}}
    # Each member is let go once it is read, so that the graph is never in memory twice.
    while members:
        name, content = members.popitem()
        part, field = name.removesuffix(".npy").split("/")
        column = array_from(content)
        if field in _TEXT_COLUMNS:
            column = np.array(about[f"{field}s"], dtype=object)[column]
        tables[part][field] = column
    nodes, edges = tables["nodes"], tables["edges"]
    # An entry that names no profile holds free-flow roads, which have no use for these columns.
    nodes.setdefault("copy_of", nodes["osm_id"])
    edges.setdefault("public", np.ones(len(edges["km"]), bool))
    edges.setdefault("delay_min", np.zeros(len(edges["km"])))
    return Graph(
        Nodes(**nodes),
        Edges(**edges),
        shapely.from_wkb(about["area"]),
        about["name"],
        tuple(about["warnings"]),
        **basis_from(about.get("basis"), "The cache"),
    )

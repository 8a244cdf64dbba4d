"""The project file: one ZIP with the whole document. docs/reference/projects.md describes it."""

import json
import re
import shutil
import zipfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import cache, partial
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

import pandas as pd

from geomfl._core import __version__, memory
from geomfl._core.checked_options import changed, checked, without
from geomfl._core.declared_options import EVERY
from geomfl._core.publish import files_of, refuse_full_scratch
from geomfl.errors import GeomflError
from geomfl.inputs.formats import well_known
from geomfl.inputs.formats.containers import ZIP_MAGIC, Archive, readable
from geomfl.inputs.table import limits
from geomfl.network.calibration_file import calibration_text
from geomfl.network.graph import Graph
from geomfl.network.network import Network
from geomfl.options import AreaOptions, EveryOption, FileOptions, PlanOptions
from geomfl.web.board import Board, Closure, Proposal, Scenario, Vehicle
from geomfl.web.board_files import InputFile, RoadSource
from geomfl.web.projects.project_roads import checked_graph, graph_members
from geomfl.web.projects.project_values import require, restored, stored, table_from, table_members
from geomfl.web.uploads import MAX_UPLOAD_BYTES, Uploads, legal_name, parts_of

FORMAT = 1
SUFFIX = ".geomfl"
MOST_ROAD_SOURCE_BYTES = 15_000_000
"""A larger file of roads is left out, so that the project can be mailed."""
_MARK, _ABOUT, _DOCUMENT = "geomfl-project", "about.json", "project.json"
_MOST_JSON_BYTES, _MOST_SHORT_BYTES = 200_000_000, 10_000
_JSON_GROWTH = 20
"""How many times as much memory JSON may take once it is read."""
_NAME_AT = 30
"""Where a ZIP file has the name of its first member."""
_OWN_PROFILE = "own"
Graphs = Mapping[str | None, Graph]
Members = Mapping[str, bytes | Path]


@dataclass(frozen=True)
class Project:
    """All that a project file holds."""

    board: Board
    name: str = ""
    options: Mapping[str, Any] = field(default_factory=dict)
    """The desk's own options, none of which names a file."""
    api_closures: InputFile = field(default_factory=InputFile)
    """The closures that the desk was started with, which also hold for the API."""
    fleet_hints: frozenset[str] = frozenset()
    made_from: Mapping[str, tuple[str, str]] = field(default_factory=dict)
    """For each flag that made the project, a digest of what was typed and one of its content."""


class ProjectWriter:
    """Writes projects.

    The roads and the files are packed once, into a ZIP called the base. Each save copies the base
    and adds the JSON, so that an edit does not wait for them to be compressed again.
    """

    def __init__(self, uploads: Uploads) -> None:
        self._uploads, self._base = uploads, uploads.root / "packed.zip"
        self._packed: list[tuple[Any, Any]] | None = None
        """What the base holds, by key. A table's key is its `id`, so the table is kept alive."""
        self._parts_of = cache(parts_of)
        self._road_files: WeakKeyDictionary[RoadSource, dict[str, Any]] = WeakKeyDictionary()

    def write(self, project: Project, graphs: Graphs, path: Path) -> None:
        """Write the project to `path`. `graphs` has its roads under each profile in use."""
        document, board = self.pack(project, graphs), project.board
        place = graphs[None].name if graphs else board.fleet_name
        about = {"name": (project.name or board.title)[:200], "place": place[:200]}
        shutil.copyfile(self._base, path)
        with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            archive.writestr(_ABOUT, json.dumps(about | {"geomfl": __version__}))
            archive.writestr(_DOCUMENT, document)
        if _is_too_large(path, archive.infolist()):
            raise _too_large()

    def pack(self, project: Project, graphs: Graphs) -> str:
        """Put the project's roads and files in the base, and return the JSON that names them."""
        held: dict[Any, tuple[str, Any]] = {}

        def folder_for(thing: Any, key: Any, kind: str) -> str:
            return held.setdefault(key, (f"{kind}/{len(held)}", thing))[0]

        def source(value: Any) -> Any:
            if isinstance(value, pd.Series | pd.DataFrame):
                return {"table": folder_for(value, id(value), "tables")}
            if value is None or isinstance(value, Mapping) or hasattr(value, "wkb"):
                return {"value": stored(Any, value, {})}
            (path,) = files_of(value)
            if not (parts := self._parts_of(path)):
                raise GeomflError(f"{path.name} is no longer there. Open it again.")
            folder = folder_for(parts, path, "files")
            return {"folder": folder, "name": legal_name(path.name), "parts": list(parts)}

        def roads(own: RoadSource) -> dict[str, Any]:
            files = self._files_of(own, graphs[None])
            area = own.area and without(own.area, ["network", "boundary", "refresh"])
            is_whole = own.area and all(
                name in files for name in ("network", "boundary") if name in own.area
            )
            return {
                "name": own.name,
                "area": _stored_options(area or {}) if is_whole else None,
                "hints": _stored_options(own.hints),
                "files": {name: source(one) for name, one in files.items()},
                "built": {
                    profile or _OWN_PROFILE: folder_for(graph, (own, profile), "roads")
                    for profile, graph in graphs.items()
                },
            }

        def file(own: InputFile) -> dict[str, Any]:
            return {"source": source(own.source), "hints": _stored_options(own.hints)}

        # A simulation's table is an answer, which is asked for again.
        project = replace(project, board=project.board.but())
        document = json.dumps(stored(Project, project, {RoadSource: roads, InputFile: file}))
        if self._packed is None or [key for key, _ in self._packed] != list(held):
            self._packed = None
            self._write_base(dict(held.values()))
            self._packed = list(held.items())
        return document

    def _files_of(self, roads: RoadSource, graph: Graph) -> dict[str, Any]:
        """Copies of the roads' file and boundary, if they are there and small enough."""
        if roads not in self._road_files:
            area = roads.area or checked({}, AreaOptions)
            files = {"network": area["network"] or graph.file, "boundary": area["boundary"]}
            copies = {
                name: self._uploads.copy_of(paths[0], MOST_ROAD_SOURCE_BYTES) if paths else one
                for name, one in files.items()
                for paths in [files_of(one)]
            }
            self._road_files[roads] = {name: one for name, one in copies.items() if one is not None}
        return self._road_files[roads]

    def _write_base(self, things: Mapping[str, Any]) -> None:
        room = limits.MAX_BYTES
        with zipfile.ZipFile(self._base, "w", zipfile.ZIP_DEFLATED, compresslevel=2) as archive:
            archive.writestr(_MARK, json.dumps({"format": FORMAT}), zipfile.ZIP_STORED)
            for folder, thing in things.items():
                for name, content in members_of(thing).items():
                    room -= content.stat().st_size if isinstance(content, Path) else len(content)
                    if room < 0:
                        raise _too_large()
                    data = content.read_bytes() if isinstance(content, Path) else content
                    archive.writestr(f"{folder}/{name}", data)


def members_of(thing: Any) -> Members:
    """The members that hold a graph, the parts of a file, a table or a calibration."""
    if isinstance(thing, Graph):
        return graph_members(thing)
    if isinstance(thing, Mapping):
        return thing
    if isinstance(thing, pd.Series | pd.DataFrame):
        return table_members(thing.to_frame("geometry") if thing.ndim == 1 else thing)
    return {"calibration.json": calibration_text(thing._factors, thing.summary).encode()}


def _stored_options(options: Mapping[str, Any]) -> dict[str, Any]:
    return stored(Mapping[str, Any], options, {})


def _too_large(name: str = "It") -> GeomflError:
    return GeomflError(
        f"{name} is too large: a project holds {MAX_UPLOAD_BYTES / 1e6:g} MB, and "
        f"{limits.MAX_BYTES / 1e6:,g} MB unpacked. Make it from files of a smaller area or period."
    )


def _is_too_large(path: Path, entries: list[zipfile.ZipInfo]) -> bool:
    short = (one for one in entries if one.filename.lower() in (_MARK, _ABOUT))
    return (
        path.stat().st_size > MAX_UPLOAD_BYTES
        or sum(one.file_size for one in entries) > limits.MAX_BYTES
        or _largest_json(entries) > _MOST_JSON_BYTES
        or any(one.file_size > _MOST_SHORT_BYTES for one in short)
    )


def _largest_json(entries: list[zipfile.ZipInfo]) -> int:
    """The size of the largest member that is neither an array nor a file of the user's."""
    own = (one for one in entries if not re.fullmatch(r"files/\d+/[^\\]*|.*\.npy", one.filename))
    return max((one.file_size for one in own), default=0)


def _is_marked(path: Path) -> bool:
    """Whether the file begins as a project does, though it may be cut short."""
    with suppress(OSError), path.open("rb") as file:
        head = file.read(_NAME_AT + len(_MARK))
        return head.startswith(ZIP_MAGIC) and head.endswith(_MARK.encode())
    return False


def name_and_place(path: Path) -> tuple[str, str]:
    """What the start screen calls a project. Only a few bytes are read."""
    with _opened(path) as archive, _damage_explained(path):
        about = json.loads(archive.read(_ABOUT))
        return str(about["name"]), str(about["place"])


def read_project(path: Path, folder: Path) -> Project:
    """Read and check a project. The files that it holds are unpacked into the empty `folder`."""
    with _opened(path) as archive, _damage_explained(path):
        reader = _Reader(archive, folder)
        special = {RoadSource: reader.roads, InputFile: reader.file}
        document = json.loads(archive.read(_DOCUMENT))
        project: Project = restored(Project, document, special, _check)
        return replace(project, options=_plain_options(project.options, PlanOptions))


@contextmanager
def _opened(path: Path) -> Iterator[Archive]:
    """The archive of a project of a format that this release reads, within the limits on size."""
    foreign = GeomflError(
        f"{path.name} is not a geomfl project. Choose a {SUFFIX} file that the desk has saved."
    )
    with readable(path):
        if path.exists() and not path.is_file():
            raise foreign
        file = path.open("rb")
    with file:
        if _is_too_large(path, []):
            raise _too_large(path.name)
        try:
            archive = Archive(file, path.name)
        except GeomflError:
            raise damaged(path) if _is_marked(path) else foreign from None
        if _MARK not in archive:
            raise damaged(path) if _is_marked(path) else foreign
        if _is_too_large(path, entries := zipfile.ZipFile(file).infolist()):
            raise _too_large(path.name)
        with _damage_explained(path):
            version = json.loads(archive.read(_MARK))["format"]
            require(type(version) is int and version >= 1)
        if version > FORMAT:
            raise GeomflError(
                f"{path.name} was saved by a newer geomfl, in project format {version}. This one "
                f"reads format {FORMAT}. Upgrade geomfl to open it."
            )
        needed = archive.size + _JSON_GROWTH * _largest_json(entries)
        memory.require(needed, path.name, "Close other programs, and open it again.")
        yield archive


def damaged(path: Path) -> GeomflError:
    return GeomflError(
        f"{path.name} is damaged or cut short, so it cannot be opened. Use another copy of the "
        "project, or ask its sender to send it again."
    )


@contextmanager
def _damage_explained(path: Path) -> Iterator[None]:
    try:
        yield
    # json, numpy, pandas and shapely each have their own ways to fail.
    except Exception as error:
        refuse_full_scratch(error.__context__ or error)
        raise damaged(path) from error


class _Reader:
    """Takes the roads and the files out of a project. It follows no name to anywhere else."""

    def __init__(self, archive: Archive, folder: Path) -> None:
        self._archive, self._folder, self._taken = archive, folder, set[str]()
        self._unpacked = cache(self._unpack)
        self._table = cache(lambda folder: table_from(self._members_in(folder)))

    def file(self, own: dict[str, Any]) -> InputFile:
        source = self._source(own["source"])
        upload = source.parent if isinstance(source, Path) else None
        return InputFile(source, _read_options(own["hints"], EveryOption), upload)

    def roads(self, own: dict[str, Any]) -> RoadSource:
        files = {name: self._source(one) for name, one in own["files"].items()}
        file = files.get("network")
        require(files.keys() <= {"network", "boundary"} and isinstance(file, Path | None))
        area = None
        if own["area"] is not None:
            area = changed(_read_options(own["area"], AreaOptions), **files)
        built = {}
        for profile, folder in own["built"].items():
            require(profile == _OWN_PROFILE or profile in EVERY["profile"].choices)
            graph = checked_graph(self._members_in(folder))
            graph = replace(graph, file=file, sources=files_of(*files.values()))
            built[None if profile == _OWN_PROFILE else profile] = Network(graph)
        require(None in built and type(own["name"]) is str)
        hints = _read_options(own["hints"], FileOptions)
        return RoadSource(area, hints, own["name"], upload=file and file.parent, built=built)

    def _source(self, own: dict[str, Any]) -> Any:
        if "table" in own:
            return self._table(own["table"])
        if "value" in own:
            value = restored(Any, own["value"], {}, _check)
            # A text would be taken for a path.
            require(value is None or isinstance(value, dict) or hasattr(value, "wkb"))
            return value
        return self._unpacked(own["folder"], own["name"], tuple(own["parts"]))

    def _members_in(self, folder: str) -> Callable[[str], bytes]:
        require(re.fullmatch(r"(roads|tables)/[0-9]+", folder))
        return partial(self._take, folder)

    def _take(self, folder: str, name: str) -> bytes:
        """A member. Each is given out once, so that the limit on the archive's size holds."""
        require((member := f"{folder}/{name}".lower()) not in self._taken)
        self._taken.add(member)
        return self._archive.read(member)

    def _unpack(self, folder: str, name: str, parts: tuple[str, ...]) -> Path:
        require(name == legal_name(name) and parts)
        own = self._folder / str(len(self._taken))
        for part in parts:
            steps = part.split("/")
            require(len(steps) <= 2 and all(step == legal_name(step) for step in steps))
            (own / part).parent.mkdir(parents=True, exist_ok=True)
            (own / part).write_bytes(self._take(folder, part))
        require((own / name).exists())
        return own / name


def _read_options(own: Any, group: Any) -> Any:
    return _plain_options(restored(Mapping[str, Any], own, {}, _check), group)


def _plain_options(options: Mapping[str, Any], group: Any) -> Any:
    """Checked options, of which none may name a file or an address."""
    require(not any(EVERY[name].is_file or name == "tiles" for name in options))
    return checked(options, group)


def _check(record: Any) -> None:
    """Refuse a record that has the right types, but that the desk could not have made."""
    if isinstance(record, Vehicle):
        require(abs(record.lat) <= 90 and abs(record.lon) <= 180)
    if isinstance(record, Closure):
        require(well_known.from_wkt(record.wkt, "raise") is not None)
    if isinstance(record, Scenario | Proposal):
        _plain_options(dict(record.options), EveryOption)
    if isinstance(record, Board):
        require(len(record.scenarios) in (1, 2) and record.simulation is None)
        require(all(role not in EVERY or EVERY[role].is_file for role in record.files))
        # Any other profile would have to be built, and perhaps downloaded.
        built = record.roads.built if record.roads else [None]
        require(all(profile in built for profile in profiles_in(record)))


def profiles_in(board: Board) -> list[str | None]:
    """The profiles under which the board needs its roads, their own first."""
    scenarios = [board.start, *board.scenarios]
    scenarios += [one.proposal.asked for one in scenarios if one.proposal]
    return list(dict.fromkeys([None, *(one.profile for one in scenarios)]))

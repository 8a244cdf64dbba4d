"""Write files so that none is left half-written, and only what geomfl wrote is replaced.

Every output goes through `publish_file` or `publish_bundle`, which must be told how to recognise an
earlier one. A command calls `check_file` or `check_bundle` before its long work.
"""

import errno
import hashlib
import os
import re
import shutil
import sqlite3
import tempfile
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from geomfl._core.own_files import added_layers, is_finished
from geomfl.errors import GeomflError

# SQLite would replay an old database's journal into the new file of the same name.
_JOURNALS = ("-wal", "-shm", "-journal")
_IN_USE = (32, 33)  # Windows' sharing and lock violations
_BLOCK = 1 << 20
# The disk, the user's quota, or the largest file that the disk can hold.
_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
# GDAL and osmium pass on only words. SQLite undoes its work on a full disk, and GDAL then reports
# that it cannot do so itself.
_SAYS_FULL = re.compile(
    "no space left|not enough space|quota exceeded|file too large|disk is full|disk i/o error"
    "|cannot rollback|failed to commit|no usable temporary directory",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class FileKind:
    """A kind of file that geomfl writes alone. It replaces only another of its kind."""

    name: str
    recognise: Callable[[Path], bool]
    """Whether geomfl wrote this file, as one of this kind."""
    changes: Callable[[Path], str] = lambda _: ""
    """What the user has put into the file since, as the rest of a sentence about the file."""


@dataclass(frozen=True)
class Bundle:
    """Files that belong together. The last one, the mark, is there only when all of them are."""

    name: str
    files: tuple[str, ...]
    recognise: Callable[[str], bool]
    """Whether this text is a mark that geomfl wrote."""
    files_with: Callable[[str], tuple[str, ...]] | None = None
    """The files that were written with such a mark, if that depends on the run or the release."""

    def files_beside(self, mark: str) -> tuple[str, ...]:
        """The files that belong to a mark with this text, itself among them."""
        return self.files_with(mark) if self.files_with else self.files

    def staging(self, folder: Path) -> Path:
        """The hidden folder that holds `new` while it is written, and `old` during the swap."""
        return folder / f".geomfl-{self.name}"


def files_of(*sources: object) -> tuple[Path, ...]:
    """The paths among these inputs, which no output may replace."""
    paths = (source for source in sources if isinstance(source, str | os.PathLike))
    # pathlib would raise on "~nobody", which is for the reader of the file to refuse.
    return tuple(Path(os.path.expanduser(path)).absolute() for path in paths)  # noqa: PTH111


def check_file(kind: FileKind, path: Path, inputs: Iterable[Path] = ()) -> None:
    """Refuse a file that cannot be written, is in use or is the user's. Leaves nothing behind."""
    with _errors_explained(path):
        _check_writable(path.parent)
        _check_replaceable(path, tuple(inputs))
        # While a GIS program has a GeoPackage open, the user's latest edits lie in its journal.
        if any(one.name.endswith("-wal") and one.stat().st_size for one in _journals(path)):
            raise GeomflError(
                f"{path} is open in another program. Close it, or choose another --out."
            )
        # An empty file, such as a script makes to reserve a name, holds nothing to lose.
        if path.exists() and path.stat().st_size:
            is_ours = kind.recognise(path)
            _refuse_to_replace(
                path, kind.changes(path) if is_ours else f"is not geomfl's {kind.name}"
            )


def check_bundle(bundle: Bundle, folder: Path, inputs: Collection[Path] = ()) -> None:
    """Refuse a folder that cannot be written, or where writing would destroy the user's files."""
    with _errors_explained(folder):
        _check_writable(folder)
        for name in bundle.files:
            _check_replaceable(folder / name, inputs)
        # The names are listed first: a run that is swapping now is then seen by its staging folder.
        present = [name for name in bundle.files if os.path.lexists(folder / name)]
        earlier = _earlier_files(bundle, folder)
        if present and not earlier:
            raise GeomflError(
                f"{folder} holds {', '.join(present)} but no {bundle.name} that geomfl wrote, so "
                "nothing there is replaced. Move those files away, or choose another --out."
            )
        for name in (name for name in earlier if name not in bundle.files):
            _check_replaceable(folder / name, inputs)
        for name in (name for name in present if name not in earlier):
            _refuse_to_replace(folder / name, f"is no part of the {bundle.name} in that folder")
        # A GeoPackage has a layer for each GeoJSON file.
        layers = {Path(name).stem for name in earlier if name.endswith(".geojson")}
        for path in (folder / name for name in present if name.endswith(".gpkg")):
            _refuse_to_replace(path, added_layers(path, layers))


@contextmanager
def publish_file(kind: FileKind, path: Path, inputs: Iterable[Path] = ()) -> Iterator[Path]:
    """Yield a path to write to. It takes the place of `path` when the block ends well."""
    check_file(kind, path, inputs)
    with _errors_explained(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        # Not mkdtemp: on Windows its rights are for the owner alone, and the file would keep them.
        staging = path.parent / f".geomfl-{os.urandom(6).hex()}"
        staging.mkdir()
        try:
            yield (new := staging / path.name)
            _flush(new)
            for journal in _journals(path):
                journal.unlink()
            new.replace(path)
        finally:
            shutil.rmtree(staging, ignore_errors=True)


@contextmanager
def publish_bundle(bundle: Bundle, folder: Path, inputs: Collection[Path] = ()) -> Iterator[Path]:
    """Yield an empty folder to write the bundle in. It moves to `folder` if the block ends well."""
    staging = bundle.staging(folder)
    new = staging / "new"
    with _errors_explained(folder), _lock(folder):
        check_bundle(bundle, folder, inputs)
        shutil.rmtree(new, ignore_errors=True)
        new.mkdir(parents=True)
        try:
            yield new
            for name in bundle.files:
                _flush(new / name)
            _swap(bundle, folder)
        finally:
            shutil.rmtree(new, ignore_errors=True)
            with suppress(OSError):
                staging.rmdir()


@contextmanager
def writing_layer(path: Path, layer: str) -> Iterator[None]:
    """Raise an OSError if GDAL, within the block, fails to add this layer to a GeoPackage.

    GDAL words a full disk in many ways, and says nothing if the disk fills as it closes the file.
    """
    from pyogrio.errors import DataLayerError, DataSourceError

    try:
        yield
        if not is_finished(path, layer):
            _try_to_grow(path)
    except (DataLayerError, DataSourceError, sqlite3.Error) as error:
        _try_to_grow(path)
        raise OSError(f"the GeoPackage's layer {layer} failed ({error})") from error


def _try_to_grow(path: Path) -> None:
    """Raise the system's own error if there is no room to double this draft."""
    with path.open("ab") as file:
        size = file.tell()
        file.writelines(bytes(_BLOCK) for _ in range(1 + size // _BLOCK))
        file.truncate(size)


def is_full(error: BaseException) -> bool:
    """Whether this error in writing means that the disk is full."""
    said = getattr(error, "strerror", None) or str(error)
    return getattr(error, "errno", None) in _FULL or bool(_SAYS_FULL.search(said))


def refuse_full_scratch(error: BaseException) -> None:
    """If this error means that there is no room for temporary files, raise one that says so."""
    if is_full(error):
        place = f", in {tempfile.tempdir}," if tempfile.tempdir else ""
        raise GeomflError(
            f"geomfl's temporary files{place} cannot be written: the disk is full. Free some "
            "space, or set TMPDIR to a folder on another disk."
        ) from error


def _refuse_to_replace(path: Path, reason: str) -> None:
    if reason:
        raise GeomflError(
            f"{path} {reason}, so it is not replaced. Move it away, or choose another --out."
        )


def _swap(bundle: Bundle, folder: Path) -> None:
    """Take all old files out, the mark first; then put all new ones in, the mark last.

    At no moment does the folder hold files of two runs, or a mark without the rest.
    """
    new, old = bundle.staging(folder) / "new", bundle.staging(folder) / "old"
    resumed, earlier = old.exists(), _earlier_files(bundle, folder)
    old.mkdir(exist_ok=True)
    leaving = [folder / name for name in reversed(earlier) if os.path.lexists(folder / name)]
    leaving += [journal for name in bundle.files for journal in _journals(folder / name)]
    steps = [(path, old / path.name) for path in leaving]
    steps += [(new / name, folder / name) for name in bundle.files]
    begun = []
    try:
        for source, target in steps:
            begun.append((source, target))
            source.replace(target)
    except BaseException:
        for source, target in reversed(begun):
            if not os.path.lexists(source):
                target.replace(source)
        if not resumed:
            old.rmdir()
        raise
    shutil.rmtree(old, ignore_errors=True)


def _lock(folder: Path) -> AbstractContextManager[object]:
    """Make two runs take turns. The lock lives elsewhere, to keep the user's folder clean."""
    from filelock import FileLock

    key = os.fsencode(os.path.normcase(f"{Path('~').expanduser()}|{folder.resolve()}"))
    name = f"geomfl-{hashlib.sha256(key).hexdigest()[:20]}.lock"
    return FileLock(Path(tempfile.gettempdir()) / name)


def _earlier_files(bundle: Bundle, folder: Path) -> tuple[str, ...]:
    """The files that geomfl wrote as this bundle here, or was killed while it swapped in or out."""
    if (old := bundle.staging(folder) / "old").is_dir():
        leaving = _files_marked(bundle, old) or _files_marked(bundle, folder)
        return (*(name for name in leaving if name not in bundle.files), *bundle.files)
    return _files_marked(bundle, folder)


def _files_marked(bundle: Bundle, folder: Path) -> tuple[str, ...]:
    """The files that belong to the mark in this folder; none if it has no mark of geomfl's."""
    mark = folder / bundle.files[-1]
    with suppress(RecursionError):
        if mark.is_file() and bundle.recognise(text := mark.read_text("utf-8", errors="replace")):
            return bundle.files_beside(text)
    return ()


def _check_writable(folder: Path) -> None:
    folder = folder.absolute()
    nearest = next((path for path in (folder, *folder.parents) if os.path.lexists(path)), folder)
    if not nearest.is_dir():
        raise GeomflError(f"{nearest} is a file, not a folder. Choose another --out.")
    # Only a real attempt is reliable: os.access knows nothing of network drives or bad names.
    trial = nearest / f".geomfl-{os.urandom(6).hex()}"
    trial.mkdir()
    try:
        for part in folder.relative_to(nearest).parts:
            (trial / part).mkdir(exist_ok=True)
    finally:
        shutil.rmtree(trial, ignore_errors=True)


def _check_replaceable(path: Path, inputs: Collection[Path]) -> None:
    if not path.exists():
        return
    if not path.is_file():
        raise GeomflError(f"{path} is a folder or device, not a file. Choose another --out.")
    if any(Path(source).exists() and path.samefile(source) for source in inputs):
        raise GeomflError(
            f"{path} is an input of this run, and the output would overwrite it. "
            "Choose another --out, or copy the file elsewhere and use the copy."
        )
    if os.name == "nt":
        # Windows refuses this while Excel or QGIS holds the file.
        path.rename(path)


def _journals(path: Path) -> list[Path]:
    beside = [path.with_name(path.name + ending) for ending in _JOURNALS]
    return [journal for journal in beside if path.suffix == ".gpkg" and journal.is_file()]


def _flush(path: Path) -> None:
    with path.open("rb+") as file:
        os.fsync(file.fileno())


@contextmanager
def _errors_explained(place: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if getattr(error, "winerror", None) in _IN_USE:
            message = (
                f"{error.filename} is open in another program, such as Excel or QGIS. "
                "Close it there and run again, or choose another --out."
            )
        elif is_full(error):
            said = f" ({error.strerror})" if error.strerror else ""
            message = (
                f"Cannot write to {place}: the disk is full{said}. Free some space, or choose "
                "another --out."
            )
        else:
            message = f"Cannot write to {place}: {error.strerror or error}. Choose another --out."
        raise GeomflError(message) from error

"""Write files so that a failure or a kill leaves none half-written, and no input destroyed."""

import errno
import hashlib
import os
import shutil
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from geomfl.errors import GeomflError

# SQLite would replay an old database's journal into the new file of the same name.
_JOURNALS = ("-wal", "-shm", "-journal")
_IN_USE = (32, 33)  # Windows' sharing and lock violations


@dataclass(frozen=True)
class Bundle:
    """Files that belong together. The last one, the mark, is there only when all of them are."""

    kind: str
    names: tuple[str, ...]
    recognise: Callable[[str], bool]
    """Whether this text is a mark that geomfl wrote."""

    def workshop(self, folder: Path) -> Path:
        """Holds `new` while the files are written, and `old` while they are swapped in."""
        return folder / f".geomfl-{self.kind}"


def files_of(*sources: object) -> tuple[Path, ...]:
    """The paths among these inputs, which no output may replace."""
    paths = (source for source in sources if isinstance(source, str | os.PathLike))
    return tuple(Path(path).expanduser().absolute() for path in paths)


def check_file(path: Path, inputs: Iterable[Path] = ()) -> None:
    """Refuse a file that cannot be written, is in use or is an input. Leaves nothing behind."""
    with _explained(path):
        _check_writable(path.parent)
        _check_replaceable(path, tuple(inputs))
        # While a GIS program has a GeoPackage open, the user's latest edits lie in its journal.
        if any(one.name.endswith("-wal") and one.stat().st_size for one in _journals(path)):
            raise GeomflError(
                f"{path} is open in another program. Close it, or choose another --out."
            )


def check_bundle(bundle: Bundle, folder: Path, inputs: Iterable[Path] = ()) -> None:
    """Refuse a folder that cannot be written, or where writing would destroy the user's files."""
    inputs = tuple(inputs)
    with _explained(folder):
        _check_writable(folder)
        for name in bundle.names:
            _check_replaceable(folder / name, inputs)
        # The names are listed first: a run that is swapping now is then seen by its workshop.
        present = [name for name in bundle.names if os.path.lexists(folder / name)]
        if present and not _is_ours(bundle, folder):
            raise GeomflError(
                f"{folder} holds {', '.join(present)} but no {bundle.kind} that geomfl wrote, so "
                "nothing there is replaced. Move those files away, or choose another --out."
            )


@contextmanager
def publish_file(path: Path, inputs: Iterable[Path] = ()) -> Iterator[Path]:
    """Yield a path to write to. It takes the place of `path` when the block ends well."""
    check_file(path, inputs)
    with _explained(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        # Not mkdtemp: on Windows its rights are for the owner alone, and the file would keep them.
        workshop = path.parent / f".geomfl-{os.urandom(6).hex()}"
        workshop.mkdir()
        try:
            yield (new := workshop / path.name)
            _flush(new)
            for journal in _journals(path):
                journal.unlink()
            new.replace(path)
        finally:
            shutil.rmtree(workshop, ignore_errors=True)


@contextmanager
def publish_bundle(bundle: Bundle, folder: Path, inputs: Iterable[Path] = ()) -> Iterator[Path]:
    """Yield an empty folder to write the bundle in. It moves to `folder` if the block ends well."""
    workshop = bundle.workshop(folder)
    new = workshop / "new"
    with _explained(folder), _lock(folder):
        check_bundle(bundle, folder, inputs)
        shutil.rmtree(new, ignore_errors=True)
        new.mkdir(parents=True)
        try:
            yield new
            for name in bundle.names:
                _flush(new / name)
            _swap(bundle, folder)
        finally:
            shutil.rmtree(new, ignore_errors=True)
            with suppress(OSError):
                workshop.rmdir()


def _swap(bundle: Bundle, folder: Path) -> None:
    """Take all old files out, the mark first; then put all new ones in, the mark last.

    At no moment does the folder hold files of two runs, or a mark without the rest.
    """
    new, old = bundle.workshop(folder) / "new", bundle.workshop(folder) / "old"
    resumed = old.exists()
    old.mkdir(exist_ok=True)
    leaving = [folder / name for name in reversed(bundle.names) if os.path.lexists(folder / name)]
    leaving += [journal for name in bundle.names for journal in _journals(folder / name)]
    steps = [(path, old / path.name) for path in leaving]
    steps += [(new / name, folder / name) for name in bundle.names]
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


def _is_ours(bundle: Bundle, folder: Path) -> bool:
    if (bundle.workshop(folder) / "old").is_dir():
        return True
    mark = folder / bundle.names[-1]
    return mark.is_file() and bundle.recognise(mark.read_text("utf-8", errors="replace"))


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


def _check_replaceable(path: Path, inputs: tuple[Path, ...]) -> None:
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
def _explained(place: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if getattr(error, "winerror", None) in _IN_USE:
            message = (
                f"{error.filename} is open in another program, such as Excel or QGIS. "
                "Close it there and run again, or choose another --out."
            )
        else:
            remedy = "Free some space, or choose" if error.errno == errno.ENOSPC else "Choose"
            message = f"Cannot write to {place}: {error.strerror or error}. {remedy} another --out."
        raise GeomflError(message) from error

"""The desk's temporary files. A request knows those that were dropped by a key, never a path."""

import os
import re
import secrets
import shutil
import unicodedata
from collections.abc import AsyncIterator, Collection
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory, gettempdir, mkdtemp

from filelock import FileLock

from geomfl.inputs.formats.gis_files import GEODATABASE_PARTS, MAPINFO_PARTS, SHAPEFILE_PARTS
from geomfl.web.refusal import RefusalError

MAX_UPLOAD_BYTES = 500_000_000
MAX_KEPT_BYTES = 2_000_000_000
_MOST_PARTS, _MOST_UNUSED = 200, 8
_BESIDE = (*SHAPEFILE_PARTS[1:], *MAPINFO_PARTS, ".qpj", ".qix", ".sbn", ".sbx", ".ind", ".xml")
_SIDE_FILES = (".aux.xml", ".msk")
_PREFIX, _LOCK, _LOCKED = "geomfl-desk-", "lock", "locked"
_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)\b", re.IGNORECASE)


class Uploads:
    """The uploaded files. Each upload has a folder, since a shapefile is several files."""

    def __init__(self) -> None:
        _remove_abandoned()
        self._root = TemporaryDirectory(prefix=_PREFIX, ignore_cleanup_errors=True)
        self.root = Path(self._root.name)
        self._lock = FileLock(self.root / _LOCK, timeout=0, thread_local=False)
        with suppress(OSError, NotImplementedError):
            self._lock.acquire()
            (self.root / _LOCKED).touch()
        self._folders: dict[str, Path] = {}
        self._arriving = 0

    def close(self) -> None:
        self._lock.release()
        self._root.cleanup()

    def new_folder(self) -> Path:
        """An empty folder, which lasts until the desk is closed."""
        return Path(mkdtemp(dir=self.root))

    def copy_of(self, path: Path, most_bytes: int) -> Path | None:
        """A copy of the file with its parts. None if it is larger, or cannot be read or copied."""
        with suppress(OSError, ValueError):
            parts = {legal_name(path.name): path} if path.is_fifo() else parts_of(path)
            if parts and sum(part.stat().st_size for part in parts.values()) <= most_bytes:
                folder = self.new_folder()
                for name, part in parts.items():
                    (folder / name).parent.mkdir(exist_ok=True)
                    with part.open("rb") as source, (folder / name).open("wb") as target:
                        shutil.copyfileobj(source, target)
                return folder / legal_name(path.name)
        return None

    def begin(self, in_use: Collection[Path]) -> str:
        """Make the folder of a new upload and return its key. Old unused ones are deleted."""
        unused = [key for key, folder in self._folders.items() if folder not in in_use]
        for key in unused[:-_MOST_UNUSED]:
            shutil.rmtree(self._folders.pop(key), ignore_errors=True)
        key = secrets.token_hex(8)
        self._folders[key] = self.root / key
        self._folders[key].mkdir()
        return key

    def folder(self, key: str) -> Path:
        if key not in self._folders:
            raise RefusalError(422, "upload", key, "That file is not here.", "Drop it again.")
        return self._folders[key]

    async def add(self, key: str, name: str, chunks: AsyncIterator[bytes]) -> None:
        """Write one file of an upload, unless the desk would hold too much."""
        path, size = self.folder(key) / _safe_name(name), 0
        kept = sum(file.stat().st_size for own in self._folders.values() for file in own.iterdir())
        is_full = len(list(path.parent.iterdir())) >= _MOST_PARTS
        try:
            with path.open("wb") as file:
                async for chunk in chunks:
                    size, self._arriving = size + len(chunk), self._arriving + len(chunk)
                    if is_full or kept + self._arriving > MAX_KEPT_BYTES:
                        problem = f"The desk holds {MAX_KEPT_BYTES / 1e9:g} GB of files at most."
                        raise RefusalError(413, "upload", name, problem, "Start it again.")
                    file.write(chunk)
        except BaseException:
            path.unlink(missing_ok=True)
            raise
        finally:
            self._arriving -= size

    def main_file(self, key: str) -> Path:
        """The file to open, as a shapefile's .shp among its other parts."""
        files = sorted(
            self.folder(key).iterdir(), key=lambda one: (one.suffix.lower() in _BESIDE, one)
        )
        if not files:
            raise RefusalError(422, "upload", key, "No file has arrived.", "Drop it again.")
        return files[0]


def _remove_abandoned() -> None:
    """Delete the temporary files of desks that were killed. The system has freed their locks."""
    for folder in Path(gettempdir()).glob(f"{_PREFIX}*"):
        with suppress(OSError, NotImplementedError):
            if not folder.is_symlink() and (folder / _LOCKED).exists():
                with FileLock(folder / _LOCK, timeout=0):
                    pass
                shutil.rmtree(folder)


def parts_of(path: Path) -> dict[str, Path]:
    """The files that a reader of this one may open, by their legal names within its folder."""
    if not os.access(path, os.R_OK):
        return {}
    if path.is_dir() or path.name == "gdb" or path.suffix.lower() in GEODATABASE_PARTS:
        within = f"{legal_name(path.name)}/" if path.is_dir() else ""
        files = sorted((path if within else path.parent).iterdir())
        own = (one for one in files if one == path or one.suffix.lower() in GEODATABASE_PARTS)
        return {within + legal_name(one.name): one for one in own}
    if not path.is_file():
        return {}
    endings = [*_SIDE_FILES, *(path.suffix + ending for ending in (*_SIDE_FILES, "-wal"))]
    if path.suffix.lower() in (*SHAPEFILE_PARTS, *MAPINFO_PARTS, ".tab", ".mif"):
        endings += [*SHAPEFILE_PARTS, *MAPINFO_PARTS]
    names = (path.stem + one for ending in endings for one in (ending, ending.upper()))
    parts: dict[str, Path] = {}
    for part in (path, *map(path.with_name, names)):
        with suppress(OSError):
            if part.is_file():
                parts.setdefault(part.name.lower(), part)
    return {legal_name(part.name): part for part in parts.values()}


def legal_name(name: str) -> str:
    """The name with nothing that any system would take for a path or a device."""
    name = re.sub(r'[<>:"/\\|?*\x00-\x1f\ud800-\udfff]', "_", name).rstrip(" .") or "file"
    return f"_{name}" if _DEVICE.match(name) else name


def _safe_name(name: str) -> str:
    """A dropped file's name: short, legal, and harmless in a command."""
    name = re.split(r"[/\\]", unicodedata.normalize("NFC", name))[-1]
    return legal_name(re.sub(r"[^\w .,()+&-]", "_", name).lstrip(" .-").rstrip(" .")[-60:])

"""Where projects lie on disk: the file that one desk keeps up to date, and the saved work."""

import hashlib
import os
import re
import secrets
import shutil
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

from filelock import FileLock, Timeout

from geomfl.errors import GeomflError
from geomfl.web.projects.project_file import SUFFIX, name_and_place
from geomfl.web.uploads import legal_name

_STAMP_BYTES = 1 << 16
_LINK = ".link"
"""The suffix of a small file that holds the path of a project which lies elsewhere."""


def saved_work_dir() -> Path:
    if folder := os.environ.get("GEOMFL_DATA_DIR"):
        return Path(folder).expanduser().resolve() / "projects"
    import platformdirs

    return platformdirs.user_data_path("geomfl", appauthor=False).resolve() / "projects"


class ReplacedError(Exception):
    """Something else has written the project's file since this desk did."""


class Home:
    """The file of an open project. Its lock and its draft lie hidden beside it.

    The system frees the lock when the desk's process ends, however it ends.
    """

    def __init__(self, path: Path) -> None:
        self.path, self.draft = path, path.with_name(f".{path.name}.draft")
        self._lock = FileLock(path.with_name(f".{path.name}.lock"), timeout=0, thread_local=False)
        try:
            # Where no lock can be had, `publish` still notices another writer.
            with suppress(NotImplementedError):
                self._lock.acquire()
            self.draft.unlink(missing_ok=True)
        except Timeout:
            raise GeomflError(
                f"{path.name} is open in another desk. Close that one first, or open a copy."
            ) from None
        except OSError:
            pass
        self._stamp = _stamp_of(path)

    @classmethod
    def among_saved_work(cls, name: str) -> Self:
        """A new file in the user's data folder, which only they can read."""
        (folder := saved_work_dir()).mkdir(0o700, parents=True, exist_ok=True)
        words = re.sub(r"[\W_]+", "-", re.split(r"[,.]", name)[0])[:30].strip("-") or "project"
        return cls(folder / legal_name(f"{words}-{secrets.token_hex(3)}{SUFFIX}"))

    @property
    def is_saved_work(self) -> bool:
        return self.path.parent == saved_work_dir() and self.path.suffix == SUFFIX

    def flush_draft(self) -> None:
        with self.draft.open("rb+") as file:
            os.fsync(file.fileno())

    def publish(self) -> None:
        """Put the draft in the file's place, in one step."""
        if self.path.exists():
            self.path.open("rb+").close()  # a file that is read-only stays as it is
            if _stamp_of(self.path) != self._stamp:
                raise ReplacedError
            with suppress(OSError):
                shutil.copymode(self.path, self.draft)
        self.draft.replace(self.path)
        self._stamp = _stamp_of(self.path)

    def offer(self) -> None:
        """Have the start screen offer this project, though it is not in the data folder."""
        with suppress(OSError):
            if not self.is_saved_work:
                name = hashlib.sha256(path := os.fsencode(self.path)).hexdigest()[:16]
                saved_work_dir().mkdir(0o700, parents=True, exist_ok=True)
                (saved_work_dir() / f"{name}{_LINK}").write_bytes(path)

    def close(self) -> None:
        if self._lock.is_locked:
            # Windows deletes no file that is open, but filelock deletes the lock there.
            for own in (self.draft, Path(self._lock.lock_file)):
                with suppress(OSError):
                    own.unlink()
        self._lock.release()


def _stamp_of(path: Path) -> bytes | None:
    """What tells whether a file has changed: its end, where a ZIP has its members' checksums.

    Its date would not do, since a backup may change that.
    """
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                file.seek(max(0, path.stat().st_size - _STAMP_BYTES))
                return file.read()
    return None


def _entries() -> Iterator[tuple[Path, Path]]:
    """Each entry of the data folder, with the project that it is or links to."""
    with suppress(OSError):
        for entry in sorted(saved_work_dir().iterdir()):
            with suppress(OSError):
                if entry.suffix == SUFFIX and not entry.name.startswith("."):
                    yield entry, entry
                elif entry.suffix == _LINK:
                    yield entry, Path(os.fsdecode(entry.read_bytes()))


def saved_work(but: Path | None) -> list[dict[str, Any]]:
    """What the start screen offers, the latest first. One that is damaged is listed, to delete."""
    offers = []
    for entry, path in _entries():
        name, place = "", ""
        with suppress(GeomflError):
            name, place = name_and_place(path)
        known = {"key": entry.name, "name": name, "place": place, "file": path.name}
        with suppress(OSError, ValueError):
            if path != but:
                offers.append(
                    known | {"savedMs": path.stat().st_mtime * 1000, "isLink": entry != path}
                )
    return sorted(offers, key=lambda one: -one["savedMs"])


def offered_as(key: str) -> tuple[Path, Path]:
    """The entry with this key, and its project."""
    for entry, path in _entries():
        if entry.name == key and path.exists():
            return entry, path
    raise GeomflError("That project is no longer there. It may have been moved or deleted.")


def forget(key: str) -> None:
    """Delete saved work. A project that lies elsewhere is only no longer offered."""
    home = Home(entry := offered_as(key)[0])
    try:
        entry.unlink()
    except OSError as error:
        raise GeomflError(f"It cannot be deleted: {error.strerror}.") from None
    finally:
        home.close()


def remove_leftovers() -> None:
    """Delete the drafts and the locks that killed desks have left among the saved work."""
    for lock in saved_work_dir().glob(f".*{SUFFIX}.lock"):
        with suppress(GeomflError):
            Home(lock.with_name(lock.name[1:].removesuffix(".lock"))).close()

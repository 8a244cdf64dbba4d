"""When a search must stop."""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from geomfl._core import progress
from geomfl._core.compiled import seconds_compiling


def _now() -> float:
    return time.perf_counter() - seconds_compiling()


class StopSearch(Exception):  # noqa: N818
    """Unwinds the search to `methods.run`, which keeps the best plan so far."""


class Clock:
    """A time limit and Ctrl-C, both noticed between two short steps of the search.

    Compiling does not count, or the first run would spend its whole limit on that.
    """

    def __init__(self, limit: float | None) -> None:
        self._started = _now()
        self.limit = limit
        self.interrupted = False
        self._watcher = progress.watcher()

    @property
    def elapsed(self) -> float:
        return _now() - self._started

    @property
    def stopped(self) -> str | None:
        """Why no more may be searched: "interrupted" or "time_limit"."""
        late = self.limit is not None and self.elapsed >= self.limit
        return "interrupted" if self.interrupted else "time_limit" if late else None

    def check(self) -> None:
        self._watcher.check()
        if self.stopped:
            raise StopSearch

    @contextmanager
    def share(self, part: float) -> Iterator[None]:
        """Give the enclosed work only a part of the time limit, and go on after it."""
        limit = self.limit
        self.limit = None if limit is None else limit * part
        try:
            yield
        except StopSearch:
            if self.interrupted:
                raise
        finally:
            self.limit = limit

    @contextmanager
    def catching_ctrl_c(self) -> Iterator["Clock"]:
        """Turn the first Ctrl-C into a flag. Raised inside numba it could be lost or mangled."""
        on_main = threading.current_thread() is threading.main_thread()
        if not on_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
            yield self
            return

        def interrupt(*_: object) -> None:
            self.interrupted = True
            signal.signal(signal.SIGINT, signal.default_int_handler)

        signal.signal(signal.SIGINT, interrupt)
        try:
            yield self
        finally:
            signal.signal(signal.SIGINT, signal.default_int_handler)

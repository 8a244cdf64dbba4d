"""What the library says while it works, and where the time goes. Only the commands print it."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import count
from typing import TypeVar

from geomfl.errors import spelled

logger = logging.getLogger("geomfl")
Result = TypeVar("Result")
POLL_S = 0.05
"""How often work that waits looks whether it has been cancelled."""


class Cancelled(BaseException):
    """Unwinds work that nobody waits for any more. Like Ctrl-C, it is not an error."""


class Watcher:
    """Follows the work of one thread from another, and may call it off."""

    def __init__(self) -> None:
        self.status, self.cancelled = "", False
        self.notes: list[str] = []

    def check(self) -> None:
        if self.cancelled:
            raise Cancelled

    @contextmanager
    def watching(self) -> Iterator[None]:
        token = _watcher.set(self)
        try:
            yield
        finally:
            _watcher.reset(token)


_watcher: ContextVar[Watcher | None] = ContextVar("watcher", default=None)
_hushed = ContextVar("hushed", default=False)


def watcher() -> Watcher:
    """The watcher of this thread's work, or else one that nobody holds."""
    return _watcher.get() or Watcher()


def unless_cancelled(blocking: Callable[[], Result]) -> Result:
    """The result of a call that may block for long. Cancelled work does not wait for it."""
    if (own := _watcher.get()) is None:
        return blocking()
    own.check()
    done: Future[Result] = Future()

    def run() -> None:
        try:
            done.set_result(blocking())
        except BaseException as error:
            done.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    while wait([done], POLL_S).not_done:
        own.check()
    return done.result()


def pause(seconds: float) -> None:
    """Sleep, unless the work is cancelled meanwhile."""
    unless_cancelled(lambda: time.sleep(seconds))


def note(text: str) -> None:
    """Say something worth keeping on the screen, such as the place that matched."""
    if not _hushed.get():
        watcher().notes.append(spelled(text))
        logger.info("%s", spelled(text))


@contextmanager
def hushed() -> Iterator[None]:
    """Within this block nothing is said, as when geomfl reads a table of its own making."""
    token = _hushed.set(True)
    try:
        yield
    finally:
        _hushed.reset(token)


def status(text: str) -> None:
    """Say what is being done now. The next status replaces it. Cancelled work ends here."""
    watcher().check()
    watcher().status = text
    if not _hushed.get():
        logger.debug("%s", text)


before_compiling: list[Callable[[], object]] = []
"""Functions to call once, when this process first finds a kernel that is not compiled yet."""
_compiled = count(1)


def compiling() -> None:
    """Say that one more kernel is being compiled. It never raises into the compiler."""
    if (part := next(_compiled)) == 1:
        note("Compiling the solver. This happens once and takes about ten seconds.")
    while before_compiling:
        before_compiling.pop()()
    watcher().status = text = f"Compiling the solver: part {part}"
    logger.debug("%s", text)


class Stopwatch:
    """Seconds by stage, going on from those of some `earlier` work."""

    def __init__(self, **earlier: float) -> None:
        earlier.pop("total", None)
        self.stages, self._last = earlier, time.perf_counter()

    def lap(self, stage: str) -> None:
        """Put the time since the last lap down to this stage."""
        last, self._last = self._last, time.perf_counter()
        self.stages[stage] = self.stages.get(stage, 0.0) + self._last - last

    def seconds(self) -> dict[str, float]:
        stages = {**self.stages, "total": sum(self.stages.values())}
        return {stage: round(seconds, 3) for stage, seconds in stages.items()}

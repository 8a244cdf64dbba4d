"""Questions take turns, each on a thread of its own, so that the server can always answer."""

import asyncio
import threading
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import Any, TypeVar

from geomfl._core.progress import Cancelled, Watcher
from geomfl.web.refusal import RefusalError

MAX_WAITING = 32
_POLL_S = 0.1
Result = TypeVar("Result")


class WorkQueue:
    """Runs one question at a time. Cancelled work gives up its turn at once, and ends later."""

    def __init__(self) -> None:
        self._turn = asyncio.Lock()
        self._waiting: dict[Watcher, bool] = {}
        """Each question in the queue, and whether it is the page's."""
        self._threads: list[threading.Thread] = []

    @property
    def doing(self) -> str | None:
        """What the page's work is at, if it has any."""
        own = [watcher for watcher, of_page in self._waiting.items() if of_page]
        if not own:
            return None
        if next(iter(self._waiting)) is not own[0]:
            return "Waiting for another question"
        compiling = [note for note in own[0].notes[-1:] if note.startswith("Compiling")]
        return ". ".join([own[0].status or "Working", *compiling])

    def cancel(self, everything: bool = False) -> None:
        """Cancel the page's work, or everyone's."""
        for watcher, of_page in list(self._waiting.items()):
            watcher.cancelled |= of_page or everything

    def join(self, seconds: float) -> None:
        """Wait at most this long for the threads to end."""
        deadline = time.monotonic() + seconds
        for thread in self._threads:
            thread.join(max(0, deadline - time.monotonic()))

    async def take(
        self, work: Callable[[], Result], gone: Callable[[], Awaitable[bool]] | None = None
    ) -> Result:
        """Wait for a turn, do the `work`, and return its result.

        The page's work outlives a reload; other work is cancelled once its caller is `gone`.
        """
        self._threads = [thread for thread in self._threads if thread.is_alive()]
        if max(len(self._waiting), len(self._threads)) >= MAX_WAITING:
            problem = f"{MAX_WAITING} questions are waiting, which is the limit."
            raise RefusalError(503, "queue", MAX_WAITING, problem, "Ask again in a moment.")
        self._waiting[watcher := Watcher()] = gone is None
        try:
            async with self._turn:
                done = self._start(work, watcher)
                while not (done.done() or watcher.cancelled):
                    await asyncio.wait([done], timeout=_POLL_S)
                    watcher.cancelled |= not done.done() and gone is not None and await gone()
                if watcher.cancelled:
                    raise RefusalError(409, "question", None, "Cancelled.", "")
                result, error = done.result()
                if error:
                    raise error
                return result
        finally:
            watcher.cancelled = True
            del self._waiting[watcher]

    def _start(self, work: Callable[[], Any], watcher: Watcher) -> asyncio.Future[Any]:
        """Run the work on a new thread. The future gets its result and its error."""
        loop = asyncio.get_running_loop()
        done = loop.create_future()

        def run() -> None:
            try:
                with watcher.watching():
                    watcher.check()
                    outcome: tuple[Any, Exception | None] = work(), None
            except Cancelled:
                return
            except Exception as error:
                outcome = None, error
            with suppress(RuntimeError):  # the server has closed
                loop.call_soon_threadsafe(done.set_result, outcome)

        self._threads.append(threading.Thread(target=run, daemon=True))
        self._threads[-1].start()
        return done

"""What the open tabs are told unasked: a new view, what is being done, and the end."""

import asyncio
import json
from collections.abc import AsyncIterator

from starlette.responses import StreamingResponse

from geomfl.web.desk_state import DeskState
from geomfl.web.queueing import WorkQueue

_TICK_S = 0.1
_QUIET_TICKS = 3
"""Work that is over within so many ticks, such as a drag, is not announced."""


class News:
    """Streams of server-sent events, which end when the desk closes."""

    def __init__(self, state: DeskState, queue: WorkQueue) -> None:
        self._state, self._queue, self._is_closed = state, queue, False

    def close(self) -> None:
        self._is_closed = True

    def stream(self) -> StreamingResponse:
        return StreamingResponse(self._events(), media_type="text/event-stream")

    async def _events(self) -> AsyncIterator[str]:
        told, ticks = None, _QUIET_TICKS
        while not self._is_closed:
            serial, doing = self._state.now.serial, self._queue.doing
            ticks = ticks + 1 if doing else 0
            news = {"serial": serial, "doing": doing if ticks > _QUIET_TICKS else None}
            if news != told:
                yield f"data: {json.dumps(told := news)}\n\n"
            await asyncio.sleep(_TICK_S)
        yield 'data: {"isGone": true}\n\n'

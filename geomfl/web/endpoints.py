"""The server's addresses. Each parses a request, queues its work and sends the result."""

import json
from collections.abc import Awaitable, Callable
from typing import Any, NamedTuple

from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response
from starlette.routing import Route

from geomfl._core.progress import logger
from geomfl.errors import GeomflError, in_terminal
from geomfl.web import dispatch_api, download_zip
from geomfl.web.actions import ACTIONS, NO_STEP
from geomfl.web.board import Board
from geomfl.web.board_inputs import FileQuestion
from geomfl.web.controls import CONTROLS
from geomfl.web.desk_page import desk_page
from geomfl.web.guard import MAX_BODY_BYTES, chunks_of
from geomfl.web.page_request import PageRequest
from geomfl.web.page_words import in_page_words
from geomfl.web.queueing import WorkQueue
from geomfl.web.refusal import RefusalError, field_of, json_response
from geomfl.web.uploads import MAX_UPLOAD_BYTES, Uploads
from geomfl.web.views import view_of
from geomfl.web.workspace import Workspace

_MOST_UNDONE = 100
Handler = Callable[[Request], Awaitable[Response]]


class DeskState(NamedTuple):
    """The history and the present view. Only work that has ended well replaces it, whole."""

    history: tuple[Board, ...]
    at: int
    """Which board is shown. Those after it can be redone."""
    view: dict[str, Any]
    base_maps: dict[str, Any]
    """The shapes of each base map that the view lies on, by its key."""

    @property
    def board(self) -> Board:
        return self.history[self.at]


class Endpoints:
    """The handler of each address, and the state that they share."""

    def __init__(self, workspace: Workspace, board: Board) -> None:
        self._workspace, self._state = workspace, self._shown(workspace, (board,), 0)
        self.queue, self.uploads = WorkQueue(), Uploads()

    def app(self) -> Starlette:
        handlers: dict[str, Handler] = {
            "GET /": self._page,
            "GET /openapi.json": self._description,
            "POST /api/plan": self._answer,
            "POST /api/evaluate": self._answer,
            "GET /api/desk": self._view,
            "POST /api/desk": _for_page(self._act),
            "GET /api/desk/base-map": self._base_map,
            "GET /api/desk/progress": self._progress,
            "POST /api/desk/cancel": self._cancel,
            "POST /api/desk/upload": _for_page(self._upload),
            "POST /api/desk/download": _for_page(self._download),
        }
        routes = [
            Route(place.split()[1], _explained(handler), methods=place.split()[:1])
            for place, handler in handlers.items()
        ]
        return Starlette(routes=routes, exception_handlers={HTTPException: _no_such_address})

    @staticmethod
    @in_terminal()
    def _shown(workspace: Workspace, history: tuple[Board, ...], at: int) -> DeskState:
        view, base_maps = view_of(workspace, history[at])
        steps = {"canUndo": at > 0, "canRedo": at < len(history) - 1}
        return DeskState(history, at, view | steps, base_maps)

    async def _page(self, _: Request) -> Response:
        state = self._state
        return desk_page(
            {"view": state.view, "baseMaps": state.base_maps, "doing": self.queue.doing}
        )

    async def _description(self, _: Request) -> Response:
        return json_response(dispatch_api.description())

    async def _answer(self, request: Request) -> Response:
        """Plan or evaluate a program's fleet."""
        body, question = await _json_of(request), request.scope["path"].removeprefix("/api/")
        fleet, options = dispatch_api.question_in(body)

        def work() -> Response:
            if (board := self._state.board).roads is None:
                remedy = "Name an area to geomfl serve, or choose one in its page."
                raise RefusalError(409, "network", None, "The desk has no roads yet.", remedy)
            try:
                outcome = self._workspace.answer(board, question, fleet, options)
            except GeomflError as error:
                raise dispatch_api.refusal_of(error, body) from None
            return json_response(dispatch_api.answer_of(outcome))

        return await self.queue.take(work, gone=request.is_disconnected)

    async def _view(self, _: Request) -> Response:
        return json_response({"view": self._state.view})

    async def _base_map(self, request: Request) -> Response:
        return json_response(
            {"baseMap": self._state.base_maps.get(request.query_params.get("key", ""))}
        )

    async def _progress(self, _: Request) -> Response:
        return json_response({"doing": self.queue.doing})

    async def _cancel(self, _: Request) -> Response:
        self.queue.cancel()
        return json_response({})

    async def _act(self, request: Request) -> Response:
        """Apply one of the page's actions, or undo or redo one."""
        body = await _json_of(request)
        if (action := field_of(body, "action", str)) not in (*ACTIONS, "undo", "redo"):
            raise RefusalError(
                422, "action", action, "There is no such action.", "Reload the page."
            )

        @in_terminal()
        def work() -> DeskState:
            history, at = self._state.history, self._state.at
            if action not in ACTIONS:
                at = max(at - 1, 0) if action == "undo" else min(at + 1, len(history) - 1)
                return self._shown(self._workspace, history, at)
            board = ACTIONS[action](self._page_request(body))
            earlier = history[:at] if action in NO_STEP else history[: at + 1]
            history = (*earlier[-_MOST_UNDONE:], board)
            return self._shown(self._workspace, history, len(history) - 1)

        state = await self.queue.take(work, keep=lambda state: setattr(self, "_state", state))
        return json_response({"view": state.view})

    def _page_request(self, body: dict[str, Any]) -> PageRequest:
        return PageRequest(self._workspace, self._state.board, body, self.uploads.main_file)

    async def _upload(self, request: Request) -> Response:
        sources = (one for board in self._state.history for one in (board.roads, board.demand))
        key = request.query_params.get("upload") or self.uploads.begin(
            {one.upload for one in sources if one}
        )
        chunks = chunks_of(
            request, MAX_UPLOAD_BYTES, "Give such a file to geomfl serve at the start."
        )
        await self.uploads.add(key, request.query_params.get("name", ""), chunks)
        return json_response({"upload": key})

    async def _download(self, request: Request) -> Response:
        body = await _json_of(request)

        @in_terminal()
        def work() -> bytes:
            asked = self._page_request(body)
            question, scenario = "evaluate", asked.scenario
            if field_of(body, "plan", bool):
                question, scenario = "plan", (scenario.proposal or asked.offer).asked
            return download_zip.zipped(self._workspace, asked.board, scenario, question)

        return Response(await self.queue.take(work), media_type="application/zip")


async def _json_of(request: Request) -> dict[str, Any]:
    """The request's body, which must be a JSON object."""
    chunks = chunks_of(request, MAX_BODY_BYTES, "Send only the fields that the plan needs.")
    data = b"".join([chunk async for chunk in chunks])
    try:
        body = json.loads(data)
        _check_plain(body)
    except (ValueError, RecursionError) as error:
        problem = f"The body is not JSON ({str(error)[:100]})."
        raise RefusalError(
            400, "body", data[:100].decode(errors="replace"), problem, "Send a JSON object."
        ) from None
    if not isinstance(body, dict):
        raise RefusalError(400, "body", body, "The body is not an object.", "Send a JSON object.")
    return body


def _check_plain(value: Any, depth: int = 8) -> None:
    """Raise ValueError for JSON that is nested too deep or holds broken text."""
    if isinstance(value, str):
        value.encode()  # JSON can hold half of a character, which no table can
    if depth < 0:
        raise ValueError("it is nested too deep")
    inner = [*value, *value.values()] if isinstance(value, dict) else value
    for one in inner if isinstance(inner, list) else ():
        _check_plain(one, depth - 1)


def _for_page(handler: Handler) -> Handler:
    """Wrap a handler so that a refusal or a question is an answer like any other."""

    async def handle(request: Request) -> Response:
        try:
            return await handler(request)
        except FileQuestion as question:
            return json_response({"question": question.content})
        except GeomflError as error:
            with in_terminal():
                return json_response({"refused": in_page_words(str(error))})
        except RefusalError as refusal:
            if refusal.field not in ("question", *CONTROLS):
                raise
            return json_response({"refused": in_page_words(str(refusal))})

    return handle


def _explained(handler: Handler) -> Handler:
    """Wrap a handler so that whatever goes wrong, the reply is JSON with a remedy."""

    async def handle(request: Request) -> Response:
        try:
            return await handler(request)
        except RefusalError as refusal:
            return refusal.response()
        except ClientDisconnect:
            return Response(status_code=400)
        except MemoryError:
            remedy = "Plan a smaller area, or fewer vehicles."
            return RefusalError(503, "memory", None, "The memory ran out.", remedy).response()
        except Exception as error:
            logger.exception("The desk could not answer %s", request.scope["path"])
            problem = f"geomfl has failed ({type(error).__name__})."
            return RefusalError(500, "server", None, problem, "Its terminal says where.").response()

    return handle


async def _no_such_address(request: Request, error: Any) -> Response:
    problem, remedy = f"There is no {request.method} here.", "See /openapi.json."
    return RefusalError(
        error.status_code, "path", request.scope["path"], problem, remedy
    ).response()

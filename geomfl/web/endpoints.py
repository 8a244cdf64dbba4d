"""The server's addresses. Each parses a request, queues its work and sends the result."""

import json
from collections.abc import Awaitable, Callable
from typing import Any

from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response
from starlette.routing import Route

from geomfl._core.progress import logger
from geomfl.errors import GeomflError, in_terminal
from geomfl.web import dispatch_api, download_zip, orders
from geomfl.web.actions import ACTIONS, NO_STEP
from geomfl.web.board import Board
from geomfl.web.controls import CONTROLS
from geomfl.web.desk_page import desk_page
from geomfl.web.desk_state import DeskState, Shown, StaleError
from geomfl.web.files import file_roles
from geomfl.web.guard import MAX_BODY_BYTES, chunks_of
from geomfl.web.lost_work import done_with_consent
from geomfl.web.news import News
from geomfl.web.page_request import PageRequest
from geomfl.web.page_words import in_page_words
from geomfl.web.projects.project_keeper import Keeper
from geomfl.web.proposals import without_outdated_plans
from geomfl.web.questions import Question
from geomfl.web.queueing import WorkQueue
from geomfl.web.refusal import RefusalError, field_of, json_response
from geomfl.web.replies import file_response
from geomfl.web.studies import study_pages
from geomfl.web.uploads import MAX_UPLOAD_BYTES
from geomfl.web.workspace import Workspace

_STEPS = {"undo": -1, "redo": 1}
_STALE = (
    "That was not done, because the desk had been changed in another tab. "
    "This tab is now up to date, so look again first."
)
Handler = Callable[[Request], Awaitable[Response]]


class Endpoints:
    """The handler of each address, and the state that they share."""

    def __init__(self, workspace: Workspace, board: Board, keeper: Keeper) -> None:
        self.state = DeskState(workspace, board, keeper)
        self.queue, self.uploads = WorkQueue(), keeper.uploads
        self._news = News(self.state, self.queue)
        self._keepers_actions = keeper.actions
        self._downloads = {**download_zip.DOWNLOADS, **orders.DOWNLOADS, **keeper.downloads}

    def close(self) -> None:
        """Cancel all work, and tell the open tabs."""
        self._news.close()
        self.queue.cancel(everything=True)

    def app(self) -> Starlette:
        handlers: dict[str, Handler] = {
            "GET /": self._page,
            "GET /openapi.json": self._description,
            "POST /api/plan": self._answer,
            "POST /api/evaluate": self._answer,
            "GET /api/desk": self._view,
            "POST /api/desk": self._for_page(self._act),
            "GET /api/desk/base-map": self._base_map,
            "GET /api/desk/progress": self._progress,
            "POST /api/desk/cancel": self._cancel,
            "POST /api/desk/upload": self._for_page(self._upload),
            "POST /api/desk/roles": self._for_page(self._roles),
            "POST /api/desk/download": self._for_page(self._download),
        }
        routes = [
            Route(place.split()[1], _explained(handler), methods=place.split()[:1])
            for place, handler in handlers.items()
        ]
        return Starlette(routes=routes, exception_handlers={HTTPException: _no_such_address})

    async def _page(self, request: Request) -> Response:
        """The desk, its news or a report: all that a browser opens with the token in the query."""
        now, query = self.state.now, request.query_params
        if "news" in query:
            return self._news.stream()
        if "page" in query:
            return await run_in_threadpool(study_pages.response, now.workspace, query)
        return desk_page({"view": now.view, "baseMaps": now.base_maps, "doing": self.queue.doing})

    async def _description(self, _: Request) -> Response:
        return json_response(dispatch_api.description())

    async def _answer(self, request: Request) -> Response:
        """Plan or evaluate a program's fleet."""
        body, question = await _json_of(request), request.scope["path"].removeprefix("/api/")
        fleet, options = dispatch_api.question_in(body)

        def work() -> Response:
            if (now := self.state.now).board.roads is None:
                remedy = "Name an area to geomfl serve, or choose one in its page."
                raise RefusalError(409, "network", None, "The desk has no roads yet.", remedy)
            try:
                outcome = now.workspace.answer(now.board, question, fleet, options)
            except GeomflError as error:
                raise dispatch_api.refusal_of(error, body) from None
            return json_response(dispatch_api.answer_of(outcome))

        return await self.queue.take(work, gone=request.is_disconnected)

    async def _view(self, _: Request) -> Response:
        return json_response({"view": self.state.now.view})

    async def _base_map(self, request: Request) -> Response:
        return json_response(
            {"baseMap": self.state.now.base_maps.get(request.query_params.get("key", ""))}
        )

    async def _progress(self, _: Request) -> Response:
        return json_response({"doing": self.queue.doing})

    async def _cancel(self, _: Request) -> Response:
        self.queue.cancel()
        return json_response({})

    async def _act(self, request: Request) -> Response:
        """Apply one of the page's actions, or undo or redo one."""
        body = await _json_of(request)
        action = field_of(body, "action", str)
        if action not in (*ACTIONS, *_STEPS, *self._keepers_actions):
            raise RefusalError(
                422, "action", action, "There is no such action.", "Reload the page."
            )

        @in_terminal()
        def work() -> Shown:
            asked = self._page_request(body)
            if action in _STEPS:
                return self.state.step(_STEPS[action])
            if action in self._keepers_actions:
                return self.state.take(self._keepers_actions[action](asked))
            board = without_outdated_plans(done_with_consent(ACTIONS[action], asked), asked.board)
            if action != "discard" and not board.adds_to(asked.board):
                board = asked.board
            return self.state.take(board, is_step=action not in NO_STEP)

        return json_response({"view": (await self.queue.take(work)).view})

    def _page_request(self, body: dict[str, Any]) -> PageRequest:
        now, uploads = self.state.as_seen(body.get("revision")), self.uploads
        return PageRequest(now.workspace, now.board, body, uploads.main_file, uploads.new_folder)

    async def _upload(self, request: Request) -> Response:
        in_use = {folder for board in self.state.now.history for folder in board.upload_folders}
        key = request.query_params.get("upload") or self.uploads.begin(in_use)
        chunks = chunks_of(
            request, MAX_UPLOAD_BYTES, "Give such a file to geomfl serve at the start."
        )
        await self.uploads.add(key, request.query_params.get("name", ""), chunks)
        return json_response({"upload": key})

    async def _roles(self, request: Request) -> Response:
        path = self.uploads.main_file(field_of(await _json_of(request), "upload", str))
        return json_response({"roles": await self.queue.take(lambda: file_roles.roles_of(path))})

    async def _download(self, request: Request) -> Response:
        body = {"name": "shown"} | await _json_of(request)
        if (name := field_of(body, "name", str)) not in self._downloads:
            raise RefusalError(422, "name", name, "There is no such download.", "Reload the page.")

        @in_terminal()
        def work() -> tuple[str, bytes]:
            return self._downloads[name](self._page_request(body))

        return file_response(*await self.queue.take(work))

    def _for_page(self, handler: Handler) -> Handler:
        """Wrap a handler so that a refusal or a question is an answer like any other."""

        async def handle(request: Request) -> Response:
            try:
                return await handler(request)
            except StaleError:
                return json_response({"refused": _STALE, "current": self.state.now.view})
            except Question as question:
                return json_response({"question": question.content})
            except GeomflError as error:
                with in_terminal():
                    return json_response({"refused": in_page_words(str(error))})
            except RefusalError as refusal:
                if refusal.field not in ("question", "upload", *CONTROLS):
                    raise
                return json_response({"refused": in_page_words(str(refusal))})

        return handle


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
    refusal = RefusalError(error.status_code, "path", request.scope["path"], problem, remedy)
    return refusal.response_to(request)

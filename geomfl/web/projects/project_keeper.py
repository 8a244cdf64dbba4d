"""Keeping the desk's work saved, and changing from one project to another."""

import re
import shutil
from collections.abc import Callable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from geomfl._core.checked_options import checked, without
from geomfl._core.progress import logger
from geomfl._core.publish import is_full
from geomfl.errors import GeomflError, in_terminal
from geomfl.network.graph import Graph
from geomfl.options import PlanOptions
from geomfl.web.board import Board
from geomfl.web.board_files import InputFile, RoadSource
from geomfl.web.lost_work import GO_ON
from geomfl.web.page_request import PageRequest
from geomfl.web.projects import project_home
from geomfl.web.projects.project_file import (
    SUFFIX,
    Graphs,
    Project,
    ProjectWriter,
    damaged,
    profiles_in,
    read_project,
)
from geomfl.web.projects.project_home import Home, ReplacedError
from geomfl.web.questions import Question
from geomfl.web.uploads import Uploads, legal_name
from geomfl.web.views import view_of
from geomfl.web.workspace import Workspace


@dataclass(eq=False)
class OpenProject:
    """A project on the desk, and how it stands with its file."""

    workspace: Workspace
    board: Board
    name: str = ""
    made_from: Mapping[str, tuple[str, str]] = field(default_factory=dict)
    home: Home | None = None
    """Work has no file until it is first saved."""
    folder: Path | None = None
    """Where the files that it came with were unpacked."""
    is_saved: bool = False
    failure: str = ""
    """Why the latest change is not in the file."""
    notices: list[str] = field(default_factory=list)
    """What the page says until the next edit."""
    diverted: str = ""
    """Why the work is no longer saved where it was."""
    graphs: dict[tuple[RoadSource, str | None], Graph] = field(default_factory=dict)
    """The roads that are in use, of which there may be more than the workspace keeps."""

    def document(self, board: Board) -> tuple[Project, Graphs]:
        """What its file is to hold with this board. The number of threads is the machine's."""
        workspace, roads = self.workspace, board.roads
        options = without(workspace.options, ["closures", "threads"])
        closures = InputFile(workspace.options["closures"])
        project = Project(
            board, self.name, options, closures, workspace.fleet_hints, self.made_from
        )
        keys = [(roads, profile) for profile in profiles_in(board)] if roads else []
        graphs = {key: self.graphs.get(key) or workspace.network(*key).graph for key in keys}
        self.graphs = graphs
        return project, {profile: graph for (_, profile), graph in graphs.items()}

    def close(self) -> None:
        if self.home:
            self.home.close()
        if self.folder:
            shutil.rmtree(self.folder, ignore_errors=True)


class Restart(NamedTuple):
    """What an action returns to put another project, and a new history, on the desk."""

    project: OpenProject
    may_lose_work: bool
    """Whether the user has agreed to go on though the open project cannot be saved."""


def is_blank(board: Board) -> bool:
    has_files = board.roads or board.files or board.demand.source is not None
    return not (has_files or any(one.vehicles for one in board.scenarios))


class Keeper:
    """Saves each change of the open project, and has the page's actions on projects.

    One thread of its own does all the writing, so that no two saves overlap. Cancelled work may
    still be running beside the next, so an action only reads the project that is to come. The open
    one is changed by `keep` and `change_to`, which `DeskState` calls under its lock.
    """

    def __init__(self, threads: int | None) -> None:
        project_home.remove_leftovers()
        self.uploads, self._threads = Uploads(), threads
        self._writer, self._turns = ProjectWriter(self.uploads), ThreadPoolExecutor(1)
        self._drafted: tuple[Board, str] | None = None
        """The board and the name in the open project's draft. Only the writing thread uses it."""
        self._open = self._blank()
        self.actions: Mapping[str, Callable[[PageRequest], Board | Restart]] = {
            "start_again": lambda request: _restart(request, self._blank()),
            "open_project": self._open_dropped,
            "resume_project": self._resume,
            "forget_project": self._forget,
            "save_project": self._save_as_named,
        }
        self.downloads = {"project": self._copy}

    def begin(self, project: OpenProject) -> None:
        """Start with this project. If it is to make a file, that must succeed."""
        self._open = project
        if project.home and not project.is_saved:
            self._save()
            if project.failure:
                raise GeomflError(f"{project.home.path} cannot be saved. {project.failure}")
        if project.home:
            project.home.offer()
        self._pack_ahead()

    def close(self) -> None:
        self._turns.shutdown()
        self._open.close()
        self.uploads.close()

    def read(self, path: Path, home: Home | None, **options: Any) -> OpenProject:
        """Open a project, with these changes to its options, and see that it can be shown."""
        opened = self._blank()
        opened.home, opened.folder = home, self.uploads.new_folder()
        try:
            project = read_project(path, opened.folder)
            own = {"closures": project.api_closures.source, "threads": self._threads}
            workspace = Workspace(checked({**project.options, **own, **options}, PlanOptions))
            workspace.fleet_hints = project.fleet_hints
            _try_out(workspace, project.board, path, opened.folder)
        except BaseException:
            opened.close()
            raise
        opened.workspace, opened.board, opened.is_saved = workspace, project.board, bool(home)
        return replace(opened, name=project.name, made_from=project.made_from)

    def prepare(self, workspace: Workspace, board: Board) -> None:
        """Write the draft while the board's figures are worked out. `keep` reports any failure."""
        if workspace is self._open.workspace and self._open.home:
            self._in_turn(self._draft, self._open, *self._open.document(board))

    def change_to(self, restart: Restart) -> None:
        """Make another project the open one, once the present work is safe."""
        if not self._open.is_saved:
            self._save()
        if self._open.failure and not restart.may_lose_work:
            raise Question(
                GO_ON,
                "Your latest work is not saved. Go on without it?",
                {"yes": "Go on, and lose it"},
                lines=[self._open.failure, "To keep your work, choose “Save a copy” first."],
                decline="Keep my work",
            )
        self._in_turn(self._hand_over, restart.project).result()
        self._pack_ahead()
        self.keep(restart.project.board)

    def give_up(self, restart: Restart) -> None:
        """Free the file of a project that was read, unless it has become the open one."""
        if restart.project is not self._open:
            restart.project.close()

    def keep(self, board: Board) -> None:
        """Save the board. If that fails the edit stands, and the page says so."""
        project = self._open
        if board is not project.board:
            project.board, project.is_saved, project.notices = board, False, []
        if not project.is_saved:
            earlier = project.failure
            self._save()
            if project.failure and not earlier:
                logger.warning("The desk's work is not saved. %s", project.failure)

    def _pack_ahead(self) -> None:
        """Pack the roads and the files now, so that the first edit is as quick as any other."""
        if self._open.board.roads:
            self._in_turn(self._writer.pack, *self._open.document(self._open.board))

    def view(self) -> dict[str, Any]:
        """The part of the page's view that says where the work is saved, and offers other work."""
        project, home = self._open, self._open.home
        path = home.path if home and (project.is_saved or project.failure) else None
        roads = project.board.roads
        offered = [] if roads and home else project_home.saved_work(but=path)
        if roads and offered:
            # Until it is edited, a desk that was started with files offers the last work on them.
            place = project.workspace.network(roads).graph.name
            offered = [one for one in offered if one["place"] == place][:1]
        own = {
            "name": project.name,
            "isBlank": is_blank(project.board),
            "file": path and path.name,
            "folder": path and str(path.parent),
            "isSavedWork": not home or home.is_saved_work,
            "failure": project.failure,
            "notices": [*filter(None, [project.diverted]), *project.notices],
            "remarks": _remarks(project.board),
            "offered": offered,
        }
        return {"project": own}

    def _blank(self) -> OpenProject:
        return OpenProject(Workspace(checked({"threads": self._threads}, PlanOptions)), Board())

    def _in_turn(self, work: Callable[..., Any], *arguments: Any) -> Future[Any]:
        return self._turns.submit(work, *arguments)

    def _hand_over(self, coming: OpenProject) -> None:
        """Close the open project. If the user named its file and it is blank, `coming` gets it."""
        leaving, home = self._open, self._open.home
        if home and not home.is_saved_work and not coming.home:
            if is_blank(leaving.board):
                coming.home, coming.made_from, leaving.home = home, leaving.made_from, None
            else:
                coming.notices = [
                    f"{home.path.name} stays as you left it. This work is saved apart."
                ]
        leaving.close()
        self._open, self._drafted = coming, None

    def _save(self) -> None:
        project = self._open
        try:
            self._in_turn(self._publish, project, *project.document(project.board)).result()
            project.failure = ""
        except (OSError, GeomflError, MemoryError) as error:
            project.failure = _reason(error)
        except Exception as error:
            logger.exception("The desk could not save its work")
            project.failure = (
                f"geomfl has failed ({type(error).__name__}). Its terminal says where."
            )

    def _draft(self, project: OpenProject, document: Project, graphs: Graphs) -> None:
        if (home := project.home) and project is self._open:
            self._drafted = None
            try:
                home.path.parent.mkdir(parents=True, exist_ok=True)
                self._writer.write(document, graphs, home.draft)
                home.flush_draft()
            except BaseException:
                with suppress(OSError):
                    home.draft.unlink()
                raise
            self._drafted = document.board, document.name

    def _publish(self, project: OpenProject, document: Project, graphs: Graphs) -> None:
        home = project.home
        if is_blank(document.board) and not project.name and (not home or home.is_saved_work):
            if home:
                home.path.unlink(missing_ok=True)
                home.close()
            project.home = None
            return
        if not home:
            label = project.name or (graphs[None].name if graphs else document.board.fleet_name)
            home = project.home = Home.among_saved_work(label)
            self._drafted = None
        if self._drafted != (document.board, document.name):
            self._draft(project, document, graphs)
        self._drafted = None
        try:
            home.publish()
            project.is_saved = True
        except ReplacedError:
            home.close()
            project.home = None
            project.diverted = (
                f"{home.path.name} was changed by someone else, so it is left as it is. Your work "
                "is now saved as a project of its own."
            )
            self._publish(project, document, graphs)

    def _open_dropped(self, request: PageRequest) -> Restart:
        path = request.upload(request.text("upload"))
        return _restart(request, self.read(path, None))

    def _resume(self, request: PageRequest) -> Restart:
        _, path = project_home.offered_as(request.text("key"))
        return _restart(request, self.read(path, Home(path)))

    def _forget(self, request: PageRequest) -> Board:
        project_home.forget(request.text("key"))
        return request.board

    def _save_as_named(self, request: PageRequest) -> Board:
        self._open.name = " ".join(request.text("name").replace("\0", "").split())
        self._open.is_saved = False
        self._save()
        return request.board

    def _copy(self, request: PageRequest) -> tuple[str, bytes]:
        """The project as a download: its name, and its content."""
        project, path = self._open, self.uploads.new_folder() / "copy"
        document, graphs = project.document(request.board)
        try:
            self._in_turn(self._writer.write, document, graphs, path).result()
            content = path.read_bytes()
        except (OSError, GeomflError) as error:
            raise GeomflError(f"No copy of the project can be made. {_reason(error)}") from None
        finally:
            shutil.rmtree(path.parent, ignore_errors=True)
        place = graphs[None].name.split(",")[0].split(".")[0] if graphs else ""
        return legal_name(project.name or place or "project") + SUFFIX, content


def _restart(request: PageRequest, project: OpenProject) -> Restart:
    answers = request.body.get("answers")
    return Restart(project, isinstance(answers, dict) and bool(answers.get(GO_ON)))


@in_terminal()
def _try_out(workspace: Workspace, board: Board, path: Path, folder: Path) -> None:
    """Refuse a project that cannot be shown. The workspace keeps the answers for the real view."""
    try:
        view_of(workspace, board)
    except GeomflError as error:
        reason = re.sub(rf"{re.escape(str(folder))}.\d+.", "", error.args[0])
        raise GeomflError(f"{path.name} cannot be opened. {reason}") from None
    except Exception as error:
        raise damaged(path) from error


def _reason(error: Exception) -> str:
    """Why saving has failed, and what to do."""
    if isinstance(error, GeomflError):
        return str(error)
    if isinstance(error, MemoryError):
        return "The memory has run out. Close other programs."
    if is_full(error):
        return "The disk is full. Free some space."
    said = getattr(error, "strerror", None) or error
    return f"Its file cannot be written ({said}). See that it and its folder are not read-only."


def _remarks(board: Board) -> list[str]:
    """What reopened roads cannot do without their source."""
    if not (board.roads and board.roads.built) or board.roads.upload:
        return []
    if board.roads.area:
        return ["Another way of driving, or the mapped stations, may need a download."]
    return [
        "The project holds its roads as they were built, but not their source. To change "
        "“Driving” or use the mapped stations, open the roads again."
    ]

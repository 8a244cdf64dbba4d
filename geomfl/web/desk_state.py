"""The one state that all tabs show, and the only way in which it changes.

Work reads the state, makes a new one and puts that in its place, whole. Each change of the board
has a new revision. A request names the revision that its tab showed, and is refused for any other.
"""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from geomfl._core import progress
from geomfl.errors import in_terminal
from geomfl.web.board import Board
from geomfl.web.projects.project_keeper import Keeper, Restart
from geomfl.web.views import view_of
from geomfl.web.workspace import Workspace

_MOST_UNDONE = 100


class StaleError(Exception):
    """The request was made on a revision that is no longer the desk's."""


@dataclass(frozen=True, eq=False)
class Shown:
    """The history, and what the tabs are to show of it."""

    workspace: Workspace
    history: tuple[Board, ...]
    at: int
    """Which board is shown. Those after it can be redone."""
    revision: int
    serial: int
    """It counts the views, of which a revision may have several, as when a report is made."""
    view: dict[str, Any]
    base_maps: dict[str, Any]
    """The shapes of each base map that the view lies on, by its key."""

    @property
    def board(self) -> Board:
        return self.history[self.at]


class DeskState:
    """Holds what is shown `now`. Its methods are for the work whose turn it is."""

    def __init__(self, workspace: Workspace, board: Board, keeper: Keeper) -> None:
        self._keeper = keeper
        # Cancelled work gives up its turn at once, though it may be in the middle of saving.
        self._lock = threading.Lock()
        self.now = self._shown(workspace, (board,), 0, 0, 0)
        self.now.view.update(keeper.view())

    def as_seen(self, revision: Any) -> Shown:
        """The state, if it is still of this revision. A program with no view may name none."""
        with self._lock:
            if revision not in (None, self.now.revision):
                raise StaleError
            return self.now

    def step(self, by: int) -> Shown:
        """Go back or forth in the history, if it goes so far."""
        now = self.now
        at = min(max(now.at + by, 0), len(now.history) - 1)
        return self._replace(now.history, at)

    def take(self, made: Board | Restart, is_step: bool = True) -> Shown:
        """Show what an action has made. A board that `is_step` can be undone."""
        now = self.now
        if isinstance(made, Restart):
            return self._restart(made)
        if made is now.board:
            return self._replace(now.history, now.at)
        earlier = now.history[: now.at + 1 if is_step else now.at][-_MOST_UNDONE:]
        return self._replace((*earlier, made), len(earlier))

    def _replace(self, history: tuple[Board, ...], at: int) -> Shown:
        now, board = self.now, history[at]
        if is_changed := board is not now.board:
            self._keeper.prepare(now.workspace, board)
        new = self._shown(now.workspace, history, at, now.revision + is_changed, now.serial + 1)
        return self._commit(new, lambda: self._keeper.keep(board) if is_changed else None)

    def _restart(self, restart: Restart) -> Shown:
        now, coming = self.now, restart.project
        try:
            new = self._shown(
                coming.workspace, (coming.board,), 0, now.revision + 1, now.serial + 1
            )
            return self._commit(new, lambda: self._keeper.change_to(restart))
        except BaseException:
            self._keeper.give_up(restart)
            raise

    def _commit(self, new: Shown, save: Callable[[], None]) -> Shown:
        """Save the new state before any tab hears of it, unless its work has been cancelled."""
        with self._lock:
            progress.watcher().check()
            save()
            new.view.update(self._keeper.view())
            self.now = new
        return new

    @staticmethod
    @in_terminal()
    def _shown(
        workspace: Workspace, history: tuple[Board, ...], at: int, revision: int, serial: int
    ) -> Shown:
        view, base_maps = view_of(workspace, history[at])
        view |= {"canUndo": at > 0, "canRedo": at < len(history) - 1}
        view |= {"revision": revision, "serial": serial}
        return Shown(workspace, history, at, revision, serial, view, base_maps)

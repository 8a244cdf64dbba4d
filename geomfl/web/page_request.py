"""What the page has sent, with the board that it is about."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from geomfl.errors import GeomflError
from geomfl.web.board import Board, Proposal, Scenario
from geomfl.web.refusal import field_of, place_of
from geomfl.web.workspace import Workspace

_LONGEST_TEXT = 200


@dataclass(frozen=True)
class PageRequest:
    """What the page has sent, and the board that it is about."""

    workspace: Workspace
    board: Board
    body: dict[str, Any]
    upload: Callable[[str], Path]
    """The file of an upload, by its key."""
    new_folder: Callable[[], Path]
    """Makes an empty folder among the uploads, for a file that the desk writes itself."""

    def text(self, name: str) -> str:
        """A field of text, which must not be too long."""
        if len(value := field_of(self.body, name, str)) > _LONGEST_TEXT:
            raise GeomflError(f"The {name} is too long. Keep it to {_LONGEST_TEXT} letters.")
        return value

    @property
    def at(self) -> int:
        """Which of the board's scenarios is meant."""
        if (at := self.body.get("scenario", 0)) not in range(len(self.board.scenarios)):
            raise GeomflError("That scenario has been closed.")
        return int(at)

    @property
    def scenario(self) -> Scenario:
        return self.board.scenarios[self.at]

    @property
    def file_suffix(self) -> str:
        """What tells the downloads of two scenarios apart."""
        return f"-scenario-{'AB'[self.at]}" if len(self.board.scenarios) > 1 else ""

    @property
    def offer(self) -> Proposal:
        """The scenario's plan, which must still be on offer, and be the one that the page names."""
        proposal = self.scenario.offer
        if proposal is None or self.body.get("offer", proposal.key) != proposal.key:
            raise GeomflError("That plan is out of date. Plan again.")
        return proposal

    def place_on_a_road(self) -> dict[str, float]:
        """The request's place, rounded and checked by `on_a_road`."""
        return self.on_a_road(*(round(one, 6) for one in place_of(self.body)))

    def on_a_road(self, lat: float, lon: float) -> dict[str, float]:
        """The place as keywords of a `Vehicle`. One too far from the roads is refused."""
        (metres,) = self.workspace.metres_to_roads(self.board, self.scenario.profile, [lat], [lon])
        if metres > self.workspace.options["max_snap"]:
            raise GeomflError(f"That is {metres:,.0f} m from any road where a vehicle can stop.")
        return {"lat": lat, "lon": lon}


Action = Callable[[PageRequest], Board]


def in_scenario(edit: Callable[[PageRequest], Scenario]) -> Action:
    """Turn an edit of one scenario into an action on the board."""
    return lambda request: request.board.with_scenario(request.at, edit(request))

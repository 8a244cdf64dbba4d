"""Asking before an action drops the user's work, found by comparing the boards around it."""

from typing import Any

from geomfl._core.latest import Latest, remembered
from geomfl._core.wording import counted, listing
from geomfl.web.board import Board, Scenario, Vehicle
from geomfl.web.files.board_inputs import names_on
from geomfl.web.fleet_kinds import kind_of
from geomfl.web.page_request import Action, PageRequest
from geomfl.web.questions import Question

EDITS = (
    *("move", "mark", "kind", "rename", "add", "remove", "close", "reopen", "set"),
    *("plan", "tick", "accept", "discard", "clear_orders", "calibrate"),
)
"""The actions that change only what they name. Every other, and so any new one, is checked."""
GO_ON = "go_on"
_NAMED = 5


@remembered
def _held(_: Board) -> Latest[Board]:
    """What the last action on a board made of it, so that going on repeats none of its work."""
    return Latest(1)


def done_with_consent(action: Action, request: PageRequest) -> Board:
    """The board that an action makes. If it lacks any of the user's work, they are asked first."""
    body: dict[str, Any] = request.body
    if body.get("action") in EDITS:
        return action(request)
    answers = dict(given) if isinstance(given := body.get("answers"), dict) else {}
    agreed, asked = answers.pop(GO_ON, None), {**body, "answers": answers, "revision": None}
    held = _held(request.board)
    board = (held.find(asked) if agreed else None) or action(request)
    # The answer repeats the list, so that it allows no more than the user was shown.
    if (lines := losses(request.board, board)) and agreed != (answer := "\n".join(lines)):
        held.put(asked, board)
        question = "This would drop some of your work. Go on?"
        raise Question(GO_ON, question, {answer: "Go on"}, lines=lines, decline="Keep my work")
    return board


def losses(before: Board, after: Board) -> list[str]:
    """A line for each kind of work that the first board holds and the second does not."""
    if after is before:
        return []
    lines = []
    for (noun, rest), names in _edits(before, after).items():
        if names:
            named = listing(list(dict.fromkeys(names))[:_NAMED], len(set(names)))
            lines.append(f"{counted(len(names), noun)}{rest}: {named}")
    lines[:0] = _closed(before, after, has_edits=bool(lines))
    had, has = names_on(before), names_on(after)
    if before.files.get("calibration") not in (None, after.files.get("calibration")):
        lines.append(f"The calibration, {had['calibration']}")
    # Other roads say which files they put aside, and a file that is replaced was meant to go.
    if set(after.made_up) - set(before.made_up):
        stay = {*before.made_up, "calibration", *(has.keys() - after.made_up)}
        gone = (name for role, name in had.items() if role not in stay)
        lines += [f"Your file {name}" for name in dict.fromkeys(gone)]
    return lines


def _closed(before: Board, after: Board, has_edits: bool) -> list[str]:
    """The scenario that is closed, unless it has nothing that the one which stays lacks."""
    if len(after.scenarios) >= len(before.scenarios):
        return []
    (kept,), (first, second) = after.scenarios, before.scenarios
    letter, gone = ("A", first) if kept is second else ("B", second)
    has_options = set(gone.options) - set(kept.options) or gone.profile not in (None, kept.profile)
    return [f"Scenario {letter}"] if has_edits or has_options or gone.offer else []


def _edits(before: Board, after: Board) -> dict[tuple[str, str], list[str]]:
    """The names of what was done by hand and is in no scenario any more.

    Each kind is under the noun that is counted, and the words that follow it.
    """
    opened = {one.id: one for one in before.start.vehicles}
    homes = set(map(_place, opened.values()))
    now = [one for scenario in after.scenarios for one in scenario.vehicles]
    places = {(one.id, _place(one)) for one in now}
    marks = {(one.id, *_marks(one)) for one in now}
    placed, moved, marked, removed = (set[str]() for _ in range(4))
    for scenario in before.scenarios:
        for one in scenario.vehicles:
            home, is_gone = opened.get(one.id), (one.id, _place(one)) not in places
            if home is None and is_gone:
                (marked if _place(one) in homes else placed).add(one.id)
            elif home and is_gone and _place(one) != _place(home):
                moved.add(one.id)
            elif home and _marks(one) != _marks(home) and (one.id, *_marks(one)) not in marks:
                marked.add(one.id)
        removed |= _put_back(opened, scenario, after)
    shut = {one.wkt for scenario in after.scenarios for one in scenario.closures}
    closures = {one for scenario in before.scenarios for one in scenario.closures}
    given = {one for scenario in after.scenarios for one in scenario.orders}
    orders = {one for scenario in before.scenarios for one in scenario.orders}
    return {
        ("vehicle", " that you placed"): sorted(placed),
        ("vehicle", " that you moved"): sorted(moved),
        ("vehicle", " that you marked or renamed"): sorted(marked),
        ("removal", " that you made"): sorted(removed),
        ("shut road", ""): sorted(one.name for one in closures if one.wkt not in shut),
        ("order", " for the crews"): sorted(one.id for one in orders - given),
    }


def _put_back(opened: dict[str, Vehicle], scenario: Scenario, after: Board) -> set[str]:
    """The vehicles that were removed from a scenario, and are now in every one."""
    there = [{one.id for one in own.vehicles} for own in after.scenarios]
    missing = opened.keys() - {one.id for one in scenario.vehicles}
    renamed = {_place(one) for one in scenario.vehicles if one.id not in opened}
    return {name for name in missing.intersection(*there) if _place(opened[name]) not in renamed}


def _place(vehicle: Vehicle) -> tuple[float, float]:
    return round(vehicle.lat, 5), round(vehicle.lon, 5)


def _marks(vehicle: Vehicle) -> tuple[bool, bool, str]:
    return vehicle.busy, vehicle.fixed, kind_of(vehicle)

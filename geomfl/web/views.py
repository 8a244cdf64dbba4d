"""A board as the JSON that the page shows."""

from dataclasses import replace
from typing import Any

import numpy as np

from geomfl._core.checked_options import targets_in
from geomfl._core.records import as_json
from geomfl.errors import GeomflError
from geomfl.output.basis_words import plan_method
from geomfl.output.loss_words import area_remedy, area_warning
from geomfl.output.map.legend import breaks_of, colours_caveat, notation_for_scripts, scale_keys
from geomfl.output.map.packing import pack_lines
from geomfl.output.map.roster import UNNAMED, labels_of, role_in_alarm
from geomfl.output.notation import Notation
from geomfl.output.plan_words import measure_all_free
from geomfl.output.report_words import capital
from geomfl.web.base_map import ShownEvaluation
from geomfl.web.board import Board, Place, Proposal, Scenario
from geomfl.web.comparison import Column, Pair, assumptions_of, comparison_of
from geomfl.web.controls import controls_view
from geomfl.web.files.file_actions import sources_view
from geomfl.web.fleet_kinds import kind_of, kinds_on
from geomfl.web.new_vehicles import taken_sentences
from geomfl.web.page_words import in_page_words, page_sentences
from geomfl.web.proposals import plan_view
from geomfl.web.studies import study_view
from geomfl.web.workspace import Workspace

_NONE_FREE = "No vehicle is free."


def view_of(workspace: Workspace, board: Board) -> tuple[dict[str, Any], dict[str, Any]]:
    """The page's view of a board, and by their keys the base maps that it lies on."""
    base_maps = [workspace.region_of(board, one).base_map for one in board.scenarios if board.roads]
    pairs = [_before_and_after(workspace, board, one) for one in board.scenarios]
    columns = [one for one in pairs[0] if one]
    if len(pairs) > 1:
        columns = [
            replace(after, title=f"{letter}, planned" if scenario.offer else letter)
            for letter, scenario, (_, after) in zip("AB", board.scenarios, pairs, strict=True)
        ]
    of_records = [
        study_view.cautions(workspace, board, one.scenario, one.summary) if one.summary else []
        for one in columns
    ]
    view = {
        "notation": notation_for_scripts(workspace.notation(board)),
        **sources_view(workspace, board),
        "hasProfiles": bool(board.roads and board.roads.area),
        "scenarios": [
            _scenario(workspace, board, one, *pair)
            for one, pair in zip(board.scenarios, pairs, strict=True)
        ],
        "comparison": comparison_of(columns, of_records),
        "simulation": board.simulation,
        "studies": study_view.studies_view(workspace, board),
    }
    return as_json(view, strict=True), {one.key: one.content for one in base_maps}


def _before_and_after(
    workspace: Workspace, board: Board, scenario: Scenario
) -> tuple[Column | None, Column]:
    """A scenario beside its start; or with a plan's ticked changes, beside itself without them.

    Map edits may leave a fleet without figures, and the page then says why. But an error that the
    fleet as it was opened has too lies in an option or a file, and is raised.
    """
    start = scenario.but(vehicles=board.start.vehicles, closures=board.start.closures)
    assumptions = assumptions_of(workspace, board, scenario)

    def column(title: str, shown: Scenario) -> tuple[Column, GeomflError | None]:
        bare = Column(title, shown, assumptions, workspace.notation(board))
        try:
            evaluation = workspace.shown_evaluation(board, shown) if board.roads else None
        except GeomflError as error:
            # It is the fleet as edited that falls short, and not its file.
            problem = str(error).replace(board.fleet_name or "The fleet", "the fleet")
            return replace(bare, problem=capital(problem)), error
        return replace(bare, evaluation=evaluation, problem="" if shown.free else _NONE_FREE), None

    titles = ("Now", "Planned") if scenario.offer else ("At first", "Now")
    earlier = scenario if scenario.offer else start
    is_changed = earlier != scenario.shown and bool(earlier.vehicles)
    after, error = column(titles[1] if is_changed else "Now", scenario.shown)
    if error and column("", start)[0].problem == after.problem:
        raise error
    return column(titles[0], earlier)[0] if is_changed else None, after


def _scenario(
    workspace: Workspace, board: Board, scenario: Scenario, before: Column | None, after: Column
) -> dict[str, Any]:
    """One scenario's view. A plan on offer is shown with its ticked changes made."""
    offer, shown, notation = scenario.offer, scenario.shown, workspace.notation(board)
    vehicles = _vehicles(shown, after.evaluation, offer)
    view: dict[str, Any] = {
        "breaks": breaks_of(targets_in(workspace.options_of(board, scenario)), notation.unit),
        **controls_view(workspace, board, scenario, after.summary),
        "closures": [],
        "vehicles": vehicles,
        "kinds": kinds_on(board, shown),
        "overloaded": after.is_overloaded,
        "problem": in_page_words(after.problem) if shown.free else "",
        "taken": list(taken_sentences(board, shown, notation)),
    }
    if board.roads is None:
        return view
    base_map = workspace.region_of(board, scenario).base_map
    routes: list[Any] = [
        offer.routes[one["id"]] if offer and one["number"] else [] for one in vehicles
    ]
    course = np.vstack([np.empty((0, 2)), *filter(len, routes)])
    now = after.evaluation
    free_rows = [one["row"] for one in vehicles if one["status"] != "busy"]
    return view | {
        "baseMap": base_map.key,
        "profile": base_map.graph.profile.name,
        "closures": base_map.shut_roads.views(scenario.closures),
        "routes": pack_lines(course, np.array(list(map(len, routes)), int)),
        "marks": _marks(offer) if offer else [],
        "before": _figures(before) if before and now else None,
        "after": now and {**(_figures(after) or {}), **_remarks(now, notation), "rows": free_rows},
        "noGains": Pair(before, after).doubt if before else "",
        **plan_view(workspace, board, scenario),
    }


def _vehicles(
    scenario: Scenario, evaluation: ShownEvaluation | None, offer: Proposal | None
) -> list[dict[str, Any]]:
    """The scenario's vehicles, in the form of the roster of map.html."""
    labels = labels_of([one.id for one in scenario.vehicles])
    moves = (
        {move["id"]: move for move in offer.moves if move["id"] in offer.ticked} if offer else {}
    )
    vehicles = []
    for row, one in enumerate(scenario.vehicles):
        # A vehicle that is set aside is drawn like a busy one: neither is in the figures.
        is_out = one.busy or bool(evaluation and one.id not in evaluation.places)
        street = "" if is_out or not evaluation else evaluation.places[one.id] or UNNAMED
        place = {**Place(one.lat, one.lon, street).as_marker(), "at": [one.lat, one.lon]}
        stays = {
            "status": "busy" if is_out else "stays",
            "number": 0,
            "start": place,
            "end": place,
        }
        own = {"row": row, "id": one.id, "label": labels[row], "fixed": one.fixed, "busy": one.busy}
        share = evaluation.shares.get(one.id, 0) if evaluation else 0
        if is_out and not one.busy:
            own["role"] = "Off duty or not needed, and so not in the figures"
        elif evaluation and evaluation.summary.alarm and not is_out:
            own |= role_in_alarm(share)
        vehicles.append(moves.get(one.id, stays) | own | {"share": share, "kind": kind_of(one)})
    return vehicles


def _marks(offer: Proposal) -> list[dict[str, Any]]:
    """The vehicles that a plan removes, and its runners-up, as the marks of map.html."""
    kind = "site" if any(one.kind == "added" for one in offer.changes) else "closing"
    marks = [
        ("closing", one.start, one.id, [f"Remove {one.id}", one.start.name])
        for one in offer.chosen
        if one.kind == "removed"
    ]
    marks += [
        (kind, one, one.name, [f"Runner-up {one.name}"]) for one in offer.rivals if offer.is_whole
    ]
    names = list(dict.fromkeys(name for _, _, name, _ in marks))
    labels = dict(zip(names, labels_of(names), strict=True))
    # A mark points at whichever of these stands at its place.
    common = {"rows": [], "vehicles": [one.id for one in offer.asked.free]}
    return [
        {"kind": kind, "at": [at.lat, at.lon], "label": labels[name], "tip": tip} | common
        for kind, at, name, tip in marks
    ]


def _figures(column: Column) -> dict[str, Any] | None:
    """What the page shows of both before and after: the figures and the map's colours."""
    if (evaluation := column.evaluation) is None:
        return None
    return {
        "figures": column.figures,
        "decimalMean": column.decimal_mean,
        "overloaded": column.is_overloaded,
        "gaps": column.gaps,
        "streets": evaluation.streets,
        "demand": evaluation.demand,
    }


def _remarks(evaluation: ShownEvaluation, notation: Notation) -> dict[str, Any]:
    """What the page shows of after alone: the legend, the warnings and what is left out."""
    summary, far = evaluation.summary, evaluation.summary.far_demand
    return {
        "measure": summary.figured,
        "colouredBy": measure_all_free(summary),
        "scatters": bool(summary.minutes.scatter),
        "isCutOff": summary.reached < 1,
        "keys": scale_keys(summary, notation),
        "areaWarning": " ".join(page_sentences([area_warning(far, notation), area_remedy(far)])),
        "coloursCaveat": colours_caveat(summary),
        "method": " ".join(page_sentences(plan_method(summary))),
        "warnings": page_sentences(summary.warnings),
        "leftOut": evaluation.left_out,
    }

"""A board as the JSON that the page shows."""

from contextlib import suppress
from typing import Any

import numpy as np
import shapely

from geomfl._core.checked_options import in_full, targets_in
from geomfl._core.publish import files_of
from geomfl._core.records import as_json
from geomfl._core.wording import amount, per_cent, percent, percent_cut_off
from geomfl.errors import GeomflError
from geomfl.options import PlanOptions
from geomfl.output.basis_words import plan_caveats, plan_method
from geomfl.output.loss_words import area_warning
from geomfl.output.map.legend import breaks_of, colours_caveat, notation_for_scripts, scale_keys
from geomfl.output.map.packing import pack_lines
from geomfl.output.map.roster import UNNAMED, labels_of, role_in_alarm
from geomfl.output.notation import Notation
from geomfl.output.plan_words import REACHED, cut_off_in, measure_all_free
from geomfl.web.base_map import ShownEvaluation
from geomfl.web.board import Board, Closure, Proposal, Scenario
from geomfl.web.controls import CONTROLS
from geomfl.web.download_zip import command_and_files
from geomfl.web.page_words import in_page_words
from geomfl.web.proposals import proposal_view
from geomfl.web.workspace import Workspace


def view_of(workspace: Workspace, board: Board) -> tuple[dict[str, Any], dict[str, Any]]:
    """The page's view of a board, and by their keys the base maps that it lies on."""
    base_maps = [
        workspace.region(board, one.profile).base_map for one in board.scenarios if board.roads
    ]
    scenarios = [_scenario(workspace, board, one) for one in board.scenarios]
    source = board.demand.source
    demand = [path.name for path in files_of(source)] or ["" if source is None else "A table"]
    view = {
        "notation": notation_for_scripts(workspace.notation),
        "names": {
            "roads": base_maps[0].graph.name if base_maps else "",
            "fleet": board.fleet_name,
            "demand": demand[0],
        },
        "notes": {role: list(map(in_page_words, notes)) for role, notes in board.notes.items()},
        "hasProfiles": bool(board.roads and board.roads.area),
        "scenarios": scenarios,
        "simulation": board.simulation,
    }
    return as_json(view, strict=True), {one.key: one.content for one in base_maps}


def _scenario(workspace: Workspace, board: Board, scenario: Scenario) -> dict[str, Any]:
    """One scenario's view. A plan on offer shows its ticked moves, compared with none."""
    options, proposal = workspace.options_of(board, scenario), scenario.proposal
    offer, shown, values = scenario.offer, scenario.shown, in_full(options, PlanOptions)
    notation = workspace.notation
    view: dict[str, Any] = {
        "breaks": breaks_of(targets_in(options), notation.unit),
        "options": {name: values[name] for name in CONTROLS},
        "closures": [_closure(one) for one in scenario.closures],
    }
    if board.roads is None:
        return view | {"vehicles": _vehicles(shown, None, None)}
    base_map = workspace.region(board, scenario.profile).base_map
    after = workspace.shown_evaluation(board, shown)
    if fit := after and after.summary.minutes.calibration:
        # These fields stay blank, since the default of 0 is not what the figures rest on.
        fitted = {"turnout": fit.turnout_min, "scatter": fit.scatter}
        view["options"] |= {name: options.get(name) for name, one in fitted.items() if one}
    earlier, before = scenario, None
    if not offer:
        earlier = scenario.but(vehicles=board.start.vehicles, closures=board.start.closures)
    # The fleet as it was opened may be too small for the load that has been set since.
    with suppress(GeomflError):
        before = workspace.shown_evaluation(board, earlier) if after and earlier != shown else None
    vehicles = _vehicles(shown, after, offer)
    routes: list[Any] = [
        offer.routes[one["id"]] if offer and one["number"] else [] for one in vehicles
    ]
    course = np.vstack([np.empty((0, 2)), *filter(len, routes)])
    free_rows = [one["row"] for one in vehicles if one["status"] != "busy"]
    return view | {
        "baseMap": base_map.key,
        "profile": base_map.graph.profile.name,
        "vehicles": vehicles,
        "routes": pack_lines(course, np.array(list(map(len, routes)), int)),
        "before": before and _colours(before, notation),
        "after": after
        and {**_colours(after, notation), **_remarks(after, notation), "rows": free_rows},
        "proposal": proposal and proposal_view(workspace, board, proposal),
        "command": after and command_and_files(workspace, board, scenario, "evaluate")[0],
    }


def _closure(closure: Closure) -> dict[str, Any]:
    point = shapely.from_wkt(closure.wkt).representative_point()
    return {"wkt": closure.wkt, "name": closure.name, "at": [point.y, point.x]}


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
        place = {"at": [one.lat, one.lon], "node": f"{one.lat:.5f},{one.lon:.5f}", "name": street}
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
        vehicles.append(moves.get(one.id, stays) | own | {"share": share})
    return vehicles


def _colours(evaluation: ShownEvaluation, notation: Notation) -> dict[str, Any]:
    """What the page shows of both before and after: the figures and the map's colours."""
    figures = evaluation.summary.after
    limit = float(next(iter(figures.within)))
    costs = [
        ("mean", "Mean", figures.mean),
        ("p90", "90th percentile", figures.p90),
        ("max", evaluation.summary.longest.capitalize(), figures.max),
    ]
    shares = [
        [f"within_{target}", f"Within {notation.target(target)}", per_cent(share), percent(share)]
        for target, share in figures.within.items()
    ]
    reached = evaluation.summary.reached
    return {
        "figures": [
            *(
                [name, title, value, notation.response(value, limit)]
                for name, title, value in costs
            ),
            *shares,
        ],
        "decimalMean": amount(figures.mean),
        "reached": ["reached", REACHED, per_cent(reached), percent(reached)],
        # The page subtracts two columns only if these two are the same for both.
        "scatter": evaluation.summary.minutes.scatter or 0,
        "reach": figures.basis and f"{figures.basis.load}: {figures.basis.demand}",
        "cutOff": cut_off_in(evaluation.summary),
        "streets": evaluation.streets,
        "demand": evaluation.demand,
    }


def _remarks(evaluation: ShownEvaluation, notation: Notation) -> dict[str, Any]:
    """What the page shows of after alone: the basis, the warnings and what is left out."""
    summary = evaluation.summary
    return {
        "measure": summary.figured,
        "colouredBy": measure_all_free(summary),
        "keys": scale_keys(summary, notation),
        "areaWarning": area_warning(summary.far_demand, notation),
        "coloursCaveat": colours_caveat(summary),
        "basis": " ".join(plan_caveats(summary, notation)),
        "method": " ".join(plan_method(summary)),
        "warnings": list(map(in_page_words, summary.warnings)),
        "outOfReach": percent_cut_off(summary.reached) if summary.reached < 1 else "",
        "leftOut": evaluation.left_out,
        "shut": evaluation.shut,
    }

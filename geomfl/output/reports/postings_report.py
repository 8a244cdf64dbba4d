"""postings.html: one sheet for the dispatchers' wall, however long the table is."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from geomfl.output import postings_words as words
from geomfl.output.basis_words import TIME_HINT
from geomfl.output.loss_words import area_remedy, area_warning
from geomfl.output.plan_words import cut_off_sentence
from geomfl.output.reports.frame import report
from geomfl.output.reports.street_map import Grid, lon_lat_of, road_paths

if TYPE_CHECKING:
    from geomfl.planning.postings_summary import PostingsSummary, PostingTable

_ROWS, _LIST_MM = (16, 80, 81), (100, 135, 170)
"""The height of a list of so many rows. The last leaves no room for the map.
On paper it shrinks if a long title or many caveats take its room."""
_ROW_MM, _TALLEST_ROW_MM = 17, 15
"""A row as wide as the sheet may be about so tall, and one in a column in proportion."""


def postings_page(made: "PostingTable") -> str:
    summary = made.summary
    notation, far = words.notation_of(summary), summary.provenance.far_demand
    rows = _rows(summary)
    room = float(np.interp(len(rows), _ROWS, _LIST_MM))
    columns = max(1, round(math.sqrt(len(rows) * _ROW_MM / room)))
    lines = math.ceil(len(rows) / columns)
    return report(
        "postings.html",
        "postings.css",
        summary.settings["title"],
        summary.provenance.place,
        credit=summary.provenance.credit,
        above=area_warning(far, notation),
        area_remedy=area_remedy(far),
        is_bad=words.is_no_gain(summary),
        notation=notation,
        hint=TIME_HINT,
        summary=summary,
        words=words,
        rows=rows,
        columns=columns,
        lines=lines,
        row_mm=round(min(room / lines, _TALLEST_ROW_MM), 2),
        cut_off=cut_off_sentence(summary.reached),
        map=_map(made) if len(rows) < _ROWS[-1] else None,
    )


def _rows(summary: "PostingsSummary") -> list[dict[str, Any]]:
    """The lines of the list: each rank, and a heading above those of each road system."""
    rows: list[dict[str, Any]] = []
    for one, name in zip(summary.table, words.post_names(summary), strict=True):
        if one.free == 1 and (heading := words.part_title(summary, one.part)):
            rows.append({"heading": heading})
        rows.append({"heading": "", "free": one.free, "name": name, "street": one.street})
    return rows


def _map(made: "PostingTable") -> dict[str, Any]:
    """The streets, and a mark for each post with the first of its numbers, the earliest on top."""
    ranks = list({(one.lon, one.lat): one for one in reversed(made.summary.table)}.values())
    places = np.array([(one.lon, one.lat) for one in ranks])
    # The frame holds every post, and all but the farthest of the demand.
    served = lon_lat_of(made.graph, made.demand.by_node[0])
    grid = Grid(np.r_[places, np.quantile(served, [0.02, 0.98], axis=0)])
    return {
        "size": grid.size.tolist(),
        "roads": road_paths(made.graph, grid),
        "marks": [(*xy, one) for xy, one in zip(grid.of(places).tolist(), ranks, strict=True)],
        "radius": round(max(grid.size[1], grid.size[0] / 2) * (0.04 if len(ranks) < 25 else 0.029)),
    }

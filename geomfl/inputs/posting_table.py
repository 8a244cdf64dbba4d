"""A posting table: posts in the order in which free vehicles fill them."""

from dataclasses import replace

import numpy as np
import pandas as pd

from geomfl._core.arrays import Floats, Objects
from geomfl._core.wording import quote, quote_all
from geomfl.errors import GeomflError
from geomfl.inputs.cells.ids import name_columns
from geomfl.inputs.cells.numbers import read_numbers
from geomfl.inputs.coordinates.choose import has_positions
from geomfl.inputs.coordinates.split_angles import join_split_angles
from geomfl.inputs.fleet import KIND
from geomfl.inputs.points import Draft, Points, Source, locate_sound, open_sheet
from geomfl.inputs.table import names
from geomfl.inputs.table.hints import Hints
from geomfl.inputs.table.sheet import Sheet, objects

POST = [r"^post(ing)?( name)?$", r"^(station|base|depot|site)( name)?$"]
"""The headers of a column that names posts."""
_RANK = [
    r"^((post|posting|fill|filling|system|status) )?(rank|ranking|order|priority|sequence|level)"
    r"( no| nr| number)?$",
    r"^(rang|rango|ordre|orden|ordem|reihenfolge|volgorde|prioritat|priorite|prioridade?)$",
    r"^(vehicles|units|ambulances) (free|available)$",
    r"^(free|available) (vehicles|units|ambulances)$",
]


def read_posting_table(source: Source, hints: Hints) -> Points:
    """Rows with a `post` and a `kind`, which may be blank, in the order of their ranks."""
    sheet = join_split_angles(open_sheet(source, hints, "postings", has_positions))
    sheet, located, _ = locate_sound(sheet, hints, shapes=False)
    free = [name for name in sheet.columns if name not in located.columns]
    columns = {
        "rank": _rank_column(sheet, free),
        "post": names.best_match(free, POST) or next(iter(name_columns(free)), None),
        "kind": names.best_match(free, KIND),
    }
    post, kind = (
        sheet.text(column) if column else objects([""] * len(sheet.rows))
        for column in (columns["post"], columns["kind"])
    )
    post = np.where(post == "", objects(f"row {row}" for row in sheet.rows), post)
    # A post that takes two vehicles has two rows, so its name is no id.
    draft = Draft(sheet, hints, located, post, None)
    draft.require_places("post")
    if columns["kind"] and (kind != "").any():
        sheet.refuse_rows(
            kind == "", f"{quote(columns['kind'])} is blank. Name the kind that fills this post."
        )
    order = np.argsort(_ranks(sheet, columns["rank"], kind, hints), kind="stable")
    said = [f"{role} from {quote(column)}" for role, column in columns.items() if column]
    points = draft.finish(said, sheet.columns)
    table = points.table.assign(post=post, kind=kind).iloc[order].reset_index(drop=True)
    return replace(points, table=table)


def _rank_column(sheet: Sheet, free: list[str]) -> str | None:
    found = [name for name in names.matching(free, _RANK) if (sheet.text(name) != "").any()]
    found = [name for name in found if names.key(name) == "rank"] or found
    if len(found) > 1:
        raise GeomflError(
            f"{sheet.label}: {quote_all(found)} could each be the posts' rank. Name one of them "
            "rank."
        )
    return found[0] if found else None


def _ranks(sheet: Sheet, column: str | None, kind: Objects, hints: Hints) -> Floats:
    """Each row's rank. Each kind counts its own, and only their order matters."""
    if column is None:
        sheet.warn(
            f"{sheet.label} has no ranks, so its posts are filled in the order of its rows. If a "
            "column holds the order, name it rank."
        )
        return np.arange(len(sheet.rows), dtype=float)
    rank = read_numbers(sheet, column, hints.decimal)
    sheet.refuse_rows(
        np.isnan(rank), f"{quote(column)} is blank. Give the post its rank, or remove the row."
    )
    sheet.refuse(rank < 0, column, "is negative. Number the posts from 1, the first to be filled.")
    by_kind = pd.Series(rank).groupby([names.key(one) for one in kind])
    sheet.refuse(
        (by_kind.rank("first") != by_kind.rank("min")).to_numpy(),
        column,
        "repeats an earlier rank. Give each vehicle's place one row and a rank of its own: with n "
        "vehicles free, ranks 1 to n are filled. Tables for day and night go in two files.",
    )
    if (skips := rank != (place := by_kind.rank().to_numpy())).any() and not _in_turn(rank):
        first = np.flatnonzero(skips)[rank[skips].argmin()]
        sheet.warn(
            f"{sheet.label}: the ranks do not run 1, 2, 3, so only their order counts. The post of "
            f"rank {rank[first]:g} (row {sheet.rows[first]}) is taken as number {place[first]:g}."
        )
    return rank


def _in_turn(rank: Floats) -> bool:
    """Whether the ranks run from 1 through the whole file, as they may if it has several kinds."""
    return bool((np.sort(rank) == np.arange(1, len(rank) + 1)).all())
